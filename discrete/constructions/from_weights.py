"""The orthogonal polynomials of any weight on any finite set."""

from __future__ import annotations

import math
import os
from functools import cached_property
from typing import Any

import numpy as np
from flint import fmpq

from discrete.constructions.constructed import (
    Coefficients,
    Constructed,
    Convert,
    power_table,
    unchanged,
)
from discrete.constructions.point_sets import FoundDegrees, point_set
from discrete.constructions.spaces import Spaces
from discrete.family.arguments import exact_points
from discrete.theory.gauss import JacobiMatrix
from discrete.theory.moments import rounded
from operators import Box, Lattice
from operators.core import matrices
from operators.core.inputs import (
    as_array,
    as_exact_array,
    as_float_array,
    is_symbolic,
    whole_entries,
)
from operators.core.rational import Exact, to_sympy_array
from operators.core.scaled import Scaled
from operators.lattices import point_text
from operators.lattices.rows import group_rows, match_rows
from operators.limits import MAX_DIMENSION, require_size

_MAX_PRECISE_WORK = 1.2e9
_MAX_EXACT_WORK = 2e11
_OR_PRECISE = "and the steps in high precision"
_SMALL = 100


def _read(name: str, values: Any) -> np.ndarray:
    """Read numbers as int64, as float64, or as exact rationals."""
    array = as_array(name, values)
    if array.dtype == np.float64 or (array.dtype != object and whole_entries(array).all()):
        return array.astype(np.int64) if whole_entries(array).all() else array + 0.0
    if array.dtype.kind == "f":  # a float32 means the decimal that it prints as
        return array.astype(str).astype(np.float64)
    exact = as_exact_array(name, array)
    if any(map(is_symbolic, exact.flat)):
        raise ValueError(f"{name} must be numbers, not symbols")
    if not all(isinstance(value, fmpq) for value in exact.flat):
        return as_float_array(name, exact) + 0.0
    if name == "points" and any(isinstance(value, float) and value % 1 for value in array.flat):
        floats = as_float_array(name, exact) + 0.0
        if (as_exact_array(name, floats) == exact).all():  # else floats would change a fraction
            return floats
    if all(value.q == 1 and abs(value) <= 10**15 for value in exact.flat):
        return as_float_array(name, exact).astype(np.int64)
    return exact


def _public(array: np.ndarray) -> np.ndarray:
    return to_sympy_array(array) if array.dtype == object else array.copy()


def _written(array: np.ndarray) -> Any:
    """Return nested lists that `_read` reads back."""
    return (array.astype(str) if array.dtype == object else array).tolist()


