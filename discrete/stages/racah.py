"""The operator of the Racah polynomials in several variables, after Geronimo and Iliev."""

from __future__ import annotations

import itertools
from collections.abc import Sequence

from flint import fmpq

from discrete.limits import MAX_RACAH_VARIABLES
from operators import DifferenceOperator
from operators.algebra.difference import jumps
from operators.core.coordinates import coordinates, nudge
from operators.core.rational import Exact, Scalar
from operators.limits import require_size


def racah_operator(beta: Sequence[Exact], N: Scalar, moving: int) -> DifferenceOperator:
    """Return the operator for ``β_0, ..., β_{d+1}`` that moves the first ``moving`` variables.

    It jumps by every nonzero step in ``{-1, 0, 1}^moving``. The next variable stands in for N.
    """
    require_size(
        moving, MAX_RACAH_VARIABLES, "variables of the Racah operator", "use fewer variables"
    )
    d = len(beta) - 2
    x = [fmpq(0), *coordinates(d), N][: moving + 2]
    if any(b in (0, 1) or b + 2 * N in (0, -1) for b in beta[1:-1]):  # 0/0 at an end
        beta = [b + nudge() for b in beta]
    steps = (step for step in itertools.product((-1, 0, 1), repeat=moving) if any(step))
    return jumps(((step, _rate((0, *step, 0), x, beta)) for step in steps), d)


def _rate(step: Sequence[int], x: Sequence[Scalar], beta: Sequence[Exact]) -> Exact:
    """Return the coefficient of a step. A step down is a step up after ``x -> -x - β``."""
    x = [-t - b if e < 0 else t for t, b, e in zip(x, beta, step, strict=False)]
    rate: Exact = fmpq(1)
    for k in range(len(x) - 1):
        s, gap = x[k + 1] + x[k] + beta[k + 1], x[k + 1] - x[k]
        if step[k]:
            rate *= s * (s + 1 if step[k + 1] else gap)
        elif step[k + 1]:
            rate *= s * (gap + beta[k + 1] - beta[k])
        else:
            nodes = x[k] * (x[k] + beta[k]) + x[k + 1] * (x[k + 1] + beta[k + 1])
            rate *= nodes + (beta[k] + 1) * (beta[k + 1] - 1) / 2
        if k:
            b = 2 * x[k] + beta[k]
            rate /= (b + 1) * (b if step[k] else (b - 1) / 2)
    return rate
