"""Urns of N balls in which type j becomes type i at the rate ``x_j (α_i + s x_i)``.

That is the Ehrenfest urn for s = 0, the Moran model for s = 1 and the Bernoulli-Laplace urn for
s = -1. With ``θ = |α|``, all three have the law

    P_t = Σ_k q_k(t) · (keep k balls at random) · (add N - k balls by Pólya's rule)

Pólya's rule adds type i to k balls with probability ``(α_i + s y_i) / (θ + s k)``. The number k
of ancestral lines is a death process from N with the rates ``μ_k = k (θ + s (k - 1))``, which are
also the eigenvalues. See Griffiths, "Lines of descent in the diffusion approximation of neutral
Wright-Fisher models" (1980).
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from operators.core.types import Floats, Ints
from operators.limits import require_size
from probability.closed_forms.lines import log_lines, near_peak
from probability.finite.arithmetic import EPS, LOG_TINY, LONG_EPS, log, log_sum
from probability.finite.densities import log_multinomial, log_negative_binomial, log_split
from probability.finite.rates import Rates
from probability.finite.walks import Walk, evolve
from probability.limits import MAX_BALLS, MAX_URN_WORK

_FEW_BALLS = 300


@dataclass(frozen=True, eq=False)
class UrnProcess:
    """Counts here have all d + 1 types. For s = -1, N is at most half of θ."""

    alpha: np.ndarray
    s: int
    N: int

    @property
    def theta(self) -> float:
        return float(self.alpha.sum())

    @cached_property
    def _steps(self) -> np.ndarray:
        require_size(self.N, MAX_BALLS, "N in a transition law", "use the moments, or simulate")
        return np.arange(self.N, dtype=np.longdouble)

    @cached_property
    def mu(self) -> np.ndarray:
        k = np.arange(len(self._steps) + 1)
        return k * (self.theta + self.s * (k - 1)) + 0.0

    # The ancestral lines

    def log_lines(self, t: float, k: np.ndarray) -> np.ndarray:
        if self.s == 0:
            return log_split(k, self.N - k, -t, log(-np.expm1(-t)))
        return log_lines(self.mu, t, k)

    def lines(self, t: float) -> tuple[np.ndarray, np.ndarray, float]:
        """Return the numbers of lines that matter at the time t, their law, and its error."""
        k, logs = near_peak(lambda k: self.log_lines(t, k), self.N)
        kept = np.flatnonzero(logs > -42)
        k, law = k[kept[0] : kept[-1] + 1], np.exp(logs[kept[0] : kept[-1] + 1])
        error = 2e-13 + 16 * EPS * self.N + 2 * abs(law.sum() - 1)
        return k, law / law.sum(), error

    def line_rates(self) -> Rates:
        return Rates(sparse.csr_array(sparse.diags_array(self.mu[1:], offsets=-1)))

    # Pólya's rule

    def _log_ways(self, alpha: float) -> np.ndarray:
        """Return ``log(α (α + s) ⋯ / y!)`` for y up to N, less a multiple of y and a constant.

        The table is 0 near the mean of y, so that its rounding errors are small where it counts.
        """
        j, theta = self._steps, self.theta
        ratios = log(np.maximum(alpha + self.s * j, 0) / (j + 1) * self._tilt)
        anchor = int(self.N * min(alpha / theta, 1.0))
        below = -np.cumsum(ratios[:anchor][::-1])[::-1]
        return np.concatenate([below, [0.0], np.cumsum(ratios[anchor:])])

    @property
    def _tilt(self) -> float:
        return (self.N + 1) / (self.theta + self.s * (self.N - 1))

    @property
    def polya_error(self) -> float:
        return 128 * EPS + 32 * LONG_EPS * self.N

    def polya(self, counts: np.ndarray) -> np.ndarray:
        """Return the law of N balls added to an empty urn. ``counts`` lists every outcome."""
        tables = (self._log_ways(alpha).astype(np.float64) for alpha in self.alpha)
        logs = sum(table[column] for table, column in zip(tables, counts.T, strict=True))
        law = np.exp(logs - np.max(logs))
        return law / law.sum()

    def shares(self, counts: np.ndarray, types: np.ndarray, group: np.ndarray) -> np.ndarray:
        """Return the law of the counts of some types given their sum, by ``group`` of outcomes."""
        merged = self.alpha[types].sum()
        if merged == 0:
            return np.where(counts[:, types].any(axis=1), 0.0, 1.0)
        logs = -self._log_ways(merged)[counts[:, types].sum(axis=1)]
        for i in types:
            logs += self._log_ways(self.alpha[i])[counts[:, i]]
        law = np.exp((logs - logs.max()).astype(np.float64))
        return law / np.bincount(group, law)[group]

    def _log_rising(self, alpha: float, s: int) -> np.ndarray:
        """Return ``log(α (α + s) ⋯)`` with 0 to N factors. A factor 0 is left out."""
        factors = alpha + s * self._steps
        return np.concatenate([[0.0], np.cumsum(np.log(np.where(factors > 0, factors, 1)))])

    def log_stationary(self, counts: np.ndarray) -> np.ndarray:
        """Return the law of independent counts with the right means, given that they sum to N."""
        N, theta = self.N, self.theta
        if self.s == 0:
            return log_multinomial(list(counts.T), list(np.log(self.alpha)))

        def log_law(k: Ints, alpha: Floats) -> np.ndarray:
            if self.s < 0:
                return log_split(k, alpha - k, math.log(N / theta), math.log1p(-N / theta))
            return np.asarray(
                log_negative_binomial(k, alpha, -math.log1p(theta / N), -math.log1p(N / theta))
            )

        return log_law(counts, self.alpha).sum(axis=1) - log_law(N, theta)

    # One probability at a time

    def _log_given_lines(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        """Return ``log P(y | x, k lines)`` with a row for each pair and a column for each k."""
        factorial, shared = self._log_rising(1, 1), np.minimum(x, y)
        lengths = np.sort(shared.max(axis=0) + 1.0)
        work = float(np.cumsum(lengths)[:-1] @ lengths[1:])
        require_size(work, MAX_URN_WORK, "terms of a transition probability", "take a smaller N")
        total = np.zeros((len(x), 1))
        for i, alpha in enumerate(self.alpha):
            rising, (a, b) = self._log_rising(alpha, self.s), (x[:, i, None], y[:, i, None])
            l = np.arange(shared[:, i].max() + 1)
            possible = (l <= np.minimum(a, b)) & ((alpha > 0) | (l > 0) | (b == 0))
            rest = factorial[np.maximum(a - l, 0)] + factorial[np.maximum(b - l, 0)]
            ways = factorial[a] - factorial[l] - rest + rising[b] - rising[l]
            total = _log_convolve(total, np.where(possible, ways, -np.inf).astype(np.float64))
        k, rising = np.arange(min(total.shape[1], self.N + 1)), self._log_rising(self.theta, self.s)
        orders = 2 * factorial[self.N - k] + factorial[k] - factorial[-1] + rising[k] - rising[-1]
        return total[:, k] + orders.astype(np.float64)

    def log_transitions(self, x: np.ndarray, y: np.ndarray, t: np.ndarray) -> np.ndarray:
        """Return ``log P_t(x, y)`` for each row."""
        step = max(1_000_000 // (self.N + 1), 1)
        parts = (slice(first, first + step) for first in range(0, len(t), step))
        return np.concatenate([self._log_transitions(x[k], y[k], t[k]) for k in parts])

    def _log_transitions(self, x: np.ndarray, y: np.ndarray, t: np.ndarray) -> np.ndarray:
        given, (times, which) = self._log_given_lines(x, y), np.unique(t, return_inverse=True)
        k, logs = np.arange(given.shape[1]), np.full(len(t), -np.inf)
        if self.s == 0:
            lines = log_split(k, self.N - k, -times[:, None], log(-np.expm1(-times[:, None])))
            return log_sum(given + lines[which])
        if self.N <= _FEW_BALLS and len(times) > 2:
            walk, top = Walk(*self.line_rates().stochastic()), np.eye(1, self.N + 1, self.N)
            laws = evolve(walk, top, np.zeros(len(times), int), times, log_tail=LOG_TINY - 25).rows
            logs = log_sum(given + log(laws[which][:, k]))
        pending = (logs < LOG_TINY) & np.isfinite(given).any(axis=1)
        for time in np.unique(t[pending]):
            rows = np.flatnonzero(pending & (t == time))
            logs[rows] = self._summed(given[rows], time)
        return logs

    def _summed(self, given: np.ndarray, t: float) -> np.ndarray:
        possible = np.flatnonzero(np.isfinite(given).any(axis=0))
        if len(given) > 3 or self.N <= _FEW_BALLS:
            return log_sum(given[:, possible] + self.log_lines(t, possible))
        sums = []
        for row in given:
            k = np.flatnonzero(np.isfinite(row))
            terms = near_peak(lambda j: row[k[j]] + self.log_lines(t, k[j]), len(k) - 1)[1]  # noqa: B023
            sums.append(log_sum(terms))
        return np.array(sums)


def _log_convolve(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """Convolve each row of a with the same row of b, all in logarithms."""
    a, b = (a, b) if a.shape[1] >= b.shape[1] else (b, a)
    tops = [np.maximum(v.max(axis=1, keepdims=True), -1e300) for v in (a, b)]
    a, b = a - tops[0], b - tops[1]
    shape, length = (len(a), a.shape[1] + b.shape[1] - 1), a.shape[1]
    if sum(v.min(where=np.isfinite(v), initial=0) for v in (a, b)) > LOG_TINY:
        result = log(np.array(list(map(np.convolve, np.exp(a), np.exp(b)))))
    else:
        peak, total = np.full(shape, -1e300), np.zeros(shape)
        for k, column in enumerate(b.T[:, :, None]):
            np.maximum(peak[:, k : k + length], a + column, out=peak[:, k : k + length])
        for k, column in enumerate(b.T[:, :, None]):
            excess = a + column - peak[:, k : k + length]
            total[:, k : k + length] += np.exp(excess, where=excess > -45, out=np.zeros(a.shape))
        result = log(total) + peak
    return result + tops[0] + tops[1]
