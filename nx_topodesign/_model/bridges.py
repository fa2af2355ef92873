"""The edges whose loss would disconnect a graph, alone or in pairs."""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from .._support.arrays import Bools, Ints, marks, search_from
from .._support.edges import Edges


class Cycles(NamedTuple):
    """Each edge outside a spanning forest has a random label, and lays it on its cycle by XOR.

    So a bridge has the label 0, and two edges that are a cut together have the same.
    """

    labels: NDArray[np.int64]
    cut_off: Ints  # how many nodes each edge's loss parts from the root: 0 but at a bridge
    is_reached: Bools  # of each node. The figures hold only among those
    # The spanning forest: its nodes from the roots down, their parents, and their subtrees' sizes.
    order: Ints
    parents: list[int]
    sizes: list[int]
    child: Ints  # the lower end of each edge of that forest, and −1 for any other edge

    @classmethod
    def of(cls, edges: Edges, n: int, roots: Ints) -> "Cycles":
        """The edges may repeat, or be loops. No component has more than one of the `roots`."""
        i, j = edges.i, edges.j
        order, parent = search_from(edges.adjacency(np.ones(len(edges)), n), roots)
        child = np.where(i == j, -1, np.where(parent[j] == i, j, np.where(parent[i] == j, i, -1)))
        children, in_tree = np.unique(child, return_index=True)
        children, in_tree = children[children >= 0], in_tree[children >= 0]

        labels = np.random.default_rng(0).integers(1, 2**63, len(edges))
        labels[in_tree] = 0
        leaving = np.zeros(n, np.int64)
        for end in (i, j):
            np.bitwise_xor.at(leaving, end, labels)
        below, sizes, parents = leaving.tolist(), [1] * n, parent.tolist()
        for each in order[len(roots) :][::-1].tolist():
            below[parents[each]] ^= below[each]
            sizes[parents[each]] += sizes[each]

        labels[in_tree], cut_off = np.array(below)[children], np.zeros(len(edges), np.intp)
        cut_off[in_tree] = np.where(labels[in_tree] == 0, np.array(sizes)[children], 0)
        child = np.full(len(edges), -1)
        child[in_tree] = children
        return cls(labels, cut_off, marks(order, n), order, parents, sizes, child)

    def are_on_paths(self, places: Ints, others: Edges) -> Bools:
        """Mark the edges at these places (rows) on the forest's path between each other pair."""
        # Number the nodes so that every subtree is an interval.
        first, unused = [0] * len(self.sizes), [1] * len(self.sizes)
        for node in self.order.tolist():
            if (parent := self.parents[node]) != node:
                first[node], unused[node] = unused[parent], unused[parent] + 1
                unused[parent] += self.sizes[node]
        number, child = np.array(first), self.child[places, None]
        low, high = number[child], number[child] + np.array(self.sizes)[child] * (child >= 0)
        at_i, at_j = ((low <= number[end]) & (number[end] < high) for end in (others.i, others.j))
        return at_i != at_j


def mark_ancestors(parent: Ints) -> sp.csr_array:
    """Return a matrix whose rows mark each node and all above it. A root is its own parent."""
    rows, above = [np.arange(len(parent))], [np.arange(len(parent))]
    while (goes_on := parent[above[-1]] != above[-1]).any():
        rows.append(rows[-1][goes_on])
        above.append(parent[above[-1][goes_on]])
    places = np.concatenate(rows), np.concatenate(above)
    return sp.csr_array((np.ones(len(places[0])), places), (len(parent),) * 2)
