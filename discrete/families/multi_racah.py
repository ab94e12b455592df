"""Racah polynomials in several variables."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from typing import TYPE_CHECKING

from discrete.family.staged import StagedFamily
from discrete.parts.parameters import above, holds, number, size, vector
from discrete.stages import RacahStage, Stage, Term, factorial, product, racah_operator, rising
from operators import DifferenceOperator, Lattice, Simplex, Staircase
from operators.core.rational import Exact
from operators.core.types import Parameter
from operators.limits import MAX_INTEGER

if TYPE_CHECKING:
    from discrete.stages.affine import Counts


class MultiRacah(StagedFamily):
    """Tratnik's Racah polynomials on ``0 <= x_1 <= ... <= x_d <= N``.

    Put ``β_0 = c_1 - γ - 1``, ``β_k = c_1 + ... + c_k``, ``x_0 = 0``, ``x_{d+1} = N`` and
    ``m_k = ν_1 + ... + ν_{k-1}``. Then ``R_ν(x)`` is the product over k of

        ∏ (b)_n · 4F3(-n, n + 2m_k + β_{k+1} - β_0 - 1, m_k - x_k, m_k + x_k + β_k; b; 1)

    with ``n = ν_k`` and ``b = (2m_k + β_k - β_0, m_k + β_{k+1} + x_{k+1}, m_k - x_{k+1})``. It has
    total degree |ν| in the ``x_k (x_k + β_k)``. The d + 1 entries of c and γ must give
    ``β_0 < β_1 < ...``, with ``β_0 > -1`` or ``β_{d+1} < 1 - 2N``. The operator is Geronimo and
    Iliev's, with the eigenvalue ``-|ν| (|ν| - 1 + β_{d+1} - β_0)``.

    >>> MultiRacah([2, 1, 1], 0, 3).eigenvalue((1, 1), exact=True)
    -8
    """

    _examples = (
        ([2, 1, "3/2"], "1/3", 4),
        ([0, 1, 1], "-1/2", 4),
        ([2, "1/2", 1, 2], 0, 2),
        ([1, 2], 0, 5),
        ([-14, 1, "3/2"], 9, 3),
        ([-7, 1, "1/2"], 0, 3),
    )
    _beta: tuple[Exact, ...]

    def __init__(self, c: Sequence[Parameter], gamma: Parameter, N: Parameter) -> None:
        c, gamma, N = vector("c", c, number, 2), above("gamma", gamma, -1), size("N", N)
        if not any(holds(lambda gap: gap > 0, v) for v in (c[0] - gamma, 1 - 2 * N - sum(c))):
            raise ValueError(
                f"c[0] must be greater than gamma = {gamma}, or so low that c sums to less than "
                f"1 - 2N = {1 - 2 * N}, got {c[0]}"
            )
        for k in range(1, len(c)):
            above(f"c[{k}]", c[k])
        self._store(len(c) - 1, c=c, gamma=gamma, N=N)
        self._set(_beta=(c[0] - gamma - 1, *itertools.accumulate(c)))

    @property
    def _order(self) -> Sequence[int]:
        return range(self.dim)

    def _support(self) -> Lattice:
        return Staircase(self.dim, self.exact_parameters[-1])

    def _widest_support(self) -> Lattice:
        return Staircase(self.dim, MAX_INTEGER)

    def _degree_set(self) -> Lattice:
        return Simplex(self.dim, self.exact_parameters[-1])

    def _stage(self, j: int, nu: Counts, x: Counts) -> Stage:
        beta, m, top = self._beta, sum(nu[:j]), (*x, self.exact_parameters[-1])[j + 1]
        b1, b2 = 2 * m + beta[j + 1] - beta[0], m + beta[j + 2] + top
        return RacahStage(b1, b2, top - m, 2 * m + beta[j + 1], origin=m)

    def _weight(self, x: Counts) -> Term:
        beta, N = self._beta, self.exact_parameters[-1]
        weight = factorial(N) * rising(beta[0] + 1, N) / rising(beta[-1] - beta[0], N)
        for k, (low, high) in enumerate(itertools.pairwise([0, *x, N])):
            weight *= rising(beta[k + 1] - beta[k], high - low) / factorial(high - low)
            weight *= rising(beta[k + 1], high + low) / rising(beta[k] + 1, high + low)
            weight *= rising(beta[k] + 2 * low, 1) / rising(beta[k], 1)
        return weight / rising(beta[-1], N)

    def _norm(self, nu: Counts) -> Term:
        beta, N, total = self._beta, self.exact_parameters[-1], sum(nu)
        span = beta[-1] - beta[0]
        norm = product(rising(a, total) for a in (-N, beta[-1] + N, -N - beta[0], span + N))
        for k, n in enumerate(nu, start=1):
            start = 2 * sum(nu[: k - 1]) - beta[0]
            norm *= factorial(n) * rising(beta[k + 1] - beta[k], n) * rising(start + beta[k], n)
            norm *= rising(start + n + beta[k + 1] - 1, n)
        return norm / rising(span, 2 * total)

    def _commuting(self, k: int) -> DifferenceOperator:
        """Return the operator in the first d - k variables, with the next one in the place of N."""
        return racah_operator(self._beta, self.exact_parameters[-1], self.dim - k)

    def _commuting_eigenvalue(self, k: int, nu: Sequence[Exact]) -> Exact:
        total = sum(nu[: self.dim - k])
        return -total * (total - 1 + self._beta[-1 - k] - self._beta[0])
