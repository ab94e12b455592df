"""Where a stage on an infinite span can be cut off."""

from __future__ import annotations

import numpy as np

from discrete.stages.affine import Affine
from discrete.stages.series import Rate, Stage
from operators.core.types import Floats, Ints
from operators.limits import MAX_INTEGER

DECAY = 40.0
"""An orthonormal function is cut where it has fallen by e^-40, below the rounding error."""


def _rate(rate: Rate, t: Floats) -> Floats:
    value = Affine.of(rate.constant).double().hi
    for offset in rate.above:
        value = value * (t + Affine.of(offset).double().hi)
    return value


def _decay(stage: Stage, n: Ints, t: Floats) -> Floats:
    """Return ``log(u_n(t) / u_n(t + 1))``, as if the rates stayed what they are at t."""
    birth, death = stage.rates
    link = np.sqrt(_rate(birth, t)) * np.sqrt(_rate(death, t + 1))
    return np.arccosh(np.maximum((_rate(birth, t) + _rate(death, t) - n) / (2 * link), 1))


def reach(stage: Stage, n: Ints, beyond: Ints = 0) -> np.ndarray:
    """Return a t by which the degrees up to n have died away, counting from ``beyond`` at least.

    The answer is capped at `MAX_INTEGER`, which every size limit refuses.
    """
    with np.errstate(all="ignore"):
        t = np.ceil(np.maximum(stage.turning_point(n), beyond))
        fallen, step = np.zeros_like(t), np.ones_like(t)
        while (going := (fallen < DECAY) & (t < MAX_INTEGER)).any():
            gain = step * np.minimum(_decay(stage, n, t), _decay(stage, n, t + step))
            fallen, t = fallen + going * gain, t + going * step
            step = np.where(gain < 2, 2 * step, step)
    return np.fmin(np.where(np.isnan(fallen), np.nan, t), MAX_INTEGER).astype(np.int64)
