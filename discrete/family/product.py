"""Products of families, in separate variables."""

from __future__ import annotations

import itertools
import math
import operator
from collections.abc import Iterable, Sequence
from functools import cached_property, reduce
from typing import TYPE_CHECKING, Any

import numpy as np

from discrete.family.facade import Family, FormulaFamily, require_family
from discrete.parts.basis import Basis
from discrete.parts.gauss import JacobiMatrix
from discrete.parts.measure import Measure
from discrete.parts.report import Plan
from discrete.theory.rules import jacobi_matrix, recurrence_coefficients
from operators import Lattice, PointSet
from operators.algebra.differential import DifferentialDifferenceOperator
from operators.core.inputs import whole_entries
from operators.core.rational import Exact, total_of
from operators.core.scaled import Scaled
from operators.limits import MAX_DENSE, MAX_DIMENSION, require_size
from operators.loading.lazy import sympy

if TYPE_CHECKING:
    from operators.algebra.operator import Operator


def _multiply(values: Iterable[object]) -> Any:
    return reduce(operator.mul, values)


def _narrowed(x: np.ndarray) -> np.ndarray:
    """Return a factor's coordinates as ints, if only another factor made them floats."""
    return x.astype(np.int64) if x.dtype.kind == "f" and whole_entries(x).all() else x


def _placed_parts(family: Product) -> list[tuple[Family, slice]]:
    ends = itertools.accumulate(factor.dim for factor in family.factors)
    return [(f, slice(end - f.dim, end)) for f, end in zip(family.factors, ends, strict=True)]


def factors_of(family: Family) -> list[tuple[Family, slice]]:
    """Return the independent parts, each with its axes: the family, unless it is a product."""
    return (
        _placed_parts(family) if isinstance(family, Product) else [(family, slice(0, family.dim))]
    )


class ProductMeasure(Measure):
    def __init__(self, source: Product) -> None:
        super().__init__(source)
        self._factors = [(factor.measure, axes) for factor, axes in factors_of(source)]
        self.has_symbolic_size = any(factor.has_symbolic_size for factor, _ in self.factors)

    @property
    def factors(self) -> Sequence[tuple[Measure, slice]]:
        return self._factors

    def find_support(self) -> Lattice:
        return _multiply(factor.support for factor, _ in self.factors)

    def reach(self, max_degree: int) -> Lattice:
        return _multiply(factor.truncation(max_degree) for factor, _ in self.factors)

    def weights(self, x: np.ndarray, exact: bool) -> Any:
        parts = [f.weights_anywhere(x[:, axes], exact) for f, axes in self.factors]
        if exact:
            return _multiply(parts)
        with np.errstate(invalid="ignore"):
            total = _multiply(parts)
        total.mantissa[np.any([part.mantissa == 0 for part in parts], axis=0)] = 0  # also at a pole
        return total

    def log_weights(self, x: np.ndarray) -> np.ndarray:
        parts = np.array([f.log_weights(x[:, axes]) for f, axes in self.factors])
        parts[:, (parts == -np.inf).any(axis=0)] = -np.inf  # also at a pole
        return parts.sum(axis=0)

    def weights_anywhere(self, x: np.ndarray, exact: bool) -> Any:
        return self.weights(x, exact)

    def nodes(self, x: Sequence[Exact]) -> Sequence[Exact]:
        return [node for f, axes in self.factors for node in f.nodes(x[axes])]

    def moment(self, powers: tuple[int, ...]) -> Exact:
        return _multiply(f.moment(powers[axes]) for f, axes in self.factors)

    def weight_ratio(self, x: Sequence[Exact], step: tuple[int, ...]) -> Exact:
        return _multiply(f.weight_ratio(x[axes], step[axes]) for f, axes in self.factors)


