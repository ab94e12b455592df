"""From JSON with one object for each row, as the commands write it, to rows of cells."""

from __future__ import annotations

import json

from operators.files.cells import Stored, tidy
from operators.files.table import Row


def split_records(text: str, name: str) -> list[Row]:
    """Return the keys as row 0, and each object as a row counted from 1."""
    try:
        records = json.loads(text, parse_int=Stored, parse_float=Stored, parse_constant=str)
    except json.JSONDecodeError as error:
        raise ValueError(f"{name}, line {error.lineno}: not valid JSON: {error.msg}") from None
    except RecursionError:
        raise ValueError(f"{name} is nested too deeply for a table") from None
    if not all(isinstance(record, dict) for record in records):
        raise ValueError(f"{name} must be a JSON list with one object for each row")
    keys = tuple(dict.fromkeys(key for record in records for key in record))
    cells = (tuple(_text(record.get(key)) for key in keys) for record in records)
    return [Row(line, row) for line, row in enumerate([keys, *cells])]


def _text(value: Stored | None) -> str:
    return value if isinstance(value, Stored) else "" if value is None else tidy(str(value))
