"""Finding the table in a file: below its title, with or without a header."""

import os
import re
import sys
import warnings
from collections import Counter
from typing import Literal

from operators.files.cells import is_damaged, is_missing, is_value
from operators.files.matrices import split_array, split_matrix
from operators.files.records import split_records
from operators.files.table import Row, Table
from operators.files.text import SEPARATORS, decode, split_text
from operators.files.workbook import split_workbook
from operators.limits import MAX_FILE_BYTES

_DECIMALS = {"point": ".", "comma": ","}


def read_table(
    path: str | os.PathLike[str],
    *,
    decimal: str | None = None,
    separator: str | None = None,
    sheet: str | None = None,
    header: bool = True,
    printed: Literal["matrix", "list"] | None = None,
) -> Table:
    """Read a text table or an .xlsx workbook; ``-`` is standard input.

    The encoding, the separator, the decimal mark, a title and a header are found from the
    content. With ``header=False`` every line but blank ones and ``#`` comments is data. With
    ``printed`` the file may also be one of those as a program prints it. A line that is passed over
    though it could be data gets a warning.
    """
    decimal = _choice("--decimal", decimal, _DECIMALS)
    separator = _choice("--separator", separator, SEPARATORS)
    name = os.fspath(path)
    if name == "-":
        name, data = "standard input", sys.stdin.buffer.read(MAX_FILE_BYTES + 1)
    else:
        with open(path, "rb") as stream:
            data = stream.read(MAX_FILE_BYTES + 1)
    if len(data) > MAX_FILE_BYTES:
        raise ValueError(
            f"{name} is past the limit of {MAX_FILE_BYTES:,} bytes: use the Python API"
        )
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise ValueError(f"{name} is an old or encrypted workbook: save it as .xlsx or CSV")
    comments: list[Row] = []
    if data.startswith(b"PK\x03\x04"):
        rows, separator = split_workbook(data, name, sheet), ""
    elif sheet is not None:
        raise ValueError(f"--sheet is for workbooks, and {name} is text")
    elif data.startswith(b"\x93NUMPY"):
        rows, separator, header = split_array(data, name), "", False
    elif re.match(r"\s*\[\s*\{", text := decode(data, name)):
        rows, separator = split_records(text, name), ""
    elif printed and (found := split_matrix(text, name, printed == "list")):
        if not found[0]:
            raise ValueError(f"{name} has no rows of data")
        return Table(name, None, tuple(found[0]), " ", ".", found[1])
    else:
        if printed:  # G = 1 0 1
            text = re.sub(r"\A(\s*)[^\W\d]\w* *:?= *(?=[-\d])", r"\1", text)
        rows, comments, separator = split_text(text, name, separator, decimal)
    rows = every = _trimmed(rows)
    names, rows = _find_header(rows, comments, separator) if header and rows else (None, rows)
    if not rows:
        raise ValueError(f"{name} has no rows of data")
    margin = 0
    while not any(row.cell(margin) for row in [*rows, names or rows[0]]):
        margin += 1
    body = tuple(Row(row.line, row.cells[margin:]) if margin else row for row in rows)
    table = Table(name, names.cells[margin:] if names else None, body, separator, decimal)
    if names and separator == ",":
        for row in rows:
            if any(map(is_value, row.cells[len(names.cells) :])):
                raise table.error(
                    row,
                    f"{len(row.cells)} cells, but the header in line {names.line} has "
                    f"{len(names.cells)}: name every column, and quote a number that has a comma",
                )
    used = {row.line for row in (*rows, names or rows[0])}
    _report_skipped(table, [row for row in (*every, *comments) if row.line not in used], margin)
    if names and table.width == 1 and re.search(r"\d", table.title(0)):
        warnings.warn(
            str(table.error(names, f"{table.title(0)!r} is read as a header")), stacklevel=2
        )
    return table


def _report_skipped(table: Table, skipped: list[Row], margin: int) -> None:
    """Warn of titles and comments that have numbers where the data have theirs."""
    numeric = table.value_columns() if skipped else []

    def could_be_data(row: Row) -> bool:
        readings = Row(0, row.cells[margin:]), Row(0, row.cells[-table.width :])
        counts = (sum(is_value(r.cell(k).strip("[]()")) for k in numeric) for r in readings)
        return bool(numeric) and max(counts) >= max(len(numeric) - 1, min(len(numeric), 2))

    if doubtful := sorted(filter(could_be_data, skipped)):
        more = f", and so are {len(doubtful) - 1} more" * (len(doubtful) > 1)
        cause = f"this line could be data, but is left out as a title or a comment{more}"
        warnings.warn(str(table.error(doubtful[0], cause)), stacklevel=3)


