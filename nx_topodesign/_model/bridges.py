"""The edges whose loss would disconnect a graph."""

import numpy as np
from scipy.sparse.csgraph import breadth_first_order

from .._support.arrays import Ints, with_int32
from .._support.edges import Edges


def cut_off(edges: Edges, n: int, root: int) -> Ints:
    """For each edge, how many nodes its loss parts from the `root`: 0 but at a bridge.

    The edges may repeat, and those that do not reach the root get 0. Each edge outside a spanning
    tree gets a random label. A tree edge is a bridge if the labels that leave its subtree cancel.
    """
    graph = with_int32(edges.adjacency(np.ones(len(edges)), n))
    order, parent = breadth_first_order(graph, root)
    i, j = edges.i, edges.j
    child = np.where(parent[j] == i, j, np.where(parent[i] == j, i, -1))
    children, in_tree = np.unique(child, return_index=True)
    children, in_tree = children[children >= 0], in_tree[children >= 0]

    labels = np.random.default_rng(0).integers(1, 2**63, len(edges))
    labels[in_tree] = 0
    leaving = np.zeros(n, np.int64)
    for end in (i, j):
        np.bitwise_xor.at(leaving, end, labels)
    below, sizes, parents = leaving.tolist(), [1] * n, parent.tolist()
    for each in order[:0:-1].tolist():
        below[parents[each]] ^= below[each]
        sizes[parents[each]] += sizes[each]

    parted = np.zeros(len(edges), np.intp)
    parted[in_tree] = np.where(np.array(below)[children] == 0, np.array(sizes)[children], 0)
    return parted
