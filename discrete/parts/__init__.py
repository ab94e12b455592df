"""The parts that a family holds: a measure, a basis and perhaps equations, and what they read."""
