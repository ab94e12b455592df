"""What `check_eigenfunction` returns."""

from __future__ import annotations

import html
from collections.abc import Callable
from dataclasses import dataclass

from operators.analysis.identities import Witness
from operators.checking.display import html_table, mark, shortened, typeset
from operators.lattices import point_text
from operators.loading.exports import reduce_publicly
from operators.loading.lazy import sympy


def named_values(found: Witness | None) -> tuple[tuple[str, sympy.Expr], ...]:
    """Return the `Verdict.values` of a witness."""
    return tuple((str(symbol), value) for symbol, value in found.values.items()) if found else ()


@dataclass(frozen=True, repr=False)
class Verdict:
    """Whether ``D f = λ f`` holds. It is true if it does.

    ``eigenvalue`` is the λ that was tested: the given one, or else the only one that could hold.
    ``residual`` is ``D f - λ f``: a formula, or for a table its value at the counterexample.
    ``counterexample`` is a point at which the residual is not zero, as a tuple, or None.
    ``values`` holds pairs ``(name, value)`` of parameters with which it was evaluated there.
    ``coverage`` says where and how the equation was tested, and ``note`` what else was noticed.

    >>> from operators import check_eigenfunction
    >>> verdict = check_eigenfunction("2*Δ - x*∇", "x")
    >>> bool(verdict), verdict.eigenvalue, verdict.residual, verdict.counterexample
    (False, -1, 2, (0,))
    """

    passed: bool
    eigenvalue: sympy.Expr | float | None
    residual: sympy.Expr | float | None
    counterexample: tuple[int, ...] | None
    coverage: str
    note: str = ""
    values: tuple[tuple[str, sympy.Expr], ...] = ()

    __reduce_ex__ = reduce_publicly

    def __bool__(self) -> bool:
        return self.passed

    def _rows(self) -> list[tuple[str, object]]:
        rows = [("eigenvalue", self.eigenvalue)]
        if self.counterexample is not None:
            rows.append(("residual", self.residual))
            # A rational residual shows by itself that it is not 0.
            shown = () if sympy.sympify(self.residual).is_rational_function() else self.values
            place = [("x", point_text(self.counterexample)), *shown]
            rows.append(("counterexample", ", ".join(f"{name} = {value}" for name, value in place)))
        return rows + [("note", self.note)] * bool(self.note)

    def _headline(self) -> str:
        return f"D f = λ f {'holds' if self else 'fails'} {self.coverage}"

    def lines(self, written: Callable[[object], str]) -> list[str]:
        return [self._headline(), *(f"{name:14}  {written(value)}" for name, value in self._rows())]

    def __repr__(self) -> str:
        return "\n".join(self.lines(lambda value: shortened(value, 400)))

    def _repr_html_(self) -> str:
        caption = f"{mark('passed' if self else 'failed')}: {html.escape(self._headline())}"
        return html_table(caption, [[name, typeset(value)] for name, value in self._rows()])
