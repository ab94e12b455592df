"""Algorithms on the sparse matrix of a finite chain. They know no model."""
