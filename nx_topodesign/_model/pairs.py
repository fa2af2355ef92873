"""This module defines sets of candidate pairs over the nodes 0 .. n − 1.

A set acts as a symmetric n x n matrix of costs, which is infinite at the pairs outside the set. An
engine asks only for the few rows that can matter, so a set that follows a rule, such as "every
non-edge", need not be listed. Pairs are in *node order* if they are sorted by their lower end, and
then by their higher end.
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

_ROW_PAIRS = 2**14  # the number of pairs whose lists of neighbours are compared at a time
_CHUNK = 2**20  # about how many pairs a sparse set makes at a time


class Pairs(ABC):
    """This is the base class for a set of unordered pairs of nodes, each with a cost.

    `floor[i]` is a lower bound on the cost of any pair at node i. If it is infinite, that node is
    in no pair.
    """

    floor: Floats
    # Whether the set has far fewer than all pairs, so that it is best searched by listing it.
    is_explicit_list = False
    is_counted = False  # whether `len` is known without listing the pairs
    _at_least = 0  # a lower bound on the size, from the pairs that `exceeds` has counted

    @property
    def has_costs(self) -> bool:
        """Tell whether any pair has a cost other than 1."""
        return False

    @cached_property
    def ends(self) -> Ints:
        """Return the nodes that may be an end of a pair."""
        return np.flatnonzero(np.isfinite(self.floor))

    @property
    def is_sparse_list(self) -> bool:
        """Tell whether the pairs are few enough that they might join the pattern of a factor."""
        return self.is_explicit_list and not self.exceeds(work.SPARSE_LIST * len(self.floor))

    @property
    def hubs(self) -> Ints:
        """Return nodes that include an end of every pair, if the set is defined by such nodes."""
        return NO_NODES

    @property
    def origin(self) -> "Pairs":
        """Return this set with the costs that the user gave, before any reweighting."""
        return self

    @abstractmethod
    def costs(self, rows: Ints, columns: Ints | None = None) -> Floats:
        """Return the matrix of costs from `rows` to `columns`, which default to all nodes.

        A pair that is not in the set has an infinite cost.
        """

    def open_costs(self, rows: Ints, held: Edges) -> Floats:
        """Return the costs from the distinct `rows` to all nodes, with inf at the `held` pairs."""
        cost, place = self.costs(rows), np.full(len(self.floor), -1)
        place[rows] = np.arange(len(rows))
        for near, far in ((place[held.i], held.j), (place[held.j], held.i)):
            cost[near[near >= 0], far[near >= 0]] = np.inf
        return cost

    def chunks(self) -> Iterator[Edges]:
        """Yield the pairs in batches, so that each pair appears once, with i < j."""
        nodes = np.arange(len(self.floor))
        return self._chunks(nodes, nodes)

    def _chunks(self, rows: Ints, columns: Ints) -> Iterator[Edges]:
        """Yield batches of the pairs that have i in `rows`, j in `columns`, and i < j."""
        for block in blocks(len(rows), tile_height(4 * len(columns))):
            i = rows[block]
            cost = self.costs(i, columns if len(columns) < len(self.floor) else None)
            a, b = np.nonzero(np.isfinite(cost) & (i[:, None] < columns))
            yield Edges(i[a], columns[b], cost[a, b])

    def __len__(self) -> int:
        return sum(map(len, self.chunks()))

    def exceeds(self, limit: int) -> bool:
        """Tell whether there are more than `limit` pairs, counting no further than is needed."""
        if self.is_counted:
            return len(self) > limit
        if self._at_least <= limit:
            counts = accumulate(map(len, self.chunks()))
            self._at_least = next((count for count in counts if count > limit), self._at_least)
        return self._at_least > limit

    def among(self, nodes: Ints) -> Edges:
        """Return the pairs that have both ends among the sorted `nodes`."""
        return Edges.join(*self._chunks(nodes, nodes))

    def at(self, nodes: Ints) -> Edges:
        """Return the pairs that have at least one end among the sorted `nodes`."""
        is_wanted = marks(nodes, len(self.floor))
        return Edges.join(*(e[is_wanted[e.i] | is_wanted[e.j]] for e in self.chunks()))

    @abstractmethod
    def costs_of(self, edges: Edges) -> Floats:
        """Return the cost of each of these edges, which is inf if it is not in the set."""

    def weights_of(self, edges: Edges) -> Floats | None:
        """Return the weight of each of these pairs of the set, or None if it has no weights."""
        return None

    def weights_or(self, weight: float, edges: Edges) -> Floats:
        """Return the weight of each of these pairs, or `weight` for each if the set has none."""
        own = self.weights_of(edges)
        return np.full(len(edges), weight) if own is None else own

    @property
    def has_weights(self) -> bool:
        """Tell whether the pairs have weights of their own."""
        return self.weights_of(Edges.empty()) is not None

    def offers(self) -> tuple[Edges, Floats] | None:
        """Return all offers and their weights, or None if no pair has more than one offer.

        An offer is one way to build a pair, with its own cost and weight. The offers have i < j and
        are sorted by pair. Within a pair, both the cost and the weight increase.
        """
        return None

    def listed(self) -> Edges:
        """Return all the pairs at once, in node order."""
        return Edges.join(*self.chunks())


def submatrix(M: sp.csr_array, rows: Ints, columns: Ints | None) -> sp.csr_array:
    """Return these rows and columns of M, or the whole rows if `columns` is None."""
    return M[rows] if columns is None else M[rows][:, columns]


def entries(M: sp.csr_array, edges: Edges) -> NDArray[Any]:
    """Return the entry M[i, j] for each of these edges."""
    return np.asarray(M[edges.i, edges.j]).ravel() if len(edges) else np.empty(0, M.dtype)


class Listed(Pairs):
    """This set is an explicit list of pairs, which may have `weights` of their own.

    Loops and pairs of infinite cost are dropped. If a pair is repeated, each repeat is an *offer*,
    and at most one of them is built. An offer is dropped if another for the same pair is at least
    as cheap and at least as heavy, and `offers` returns those that remain. Every other method sees
    a pair once, with its lowest cost and its largest weight. No offer is better than that
    combination, so a bound that uses it is valid.
    """

    is_explicit_list = is_counted = True

    def __init__(self, edges: Edges, n: int, weights: Floats | None = None) -> None:
        usable = np.flatnonzero((edges.i != edges.j) & np.isfinite(edges.cost))
        kept = usable[
            _find_undominated(edges[usable], None if weights is None else weights[usable])
        ]
        self._offered = edges = edges[kept].ascending()
        self._offered_weights = None if weights is None else weights[kept]
        # The offers of a pair are sorted by cost, so its first is the cheapest and its last the
        # heaviest.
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
        """Return a sparse matrix that holds each pair's position in the list, counted from 1.

        It does not hold the costs themselves, because a sparse matrix may drop a cost of 0.
        """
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
        """Return the weight of each pair's heaviest offer, or None if the list has no weights."""
        if self._offered_weights is None:
            return None
        return self._offered_weights[self._heaviest[np.searchsorted(self._keys, edges.keys())]]

    def offers(self) -> tuple[Edges, Floats] | None:
        """Return all offers and their weights, or None if no pair has more than one offer."""
        if self._offered_weights is None or len(self._offered) == len(self):
            return None
        return self._offered, self._offered_weights

    def chunks(self) -> Iterator[Edges]:
        yield self._edges

    def among(self, nodes: Ints) -> Edges:
        is_inside = marks(nodes, len(self.floor))
        return self._edges[is_inside[self._edges.i] & is_inside[self._edges.j]]

    def only(self, wanted: Callable[[Edges], Bools]) -> "Listed":
        """Return the set of the offers that `wanted` marks, with their costs and weights."""
        return self._take_offers(wanted(self._offered))

    def heaviest_offers(self) -> "Listed":
        """Return the set of each pair's heaviest offer, which is best if costs do not matter."""
        return self._take_offers(self._heaviest)

    def _take_offers(self, which: Bools | Ints) -> "Listed":
        """Return the set of the offers that the mask or the indices `which` select."""
        weights = None if self._offered_weights is None else self._offered_weights[which]
        return Listed(self._offered[which], len(self.floor), weights)


