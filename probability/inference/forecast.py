"""Forecasts: the mean and the quantiles of each count at later times."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from operators.limits import MAX_DENSE, TooLargeError, require_size
from probability.chains.chain import Chain
from probability.distribution import with_last
from probability.record import Record

PATHS = 10_000

_EXACT_STATES = 2_000_000  # states times times, roughly, up to which the whole law is computed


@dataclass(frozen=True, eq=False)
class Forecast(Record):
    """The law of each count at ``times``. The other arrays have shape ``(len(times), d)``.

    ``lower``, ``median`` and ``upper`` are its quantiles at ``(1 - level) / 2``, 1/2 and
    ``(1 + level) / 2``. ``method`` is ``"exact"`` or ``"simulation"``.

    >>> from probability import LinearBirthDeath, fit
    >>> decay = fit(LinearBirthDeath, [0, 1], [80, 40], fixed={"birth": 0, "immigration": 0})
    >>> ahead = decay.forecast([2, 3])
    >>> ahead.mean.round(2).tolist(), ahead.lower.tolist(), ahead.upper.tolist()
    ([[20.0], [10.0]], [[14], [5]], [[26], [16]])
    """

    times: np.ndarray
    mean: np.ndarray
    median: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    level: float
    method: str


def forecast(
    chains: Sequence[Chain],
    start: np.ndarray,
    origin: float,
    times: np.ndarray,
    level: float,
    random: np.random.Generator,
    types: int,
) -> Forecast:
    """Forecast ``types`` counts with an even mixture of chains, from ``start`` at ``origin``."""
    levels, gaps = [0.5, (1 - level) / 2, (1 + level) / 2], times - origin

    def counts(states: np.ndarray) -> np.ndarray:
        return with_last(states, chains[0].total)[..., :types]

    if len(chains) == 1 and (law := _exact_law(chains[0], start, gaps)) is not None:
        states, quantiles = counts(law[0]), np.empty((3, len(times), types), dtype=np.int64)
        for axis, column in enumerate(states.T):
            order = np.argsort(column)
            below = law[1][:, order].cumsum(axis=1)
            places = [(below < q * below[:, -1:]).sum(axis=1) for q in levels]
            quantiles[:, :, axis] = column[order][places]
        median, lower, upper = quantiles
        return Forecast(times, law[1] @ states, median, lower, upper, level, "exact")
    require_size(len(times) * types, MAX_DENSE // PATHS, "times × types", "forecast at fewer times")
    each = PATHS // len(chains)
    paths = counts(np.concatenate([c.simulate(start, gaps, each, random) for c in chains]))
    median, lower, upper = np.quantile(paths, levels, axis=0, method="inverted_cdf")
    mean = paths.mean(axis=0)
    if len(chains) == 1 and chains[0].dynamics.form:
        mean = counts(chains[0].mean(start, gaps))
    return Forecast(times, mean, median, lower, upper, level, "simulation")


def _exact_law(
    chain: Chain, start: np.ndarray, gaps: np.ndarray
) -> tuple[np.ndarray, np.ndarray] | None:
    """Return the states and their probabilities at each time, unless they are too many."""
    if chain.dynamics.form:
        with np.errstate(over="ignore"):
            largest = np.maximum(start, chain.mean(start, gaps.max()))
            size = chain.lattice.size if chain.total else np.prod(3.0 * largest + 30)
            if size * len(gaps) > _EXACT_STATES:
                return None
    try:
        law = chain.distribution(start, gaps)
    except TooLargeError:
        return None
    return (law.states, law.probabilities) if law.error_bound < 1e-6 else None
