"""What ``orthogrid macwilliams`` reads: weights and enumerators."""

from __future__ import annotations

import dataclasses
import re
import warnings
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

from operators.files import Row, Table
from operators.files.cells import is_missing
from orthogrid.limits import MAX_CODE_LENGTH

_COUNTS = ("count", "counts", "number", "words", "frequency", "A")


def typed_weights(words: Sequence[str]) -> list[str | None]:
    """Read ``1,0,0,7`` or ``1 0 0 7``, with or without brackets. ``?`` is an unknown entry."""
    if stray := [word for word in words if word.startswith("--")]:
        raise ValueError(f"{stray[0]} is not an option of this command")
    cells = re.split(r"\s*,\s*|\s+", " ".join(words).strip("[]() \n").removesuffix(","))
    for i, cell in enumerate(cells):
        if not re.fullmatch(r"\?|[-+−.0-9][-+.0-9eE/^*]*", cell):
            raise ValueError(
                f"entry {i} is {cell!r}, not a number or ?: give weights as 1,0,0,7 or use --file"
            )
    return [None if cell == "?" else cell for cell in cells]


def _paired(table: Table, top: int | None) -> tuple[Table, int | None]:
    """Rewrite Magma's ``[ <weight, count>, ... ]`` as two columns. It does not state the length."""
    text = " ".join(cell for row in table.rows for cell in row.cells)
    if not re.fullmatch(r"(< ?\d+ \d+ ?> ?)+", text):
        return table, top
    pairs = re.findall(r"(\d+) (\d+)", text)
    counts, last = {int(w): count for w, count in pairs}, max(int(w) for w, _ in pairs)
    if top is None and all(counts.get(last - w) == count for w, count in counts.items()):
        warnings.warn(f"the length is taken to be {last}: give --n if it is greater", stacklevel=1)
        top = last
    rows = tuple(Row(table.rows[0].line + k, pair) for k, pair in enumerate(pairs))
    return dataclasses.replace(table, header=("weight", "count"), rows=rows), top


def _counts(table: Table, column: int, unknown: bool = False) -> list[object]:
    counts = table.numbers(column, missing=unknown)
    for row, value in zip(table.rows, counts, strict=True):
        if not row.cell(column):
            raise table.error(row, "needs a count, or ? if it is unknown", column)
        if value is not None and value < 0:
            raise table.error(row, "is negative", column)
    return counts


def keyed(table: Table, keys: Sequence[object], counts: list[Any]) -> dict[Any, Any]:
    lines: dict[object, int] = {}
    for row, key in zip(table.rows, keys, strict=True):
        if lines.setdefault(key, row.line) != row.line:
            raise table.error(row, f"{key} is counted in line {lines[key]} already")
    return dict(zip(keys, counts, strict=True))


def weights_in(table: Table, top: int | None) -> list[Any]:
    """Read a row of counts, a column of them, or weights beside counts, up to weight ``top``."""
    table, top = _paired(table, top)
    weight, count = table.find("weight", "distance", "w", "i"), table.find(*_COUNTS)
    if weight is None and len(table.rows) == 1:
        return [_counts(table, column, True)[0] for column in range(table.width)]
    filled = [k for k in range(table.width) if all(map(_is_count, table.text(k)))]
    if table.header is None:
        table.require_rectangular()
    if table.width == 1 or (
        weight is None and table.header and len(filled) == 1 and count in filled
    ):
        if top is None:
            _require_no_gap(table)
        return _counts(table, count or 0, True)
    if weight is None or count is None:
        others = [k for k in range(table.width) if k not in (weight, count)]
        if table.width != 2:
            raise ValueError(
                f"{table.name} must be one row, one column, or columns named weight and count"
            )
        weight, count = (others.pop(0) if k is None else k for k in (weight, count))
    known = keyed(table, table.integers(weight, low=0), _counts(table, count, True))
    if top is None and len(known) <= max(known):
        raise ValueError(
            f"{table.name} leaves out some weights, so its length is unknown: give --n"
        )
    top = max(known) if top is None else top
    if not max(known) <= top <= MAX_CODE_LENGTH:
        raise ValueError(
            f"--n must cover the weight {max(known)}, and be at most {MAX_CODE_LENGTH:,}"
        )
    return [known.get(i, 0) for i in range(top + 1)]


def _require_no_gap(table: Table) -> None:
    """In a lone column an empty cell looks like a blank line, and would move all later weights."""
    steps = {row: row.line - before.line for before, row in pairwise(table.rows)}
    if len(set(steps.values())) > 1:
        cause = "a line above has no count: write 0 or ? there, or confirm the length with --n"
        raise table.error(max(steps, key=steps.__getitem__), cause)


def _is_count(cell: str) -> bool:
    return is_missing(cell) or cell[:1].isdigit()


def enumerator_in(table: Table) -> dict[Any, Any]:
    """Read rows that each have a composition or split weight, and then its count.

    Columns named ``n0, n1, ...`` or ``w1, w2, ...`` may come in any order, and beside remarks.
    """
    if table.header is None:
        table.require_rectangular()
    columns = range(table.width)
    filled = set(table.value_columns())
    titles = (re.fullmatch(r"[nw][_ ]?([0-9]{1,3})", table.title(k).lower()) for k in columns)
    numbers = {k: int(title[1]) for k, title in enumerate(titles) if title}
    count = table.find(*_COUNTS[:-1])
    if count is None:
        count = max(filled - set(numbers), default=columns[-1])
    places: Sequence[int] = range(count) or range(1, table.width)
    if numbers and numbers.keys() >= filled - {count, table.find("dual")} and count not in numbers:
        places = sorted(numbers, key=numbers.__getitem__)
    elif numbers:
        raise ValueError(
            f"{table.name}: name the columns n0, n1, ... (w1, w2, ... for a split) and count"
        )
    if not places:
        raise ValueError(f"{table.name} needs a column for each entry of a key, and one of counts")
    keys = list(zip(*(table.integers(k, low=0) for k in places), strict=True))
    return keyed(table, keys, _counts(table, count))
