"""Loading on first use, and the module names that stored objects hold."""
