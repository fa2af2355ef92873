"""Sets of candidate pairs over the nodes 0 .. n − 1, answered a few rows at a time.

An engine asks only for the rows that can matter, so a set that follows from a rule is never listed.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from functools import cached_property
from itertools import accumulate, pairwise
from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from .._support import work
from .._support.arrays import BLOCK, NO_NODES, Bools, Floats, Ints, blocks, find, marks, tile_height
from .._support.edges import Edges

_ROW_PAIRS = 2**14  # whose lists of neighbours are compared at a time
_CHUNK = 2**20  # about how many pairs a sparse set makes at a time


class Pairs(ABC):
    """A symmetric set of pairs with costs. `floor[i]` is at most the cost of any pair at node i."""

    floor: Floats
    is_explicit_list = (
        False  # whether the pairs are far fewer than all, and so best found by listing them
    )
    is_counted = False  # whether `len` needs no listing
    _at_least = 0  # pairs have been counted

    @property
    def has_costs(self) -> bool:
        """Whether any is other than 1."""
        return False

    @cached_property
    def ends(self) -> Ints:
        """The nodes at which there may be a pair."""
        return np.flatnonzero(np.isfinite(self.floor))

    @property
    def is_sparse_list(self) -> bool:
        """Tell whether the pairs are few enough that they might join the pattern of a factor."""
        return self.is_explicit_list and not self.exceeds(work.SPARSE_LIST * len(self.floor))

    @property
    def hubs(self) -> Ints:
        """Nodes at which every pair has an end, if the set is made from such."""
        return NO_NODES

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
        """Every pair once, with i < j."""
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
        if self.is_counted:
            return len(self) > limit
        if self._at_least <= limit:
            counts = accumulate(map(len, self.chunks()))
            self._at_least = next((count for count in counts if count > limit), self._at_least)
        return self._at_least > limit

    def among(self, nodes: Ints) -> Edges:
        """The pairs that have both ends in the sorted `nodes`."""
        return Edges.join(*self._chunks(nodes, nodes))

    def at(self, nodes: Ints) -> Edges:
        """The pairs that have an end among the sorted `nodes`."""
        is_wanted = marks(nodes, len(self.floor))
        return Edges.join(*(e[is_wanted[e.i] | is_wanted[e.j]] for e in self.chunks()))

    @abstractmethod
    def costs_of(self, edges: Edges) -> Floats:
        """The cost of each of `edges`: inf outside the set."""

    def weights_of(self, edges: Edges) -> Floats | None:
        """The weight that each of these members comes with, in a set that gives them their own."""
        return None

    def weights_or(self, weight: float, edges: Edges) -> Floats:
        """The same, or else this `weight` for each."""
        own = self.weights_of(edges)
        return np.full(len(edges), weight) if own is None else own

    @property
    def has_weights(self) -> bool:
        return self.weights_of(Edges.empty()) is not None

    def offers(self) -> tuple[Edges, Floats] | None:
        """Where a pair has several offers: every offer at its own cost, and their weights.

        They have i < j and are sorted by pair. Within a pair, both cost and weight rise.
        """
        return None

    def listed(self) -> Edges:
        """All pairs at once, in node order."""
        return Edges.join(*self.chunks())


def submatrix(M: sp.csr_array, rows: Ints, columns: Ints | None) -> sp.csr_array:
    """None stands for all columns."""
    return M[rows] if columns is None else M[rows][:, columns]


def entries(M: sp.csr_array, edges: Edges) -> NDArray[Any]:
    """M at these pairs."""
    return np.asarray(M[edges.i, edges.j]).ravel() if len(edges) else np.empty(0, M.dtype)


class Listed(Pairs):
    """Pairs given one by one, perhaps with `weights` of their own.

    Self-pairs and those of infinite cost are dropped. Repeats are offers, of which at most one is
    built, and an offer is dropped if another is as cheap and as heavy. `offers` has those that
    remain. Every other method sees a pair once, at its least cost and its heaviest weight: no offer
    is better than that, so a bound may rest on it.
    """

    is_explicit_list = is_counted = True

    def __init__(self, edges: Edges, n: int, weights: Floats | None = None) -> None:
        usable = np.flatnonzero((edges.i != edges.j) & np.isfinite(edges.cost))
        kept = usable[_unbeaten(edges[usable], None if weights is None else weights[usable])]
        self._offered = edges = edges[kept].ascending()
        self._offered_weights = None if weights is None else weights[kept]
        self._keys, first, counts = np.unique(edges.keys(), return_index=True, return_counts=True)
        self._heaviest = first + counts - 1
        self._edges = edges if len(first) == len(edges) else edges[first]
        self.floor = np.full(n, np.inf)
        np.minimum.at(self.floor, edges.i, edges.cost)
        np.minimum.at(self.floor, edges.j, edges.cost)

    def __len__(self) -> int:
        return len(self._edges)

    @property
    def has_costs(self) -> bool:
        return bool((self._offered.cost != 1).any())

    @cached_property
    def _position(self) -> sp.csr_array:
        """Positions from 1 and not costs, since a sparse matrix may drop a cost of 0."""
        return self._edges.adjacency(np.arange(1.0, len(self) + 1), len(self.floor))

    def costs(self, rows: Ints, columns: Ints | None = None) -> Floats:
        found = submatrix(self._position, rows, columns).tocoo()
        cost = np.full(found.shape, np.inf)
        cost[found.row, found.col] = self._edges.cost[found.data.astype(np.intp) - 1]
        return cost

    def costs_of(self, edges: Edges) -> Floats:
        places, found = find(self._keys, edges.keys())
        cost = np.full(len(edges), np.inf)
        cost[found] = self._edges.cost[places[found]]
        return cost

    def weights_of(self, edges: Edges) -> Floats | None:
        if self._offered_weights is None:
            return None
        return self._offered_weights[self._heaviest[np.searchsorted(self._keys, edges.keys())]]

    def offers(self) -> tuple[Edges, Floats] | None:
        if self._offered_weights is None or len(self._offered) == len(self):
            return None
        return self._offered, self._offered_weights

    def chunks(self) -> Iterator[Edges]:
        yield self._edges

    def among(self, nodes: Ints) -> Edges:
        is_inside = marks(nodes, len(self.floor))
        return self._edges[is_inside[self._edges.i] & is_inside[self._edges.j]]

    def only(self, wanted: Callable[[Edges], Bools]) -> "Listed":
        """The offers that are `wanted`, with their costs and weights."""
        return self._subset(wanted(self._offered))

    def heaviest_offers(self) -> "Listed":
        """One for each pair, at its own cost. It is the best where money is no object."""
        return self._subset(self._heaviest)

    def _subset(self, which: Bools | Ints) -> "Listed":
        weights = None if self._offered_weights is None else self._offered_weights[which]
        return Listed(self._offered[which], len(self.floor), weights)


def _unbeaten(edges: Edges, weights: Floats | None) -> Ints:
    """The offers that are heavier than every cheaper one for their pair, by pair and then cost."""
    keys = edges.keys()
    rank = np.zeros(len(edges), np.intp)
    if weights is not None:
        rank = np.unique(weights, return_inverse=True)[1]
    order = np.lexsort((-rank, edges.cost, keys))
    # Each pair stands above all before it, so that one running maximum serves them all.
    pair = np.cumsum(np.diff(keys[order], prepend=-1) > 0, dtype=np.int64)
    highest = np.maximum.accumulate(pair * len(edges) + rank[order])
    return order[np.diff(highest, prepend=-1) > 0]


class NonEdges(Pairs):
    """Pairs that the boolean matrix `linked` leaves apart, at a cost of 1. Subclasses say which."""

    def __init__(self, linked: sp.csr_array) -> None:
        self.linked = linked
        self.floor = np.ones(linked.shape[0])

    def _allowed(self, rows: Ints, columns: Ints | None) -> Bools:
        allowed = ~submatrix(self.linked, rows, columns).toarray()
        allowed &= rows[:, None] != (np.arange(len(self.floor)) if columns is None else columns)
        return allowed

    def _allows(self, edges: Edges) -> Bools:
        return (edges.i != edges.j) & ~entries(self.linked, edges)

    def costs(self, rows: Ints, columns: Ints | None = None) -> Floats:
        return np.where(self._allowed(rows, columns), 1.0, np.inf)

    def costs_of(self, edges: Edges) -> Floats:
        return np.where(self._allows(edges), 1.0, np.inf)


class Complement(NonEdges):
    """All of them."""

    is_counted = True

    def __len__(self) -> int:
        return self._size

    @cached_property
    def _size(self) -> int:
        n, loops = len(self.floor), np.count_nonzero(self.linked.diagonal())
        return int(n * (n - 1) - (self.linked.nnz - loops)) // 2

    def chunks(self) -> Iterator[Edges]:
        if len(self.floor) > BLOCK:
            yield from super().chunks()
        else:  # in one piece, which matters to a loop over small graphs
            nodes = np.arange(len(self.floor))
            i, j = np.nonzero((nodes[:, None] < nodes) > self.linked.toarray())
            yield Edges(i.copy(), j.copy(), np.ones(len(i)))


class TwoHops(NonEdges):
    """The non-edges whose ends share a neighbour."""

    is_explicit_list = True

    @cached_property
    def _taken(self) -> sp.csr_array:
        """The pairs within one step."""
        return (self.linked + sp.eye_array(len(self.floor), dtype=bool)).tocsr()

    def _allows(self, edges: Edges) -> Bools:
        shared = np.zeros(len(edges), dtype=bool)
        for block in blocks(len(edges), _ROW_PAIRS):
            both = self.linked[edges.i[block]].multiply(self.linked[edges.j[block]])
            shared[block] = both.sum(axis=1) > 0
        return super()._allows(edges) & shared

    def _allowed(self, rows: Ints, columns: Ints | None) -> Bools:
        second = self._taken if columns is None else self._taken[columns].T
        return super()._allowed(rows, columns) & (self._taken[rows] @ second).toarray()

    def at(self, nodes: Ints) -> Edges:
        first = self._taken[nodes]
        rows, j = ((first @ self._taken) > first).nonzero()
        return Edges(nodes[rows], j.astype(np.intp), np.ones(len(j))).ascending().distinct()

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


class Between(NonEdges):
    """The non-edges from a node marked in `first` to one marked in `second`."""

    is_counted = True

    def __init__(self, linked: sp.csr_array, first: Bools, second: Bools) -> None:
        super().__init__(linked)
        self.first, self.second = first, second
        self.floor[~(first | second)] = np.inf

    def __len__(self) -> int:
        first, second, both = (
            int(m.sum()) for m in (self.first, self.second, self.first & self.second)
        )
        i, j = self.linked.nonzero()
        present = int(np.count_nonzero(self._spans(i, j) & (i < j)))
        return first * second - both * (both + 1) // 2 - present

    @property
    def hubs(self) -> Ints:
        return np.flatnonzero(min(self.first, self.second, key=np.sum))

    def _spans(self, i: Ints, j: Ints) -> Bools:
        return (self.first[i] & self.second[j]) | (self.second[i] & self.first[j])

    def _allowed(self, rows: Ints, columns: Ints | None) -> Bools:
        far = np.arange(len(self.floor)) if columns is None else columns
        return super()._allowed(rows, columns) & self._spans(rows[:, None], far)

    def _allows(self, edges: Edges) -> Bools:
        return super()._allows(edges) & self._spans(edges.i, edges.j)

    def chunks(self) -> Iterator[Edges]:
        # A run of nodes on the same sides has the same partners.
        sides = self.first + 2 * self.second
        partners = NO_NODES, np.flatnonzero(self.second), np.flatnonzero(self.first), self.ends
        for run in np.split(np.arange(len(sides)), np.flatnonzero(np.diff(sides)) + 1):
            if sides[run[0]]:
                yield from self._chunks(run, partners[sides[run[0]]])
