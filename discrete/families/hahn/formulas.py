"""The formulas that the simplex, the polyhedron and the orthant share."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from discrete.family.chained.stages import Stages
from discrete.family.staged import StagedFamily
from discrete.parts.urns import Urn, dirichlet_multinomial
from discrete.stages import HahnStage, Stage, Term, exchange, factorial, power, product, rising
from operators import DifferenceOperator, Lattice, Orthant
from operators.core.coordinates import nudge
from operators.core.rational import Exact, Scalar, total_of

if TYPE_CHECKING:
    from discrete.stages.affine import Counts, Quantity


class HahnFormulas(StagedFamily):
    """The formulas of `HahnSimplex`. A subclass sets the d + 1 entries of σ, and N."""

    _sigma: tuple[Any, ...]
    _N: Any
    _hahn_stage: type[HahnStage] = HahnStage

    def later_weight(self, j: int, nu: Counts) -> Quantity:
        """Return ``a_j``, the second parameter of stage j."""
        sigma = self._sigma
        return sum(sigma[j + 1 :]) + 2 * sum(nu[j + 1 :]) + self.dim - j - 1

    def _stage(self, j: int, nu: Counts, x: Counts) -> Stage:
        sigma, N = self._sigma, self._N
        return self._hahn_stage(
            sigma[j], self.later_weight(j, nu), N - sum(x[:j]) - sum(nu[j + 1 :])
        )

    def _prefactor(self, nu: Counts) -> Term:
        N = self._N
        stages = product(rising(self.later_weight(j, nu) + 1, n) for j, n in enumerate(nu))
        return power(-1, sum(nu)) / (rising(-N, sum(nu)) * stages)

    def _at_zero(self, nu: Counts) -> Term:
        """Return ``Q_ν(0)``."""
        ratios = (
            rising(self._sigma[j] + 1, n) / rising(self.later_weight(j, nu) + 1, n)
            for j, n in enumerate(nu)
        )
        return power(-1, sum(nu)) * product(ratios)

    def _nudged(self) -> Stages:
        return _Moved(tuple(s + nudge() for s in self._sigma), self._N).stages

    def _weight(self, x: Counts) -> Term:
        sigma, N = self._sigma, self._N
        ways = rising(N - sum(x) + 1, sum(x)) / product(map(factorial, x))
        types = product(rising(s + 1, t) for s, t in zip(sigma, [*x, N - sum(x)], strict=True))
        return ways * types / rising(sum(sigma) + self.dim + 1, N)

    def _norm(self, nu: Counts) -> Term:
        sigma, N = self._sigma, self._N
        total, S = sum(nu), sum(sigma) + self.dim + 1
        norm = power(-1, total) * rising(S + N, total) / (rising(-N, total) * rising(S, 2 * total))
        for j, n in enumerate(nu):
            a = self.later_weight(j, nu)
            norm *= rising(sigma[j] + a + n + 1, n) * rising(sigma[j] + 1, n) * factorial(n)
            norm /= rising(a + 1, n)
        return norm

    def _urn(self) -> Urn:
        return dirichlet_multinomial([s + 1 for s in self._sigma], self._N)

    def _commuting(self, k: int) -> DifferenceOperator:
        sigma, N = self._sigma, self._N
        return exchange(self.dim, N, lambda i, count: count + sigma[i] + 1, k)

    def _commuting_eigenvalue(self, k: int, nu: Sequence[Exact]) -> Exact:
        sigma = self._sigma
        return -total_of(nu[k:]) * (sum(nu[k:]) + sum(sigma[k:]) + self.dim - k)


class _Moved(HahnFormulas):
    """The formulas at parameters for which there may be no family."""

    def __init__(self, sigma: tuple[Exact, ...], N: Scalar) -> None:
        self._set(dim=len(sigma) - 1, _sigma=sigma, _N=N)

    def _support(self) -> Lattice:
        return Orthant(self.dim)
