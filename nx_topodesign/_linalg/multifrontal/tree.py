"""This module builds the tree of fronts, and counts the exact size of the factor.

None of this depends on the weights, or takes more memory than the graph does. All arrays of a
`Tree` have the type np.intp, since numpy's default integer may have only 32 bits, and products of
the fields would overflow it.

A *front* is a small dense block of the factor, in which some *pivots* are eliminated together. Its
*border* holds their neighbours that are eliminated later.
"""

from typing import NamedTuple, Self

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import minimum_spanning_tree

from ..._support.arrays import Ints, Numbers, marks, with_int32
from ..ordering import Shape, list_fill_reducing_orders

ONE_FRONT = 128  # up to this many nodes, inverting them all is faster than ordering them
_SMALL_SUBTREE = 16  # a subtree of up to this many nodes shares one front, whatever its links
# This many pivots in a front are enough for BLAS, and inverting them is still a small part of the
# work.
_MOST_PIVOTS = 256
# A node joins its parent's front if it is linked to this fraction of the members.
_FULL_FRACTION = 0.7
_PADDING_OVERHEAD = 1.5  # the factor by which padding and indices increase the memory
_BAND = 512  # the least depth between two cuts of a long thin tree


class Tree(NamedTuple):
    """A tree assigns the nodes to fronts, and records the parent and the shape of each front.

    Front 0 is the root, and holds the ground. The others are numbered from 1, parents first.
    """

    front: Ints  # the front in which each node is a pivot
    parent: Ints  # the parent of each front
    depth: Ints  # the distance of each front from the root
    pivots: Ints  # the number of pivots of each front
    border: Ints  # the size of each front's border, in which the ground counts as one node

    @classmethod
    def of(cls, W: sp.csr_array, ground: Ints, shape: Shape | None = None) -> Self:
        """Return the tree for the adjacency matrix W. Some node must be outside the `ground`.

        Pass the `shape` of W if it is known, to save computing it again.
        """
        free = np.flatnonzero(~marks(ground, W.shape[0]))
        front = np.zeros(W.shape[0], np.intp)
        if len(free) <= ONE_FRONT:
            front[free] = 1
            return cls(front, *np.array([[0, 0], [0, 1], [0, len(free)], [1, 1]], np.intp))
        links = W[free][:, free]
        trees = [
            _NodeTree(links, o) for o in list_fill_reducing_orders(links, shape or Shape(links))
        ]
        counted = ((tree, tree.column_counts()) for tree in trees)
        # Take the order that needs the fewest multiplications.
        nodes, counts = min(counted, key=lambda each: np.sum(each[1] ** 2.0))
        # Minimum degree peels a path or a strip from its ends, which leaves nothing to batch.
        if nodes.depth.max() > 4 * (band := max(_BAND, 16 * counts.max())):
            nodes = _NodeTree(links, nodes.order_in_bands(band))
            counts = nodes.column_counts()
        front[free[nodes.order]], *fronts = _amalgamate(nodes.parent, nodes.size, counts)
        return cls(front, *fronts)

    @property
    def entries(self) -> float:
        """Return the number of entries in the factor."""
        return float(self.pivots @ (self.pivots + self.border))

    @property
    def flops(self) -> float:
        """Return the number of multiplications that the factorization takes."""
        return float(self.pivots @ (self.pivots + self.border) ** 2.0)

    @property
    def numbers(self) -> float:
        """Return the most numbers in memory at once: the padded factor and two depths of fronts."""
        levels = np.append(self.workspace, 0)
        return float(_PADDING_OVERHEAD * (self.entries + (levels[1:] + levels[:-1]).max()))

    @property
    def workspace(self) -> Numbers:
        """Return the total number of entries in the fronts at each depth."""
        return np.bincount(self.depth, (self.pivots + self.border) ** 2.0)


