"""The supports of the continuous families, and of their products with discrete ones."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import Any, NoReturn

import numpy as np
from flint import fmpq

from discrete.continuous.density import Density, log_density
from discrete.parts.arguments import as_points, as_rows
from operators import Lattice
from operators.core.double import Coordinate
from operators.core.immutable import Immutable
from operators.core.types import Numbers


class Region(Immutable):
    """The support of a continuous family: a closed set in ``dim`` dimensions.

    >>> from discrete.continuous import Ball
    >>> disk = Ball(0, 2).support
    >>> print(disk, (0.6, 0.6) in disk, disk.contains([[1, 0], [1, 1]]))
    ball(2) True [ True False]
    """

    dim: int
    size = math.inf
    is_finite = False
    _parts: tuple[Any, ...]

    def __init__(self, *parts: Any) -> None:
        """Each part is a `Lattice`, or the name of a shape with its dimension."""
        dim = sum(part.dim if isinstance(part, Lattice) else part[1] for part in parts)
        self._set(_parts=parts, dim=dim)

    def _arguments(self) -> tuple[object, ...]:
        return self._parts

    def __str__(self) -> str:
        names = (str(p) if isinstance(p, Lattice) else f"{p[0]}({p[1]})" for p in self._parts)
        return " * ".join(names)

    def __mul__(self, other: object) -> Region:
        return Region(*self._parts, *(other._parts if isinstance(other, Region) else [other]))

    def __rmul__(self, other: Lattice) -> Region:
        return Region(other, *self._parts)

    def contains(self, x: Numbers) -> np.ndarray:
        """Mark the points of shape ``(..., dim)`` that lie in the region or on its boundary."""
        rows, shape = as_rows("x", as_points(x, False), self.dim)
        inside, start = np.ones(len(rows), dtype=bool), 0
        for part in self._parts:
            if isinstance(part, Lattice):
                inside &= part.contains(rows[:, start : start + part.dim])
                start += part.dim
                continue
            name, dim = part

            def flat(x: Sequence[Coordinate], name: str = name) -> Density:
                return Density((), (), [(base, fmpq(0)) for base in SHAPES[name](x)])

            inside &= log_density(flat, rows[:, start : start + dim]) == 0
            start += dim
        return inside.reshape(shape)

    def __contains__(self, x: object) -> bool:
        return as_points(x, False).size == self.dim and bool(self.contains(x).all())

    def refuse(self) -> NoReturn:
        raise ValueError(
            f"the support {self} is continuous and has no list of points: use cubature"
        )

    @property
    def points(self) -> NoReturn:
        self.refuse()

    def truncate(self, total: int) -> NoReturn:
        self.refuse()


SHAPES: dict[str, Callable[[Sequence[Any]], list[Any]]] = {
    "space": lambda x: [],
    "orthant": lambda x: list(x),
    "interval": lambda x: [1 - x[0], 1 + x[0]],
    "simplex": lambda x: [*x, 1 - sum(x)],
    "ball": lambda x: [1 - sum(t * t for t in x)],
}
"""The polynomials that are at least 0 on each shape."""
