"""Single entries of the transition matrix of a finite chain."""

from collections.abc import Callable

import numpy as np

from probability.finite import spectrum
from probability.finite.rates import Rates
from probability.finite.walks import Walk, log_entries

Walker = Callable[[Rates], Walk]


def is_mixed(walk: Walk, rates: Rates, x: np.ndarray, y: np.ndarray, t: np.ndarray) -> np.ndarray:
    """Mark where ``|P_t(x, y) / π(y) - 1| <= exp(-gap t) / √(π(x) π(y))`` is below 1e-13."""
    long = walk.clock is not None and t.max(initial=0) > 5_000 / max(rates.totals.max(), 1e-300)
    if not long or rates.size < 100 or (law := rates.balanced) is None:
        return np.zeros(len(t), dtype=bool)
    return t * spectrum.gap(rates).value > 30 - (law.logs[x] + law.logs[y]) / 2


def entries(
    walker: Walker, rates: Rates, x: np.ndarray, y: np.ndarray, t: np.ndarray
) -> np.ndarray:
    """Return ``log P_t(x, y)`` for the indices of states of a finite chain. y may be -1."""
    possible, walk = (y >= 0) & (rates.labels[x] == rates.labels[y]), walker(rates)
    for source in np.unique(x[(y >= 0) & ~possible]):
        rows = (x == source) & (y >= 0)
        possible[rows] = rates.reached(np.arange(rates.size) == source)[y[rows]]
    mixed = possible & is_mixed(walk, rates, x, y, t)
    logs = log_entries(walk, x, y, t, possible & ~mixed)
    return np.where(mixed, rates.stationary.logs[y], logs) if mixed.any() else logs
