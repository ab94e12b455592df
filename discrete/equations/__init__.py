"""A user's own difference equation, and the classical relations of the families."""
