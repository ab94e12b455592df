"""The basis as a matrix, and its products with vectors."""

from __future__ import annotations

from typing import Any

import numpy as np

from discrete.parts.basis import Basis
from operators import Lattice
from operators.core.inputs import as_float_array
from operators.core.scaled import Scaled
from operators.core.types import Numbers
from operators.limits import MAX_DENSE, require_size


def basis_matrix(
    given: Basis, max_degree: int | None = None, lattice: Lattice | None = None
) -> np.ndarray:
    """See `Family.basis_matrix`."""
    basis = given.for_arithmetic(False)
    max_degree, lattice, rows = basis.frame(max_degree, lattice)
    way_round = "use transform, or a lower max_degree"
    require_size(rows * lattice.size, MAX_DENSE, "entries of the basis matrix", way_round)
    return basis.matrix(max_degree, lattice)


def apply_transform(
    given: Basis, values: Any, max_degree: int | None, lattice: Lattice | None, inverse: bool
) -> np.ndarray:
    basis, name = given.for_arithmetic(False), "c" if inverse else "v"
    if basis.is_complex and np.iscomplexobj(values):
        parts = np.real(values), np.imag(values)
        real, imaginary = (apply_transform(basis, v, max_degree, lattice, inverse) for v in parts)
        return real + 1j * imaginary
    max_degree, lattice, rows = basis.frame(max_degree, lattice)
    array = as_float_array(name, values)
    length, each = (rows, "degree") if inverse else (lattice.size, f"point of {lattice}")
    if array.ndim not in (1, 2) or len(array) != length:
        raise ValueError(
            f"{name} must have shape ({length},) or ({length}, k), one row for each {each}, "
            f"got {array.shape}"
        )
    batch, out = np.atleast_2d(array.T), int(lattice.size) if inverse else rows
    require_size(len(batch) * out, MAX_DENSE, "entries of the result", "use a smaller batch")
    if not len(batch):
        return np.zeros((out, 0))
    size = np.abs(batch).max(axis=1, keepdims=True)
    shift = np.where((size > 1e200) | (size < 1e-100), np.frexp(size)[1], 0)
    scaled = np.ldexp(batch, -shift) if shift.any() else batch
    result = basis.apply(scaled, max_degree, lattice, inverse)
    if shift.any():
        result = Scaled(result, shift).floats()
    return result[0] if array.ndim == 1 else result.T


def transform(
    basis: Basis, v: Numbers, max_degree: int | None = None, lattice: Lattice | None = None
) -> np.ndarray:
    """See `Family.transform`."""
    return apply_transform(basis, v, max_degree, lattice, False)


def inverse_transform(
    basis: Basis, c: Numbers, max_degree: int | None = None, lattice: Lattice | None = None
) -> np.ndarray:
    """See `Family.inverse_transform`."""
    return apply_transform(basis, c, max_degree, lattice, True)
