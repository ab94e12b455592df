"""The recurrences of a family in its degrees."""

from typing import Protocol, runtime_checkable

from discrete.family.facade import Family, require_family
from discrete.family.product import Product, factors_of
from operators import DifferenceOperator


@runtime_checkable
class HasDegreeOperators(Protocol):
    def degree_operator(self, j: int) -> DifferenceOperator:
        """Return the operator in ν that multiplies by variable j."""


def recurrence_operators(family: Family) -> tuple[DifferenceOperator, ...]:
    """Return the d commuting operators with ``Σ_s c_s(ν) P_{ν+s}(x) = y_j(x) P_ν(x)``.

    They act on the degree, so their variables ``x1, x2, ...`` stand for ``ν_1, ν_2, ...``. The
    ``y_j`` are ``family.variables``. On the support, a term whose ``ν + s`` is no degree
    of a finite family is left out, as ``matrix(..., boundary="absorb")`` does.

    >>> from discrete import Charlier
    >>> (L,) = recurrence_operators(Charlier("a"))
    >>> dict(L.terms)
    {(-1,): -x, (0,): a + x, (1,): -a}
    """
    require_family("family", family)
    if isinstance(family, Product):
        return tuple(
            operator.embed(family.dim, axes.start)
            for factor, axes in factors_of(family)
            for operator in recurrence_operators(factor)
        )
    if not isinstance(family, HasDegreeOperators):
        raise TypeError(
            f"a {type(family).__name__} has no recurrence in closed form: use its three_term"
        )
    return tuple(family.degree_operator(j) for j in range(family.dim))
