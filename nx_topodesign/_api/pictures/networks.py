"""Recover the weights and the leaders behind a picture, and find the nodes' variances."""

from collections.abc import Hashable
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from ..._input.graphs.front_ends import index_graph
from ..._input.graphs.graph import Graph, Numbering
from ..._input.who.pinned import pinned
from ..._support.arrays import Floats, Ints
from ..design import Design
from ..variances import node_variances


class Anchoring(NamedTuple):
    """An anchoring says what the nodes' variances are measured from."""

    strengths: Floats  # Each node is tied this firmly to the true value, and a leader infinitely.
    by_component: bool = False

    @property
    def leaders(self) -> Ints:
        """Return the nodes to mark as leaders. If all are pinned, only exact ones count."""
        return np.flatnonzero(np.isinf(self.strengths) if self.strengths.all() else self.strengths)

    def find_variances(self, W: sp.csr_array) -> Floats:
        """Return the variance of each node of the graph that has the adjacency matrix W."""
        tied = np.flatnonzero(self.strengths)
        ties = dict(zip(tied.tolist(), self.strengths[tied].tolist(), strict=True))
        variances = node_variances(W, pinned(ties) if ties else None, self.by_component)
        return np.fromiter(variances.values(), float)


def recover_anchoring(design: Design) -> Anchoring:
    """Return the leaders that a design was made with, and whether it took components apart."""
    n, record = design._n, design._record
    strengths = np.zeros(n)
    if record is None:  # The release that stored this design had no leaders.
        return Anchoring(strengths)
    if record.W.shape[0] > n:  # The pinned nodes are tied to one extra node.
        strengths = record.W[[n]].toarray()[0, :n]
    grounded = record.leaders[record.leaders < n]
    strengths[np.intersect1d(grounded, record.anchors)] = np.inf
    return Anchoring(strengths, by_component=not np.isin(grounded, record.anchors).all())


def recover_adjacency(design: Design, nodes: Numbering) -> sp.csr_array:
    """Return the adjacency matrix of a design's graph, without the design's edges."""
    if design._record is None:
        return read_adjacency(design._plant, design._name, nodes)
    return design._record.W[: nodes.n, : nodes.n]


def read_adjacency(G: Graph, weight: Hashable, nodes: Numbering) -> sp.csr_array:
    """Return the adjacency matrix of G in the order of `nodes`, with parallel edges summed."""
    graph = index_graph(G)
    edges = graph.edges.relabelled(nodes.indices(graph.nodes))
    return edges.adjacency(graph.weights(weight, allow_negative=True), nodes.n)
