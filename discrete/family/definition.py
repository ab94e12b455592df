"""What a family states, and the values, weights, norms and operators that follow at once."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np
import sympy
from flint import fmpq

from discrete.family import parameters
from discrete.family.arguments import (
    Shape,
    as_points,
    as_rows,
    in_parts,
    pairing,
    returned,
    square_roots,
)
from operators import Lattice, Orthant, variables
from operators.checking.display import shortened
from operators.core.coordinates import coordinates, numbered
from operators.core.immutable import Immutable
from operators.core.inputs import (
    approximate,
    as_float_array,
    as_integer,
    as_integer_array,
    is_symbolic,
)
from operators.core.rational import Exact, coefficients, object_array, symbols_in, to_poly
from operators.core.scaled import Scaled
from operators.lattices import point_text
from operators.lattices.sampling import sample, sample_exactly
from operators.limits import require_size

if TYPE_CHECKING:
    from discrete.verification.report import Plan


class Definition(Immutable):
    """The part of `Family` that reads arguments and hands them to the family's own formulas."""

    dim: int
    _parameters: tuple[Any, ...]
    _names: tuple[str, ...]

    _examples: ClassVar[tuple[tuple[Any, ...], ...]] = ()
    """Small cases, as arguments. The tests run all, and the command line shows the first."""

    _sizes: tuple[str, ...] = ("N", "l")
    """The parameters that set the support."""

    _total: Any = None
    """On a simplex, the sum of all d + 1 counts."""

    _is_discrete: bool = True
    """False for a measure that does not live on the lattice `support`."""

    def _store(self, dim: int, **exact: Any) -> None:
        """Keep the constructor's arguments, read into exact numbers, ints and tuples."""
        self._set(dim=dim, _parameters=tuple(exact.values()), _names=tuple(exact))
        self._set(**{name: parameters.public(value) for name, value in exact.items()})

    def _arguments(self) -> tuple[Any, ...]:
        return self._parameters

    def __repr__(self) -> str:
        return f"{type(self).__name__}({', '.join(map(parameters.written, self._parameters))})"

    def __str__(self) -> str:
        return shortened(repr(self))

    # What a family states

    def _support(self) -> Lattice:
        raise NotImplementedError

    def _widest_support(self) -> Lattice:
        """Return the points that are in the support at some value of a symbolic size."""
        return Orthant(self.dim)

    def _degree_set(self) -> Lattice:
        return self._support()

    def _values(self, nu: np.ndarray, x: np.ndarray, exact: bool) -> Any:
        """Return ``P_ν(x)`` row by row. x holds int64, float64 (not if exact) or exact objects."""
        raise NotImplementedError

    def _weights(self, x: np.ndarray, exact: bool) -> Any:
        """Return the weight at points of the support, or, if exact, at symbolic points."""
        raise NotImplementedError

    def _norms(self, nu: np.ndarray, exact: bool) -> Any:
        raise NotImplementedError

    def _commuting(self, k: int) -> Any:
        """Return the commuting operator number k, for k below ``dim``."""
        raise NotImplementedError

    def _commuting_eigenvalue(self, k: int, nu: Sequence[Exact]) -> Exact:
        """Return its eigenvalue, as a formula in symbolic degrees."""
        raise NotImplementedError

    def _operator(self) -> Any:
        return self._commuting(0)

    def _eigenvalue(self, nu: Sequence[Exact]) -> Exact:
        return self._commuting_eigenvalue(0, nu)

    def _nodes(self, x: Sequence[Exact]) -> Sequence[Exact]:
        """Return the d variables in which ``P_ν`` has total degree ``|ν|``."""
        return x

    def _moment(self, powers: tuple[int, ...]) -> Exact:
        """Return the exact mean of a monomial in the nodes, without using the norms."""
        raise NotImplementedError

    def _weight_ratio(self, x: Sequence[Exact], step: tuple[int, ...]) -> Exact:
        """Return ``w(x + step) / w(x)`` at a symbolic point."""
        raise NotImplementedError

    def _truncation(self, max_degree: int) -> Lattice:
        """Return `truncation` for an infinite support."""
        raise NotImplementedError

    def _planned_checks(self, max_degree: int | None) -> Plan | None:
        """Return the checks for `verify` to make, if the standard ones do not fit."""
        return None

    # Parameters and lattices

    @property
    def _factors(self) -> list[tuple[Any, slice]]:
        """The independent parts, each with its axes: the family itself, unless it is a product."""
        return [(self, slice(0, self.dim))]

    @cached_property
    def _symbols(self) -> frozenset[sympy.Expr]:
        """The symbols and irrational constants in the parameters."""
        return frozenset(s for v in parameters.leaves(self._parameters) for s in symbols_in(v))

    @cached_property
    def _has_symbolic_size(self) -> bool:
        sizes = (v for k, v in zip(self._names, self._parameters, strict=True) if k in self._sizes)
        return any(map(is_symbolic, parameters.leaves(tuple(sizes))))

    @property
    def is_symbolic(self) -> bool:
        """Whether a parameter holds a free symbol, so that only exact work is possible."""
        return any(symbol.free_symbols for symbol in self._symbols)

    @cached_property
    def _approximated(self) -> Self:
        return type(self)(*parameters.mapped(approximate, self._parameters))

    def _for(self, exact: bool) -> Self:
        """Return the family to compute with: in floats, one whose parameters are rational."""
        if exact or not self._symbols:
            return self
        if self.is_symbolic:
            raise ValueError(f"{self} has symbolic parameters: pass exact=True, or numbers")
        return self._approximated

    @cached_property
    def support(self) -> Lattice:
        """The lattice of the points that have weight."""
        if self._has_symbolic_size:
            raise ValueError(f"{self} has a symbolic size, so its support cannot be listed")
        return self._support()

    @cached_property
    def _degrees(self) -> Lattice:
        return Orthant(self.dim) if self._has_symbolic_size else self._degree_set()

    @cached_property
    def _all_indices(self) -> np.ndarray:
        return by_total_degree(self._degrees)

    def indices(self, max_degree: int | None = None) -> np.ndarray:
        """Return the degrees ν with ``|ν| <= max_degree`` as ``(m, dim)`` ints.

        They come by total degree, then lexicographically: the order of every list of degrees.

        >>> from discrete import MultiKrawtchouk
        >>> MultiKrawtchouk([0.2, 0.3], 5).indices(1).tolist()
        [[0, 0], [0, 1], [1, 0]]
        """
        if max_degree is not None:
            return by_total_degree(self._degrees.truncate(as_integer("max_degree", max_degree)))
        if not self._degrees.is_finite:
            raise ValueError(f"{self} has no highest degree: pass max_degree")
        return self._all_indices

    def truncation(self, max_degree: int | None = None) -> Lattice:
        """Return a finite lattice that holds the degrees up to ``max_degree`` to rounding error.

        A finite support is returned whole.

        >>> from discrete import Charlier
        >>> family = Charlier(2)
        >>> float(family.weight(family.truncation(3).points).sum().round(14))
        1.0
        """
        max_degree = None if max_degree is None else as_integer("max_degree", max_degree)
        if self.support.is_finite:
            return self.support
        if max_degree is None:
            raise ValueError(f"{self} has an infinite support: pass max_degree")
        return self._for(False)._truncation(max_degree)

    # Arguments

    def _read_degrees(self, nu: Any) -> tuple[np.ndarray, Shape]:
        rows, shape = as_rows("nu", as_integer_array("nu", nu), self.dim)
        if not (known := self._degrees._inside(rows)).all():
            self._refuse_degree(rows[known.argmin()])
        return rows, shape

    def _read_degree(self, nu: Any) -> list[int]:
        rows, _ = self._read_degrees(nu)
        if len(rows) != 1:
            raise ValueError(f"nu must be one degree, got {len(rows)} of them")
        return list(rows[0].tolist())

    def _refuse_degree(self, nu: np.ndarray) -> None:
        raise ValueError(
            f"nu = {point_text(nu)} is not a degree of {self}: they fill {self._degrees}"
        )

    def _read_points(self, x: Any, exact: bool) -> tuple[np.ndarray, Shape]:
        array = as_points(x, exact)
        if self._total is not None and self.dim > 1 and array.shape[-1:] == (self.dim + 1,):
            totals = np.atleast_1d(array.sum(axis=-1))
            wrong = totals != self._total
            if array.dtype.kind == "f":
                wrong = np.abs(totals - self._total) > 1e-12 * (1 + np.abs(array).sum(axis=-1))
            if np.any(wrong):
                raise ValueError(
                    f"x has all {self.dim + 1} counts, so they must sum to N = {self._total}, "
                    f"got {totals[wrong][0]}"
                )
            array = array[..., :-1]
        if array.dtype == object and not exact:
            if any(map(is_symbolic, array.flat)):
                raise ValueError("x holds a symbol: pass exact=True, or numbers")
            array = object_array(map(approximate, array.flat)).reshape(array.shape)
        return as_rows("x", array, self.dim)

    def _weights_anywhere(self, x: np.ndarray, exact: bool) -> Any:
        """Return the weight at any points: 0 off the support."""
        result = np.full(len(x), fmpq(0), dtype=object) if exact else Scaled(np.zeros(len(x)))
        region = self._widest_support() if self._has_symbolic_size else self.support
        known = np.ones(len(x), dtype=bool)
        if x.dtype == object:
            known = np.array([not any(map(is_symbolic, row)) for row in x], dtype=bool)
            if not known.all():
                result[~known] = self._weights(x[~known], True)
            whole = [v if isinstance(v, fmpq) and v.q == 1 else 0.5 for v in x.flat]
            x = as_float_array("x", object_array(whole)).reshape(x.shape)
        inside = known & region.contains(x).reshape(len(x))
        result[inside] = self._weights(x[inside].astype(np.int64), exact)
        return result

    def _log_weights(self, x: np.ndarray) -> np.ndarray:
        return self._weights_anywhere(x, False).log()

    # Values

    def _paired(self, nu: np.ndarray, i: np.ndarray, x: np.ndarray, k: np.ndarray) -> Scaled:
        """Return ``P_ν(x)`` in floats for the rows ``nu[i]`` and ``x[k]``."""
        return self._values(nu[i], x[k], False)

    def _broadcast(self, nu: np.ndarray, first: Shape, x: np.ndarray, second: Shape) -> Any:
        """Return the result of a call in floats, from the rows and shapes of its arguments."""
        i, k, shape = pairing(first, second, self.dim, x.dtype == object)
        return returned(in_parts(self._paired, nu, i, x, k), shape)

    def __call__(self, nu: Any, x: Any, exact: bool = False) -> Any:
        """Return ``P_ν(x)``, at any real x. In floats the relative error is below 1e-12.

        >>> from discrete import Krawtchouk
        >>> print(f"{Krawtchouk(0.5, 200)(100, 100):.6e}")
        1.114224e-30
        """
        family = self._for(exact)
        (nu, first), (x, second) = self._read_degrees(nu), self._read_points(x, exact)
        if not exact:
            return family._broadcast(nu, first, x, second)
        i, k, shape = pairing(first, second, self.dim, True)
        return returned(self._values(nu[i], x[k], True), shape)

    def weight(self, x: Any, exact: bool = False) -> Any:
        """Return the probability ``w(x)``, which is 0 off the support.

        >>> from discrete import Charlier
        >>> Charlier(3).weight(2, exact=True)
        9*exp(-3)/2
        """
        family = self._for(exact)
        x, shape = self._read_points(x, exact)
        return returned(family._weights_anywhere(x, exact), shape)

    def log_weight(self, x: Any) -> Any:
        """Return ``log w(x)``: finite on the support however small w is, and -inf off it.

        At a pole of a density it is inf.

        >>> from discrete import Krawtchouk
        >>> round(float(Krawtchouk(0.5, 10_000).log_weight(0)), 6)
        -6931.471806
        """
        family = self._for(False)
        x, shape = self._read_points(x, False)
        return returned(family._log_weights(x), shape)

    def norm_squared(self, nu: Any, exact: bool = False) -> Any:
        """Return ``h_ν = Σ_x w(x) P_ν(x)²``, from its closed form.

        >>> from discrete import Krawtchouk
        >>> Krawtchouk("1/3", 4).norm_squared([0, 1, 2], exact=True)
        array([1, 1/2, 2/3], dtype=object)
        """
        family = self._for(exact)
        nu, shape = self._read_degrees(nu)
        return returned(family._norms(nu, exact), shape)

    def _orthonormal(
        self, nu: np.ndarray, i: np.ndarray, x: np.ndarray, k: np.ndarray, weighted: bool
    ) -> Scaled:
        values = self._paired(nu, i, x, k) / self._norms(nu, False).sqrt()[i]
        return values * self._weights(x, False).sqrt()[k] if weighted else values

    def orthonormal(self, nu: Any, x: Any, exact: bool = False) -> Any:
        """Return ``P_ν(x) / sqrt(h_ν)``, also where either is past the float range.

        >>> from discrete import Charlier
        >>> float(Charlier(4).orthonormal(1, 0))
        2.0
        """
        if exact:
            rows, shape = self._read_degrees(nu)
            return self(nu, x, True) / square_roots(self._norms(rows, True)).reshape(shape)[()]
        family = self._for(False)
        (nu, first), (x, second) = self._read_degrees(nu), self._read_points(x, False)
        i, k, shape = pairing(first, second, self.dim, False)
        return returned(in_parts(partial(family._orthonormal, weighted=False), nu, i, x, k), shape)

    def _polynomial(self, nu: Sequence[int]) -> Exact:
        """Return ``P_ν`` as an exact formula in `operators.core.coordinates.coordinates`."""
        terms = np.prod(
            [(sum(nu[j:]) or 1) / (j + 1) + 1.0 for j in range(self.dim) if any(nu[j:])]
        )
        require_size(float(terms), 200_000, "terms of a polynomial", "take a lower degree")
        point = object_array(coordinates(self.dim))[None]
        return self._values(np.array([nu], dtype=np.int64), point, True)[0]

    def polynomial(self, nu: Any) -> sympy.Poly:
        """Return ``P_ν`` as a SymPy polynomial in `operators.variables`.

        >>> from discrete import Charlier
        >>> Charlier("a").polynomial(1).as_expr()
        1 - x/a
        """
        terms = coefficients(self._polynomial(self._read_degree(nu)), numbered(self.dim))
        return to_poly(terms, variables(self.dim))

    # Operators

    @cached_property
    def operator(self) -> Any:
        """The difference operator D with ``D P_ν = eigenvalue(ν) P_ν``."""
        return self._operator()

    @cached_property
    def commuting_operators(self) -> tuple[Any, ...]:
        """``dim`` operators that commute with one another and with `operator`.

        Each has every ``P_ν`` as an eigenfunction, and together they tell all ν apart.
        """
        return tuple(self._commuting(k) for k in range(self.dim))

    def _spectrum(self, formulas: Sequence[Exact], nu: np.ndarray, exact: bool) -> np.ndarray:
        if exact or not len(nu):
            kind = object if exact else np.float64
            return np.column_stack([sample_exactly(f, nu) for f in formulas]).astype(kind)
        return np.column_stack([sample(f, nu, nu.T.astype(np.float64)) for f in formulas]) + 0.0

    def eigenvalue(self, nu: Any, exact: bool = False) -> Any:
        """Return the eigenvalue of `operator` on ``P_ν``.

        >>> from discrete import Hahn
        >>> Hahn(1, 2, 9).eigenvalue([0, 1, 2])
        array([  0.,  -5., -12.])
        """
        formula = self._for(exact)._eigenvalue(coordinates(self.dim))
        nu, shape = self._read_degrees(nu)
        return returned(self._spectrum([formula], nu, exact), shape)

    def commuting_eigenvalues(self, nu: Any, exact: bool = False) -> Any:
        """Return the eigenvalues of `commuting_operators` on ``P_ν``, along a last axis.

        >>> from discrete import MultiKrawtchouk
        >>> MultiKrawtchouk([0.25, 0.25], 5).commuting_eigenvalues((1, 2))
        array([-3. , -1.5])
        """
        family, symbols = self._for(exact), coordinates(self.dim)
        formulas = [family._commuting_eigenvalue(k, symbols) for k in range(self.dim)]
        nu, shape = self._read_degrees(nu)
        return returned(self._spectrum(formulas, nu, exact), (*shape, self.dim))


def by_total_degree(degrees: Lattice) -> np.ndarray:
    totals = degrees.points.sum(axis=1)
    ordered = degrees.points[
        np.argsort(totals.astype(np.min_scalar_type(totals.max())), kind="stable")
    ]
    ordered.flags.writeable = False
    return ordered
