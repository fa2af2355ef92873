"""This module represents the plant, which is the graph before any edge is added.

It also has the functions that track connected components as edges are added.

A graph *reaches consensus* if its Laplacian is positive definite, apart from the mean or the
leaders. With positive weights, that just means that it is connected.
"""

from functools import cached_property

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components, minimum_spanning_tree

from .._linalg.forms import QuadraticForm
from .._support.arrays import NO_NODES, Floats, Ints, with_int32
from .._support.edges import Edges
from .engine import Engine, EngineKind
from .pairs import Pairs
from .update import Update

# The number of edges per node in the sample that is first tested for connectivity.
_SAMPLED_PER_NODE = 20
# Up to this many edges, a plain loop merges components faster than a sparse matrix can be built.
_FEW_EDGES = 40


class Network:
    """A network holds the plant's adjacency matrix W, its state weight Q, and a kind of engine.

    The `leaders` are nodes that are held at the true value, so together they count as one
    component. `components` is the number of components, and `component` labels each node with its
    own.
    """

    def __init__(
        self, W: sp.csr_array, Q: QuadraticForm, kind: EngineKind, leaders: Ints = NO_NODES
    ) -> None:
        self.W, self.Q, self.n, self.kind = W, Q, W.shape[0], kind
        self.has_negative_weights = bool((W.data < 0).any())
        self.leaders = leaders
        self.components, self.component = label_components(W, leaders)

    @cached_property
    def engine(self) -> Engine | None:
        """Return the engine whose base is the plant, or None if the plant reaches no consensus."""
        try:
            return self.kind(self.W, self.Q, self.leaders) if self.components == 1 else None
        except np.linalg.LinAlgError:
            return None

    @cached_property
    def counts_everything(self) -> bool:
        """Tell whether Q is positive definite. If it is not, an edge may gain nothing at all."""
        return self.Q.is_definite(self.leaders)

    @property
    def apart(self) -> str:
        """Return a phrase for an error message, which says how the plant is disconnected."""
        if len(self.leaders):
            return (
                f"has {self.components - 1} component{'s' * (self.components > 2)} with no leader"
            )
        return f"has {self.components} components"

    def engine_at(self, edges: Edges, x: Floats) -> Engine:
        """Return an engine whose base is the plant with these edges added at the weights x."""
        if not x.any() and self.engine:
            return self.engine
        return self.kind(self.adjacency_with(edges, x), self.Q, self.leaders)

    @property
    def trace(self) -> float:
        """Return tr(QK), which is J with no edge added, or inf if there is no consensus."""
        return self.engine.blocks(NO_NODES).trace if self.engine else np.inf

    def gamma_max(self, pairs: Pairs, approximately: bool = False) -> float:
        """Return the lowest price at which x = 0 is optimal, or a quick estimate of it."""
        if pairs.floor.min() == 0 or self.engine is None:
            return np.inf
        return self.engine.largest(Update.none(), pairs, True, approximately)

    def is_connected_with(self, edges: Edges, x: Floats) -> bool:
        """Tell whether the plant is connected once the `edges` with x > 0 are added."""
        if self.components == 1:
            return True
        used = np.flatnonzero(x > 0)
        # If the design is dense, a sample of its edges usually connects the plant.
        sample = used[:: 1 + len(used) // (_SAMPLED_PER_NODE * self.n)]
        if not merge_components(self.component, edges[sample]).any():
            return True
        return len(sample) < len(used) and not merge_components(self.component, edges[used]).any()

    def adjacency_with(self, edges: Edges, x: Floats) -> sp.csr_array:
        """Return the adjacency matrix of the plant with these edges added at the weights x."""
        return self.W + edges.adjacency(x, self.n) if len(edges) else self.W

    def is_resistive_with(self, edges: Edges, x: Floats) -> bool:
        """Tell whether the plant with these edges is connected and has no negative weight.

        Such a graph is sure to reach consensus.
        """
        return not (self.has_negative_weights or (x < 0).any()) and self.is_connected_with(edges, x)


def label_components(W: sp.csr_array, leaders: Ints = NO_NODES) -> tuple[int, Ints]:
    """Return the number of components, and the label of each node's component.

    Only edges of positive weight count, and all leaders are treated as connected to each other.
    """
    positive = W > 0 if W.data.min(initial=1) <= 0 else W
    if len(leaders) > 1:
        ties = Edges(leaders[:-1], leaders[1:], np.ones(len(leaders) - 1))
        positive = positive + ties.adjacency(ties.cost, W.shape[0])
    # A symmetric matrix's strong components are its components, and need no transpose.
    count, labels = connected_components(positive, connection="strong")
    return (1, labels) if count == 1 else connected_components(positive, directed=False)


def merge_components(component: Ints, edges: Edges) -> Ints:
    """Return each node's component label after adding `edges`, given the labels before.

    The labels are all 0 exactly when the result is connected.
    """
    i, j, count = component[edges.i], component[edges.j], component.max() + 1
    if len(edges) > _FEW_EDGES:
        links = Edges(i, j, edges.cost).adjacency(np.ones(len(edges)), count)
        return connected_components(links, directed=False)[1][component]
    label = np.arange(count)
    for a, b in zip(i.tolist(), j.tolist(), strict=True):
        low, high = sorted((label[a], label[b]))
        label[label == high] = low
    return label[component]


def find_roots(edges: Edges, n: int) -> Ints:
    """Return the first node of each component of the graph with n nodes and these edges."""
    return np.unique(merge_components(np.arange(n), edges), return_index=True)[1]


def find_first_forest(edges: Edges, n: int) -> Ints:
    """Return the indices of the edges that close no cycle with earlier ones, as Kruskal does."""
    first = np.unique(edges.keys(), return_index=True)[1]
    ranks = edges[first].adjacency(first.astype(float) + 1, n)
    return minimum_spanning_tree(with_int32(ranks)).data.astype(np.intp) - 1
