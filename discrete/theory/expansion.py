"""The Fourier coefficients of a function, an array or a formula."""

from __future__ import annotations

from typing import Any

import numpy as np
import sympy

from discrete.family.arguments import exact_points, square_roots
from discrete.theory.kernels import Kernels
from discrete.theory.measure import aligned
from discrete.theory.moments import rounded
from discrete.theory.rules import Cubature, Sampling, values_of
from discrete.theory.series import ROUNDING, Expansion
from operators import Box, Lattice, TooLargeError
from operators.core import matrices
from operators.core.coordinates import to_numbered
from operators.core.inputs import (
    as_array,
    as_exact,
    as_exact_array,
    as_float_array,
    as_integer,
    is_symbolic,
)
from operators.core.rational import to_sympy_array
from operators.core.scaled import Scaled
from operators.limits import MAX_COORDINATES, require_size

_SETTLED = 1e-13
_MAX_SAMPLED = 20_000_000
_MOST_NODES = 600
_LEAST_NODES = 256
"""Two coarse rules can both miss a bump and agree, so the first has about this many nodes."""


def _norm(values: np.ndarray) -> float:
    floats, shift = aligned(Scaled(values))
    return float(Scaled(np.linalg.norm(floats), shift).floats())


class Expansions(Kernels):
    """The part of `Family` that expands functions."""

    def _plain(self, points: np.ndarray) -> np.ndarray:
        return points[:, 0] if self.dim == 1 else points

    def _formula_products(self, f: Any, nu: np.ndarray) -> np.ndarray:
        """Return the exact inner products of a polynomial with the ``P_ν``, by moments."""
        try:
            formula, dim = to_numbered(as_exact("f", f))
            terms = self._in_nodes(formula)
        except ValueError as error:
            raise ValueError(
                f"a formula f must be a polynomial in {', '.join(map(str, self.variables))}, "
                f"and anything else a Python function or an array: {error}"
            ) from None
        if dim > self.dim:
            raise ValueError(f"f = {formula} has {dim} variables, and {self} has {self.dim}")
        low, result = nu.sum(axis=1) <= max(map(sum, terms), default=-1), matrices.zeros(len(nu))
        result[low] = self._inner([terms], self._terms(nu[low]))[0]
        return result

    def _read_array(self, f: np.ndarray, size: int, lattice: Lattice | None) -> np.ndarray:
        """Flatten values that are a vector, or have an axis for each variable or factor."""
        shapes: list[tuple[int, ...]] = [(size,)]
        if isinstance(lattice, Box):
            shapes.append(tuple(bound + 1 for bound in lattice.l))
        if self._is_finite and lattice == self.support:
            shapes.append(tuple(factor.support.size for factor, _ in self._factors))
        if f.shape not in shapes:
            allowed = " or ".join(map(str, dict.fromkeys(shapes)))
            raise ValueError(f"f must have shape {allowed}, a value for each point, got {f.shape}")
        return f.ravel()

    def _read_rule(self, rule: Any) -> tuple[np.ndarray, Scaled]:
        if not isinstance(rule, tuple | list) or len(rule) != 2:
            raise TypeError(f"rule must be a Cubature, or its points and weights, got {rule!r}")
        points, weights = self._read_points(rule[0], False)[0], as_float_array("rule", rule[1])
        if weights.shape != (len(points),) or (weights < 0).any():
            raise ValueError("rule must have one weight for each point, and none negative")
        return points, Scaled(weights)

    def _summed_products(self, f: Any, nu: np.ndarray, lattice: Lattice) -> np.ndarray:
        """Return the exact inner products of a function or an array with the ``P_ν``."""
        x = self._exact_support(lattice)
        table = self._exact_table(nu, x)
        if callable(f):
            f = values_of(f, self._plain(to_sympy_array(exact_points(x))), exact=True)
        values = self._read_array(as_exact_array("f", f), len(x), lattice)
        return matrices.times(table, (values * self._weights(x, True))[:, None])[:, 0]

    def _exact_support(self, lattice: Lattice) -> np.ndarray:
        """Return the points of a part of the support as ints, or else as exact objects."""
        if lattice.points.dtype.kind == "f":
            raise ValueError("exact=True needs a product whose points are whole numbers")
        return lattice.points

    def _transformed(self, f: Any, sampling: Sampling, weighted: bool) -> tuple[np.ndarray, float]:
        """Return the coefficients, and the norm of f."""
        if callable(f):
            values = values_of(f, self._plain(sampling.points))
        else:
            values = as_float_array("f", f)
            values = self._read_array(values, len(sampling.points), sampling.lattice)
        if not weighted:
            values = (Scaled(values) * sampling.roots).floats()
        return sampling.apply(values[None], False)[0], _norm(values)

    def _summed_lattice(self, top: int, lattice: Lattice | None) -> Lattice:
        lattice = self._frame(top, lattice)[1]
        way_round = "give f as a polynomial, or pass lattice= or rule=family.cubature(degree)"
        require_size(lattice.size, MAX_COORDINATES // self.dim, "points to sum f over", way_round)
        return lattice

    def _settled(self, f: Any, top: int, weighted: bool) -> tuple[np.ndarray, float]:
        """Take more and more points, until the coefficients of a function no longer change."""
        if self._on_lattice:
            self._summed_lattice(top, None)
        reach = top
        if not self._on_lattice and not self._is_cut_short:
            reach = max(top, int(min(_LEAST_NODES ** (1 / self.dim), _LEAST_NODES / 4)) - 1)
        found, norm = self._transformed(f, self._sampling(top, reach), weighted)
        try:
            for _ in range(12):
                reach, before, seen = reach + (max(reach // 2, 6) | 1), found, norm
                if not self._on_lattice and reach > _MOST_NODES + 8 * top:
                    break
                sampling = self._sampling(top, reach)
                if len(sampling.points) * (1 if sampling.lattice else len(found)) > _MAX_SAMPLED:
                    break
                found, norm = self._transformed(f, sampling, weighted)
                size = norm if norm <= 1.1 * seen else _norm(found)  # a growing norm is no measure
                if np.abs(found - before).max() <= _SETTLED * size:
                    return found, norm
        except TooLargeError:
            pass
        way_round = "lattice=" if self._on_lattice else "rule=family.cubature(degree)"
        raise ValueError(
            f"the coefficients of f have not settled on points that hold degree {reach}: f is "
            f"not smooth or grows too fast; choose the points with {way_round}"
        )

    def expand(
        self,
        f: Any,
        max_degree: int | None = None,
        exact: bool = False,
        *,
        weighted: bool = False,
        lattice: Lattice | None = None,
        rule: Cubature | None = None,
    ) -> Expansion:
        """Return the expansion with ``a_ν = mean of f p_ν``, over the orthonormal ``p_ν``.

        f is a function of an array of points, a polynomial as a string or in SymPy, or an array
        of values: a vector in the order of ``support.points``, or on a box or a product an array
        such as an image. ``lattice`` is a part of the support outside which f is 0, and ``rule``
        a `Cubature` to integrate with.

        With ``weighted=True``, f is expanded in the functions ``sqrt(w) p_ν``, in which every
        point counts alike: these are the Krawtchouk or Hahn moments of an image.

        >>> from discrete import Hahn, Product
        >>> image = np.arange(12).reshape(3, 4)
        >>> expansion = Product(Hahn(0, 0, 2), Hahn(0, 0, 3)).expand(image, 1)
        >>> bool(np.allclose(expansion.values(), image))
        True
        """
        family = self._for(exact)
        if max_degree is None and not family._degrees.is_finite:
            raise ValueError(f"{self} has no highest degree: pass max_degree")
        top = family._highest(
            as_integer("max_degree", 10**15 if max_degree is None else max_degree)
        )
        if max_degree is not None and family._is_cut_short:
            family._read_reach(max_degree)
        formula = isinstance(f, str | sympy.Expr | sympy.Poly)
        if lattice is not None and rule is not None:
            raise ValueError("pass lattice or rule, not both")
        if (weighted or lattice is not None) and (rule is not None or not family._on_lattice):
            raise ValueError("weighted and lattice need a family on a lattice, and no rule")
        if formula and (weighted or lattice is not None or rule is not None):
            raise ValueError("weighted, lattice and rule need f as a function or an array")
        whole = lattice is None and rule is None and family._is_finite
        shape = None
        if not formula and not callable(f):
            f = as_array("f", f)
            shape = f.shape if whole else None
        if not formula and rule is None and (whole or lattice is not None):
            lattice = family._summed_lattice(top, lattice)
        if formula or exact:
            return Expansion(
                self, family._by_products(f, top, lattice, exact, weighted), shape=shape
            )
        if rule is not None:
            sampling = Sampling(family, top, self._read_rule(rule))
            found, norm = family._transformed(f, sampling, False)
        elif lattice is not None:
            found, norm = family._transformed(f, Sampling(family, top, lattice), weighted)
        elif callable(f):
            found, norm = family._settled(f, top, weighted)
        else:
            raise ValueError(f"{self} has no finite support: an array f needs lattice or rule")
        return Expansion(self, found, weighted, ROUNDING * norm, shape)

    def _by_products(
        self, f: Any, top: int, lattice: Lattice | None, exact: bool, weighted: bool
    ) -> np.ndarray:
        """Return the coefficients from exact inner products."""
        nu = self._listed(top)
        if isinstance(f, str | sympy.Expr | sympy.Poly):
            products = self._formula_products(f, nu)
        elif lattice is None or weighted:
            raise ValueError(
                "exact=True needs a polynomial f, or a finite support or lattice, and neither "
                "weighted nor rule"
            )
        else:
            products = self._summed_products(f, nu, lattice)
        used = products != 0
        if exact:
            result = to_sympy_array(products)
            result[used] = result[used] / square_roots(self._norms(nu[used], True))
            return result
        if any(map(is_symbolic, products)):
            raise ValueError("f holds a symbol: pass exact=True")
        result = np.zeros(len(nu))
        result[used] = (rounded(products[used]) / self._norms(nu[used], False).sqrt()).floats()
        return result
