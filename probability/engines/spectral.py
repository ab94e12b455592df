"""Chains whose eigenfunctions are a family: the fast transform, and the chi-square distance."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from discrete.base.family import Family
from operators.arithmetic.rational import Exact
from probability.distribution import Distribution, require_table
from probability.engines.jumps import Jumps
from probability.engines.numerical import Engine
from probability.solvers.arithmetic import EPS, log, log_sum

_WORST_TRANSFORM = 5e-11
_LEAST_SAVING = 1.0
"""Seconds. The transform is compiled code, which small work must not wait for."""


class Modes(NamedTuple):
    """A family of eigenfunctions, and the map from degrees ``(m, d)`` to minus the eigenvalues."""

    family: Family
    decays: Callable[[np.ndarray], np.ndarray]


class Spectral(Engine):
    """``modes`` gives the eigenfunctions, or None if the chain's parameters admit none."""

    def __init__(
        self,
        jumps: Jumps,
        clock: Exact | None = None,
        modes: Callable[[], Modes | None] | None = None,
    ) -> None:
        super().__init__(jumps, clock)
        self._find_modes = modes

    @cached_property
    def modes(self) -> Modes | None:
        return self._find_modes() if self._find_modes else None

    def log_factors(self, decays: np.ndarray, t: float) -> np.ndarray:
        """Return the logarithm of the size to which each mode has fallen by the time t."""
        if self.tick is None or t == 0:
            with np.errstate(over="ignore"):
                return -decays * t
        with np.errstate(divide="ignore"):
            return t * np.log1p(
                -np.maximum(np.minimum(decays, 2 * self.tick - decays), 0) / self.tick
            )

    def laws(self, start: Distribution, times: np.ndarray) -> Distribution:
        found = self.transformed(start, times, self.seconds(times))
        return super().laws(start, times) if found is None else found

    def transformed(self, start: Distribution, times: np.ndarray, rival: float) -> Any:
        """Return ``√w Uᵀ exp(λ t) U (p / √w)``, if it is accurate and beats ``rival`` seconds.

        Rounding errors are those of a vector of the length ``|p / √w|``, which is large for a
        start that is unlikely in equilibrium.
        """
        size = self.lattice.size
        if rival < _LEAST_SAVING or size > 5_000_000 or self.modes is None:
            return None
        family, width = self.modes.family, float(np.ptp(self.lattice.points, axis=0).max() + 1)
        seconds = (len(times) + 2) * size * self.dim * (3e-7 + 8e-10 * width)
        if seconds > min(rival / 2, 60):
            return None
        root = np.reshape(family.log_weight(self.lattice.points), -1) / 2
        if not np.isfinite(root).all():
            return None
        logs = log(self.vector(start)) - root
        error = math.exp(min(log_sum(2 * logs) / 2, 100)) * EPS * self.dim * (32 + width / 8)
        if not error <= _WORST_TRANSFORM:
            return None
        require_table(len(times), size)
        first, decays = np.exp(logs), self.modes.decays(family.indices())
        coefficients, rows = family.transform(first), []
        error += 2 * float(np.linalg.norm(family.inverse_transform(coefficients) - first))
        for t in times:
            signs = 1 if self.tick is None else np.where((decays > self.tick) & (t % 2 == 1), -1, 1)
            later = coefficients * signs * np.exp(self.log_factors(decays, t))
            rows.append(np.maximum(family.inverse_transform(later), 0) * np.exp(root))
        if error > 2 * _WORST_TRANSFORM:
            return None
        return Distribution(self.lattice.points, rows, error, "fast transform")

    def log_stationary(self, states: np.ndarray) -> np.ndarray:
        assert self.modes is not None
        return np.reshape(self.modes.family.log_weight(states), -1)

    def by_return(self, x: np.ndarray, t: float) -> float:
        """Return the chi-square distance ``P_2t(x, x) / π(x) - 1`` of a reversible chain."""
        back = self.log_transitions(x, x, np.array([min(2 * t, 1e308)]))[0] if t else 0.0
        with np.errstate(over="ignore"):
            return max(float(np.expm1(back - self.log_stationary(x)[0])), 0.0)

    def by_modes(self, x: np.ndarray) -> Callable[[float], float]:
        """Return the chi-square distance from one state. A small one comes from the low degrees."""
        least = max(1e-3, -1e-5 * self.log_stationary(x)[0])

        def distance(t: float) -> float:
            if (value := self.by_return(x, t)) > least or self.modes is None:
                return value
            for n in (4, 8, 32, 128):
                if math.comb(n + self.dim, n) > 5_000:
                    break
                nu = self.modes.family.indices(n)[1:]
                sizes = log(np.abs(np.reshape(self.modes.family.orthonormal(nu, x), -1)))
                terms = np.exp(2 * (sizes + self.log_factors(self.modes.decays(nu), t)))
                small = terms[nu.sum(axis=1) >= n - 1].sum() <= 1e-10 * terms.sum()
                if small and value - terms.sum() <= 1e-6 * least:  # which bounds the other modes
                    return float(terms.sum())
            return value

        return distance
