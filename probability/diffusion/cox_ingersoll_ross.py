"""The Cox-Ingersoll-Ross process."""

from __future__ import annotations

import math

import numpy as np
from flint import arb, fmpq

from discrete.continuous import Laguerre
from discrete.continuous.density import Density, log_density
from operators.algebra.differential import DifferentialOperator
from operators.core.balls import precision
from operators.core.coordinates import coordinates
from operators.core.inputs import numerical, to_float
from operators.core.types import Floats, Numbers, Parameter
from operators.limits import require_size
from probability.diffusion.base import Diffusion, DiffusionScaling, known, not_negative
from probability.limits import MAX_DIFFUSION_GROWTH


def _log_mixture(shape: fmpq, reversion: fmpq, x: float, y: float, t: float) -> float:
    """Sum ``c Σ_k Poisson(k; u) Gamma(v; shape + k)`` outward from its largest term, in balls.

    A peak many terms wide is summed in strides, which changes the sum by less than 1e-100.
    """
    growth = max(-to_float(reversion) * t, 0)
    sizes = (x + y + 1) * (1 + abs(to_float(reversion))) + to_float(shape)
    require_size(growth, MAX_DIFFUSION_GROWTH, "the growth -reversion * t", "take a shorter time")
    with precision(192 + int(math.log2(min(sizes, 1e308)) + abs(math.log2(t)))):
        s, rate = arb(shape), arb(reversion) * t
        if abs(rate) > 1e15:
            rate = arb(1e15)  # the start is forgotten
        c = 1 / arb(t) if reversion == 0 else -arb(reversion) / (-rate).expm1()
        u, v = c * x * (-rate).exp(), c * y
        first = int(shape == 0)
        if (x == 0 and first) or (y == 0 and shape > 1):
            return -math.inf
        if y == 0 and 0 < shape < 1:
            return math.inf

        def log_term(k: int) -> arb:
            powers = (k * u.log() if k else 0) + ((s + k - 1) * v.log() if y else 0)
            return powers - arb(k + 1).lgamma() - (s + k).lgamma()

        if x == 0 or y == 0:
            return float(c.log() - u - v + log_term(first))
        middle = 1 + 2 * (u * v - s) / (s + 1 + ((s - 1) * (s - 1) + 4 * u * v).sqrt())
        peak = int(middle.mid().floor().unique_fmpz() or 0) if middle > 1 else first
        peak += bool(log_term(peak + 1) > log_term(peak))
        stride, top, total = max(math.isqrt(peak) // 6, 1), log_term(peak), 1.0
        for step in (stride, -stride):
            k, term = peak + step, 1.0
            while k >= first and term > 1e-18 * total:
                term = float((log_term(k) - top).exp())
                k, total = k + step, total + term
        return float(c.log() - u - v + top + (arb(total) * stride).log())


class CoxIngersollRoss(Diffusion):
    """``dY = (shape - reversion · Y) dt + √(2Y) dW`` on ``Y >= 0``.

    The generator is ``y ∂² + (shape - reversion · y) ∂``. If both parameters are positive the
    stationary law is ``Gamma(shape, rate=reversion)``. With ``shape = 0`` the origin absorbs.
    With ``c = reversion / (1 - e^(-reversion t))``, ``u = c x e^(-reversion t)`` and ``v = c y``,
    the transition density is ``c e^(-u-v) (v/u)^((shape-1)/2) I_(shape-1)(2√(uv))``.
    ``family`` is ``Laguerre(shape - 1)``, whose variable is ``reversion · y``.

    >>> process = CoxIngersollRoss(2)
    >>> print(process.generator(), process.transition_density(5, 1, 50).round(6))
    x*∂^2 + (2 - x)*∂ 0.367879
    """

    def __init__(
        self, shape: Parameter, reversion: Parameter = 1, scaling: DiffusionScaling | None = None
    ) -> None:
        shape, reversion = not_negative("shape", shape), known("reversion", reversion)
        self._define(1, scaling, shape=shape, reversion=reversion)

    def _generator(self) -> DifferentialOperator:
        (shape, reversion), (y,) = self.exact_parameters, coordinates(1)
        return DifferentialOperator({2: y, 1: shape - reversion * y})

    def _family(self) -> Laguerre:
        if any(numerical(value) <= 0 for value in self.exact_parameters):
            raise ValueError(
                f"{self!r} has no stationary density: that needs shape > 0 and reversion > 0"
            )
        return Laguerre(self.exact_parameters[0] - 1)

    def stationary_density(self, y: Numbers) -> Floats:
        """Return the gamma density with this ``shape`` and the rate ``reversion``."""
        s, rate = (
            numerical(self.family.exact_parameters[0] + 1),
            numerical(self.exact_parameters[1]),
        )
        rows, shape = self._points("y", y)
        logs = log_density(
            lambda y: Density([(s, -1)], [(rate, s)], [(y[0], s - 1)], y[0] * rate), rows
        )
        with np.errstate(over="ignore"):
            return np.exp(logs).reshape(shape)[()]

    def _can_start(self, x: np.ndarray) -> np.ndarray:
        return x[:, 0] >= 0

    def _log_transitions(self, x: np.ndarray, y: np.ndarray, t: np.ndarray) -> np.ndarray:
        from scipy.special import ive

        exact = [numerical(value) for value in self.exact_parameters]
        (s, reversion), x, y = map(to_float, exact), x[:, 0], y[:, 0]
        rate = reversion * t
        c = -reversion / np.expm1(-rate) if reversion else 1 / t
        u, v = np.sqrt(c * x * np.exp(-rate)), np.sqrt(c * y)
        gap = np.where(np.abs(rate) < 0.5, c * ((x - y) + x * np.expm1(-rate)) / (u + v), u - v)
        bessel = ive(s - 1, 2 * u * v)
        terms = np.array([np.log(c), -gap * gap, (s - 1) * np.log(v / u), np.log(bessel)])
        logs, size = terms.sum(axis=0), np.abs(terms).sum(axis=0) + s + np.abs(gap) * u
        ordinary = (np.minimum(u, v) > 1e-100) & (bessel > 1e-250) & np.isfinite(logs)
        sound = (
            ordinary & (size <= np.maximum(2e4, 8 * np.abs(logs))) & (not 0 < exact[0] * 1000 < 1)
        )
        logs[y < 0] = -np.inf
        for k in np.flatnonzero(~sound & (y >= 0)):
            logs[k] = _log_mixture(exact[0], exact[1], float(x[k]), float(y[k]), float(t[k]))
        return logs
