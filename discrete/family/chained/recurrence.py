"""The recurrence in the degrees of a chain of stages, in closed form.

A node times the first stage is a sum of three neighbouring degrees, with coefficients that are
polynomials in the other nodes. Each of the three moves the parameters of the next stage, and its
coefficient times the old stage is again a sum of at most three degrees of the moved one; and so
on down the chain. Every such sum follows from a few leading coefficients, for a symbolic degree.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence

from flint import fmpq

from discrete.family.chained.stages import Stages
from discrete.limits import MAX_RECURRENCE_CURVED_VARIABLES, MAX_RECURRENCE_VARIABLES
from discrete.stages.series import Stage
from discrete.stages.terms import Term, power, rising
from operators import DifferenceOperator
from operators.core.coordinates import coordinates, numbered
from operators.core.inputs import is_whole
from operators.core.rational import (
    ONE,
    ZERO,
    Exact,
    coefficients,
    rational_of,
    substitute,
    total_of,
    unknowns,
)
from operators.limits import require_size
from operators.loading.lazy import sympy

Series = list[Exact]
"""Coefficients of falling powers of a node, from the highest."""


def _times(series: Series, roots: Sequence[Exact], divide: bool) -> Series:
    """Multiply or divide by ``1 - root / node`` for each root."""
    series = list(series)
    for root in roots:
        for i in range(1, len(series)) if divide else range(len(series) - 1, 0, -1):
            series[i] += series[i - 1] * (root if divide else -root)
    return series


def _monic(
    stage: Stage, n: Exact, span: tuple[Exact, Exact], node: Callable[[Exact], Exact], length: int
) -> Series:
    """Expand the monic stage of degree n, over ``∏ (node - node(i))`` for i in ``range(*span)``."""

    def moved(series: Series, old: Exact, new: Exact, end: bool) -> Series:
        gap = int(rational_of(new - old))
        roots = [node(old + i) for i in range(min(gap, 0), max(gap, 0))]
        return _times(series, roots, (gap > 0) != end)

    total, factor = [ZERO] * length, ONE
    for r in range(length):
        term = moved([factor, *[fmpq(0)] * (length - r - 1)], span[1], stage.origin + n - r, True)
        total[r:] = [a + b for a, b in zip(total[r:], term, strict=True)]
        k = n - r - 1
        factor = factor * (k + 1) / (stage.z * (r + 1))
        for b in stage.lower:
            factor = factor * (b + k)
        factor = factor if stage.rho is None else factor / (n + stage.rho + k)
    return moved(total, span[0], stage.origin, False)


def _in_node(polynomial: Exact, node: Exact, axis: sympy.Symbol) -> Series:
    (order,), found = max(coefficients(node, [axis])), {}
    while polynomial != 0:
        (degree,), lead = max(coefficients(polynomial, [axis]).items())
        if degree % order:
            raise RuntimeError(f"{polynomial} is no polynomial in the node {node}")
        found[degree // order] = lead
        polynomial = polynomial - lead * node ** (degree // order)
    return [found.get(k, fmpq(0)) for k in range(max(found), -1, -1)]


def _expand(
    stages: Stages, j: int, own: Exact, nu: Sequence[Exact], step: list[int], factor: Exact
) -> Iterator[tuple[int, Exact]]:
    """Yield k and c with ``factor S(ν) = Σ c S(ν + step + k e_j)``, for the monic stage j.

    ``own`` is the node of that stage.
    """
    x, axis = coordinates(stages.dim), numbered(stages.dim)[j]
    powers = _in_node(factor, own, axis)
    if len(powers) == 1 and not any(step):
        yield 0, factor
        return

    def node(i: Exact) -> Exact:
        return substitute(own, {axis: i + fmpq(0)})

    old = stages.stage(j, nu, x)
    new = stages.stage(j, [n + k for n, k in zip(nu, step, strict=True)], x)
    span, length = (old.origin, old.origin + nu[j]), len(powers) + sum(step) + 1
    start = _monic(old, nu[j], span, node, length)
    rest = [sum(c * start[i - k] for k, c in enumerate(powers[: i + 1])) for i in range(length)]
    for i in range(length):  # orthogonality ends the sum one total degree below ν
        if (lead := rest[i]) != 0:
            k = len(powers) - 1 - i
            yield k, lead
            part = _monic(new, nu[j] + k, span, node, length - i)
            rest[i:] = [a - lead * b for a, b in zip(rest[i:], part, strict=True)]


def _leading(
    stages: Stages, nu: Sequence[Exact], prefactor: Callable[[Stages, Sequence[Exact]], Term]
) -> Term:
    """Return ``P_ν`` over the product of its monic stages."""
    lead = prefactor(stages, nu)
    for j, n in enumerate(nu):
        stage = stages.stage(j, nu, coordinates(stages.dim))
        lead *= power(stage.z, n) * (Term() if stage.rho is None else rising(n + stage.rho, n))
    return lead


def multiplication(
    stages: Stages,
    weights: Sequence[int],
    prefactor: Callable[[Stages, Sequence[Exact]], Term] = lambda stages, nu: stages.prefactor(nu),
) -> DifferenceOperator:
    """Return the operator in ν that multiplies ``P_ν(x)`` by ``Σ weights[j] node_j(x)``.

    Another ``prefactor(stages, ν)`` gives it for another normalisation.
    """
    d, x = stages.dim, coordinates(stages.dim)
    rhos = [stages.stage(j, [0] * d, x).rho for j in range(d)]
    limit = MAX_RECURRENCE_VARIABLES if rhos[0] is None else MAX_RECURRENCE_CURVED_VARIABLES
    require_size(d, limit, "variables of a recurrence in closed form", "use fewer variables")
    if any(is_whole(rho) and rho <= 1 for rho in rhos):  # 2n + ρ - 1 can be 0
        stages = stages.nudged()
    nodes = stages.nodes(x)
    start = total_of(w * node for w, node in zip(weights, nodes, strict=True))
    symbols = [sympy.Symbol(f"degree {j}") for j in range(d)]
    nu, terms = unknowns(symbols), [([0] * d, start)]
    for j in stages.order:
        terms = [
            ([*step[:j], k, *step[j + 1 :]], c)
            for step, factor in terms
            for k, c in _expand(stages, j, nodes[j], nu, step, factor)
        ]
    lead, renamed, pairs = _leading(stages, nu, prefactor), dict(zip(symbols, x, strict=True)), []
    for step, c in terms:
        there = _leading(stages, [n + k for n, k in zip(nu, step, strict=True)], prefactor)
        pairs.append((tuple(step), substitute(c * lead.over(there), renamed)))
    return DifferenceOperator.from_pairs(pairs, d)
