"""The base classes of families, and the reading of their parameters."""
