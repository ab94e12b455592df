"""Hahn polynomials on a box."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from discrete.family.staged import StagedFamily
from discrete.parts.parameters import holds, number, size, vector
from discrete.parts.urns import Urn, dirichlet_multinomial
from discrete.stages import HahnStage, Stage, Term, exchange, factorial, power, product, rising
from operators import Box, DifferenceOperator, Lattice
from operators.core.rational import Exact
from operators.core.types import Parameter

if TYPE_CHECKING:
    from discrete.stages.affine import Counts


class HahnParallelepiped(StagedFamily):
    """Hahn polynomials for the law ``∝ (β + 1)_|x| (r)_{|l|-|x|} ∏ C(l_i, x_i)`` on ``x_i <= l_i``.

    With ``m_j = ν_{j+1} + ... + ν_d``, ``a_j = β + m_j + x_1 + ... + x_{j-1}`` and
    ``b_j = r - 1 + m_j + (l_1 - x_1) + ... + (l_{j-1} - x_{j-1})``,

        φ_ν(x) = ∏ (a_j + 1)_ν_j Q_ν_j(x_j; a_j, b_j, l_j)

    for β > -1 and r > 0, or β < -|l| and r < 1 - |l|. The eigenvalue is ``-|ν| (|ν| + β + r)``.

    >>> HahnParallelepiped(0, 1, [2, 2]).polynomial((1, 0)).as_expr()
    1 - x1
    """

    _examples = (("1/2", 2, [2, 3]), (-7, "-13/2", [2, 3]), ("-1/2", "1/2", [2, 0, 2]))

    def __init__(self, beta: Parameter, r: Parameter, l: Sequence[Parameter]) -> None:
        beta, r, l = number("beta", beta), number("r", r), vector("l", l, size)
        shifted = (beta + 1, r)
        if not all(holds(lambda v: v > 0, v) for v in shifted) and not all(
            holds(lambda v: v < 1, v + sum(l)) for v in shifted
        ):
            raise ValueError(
                f"beta and r must have beta > -1 and r > 0, or beta < {-sum(l)} and "
                f"r < {1 - sum(l)}, got beta = {beta} and r = {r}"
            )
        self._store(len(l), beta=beta, r=r, l=l)

    def _support(self) -> Lattice:
        return Box(self.exact_parameters[-1])

    def _stage(self, j: int, nu: Counts, x: Counts) -> Stage:
        beta, r, l = self.exact_parameters
        m = sum(nu[j + 1 :])
        return HahnStage(beta + m + sum(x[:j]), r - 1 + m + sum(l[:j]) - sum(x[:j]), l[j])

    def _prefactor(self, nu: Counts) -> Term:
        _, _, l = self.exact_parameters
        return Term() / product(rising(-l[j], n) for j, n in enumerate(nu))

    def _weight(self, x: Counts) -> Term:
        beta, r, l = self.exact_parameters
        ways = product(rising(l[j] - t + 1, t) / factorial(t) for j, t in enumerate(x))
        urn = rising(beta + 1, sum(x)) * rising(r, sum(l) - sum(x)) / rising(beta + 1 + r, sum(l))
        return ways * urn

    def _norm(self, nu: Counts) -> Term:
        beta, r, l = self.exact_parameters
        norm = power(-1, sum(nu)) * rising(beta + 1, sum(nu)) * rising(r, sum(nu))
        for j, n in enumerate(nu):
            b, m = beta + r + sum(l[:j]), sum(nu[j + 1 :])
            norm *= factorial(n) * rising(b + 2 * m + n, n) * rising(b + l[j] + 1, 2 * m + n)
            norm /= rising(-l[j], n) * rising(b + 1, 2 * m + 2 * n)
        return norm

    def with_types_in_order(self, order: Sequence[int]) -> StagedFamily:
        beta, r, l = self.exact_parameters
        return HahnParallelepiped(beta, r, [l[i] for i in order])

    def _offsets(self) -> list[Any]:
        """Return σ + 1 of the simplex family with ``N = -β - 1`` that has this weight."""
        beta, r, l = self.exact_parameters
        return [*(-bound for bound in l), beta + sum(l) + r + 1]

    def _urn(self) -> Urn:
        return dirichlet_multinomial(self._offsets(), -self.exact_parameters[0] - 1)

    def _commuting(self, k: int) -> DifferenceOperator:
        beta, offsets = self.exact_parameters[0], self._offsets()
        return exchange(self.dim, -beta - 1, lambda i, count: count + offsets[i], k)

    def _commuting_eigenvalue(self, k: int, nu: Sequence[Exact]) -> Exact:
        beta, r, l = self.exact_parameters
        return -sum(nu[k:]) * (sum(nu[k:]) + beta + r + sum(l[:k]))
