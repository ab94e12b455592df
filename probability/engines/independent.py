"""Chains of individuals that do not interact, whose laws are sums of positive terms."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from probability.distribution import (
    Distribution,
    aligned,
    require_law,
    require_table,
    stacked,
    with_last,
)
from probability.engines import transitions
from probability.engines.averages import spread
from probability.engines.jumps import Jumps
from probability.engines.numerical import checked_gap
from probability.engines.spectral import Spectral
from probability.engines.unbounded import only_limit
from probability.formulas import particles
from probability.solvers.arithmetic import EPS, log
from probability.solvers.densities import log_multinomial
from probability.solvers.rates import Rates
from probability.solvers.walks import evolve, require_patience, walk_of


def mixture(start: Distribution, law: Callable[[np.ndarray], Distribution]) -> Distribution:
    """Return the mean over a start of the law from each of its states."""
    total = None
    for x, p in zip(start.states, start.probabilities, strict=True):
        part = law(x)
        if len(start.states) == 1:
            return part
        states, table = aligned([part] if total is None else [part, total])
        error = p * part.error_bound + 2 * EPS + (0 if total is None else total.error_bound)
        total = Distribution(states, p * table[0] + table[1:].sum(axis=0), error, part.method)
    assert total is not None
    return total


class Independent(Spectral):
    """A chain in continuous time with a formula for the law from one state."""

    is_named = True
    is_reversible = False

    def law(self, x: np.ndarray, t: float) -> Distribution:
        raise NotImplementedError

    def law_seconds(self, x: np.ndarray) -> float:
        raise NotImplementedError

    def laws(self, start: Distribution, times: np.ndarray) -> Distribution:
        seconds = len(times) * len(start.states) * self.law_seconds(start.states[-1])
        if len(start.states) > 1 and seconds > 0.2:
            rival = self.seconds(times) if self.lattice.is_finite else 5.0
            if rival < seconds:
                return super().laws(start, times)
        last = mixture(start, lambda x: self.law(x, times[-1]))
        require_table(len(times), len(last.states))
        earlier = (mixture(start, lambda x: self.law(x, t)) for t in times[:-1])  # noqa: B023
        return stacked([*earlier, last])

    def time_scale(self, start: Distribution) -> float:
        return 1 / gap if 0 < (gap := self.gap()) < math.inf else 1.0

    def chi_square(self, start: Distribution, enough: float) -> Callable[[float], float]:
        if self.is_reversible and len(start.states) == 1:
            return self.by_modes(start.states)
        if self.gap() == 0:
            self.limit(start)  # says why there is none
        return super().chi_square(start, enough)


class ParticleEngine(Independent):
    """N particles that each move by the ``(d + 1, d + 1)`` matrix of rates ``edges``."""

    def __init__(self, jumps: Jumps, edges: np.ndarray, N: int, modes: Any) -> None:
        super().__init__(jumps, None, modes)
        self.one, self.N = Rates(sparse.csr_array(edges)), N
        self.is_reversible = self.one.balanced is not None

    def _moves(self, times: np.ndarray) -> tuple[np.ndarray, float]:
        """Return the matrix of one particle at each time, and its error."""
        n = self.one.size
        require_table(len(times), n * n)
        which, walk = np.tile(np.arange(n), len(times)), walk_of(self.one)
        rows, error, _ = evolve(walk, np.eye(n), which, np.repeat(times, n), log_tail=-600.0)
        return rows.reshape(-1, n, n), error

    def _law(self, x: np.ndarray, log_P: np.ndarray, error: float, method: str) -> Distribution:
        require_law(self.lattice.size, self.dim)
        require_patience(self.law_seconds(x), f"the law on {self.lattice.size:,} states")
        values, own = particles.law(with_last(x, self.N), log_P, self.lattice)
        return Distribution(self.lattice.points, values, own + error * math.sqrt(self.N), method)

    def law_seconds(self, x: np.ndarray) -> float:
        return 2e-3 + particles.law_seconds(with_last(x, self.N), min(self.lattice.size, 10**100))

    def law(self, x: np.ndarray, t: float) -> Distribution:
        moves, error = self._moves(np.array([t]))
        return self._law(x, log(moves[0]), error, "independent particles")

    def log_transitions(self, x: np.ndarray, y: np.ndarray, t: np.ndarray) -> np.ndarray:
        n, (times, which) = self.one.size, np.unique(t, return_inverse=True)
        require_table(len(t), 4 * n * n)
        at, sources, targets = np.indices((len(times), n, n)).reshape(3, -1)
        log_P = transitions.entries(self.walk, self.one, sources, targets, times[at]).reshape(
            -1, n, n
        )
        return particles.log_transitions(with_last(x, self.N), with_last(y, self.N), log_P[which])

    @cached_property
    def _ends(self) -> tuple[np.ndarray, float]:
        """The logarithm of the limit of one particle from each site, and its error."""
        if not self.one.labels.any():
            law = self.one.stationary
            return np.tile(law.logs, (self.one.size, 1)), law.error
        laws = [self.one.limit(row) for row in np.eye(self.one.size)]
        return np.array([law.logs for law in laws]), max(law.error for law in laws)

    def limit(self, start: Distribution | None) -> Distribution:
        if self.N and (start is None or not self.one.labels.any()):
            only_limit(self.one, None)
        if start is None or not self.one.labels.any():
            start = Distribution(np.zeros((1, self.dim), dtype=np.int64), [1.0])
        return mixture(start, lambda x: self._law(x, *self._ends, "closed form"))

    def log_stationary(self, states: np.ndarray) -> np.ndarray:
        return log_multinomial(list(with_last(states, self.N).T), list(self._ends[0][0]))

    def gap(self) -> float:
        return checked_gap(self.one) if self.N else math.inf

    def first_moments(self, start: Distribution, times: np.ndarray, second: bool) -> Any:
        P = np.tile(np.eye(self.one.size), (len(times), 1, 1))
        if times.any():
            P[times > 0] = self._moves(times[times > 0])[0]
        counts = with_last(start.states, self.N)
        mean, turned = start.probabilities @ counts, P.transpose(0, 2, 1)
        if not second:
            return (turned @ mean)[:, :-1]
        shared = (turned * mean) @ P * (1 - np.eye(len(mean)))
        own = shared.sum(axis=2)[:, None] * np.eye(len(mean)) - shared
        return (own + turned @ spread(counts, start.probabilities) @ P)[:, :-1, :-1]

    def tv_bounds(self, start: Distribution) -> tuple[dict[str, Any], dict[str, Any]]:
        mean = start.probabilities @ with_last(start.states, self.N)

        def coupling(t: float) -> float:
            (P,), error = self._moves(np.array([t]))
            ends, doubt = self._ends
            return float(mean @ (np.abs(P - np.exp(ends)).sum(axis=1) + error + doubt)) / 2

        return {}, {"coupling": coupling}
