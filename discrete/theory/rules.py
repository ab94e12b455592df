"""The sums that stand for a family's measure, and the basis matrix on them."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import cached_property, reduce
from typing import Any, NamedTuple, SupportsIndex

import numpy as np
from flint import fmpq

from discrete.theory import gauss
from discrete.theory.moments import Moments
from operators import Lattice
from operators.core.coordinates import numbered
from operators.core.exports import reduce_publicly
from operators.core.inputs import as_exact_array, as_float_array, to_float
from operators.core.rational import coefficients
from operators.core.scaled import Scaled
from operators.limits import MAX_COORDINATES, MAX_DENSE, require_size

MAX_GAUSS_NODES = 10_000
MAX_RECURRENCE = 100_001

Rule = tuple[np.ndarray, np.ndarray]
"""Points of shape ``(m, dim)`` and their weights."""


def values_of(f: Callable[[np.ndarray], Any], points: np.ndarray, exact: bool = False) -> Any:
    """Call a user's function on all the points: as floats, so that no integer overflows."""
    if not callable(f):
        raise TypeError(f"f must be a function of an array of points, got {f!r}")
    values = f(points if exact else points.astype(np.float64))
    values = values + 0 if getattr(values, "dtype", None) == np.bool_ else values
    values = (as_exact_array if exact else as_float_array)("the values of f", values)
    if values.shape not in ((), (len(points),)):
        raise ValueError(
            f"f must take points of shape {points.shape} and return shape ({len(points)},), "
            f"got {values.shape}"
        )
    return np.broadcast_to(values, len(points))


class Cubature(NamedTuple):
    """A rule ``mean of f ≈ Σ_k weights[k] f(points[k])``.

    ``points`` has shape ``(m, d)``, or ``(m,)`` in one variable.

    >>> from discrete import Charlier
    >>> round(Charlier(1).gauss_rule(3).integrate(lambda x: x**5), 10)
    52.0
    """

    points: np.ndarray
    weights: np.ndarray

    def __reduce_ex__(self, protocol: SupportsIndex) -> tuple[object, ...]:
        return reduce_publicly(self, protocol)

    def integrate(self, f: Callable[[np.ndarray], Any]) -> float:
        """Apply the rule to a function that takes all the points at once."""
        return math.fsum(self.weights * values_of(f, self.points))


def _tensor(parts: Sequence[tuple[np.ndarray, Any]]) -> tuple[np.ndarray, Any]:
    sizes = [len(points) for points, _ in parts]
    dim = sum(points.shape[1] for points, _ in parts)
    require_size(math.prod(sizes) * dim, MAX_COORDINATES, "coordinates", "take a lower degree")
    if len(sizes) >= 60:  # NumPy has no arrays with so many axes
        return _tensor([_tensor(parts[:50]), *parts[50:]])
    places = np.indices(sizes).reshape(len(sizes), -1)
    points = np.hstack([part[0][k] for part, k in zip(parts, places, strict=True)])
    weights = (part[1][k] for part, k in zip(parts, places, strict=True))
    return points, reduce(lambda a, b: a * b, weights)


class Sampling:
    """The basis matrix up to ``max_degree``, on a lattice or on the points of a rule."""

    def __init__(
        self, family: Rules, max_degree: int | None, where: Lattice | tuple[np.ndarray, Scaled]
    ) -> None:
        self.family, self.max_degree = family, max_degree
        self.lattice = where if isinstance(where, Lattice) else None
        self.points = where.points if isinstance(where, Lattice) else where[0]
        self._where = where

    @cached_property
    def roots(self) -> Scaled:
        """The square roots of the weights."""
        if isinstance(self._where, Lattice):
            return self.family._weights(self.points, False).sqrt()
        return self._where[1].sqrt()

    @cached_property
    def matrix(self) -> np.ndarray:
        if self.lattice is not None:
            return self.family.basis_matrix(self.max_degree, self.lattice)
        nu = self.family.indices(self.max_degree)
        require_size(len(nu) * len(self.points), MAX_DENSE, "values", "take a lower degree")
        matrix = np.empty((len(nu), len(self.points)))
        for part, table in self.family._tables(nu, self.points):
            matrix[:, part] = (table * self.roots[part]).floats()
        if not (np.abs(np.einsum("ik,ik->i", matrix, matrix) - 1) < 1e-9).all():
            raise ValueError(
                f"a rule of {len(self.points):,} points does not hold degree {self.max_degree} of "
                f"{self.family} in floats: take a lower degree, or a rule of twice that degree"
            )
        return matrix

    def apply(self, batch: np.ndarray, inverse: bool) -> np.ndarray:
        """Apply the matrix, or its transpose, to each row of ``batch``."""
        if self.lattice is None:
            return batch @ (self.matrix if inverse else self.matrix.T)
        return self.family._transform(batch.T, self.max_degree, self.lattice, inverse).T


