"""The tree of fronts, and the exact size of the factor.

None of this depends on the weights, or takes more memory than the graph. A `Tree` has np.intp
throughout: numpy's default integer may have 32 bits, which products of its fields overflow.
"""

from typing import NamedTuple, Self

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import minimum_spanning_tree

from ..._support.arrays import Ints, Numbers, marks, with_int32
from ..ordering import Shape, fill_reducing_orders

ONE_FRONT = 128  # nodes that are inverted sooner than they are ordered
_SMALL_SUBTREE = 16  # nodes that share a front whatever their links
_MOST_PIVOTS = 256  # of a front: enough for BLAS, while inverting them stays a small part
_FULL = 0.7  # the share of a front that a node must be linked to, or it starts its own
_PADDED = 1.5  # times the entries, with the padding of batches and their indices
_BAND = 512  # the least depth between two cuts of a long thin tree


class Tree(NamedTuple):
    """Fronts are numbered from 1, parents first. Front 0 is the ground, and is the root."""

    front: Ints  # of each node
    parent: Ints  # of each front
    depth: Ints
    pivots: Ints  # how many each front has
    border: Ints  # the same, with one for the ground

    @classmethod
    def of(cls, W: sp.csr_array, ground: Ints, shape: Shape | None = None) -> Self:
        """For the adjacency matrix W, of which some node is not in the `ground`."""
        free = np.flatnonzero(~marks(ground, W.shape[0]))
        front = np.zeros(W.shape[0], np.intp)
        if len(free) <= ONE_FRONT:
            front[free] = 1
            return cls(front, *np.array([[0, 0], [0, 1], [0, len(free)], [1, 1]], np.intp))
        links = W[free][:, free]
        trees = [_NodeTree(links, o) for o in fill_reducing_orders(links, shape or Shape(links))]
        counted = ((tree, tree.column_counts()) for tree in trees)
        nodes, counts = min(counted, key=lambda each: np.sum(each[1] ** 2.0))  # by their flops
        # Minimum degree peels a path or a strip from its ends, which leaves nothing to batch.
        if nodes.depth.max() > 4 * (band := max(_BAND, 16 * counts.max())):
            nodes = _NodeTree(links, nodes.order_in_bands(band))
            counts = nodes.column_counts()
        front[free[nodes.order]], *fronts = _amalgamate(nodes.parent, nodes.size, counts)
        return cls(front, *fronts)

    @property
    def entries(self) -> float:
        """Of the factor."""
        return float(self.pivots @ (self.pivots + self.border))

    @property
    def flops(self) -> float:
        """Multiplications to make it."""
        return float(self.pivots @ (self.pivots + self.border) ** 2.0)

    @property
    def numbers(self) -> float:
        """In memory at the most: the padded factor, and the fronts of two depths."""
        levels = np.append(self.workspace, 0)
        return float(_PADDED * (self.entries + (levels[1:] + levels[:-1]).max()))

    @property
    def workspace(self) -> Numbers:
        """The entries of the fronts at each depth."""
        return np.bincount(self.depth, (self.pivots + self.border) ** 2.0)


class _NodeTree:
    """The elimination tree, in which a node's parent is the first to go of the links it has left.

    Nodes are numbered along `order`, in which each subtree is a run that ends at its root. The
    parent of a root is n.
    """

    def __init__(self, W: sp.csr_array, order: Ints) -> None:
        self._W = W.tocoo()
        parent = _parents(self._earlier_links(order))
        place, size = _postorder(parent)
        back = np.argsort(place)
        self.order, self.size = order[back], size[back]
        self.parent = np.append(place, len(order))[parent][back]
        self._links = self._earlier_links(self.order)
        self._first = np.arange(len(order)) + 1 - self.size  # of each subtree
        self.depth = np.cumsum(np.bincount(self._first, minlength=len(order))) - np.arange(
            len(order)
        )

    def _earlier_links(self, order: Ints) -> sp.csr_array:
        """Row i holds i, at each neighbour that goes before the i-th node."""
        place = np.empty(len(order), np.int32)
        place[order] = np.arange(len(order))
        i, j = place[self._W.row], place[self._W.col]
        i, j = i[j < i], j[j < i]
        return sp.csr_array((i.astype(float), (i, j)), shape=self._W.shape)

    def column_counts(self) -> Ints:
        """How many links each node has left when it goes (Gilbert, Ng and Peyton).

        Node i is linked to all on the paths from its earlier neighbours up to it. A path is marked
        +1 at its start and −1 where it joins the next one, so the marks in a subtree are its count.
        """
        starts, n = self._links.indices, len(self.order)
        following = np.roll(starts, -1)
        rows = np.flatnonzero(np.diff(self._links.indptr))
        following[self._links.indptr[rows + 1] - 1] = rows
        joins = _range_maxima(self.parent, starts, following)  # their lowest common ancestors
        totals = np.cumsum(np.bincount(starts, minlength=n) - np.bincount(joins, minlength=n))
        return totals - np.append(0, totals)[self._first]

    def order_in_bands(self, band: int) -> Ints:
        """With the nodes last that separate bands of this depth, which cuts the tree into them."""
        links, level = self._links.tocoo(), self.depth // band
        separates = marks(links.row[level[links.row] != level[links.col]], len(self.order))
        return self.order[np.argsort(separates, kind="stable")]


