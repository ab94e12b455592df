"""What `identify` reads from an operator: its jumps, and the planes of their zeros and poles."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from flint import fmpq

from operators import DifferenceOperator
from operators.analysis.degrees import degree_of, factors, growth
from operators.core.coordinates import Key, axes_in, coordinates, numbered
from operators.core.rational import Exact, Scalar, coefficients, rational_of, substitute, total_of


def dot(a: Sequence[Scalar], b: Sequence[Scalar]) -> Exact:
    return total_of(i * k for i, k in zip(a, b, strict=True) if i != 0)


def negated(normal: Key) -> Key:
    return tuple(-a for a in normal)


class Frame(NamedTuple):
    """The change of variables ``y_k = rows[k] · x - origin[k]``. Each row is ``±e_i``."""

    rows: tuple[Key, ...]
    origin: tuple[Exact, ...]

    @property
    def is_identity(self) -> bool:
        """Whether y is x."""
        x = list(coordinates(len(self.rows)))
        return self.variables(x) == x

    def variables(self, x: Sequence[Exact]) -> list[Exact]:
        return [dot(row, x) - t for row, t in zip(self.rows, self.origin, strict=True)]

    def pull(self, rates: Mapping[Key, Exact]) -> Iterator[tuple[Key, Exact]]:
        """Rewrite jumps in y, each a step and its rate, as jumps in x."""
        x, rows = coordinates(len(self.rows)), np.array(self.rows)
        names = zip(numbered(len(x)), x, self.variables(x), strict=True)
        changed = {name: y for name, t, y in names if y != t}
        for step, rate in rates.items():
            yield tuple((step @ rows).tolist()), substitute(rate, changed)


class Plane(NamedTuple):
    """``normal · x = level``, where the first nonzero entry of ``normal`` is 1."""

    normal: Key
    level: Exact


class Shape:
    """The jumps of an operator whose variables are all coupled."""

    def __init__(self, operator: DifferenceOperator) -> None:
        self.dim = operator.dim
        self.rates = {step: rate for step, rate in operator.normal_form.items() if any(step)}
        self._vanishing: dict[Key, list[Exact]] = {}
        self._centres: dict[Key, Exact | None] = {}

    def rate(self, step: Key) -> Exact:
        return self.rates.get(step, fmpq(0))

    def _planes(self, rate: Exact) -> Iterator[tuple[Plane, int]]:
        for factor, exponent in factors(rate):
            if degree_of(factor, self.dim) == 1:
                terms = coefficients(factor, numbered(self.dim))
                constant, lead = terms.pop((0,) * self.dim, fmpq(0)), terms[max(terms)]
                slopes = {powers.index(1): c / lead for powers, c in terms.items()}
                if all(slope in (1, -1) for slope in slopes.values()):
                    normal = tuple(int(rational_of(slopes.get(i, 0))) for i in range(self.dim))
                    yield Plane(normal, -constant / lead), exponent

    @cached_property
    def planes(self) -> dict[Key, dict[Plane, int]]:
        """For each step the planes of its rate, with their orders: negative for a pole."""
        return {step: dict(self._planes(rate)) for step, rate in self.rates.items()}

    def normals(self, poles: bool) -> set[Key]:
        """Return the directions of the planes of poles, or of zeros."""
        every = (item for planes in self.planes.values() for item in planes.items())
        return {plane.normal for plane, order in every if (order < 0) == poles}

    def _levels(self, step: Key, normal: Key, poles: bool) -> list[Exact]:
        sides = {normal: 1, negated(normal): -1}
        return [
            sides[plane.normal] * plane.level
            for plane, order in self.planes[step].items()
            if plane.normal in sides and (order < 0) == poles
        ]

    def floors(self, normal: Key) -> list[Exact]:
        """Return the levels of ``normal · x`` from which no step goes down."""
        if normal not in self._vanishing:
            each = [
                self._levels(s, normal, False)
                for s in self.rates
                if rational_of(dot(normal, s)) < 0
            ] or [[]]
            self._vanishing[normal] = [v for v in each[0] if all(v in other for other in each)]
        return self._vanishing[normal]

    def centre(self, normal: Key) -> Exact | None:
        """Return the τ for which ``t (t + τ)`` goes to a polynomial, where ``t = normal · x``.

        It is None if there is no such τ.
        """
        if normal not in self._centres:
            t, moves = dot(normal, coordinates(self.dim)), [(dot(normal, s), s) for s in self.rates]
            poles = [v for step in self.rates for v in self._levels(step, normal, True)]
            drift = total_of(k * self.rates[step] for k, step in moves if k)
            spread = total_of(k * k * self.rates[step] for k, step in moves if k)
            trials = dict.fromkeys(k - 2 * pole for k in (0, 1, -1) for pole in poles)
            found = (v for v in trials if degree_of((2 * t + v) * drift + spread, self.dim) <= 2)
            self._centres[normal] = next(found, None)
        return self._centres[normal]

    def mirror(self, row: Key) -> Exact | None:
        """Return the τ for which ``t → -t - τ`` swaps the steps ``±row``, where ``t = row · x``.

        It is None if there is none. Unlike `centre`, this needs no pole, and at some parameters
        all of them cancel.
        """
        axis = next(i for i, a in enumerate(row) if a)
        (_, m, u), (_, other, v) = (growth(self.rates[step], axis) for step in (row, negated(row)))
        return None if m != other or m <= 0 or axes_in(u + v) else row[axis] * (u + v) / m

    def hidden_floors(self, normal: Key, tau: Exact) -> list[Exact]:
        """Return `floors` on a quadratic lattice, where a pole may have cancelled a zero."""
        levels = self.floors(normal)
        hidden = [] if len(levels) > 1 else [(k - tau) / 2 for k in (0, 1, -1)]
        return list(dict.fromkeys([*levels, *hidden]))
