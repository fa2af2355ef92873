"""This module reads a networkx graph into arrays."""

from collections.abc import Hashable, Iterator, Mapping
from functools import cached_property
from itertools import chain, compress
from typing import Any

import networkx as nx
import numpy as np
import scipy.sparse as sp

from ..._support.arrays import Floats, Ints, blocks
from ..._support.edges import Edges
from ..._support.warning import warn
from ..checks import is_blank
from .graph import IndexedGraph, labels_of

_BLOCK_NODES = 50_000  # Nodes are read in blocks of this size, so that Ctrl-C works in between.


class NetworkxGraph(IndexedGraph):
    """This front end reads a networkx graph, and numbers its nodes in the order of `list(G)`."""

    def __init__(self, G: nx.Graph) -> None:
        if G.is_directed():
            raise nx.NetworkXNotImplemented(
                "Not implemented for directed graphs. Pass G.to_undirected()."
            )
        self.is_multigraph = G.is_multigraph()
        super().__init__(G, list(G), G.edges if self.is_multigraph else ())
        if missing := [node for node in self.nodes if is_blank(node)]:
            warn(
                f"The graph has a node {missing[0]!r}, which most likely comes from a blank row or "
                "an empty cell in a table. Drop such rows before you build the graph."
            )

    @cached_property
    def _neighbours(self) -> list[Mapping[Hashable, Any]]:
        """Return networkx's dict of neighbours for each node, in node order."""
        adjacency = dict(self.G.adjacency())
        return [adjacency[node] for node in self.nodes]

    @cached_property
    def _arcs(self) -> tuple[Ints, Ints]:
        """Return the tails and heads of both directions of every edge, in adjacency order."""
        tails = np.repeat(np.arange(self.n), [len(row) for row in self._neighbours])
        runs = (self._neighbours[run] for run in blocks(self.n, _BLOCK_NODES))
        return tails, np.concatenate([self.indices(chain.from_iterable(rows)) for rows in runs])

    @cached_property
    def _entries(self) -> list[Any]:
        """Return `G[u][v]` for each linked pair with i < j.

        That is the edge's attribute dict, or in a multigraph a dict of those by key.
        """
        i, j = self._arcs
        entries = chain.from_iterable(row.values() for row in self._neighbours)
        return list(compress(entries, (i < j).tolist()))

    @cached_property
    def edges(self) -> Edges:
        """Return each edge once with i < j, with parallel edges repeated and loops left out."""
        i, j = self._arcs
        once = np.flatnonzero(i < j)
        if self.is_multigraph:
            once = np.repeat(once, [len(keys) for keys in self._entries])
        return Edges(i[once], j[once], np.ones(len(once)))

    @cached_property
    def attributes(self) -> list[dict[Any, Any]]:
        """Return the dict of attributes of each of `edges`."""
        if self.is_multigraph:
            return [data for keys in self._entries for data in keys.values()]
        return self._entries

    @property
    def node_attributes(self) -> Mapping[Hashable, Mapping[Any, Any]]:
        return self.G.nodes

    def linked(self) -> sp.csr_array:
        """Return the boolean matrix that marks the pairs with an edge."""
        tails, heads = self._arcs
        starts = np.searchsorted(tails, np.arange(self.n + 1))
        links = sp.csr_array((np.ones(len(heads), bool), heads.copy(), starts), (self.n, self.n))
        links.sort_indices()
        return links

    def has_edge(self, edge: tuple[Any, ...]) -> bool:
        return self.G.has_edge(*edge)

    def edge_names(self, places: Ints) -> list[tuple[Hashable, ...]]:
        """Name the edges at these indices as (u, v), or in a multigraph as (u, v, key)."""
        if not self.is_multigraph:
            return super().edge_names(places)
        keys = [key for parallel in self._entries for key in parallel]
        pairs = labels_of(self.edges[places], self.nodes)
        return [(*pair, keys[place]) for pair, place in zip(pairs, places, strict=True)]

    def _read_attribute(self, name: Hashable) -> list[Any] | Floats:
        """Return each edge's value of this attribute, or 1 where it has none."""
        data = self.attributes
        if name != "weight" and data and not any(name in d for d in data):
            warn(f"No edge has the attribute {name!r}, so every weight is 1. Is it a typo?")
        return [d.get(name, 1.0) for d in data]


def list_attribute_dicts(G: nx.Graph) -> Iterator[dict[Any, Any]]:
    """Yield each edge's attribute dict once from each end, which is quicker than `G.edges`."""
    entries = chain.from_iterable(row.values() for _, row in G.adjacency())
    return chain.from_iterable(keys.values() for keys in entries) if G.is_multigraph() else entries
