"""Chains whose states are too many to list, seen through finite windows."""
