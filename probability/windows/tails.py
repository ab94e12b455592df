"""How a chain behaves far out, read from the formulas of its rates."""

import enum
import math
from functools import cached_property

import numpy as np
from flint import fmpq

from operators import Box, Lattice, Orthant, Simplex, Staircase
from operators.core.coordinates import translate
from operators.core.rational import Exact
from operators.lattices.base import ProductLattice
from operators.limits import MAX_INTEGER
from probability.jumps import Jumps
from probability.windows.line import Line, polynomials, real_roots
from probability.windows.lyapunov import Drift, Escape, Return


class Fate(enum.Enum):
    """What becomes of a chain that is far out."""

    unknown = enum.auto()
    returns = enum.auto()
    wanders = enum.auto()  # it returns, but after an infinite mean time
    escapes = enum.auto()


def _tops(lattice: Lattice) -> list[float] | None:
    """Return the greatest value of each count, if the counts do not limit one another."""
    if isinstance(lattice, ProductLattice):
        parts = list(map(_tops, lattice.factors))
        return None if None in parts else [top for part in parts for top in part or ()]
    if isinstance(lattice, Simplex | Staircase) and lattice.dim == 1:
        return [lattice.N]
    if isinstance(lattice, Box):
        return list(lattice.l)
    return [math.inf] * lattice.dim if isinstance(lattice, Orthant) else None


class Tails:
    """What is known of the states that no window holds. Each fact is found when it is needed."""

    def __init__(self, jumps: Jumps) -> None:
        self._jumps, self._tops = jumps, _tops(jumps.lattice)
        self._lines: dict[int, Line] = {}

    @property
    def steps_by_one(self) -> bool:
        """Whether this is a birth-death chain in one variable."""
        return self._jumps.dim == 1 and set(self._jumps.formulas) <= {(1,), (-1,)}

    def line(self, start: np.ndarray) -> Line | None:
        """Return the exact analysis of a birth-death chain from these states, if it is one."""
        if self._tops is None or not self.steps_by_one:
            return None
        if (highest := int(start.max())) not in self._lines:
            up, down = (self._jumps.formulas.get((k,), fmpq(0)) for k in (1, -1))
            self._lines = {highest: Line(up, down, self._tops[0], highest)}
        return self._lines[highest]

    @cached_property
    def drift(self) -> Drift | None:
        """The prover of drift conditions, on a lattice that is a product of intervals."""
        return None if self._tops is None else Drift(self._jumps.formulas, self._tops)

    @property
    def returning(self) -> Return | None:
        """A proof that the chain returns to its low states."""
        return self.drift.returning if self.drift and self._growing is None else None

    @cached_property
    def escaping(self) -> Escape | None:
        """A proof that a chain that is far out may never return."""
        return (
            self.drift.escaping(self._growing) if self.drift and self._growing is not None else None
        )

    def fate(self, start: np.ndarray) -> Fate:
        """Classify a birth-death chain exactly, and guess whether another chain escapes."""
        if (line := self.line(start)) is None:
            return Fate.unknown if self._growing is None else Fate.escapes
        if line.escapes:
            return Fate.escapes
        return Fate.returns if line.has_equilibrium else Fate.wanders

    @cached_property
    def _growing(self) -> np.ndarray | None:
        """Weights of the counts whose sum grows on each of some rays far out, if there are any.

        Growth in some directions is not enough: prey grow until their predators bring them back.
        """
        from scipy.optimize import linprog

        jumps = self._jumps
        if jumps.lattice.is_finite or jumps.dim > 8 or not len(low := jumps.probe()):
            return None
        units = np.eye(jumps.dim, dtype=np.int64)
        axes = units[jumps.lattice.contains_rows(low[0] + MAX_INTEGER // 100 * units)]
        directions = [low * axis for axis in [*axes, axes.sum(axis=0)]]
        rays = (low + scale * v for v in directions for scale in (10**4, 10**8, 10**12))
        points = np.concatenate([ray[(ray != low).any(axis=1)] for ray in rays])
        points = points[jumps.lattice.contains_rows(points)]
        moves = jumps.moves(points)
        if not len(moves.rates) or not (np.isfinite(moves.rates) & (moves.rates > 0)).all():
            return None
        shares = moves.rates / np.bincount(moves.rows, moves.rates)[moves.rows]
        steps = shares[:, None] * (moves.targets - points[moves.rows])
        drifts = np.column_stack([np.bincount(moves.rows, column) for column in steps.T])
        drifts = np.unique(drifts[np.unique(moves.rows)].round(7), axis=0)
        for lightest in (1, 0):  # a count with no weight leaves a direction with no bound
            found = linprog(
                np.ones(jumps.dim), -drifts, -np.ones(len(drifts)), bounds=(lightest, 1e5)
            )
            if found.status == 0:
                return found.x
        return None

    @cached_property
    def _mean_step(self) -> Exact:
        return sum((step[0] * rate for step, rate in self._jumps.formulas.items()), fmpq(0))

    def explodes(self, start: np.ndarray) -> bool:
        """Say whether a chain in one variable escapes with a drift like ``x²`` or faster."""
        if self._jumps.dim > 1 or self.fate(start) is not Fate.escapes:
            return False
        top, bottom = polynomials(self._mean_step)
        return bool(top.degree() > bottom.degree() + 1)

    @cached_property
    def horizon(self) -> int:
        """A state past which no rate, nor the drift, changes sign. It is 0 for d > 1."""
        if self._jumps.dim > 1:
            return 0
        rates = self._jumps.formulas
        balance = rates.get((1,), fmpq(0)) - translate(rates.get((-1,), fmpq(0)), (1,))
        values = self._mean_step, *rates.values(), *[balance] * self.steps_by_one
        roots = real_roots(*(part for value in values for part in polynomials(value)))
        return math.ceil(min(max([0.0, *roots]), 1e15))

    def log_moment(self, n: int, start: np.ndarray, t: float) -> float:
        """Bound ``log E (1 + |X_t|)^n`` from these states, or give inf."""
        lattice = self._jumps.lattice
        bound = n * math.log1p(sum(map(lattice.upper_bound, range(lattice.dim))))
        if self.drift is None:
            return bound
        return min(bound, self.drift.log_moment(n, float(start.sum(axis=1).max()), t))