class FromWeights(Constructed):
    """The monic orthogonal polynomials of any weights on any finite set of real points.

    ``points`` has shape ``(m, d)``, or ``(m,)`` in one variable. ``weights`` are by default
    equal, and are scaled to sum to 1. Repeated points merge, and points of weight 0 are dropped.
    The points are then sorted: a vector for `transform` or `expand` follows ``support.points``,
    and ``support.index(points)`` gives the place of each of yours.

    ``P_ν`` is ``x^ν`` minus its projection on the earlier monomials. The degrees ν are the
    standard monomials: those that are no combination of earlier ones on the set. There is one
    for each point. Points given as floats count as dependent where they are so to rounding.

    >>> circle = FromWeights([(1, 0), (0, 1), (-1, 0), (0, -1), ("3/5", "4/5")])
    >>> circle.indices().tolist()
    [[0, 0], [0, 1], [1, 0], [0, 2], [1, 1]]
    >>> circle.polynomial((1, 0)).as_expr()
    x1 - 24*x2/157 - 15/157
    """

    _points: np.ndarray
    _floats: np.ndarray
    _masses: np.ndarray

    def __init__(self, points: Any, weights: Any = None) -> None:
        if isinstance(points, str | os.PathLike):
            raise TypeError(
                f"points must be an array, got {points!r}: read a file with numpy.loadtxt, or "
                "with the command 'orthogrid weights'"
            )
        rows = _read("points", points.points if isinstance(points, Lattice) else points)
        rows = rows[:, None] if rows.ndim == 1 else rows
        if rows.ndim != 2 or not rows.size:
            raise ValueError(
                f"points must have shape (m, d) or (m,), with m >= 1, got {rows.shape}"
            )
        require_size(rows.shape[1], MAX_DIMENSION - 1, "variables", "points has shape (m, d)")
        masses = (
            np.ones(len(rows), dtype=np.int64) if weights is None else _read("weights", weights)
        )
        if masses.shape != (len(rows),):
            raise ValueError(
                f"weights must have shape ({len(rows)},), one for each point, got {masses.shape}"
            )
        if (negative := np.flatnonzero(masses < 0)).size:
            k = negative[0]
            raise ValueError(
                f"weights must not be negative, got weights[{k}] = {masses[k]} "
                f"at x = {point_text(rows[k])}"
            )
        rows, masses = rows[masses > 0], masses[masses > 0]
        if not len(rows):
            raise ValueError("weights must not all be 0")
        floats = as_float_array("points", rows) + 0.0
        chosen, group = group_rows(floats)
        if (apart := (rows[chosen][group] != rows).any(axis=1)).any():
            raise ValueError(
                f"x = {point_text(rows[apart][0])} is too close to another point for floats to "
                "tell them apart: move the origin near the points"
            )
        if len(chosen) < len(rows):
            masses, order = as_exact_array("weights", masses), np.argsort(group, kind="stable")
            starts = np.flatnonzero(np.diff(group[order], prepend=-1))
            masses = np.add.reduceat(masses[order], starts)
        else:
            masses = masses[chosen]
        self._set(dim=rows.shape[1], _floats=floats[chosen], _masses=masses)
        self._set(_points=_read("points", rows[chosen]), _symbols=frozenset())
        self._set(_has_symbolic_size=False)
        self._set(_prefers_exact=len(chosen) <= _SMALL and self._points.dtype.kind != "f")

    def _arguments(self) -> tuple[Any, ...]:
        return self._points.dtype.kind, tuple(self._exact_points.flat), tuple(self._exact_weights)

    def __reduce__(self) -> tuple[Any, ...]:
        return FromWeights, (self.points, self.weights)

    def __repr__(self) -> str:
        return f"FromWeights({_written(self._points)}, {_written(self._masses)})"

    def __str__(self) -> str:
        return f"FromWeights on {len(self._points):,} points"

    @property
    def points(self) -> np.ndarray:
        """The distinct points in order, of shape ``(m, d)``. Fractions are SymPy numbers."""
        return _public(self._points)

    @property
    def weights(self) -> np.ndarray:
        """The weight of each of the `points`, merged but not yet scaled."""
        return _public(self._masses)

    # The measure

    @cached_property
    def _exact_points(self) -> np.ndarray:
        return as_exact_array("points", self._points)

    @cached_property
    def _exact_weights(self) -> np.ndarray:
        masses = as_exact_array("weights", self._masses)
        return masses / masses.sum()

    @cached_property
    def _float_weights(self) -> Scaled:
        masses = self._masses
        scaled = rounded(masses) if masses.dtype == object else Scaled(masses.astype(np.float64))
        scaled = Scaled(scaled.mantissa, scaled.exponent - scaled.exponent.max())
        return scaled / Scaled(np.array([math.fsum(scaled.floats())]))

    def _support(self) -> Lattice:
        return point_set(self._floats)

    def _locate(self, x: np.ndarray) -> np.ndarray:
        """Return the place of each point in the support, or -1."""
        if x.dtype != object:
            return match_rows(x + 0.0, self._floats)
        if any(map(is_symbolic, x.flat)):
            raise ValueError(f"x must be numbers: the weight of {self} is a table, not a formula")
        place = match_rows(as_float_array("x", x) + 0.0, self._floats)
        return np.where((self._exact_points[place] == x).all(axis=1), place, -1)

    def _weights(self, x: np.ndarray, exact: bool) -> Any:
        place = self._locate(x)
        weights = (self._exact_weights if exact else self._float_weights)[place]
        weights[place < 0] = fmpq(0) if exact else Scaled(np.zeros(1))
        return weights

    def _exact_support(self, lattice: Lattice) -> np.ndarray:
        return self._exact_points[self._locate(lattice.points)]

    def _exact_rows(self, x: np.ndarray) -> np.ndarray:
        """A float that is a point of the support, rounded, stands for that point."""
        rows = super()._exact_rows(x)
        if x.dtype != object:
            place = self._locate(x)
            rows[place >= 0] = self._exact_points[place[place >= 0]]
        return rows

    def _moment(self, powers: tuple[int, ...]) -> Exact:
        terms = self._exact_weights
        for column, power in zip(self._exact_points.T, powers, strict=True):
            terms = terms * column**power if power else terms
        return terms.sum()

    # The polynomials

    def _shifted(self, x: np.ndarray) -> np.ndarray:
        """Return floats for `_spaces`. Rational points move to the origin before rounding."""
        heaviest = self._floats[self._float_weights.floats().argmax()]
        origin = heaviest * (self._points.dtype.kind != "f")
        if x.dtype != object:
            return x - origin
        return as_float_array("x", x - exact_points(origin))

    @cached_property
    def _spaces(self) -> Spaces:
        roots, rational = self._float_weights.sqrt().floats(), self._points.dtype.kind != "f"
        return Spaces(self._shifted(self._points), roots, lambda: self._exact_points, rational)

    def _degree_set(self) -> Lattice:
        if self.dim == 1:
            return Box([len(self._points) - 1])
        return FoundDegrees(self.dim, len(self._points), lambda n: self._spaces.up_to(n))

    def _require_precise(self, n: int, what: str, instead: str) -> None:
        work = self._count(n) * len(self._points) * (self._count(n) + 300)
        require_size(work, _MAX_PRECISE_WORK, what, f"take {instead}")

    def _coefficient_table(self, n: int, convert: Convert) -> Coefficients:
        exponents = self.indices(n)
        self._require_precise(n, "steps in exact arithmetic or high precision", "a lower degree")
        if convert is unchanged:
            height = max(value.height_bits() for value in self._exact_points.flat)
            bits = 2.0 * height * exponents.sum()  # about those of the last determinant
            work, way_round = len(exponents) ** 2 * bits**1.5, "take a lower degree, or floats"
            require_size(work, _MAX_EXACT_WORK, "steps of exact arithmetic", way_round)
        powers = power_table(convert(self._exact_points), exponents)
        gram = matrices.times(powers * convert(self._exact_weights), powers.T)
        return Coefficients(exponents, *matrices.orthogonalise(gram))

    def _in_floats(self, n: int) -> bool:
        """Say whether floats deliver degree n. Past them, high precision takes over."""
        if self._spaces.in_floats(n):
            return True
        reach = len(self._spaces.process.steps) - 1
        what = f"floats lose their accuracy on these points after degree {reach}, {_OR_PRECISE}"
        self._require_precise(n, what, f"a degree up to {reach}")
        return False

    def _norms(self, nu: np.ndarray, exact: bool) -> Any:
        n, rows = self._rows(nu)
        if exact or not self._in_floats(n):
            return super()._norms(nu, exact)
        parts = [step.roots for step in self._spaces.process.steps[: n + 1]]
        roots = Scaled(
            *map(np.concatenate, zip(*((p.mantissa, p.exponent) for p in parts), strict=True))
        )
        return roots[rows] * roots[rows]

    def _table(self, nu: np.ndarray, x: np.ndarray) -> Scaled:
        n, rows = self._rows(nu)
        if not len(x) or not self._in_floats(n):
            return super()._table(nu, x)
        process, table = self._spaces.process, Scaled(np.zeros((len(nu), len(x))))
        count, place = process.starts[n + 1], self._locate(x)
        stored = process.rows[:count, place]
        done = (place >= 0) & (np.linalg.norm(stored, axis=0) > 1e-3 * len(self._points) ** -0.5)
        table[:, done] = Scaled(stored[rows][:, done]) / self._float_weights[place[done]].sqrt()
        todo, step = np.flatnonzero(~done), max(1_000_000 // count, 1)
        for part in (todo[start : start + step] for start in range(0, len(todo), step)):
            moved, listed = self._shifted(x[part]), place[part] >= 0
            moved[listed] = self._shifted(self._points[place[part][listed]])
            found, done[part] = process.replay(moved, n)
            table[:, part] = found[rows]
        if not done.all():
            what = f"floats cannot give the values at x = {point_text(x[~done][0])}, {_OR_PRECISE}"
            self._require_precise(n, what, "a lower degree, or leave out such points")
            self._require_agreement(n, x[~done][0])
            table[:, ~done] = super()._table(nu, x[~done])
        return table

    def _require_agreement(self, n: int, point: np.ndarray) -> None:
        """High precision takes floats literally, which on a short arc gives other polynomials."""
        if self._points.dtype.kind != "f" or self._is_free(n):
            return
        rows = self._spaces.process.rows[: self._count(n)]
        some = np.unique(np.abs(rows[-3:]).argmax(axis=1))
        precise = super()._table(self.indices(n), self._floats[some])
        if abs((precise * self._float_weights[some].sqrt()).floats() - rows[:, some]).max() > 1e-8:
            raise ValueError(
                f"the values of degree {n} at x = {point_text(point)} depend on the rounding of "
                "the points, which lie on a curve: take a lower degree, or give them exactly"
            )

    @cached_property
    def _precise_rows(self) -> list[np.ndarray]:
        return [np.zeros((0, 0))]

    def _whole_basis(self, max_degree: int | None) -> np.ndarray:
        """Return the basis matrix on the whole support. It is shared: do not change it."""
        nu = self.indices(max_degree)
        if self._in_floats(int(nu[-1].sum())):
            return self._spaces.process.rows[: len(nu)]
        if len(rows := self._precise_rows[0]) < len(nu):
            rows = (super()._table(nu, self._floats) * self._float_weights.sqrt()).floats()
            self._precise_rows[0] = rows
        return rows[: len(nu)]

    def _basis(self, max_degree: int | None, lattice: Lattice) -> np.ndarray:
        basis = self._whole_basis(max_degree)
        return basis.copy() if lattice == self.support else basis[:, self._locate(lattice.points)]

    def _apply(
        self, batch: np.ndarray, max_degree: int | None, lattice: Lattice, inverse: bool
    ) -> np.ndarray:
        whole = lattice == self.support
        basis = self._whole_basis(max_degree) if whole else self._basis(max_degree, lattice)
        return batch @ (basis if inverse else basis.T)

    def _recurrence(self, count: int) -> tuple[np.ndarray, np.ndarray]:
        top = min(count, len(self._points) - 1)
        rows, centre = (
            self._whole_basis(top),
            self._floats[self._float_weights.floats().argmax(), 0],
        )
        b = centre + rows[:count] ** 2 @ (self._floats[:, 0] - centre)
        norms = self._norms(np.arange(top + 1)[:, None], False)
        return b, np.append((norms[1:] / norms[:-1]).sqrt().floats(), 0.0)[:count]

    def _jacobi_matrix(self, count: int) -> JacobiMatrix:
        hull = self._floats.min(), self._floats.max()
        return JacobiMatrix(*self._coefficients(count), hull=hull)
