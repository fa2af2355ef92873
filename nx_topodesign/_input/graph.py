"""From a networkx graph to arrays. The graph is checked here, once."""

import contextlib
from collections.abc import Callable, Collection, Hashable, Iterable, Iterator, Mapping
from functools import cached_property
from itertools import chain, compress
from typing import Any, cast

import networkx as nx
import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from .._support.arrays import Bools, Floats, Ints, blocks
from .._support.edges import Edges
from .._support.warning import warn
from .checks import call_on_pairs, finite_floats, is_blank
from .ranked_edge import RankedEdge

Pair = tuple[Hashable, Hashable]
Weight = Hashable | Callable[[Any, Any, dict[str, Any]], Any] | None

_HEEDING = 50_000  # nodes that are read between two chances for Ctrl-C


class Numbering:
    """Nodes, numbered in their order. A multigraph's `keyed_edges` are its (u, v, key)."""

    def __init__(self, nodes: list[Hashable], keyed_edges: Collection[Any] = ()) -> None:
        self.nodes, self.n, self.keyed_edges = nodes, len(nodes), keyed_edges
        self._index = {node: k for k, node in enumerate(nodes)}

    def indices(self, nodes: Iterable[Hashable]) -> Ints:
        try:
            return np.fromiter(map(self._index.__getitem__, nodes), np.intp)
        except KeyError as error:
            raise nx.NodeNotFound(f"Node {error.args[0]!r} is not in the graph.") from None

    def marked(self, nodes: Hashable | Iterable[Hashable]) -> Bools:
        """Which nodes these are. A string, or a tuple that is a node, is one node."""
        single = isinstance(nodes, str) or not isinstance(nodes, Iterable)
        with contextlib.suppress(TypeError):
            single = single or nodes in self._index
        marks = np.zeros(self.n, dtype=bool)
        listed: list[Any] = [nodes] if single else list(cast(Iterable[Hashable], nodes))
        if len(listed) > 2 and all(isinstance(node, bool | np.bool_) for node in listed):
            raise TypeError("Give the nodes themselves, and not True or False for each node.")
        marks[self.indices(listed)] = True
        return marks

    def rows_of(self, listing: Any) -> Any:
        """An array or a tensor as a list of its rows, and anything else as it is."""
        if not hasattr(listing, "tolist") or not (shape := tuple(getattr(listing, "shape", ()))):
            return listing
        if len(shape) == 2 and shape[0] in (2, 3) and shape[1] > 3:
            raise ValueError(
                f"The pairs have the shape {shape}, as an edge index has, and each should be a "
                "row. Pass the transpose, as in candidates.T."
            )
        rows = listing.tolist()
        if shape == (2, 3) and all(row[2] in self._index for row in rows):
            warn(
                "An array of the shape (2, 3) is read as two rows that each begin (u, v). If it is "
                "an edge index of three pairs, pass its transpose .T, and otherwise its .tolist()."
            )
        return rows

    def pair(self, edges: Edges, k: int) -> Pair:
        """The labels of the k-th of `edges`."""
        return self.nodes[edges.i[k]], self.nodes[edges.j[k]]


