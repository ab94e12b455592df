"""Counts of independent particles: the coefficients of ``∏_j (Σ_i P_ji z_i)^x_j``.

``x_j`` particles start at the site j, and each ends at the site i with the probability ``P_ji``.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from functools import reduce
from typing import Any

import numpy as np
from scipy import sparse

from operators import Lattice
from operators.limits import require_size
from probability.finite.arithmetic import EPS, LOG_TINY, Logarithmic, Plain, log_sum
from probability.finite.densities import (
    binomial_bulk,
    density_error,
    log_concave_sums,
    log_multinomial,
    log_poisson,
    log_split,
)
from probability.limits import MAX_PARTICLE_TYPES, MAX_PARTICLE_WORK


def shifts(lattice: Lattice) -> Callable[[np.ndarray], Any]:
    """Return the map from c to the sparse matrix that multiplies coefficients by ``Σ c_i z_i``."""
    units = np.eye(lattice.dim, dtype=np.int64)
    below = np.column_stack([lattice.locate(lattice.points - unit) for unit in units])
    rows, axes = np.nonzero(below >= 0)
    places, shape = (rows, below[rows, axes]), (len(lattice), len(lattice))
    return lambda c: sparse.csr_array((c[axes], places), shape=shape)


def law(x: np.ndarray, log_P: np.ndarray, simplex: Lattice) -> tuple[np.ndarray, float]:
    """Return the law of the counts on a simplex, and its error."""
    N, first = int(x.sum()), int(x.argmax())
    error = len(x) * density_error(N)
    if len(x) == 2:
        (a, left), (b, right) = (binomial_bulk(int(n), *p) for n, p in zip(x, log_P, strict=True))
        result = np.zeros(N + 1)
        result[a + b : a + b + len(left) + len(right) - 1] = np.convolve(left, right)
        return result, error
    n, points = int(x[first]), simplex.points
    rest, log_n = n - points.sum(axis=1), math.log(max(n, 1))
    tables = log_poisson(np.arange(N + 1), log_n + log_P[first, :, None])
    logs = sum(tables[i][column] for i, column in enumerate(points.T)) + tables[-1][rest]
    result = np.exp(np.where(rest >= 0, logs - log_poisson(n, log_n), -np.inf))
    others = [j for j in np.flatnonzero(x) if j != first]
    multiplier = shifts(simplex) if others else None
    for j in others:
        assert multiplier is not None
        P = np.exp(log_P[j])
        matrix = multiplier(P) + P[-1] * sparse.eye_array(len(result))
        for k in range(x[j]):
            result = matrix @ result
            if k % 8 == 0:
                result[result < 1e-280] = 0  # subnormal numbers are slow
    return result / result.sum(), error + 2 * EPS * (N - n) * (len(x) + 8)


def log_transitions(x: np.ndarray, y: np.ndarray, log_P: np.ndarray) -> np.ndarray:
    """Return the log probability of the counts y from x, with a matrix ``log_P`` for each row."""
    if x.shape[1] == 2 and np.isfinite(log_P).all():
        return _two_sites(x, y, log_P)
    logs, together = np.empty(len(x)), x.max(axis=1) == x.sum(axis=1)
    rows = np.flatnonzero(together)
    logs[rows] = log_multinomial(list(y[rows].T), list(log_P[rows, x[rows].argmax(axis=1)].T))
    rows = np.flatnonzero(~together)
    order = np.argsort(y[rows], axis=1)
    y = np.take_along_axis(y[rows], order, axis=1)[:, :-1]
    log_P = np.take_along_axis(log_P[rows], order[:, None], axis=2)
    if len(rows) and (empty := int(np.count_nonzero(~y.any(axis=0)))) > 1:  # merge those sites
        merged = log_sum(log_P[..., :empty])[..., None]
        y, log_P = y[:, empty - 1 :], np.concatenate([merged, log_P[..., empty:]], axis=2)

    def corner(part: np.ndarray, box: np.ndarray) -> np.ndarray:
        return box[(np.arange(len(part)), *y[part].T)]

    logs[rows] = from_boxes(x[rows], y, log_P, corner)
    return logs


def _two_sites(x: np.ndarray, y: np.ndarray, log_P: np.ndarray) -> np.ndarray:
    def term(row: np.ndarray, k: np.ndarray) -> np.ndarray:
        came = y[row, 0] - k
        stayed = log_split(k, x[row, 0] - k, log_P[row, 0, 0], log_P[row, 0, 1])
        return stayed + log_split(came, x[row, 1] - came, log_P[row, 1, 0], log_P[row, 1, 1])

    return log_concave_sums(term, np.maximum(y[:, 0] - x[:, 1], 0), np.minimum(x, y)[:, 0])


def from_boxes(
    x: np.ndarray,
    tops: np.ndarray,
    log_P: np.ndarray,
    finish: Callable[[np.ndarray, np.ndarray], np.ndarray],
) -> np.ndarray:
    """Return ``finish(rows, box)``, where a box holds the log law of the counts up to ``tops``.

    The last site is not counted. Floats go first, and logarithms where those underflow.
    """
    if len(x):
        require_size(
            tops.shape[1], MAX_PARTICLE_TYPES, "types in a transition probability", "merge some"
        )
    logs, pending = np.full(len(x), -np.inf), np.arange(len(x))
    for arithmetic in (Plain, Logarithmic):
        for rows in _batches(pending, tops):
            shape = tuple((tops[rows].max(axis=0) + 1).tolist())
            moved = float((x[rows].sum(axis=1) - x[rows].max(axis=1)).max())
            work = math.prod(shape) * (moved + 100) * (len(shape) + 1) * arithmetic.slowness**0.5
            require_size(
                work, MAX_PARTICLE_WORK, "terms of a transition probability", "take fewer counts"
            )
            logs[rows] = finish(rows, _box(x[rows], log_P[rows], shape, arithmetic))
        pending = pending[logs[pending] < LOG_TINY]
    return logs


def _batches(rows: np.ndarray, tops: np.ndarray) -> Iterator[np.ndarray]:
    """Yield rows with boxes of about one size, few enough to stay in the cache."""
    volumes = np.exp(np.minimum(np.log1p(tops[rows]).sum(axis=1), 40))
    rows, volumes = rows[np.argsort(volumes)], np.sort(volumes)
    cuts = np.flatnonzero(np.diff(np.cumsum(volumes) // 12_000)) + 1
    yield from np.split(rows, cuts) if len(rows) else ()


def grids(shape: tuple[int, ...]) -> list[np.ndarray]:
    """Return the counts of each axis of a batch of boxes."""
    return [grid[None] for grid in np.ix_(*map(np.arange, shape))]


def _box(
    x: np.ndarray, log_P: np.ndarray, shape: tuple[int, ...], arithmetic: type[Plain]
) -> np.ndarray:
    every, first, ones = np.arange(len(x)), x.argmax(axis=1), (1,) * len(shape)
    n, counts = x[every, first].reshape(-1, *ones), grids(shape)
    rest, log_p = n - sum(counts), log_P[every, first].T.reshape(-1, len(x), *ones)
    log_n, spent = np.log(np.maximum(n, 1)), np.arange(sum(shape))
    last = log_poisson(np.maximum(n.reshape(-1, 1) - spent, 0), (log_n + log_p[-1]).reshape(-1, 1))
    logs = sum(log_poisson(k, log_n + p) for k, p in zip(counts, log_p, strict=False))
    logs = logs + last[:, reduce(np.add, counts)[0]] - log_poisson(n, log_n)
    box = arithmetic.from_log(np.where(rest >= 0, logs, -np.inf))
    waiting = x.copy()
    waiting[every, first] = 0
    # Each row takes its other particles in turn, and then one that stays at the last site.
    idle = np.where(np.arange(len(shape) + 1) == len(shape), 0.0, -np.inf)
    laws = arithmetic.from_log(np.concatenate([log_P, np.tile(idle, (len(x), 1, 1))], axis=1))
    ends = np.cumsum(waiting, axis=1)
    for particle in range(int(ends.max())):
        P = laws[every, (ends <= particle).sum(axis=1)].T.reshape(-1, len(x), *ones)
        moved = arithmetic.times(box, P[-1])
        for axis in range(len(shape)):
            before = (slice(None),) * (axis + 1)
            target = moved[(*before, slice(1, None))]
            arithmetic.plus(
                target, arithmetic.times(box[(*before, slice(-1))], P[axis]), out=target
            )
        box = moved
    return arithmetic.to_log(box)


def box_sums(logs: np.ndarray) -> np.ndarray:
    """Return the log of the sum over each box."""
    return log_sum(logs.reshape(len(logs), -1))
