"""Two ways to hold nonnegative numbers: as floats, which is fast, and as their logarithms."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from operators.core.types import Floats

if TYPE_CHECKING:
    from scipy.sparse import csr_array

EPS = 2.0**-53
"""The relative error of one rounding."""

LONG_EPS = float(np.finfo(np.longdouble).eps) / 2
"""The same for ``longdouble``, which on some platforms is no longer than float64."""

LOG_TINY = -620.0
"""A sum of probabilities above ``exp(LOG_TINY)`` has lost no digit to underflow."""

_CHUNK = 2_000_000


def log(values: Floats) -> Any:
    """Return the logarithm, with -inf at 0 and no warning."""
    with np.errstate(divide="ignore"):
        return np.log(values)


def log_sum(logs: np.ndarray, axis: int = -1) -> Any:
    """Return ``log Σ exp(logs)``."""
    top = logs.max(axis=axis, keepdims=True, initial=-np.inf)
    top = np.where(np.isfinite(top), top, 0.0)
    return log(np.exp(logs - top).sum(axis=axis)) + top.squeeze(axis)


class Plain:
    """Numbers as themselves."""

    zero: ClassVar[float] = 0.0
    slowness: ClassVar[float] = 1.0
    plus: ClassVar[Any] = np.add
    times: ClassVar[Any] = np.multiply
    from_log: ClassVar[Any] = np.exp

    @staticmethod
    def from_floats(values: np.ndarray) -> np.ndarray:
        return values

    @staticmethod
    def to_log(values: np.ndarray) -> np.ndarray:
        return log(values)

    @staticmethod
    def normalised(rows: np.ndarray) -> np.ndarray:
        """Scale each row to sum 1. Subnormal entries, which are slow, become 0."""
        rows[rows < 1e-305] = 0
        return rows / rows.sum(axis=1, keepdims=True)

    @staticmethod
    def product(left: np.ndarray, right: np.ndarray) -> np.ndarray:
        return left @ right

    @staticmethod
    def stepper(matrix: csr_array) -> Callable[[np.ndarray], np.ndarray]:
        """Return the map ``rows -> rows @ matrix`` for a sparse matrix."""
        transposed = matrix.T.tocsr()
        return lambda rows: (transposed @ rows.T).T


class Logarithmic(Plain):
    """Numbers as their logarithms, so that none underflows."""

    zero = -np.inf
    slowness = 15.0
    plus = np.logaddexp
    times = np.add
    from_log = np.positive

    @staticmethod
    def from_floats(values: np.ndarray) -> np.ndarray:
        return log(values)

    @staticmethod
    def to_log(values: np.ndarray) -> np.ndarray:
        return values

    @staticmethod
    def normalised(rows: np.ndarray) -> np.ndarray:
        return rows - log_sum(rows)[:, None]

    @staticmethod
    def product(left: np.ndarray, right: np.ndarray) -> np.ndarray:
        """Multiply in scaled floats, and sum again in logarithms what underflowed."""
        rows = np.maximum(left.max(axis=1, keepdims=True), -1e300)
        columns = np.maximum(right.max(axis=0), -1e300)
        scaled = log(np.exp(left - rows) @ np.exp(right - columns))
        result = scaled + rows + columns
        possible = np.isfinite(left).astype(np.float32) @ np.isfinite(right).astype(np.float32)
        i, k = np.nonzero((scaled < LOG_TINY) & (possible > 0))
        turned, step = np.ascontiguousarray(right.T), max(_CHUNK // len(right), 1)
        for part in (slice(start, start + step) for start in range(0, len(i), step)):
            result[i[part], k[part]] = log_sum(left[i[part]] + turned[k[part]])
        return result

    @staticmethod
    def stepper(matrix: csr_array) -> Callable[[np.ndarray], np.ndarray]:
        columns = matrix.tocsc()
        logs, filled = log(columns.data), np.diff(columns.indptr) > 0
        starts = columns.indptr[:-1][filled]

        def step(rows: np.ndarray) -> np.ndarray:
            result = np.full(rows.shape, -np.inf)
            terms = rows[..., columns.indices] + logs
            result[..., filled] = np.logaddexp.reduceat(terms, starts, axis=-1)
            return result

        return step
