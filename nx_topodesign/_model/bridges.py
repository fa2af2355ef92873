"""This module finds the edges whose removal would disconnect a graph, alone or in pairs."""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from .._support.arrays import Bools, Ints, marks, search_from
from .._support.edges import Edges


class Cycles(NamedTuple):
    """This class labels the edges of a graph so that bridges and cuts of two edges can be read off.

    Each edge outside a spanning forest gets a random label, which is added by XOR to every forest
    edge on the cycle that it closes. So, barring a collision of 63-bit labels, an edge is a bridge
    if its label is 0, and two other edges form a cut if their labels are equal.
    """

    labels: NDArray[np.int64]
    # For each edge, how many nodes its removal separates from the root, which is 0 unless it is a
    # bridge.
    cut_off: Ints
    # Whether a root reaches each node. The other fields are valid only among the nodes that are
    # reached.
    is_reached: Bools
    # These describe the spanning forest: its nodes from the roots down, the parent of each node,
    # and the size of each node's subtree.
    order: Ints
    parents: list[int]
    sizes: list[int]
    child: Ints  # the end farther from the root of each forest edge, and −1 for any other edge

    @property
    def is_bridge(self) -> Bools:
        return self.labels == 0

    @classmethod
    def of(cls, edges: Edges, n: int, roots: Ints) -> "Cycles":
        """Label the `edges` of a graph with n nodes, using a spanning forest grown from `roots`.

        The edges may repeat or be loops. No component may contain more than one of the roots.
        """
        i, j = edges.i, edges.j
        order, parent = search_from(edges.adjacency(np.ones(len(edges)), n), roots)
        # An edge is in the forest if one end is the other's parent. Of parallel edges, only one is.
        child = np.where(i == j, -1, np.where(parent[j] == i, j, np.where(parent[i] == j, i, -1)))
        children, in_tree = np.unique(child, return_index=True)
        children, in_tree = children[children >= 0], in_tree[children >= 0]

        # Each edge outside the forest gets a random label. An edge of the forest gets the XOR of
        # the labels that leave the subtree below it, which is 0 for a bridge.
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
        """Tell which edges lie on the forest's path between the ends of each pair in `others`.

        The result has a row for each edge index in `places`, and a column for each pair.
        """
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
    """Return a matrix whose row i marks node i and its ancestors. A root is its own parent."""
    rows, above = [np.arange(len(parent))], [np.arange(len(parent))]
    while (goes_on := parent[above[-1]] != above[-1]).any():
        rows.append(rows[-1][goes_on])
        above.append(parent[above[-1][goes_on]])
    places = np.concatenate(rows), np.concatenate(above)
    return sp.csr_array((np.ones(len(places[0])), places), (len(parent),) * 2)
