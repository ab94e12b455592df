"""Hahn polynomials on the orthant."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

import numpy as np

from discrete.families.hahn.formulas import HahnFormulas
from discrete.family.chained.basis import StagedBasis
from discrete.family.chained.heavy_tails import power_reach
from discrete.family.chained.measure import StagedMeasure
from discrete.family.chained.stages import Stages
from discrete.parts.measure import Origin
from discrete.parts.parameters import above, holds, number, vector
from discrete.stages import Term, factorial, product, rising
from discrete.stages.series import UnboundedHahnStage
from operators import Lattice, Orthant, Simplex
from operators.core.inputs import is_symbolic, is_whole, numerical
from operators.core.rational import Exact, rational_of
from operators.core.types import Parameter
from operators.lattices import point_text
from operators.limits import MAX_EXACT, MAX_INTEGER, require_size

if TYPE_CHECKING:
    from discrete.stages.affine import Counts


class HeavyTailedMeasure(StagedMeasure):
    """A weight that falls as a power: it has the moments of order below ``kappa``."""

    def __init__(
        self, source: Origin, stages: Stages, kappa: Exact, of_total: Callable[[], Stages]
    ) -> None:
        super().__init__(source, stages, None, False)
        self.kappa, self._of_total = kappa, of_total

    def diverges(self, what: str, order: str) -> ValueError:
        return ValueError(
            f"{what}: the weight of {self.source!r} falls as a power of |x|, so the sum is finite "
            f"only if {order} is below gamma - beta - |sigma| - d = {self.kappa}"
        )

    def moment(self, powers: tuple[int, ...]) -> Exact:
        if not holds(lambda kappa: sum(powers) < kappa, self.kappa):
            raise self.diverges(f"there is no moment of order {sum(powers)}", "the order")
        return super().moment(powers)

    def reach(self, max_degree: int) -> Lattice:
        n = min(max_degree, int(rational_of(self.kappa / 2).ceil()) - 1)
        return Simplex(self.dim, power_reach(self._of_total(), n, self.kappa - 2 * n))


class HeavyTailedBasis(StagedBasis):
    measure: HeavyTailedMeasure

    def refuse_degree(self, nu: np.ndarray) -> None:
        if (nu >= 0).all():
            raise self.measure.diverges(f"nu = {point_text(nu)} has no norm", "2 |nu|")
        super().refuse_degree(nu)

    def frame(
        self, max_degree: int | None, lattice: Lattice | None
    ) -> tuple[int | None, Lattice, int]:
        top, chosen, rows = super().frame(max_degree, lattice)
        if lattice is None:
            what = (
                "values that hold these degrees to rounding, under a weight that falls as a power"
            )
            way_round = "pass lattice=family.support.truncate(total), or a lower max_degree"
            require_size(rows * chosen.size, MAX_EXACT, what, way_round)
        return top, chosen, rows


class HahnOrthant(HahnFormulas):
    """Hahn polynomials for the law ``∝ (β + 1)_|x| / (γ + 1)_|x| · ∏ (σ_i + 1)_x_i / x_i!``.

    They are those of `HahnSimplex` with ``σ_{d+1} = β - γ`` and ``N = -β - 1``. The d entries of σ,
    and β, are above -1. The law of |x| falls as the power ``-κ - 1``, with
    ``κ = γ - β - |σ| - d > 0``, so only the degrees with ``2|ν| < κ`` have a norm. Others are
    refused. The eigenvalue is ``-|ν| (|ν| - κ)``.

    >>> family = HahnOrthant([0, 1], 1, 9)
    >>> len(family.indices()), family.weight((0, 0), exact=True)
    (6, 5/12)
    """

    _examples = (
        (["1/2", "3/2"], 1, 60),
        ([0, "1/3"], "1/2", "71/2"),
        ([0], 0, 5),
        ([0, 1, 0], 2, 9),
    )
    _hahn_stage = UnboundedHahnStage
    _compiles = False
    _kappa: Exact

    def __init__(self, sigma: Sequence[Parameter], beta: Parameter, gamma: Parameter) -> None:
        sigma = vector("sigma", sigma, lambda name, value: above(name, value, -1))
        beta, gamma = above("beta", beta, -1), number("gamma", gamma)
        least = beta + sum(sigma) + len(sigma)
        if not holds(lambda kappa: kappa > 0, gamma - least):
            raise ValueError(
                f"gamma must be greater than beta + |sigma| + d = {least}, so that the weight has "
                f"a finite sum, got {gamma}"
            )
        self._store(len(sigma), sigma=sigma, beta=beta, gamma=gamma)
        self._set(_sigma=(*sigma, beta - gamma), _N=-beta - 1, _kappa=gamma - least)

    def _support(self) -> Lattice:
        return Orthant(self.dim)

    def _degree_set(self) -> Lattice:
        if is_symbolic(self._kappa):
            return Orthant(self.dim)
        return Simplex(self.dim, min(int((numerical(self._kappa) / 2).ceil()) - 1, MAX_INTEGER))

    def _weight(self, x: Counts) -> Term:
        (sigma, beta, gamma), kappa = self.exact_parameters, self._kappa
        types = product(rising(s + 1, t) / factorial(t) for s, t in zip(sigma, x, strict=True))
        # Gauss's sum is symmetric in these two, and a product if either is whole.
        a, b = sorted([sum(sigma) + self.dim, beta + 1], key=lambda v: not is_whole(v))
        mass = rising(kappa + b, a) / rising(kappa, a)
        return types * rising(beta + 1, sum(x)) / (rising(gamma + 1, sum(x)) * mass)

    def with_types_in_order(self, order: Sequence[int]) -> HahnFormulas:
        sigma, beta, gamma = self.exact_parameters
        return HahnOrthant([sigma[i] for i in order], beta, gamma)

    def _make_measure(self) -> HeavyTailedMeasure:
        sigma, beta, gamma = self.exact_parameters

        def of_total() -> Stages:
            return HahnOrthant([sum(sigma) + self.dim - 1], beta, gamma).stages

        return HeavyTailedMeasure(self, self.stages, self._kappa, of_total)

    def _make_basis(self) -> HeavyTailedBasis:
        return HeavyTailedBasis(self, self.stages)
