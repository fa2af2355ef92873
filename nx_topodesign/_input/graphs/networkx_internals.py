"""This module holds every use of networkx's private names, so a change there breaks one file."""

from collections.abc import Callable
from typing import Any

import networkx as nx

from ..._support.collection import without_collection


def register_with_dispatcher(function: Callable[..., Any], prefix: str, returns_graph: bool) -> Any:
    """Register `function` with networkx, and return the dispatcher that wraps it.

    The function must have no argument `backend`, because networkx adds that itself. `returns_graph`
    tells networkx that its result is a graph.
    """
    # The name must be unique. It is taken already after a reload of this package, or if networkx
    # has a function of the same name.
    name = function.__name__
    while name in nx.utils.backends._registered_algorithms:
        name = f"{prefix}_{name}"
    return nx._dispatchable(
        function, name=name, preserve_all_attrs=True, returns_graph=returns_graph
    )


def copy_plain_graph(G: nx.Graph) -> nx.Graph:
    """Return the same as `G.copy()` for a plain `nx.Graph`, in a third of the time.

    On a large graph, copying is a considerable part of a whole design.
    """
    H = nx.Graph()
    H.graph.update(G.graph)
    with without_collection():
        H._node.update((node, data.copy()) for node, data in G._node.items())
        done = H._adj
        for u, row in G.adjacency():  # both directions of an edge share one dict of attributes
            done[u] = {v: done[v][u] if v in done else d.copy() for v, d in row.items()}
    return H
