"""Reading formulas, operators and equations. Text is never run as Python."""
