"""What one cell holds: a number in either decimal convention, a date, nothing, or text."""

import re
import unicodedata
from decimal import Decimal
from fractions import Fraction

from operators.files.dates import looks_like_date
from operators.limits import MAX_CELL_EXPONENT

_MISSING = {"", "na", "n/a", "#n/a", "n.a.", "nan", "null", "none", "missing", "nd", *"-–—?."}
_SPELLINGS = str.maketrans({"−": "-", "–": "-", "’": "'"})
_RATIO = re.compile(r"([-+]?[0-9]+) ?/ ?([0-9]*[1-9][0-9]*)")
_DECIMAL = {
    mark: re.compile(
        rf"[-+]?(?:(?:[0-9]+|[1-9][0-9]{{0,2}}(?:[ '{group}][0-9]{{3}})+)(?:[{mark}][0-9]*)?"
        rf"|[{mark}][0-9]+)(?:[eE](?P<exponent>[-+]?[0-9]{{1,9}}))?"
    )
    for mark, group in (".,", ",.")
}


class Stored(str):
    """A number that a workbook stores as one: its point is a decimal point."""


class Uncomputed(str):
    """A formula in a workbook that no spreadsheet has computed. It counts as a number's place."""


def tidy(cell: str) -> str:
    """Trim a cell, and give accents, wide digits and odd spaces their usual form."""
    if cell.isascii():
        return cell.strip()
    usual = (c if unicodedata.category(c) == "No" else _usual(c) for c in cell)  # 10² is not 102
    return unicodedata.normalize("NFC", "".join(usual)).strip()


def _usual(character: str) -> str:
    invisible = character in "\ufeff\u200b\u200e\u200f"
    return "" if invisible else unicodedata.normalize("NFKC", character)


def is_missing(cell: str) -> bool:
    return cell.lower() in _MISSING


def decimal_marks(cell: str) -> str:
    """Return the decimal marks under which a cell is a number: none, one or both."""
    if cell.isascii() and cell.isdigit():
        return ".,"
    cell = cell.translate(_SPELLINGS)
    if _RATIO.fullmatch(cell):
        return ".,"
    return "".join(mark for mark, pattern in _DECIMAL.items() if pattern.fullmatch(cell))


def is_value(cell: str) -> bool:
    """Say whether a cell is a number or a date."""
    return isinstance(cell, Uncomputed) or bool(decimal_marks(cell)) or looks_like_date(cell)


def is_damaged(cell: str) -> bool:
    """Say whether a cell looks like a number with a slip in it, such as ``l0`` or ``?1``."""
    return bool(re.fullmatch(r"[^0-9A-Za-z]*[0-9lIOo|][0-9lIOo.,|]*|.[0-9]{3,}", cell, re.DOTALL))


def number(cell: str, mark: str) -> Fraction:
    """Read a cell exactly. Through `Decimal`, since `int` limits the number of digits."""
    if len(cell) < 19 and cell.isascii() and cell.isdigit():
        return Fraction(int(cell))
    if isinstance(cell, Uncomputed):
        raise ValueError("is not a number: open and save the workbook, to compute its formulas")
    mark = "." if isinstance(cell, Stored) else mark
    cell = cell.translate(_SPELLINGS)
    if ratio := _RATIO.fullmatch(cell):
        return Fraction(Decimal(ratio[1])) / Fraction(Decimal(ratio[2]))
    if not (match := _DECIMAL[mark].fullmatch(cell)):
        if decimal_marks(cell):
            raise ValueError(f"is not a number with {mark!r} as the decimal mark")
        raise ValueError("is not a number")
    if abs(int(match["exponent"] or 0)) > MAX_CELL_EXPONENT:
        raise ValueError(f"has an exponent past {MAX_CELL_EXPONENT:,}")
    digits = re.sub(rf"[^-+0-9eE{mark}]", "", cell)
    return Fraction(Decimal(digits.replace(",", ".")))
