"""Hahn polynomials on a simplex."""

from collections.abc import Sequence

from discrete.families.hahn.formulas import HahnFormulas
from discrete.family.chained.degrees import PolyhedronDegrees
from discrete.family.staged import StagedFamily
from discrete.parts.parameters import one_sign, size, vector
from operators import Lattice, Polyhedron, Simplex
from operators.core.inputs import is_whole
from operators.core.types import Parameter


class HahnSimplex(HahnFormulas):
    """Hahn polynomials for the Dirichlet-multinomial law ``∝ ∏ (σ_i + 1)_x_i / x_i!`` on a simplex.

    With ``M_j = N - x_1 - ... - x_{j-1} - ν_{j+1} - ... - ν_d`` and
    ``a_j = σ_{j+1} + ... + σ_{d+1} + 2 (ν_{j+1} + ... + ν_d) + d - j``,

        Q_ν(x) = (-1)^|ν| / (-N)_|ν| · ∏ (σ_j + 1)_ν_j / (a_j + 1)_ν_j
                                         · (-M_j)_ν_j Q_ν_j(x_j; σ_j, a_j, M_j)

    The operator turns type j into type i at the rate ``x_j (x_i + σ_i + 1)``, and the eigenvalue
    is ``-|ν| (|ν| + |σ| + d)``. The weight must have one sign: the d + 1 entries of σ are all -1
    or more, or each is below -N or a negative integer. An integer ``σ_i = -l_i - 1`` cuts the
    support to ``x_i <= l_i``, and leaves the degrees of `HahnPolyhedron`.

    >>> HahnSimplex([0, 0, 0], 3).polynomial((1, 0)).as_expr()
    x1/2 - 1/2
    >>> HahnSimplex([-2, "-9/2", "-11/2"], 3).support
    Polyhedron((1, 3, 3), 3)
    """

    _examples = (
        (["1/2", 1, 2], 6),
        ([0, "-1/2", "-1/2", 0], 3),
        (["-11/2", "-9/2", "-9/2"], 4),
        ([-3, "-11/2", "-13/2"], 5),
        (["-9/2", -2, -3], 4),
        ([1, -1, "1/2", -1], 3),
    )

    def __init__(self, sigma: Sequence[Parameter], N: Parameter) -> None:
        sigma, N = vector("sigma", sigma, least=2), size("N", N)
        one_sign("sigma", sigma, N)
        self._store(len(sigma) - 1, sigma=sigma, N=N)
        self._set(_sigma=sigma, _N=N, _total=N)

    def _bounds(self) -> tuple[int, ...]:
        """Return the most that each type can hold, with 2N for no bound."""
        none = 2 * self._N
        return tuple(int(-s - 1) if is_whole(s) and -none <= s < 0 else none for s in self._sigma)

    def _support(self) -> Lattice:
        if min(self._bounds()) >= self._N:
            return Simplex(self.dim, self._N)
        return Polyhedron([min(bound, self._N) for bound in self._bounds()], self._N)

    def _degree_set(self) -> Lattice:
        whole = isinstance(self.support, Simplex)
        return self.support if whole else PolyhedronDegrees(self._bounds(), self._N)

    def with_types_in_order(self, order: Sequence[int]) -> StagedFamily:
        return HahnSimplex([self._sigma[i] for i in order], self._N)
