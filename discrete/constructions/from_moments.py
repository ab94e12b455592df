"""The orthogonal polynomials of a list of exact moments."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from flint import fmpq

from discrete.constructions.constructed import (
    MAX_EXACT_POLYNOMIALS,
    MAX_SYMBOLIC_POLYNOMIALS,
    Coefficients,
    Constructed,
    Convert,
)
from discrete.family import parameters
from discrete.theory.measure import monomials
from operators import Lattice, PointSet
from operators.core import matrices
from operators.core.inputs import as_integer_array, as_list
from operators.core.rational import Exact
from operators.lattices import point_text
from operators.lattices.rows import match_rows
from operators.limits import require_size


def _read(moments: Any) -> dict[tuple[int, ...], Exact]:
    pairs = (
        moments.items() if isinstance(moments, Mapping) else enumerate(as_list("moments", moments))
    )
    table: dict[tuple[int, ...], Exact] = {}
    for key, value in pairs:
        powers = tuple(as_integer_array("an exponent of moments", key).ravel().tolist())
        if min(powers, default=-1) < 0 or len(powers) != len(next(iter(table), powers)):
            raise ValueError(
                f"the keys of moments must be exponents from 0 up, all of one length, got {key}"
            )
        table[powers] = parameters.number(f"moments[{point_text(powers)}]", value)
    zero = (0,) * len(next(iter(table), (0,)))
    if zero not in table or table[zero] == 0 or not parameters.holds(lambda m: m > 0, table[zero]):
        raise ValueError(f"moments must hold a positive total mass, at {point_text(zero)}")
    return {powers: table[powers] / table[zero] for powers in sorted(table)}


def _holds_its_divisors(exponents: np.ndarray) -> bool:
    lowered = (exponents[:, None] - np.eye(exponents.shape[1], dtype=np.int64)).reshape(
        -1, exponents.shape[1]
    )
    return bool((match_rows(lowered[(lowered >= 0).all(axis=1)], exponents) >= 0).all())


class FromMoments(Constructed):
    """The monic orthogonal polynomials of exact moments, which may hold symbols.

    ``moments`` maps exponents to means, or in one variable lists them from order 0. They are
    scaled to a total mass of 1. With all of them up to order 2n there are polynomials up to
    degree n. The moment matrix must be positive semidefinite: a monomial that is a combination of
    earlier ones is left out. There is no weight, and a float means the decimal that it prints as.

    >>> normal = FromMoments([1, 0, 1, 0, 3, 0, 15])
    >>> normal.polynomial(3).as_expr(), normal.gauss_rule(2).points
    (x**3 - 3*x, array([-1.,  1.]))
    """

    _is_discrete = False
    _given: dict[tuple[int, ...], Exact]
    _standard: np.ndarray

    def __init__(self, moments: Any) -> None:
        given = _read(moments)
        dim, n = len(next(iter(given))), 0
        orders = np.bincount([min(sum(powers), len(given)) for powers in given])
        while orders[: 2 * n + 3].sum() == math.comb(2 * n + 2 + dim, dim):
            n += 1
        self._set(dim=dim, _given=given, _parameters=tuple(given.values()))
        self._set(_has_symbolic_size=False)
        limit = MAX_SYMBOLIC_POLYNOMIALS if self._symbols else MAX_EXACT_POLYNOMIALS
        require_size(math.comb(n + dim, dim), limit, "exact polynomials", "give fewer moments")
        exponents = monomials(dim, n)
        standard = exponents[matrices.echelon(self._mixed_means(exponents, exponents))[1]]
        try:
            gram = self._mixed_means(standard, standard)
            table = Coefficients(standard, *matrices.orthogonalise(gram))
        except ZeroDivisionError:
            table = None
        if (
            table is None
            or not all(h != 0 and parameters.holds(lambda v: v > 0, h) for h in table.norms)
            or not _holds_its_divisors(standard)
        ):
            raise ValueError(
                "moments belong to no positive weight: their matrix is not positive semidefinite, "
                "or a multiple of a polynomial of norm 0 has a norm. Rounded moments soon fail "
                "like this, so give exact ones or fewer"
            )
        self._set(_standard=standard, _known_tables={True: (n, 0, table)})

    @property
    def moments(self) -> dict[tuple[int, ...], Any]:
        """The moments by their exponents, scaled to a total mass of 1."""
        return {powers: parameters.public(value) for powers, value in self._given.items()}

    def _arguments(self) -> tuple[Any, ...]:
        return tuple(self._given.items())

    def __reduce__(self) -> tuple[Any, ...]:
        return FromMoments, (self.moments,)

    def __repr__(self) -> str:
        entries = (f"{point_text(k)}: {parameters.written(v)}" for k, v in self._given.items())
        return f"FromMoments({{{', '.join(entries)}}})"

    def __str__(self) -> str:
        return f"FromMoments with {len(self._given):,} moments"

    def _for(self, exact: bool) -> FromMoments:
        if exact or not self._symbols or self.is_symbolic:
            return super()._for(exact)
        return self

    def _support(self) -> Lattice:
        raise ValueError(f"{self} has no support and no weight: it is known only by its moments")

    def _degree_set(self) -> Lattice:
        return PointSet(self._standard)

    def _refuse_degree(self, nu: np.ndarray) -> None:
        raise ValueError(
            f"nu = {point_text(nu)} is not a degree of {self}: it needs all moments up to order "
            "2 |nu|, and a monomial that is independent of the earlier ones"
        )

    def _moment(self, powers: tuple[int, ...]) -> Exact:
        if powers not in self._given:
            raise ValueError(f"this needs moments[{point_text(powers)}], which was not given")
        return self._given[powers] + fmpq(0)

    def _coefficient_table(self, n: int, convert: Convert) -> Coefficients:
        exponents, matrix, norms = self._known_tables[True][2]
        return Coefficients(exponents, convert(matrix), convert(norms))

    def _quadrature(self, degree: int) -> tuple[np.ndarray, np.ndarray]:
        n = degree // 2 + 1
        if self.dim > 1 and self._has_level(n - 1) and self.has_gaussian_cubature(n):
            return self._gaussian(n)
        return super()._quadrature(degree)