def _parents(earlier: sp.csr_array) -> Ints:
    """Liu's algorithm. Only a link that joins two subtrees matters, and Kruskal's finds those."""
    n = earlier.shape[0]
    joins = minimum_spanning_tree(with_int32(earlier), overwrite=True).tocoo()
    parent, ancestor = [n] * n, [n] * n
    for node, below in zip(joins.row.tolist(), joins.col.tolist(), strict=True):
        while (above := ancestor[below]) != n:
            ancestor[below] = node
            below = above
        parent[below] = ancestor[below] = node
    return np.array(parent)


def _postorder(parent: Ints) -> tuple[Ints, Ints]:
    """Each node's place in a postorder, and the size of its subtree."""
    n, parents = len(parent), parent.tolist()
    size = [1] * (n + 1)
    for node, above in enumerate(parents):
        size[above] += size[node]
    first = [0] * n + [n]  # the first place that each subtree has given out so far
    for node in reversed(range(n)):
        above = parents[node]
        first[node] = first[above] - 1
        first[above] -= size[node]
    sizes = np.array(size[:n])
    return np.array(first[:n]) + sizes - 1, sizes


def _range_maxima(values: Ints, starts: Ints, stops: Ints) -> Ints:
    """The maximum of each values[start:stop], from two windows whose length is a power of 2."""
    powers = np.frexp(stops - starts)[1].astype(np.int8) - 1
    maxima, windows = np.empty(len(starts), np.intp), values
    for power in range(powers.max(initial=0) + 1):
        length, due = 1 << power, np.flatnonzero(powers == power)
        maxima[due] = np.maximum(windows[starts[due]], windows[stops[due] - length])
        windows = np.maximum(windows[:-length], windows[length:])
    return maxima


def _amalgamate(parent: Ints, size: Ints, counts: Ints) -> list[Ints]:
    """The fields of a `Tree`. From the root down, a node joins its parent's front or starts one."""
    n = len(parent)
    # A small subtree stays whole, so only its root need be asked.
    asked = np.flatnonzero(np.append(size, n)[parent] > _SMALL_SUBTREE)[::-1]
    front, above, depth, pivots, border = {n: 0}, [0], [0], [0], [1]
    columns = (each.tolist() for each in (asked, parent[asked], size[asked], counts[asked]))
    for node, its_parent, below, count in zip(*columns, strict=True):
        host, is_small = front[its_parent], below <= _SMALL_SUBTREE
        has_room = not is_small and pivots[host] < _SMALL_SUBTREE
        is_full = count >= _FULL * (pivots[host] + border[host]) and pivots[host] < _MOST_PIVOTS
        if host == 0 or not (has_room or is_full):
            above.append(host)
            depth.append(depth[host] + 1)
            pivots.append(0)
            border.append(count + 1)
            host = len(above) - 1
        front[node] = host
        pivots[host] += below if is_small else 1
    runs = np.diff(asked[::-1], prepend=-1)
    of_nodes = np.repeat(list(front.values())[:0:-1], runs)
    return [of_nodes, *np.array([above, depth, pivots, border], np.intp)]
