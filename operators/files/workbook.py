"""From an .xlsx workbook to rows of cells."""

from __future__ import annotations

import datetime
import io
import re
import warnings
import zipfile
from typing import TYPE_CHECKING

from operators.files.cells import Stored, Uncomputed, is_value, tidy
from operators.files.table import Row
from operators.limits import MAX_WORKBOOK_UNPACKED

if TYPE_CHECKING:
    from openpyxl.cell import Cell
    from openpyxl.worksheet.worksheet import Worksheet


def split_workbook(data: bytes, name: str, sheet: str | None) -> list[Row]:
    """Return the rows of the named sheet, or of the only visible one that holds numbers."""
    try:
        sheets = _load(data)
    except MemoryError:
        raise
    except Exception as error:  # openpyxl lets the errors of its zip and XML readers through
        raise ValueError(f"{name} cannot be read as an .xlsx workbook: {error}") from None
    if sheet is not None:
        for k, (title, _, rows) in enumerate(sheets, 1):
            if title.casefold() == sheet.casefold() or (
                sheet == str(k) and all(sheet != other[0] for other in sheets)
            ):
                return rows
        titles = ", ".join(repr(title) for title, _, _ in sheets)
        raise ValueError(f"{name} has no sheet {sheet!r}: it has {titles}")
    tables = {
        title: rows
        for title, visible, rows in sheets
        if visible and any(is_value(cell) for row in rows for cell in row.cells)
    }
    if len(tables) > 1:
        titles = ", ".join(map(repr, tables))
        raise ValueError(f"{name} has numbers on the sheets {titles}: choose one with --sheet")
    return next(iter(tables.values()), sheets[0][2] if sheets else [])


def _load(data: bytes) -> list[tuple[str, bool, list[Row]]]:
    import openpyxl

    archive = zipfile.ZipFile(io.BytesIO(data))
    if sum(part.file_size for part in archive.infolist()) > MAX_WORKBOOK_UNPACKED:
        raise ValueError(f"it unpacks to more than {MAX_WORKBOOK_UNPACKED:,} bytes")
    books = (archive.read(part) for part in archive.namelist() if part.endswith("workbook.xml"))
    is_stale = any(re.search(rb"fullCalcOnLoad=.(1|true)", book) for book in books)
    with warnings.catch_warnings(action="ignore"):  # about styles and extensions
        values, formulas = (
            openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=computed)
            for computed in (True, False)
        )
        sheets: list[tuple[str, bool, list[Row]]] = []
        for title in values.sheetnames:  # a chart has a tab and a number too
            sheet = values[title]
            rows = _rows(sheet, formulas[title], is_stale) if sheet in values.worksheets else []
            sheets.append((title, sheet.sheet_state == "visible", rows))
    return sheets


def _rows(sheet: Worksheet, source: Worksheet, is_stale: bool) -> list[Row]:
    from openpyxl.utils import range_boundaries

    sheet.reset_dimensions()
    source.reset_dimensions()
    rows, arrays = [], list[tuple[int, int, int, int, str]]()
    for line, (cells, typed) in enumerate(zip(sheet.iter_rows(), source.values, strict=True), 1):
        arrays += [(*range_boundaries(v.ref), v.text) for v in typed if hasattr(v, "text")]
        formulas = [v if isinstance(v, str) and v.startswith("=") else None for v in typed]
        for left, _, right, bottom, text in arrays:  # one formula fills a range of cells
            if line <= bottom:
                formulas[left - 1 : right] = [text] * (right - left + 1)
        pairs = zip(cells, formulas, strict=False)
        rows.append(Row(line, tuple(_text(*pair, is_stale) for pair in pairs)))
    return rows


def _text(cell: Cell, formula: str | None, is_stale: bool) -> str:
    """Write a cell as text. A formula that was never computed is not a missing value.

    A program that computes nothing saves 0 for each, and marks the workbook as ``is_stale``.
    """
    value = cell.value
    if formula and cell.data_type != "str" and (value is None or (is_stale and _is_zero(value))):
        return Uncomputed(formula)
    if value is None:
        return ""
    if formula and isinstance(value, float) and (shown := float(f"{value:.15g}")).is_integer():
        value = value if value.is_integer() else shown  # a spreadsheet keeps 15 digits
    if isinstance(value, datetime.date):
        return value.isoformat().removesuffix("T00:00:00")
    if isinstance(value, bool) or not isinstance(value, int | float):
        return tidy(str(value))
    digits = repr(value).removesuffix(".0")
    padded = set(cell.number_format or "") == {"0"} and digits.isdigit()
    return Stored(digits.zfill(len(cell.number_format)) if padded else digits)


def _is_zero(value: object) -> bool:
    """In a cell with the format of a date, 0 is read as a time of day."""
    return value in (0, datetime.time(0), datetime.timedelta(0))
