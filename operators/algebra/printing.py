"""Difference operators as readable text and as LaTeX."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from itertools import product

from flint import fmpq

from operators.core.coordinates import Key, axes_in, to_public
from operators.core.rational import Exact, denominator_of
from operators.loading.lazy import sympy

_NAMES = {
    "unicode": ("Δ", "∇"),
    "ascii": ("fwd", "bwd"),
    "latex": (r"\Delta", r"\nabla"),
}


def _in_differences(terms: Mapping[Key, Exact]) -> dict[Key, Exact]:
    """Put ``E = 1 + Δ`` and ``1/E = 1 - ∇``. In the result's keys 1 means Δ and -1 means ∇."""
    result: dict[Key, Exact] = {}
    for step, value in terms.items():
        for key in product(*({0, k} for k in step)):
            result[key] = result.get(key, fmpq(0)) + value * (-1) ** key.count(-1)
    return result


def _word(key: Key, differences: bool, style: str) -> str:
    letters = []
    for axis, k in enumerate(key):
        if k:
            name = _NAMES[style][k < 0] if differences else "E"
            if len(key) > 1:
                name += f"_{{{axis + 1}}}" if style == "latex" else str(axis + 1)
            if not differences and k != 1:
                name += f"^{{{k}}}" if style == "latex" else f"^{k}"
            letters.append(name)
    word = (" " if style == "latex" else "*").join(letters)
    return word if differences or not word else f"({word} - 1)"


def join_terms(terms: Iterable[tuple[Exact, str]], dim: int, style: str) -> str:
    """Write a sum of ``coefficient * word``. An empty word is the identity."""
    text = ""
    for value, word in terms:
        if value == 0:
            continue
        formula = to_public(value, dim, factored=True)
        negative = not formula.is_Add and formula.could_extract_minus_sign()
        formula = -formula if negative else formula
        shown = sympy.latex(formula) if style == "latex" else str(formula).replace("**", "^")
        if formula.is_Add and (word or text):
            shown = rf"\left({shown}\right)" if style == "latex" else f"({shown})"
        if word:
            shown = word if formula == 1 else shown + (" " if style == "latex" else "*") + word
        text += (" - " if negative else " + ") + shown
    return text[3:] if text.startswith(" + ") else "-" + text[3:] if text else "0"


def difference_text(terms: Mapping[Key, Exact], dim: int, style: str) -> str:
    """Write in Δ and ∇ if the steps are short and the coefficients polynomials, else in jumps."""
    differences = all(
        sum(map(abs, step)) <= 2 and max(map(abs, step)) <= 1 and not axes_in(denominator_of(value))
        for step, value in terms.items()
    )
    if differences:
        terms = _in_differences(terms)
    else:
        terms = {**terms, (0,) * dim: sum(terms.values(), fmpq(0))}
    order = sorted(terms, key=lambda key: (-sum(map(abs, key)), [(k == 0, -k) for k in key]))
    return join_terms(((terms[key], _word(key, differences, style)) for key in order), dim, style)
