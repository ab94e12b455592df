"""The basis as a matrix, and its products with vectors."""

from typing import Any

import numpy as np

from discrete.family.arguments import pairing
from discrete.family.definition import Definition
from operators import Lattice
from operators.core.inputs import as_float_array, as_integer
from operators.core.scaled import Scaled
from operators.lattices import point_text
from operators.limits import MAX_DENSE, MAX_EXACT, require_size

MAX_SWEEP = 10**11
"""Degrees times points of a transform in one variable."""


class Transforms(Definition):
    """The part of `Family` that needs a lattice. `_basis` and `_apply` may be overridden."""

    def _basis(self, max_degree: int | None, lattice: Lattice) -> np.ndarray:
        """Return the basis matrix. This one is built value by value; a faster way overrides it."""
        nu = self.indices(max_degree)
        require_size(len(nu) * len(lattice), MAX_EXACT, "values", "take a lower max_degree")
        i, k, shape = pairing((len(nu), 1), (len(lattice),), 1, False)
        return self._orthonormal(nu, i, lattice.points, k, True).floats().reshape(shape) + 0.0

    def _apply(
        self, batch: np.ndarray, max_degree: int | None, lattice: Lattice, inverse: bool
    ) -> np.ndarray:
        """Apply the basis matrix, or its transpose, to each row of ``batch``."""
        basis = self._basis(max_degree, lattice)
        return batch @ (basis if inverse else basis.T)

    def _frame(self, max_degree: Any, lattice: Any) -> tuple[int | None, Lattice, int]:
        """Read which rows and columns of the basis matrix are meant, and count the rows."""
        max_degree = None if max_degree is None else as_integer("max_degree", max_degree)
        if max_degree is None and not self._degrees.is_finite:
            raise ValueError(f"{self} has no highest degree: pass max_degree")
        rows = self._degrees if max_degree is None else self._degrees.truncate(max_degree)
        if lattice is None:
            lattice = self.truncation(max_degree)
        elif not isinstance(lattice, Lattice):
            raise TypeError(f"lattice must be a Lattice such as Simplex(2, 5), got {lattice!r}")
        elif lattice.dim != self.dim or not lattice:
            raise ValueError(f"lattice must have points of dimension {self.dim}, got {lattice}")
        elif lattice != self.support and not (inside := self.support._inside(lattice.points)).all():
            stray = point_text(lattice.points[inside.argmin()])
            raise ValueError(f"lattice holds {stray}, which is outside {self.support}")
        if self.dim == 1:
            way_round = "take a lower max_degree, or a smaller lattice"
            require_size(rows.size * lattice.size, MAX_SWEEP, "degrees times points", way_round)
        return max_degree, lattice, int(rows.size)

    def basis_matrix(
        self, max_degree: int | None = None, lattice: Lattice | None = None
    ) -> np.ndarray:
        """Return ``U[i, k] = sqrt(w(x_k) / h_i) P_i(x_k)``, whose rows are orthonormal.

        Rows follow ``indices(max_degree)`` and columns ``lattice.points``. The lattice is any
        part of the support, by default ``truncation(max_degree)``.

        >>> from discrete import Krawtchouk
        >>> Krawtchouk(0.5, 2).basis_matrix().round(3)
        array([[ 0.5  ,  0.707,  0.5  ],
               [ 0.707,  0.   , -0.707],
               [ 0.5  , -0.707,  0.5  ]])
        """
        family = self._for(False)
        max_degree, lattice, rows = family._frame(max_degree, lattice)
        way_round = "use transform, or a lower max_degree"
        require_size(rows * lattice.size, MAX_DENSE, "entries of the basis matrix", way_round)
        return family._basis(max_degree, lattice)

    def _transform(self, given: Any, max_degree: Any, lattice: Any, inverse: bool) -> np.ndarray:
        family, name = self._for(False), "c" if inverse else "v"
        max_degree, lattice, rows = family._frame(max_degree, lattice)
        array = as_float_array(name, given)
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
        result = family._apply(scaled, max_degree, lattice, inverse)
        if shift.any():
            result = Scaled(result, shift).floats()
        return result[0] if array.ndim == 1 else result.T

    def transform(
        self, v: Any, max_degree: int | None = None, lattice: Lattice | None = None
    ) -> np.ndarray:
        """Return ``basis_matrix(max_degree, lattice) @ v`` without forming the matrix.

        ``v`` has shape ``(m,)``, or ``(m, k)`` for k vectors. The error is about 1e-15 ``|v|``.

        >>> from discrete import MultiKrawtchouk
        >>> family = MultiKrawtchouk([0.2, 0.3], 1)
        >>> root = np.sqrt(family.weight(family.support.points))
        >>> abs(family.transform(root)).round(12)
        array([1., 0., 0.])
        """
        return self._transform(v, max_degree, lattice, False)

    def inverse_transform(
        self, c: Any, max_degree: int | None = None, lattice: Lattice | None = None
    ) -> np.ndarray:
        """Return ``basis_matrix(max_degree, lattice).T @ c``, for c of shape (n,) or (n, k).

        >>> from discrete import Hahn
        >>> family = Hahn(0.5, 2, 3)
        >>> family.inverse_transform(family.transform([1, 2, 3, 4])).round(12)
        array([1., 2., 3., 4.])
        """
        return self._transform(c, max_degree, lattice, True)
