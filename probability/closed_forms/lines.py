"""The law ``q_k(t)`` of a pure death process, which falls from k to k - 1 at the rate ``μ_k``.

Its expansion in exponentials cancels badly. Here it is the inverse Laplace transform

    q_k(t) = μ_{k+1} ⋯ μ_N / (2πi) ∫ exp(z t) / ((z + μ_k) ⋯ (z + μ_N)) dz

along a hyperbola through the saddle point. The hyperbola stays within 45° of the vertical, where
no factor of the integrand outgrows its value at the saddle, so nothing cancels.
"""

from collections.abc import Callable

import numpy as np

from operators.limits import require_size
from probability.finite.arithmetic import log
from probability.limits import MAX_ANCESTRY_WORK

_SPACING, _TILT = 0.068, np.pi / 8
_ANGLES = _TILT - 1j * _SPACING * np.arange(68)
_PATH = 2 * (np.sin(_TILT) - np.sin(_ANGLES))
_WEIGHTS = 2 * _SPACING / np.pi * np.cos(_ANGLES) * np.where(np.arange(68), 1, 0.5)
_BLOCK = 128


def log_lines(mu: np.ndarray, t: float, k: np.ndarray) -> np.ndarray:
    """Return ``log q_k(t)`` from the top state, for rates that rise from ``mu[0] = 0``."""
    require_size(
        len(k) * len(mu), MAX_ANCESTRY_WORK, "terms of the ancestral law", "take a longer time"
    )
    logs, step = np.full(len(k), -np.inf), max(16_384 // len(mu), 1)
    reached = np.flatnonzero(k >= np.count_nonzero(mu == 0) - 1)
    for first in range(0, len(reached), step):
        part = reached[first : first + step]
        logs[part] = _by_contour(mu, t, k[part])
    return logs


def _by_contour(mu: np.ndarray, t: float, k: np.ndarray) -> np.ndarray:
    j = k[:, None] + np.arange(len(mu) - k.min())
    real, rates = j < len(mu), mu[np.minimum(j, len(mu) - 1)]
    with np.errstate(over="ignore"):
        poles, decay = np.where(real, (rates - rates[:, :1]) * t, np.inf), rates[:, 0] * t
    saddle = np.ones((len(k), 1))
    for _ in range(12):  # Newton's method on 1 / Σ 1 / (saddle + poles) = 1, which is concave
        inverse = 1 / (saddle + poles)
        first, second = inverse.sum(axis=1), (inverse * inverse).sum(axis=1)
        if np.abs(first - 1).max() < 1e-3 * np.sqrt(second.min()):
            break
        saddle = saddle + (first * (first - 1) / second)[:, None]
    inverse, width = 1 / (saddle + poles), 1 / np.sqrt(second)
    exponent = np.outer(width, _PATH) - _log_product(inverse * width[:, None])
    integral = (np.exp(exponent) @ _WEIGHTS).real * width * inverse[:, 0]
    # Each further factor is μ_j t / (saddle + (μ_j - μ_k) t).
    with np.errstate(over="ignore"):
        later = np.log(rates[:, 1:]) - log(saddle / t + (rates[:, 1:] - rates[:, :1]))
    if t < 1e-290:
        later = np.log(rates[:, 1:]) + np.log(t) - np.log(saddle)
    return np.where(real[:, 1:], later, 0).sum(axis=1) + saddle[:, 0] - decay + np.log(integral)


def _log_product(slopes: np.ndarray) -> np.ndarray:
    """Return ``Σ_j log(1 + slopes[:, j] u)`` along the path. Small slopes go by a series."""
    near = int(np.count_nonzero(slopes.max(axis=0) > 0.25 / abs(_PATH[-1])))
    total = np.zeros((len(slopes), len(_PATH)), dtype=np.complex128)
    for first in range(0, near, _BLOCK):
        factors = slopes.T[first : min(first + _BLOCK, near), :, None] * _PATH
        factors += 1
        total += np.log(factors.prod(axis=0))
    far = power = -slopes[:, near:]
    for p in range(1, 15 if far.size else 0):
        total -= np.outer(power.sum(axis=1) / p, _PATH**p)
        power = power * far
    return total


def near_peak(
    logs: Callable[[np.ndarray], np.ndarray], high: int, depth: float = 45.0
) -> tuple[np.ndarray, np.ndarray]:
    """Return the k in ``0..high`` where a sequence with one peak is near it, and its values."""
    low = 0
    while high - low > 32:
        grid = np.unique(np.rint(np.linspace(np.sqrt(low), np.sqrt(high), 16) ** 2)).astype(int)
        values = logs(grid)
        kept = np.flatnonzero(values >= values.max() - depth)
        span, low = high - low, int(grid[max(kept[0] - 1, 0)])
        high = int(grid[min(kept[-1] + 1, len(grid) - 1)])
        if high - low > span / 2:
            break
    k = np.arange(low, high + 1)
    return k, logs(k)