class ProductBasis(Basis):
    def __init__(self, source: Product) -> None:
        super().__init__(source)
        self._factors = [(factor.basis, axes) for factor, axes in factors_of(source)]
        self._parts = [factor for factor, _ in self._factors]

    @property
    def factors(self) -> Sequence[tuple[Basis, slice]]:
        return self._factors

    @cached_property
    def degrees(self) -> Lattice:
        return _multiply(factor.degrees for factor in self._parts)

    def frame(
        self, max_degree: int | None, lattice: Lattice | None
    ) -> tuple[int | None, Lattice, int]:
        for factor in (f for f in self._parts if not f.measure.is_discrete):
            factor.frame(max_degree, lattice)
        return super().frame(max_degree, lattice)

    def refuse_degree(self, nu: np.ndarray) -> None:
        for factor, axes in self.factors:
            factor.read_degrees(nu[axes])

    def values(self, nu: np.ndarray, x: np.ndarray, exact: bool) -> Any:
        return _multiply(f.values(nu[:, axes], x[:, axes], exact) for f, axes in self.factors)

    def orthonormal(
        self, nu: np.ndarray, i: np.ndarray, x: np.ndarray, k: np.ndarray, weighted: bool
    ) -> Scaled:
        parts = ((f, nu[:, axes], _narrowed(x[:, axes])) for f, axes in self.factors)
        return _multiply(f.orthonormal(own, i, at, k, weighted) for f, own, at in parts)

    def norms(self, nu: np.ndarray, exact: bool) -> Any:
        return _multiply(f.norms(nu[:, axes], exact) for f, axes in self.factors)

    def _grid(
        self, max_degree: int | None, lattice: Lattice
    ) -> tuple[list[Lattice], list[np.ndarray], list[np.ndarray]]:
        """Return a lattice for each factor, and each point's and each degree's place in them."""
        nu, lattices, columns, rows = self.indices(max_degree), [], [], []
        if whole := lattice == self.measure.support:
            lattices = [factor.measure.support for factor in self._parts]
            stride = len(lattice)
            for support in lattices:
                stride //= len(support)
                columns.append(np.arange(len(lattice)) // stride % len(support))
        for factor, axes in self.factors:
            if not whole:
                part = _narrowed(lattice.points[:, axes])
                lattices.append(
                    PointSet(part) if part.dtype.kind == "i" else factor.measure.support
                )
                columns.append(lattices[-1].locate(part))
            own = factor.indices(max_degree)
            listed = PointSet(own)
            rows.append(np.argsort(listed.locate(own))[listed.locate(nu[:, axes])])
        return lattices, columns, rows

    def matrix(self, max_degree: int | None, lattice: Lattice) -> np.ndarray:
        lattices, columns, rows = self._grid(max_degree, lattice)
        basis = np.ones((len(rows[0]), len(lattice)))
        step = max(1_000_000 // len(lattice), 1)
        for factor, part, column, row in zip(self._parts, lattices, columns, rows, strict=True):
            own = factor.matrix(max_degree, part)
            for start in range(0, len(basis), step):
                basis[start : start + step] *= own[row[start : start + step]][:, column]
        return basis

    def apply(
        self, batch: np.ndarray, max_degree: int | None, lattice: Lattice, inverse: bool
    ) -> np.ndarray:
        """Fill the full grid of the factors, and transform it one factor at a time."""
        lattices, columns, rows = self._grid(max_degree, lattice)
        points, degrees = [len(part) for part in lattices], [int(row.max()) + 1 for row in rows]
        cells = len(batch) * math.prod(map(max, points, degrees))
        if cells > MAX_DENSE // 2 and len(rows[0]) * len(lattice) <= MAX_DENSE:
            return super().apply(batch, max_degree, lattice, inverse)
        require_size(cells, MAX_DENSE // 2, "entries of the product grid", "take a lower degree")
        ends: list[Any] = [(slice(None), *columns), (slice(None), *rows)]
        source, target = reversed(ends) if inverse else ends
        grid = np.zeros((len(batch), *(degrees if inverse else points)))
        grid[source] = batch
        for factor, part in zip(self._parts, lattices, strict=True):
            grid = np.moveaxis(grid, 1, -1)
            result = factor.apply(grid.reshape(-1, grid.shape[-1]), max_degree, part, inverse)
            grid = result.reshape(*grid.shape[:-1], -1)
        return grid[target]

    def own_recurrence(self, count: int) -> tuple[np.ndarray, np.ndarray]:
        return recurrence_coefficients(self._parts[0], count)

    def own_jacobi_matrix(self, count: int) -> JacobiMatrix:
        return jacobi_matrix(self._parts[0], count)


class Product(FormulaFamily):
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

    def _arguments(self) -> tuple[object, ...]:
        return self.factors

    def __repr__(self) -> str:
        return f"Product({', '.join(map(repr, self.factors))})"

    def _owner(self, k: int) -> tuple[Family, slice]:
        return next((factor, axes) for factor, axes in factors_of(self) if k < axes.stop)

    @cached_property
    def _approximated(self) -> Product:
        return Product(*(factor.for_arithmetic(False) for factor in self.factors))

    @cached_property
    def _continuous(self) -> tuple[Family, ...]:
        """The factors that have a density."""
        return tuple(f for f in self.factors if not f.measure.is_discrete)

    def _placed(self, own: Operator, axes: slice) -> Operator:
        """Return a factor's operator as one of the product, in a class that all factors share."""
        if 0 < len(self._continuous) < len(self.factors):
            own = DifferentialDifferenceOperator.of(own)
        return own.embed(self.dim, axes.start)

    def _operator(self) -> Operator:
        parts = [self._placed(f.operator, axes) for f, axes in factors_of(self)]
        return type(parts[0]).sum(parts)

    def _eigenvalue(self, nu: Sequence[Exact]) -> Exact:
        return total_of(f.require_equations().eigenvalue(nu[axes]) for f, axes in factors_of(self))

    def _commuting(self, k: int) -> Operator:
        factor, axes = self._owner(k)
        return self._placed(factor.commuting_operators[k - axes.start], axes)

    def _commuting_eigenvalue(self, k: int, nu: Sequence[Exact]) -> Exact:
        factor, axes = self._owner(k)
        return factor.require_equations().commuting_eigenvalue(k - axes.start, nu[axes])

    @cached_property
    def symbols(self) -> frozenset[sympy.Expr]:
        return frozenset().union(*(factor.symbols for factor in self.factors))

    def _make_measure(self) -> Measure:
        return ProductMeasure(self)

    def _make_basis(self) -> Basis:
        return ProductBasis(self)

    def planned_checks(self, max_degree: int | None) -> Plan | None:
        for factor in self.factors:
            if not isinstance(factor, FormulaFamily) and factor.planned_checks(0) is not None:
                raise ValueError(f"{factor} has checks of its own: verify the factors one by one")
        return None
