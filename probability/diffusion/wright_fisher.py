"""The Wright-Fisher diffusion.

Its transition density is Griffiths' mixture, whose terms are all positive:

    p(x, y, t) = Σ_m d_m(t) Σ_{|l| = m} Multinomial(l; m, x) Dirichlet(y; α + l)

Here ``d_m(t)`` is the probability that m lines of descent remain. Its own series alternates, and is
summed in ball arithmetic.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import cache, cached_property, lru_cache
from typing import Any

import numpy as np
from flint import arb, fmpq

from discrete.continuous import JacobiSimplex
from discrete.continuous.density import columns
from discrete.continuous.families.simplex import wright_fisher
from discrete.continuous.stages import HALF
from discrete.parts.parameters import vector
from operators.algebra.differential import DifferentialOperator
from operators.core.balls import is_settled, refined
from operators.core.inputs import as_float_array, numerical, to_float
from operators.core.rational import ZERO, total_of
from operators.core.types import Numbers, Parameter
from operators.limits import TooLargeError, require_size
from probability.diffusion.base import Diffusion, DiffusionScaling, not_negative
from probability.finite.arithmetic import log_sum
from probability.limits import MAX_DIFFUSION_LINES, MAX_DIFFUSION_TERMS, MAX_DIFFUSION_WORK


def _lines_series(theta: fmpq, m: int, decay: Callable[[int], arb]) -> arb:
    """Sum ``d_m = Σ_{k>=m} (-1)^(k-m) (θ + m)_{k-1} decay(k) / (m! (k - m)!)``."""
    k = max(m, 1)
    factor = arb(theta + m).rising(k - 1) / arb.fac_ui(m) * (1 if m else -1)
    total, before = arb(int(m == 0)), arb(0)
    while True:
        term = factor * decay(k)
        total += term
        if k % 4 == 0 or k < m + 4:
            size = term.abs_upper()
            if size < before and size * 2**64 < total.abs_upper():
                return total
            before = size
        factor *= (theta + (m + k - 1)) / (m - k - 1)
        k += 1


@lru_cache(maxsize=64)
def log_lines(theta: fmpq, t: float, count: int) -> np.ndarray:
    """Return ``log d_m(t)`` for m below ``count``, each to 15 digits of ``d_m``."""
    logs = [-math.inf] * (theta == 0)

    def attempt(bits: int) -> np.ndarray | None:
        @cache
        def decay(k: int) -> arb:
            return (theta + (2 * k - 1)) * (-arb(k * (theta + (k - 1))) * t).exp()

        while len(logs) < count and is_settled(total := _lines_series(theta, len(logs), decay)):
            logs.append(float(total.log()))
        return np.array(logs[:count]) if len(logs) >= count else None

    return refined(attempt, 160 + int(theta.height_bits()) + int(math.log2(1 + t)), 1.5)


def _log_rising(a: float, count: int) -> np.ndarray:
    """Return ``log (a)_l`` for l below ``count``."""
    logs = np.log(a + np.arange(count - 1, dtype=np.longdouble))
    return np.concatenate([[0.0], np.cumsum(logs).astype(np.float64)])


class WrightFisher(Diffusion):
    """The frequencies of d + 1 types, of which type i arises by mutation at the rate ``α_i >= 0``.

    The generator is ``Σ y_i (δ_ij - y_j) ∂_i ∂_j + Σ (α_i - |α| y_i) ∂_i``, and the stationary
    law is Dirichlet(α). A point has d frequencies, or all d + 1. A type with ``α_i = 0`` is lost
    for ever once it dies out. The transition density refuses a time below about 0.002.

    >>> process = WrightFisher([1, 1])
    >>> print(process.generator(), process.transition_density(0.1, 0.7, 20).round(12))
    -x*(x - 1)*∂^2 + (1 - 2*x)*∂ 1.0
    """

    def __init__(self, alpha: Sequence[Parameter], scaling: DiffusionScaling | None = None) -> None:
        alpha = vector("alpha", alpha, not_negative, 2)
        self._define(len(alpha) - 1, scaling, alpha=alpha)

    def _generator(self) -> DifferentialOperator:
        return wright_fisher(*self.exact_parameters)

    def _family(self) -> JacobiSimplex:
        (alpha,) = self.exact_parameters
        if any(a == 0 for a in alpha):
            raise ValueError(f"{self!r} has no stationary density: a type with alpha = 0 dies out")
        return JacobiSimplex([a - HALF for a in alpha])

    def _points(self, name: str, given: Numbers) -> tuple[np.ndarray, tuple[int, ...]]:
        points = as_float_array(name, given)
        if self.dim > 1 and points.shape[-1:] == (self.dim + 1,):
            if (np.abs(points.sum(axis=-1) - 1) > 1e-12).any():
                raise ValueError(
                    f"{name} has all {self.dim + 1} frequencies, so they must sum to 1"
                )
            points = points[..., :-1]
        return super()._points(name, points)

    def _can_start(self, x: np.ndarray) -> np.ndarray:
        return (x >= 0).all(axis=1) & (x.sum(axis=1) <= 1 + 1e-12)

    @cached_property
    def _survivors(self) -> JacobiSimplex:
        """In the interior a type without mutation has a line of descent, which acts as α = 1."""
        return JacobiSimplex([(numerical(a) or 1) - HALF for a in self.exact_parameters[0]])

    def _log_terms(self, x: np.ndarray, y: np.ndarray, t: float, count: int) -> np.ndarray:
        """Return ``(count, points)``: the mixture's terms over the density of `_survivors`."""
        alpha = [numerical(a) for a in self.exact_parameters[0]]
        l, total = np.arange(count)[:, None], None
        for a, start, end in zip(alpha, x.T, y.T, strict=True):
            own = np.where(l > 0, l * (np.log(start) + np.log(end)), 0.0)
            own -= (_log_rising(1, count) + _log_rising(to_float(a) if a else 2, count))[:, None]
            own += 0.0 if a else np.log(start)
            if total is not None:
                own = np.array([log_sum(total[: m + 1] + own[m::-1], 0) for m in range(count)])
            total = own
        lost, theta = sum(a == 0 for a in alpha), sum(alpha)
        lines = (log_lines(theta, t, count + lost) + _log_rising(1, count + lost))[lost:]
        return total + (lines + _log_rising(to_float(theta + lost + ZERO), count))[:, None]

    def _log_series(self, x: np.ndarray, y: np.ndarray, t: float) -> np.ndarray:
        theta = to_float(numerical(total_of(self.exact_parameters[0])))
        lines = theta / np.expm1(theta * t) if theta * t > 1e-9 else 1 / t
        if lines > MAX_DIFFUSION_LINES * (1 + 1e-9):
            least = (
                math.log1p(theta / MAX_DIFFUSION_LINES) / theta
                if theta
                else 1 / MAX_DIFFUSION_LINES
            )
            raise TooLargeError(
                f"t = {t:g} is too short for the series of {self!r}: take t >= {least * 1.01:.3g}, "
                "or use the distribution of a Moran chain"
            )
        count, logs, todo = (
            int(lines + 7 * math.sqrt(lines)) + 12,
            np.empty(len(x)),
            np.arange(len(x)),
        )
        while len(todo):
            require_size(count, MAX_DIFFUSION_TERMS, "terms of the series", "take a longer time")
            require_size(
                len(todo) * count**2 * self.dim, MAX_DIFFUSION_WORK, "terms", "ask for fewer points"
            )
            unfinished = []
            for rows in np.array_split(todo, -(-len(todo) * count // 100_000)):
                terms = self._log_terms(x[rows], y[rows], t, count)
                logs[rows] = log_sum(terms, 0)
                unfinished.append(rows[(terms[-1] > logs[rows] - 36) | (terms[-1] > terms[-2])])
            count, todo = count * 3 // 2, np.concatenate(unfinished)
        return logs

    def _log_transitions(self, x: np.ndarray, y: np.ndarray, t: np.ndarray) -> np.ndarray:
        logs = self._survivors.measure.log_weights(y)
        x, y = (np.column_stack([p, _last_frequency(p)]) for p in (x, y))
        for time in np.unique(t).tolist():
            rows = np.flatnonzero((t == time) & (logs > -np.inf))
            series = self._log_series(x[rows], y[rows], time)
            logs[rows] = np.where(series > -np.inf, logs[rows] + series, -np.inf)
        return logs


def _last_frequency(points: np.ndarray) -> np.ndarray:
    rest: Any = 1 - sum(columns(np.where(np.abs(points) < 1e-60, 0, points)))
    return np.maximum(rest.hi, 0)
