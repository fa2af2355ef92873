"""Sets of candidate pairs over the nodes 0 .. n − 1, answered a few rows at a time.

An engine asks only for the rows that can matter, so a set that follows from a rule is never listed.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from functools import cached_property
from itertools import accumulate, pairwise

import numpy as np
import scipy.sparse as sp

from .._support.arrays import Bools, Floats, Ints, blocks, tile_height
from .._support.edges import Edges

_CHUNK = 2**20  # about how many pairs a sparse set makes at a time


class Pairs(ABC):
    """A symmetric set of pairs with costs. `floor[i]` is at most the cost of any pair at node i."""

    floor: Floats
    scattered = False  # whether the pairs are far fewer than all, and so best found by listing them

    @property
    def has_costs(self) -> bool:
        """Whether any is other than 1."""
        return False

    @cached_property
    def ends(self) -> Ints:
        """The nodes at which there may be a pair."""
        return np.flatnonzero(np.isfinite(self.floor))

    @property
    def hubs(self) -> Ints:
        """Nodes at which every pair has an end, if the set is made from such."""
        return np.empty(0, np.intp)

    @property
    def origin(self) -> "Pairs":
        """The same pairs, at the costs that the user gave them."""
        return self

    @abstractmethod
    def costs(self, rows: Ints, columns: Ints | None = None) -> Floats:
        """The cost from each of `rows` to each column, or every node: inf outside the set."""

    def open_costs(self, rows: Ints, held: Edges) -> Floats:
        """The costs from the distinct `rows` to every node, without the `held` pairs."""
        cost, place = self.costs(rows), np.full(len(self.floor), -1)
        place[rows] = np.arange(len(rows))
        for near, far in ((place[held.i], held.j), (place[held.j], held.i)):
            cost[near[near >= 0], far[near >= 0]] = np.inf
        return cost

    def chunks(self) -> Iterator[Edges]:
        """Every pair once, with i < j, in node order."""
        nodes = np.arange(len(self.floor))
        return self._chunks(nodes, nodes)

    def _chunks(self, rows: Ints, columns: Ints) -> Iterator[Edges]:
        for block in blocks(len(rows), tile_height(4 * len(columns))):
            i = rows[block]
            cost = self.costs(i, columns if len(columns) < len(self.floor) else None)
            a, b = np.nonzero(np.isfinite(cost) & (i[:, None] < columns))
            yield Edges(i[a], columns[b], cost[a, b])

    def __len__(self) -> int:
        return sum(map(len, self.chunks()))

    def exceeds(self, limit: int) -> bool:
        """Whether there are more pairs than `limit`, without counting the rest."""
        return any(count > limit for count in accumulate(map(len, self.chunks())))

    def costs_of(self, edges: Edges) -> Floats:
        """The cost of each of `edges`: inf outside the set."""
        parts = (edges[block] for block in blocks(len(edges)))
        return np.concatenate([[], *(self.costs(e.i, e.j).diagonal() for e in parts)])

    def listed(self) -> Edges:
        """All pairs at once, as `chunks` gives them."""
        return Edges.join(*self.chunks())


def submatrix(M: sp.csr_array, rows: Ints, columns: Ints | None) -> sp.csr_array:
    """None stands for all columns."""
    return M[rows] if columns is None else M[rows][:, columns]


class Listed(Pairs):
    """Pairs given one by one. Self-pairs are dropped, and the cheapest repeat counts."""

    scattered = True

    def __init__(self, edges: Edges, n: int) -> None:
        edges = edges[edges.i != edges.j]
        edges = edges[np.argsort(edges.cost, kind="stable")].distinct()
        self._edges = edges.ascending()
        # Positions from 1 and not costs, since a sparse matrix may drop a cost of 0.
        self._position = edges.adjacency(np.arange(1.0, len(edges) + 1), n)
        self.floor = np.full(n, np.inf)
        np.minimum.at(self.floor, edges.i, edges.cost)
        np.minimum.at(self.floor, edges.j, edges.cost)

    @property
    def has_costs(self) -> bool:
        return bool((self._edges.cost != 1).any())

    def costs(self, rows: Ints, columns: Ints | None = None) -> Floats:
        found = submatrix(self._position, rows, columns).tocoo()
        cost = np.full(found.shape, np.inf)
        cost[found.row, found.col] = self._edges.cost[found.data.astype(np.intp) - 1]
        return cost

    def chunks(self) -> Iterator[Edges]:
        yield self._edges


class NonEdges(Pairs):
    """Every pair that the boolean matrix `linked` leaves apart, at a cost of 1."""

    def __init__(self, linked: sp.csr_array) -> None:
        self.linked = linked
        self.floor = np.ones(linked.shape[0])

    @cached_property
    def _taken(self) -> sp.csr_array:
        return (self.linked + sp.eye_array(len(self.floor), dtype=bool)).tocsr()

    def _allowed(self, rows: Ints, columns: Ints | None) -> Bools:
        return ~submatrix(self._taken, rows, columns).toarray()

    def costs(self, rows: Ints, columns: Ints | None = None) -> Floats:
        return np.where(self._allowed(rows, columns), 1.0, np.inf)


class Complement(NonEdges):
    """All of them."""

    def __len__(self) -> int:
        return (len(self.floor) ** 2 - self._taken.nnz) // 2

    def exceeds(self, limit: int) -> bool:
        return len(self) > limit


class TwoHops(NonEdges):
    """The non-edges whose ends share a neighbour."""

    scattered = True

    def _allowed(self, rows: Ints, columns: Ints | None) -> Bools:
        second = self._taken if columns is None else self._taken[columns].T
        return super()._allowed(rows, columns) & (self._taken[rows] @ second).toarray()

    def chunks(self) -> Iterator[Edges]:
        # Cut the nodes into runs that have about equally many paths of two steps.
        paths = np.cumsum(self._taken @ np.diff(self._taken.indptr).astype(np.int64))
        cuts = np.flatnonzero(np.diff(paths // _CHUNK)) + 1
        for start, stop in pairwise([0, *cuts, len(paths)]):
            first = self._taken[start:stop]
            reached = (first @ self._taken) > first
            reached.sort_indices()
            i, j = (ends.astype(np.intp) for ends in reached.nonzero())
            yield Edges(i + start, j, np.ones(len(i)))[i + start < j]


class Touching(NonEdges):
    """The non-edges with an end among the nodes marked in `chosen`."""

    def __init__(self, linked: sp.csr_array, chosen: Bools) -> None:
        super().__init__(linked)
        self.chosen = chosen

    @property
    def hubs(self) -> Ints:
        return np.flatnonzero(self.chosen)

    def _allowed(self, rows: Ints, columns: Ints | None) -> Bools:
        far = self.chosen if columns is None else self.chosen[columns]
        return super()._allowed(rows, columns) & (self.chosen[rows, None] | far)

    def chunks(self) -> Iterator[Edges]:
        nodes = np.arange(len(self.floor))
        for run in np.split(nodes, np.flatnonzero(np.diff(self.chosen)) + 1):
            yield from self._chunks(run, nodes if self.chosen[run[0]] else nodes[self.chosen])
