"""The weight in closed form: detailed balance as an identity in x and the parameters."""

from __future__ import annotations

from collections import deque
from collections.abc import Mapping, Sequence
from itertools import accumulate, combinations

from flint import fmpq

from operators.analysis.balance.cycles import unbalanced
from operators.analysis.balance.walls import natural_walls
from operators.analysis.identities import is_zero
from operators.analysis.points import at, nonzero_point
from operators.analysis.protocols import ActsOnLattices
from operators.core.coordinates import Key, translate
from operators.core.rational import ONE, Exact
from operators.limits import MAX_BALANCE_STEP, require_size

_SEARCH = 200_000


def _plus(a: Key, b: Key) -> Key:
    return tuple(i + k for i, k in zip(a, b, strict=True))


def _back(step: Key) -> Key:
    return tuple(-k for k in step)


def _reverse(walk: Sequence[Key]) -> list[Key]:
    return [_back(step) for step in reversed(walk)]


def _unit_walks(steps: Sequence[Key], dim: int) -> list[list[Key]]:
    """Return for each axis a shortest list of steps that add up to ``e_i``."""
    units = [tuple(int(i == k) for k in range(dim)) for i in range(dim)]
    walks: dict[Key, list[Key]] = {(0,) * dim: []}
    queue, reach = deque(walks), 2 * max((max(step) for step in steps), default=0)
    for _ in range(_SEARCH // (len(steps) * dim + 1) + 1):
        if not queue or all(unit in walks for unit in units):
            break
        start = queue.popleft()
        for step in steps:
            if (end := _plus(start, step)) not in walks and max(map(abs, end)) <= reach:
                walks[end] = [*walks[start], step]
                queue.append(end)
    for axis, unit in enumerate(units):
        if unit not in walks:
            raise ValueError(
                f"the ratio along axis {axis} is not determined: no short walk of the operator's "
                "steps moves by 1 along it alone"
            )
    return [walks[unit] for unit in units]


def _along(walk: Sequence[Key], ratios: Mapping[Key, Exact], dim: int) -> Exact:
    """Return ``w(end) / w(x)`` as the steps of a walk from x give it."""
    total, offset = ONE, (0,) * dim
    for step in walk:
        total, offset = total * translate(ratios[step], offset), _plus(offset, step)
    return total


def _start(operator: ActsOnLattices, offsets: Sequence[Key], nonzero: Sequence[Exact]) -> Key:
    """Return a point from which a walk shows its fault, inside the support if one is near."""
    walls = natural_walls(operator)

    def inside(start: Key) -> bool:
        return all(wall.holds(_plus(start, offset)) for wall in walls for offset in offsets)

    return nonzero_point(nonzero, operator.dim, inside)


def weight_ratios(operator: ActsOnLattices) -> list[Exact]:
    """Take the ratios from walks to each ``e_i``, and test the cycles that generate all others."""
    operator.require_analysable()
    dim, rates = operator.dim, {step: c for step, c in operator.normal_form.items() if any(step)}
    longest = max((sum(map(abs, step)) for step in rates), default=0)
    require_size(longest, MAX_BALANCE_STEP, "the length of a step", "use invariant_weight")
    for step, rate in rates.items():
        if _back(step) not in rates:
            start = _start(operator, [(0,) * dim, step], [rate])
            raise unbalanced([start, _plus(start, step)], fmpq(0))
    ratios = {step: c / translate(rates[_back(step)], step) for step, c in rates.items()}
    walks = _unit_walks(list(rates), dim)

    returns = list(map(_reverse, walks))
    cycles = [walks[i] + walks[k] + returns[i] + returns[k] for i, k in combinations(range(dim), 2)]
    for step in rates:
        if step > _back(step) and [step] not in walks:
            legs = [(walks if k < 0 else returns)[i] * abs(k) for i, k in enumerate(step)]
            cycles.append([step, *(move for leg in legs for move in leg)])
    for cycle in sorted(cycles, key=len):
        if not is_zero((gain := _along(cycle, ratios, dim)) - 1):
            offsets = list(accumulate(cycle, _plus, initial=(0,) * dim))
            used = [translate(rates[s], k) for s, k in zip(cycle, offsets, strict=False)]
            used += [translate(rates[_back(s)], k) for s, k in zip(cycle, offsets[1:], strict=True)]
            start = _start(operator, offsets, [gain - 1, *used])
            raise unbalanced([_plus(start, k) for k in offsets[:-1]], 1 / at(gain, start))
    return [_along(walk, ratios, dim) for walk in walks]
