"""Sparse matrices of difference operators, with no Python loop over points."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Literal, NamedTuple, TypeAlias

import numpy as np
from flint import fmpq

from operators.core.coordinates import Key
from operators.core.inputs import approximate
from operators.core.rational import Exact
from operators.lattices import Lattice, point_text
from operators.lattices.rows import group_rows, members
from operators.lattices.sampling import sample, sample_exactly
from operators.limits import MAX_DENSE, MAX_EXACT, require_size

if TYPE_CHECKING:
    from scipy.sparse import csr_array

Boundary: TypeAlias = Literal["error", "drop", "absorb"]


class Stencil(NamedTuple):
    """Row k of a matrix holds ``values[s, k]`` in column ``columns[s, k]``, for each shift s."""

    values: np.ndarray
    columns: np.ndarray

    def entries(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return the rows, columns and values of the nonzero entries, row by row."""
        kept = (self.values != 0).T
        return np.nonzero(kept)[0], self.columns.T[kept], self.values.T[kept]

    def to_csr(self) -> csr_array:
        """Return the float matrix, with sorted columns and no stored zeros."""
        from scipy.sparse import csr_array

        shifts, m = self.values.shape
        starts = np.arange(m + 1, dtype=np.int32) * shifts
        matrix = csr_array((self.values.T.ravel(), self.columns.T.ravel(), starts), shape=(m, m))
        matrix.eliminate_zeros()
        return matrix


def stencil(terms: Mapping[Key, Exact], lattice: Lattice, boundary: str, exact: bool) -> Stencil:
    """Sample every term on the lattice. The keys have ``lattice.dim`` entries."""
    if boundary not in ("error", "drop", "absorb"):
        raise ValueError(f"boundary must be 'error', 'drop' or 'absorb', got {boundary!r}")
    centre = (0,) * lattice.dim
    terms = dict(sorted({centre: fmpq(0), **terms}.items()))
    m = len(lattice)
    limit = MAX_EXACT if exact else MAX_DENSE // 2
    require_size(m * len(terms), limit, "entries of the matrix", "use a smaller lattice")
    points = np.asfortranarray(lattice.points)
    values = np.empty((len(terms), m), dtype=object if exact else np.float64)
    columns = np.empty((len(terms), m), dtype=np.int32)
    if m == 0:
        return Stencil(values, columns)
    floats = points.T.astype(np.float64)
    leaving = {}
    for s, (step, value) in enumerate(terms.items()):
        values[s] = (
            sample_exactly(value, points) if exact else sample(approximate(value), points, floats)
        )
        columns[s] = lattice.locate(points + np.array(step)) if any(step) else np.arange(m)
        outside = np.flatnonzero(columns[s] < 0)
        leaving[step] = outside[values[s, outside] != 0]
        if boundary == "error" and len(leaving[step]):
            k = leaving[step][0]
            raise ValueError(
                f"at x = {point_text(points[k])} the coefficient {values[s, k]} reaches "
                f"{point_text(points[k] + step)}, outside {lattice}: pass boundary='drop' "
                "to forbid such jumps or boundary='absorb' to let them leave"
            )
        values[s, outside], columns[s, outside] = fmpq(0) if exact else 0.0, 0
    if boundary == "drop":
        _drop_jumps(terms, leaving, points, values[list(terms).index(centre)])
    return Stencil(values, columns)


def _drop_jumps(
    terms: Mapping[Key, Exact],
    leaving: dict[Key, np.ndarray],
    points: np.ndarray,
    diagonal: np.ndarray,
) -> None:
    """Add the forbidden jumps to the diagonal, as formulas, so that no digits cancel."""
    edge = np.unique(np.concatenate(list(leaving.values())))
    dropped = np.column_stack([np.isin(edge, leaving[step]) | (not any(step)) for step in terms])
    chosen, group = group_rows(dropped.astype(np.int64))
    for pattern, rows in zip(dropped[chosen], members(group), strict=True):
        value = sum((c for c, used in zip(terms.values(), pattern, strict=True) if used), fmpq(0))
        at = points[edge[rows]]
        if diagonal.dtype == object:
            diagonal[edge[rows]] = sample_exactly(value, at)
        else:
            diagonal[edge[rows]] = sample(approximate(value), at, at.T.astype(np.float64))
