"""Hahn polynomials on a polyhedron."""

from collections.abc import Sequence

from flint import fmpq

from discrete.families.hahn.formulas import HahnFormulas
from discrete.family.chained.degrees import PolyhedronDegrees
from discrete.parts.parameters import holds, size, vector
from operators import Lattice, Polyhedron
from operators.core.types import Parameter


class HahnPolyhedron(HahnFormulas):
    """Hahn polynomials for the multivariate hypergeometric law ``∏ C(l_i, x_i) / C(|l|, N)``.

    There are d + 1 bounds ``x_i <= l_i``, with ``x_{d+1} = N - |x|`` and ``N <= |l|``. The
    polynomials are those of `HahnSimplex` at ``σ_i = -l_i - 1``, for the degrees with

        |ν| <= min(N, |l| - N),   ν_j <= l_j,   ν_j + 2 Σ_{i>j} ν_i <= Σ_{i>j} l_i

    The eigenvalue is ``-|ν| (|ν| - |l| - 1)``. Minus the operator is the generator that swaps
    type j for type i at the rate ``x_j (l_i - x_i)``.

    >>> family = HahnPolyhedron([1, 2, 1], 2)
    >>> family.indices().tolist(), family.weight((1, 1), exact=True)
    ([[0, 0], [0, 1], [1, 0], [1, 1]], 1/3)
    """

    _examples = (([3, 4, 2], 5), ([2, 2, 2], 3), ([1, 3, 0, 2], 4), ([5, 3], 6), ([1, 2, 1], 4))

    def __init__(self, l: Sequence[Parameter], N: Parameter) -> None:
        l, N = vector("l", l, size, least=2), size("N", N)
        if not holds(lambda spare: spare >= 0, sum(l) - N):
            raise ValueError(f"N must be at most the sum of l, which is {sum(l)}, got {N}")
        self._store(len(l) - 1, l=l, N=N)
        self._set(_sigma=tuple(fmpq(-1) - bound for bound in l), _N=N, _total=N)

    def _support(self) -> Lattice:
        return Polyhedron(*self.exact_parameters)

    def _degree_set(self) -> Lattice:
        return PolyhedronDegrees(*self.exact_parameters)

    def with_types_in_order(self, order: Sequence[int]) -> HahnFormulas:
        l, N = self.exact_parameters
        return HahnPolyhedron([l[i] for i in order], N)