class IndexedGraph(Numbering):
    """A graph whose nodes are numbered in the order of `list(G)`."""

    def __init__(self, G: nx.Graph) -> None:
        if not isinstance(G, nx.Graph):
            raise TypeError(f"G must be a networkx graph, not {type(G).__name__}.{_conversion(G)}")
        if G.is_directed():
            raise nx.NetworkXNotImplemented(
                "Not implemented for directed graphs. Pass G.to_undirected()."
            )
        if len(G) == 0:
            raise nx.NetworkXPointlessConcept("The graph has no nodes.")
        super().__init__(list(G), G.edges if G.is_multigraph() else ())
        self.G = G
        if missing := [node for node in self.nodes if is_blank(node)]:
            warn(
                f"The graph has a node {missing[0]!r}, which most likely comes from a blank row or "
                "an empty cell in a table. Drop such rows before you build the graph."
            )

    @cached_property
    def _neighbours(self) -> list[Mapping[Hashable, Any]]:
        adjacency = dict(self.G.adjacency())
        return [adjacency[node] for node in self.nodes]

    @cached_property
    def _arcs(self) -> tuple[Ints, Ints]:
        """Both directions of every edge, in the order of the adjacency."""
        tails = np.repeat(np.arange(self.n), [len(row) for row in self._neighbours])
        runs = (self._neighbours[run] for run in blocks(self.n, _HEEDING))
        return tails, np.concatenate([self.indices(chain.from_iterable(rows)) for rows in runs])

    @cached_property
    def _entries(self) -> list[Any]:
        """What the adjacency holds for each pair i < j: attributes, or in a multigraph keys."""
        i, j = self._arcs
        entries = chain.from_iterable(row.values() for row in self._neighbours)
        return list(compress(entries, (i < j).tolist()))

    @cached_property
    def edges(self) -> Edges:
        """Each edge once, with i < j. Parallel edges repeat, and self-loops are left out."""
        i, j = self._arcs
        once = np.flatnonzero(i < j)
        if self.G.is_multigraph():
            once = np.repeat(once, [len(keys) for keys in self._entries])
        return Edges(i[once], j[once], np.ones(len(once)))

    @cached_property
    def attributes(self) -> list[dict[Any, Any]]:
        """The graph's own dict for each of `edges`."""
        if self.G.is_multigraph():
            return [data for keys in self._entries for data in keys.values()]
        return self._entries

    def edge_names(self, places: Ints) -> list[tuple[Hashable, ...]]:
        """Of the `edges` at these places: (u, v), or in a multigraph (u, v, key)."""
        pairs = labels_of(self.edges[places], self.nodes)
        if not self.G.is_multigraph():
            return list(pairs)
        keys = [key for parallel in self._entries for key in parallel]
        return [(*pair, keys[place]) for pair, place in zip(pairs, places, strict=True)]

    def edge_places(self, listing: Iterable[Any] | None) -> Ints:
        """Where these edges are in `edges`, each once. None is all of them."""
        everything = np.arange(len(self.edges))
        if listing is None:
            return everything
        wanted = set()
        for item in listing.edges if isinstance(listing, nx.Graph) else self.rows_of(listing):
            item = item.edge if isinstance(item, RankedEdge) else item
            edge = tuple(item) if isinstance(item, Iterable) and not isinstance(item, str) else ()
            if len(edge) not in (2, 3):
                raise ValueError(f"An edge must be (u, v) or (u, v, key), not {item!r}.")
            if not self.G.is_multigraph() or isinstance(edge[-1], dict):
                edge = edge[:2]
            if not self.G.has_edge(*edge):
                raise nx.NetworkXError(f"The edge {edge!r} is not in the graph.")
            wanted |= {edge, (edge[1], edge[0], *edge[2:])}
        names = self.edge_names(everything)
        return np.flatnonzero([name in wanted or name[:2] in wanted for name in names])

    def linked(self) -> sp.csr_array:
        """Which nodes share an edge, whatever its weight."""
        tails, heads = self._arcs
        starts = np.searchsorted(tails, np.arange(self.n + 1))
        links = sp.csr_array((np.ones(len(heads), bool), heads.copy(), starts), (self.n, self.n))
        links.sort_indices()
        return links

    @cached_property
    def is_connected(self) -> bool:
        """By its edges, whatever their weights."""
        return connected_components(self.linked(), directed=False)[0] == 1

    def weights(self, weight: Weight, allow_negative: bool = False) -> Floats:
        """One for each of `edges`."""
        if weight is None:
            return np.ones(len(self.edges))
        values = self._values(weight)

        def describe(k: int) -> str:
            return f"The weight of edge {self.pair(self.edges, k)!r}"

        x = finite_floats(values, describe)
        if not allow_negative and (x < 0).any():
            k = int((x < 0).argmax())
            raise ValueError(f"{describe(k)} is {values[k]!r}. Negative weights need signed=True.")
        return x

    def _values(self, weight: Weight) -> list[Any]:
        data = self.attributes
        if callable(weight):
            pairs = zip(labels_of(self.edges, self.nodes), data, strict=True)
            return call_on_pairs("weight", weight, ((u, v, d) for (u, v), d in pairs))
        if not isinstance(weight, Hashable):
            raise TypeError("weight must be an attribute name, a function (u, v, data) or None.")
        if weight != "weight" and data and not any(weight in d for d in data):
            warn(f"No edge has the attribute {weight!r}, so every weight is 1. Is it a typo?")
        return [d.get(weight, 1.0) for d in data]

    def adjacency(self, weights: Floats) -> sp.csr_array:
        """The matrix of these `weights`, with parallel edges summed and zeros left out."""
        W = self.edges.adjacency(weights, self.n)
        W.eliminate_zeros()
        return W

    def note_on_zeros(self, W: sp.csr_array) -> str:
        """Names an edge whose weight of 0 keeps two components of W apart, if there is one."""
        component = connected_components(W, directed=False)[1]
        apart = np.flatnonzero(component[self.edges.i] != component[self.edges.j])
        if not len(apart):
            return ""
        others = f", as do {len(apart) - 1:,} more" if len(apart) > 1 else ""
        return (
            f"Edge {self.pair(self.edges, apart[0])!r} has a weight of 0 and so couples nothing"
            f"{others}, which splits the graph. If the weights are lengths, or do not matter, "
            "pass weight=None."
        )

    def labelled(self, edges: Edges, x: Floats) -> dict[Pair, float]:
        """{(u, v): x} without zeros, heaviest first, and in node order among equals."""
        # Weights that symmetry makes equal differ in their last digits.
        size = np.round(abs(x) / (abs(x).max(initial=0) or 1), 12)
        order = np.lexsort((edges.keys(), -size))
        order = order[x[order] != 0]
        pairs = labels_of(edges[order].ascending(), self.nodes)
        return dict(zip(pairs, x[order].tolist(), strict=True))


def labels_of(edges: Edges, nodes: list[Hashable]) -> Iterator[Pair]:
    name = nodes.__getitem__
    return zip(map(name, edges.i.tolist()), map(name, edges.j.tolist()), strict=True)


def _conversion(G: Any) -> str:
    """The call that makes a graph of G, if one is known."""
    if sp.issparse(G):
        return " Pass nx.from_scipy_sparse_array(G)."
    if isinstance(G, np.ndarray) and G.ndim == 2:
        if G.shape[0] == G.shape[1]:
            return " Pass nx.from_numpy_array(G)."
        rows = f"G{'.T' if len(G) == 2 else ''}.tolist()"
        return f" For edges among n nodes, build H = nx.empty_graph(n); H.add_edges_from({rows})."
    if hasattr(G, "columns"):
        return " Pass nx.from_pandas_edgelist(G, source, target, edge_attr=True)."
    if hasattr(G, "to_networkx"):
        return " Pass G.to_networkx()."
    return " Pass nx.Graph(G)." if isinstance(G, list | tuple | set | dict) else ""


def attribute_dicts(G: nx.Graph) -> Iterator[dict[Any, Any]]:
    """Of every edge, from both its ends, which is several times as quick as `G.edges`."""
    entries = chain.from_iterable(row.values() for _, row in G.adjacency())
    return chain.from_iterable(keys.values() for keys in entries) if G.is_multigraph() else entries
