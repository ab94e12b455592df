"""The classical relations of the six families in one variable.

Each is the series ``P_n(x) = Σ_k (-n)_k (n + ρ)_k (-x)_k (x + τ)_k z^k / (k! ∏ (b)_k)``. One
difference gives the same series with ``b + 1``, ``ρ + 2`` and ``τ + 1``, which is where the shift
relations and the Rodrigues formula come from. The generating functions are those of Koekoek, Lesky
and Swarttouw, Hypergeometric Orthogonal Polynomials and Their q-Analogues, chapter 9.
"""

from __future__ import annotations

import math
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

from flint import fmpq

from discrete.families import Charlier, DualHahn, Hahn, Krawtchouk, Meixner, Racah
from discrete.family.facade import Family
from discrete.limits import (
    MAX_RELATION_EXPONENT,
    MAX_RELATION_ORDER,
    MAX_RELATION_SYMBOLIC_ORDER,
    MAX_RELATION_TERMS,
)
from discrete.stages import Term, factorial, product, rising
from operators import DifferenceOperator, backward, forward, shift
from operators.core.coordinates import coordinates, translate
from operators.core.immutable import Immutable
from operators.core.inputs import as_exact, as_integer, is_symbolic, is_whole
from operators.core.rational import Exact, symbols_in, to_sympy
from operators.core.types import Parameter
from operators.limits import require_size
from operators.loading.lazy import sympy

if TYPE_CHECKING:
    from discrete.stages.series import Stage

KINDS = (Charlier, Meixner, Krawtchouk, Hahn, DualHahn, Racah)

_STEPS = {
    Charlier: (0,),
    Meixner: (1, 0),
    Krawtchouk: (0, -1),
    Hahn: (1, 1, -1),
    DualHahn: (1, 0, -1),
    Racah: (1, 1, 1, 0),
}
"""What one difference adds to each parameter."""


class Series(NamedTuple):
    """The hypergeometric series ``F(upper; lower; scale · t)``."""

    upper: tuple[Exact, ...]
    lower: tuple[Exact, ...]
    scale: Exact

    def coefficient(self, k: int) -> Exact:
        """Return the coefficient of ``t^k``. The series ends with its first zero."""
        top = math.prod((rising(a, k).value() for a in self.upper), start=fmpq(1))
        bottom = factorial(k) * product(rising(b, k) for b in self.lower)
        return top if top == 0 else top * self.scale**k / bottom.value()

    def formula(self, t: sympy.Expr) -> sympy.Expr:
        upper, lower = list(map(to_sympy, self.upper)), list(map(to_sympy, self.lower))
        argument = to_sympy(self.scale + fmpq(0), factored=True) * t
        if not lower:
            if upper and upper[0].is_number and argument.is_number:
                require_size(
                    abs(upper[0]), MAX_RELATION_EXPONENT, "an exponent", "leave t a symbol"
                )
            return (1 - argument) ** -upper[0] if upper else sympy.exp(argument)
        if ends := [-int(a) for a in self.upper if is_whole(a) and a <= 0]:
            require_size(min(ends), MAX_RELATION_TERMS, "terms of a series", "leave x a symbol")
            return sympy.Add(*(to_sympy(self.coefficient(k)) * t**k for k in range(min(ends) + 1)))
        return sympy.hyper(upper, lower, argument)


