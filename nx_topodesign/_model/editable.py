"""A plant that knows its edges one by one, so that some can be taken out."""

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
    """Parallel `edges` stay apart. Any after the first `own_edges` are ties, and cannot be lost.

    `group` numbers the components whose ground is no true leader, and is −1 elsewhere.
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
        """The adjacency matrix without these edges. A subtraction could leave a trace of them."""
        kept = (self.weights != 0) & ~marks(gone, len(self.edges))
        return self.edges[kept].adjacency(self.weights[kept], self.n)

    @cached_property
    def cut_off(self) -> Ints:
        """For each edge of a connected plant, the nodes that its loss cuts off: 0 but at a bridge.

        That is the side with no leader, or else the smaller side.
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
