"""The theory that every family inherits: moments, relations, kernels, expansions, cubature."""
