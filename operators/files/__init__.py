"""Reading users' tables and matrices, and writing files so that a failure loses nothing."""

from operators.files.layout import read_table
from operators.files.table import Row, Table

__all__ = ["Row", "Table", "read_table"]
