"""Running a stage's recurrence: exactly, and in floats to about 1e-15 of each value.

Floats run in double-double arithmetic with an exponent of their own. A value that cancels to
less than 1e-19 n of its terms, or whose arguments are extreme, is left to exact arithmetic.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cache, lru_cache
from typing import TYPE_CHECKING

import numpy as np

from discrete.continuous.stages import RealStage
from discrete.limits import (
    MAX_CONTINUOUS_DEGREE,
    MAX_CONTINUOUS_EXACT_DEGREE,
    MAX_CONTINUOUS_STEPS,
    MAX_CONTINUOUS_SYMBOLIC_DEGREE,
)
from discrete.parts.arrays import ranked
from operators.core.double import Double, pair_product, pair_sum
from operators.core.inputs import to_float
from operators.core.rational import ONE, ZERO, Exact, RationalFunction, rational_of
from operators.core.scaled import Scaled
from operators.limits import require_size

if TYPE_CHECKING:
    from discrete.continuous.stages import Arguments


INTERPRETED_STEPS = 40_000
"""A job with fewer steps is done before the compiled code has loaded."""

_TABLE = 4_000_000


def exactly(stage: RealStage, degrees: Sequence[int], t: Exact, s: Exact, r: Exact) -> list[Exact]:
    """Return ``q_n`` for each of ``degrees``, at exact scalars, which may be symbols."""
    symbolic = any(isinstance(v, RationalFunction) for v in (t, s, r, *stage.step(1)))
    limit = MAX_CONTINUOUS_SYMBOLIC_DEGREE if symbolic else MAX_CONTINUOUS_EXACT_DEGREE
    require_size(max(degrees), limit, "the degree in exact arithmetic", "take a lower degree")
    before, now, wanted = ZERO, ONE, set(degrees)
    found = {0: now}
    for n in range(max(degrees)):
        A, B, C = stage.step(n)
        before, now = now, (A * t + B * s) * now - C * r * before
        if n + 1 in wanted:
            found[n + 1] = now
    return [found[n] for n in degrees]


@lru_cache(maxsize=512)
def _coefficients(stage: RealStage, count: int) -> np.ndarray:
    """Return ``(count, 6)``: A, B and C as pairs of floats. An extreme one is NaN."""
    pairs = [Double.of(value) for n in range(count) for value in stage.step(n)]
    table = np.array([(pair.hi, pair.lo) for pair in pairs]).reshape(count, 6)
    size = np.abs(table[:, ::2])
    table[:, ::2][(size != 0) & ((size < 1e-30) | (size > 1e30))] = np.nan
    return table


def _sweep(
    steps: np.ndarray, at: np.ndarray, degrees: np.ndarray, values: np.ndarray, scales: np.ndarray
) -> None:
    """Write ``q_n = values · 2^scales`` for ascending ``degrees`` at the columns of ``at``.

    The rows of ``at`` are t, s and r as pairs of floats. A value that cannot be trusted is NaN.
    This runs as it stands for small jobs, and compiled for large ones.
    """

    for start in range(0, at.shape[1], 256):
        size = min(256, at.shape[1] - start)
        state = np.zeros(12 * 256)  # fixed offsets let the compiler vectorise over the points
        for k in range(size):
            for part in range(6):
                state[256 * part + k] = at[part, start + k]
            state[2048 + k] = 1.0
        n = 0
        for row in range(len(degrees)):
            while n < degrees[row]:
                A, A_low, B, B_low = steps[n, 0], steps[n, 1], steps[n, 2], steps[n, 3]
                C, C_low = -steps[n, 4], -steps[n, 5]
                for k in range(size):
                    now, now_low = state[2048 + k], state[2304 + k]
                    u, u_low = pair_product(A, A_low, state[k], state[256 + k])
                    v, v_low = pair_product(B, B_low, state[512 + k], state[768 + k])
                    w, w_low = pair_product(C, C_low, state[1024 + k], state[1280 + k])
                    w, w_low = pair_product(w, w_low, state[1536 + k], state[1792 + k])
                    terms = (abs(u) + abs(v)) * abs(now) + abs(w)
                    u, u_low = pair_sum(u, u_low, v, v_low)
                    u, u_low = pair_product(u, u_low, now, now_low)
                    u, u_low = pair_sum(u, u_low, w, w_low)
                    large, small = terms > 2.0**300, terms + abs(now) < 2.0**-300
                    factor = 2.0**-400 if large else 2.0**400 if small else 1.0
                    state[1536 + k], state[1792 + k] = now * factor, now_low * factor
                    state[2048 + k], state[2304 + k] = u * factor, u_low * factor
                    state[2560 + k] += 400.0 if large else -400.0 if small else 0.0
                    state[2816 + k] = terms * factor
                n += 1
            for k in range(size):
                sound = abs(state[2048 + k]) >= 1e-19 * n * state[2816 + k]
                values[row, start + k] = state[2048 + k] if sound else np.nan
                scales[row, start + k] = state[2560 + k]


@cache
def _compiled() -> Callable[..., None]:
    from discrete.compiled.jit import kernel

    return kernel(_sweep)


def packed(arguments: Arguments, count: int) -> np.ndarray:
    """Return t, s and r at ``count`` points as ``(6, count)`` floats. An extreme one is NaN."""
    at = np.empty((6, count))
    for row, value in enumerate(map(Double.of, arguments)):
        ordinary = (value.hi == 0) | ((np.abs(value.hi) > 1e-60) & (np.abs(value.hi) < 1e60))
        at[2 * row], at[2 * row + 1] = np.where(ordinary, value.hi, np.nan), value.lo
    return at


def table(stage: RealStage, degrees: np.ndarray, at: np.ndarray, compiled: bool) -> Scaled:
    """Return ``q_n`` for ascending ``degrees`` at `packed` points, with NaN where it fails."""
    top = int(degrees[-1])
    require_size(top, MAX_CONTINUOUS_DEGREE, "the degree", "take a lower one")
    require_size(
        top * at.shape[1], MAX_CONTINUOUS_STEPS, "steps of a recurrence", "ask for fewer values"
    )
    values = np.empty((len(degrees), at.shape[1]))
    scales = np.empty(values.shape, dtype=np.int64)
    sweep = _compiled() if compiled else _sweep
    with np.errstate(all="ignore"):
        sweep(_coefficients(stage, top), np.ascontiguousarray(at), degrees, values, scales)
    return Scaled(values, scales)


def entries(
    stage: RealStage, n: np.ndarray, at: np.ndarray, k: np.ndarray, compiled: bool
) -> Scaled:
    """Return ``q_n[e]`` at point ``k[e]`` for each e, through tables of a bounded size."""
    (degrees, row), (used, column) = ranked(n), ranked(k)
    if len(degrees) * len(used) <= max(_TABLE, 4 * len(n)):
        return table(stage, degrees, at[:, used], compiled)[row, column]
    result, first = Scaled(np.ones(len(n))), column < len(used) // 2
    for half in (first, ~first):
        result[half] = entries(stage, n[half], at, k[half], compiled)
    return result


def orthonormal_recurrence(
    stage: RealStage, count: int, origin: int
) -> tuple[np.ndarray, np.ndarray]:
    """Return ``(b, a)`` with ``t p_k = a_k p_{k+1} + b_k p_k + a_{k-1} p_{k-1}``, orthonormal.

    t is measured from ``origin``.
    """
    require_size(count, MAX_CONTINUOUS_DEGREE, "the degree", "take a lower one")
    steps = [stage.step(n) for n in range(count + 1)]
    b = np.array([to_float(-B / A - origin) for A, B, _ in steps[:-1]])
    squares = Scaled.of(steps[n + 1][2] / (steps[n][0] * steps[n + 1][0]) for n in range(count))
    return b, squares.sqrt().floats() * np.where(
        [rational_of(A) > 0 for A, _, _ in steps[:-1]], 1, -1
    )
