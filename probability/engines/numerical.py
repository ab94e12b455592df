"""Answers for any chain from its sparse matrix. The named chains override them with formulas."""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property
from typing import Any

import numpy as np

from operators.arithmetic.inputs import to_float
from operators.arithmetic.rational import Exact
from operators.limits import TooLargeError
from probability import accuracy
from probability.distribution import (
    Distribution,
    NoStationaryLawError,
    require_table,
    stacked,
    total_variation,
)
from probability.engines import transitions, unbounded
from probability.engines.jumps import Jumps
from probability.engines.tails import Fate, Tails
from probability.engines.windows import Window, require_near
from probability.solvers import spectrum
from probability.solvers.arithmetic import Plain
from probability.solvers.distances import chi_square_on
from probability.solvers.rates import LogLaw, Rates
from probability.solvers.walks import (
    MAX_SQUARED,
    PATIENCE,
    TOLERANCE,
    Walk,
    evolve,
    walk_of,
)

LEFT_OUT = 1e-13
"""The mass that may leave a window."""

_TOO_OFTEN = "it jumps too often to follow further: simulate it"


def checked_gap(rates: Rates, tick: float | None = None) -> float:
    """Return the gap of a finite chain, with a warning if its eigenvalue is ill-conditioned."""
    found = spectrum.gap(rates, tick)
    if found.error > 1e-6 * found.value:
        accuracy.warn(
            f"the spectral gap is an estimate: rounding may have moved it by {found.error:.1g}"
        )
    return found.value


