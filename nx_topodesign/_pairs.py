"""Sets of candidate pairs over the nodes 0 .. n − 1, answered a few rows at a time.

An engine asks only for the rows that can matter, so a set that follows from a rule is never listed.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator

import numpy as np
import scipy.sparse as sp

from ._arrays import Bools, Edges, Floats, Ints, blocks


class Pairs(ABC):
    """A symmetric set of pairs with costs. `floor[i]` is at most the cost of any pair at node i."""

    floor: Floats

    @abstractmethod
    def costs(self, rows: Ints) -> Floats:
        """The cost from each of `rows` to every node: inf where the pair is not in the set."""

    def chunks(self) -> Iterator[Edges]:
        """Every pair once, with i < j, in node order."""
        nodes = np.arange(len(self.floor))
        for block in blocks(len(nodes)):
            cost = self.costs(nodes[block])
            i, j = np.nonzero(np.triu(np.isfinite(cost), block.start + 1))
            yield Edges(i + block.start, j, cost[i, j])

    def __len__(self) -> int:
        return sum(map(len, self.chunks()))

    def costs_of(self, edges: Edges) -> Floats:
        rows, row = np.unique(edges.i, return_inverse=True)
        cost = np.empty(len(edges))
        for block in blocks(len(rows)):
            here = (block.start <= row) & (row < block.stop)
            cost[here] = self.costs(rows[block])[row[here] - block.start, edges.j[here]]
        return cost

    def listed(self) -> Edges:
        return Edges.join(*self.chunks())


class Listed(Pairs):
    """Pairs given one by one. Self-pairs are dropped, and the cheapest repeat counts."""

    def __init__(self, edges: Edges, n: int) -> None:
        edges = edges[edges.i != edges.j]
        edges = edges[np.argsort(edges.cost, kind="stable")]
        edges = edges[np.unique(edges.keys(), return_index=True)[1]]
        self._edges = Edges(np.minimum(edges.i, edges.j), np.maximum(edges.i, edges.j), edges.cost)
        # Positions from 1 and not costs, since a sparse matrix may drop a cost of 0.
        self._position = edges.adjacency(np.arange(1.0, len(edges) + 1), n)
        self.floor = np.full(n, np.inf)
        np.minimum.at(self.floor, edges.i, edges.cost)
        np.minimum.at(self.floor, edges.j, edges.cost)

    def costs(self, rows: Ints) -> Floats:
        found = self._position[rows].tocoo()
        cost = np.full(found.shape, np.inf)
        cost[found.row, found.col] = self._edges.cost[found.data.astype(np.intp) - 1]
        return cost

    def chunks(self) -> Iterator[Edges]:
        yield self._edges


class NonEdges(Pairs):
    """Every pair that the boolean matrix `linked` leaves apart, at a cost of 1."""

    def __init__(self, linked: sp.csr_array) -> None:
        self._linked = linked
        self.floor = np.ones(linked.shape[0])

    def _allowed(self, rows: Ints) -> Bools:
        allowed = ~self._linked[rows].toarray()
        allowed[np.arange(len(rows)), rows] = False
        return allowed

    def costs(self, rows: Ints) -> Floats:
        return np.where(self._allowed(rows), 1.0, np.inf)


class TwoHops(NonEdges):
    """The non-edges whose ends share a neighbour."""

    def _allowed(self, rows: Ints) -> Bools:
        return super()._allowed(rows) & (self._linked[rows] @ self._linked).toarray()


class Touching(NonEdges):
    """The non-edges with an end among the nodes marked in `chosen`."""

    def __init__(self, linked: sp.csr_array, chosen: Bools) -> None:
        super().__init__(linked)
        self._chosen = chosen

    def _allowed(self, rows: Ints) -> Bools:
        return super()._allowed(rows) & (self._chosen[rows, None] | self._chosen)
