"""This module restricts candidates to pairs within groups of nodes, such as components."""

from collections.abc import Iterator

import numpy as np

from .._support import work
from .._support.arrays import Bools, Floats, Ints
from .._support.edges import Edges
from .pairs import Listed, Pairs

# The pairs within groups are listed if they are at most this fraction of all pairs.
_LISTED_FRACTION = 0.1


def within(pairs: Pairs, group: Ints) -> Pairs:
    """Return the pairs whose two ends have the same label in `group`.

    `group` has a label for each node. It may also cover further nodes, which are then in no pair.
    """
    n = len(pairs.floor)
    if isinstance(pairs, Listed):
        kept = pairs.only(lambda edges: group[edges.i] == group[edges.j])
        kept.floor = np.pad(kept.floor, (0, len(group) - n), constant_values=np.inf)
        return kept
    count = (np.bincount(group[:n]) ** 2.0).sum() / 2
    if count > min(work.LISTED_LINKS, _LISTED_FRACTION * n**2 / 2):
        return Within(pairs, group)
    edges = _list_pairs_within(group[:n])
    return Listed(Edges(edges.i, edges.j, pairs.costs_of(edges)), len(group))


def _list_pairs_within(group: Ints) -> Edges:
    """List every pair of nodes that have the same label in `group`, at a cost of 1."""
    order = np.argsort(group, kind="stable")
    later = np.cumsum(np.bincount(group))[group[order]] - np.arange(len(group)) - 1
    first = np.repeat(np.arange(len(group)), later)
    steps = 1 + np.arange(len(first)) - np.repeat(np.cumsum(later) - later, later)
    return Edges(order[first], order[first + steps], np.ones(len(first)))


class Within(Pairs):
    """This set holds those of the `pairs` whose ends are in one `group`, without listing them."""

    def __init__(self, pairs: Pairs, group: Ints) -> None:
        self.pairs, self.group, self._n = pairs, group, len(pairs.floor)
        self.floor = np.pad(pairs.floor, (0, len(group) - self._n), constant_values=np.inf)
        self.floor[np.bincount(group)[group] == 1] = np.inf
        self._keeps_all = not np.ptp(group[: self._n])
        self.is_explicit_list = pairs.is_explicit_list
        self.is_counted = pairs.is_counted and self._keeps_all

    def __len__(self) -> int:
        return len(self.pairs) if self._keeps_all else super().__len__()

    @property
    def has_costs(self) -> bool:
        return self.pairs.has_costs

    @property
    def hubs(self) -> Ints:
        return self.pairs.hubs

    def _keeps(self, i: Ints, j: Ints) -> Bools:
        """Tell whether the ends of each pair (i, j) are in one group, and are known to `pairs`."""
        return (self.group[i] == self.group[j]) & (i < self._n) & (j < self._n)

    def costs(self, rows: Ints, columns: Ints | None = None) -> Floats:
        """Return the matrix of costs from `rows` to `columns`, with inf between groups."""
        own = np.minimum(rows, self._n - 1)
        if columns is None:
            cost = np.pad(self.pairs.costs(own), ((0, 0), (0, len(self.group) - self._n)))
            columns = np.arange(len(self.group))
        else:
            cost = self.pairs.costs(own, np.minimum(columns, self._n - 1))
        cost[~self._keeps(rows[:, None], columns)] = np.inf
        return cost

    def costs_of(self, edges: Edges) -> Floats:
        cost, kept = np.full(len(edges), np.inf), self._keeps(edges.i, edges.j)
        cost[kept] = self.pairs.costs_of(edges[kept])
        return cost

    def chunks(self) -> Iterator[Edges]:
        return (edges[self._keeps(edges.i, edges.j)] for edges in self.pairs.chunks())

    def at(self, nodes: Ints) -> Edges:
        edges = self.pairs.at(nodes[nodes < self._n])
        return edges[self._keeps(edges.i, edges.j)]
