"""Values of stages: exactly, and in floats by the cheapest method that is accurate."""
