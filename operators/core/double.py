"""Arrays of double-double numbers: about 31 digits at the speed of a few NumPy operations.

The error-free sum is Knuth's and the error-free product is Dekker's. A value that leaves the
range 1e-250..1e250 on the way in becomes NaN, which callers take as "use another method".
"""

from __future__ import annotations

from typing import Any

import numpy as np
from flint import fmpq

from operators.core.inputs import from_float, to_float

_SPLIT = 2.0**27 + 1


def _two_sum(a: Any, b: Any) -> tuple[Any, Any]:
    total = a + b
    part = total - a
    return total, (a - (total - part)) + (b - part)


def _halves(a: Any) -> tuple[Any, Any]:
    wide = _SPLIT * a
    top = wide - (wide - a)
    return top, a - top


def _two_product(a: Any, b: Any) -> tuple[Any, Any]:
    product = a * b
    (a1, a2), (b1, b2) = _halves(a), _halves(b)
    return product, ((a1 * b1 - product) + a1 * b2 + a2 * b1) + a2 * b2


def _normalised(hi: Any, lo: Any) -> Double:
    total = hi + lo
    return Double(total, lo - (total - hi))


class Double:
    """The sum ``hi + lo`` of two float arrays. It mixes with ints, floats and ``fmpq``.

    ``whole`` marks integers below 2^53, whose sums need no correction.
    """

    __slots__ = ("hi", "lo", "whole")
    __array_ufunc__ = None

    def __init__(self, hi: Any, lo: Any = 0.0, whole: bool = False) -> None:
        self.hi, self.lo, self.whole = hi, lo, whole

    @staticmethod
    def of(value: Any) -> Double:
        """Convert a rational, a float or an array of ints or floats."""
        if isinstance(value, Double):
            return value
        if isinstance(value, np.ndarray | np.generic):
            return Double(value.astype(np.float64), whole=value.dtype.kind in "iu")
        if isinstance(value, float):
            return Double(np.float64(value))
        value = fmpq(value)
        hi = to_float(value)
        if value.q == 1 and abs(hi) < 2.0**51:
            return Double(np.float64(hi), whole=True)
        if not 1e-250 < abs(hi) < 1e250:
            return Double(np.float64(np.nan))
        return Double(np.float64(hi), to_float(value - from_float(hi)))

    def __add__(self, other: Any) -> Double:
        other = Double.of(other)
        if self.whole and other.whole:
            return Double(self.hi + other.hi, whole=True)
        hi, lo = _two_sum(self.hi, other.hi)
        return _normalised(hi, lo + (self.lo + other.lo))

    def __mul__(self, other: Any) -> Double:
        other = Double.of(other)
        if self.whole and other.whole:
            product = self.hi * other.hi
            if np.abs(product).max(initial=0) < 2.0**51:
                return Double(product, whole=True)
        hi, lo = _two_product(self.hi, other.hi)
        return _normalised(hi, lo + (self.hi * other.lo + self.lo * other.hi))

    __radd__ = __add__
    __rmul__ = __mul__

    def __neg__(self) -> Double:
        return Double(-self.hi, -self.lo, self.whole)

    def __sub__(self, other: Any) -> Double:
        return self + -Double.of(other)

    def __rsub__(self, other: Any) -> Double:
        return -self + other

    def __truediv__(self, other: Any) -> Double:
        other = Double.of(other)
        first = self.hi / other.hi
        return _normalised(first, (self - other * Double(first)).hi / other.hi)

    def __rtruediv__(self, other: Any) -> Double:
        return Double.of(other) / self

    def __getitem__(self, index: Any) -> Double:
        """Select entries. A scalar stands for every entry and is returned as it is."""
        hi, lo = (part[index] if np.ndim(part) else part for part in (self.hi, self.lo))
        return Double(hi, lo, self.whole)

    def where(self, condition: Any, other: Any) -> Double:
        """Keep the entries where ``condition`` holds and take ``other`` elsewhere."""
        other = Double.of(other)
        hi = np.where(condition, self.hi, other.hi)
        if self.whole and other.whole:
            return Double(hi, whole=True)
        return Double(hi, np.where(condition, self.lo, other.lo))

    def ldexp(self, exponent: Any) -> Double:
        """Multiply by ``2**exponent``, exactly."""
        return Double(np.ldexp(self.hi, exponent), np.ldexp(self.lo, exponent))

    def ceil(self) -> np.ndarray:
        """Round up, for values below 2^53."""
        top = np.ceil(self.hi)
        return top + ((top == self.hi) & (self.lo > 0))
