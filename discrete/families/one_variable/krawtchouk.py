"""Krawtchouk polynomials."""

from __future__ import annotations

from typing import TYPE_CHECKING

from discrete.family.staged import OneVariable
from discrete.parts.parameters import fraction, size
from discrete.stages import KrawtchoukStage, Stage, Term, factorial, power, rising
from operators import Box, Lattice
from operators.core.rational import Scalar
from operators.core.types import Parameter

if TYPE_CHECKING:
    from discrete.stages.affine import Counts


class Krawtchouk(OneVariable):
    """``K_n(x; p, N) = 2F1(-n, -x; -N; 1/p)``, for 0 < p < 1 and n, x in 0..N.

    The weight is the binomial law ``C(N, x) p^x (1 - p)^(N - x)`` and the eigenvalue is ``-n``.

    >>> Krawtchouk("p", "N").polynomial(1).as_expr()
    1 - x/(N*p)
    """

    _examples = (("3/10", 8), ("1/2", 1), ("1/3", 0))

    def __init__(self, p: Parameter, N: Parameter) -> None:
        self._store(1, p=fraction("p", p), N=size("N", N))

    def _support(self) -> Lattice:
        return Box([self.exact_parameters[-1]])

    def _only_stage(self, nudged: Scalar = 0) -> Stage:
        return KrawtchoukStage(*self.exact_parameters)

    def _weight(self, x: Counts) -> Term:
        (p, N), (t,) = self.exact_parameters, x
        return rising(N - t + 1, t) / factorial(t) * power(p, t) * power(1 - p, N - t)

    def _norm(self, nu: Counts) -> Term:
        (p, N), (n,) = self.exact_parameters, nu
        return factorial(n) / rising(-N, n) * power(1 - 1 / p, n)