def _find_undominated(edges: Edges, weights: Floats | None) -> Ints:
    """Return the indices of the offers that are heavier than every cheaper one for their pair.

    The indices are ordered by pair, and then by cost.
    """
    keys = edges.keys()
    rank = np.zeros(len(edges), np.intp)
    if weights is not None:
        rank = np.unique(weights, return_inverse=True)[1]
    order = np.lexsort((-rank, edges.cost, keys))
    # Each pair's ranks are shifted above those of all earlier pairs, so that one running maximum
    # serves them all.
    pair = np.cumsum(np.diff(keys[order], prepend=-1) > 0, dtype=np.int64)
    highest = np.maximum.accumulate(pair * len(edges) + rank[order])
    return order[np.diff(highest, prepend=-1) > 0]


class NonEdges(Pairs):
    """This is the base class for sets of non-edges, each at a cost of 1.

    `linked` is the boolean adjacency matrix of the graph. Subclasses say which of its non-edges are
    in the set.
    """

    def __init__(self, linked: sp.csr_array) -> None:
        self.linked = linked
        self.floor = np.ones(linked.shape[0])

    def _mark_allowed(self, rows: Ints, columns: Ints | None) -> Bools:
        """Mark the pairs of the set in the block from `rows` to `columns`, or to all nodes."""
        allowed = ~submatrix(self.linked, rows, columns).toarray()
        allowed &= rows[:, None] != (np.arange(len(self.floor)) if columns is None else columns)
        return allowed

    def _allows(self, edges: Edges) -> Bools:
        """Tell, for each of these edges, whether it is in the set."""
        return (edges.i != edges.j) & ~entries(self.linked, edges)

    def costs(self, rows: Ints, columns: Ints | None = None) -> Floats:
        return np.where(self._mark_allowed(rows, columns), 1.0, np.inf)

    def costs_of(self, edges: Edges) -> Floats:
        return np.where(self._allows(edges), 1.0, np.inf)


