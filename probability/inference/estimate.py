"""Maximum likelihood from counts at uneven times."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from operators.core.types import Numbers
from probability import accuracy
from probability.inference.newton import maximise
from probability.inference.problem import Problem, read_mapping
from probability.inference.result import Fit
from probability.inference.space import read_entries
from probability.inference.starts import starting_point
from probability.inference.uncertainty import spread_at, surface_of

if TYPE_CHECKING:
    from probability.chains.chain import Chain


class FitWarning(UserWarning):
    """A fit needs care: its ``notes`` say why."""


def fit(
    model: Chain | type[Chain],
    times: Numbers,
    counts: Numbers,
    fixed: Mapping[str, object] | None = None,
    *,
    guess: Mapping[str, Numbers] | None = None,
) -> Fit:
    """Maximise ``Σ log P(x_k → x_{k+1} in time t_{k+1} - t_k)`` over a model's parameters.

    ``model`` is the class of a named chain, a `BirthDeath` with named parameters in its formulas,
    or a `Chain`, whose ``rate`` is fitted. The class `Chain` takes an ``operator`` with named
    parameters and a ``lattice`` among ``fixed``.
    ``times`` has shape ``(n,)`` and ``counts`` has ``(n,)``, ``(n, d)`` or, as from ``simulate``,
    ``(series, n, d)``. Series with times of their own come as two lists of arrays. A missing
    count is NaN or None.

    ``fixed`` holds parameters at given values; None frees one, or one entry of a vector.
    ``rate`` is fitted for the urn models, and is otherwise 1 unless nothing else is free.
    ``guess`` replaces starting values. A `FitWarning` repeats each of the result's ``notes``.

    >>> from probability import ImmigrationDeath
    >>> times = np.arange(300) / 2
    >>> counts = ImmigrationDeath(6, 0.5).simulate(0, times, paths=20, seed=1)
    >>> result = fit(ImmigrationDeath, times, counts)
    >>> result.params["arrival"].round(), result.params["service"].round(1)
    (array([6.]), array([0.5]))
    """
    result = solve(Problem(model, times, counts, fixed), guess)
    for note in result.notes:
        warnings.warn(note, FitWarning, stacklevel=2)
    return result


def solve(problem: Problem, guess: Mapping[str, object] | None = None) -> Fit:
    space = problem.space
    guessed = read_entries("guess", read_mapping("guess", guess), space.shapes, space.shares)
    with accuracy.collected():  # of points on the way, which are no results
        start = starting_point(problem, guessed)
        surface = surface_of(problem, start, refusals := list[str]())
        peak = maximise(surface, start)
        spread = spread_at(problem, surface, peak)
    with accuracy.collected() as doubts:
        problem.terms(peak.point)
    jacobian, entries = space.jacobian(peak.point), space.entries(peak.point)
    errors = np.sqrt(np.abs(((jacobian @ spread.covariance) * jacobian).sum(axis=1)))
    confounded, vague = ((jacobian[:, k] != 0).any(axis=1) for k in spread[1:3])
    limits = np.array([space.limits(place) for place in range(len(entries))])
    at_limit = np.isclose(entries[:, None], limits, rtol=1e-14, atol=0).any(axis=1)
    boundary = space.free & at_limit & ~confounded
    errors[boundary], errors[confounded | vague] = np.nan, np.inf

    def names(mask: np.ndarray) -> tuple[str, ...]:
        return tuple(space.labels[k] for k in np.flatnonzero(mask))

    converged = peak.converged and spread.is_peak
    notes = _notes(converged, names(boundary), names(confounded), names(vague & ~confounded))
    if refusals and (not converged or peak.drifting):
        notes.append(
            f"the search met values whose likelihood is too large to compute: {refusals[-1]}"
        )
    notes += [*doubts, *problem.template.notes]
    if problem.partial_rows:
        notes.append(
            f"rows that lack the counts of some types are left out: {problem.partial_rows}"
        )
    return Fit(
        problem.chain(peak.point),
        peak.height,
        int(problem.moves.repeats.sum()),
        converged,
        names(boundary),
        names(confounded | vague),
        tuple(notes),
        *(errors, spread.covariance, peak, start, problem),
    )


def _notes(
    converged: bool, boundary: tuple[str, ...], confounded: tuple[str, ...], vague: tuple[str, ...]
) -> list[str]:
    notes = []
    if not converged:
        notes.append(
            "the fit did not converge, so the estimates and their errors are not reliable: "
            "give a guess, or fix a parameter"
        )
    notes += [
        f"the estimate of {name} is on the boundary of its range, so it has no standard error"
        for name in boundary
    ]
    if len(confounded) > 1:
        notes.append(f"the data cannot tell {_listed(confounded)} apart: fix one or more of them")
    elif confounded:
        vague = (*confounded, *vague)
    if vague:
        notes.append(
            f"the data cannot determine {_listed(vague)}, since the likelihood is flat: "
            "fix a parameter, or observe at shorter intervals"
        )
    return notes


def _listed(names: tuple[str, ...]) -> str:
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))
