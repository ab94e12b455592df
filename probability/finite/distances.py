"""The chi-square distance of a finite chain from its limit."""

import math
from collections.abc import Callable

import numpy as np

from probability.finite.arithmetic import LOG_TINY, Logarithmic, Plain, log, log_sum
from probability.finite.walks import Walk, evolve


def chi_square_on(walk: Walk, first: np.ndarray, limit: np.ndarray) -> Callable[[float], float]:
    """Return the distance at each time from the law ``first`` to the law ``exp(limit)``."""
    seen = np.isfinite(limit)
    log_tail = float(limit[seen].min()) / 2 - 45
    arithmetic = Plain if log_tail > LOG_TINY else Logarithmic

    def distance(t: float) -> float:
        if walk.clock is not None and first[~seen].any():
            return math.inf
        logs = log(first)
        if t > 0:
            at = np.zeros(1, dtype=int), np.array([t])
            logs = arithmetic.to_log(evolve(walk, first[None], *at, arithmetic, log_tail).rows[0])
        if np.isfinite(logs[~seen]).any() or (t > 0 and _lingers(walk, first, ~seen, t)):
            return math.inf
        excess = logs[seen] - limit[seen]
        gaps = np.maximum(excess, 0) + log(-np.expm1(-np.abs(excess)))
        with np.errstate(over="ignore"):
            return float(np.exp(log_sum(2 * gaps + limit[seen])))

    return distance


def _lingers(walk: Walk, first: np.ndarray, transient: np.ndarray, steps: float) -> bool:
    """Say whether some path is still among the transient states after that many steps."""
    alive, backward = (first > 0) & transient, walk.matrix.T
    for _ in range(min(int(steps), int(transient.sum())) if alive.any() else 0):
        before, alive = alive, (backward @ alive.astype(np.float64) > 0) & transient
        if (before <= alive).all() or not alive.any():
            break
    return bool(alive.any())
