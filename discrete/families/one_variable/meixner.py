"""Meixner polynomials."""

from __future__ import annotations

from typing import TYPE_CHECKING

from discrete.family.staged import OneVariable
from discrete.parts.parameters import above, fraction
from discrete.stages import MeixnerStage, Stage, Term, factorial, power, rising
from operators import Lattice, Orthant
from operators.core.rational import Scalar
from operators.core.types import Parameter

if TYPE_CHECKING:
    from discrete.stages.affine import Counts


class Meixner(OneVariable):
    """``M_n(x; β, c) = 2F1(-n, -x; β; 1 - 1/c)``, for β > 0 and 0 < c < 1.

    The weight is the negative binomial law ``(1 - c)^β (β)_x c^x / x!`` and the eigenvalue
    is ``-n``.

    >>> Meixner(2, "1/3").polynomial(1).as_expr()
    1 - x
    """

    _examples = (("3/2", "1/3"), ("1/10", "3/4"))

    def __init__(self, beta: Parameter, c: Parameter) -> None:
        self._store(1, beta=above("beta", beta), c=fraction("c", c))

    def _support(self) -> Lattice:
        return Orthant(1)

    def _only_stage(self, nudged: Scalar = 0) -> Stage:
        return MeixnerStage(*self.exact_parameters)

    def _weight(self, x: Counts) -> Term:
        (beta, c), (t,) = self.exact_parameters, x
        return power(1 - c, beta) * rising(beta, t) * power(c, t) / factorial(t)

    def _norm(self, nu: Counts) -> Term:
        (beta, c), (n,) = self.exact_parameters, nu
        return factorial(n) / (rising(beta, n) * power(c, n))
