"""The operator that moves one unit at a time between types."""

from collections.abc import Callable

from operators import DifferenceOperator
from operators.core.coordinates import coordinates
from operators.core.rational import Exact, total_of


def exchange(
    d: int, N: Exact, gain: Callable[[int, Exact], Exact], first: int
) -> DifferenceOperator:
    """Return the operator in which type j becomes type i at the rate ``x_j gain(i, x_i)``.

    There are d + 1 types, the last with ``N - |x|`` units. Only those from ``first`` on move.
    """
    x = [*coordinates(d), N - sum(coordinates(d))]
    types = range(first, d + 1)
    gains = {i: gain(i, x[i]) for i in types}
    moves = [
        (tuple((k == i) - (k == j) for k in range(d)), x[j] * gains[i])
        for i in types
        for j in types
        if i != j
    ]
    stay = total_of(x[i] * gains[i] for i in types) - sum(x[first:]) * sum(gains.values())
    return DifferenceOperator.from_pairs([*moves, ((0,), stay)], d)
