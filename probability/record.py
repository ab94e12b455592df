"""Results that hold arrays, as values."""

from __future__ import annotations

from dataclasses import fields
from typing import Any

import numpy as np

from operators.core.types import Numbers
from operators.loading.exports import reduce_publicly


class Record:
    """The base of frozen dataclasses that hold arrays: read-only, and compared by value."""

    __reduce_ex__ = reduce_publicly

    def __post_init__(self) -> None:
        for value in self._values():
            if isinstance(value, np.ndarray):
                value.flags.writeable = False

    def _values(self: Any) -> tuple[Any, ...]:
        return tuple(getattr(self, entry.name) for entry in fields(self))

    def _compared(self: Any) -> Numbers:
        return _key(tuple(getattr(self, entry.name) for entry in fields(self) if entry.compare))

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and self._compared() == other._compared()

    def __hash__(self) -> int:
        return hash(self._compared())

    def __reduce__(self) -> tuple[object, ...]:
        return type(self), self._values()


def _key(value: Numbers) -> Numbers:
    if isinstance(value, np.ndarray):
        return value.shape, value.tobytes()
    return tuple(map(_key, value)) if isinstance(value, tuple) else value
