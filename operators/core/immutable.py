"""The base of objects that are immutable, picklable and compared by value."""

from __future__ import annotations

from abc import abstractmethod
from typing import SupportsIndex

from operators.core.rational import RationalFunction, to_sympy
from operators.loading.exports import reduce_publicly


class Immutable:
    """An object that is its constructor's arguments.

    A subclass stores state with `_set` and returns from `_arguments` what rebuilds it.
    Equality, hashing, pickling and ``repr`` follow. `functools.cached_property` still works.
    """

    def _set(self, **state: object) -> None:
        self.__dict__.update(state)

    @abstractmethod
    def _arguments(self) -> tuple[object, ...]: ...

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError(f"{type(self).__name__} is immutable: make a new one to change {name}")

    def __delattr__(self, name: str) -> None:
        raise AttributeError(f"{type(self).__name__} is immutable: {name} cannot be deleted")

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Immutable) or type(other) is not type(self):
            return NotImplemented
        return self._arguments() == other._arguments()

    def __hash__(self) -> int:
        return hash((type(self).__name__, self._arguments()))

    def __reduce__(self) -> tuple[object, ...]:
        return type(self), self._arguments()

    def __reduce_ex__(self, protocol: SupportsIndex) -> tuple[object, ...]:
        build, arguments, *rest = reduce_publicly(self, protocol)
        return build, _portable(arguments), *rest

    def __repr__(self) -> str:
        return f"{type(self).__name__}({', '.join(map(repr, self._arguments()))})"


def _portable(value: object) -> object:
    """Put SymPy's formulas in place of ours among arguments, which constructors read alike."""
    if type(value) is tuple:
        return tuple(map(_portable, value))
    if type(value) is dict:
        return {key: _portable(item) for key, item in value.items()}
    return to_sympy(value) if isinstance(value, RationalFunction) else value
