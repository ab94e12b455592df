"""The other side of a family: recurrences in the degrees, and changes of basis."""
