"""This module applies a design to a copy of the user's networkx graph or sparse matrix."""

import contextlib
import numbers
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import networkx as nx
import numpy as np
import scipy.sparse as sp

from ..._support.edges import Edges
from .graph import Graph, Pair, Weight
from .matrices import Matrix, replace_entries
from .networkx_graph import list_attribute_dicts
from .networkx_internals import copy_plain_graph

_EXACT = 2**53  # Every larger float is a whole number, so that is no sign that an int was meant.


class Additions(NamedTuple):
    """This tuple holds the edges to add to a graph, with their attributes and keys."""

    edges: Mapping[Pair, float]
    name: Hashable  # the name of the attribute that holds an edge's total weight
    before: Mapping[Pair, float]  # the previous weights of the edges that are strengthened
    brought: Mapping[Pair, dict[Any, Any]]  # the attributes that edges take from their candidates
    keys: Mapping[Pair, Hashable]  # the keys of the candidates that are multigraph edges

    @property
    def totals(self) -> dict[Pair, float]:
        """Return the weight that each of the edges has after the addition."""
        return {pair: self.before.get(pair, 0.0) + x for pair, x in self.edges.items()}


_NO_ADDITIONS = Additions({}, "weight", {}, {}, {})


def copy_with_changes(
    G: Graph, added: Additions = _NO_ADDITIONS, removed: Sequence[tuple[Any, ...]] = ()
) -> Graph:
    """Return a copy of G, of the same kind, without the `removed` edges and with the `added`."""
    if sp.issparse(G):
        return _change_matrix(G, dict.fromkeys(removed, 0.0) | added.totals)
    H = _copy_graph(G)
    H.remove_edges_from(removed)
    if added.edges:
        _add_edges(H, added)
    return H


def list_nodes(G: Graph) -> Sequence[Hashable]:
    return range(G.shape[0]) if sp.issparse(G) else list(G)


def count_nodes(G: Graph) -> int:
    return G.shape[0] if sp.issparse(G) else len(G)


def _change_matrix(A: Matrix, entries: Mapping[Any, float]) -> Matrix:
    """Return a copy of the matrix A, with these values at the pairs (i, j) and their mirrors."""
    i, j = np.array(list(entries), np.intp).reshape(-1, 2).T
    values = np.fromiter(entries.values(), float)
    return replace_entries(A, Edges(i, j, values), values)


def _copy_graph(G: nx.Graph) -> nx.Graph:
    """Return a copy of G with its own attribute dicts, and of G's class if possible."""
    if type(G) is nx.Graph and not nx.is_frozen(G):
        return copy_plain_graph(G)
    try:
        H = G.copy()
    except TypeError:  # a subclass whose constructor needs arguments
        return nx.MultiGraph(G) if G.is_multigraph() else nx.Graph(G)
    if type(G) not in (nx.Graph, nx.MultiGraph):
        # `copy` ran the subclass's constructor, which may add nodes or edges that G does not have.
        H.clear()
        H.graph.update(G.graph)
        H.add_nodes_from(G.nodes(data=True))
        H.add_edges_from(G.edges(keys=True, data=True) if G.is_multigraph() else G.edges(data=True))
    return H


def weight_name(weight: Weight) -> Hashable:
    """Return the attribute under which a chosen edge gets its total weight."""
    return "weight" if weight is None or callable(weight) else weight


def _add_edges(H: nx.Graph, added: Additions) -> None:
    """Add the edges to H in place, and give each the attribute `added_weight`.

    An edge that is strengthened keeps its own attributes. In a multigraph a new edge takes the key
    of its candidate, unless an edge between the same nodes already has that key.
    """
    (edges, name, before, brought, keys), totals = added, added.totals
    number = _unify_type(H, name, totals.values())
    is_multigraph = H.is_multigraph()

    def make_edge(pair: Pair, x: float) -> tuple[Any, ...]:
        """Return the pair, any key and the attributes of an edge that gains the weight x."""
        own = H.edges[pair] if pair in before else {}
        data = {**brought.get(pair, {}), **own, name: number(totals[pair]), "added_weight": x}
        if is_multigraph and pair in keys and not H.has_edge(*pair, keys[pair]):
            return *pair, keys[pair], data
        return *pair, data

    H.add_edges_from(make_edge(pair, x) for pair, x in edges.items())
    for other in {key for data in brought.values() for key in data} - {name}:
        kinds = {type(data[other]) for data in list_attribute_dicts(H) if other in data}
        if len(kinds) > 1 and all(issubclass(kind, numbers.Real) for kind in kinds):
            _unify_type(H, other, ())


def _unify_type(H: nx.Graph, name: Hashable, new: Iterable[float]) -> type:
    """Convert an edge attribute to int or float throughout H, and return that type.

    GraphML and GEXF need one type for each attribute. It is int only if the existing values are
    integers and the `new` values are whole numbers.
    """
    holders = [data for data in list_attribute_dicts(H) if name in data]
    kinds = {type(data[name]) for data in holders}
    whole = bool(kinds) and all(issubclass(kind, numbers.Integral) for kind in kinds)
    number = int if whole and all(x.is_integer() and abs(x) < _EXACT for x in new) else float
    if kinds - {number}:
        for data in holders:
            # With weight=None or a function, the attribute was not read and may hold anything.
            with contextlib.suppress(TypeError, ValueError, OverflowError):
                data[name] = number(data[name])
    return number
