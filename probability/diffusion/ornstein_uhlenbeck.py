"""The Ornstein-Uhlenbeck process."""

from __future__ import annotations

import numpy as np
from flint import arb, fmpq

from discrete.continuous import MultiHermite
from operators.core.balls import precision
from operators.core.inputs import to_float
from operators.core.rational import Exact
from operators.core.types import Numbers
from probability.diffusion.base import Diffusion, DiffusionScaling


def _standardised(x: np.ndarray, y: np.ndarray, t: float) -> list[Exact]:
    """Return ``(y - x e^-t) / √(1 - e^-2t)`` in rationals, with bits for any cancellation."""
    with precision(4_000):
        time = arb(min(t, 3_000))
        shrink, width = (-time).exp(), (-(-2 * time).expm1()).sqrt()
        z = [(b - a * shrink) / width for a, b in zip(x.tolist(), y.tolist(), strict=True)]
        return [fmpq(m) * fmpq(2) ** int(e) for m, e in (value.mid().man_exp() for value in z)]


class OrnsteinUhlenbeck(Diffusion):
    """``dY = -Y dt + √(2Σ) dW``, whose stationary law is normal with the ``covariance`` Σ.

    The generator is ``Σ Σ_ij ∂_i ∂_j - Σ y_i ∂_i``. From x, the law at time t is normal with the
    mean ``x e^-t`` and the covariance ``(1 - e^-2t) Σ``.

    >>> process = OrnsteinUhlenbeck([[1]])
    >>> print(process.generator(), process.transition_density(0, 0, 50).round(6))
    ∂^2 - x*∂ 0.398942
    """

    def __init__(self, covariance: Numbers, scaling: DiffusionScaling | None = None) -> None:
        try:
            inverse = MultiHermite(covariance)
        except (ValueError, TypeError) as error:
            raise type(error)(f"covariance is read as a matrix A: {error}") from None
        if inverse.is_symbolic:
            raise ValueError(f"covariance must hold numbers, got {covariance!r}")
        self._define(inverse.dim, scaling, covariance=inverse.exact_parameters[0])

    def _family(self) -> MultiHermite:
        return MultiHermite(MultiHermite(*self.exact_parameters).exact_covariance)

    def _log_transitions(self, x: np.ndarray, y: np.ndarray, t: np.ndarray) -> np.ndarray:
        family, t = self.family.for_arithmetic(False), t[:, None]
        spread = -np.expm1(-2 * t)
        first, second = np.where(t < 0.5, [y - x, x * np.expm1(-t)], [y, x * np.exp(-t)])
        z = (first - second) / np.sqrt(spread)
        logs, finite = np.full(len(z), np.nan), np.isfinite(z).all(axis=1)
        logs[finite] = family.measure.log_weights(z[finite])
        # The rounding of z matters when the start is very many standard deviations away.
        A = np.array([[to_float(a) for a in row] for row in family.exact_parameters[0]])
        blur = 5e-16 * (np.abs(first) + np.abs(second)) / np.sqrt(spread)
        error = (blur * (2 * np.abs(z @ A) + blur @ np.abs(A))).sum(axis=1)
        for k in np.flatnonzero(~(error <= np.maximum(2e-11, 1e-14 * np.abs(logs)))):
            logs[k] = family.stages.density(_standardised(x[k], y[k], float(t[k, 0]))).log()
        return logs - self.dim / 2 * np.log(spread[:, 0])
