"""Dual Hahn polynomials."""

from __future__ import annotations

from typing import TYPE_CHECKING

from discrete.family.staged import OneVariable
from discrete.parts.parameters import number, one_side, size
from discrete.stages import DualHahnStage, Stage, Term, factorial, power, rising
from operators import Box, Lattice
from operators.core.rational import Scalar
from operators.core.types import Parameter

if TYPE_CHECKING:
    from discrete.stages.affine import Counts


class DualHahn(OneVariable):
    """``R_n(x; γ, δ, N) = 3F2(-n, -x, x + γ + δ + 1; γ + 1, -N; 1)``, for n, x in 0..N.

    It has degree n in ``x (x + γ + δ + 1)``, and equals the Hahn polynomial ``Q_x(n; γ, δ, N)``.
    γ and δ are both above -1 or both below -N. The weight at x is proportional to ``1 / h_x``
    of that Hahn family, and the eigenvalue is ``-n``.

    >>> DualHahn(0, 0, 4).polynomial(1).as_expr()
    -x**2/4 - x/4 + 1
    """

    _examples = (("1/2", 2, 6), (0, 0, 4), ("-1/2", "-1/2", 6), ("-11/2", "-11/2", 5), (-6, -6, 5))

    def __init__(self, gamma: Parameter, delta: Parameter, N: Parameter) -> None:
        gamma, delta, N = number("gamma", gamma), number("delta", delta), size("N", N)
        one_side("gamma and delta", (gamma, delta), N)
        self._store(1, gamma=gamma, delta=delta, N=N)

    def _support(self) -> Lattice:
        return Box([self.exact_parameters[-1]])

    def _only_stage(self, nudged: Scalar = 0) -> Stage:
        gamma, delta, N = self.exact_parameters
        return DualHahnStage(gamma, delta + nudged, N)

    def _weight(self, x: Counts) -> Term:
        (gamma, delta, N), (t,) = self.exact_parameters, x
        s = gamma + delta + 2
        top = power(-1, t) * rising(-N, t) * rising(gamma + 1, t) * rising(s, 2 * t)
        bottom = factorial(t) * rising(delta + 1, t) * rising(t + s - 1, t) * rising(s + N, t)
        return top / bottom * rising(delta + 1, N) / rising(s, N)

    def _norm(self, nu: Counts) -> Term:
        (gamma, delta, N), (n,) = self.exact_parameters, nu
        return factorial(n) * rising(-delta - N, n) / (rising(-N, n) * rising(gamma + 1, n))
