"""The fields GF(q) and the rings Z_q, with their elements numbered from 0 to q - 1.

In GF(p^m) the number ``a_0 + a_1 p + ...`` stands for ``a_0 + a_1 α + ...``, where α is a root of
the Conway polynomial. In Z_q, and so in GF(p), a number stands for itself.
"""

from __future__ import annotations

import functools
from collections.abc import Mapping
from typing import Any

import numpy as np
from flint import fmpz, fq_default_ctx

from discrete.coding.limits import MAX_FIELD_ORDER
from operators.core.inputs import as_flag, as_integer, as_integer_array
from operators.core.types import Ints, Numbers


def is_prime_power(q: int) -> bool:
    return len(fmpz(q).factor()) == 1


def finite_field(q: int) -> fq_default_ctx:
    """Return GF(q), built on Conway's polynomial."""
    if q > MAX_FIELD_ORDER or not is_prime_power(q):
        raise ValueError(
            f"needs a field, so q must be a prime power up to {MAX_FIELD_ORDER:,}, got {q}"
        )
    ((p, m),) = fmpz(q).factor()
    return fq_default_ctx(p, m)


@functools.lru_cache(maxsize=8)
def _powers(p: int, m: int) -> np.ndarray:
    """Return the numbers of ``1, α, α², ...``: a Conway polynomial is primitive."""
    modulus = np.array([int(c) for c in fq_default_ctx(p, m).modulus().coeffs()])
    step = np.eye(m, k=1, dtype=np.int64)
    step[-1] = -modulus[:-1] % p
    digits = np.eye(1, m, dtype=np.int64)
    while len(digits) < p**m:
        digits, step = np.vstack([digits, digits @ step % p]), step @ step % p
    return digits[: p**m - 1] @ p ** np.arange(m)


class Alphabet:
    """GF(q) if q is a prime power and ``ring`` is false, and otherwise Z_q. It works on arrays."""

    def __init__(self, q: int, ring: bool = False) -> None:
        self.q = as_integer("q", q, 2, MAX_FIELD_ORDER)
        (p, m), *others = fmpz(self.q).factor()
        self.is_field = (not as_flag("ring", ring) or m == 1) and not others
        self.characteristic, self.degree = (int(p), int(m)) if self.is_field else (self.q, 1)
        if self.degree > 1:
            self.powers = _powers(self.characteristic, self.degree)
            self.logarithms = np.zeros(self.q, dtype=np.int64)
            self.logarithms[self.powers] = np.arange(self.q - 1)

    def add(self, a: np.ndarray, b: np.ndarray) -> Any:
        p = self.characteristic
        if p == 2:
            return a ^ b
        if self.degree == 1:
            return (a + b) % p
        return sum((a // p**i + b // p**i) % p * p**i for i in range(self.degree))

    def multiply(self, a: Ints, b: np.ndarray) -> np.ndarray:
        if self.degree == 1:
            return a & b if self.q == 2 else a * b % self.q
        product = self.powers[(self.logarithms[a] + self.logarithms[b]) % (self.q - 1)]
        return np.where((a == 0) | (b == 0), 0, product)

    def negative(self, a: np.ndarray) -> np.ndarray:
        return self.multiply(self.characteristic - 1, a)

    def inverse(self, a: int) -> int:
        return pow(a, -1, self.q) if self.degree == 1 else int(self.powers[-self.logarithms[a]])

    def pairing(self) -> np.ndarray:
        """Return ``Tr(a b)``, or ``a b`` in Z_q: the power of ζ that is the character a at b."""
        trace = conjugate = symbols = np.arange(self.q)
        for _ in range(self.degree - 1):
            logarithm = self.logarithms[conjugate] * self.characteristic % (self.q - 1)
            conjugate = np.where(symbols == 0, 0, self.powers[logarithm])
            trace = self.add(trace, conjugate)
        return trace[self.multiply(symbols[:, None], symbols)]


def read_rows(name: str, rows: Any, q: int) -> np.ndarray:
    """Read words of equal length: rows of symbols, or strings of digits such as ``"0110"``."""
    if hasattr(rows, "tolist") and not isinstance(rows, np.ndarray):
        rows = rows.tolist()
    if not isinstance(rows, np.ndarray) or rows.dtype.kind in "OUS":
        if isinstance(rows, str | bytes | Mapping) or not hasattr(rows, "__iter__"):
            raise TypeError(f"{name} must be a sequence of rows, got {rows!r}")
        rows = [_symbols(f"{name}[{i}]", row, q) for i, row in enumerate(rows)]
        for i, row in enumerate(rows):
            if len(row) != len(rows[0]):
                raise ValueError(
                    f"the rows of {name} differ in length: {name}[{i}] has {len(row)} symbols, "
                    f"and {name}[0] has {len(rows[0])}"
                )
    array = as_integer_array(name, rows)
    if array.ndim != 2 or not array.shape[1]:
        raise ValueError(f"{name} must have rows of one symbol or more, got shape {array.shape}")
    if len(outside := np.argwhere((array < 0) | (array >= q))):
        i, j = outside[0]
        raise ValueError(f"{name}[{i}][{j}] is {array[i, j]}, outside the alphabet 0..{q - 1}")
    return array


def _symbols(name: str, row: Numbers, q: int) -> Numbers:
    if not isinstance(row, str):
        if not hasattr(row, "__len__"):
            raise ValueError(f"{name} must be a row of symbols, got {row!r}")
        return row
    if not (row.isascii() and row.isdigit()):
        raise ValueError(f"{name} is {row!r}, outside the alphabet: a string must be digits")
    if q > 10 and len(row) > 1:
        raise ValueError(f"{name} is {row!r}, which is ambiguous for q = {q}: pass a list")
    return list(map(int, row))
