"""Exact numbers, exact linear algebra, wider floats, and the reading of users' numbers."""
