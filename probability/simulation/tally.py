"""Running sums and histograms of paths. All are integers, so the order of chunks is immaterial."""

from typing import NamedTuple

import numpy as np

MAX_BINS = 4096
_ALL_BINS = 8_000_000


class Tally(NamedTuple):
    """A summary of ``paths`` rows with one column, or cell, for each time and type.

    ``counts[cell, k]`` paths had ``value >> shift == (low >> shift) + k``.
    """

    paths: int
    sums: np.ndarray
    squares: np.ndarray
    low: np.ndarray
    high: np.ndarray
    counts: np.ndarray

    @classmethod
    def of(cls, values: np.ndarray) -> "Tally":
        """Summarise paths of shape ``(paths, times, d)``."""
        values = values.reshape(len(values), -1)
        low, high, n = values.min(axis=0), values.max(axis=0), len(values)
        excess = values - low
        if n * int((high - low).max()) ** 2 >= 2**63:
            excess = excess.astype(object)
        first, second = (part.sum(axis=0).astype(object) for part in (excess, excess * excess))
        base = low.astype(object)
        squares = second + 2 * base * first + n * base * base
        counts = _count(np.arange(len(low)), values, None, low, high)
        return cls(n, first + n * base, squares, low, high, counts)

    @property
    def shifts(self) -> np.ndarray:
        return _shifts(self.low, self.high)

    def merge(self, other: "Tally") -> "Tally":
        low, high = np.minimum(self.low, other.low), np.maximum(self.high, other.high)
        counts = self.recounted(low, high) + other.recounted(low, high)
        sums, squares = self.sums + other.sums, self.squares + other.squares
        return Tally(self.paths + other.paths, sums, squares, low, high, counts)

    def recounted(self, low: np.ndarray, high: np.ndarray) -> np.ndarray:
        if np.array_equal(low, self.low) and np.array_equal(high, self.high):
            return self.counts
        cells, bins = np.nonzero(self.counts)
        shifts = self.shifts[cells]
        values = ((self.low[cells] >> shifts) + bins) << shifts
        return _count(cells, values, self.counts[cells, bins], low, high)


def _shifts(low: np.ndarray, high: np.ndarray) -> np.ndarray:
    """Return log2 of each cell's bin width: the least that fits its range into the bins."""
    bins, shifts = min(MAX_BINS, max(16, _ALL_BINS // len(low))), np.zeros_like(low)
    while (wide := (high >> shifts) - (low >> shifts) >= bins).any():
        shifts += wide
    return shifts


def _count(
    cells: np.ndarray,
    values: np.ndarray,
    weights: np.ndarray | None,
    low: np.ndarray,
    high: np.ndarray,
) -> np.ndarray:
    shifts = _shifts(low, high)
    width = int(((high >> shifts) - (low >> shifts)).max()) + 1
    places = (values >> shifts[cells]) + (cells * width - (low >> shifts)[cells])
    counts = np.bincount(places.ravel(), weights, len(low) * width)
    return counts.astype(np.int64).reshape(-1, width)
