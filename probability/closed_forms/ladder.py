"""The whole law of an urn at one time, from the law of its ancestral lines."""

import math
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from operators import Box, Polyhedron, Simplex
from operators.lattices.rows import group_rows
from probability import costs
from probability.closed_forms.urn import UrnProcess
from probability.distribution import with_last
from probability.finite.arithmetic import EPS


class UrnLaws:
    """The laws on ``outcomes`` from the law ``weights`` on ``starts``. Both hold all counts.

    The types that no start has are first merged into one, which makes a corner a problem in one
    variable. They are told apart at the end, by Pólya's rule.
    """

    def __init__(
        self, urn: UrnProcess, outcomes: np.ndarray, starts: np.ndarray, weights: np.ndarray
    ) -> None:
        self.urn, self.outcomes, self.starts, self.weights = urn, outcomes, starts, weights
        self.group: np.ndarray | slice = slice(None)
        self.shares: np.ndarray | float = 1.0
        present = starts.any(axis=0)
        if np.count_nonzero(~present) > 1:
            chosen, self.group = group_rows(outcomes[:, present])
            self.shares = urn.shares(outcomes, np.flatnonzero(~present), self.group)
            self.outcomes = with_last(outcomes[chosen][:, present], urn.N)
            self.starts = with_last(starts[:, present], urn.N)
            self.urn = UrnProcess(
                np.append(urn.alpha[present], urn.alpha[~present].sum()), urn.s, urn.N
            )

    def _ladder_seconds(self) -> float:
        return costs.ladder(self.urn.N, len(self.outcomes))

    def _samples(self, k: np.ndarray) -> int:
        """Bound the number of sets of balls that may be kept from one start."""
        free = np.count_nonzero(self.starts) - 1
        return len(k) * math.comb(int(k[-1]) + free, free)

    def _mixture_seconds(self, k: np.ndarray) -> float:
        if len(self.starts) > 1:
            return math.inf
        each = costs.polya_law(len(self.urn.alpha), self.urn.N, len(self.outcomes))
        return self._samples(k) * each

    def seconds(self, k: np.ndarray) -> float:
        """Estimate the time that `law` takes."""
        return min(self._ladder_seconds(), self._mixture_seconds(k))

    def law(self, k: np.ndarray, q: np.ndarray) -> tuple[np.ndarray, float]:
        """Return the law when there are ``k`` lines with the probabilities q, and its error."""
        if self._mixture_seconds(k) < self._ladder_seconds():
            # An entry is a sum with one positive term, of two products, for each set.
            law, roundings = self._mixture(k, q), self._samples(k) + 2
        else:
            law = self._ladder.climb(self.starts, self.weights, k, q)[
                self._ladder.at(self.outcomes)
            ]
            roundings = 2 * self.urn.N * (len(self.urn.alpha) + 4)
        return law[self.group] * self.shares, roundings * EPS + 3 * self.urn.polya_error

    def _mixture(self, k: np.ndarray, q: np.ndarray) -> np.ndarray:
        """Add a Pólya law for each set of balls that may be kept."""
        urn, law, (start,) = self.urn, np.zeros(len(self.outcomes)), self.starts
        for lines, weight in zip(k.tolist(), q, strict=True):
            samples = with_last(Polyhedron(start, lines).points, lines)
            chances = weight * _drawn(start, samples, lines)
            for sample, chance in zip(samples, chances, strict=True):
                if chance > 1e-22:
                    rows = np.flatnonzero((self.outcomes >= sample).all(axis=1))
                    rest = UrnProcess(urn.alpha + urn.s * sample, urn.s, urn.N - lines)
                    law[rows] += chance * (
                        rest.polya(self.outcomes[rows] - sample) if rest.N else 1
                    )
        return law

    @cached_property
    def _ladder(self) -> "Ladder":
        return Ladder(self.urn)


def _drawn(start: np.ndarray, samples: np.ndarray, k: int) -> np.ndarray:
    """Return the law of k balls drawn from ``start`` without replacement."""
    return UrnProcess(start.astype(np.float64), -1, k).polya(samples) if k else np.ones(1)


