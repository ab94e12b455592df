"""Logarithms of the Poisson, binomial and related laws, accurate at any size.

Large factorials are never subtracted from one another: each law is written around its saddle
point, after C. Loader, "Fast and accurate computation of binomial probabilities" (2000).
Probabilities come as logarithms too, so ``exp(-1e6)`` is an ordinary one.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from scipy.special import gammaln, xlogy

from operators.core.types import Floats, Ints
from operators.lattices.rows import runs
from operators.limits import require_size
from probability.finite.arithmetic import EPS, log
from probability.limits import MAX_DENSITY_TERMS

_SMALL = 500
"""Up to this count, plain log-factorials are good to 1e-12."""


def density_error(n: float) -> float:
    """Bound the relative error of these laws, on average over a law with counts up to n."""
    return EPS * (64 + 32 * min(n, _SMALL) + 256 * math.sqrt(n))


def scaled_log(k: Floats, logarithm: Floats) -> Floats:
    """Return ``k * logarithm``, with ``0 * -inf = 0``."""
    return k * np.where(k == 0, 0.0, logarithm)


def _stirling_rest(k: Floats) -> np.ndarray:
    """Return ``log k! - k log k + k``."""
    large = np.maximum(k, 20.0)
    z = (1 / large) ** 2
    series = (1 / 12 - z * (1 / 360 - z * (1 / 1260 - z * (1 / 1680 - z / 1188)))) / large
    small = np.minimum(k, 20.0)
    direct = gammaln(small + 1) - xlogy(small, small) + small
    return np.where(k < 20, direct, series + np.log(2 * np.pi * large) / 2)


def _log_power(k: Floats, excess: Floats, log_mean: Floats) -> Floats:
    """Return ``k log(mean / k)``, where ``excess = k - mean``."""
    safe = np.where(k > 0, k, 1.0)
    near = np.abs(excess) < safe / 2
    close = np.log1p(-np.where(near, excess, 0.0) / safe)
    return scaled_log(k, np.where(near, close, log_mean - np.log(safe)))


def log_poisson(k: Ints, log_mean: Floats) -> Any:
    """Return ``log(exp(-mean) mean^k / k!)``."""
    excess = k - np.exp(log_mean)
    return _log_power(k, excess, log_mean) + excess - _stirling_rest(k)


def log_split(k: Ints, m: Floats, log_p: Floats, log_q: Floats) -> Any:
    """Return ``log((k + m)! / (k! m!) p^k q^m)``, for real k, m >= 0 and ``p + q = 1``."""
    n = k + m
    if np.max(n, initial=0) <= _SMALL:
        ways = gammaln(n + 1) - gammaln(k + 1) - gammaln(m + 1)
        return ways + scaled_log(k, log_p) + scaled_log(m, log_q)
    excess, log_n = k * np.exp(log_q) - m * np.exp(log_p), log(n)
    powers = _log_power(k, excess, log_n + log_p) + _log_power(m, -excess, log_n + log_q)
    return powers + _stirling_rest(n) - _stirling_rest(k) - _stirling_rest(m)


def log_negative_binomial(k: Ints, r: Floats, log_c: Floats, log_rest: Floats) -> Floats:
    """Return ``log((r)_k / k! c^k rest^r)``, for r >= 0 and ``c + rest = 1``."""
    share = np.where(k == 0, 1.0, r / np.maximum(r + k, 1))
    return log(share) + log_split(k, r, log_c, log_rest)


def log_multinomial(counts: Sequence[Ints], log_p: Sequence[Floats] | np.ndarray) -> Any:
    """Return the multinomial law, from a list of arrays of counts and a list of their log p."""
    n = sum(counts)
    log_n = np.log(np.maximum(n, 1))
    parts = (log_poisson(k, log_n + p) for k, p in zip(counts, log_p, strict=True))
    return sum(parts) - log_poisson(n, log_n)


def log_concave_sums(
    term: Callable[[np.ndarray, np.ndarray], np.ndarray], low: np.ndarray, high: np.ndarray
) -> np.ndarray:
    """Return ``log Σ_k exp(term(row, k))`` over ``low[row] <= k <= high[row]``, for each row.

    The terms must be as concave in k as ``-log (k - low)! - log (high - k)!``, so that a long
    sum needs only those near its peak.
    """
    low, high, stride = low.copy(), high.copy(), np.ones(len(low), dtype=np.int64)
    if len(long := np.flatnonzero(high - low > 400)):
        low[long], high[long], stride[long] = _near_peaks(term, long, low[long], high[long])
    sums, rows = np.full(len(low), -np.inf), np.flatnonzero(low <= high)
    counts = (high - low) // stride + 1
    require_size(
        int(counts.max(initial=0)), MAX_DENSITY_TERMS, "terms of a sum", "take smaller counts"
    )
    cuts = np.flatnonzero(np.diff(np.cumsum(counts[rows]) // 200_000)) + 1
    for part in np.split(rows, cuts) if len(rows) else ():
        starts, owner, place = runs(counts[part])
        logs = term(part[owner], low[part][owner] + place * stride[part][owner])
        top = np.maximum(np.maximum.reduceat(logs, starts), -1e308)
        sums[part] = log(np.add.reduceat(np.exp(logs - top[owner]), starts) * stride[part]) + top
    return sums


def _near_peaks(
    term: Callable[[np.ndarray, np.ndarray], np.ndarray],
    rows: np.ndarray,
    low: np.ndarray,
    high: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the first and the last k that matter, and a stride.

    Under a peak of the width σ, far from both ends, h times every h-th term has the same sum up
    to a factor ``1 ± exp(-2 π² σ² / h²)``: it is the trapezoid rule.
    """
    peak, right = low, high - 1
    while (peak < right).any():
        middle = (peak + right) // 2
        before, after = term(np.tile(rows, 2), np.concatenate([middle, middle + 1])).reshape(2, -1)
        rising = (after > before) & (peak < right)
        peak, right = np.where(rising, middle + 1, peak), np.where(rising, right, middle)
    room = np.minimum(peak - low, high - peak)
    step = np.sqrt(room).astype(np.int64)
    a, b, c = term(np.tile(rows, 3), np.concatenate([peak - step, peak, peak + step])).reshape(
        3, -1
    )
    with np.errstate(all="ignore"):
        sigma = step / np.sqrt(2 * b - a - c)
        smooth = (sigma >= 8) & (14 * sigma <= room) & (np.abs(b) < 1e12)
    width = np.where(smooth, 12 * sigma, 70 + 10 * step).astype(np.int64)
    stride = np.where(smooth, sigma / 2, 1).astype(np.int64)
    return np.maximum(low, peak - width), np.minimum(high, peak + width), stride


def bulk(mean: float, log_tail: float = -50.0) -> tuple[int, int]:
    """Return counts outside which a Poisson or binomial law has mass below ``2 exp(log_tail)``."""
    spread = math.sqrt(-2 * log_tail * mean)
    above = -log_tail / 3 + math.hypot(log_tail / 3, spread)
    return max(int(mean - spread), 0), math.ceil(mean + above)


def binomial_bulk(n: int, log_p: float, log_q: float) -> tuple[int, np.ndarray]:
    """Return the first count that matters, and the binomial probabilities from it on."""
    low, high = bulk(n * math.exp(min(log_p, log_q)), -70.0)
    low, high = (low, min(high, n)) if log_p <= log_q else (max(n - high, 0), n - low)
    k = np.arange(low, high + 1)
    return low, np.exp(log_split(k, n - k, log_p, log_q))
