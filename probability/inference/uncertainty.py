"""How well the data fix the estimates: covariance, confounded parameters, profile intervals."""

import math
from contextlib import suppress
from functools import cache
from typing import NamedTuple

import numpy as np
import scipy

from operators.limits import InvalidParameterError, TooLargeError
from probability import accuracy
from probability.chains.chain import Chain
from probability.inference.newton import Peak, Surface, maximise, measure
from probability.inference.problem import Problem

_DRAWS = 200
_DEPENDENT = 1e-6  # a singular value of scores of length 1
_LEAST_STEP = 3e-13  # of a coordinate: a smaller difference is lost in its rounding
_VAGUE = 150  # a standard error over the size of its parameter


class Precision(NamedTuple):
    """The covariance of the coordinates, and masks of those that it does not describe."""

    covariance: np.ndarray
    confounded: np.ndarray
    vague: np.ndarray
    is_peak: bool


def surface_of(problem: Problem, sizes: np.ndarray, refusals: list[str] | None = None) -> Surface:
    """Return the likelihood for a search, which keeps out of where it is too large to compute.

    The reasons go to ``refusals``, since a search that ends at such a wall has found no peak.
    """

    def height(point: np.ndarray) -> float:
        try:
            with accuracy.collected():  # of points on the way, which are no results
                return problem.log_likelihood(point)
        except TooLargeError as error:
            if refusals is not None:
                refusals.append(str(error))
            return -math.inf

    return Surface(height, problem.space.low, problem.space.high, sizes)


def spread_at(problem: Problem, surface: Surface, peak: Peak) -> Precision:
    """Invert the observed information, with coordinates on a bound or redundant held still."""
    inside = surface.inside(peak.point)
    moving, confounded = _redundancy(_scores(problem, surface, peak.point), inside)
    if peak.drifting:
        confounded[list(peak.drifting)] = True
        moving[max(peak.drifting, key=lambda k: peak.point[k] / surface.sizes[k])] = False
    elif confounded.any() and _differ_elsewhere(problem, inside):
        # Large counts make a ridge so narrow that it passes for a flat one.
        whole = _spread(surface, peak, inside, np.zeros_like(inside))
        if whole.is_peak and not whole.vague.any():
            return whole
    return _spread(surface, peak, moving, confounded)


def _spread(surface: Surface, peak: Peak, moving: np.ndarray, confounded: np.ndarray) -> Precision:
    if (shape := measure(surface, peak, moving, precise=True)) is None:
        vague = surface.inside(peak.point) & ~confounded
        return Precision(np.zeros_like(peak.curvature), confounded, vague, False)
    covariance = shape.basis @ shape.inverse_curvature() @ shape.basis.T
    vague = np.sqrt(covariance.diagonal()) > _VAGUE * np.maximum(peak.point, surface.sizes)
    resolved = (np.abs(shape.basis) > _LEAST_STEP * peak.point[:, None])[moving].any(axis=0)
    is_peak = bool((np.linalg.eigvalsh(shape.curvature) > -1e-6).all() and resolved.all())
    return Precision(covariance, confounded, vague & ~confounded, is_peak)


