"""Linear birth and death with immigration, in one type.

Each of x individuals leaves descendants or none, so the number k of families is binomial. Each
family has a geometric size, and with the immigrants y - k is negative binomial of order
``k + immigration / birth`` (Kendall, 1948). With no births it is Poisson.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg.blas import dtbsv

from operators.core.types import Floats, Ints
from operators.limits import require_size
from probability.finite.arithmetic import EPS, log
from probability.finite.densities import (
    binomial_bulk,
    bulk,
    density_error,
    log_concave_sums,
    log_negative_binomial,
    log_poisson,
    log_split,
)
from probability.limits import MAX_POPULATION_STATES, MAX_POPULATION_WORK

LOG_LEFT_OUT = -36.0
"""The logarithm of the mass that a truncation may leave out."""


class Lineage(NamedTuple):
    """Logarithms: that a family lives or is lost, its ratio c, 1 - c, and ``∫ exp(growth u)``."""

    lives: Any
    lost: Any
    c: Any
    rest: Any
    exposure: Floats


def reach(lives: np.ndarray, x: np.ndarray, order: float, log_c: float, log_rest: float) -> float:
    """Return a total past which the mass is negligible, by Chernoff's bound.

    There are ``x[j]`` founders whose families live with the probability ``lives[j]``.
    """
    if log_rest < -40:
        return math.inf
    edge = min(-log_c if log_rest > -1 else -math.log1p(-math.exp(log_rest)), 40.0)
    w = edge * np.concatenate([np.geomspace(1e-9, 0.5, 60), 1 - np.geomspace(0.4, 0.01, 10)])
    family = -np.log1p(-np.expm1(w) * math.exp(log_c - log_rest))
    founders = np.log1p(np.outer(np.expm1(w + family), lives)) @ x
    return float(np.ceil(((order * family + founders - LOG_LEFT_OUT) / w).min()))


@dataclass(frozen=True)
class Branching:
    """``growth`` is ``birth - death``, found before rounding."""

    birth: float
    death: float
    immigration: float
    growth: float

    def family(self, t: Floats) -> Lineage:
        with np.errstate(over="ignore"):
            exponent = np.clip(self.growth * t, -1e290, 1e290)
        gain, speed = np.maximum(exponent, 0), abs(self.growth)
        span = log(np.where(abs(exponent) > 1e-20, -np.expm1(-abs(exponent)) / (speed or 1), t))
        births = log(self.birth) + span
        scale = np.logaddexp(-gain, births)
        lives, lost = np.minimum(exponent, 0) - scale, log(self.death) + span - scale
        return Lineage(lives, lost, births - scale, -gain - scale, span + gain)

    def _log_others(self, extra: np.ndarray, k: Ints, family: Callable[[str], Floats]) -> Any:
        """Return the log law of the individuals beyond one for each of k families."""
        if self.birth == 0:
            return log_poisson(extra, log(self.immigration) + family("exposure"))
        order = k + self.immigration / self.birth
        return log_negative_binomial(extra, order, family("c"), family("rest"))

    def log_transitions(self, x: np.ndarray, y: np.ndarray, t: np.ndarray) -> np.ndarray:
        family = self.family(t)

        def term(row: np.ndarray, k: np.ndarray) -> np.ndarray:
            founders = log_split(k, x[row] - k, family.lives[row], family.lost[row])
            return founders + self._log_others(y[row] - k, k, lambda n: getattr(family, n)[row])

        low = x if self.death == 0 else np.zeros_like(x)
        if self.birth == self.immigration == 0:
            low = np.maximum(low, y)
        return log_concave_sums(term, low, np.minimum(x, y))

    def top(self, x: int, t: float) -> float:
        """Return the greatest count that matters."""
        family = self.family(t)
        lives = math.exp(family.lives)
        if self.birth == 0:
            arrivals = bulk(self.immigration * math.exp(family.exposure), LOG_LEFT_OUT - 1)[1]
            return min(bulk(x * lives, LOG_LEFT_OUT - 1)[1], x) + arrivals * (self.immigration > 0)
        if x == self.immigration == 0:
            return 0
        order = self.immigration / self.birth
        return reach(np.array([lives]), np.array([x]), order, family.c, family.rest)

    def law(self, starts: np.ndarray, weights: np.ndarray, t: float) -> tuple[np.ndarray, float]:
        """Return the probabilities of 0, 1, 2, ... and their error with the mass left out.

        The population is first ``starts[k]`` with the probability ``weights[k]``.
        """
        x, family = int(starts.max()), self.family(t)
        top, way_round = (
            self.top(x, t),
            "use transition_probability, the moments, or a shorter time",
        )
        require_size(
            min(top, 1e300), MAX_POPULATION_STATES, f"states that matter at t = {t:g}", way_round
        )
        parts = (binomial_bulk(n, family.lives, family.lost) for n in starts.tolist())
        first = binomial_bulk(int(starts.min()), family.lives, family.lost)[0]
        last, part = binomial_bulk(x, family.lives, family.lost)
        founders = np.zeros(last + len(part) - first)
        for (low, part), weight in zip(parts, weights, strict=True):
            place = founders[max(low - first, 0) : low - first + len(part)]
            place += weight * part[max(first - low, 0) :][: len(place)]
        kept = np.flatnonzero(founders > 1e-30)
        first, founders = first + int(kept[0]), founders[kept[0] : kept[-1] + 1]
        extra = np.arange(int(top) - first + 1)
        others = np.exp(self._log_others(extra, first, lambda name: getattr(family, name)))
        skipped = int(np.argmax(others > 1e-40))
        others = others[skipped:]
        require_size(
            len(others) * len(founders), MAX_POPULATION_WORK, "terms of the law", way_round
        )
        if self.birth == 0:
            total, roundings = np.convolve(others, founders)[: len(others)], float(len(founders))
        else:
            total = _with_families(others, founders, math.exp(family.c), math.exp(family.rest))
            roundings = 6 * float(founders @ np.arange(len(founders))) * math.exp(-family.rest)
        error = 2 * density_error(max(x, min(top, 1e4 + x))) + EPS * (roundings + len(starts))
        return np.concatenate([np.zeros(first + skipped), total]), error + math.exp(LOG_LEFT_OUT)


def _with_families(law: np.ndarray, weights: np.ndarray, c: float, rest: float) -> np.ndarray:
    """Return the law after adding k geometric families with the probability ``weights[k]``."""
    bands, total = np.full((2, len(law)), -c, order="F"), weights[-1] * law
    for weight in weights[-2::-1]:
        grown = dtbsv(1, bands, total, lower=1, diag=1)
        total = weight * law
        total[1:] += rest * grown[:-1]
    return total
