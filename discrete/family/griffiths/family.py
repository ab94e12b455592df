"""The polynomials ``[z^ν] ∏_i (1 + Σ_j u_ji z_j)^x_i``, over d + 1 types with N units in all."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from discrete.family.facade import Family
from discrete.family.griffiths.modes import rayleigh_quotients
from discrete.family.griffiths.rotation import SymmetricPower, Turn, plane_rotations
from discrete.family.griffiths.rows import Matrix, gram, orthogonalised, require_orthogonal, squares
from discrete.stages import factorial, power, product, rising
from discrete.stages.affine import columns
from discrete.stages.evaluation.generating import exact_coefficients, float_coefficients
from discrete.theory.urns import Urn
from operators import DifferenceOperator, Lattice
from operators.algebra.difference import jumps
from operators.core.coordinates import coordinates
from operators.core.inputs import approximate, as_float_array
from operators.core.rational import Exact, object_array, to_sympy_array
from operators.limits import require_size

MAX_TYPES = 100
_BATCH = 4_000_000


def require_few(types: int) -> None:
    require_size(types, MAX_TYPES, "types of a Griffiths family", "use fewer variables")


class GriffithsFamily(Family):
    """A subclass calls `_define` with weights q that sum to 1, N, and the d rows of u.

    The rows are orthogonal under q to each other and to the constant row. The Krawtchouk case
    has q = p. The Meixner case has ``N = -s`` and d negative weights. `_base` is the staged
    family of the same weight, which differs from this one by a rotation in each total degree.
    """

    _base: Family
    _q: tuple[Exact, ...]
    _N: Any
    _given: Matrix

    def _define(self, base: Family, q: Sequence[Exact], N: Any, u: Matrix, rule: str) -> None:
        """Keep the data. ``rule`` states the condition on u, for the error if it is broken."""
        require_few(len(q))
        require_orthogonal(u, q, rule)
        self._set(_base=base, _q=tuple(q), _N=N, _given=u)

    @cached_property
    def _u(self) -> Matrix:
        """The rows, with what rounding left of their inner products taken out."""
        return orthogonalised(self._given, self._q)

    @cached_property
    def _squares(self) -> list[Exact]:
        return list(squares(self._u, self._q))

    # The weight is that of the base

    def _support(self) -> Lattice:
        return self._base.support

    def _weights(self, x: np.ndarray, exact: bool) -> Any:
        return self._base._weights(x, exact)

    def _moment(self, powers: tuple[int, ...]) -> Exact:
        return self._base._moment(powers)

    def _weight_ratio(self, x: Sequence[Exact], step: tuple[int, ...]) -> Exact:
        return self._base._weight_ratio(x, step)

    def _truncation(self, max_degree: int) -> Lattice:
        return self._base._truncation(max_degree)

    def _urn(self) -> Urn | None:
        return self._base._urn()

    def _quadrature(self, degree: int) -> Any:
        return self._base._quadrature(degree)

    def _log_weights(self, x: np.ndarray) -> np.ndarray:
        return self._base._log_weights(x)

    # Values

    def _values(self, nu: np.ndarray, x: np.ndarray, exact: bool) -> Any:
        return (exact_coefficients if exact else float_coefficients)(self._u, self._N, nu, x)

    def _norms(self, nu: np.ndarray, exact: bool) -> Any:
        degrees = columns(nu)
        rows = zip(self._squares, degrees, strict=True)
        norm = product(power(-square, n) / factorial(n) for square, n in rows)
        norm *= rising(-self._N, sum(degrees))
        return norm.evaluate(len(nu), exact)

    # Operators

    def _operator(self) -> DifferenceOperator:
        return self._base.operator

    def _eigenvalue(self, nu: Sequence[Exact]) -> Exact:
        return -sum(nu)

    def _counts(self) -> list[Exact]:
        return [*coordinates(self.dim), self._N - sum(coordinates(self.dim))]

    def _step(self, source: int, target: int) -> tuple[int, ...]:
        return tuple((k == target) - (k == source) for k in range(self.dim))

    def _commuting(self, k: int) -> DifferenceOperator:
        """Each unit moves by minus the projection on row k."""
        row, x, types = self._u[k], self._counts(), range(self.dim + 1)
        gains = [-q * v / self._squares[k] for q, v in zip(self._q, row, strict=True)]
        moves = ((j, i) for j in types for i in types if i != j)
        return jumps(((self._step(j, i), x[j] * (row[j] * gains[i])) for j, i in moves), self.dim)

    def _commuting_eigenvalue(self, k: int, nu: Sequence[Exact]) -> Exact:
        return -nu[k]

    def _degree_operator(self, j: int) -> DifferenceOperator:
        """Return the operator in ν that multiplies by ``x_j``. The constant row is the last."""
        nu, types = self._counts(), range(self.dim + 1)
        column, norms = [*(row[j] for row in self._u), 1], [*self._squares, 1]
        gains = [self._q[j] * v / norm for v, norm in zip(column, norms, strict=True)]
        moves = ((k, l) for k in types for l in types)
        terms = (
            (self._step(k, l), (nu[l] + int(k != l)) * (column[k] * gains[l])) for k, l in moves
        )
        return DifferenceOperator._from_pairs(terms, self.dim)

    def _dual_data(self) -> tuple[list[Exact], Matrix]:
        """Return the first d weights of the dual, and its rows without their last entries, 1."""
        for j, row in enumerate(self._u):
            if approximate(row[-1]) == 0 or approximate(self._given[j][-1]) == 0:
                raise ValueError(
                    f"the family has no dual: row {j} of u ends in 0, so a polynomial is 0 at x = 0"
                )
        rows = zip(self._u, self._squares, strict=True)
        weights = [self._q[-1] * row[-1] ** 2 / square for row, square in rows]
        return weights, tuple(tuple(r[i] / r[-1] for r in self._u) for i in range(self.dim))

    def _decay_rates(self, generator: Matrix, name: str, exact: bool) -> np.ndarray:
        family = self._for(exact)
        if len(generator) != self.dim + 1:
            raise ValueError(f"{name} must be for {self.dim} variables, got {len(generator) - 1}")
        rates = rayleigh_quotients(name, generator, family._u, family._q)
        return to_sympy_array(object_array(rates)) if exact else as_float_array(name, rates)

    # The basis as a matrix

    @cached_property
    def _turns(self) -> tuple[list[Turn], np.ndarray]:
        """The rotation from the base's orthonormal polynomials of degree 1 to ours."""
        units = np.eye(self.dim, dtype=np.int64)
        points = np.vstack([units, 0 * units[:1]])
        values = self._base._values(
            units.repeat(len(points), 0), np.tile(points, (self.dim, 1)), True
        )
        # A polynomial of degree 1 is Σ b_i x_i over all the types.
        rows = [
            [v - row[-1] + row[-1] / self._N for v in row] for row in values.reshape(self.dim, -1)
        ]
        q = [weight * self._N for weight in self._q]
        own = [square * self._N for square in self._squares]
        return plane_rotations(gram(self._u, rows, q), own, self._base._norms(units, True))

    @cached_property
    def _last_rotation(self) -> dict[int | None, SymmetricPower]:
        return {}

    def _rotate(self, batch: np.ndarray, max_degree: int | None, inverse: bool) -> np.ndarray:
        if batch.shape[1] == 1:
            return batch
        if (rotation := self._last_rotation.get(max_degree)) is None:
            rotation = SymmetricPower(*self._turns, self.indices(max_degree))
            self._last_rotation.clear()
            self._last_rotation[max_degree] = rotation
        return rotation.apply(batch, inverse)

    def _basis(self, max_degree: int | None, lattice: Lattice) -> np.ndarray:
        basis = self._base._basis(max_degree, lattice)
        step = max(_BATCH // len(basis), 1)
        for start in range(0, basis.shape[1], step):
            part = basis[:, start : start + step]
            part[...] = self._rotate(part.T, max_degree, False).T + 0.0
        return basis

    def _apply(
        self, batch: np.ndarray, max_degree: int | None, lattice: Lattice, inverse: bool
    ) -> np.ndarray:
        if inverse:
            return self._base._apply(
                self._rotate(batch, max_degree, True), max_degree, lattice, True
            )
        return self._rotate(self._base._apply(batch, max_degree, lattice, False), max_degree, False)
