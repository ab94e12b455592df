"""Where a weight that falls as a power can be cut off."""

from __future__ import annotations

import math

import numpy as np

from discrete.family.chained.stages import Stages
from discrete.stages import power, rising
from discrete.stages.affine import columns
from operators.core.inputs import to_float
from operators.core.rational import Exact
from operators.limits import MAX_INTEGER

_MASS, _ENTRY = 1e-17, 1e-12


def power_reach(stages: Stages, n: int, decay: Exact) -> int:
    """Return a t past which the orthonormal function of degree n holds only rounding error.

    The family has one variable, and the squares of the function from t on sum to a multiple of
    ``t^-decay``. Past its zeros, which are positive, a polynomial is below its leading term. The
    answer is capped at `MAX_INTEGER`, which every size limit refuses.
    """
    t = np.unique(np.geomspace(1, MAX_INTEGER, 1200).astype(np.int64))
    (degree,) = columns(np.array([[n]]))
    stage = stages.stage(0, [0], [0])
    lead = stages.prefactor([degree]) * rising(degree + stage.rho, degree) * power(stage.z, degree)
    monic_norm = (stages.norm([degree]) / (lead * lead)).scaled(1).log()
    square = (
        stages.weight(columns(t[:, None])).scaled(len(t)).log() + 2 * n * np.log(t) - monic_norm
    )
    tail = square + np.log(t) - math.log(min(max(to_float(decay), 1e-300), 1))
    alive = (square > 2 * math.log(_ENTRY)) | (tail > math.log(_MASS))
    alive[:-1] |= np.diff(square) > 0
    last = int(np.flatnonzero(alive).max(initial=0))
    return min(int(t[min(last + 2, len(t) - 1)]) + n, MAX_INTEGER)
