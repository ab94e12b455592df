"""Birth and death in d types: up at ``birth_i (s + |x|)``, down at ``death_i x_i``.

This is a branching process with a linear fractional generating function. With
``M = exp(t (1 birthᵀ - diag(death)))``, ``g = birthᵀ ∫ M`` and ``c = g / (1 + |g|)``, a founder
of type j has no descendant, or has a first one of type i with the probability
``M_ji - |M_j| c_i``. Given k families, the others are negative multinomial of order ``s + k``.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import reduce
from typing import Any, NamedTuple

import numpy as np
from flint import arb, arb_mat, fmpq
from scipy import sparse
from scipy.sparse.linalg import splu

from operators import Lattice, Simplex
from operators.core.balls import is_settled, refined
from operators.limits import TooLargeError, require_size
from probability.closed_forms import particles
from probability.closed_forms.branching import LOG_LEFT_OUT, reach
from probability.finite.arithmetic import EPS, LOG_TINY, log_sum
from probability.finite.densities import (
    density_error,
    log_multinomial,
    log_negative_binomial,
    log_poisson,
)
from probability.limits import MAX_POPULATION_STATES


class Lineages(NamedTuple):
    """Logarithms of ``first[j, i]``, with no descendant as the last i, of c, and of 1 - |c|."""

    first: np.ndarray
    c: np.ndarray
    rest: Any


def log_negative_multinomial(
    counts: np.ndarray, s: float, log_c: np.ndarray, log_rest: float
) -> Any:
    """Return ``log((s)_|x| rest^s ∏ c_i^x_i / x_i!)`` for each row of counts."""
    total = log_sum(log_c)
    shares = log_c - total if np.isfinite(total) else np.full(len(log_c), -np.log(len(log_c)))
    sizes = log_negative_binomial(counts.sum(axis=1), s, total, log_rest)
    return sizes + log_multinomial(list(counts.T), list(shares))


def simplex_holding(d: int, top: float) -> Lattice:
    size = math.comb(int(top) + d, d) if top < 1e15 else 1e300
    way_round = "use transition_probability, the moments, or simulate"
    require_size(size, MAX_POPULATION_STATES // (2 * d), "states that matter", way_round)
    return Simplex(d, int(top))


@dataclass(frozen=True)
class Multitype:
    birth: tuple[fmpq, ...]
    death: tuple[fmpq, ...]
    s: float

    def _balls(self, t: float) -> list[Any]:
        birth, d = self.birth, len(self.birth)
        rows = [[*birth, fmpq(0)] for _ in range(d + 1)]
        for j, death in enumerate(self.death):
            rows[j][j] -= death
        *means, g = (arb_mat(rows) * arb(t)).exp().tolist()
        rest = 1 / (1 + sum(g[:d]))
        c = [value * rest if b else arb(0) for value, b in zip(g, birth, strict=False)]
        balls = []
        for j, row in enumerate(means):
            size = sum(row[:d])
            can_lead = [i == j or bool(birth[i] and self.death[j]) for i in range(d)]
            balls += [row[i] - size * c[i] if can_lead[i] else arb(0) for i in range(d)]
            balls.append(arb(1 - size * rest) if self.death[j] else arb(0))
        return [*balls, *c, rest]

    def families(self, t: float, tiny: bool = False) -> Lineages:
        """Find the probabilities to full accuracy, or unless ``tiny`` to within 1e-330."""
        d = len(self.birth)

        def attempt(bits: int) -> Lineages | None:
            balls, floor = self._balls(t), arb(0 if tiny else 2) ** 1100
            pairs = [(v, is_settled(v) and v > 0) for v in balls]
            if not all(ok or v.is_zero() or (floor > 0 and abs(v) * floor < 1) for v, ok in pairs):
                return None
            logs = np.array([max(float(v.log()), -1e280) if ok else -np.inf for v, ok in pairs])
            return Lineages(logs[: -d - 1].reshape(d, d + 1), logs[-d - 1 : -1], logs[-1])

        cause = f"the law at t = {t:g} cancels past any precision: take a smaller t"
        return refined(attempt, 96, 4, 100_000, TooLargeError(cause))

    def top(self, x: np.ndarray, t: float) -> float:
        """Return the greatest total that matters."""
        if not any(self.birth) or self.s == x.sum() == 0:
            return float(x.sum())
        first, c, rest = self.families(t)
        return reach(np.exp(log_sum(first[:, :-1])), x, self.s, log_sum(c), rest)

    def law(self, x: np.ndarray, t: float) -> tuple[np.ndarray, np.ndarray, float]:
        """Return the states that matter, their probabilities, and the error."""
        top, d = self.top(x, t), len(x)
        lattice, (first, c, rest) = simplex_holding(d, top), self.families(t)
        law = np.exp(log_negative_multinomial(lattice.points, self.s, c, rest))
        multiplier = particles.shifts(lattice)
        triangular = (sparse.eye_array(len(law)) - multiplier(np.exp(c))).tocsc()
        family = splu(triangular, "NATURAL", 0.0) if x.any() else None
        for count, logs in zip(x.tolist(), first, strict=True):
            founder, lost = multiplier(np.exp(logs + rest)), math.exp(logs[-1])
            for _ in range(count):
                assert family is not None
                law = lost * law + founder @ family.solve(law)
                law[law < 1e-280] = 0  # subnormal numbers are slow
        roundings = (d + 16) * (top + float(x.sum()))
        error = (d + 1) * density_error(top) + EPS * roundings + math.exp(LOG_LEFT_OUT)
        return lattice.points, law, error

    def log_transitions(self, x: np.ndarray, y: np.ndarray, t: np.ndarray) -> np.ndarray:
        logs = self._log_transitions(x, y, t, False)
        if len(rows := np.flatnonzero(logs < LOG_TINY)):
            logs[rows] = self._log_transitions(x[rows], y[rows], t[rows], True)
        return logs

    def _log_transitions(
        self, x: np.ndarray, y: np.ndarray, t: np.ndarray, tiny: bool
    ) -> np.ndarray:
        times, which = np.unique(t, return_inverse=True)
        found = [self.families(time, tiny) for time in times.tolist()]
        first, c, rest = (np.array(part)[which] for part in zip(*found, strict=True))
        total = log_sum(c)
        shares = np.where(np.isfinite(total), c.T - np.maximum(total, -1e300), -np.log(c.shape[1]))

        def finish(rows: np.ndarray, box: np.ndarray) -> np.ndarray:
            """Weigh the first descendants l by the law of the others, y - l."""
            ones, grids = (1,) * (box.ndim - 1), particles.grids(box.shape[1:])
            k, size = np.arange(sum(box.shape[1:])), y[rows].sum(axis=1, keepdims=True)
            others, log_n = np.maximum(size - k, 0), np.log(np.maximum(size, 1))
            by_total = log_negative_binomial(
                others, self.s + k, total[rows, None], rest[rows, None]
            )
            box = box + (by_total - log_poisson(others, log_n))[:, reduce(np.add, grids)[0]]
            for grid, counts, share in zip(grids, y[rows].T, shares[:, rows], strict=True):
                left, mean = counts.reshape(-1, *ones) - grid, log_n[:, 0] + share
                logs = log_poisson(np.maximum(left, 0), mean.reshape(-1, *ones))
                box += np.where(left >= 0, logs, -np.inf)
            return particles.box_sums(box)

        return particles.from_boxes(x, np.minimum(y, x.sum(axis=1, keepdims=True)), first, finish)
