"""Moments, and the monic, orthogonal and orthonormal bases as formulas."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any, Literal, TypeAlias, get_args

import numpy as np
import sympy
from flint import fmpq

from discrete.family.arguments import as_rows, returned, square_roots
from discrete.theory.measure import Measure, distinct, monomials
from operators import variables
from operators.core import matrices
from operators.core.coordinates import numbered
from operators.core.inputs import approximate, as_integer, as_integer_array
from operators.core.rational import Exact, coefficients, object_array, to_poly, to_sympy
from operators.core.scaled import Scaled
from operators.limits import MAX_EXACT, require_size

Basis: TypeAlias = Literal["orthonormal", "orthogonal", "monic"]
Terms: TypeAlias = dict[tuple[int, ...], Exact]
"""A polynomial in the family's variables, as ``{exponents: coefficient}``."""

MAX_ORDER = 1_000
MAX_MOMENTS = 20_000
MAX_COEFFICIENTS = 1_000_000


def read_basis(basis: Any) -> Basis:
    if not isinstance(basis, str) or basis not in get_args(Basis):
        raise ValueError(f"basis must be 'orthonormal', 'orthogonal' or 'monic', got {basis!r}")
    return basis  # type: ignore[return-value]


def rounded(values: np.ndarray) -> Scaled:
    """Round an array of exact numbers."""
    flat = Scaled.of(v if isinstance(v, fmpq) else approximate(v) for v in values.flat)
    return flat[np.arange(values.size).reshape(values.shape)]


def coefficient_matrix(polynomials: Sequence[Terms], exponents: np.ndarray) -> np.ndarray:
    keys, zero = list(map(tuple, exponents.tolist())), fmpq(0)
    entries = (terms.get(key, zero) for terms in polynomials for key in keys)
    return matrices.filled(entries, len(polynomials), len(keys))


def as_poly(polynomial: Exact, dim: int, factor: Any = 1) -> sympy.Poly:
    terms = coefficients(polynomial, numbered(dim)) or {(0,) * dim: fmpq(0)}
    if factor == 1:
        return to_poly(terms, variables(dim))
    return sympy.Poly.from_dict(
        {powers: to_sympy(value) * factor for powers, value in terms.items()}, *variables(dim)
    )


