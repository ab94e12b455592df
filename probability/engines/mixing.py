"""The distance from equilibrium as a function of time, and the time at which it is small."""

import math
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from operators.limits import TooLargeError, require_size
from probability.distribution import Bounds, Distribution, checked, total_variation
from probability.engines import averages
from probability.engines.numerical import Engine
from probability.solvers import spectrum

MAX_COMPARED = 6_000_000
"""States times types up to which a total variation is summed."""

Curve = Callable[[float], float]


class Envelope(NamedTuple):
    """Curves below and above a distance."""

    lower: Curve
    upper: Curve
    method: str


def total_variations(engine: Engine, start: Distribution) -> Callable[[np.ndarray], np.ndarray]:
    """Return the map from distinct rising times to distances."""
    engine, start = engine.reduced(start)
    if engine.lattice.is_finite and engine.is_named:
        require_size(engine.lattice.size * (engine.dim + 1), MAX_COMPARED, "counts", "use chi2")
    limit = checked(engine.limit(start), "the stationary law")

    def distances(times: np.ndarray) -> np.ndarray:
        found, later = [total_variation(start, limit)] if times[0] == 0 else [], times[times > 0]
        batch = max(MAX_COMPARED // len(limit.states), 1)
        for first in range(0, len(later), batch):
            laws = checked(engine.laws(start, later[first : first + batch]))
            found.append(total_variation(laws, limit))
        return np.concatenate(found)

    return distances


def _one_time(distances: Callable[[np.ndarray], np.ndarray]) -> Curve:
    return lambda t: float(distances(np.array([t]))[0])


def _after_0(bound: Curve, t: float) -> float:
    return bound(t) if t else 1.0


def _by_moments(engine: Engine, start: Distribution) -> Curve:
    """Two laws whose means differ by Δ are at least ``Δ² / (Δ² + (σ + σ')²)`` apart."""

    def moments(t: float) -> tuple[np.ndarray, np.ndarray]:
        arguments = engine, start, np.array([t])
        mean, covariance = (
            averages.solved_means(*arguments),
            averages.solved_covariances(*arguments),
        )
        if mean is None or covariance is None:
            raise TooLargeError("the moments need the law")
        return mean[0], covariance[0]

    if not 0 < (gap := engine.gap()) < math.inf:
        raise TooLargeError("the moments have no limit")
    centre, final = moments(float(math.ceil(200 / gap)))

    def bound(t: float) -> float:
        mean, covariance = moments(t)
        direction = np.linalg.lstsq(covariance + final, mean - centre)[0]
        shift = float(direction @ (mean - centre)) ** 2
        width = sum(math.sqrt(max(direction @ c @ direction, 0)) for c in (covariance, final))
        return shift / (shift + width**2) if shift > 1e-24 else 0.0

    return bound


def envelope(engine: Engine, start: Distribution) -> Envelope:
    """Return bounds on the total variation that need no list of the states."""
    merged, upper = engine.tv_bounds(start)
    lower: dict[str, Curve] = {}
    for name, smaller in merged.items():
        with suppress(TooLargeError):
            lower[name] = _one_time(total_variations(*smaller))
    with suppress(TooLargeError):
        lower["moments"] = _by_moments(engine, start)
    upper = {name: partial(_after_0, bound) for name, bound in upper.items()}
    with suppress(TooLargeError):
        chi_square = engine.chi_square(start, 4.0)
        upper = {"chi-square": lambda t: math.sqrt(chi_square(t)) / 2, **upper}

    def best(curves: dict[str, Curve], choose: Any, trivial: float) -> Curve:
        def curve(t: float) -> float:
            values = [trivial]
            for bound in curves.values():
                with suppress(TooLargeError):
                    values.append(bound(t))
            return choose(values)

        return curve

    method = f"below: {', '.join(lower) or 'none'}; above: {', '.join(upper) or 'none'}"
    return Envelope(best(lower, max, 0.0), best(upper, min, 1.0), method)


def distance(engine: Engine, start: Distribution, times: np.ndarray, metric: str) -> Any:
    """Return the distance at each time, or `Bounds` on it."""
    if metric == "chi2":
        return np.array(list(map(engine.chi_square(start, math.inf), times.tolist())))
    try:
        return total_variations(engine, start)(times)
    except TooLargeError:
        if not engine.is_named:
            raise
    bounds = envelope(engine, start)
    lower, upper = (np.array(list(map(curve, times.tolist()))) for curve in bounds[:2])
    return Bounds(np.minimum(lower, upper), upper, bounds.method)


def mixing_time(engine: Engine, start: Distribution, eps: float, metric: str) -> Any:
    """Return the first time at which the distance is at most eps, or `Bounds` on it."""
    if metric == "chi2":
        return _crossing(engine, start, engine.chi_square(start, 1e6 * eps), eps)
    try:
        return _crossing(engine, start, _one_time(total_variations(engine, start)), eps)
    except TooLargeError:
        if not engine.is_named:
            raise
    lower, upper, method = envelope(engine, start)
    early, late = (_crossing(engine, start, curve, eps, 1e-7) for curve in (lower, upper))
    slack = 2e-7 if engine.clock is None else 0
    return Bounds(min(early, late) * (1 - slack), late * (1 + slack), method)


def _last_chance(engine: Engine) -> float:
    """Return a number of steps after which the distance of a periodic chain falls no more."""
    with suppress(TooLargeError):
        if engine.tick is not None and engine.gap() == 0:
            rates = engine.jumps.rates
            return math.ceil((100 + rates.size) * 10 * engine.tick / spectrum.gap(rates).value)
    return math.inf


def _crossing(
    engine: Engine, start: Distribution, curve: Curve, eps: float, slack: float = 1e-11
) -> Any:
    """Return the first time at which a falling curve is at most eps."""
    from scipy.optimize import brentq

    scale, whole = engine.time_scale(start) * (engine.tick or 1), engine.clock is not None
    known: dict[float, float] = {}

    def excess(t: float) -> float:
        if t not in known:
            value = curve(float(t))
            known[t] = math.log(min(max(value / eps, 1e-9), 1e300))
        return known[t]

    if excess(0) <= 0:
        return 0 if whole else 0.0
    low, high, factor = 0.0, math.ceil(scale) if whole else scale, 2
    while excess(high) > 0:
        if high > (1e18 if whole else 1e250):
            return math.inf
        if low < 8 * scale <= high and (last := _last_chance(engine)) < 1e18 and excess(last) > 0:
            return math.inf
        factor = factor**2 if high > 1e4 * scale and factor < 1e8 else factor
        low, high = high, high * factor
    while not low and not (whole and high == 1) and high > 1e-300:
        earlier = high // 2 if whole else high / 3
        low, high = (earlier, high) if excess(earlier) > 0 else (low, earlier)
    if whole:
        while high - low > 1:
            middle = (low + high) // 2
            low, high = (middle, high) if excess(middle) > 0 else (low, middle)
        return int(high)
    return float(brentq(excess, low, high, xtol=1e-300, rtol=slack, maxiter=500))
