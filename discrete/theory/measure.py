"""What the general theory asks of a family. None of it needs a lattice."""

from __future__ import annotations

import bisect
import math
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import sympy

from discrete.family.arguments import pairing
from discrete.family.definition import by_total_degree
from discrete.family.transforms import Transforms
from discrete.theory.urns import Urn
from operators import Simplex
from operators.analysis.degrees import in_nodes
from operators.core.coordinates import coordinates, to_public
from operators.core.inputs import as_integer
from operators.core.rational import Exact
from operators.core.scaled import Scaled
from operators.lattices.rows import group_rows
from operators.limits import MAX_DENSE, require_size

TABLE_CHUNK = 1_000_000
"""Values that are computed at a time."""

MAX_POLYNOMIALS = 2_000_000
_MAX_EXACT_WORK = 10**9


def monomials(dim: int, max_degree: int) -> np.ndarray:
    """Return all exponents up to a total degree, in the order of `Family.indices`."""
    return by_total_degree(Simplex(dim, max_degree))


def aligned(values: Scaled) -> tuple[np.ndarray, np.ndarray]:
    """Return floats of size at most 1, and the one exponent that each column shares."""
    shift = np.where(values.mantissa == 0, -(2**60), values.exponent).max(axis=0, initial=-(2**60))
    shift = np.where(shift == -(2**60), 0, shift)
    return Scaled(values.mantissa, values.exponent - shift).floats(), shift


def column_sums(values: Any) -> Any:
    """Add along the first axis of an exact array or a `Scaled`."""
    if isinstance(values, np.ndarray):
        return values.sum(axis=0)
    floats, shift = aligned(values)
    return Scaled(floats.sum(axis=0), shift)


