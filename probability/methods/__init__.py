"""The ways to answer each question about a chain, and the one chooser among them."""
