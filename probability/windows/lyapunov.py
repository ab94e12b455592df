"""Drift conditions of Foster and Lyapunov, proved from the formulas of the rates.

Outside a *core* ``x < R`` of low states, the lattice is cut into cells in which each count is
fixed or runs from some value upwards. An inequality holds on a cell if, in the distances from the
cell's corner, every coefficient of its numerator has the right sign.
"""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from fractions import Fraction
from functools import cached_property
from itertools import product
from typing import NamedTuple

import numpy as np
from flint import fmpq

from operators.analysis.degrees import exponents, monomial
from operators.core.coordinates import (
    Key,
    coordinates,
    numbered,
    translate,
    without_nudge,
)
from operators.core.inputs import to_float
from operators.core.rational import Exact, coefficients, common_denominator, rational_of, substitute

_MOST_CELLS = 400
_SHORT_AXIS = 24
_RADII = (4, 16, 64, 256, 1024, 2**13, 2**16, 2**19)

Change = Callable[[Key], Exact]
"""What a jump by each step adds to a function of the state."""


class _Cell(NamedTuple):
    """Counts from ``corner`` on, of which only the ``free`` ones vary, and the jumps there."""

    corner: Key
    free: tuple[bool, ...]
    numerators: dict[Key, Exact]
    denominator: Exact

    def expanded(self, polynomial: Exact) -> dict[Key, Exact]:
        d = len(self.corner)
        names = zip(numbered(d), coordinates(d), self.corner, self.free, strict=True)
        moved = {name: x + low if free else fmpq(low) for name, x, low, free in names}
        return coefficients(substitute(polynomial, moved), numbered(d))

    def drift(self, change: Change) -> dict[Key, Exact]:
        terms = (rate * change(step) for step, rate in self.numerators.items())
        return self.expanded(sum(terms, fmpq(0)))


class Return(NamedTuple):
    """From x the mean time to the core ``x < radii`` is at most ``V(x)``, which rises with x."""

    radii: Key
    V: dict[Key, float]

    def time_from(self, x: np.ndarray) -> float:
        return sum(c * float(np.float_power(x, powers).prod()) for powers, c in self.V.items())


class Escape(NamedTuple):
    """``exp(-slopes · x)`` falls on average outside the core ``x < radii``."""

    radii: Key
    slopes: np.ndarray

    def log_return(self, x: np.ndarray, places: np.ndarray) -> float:
        """Bound the log of the chance that a chain at one of x ever meets the core or a place."""
        level = np.vstack([places, np.array(self.radii)]) @ self.slopes
        return min(float(level.max() - (x @ self.slopes).min()), 0.0)


def _change_of(V: Exact) -> Change:
    known: dict[Key, Exact] = {}

    def change(step: Key) -> Exact:
        if step not in known:
            known[step] = translate(V, step) - V
        return known[step]

    return change


