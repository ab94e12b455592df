"""From the bytes of a text file to rows of cells: the encoding, the lines and the separator."""

import codecs
import csv
import re
from collections.abc import Container, Iterator, Sequence

from operators.files.cells import is_value, tidy
from operators.files.table import Row

SEPARATORS = {"tab": "\t", "semicolon": ";", "comma": ",", "bar": "|", "space": " "}

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WORD = re.compile(
    r'"([^"]*)"|([0-9]+[-/.][0-9]+[-/.][0-9]+ [0-9]+:\S+|(?:\S|(?<=\d)[\xa0\u202f](?=\d{3}\b))+)'
)
_ERROR_CELL = re.compile(
    r"\s*(#N/A|#NV\b|#[A-ZÀ-Ý¡¿][A-ZÀ-Ý/0_]+[!?]|#{3,}[,;\t|]|#{3,} +[-+.\d][-+.,\d #]*$)"
)
_NUMBERED = re.compile(r"\s*# ?\d+\w?\s*[,;\t| ].*\d")
_SAMPLE = 200


def decode(data: bytes, name: str) -> str:
    """Decode UTF-16 or UTF-8, and read whatever is not UTF-8 as Windows-1252."""
    encoding = next((encoding for mark, encoding in _MARKS if data.startswith(mark)), None)
    if encoding is None and data[:400].count(0) > len(data[:400]) // 4:
        encoding = "utf-16-be" if data[:400:2].count(0) > data[1:400:2].count(0) else "utf-16-le"
    try:
        text = data.decode(encoding) if encoding else data.decode(errors="surrogateescape")
    except UnicodeError:
        raise ValueError(f"{name} is cut short, or is not text or an .xlsx workbook") from None
    if re.search(r"[\0-\x08]", text):
        raise ValueError(f"{name} is not text or an .xlsx workbook: save it as CSV")
    return re.sub("[\udc80-\udcff]+", _windows, text).lstrip("\ufeff").rstrip("\x1a")


def _windows(match: re.Match[str]) -> str:
    return match[0].encode(errors="surrogateescape").decode("cp1252", errors="replace")


def split_text(
    text: str, name: str, separator: str | None, decimal: str | None
) -> tuple[list[Row], list[Row], str]:
    """Return the rows, the comment lines split in the same way, and the separator."""
    lines = re.split(r"\r\n|[\r\n\x85\u2028]", text)
    if hint := re.fullmatch(r'"?sep=(.)"?\s*', lines[0]):
        separator, lines[0] = separator or hint[1], ""
    remarks = {
        k: line
        for k, line in enumerate(lines, 1)
        if line.lstrip().startswith(("#", "```")) and not _ERROR_CELL.match(line)
    }
    if not any(re.match(r'\s*"?[-+.\d]', line) for line in lines):  # so #1 is a name, as others are
        remarks = {k: line for k, line in remarks.items() if not _NUMBERED.match(line)}
    plain = ["" if k in remarks else line for k, line in enumerate(lines, 1)]
    separator = separator or _find_separator(plain, name, decimal)
    rows, comments = [], []
    for k, line in _joined(lines, remarks, name, separator):
        if k in remarks:
            comments.append(Row(k, _split_line(line.lstrip("# \t"), separator)))
        else:
            rows.append(Row(k, _split_line(line, separator)))
    return rows, comments, separator


def _split_line(line: str, separator: str) -> tuple[str, ...]:
    if separator == " ":
        return tuple(tidy(quoted or bare) for quoted, bare in _WORD.findall(line))
    if '"' not in line or len(line) > csv.field_size_limit():
        return tuple(map(tidy, line.split(separator)))
    return tuple(map(tidy, next(csv.reader([line], delimiter=separator, skipinitialspace=True))))


def _joined(
    lines: Sequence[str], remarks: Container[int], name: str, separator: str
) -> Iterator[tuple[int, str]]:
    """Yield numbered lines. A quoted cell can run over several, whatever they start with."""
    mark = re.escape(separator)
    cell = rf' *+"(?:[^"]|"")*+"[^{mark}]*+|(?! *")[^{mark}]*+'
    closed = re.compile(rf"(?:{cell})(?:{mark}(?:{cell}))*+")
    numbered = enumerate(lines, 1)
    for first, line in numbered:
        while (
            '"' in line and first not in remarks and separator != " " and not closed.fullmatch(line)
        ):
            if (more := next(numbered, None)) is None or more[0] > first + 100:
                raise ValueError(f"{name}, line {first}: a quotation mark is never closed")
            line += " " + more[1]
        yield first, line


def _find_separator(lines: Sequence[str], name: str, decimal: str | None) -> str:
    """Choose the separator that puts the most digits into cells that are numbers or dates."""
    filled = [line for line in lines if line.strip()]
    sample = filled[:_SAMPLE] + filled[_SAMPLE:][-_SAMPLE:]

    def score(separator: str) -> tuple[int, int]:
        digits = strays = 0
        for line in sample:
            cells = _split_line(line[:2000], separator)
            values = list(filter(is_value, cells))
            if values and (any(cells[1:]) or (separator != "\t" and len(cells) > 1)):
                digits += sum(map(str.isdigit, "".join(values)))
                strays += sum(map(bool, cells)) - len(values)
        return digits, -strays

    scores = {s: score(s) for s in SEPARATORS.values()}
    if decimal == "," and not any('"' in line for line in sample):
        del scores[","]
    best = max(scores, key=scores.__getitem__)
    if not scores[best][0]:
        return next((s for s in scores if all(s in line.strip() for line in sample[-3:])), "\t")
    if best == "," and scores[","] == scores[" "] and decimal is None:
        if not any(re.search(r"\d,\d", line) for line in sample):
            return ","
        words = [line for line in sample if re.search(r"[^\W\d]{2}|^[^\W\d]", line)]
        if not words:
            raise ValueError(
                f"{name}, line {lines.index(filled[0]) + 1}: either the comma or the space could "
                f"separate the cells of {filled[0][:40]!r}: give --separator"
            )
        return "," if "," in words[-1] else " "
    return best
