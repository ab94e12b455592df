"""The mean and the covariance of an urn with the rates ``x_j (α_i + s x_i)``.

With ``θ = |α|`` they solve ``m_i' = N α_i - θ m_i`` and, for i ≠ j,

    C_ij' = -2 (θ + s) C_ij - (m_j α_i + m_i α_j + 2 s m_i m_j)

Each row of C sums to 0 over all d + 1 types.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from flint import arb, arb_mat, fmpq

from probability.finite.moments import rounded


def urn_moments(
    alpha: Sequence[fmpq], s: fmpq, x: Sequence[int], times: np.ndarray, second: bool
) -> np.ndarray:
    """Return the means of the first d counts from the counts x, or their covariances."""
    theta, N, d = sum(alpha), sum(x), len(x) - 1
    final = [N * a / theta if theta else fmpq(k) for a, k in zip(alpha, x, strict=True)]
    excess = [k - m for k, m in zip(x, final, strict=True)]

    def means(t: float) -> list[arb]:
        fading = (-theta * arb(t)).exp()
        return [final[i] + excess[i] * fading for i in range(d)]

    def covariances(t: float) -> list[arb]:
        def integral(decay: fmpq) -> arb:
            gap = 2 * (theta + s) - decay
            return (-decay * arb(t)).exp() * (-(-gap * arb(t)).expm1() / gap if gap else arb(t))

        a, b, c = (integral(fmpq(k) * theta) for k in range(3))
        form = arb_mat([[0, a, b], [a, 2 * s * a, 2 * s * b], [b, 2 * s * b, 2 * s * c]])
        vectors = arb_mat([list(alpha), final, excess])
        rows = (vectors.transpose() * form * vectors).tolist()
        for i, row in enumerate(rows):
            row[i] = -sum(row[:i] + row[i + 1 :], arb(0))
        return [-value for row in rows[:d] for value in row[:d]]

    values = np.array([rounded(covariances if second else means, t) for t in times.tolist()])
    return values.reshape(-1, d, d) if second else values
