"""The operators of which a basis is the eigenfunctions."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from operators.algebra.operator import Operator
from operators.core.rational import Exact
from operators.lattices.sampling import sample, sample_exactly


@dataclass(frozen=True)
class Equations:
    """``operator() P_ν = eigenvalue(ν) P_ν``, and the same for each of ``dim`` commuting operators.

    Operators are built on request. Eigenvalues are formulas in exact or symbolic degrees.
    """

    operator: Callable[[], Operator]
    eigenvalue: Callable[[Sequence[Exact]], Exact]
    commuting: Callable[[int], Operator]
    commuting_eigenvalue: Callable[[int, Sequence[Exact]], Exact]


def eigenvalues_at(formulas: Sequence[Exact], nu: np.ndarray, exact: bool) -> np.ndarray:
    """Return a column of eigenvalues for each formula, and a row for each degree."""
    if exact or not len(nu):
        kind = object if exact else np.float64
        return np.column_stack([sample_exactly(f, nu) for f in formulas]).astype(kind)
    return np.column_stack([sample(f, nu, nu.T.astype(np.float64)) for f in formulas]) + 0.0
