"""Charlier polynomials."""

from __future__ import annotations

from typing import TYPE_CHECKING

from discrete.family.staged import OneVariable
from discrete.parts.parameters import above
from discrete.stages import CharlierStage, Stage, Term, exponential, factorial, power
from operators import Lattice, Orthant
from operators.core.rational import Scalar
from operators.core.types import Parameter

if TYPE_CHECKING:
    from discrete.stages.affine import Counts


class Charlier(OneVariable):
    """``C_n(x; a) = 2F0(-n, -x; ; -1/a)``, for a > 0.

    The weight is the Poisson law ``e^-a a^x / x!`` and the eigenvalue is ``-n``.

    >>> Charlier(2)(2, [0, 1, 2], exact=True)
    array([1, 0, -1/2], dtype=object)
    """

    _examples = (("3/2",), (12,))

    def __init__(self, a: Parameter) -> None:
        self._store(1, a=above("a", a))

    def _support(self) -> Lattice:
        return Orthant(1)

    def _only_stage(self, nudged: Scalar = 0) -> Stage:
        return CharlierStage(*self.exact_parameters)

    def _weight(self, x: Counts) -> Term:
        (a,), (t,) = self.exact_parameters, x
        return exponential(-a) * power(a, t) / factorial(t)

    def _norm(self, nu: Counts) -> Term:
        (a,), (n,) = self.exact_parameters, nu
        return factorial(n) / power(a, n)
