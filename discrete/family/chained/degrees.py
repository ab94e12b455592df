"""The degrees of the Hahn polynomials whose types hold a bounded number of units."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from operators import Polyhedron
from operators.core.types import Ints
from operators.lattices.shapes import IntervalLattice

_COUNTED = 2_000_000


class PolyhedronDegrees(IntervalLattice):
    """The ν with ``|ν| <= min(N, |l| - N)``, ``ν_j <= l_j`` and ``ν_j + 2|ν^{j+1}| <= |l^{j+1}|``.

    Here ``|ν^j| = ν_j + ν_{j+1} + ...``. A bound of 2N or more is as good as none.

    >>> PolyhedronDegrees((1, 2, 1), 2).points.tolist()
    [[0, 0], [0, 1], [1, 0], [1, 1]]
    """

    l: tuple[int, ...]
    N: int

    def __init__(self, l: tuple[int, ...], N: int) -> None:
        self._set(l=l, N=N, dim=len(l) - 1)

    def _arguments(self) -> tuple[object, ...]:
        return self.l, self.N

    def __str__(self) -> str:
        return (
            f"the set with |ν| <= {min(self.N, sum(self.l) - self.N)}, ν_j <= l_j and "
            f"ν_j + 2 (ν_j+1 + ... + ν_d) <= l_j+1 + ... + l_d+1, for l = {list(self.l)}"
        )

    @cached_property
    def size(self) -> float:
        """Count the degrees. Where they are too many to count, there is one for each point."""
        points = Polyhedron([min(bound, self.N) for bound in self.l], self.N).size
        return super().size if points * self.dim <= _COUNTED else points

    def interval(self, axis: int, before: np.ndarray, total: Ints) -> tuple[Ints, Ints]:
        later = [min(sum(self.l[j + 1 :]), 2 * self.N) for j in range(axis + 1)]
        high = min(self.N, sum(self.l) - self.N) - total
        high = np.minimum(high, min(self.l[axis], later[axis]))
        if axis:
            between = np.asarray(total)[:, None] - np.cumsum(before, axis=1)
            high = np.minimum(high, (later[:axis] - before - 2 * between).min(axis=1) // 2)
        return 0, high
