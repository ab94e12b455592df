"""What a simulation returns, other than a plain array of paths."""

from dataclasses import dataclass, field

import numpy as np

from operators.core.inputs import as_integer
from probability.record import Record


@dataclass(frozen=True, eq=False)
class SamplePath(Record):
    """Every event of one path: the chain is at ``states[k]`` from ``times[k]`` on.

    ``times`` has shape ``(n,)`` and begins with 0, and ``states`` has shape ``(n, d)``.
    ``absorbed`` says that the last state cannot be left.

    >>> from probability import LinearBirthDeath
    >>> path = LinearBirthDeath(0, 1).sample_path(3, 100, seed=1)
    >>> path.states.ravel().tolist(), path.absorbed
    ([3, 2, 1, 0], True)
    """

    times: np.ndarray
    states: np.ndarray
    t_end: float
    absorbed: bool


@dataclass(frozen=True, eq=False)
class Ensemble(Record):
    """The statistics of ``paths`` paths, which were not kept.

    ``mean``, ``variance``, ``minimum`` and ``maximum`` have shape ``(len(times), d)``.
    The variance is ``Σ (x - mean)² / (paths - 1)``.

    >>> from probability import Ehrenfest
    >>> summary = Ehrenfest([0.5], 2).ensemble(0, [0, 50], paths=100_000, seed=1)
    >>> summary.mean.round(1).tolist(), summary.variance.round(1).tolist()
    ([[0.0], [1.0]], [[0.0], [0.5]])
    >>> counts, edges = summary.histogram(1)
    >>> (counts / summary.paths).round(2).tolist(), edges.tolist()
    ([0.25, 0.5, 0.25], [0, 1, 2, 3])
    """

    times: np.ndarray
    paths: int
    mean: np.ndarray
    variance: np.ndarray
    minimum: np.ndarray
    maximum: np.ndarray
    _counts: np.ndarray = field(repr=False)
    _widths: np.ndarray = field(repr=False)

    def histogram(self, index: int = -1, axis: int = 0) -> tuple[np.ndarray, np.ndarray]:
        """Return ``counts, edges`` of coordinate ``axis`` at ``times[index]``.

        ``counts[k]`` paths had ``edges[k] <= x < edges[k + 1]``. A bin is one state wide, or the
        least power of two that covers the range with 4,096 bins (fewer on a long grid).
        """
        length, dim = self.mean.shape
        at = as_integer("index", index, -length, length - 1), as_integer("axis", axis, 0, dim - 1)
        width = self._widths[at]
        edges = np.arange(self.minimum[at] // width, self.maximum[at] // width + 2) * width
        return self._counts[at][: len(edges) - 1], edges
