"""A search among some of the nodes: the problem renumbered within them, and the answer back."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from .._linalg.rows import Part, Rows
from .._model.engine import Prices, Query
from .._model.pairs import Pairs
from .._support.arrays import Bools, Floats, Ints
from .._support.edges import Edges


class NodeSubset:
    """Numbers the sorted `nodes` from 0, and carries edges and questions in and out."""

    def __init__(self, nodes: Ints) -> None:
        self.nodes = nodes

    def has(self, nodes: Ints) -> Bools:
        return self.nodes.take(self.places(nodes), mode="clip") == nodes

    def places(self, nodes: Ints) -> Ints:
        return np.searchsorted(self.nodes, nodes)

    def inward(self, edges: Edges) -> Edges:
        """The edges that lie within the subset, in its numbering."""
        edges = edges[self.has(edges.i) & self.has(edges.j)]
        return Edges(self.places(edges.i), self.places(edges.j), edges.cost)

    def outward(self, edges: Edges) -> Edges:
        """Back in the graph's numbering."""
        return edges.relabelled(self.nodes)

    def pairs(self, pairs: Pairs) -> Pairs:
        return pairs if len(self.nodes) == len(pairs.floor) else _Among(pairs, self.nodes)

    def prices(self, prices: Prices) -> Prices:
        return prices._replace(pairs=self.pairs(prices.pairs), R=prices.R.on(self.nodes))

    def query(self, query: Query) -> Query:
        near, closed = (self.places(nodes[self.has(nodes)]) for nodes in (query.near, query.closed))
        pairs, held = self.pairs(query.pairs), self.inward(query.held)
        return query._replace(pairs=pairs, held=held, near=near, closed=closed)


class _Among(Pairs):
    """The `pairs` that have both ends among `nodes`, numbered within those."""

    def __init__(self, pairs: Pairs, nodes: Ints) -> None:
        self._pairs, self._nodes, self.floor = pairs, nodes, pairs.floor[nodes]

    def costs(self, rows: Ints, columns: Ints | None = None) -> Floats:
        nodes = self._nodes
        return self._pairs.costs(nodes[rows], nodes if columns is None else nodes[columns])

    def costs_of(self, edges: Edges) -> Floats:
        return self._pairs.costs_of(NodeSubset(self._nodes).outward(edges))

    def weights_of(self, edges: Edges) -> Floats | None:
        return self._pairs.weights_of(NodeSubset(self._nodes).outward(edges))


class BlockTable:
    """A `Source` that holds K and KQK on a few nodes in full."""

    def __init__(self, whole: Rows) -> None:
        self._whole = whole

    @cached_property
    def diagonals(self) -> Rows:
        return Rows(*(M.diagonal() for M in self._whole))

    def rows(self, tiles: list[Ints], part: Part = Part.WHOLE) -> Iterator[Rows]:
        return (Rows(*(M[tile, part.start(tile) :] for M in self._whole)) for tile in tiles)
