"""Expectations of polynomials, where the generator keeps them among finitely many monomials.

Their means then solve a small linear system with rational entries. It is solved in ball
arithmetic, so a variance keeps its digits beside a mean that is far larger.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence

import numpy as np
from flint import arb, arb_mat, fmpq, fmpq_mat

from operators.core.balls import is_float, refined
from operators.core.coordinates import Key, coordinates, numbered, without_nudge
from operators.core.inputs import from_float
from operators.core.rational import ONE, Exact, coefficients, rational_of
from operators.limits import NotApplicableError, TooLargeError

MAX_MONOMIALS = 300

Polynomial = dict[Key, Exact]


class NotClosedError(NotApplicableError):
    """The generator raises the degree of a polynomial, or leads to too many monomials."""


class CancellationError(TooLargeError):
    """A mode that grows, though no state shows it, has swamped the others."""


class MomentEquations:
    """The action of the generator with these jumps on monomials."""

    def __init__(self, jumps: Mapping[Key, Exact], dim: int, states: float) -> None:
        self._rates = [without_nudge(rate) for rate in jumps.values()]
        self._steps = np.array(list(jumps), dtype=np.int64).reshape(-1, dim)
        self._dim = dim
        self._monomial_limit = (
            MAX_MONOMIALS if states > 2_000 else 70
        )  # past it the law is the shorter way
        self._images: dict[Key, Polynomial] = {}

    def _image(self, powers: Key) -> Polynomial:
        if powers not in self._images:
            axes, x = np.flatnonzero(powers), coordinates(self._dim)
            merged: dict[Key, Exact] = {}
            for k in np.flatnonzero(self._steps[:, axes].any(axis=1)):
                step = tuple(self._steps[k, axes].tolist())
                merged[step] = merged.get(step, fmpq(0)) + self._rates[k]

            def monomial(step: Sequence[int]) -> Exact:
                value = ONE
                for i, k in zip(axes, step, strict=True):
                    value = value * (x[i] + k) ** powers[i]
                return value

            here = monomial([0] * len(axes))
            image = sum((rate * (monomial(s) - here) for s, rate in merged.items()), fmpq(0))
            try:
                self._images[powers] = coefficients(image, numbered(self._dim))
            except ValueError:
                raise NotClosedError("the rates are not polynomials") from None
        return self._images[powers]

    def system(self, monomials: Sequence[Key]) -> tuple[list[Key], fmpq_mat]:
        """Return the monomials that these lead to, and A with ``d/dt means = A means``."""
        basis, degree = list(monomials), max(map(sum, monomials))
        for powers in basis:
            new = [key for key in self._image(powers) if key not in basis]
            if len(basis) + len(new) > self._monomial_limit or any(
                sum(key) > degree for key in new
            ):
                raise NotClosedError("the moments lead to ever more moments")
            basis += new
        return basis, fmpq_mat(
            [[rational_of(self._image(row).get(key, 0)) for key in basis] for row in basis]
        )


def expectations(
    moments: MomentEquations,
    polynomials: Sequence[Polynomial],
    start: tuple[np.ndarray, np.ndarray],
    times: np.ndarray,
    clock: fmpq | None,
    combine: Callable[[list[arb]], list[arb]] = list,
) -> np.ndarray:
    """Return ``combine`` of the means of the polynomials, with a row for each time.

    ``start`` holds states and their probabilities. With a ``clock``, time counts steps.
    """
    wanted = sorted({key for p in polynomials for key in p}, key=sum, reverse=True)
    systems, covered = [], set()
    if 0 < len(wanted) <= 12:
        systems.append(moments.system(wanted))
        covered.update(wanted)
    for key in wanted:
        if key not in covered:
            systems.append(moments.system([key]))
            covered.update(systems[-1][0])
    initial = [_initial(basis, *start) for basis, _ in systems]

    def at(t: float) -> list[arb]:
        means: dict[Key, arb] = {}
        for (basis, matrix), column in zip(systems, initial, strict=True):
            later = _propagator(matrix, t, clock) * arb_mat(column)
            means.update(zip(basis, later.entries(), strict=True))
        return combine(
            [sum((rational_of(c) * means[k] for k, c in p.items()), arb(0)) for p in polynomials]
        )

    return np.array([rounded(at, t) for t in times.tolist()])


def _initial(basis: Sequence[Key], states: np.ndarray, probabilities: np.ndarray) -> fmpq_mat:
    weights = np.array([from_float(p) for p in probabilities.tolist()], dtype=object)
    columns, total = states.T.astype(object), weights.sum()

    def mean(powers: Key) -> Exact:
        terms = weights
        for axis in np.flatnonzero(powers):
            terms = terms * columns[axis] ** powers[axis]
        return terms.sum() / total

    return fmpq_mat([[rational_of(mean(powers))] for powers in basis])


def _propagator(matrix: fmpq_mat, t: float, clock: fmpq | None) -> arb_mat:
    if clock is None:
        return (arb_mat(matrix) * arb(t)).exp()
    return (arb_mat(matrix / clock) + 1) ** int(t)


def rounded(balls: Callable[[float], list[arb]], t: float) -> list[float]:
    """Raise the precision until every ball is one float, or is too small for any."""

    def attempt(bits: int) -> list[float] | None:
        return [float(v) + 0.0 for v in values] if all(map(is_float, values := balls(t))) else None

    cause = f"the moments at t = {t:g} cancel past any precision: take a smaller t"
    return refined(attempt, 128, 4, 32_768, CancellationError(cause))