class Ladder:
    """Removing and adding one ball at a time.

    A state leaves out the count of one type, and states are ordered by the sum of the others.
    The states of k balls are then the first ``sizes[k]``, with the same neighbours for every k.
    """

    def __init__(self, urn: UrnProcess) -> None:
        self.urn, self.last = urn, int(urn.alpha.argmax())
        alpha = np.delete(urn.alpha, self.last)
        limited = Box(alpha.astype(np.int64)).truncate(urn.N) if urn.s < 0 else None
        self.lattice = limited or Simplex(len(alpha), urn.N)
        order = np.argsort(self.lattice.points.sum(axis=1), kind="stable")
        self.points = self.lattice.points[order]
        self.rank = np.empty(len(order), dtype=np.intp)
        self.rank[order] = np.arange(len(order))
        self.totals = self.points.sum(axis=1).astype(np.float64)
        self.sizes = np.searchsorted(self.totals, np.arange(urn.N + 1), side="right")
        self.lower, self.upper = [], []
        for unit, base, count in zip(
            np.eye(len(alpha), dtype=int), alpha, self.points.T, strict=True
        ):
            self.lower.append(self._links(-unit, base + urn.s * (count - 1.0)))
            self.upper.append(self._links(unit, count + 1.0))

    def _links(self, step: np.ndarray, factors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        places = self.lattice.locate(self.points + step)
        return np.where(places < 0, 0, self.rank[places]), np.where(places < 0, 0.0, factors)

    def at(self, counts: np.ndarray) -> np.ndarray:
        return self.rank[self.lattice.locate(np.delete(counts, self.last, axis=1))]

    def _gathered(self, law: np.ndarray, links: list, size: int) -> np.ndarray:
        total = np.zeros(size)
        for places, factors in links:
            term = law.take(places[:size])
            term *= factors[:size]
            total += term
        return total

    def _remove(self, law: np.ndarray, k: int) -> np.ndarray:
        size = self.sizes[k - 1]
        return (self._gathered(law, self.upper, size) + law[:size] * (k - self.totals[:size])) / k

    def _add(self, law: np.ndarray, k: int) -> np.ndarray:
        urn, size = self.urn, self.sizes[k]
        total = self._gathered(law, self.lower, self.sizes[k + 1])
        total[:size] += law * (urn.alpha[self.last] + urn.s * (k - self.totals[:size]))
        total /= (urn.theta + urn.s * k) or 1.0
        if k % 8 == 0:
            total[total < 1e-280] = 0  # subnormal numbers are slow
        return total

    def _samples(self, law: np.ndarray, low: int, high: int) -> Iterator[np.ndarray]:
        """Yield the laws of low to high balls from that of high, holding few at a time."""
        if low == high:
            yield law
            return
        middle, lower = (low + high) // 2, law
        for k in range(high, middle, -1):
            lower = self._remove(lower, k)
        yield from self._samples(lower, low, middle)
        yield from self._samples(law, middle + 1, high)

    def climb(
        self, starts: np.ndarray, weights: np.ndarray, k: np.ndarray, q: np.ndarray
    ) -> np.ndarray:
        """Return ``Σ q_k (keep k) (add N - k)`` of a law, by Horner's scheme."""
        low, high, N = int(k[0]), int(k[-1]), self.urn.N
        if len(starts) == 1:
            starts, start, top = (
                with_last(Polyhedron(starts[0], high).points, high),
                starts[0],
                high,
            )
            weights = _drawn(start, starts, high)
        else:
            top = N
        kept = np.bincount(self.at(starts), weights, self.sizes[top])
        for balls in range(top, high, -1):
            kept = self._remove(kept, balls)
        law, samples = np.zeros(self.sizes[low]), self._samples(kept, low, high)
        for balls in range(low, N + 1):
            if balls <= high:
                law += q[balls - low] * next(samples)
            if balls < N:
                law = self._add(law, balls)
        return law
