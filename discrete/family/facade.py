"""The interface of every family."""

from contextlib import suppress
from typing import Any

import sympy

from discrete.theory.cubature import Cubatures
from operators.core.rational import to_sympy, unknowns


class Family(Cubatures):
    """Polynomials ``P_ν`` in ``dim`` variables with ``Σ_x w(x) P_ν(x) P_μ(x) = h_ν δ_νμ``.

    The weight w sums to 1 over `support`, and ``operator`` has ``P_ν`` as an eigenfunction.

    Degrees ``nu`` and points ``x`` have a last axis of length ``dim``, and the other axes
    broadcast. In one variable they are plain numbers and arrays. Results are float64, or SymPy
    values with ``exact=True``. Parameters are attributes, under the constructor's names.

    A subclass calls `_store` and gives the methods under "What a family states" in `Definition`.
    There, degrees and points are ``(m, dim)`` arrays, and a result is an object array of exact
    values or, in floats, a `Scaled`. Most families get them from `StagedFamily`. The general
    theory follows from these and from the hooks of `Measure`.

    >>> from discrete import HahnSimplex
    >>> family = HahnSimplex(["1/2", 1, 2], 6)
    >>> family((1, 1), (2, 3), exact=True), family.eigenvalue((1, 1), exact=True)
    (19/180, -15)
    >>> family(family.indices()[:, None], family.support.points).shape
    (28, 28)
    """

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(str(self))

    def _repr_markdown_(self) -> str:
        """Describe the family in a notebook, leaving out what it lacks or what is long."""
        lines = [f"`{self}`", "", f"- variables: {self.dim}"]
        with suppress(ValueError):
            lines.append(f"- support: `{self.support}`")
            if self._is_finite and self.support.size < 10**15:
                lines.append(f"- polynomials: {self._degrees.size:,}")
        if self.dim <= 3:
            with suppress(ValueError):
                if len(formula := self.operator.latex()) <= 2_000:
                    lines.append(f"- operator: ${formula}$")
                names = ["n"] if self.dim == 1 else [f"nu_{j + 1}" for j in range(self.dim)]
                eigenvalue = self._eigenvalue(unknowns([sympy.Dummy(name) for name in names]))
                lines.append(f"- eigenvalue: ${sympy.latex(to_sympy(eigenvalue, factored=True))}$")
        return "\n".join(lines)


def require_family(name: str, value: Any) -> None:
    if not isinstance(value, Family):
        raise TypeError(f"{name} must be a family such as Hahn(0, 0, 5), got {value!r}")
