"""Meixner polynomials in several variables."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from discrete.family.staged import StagedFamily
from discrete.parts.parameters import above, fraction, holds, vector
from discrete.parts.urns import Urn, negative_multinomial
from discrete.stages import MeixnerStage, Stage, Term, exchange, factorial, power, product, rising
from operators import DifferenceOperator, Lattice, Orthant
from operators.core.rational import Exact, total_of
from operators.core.types import Parameter

if TYPE_CHECKING:
    from discrete.stages.affine import Counts


class MultiMeixner(StagedFamily):
    """Meixner polynomials for the negative multinomial ``(1 - |c|)^s (s)_|x| ∏ c_i^x_i / x_i!``.

    With ``δ_j = s + x_1 + ... + x_{j-1} + ν_{j+1} + ... + ν_d``,

        M_ν(x) = ∏ (δ_j)_ν_j M_ν_j(x_j; δ_j, c_j / (1 - c_{j+1} - ... - c_d))

    for s > 0, c_i > 0 and |c| < 1. The eigenvalue is ``-|ν|``. For d > 1 the operator has
    negative coefficients, so it is no Markov generator.

    >>> MultiMeixner(2, ["1/4", "1/4"]).polynomial((0, 1)).as_expr()
    x1 - 3*x2 + 2
    """

    _examples = (("3/2", ["1/10", "1/8"]), (1, ["1/40", "1/50", "1/60"]), (2, ["1/3"]))

    def __init__(self, s: Parameter, c: Sequence[Parameter]) -> None:
        s, c = above("s", s), vector("c", c, fraction)
        if not holds(lambda total: total < 1, total_of(c)):
            raise ValueError(f"c must sum to less than 1, got sum {sum(c)}")
        self._store(len(c), s=s, c=c)

    def _support(self) -> Lattice:
        return Orthant(self.dim)

    def _stage(self, j: int, nu: Counts, x: Counts) -> Stage:
        s, c = self.exact_parameters
        return MeixnerStage(s + sum(x[:j]) + sum(nu[j + 1 :]), c[j] / (1 - sum(c[j + 1 :])))

    def _total_stage(self) -> Stage:
        s, c = self.exact_parameters
        return MeixnerStage(s, total_of(c))

    def _weight(self, x: Counts) -> Term:
        s, c = self.exact_parameters
        types = product(power(c[j], t) / factorial(t) for j, t in enumerate(x))
        return power(1 - sum(c), s) * rising(s, sum(x)) * types

    def _norm(self, nu: Counts) -> Term:
        s, c = self.exact_parameters
        odds = [(1 - sum(c[j:])) * (1 - sum(c[j + 1 :])) / c[j] for j in range(self.dim)]
        stages = product(factorial(n) * power(odds[j], n) for j, n in enumerate(nu))
        return rising(s, sum(nu)) * stages / power(1 - sum(c), sum(nu))

    def with_types_in_order(self, order: Sequence[int]) -> StagedFamily:
        s, c = self.exact_parameters
        return MultiMeixner(s, [c[i] for i in order])

    def _urn(self) -> Urn:
        return negative_multinomial(*self.exact_parameters)

    def _commuting(self, k: int) -> DifferenceOperator:
        """These are the Krawtchouk operators at ``N = -s`` and ``p = -c / (1 - |c|)``."""
        s, c = self.exact_parameters
        return exchange(self.dim, -s, lambda i, _: -(*c, -1)[i] / (1 - total_of(c)), k)

    def _commuting_eigenvalue(self, k: int, nu: Sequence[Exact]) -> Exact:
        _, c = self.exact_parameters
        return -total_of(nu[k:]) * (1 - sum(c[k:])) / (1 - sum(c))
