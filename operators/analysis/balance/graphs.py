"""The graph of an operator on a lattice, and the weight that balances its edges.

A spanning tree fixes the weight, and every other edge then closes a cycle that tests it.
"""

from __future__ import annotations

from collections.abc import Callable
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np
from flint import fmpq

from operators.analysis.balance.cycles import NoWeightError, unbalanced
from operators.analysis.protocols import ActsOnLattices
from operators.core.inputs import approximate, to_float
from operators.core.rational import object_array, to_sympy_array
from operators.lattices import Lattice, PointSet, point_text
from operators.limits import MAX_BALANCE_EDGES, MAX_BALANCE_EXACT_POINTS, require_size

if TYPE_CHECKING:
    import networkx
    from networkx import DiGraph


_STEP_ERROR = 2e-14
"""The rounding error allowed for each edge of a cycle, in floats."""


def _edges(operator: ActsOnLattices, lattice: Lattice, exact: bool) -> tuple[np.ndarray, ...]:
    rows, columns, values = operator.stencil(lattice, "absorb", exact).entries()
    moving = rows != columns
    return rows[moving], columns[moving], values[moving]


def _graph(
    nodes: list[object], rows: np.ndarray, columns: np.ndarray, values: np.ndarray
) -> DiGraph:
    import networkx

    result = networkx.DiGraph()
    result.add_nodes_from(nodes)
    edges = zip(rows.tolist(), columns.tolist(), values.tolist(), strict=True)
    result.add_weighted_edges_from((nodes[i], nodes[k], value) for i, k, value in edges)
    return result


def graph(operator: ActsOnLattices, lattice: Lattice, exact: bool) -> networkx.DiGraph:
    if isinstance(lattice, Lattice) and lattice.is_finite:
        count = lattice.size * max(len(operator.raw_terms) - 1, 1)
        require_size(
            count, MAX_BALANCE_EDGES, "edges of a graph", "use .matrix, or a smaller lattice"
        )
    rows, columns, values = _edges(operator, lattice, exact)
    return _graph(list(lattice), rows, columns, to_sympy_array(values) if exact else values)


def _disconnected(lattice: Lattice, unreached: int) -> ValueError:
    start, end = (point_text(lattice.points[k]) for k in (0, unreached))
    return ValueError(
        f"the weight is not unique: no path leads from {start} to {end} in {lattice}; "
        "pass one connected part as a PointSet"
    )


def _closed_by(
    operator: ActsOnLattices, lattice: Lattice, parent: Callable[[int], int], i: int, k: int
) -> NoWeightError:
    """Describe the cycle that the edge from i to k closes in the tree, whose root is 0."""
    down, up = [i], [k]
    for path in (down, up):
        while path[-1]:
            path.append(int(parent(path[-1])))
    while len(down) > 1 and len(up) > 1 and down[-2] == up[-2]:
        down.pop(), up.pop()
    points = lattice.points[down[::-1] + up[:-1]]
    part = PointSet(points)
    rate = {(a, b): value for a, b, value in zip(*_edges(operator, part, True), strict=True)}
    ratio, order = fmpq(1), part.locate(points).tolist()
    for a, b in pairwise([*order, order[0]]):
        ratio = ratio * rate[b, a] / rate[a, b]
    return unbalanced(points, ratio)


def _exact_weight(operator: ActsOnLattices, lattice: Lattice) -> np.ndarray:
    import networkx

    require_size(
        len(lattice), MAX_BALANCE_EXACT_POINTS, "points of an exact weight", "compute in floats"
    )
    links = _graph(list(range(len(lattice))), *_edges(operator, lattice, True))
    for i, k in links.edges:
        if not links.has_edge(k, i):
            raise unbalanced(lattice.points[[i, k]], fmpq(0))
    parents = {child: parent for parent, child in networkx.bfs_edges(links, 0)}
    weights = {0: fmpq(1)}
    for k, i in parents.items():
        weights[k] = weights[i] * (links[i][k]["weight"] / links[k][i]["weight"])
    if len(weights) < len(lattice):
        raise _disconnected(lattice, min(links.nodes - weights.keys()))
    for i in weights:
        for k, edge in links[i].items():
            if k > i and weights[i] * (edge["weight"] / links[k][i]["weight"]) != weights[k]:
                raise _closed_by(operator, lattice, parents.__getitem__, i, k)
    if (total := sum(weights.values())) == 0:
        raise ValueError(f"the weight changes sign and sums to 0 on {lattice}")
    return object_array(weights[k] / total for k in range(len(lattice)))


def _float_weight(operator: ActsOnLattices, lattice: Lattice) -> np.ndarray:
    """Carry mantissas and exponents apart, so that no range of weights overflows."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import breadth_first_order

    rows, columns, values = _edges(operator, lattice, False)
    if not len(values):
        raise _disconnected(lattice, 1)
    matrix = csr_array((values, (rows, columns)), shape=(len(lattice), len(lattice)))
    back = matrix[columns, rows]
    if not back.all():
        edge = np.abs(back).argmin()
        raise unbalanced(lattice.points[[rows[edge], columns[edge]]], fmpq(0))
    parents = breadth_first_order(abs(matrix), 0)[1]
    if (parents[1:] < 0).any():
        raise _disconnected(lattice, int(parents[1:].argmin()) + 1)
    (top, above), (bottom, below) = np.frexp(values), np.frexp(back)
    ratios, powers = top / bottom, (above - below).astype(np.int64)

    tree = parents[columns] == rows
    mantissa, exponent = np.ones(len(lattice)), np.zeros(len(lattice), dtype=np.int64)
    mantissa[columns[tree]], exponent[columns[tree]] = ratios[tree], powers[tree]
    ancestor, depth = np.maximum(parents, 0), (parents >= 0).astype(np.int64)
    while ancestor.any():  # each round doubles the length of the paths that are multiplied out
        mantissa, carry = np.frexp(mantissa * mantissa[ancestor])
        exponent, depth = exponent + exponent[ancestor] + carry, depth + depth[ancestor]
        ancestor = ancestor[ancestor]

    gap = np.clip(exponent[rows] + powers - exponent[columns], -99, 99)
    error = np.abs(np.ldexp(mantissa[rows] * ratios / mantissa[columns], gap) - 1)
    length = depth[rows] + depth[columns] + 1
    if len(broken := np.flatnonzero(error > _STEP_ERROR * length)):
        edge = broken[length[broken].argmin()]
        raise _closed_by(operator, lattice, parents.__getitem__, rows[edge], columns[edge])
    weights = np.ldexp(mantissa, np.maximum(exponent - exponent.max() + 900, -3000))
    if abs(weights.sum()) < np.abs(weights).sum() / 100:  # signs that cancel in the sum
        return np.array([to_float(approximate(w)) for w in _exact_weight(operator, lattice)])
    return weights / weights.sum()


def invariant_weight(operator: ActsOnLattices, lattice: Lattice, exact: bool) -> np.ndarray:
    if not isinstance(lattice, Lattice) or lattice.size <= 1:
        operator.stencil(lattice, "absorb", exact)  # refuses what is no lattice for the operator
        if not lattice:
            raise ValueError("lattice must have at least one point")
        return to_sympy_array(object_array([fmpq(1)])) if exact else np.ones(1)
    if exact:
        return to_sympy_array(_exact_weight(operator, lattice))
    return _float_weight(operator, lattice)
