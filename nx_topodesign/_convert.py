"""From a networkx graph to arrays, and back. The graph is checked here, once."""

from collections.abc import Callable, Hashable, Iterable, Mapping
from functools import cached_property
from itertools import chain
from typing import Any

import networkx as nx
import numpy as np
import scipy.sparse as sp

from ._arrays import Edges, Floats, Ints
from ._checks import finite_floats
from ._warnings import warn

Pair = tuple[Hashable, Hashable]
Weight = Hashable | Callable[[Any, Any, dict[str, Any]], Any] | None


class IndexedGraph:
    """A graph whose nodes are numbered in the order of `list(G)`."""

    def __init__(self, G: nx.Graph) -> None:
        if not isinstance(G, nx.Graph):
            raise TypeError(f"G must be a networkx graph, not {type(G).__name__}.")
        if G.is_directed():
            raise nx.NetworkXNotImplemented(
                "Not implemented for directed graphs. Pass G.to_undirected()."
            )
        if len(G) == 0:
            raise nx.NetworkXPointlessConcept("The graph has no nodes.")
        self.G, self.nodes, self.n = G, list(G), len(G)
        self._index = {node: k for k, node in enumerate(self.nodes)}

    def indices(self, nodes: Iterable[Hashable]) -> Ints:
        try:
            return np.fromiter(map(self._index.__getitem__, nodes), np.intp)
        except KeyError as error:
            raise nx.NodeNotFound(f"Node {error.args[0]!r} is not in the graph.") from None

    @cached_property
    def _neighbours(self) -> list[Mapping[Hashable, Any]]:
        adjacency = dict(self.G.adjacency())
        return [adjacency[node] for node in self.nodes]

    @cached_property
    def _arcs(self) -> tuple[Ints, Ints]:
        """Both directions of every edge, in the order of the adjacency."""
        tails = np.repeat(np.arange(self.n), [len(row) for row in self._neighbours])
        return tails, self.indices(chain.from_iterable(self._neighbours))

    def linked(self) -> sp.csr_array:
        """Which nodes share an edge, whatever its weight."""
        return sp.csr_array((np.ones(len(self._arcs[0]), bool), self._arcs), shape=(self.n, self.n))

    def couplings(self, weight: Weight, allow_negative: bool = False) -> sp.csr_array:
        """The weighted adjacency matrix: parallel edges summed, self-loops and zeros left out."""
        i, j = self._arcs
        entries = list(chain.from_iterable(row.values() for row in self._neighbours))
        once = np.flatnonzero(i < j)
        i, j, data = i[once], j[once], [entries[k] for k in once.tolist()]
        if self.G.is_multigraph():
            parallel = [len(keys) for keys in data]
            i, j = np.repeat(i, parallel), np.repeat(j, parallel)
            data = [attributes for keys in data for attributes in keys.values()]

        def describe(k: int) -> str:
            return f"The weight of edge {(self.nodes[i[k]], self.nodes[j[k]])!r}"

        if weight is None:
            values = [1.0] * len(data)
        elif callable(weight):
            ends = zip(i.tolist(), j.tolist(), data, strict=True)
            values = [weight(self.nodes[a], self.nodes[b], d) for a, b, d in ends]
        elif isinstance(weight, Hashable):
            values = [d.get(weight, 1.0) for d in data]
            if weight != "weight" and data and not any(weight in d for d in data):
                warn(f"No edge has the attribute {weight!r}, so every weight is 1. Is it a typo?")
        else:
            raise TypeError("weight must be an attribute name, a function (u, v, data) or None.")
        x = finite_floats(values, describe)
        if not allow_negative and (x < 0).any():
            k = int((x < 0).argmax())
            raise ValueError(f"{describe(k)} is {values[k]!r}. Negative weights need signed=True.")
        W = Edges(i, j, x).adjacency(x, self.n)
        W.eliminate_zeros()
        return W

    def labelled(self, edges: Edges, x: Floats) -> dict[Pair, float]:
        """{(u, v): x} without zeros, heaviest first, and in node order among equals."""
        # Weights that symmetry makes equal differ in their last digits.
        order = np.lexsort((edges.keys(), -np.round(abs(x) / (abs(x).max(initial=0) or 1), 12)))
        order = order[x[order] != 0]
        ends = np.sort([edges.i[order], edges.j[order]], axis=0).T.tolist()
        weights = zip(ends, x[order].tolist(), strict=True)
        return {(self.nodes[a], self.nodes[b]): value for (a, b), value in weights}


def mutable_copy(G: nx.Graph) -> nx.Graph:
    """A copy with attribute dicts of its own, of G's class wherever that can be made."""
    if type(G) is nx.Graph and not nx.is_frozen(G):
        return _copy_plain(G)
    try:
        return G.copy()
    except TypeError:  # a subclass whose constructor needs arguments
        return nx.MultiGraph(G) if G.is_multigraph() else nx.Graph(G)


def _copy_plain(G: nx.Graph) -> nx.Graph:
    """`G.copy()` in a third of the time, which on a large graph is a good part of the job."""
    H = nx.Graph()
    H.graph.update(G.graph)
    H.add_nodes_from(G.nodes(data=True))
    done: dict[Hashable, dict[Hashable, Any]] = {}
    for u, row in G.adjacency():
        H._adj[u] = done[u] = {v: done[v][u] if v in done else d.copy() for v, d in row.items()}
    return H


def grown(G: nx.Graph, edges: Mapping[Pair, float], weight: Weight) -> nx.Graph:
    """A copy of G with `edges` added, each marked by `added_weight`."""
    H = mutable_copy(G)
    name = "weight" if weight is None or callable(weight) else weight
    for (u, v), x in edges.items():
        before = 0.0
        if not G.is_multigraph() and G.has_edge(u, v):
            data = G[u][v]
            if callable(weight):
                before = float(weight(u, v, data))
            else:
                before = 1.0 if weight is None else float(data.get(weight, 1))
        H.add_edges_from([(u, v, {name: before + x, "added_weight": x})])
    return H
