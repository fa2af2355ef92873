"""Every use of networkx's private names, so that a change there breaks one file."""

from collections.abc import Callable
from typing import Any

import networkx as nx

from .._support.collection import without_collection


def register_with_dispatcher(function: Callable[..., Any], prefix: str, returns_graph: bool) -> Any:
    """networkx's dispatcher for `function`, which has no argument `backend` of its own."""
    # A reload registers again, and networkx may one day have a function of the same name.
    name = function.__name__
    while name in nx.utils.backends._registered_algorithms:
        name = f"{prefix}_{name}"
    return nx._dispatchable(
        function, name=name, preserve_all_attrs=True, returns_graph=returns_graph
    )


def copy_plain_graph(G: nx.Graph) -> nx.Graph:
    """`G.copy()` in a third of the time, which on a large graph is a good part of the job."""
    H = nx.Graph()
    H.graph.update(G.graph)
    with without_collection():
        H._node.update((node, data.copy()) for node, data in G._node.items())
        done = H._adj
        for u, row in G.adjacency():  # both directions of an edge share one dict of attributes
            done[u] = {v: done[v][u] if v in done else d.copy() for v, d in row.items()}
    return H
