"""A table of text cells that remembers its lines, and reads columns as exact numbers."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime
from fractions import Fraction
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

from operators.files import dates
from operators.files.cells import Stored, decimal_marks, is_missing, is_value, number, tidy


class Row(NamedTuple):
    """The cells of one line, trimmed, without the empty ones at its end. Lines count from 1."""

    line: int
    cells: tuple[str, ...]

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""


@dataclass(frozen=True)
class Table:
    """The data rows of a file. Columns count from 0 here, and from 1 for the user.

    ``header`` is None if the file has none. ``separator`` is empty for a workbook.
    ``caption`` is the text around a printed matrix, which may name its field.
    """

    name: str
    header: tuple[str, ...] | None
    rows: tuple[Row, ...]
    separator: str = ","
    decimal: str | None = None
    caption: str = ""

    @cached_property
    def width(self) -> int:
        return max(len(self.header or ()), *(len(row.cells) for row in self.rows))

    def title(self, column: int) -> str:
        """Return the name of a column, or its number if it has none."""
        return Row(0, self.header or ()).cell(column) or str(column + 1)

    def error(self, row: Row, cause: str, column: int | None = None) -> ValueError:
        """Return an error that names the line. With a column, ``cause`` follows the cell's text."""
        place = f"{self.name}, {'line' if self.separator else 'row'} {row.line}"
        if column is None:
            return ValueError(f"{place}: {cause}")
        cell = row.cell(column)
        shown = repr(cell if len(cell) < 50 else f"{cell[:40]}...") if cell else "the empty cell"
        return ValueError(f"{place}, column {self.title(column)}: {shown} {cause}")

    def find(self, *names: str) -> int | None:
        """Return the column with the first of these names that the header has, in any case."""
        for name in names:
            found = [k for k, title in enumerate(self.header or ()) if _key(title) == _key(name)]
            if len(found) > 1:
                found = [k for k in found if self.title(k) == name] or found
            if len(found) > 1:
                raise ValueError(
                    f"{self.name}: columns {found[0] + 1} and {found[1] + 1} are both named "
                    f"{name!r}: choose one by its number"
                )
            if found:
                return found[0]
        return None

    def column(self, choice: str) -> int:
        """Return the column that the user chose, by name or by number from 1."""
        if (found := self.find(choice)) is not None:
            return found
        if choice.strip().isdecimal() and 1 <= int(choice) <= self.width:
            return int(choice) - 1
        titles = ", ".join(map(self.title, range(min(self.width, 30))))
        raise ValueError(f"{self.name} has no column {choice!r}: its columns are {titles}")

    def value_columns(self) -> list[int]:
        """Return the columns in which at least half of the filled cells are numbers or dates."""
        columns = []
        for k in range(self.width):
            filled = [cell for cell in self.text(k) if not is_missing(cell)][:500]
            if filled and 2 * sum(map(is_value, filled)) >= len(filled):
                columns.append(k)
        return columns

    def require_rectangular(self) -> None:
        """Name the first row whose length is not the most common one."""
        lengths = [len(row.cells) for row in self.rows]
        usual = max(dict.fromkeys(lengths), key=lengths.count)
        for row in self.rows:
            if len(row.cells) != usual:
                other = self.rows[lengths.index(usual)].line
                raise self.error(row, f"{len(row.cells)} cells, but line {other} has {usual}")

    def text(self, column: int) -> list[str]:
        """Return a column as it is written, leading zeros included."""
        return [row.cell(column) for row in self.rows]

    def numbers(self, column: int, missing: bool = False) -> list[Any]:
        """Return a column as exact `Fraction`. With ``missing``, a blank or NA is None."""
        mark = self._decimal_mark(column, whole=False)
        return self._read(column, lambda cell: number(cell, mark), missing)

    def integers(
        self, column: int, missing: bool = False, low: int | None = None, high: int | None = None
    ) -> list[Any]:
        """Return a column of whole numbers from ``low`` to ``high``. ``12.0`` is 12."""
        mark = self._decimal_mark(column, whole=True)

        def read(cell: str) -> int:
            value = number(cell, mark)
            if value.denominator != 1:
                hint = ": if the mark groups thousands, give --decimal" * _is_ambiguous(cell)
                raise ValueError(f"is not a whole number{hint}")
            if low is not None and value < low:
                raise ValueError("is negative" if low == 0 else f"is below {low}")
            if high is not None and value > high:
                raise ValueError(f"is above {high:,}")
            return value.numerator

        return self._read(column, read, missing)

    def matrix(self, whole: bool = False) -> list[list[Fraction]] | list[list[int]]:
        """Return every cell as a number, row by row. Ragged rows are an error."""
        self.require_rectangular()
        read = self.integers if whole else self.numbers
        return [list(row) for row in zip(*map(read, range(len(self.rows[0].cells))), strict=True)]

    def dates(self, column: int, order: str | None = None) -> list[datetime]:
        """Return a column of dates. ``order`` is ``dmy`` or ``mdy``, for those like 01/02/2024."""
        orders = {order} if order else {"dmy", "mdy"}
        for cell in self.text(column):
            orders = orders & dates.date_orders(cell) or orders
        readings = [self._read(column, lambda c, o=o: dates.moment(c, o), False) for o in orders]
        zoned = dates.has_zone(self.rows[0].cell(column))
        for row, one, other in zip(self.rows, readings[0], readings[-1], strict=True):
            if one != other:
                cause = "could have the day or the month first: give --date-order dmy or mdy"
                raise self.error(row, cause, column)
            if dates.has_zone(row.cell(column)) != zoned:
                raise self.error(row, "is among times with and without a time zone", column)
        return readings[0]

    def _read(self, column: int, read: Callable[..., object], missing: bool) -> list[Any]:
        values, read = [], lru_cache(maxsize=4096, typed=True)(read)
        for row in self.rows:
            cell = row.cell(column)
            try:
                values.append(None if missing and is_missing(cell) else read(cell))
            except ValueError as cause:
                if len(self.rows) == 1 and not self.header and not any(map(is_value, row.cells)):
                    raise self.error(row, "only words, and no rows of data below") from None
                raise self.error(row, str(cause), column) from None
        return values

    @cached_property
    def _marks_shown(self) -> list[list[str]]:
        """For each column, the decimal marks that some cell proves, in order of appearance."""
        marks = (map(_proved_mark, _distinct(self.text(k))) for k in range(self.width))
        return [list(dict.fromkeys(filter(None, column))) for column in marks]

    def _decimal_mark(self, column: int, whole: bool) -> str:
        """Decide whether 1,234 or 1.234 is near one: by the column, then by the whole table."""
        cells = self.text(column)
        if self.decimal or all(map(str.isdigit, cells)):
            return self.decimal or "."
        if self._marks_shown[column]:
            return self._marks_shown[column][0]
        if len(shown := {mark for marks in self._marks_shown for mark in marks}) == 1:
            return shown.pop()
        if cell := next(filter(_is_ambiguous, _distinct(cells)), None):
            if "." in cell:
                clear = self.separator != ";" and not (whole and any(map(str.isdigit, cells)))
            else:
                grouped = whole and any(re.search(",(?!000)", c) for c in cells)
                clear = self.separator == "," and grouped
            if not clear:
                cause = "could have decimals or thousands: give --decimal point or comma"
                raise self.error(self.rows[cells.index(cell)], cause, column)
        return "."


def _key(title: str) -> str:
    return re.sub(r"[\s_]+", " ", tidy(title).casefold().removeprefix("'"))


def _distinct(cells: list[str]) -> dict[str, None]:
    """Return each cell once, but for numbers that a workbook stores as such."""
    return dict.fromkeys(cell for cell in cells if not isinstance(cell, Stored))


def _proved_mark(cell: str) -> str:
    marks = decimal_marks(cell)
    return marks if len(marks) == 1 else ""


def _is_ambiguous(cell: str) -> bool:
    marked = "." in cell or "," in cell
    return marked and not isinstance(cell, Stored) and len(decimal_marks(cell)) == 2