def _redundancy(scores: np.ndarray | None, inside: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Mark inner coordinates that span the scores, and all those that others can stand in for."""
    moving = inside.copy()
    if scores is None:
        return moving, np.zeros_like(inside)

    def rank(columns: np.ndarray) -> int:
        return int((np.linalg.svd(scores[:, columns], compute_uv=False) > _DEPENDENT).sum())

    units, full = np.eye(len(inside), dtype=bool), rank(np.ones_like(inside))
    confounded = np.array([rank(~unit) == full for unit in units], dtype=bool)
    confounded &= (confounded & inside).any()
    for k in np.flatnonzero(confounded & inside):
        moving[k] = rank(moving & ~units[k]) < rank(moving)
    return moving, confounded


def _differ_elsewhere(problem: Problem, inside: np.ndarray) -> bool:
    """Say whether birth and death, and the other parameters, act apart at typical values."""
    if not problem.template.turnover:
        return False
    typical = problem.space.point(problem.typical)
    scores = _scores(problem, surface_of(problem, typical), typical)
    return scores is not None and not _redundancy(scores, inside)[1].any()


def _probes(problem: Problem, parameters: int) -> tuple[np.ndarray, ...]:
    """Return the transitions, and if they are few, more with the same starts.

    A transition of d counts tells d things, which its one gradient cannot show.
    """
    x, y, t = problem.moves[:3]
    if len(t) >= 2 * parameters:
        return x, y, t
    units = np.eye(y.shape[1], dtype=np.int64)
    taken = units[y.argmax(axis=1)] * (problem.template.total is not None)
    ends = [y, *(y + unit - taken for unit in units[1:] if problem.dim > 1)]
    return np.tile(x, (len(ends), 1)), np.concatenate(ends), np.tile(t, len(ends))


def _scores(problem: Problem, surface: Surface, point: np.ndarray) -> np.ndarray | None:
    """Return each transition's gradient, in columns of length 1, at a generic point nearby.

    Parameters that act only through a combination have dependent columns everywhere.
    """
    sizes = np.where(problem.space.is_share, 0.5 - point, np.maximum(point, surface.sizes))
    near = point + sizes * 0.01 * (1 + np.sin(np.arange(len(point))) ** 2)
    moves = _probes(problem, len(point))
    scores = np.zeros((len(moves[0]), len(point)))
    for k, step in enumerate(np.diag(2e-4 * np.minimum(near, surface.high - near))):
        try:
            terms = np.array([problem.terms(near + n * step, moves) for n in (-2, -1, 1, 2)])
        except (InvalidParameterError, TooLargeError):
            return None
        if not np.isfinite(terms[:, : len(problem.moves.t)]).all():
            return None
        terms[:, ~np.isfinite(terms).all(axis=0)] = 0
        column = 8 * (terms[2] - terms[1]) - (terms[3] - terms[0])
        if (length := np.linalg.norm(column)) > 1e-13 * np.linalg.norm(terms):
            scores[:, k] = column / length
    return scores


def likely_chains(
    problem: Problem, point: np.ndarray, covariance: np.ndarray, random: np.random.Generator
) -> list[Chain]:
    """Draw from the normal law of the estimates, given that the parameters make a chain."""
    errors = np.sqrt(covariance.diagonal())
    if not (moving := errors > 0).any():
        return [problem.chain(point)]
    correlation = covariance[np.ix_(moving, moving)] / np.outer(errors[moving], errors[moving])
    draws = random.multivariate_normal(np.zeros(moving.sum()), correlation, 100 * _DRAWS, "ignore")
    points, chains = np.tile(point, (len(draws), 1)), []
    points[:, moving] += draws * errors[moving]
    for drawn in points[((problem.space.low <= points) & (points <= problem.space.high)).all(1)]:
        with suppress(InvalidParameterError):
            chains.append(problem.chain(drawn))
        if len(chains) == _DRAWS:
            return chains
    raise ValueError("the estimates are too uncertain to draw from: fix a parameter, and fit again")


def profile_limit(
    problem: Problem, peak: Peak, sizes: np.ndarray, place: int, step: float, z: float
) -> float:
    """Return where the likelihood, maximised over the other entries, has fallen by ``z² / 2``.

    The search leaves the estimate of entry ``place`` in multiples of ``step``, which has a sign.
    """
    entries, rough = problem.space.entries(peak.point), problem.space.entries(sizes)
    estimate, end = entries[place], problem.space.limits(place)[int(step > 0)]
    solved, walls = {estimate: entries}, dict[float, str]()

    @cache
    def excess(value: float) -> float:
        if value == estimate:
            return -z
        narrower = problem.holding(place, value)
        space, nearest = narrower.space, solved[min(solved, key=lambda v: abs(v - value))]
        surface = surface_of(narrower, space.point(rough), refusals := list[str]())
        for start in (space.point(nearest), space.point((nearest + rough) / 2)):
            if surface.height(start) > -math.inf:
                top = maximise(surface, start)
                solved[value] = space.entries(top.point)
                if refusals and not top.converged:
                    walls[value] = refusals[-1]
                return min(math.sqrt(2 * max(peak.height - top.height, 0)), 10 * z) - z
        if refusals:
            walls[value] = refusals[-1]
        return 9 * z

    inner = estimate
    for factor in (1.2, 2, 4, 16, 100, 1000):
        outer = float(np.clip(estimate + factor * step, *problem.space.limits(place)))
        if excess(outer) > 0:
            slack = 1e-5 * abs(outer - estimate)
            limit = float(scipy.optimize.brentq(excess, inner, outer, xtol=slack))
            for reason in [text for value, text in walls.items() if abs(value - limit) < 9 * slack][
                :1
            ]:
                accuracy.warn(
                    f"the interval of {problem.space.labels[place]} may reach past {limit:.5g}, "
                    f"where the likelihood is too large to compute: {reason}"
                )
            return limit
        if outer == end:
            break
        inner = outer
    return float(round(end, 9))
