"""What every lattice offers, and the lattices that are built from others."""

from __future__ import annotations

import math
import operator
from abc import abstractmethod
from collections.abc import Iterator
from functools import cached_property, reduce
from typing import TYPE_CHECKING

import numpy as np

from operators.core.immutable import Immutable
from operators.core.inputs import (
    as_array,
    as_float_array,
    as_integer,
    as_integer_array,
    whole_entries,
)
from operators.core.types import Ints, Numbers
from operators.lattices.rows import group_rows, match_rows
from operators.limits import MAX_COORDINATES, require_size

if TYPE_CHECKING:
    from numpy.typing import ArrayLike


def point_text(point: ArrayLike) -> str:
    """Write a point or a degree as ``(1, 2)``, or as ``1`` in one variable."""
    entries = [str(entry) for entry in np.ravel(point).tolist()]
    return entries[0] if len(entries) == 1 else f"({', '.join(entries)})"


class Lattice(Immutable):
    """A set of integer points in ``dim`` dimensions, in lexicographic order.

    That order is the order of every vector on the lattice. Methods take points of shape
    ``(..., dim)``, and in one dimension also plain numbers and vectors.

    A subclass gives `size`, `_enumerate`, `contains_rows`, `position` and `up_to_total`.

    >>> from operators import Simplex
    >>> triangle = Simplex(2, 2)
    >>> len(triangle), triangle.index([[0, 2], [1, 1]]), (2, 1) in triangle
    (6, array([2, 4]), False)
    """

    dim: int

    has_real_points = False
    """True if the points need not be whole. The hooks then get floats as well as ints."""

    @property
    @abstractmethod
    def size(self) -> float:
        """The number of points: an int of any size, or ``math.inf``."""

    @abstractmethod
    def _enumerate(self) -> np.ndarray: ...

    @abstractmethod
    def contains_rows(self, points: np.ndarray) -> np.ndarray:
        """Mark the rows of an ``(m, dim)`` int array that are points of the lattice."""

    @abstractmethod
    def position(self, points: np.ndarray) -> np.ndarray:
        """Return the index of each row. All of them are points of the lattice."""

    @abstractmethod
    def up_to_total(self, total: int) -> Lattice: ...

    def lowest_total(self) -> int:
        """Return a lower bound on the sum of a point's coordinates."""
        return 0

    def _join(self, other: Lattice) -> Lattice | None:
        """Return ``self * other`` if it is a lattice of a simpler kind than a product."""
        return None

    def upper_bound(self, axis: int) -> float:
        """Return a bound on the coordinate ``x[axis]``, which is ``math.inf`` if it has none."""
        return int(self.points[:, axis].max(initial=0)) if self.is_finite else math.inf

    @property
    def is_finite(self) -> bool:
        """Whether the lattice has finitely many points."""
        return self.size < math.inf

    def require_finite(self) -> None:
        if not self.is_finite:
            raise ValueError(f"{self!r} is infinite: take a finite part with .truncate(total)")

    def _require_listable(self, count: float) -> None:
        if count > (limit := MAX_COORDINATES // self.dim):
            require_size(count, limit, f"points of {self!r}", "take a part with .truncate(total)")

    @cached_property
    def points(self) -> np.ndarray:
        """All points as a read-only ``(m, dim)`` int array, in lexicographic order."""
        self.require_finite()
        self._require_listable(self.size)
        points = self._enumerate()
        points.flags.writeable = False
        return points

    def _shaped(self, x: np.ndarray) -> np.ndarray:
        if self.dim == 1 and (x.ndim < 2 or x.shape[-1] != 1):
            return x[..., None]
        if x.ndim == 0 or x.shape[-1] != self.dim:
            raise ValueError(f"x must have shape (..., {self.dim}) on {self}, got {x.shape}")
        return x

    def _read(self, x: Numbers) -> np.ndarray:
        if not (isinstance(x, np.ndarray) and x.dtype == np.int64):
            x = (as_float_array if self.has_real_points else as_integer_array)("x", x)
        return self._shaped(x)

    def locate(self, points: Numbers) -> np.ndarray:
        """Return the index of each row of ``(m, dim)`` points, or -1 outside."""
        self.require_finite()
        if (points := self._read(points)).ndim != 2:
            raise ValueError(f"points must have shape (m, {self.dim}), got {points.shape}")
        inside = self.contains_rows(points)
        if inside.all():
            return self.position(points)
        position = np.full(len(points), -1)
        position[inside] = self.position(np.compress(inside, points, axis=0))
        return position

    def index(self, x: Numbers) -> Ints:
        """Return ``k`` with ``points[k] == x``: an int, or an array of shape ``x.shape[:-1]``."""
        x = self._read(x)
        rows = x.reshape(-1, self.dim)
        position = self.locate(rows)
        if (position < 0).any():
            raise ValueError(f"x = {point_text(rows[position.argmin()])} is not in {self}")
        return position.reshape(x.shape[:-1]) if x.ndim > 1 else int(position[0])

    def contains(self, x: Numbers) -> np.ndarray:
        """Mark the points that are in the lattice, in an array of shape ``x.shape[:-1]``."""
        x = as_array("x", x)
        x = self._shaped(as_float_array("x", x) if x.dtype == object else x)
        rows = x.reshape(-1, self.dim)
        if self.has_real_points:
            return self.contains_rows(rows.astype(np.float64)).reshape(x.shape[:-1])
        whole = whole_entries(rows)
        inside = self.contains_rows(np.where(whole, rows, 0).astype(np.int64)) & whole.all(axis=1)
        return inside.reshape(x.shape[:-1])

    def truncate(self, total: int) -> Lattice:
        """Return the finite part with ``x_1 + ... + x_d <= total``."""
        return self.up_to_total(as_integer("total", total))

    def __contains__(self, x: ArrayLike) -> bool:
        return np.size(x) == self.dim and bool(self.contains(x).all())

    def __len__(self) -> int:
        self.require_finite()
        require_size(self.size, 2**63 - 1, "the length of a lattice", "use .size")
        return int(self.size)

    def __bool__(self) -> bool:
        return self.size > 0

    def __iter__(self) -> Iterator[tuple[int, ...]]:
        return map(tuple, self.points.tolist())

    def __mul__(self, other: Lattice) -> Lattice:
        if not isinstance(other, Lattice):
            return NotImplemented
        factors: list[Lattice] = []
        for side in (self, other):
            for factor in side.factors if isinstance(side, ProductLattice) else [side]:
                joined = factors[-1]._join(factor) if factors else None
                factors = [*factors, factor] if joined is None else [*factors[:-1], joined]
        return ProductLattice(*factors) if len(factors) > 1 else factors[0]


class PointSet(Lattice):
    """Any finite set of integer points, given as ``(m, d)``, or as ``(m,)`` in one dimension.

    The points are sorted, and repeated ones count once.

    >>> PointSet([[1, 0], [0, 5], [1, 0]]).points.tolist()
    [[0, 5], [1, 0]]
    """

    _points: np.ndarray

    def __init__(self, points: Numbers) -> None:
        rows = as_integer_array("points", points)
        rows = rows[:, None] if rows.ndim == 1 and len(rows) else rows
        if rows.ndim != 2 or rows.shape[1] == 0:
            raise ValueError(f"points must have shape (m, d) with d >= 1, got {rows.shape}")
        self._set(dim=rows.shape[1], _points=rows[group_rows(rows)[0]])

    def _arguments(self) -> tuple[object, ...]:
        return self.dim, self._points.tobytes()

    def __repr__(self) -> str:
        return f"PointSet({self._points.tolist()})"

    def __str__(self) -> str:
        return repr(self) if self.size <= 12 else f"a PointSet of {self.size:,} points"

    def __reduce__(self) -> tuple[object, ...]:
        return PointSet, (self._points,)

    @property
    def size(self) -> int:
        return len(self._points)

    def _require_listable(self, count: float) -> None:
        """The points are listed already."""

    def _enumerate(self) -> np.ndarray:
        return self._points

    def contains_rows(self, points: np.ndarray) -> np.ndarray:
        return self.position(points) >= 0

    def position(self, points: np.ndarray) -> np.ndarray:
        return match_rows(points, self._points)

    def up_to_total(self, total: int) -> Lattice:
        return PointSet(self._points[self._points.sum(axis=1) <= total])

    def lowest_total(self) -> int:
        return int(self._points.sum(axis=1).min(initial=0))


class ProductLattice(Lattice):
    """The Cartesian product ``a * b``, with the coordinates of ``a`` first."""

    factors: tuple[Lattice, ...]

    def __init__(self, *factors: Lattice) -> None:
        self._set(factors=factors, dim=sum(factor.dim for factor in factors))
        self._set(has_real_points=any(factor.has_real_points for factor in factors))

    def _arguments(self) -> tuple[object, ...]:
        return self.factors

    def __reduce__(self) -> tuple[object, ...]:
        return reduce, (operator.mul, self.factors)

    def __repr__(self) -> str:
        return " * ".join(map(repr, self.factors))

    @property
    def size(self) -> float:
        sizes = [factor.size for factor in self.factors]
        return 0 if 0 in sizes else math.inf if math.inf in sizes else math.prod(sizes)

    def upper_bound(self, axis: int) -> float:
        return [f.upper_bound(k) for f in self.factors for k in range(f.dim)][axis]

    def _parts(self, points: np.ndarray) -> Iterator[tuple[Lattice, np.ndarray]]:
        cuts = np.cumsum([factor.dim for factor in self.factors])[:-1]
        return zip(self.factors, np.split(points, cuts, axis=1), strict=True)

    def _enumerate(self) -> np.ndarray:
        return reduce(_pairs, [factor.points for factor in self.factors])

    def contains_rows(self, points: np.ndarray) -> np.ndarray:
        real, parts = self.has_real_points, self._parts(points)
        return np.all([f.contains(x) if real else f.contains_rows(x) for f, x in parts], axis=0)

    def position(self, points: np.ndarray) -> np.ndarray:
        len(self)  # refuses a size that would overflow the index
        position = np.zeros(len(points), dtype=np.int64)
        for factor, part in self._parts(points):
            own = factor.index(part) if self.has_real_points else factor.position(part)
            position = position * len(factor) + own
        return position

    def lowest_total(self) -> int:
        return sum(factor.lowest_total() for factor in self.factors)

    def up_to_total(self, total: int) -> Lattice:
        room = total - self.lowest_total()
        points = np.zeros((1, 0), dtype=np.int64)
        for factor in self.factors:
            part = factor.up_to_total(room + factor.lowest_total()).points
            self._require_listable(len(points) * len(part))
            points = _pairs(points, part)
            points = points[points.sum(axis=1) <= room]
        return PointSet(points[points.sum(axis=1) <= total])


def _pairs(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return np.hstack([np.repeat(a, len(b), axis=0), np.tile(b, (len(a), 1))])
