"""Gauss rules from a recurrence in one variable."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from operators.core.bidiagonal import small_eigenvalues
from operators.core.types import Floats

_CHUNK = 2_000_000


_MOST_REFINED = 50


class JacobiMatrix(NamedTuple):
    """``t p_k = a_k p_{k+1} + (centre + b_k) p_k + a_{k-1} p_{k-1}``, for orthonormal ``p_k``.

    ``rates`` are the birth and death rates whose sums are the diagonal, if the measure lies on
    ``t >= 0`` and they are known. The nodes lie in ``hull``.
    """

    b: np.ndarray
    a: np.ndarray
    centre: float = 0.0
    rates: tuple[np.ndarray, np.ndarray] | None = None
    hull: tuple[float, float] = -np.inf, np.inf

    def refined(self, nodes: np.ndarray) -> np.ndarray:
        """Give rising nodes near 0 their own digits, which the largest would swamp."""
        small = min(int(np.sum(nodes < 1e-3 * np.abs(nodes).max())), _MOST_REFINED)
        if self.rates is not None and small:
            nodes[:small] = small_eigenvalues(self.rates[1], self.rates[0], 0, small - 1)
        return np.clip(nodes, *self.hull)


def _eigenvalues(b: np.ndarray, a: np.ndarray) -> np.ndarray:
    from scipy.linalg import eigvalsh_tridiagonal

    return eigvalsh_tridiagonal(b, a[: len(b) - 1], lapack_driver="sterf")


def gauss_nodes(matrix: JacobiMatrix) -> np.ndarray:
    """Return the eigenvalues, in rising order."""
    b, a, centre = matrix[:3]
    return matrix.refined(centre + b[0] + _eigenvalues(b - b[0], a))


def _pivots(gaps: np.ndarray, squares: np.ndarray) -> np.ndarray:
    """Factorise each shifted matrix from the top. A zero pivot becomes a tiny one."""
    pivots = gaps.copy()
    for k in range(len(gaps)):
        if k:
            pivots[k] -= squares[k - 1] / pivots[k - 1]
        pivots[k][np.abs(pivots[k]) < 1e-100] = 1e-100
    return pivots


def _twisted(b: np.ndarray, a: np.ndarray, nodes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return each eigenvector's first entry, squared, and a correction to its eigenvalue.

    The recurrence runs inward from both ends to the largest entry, so small entries are accurate.
    """
    gaps = b[:, None] - nodes
    down, up = _pivots(gaps, a**2), _pivots(gaps[::-1], a[::-1] ** 2)[::-1]
    residuals = down + up - gaps
    twist, rows = np.abs(residuals).argmin(axis=0), np.arange(len(a))[:, None]
    with np.errstate(under="ignore"):
        before = np.cumprod(np.where(rows < twist, a[:, None] / down[:-1], 1)[::-1], axis=0)[::-1]
        after = np.cumprod(np.where(rows >= twist, a[:, None] / up[1:], 1), axis=0)
        norms = 1 + (np.where(rows < twist, before, after) ** 2).sum(axis=0)
        return before[0] ** 2 / norms, residuals[twist, np.arange(len(nodes))] / norms


def gauss(matrix: JacobiMatrix) -> tuple[np.ndarray, np.ndarray]:
    """Return the nodes and the weights."""
    b, a = matrix[:2]
    if len(b) == 1:
        return matrix.centre + b, np.ones(1)
    a = np.abs(a[: len(b) - 1])
    scale = 2.0 ** np.frexp(max(a.max(), np.ptp(b)))[1]
    centre, b, a = matrix.centre + b[0], (b - b[0]) / scale, a / scale
    nodes, weights, step = _eigenvalues(b, a), np.empty(len(b)), max(_CHUNK // len(b), 1)
    if np.diff(nodes).min() < 1e-7:  # close nodes need eigenvectors that are made orthogonal
        from scipy.linalg import eigh_tridiagonal

        close = np.convolve(np.diff(nodes) < 1e-7, [1, 1]) > 0
        shared = eigh_tridiagonal(b, a)[1][0] ** 2
    else:
        close, shared = np.zeros(len(b), dtype=bool), weights
    for start in range(0, len(b), step):
        part = slice(start, start + step)
        nodes[part] += np.where(close[part], 0, _twisted(b, a, nodes[part])[1])
        weights[part] = _twisted(b, a, nodes[part])[0]
    weights = np.where(close, shared, weights)
    return matrix.refined(centre + scale * nodes), weights / weights.sum()


def from_quadratic(t: np.ndarray, tau: Floats, rising: bool) -> np.ndarray:
    """Solve ``x (x + τ) = t`` on the rising or the falling branch, without cancellation."""
    root = np.sqrt(np.maximum(tau * tau + 4 * t, 0)) * (1 if rising else -1)
    same = root * tau > 0
    return np.where(same, 2 * t / np.where(same, tau + root, 1), (root - tau) / 2)
