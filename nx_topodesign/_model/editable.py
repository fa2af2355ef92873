"""This module defines a network that keeps a list of its edges, so that some can be removed."""

from functools import cached_property

import numpy as np
import scipy.sparse as sp

from .._linalg.forms import QuadraticForm
from .._support.arrays import Floats, Ints, marks
from .._support.edges import Edges
from .bridges import Cycles
from .engine import EngineKind
from .network import Network


class EditableNetwork(Network):
    """An editable network stores each edge and its weight, and keeps parallel edges separate.

    The first `own_edges` edges are those of the user's graph. Any others tie pinned nodes to a
    hidden leader, and cannot be removed.

    When each component is measured on its own, one of its nodes is held at zero as if it were a
    leader. `group` labels the nodes of each such component with its number, and all other nodes
    with −1.
    """

    def __init__(
        self,
        edges: Edges,
        weights: Floats,
        Q: QuadraticForm,
        kind: EngineKind,
        leaders: Ints,
        own_edges: int | None = None,
        group: Ints | None = None,
    ) -> None:
        self.edges, self.weights, n = edges, weights, len(Q.diagonal)
        self.own_edges, self._group = len(edges) if own_edges is None else own_edges, group
        super().__init__(edges[weights != 0].adjacency(weights[weights != 0], n), Q, kind, leaders)

    def without(self, gone: Ints) -> sp.csr_array:
        """Return the adjacency matrix without the edges whose indices are in `gone`.

        The matrix is built anew, because subtracting the weights could leave rounding errors in
        their place.
        """
        kept = (self.weights != 0) & ~marks(gone, len(self.edges))
        return self.edges[kept].adjacency(self.weights[kept], self.n)

    @cached_property
    def cut_off(self) -> Ints:
        """Return, for each edge of a connected graph, how many nodes its removal cuts off.

        The number is 0 unless the edge is a bridge. For a bridge it is the size of the side with no
        leader or, if there are no leaders, of the smaller side.
        """
        root = self.leaders[0] if len(self.leaders) else 0
        node = np.arange(self.n)
        node[self.leaders] = root
        links = self.edges.relabelled(node)
        is_link, parted = self.weights > 0, np.zeros(len(links), np.intp)
        parted[is_link] = Cycles.of(links[is_link], self.n, np.array([root])).cut_off
        if self._group is None:
            return parted if len(self.leaders) else np.minimum(parted, self.n - parted)
        group = self._group[self.edges.i]
        other_side = np.bincount(self._group + 1)[group + 1] - parted
        return np.where(group >= 0, np.minimum(parted, other_side), parted)