class Complement(NonEdges):
    """This set holds every non-edge of the graph."""

    is_counted = True

    def __len__(self) -> int:
        return self._size

    @cached_property
    def _size(self) -> int:
        """Count all the pairs of nodes, less those that have an edge."""
        n, loops = len(self.floor), np.count_nonzero(self.linked.diagonal())
        return int(n * (n - 1) - (self.linked.nnz - loops)) // 2

    def chunks(self) -> Iterator[Edges]:
        """Yield the non-edges in batches, with i < j."""
        if len(self.floor) > BLOCK:
            yield from super().chunks()
        else:  # a single chunk is faster, which matters in a loop over small graphs
            nodes = np.arange(len(self.floor))
            i, j = np.nonzero((nodes[:, None] < nodes) > self.linked.toarray())
            yield Edges(i.copy(), j.copy(), np.ones(len(i)))


class TwoHops(NonEdges):
    """This set holds the non-edges whose ends share a neighbour."""

    is_explicit_list = True

    @cached_property
    def _within_one_hop(self) -> sp.csr_array:
        """Return a boolean matrix that marks the pairs of nodes that are equal or adjacent."""
        return (self.linked + sp.eye_array(len(self.floor), dtype=bool)).tocsr()

    def _allows(self, edges: Edges) -> Bools:
        """Tell, for each of these pairs, whether it is a non-edge with a common neighbour."""
        shared = np.zeros(len(edges), dtype=bool)
        for block in blocks(len(edges), _ROW_PAIRS):
            both = self.linked[edges.i[block]].multiply(self.linked[edges.j[block]])
            shared[block] = both.sum(axis=1) > 0
        return super()._allows(edges) & shared

    def _mark_allowed(self, rows: Ints, columns: Ints | None) -> Bools:
        """Mark the non-edges with a common neighbour in the block from `rows` to `columns`."""
        second = self._within_one_hop if columns is None else self._within_one_hop[columns].T
        return (
            super()._mark_allowed(rows, columns) & (self._within_one_hop[rows] @ second).toarray()
        )

    def at(self, nodes: Ints) -> Edges:
        """Return the pairs that have an end among `nodes`, by two sparse steps from there."""
        first = self._within_one_hop[nodes]
        rows, j = ((first @ self._within_one_hop) > first).nonzero()
        return Edges(nodes[rows], j.astype(np.intp), np.ones(len(j))).ascending().distinct()

    def chunks(self) -> Iterator[Edges]:
        """Yield the pairs in batches of about equal size, with i < j."""
        # Cut the nodes into runs that have about equally many paths of two steps.
        paths = np.cumsum(
            self._within_one_hop @ np.diff(self._within_one_hop.indptr).astype(np.int64)
        )
        cuts = np.flatnonzero(np.diff(paths // _CHUNK)) + 1
        for start, stop in pairwise([0, *cuts, len(paths)]):
            first = self._within_one_hop[start:stop]
            reached = (first @ self._within_one_hop) > first
            reached.sort_indices()
            i, j = (ends.astype(np.intp) for ends in reached.nonzero())
            yield Edges(i + start, j, np.ones(len(i)))[i + start < j]


class Between(NonEdges):
    """This set holds the non-edges from a node marked in `first` to one marked in `second`."""

    is_counted = True

    def __init__(self, linked: sp.csr_array, first: Bools, second: Bools) -> None:
        super().__init__(linked)
        self.first, self.second = first, second
        self.floor[~(first | second)] = np.inf

    def __len__(self) -> int:
        """Count the pairs from `first` to `second`, less the repeats, loops and present edges."""
        first, second, both = (
            int(m.sum()) for m in (self.first, self.second, self.first & self.second)
        )
        i, j = self.linked.nonzero()
        present = int(np.count_nonzero(self._spans(i, j) & (i < j)))
        return first * second - both * (both + 1) // 2 - present

    @property
    def hubs(self) -> Ints:
        """Return the nodes of the smaller side, since every pair has an end there."""
        return np.flatnonzero(min(self.first, self.second, key=np.sum))

    def _spans(self, i: Ints, j: Ints) -> Bools:
        """Tell whether one end of each pair (i, j) is in `first` and the other is in `second`."""
        return (self.first[i] & self.second[j]) | (self.second[i] & self.first[j])

    def _mark_allowed(self, rows: Ints, columns: Ints | None) -> Bools:
        far = np.arange(len(self.floor)) if columns is None else columns
        return super()._mark_allowed(rows, columns) & self._spans(rows[:, None], far)

    def _allows(self, edges: Edges) -> Bools:
        return super()._allows(edges) & self._spans(edges.i, edges.j)

    def chunks(self) -> Iterator[Edges]:
        """Yield the pairs in batches, without looking at pairs that lie within one side."""
        # Consecutive nodes that belong to the same sides have the same partners.
        sides = self.first + 2 * self.second
        partners = NO_NODES, np.flatnonzero(self.second), np.flatnonzero(self.first), self.ends
        for run in np.split(np.arange(len(sides)), np.flatnonzero(np.diff(sides)) + 1):
            if sides[run[0]]:
                yield from self._chunks(run, partners[sides[run[0]]])
