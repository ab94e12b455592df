"""Hahn polynomials."""

from __future__ import annotations

from typing import TYPE_CHECKING

from discrete.family.staged import OneVariable
from discrete.parts.parameters import number, one_side, size
from discrete.stages import HahnStage, Stage, Term, factorial, power, rising
from operators import Box, Lattice
from operators.core.rational import Scalar
from operators.core.types import Parameter

if TYPE_CHECKING:
    from discrete.stages.affine import Counts


class Hahn(OneVariable):
    """``Q_n(x; α, β, N) = 3F2(-n, n + α + β + 1, -x; α + 1, -N; 1)``, for n, x in 0..N.

    α and β are both above -1 or both below -N. The weight is the beta-binomial law
    ``C(N, x) (α + 1)_x (β + 1)_{N-x} / (α + β + 2)_N`` and the eigenvalue is
    ``-n (n + α + β + 1)``.

    >>> Hahn(0, 0, 4)(1, [0, 2, 4])
    array([ 1.,  0., -1.])
    """

    _examples = (("1/2", 2, 7), (0, 0, 5), ("-1/2", "-1/2", 5), ("-11/2", "-11/2", 5), (-6, -9, 5))

    def __init__(self, alpha: Parameter, beta: Parameter, N: Parameter) -> None:
        alpha, beta, N = number("alpha", alpha), number("beta", beta), size("N", N)
        one_side("alpha and beta", (alpha, beta), N)
        self._store(1, alpha=alpha, beta=beta, N=N)

    def _support(self) -> Lattice:
        return Box([self.exact_parameters[-1]])

    def _only_stage(self, nudged: Scalar = 0) -> Stage:
        alpha, beta, N = self.exact_parameters
        return HahnStage(alpha, beta + nudged, N)

    def _weight(self, x: Counts) -> Term:
        (alpha, beta, N), (t,) = self.exact_parameters, x
        ways = rising(N - t + 1, t) / factorial(t)
        return ways * rising(alpha + 1, t) * rising(beta + 1, N - t) / rising(alpha + beta + 2, N)

    def _norm(self, nu: Counts) -> Term:
        (alpha, beta, N), (n,) = self.exact_parameters, nu
        s = alpha + beta + 2
        top = factorial(n) * rising(beta + 1, n) * rising(n + s - 1, n) * rising(s + N, n)
        return power(-1, n) * top / (rising(-N, n) * rising(alpha + 1, n) * rising(s, 2 * n))
