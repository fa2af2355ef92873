"""From a design back to a networkx graph."""

import contextlib
import numbers
from collections.abc import Hashable, Iterable, Mapping
from typing import Any

import networkx as nx

from .graph import Pair, Weight, attribute_dicts
from .networkx_internals import copy_plain_graph

_EXACT = 2**53  # from here on every float is whole, and no sign that an int was meant


def mutable_copy(G: nx.Graph) -> nx.Graph:
    """A copy with attribute dicts of its own, of G's class wherever that can be made."""
    if type(G) is nx.Graph and not nx.is_frozen(G):
        return copy_plain_graph(G)
    try:
        H = G.copy()
    except TypeError:  # a subclass whose constructor needs arguments
        return nx.MultiGraph(G) if G.is_multigraph() else nx.Graph(G)
    if type(G) not in (nx.Graph, nx.MultiGraph):
        # `copy` has run the constructor, which may bring back what G has lost since.
        H.clear()
        H.graph.update(G.graph)
        H.add_nodes_from(G.nodes(data=True))
        H.add_edges_from(G.edges(keys=True, data=True) if G.is_multigraph() else G.edges(data=True))
    return H


def weight_name(weight: Weight) -> Hashable:
    """The attribute under which a chosen edge gets its total coupling."""
    return "weight" if weight is None or callable(weight) else weight


def couplings_before(G: nx.Graph, pairs: Iterable[Pair], weight: Weight) -> dict[Pair, float]:
    """The weights of those of `pairs` that strengthen an edge. A multigraph gets parallel ones."""
    before = {}
    for u, v in () if G.is_multigraph() else pairs:
        if G.has_edge(u, v):
            if callable(weight):
                before[u, v] = float(weight(u, v, G[u][v]))
            else:
                before[u, v] = 1.0 if weight is None else float(G[u][v].get(weight, 1))
    return before


def add_edges(
    H: nx.Graph,
    edges: Mapping[Pair, float],
    name: Hashable,
    before: Mapping[Pair, float],
    brought: Mapping[Pair, dict[Any, Any]],
    keys: Mapping[Pair, Hashable],
) -> None:
    """Add `edges` to our own copy H, each marked by `added_weight`, with what it has `brought`.

    An edge that is strengthened keeps its own attributes. In a multigraph a new edge takes its
    offer's key, unless an edge between the same nodes has that.
    """
    if not edges:
        return
    totals = {pair: before.get(pair, 0.0) + x for pair, x in edges.items()}
    number = _one_type(H, name, totals.values())
    is_multigraph = H.is_multigraph()

    def new_edge(pair: Pair, x: float) -> tuple[Any, ...]:
        own = H.edges[pair] if pair in before else {}
        data = {**brought.get(pair, {}), **own, name: number(totals[pair]), "added_weight": x}
        if is_multigraph and pair in keys and not H.has_edge(*pair, keys[pair]):
            return *pair, keys[pair], data
        return *pair, data

    H.add_edges_from(new_edge(pair, x) for pair, x in edges.items())
    for other in {key for data in brought.values() for key in data} - {name}:
        kinds = {type(data[other]) for data in attribute_dicts(H) if other in data}
        if len(kinds) > 1 and all(issubclass(kind, numbers.Real) for kind in kinds):
            _one_type(H, other, ())


def _one_type(H: nx.Graph, name: Hashable, new: Iterable[float]) -> type:
    """Give the attribute one type that holds the `new` values too, as GraphML and GEXF need."""
    holders = [data for data in attribute_dicts(H) if name in data]
    kinds = {type(data[name]) for data in holders}
    whole = bool(kinds) and all(issubclass(kind, numbers.Integral) for kind in kinds)
    number = int if whole and all(x.is_integer() and abs(x) < _EXACT for x in new) else float
    if kinds - {number}:
        for data in holders:
            # With weight=None or a function, the attribute was not read and may hold anything.
            with contextlib.suppress(TypeError, ValueError, OverflowError):
                data[name] = number(data[name])
    return number
