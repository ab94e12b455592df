"""Detailed balance: an operator's graph, its weight, and the walls of its support."""
