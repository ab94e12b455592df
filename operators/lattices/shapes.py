"""Lattices in which each coordinate runs over an interval set by the coordinates before it."""

from __future__ import annotations

import math
from abc import abstractmethod
from collections import Counter
from functools import cached_property
from typing import Any

import numpy as np

from operators.core.inputs import as_integer, as_list
from operators.core.types import Ints, Numbers
from operators.lattices.base import Lattice
from operators.lattices.rows import runs
from operators.limits import MAX_DIMENSION, MAX_INTEGER, MAX_POLYHEDRON_TERMS, require_size


class IntervalLattice(Lattice):
    """A subclass states `interval`; listing, membership and look-up follow from it.

    The points form a tree with one level for each axis, so a look-up is one gather a level.
    """

    @abstractmethod
    def interval(self, axis: int, before: np.ndarray, total: Ints) -> tuple[Ints, Ints]:
        """Return the least and greatest ``x[axis]``, given the earlier columns and their sum."""

    def _branches(self, axis: int, before: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        low, high = self.interval(axis, before, before.sum(axis=1))
        low = np.broadcast_to(low, len(before))
        return low, np.maximum(high - low + 1, 0)

    def _grow(self, before: np.ndarray, low: np.ndarray, counts: np.ndarray) -> np.ndarray:
        self._require_listable(counts.sum(dtype=np.float64))
        _, owner, place = runs(counts)
        return np.column_stack([np.repeat(before, counts, axis=0), low[owner] + place])

    @cached_property
    def _tree(self) -> tuple[list[np.ndarray], np.ndarray, np.ndarray, np.ndarray]:
        """Each level's offsets, then the last level's prefixes, least values and counts."""
        before = np.zeros((1, 0), dtype=np.int64)
        offsets = []
        for axis in range(self.dim):
            low, counts = self._branches(axis, before)
            offsets.append(np.cumsum(counts) - counts - low)
            if axis < self.dim - 1:
                before = self._grow(before, low, counts)
        return offsets, before, low, counts

    @property
    def size(self) -> float:
        return sum(self._tree[3].tolist())

    def _enumerate(self) -> np.ndarray:
        return self._grow(*self._tree[1:])

    def contains_rows(self, points: np.ndarray) -> np.ndarray:
        inside, total = np.ones(len(points), dtype=bool), np.zeros(len(points), dtype=np.int64)
        for axis, column in enumerate(points.T):
            low, high = self.interval(axis, points[:, :axis], total)
            inside &= (low <= column) & (column <= high)
            total += column
        return inside

    def position(self, points: np.ndarray) -> np.ndarray:
        len(self)  # refuses a size that would overflow the index
        node: Any = 0
        for offsets, column in zip(self._tree[0], points.T, strict=True):
            node = offsets[node] + column
        return node

    def up_to_total(self, total: int) -> Lattice:
        return Truncated(self, total)


class Truncated(IntervalLattice):
    """The part of a lattice with ``|x| <= total``, made by `Lattice.truncate`."""

    whole: IntervalLattice
    total: int

    def __init__(self, whole: IntervalLattice, total: int) -> None:
        self._set(whole=whole, total=total, dim=whole.dim)

    def _arguments(self) -> tuple[object, ...]:
        return self.whole, self.total

    def __reduce__(self) -> tuple[object, ...]:
        return Lattice.truncate, (self.whole, self.total)

    def __repr__(self) -> str:
        return f"{self.whole!r}.truncate({self.total})"

    def interval(self, axis: int, before: np.ndarray, total: Ints) -> tuple[Ints, Ints]:
        low, high = self.whole.interval(axis, before, total)
        return low, np.minimum(high, self.total - total)

    def upper_bound(self, axis: int) -> float:
        return min(self.whole.upper_bound(axis), self.total)

    def up_to_total(self, total: int) -> Lattice:
        return Truncated(self.whole, min(total, self.total))


def _dimension(d: int) -> int:
    return as_integer("d", d, 1, MAX_DIMENSION)


def _bounds(l: Numbers) -> tuple[int, ...]:
    bounds = as_list("l", l)
    require_size(len(bounds), MAX_DIMENSION, "entries of l", "use fewer variables")
    return tuple(as_integer(f"l[{i}]", bound) for i, bound in enumerate(bounds))


class _Triangular(IntervalLattice):
    """A lattice of ``C(N + d, d)`` points."""

    N: int

    def __init__(self, d: int, N: int) -> None:
        self._set(dim=_dimension(d), N=as_integer("N", N))

    def _arguments(self) -> tuple[object, ...]:
        return self.dim, self.N

    def upper_bound(self, axis: int) -> float:
        return self.N

    @property
    def size(self) -> int:
        return math.comb(self.N + self.dim, self.dim)


class Simplex(_Triangular):
    """The points with ``x_i >= 0`` and ``x_1 + ... + x_d <= N``.

    >>> Simplex(2, 1).points.tolist()
    [[0, 0], [0, 1], [1, 0]]
    """

    def interval(self, axis: int, before: np.ndarray, total: Ints) -> tuple[Ints, Ints]:
        return 0, self.N - total

    def up_to_total(self, total: int) -> Lattice:
        return Simplex(self.dim, min(total, self.N))


class Staircase(_Triangular):
    """The points with ``0 <= x_1 <= ... <= x_d <= N``.

    >>> Staircase(2, 1).points.tolist()
    [[0, 0], [0, 1], [1, 1]]
    """

    def interval(self, axis: int, before: np.ndarray, total: Ints) -> tuple[Ints, Ints]:
        return before[:, -1] if axis else 0, self.N


class Box(IntervalLattice):
    """The points with ``0 <= x_i <= l_i``.

    >>> len(Box([2, 3]))
    12
    """

    l: tuple[int, ...]

    def __init__(self, l: Numbers) -> None:
        bounds = _bounds(l)
        self._set(l=bounds, dim=len(bounds))

    def _arguments(self) -> tuple[object, ...]:
        return (self.l,)

    def __repr__(self) -> str:
        return f"Box({list(self.l)})"

    def upper_bound(self, axis: int) -> float:
        return self.l[axis]

    @property
    def size(self) -> int:
        return math.prod(bound + 1 for bound in self.l)

    def interval(self, axis: int, before: np.ndarray, total: Ints) -> tuple[Ints, Ints]:
        return 0, self.l[axis]

    def position(self, points: np.ndarray) -> np.ndarray:
        len(self)  # refuses a size that would overflow the index
        position = np.zeros(len(points), dtype=np.int64)
        for bound, column in zip(self.l, points.T, strict=True):
            position = position * (bound + 1) + column
        return position

    def up_to_total(self, total: int) -> Lattice:
        if total >= sum(self.l):
            return self
        return Box([total]) if self.dim == 1 else Truncated(self, total)

    def _join(self, other: Lattice) -> Lattice | None:
        return Box(self.l + other.l) if isinstance(other, Box) else None


class Polyhedron(IntervalLattice):
    """The points with ``0 <= x_i <= l_i`` for d + 1 bounds, where ``x_{d+1} = N - |x|``.

    >>> Polyhedron([1, 2, 1], 3).points.tolist()
    [[0, 2], [1, 1], [1, 2]]
    """

    l: tuple[int, ...]
    N: int

    def __init__(self, l: Numbers, N: int) -> None:
        bounds = _bounds(l)
        if len(bounds) < 2:
            raise ValueError(f"l must have d + 1 >= 2 bounds, got {list(bounds)}")
        total = as_integer("N", N, 0, min(sum(bounds), MAX_INTEGER))
        self._set(l=bounds, N=total, dim=len(bounds) - 1)

    def _arguments(self) -> tuple[object, ...]:
        return self.l, self.N

    def upper_bound(self, axis: int) -> float:
        return self.N

    @cached_property
    def size(self) -> int:
        """Count by inclusion and exclusion over the bounds that are broken."""
        signs = Counter({0: 1})
        for bound in self.l:
            for excess, sign in list(signs.items()):
                if excess + bound < self.N:
                    signs[excess + bound + 1] -= sign
            require_size(
                len(signs),
                MAX_POLYHEDRON_TERMS,
                "terms in the size of a polyhedron",
                "use a smaller N",
            )
        return sum(s * math.comb(self.N - e + self.dim, self.dim) for e, s in signs.items())

    def interval(self, axis: int, before: np.ndarray, total: Ints) -> tuple[Ints, Ints]:
        left = self.N - total
        return np.maximum(left - sum(self.l[axis + 1 :]), 0), np.minimum(left, self.l[axis])


class Orthant(IntervalLattice):
    """All points with ``x_i >= 0``. It is infinite: `truncate` gives a simplex.

    >>> (3, 10**9) in Orthant(2), Orthant(2).truncate(5)
    (True, Simplex(2, 5))
    """

    def __init__(self, d: int) -> None:
        self._set(dim=_dimension(d))

    def _arguments(self) -> tuple[object, ...]:
        return (self.dim,)

    @property
    def size(self) -> float:
        return math.inf

    def interval(self, axis: int, before: np.ndarray, total: Ints) -> tuple[Ints, Ints]:
        return 0, MAX_INTEGER

    def up_to_total(self, total: int) -> Lattice:
        return Simplex(self.dim, total)

    def _join(self, other: Lattice) -> Lattice | None:
        return Orthant(self.dim + other.dim) if isinstance(other, Orthant) else None
