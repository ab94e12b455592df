"""``D f = λ f`` at the points of a finite lattice."""

from __future__ import annotations

import inspect
from collections import Counter
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from flint import fmpq

from operators.algebra.difference import DifferenceOperator
from operators.analysis.identities import is_zero, witness
from operators.checking.verdict import Verdict, named_values
from operators.core.inputs import (
    approximate,
    as_array,
    as_exact_array,
    as_float_array,
    as_integer_array,
    is_symbolic,
    to_float,
)
from operators.core.rational import Exact, to_sympy
from operators.core.types import Numbers, Parameter
from operators.lattices import Lattice, PointSet, point_text
from operators.lattices.sampling import sample_exactly
from operators.limits import MAX_CHECKED_CALLS, require_size
from operators.loading.lazy import sympy

if TYPE_CHECKING:
    from operators.lattices.assembly import Stencil


_UNDERFLOW = 1e-290
"""Values below this may have lost digits, or be zeros that stand for something smaller.

They are not tested, unless the whole table is nearly that small.
"""


def _call(f: Callable[..., object], lattice: Lattice) -> list[object]:
    """Call ``f(x)`` with an int if d = 1, and else with a tuple unless it needs d arguments."""
    require_size(lattice.size, MAX_CHECKED_CALLS, "calls of f", "pass an array of its values")
    try:
        inspect.signature(f).bind(None)
        spread = lattice.dim == 1
    except TypeError:
        spread = True
    except ValueError:  # a built-in function without a signature
        spread = lattice.dim == 1
    return [f(*point) if spread else f(point) for point in lattice]


def read_values(
    name: str, given: Numbers | Callable[..., Parameter], lattice: Any
) -> tuple[np.ndarray, Lattice]:
    """Read a mapping, a callable or an array as one value for each point of a lattice."""
    if isinstance(given, Mapping):
        if not given:
            raise ValueError(f"{name} must have at least one value")
        keys = as_integer_array(f"the points of {name}", list(given)).reshape(len(given), -1)
        listed, values = PointSet(keys), list(given.values())
        if len(listed) < len(keys):
            raise ValueError(f"{name} gives a point twice")
        lattice = listed if lattice is None else lattice
        if lattice.dim != listed.dim:
            raise ValueError(f"{name} has points of dimension {listed.dim}, unlike {lattice}")
        if ((places := listed.locate(lattice.points)) < 0).any():
            raise ValueError(
                f"{name} has no value at {point_text(lattice.points[places.argmin()])}"
            )
        given = [values[k] for k in np.argsort(listed.locate(keys))[places]]
    elif callable(given):
        given = _call(given, lattice)
    array = as_array(name, given)
    if array.shape not in ((len(lattice),), (len(lattice), 1)):
        raise ValueError(
            f"{name} must have shape ({len(lattice)},), one value for each point of {lattice}, "
            f"got {array.shape}"
        )
    return array.ravel(), lattice


def has_floats(values: np.ndarray) -> bool:
    """Say whether some of the values were rounded to floats."""
    rounded = float | np.floating | sympy.Float
    objects = values.flat if values.dtype == object else ()
    return values.dtype.kind == "f" or any(isinstance(value, rounded) for value in objects)


def _closed_rows(
    operator: DifferenceOperator, lattice: Lattice, exact: bool
) -> tuple[Stencil, np.ndarray]:
    """Return the stencil, and the rows whose jumps all stay inside the lattice."""
    stencil, closed = operator.stencil(lattice, "absorb", exact), np.ones(len(lattice), dtype=bool)
    for step, rate in operator.embed(lattice.dim).raw_terms.items():
        outside = np.flatnonzero(lattice.locate(lattice.points + np.array(step)) < 0)
        closed[outside[sample_exactly(rate, lattice.points[outside]) != 0]] = False
    return stencil, np.flatnonzero(closed)


def check_table(
    operator: DifferenceOperator, values: np.ndarray, lattice: Lattice, given: Exact, tolerance: Any
) -> Verdict:
    """Test every point whose jumps stay inside the lattice. ``given`` may be None."""
    exact = tolerance is None
    f = as_exact_array("f", values) if exact else as_float_array("f", values)
    if not (f != 0).any():
        raise ValueError("f must not be 0: it solves every equation and is no eigenfunction")
    stencil, rows = _closed_rows(operator, lattice, exact)
    if (given is None and not (f[rows] != 0).any()) or len(rows) < min(1 + (given is None), len(f)):
        raise ValueError(
            f"f has too few values to test: the jumps from only {len(rows)} of its {len(f)} points "
            "stay among them"
        )
    coverage = f"at all {len(f):,} points"
    if len(rows) < len(f):
        coverage = f"at the {len(rows):,} of {len(f):,} points whose jumps stay in the table"
    decide = _exactly if exact else _in_floats
    terms = stencil.values[:, rows], f[stencil.columns[:, rows]], f[rows]
    eigenvalue, residual, bad = decide(*terms, given, tolerance)
    point = None if bad is None else tuple(lattice.points[rows[int(bad)]].tolist())
    coverage = coverage if point is None else f"on a table of {len(f):,} values"
    coverage += ", in exact arithmetic" if exact else f", with tolerance {tolerance:g}"
    found = witness(residual) if exact and point is not None else None
    return Verdict(point is None, eigenvalue, residual, point, coverage, "", named_values(found))


def _exactly(
    rates: np.ndarray, reached: np.ndarray, f: np.ndarray, value: Exact, _: None
) -> tuple[int | sympy.Expr | None, int | sympy.Expr | None, int | sympy.Expr | None]:
    """Without an eigenvalue take the commonest ratio, so that a lone wrong value is the fault."""
    applied = (rates * reached).sum(axis=0)
    if value is None:
        value = Counter(applied[f != 0] / f[f != 0]).most_common(1)[0][0]
    residuals = applied - f * value
    bad = next((k for k, residual in enumerate(residuals) if not is_zero(residual)), None)
    residual = fmpq(0) if bad is None else residuals[bad]
    return to_sympy(value, factored=True), to_sympy(residual, factored=True), bad


def _in_floats(
    rates: np.ndarray, reached: np.ndarray, f: np.ndarray, given: Exact, tolerance: float
) -> tuple[float | None, ...]:
    """Measure each residual against the terms of its own equation, however small they are."""
    if given is not None and is_symbolic(given):
        raise ValueError(f"eigenvalue = {given} is a symbol, but f holds floats")
    reached = np.where(rates != 0, reached, 0)
    unit = np.maximum(np.abs(reached).max(axis=0), np.abs(f))
    floor = min(_UNDERFLOW, float(unit.max()) * 1e-30)
    tested, unit = unit > floor, np.where(unit > floor, unit, 1)
    terms, f = rates * (reached / unit), f / unit
    applied, size = terms.sum(axis=0), np.abs(terms).sum(axis=0)
    if given is None:
        clear = np.abs(f) >= np.abs(f).max() * 1e-3
        value = float(np.median(applied[clear] / f[clear])) + 0.0
    elif not np.isfinite(value := to_float(approximate(given))):
        raise ValueError("eigenvalue is past the range of float64, but f holds floats")
    residuals, size = applied - value * f, size + np.abs(value * f)
    errors = np.where(tested, np.abs(residuals) / np.where(size > 0, size, 1), 0)
    worst = int(errors.argmax())
    if errors[worst] <= tolerance:
        return value, 0.0, None
    return value, float(residuals[worst]) * float(unit[worst]), worst
