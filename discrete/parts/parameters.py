"""Reading a family's parameters, with errors that name the parameter, its value and its range."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any, TypeAlias

import numpy as np
from flint import fmpq

from operators.core.inputs import (
    as_exact,
    as_integer,
    as_list,
    is_symbolic,
    is_whole,
    numerical,
    source_text,
    variable_axis,
)
from operators.core.rational import Exact, Scalar, symbols_in, to_sympy
from operators.core.types import Numbers, Parameter
from operators.limits import MAX_DIMENSION, require_size
from operators.loading.lazy import is_sympy

_ROUNDING = fmpq(1, 10**14)
_SINGLE_ROUNDING = fmpq(1, 10**6)


Stored: TypeAlias = "Scalar | tuple[Stored, ...]"
"""A parameter as a family keeps it: a size, an exact value, a vector or a matrix."""


def number(name: str, value: Parameter) -> Exact:
    """Read a parameter, which may be a symbol but not one of the variables."""
    exact = as_exact(name, value)
    for symbol in (s for atom in symbols_in(exact) for s in atom.free_symbols):
        if variable_axis(symbol) is not None:
            raise ValueError(f"{name} = {exact} holds {symbol}, which names a variable")
    return exact


def holds(test: Callable[..., object], *values: Scalar) -> bool:
    """Apply a test to numbers. With a symbol among them it passes: the range is the caller's."""
    return any(map(is_symbolic, values)) or bool(test(*map(numerical, values)))


def above(name: str, value: Parameter, low: int | fmpq = 0) -> Exact:
    """Read a parameter that must be greater than ``low``."""
    exact = number(name, value)
    if not holds(lambda v: v > low, exact):
        raise ValueError(f"{name} must be greater than {low}, got {exact}")
    return exact


def fraction(name: str, value: Parameter) -> Exact:
    """Read a parameter that must lie strictly between 0 and 1."""
    exact = number(name, value)
    if not holds(lambda v: 0 < v < 1, exact):
        raise ValueError(f"{name} must lie strictly between 0 and 1, got {exact}")
    return exact


def size(name: str, value: Parameter) -> Scalar:
    """Read a whole number as an int, or a symbol that stands for one."""
    exact = number(name, value)
    return exact if is_symbolic(exact) else as_integer(name, exact)


def vector(
    name: str, values: Numbers, read: Callable[[str, object], object] = number, least: int = 1
) -> tuple[Any, ...]:
    """Read a sequence of at least ``least`` parameters, each with ``read``."""
    items = as_list(name, values)
    require_size(len(items), MAX_DIMENSION - 1, f"entries of {name}", "use fewer variables")
    if len(items) < least:
        raise ValueError(f"{name} must have at least {least} entries, got {len(items)}")
    return tuple(read(f"{name}[{i}]", item) for i, item in enumerate(items))


def probabilities(name: str, values: object) -> tuple[Exact, ...]:
    """Read d probabilities, or all d + 1 if they sum to 1 within rounding. Return the first d."""
    items = as_list(name, values)
    p = vector(name, items, fraction)
    total = sum(p)
    single = any(isinstance(item, np.float32 | np.float16) for item in items)
    rounded = any(
        isinstance(item, float)
        or is_sympy(item, "Float")
        or (isinstance(item, str) and "." in item)
        for item in items
    )
    slack = _SINGLE_ROUNDING if single else _ROUNDING if rounded else 0
    if len(p) > 1 and not is_symbolic(total) and abs(numerical(total) - 1) <= slack:
        return tuple(entry / total for entry in p[:-1])
    if not holds(lambda t: t < 1, total):
        raise ValueError(
            f"{name} must sum to less than 1, or to 1 with all d + 1 types given, got sum {total}"
        )
    return p


def one_side(names: str, values: tuple[Exact, ...], N: Scalar) -> None:
    """Require that all the values are above -1, or that all are below -N."""
    known = [numerical(value) for value in values if not is_symbolic(value)]
    if not all(v > -1 for v in known) and not all(holds(lambda s: s < 0, v + N) for v in known):
        shown = ", ".join(map(str, values))
        raise ValueError(f"{names} must all be above -1, or all below -N = {-N}, got {shown}")


def one_sign(name: str, sigma: tuple[Exact, ...], N: Scalar) -> None:
    """Require that ``∏ (σ_i + 1)_x_i`` has one sign where it is not 0 and the x_i sum to N."""
    shown = ", ".join(map(str, sigma))
    known = [numerical(s) for s in sigma if not is_symbolic(s)]
    bounded = [s for s in sigma if is_whole(s) and s < 0]
    alternating = all(s in bounded or holds(lambda v: v < 0, s + N) for s in known)
    one_point = N == 0 or sum(s != -1 for s in sigma) < 2
    if not (alternating or all(s >= -1 for s in known) or one_point):
        raise ValueError(
            f"the entries of {name} must all be -1 or more, or each be a negative integer or "
            f"below -N = {-N}, so that the weight has one sign, got {shown}"
        )
    room = sum(-s - 1 for s in bounded)
    if len(bounded) == len(sigma) and not holds(lambda spare: spare >= 0, room - N):
        raise ValueError(f"N must be at most {room}, all that {name} = {shown} holds, got {N}")


def matrix(name: str, values: Any) -> tuple[tuple[Exact, ...], ...]:
    """Read rows of equal length. In a string, semicolons part the rows. A vector is one row."""
    if isinstance(values, str):
        values = values.strip().removesuffix(";").split(";")
    elif hasattr(values, "toarray"):
        require_size(max(values.shape), MAX_DIMENSION, f"rows of {name}", "use fewer variables")
        values = values.toarray()
    elif isinstance(values, np.matrix) or is_sympy(values, "MatrixBase"):
        values = values.tolist()
    items = as_list(name, values)
    if all(not isinstance(v, str) and np.ndim(np.array(v, dtype=object)) == 0 for v in items) or (
        all(np.isscalar(v) and "," not in str(v) for v in items)
    ):
        items = [items]
    rows = vector(name, items, vector)
    if len(lengths := sorted({len(row) for row in rows})) > 1:
        raise ValueError(f"the rows of {name} must have one length, got the lengths {lengths}")
    return rows


def leaves(value: Stored) -> Iterator[Scalar]:
    """Yield the scalars of nested tuples."""
    if isinstance(value, tuple):
        for item in value:
            yield from leaves(item)
    else:
        yield value


def mapped(change: Callable[[Any], Any], value: Numbers) -> Any:
    """Change the scalars of nested tuples."""
    return tuple(mapped(change, v) for v in value) if isinstance(value, tuple) else change(value)


def public(value: Any) -> Any:
    """Return a stored parameter as users see it: a size as an int, the rest in SymPy."""
    return mapped(lambda v: v if isinstance(v, int) else to_sympy(v), value)


def written(value: Any) -> str:
    """Return Python source for a stored parameter."""
    if isinstance(value, tuple):
        return f"[{', '.join(map(written, value))}]"
    return str(value) if is_whole(value) else source_text(value)
