"""How verdicts and reports look in a notebook."""

from __future__ import annotations

import html
from collections.abc import Iterable, Sequence

from operators.loading.lazy import is_sympy, sympy

MARKS = {"passed": ("✓", "#2e9446"), "failed": ("✗", "#e03c45"), "skipped": ("–", "#888888")}
"""A sign and a colour for each status. The colours can be read on white and on black."""

_LEFT = "text-align:left"


def shortened(value: object, most: int = 200) -> str:
    """Write a value, without its middle if it is long."""
    text = str(value)
    return text if len(text) <= most else f"{text[: most - 80]}...{text[-60:]}"


def mark(status: str) -> str:
    sign, colour = MARKS[status]
    return f'<b style="color:{colour};white-space:nowrap">{sign} {status}</b>'


def typeset(value: str | sympy) -> str:
    """Write a short formula as mathematics, and anything else as text."""
    if is_sympy(value, "Expr") and len(str(value)) <= 400:
        return f"${html.escape(sympy.latex(value))}$"
    return html.escape(shortened(value, 400))


def html_table(caption: str, rows: Iterable[Sequence[str]], header: Sequence[str] = ()) -> str:
    """Lay out cells that are HTML already."""
    lines = [("th", header)] * bool(header) + [("td", row) for row in rows]
    cells = ("".join(f'<{tag} style="{_LEFT}">{c}</{tag}>' for c in row) for tag, row in lines)
    body = "".join(f"<tr>{row}</tr>" for row in cells)
    return f"<div><p>{caption}</p><table>{body}</table></div>"