class Rules(Moments):
    """The part of `Family` that turns its measure into finite sums."""

    def _recurrence(self, count: int) -> tuple[np.ndarray, np.ndarray]:
        """Return b and a in ``t p_k = a_k p_{k+1} + b_k p_k + a_{k-1} p_{k-1}``, for k < count.

        It is for one variable and the orthonormal ``p_k``. Past the last degree a is 0.
        """
        # The highest degree is the first to be refused, and its tables serve the others.
        blocks = [self._rounded_blocks(k) for k in reversed(range(count))][::-1]
        return np.array([B.sum() for _, B in blocks]), np.array([A.sum() for A, _ in blocks])

    def _coefficients(self, count: int) -> tuple[np.ndarray, np.ndarray]:
        require_size(count, MAX_RECURRENCE, "degrees of a recurrence", "take a lower degree")
        return self._recurrence(count)

    def _jacobi_matrix(self, count: int) -> gauss.JacobiMatrix:
        return gauss.JacobiMatrix(*self._coefficients(count))

    def _gauss(self, count: int) -> Rule:
        """Return the Gauss rule in one variable."""
        require_size(count, MAX_GAUSS_NODES, "nodes of a Gauss rule", "take a lower degree")
        nodes, weights = gauss.gauss(self._jacobi_matrix(count))
        return self._from_variables(nodes[:, None]), weights

    def _lattice_rule(self, max_degree: int) -> Rule:
        points = self.truncation(max_degree).points
        return points.astype(np.float64), self._weights(points, False).floats()

    def _quadrature(self, degree: int) -> Rule:
        """Return a rule with positive weights that is exact up to this total degree."""
        count = degree // 2 + 1
        if self._is_product:
            return _tensor([factor._quadrature(degree) for factor, _ in self._factors])
        if self.dim == 1 and self._has_level(count - 1):
            return self._gauss(count)
        if self._is_cut_short or not self._on_lattice:
            raise ValueError(f"no positive rule of degree {degree} is known for {self}")
        return self._lattice_rule((degree + 1) // 2)

    def _sample(self, max_degree: int) -> tuple[np.ndarray, Scaled]:
        """Return the lattice with its weights, or else a rule, for degrees up to ``max_degree``."""
        if self._is_product:
            return _tensor([factor._sample(max_degree) for factor, _ in self._factors])
        if self._on_lattice:
            points = self.truncation(max_degree).points
            return points, self._weights(points, False)
        points, weights = self._quadrature(2 * max_degree + 1)
        return points, Scaled(weights)

    def _sampling(self, max_degree: int, reach: int | None = None) -> Sampling:
        """Return the basis up to ``max_degree``, on points that hold degree ``reach``."""
        reach = max_degree if reach is None else reach
        where = self.truncation(reach) if self._on_lattice else self._sample(reach)
        return Sampling(self, max_degree, where)

    @cached_property
    def _variable_terms(self) -> list[dict[tuple[int, ...], Any]]:
        symbols = numbered(self.dim)
        return [coefficients(node, symbols) for node in self._variables]

    def _variable_parts(self, j: int, x: np.ndarray) -> np.ndarray:
        """Return the terms of ``t_j`` in floats: a row for each, and a column for each point."""
        x, parts = x.astype(np.float64), []
        for powers, c in self._variable_terms[j].items():
            used = np.flatnonzero(powers)
            parts.append(to_float(c) * (x[:, used] ** np.array(powers)[used]).prod(axis=1))
        return np.array(parts)

    def _variable(self, j: int, x: np.ndarray) -> np.ndarray:
        return self._variable_parts(j, x).sum(axis=0)

    def _from_variables(self, t: np.ndarray) -> np.ndarray:
        """Return the points with these `variables`. Each ``t_j`` holds no coordinate before j."""
        x = np.zeros_like(t)
        for j, terms in reversed(list(enumerate(self._variable_terms))):
            if max(terms)[j] == 1:
                x[:, j] = t[:, j] - self._variable(j, x)
                continue
            unit = tuple(int(k == j) for k in range(self.dim))
            slope = sum(
                to_float(c) * (x ** (np.array(powers) - unit)).prod(axis=1)
                for powers, c in terms.items()
                if powers[j] == 1
            )
            rising = terms.get(unit, fmpq(0)) > -1
            x[:, j] = gauss.from_quadratic(t[:, j] - self._variable(j, x), slope, rising)
        return x
