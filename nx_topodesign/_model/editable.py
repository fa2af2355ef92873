"""A plant that knows its edges one by one, so that some can be taken out."""

from functools import cached_property

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import breadth_first_order

from .._linalg.forms import Form
from .._support.arrays import Floats, Ints, marks, with_int32
from .._support.edges import Edges
from .engine import EngineKind
from .network import Network


class EditableNetwork(Network):
    """Parallel `edges` stay apart."""

    def __init__(
        self, edges: Edges, weights: Floats, Q: Form, kind: EngineKind, leaders: Ints
    ) -> None:
        self.edges, self.weights, n = edges, weights, len(Q.diagonal)
        super().__init__(edges[weights != 0].adjacency(weights[weights != 0], n), Q, kind, leaders)

    def without(self, gone: Ints) -> sp.csr_array:
        """The adjacency matrix without these edges. A subtraction could leave a trace of them."""
        kept = (self.weights != 0) & ~marks(gone, len(self.edges))
        return self.edges[kept].adjacency(self.weights[kept], self.n)

    @cached_property
    def cut_off(self) -> Ints:
        """For each edge of a connected plant, the nodes that its loss cuts off: 0 but at a bridge.

        That is the smaller side, or the side with no leader. Each edge outside a spanning tree gets
        a random label, and a tree edge is a bridge if the labels that leave its subtree cancel.
        """
        root = self.leaders[0] if len(self.leaders) else 0
        node = np.arange(self.n)
        node[self.leaders] = root
        links = Edges(node[self.edges.i], node[self.edges.j], self.edges.cost)
        places = np.flatnonzero((self.weights > 0) & (links.i != links.j))
        links = links[places]
        graph = with_int32(links.adjacency(np.ones(len(links)), self.n))
        order, parent = breadth_first_order(graph, root)
        child = np.where(
            parent[links.j] == links.i, links.j, np.where(parent[links.i] == links.j, links.i, -1)
        )
        children, in_tree = np.unique(child, return_index=True)
        children, in_tree = children[children >= 0], in_tree[children >= 0]

        labels = np.random.default_rng(0).integers(1, 2**63, len(links))
        labels[in_tree] = 0
        leaving = np.zeros(self.n, np.int64)
        for end in (links.i, links.j):
            np.bitwise_xor.at(leaving, end, labels)
        below, sizes, parents = leaving.tolist(), [1] * self.n, parent.tolist()
        for each in order[:0:-1].tolist():
            below[parents[each]] ^= below[each]
            sizes[parents[each]] += sizes[each]

        side = np.where(np.array(below)[children] == 0, np.array(sizes)[children], 0)
        cut_off = np.zeros(len(self.edges), np.intp)
        cut_off[places[in_tree]] = side if len(self.leaders) else np.minimum(side, self.n - side)
        return cut_off