class Engine:
    """A chain in continuous time, or with a ``clock`` the step chain ``I + Q / clock``.

    A start is a `Distribution` on distinct states, none of them with probability 0. Times are
    positive, distinct and rising, and laws have a row for each.
    """

    is_named = False
    """Whether the formulas are known to be the rates at every state."""

    may_rest = True
    """Whether a path may come to a state that it hardly leaves, after jumping often at first."""

    def __init__(self, jumps: Jumps, clock: Exact | None = None) -> None:
        self.jumps, self.lattice, self.dim, self.clock = jumps, jumps.lattice, jumps.dim, clock
        self.tick = None if clock is None else to_float(clock)

    @cached_property
    def tails(self) -> Tails:
        return Tails(self.jumps)

    def walk(self, rates: Rates) -> Walk:
        return walk_of(rates, self.tick, solvable=self.dim <= 2 or rates.size <= 20_000)

    @property
    def _is_small(self) -> bool:
        """Whether to work on all states at once, and not in windows."""
        return self.lattice.size <= min(3_000 if self.dim == 1 else 200_000, self.jumps.most_states)

    def vector(self, start: Distribution) -> np.ndarray:
        """Return a start as probabilities of all the states."""
        return np.bincount(
            self.lattice.locate(start.states), start.probabilities, len(self.lattice)
        )

    # Laws

    def laws(self, start: Distribution, times: np.ndarray) -> Distribution:
        require_table(len(times), self.lattice.size if self._is_small else 100)
        if self._is_small:
            walk, which = self.walk(self.jumps.rates), np.zeros(len(times), dtype=int)
            return Distribution(
                self.lattice.points, *evolve(walk, self.vector(start)[None], which, times)
            )
        x = start.states[start.probabilities.argmax()]
        if self.lattice.size > 1e7 and self.clock is None and not self.tails.explodes(start.states):
            require_near(self.jumps, x, float(times[-1]))
        settled, limit = self._settled(start, times)
        laws = [limit] * np.count_nonzero(times >= settled)
        if times[0] < settled:
            laws.insert(0, self.in_windows(start, times[times < settled])[0])
        return stacked(laws)

    def laws_from_0(self, start: Distribution, times: np.ndarray) -> Distribution:
        """Return `laws` for times of which the first may be 0."""
        laws = [start] if times[0] == 0 else []
        if times[-1] > 0:
            laws.append(self.laws(start, times[times > 0]))
        return stacked(laws) if times[0] == 0 or laws[0].probabilities.ndim == 1 else laws[0]

    def seconds(self, times: np.ndarray) -> float:
        """Estimate the time that `laws` takes by the sparse matrix."""
        if not self._is_small:
            return math.inf
        walk = self.walk(self.jumps.rates)
        return min(
            walk.marching_seconds(times[-1], Plain, -36), walk.squaring_seconds(times, Plain)
        )

    def in_windows(
        self, start: Distribution, times: np.ndarray, left_out: float = LEFT_OUT
    ) -> tuple[Distribution, float]:
        """Return the laws by finite state projection, and a bound on the mass that has left."""
        log_tail = min(math.log(left_out) - 6, -36.0)
        window, which, lost = Window(self.jumps, start.states), np.zeros(len(times), dtype=int), 1.0
        try:
            while True:
                m, rates = len(window.points), window.rates if window.is_closed else window.killed
                require_table(len(times), m)
                walk, first = self.walk(rates), window.vector(start, rates)[None]
                stiff = walk.marching_seconds(times[-1], Plain, -36) > PATIENCE
                if stiff and m > 100 and self._outruns_squaring(start, times[-1]):
                    raise TooLargeError(_TOO_OFTEN)
                rows, error, method = evolve(walk, first, which, times, Plain, log_tail, math.inf)
                if (lost := float(rows[-1, m:].sum())) <= left_out:
                    if method == "squaring" and error > TOLERANCE:
                        rows, error, method = evolve(walk, first, which, times, Plain, log_tail)
                    law = Distribution(window.points, rows[:, :m], error + lost, method)
                    return law, 0.0 if window.is_closed else lost + 2 * math.exp(log_tail)
                if stiff and lost > 0.99 and m > 1000 // self.dim:
                    raise TooLargeError(_TOO_OFTEN)
                if window.margins[1] > 64 + 4 * start.states.max():
                    self._require_return(window, start, float(times[-1]), left_out)
                window = window.grown(rows[-1, m:] >= lost / (100 * len(window.margins)))
        except TooLargeError as error:
            raise TooLargeError(
                f"by t = {times[-1]:g} a mass of {lost:.2g} leaves the {len(window.points):,} "
                f"states around the start, and {error}"
            ) from None

    def _require_return(self, window: Window, start: Distribution, t: float, mass: float) -> None:
        """Refuse if over ``mass`` leaves so early that the drift carries it past any window."""
        if (
            self.dim > 1
            or self.clock is not None
            or self.tails.fate(start.states) is not Fate.escapes
        ):
            return
        times, killed = t * (1 - 0.5 ** np.arange(1.0, 7)), window.killed
        first, which = window.vector(start, killed)[None], np.zeros(len(times), dtype=int)
        rows = evolve(self.walk(killed), first, which, times, Plain, math.log(mass), math.inf).rows
        for early in times[rows[:, -2:].sum(axis=1) > 10 * mass][:1]:
            try:
                require_near(self.jumps, window.points[-1], t - early)
            except TooLargeError:
                if self.tails.explodes(start.states):
                    raise TooLargeError("its rates take it to infinity in a finite time") from None
                raise

    def _outruns_squaring(self, start: Distribution, t: float) -> bool:
        """Say whether a chain in one variable needs more states than a matrix that is squared."""
        with suppress(ValueError):  # a bad rate that far out may never be met
            if self.dim == 1 and self.clock is None:
                return Window(self.jumps, start.states, None, np.full(3, MAX_SQUARED)).is_left(
                    start, t
                )
        return False

    def _settled(self, start: Distribution, times: np.ndarray) -> tuple[float, Any]:
        """Look for a time at which the law is its limit, which it then stays as near to."""
        pace = float(Window(self.jumps, start.states).rates.totals.max())
        if self.clock is None and pace * float(times[-1]) > 20_000:
            with suppress(NoStationaryLawError, TooLargeError):
                limit, t = self.limit(start), 200 / pace
                while t < times[-1] / 2:
                    law = self.in_windows(start, np.array([t]))[0]
                    gap = 2 * float(total_variation(law, limit)[0])
                    error = law.error_bound + limit.error_bound
                    if gap <= 2 * error + 1e-13:
                        error += gap + limit.error_bound
                        return t, Distribution(
                            limit.states,
                            limit.probabilities,
                            error,
                            "equilibrium",
                            None,
                            limit.is_estimate,
                        )
                    if law.method == "squaring":  # whose cost barely grows with the time
                        break
                    t *= 3
        return math.inf, None

    def log_transitions(self, x: np.ndarray, y: np.ndarray, t: np.ndarray) -> np.ndarray:
        """Return ``log P_t(x, y)`` for each row."""
        if self._is_small:
            places = self.lattice.locate(x), self.lattice.locate(y)
            return transitions.entries(self.walk, self.jumps.rates, *places, t)
        logs, is_estimate = transitions.in_windows(self.jumps, self.tails, self.walk, x, y, t)
        accuracy.report("the transition probability", 0.0, is_estimate)
        return logs

    # Equilibrium

    def log_limit(self, start: Distribution | None) -> tuple[np.ndarray, LogLaw]:
        """Return states, and the law on them that the chain tends to."""
        if not self.jumps.is_listable:
            return unbounded.log_limit(self.jumps, self.tails, start)
        first = None if start is None else self.vector(start)
        return self.lattice.points, unbounded.only_limit(self.jumps.rates, first)

    def limit(self, start: Distribution | None) -> Distribution:
        states, law = self.log_limit(start)
        return Distribution(states, np.exp(law.logs), law.error, law.method, None, law.is_estimate)

    def gap(self) -> float:
        if self.jumps.is_listable:
            return checked_gap(self.jumps.rates, self.tick)
        found = unbounded.gap(self.jumps, self.tails, self.tick)
        accuracy.report("the spectral gap", found.error, found.is_estimate)
        return found.value

    def time_scale(self, start: Distribution) -> float:
        """Return a time from which to search for the mixing time."""
        moves = self.jumps.moves(start.states)
        return 10 * len(start.states) / (float(np.abs(moves.rates).sum()) or 1.0)

    def greatest_rate(self) -> float:
        """Return a bound on the rate of leaving a state, if one is known without a list."""
        return math.inf

    # Distances

    def chi_square(self, start: Distribution, enough: float) -> Callable[[float], float]:
        """Return ``t -> Σ (p_t - π)² / π``, from a law whose small entries have their digits.

        A value above ``enough`` may be replaced by a smaller one that is still above it.
        """
        limit = self.log_limit(start)[1]
        if self.jumps.is_listable:
            return chi_square_on(self.walk(self.jumps.rates), self.vector(start), limit.logs)

        def distance(t: float) -> float:
            found = unbounded.chi_square(self.jumps, self.tails, self.walk, start, t)
            accuracy.report("the chi-square distance", found.error, found.is_estimate)
            return found.value

        return distance

    def reduced(self, start: Distribution) -> tuple[Engine, Distribution]:
        """Return a chain and a start with the same total variation, and fewer states."""
        return self, start

    def tv_bounds(self, start: Distribution) -> tuple[dict[str, Any], dict[str, Any]]:
        """Return functions of time below and above the total variation, by their names."""
        return {}, {}

    def first_moments(self, start: Distribution, times: np.ndarray, second: bool) -> Any:
        """Return the means, or the covariances, if there is a formula for them."""
        return None
