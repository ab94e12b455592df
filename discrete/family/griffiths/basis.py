"""Griffiths' polynomials as a rotation, in each total degree, of those of a staged family."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from discrete.family.griffiths.generating import exact_coefficients, float_coefficients
from discrete.family.griffiths.rotation import SymmetricPower, Turn, plane_rotations
from discrete.family.griffiths.rows import Matrix, gram, squares
from discrete.parts.basis import Basis, Source
from discrete.stages import factorial, power, product, rising
from discrete.stages.affine import columns
from discrete.theory.rules import quadrature
from operators import Lattice
from operators.core.rational import Exact

if TYPE_CHECKING:
    from discrete.parts.basis import Rule

_BATCH = 4_000_000


class GriffithsBasis(Basis):
    """The rows ``u`` are orthogonal under the weights ``q``, and ``base`` has the same measure."""

    def __init__(
        self, source: Source, base: Basis, u: Matrix, q: Sequence[Exact], N: Exact
    ) -> None:
        super().__init__(source)
        self._base, self.u, self.q, self.N = base, u, q, N
        self.squares = list(squares(u, q))
        self._last_rotation: dict[int | None, SymmetricPower] = {}

    def values(self, nu: np.ndarray, x: np.ndarray, exact: bool) -> Any:
        return (exact_coefficients if exact else float_coefficients)(self.u, self.N, nu, x)

    def norms(self, nu: np.ndarray, exact: bool) -> Any:
        degrees = columns(nu)
        rows = zip(self.squares, degrees, strict=True)
        norm = product(power(-square, n) / factorial(n) for square, n in rows)
        norm *= rising(-self.N, sum(degrees))
        return norm.evaluate(len(nu), exact)

    def own_rule(self, degree: int) -> Rule | None:
        return quadrature(self._base, degree)

    @cached_property
    def _turns(self) -> tuple[list[Turn], np.ndarray]:
        """The rotation from the base's orthonormal polynomials of degree 1 to ours."""
        units = np.eye(self.dim, dtype=np.int64)
        points = np.vstack([units, 0 * units[:1]])
        values = self._base.values(
            units.repeat(len(points), 0), np.tile(points, (self.dim, 1)), True
        )
        # A polynomial of degree 1 is Σ b_i x_i over all the types.
        rows = [
            [v - row[-1] + row[-1] / self.N for v in row] for row in values.reshape(self.dim, -1)
        ]
        q = [weight * self.N for weight in self.q]
        own = [square * self.N for square in self.squares]
        return plane_rotations(gram(self.u, rows, q), own, self._base.norms(units, True))

    def _rotate(self, batch: np.ndarray, max_degree: int | None, inverse: bool) -> np.ndarray:
        if batch.shape[1] == 1:
            return batch
        if (rotation := self._last_rotation.get(max_degree)) is None:
            rotation = SymmetricPower(*self._turns, self.indices(max_degree))
            self._last_rotation.clear()
            self._last_rotation[max_degree] = rotation
        return rotation.apply(batch, inverse)

    def matrix(self, max_degree: int | None, lattice: Lattice) -> np.ndarray:
        basis = self._base.matrix(max_degree, lattice)
        step = max(_BATCH // len(basis), 1)
        for start in range(0, basis.shape[1], step):
            part = basis[:, start : start + step]
            part[...] = self._rotate(part.T, max_degree, False).T + 0.0
        return basis

    def apply(
        self, batch: np.ndarray, max_degree: int | None, lattice: Lattice, inverse: bool
    ) -> np.ndarray:
        if inverse:
            return self._base.apply(
                self._rotate(batch, max_degree, True), max_degree, lattice, True
            )
        return self._rotate(self._base.apply(batch, max_degree, lattice, False), max_degree, False)
