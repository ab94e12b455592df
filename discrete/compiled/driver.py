"""Running the kernels: cutting the work into tasks, and noticing when they fail."""

from collections.abc import Callable

import numpy as np

from discrete.compiled import kernels
from discrete.compiled.jit import in_parallel
from discrete.compiled.lanes import LANES
from discrete.compiled.plan import Pass, StageArrays, describe
from discrete.limits import MAX_STAGE_SPAN
from discrete.stages.series import Stage
from operators.core.scaled import Scaled

_TASK = 4_000_000
"""Entries of a basis in one task: a few milliseconds. Results do not depend on the threads."""

_WIDE_BATCH = 24
_CHUNK = 4_000_000
_BAND = 100_000


def _degree_ranges(count: int, length: int, most: int = 64) -> list[slice]:
    parts = min(max(count * length // _TASK, 1), most, max(count // (4 * LANES), 1))
    step = -(-count // (parts * LANES)) * LANES
    return [slice(start, min(start + step, count)) for start in range(0, count, step)]


def _require(delivered: list[bool]) -> None:
    if not all(delivered):
        raise FloatingPointError("the recurrence lost its accuracy")


def _require_short(stages: StageArrays) -> None:
    _require([stages.length.max() <= MAX_STAGE_SPAN])


def tabulate(stages: StageArrays, signs: np.ndarray, width: int, start: int = 0) -> np.ndarray:
    """Return the signed functions of one stage from degree ``start`` on, at ``width`` points."""
    _require_short(stages)
    out, degrees = np.empty((len(signs), width)), start + np.arange(len(signs))
    signs = signs.astype(np.float64)
    ranges = _degree_ranges(len(signs), 4 * int(stages.length[0]))
    _require(in_parallel(lambda r: kernels.tabulate(stages, degrees[r], signs[r], out[r]), ranges))
    return out


def _by_matrix(step: Pass, at_points: np.ndarray, at_degrees: np.ndarray, inverse: bool) -> None:
    """One fibre and a wide batch: matrix products, a band of degrees at a time."""
    count, width = at_degrees.shape[1], at_points.shape[1]
    rows = max(_CHUNK // width, LANES)
    for start in range(0, count, rows):
        band = tabulate(step.stages, np.ones(min(rows, count - start)), width, start)
        if inverse:
            at_points += at_degrees[:, start : start + rows] @ band
        else:
            at_degrees[:, start : start + rows] = at_points @ band.T


def _by_kernel(step: Pass, at_points: np.ndarray, at_degrees: np.ndarray, inverse: bool) -> None:
    stages, fibres = step.stages, step.fibres
    if len(stages.length) == 1:
        ranges = _degree_ranges(int(stages.degrees[0]), int(stages.length[0]), 8 if inverse else 64)
        tasks = [(0, 1, r.start, r.stop) for r in ranges]
    else:
        vectors = np.diff(fibres.of_stage) * len(at_points)
        cost = np.cumsum(stages.length * (stages.degrees + 4.0 * LANES) * (1 + vectors / 8))
        cuts = [0, *(np.flatnonzero(np.diff(cost // _TASK)) + 1).tolist(), len(cost)]
        tasks = [(cuts[i], cuts[i + 1], 0, 2**62) for i in range(len(cuts) - 1)]
    # Tasks that share a fibre add into arrays of their own, which are summed in a fixed order.
    own = {task: np.zeros_like(at_points) for task in tasks if inverse and task[2] > 0}

    def run(task: tuple[int, int, int, int]) -> bool:
        return kernels.apply(stages, fibres, task, own.get(task, at_points), at_degrees, inverse)

    _require(in_parallel(run, tasks))
    for part in own.values():
        at_points += part


def run_pass(step: Pass, batch: np.ndarray, inverse: bool) -> np.ndarray:
    """Apply one pass, or its transpose, to each row of ``batch``."""
    _require_short(step.stages)
    at_points = np.zeros((len(batch), step.fibres.points[-1]))
    if inverse:
        at_degrees = np.ascontiguousarray(batch * step.signs)
    else:
        at_degrees = np.empty((len(batch), len(step.signs)))
        at_points[:, step.slots] = batch
    wide = len(step.fibres.points) == 2 and len(batch) >= _WIDE_BATCH
    (_by_matrix if wide else _by_kernel)(step, at_points, at_degrees, inverse)
    return np.take(at_points, step.slots, axis=1) if inverse else at_degrees * step.signs


def _ratio_band(stages: StageArrays, degrees: np.ndarray, width: int) -> tuple[Scaled, np.ndarray]:
    """Return ``u_n(t) / u_n(least t)`` for degree 0 and ``degrees``, and where it has 12 digits."""
    chosen = np.concatenate([[0], degrees])
    mantissas = np.ones((len(chosen), width))
    exponents = np.zeros((len(chosen), width), dtype=np.int64)
    delivered = kernels.ratios(stages, chosen, mantissas, exponents)
    table = Scaled(mantissas, exponents)
    sides = np.pad(table.exponent, ((0, 0), (1, 1)), mode="edge")
    good = table.exponent + 40 > np.minimum(sides[:, :-2], sides[:, 2:])
    return table, good & (mantissas != 0) & delivered


def _ratio_bands(
    stage: Stage, degrees: np.ndarray, t: np.ndarray, use: Callable[..., None]
) -> None:
    """Call ``use(rows, table, good, place)`` for bands of degrees that fit in the cache."""
    stages = describe(stage, degrees[-1:] + 1, t.max())
    if stages.length[0] > MAX_STAGE_SPAN:
        return
    place = t - stages.first[0]
    width = min(int(place.max()) + 2, int(stages.length[0]))
    step = min(max(_BAND // width // LANES, 2) * LANES - 1, max(_CHUNK // width, 1))
    bands = [slice(start, start + step) for start in range(0, len(degrees), step)]
    in_parallel(lambda rows: use(rows, *_ratio_band(stages, degrees[rows], width), place), bands)


def ratios(
    stage: Stage, degrees: np.ndarray, row: np.ndarray, t: np.ndarray
) -> tuple[Scaled, np.ndarray]:
    """Return ``S_n(t) / S_n(least t)`` for ``n = degrees[row]``, and where it has 12 digits."""
    result, good = Scaled(np.ones(len(t))), np.zeros(len(t), dtype=bool)
    order = np.argsort(row, kind="stable")
    ranked = row[order]

    def use(rows: slice, table: Scaled, sound: np.ndarray, place: np.ndarray) -> None:
        entries = order[slice(*np.searchsorted(ranked, [rows.start, rows.stop]))]
        i, k = row[entries] - rows.start + 1, place[entries]
        if sound.any():
            result[entries], good[entries] = table[i, k] / table[0, k], sound[i, k]

    _ratio_bands(stage, degrees, t, use)
    return result, good


def ratio_table(
    stage: Stage, degrees: np.ndarray, t: np.ndarray, factors: Scaled
) -> tuple[Scaled, np.ndarray]:
    """Return `ratios` for every degree at every t, with each row times its factor."""
    result = Scaled.zeros((len(degrees), len(t)))
    good = np.zeros((len(degrees), len(t)), dtype=bool)

    def use(rows: slice, table: Scaled, sound: np.ndarray, place: np.ndarray) -> None:
        if sound.any():
            table = table.take(place, axis=1)
            mantissas = table.mantissa[1:] / table.mantissa[0] * factors.mantissa[rows, None]
            exponents = table.exponent[1:] - table.exponent[0] + factors.exponent[rows, None]
            result[rows], good[rows] = Scaled(mantissas, exponents), sound[1:].take(place, axis=1)

    _ratio_bands(stage, degrees, t, use)
    return result, good
