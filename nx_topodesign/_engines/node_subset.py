"""This module restricts a search to a subset of the nodes.

It renumbers the candidates and the queries within the subset, and maps the answers back.
"""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from .._linalg.rows import Part, Rows
from .._model.engine import Prices, Query
from .._model.pairs import Pairs
from .._support.arrays import Bools, Floats, Ints
from .._support.edges import Edges


class NodeSubset:
    """A subset numbers its sorted `nodes` from 0, and converts to and from that numbering."""

    def __init__(self, nodes: Ints) -> None:
        self.nodes = nodes

    def has(self, nodes: Ints) -> Bools:
        """Tell, for each of these nodes, whether it is in the subset."""
        return self.nodes.take(self.places(nodes), mode="clip") == nodes

    def places(self, nodes: Ints) -> Ints:
        """Return the position in the subset of each of these nodes, which must belong to it."""
        return np.searchsorted(self.nodes, nodes)

    def inward(self, edges: Edges) -> Edges:
        """Return the edges that lie within the subset, in the subset's numbering."""
        edges = edges[self.has(edges.i) & self.has(edges.j)]
        return Edges(self.places(edges.i), self.places(edges.j), edges.cost)

    def outward(self, edges: Edges) -> Edges:
        """Convert edges from the subset's numbering back to the graph's."""
        return edges.relabelled(self.nodes)

    def pairs(self, pairs: Pairs) -> Pairs:
        """Restrict a set of pairs to the subset, in the subset's numbering."""
        return pairs if len(self.nodes) == len(pairs.floor) else _Among(pairs, self.nodes)

    def prices(self, prices: Prices) -> Prices:
        """Restrict the candidates and the control weight R to the subset."""
        return prices._replace(pairs=self.pairs(prices.pairs), R=prices.R.on(self.nodes))

    def query(self, query: Query) -> Query:
        """Restrict a query to the subset, in the subset's numbering."""
        near, closed = (self.places(nodes[self.has(nodes)]) for nodes in (query.near, query.closed))
        pairs, held = self.pairs(query.pairs), self.inward(query.held)
        return query._replace(pairs=pairs, held=held, near=near, closed=closed)


class _Among(Pairs):
    """This set holds the `pairs` that have both ends among `nodes`, numbered within those nodes."""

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
    """This `Source` of rows holds the whole blocks of K and KQK on a few nodes."""

    def __init__(self, whole: Rows) -> None:
        self._whole = whole

    @cached_property
    def diagonals(self) -> Rows:
        return Rows(*(M.diagonal() for M in self._whole))

    def rows(self, tiles: list[Ints], part: Part = Part.WHOLE) -> Iterator[Rows]:
        """Yield the stored rows of K and KQK for each tile of nodes."""
        return (Rows(*(M[tile, part.start(tile) :] for M in self._whole)) for tile in tiles)
