"""Difference operators: sums of shifts with rational coefficients."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, ClassVar

import numpy as np
from flint import fmpq

from operators.algebra.operator import Operator
from operators.algebra.printing import difference_text
from operators.analysis.balance import graphs, ratios, regions, walls
from operators.analysis.identities import moved, shift_ratio
from operators.core.coordinates import Key, to_numbered, to_public, translate
from operators.core.inputs import as_exact, as_integer
from operators.core.rational import Exact, to_sympy_array
from operators.core.types import Parameter
from operators.lattices import Lattice
from operators.lattices.assembly import Boundary, Stencil, stencil
from operators.limits import MAX_DIMENSION, MAX_INTEGER
from operators.loading.lazy import sympy

if TYPE_CHECKING:
    import networkx
    from scipy.sparse import csr_array
    from scipy.sparse.linalg import LinearOperator


class DifferenceOperator(Operator):
    """The operator ``(D f)(x) = Σ_s c_s(x) f(x + s)``, from ``{s: c_s}``.

    Build one from `forward`, `backward`, `shift` and formulas in `variables`; ``*`` composes.
    Two operators are equal when their `terms` are.

    >>> from operators import variables
    >>> (x,) = variables(1)
    >>> D = x * forward(0) * backward(0) + (3 - x) * forward(0)
    >>> dict(D.terms)
    {(-1,): x, (0,): -x - 3, (1,): 3}
    >>> print(D)
    3*Δ - x*∇
    >>> D(x - 3)
    3 - x
    """

    letters: ClassVar = {
        "Δ": {1: 1, 0: -1},
        "fwd": {1: 1, 0: -1},
        "∇": {0: 1, -1: -1},
        "bwd": {0: 1, -1: -1},
        "E": {1: 1},
    }
    acts_by_shifts = True

    def commuted(self, key: Key, coefficient: Exact) -> Iterator[tuple[Key, Exact]]:
        yield key, translate(coefficient, key)

    def _act(self, key: Key, function: Exact) -> Exact:
        return translate(function, key)

    def __call__(self, f: Parameter) -> sympy.Expr:
        """Apply the operator to a formula. A rational function comes back in lowest terms."""
        f, symbols = self._formula("f", f)
        if f.is_rational_function(*symbols):
            function = to_numbered(as_exact("f", f))[0]
            self.require_applicable(function)
            return self.in_symbols(self.image(function), symbols)
        terms = self.normal_form.items()
        return sympy.Add(*(self.in_symbols(c, symbols) * moved(f, symbols, s) for s, c in terms))

    def adjoint(self, weight: Parameter = 1) -> DifferenceOperator:
        """Return ``D*`` with ``Σ w g (D f) = Σ w f (D* g)``, boundary terms aside.

        Its coefficient on ``-s`` is ``c_s(x - s) w(x - s) / w(x)``. ``weight`` is a formula
        with rational ratios ``w(x + e_i) / w(x)``, such as ``3**x / factorial(x)``.

        >>> from operators import variables
        >>> (x,) = variables(1)
        >>> D = 3 * forward(0) - x * backward(0)
        >>> D.adjoint(3**x / sympy.factorial(x)) == D
        True
        """
        weight, symbols = self._formula("weight", weight)
        if weight == 0:
            raise ValueError("weight must not be 0")
        pairs = []
        for step, value in self.normal_form.items():
            back = tuple(-k for k in step)
            pairs.append((back, translate(value, back) * shift_ratio(weight, symbols, back)))
        return self.from_pairs(pairs, len(symbols))

    def stencil(self, lattice: Lattice, boundary: str = "error", exact: bool = False) -> Stencil:
        if not isinstance(lattice, Lattice):
            raise TypeError(f"lattice must be a Lattice such as Simplex(2, 5), got {lattice!r}")
        if lattice.dim < self.dim:
            raise ValueError(f"the operator has {self.dim} variables but {lattice} has fewer")
        if self.parameters and not exact:
            names = ", ".join(sorted(map(str, self.parameters)))
            raise ValueError(f"the operator holds the symbols {names}: use .subs, or exact=True")
        terms = self.from_pairs(self.raw_terms.items(), lattice.dim).raw_terms
        return stencil(terms, lattice, boundary, exact)

    def matrix(
        self, lattice: Lattice, exact: bool = False, boundary: Boundary = "error"
    ) -> csr_array | sympy.Matrix:
        """Return the ``(m, m)`` matrix with ``(M @ f)[k] = (D f)(lattice.points[k])``.

        It is a SciPy ``csr_array``, or with ``exact=True`` a SymPy sparse matrix. A nonzero
        coefficient that reaches outside the lattice is an error, unless ``boundary`` is
        ``"drop"`` (the jump stays where it is, so row sums are kept) or ``"absorb"`` (f is 0
        outside).

        >>> from operators import Box
        >>> forward(0).matrix(Box([2]), boundary="drop").toarray()
        array([[-1.,  1.,  0.],
               [ 0., -1.,  1.],
               [ 0.,  0.,  0.]])
        """
        sampled = self.stencil(lattice, boundary, exact)
        if not exact:
            return sampled.to_csr()
        rows, columns, values = sampled.entries()
        places = zip(rows.tolist(), columns.tolist(), strict=True)
        entries = dict(zip(places, to_sympy_array(values), strict=True))
        return sympy.ImmutableSparseMatrix(len(lattice), len(lattice), entries)

    def linear_operator(self, lattice: Lattice, boundary: Boundary = "error") -> LinearOperator:
        """Return `matrix` as a SciPy ``LinearOperator``, for iterative solvers."""
        from scipy.sparse.linalg import aslinearoperator

        return aslinearoperator(self.matrix(lattice, boundary=boundary))

    def graph(self, lattice: Lattice, exact: bool = False) -> networkx.DiGraph:
        """Return the NetworkX graph with an edge ``x → x + s`` wherever ``c_s(x)`` is not 0.

        Nodes are the points as tuples, and an edge's ``"weight"`` is its coefficient. The
        diagonal and the jumps that leave the lattice are left out.

        >>> from operators import Box
        >>> list((3 * forward(0)).graph(Box([2])).edges(data="weight"))
        [((0,), (1,), 3.0), ((1,), (2,), 3.0)]
        """
        return graphs.graph(self, lattice, exact)

    def invariant_weight(self, lattice: Lattice, exact: bool = False) -> np.ndarray:
        """Solve ``w(x) c_s(x) = w(x + s) c_{-s}(x + s)`` on the edges of `graph`.

        The result has shape ``(m,)``, follows ``lattice.points`` and sums to 1. If there is no
        solution, `NoWeightError` holds a cycle that rules one out. In floats the cycles are
        tested to rounding error.

        >>> from operators import Box, variables
        >>> (x,) = variables(1)
        >>> ((3 - x) * forward(0) - x * backward(0)).invariant_weight(Box([3]), exact=True)
        array([1/8, 3/8, 3/8, 1/8], dtype=object)
        """
        return graphs.invariant_weight(self, lattice, exact)

    def weight_ratios(self) -> tuple[sympy.Expr, ...]:
        """Return ``w(x + e_i) / w(x)`` for each axis, from detailed balance as an identity.

        If the ratios that the steps ask for contradict one another, `NoWeightError` holds a cycle.

        >>> DifferenceOperator.parse("p*(N - x)*Δ - (1 - p)*x*∇").weight_ratios()
        (-p*(N - x)/((p - 1)*(x + 1)),)
        """
        return tuple(to_public(r, self.dim, factored=True) for r in ratios.weight_ratios(self))

    def walls(self) -> tuple[sympy.Rel, ...]:
        """Return the inequalities of the natural support: the planes that no jump crosses.

        If they enclose several regions, this is the one with a corner at the origin, or else a
        bounded one, or else the nearest. A symbol in a wall counts as a large whole number.

        >>> DifferenceOperator.parse("p*(N - x)*Δ - (1 - p)*x*∇").walls()
        (x >= 0, x <= N)
        """
        return tuple(wall.inequality() for wall in walls.natural_walls(self))

    def support(self) -> Lattice:
        """Return the lattice inside `walls`.

        >>> DifferenceOperator.parse("(4 - x1 - x2)*(Δ1 + Δ2) - x1*∇1 - x2*∇2").support()
        Simplex(2, 4)
        """
        return regions.lattice_inside(walls.natural_walls(self), self.dim)

    def text(self, ascii: bool = False) -> str:
        """Write the operator with Δ and ∇, or with ``fwd`` and ``bwd``."""
        return difference_text(self.normal_form, self.dim, "ascii" if ascii else "unicode")

    def latex(self) -> str:
        """Write the operator as LaTeX, without dollar signs."""
        return difference_text(self.normal_form, self.dim, "latex")

    def __str__(self) -> str:
        return self.text()

    def _repr_latex_(self) -> str:
        return rf"$\displaystyle {self.latex()}$"


def shift(i: int, k: int = 1) -> DifferenceOperator:
    """Return ``E_i^k``, with ``f(x) -> f(x + k e_i)``. Axes count from 0.

    >>> shift(1, -2)("x1 * x2")
    x1*x2 - 2*x1
    """
    step = (0,) * as_integer("i", i, 0, MAX_DIMENSION - 2) + (as_integer("k", k, -MAX_INTEGER),)
    return DifferenceOperator.from_pairs([(step, fmpq(1))], len(step))


def forward(i: int) -> DifferenceOperator:
    """Return ``Δ_i``, with ``f(x) -> f(x + e_i) - f(x)``.

    >>> forward(0)("x^2")
    2*x + 1
    """
    return shift(i) - 1


def backward(i: int) -> DifferenceOperator:
    """Return ``∇_i``, with ``f(x) -> f(x) - f(x - e_i)``.

    >>> backward(0)("x^2")
    2*x - 1
    """
    return 1 - shift(i, -1)


def jumps(rates: Iterable[tuple[Key, Exact]], dim: int) -> DifferenceOperator:
    """Return ``Σ rate (E^step - 1)``, from exact rates in ``x1, x2, ...``."""
    pairs = (pair for step, rate in rates for pair in ((step, rate), ((0,), -rate)))
    return DifferenceOperator.from_pairs(pairs, dim)
