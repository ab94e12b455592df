"""Linear operators with rational coefficients: shifts, derivatives, and both."""
