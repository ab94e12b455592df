"""Finite sets of real points, and of degrees that are found as they are needed."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from operators import Lattice, PointSet
from operators.core.inputs import as_float_array, whole_entries
from operators.lattices.rows import match_rows


class RealPoints(Lattice):
    """Distinct points in floats, in lexicographic order, with the methods of a lattice."""

    _points: np.ndarray
    has_real_points = True

    def __init__(self, points: np.ndarray) -> None:
        rows = np.unique(as_float_array("points", points) + 0.0, axis=0)
        self._set(dim=rows.shape[1], _points=rows)

    def _arguments(self) -> tuple[object, ...]:
        return self.dim, self._points.tobytes()

    def __reduce__(self) -> tuple[object, ...]:
        return RealPoints, (self._points,)

    def __repr__(self) -> str:
        return f"RealPoints({self._points.tolist()})"

    def __str__(self) -> str:
        return f"a set of {self.size:,} points"

    @property
    def size(self) -> int:
        return len(self._points)

    def _enumerate(self) -> np.ndarray:
        return self._points

    def position(self, points: np.ndarray) -> np.ndarray:
        return match_rows(points + 0.0, self._points)

    def contains_rows(self, points: np.ndarray) -> np.ndarray:
        return self.position(points) >= 0

    def up_to_total(self, total: int) -> Lattice:
        return RealPoints(self._points[self._points.sum(axis=1) <= total])


def point_set(points: np.ndarray) -> Lattice:
    """Return ``(m, d)`` floats as a `PointSet` if they are all whole."""
    return PointSet(points) if whole_entries(points).all() else RealPoints(points)


class FoundDegrees(Lattice):
    """``size`` degrees, of which ``up_to(n)`` lists those with ``|ν| <= n``."""

    _size: int
    _up_to: Callable[[int], np.ndarray]

    def __init__(self, dim: int, size: int, up_to: Callable[[int], np.ndarray]) -> None:
        self._set(dim=dim, _size=size, _up_to=up_to)

    def _arguments(self) -> tuple[object, ...]:
        return self.dim, self._size, self._up_to

    def __repr__(self) -> str:
        return f"the {self._size:,} standard monomials of its points, which indices() lists"

    @property
    def size(self) -> int:
        return self._size

    def _enumerate(self) -> np.ndarray:
        return self.up_to_total(self._size).points

    def up_to_total(self, total: int) -> Lattice:
        return PointSet(self._up_to(min(total, self._size)))

    def contains_rows(self, points: np.ndarray) -> np.ndarray:
        totals = points.sum(axis=1)
        highest = totals[(points >= 0).all(axis=1) & (totals < self._size)].max(initial=0)
        return match_rows(points, self._up_to(int(highest))) >= 0

    def position(self, points: np.ndarray) -> np.ndarray:
        return match_rows(points, self.points)
