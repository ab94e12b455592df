"""Limits from one family to another: the table, the routes through it, and the proofs."""
