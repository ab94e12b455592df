"""Reading a graph with rates on its edges."""

from __future__ import annotations

import re
from collections.abc import Hashable, Mapping
from typing import TYPE_CHECKING, Any, TypeAlias

from flint import fmpq

from operators.limits import require_size
from probability.arguments import nonnegative
from probability.limits import MAX_GRAPH_NODES

if TYPE_CHECKING:
    import networkx

    from operators.core.types import Parameter


Weights: TypeAlias = tuple[tuple[fmpq, ...], ...]

Graph: TypeAlias = "networkx.Graph | Mapping[Hashable, Mapping[Hashable, Parameter]] | str"
_EDGE = re.compile(r"\s*([\w.]+)\s*(->|>|-)\s*([\w.]+)\s*(?::(.+))?")


def read_graph(graph: Graph) -> tuple[tuple[Hashable, ...], Weights]:
    """Return the nodes in order, and the rate from each to each."""
    nodes, edges = _listed(graph)
    place = {node: k for k, node in enumerate(dict.fromkeys(nodes))}
    if len(place) < 2:
        raise ValueError(f"graph must have at least 2 nodes, got {len(place)}")
    require_size(len(place), MAX_GRAPH_NODES, "nodes of the graph", "merge some of them")
    rates = [[fmpq(0)] * len(place) for _ in place]
    for u, v, weight, both_ways in edges:
        rate = nonnegative(f"the weight of the edge ({u!r}, {v!r})", weight)
        if u != v:
            rates[place[u]][place[v]] += rate
            rates[place[v]][place[u]] += rate if both_ways else 0
    return tuple(place), tuple(map(tuple, rates))


def _listed(graph: Graph) -> tuple[list[Hashable], list[tuple[object, object, object, bool]]]:
    edges: list[tuple[Any, Any, Any, bool]]
    if isinstance(graph, str):
        edges = list(map(_edge, graph.split(",")))
        return [node for edge in edges for node in edge[:2]], edges
    if isinstance(graph, Mapping) and all(isinstance(row, Mapping) for row in graph.values()):
        edges = [(u, v, weight, False) for u, row in graph.items() for v, weight in row.items()]
        return [*graph, *(edge[1] for edge in edges)], edges
    if isinstance(graph, Mapping) or not hasattr(graph, "is_directed"):
        raise TypeError(
            "graph must be a NetworkX graph, a mapping {node: {node: rate}} "
            f"or text such as 'a-b:2,b-c', got {graph!r}"
        )
    both_ways = not graph.is_directed()
    return list(graph), [(u, v, w, both_ways) for u, v, w in graph.edges(data="weight", default=1)]


def _edge(text: str) -> tuple[str, str, str, bool]:
    if not (found := _EDGE.fullmatch(text)):
        raise ValueError(
            f"graph has the edge {text!r}: write a-b for both ways or a>b for one, "
            "with :WEIGHT after it if that is not 1"
        )
    return found[1], found[3], found[4] or "1", found[2] == "-"
