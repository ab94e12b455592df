"""The planes that no jump of an operator crosses, and the region that they enclose."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from itertools import chain, islice, pairwise, product
from typing import Any, NamedTuple

import numpy as np
from flint import fmpq

from operators.analysis.degrees import degree_of, factors
from operators.analysis.protocols import ActsOnLattices
from operators.core.coordinates import (
    Key,
    axes_in,
    nudge_symbol,
    numbered,
    variables,
)
from operators.core.inputs import is_whole
from operators.core.rational import (
    Exact,
    coefficients,
    rational_of,
    substitute,
    symbols_in,
    to_sympy,
)
from operators.loading.lazy import sympy

_REGIONS = 256
_LARGE = 1_000_003
"""What a symbol counts as, when walls are put in order."""


class Wall(NamedTuple):
    """The half-space ``normal · x + offset >= 0``. The entries of ``normal`` are coprime."""

    normal: Key
    offset: Exact

    @property
    def trial(self) -> int:
        """The offset, with a large number for each symbol."""
        return int(
            rational_of(substitute(self.offset, dict.fromkeys(symbols_in(self.offset), _LARGE)))
        )

    def holds(self, point: Key) -> bool:
        return sum(a * t for a, t in zip(self.normal, point, strict=True)) + self.trial >= 0

    def inequality(self) -> sympy.Rel:
        form = sum(a * x for a, x in zip(self.normal, variables(len(self.normal)), strict=True))
        if max(self.normal) <= 0:
            return sympy.Le(-form, to_sympy(self.offset))
        return sympy.Ge(form, to_sympy(-self.offset))


def _planes(rate: Exact, dim: int) -> Iterator[Wall]:
    """Yield both sides of each plane through lattice points on which ``rate`` vanishes."""
    for factor, exponent in factors(rate):
        if exponent < 0 or not axes_in(factor) or degree_of(factor, dim) != 1:
            continue
        terms = coefficients(factor, numbered(dim))
        offset = terms.pop((0,) * dim, fmpq(0))
        if not all(map(is_whole, terms.values())):
            continue
        unit = math.gcd(*(int(rational_of(c)) for c in terms.values()))
        offset, symbols = offset / unit, list(symbols_in(offset))
        parts = coefficients(offset, symbols)
        if nudge_symbol() in symbols or not all(symbol.is_Symbol for symbol in symbols):
            continue
        if all(is_whole(c) and sum(powers) <= 1 for powers, c in parts.items()):
            slopes = {powers.index(1): int(rational_of(c)) // unit for powers, c in terms.items()}
            for sign in (1, -1):
                yield Wall(tuple(sign * slopes.get(i, 0) for i in range(dim)), sign * offset)


def _closed_walls(operator: ActsOnLattices) -> list[Wall]:
    """A step that descends k levels must vanish on the k levels next to the wall."""
    zeros = {s: set(_planes(c, operator.dim)) for s, c in operator.raw_terms.items() if any(s)}
    found = []
    for wall in set().union(*zeros.values()):
        axes = [(i, a) for i, a in enumerate(wall.normal) if a]
        drops = {step: -sum(a * step[i] for i, a in axes) for step in zeros}
        levels = ((step, k) for step, drop in drops.items() for k in range(drop))
        if max(drops.values()) > 0 and all(
            Wall(wall.normal, wall.offset - k) in zeros[step] for step, k in levels
        ):
            found.append(wall)
    return found


def _slabs(walls: list[Wall]) -> list[list[Wall]]:
    """Return the least closed intervals that parallel walls make, each as its one or two ends."""
    rising = _direction(walls[0])
    places = [(-w.trial, 0, w) if w.normal == rising else (w.trial, 1, w) for w in walls]
    places.sort(key=lambda place: (*place[:2], str(place[2].offset)))
    slabs = [[a[2], b[2]] for a, b in pairwise(places) if (a[1], b[1]) == (0, 1)]
    if places[-1][1] == 0:
        slabs.append([places[-1][2]])
    if places[0][1] == 1:
        slabs.append([places[0][2]])
    return sorted(slabs, key=lambda slab: (-len(slab), max(-min(w.trial, 0) for w in slab)))


def extreme(walls: Sequence[Wall], direction: Sequence[float]) -> Any:
    """Return the greatest ``direction · x`` inside the walls: inf, a float, or None if empty."""
    from scipy.optimize import linprog

    if not walls:
        return math.inf if any(direction) else 0.0
    if any(abs(wall.trial) > 10**15 for wall in walls):
        raise ValueError("a wall lies beyond 10^15, too far to compare with the others")
    matrix, bounds = -np.array([w.normal for w in walls]), [float(w.trial) for w in walls]
    if linprog(np.zeros(len(direction)), matrix, bounds, bounds=(None, None)).status != 0:
        return None
    result = linprog(-np.array(direction), matrix, bounds, bounds=(None, None))
    return -result.fun if result.status == 0 else math.inf


def _rank(region: list[Wall], dim: int) -> tuple[int, int] | None:
    """Count the open directions and the distance from the origin. An empty region has no rank."""
    if extreme(region, [0] * dim) is None:
        return None
    open_ends = sum(extreme(region, w.normal) == math.inf for w in region)
    return open_ends, sum(max(-wall.trial, 0) for wall in region)


def _at_origin(choices: list[list[list[Wall]]], dim: int) -> list[Wall] | None:
    """Return the region whose floors meet at the origin, if there is one."""
    home = [next((s for s in slabs if min(w.trial for w in s) >= 0), []) for slabs in choices]
    region = [wall for slab in home for wall in slab]
    floors = [w.normal for w in region if w.offset == 0 and max(w.normal) > 0]
    if len(floors) < dim or np.linalg.matrix_rank(floors) < dim:
        return None
    for slabs in (slabs for slabs, own in zip(choices, home, strict=True) if not own):
        region += next((s for s in slabs if extreme(region + s, [0] * dim) is not None), [])
    return region


def _choose(groups: list[list[Wall]], dim: int) -> list[Wall]:
    choices = [_slabs(group) for group in groups]
    if (region := _at_origin(choices, dim)) is not None:
        return region
    for options in (choices, [[*slabs, []] for slabs in choices]):
        regions = [list(chain(*slabs)) for slabs in islice(product(*options), _REGIONS)]
        ranked = [(rank, k) for k, r in enumerate(regions) if (rank := _rank(r, dim)) is not None]
        if ranked:
            return regions[min(ranked)[1]]
    return []


def _direction(wall: Wall) -> Key:
    return max(wall.normal, tuple(-a for a in wall.normal))


def _implied(wall: Wall, others: Sequence[Wall]) -> bool:
    return bool(extreme(others, [-a for a in wall.normal]) <= wall.trial + 1e-6)


def _with_symbols(region: list[Wall], closed: list[Wall]) -> list[Wall]:
    """Add the parallel walls that may be nearer, and drop those that stay out of reach."""
    sides = {wall.normal: wall.offset for wall in region}
    rivals = (w for w in closed if w.normal in sides and w.trial > 0)
    region = region + [w for w in rivals if symbols_in(w.offset - sides[w.normal])]
    fixed = [wall for wall in region if not symbols_in(wall.offset)]
    return [
        wall
        for wall in region
        if wall in fixed
        or min(map(rational_of, coefficients(wall.offset, list(symbols_in(wall.offset))).values()))
        < 0
        or not _implied(wall._replace(offset=fmpq(0)), fixed)
    ]


def natural_walls(operator: ActsOnLattices) -> list[Wall]:
    """Return the walls of one closed region, without those that the others imply."""
    operator.require_analysable()
    closed, groups = _closed_walls(operator), dict[Key, list[Wall]]()
    simple = {w.normal for w in closed if len(symbols_in(w.offset)) <= 1 and w.trial >= 0}
    closed = [w for w in closed if len(symbols_in(w.offset)) <= 1 or w.normal not in simple]
    for wall in sorted(closed, key=lambda w: (w.normal, str(w.offset)), reverse=True):
        groups.setdefault(_direction(wall), []).append(wall)
    region = _choose(list(groups.values()), operator.dim)
    if any(symbols_in(wall.offset) for wall in closed):
        region = _with_symbols(region, closed)
    known = not any(symbols_in(wall.offset) for wall in region)
    if known and len(set(map(_direction, region))) > operator.dim:
        for wall in sorted(region, key=lambda w: -w.trial):
            others = [other for other in region if other != wall]
            if wall.offset != 0 and _implied(wall, others):
                region = others
    return sorted(region, key=_order)


def _order(wall: Wall) -> tuple[object, ...]:
    axes = [i for i, a in enumerate(wall.normal) if a]
    return max(wall.normal) <= 0, len(axes), axes, str(wall.offset)
