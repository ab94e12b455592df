"""Means, covariances and expectations of polynomials: by their own equations, or from the law."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
from flint import fmpq

from operators.arithmetic.inputs import to_float
from operators.limits import TooLargeError, require_size
from probability import accuracy
from probability.distribution import Distribution, checked, stacked
from probability.engines.numerical import Engine
from probability.engines.tails import Fate
from probability.solvers.moments import CancellationError, NotClosedError, Polynomial, expectations

Sums = Callable[[Distribution], tuple[np.ndarray, np.ndarray]]
"""From laws to the averages at each time, and the size against which their error counts."""


def _solved(
    engine: Engine,
    polynomials: Sequence[Polynomial],
    start: Distribution,
    times: np.ndarray,
    combine: Callable[[list[Any]], list[Any]] = list,
) -> np.ndarray | None:
    if engine.is_named or engine.jumps.formulas_hold:
        with suppress(NotClosedError, CancellationError):
            law = start.states, start.probabilities
            return expectations(
                engine.jumps.moments, polynomials, law, times, engine.clock, combine
            )
    return None


def _monomial(d: int, *axes: int) -> Polynomial:
    return {tuple(axes.count(k) for k in range(d)): fmpq(1)}


def _from_laws(
    engine: Engine, start: Distribution, times: np.ndarray, sums: Sums, degree: int, factor: float
) -> np.ndarray:
    """Sum over the law a function that is at most ``factor (1 + |x|)^degree``.

    Paths that leave a window can carry a mean, however rare they are. By Hölder's inequality they
    add at most ``P^(1 - degree / n) (E (1 + |X|)^n)^(degree / n)`` if their probability is P.
    """
    law = checked(engine.laws_from_0(start, times))
    found, sizes = sums(law)
    if len(law.states) == engine.lattice.size or engine.is_named or not degree or not times[-1]:
        return found
    later, n = times[times > 0], max(16, 2 * degree)
    log_moment = engine.tails.log_moment(n, start.states, float(times[-1]))

    def doubt(mass: float) -> float:
        logs = math.log(mass or 1) * (1 - degree / n) + log_moment * degree / n
        return factor * math.exp(min(logs, 600)) if mass else 0.0

    left, size = law.error_bound, max(float(sizes[times > 0].min()), 1e-6)
    for tolerance in (1e-10, 1e-6) if "equilibrium" not in law.method else ():
        if doubt(left) > tolerance * size:
            needed = (tolerance * size / doubt(1.0)) ** (n / (n - degree))
            needed = min(max(needed / 2, 1e-100), 1e-13) if log_moment < math.inf else 1e-30
            with suppress(TooLargeError):
                law, left = engine.in_windows(start, later, needed)
                found, sizes = sums(stacked([start, law]) if times[0] == 0 else law)
                break
    if doubt(left) <= 1e-6 * size:
        return found
    if doubt(left) > size and engine.tails.fate(start.states) is Fate.escapes:
        raise TooLargeError(
            f"by t = {times[-1]:g} rare paths that grow without end may carry the mean, and no "
            "window holds them: take a shorter time, or give the chain a finite lattice"
        )
    accuracy.report("the mean", 0.0, True)
    return found


def solved_means(engine: Engine, start: Distribution, times: np.ndarray) -> np.ndarray | None:
    """Return the means if they follow without the law."""
    d, found = engine.dim, engine.first_moments(start, times, False)
    if found is None:
        found = _solved(engine, [_monomial(d, i) for i in range(d)], start, times)
    return found


def means(engine: Engine, start: Distribution, times: np.ndarray) -> np.ndarray:
    def sums(law: Distribution) -> tuple[np.ndarray, np.ndarray]:
        found = law.probabilities @ law.states
        return found, np.abs(found).max(axis=1)

    found = solved_means(engine, start, times)
    return _from_laws(engine, start, times, sums, 1, 1.0) if found is None else found


def solved_covariances(engine: Engine, start: Distribution, times: np.ndarray) -> np.ndarray | None:
    """Return the covariances if they follow without the law."""
    d = engine.dim
    require_size(len(times) * d * d, 20_000_000, "covariances", "ask for fewer times")
    if (found := engine.first_moments(start, times, True)) is not None:
        return found
    rows, columns = np.triu_indices(d)
    pairs = list(zip(rows.tolist(), columns.tolist(), strict=True))
    wanted = [_monomial(d, *axes) for axes in [*((i,) for i in range(d)), *pairs]]

    def centred(m: list[Any]) -> list[Any]:
        return [value - m[i] * m[j] for value, (i, j) in zip(m[d:], pairs, strict=True)]

    if (found := _solved(engine, wanted, start, times, centred)) is None:
        return None
    result = np.empty((len(times), d, d))
    result[:, rows, columns] = result[:, columns, rows] = found
    return result


def covariances(engine: Engine, start: Distribution, times: np.ndarray) -> np.ndarray:
    def sums(law: Distribution) -> tuple[np.ndarray, np.ndarray]:
        found = np.array([spread(law.states, p) for p in law.probabilities])
        return found, np.abs(found).max(axis=(1, 2))

    found = solved_covariances(engine, start, times)
    return _from_laws(engine, start, times, sums, 2, 4.0) if found is None else found


def spread(states: np.ndarray, p: np.ndarray) -> np.ndarray:
    """Return the covariance of a law."""
    offsets = states - states[p.argmax()]
    offsets = offsets - p @ offsets
    return (offsets.T * p) @ offsets


def expectation(
    engine: Engine, f: Polynomial, start: Distribution, times: np.ndarray
) -> np.ndarray:
    if (found := _solved(engine, [f], start, times)) is not None:
        return found[:, 0]

    def sums(law: Distribution) -> tuple[np.ndarray, np.ndarray]:
        with np.errstate(over="ignore", invalid="ignore"):
            terms = (to_float(c) * np.float_power(law.states, k).prod(axis=1) for k, c in f.items())
            values = sum(terms, np.zeros(len(law.states)))
            found, scale = law.probabilities @ values, law.probabilities @ np.abs(values)
        whole = len(law.states) == engine.lattice.size
        doubt = np.abs(values).max() * (1e-15 if whole else min(law.error_bound, 1e-13))
        if not np.isfinite(found).all() or (doubt > 1e-6 * np.maximum(scale, 1)).any():
            raise ValueError(
                "f is so large at unlikely states that the law does not settle its mean: "
                "take a lower degree"
            )
        return found, scale

    factor = sum(abs(to_float(c)) for c in f.values())
    return _from_laws(engine, start, times, sums, max(map(sum, f), default=0), factor)