class Moments(Measure):
    """The part of `Family` that computes with exact moments and coefficients."""

    @cached_property
    def _known_moments(self) -> dict[tuple[int, ...], Exact]:
        return {}

    def _means(self, powers: np.ndarray) -> np.ndarray:
        """Return the exact moment of each row of exponents."""
        rows, place = distinct(powers)
        way_round = "take a lower degree"
        require_size(len(rows), MAX_MOMENTS, "moments", way_round)
        order = int(rows.sum(axis=1).max(initial=0))
        require_size(order, MAX_ORDER, "the order of a moment", way_round)
        for factor, axes in self._factors:
            if factor.dim > 1:
                terms = np.cumsum(rows[:, axes] + 0.0, axis=1)[:, :-1] + rows[:, axes][:, -1:]
                size = (terms / np.arange(1, factor.dim) + 1).prod(axis=1).max(initial=0)
                require_size(float(size), 1e7, "terms of a moment", way_round)
        known, keys = self._known_moments, list(map(tuple, rows.tolist()))
        for key in keys:
            if key not in known:
                known[key] = self._moment(key) + fmpq(0)
        return object_array(known[key] for key in keys)[place]

    def _mixed_means(self, left: np.ndarray, right: np.ndarray) -> np.ndarray:
        """Return the moments of all sums of a row of ``left`` and a row of ``right``."""
        size = len(left) * len(right)
        require_size(size * self.dim, 4 * MAX_EXACT, "exponents to add", "take a lower degree")
        sums = (left[:, None] + right).reshape(size, self.dim)
        return self._means(sums).reshape(len(left), len(right))

    def _terms(self, nu: np.ndarray) -> list[Terms]:
        """Return each ``P_ν`` in the family's variables."""
        top = int(nu.sum(axis=1).max(initial=0))
        size = len(nu) * math.comb(top + self.dim, self.dim)
        require_size(size, MAX_COEFFICIENTS, "exact coefficients", "take a lower degree")
        return [self._in_nodes(self._polynomial(degree)) for degree in nu.tolist()]

    def _inner(self, left: Sequence[Terms], right: Sequence[Terms]) -> np.ndarray:
        """Return the exact inner products of two lists of polynomials."""
        rows, columns = (
            np.array(sorted(set().union(*side)), dtype=np.int64).reshape(-1, self.dim)
            for side in (left, right)
        )
        half = matrices.times(coefficient_matrix(left, rows), self._mixed_means(rows, columns))
        return matrices.times(half, coefficient_matrix(right, columns).T)

    def _to_monic(self, n: int) -> np.ndarray:
        """Return the matrix that turns the ``P_ν`` of degree n into the monic basis."""
        nu = self._level(n)
        if not len(nu):
            return matrices.zeros(0, 0)
        terms, powers = self._terms(nu), monomials(self.dim, n)
        powers = powers[powers.sum(axis=1) == n]
        if len(powers) == len(nu):
            return matrices.solve(coefficient_matrix(terms, powers), matrices.identity(len(nu)))
        parts = self._inner([{tuple(p): fmpq(1)} for p in powers.tolist()], terms)
        return parts[matrices.echelon(parts.T)[1]] / self._norms(nu, True)

    def moment(self, powers: Any, exact: bool = False) -> Any:
        """Return the mean of ``t^powers``, where t are the `variables`.

        ``powers`` has the shape of a degree. The float is the exact value, rounded.

        >>> from discrete import Charlier
        >>> Charlier(1).moment([0, 1, 2, 3, 4])
        array([ 1.,  1.,  2.,  5., 15.])
        """
        rows, shape = as_rows("powers", as_integer_array("powers", powers), self.dim)
        if (rows < 0).any():
            raise ValueError(f"powers must not be negative, got {rows.min()}")
        means = self._for(exact)._means(rows)
        return returned(means if exact else rounded(means), shape)

    def moment_matrix(self, n: int, exact: bool = False) -> np.ndarray:
        """Return the means of ``t^(α + β)`` for all ``|α|, |β| <= n``, in the order of `indices`.

        >>> from discrete import Charlier
        >>> Charlier("a").moment_matrix(1, exact=True)
        array([[1, a],
               [a, a*(a + 1)]], dtype=object)
        """
        n = as_integer("n", n)
        size = math.comb(n + self.dim, self.dim)
        require_size(size**2, MAX_EXACT, "entries of the moment matrix", "take a lower n")
        require_size(math.comb(2 * n + self.dim, 2 * n), MAX_MOMENTS, "moments", "take a lower n")
        powers = monomials(self.dim, n)
        sums, place = distinct((powers[:, None] + powers).reshape(-1, self.dim))
        return self.moment(sums, exact).ravel()[place].reshape(size, size)

    def polynomials(self, n: int, basis: Basis = "orthogonal") -> list[sympy.Poly]:
        """Return a basis of the orthogonal polynomials of total degree n, as SymPy polynomials.

        ``"orthogonal"`` gives the ``P_ν`` and ``"orthonormal"`` the ``P_ν / sqrt(h_ν)``, in the
        order of `indices`. ``"monic"`` gives ``t^α`` minus its projection on the lower degrees,
        for each α that is independent on the support. These are not orthogonal to one another.

        >>> from discrete import MultiKrawtchouk
        >>> [p.as_expr() for p in MultiKrawtchouk(["1/2", "1/4"], 4).polynomials(1, "monic")]
        [x2 - 1, x1 - 2]
        """
        n, basis = self._read_level(n), read_basis(basis)
        size = (self._count(n) - self._count(n - 1)) * math.comb(n + self.dim, self.dim)
        require_size(size, MAX_COEFFICIENTS, "exact coefficients", "take a lower n")
        nu = self._level(n)
        found = object_array(self._polynomial(degree) for degree in nu.tolist())
        if basis == "monic":
            found = matrices.times(self._to_monic(n), found[:, None])[:, 0]
        if basis != "orthonormal":
            return [as_poly(p, self.dim) for p in found]
        roots = square_roots(self._norms(nu, True))
        return [as_poly(p, self.dim, 1 / root) for p, root in zip(found, roots, strict=True)]

    def _free_blocks(self, terms: list[list[Terms]], n: int) -> list[np.ndarray]:
        """Match the three highest degrees of ``t_i P_n``: no moment is needed."""
        powers = monomials(self.dim, n + 1)
        levels = [powers[powers.sum(axis=1) == k] for k in (n + 1, n, n - 1)]
        blocks: list[np.ndarray] = []
        for own, exponents in zip(terms, levels, strict=True):
            shifts = np.eye(self.dim, dtype=np.int64)
            rest = np.vstack([coefficient_matrix(terms[1], exponents - e) for e in shifts])
            for block, higher in zip(blocks, terms, strict=False):
                rest = rest - matrices.times(block, coefficient_matrix(higher, exponents))
            blocks.append(matrices.solve(coefficient_matrix(own, exponents).T, rest.T).T)
        return blocks

    def _exact_blocks(self, n: int) -> list[np.ndarray]:
        """Return A, B and C of degree n for the ``P_ν``, each with a first axis for i."""
        size = (self._count(n + 1) - self._count(n)) * math.comb(n + 1 + self.dim, self.dim)
        require_size(size, MAX_COEFFICIENTS, "exact coefficients", "take a lower degree")
        levels = [self._level(k) for k in (n + 1, n, n - 1)]
        terms = [self._terms(nu) for nu in levels]
        if self._is_free(n + 1):
            blocks = self._free_blocks(terms, n)
        else:
            raised = [
                {(*key[:i], key[i] + 1, *key[i + 1 :]): value for key, value in p.items()}
                for i in range(self.dim)
                for p in terms[1]
            ]
            pairs = zip(terms, levels, strict=True)
            blocks = [self._inner(raised, own) / self._norms(nu, True) for own, nu in pairs]
        return [b.reshape(self.dim, len(levels[1]), b.shape[1]) for b in blocks]

    def _rounded_blocks(self, n: int) -> tuple[np.ndarray, np.ndarray]:
        """Return A and B of degree n for the orthonormal polynomials, by rounding exact ones."""
        A, B, _ = self._exact_blocks(n)
        own, above = (rounded(self._norms(self._level(k), True)).sqrt() for k in (n, n + 1))
        return (rounded(A) * above / own[:, None]).floats(), (
            rounded(B) * own / own[:, None]
        ).floats()