class Drift:
    """Proves drift conditions for jumps at these rates on ``0 <= x <= tops``."""

    def __init__(self, rates: Mapping[Key, Exact], tops: Sequence[float]) -> None:
        self._rates = {step: without_nudge(rate) for step, rate in rates.items()}
        self._tops, self._dim = tops, len(tops)
        self._radii = [R for R in _RADII if R ** sum(t > R for t in tops) <= 2**20]

    def _ranges(self, axis: int) -> list[tuple[int, bool]]:
        """Set apart the values of one count at which some jump would leave the lattice."""
        steps, top = [0, *(step[axis] for step in self._rates)], self._tops[axis]
        down, up = -min(steps), max(steps)
        if top <= _SHORT_AXIS + down + up:
            return [(k, False) for k in range(min(int(top), _MOST_CELLS) + 1)]
        last = range(int(top) - up + 1, int(top) + 1) if top < math.inf else ()
        return [*((k, False) for k in (*range(min(down, _MOST_CELLS)), *last)), (down, True)]

    @cached_property
    def _cells(self) -> list[_Cell]:
        """The cells of the whole lattice, or none if they are too many or hold a pole."""
        ranges, cells = list(map(self._ranges, range(self._dim))), []
        if math.prod(map(len, ranges)) * self._dim > _MOST_CELLS:
            return []
        for choice in product(*ranges):
            corner, free = zip(*choice, strict=True)
            rates = {
                step: rate
                for step, rate in self._rates.items()
                if all(
                    0 <= x + k <= top for x, k, top in zip(corner, step, self._tops, strict=True)
                )
            }
            below = common_denominator(rates.values())
            cells.append(_Cell(corner, free, {s: r * below for s, r in rates.items()}, below))
        return cells

    def _beyond(self, axis: int, R: int) -> Iterator[_Cell]:
        """Yield cells that cover ``x[axis] >= R``."""
        for cell in self._cells if self._tops[axis] >= R else ():
            if cell.free[axis] or cell.corner[axis] >= R:
                corner = list(cell.corner)
                corner[axis] = max(corner[axis], R)
                yield cell._replace(corner=tuple(corner))

    def _rate(self, change: Change, scale: Exact, axis: int, R: int) -> float:
        """Return a c with ``Σ rate · change <= c · scale`` wherever ``x[axis] >= R``, or inf."""
        c = -math.inf if self._cells else math.inf
        for cell in self._beyond(axis, R):
            drift, unit = cell.drift(change), cell.expanded(cell.denominator * scale)
            if (0,) * self._dim not in unit or min(map(rational_of, unit.values())) < 0:
                return math.inf
            if any(rational_of(value) > 0 for powers, value in drift.items() if powers not in unit):
                return math.inf
            c = max(c, *(to_float(drift.get(powers, 0) / value) for powers, value in unit.items()))
        return c

    def _core(self, change: Change) -> tuple[Key, float] | None:
        """Return small radii outside which ``Σ rate · change <= -margin``, and that margin."""
        radii, margin = [], math.inf
        for axis, top in enumerate(self._tops):
            low, high = 0, 1
            while (c := self._rate(change, fmpq(1), axis, high)) >= 0:
                if high > _RADII[-1] or not self._cells:
                    return None
                low, high = high, 4 * high
            while high - low > 1 + high // 8:
                found = self._rate(change, fmpq(1), axis, middle := (low + high) // 2)
                low, high, c = (low, middle, found) if found < 0 else (middle, high, c)
            radii.append(int(min(high, top + 1)))
            margin = min(margin, -c)
        return tuple(radii), margin

    @cached_property
    def resting(self) -> Key | None:
        """The radii of a core that holds every absorbing state."""
        found = self._core(lambda step: fmpq(-1))
        return found and found[0]

    @cached_property
    def returning(self) -> Return | None:
        """A proof that the chain returns to a core in a finite mean time."""
        degrees = range(1, 5 if self._dim == 1 else 3)
        basis = [powers for n in degrees for powers in exponents(self._dim, n)] * bool(self._cells)
        changes = [_change_of(monomial(coordinates(self._dim), powers)) for powers in basis]
        for R in self._radii if basis else ():
            if (weights := self._propose(changes, basis, R)) is None:
                continue
            terms = zip(weights, basis, strict=True)
            V = sum((c * monomial(coordinates(self._dim), powers) for c, powers in terms), fmpq(0))
            if found := self._core(_change_of(V)):
                scaled = (to_float(c) / found[1] for c in weights)
                return Return(found[0], dict(zip(basis, scaled, strict=True)))
        return None

    def _propose(self, changes: list[Change], basis: list[Key], R: int) -> list[Exact] | None:
        """Find weights that make as many coefficients of the drift negative as can be."""
        from scipy import optimize, sparse

        rows, sizes = [], [fmpq(R) ** -sum(powers) for powers in basis]
        for cell in (cell for axis in range(self._dim) for cell in self._beyond(axis, R)):
            drifts = [cell.drift(change) for change in changes]
            for powers in sorted(set().union(*drifts)):
                row = [d.get(powers, 0) * size for d, size in zip(drifts, sizes, strict=True)]
                rows.append(
                    [to_float(value / max(abs(rational_of(v)) for v in row)) for value in row]
                )
        if not 0 < len(rows) < 20_000:
            return None
        matrix = sparse.hstack([sparse.csr_array(np.array(rows)), sparse.eye_array(len(rows))])
        costs = [1e-6] * len(basis) + [-1.0] * len(rows)
        bounds = [(0, None)] * len(basis) + [(0, 1)] * len(rows)
        found = optimize.linprog(costs, matrix, np.zeros(len(rows)), bounds=bounds)
        if found.status or not (weights := found.x[: len(basis)]).max() > 0:
            return None
        shares = (Fraction(w / weights.max()).limit_denominator(10**6) for w in weights)
        return [fmpq(*w.as_integer_ratio()) * size for w, size in zip(shares, sizes, strict=True)]

    def escaping(self, weights: np.ndarray) -> Escape | None:
        """Prove that the chain escapes, given weights of the counts whose sum seems to grow."""
        for slope in 2.0 ** -np.arange(1, 14, 2):
            factors = np.rint(np.exp(-slope * weights / weights.max()) * 2**24).astype(int)
            ratios = [fmpq(k, 2**24) for k in factors.tolist()]
            if found := self._core(lambda step, r=ratios: monomial(r, step) - 1):  # type: ignore[misc]
                return Escape(found[0], -np.log(factors / 2**24))
        return None

    def log_moment(self, n: int, total: float, t: float) -> float:
        """Bound ``log E (1 + |X_t|)^n`` from a start with ``|x| <= total``, or give inf.

        With ``Q V <= c V`` outside a core and ``Q V <= C`` in it, ``E V <= (V + C t) exp(c t)``.
        """
        if not self._cells:
            return math.inf
        V = (1 + sum(coordinates(self._dim))) ** n
        change, first = _change_of(V), n * math.log1p(total)
        if (everywhere := max(self._rate(change, V, 0, 0), 0.0)) in (0, math.inf):
            return first + everywhere
        bound = first + everywhere * t
        for R in _RADII:
            if (core := n * math.log1p(self._dim * R) + math.log(everywhere * t)) > bound:
                break
            c = max(0.0, *(self._rate(change, V, axis, R) for axis in range(self._dim)))
            bound = min(bound, float(np.logaddexp(first, core)) + c * t)
        return bound