class _NodeTree:
    """This is the elimination tree of single nodes, for one order of elimination.

    A node's parent is the first to be eliminated among the neighbours that it has when it is
    eliminated itself. Nodes are numbered along `order`, a postorder in which each subtree is a
    consecutive run that ends at its root. The parent of a root is n.
    """

    def __init__(self, W: sp.csr_array, order: Ints) -> None:
        self._W = W.tocoo()
        parent = _find_parents(self._find_earlier_links(order))
        place, size = _number_in_postorder(parent)
        back = np.argsort(place)
        self.order, self.size = order[back], size[back]
        self.parent = np.append(place, len(order))[parent][back]
        self._links = self._find_earlier_links(self.order)
        self._first = np.arange(len(order)) + 1 - self.size  # the first node of each subtree
        self.depth = np.cumsum(np.bincount(self._first, minlength=len(order))) - np.arange(
            len(order)
        )

    def _find_earlier_links(self, order: Ints) -> sp.csr_array:
        """Return the matrix whose row i holds i at each earlier neighbour of node i of `order`."""
        place = np.empty(len(order), np.int32)
        place[order] = np.arange(len(order))
        i, j = place[self._W.row], place[self._W.col]
        i, j = i[j < i], j[j < i]
        return sp.csr_array((i.astype(float), (i, j)), shape=self._W.shape)

    def column_counts(self) -> Ints:
        """Return the number of neighbours that each node has when it is eliminated.

        The method is that of Gilbert, Ng and Peyton. Node i becomes a neighbour of every node on
        the paths in the tree from its earlier neighbours up to i. Each path is marked +1 at its
        start, and −1 where it joins the next path. The marks in a node's subtree then sum to its
        count.
        """
        starts, n = self._links.indices, len(self.order)
        following = np.roll(starts, -1)
        rows = np.flatnonzero(np.diff(self._links.indptr))
        following[self._links.indptr[rows + 1] - 1] = rows
        joins = _find_range_maxima(self.parent, starts, following)  # their lowest common ancestors
        totals = np.cumsum(np.bincount(starts, minlength=n) - np.bincount(joins, minlength=n))
        return totals - np.append(0, totals)[self._first]

    def order_in_bands(self, band: int) -> Ints:
        """Return an order that cuts a deep tree into bands of the depth `band`.

        The nodes that separate the bands come last, so that the bands become independent subtrees.
        """
        links, level = self._links.tocoo(), self.depth // band
        separates = marks(links.row[level[links.row] != level[links.col]], len(self.order))
        return self.order[np.argsort(separates, kind="stable")]


def _find_parents(earlier: sp.csr_array) -> Ints:
    """Return each node's parent in the elimination tree, by Liu's algorithm.

    Only the links that join two subtrees matter, and Kruskal's algorithm finds those.
    """
    n = earlier.shape[0]
    joins = minimum_spanning_tree(with_int32(earlier), overwrite=True).tocoo()
    parent, ancestor = [n] * n, [n] * n
    for node, below in zip(joins.row.tolist(), joins.col.tolist(), strict=True):
        while (above := ancestor[below]) != n:
            ancestor[below] = node
            below = above
        parent[below] = ancestor[below] = node
    return np.array(parent)


def _number_in_postorder(parent: Ints) -> tuple[Ints, Ints]:
    """Return each node's position in a postorder of the tree, and the size of its subtree."""
    n, parents = len(parent), parent.tolist()
    size = [1] * (n + 1)
    for node, above in enumerate(parents):
        size[above] += size[node]
    first = [0] * n + [n]  # the lowest position that each subtree has assigned so far
    for node in reversed(range(n)):
        above = parents[node]
        first[node] = first[above] - 1
        first[above] -= size[node]
    sizes = np.array(size[:n])
    return np.array(first[:n]) + sizes - 1, sizes


def _find_range_maxima(values: Ints, starts: Ints, stops: Ints) -> Ints:
    """Return the maximum of each values[start:stop], from two windows of a length 2ᵏ."""
    # Two windows of the longest length 2ᵏ that fits cover a range, one from each end. `windows`
    # holds the maxima of all windows of the current length.
    powers = np.frexp(stops - starts)[1].astype(np.int8) - 1
    maxima, windows = np.empty(len(starts), np.intp), values
    for power in range(powers.max(initial=0) + 1):
        length, due = 1 << power, np.flatnonzero(powers == power)
        maxima[due] = np.maximum(windows[starts[due]], windows[stops[due] - length])
        windows = np.maximum(windows[:-length], windows[length:])
    return maxima


def _amalgamate(parent: Ints, size: Ints, counts: Ints) -> list[Ints]:
    """Merge the nodes of an elimination tree into fronts, and return the fields of a `Tree`.

    From the root down, each node either joins its parent's front or starts a new one. The arguments
    give each node's parent, the size of its subtree, and its number of neighbours when it is
    eliminated.
    """
    n = len(parent)
    # A small subtree stays whole, so only its root needs a decision.
    asked = np.flatnonzero(np.append(size, n)[parent] > _SMALL_SUBTREE)[::-1]
    front, above, depth, pivots, border = {n: 0}, [0], [0], [0], [1]
    columns = (each.tolist() for each in (asked, parent[asked], size[asked], counts[asked]))
    for node, its_parent, below, count in zip(*columns, strict=True):
        host, is_small = front[its_parent], below <= _SMALL_SUBTREE
        has_room = not is_small and pivots[host] < _SMALL_SUBTREE
        is_full = (
            count >= _FULL_FRACTION * (pivots[host] + border[host]) and pivots[host] < _MOST_PIVOTS
        )
        if host == 0 or not (has_room or is_full):
            above.append(host)
            depth.append(depth[host] + 1)
            pivots.append(0)
            border.append(count + 1)
            host = len(above) - 1
        front[node] = host
        pivots[host] += below if is_small else 1
    runs = np.diff(asked[::-1], prepend=-1)
    node_fronts = np.repeat(list(front.values())[:0:-1], runs)
    return [node_fronts, *np.array([above, depth, pivots, border], np.intp)]
