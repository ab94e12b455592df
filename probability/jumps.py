"""A chain's rates as formulas, and as sparse matrices on listed states."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from operator import itemgetter
from typing import NamedTuple

import numpy as np
from flint import fmpq
from scipy import sparse

from operators import Lattice, Orthant
from operators.core.coordinates import Key, coordinates, nudge_symbol, numbered
from operators.core.inputs import approximate
from operators.core.rational import (
    Exact,
    coefficients,
    denominator_of,
    object_array,
    rational_of,
    substitute,
    symbols_in,
)
from operators.lattices import point_text
from operators.lattices.sampling import sample
from operators.limits import InvalidParameterError, require_size
from probability.finite.moments import MomentEquations
from probability.finite.rates import Rates
from probability.limits import MAX_JUMPS

_PROBED = 200_000


def leaves(x: np.ndarray, step: Key, lattice: Lattice) -> ValueError:
    return InvalidParameterError(
        f"the jump from x = {point_text(x)} to {point_text(x + step)} leaves {lattice}: "
        "make its rate 0 there, or pass boundary='drop'"
    )


class Moves(NamedTuple):
    """Jumps within the lattice: the row of the state that each leaves, its target and rate."""

    rows: np.ndarray
    targets: np.ndarray
    rates: np.ndarray

    def where(self, kept: np.ndarray) -> Moves:
        return Moves(*(column[kept] for column in self))

    def require_nonnegative(self, points: np.ndarray) -> None:
        if (self.rates < 0).any():
            k = (self.rates < 0).argmax()
            raise InvalidParameterError(
                f"the rate of the jump from x = {point_text(points[self.rows[k]])} to "
                f"{point_text(self.targets[k])} is negative, {self.rates[k]:.6g}: "
                "a Markov chain has no negative rate"
            )


class Jumps:
    """The rate of each step. ``build`` gives the formulas, and is called only if they are needed.

    With ``drops`` a jump that would leave the lattice does not happen; otherwise it is an error.
    """

    def __init__(
        self, build: Callable[[], dict[Key, Exact]], lattice: Lattice, drops: bool
    ) -> None:
        self._build, self.lattice, self.drops, self.dim = build, lattice, drops, lattice.dim

    @cached_property
    def formulas(self) -> dict[Key, Exact]:
        formulas = {step: approximate(rate) for step, rate in self._build().items()}
        symbols = set().union(*map(symbols_in, formulas.values()))
        if unknown := symbols - {nudge_symbol(), *numbered(self.dim)}:
            names = ", ".join(sorted(map(str, unknown)))
            raise ValueError(f"the rates hold the symbols {names}: give them values with subs")
        return formulas

    @property
    def most_states(self) -> int:
        """The greatest number of states in a sparse matrix."""
        return MAX_JUMPS // ((len(self.formulas) + 1) * (1 + self.dim // 4))

    def require_few(self, states: float) -> None:
        way_round = "take a smaller chain or a shorter time, or simulate"
        require_size(states, self.most_states, "states in a sparse matrix", way_round)

    def moves(self, points: np.ndarray) -> Moves:
        """Return the jumps from these states, whatever the signs of their rates."""
        found = [Moves(np.zeros(0, dtype=np.int32), points[:0], np.zeros(0))]
        for step, formula in self.formulas.items():
            inside = self.lattice.contains_rows(points + step)
            rows = np.flatnonzero(inside | (not self.drops)).astype(np.int32)
            if not len(rows):
                continue
            rates = sample(formula, points[rows], points[rows].T.astype(np.float64))
            rows, rates = rows[rates != 0], rates[rates != 0]
            if not inside[rows].all():
                x = points[rows[inside[rows].argmin()]]
                raise leaves(x, step, self.lattice)
            found.append(Moves(rows, points[rows] + step, rates))
        return Moves(*map(np.concatenate, zip(*found, strict=True)))

    def among(self, lattice: Lattice) -> Rates:
        """Return the rates between the states of a finite part of the lattice."""
        self.require_few(lattice.size)
        moves, m = self.moves(lattice.points), len(lattice)
        moves.require_nonnegative(lattice.points)
        columns = lattice.locate(moves.targets).astype(np.int32)
        moves, columns = moves.where(columns >= 0), columns[columns >= 0]
        return Rates(sparse.csr_array((moves.rates, (moves.rows, columns)), shape=(m, m)))

    @cached_property
    def rates(self) -> Rates:
        """The rates on all of a finite lattice."""
        return self.among(self.lattice)

    @property
    def is_listable(self) -> bool:
        return self.lattice.size <= self.most_states

    def probe(self) -> np.ndarray:
        """Return all the states if they are few, and otherwise some of the lowest."""
        most = _PROBED // (len(self.formulas) + 1)
        if self.lattice.size <= most:
            return self.lattice.points
        part = self.lattice.truncate(0)
        for total in (1, 2, 4, 8, 16):
            if (larger := self.lattice.truncate(total)).size > min(most, 1000):
                break
            part = larger
        return part.points

    @cached_property
    def moments(self) -> MomentEquations:
        return MomentEquations(self.formulas, self.dim, self.lattice.size)

    @cached_property
    def formulas_hold(self) -> bool:
        """Whether the formulas are the rates at every state, and no mass escapes to infinity."""
        if any(nudge_symbol() in symbols_in(rate) for rate in self.formulas.values()):
            return False
        if isinstance(self.lattice, Orthant):
            return all(self._is_affine(*item) for item in self.formulas.items())
        if not self.is_listable:
            return False
        try:
            Jumps(self._build, self.lattice, False).among(self.lattice)
        except ValueError:
            return False
        return True

    def _is_affine(self, step: Key, rate: Exact) -> bool:
        x = numbered(self.dim)
        if denominator_of(rate) != 1 or min(step) < -1:
            return False
        terms = coefficients(rate, x).items()
        edges = (substitute(rate, {x[i]: fmpq(0)}) for i, k in enumerate(step) if k < 0)
        return all(sum(p) <= 1 and rational_of(c) > 0 for p, c in terms) and all(
            e == 0 for e in edges
        )


Events = tuple[np.ndarray, np.ndarray]
"""The steps ``(k, types)`` of k kinds of jump, and their rates ``(..., k)``, exact or in floats."""


def births_and_deaths(up: np.ndarray, down: np.ndarray) -> Events:
    """Return the events by which each count goes up or down by one, at rates ``(..., types)``."""
    units = np.eye(down.shape[-1], dtype=np.int64)
    return np.vstack([units, -units]), np.concatenate(np.broadcast_arrays(up, down), axis=-1)


def exchanges(x: np.ndarray, gains: np.ndarray) -> Events:
    """Return the events by which type j becomes type i at the rate ``x_j gains_i``."""
    units = np.eye(x.shape[-1], dtype=np.int64)
    j, i = np.nonzero(1 - units)
    return units[i] - units[j], x[..., j] * gains[..., i]


def formulas_of(
    events: Callable[[np.ndarray], Events], dim: int, total: int | None, rate: Exact
) -> dict[Key, Exact]:
    """Return the rate of each step as a formula. With a ``total``, the last count is implied."""
    x = coordinates(dim)
    steps, rates = events(object_array(x if total is None else [*x, total - sum(x)]))
    pairs = sorted(zip(map(tuple, steps[:, :dim].tolist()), rates, strict=True), key=itemgetter(0))
    return {step: value * rate for step, value in pairs if value != 0}
