"""Families that an operator might belong to. These are guesses, which `identify` then tests."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from itertools import accumulate, islice, pairwise, permutations, product
from typing import Any, NamedTuple

from discrete import families
from discrete.equations.shape import Frame, Shape, negated
from discrete.family.facade import Family
from operators.analysis.degrees import degree_of, roots
from operators.core.coordinates import Key, axes_in, coordinates, numbered
from operators.core.inputs import is_symbolic, is_whole
from operators.core.rational import Exact, coefficients, rational_of

_MOST = 4_000


class Proposal(NamedTuple):
    kind: Callable[..., Family]
    arguments: tuple[Any, ...]
    frame: Frame


def _rows(order: Sequence[int], signs: Sequence[int]) -> tuple[Key, ...]:
    return tuple(tuple(signs[i] * (i == k) for k in range(len(order))) for i in order)


def _total(rows: Sequence[Key]) -> Key:
    return tuple(map(sum, zip(*rows, strict=True)))


def _is_size(N: Exact) -> bool:
    return is_symbolic(N) or (is_whole(N) and N >= 0)


def _charlier(shape: Shape) -> Iterator[Proposal]:
    for (row,) in (_rows([0], [1]), _rows([0], [-1])):
        for t in shape.floors(row):
            frame = Frame((row,), (t,))
            a = shape.rate(row) * frame.variables(coordinates(1))[0] / shape.rate(negated(row))
            if not axes_in(a):
                yield Proposal(families.Charlier, (a,), frame)


def _with_constant_gains(
    gains: list[Exact], N: Exact
) -> Iterator[tuple[type[Family], tuple[object, ...]]]:
    *own, last = gains
    if sum(gains) != 0:
        p = tuple(g / sum(gains) for g in own)
        yield (families.MultiKrawtchouk, (p, N)) if p[1:] else (families.Krawtchouk, (*p, N))
    c = tuple(-g / last for g in own)
    yield (families.MultiMeixner, (-N, c)) if c[1:] else (families.Meixner, (-N, *c))


def _with_linear_gains(
    sigma: list[Exact], N: Exact
) -> Iterator[tuple[type[Family], tuple[object, ...]]]:
    """The Hahn families share one operator. The first that takes the parameters is preferred."""
    l, beta = tuple(-s - 1 for s in sigma), -N - 1
    if len(sigma) == 2:
        yield families.Hahn, (*sigma, N)
    else:
        yield families.HahnParallelepiped, (beta, sigma[-1] - beta - sum(l[:-1]), l[:-1])
    if not all(
        is_whole(bound - N) and rational_of(bound - N) >= 0
        for bound in l
        if not is_symbolic(bound - N)
    ):
        yield families.HahnPolyhedron, (l, N)
    yield families.HahnSimplex, (tuple(sigma), N)
    yield families.HahnPolyhedron, (l, N)
    yield families.HahnOrthant, (tuple(sigma[:-1]), beta, beta - sigma[-1])


def _orientations(shape: Shape) -> Iterator[tuple[Key, ...]]:
    """A step that moves two variables takes from one and gives to the other."""
    signs = [1] * shape.dim
    for step in shape.rates:
        if step[0] and len(others := [i for i, k in enumerate(step) if k and i]) == 1:
            signs[others[0]] = -1 if step[0] * step[others[0]] > 0 else 1
    yield _rows(range(shape.dim), signs)
    yield _rows(range(shape.dim), [-sign for sign in signs])


def _exchanges(shape: Shape) -> Iterator[Proposal]:
    """Type j becomes type i at the rate ``y_j gain_i``, where the last type has ``N - |y|``."""
    for rows in _orientations(shape):
        ends = product(*map(shape.floors, rows), shape.floors(negated(_total(rows))))
        for *origin, top in islice(ends, 16):
            frame, N = Frame(rows, tuple(origin)), -top - sum(origin)
            y = frame.variables(coordinates(shape.dim))
            y.append(N - sum(y))
            gains = [shape.rate(row) / y[-1] for row in rows] + [
                shape.rate(negated(rows[0])) / y[0]
            ]
            degrees = {degree_of(gain, shape.dim) for gain in gains}
            if degrees == {0}:
                yield from (Proposal(*found, frame) for found in _with_constant_gains(gains, N))
            elif degrees == {1}:
                slope = max(coefficients(gains[0], numbered(shape.dim)).items())[1] * rows[0][0]
                sigma = [gain / slope - count - 1 for gain, count in zip(gains, y, strict=True)]
                if not any(map(axes_in, sigma)):
                    yield from (Proposal(*found, frame) for found in _with_linear_gains(sigma, N))


def _quadratic(shape: Shape) -> Iterator[Proposal]:
    """The birth rate is ``(y + τ) ∏ (y + b) / ((2y + τ) (2y + τ + 1))``, and death mirrors it."""
    for sign in (1, -1):
        if (tau := shape.mirror((sign,))) is None:
            return
        z = sign * coordinates(1)[0]
        cleared = shape.rate((sign,)) * (2 * z + tau) * (2 * z + tau + 1)
        zeros = [sign * zero for zero in roots(cleared, numbered(1)[0])]
        for first, *rest in permutations(zeros) if len(zeros) in (3, 4) else ():
            t = -tau - first
            frame, lower, own = Frame(((sign,),), (t,)), [t - zero for zero in rest], tau + 2 * t
            if len(zeros) == 3:
                yield Proposal(families.DualHahn, (lower[0] - 1, own - lower[0], -lower[1]), frame)
            else:
                alpha, gamma, delta = lower[0] - 1, lower[1] - 1, own - lower[1]
                yield Proposal(families.Racah, (alpha, lower[2] - 1 - delta, gamma, delta), frame)


def _multi_dual_hahn(shape: Shape) -> Iterator[Proposal]:
    """The poles lie on the levels of the sums ``y_j + ... + y_d``."""
    tails = sorted(shape.normals(poles=True), key=lambda normal: normal.count(0))
    if [normal.count(0) for normal in tails] != list(range(shape.dim)):
        return
    order = sorted(range(shape.dim), key=lambda i: sum(abs(normal[i]) for normal in tails))
    for rows in (_rows(order, tails[0]), _rows(order, negated(tails[0]))):
        found = (shape.centre(_total(rows[j:])) for j in range(shape.dim))
        if len(centres := [c for c in found if c is not None]) < shape.dim:
            return
        last = shape.hidden_floors(rows[-1], centres[-1])
        tops = shape.hidden_floors(negated(_total(rows)), -centres[0])
        for *origin, other, top in product(*map(shape.floors, rows[:-1]), last, last, tops):
            tau = [centre + 2 * sum(origin[j:]) for j, centre in enumerate(centres)]
            sigma = [a - b - 1 for a, b in pairwise([*tau, origin[-1] - other])]
            arguments = (*sigma, origin[-1] - other), -top - sum(origin)
            yield Proposal(families.MultiDualHahn, arguments, Frame(rows, tuple(origin)))


def _multi_racah(shape: Shape) -> Iterator[Proposal]:
    """The zeros lie on the levels of ``y_k ± y_{k+1}``, which puts the variables in a row."""
    import networkx

    pairs = [[i for i, a in enumerate(n) if a] for n in shape.normals(poles=False)]
    chain = networkx.Graph(pair for pair in pairs if len(pair) == 2)
    ends = sorted(i for i, degree in chain.degree if degree == 1)
    if len(chain) != shape.dim or len(ends) != 2 or not networkx.is_tree(chain):
        return
    for signs, end in product(product((1, -1), repeat=shape.dim), ends):
        rows = _rows(list(networkx.dfs_preorder_nodes(chain, end)), signs)
        if len(centres := [c for c in map(shape.mirror, rows) if c is not None]) < len(rows):
            return
        gaps = [shape.floors(_total([b, negated(a)])) for a, b in pairwise(rows)]
        first = shape.hidden_floors(rows[0], centres[0])
        last = shape.hidden_floors(negated(rows[-1]), -centres[-1])
        for *steps, below, top, above in product(first, *gaps, first, last, last):
            origin = tuple(accumulate(steps))
            if _is_size(N := -top - origin[-1]):
                beta = [centre + 2 * t for centre, t in zip(centres, origin, strict=True)]
                beta.append(above + origin[-1] - N)
                c = (beta[0], *(b - a for a, b in pairwise(beta)))
                gamma = beta[0] - 1 - (origin[0] - below)
                yield Proposal(families.MultiRacah, (c, gamma, N), Frame(rows, origin))


def proposals(shape: Shape) -> list[Proposal]:
    """Return the guesses, the simpler families first."""
    if any(abs(k) > 2 for step in shape.rates for k in step):
        return []
    if shape.dim == 1:
        if set(shape.rates) != {(1,), (-1,)}:
            return []
        return [*_charlier(shape), *_exchanges(shape), *_quadratic(shape)]
    if len(shape.rates) == shape.dim * (shape.dim + 1):
        return list(_exchanges(shape))
    if len(shape.rates) != 3**shape.dim - 1:
        return []
    cube = all(abs(k) <= 1 for step in shape.rates for k in step)
    return list(islice(_multi_racah(shape) if cube else _multi_dual_hahn(shape), _MOST))