class Relations(Immutable):
    """The shift relations, Rodrigues formula, generating function and duality of a family.

    ``family`` is one of the six in one variable. Write ``P_n`` for its polynomials, w for its
    weight, and ``P'_n`` for the polynomials of ``shifted()``. `verify` checks every relation.

    >>> relations = Relations(Meixner("beta", "c"))
    >>> relations.shifted()
    Meixner('beta + 1', 'c')
    >>> print(relations.forward)
    beta*c/(c - 1)*Δ
    >>> relations.generating_function()
    (1 - t)**(-beta - x)*(1 - t/c)**x
    """

    family: Any
    _kind: Any

    def __init__(self, family: Family) -> None:
        kind = next((kind for kind in KINDS if isinstance(family, kind)), None)
        if kind is None:
            names = ", ".join(kind.__name__ for kind in KINDS)
            raise TypeError(f"family must be one of {names}, got {family!r}")
        self._set(family=family, _kind=kind)

    def _arguments(self) -> tuple[object, ...]:
        return (self.family,)

    def _order(self, name: str, n: Parameter) -> int:
        N = getattr(self.family, "N", None)
        return as_integer(name, n, 0, N) if isinstance(N, int) else as_integer(name, n)

    def shifted(self, k: int = 1) -> Family:
        """Return the family that k differences lead to. On a finite support k is at most N."""
        k = self._order("k", k)
        pairs = zip(self.family.exact_parameters, _STEPS[self._kind], strict=True)
        return self._kind(*(value + k * step for value, step in pairs))

    @cached_property
    def _stage(self) -> Stage:
        """The stage, with τ nudged where the coefficients would be 0/0 at a lattice point."""
        return self.family.sole_stage()

    @cached_property
    def _slope(self) -> Exact:
        """``Δ P_n`` over ``-λ_n P'_{n-1}``."""
        if getattr(self.family, "N", None) == 0:
            raise ValueError(f"{self.family!r} has N = 0, so it has no shift relations")
        stage, (x,) = self._stage, coordinates(1)
        gap = 1 if stage.tau is None else 2 * x + stage.tau + 1
        return stage.z * gap / math.prod(stage.lower)

    @cached_property
    def forward(self) -> DifferenceOperator:
        """The operator F with ``F P_n = -λ_n P'_{n-1}``, where ``λ_n = family.eigenvalue(n)``."""
        return (1 / self._slope) * forward(0)

    @cached_property
    def backward(self) -> DifferenceOperator:
        """The operator B with ``B P'_{n-1} = P_n``. The family's operator is ``-B * F``."""
        (birth, death), (x,) = self._stage.rates, coordinates(1)
        return death(x) * translate(self._slope, (-1,)) * shift(0, -1) - birth(x) * self._slope

    def weight_ratio(self, n: int, x: Exact) -> Exact:
        """Return the weight of ``shifted(n)`` over the family's own."""
        shifted: Any = self.shifted(n)
        return shifted.stages.weight([x]).over(self.family.stages.weight([x]))

    def rodrigues(self, n: int) -> DifferenceOperator:
        """Return the operator R with ``w P_n = R w_n``, where ``w_n`` is ``shifted(n).weight``.

        It is a constant times ``∇^n``. On a quadratic lattice, step k of n is
        ``∇ (τ + k) / (2x + τ + k)``. A term counts only where its ``w_n`` is not 0: elsewhere its
        coefficient may have a pole.

        >>> print(Relations(Krawtchouk("1/3", 5)).rodrigues(1))
        2/3*∇
        """
        n, tau, (x,) = self._order("n", n), self._stage.tau, coordinates(1)
        limit = MAX_RELATION_SYMBOLIC_ORDER if self.family.symbols else MAX_RELATION_ORDER
        require_size(n, limit, "the order of a Rodrigues formula", "take a lower degree")
        operator = shift(0, 0) / self.weight_ratio(n, fmpq(0))
        for k in range(n, 0, -1):
            scale = fmpq(1) if tau is None else (tau + k) / (2 * x + tau + k)
            operator = backward(0) * (scale * operator)
        return operator

    def generating_series(self, x: Exact, n: Exact) -> tuple[Series, Series, Term]:
        """Return two series, and the ``c_n`` for which their product is ``Σ c_n P_n(x) t^n``."""
        given, one = [value + fmpq(0) for value in self.family.exact_parameters], fmpq(1)
        if self._kind is Charlier:
            return Series((), (), one), Series((-x,), (), 1 / given[0]), Term()
        if self._kind is Meixner:
            beta, c = given
            return Series((-x,), (), 1 / c), Series((x + beta,), (), one), rising(beta, n)
        if self._kind is Krawtchouk:
            p, N = given
            falling = rising(N - n + 1, n)
            return Series((-x,), (), 1 / p - 1), Series((x - N,), (), -one), falling
        if self._kind is Hahn:
            alpha, beta, N = given
            first, second = Series((-x,), (alpha + 1,), -one), Series((x - N,), (beta + 1,), one)
            return first, second, rising(-N, n) / rising(beta + 1, n)
        if self._kind is DualHahn:
            gamma, delta, N = given
            first = Series((-x, -x - delta), (gamma + 1,), one)
            return first, Series((x - N,), (), one), rising(-N, n)
        stage = self.family.stages.stage(0, [0], [0])
        (b1, b2, b3), below = stage.lower, stage.rho + 1 - stage.lower[0]
        first = Series((-x, b1 - stage.tau - x), (b1,), one)
        second = Series((x + b2, x + b3), (below,), one)
        return first, second, rising(b2, n) * rising(b3, n) / rising(below, n)

    def generating_function(self, x: Parameter = "x", t: Parameter = "t") -> sympy.Expr:
        """Return ``Σ_n generating_coefficient(n) P_n(x) t^n``, for x a symbol or in the support."""
        point, variable = as_exact("x", x), as_exact("t", t)
        if not is_symbolic(point):
            self._order("x", point)
        taken = set(map(str, self.family.symbols | symbols_in(point)))
        if clash := taken & set(map(str, symbols_in(variable))):
            raise ValueError(f"{clash.pop()} is in x or in {self.family!r}: pass another t")
        first, second, _ = self.generating_series(point, fmpq(0))
        value = first.formula(to_sympy(variable)) * second.formula(to_sympy(variable))
        if value.has(sympy.zoo, sympy.nan):
            raise ValueError(f"the generating function has a pole at t = {variable}")
        return value

    def generating_coefficient(self, n: Parameter = "n") -> sympy.Expr:
        """Return the factor of ``P_n(x) t^n`` in `generating_function`. n may be a symbol.

        >>> Relations(Krawtchouk("p", 5)).generating_coefficient(2)
        10
        """
        degree = as_exact("n", n)
        if not is_symbolic(degree):
            self._order("n", degree)
        term = self.generating_series(fmpq(0), degree)[2] / factorial(degree)
        return to_sympy(term.value(), factored=True)

    @cached_property
    def dual(self) -> Family:
        """The family Q with ``P_n(x) = Q_x(n)``: degree and point change places.

        >>> Relations(Hahn(1, 2, 5)).dual
        DualHahn(1, 2, 5)
        """
        given = self.family.exact_parameters
        if self._kind is Racah:
            return Racah(*given[2:], *given[:2])
        return {Hahn: DualHahn, DualHahn: Hahn}.get(self._kind, self._kind)(*given)
