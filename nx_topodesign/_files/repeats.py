"""Decide what it means when a file lists the same pair of nodes more than once."""

from collections.abc import Callable, Hashable, Sequence
from typing import Any

import networkx as nx

from .._support.warning import warn

Edge = tuple[Hashable, Hashable, dict[str, Any]]


def resolve_repeats(
    G: nx.Graph,
    edges: Sequence[Edge],
    keys: Sequence[str],
    repeats: str | None,
    name_two: Callable[[int, int], str],
) -> nx.Graph:
    """Return a graph of the `edges`, given the graph `G` that has each of their pairs once.

    `keys` are the attributes that describe an edge, which leaves out identifiers. `name_two` turns
    the places of two edges into the subject of a warning, such as "Rows 2 and 3".
    """
    if G.number_of_edges() == len(edges):
        return G
    if repeats == "once" or (repeats is None and _is_mirrored(edges, keys)):
        for u, v, data in reversed(edges):  # The first row is written last, so its values stay.
            G[u][v].clear()
            G[u][v].update(data)
        return G
    if repeats is None:
        first: dict[frozenset[Hashable], int] = {}
        for place, (u, v, _) in enumerate(edges):
            if (earlier := first.setdefault(frozenset((u, v)), place)) != place:
                break
        warn(
            f"{name_two(earlier, place)} both join {u!r} and {v!r}, and {len(edges) - G.size():,} "
            "in all repeat a pair. They were read as parallel edges, whose weights add. Give "
            "repeats='parallel' for that, or repeats='once' to keep the first."
        )
    M = nx.MultiGraph()
    M.graph.update(G.graph)
    M.add_nodes_from(G.nodes(data=True))
    M.add_edges_from(edges)
    return M


def _is_mirrored(edges: Sequence[Edge], keys: Sequence[str]) -> bool:
    """Return whether every edge is listed exactly once in each direction, with the same values.

    Attributes that describe the two ends, such as their identifiers, swap places with the ends.
    The weight must be the same in both directions.
    """
    by_arc = {(u, v): data for u, v, data in edges}
    if len(by_arc) < len(edges) or any((v, u) not in by_arc for u, v in by_arc):
        return False
    opposites = [by_arc[v, u] for u, v in by_arc]
    forward = {key: [data.get(key) for data in by_arc.values()] for key in keys}
    for key in keys:
        backward = [data.get(key) for data in opposites]
        if backward != forward[key] and (key == "weight" or backward not in forward.values()):
            return False
    return True
