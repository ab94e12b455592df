"""Products of families, in separate variables."""

from __future__ import annotations

import itertools
import math
import operator
from collections.abc import Iterable, Sequence
from functools import cached_property, reduce
from typing import TYPE_CHECKING, Any

import numpy as np
import sympy

from discrete.family.facade import Family, require_family
from discrete.theory.gauss import JacobiMatrix
from operators import Lattice, PointSet
from operators.algebra.differential import DifferentialDifferenceOperator
from operators.core.inputs import whole_entries
from operators.core.rational import Exact
from operators.core.scaled import Scaled
from operators.limits import MAX_DENSE, MAX_DIMENSION, require_size

if TYPE_CHECKING:
    from discrete.verification.report import Plan


def _multiply(values: Iterable[Any]) -> Any:
    return reduce(operator.mul, values)


def _narrowed(x: np.ndarray) -> np.ndarray:
    """Return a factor's coordinates as ints, if only another factor made them floats."""
    return x.astype(np.int64) if x.dtype.kind == "f" and whole_entries(x).all() else x


class Product(Family):
    """``P_(ν, μ)(x, y) = P_ν(x) Q_μ(y)``, for any number of families of any dimension.

    Weights and norms multiply, and operators and eigenvalues add. A product among the factors
    is flattened into `factors`. Discrete and continuous factors mix: the weight is then a
    probability in some variables and a density in the others.

    >>> from discrete import Charlier, Hahn
    >>> family = Product(Charlier(2), Hahn(0, 0, 4))
    >>> family.support, family.eigenvalue([(2, 0), (1, 1)])
    (Orthant(1) * Box([4]), array([-2., -3.]))
    """

    factors: tuple[Family, ...]

    def __init__(self, *families: Family) -> None:
        if not families:
            raise ValueError("Product needs at least one family")
        factors: list[Family] = []
        for family in families:
            require_family("a factor", family)
            factors += family.factors if isinstance(family, Product) else [family]
        dim = sum(factor.dim for factor in factors)
        require_size(dim, MAX_DIMENSION - 1, "variables", "take fewer factors")
        self._set(factors=tuple(factors), dim=dim)

    def _arguments(self) -> tuple[Any, ...]:
        return self.factors

    def __repr__(self) -> str:
        return f"Product({', '.join(map(repr, self.factors))})"

    @cached_property
    def _factors(self) -> list[tuple[Any, slice]]:
        ends = itertools.accumulate(factor.dim for factor in self.factors)
        return [(f, slice(end - f.dim, end)) for f, end in zip(self.factors, ends, strict=True)]

    def _owner(self, k: int) -> tuple[Family, slice]:
        return next((factor, axes) for factor, axes in self._factors if k < axes.stop)

    @cached_property
    def _symbols(self) -> frozenset[sympy.Expr]:
        return frozenset().union(*(factor._symbols for factor in self.factors))

    @cached_property
    def _has_symbolic_size(self) -> bool:
        return any(factor._has_symbolic_size for factor in self.factors)

    @cached_property
    def _approximated(self) -> Product:
        return Product(*(factor._for(False) for factor in self.factors))

    @cached_property
    def _degrees(self) -> Lattice:
        return _multiply(factor._degrees for factor in self.factors)

    @cached_property
    def _continuous(self) -> tuple[Any, ...]:
        """The factors that have a density."""
        return tuple(f for f in self.factors if not f._is_discrete)

    def _frame(self, max_degree: Any, lattice: Any) -> tuple[int | None, Lattice, int]:
        for factor in self._continuous:
            factor._frame(max_degree, lattice)
        return super()._frame(max_degree, lattice)

    def _planned_checks(self, max_degree: int | None) -> Plan | None:
        for factor in self.factors:
            if not hasattr(factor, "_checks_of") and factor._planned_checks(0) is not None:
                raise ValueError(f"{factor} has checks of its own: verify the factors one by one")
        return self._continuous[0]._checks_of(self, max_degree) if self._continuous else None

    def _refuse_degree(self, nu: np.ndarray) -> None:
        for factor, axes in self._factors:
            factor._read_degrees(nu[axes])

    def _support(self) -> Lattice:
        return _multiply(factor.support for factor in self.factors)

    def _truncation(self, max_degree: int) -> Lattice:
        return _multiply(factor.truncation(max_degree) for factor in self.factors)

    def _values(self, nu: np.ndarray, x: np.ndarray, exact: bool) -> Any:
        return _multiply(f._values(nu[:, axes], x[:, axes], exact) for f, axes in self._factors)

    def _weights(self, x: np.ndarray, exact: bool) -> Any:
        parts = [f._weights_anywhere(x[:, axes], exact) for f, axes in self._factors]
        if exact:
            return _multiply(parts)
        with np.errstate(invalid="ignore"):
            total = _multiply(parts)
        total.mantissa[np.any([part.mantissa == 0 for part in parts], axis=0)] = 0  # also at a pole
        return total

    def _log_weights(self, x: np.ndarray) -> np.ndarray:
        parts = np.array([f._log_weights(x[:, axes]) for f, axes in self._factors])
        parts[:, (parts == -np.inf).any(axis=0)] = -np.inf  # also at a pole
        return parts.sum(axis=0)

    def _orthonormal(
        self, nu: np.ndarray, i: np.ndarray, x: np.ndarray, k: np.ndarray, weighted: bool
    ) -> Scaled:
        parts = ((f, nu[:, axes], _narrowed(x[:, axes])) for f, axes in self._factors)
        return _multiply(f._orthonormal(own, i, at, k, weighted) for f, own, at in parts)

    def _weights_anywhere(self, x: np.ndarray, exact: bool) -> Any:
        return self._weights(x, exact)

    def _norms(self, nu: np.ndarray, exact: bool) -> Any:
        return _multiply(f._norms(nu[:, axes], exact) for f, axes in self._factors)

    def _placed(self, own: Any, axes: slice) -> Any:
        """Return a factor's operator as one of the product, in a class that all factors share."""
        if 0 < len(self._continuous) < len(self.factors):
            own = DifferentialDifferenceOperator.of(own)
        return own.embed(self.dim, axes.start)

    def _operator(self) -> Any:
        parts = [self._placed(f.operator, axes) for f, axes in self._factors]
        return type(parts[0]).sum(parts)

    def _eigenvalue(self, nu: Sequence[Exact]) -> Exact:
        return sum(f._eigenvalue(nu[axes]) for f, axes in self._factors)

    def _commuting(self, k: int) -> Any:
        factor, axes = self._owner(k)
        return self._placed(factor.commuting_operators[k - axes.start], axes)

    def _commuting_eigenvalue(self, k: int, nu: Sequence[Exact]) -> Exact:
        factor, axes = self._owner(k)
        return factor._commuting_eigenvalue(k - axes.start, nu[axes])

    def _nodes(self, x: Sequence[Exact]) -> Sequence[Exact]:
        return [node for f, axes in self._factors for node in f._nodes(x[axes])]

    def _moment(self, powers: tuple[int, ...]) -> Exact:
        return _multiply(f._moment(powers[axes]) for f, axes in self._factors)

    def _recurrence(self, count: int) -> tuple[np.ndarray, np.ndarray]:
        return self.factors[0]._recurrence(count)

    def _jacobi_matrix(self, count: int) -> JacobiMatrix:
        return self.factors[0]._jacobi_matrix(count)

    def _weight_ratio(self, x: Sequence[Exact], step: tuple[int, ...]) -> Exact:
        return _multiply(f._weight_ratio(x[axes], step[axes]) for f, axes in self._factors)

    def _grid(
        self, max_degree: int | None, lattice: Lattice
    ) -> tuple[list[Lattice], list[np.ndarray], list[np.ndarray]]:
        """Return a lattice for each factor, and each point's and each degree's place in them."""
        nu, lattices, columns, rows = self.indices(max_degree), [], [], []
        if whole := lattice == self.support:
            lattices = [factor.support for factor in self.factors]
            stride = len(lattice)
            for support in lattices:
                stride //= len(support)
                columns.append(np.arange(len(lattice)) // stride % len(support))
        for factor, axes in self._factors:
            if not whole:
                part = _narrowed(lattice.points[:, axes])
                lattices.append(PointSet(part) if part.dtype.kind == "i" else factor.support)
                columns.append(lattices[-1].locate(part))
            own = factor.indices(max_degree)
            listed = PointSet(own)
            rows.append(np.argsort(listed.locate(own))[listed.locate(nu[:, axes])])
        return lattices, columns, rows

    def _basis(self, max_degree: int | None, lattice: Lattice) -> np.ndarray:
        lattices, columns, rows = self._grid(max_degree, lattice)
        basis = np.ones((len(rows[0]), len(lattice)))
        step = max(1_000_000 // len(lattice), 1)
        for factor, part, column, row in zip(self.factors, lattices, columns, rows, strict=True):
            own = factor._basis(max_degree, part)
            for start in range(0, len(basis), step):
                basis[start : start + step] *= own[row[start : start + step]][:, column]
        return basis

    def _apply(
        self, batch: np.ndarray, max_degree: int | None, lattice: Lattice, inverse: bool
    ) -> np.ndarray:
        """Fill the full grid of the factors, and transform it one factor at a time."""
        lattices, columns, rows = self._grid(max_degree, lattice)
        points, degrees = [len(part) for part in lattices], [int(row.max()) + 1 for row in rows]
        cells = len(batch) * math.prod(map(max, points, degrees))
        if cells > MAX_DENSE // 2 and len(rows[0]) * len(lattice) <= MAX_DENSE:
            return super()._apply(batch, max_degree, lattice, inverse)
        require_size(cells, MAX_DENSE // 2, "entries of the product grid", "take a lower degree")
        ends: list[Any] = [(slice(None), *columns), (slice(None), *rows)]
        source, target = reversed(ends) if inverse else ends
        grid = np.zeros((len(batch), *(degrees if inverse else points)))
        grid[source] = batch
        for factor, part in zip(self.factors, lattices, strict=True):
            grid = np.moveaxis(grid, 1, -1)
            result = factor._apply(grid.reshape(-1, grid.shape[-1]), max_degree, part, inverse)
            grid = result.reshape(*grid.shape[:-1], -1)
        return grid[target]
