"""Read-only lists and dicts of exact numbers, which know what their entries rule out."""

from __future__ import annotations

from collections.abc import Iterable
from fractions import Fraction
from typing import Any, NoReturn

from flint import acb

from discrete.coding.rationals import source
from operators.core.types import Numbers

NO_CODE = "no such code"
NO_LINEAR_CODE = "no such linear code"


def _refuse(result: object, *arguments: object, **options: object) -> NoReturn:
    raise TypeError(f"{type(result).__name__} is read-only: change its .copy()")


class _Result:
    """``proves`` is None, ``"no such code"`` or ``"no such linear code"``. ``reason`` says why."""

    proves: str | None = None
    reason: str | None = None

    def __init__(
        self, entries: Numbers = (), proves: str | None = None, reason: str | None = None
    ) -> None:
        super().__init__(entries)  # type: ignore[call-arg]
        self.__dict__.update(proves=proves, reason=reason)

    __setitem__ = __delitem__ = __setattr__ = __delattr__ = clear = pop = _refuse

    def __reduce__(self) -> tuple[object, ...]:
        return type(self), (self.copy(), self.proves, self.reason)  # type: ignore[attr-defined]

    def _remark(self) -> str:
        return f"  # {self.proves}: {self.reason}" if self.proves else ""


class Distribution(_Result, list):
    """A read-only list that prints numbers of any length, and says what it ``proves``."""

    __iadd__ = __imul__ = append = extend = insert = remove = reverse = sort = _refuse

    def __eq__(self, other: object) -> bool:
        return list.__eq__(self, list(other) if isinstance(other, tuple) else other)

    def __ne__(self, other: object) -> bool:
        return list.__ne__(self, list(other) if isinstance(other, tuple) else other)

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(tuple(self))

    def __repr__(self) -> str:
        return f"[{', '.join(map(source, self))}]{self._remark()}"


class Enumerator(_Result, dict):
    """A read-only dict of the nonzero counts, which says what it ``proves``."""

    __ior__ = popitem = setdefault = update = _refuse

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(frozenset(self.items()))

    def __repr__(self) -> str:
        pairs = (f"{key}: {source(value)}" for key, value in self.items())
        return f"{{{', '.join(pairs)}}}{self._remark()}"


def obstruction(
    code: Iterable[tuple[Any, Any]], dual: Iterable[tuple[Any, Any]], linear: bool = True
) -> tuple[str | None, str | None]:
    """Return what the labelled entries of a distribution and its transform prove, and why.

    An irrational entry comes as a ball. With ``linear=False`` fractions prove nothing.
    """
    named = [("the dual's entry", *pair) for pair in dual] + [("entry", *pair) for pair in code]
    for whose, label, value in named:
        if isinstance(value, acb):
            if not value.imag.contains(0):
                return NO_CODE, f"{whose} {label} is not real"
            value = value.real
        if value < 0:
            return NO_CODE, f"{whose} {label} is negative"
    for whose, label, value in named if linear else ():
        if isinstance(value, acb) or (isinstance(value, Fraction) and value.denominator != 1):
            return NO_LINEAR_CODE, f"{whose} {label} is not a whole number"
    return None, None
