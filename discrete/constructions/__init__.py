"""Families made from any weight, moments or other family."""
