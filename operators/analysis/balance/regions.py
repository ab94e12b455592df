"""The lattice inside some walls: a named one where there is one, and else a list of points."""

import itertools
import math
from collections.abc import Sequence
from functools import reduce
from operator import mul

import numpy as np

from operators.analysis.balance.walls import Wall, extreme
from operators.core.rational import symbols_in
from operators.lattices import Box, Lattice, Orthant, PointSet, Polyhedron, Simplex, Staircase


def _named(walls: dict[tuple[int, ...], int], dim: int) -> Lattice | None:
    units = [tuple(int(i == k) for k in range(dim)) for i in range(dim)]
    tops = [tuple(-a for a in unit) for unit in units]
    steps = [
        units[0],
        *(tuple(np.add(u, t).tolist()) for u, t in zip(units[1:], tops, strict=False)),
    ]
    if dim > 1 and walls == dict.fromkeys(steps, 0) | {tops[-1]: walls.get(tops[-1])}:
        return Staircase(dim, walls[tops[-1]])
    if any(walls.get(unit) != 0 for unit in units):
        return None
    if dim == 1:
        return Box([walls[-1,]]) if (-1,) in walls else Orthant(1)
    ones, total = (1,) * dim, (-1,) * dim
    if not walls.keys() <= {*units, *tops, ones, total}:
        return None
    if total not in walls and not walls.keys() >= set(tops):
        return None
    N = walls[total] if total in walls else sum(walls[top] for top in tops)
    bounds = [*(walls.get(top, N) for top in tops), N + walls.get(ones, 0)]
    return Simplex(dim, N) if min(bounds) >= N else Polyhedron(bounds, N)


def _listed(walls: Sequence[Wall], dim: int) -> Lattice | None:
    ends = [[extreme(walls, unit) for unit in (sign * np.eye(dim)).tolist()] for sign in (-1, 1)]
    if math.inf in ends[0] + ends[1]:
        return None
    low, high = (np.floor(np.array(end) + 1e-6).astype(np.int64) for end in ends)
    points = Box(np.maximum(high + low, 0)).points - low
    for wall in walls:
        points = points[points @ np.array(wall.normal) + wall.trial >= 0]
    return PointSet(points)


def lattice_inside(walls: Sequence[Wall], dim: int) -> Lattice:
    """Cut the axes wherever no wall joins the two sides, and multiply the parts."""
    shown = ", ".join(str(wall.inequality()) for wall in walls)
    if any(symbols_in(wall.offset) for wall in walls):
        raise ValueError(f"the support {shown} has a symbolic size: use .subs, or .walls()")
    spans = [np.flatnonzero(wall.normal)[[0, -1]] for wall in walls]
    cuts = [k for k in range(dim + 1) if not any(first < k <= last for first, last in spans)]
    parts = []
    for start, stop in itertools.pairwise(cuts):
        own = [Wall(w.normal[start:stop], w.offset) for w in walls if any(w.normal[start:stop])]
        part = _named({wall.normal: wall.trial for wall in own}, stop - start)
        if part is None and (part := _listed(own, stop - start)) is None:
            region = f"the support {shown}" if walls else "with no wall, the support"
            raise ValueError(f"{region} is infinite and no orthant: pass a lattice of your own")
        parts.append(part)
    return reduce(mul, parts)
