"""Finite state projection: the law on a window that grows until next to nothing leaves it."""

import math
from contextlib import suppress

import numpy as np

from operators.limits import TooLargeError
from probability.costs import PATIENCE
from probability.distribution import (
    Distribution,
    NoStationaryLawError,
    require_table,
    stacked,
    total_variation,
)
from probability.finite.arithmetic import Plain
from probability.finite.walks import MAX_SQUARED, TOLERANCE, evolve
from probability.methods import equilibrium
from probability.methods.dynamics import Dynamics
from probability.windows.tails import Fate
from probability.windows.window import Window, require_near

LEFT_OUT = 1e-13
"""The mass that may leave a window."""

_TOO_OFTEN = "it jumps too often to follow further: simulate it"


def projected_laws(chain: Dynamics, start: Distribution, times: np.ndarray) -> Distribution:
    """Return the laws at positive rising times. A late one may be the limit."""
    require_table(len(times), 100)
    x = start.states[start.probabilities.argmax()]
    if chain.lattice.size > 1e7 and chain.clock is None and not chain.tails.explodes(start.states):
        require_near(chain.jumps, x, float(times[-1]))
    settled, limit = _settled(chain, start, times)
    laws = [limit] * np.count_nonzero(times >= settled)
    if times[0] < settled:
        laws.insert(0, in_windows(chain, start, times[times < settled])[0])
    return stacked(laws)


def in_windows(
    chain: Dynamics, start: Distribution, times: np.ndarray, left_out: float = LEFT_OUT
) -> tuple[Distribution, float]:
    """Return the laws by finite state projection, and a bound on the mass that has left."""
    log_tail = min(math.log(left_out) - 6, -36.0)
    window, which, lost = Window(chain.jumps, start.states), np.zeros(len(times), dtype=int), 1.0
    try:
        while True:
            m, rates = len(window.points), window.rates if window.is_closed else window.killed
            require_table(len(times), m)
            walk, first = chain.walk(rates), window.vector(start, rates)[None]
            stiff = walk.marching_seconds(times[-1], Plain, -36) > PATIENCE
            if stiff and m > 100 and _outruns_squaring(chain, start, times[-1]):
                raise TooLargeError(_TOO_OFTEN)
            rows, error, method = evolve(walk, first, which, times, Plain, log_tail, math.inf)
            if (lost := float(rows[-1, m:].sum())) <= left_out:
                if method == "squaring" and error > TOLERANCE:
                    rows, error, method = evolve(walk, first, which, times, Plain, log_tail)
                law = Distribution(window.points, rows[:, :m], error + lost, method)
                return law, 0.0 if window.is_closed else lost + 2 * math.exp(log_tail)
            if stiff and lost > 0.99 and m > 1000 // chain.dim:
                raise TooLargeError(_TOO_OFTEN)
            if window.margins[1] > 64 + 4 * start.states.max():
                _require_return(chain, window, start, float(times[-1]), left_out)
            window = window.grown(rows[-1, m:] >= lost / (100 * len(window.margins)))
    except TooLargeError as error:
        raise TooLargeError(
            f"by t = {times[-1]:g} a mass of {lost:.2g} leaves the {len(window.points):,} "
            f"states around the start, and {error}"
        ) from None


def _require_return(
    chain: Dynamics, window: Window, start: Distribution, t: float, mass: float
) -> None:
    """Refuse if over ``mass`` leaves so early that the drift carries it past any window."""
    if (
        chain.dim > 1
        or chain.clock is not None
        or chain.tails.fate(start.states) is not Fate.escapes
    ):
        return
    times, killed = t * (1 - 0.5 ** np.arange(1.0, 7)), window.killed
    first, which = window.vector(start, killed)[None], np.zeros(len(times), dtype=int)
    rows = evolve(chain.walk(killed), first, which, times, Plain, math.log(mass), math.inf).rows
    for early in times[rows[:, -2:].sum(axis=1) > 10 * mass][:1]:
        try:
            require_near(chain.jumps, window.points[-1], t - early)
        except TooLargeError:
            if chain.tails.explodes(start.states):
                raise TooLargeError("its rates take it to infinity in a finite time") from None
            raise


def _outruns_squaring(chain: Dynamics, start: Distribution, t: float) -> bool:
    """Say whether a chain in one variable needs more states than a matrix that is squared."""
    with suppress(ValueError):  # a bad rate that far out may never be met
        if chain.dim == 1 and chain.clock is None:
            return Window(chain.jumps, start.states, None, np.full(3, MAX_SQUARED)).is_left(
                start, t
            )
    return False


def _settled(chain: Dynamics, start: Distribution, times: np.ndarray) -> tuple[float, Distribution]:
    """Look for a time at which the law is its limit, which it then stays as near to."""
    pace = float(Window(chain.jumps, start.states).rates.totals.max())
    if chain.clock is None and pace * float(times[-1]) > 20_000:
        with suppress(NoStationaryLawError, TooLargeError):
            limit, t = equilibrium.limit(chain, start), 200 / pace
            while t < times[-1] / 2:
                law = in_windows(chain, start, np.array([t]))[0]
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
    return math.inf, start