def _choice(option: str, given: str | None, known: dict[str, str]) -> str | None:
    if given is None or given in known.values():
        return given
    if given.lower() not in known:
        raise ValueError(f"{option} must be one of {', '.join(known)}, got {given!r}")
    return known[given.lower()]


def _trimmed(rows: list[Row]) -> list[Row]:
    """Drop empty cells at the ends of rows, blank rows, and the rule under a printed header."""
    kept = []
    for row in rows:
        end = len(row.cells)
        while end and not row.cells[end - 1]:
            end -= 1
        if end and not all(re.fullmatch(r"(:?-+:?|=+)?", cell) for cell in row.cells):
            kept.append(row if end == len(row.cells) else Row(row.line, row.cells[:end]))
    return kept


def _find_header(
    rows: list[Row], comments: list[Row], separator: str
) -> tuple[Row | None, list[Row]]:
    """Return the header, if any, and the data rows.

    The header is the last line of words above the first complete row of values. A line that
    mixes words and values stays with the data, so that a slip in it is reported.
    """
    rows = _without_units(rows)
    marked = [(row, [k for k, c in enumerate(row.cells) if is_value(c)]) for row in rows[:200]]
    body = [(row, columns) for row, columns in marked if columns]
    if not body:
        return None, rows
    votes = Counter(k for _, columns in body for k in columns)
    numeric = [k for k in votes if 2 * votes[k] > len(body)] or list(votes)
    complete = (n for n, (_, columns) in enumerate(marked) if set(numeric) <= set(columns))
    first = next(complete, rows.index(body[0][0]))
    widest = max(len(row.cells) for row in rows[first:])

    def is_words(row: Row) -> bool:
        cells = [row.cell(k) for k in numeric]
        worded = any(re.match(r"(?![-+.]?\d).", c) and not is_missing(c) for c in cells)
        worded &= not all(map(is_damaged, cells))
        return not any(map(is_value, cells)) and (worded or not any(cells))

    def fits(row: Row) -> bool:
        if separator == " ":
            return max(numeric) < len(row.cells) <= widest
        return sum(map(bool, row.cells)) > 1 or len(row.cells) > max(numeric)

    above = [n for n in range(first) if is_words(rows[n])]
    # A row such as "north,,NA" has no value either, so the fullest line of words is the header.
    named = [n for n in above if not any(is_missing(rows[n].cell(k)) for k in numeric)]
    if top := [n for n in named if fits(rows[n])] or [n for n in above if fits(rows[n])]:
        return rows[top[-1]], [r for n, r in enumerate(rows) if n > top[-1] and _kept(r, n, above)]
    data = rows[above[-1] + 1 :] if above else rows
    if above and [row.cells[0] for row in data] == [str(n + 1) for n in range(len(data))]:
        names = rows[above[-1]]  # R leaves out the name of its column of row numbers
        if 1 < len(names.cells) == widest - 1:
            return Row(names.line, ("", *names.cells)), data
    while separator == " " and data[0].line < rows[first].line and _is_title(data[0], widest):
        data = data[1:]
    remarks = [row for row in comments if row.line == data[0].line - 1]
    if remarks and is_words(remarks[0]) and len(remarks[0].cells) == widest:
        return remarks[0], data
    return None, data


def _without_units(rows: list[Row]) -> list[Row]:
    """Drop a line of units in brackets that lies between words and the first values."""
    for n, (above, row, below) in enumerate(zip(rows[:200], rows[1:], rows[2:], strict=False), 1):
        if (
            all(re.fullmatch(r"([(\[].*[)\]])?", cell) for cell in row.cells)
            and len(above.cells) >= len(row.cells) > 1
            and not any(map(is_value, above.cells))
            and not re.search(r"[(\[][-+\d., ]+[)\]]", "".join(row.cells))
            and any(map(is_value, below.cells))
        ):
            return rows[:n] + rows[n + 1 :]
    return rows


def _kept(row: Row, position: int, above: list[int]) -> bool:
    """Keep every row below the header but a lone remark before the data begin."""
    return position not in above or len(row.cells) > 1


def _is_title(row: Row, width: int) -> bool:
    return len(row.cells) > width and row.cells[0][:1].isalpha()
