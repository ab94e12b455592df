"""Finding a lattice point at which some rational functions are neither zero nor infinite."""

from collections.abc import Callable, Iterator, Sequence
from itertools import count, islice

from flint import fmpq

from operators.core.coordinates import numbered
from operators.core.rational import Exact, denominator_of, substitute


def _with_total(dim: int, total: int) -> Iterator[tuple[int, ...]]:
    for axis in range(dim - 1, -1, -1) if total else ():
        for first in range(1, total + 1) if axis < dim - 1 else [total]:
            for rest in _with_total(dim - axis - 1, total - first):
                yield (*(0,) * axis, first, *rest)
    if not total:
        yield (0,) * dim


def near_origin(dim: int, most: int) -> Iterator[tuple[int, ...]]:
    """Yield this many points of the orthant, by their total and then lexicographically."""
    return islice((point for total in count() for point in _with_total(dim, total)), most)


def at(value: Exact, point: Sequence[int]) -> Exact:
    """Evaluate at a point. A pole raises `ZeroDivisionError`."""
    return substitute(value, dict(zip(numbered(len(point)), map(fmpq, point), strict=True)))


def nonzero_point(
    values: Sequence[Exact], dim: int, preferred: Callable[[tuple[int, ...]], bool] | None = None
) -> tuple[int, ...]:
    """Return a small point of the orthant where no numerator or denominator vanishes.

    No value may be zero. Then there is such a point, for each coordinate in turn has only
    finitely many bad choices.
    """
    parts = [part for v in values for part in (denominator_of(v), v * denominator_of(v))]
    near = list(near_origin(dim, 100))
    for point in sorted(near, key=preferred, reverse=True) if preferred else near:
        if all(at(part, point) != 0 for part in parts):
            return point
    chosen = []
    for symbol in numbered(dim):
        trials = ((k, [substitute(part, {symbol: fmpq(k)}) for part in parts]) for k in count())
        k, parts = next(trial for trial in trials if all(part != 0 for part in trial[1]))
        chosen.append(k)
    return tuple(chosen)
