"""Transition laws of the named chains, as sums of nonnegative terms."""