def distinct(rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the distinct rows, and the place of each row among them."""
    if rows.dtype == object:
        seen: dict[tuple[Any, ...], int] = {}
        place = np.array([seen.setdefault(tuple(row), len(seen)) for row in rows], dtype=np.int64)
        return rows[np.unique(place, return_index=True)[1]], place
    chosen, place = group_rows(rows)
    return rows[chosen], place


def ranked(keys: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the distinct nonnegative ints in ascending order, and the place of each key."""
    if keys.max() > 8 * len(keys):
        return np.unique(keys, return_inverse=True)
    present = np.zeros(keys.max() + 1, dtype=bool)
    present[keys] = True
    return np.flatnonzero(present), (np.cumsum(present) - 1)[keys]


class Measure(Transforms):
    """The hooks of the general theory, with the defaults that suit a family on a lattice.

    With those of `Definition` the theory uses `_table`, `_urn`, and the `_recurrence`,
    `_quadrature` and `_sample` of `Rules`. The ``t_i`` below are the family's `variables`.
    """

    _prefers_exact: bool = True
    """False where exact work is so dear that floats must never fall back on it."""

    def _urn(self) -> Urn | None:
        """Return the weight as an urn, if its kernels have that closed form."""
        return None

    def _table(self, nu: np.ndarray, x: np.ndarray) -> Scaled:
        """Return the orthonormal polynomials, a row for each degree and a column for each point."""
        table = Scaled(np.ones((len(nu), len(x))))
        if self._is_product:
            for factor, axes in self._factors:
                (degrees, i), (points, k) = distinct(nu[:, axes]), distinct(x[:, axes])
                table = table * factor._table(degrees, points)[np.ix_(i, k)]
            return table
        i, k, shape = pairing((len(nu), 1), (len(x),), self.dim, False)
        table[np.unravel_index(np.arange(len(i)), shape)] = self._orthonormal(nu, i, x, k, False)
        return table

    def _tables(self, nu: np.ndarray, x: np.ndarray) -> Iterator[tuple[slice, Scaled]]:
        """Yield `_table` for a few points at a time."""
        require_size(len(nu) * len(x), MAX_DENSE, "values", "take a lower degree or fewer points")
        step = max(TABLE_CHUNK // max(len(nu), 1), 1)
        for start in range(0, len(x), step):
            yield slice(start, start + step), self._table(nu, x[start : start + step])

    def _exact_table(self, nu: np.ndarray, x: np.ndarray) -> np.ndarray:
        """Return ``P_ν(x)``, a row for each degree and a column for each point."""
        i, k, shape = pairing((len(nu), 1), (len(x),), self.dim, True)
        top = int(nu.max(initial=0))
        work, way_round = len(nu) * top * (len(x) + top), "take a lower degree, or floats"
        require_size(work, _MAX_EXACT_WORK, "steps of exact arithmetic", way_round)
        return self._values(nu[i], x[k], True).reshape(shape)

    @property
    def _is_product(self) -> bool:
        return self._factors[0][0] is not self

    @property
    def _on_lattice(self) -> bool:
        return all(factor._is_discrete for factor, _ in self._factors)

    @property
    def _is_finite(self) -> bool:
        """Whether the measure has finitely many points."""
        return self._on_lattice and not self._has_symbolic_size and self.support.is_finite

    @property
    def _is_cut_short(self) -> bool:
        """Whether the degrees end for want of moments, and not for want of points."""
        return any(f._degrees.is_finite and not f._is_finite for f, _ in self._factors)

    def _count(self, n: int) -> int:
        """Return the number of polynomials of degree up to n."""
        return int(self._degrees.truncate(n).size) if n >= 0 else 0

    def _is_free(self, n: int) -> bool:
        """Say whether no polynomial of degree up to n vanishes on the whole support."""
        return self._count(n) == math.comb(n + self.dim, self.dim)

    def _listed(self, n: int) -> np.ndarray:
        """Return `indices`, after a look at their number."""
        require_size(self._count(n), MAX_POLYNOMIALS, "polynomials", "take a lower degree")
        return self.indices(n)

    def _level(self, n: int) -> np.ndarray:
        """Return the degrees with ``|ν| = n``. There may be none."""
        if self.dim == 1 or n < 0:
            return np.full((int(self._count(n) > n >= 0), self.dim), n, dtype=np.int64)
        return self._listed(n)[self._count(n - 1) :]

    def _has_level(self, n: int) -> bool:
        if self.dim == 1 or not self._degrees.is_finite:
            return not self._degrees.is_finite or self._count(n) > n
        if n >= self._degrees.size:
            return False
        if self._degrees._inside(n * np.eye(self.dim, dtype=np.int64)).any():  # spares a count
            return True
        return self._count(n) > self._count(n - 1)

    def _highest(self, n: int) -> int:
        """Return the highest total degree up to n that some polynomial has."""
        if self._has_level(n):
            return n
        return bisect.bisect_left(range(n), True, key=lambda k: not self._has_level(k)) - 1

    def _read_level(self, n: Any, low: int = 0) -> int:
        """Read a total degree that some polynomial has."""
        n = as_integer("n", n, low)
        if not self._has_level(n):
            raise ValueError(f"n = {n} is past the highest degree of {self}")
        return n

    def _read_order(self, n: Any) -> int:
        """Read the n of a rule of degree 2n - 1."""
        n = as_integer("n", n, 1)
        if not self._has_level(n - 1):
            raise ValueError(f"n = {n} is more than 1 past the highest degree of {self}")
        return n

    @cached_property
    def _variables(self) -> Sequence[Exact]:
        return self._nodes(coordinates(self.dim))

    def _in_nodes(self, polynomial: Exact) -> dict[tuple[int, ...], Exact]:
        """Rewrite a polynomial in x as ``{exponents of the variables: coefficient}``."""
        if (terms := in_nodes(polynomial, self._variables)) is None:
            listed = ", ".join(map(str, self.variables))
            raise ValueError(f"{polynomial} is not a polynomial in {listed}")
        return terms

    @cached_property
    def variables(self) -> tuple[sympy.Expr, ...]:
        """The ``t_1, ..., t_d`` in which ``P_ν`` has total degree ``|ν|``.

        They are the coordinates, except on the quadratic lattices of Racah and dual Hahn.

        >>> from discrete import DualHahn, MultiKrawtchouk
        >>> MultiKrawtchouk([0.2, 0.3], 5).variables, DualHahn(1, 1, 5).variables
        ((x1, x2), (x**2 + 3*x,))
        """
        return tuple(to_public(node, self.dim) for node in self._variables)
