"""This module converts the user's graph, its weights, its leaders, Q and R to arrays.

The *plant* is the graph before any edges are added. A *ground* is a node whose value is held at
zero, which makes the Laplacian on the other nodes invertible. Every leader is a ground.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from typing import Any

import networkx as nx
import numpy as np
import scipy.sparse as sp

from .._discrete.constraints.topology import Topology
from .._model.editable import EditableNetwork
from .._model.engine import EngineKind
from .._model.network import Network, label_components
from .._model.pairs import Between, Listed, Pairs
from .._model.set_operations import Difference, combine
from .._model.start import Infeasible
from .._model.within import within
from .._support.arrays import NO_NODES, Floats, Ints, find, marks
from .._support.edges import Edges
from .._support.warning import warn
from . import checks
from .graphs.front_ends import index_graph
from .graphs.graph import Graph, Pair, Weight, labels_of
from .who.flows import Flows, warn_of_split_flows
from .who.pinned import Leaders, read_leaders
from .who.weight_matrices import read_Q, read_R


class _Unset(float):
    """This float marks a default, so that it can be told from the same number given on purpose."""


DEFAULT_R = _Unset(1.0)
DEFAULT_EDGE_WEIGHT = _Unset(1.0)


class Plant:
    """A plant is the user's graph, together with the arguments that define its coherence.

    The weights are read on first use, so that a problem that is too large is refused at once.

    Each pinned node is tied by an edge to one extra node, which is a leader that the user never
    sees. The number of nodes `n` may therefore be one more than the graph has. With `by_component`,
    one node of each component without a leader becomes a ground, and Q is changed to measure that
    component about its mean.

    `anchors` holds the user's leaders and pinned nodes. `leaders` holds the nodes that the
    numerical code treats as leaders: the user's exact leaders, the extra node, and those grounds.
    Pass `gets_leaders` if the caller is going to choose more leaders.
    """

    def __init__(
        self,
        G: Graph,
        weight: Weight,
        Q: Any,
        signed: bool,
        R: Any = DEFAULT_R,
        leaders: Leaders = None,
        by_component: bool = False,
        gets_leaders: bool = False,
    ) -> None:
        self.graph = graph = index_graph(G)
        self.weight, self.signed, self.by_component = weight, bool(signed), bool(by_component)
        strengths = read_leaders(graph, leaders)
        self.anchors, held = np.flatnonzero(strengths), np.flatnonzero(np.isinf(strengths))
        tied = np.setdiff1d(self.anchors, held, assume_unique=True) if len(self.anchors) else held
        self._ties = Edges(tied, np.full(len(tied), graph.n), strengths[tied])
        self.n = graph.n + bool(len(tied))
        self.leaders = np.append(held, graph.n) if len(tied) else held

        self.has_default_R, has_ground = R is DEFAULT_R, gets_leaders or bool(len(self.anchors))
        if isinstance(R, str) and R.lower() == "auto":
            R = checks.positive("R='auto', which is 1/s²,", 1 / self.scale / self.scale)
        self.has_Q, self.Q = Q is not None, read_Q(graph, Q, held, has_ground)
        self.R = read_R(graph, R, held, has_ground)
        if len(self.leaders):
            self.Q, self.R = (M.with_leaders(self.leaders, self.n) for M in (self.Q, self.R))
        # If some components get a ground, this numbers them by node, and is -1 at other nodes.
        self.group: Ints | None = None
        if self.by_component and self._component.any():
            self._ground_the_leaderless()
        if self.group is not None and isinstance(Q, Flows):
            warn_of_split_flows(graph, Q, self.group)

    @cached_property
    def _component(self) -> Ints:
        """Return the number of each node's component, judged by the graph's own edges alone."""
        return label_components(abs(self.W[: self.graph.n, : self.graph.n]))[1]

    def _ground_the_leaderless(self) -> None:
        """Ground the node of highest weighted degree in each component that has no leader."""
        nodes = np.flatnonzero(~np.isin(self._component, self._component[self.anchors]))
        if not len(nodes):
            return
        nodes = nodes[np.argsort(-abs(self.W).sum(axis=1)[nodes], kind="stable")]
        _, heaviest, labels = np.unique(self._component[nodes], True, True)
        self.group = np.full(self.n, -1)
        self.group[nodes] = labels
        self.leaders = np.union1d(self.leaders, nodes[heaviest])
        self.Q = self.Q.about_means(self.group)

    @cached_property
    def weights(self) -> Floats:
        """Return the weight of each of the graph's edges."""
        return self.graph.weights(self.weight, allow_negative=self.signed)

    @cached_property
    def W(self) -> sp.csr_array:
        """Return the weighted adjacency matrix on all n nodes, with the ties of pinned nodes."""
        if not len(self._ties):
            return self.graph.adjacency(self.weights)
        W = Edges.join(self.graph.edges, self._ties).adjacency(self.couplings, self.n)
        W.eliminate_zeros()
        return W

    @property
    def couplings(self) -> Floats:
        """Return the weights of the edges, followed by the strengths of the pinned nodes."""
        return np.append(self.weights, self._ties.cost)

    @cached_property
    def scale(self) -> float:
        """Return the median of the positive weights, or 1 if there are none."""
        positive = self.weights[self.weights > 0]
        return float(np.median(positive)) if len(positive) else 1.0

    @cached_property
    def is_connected(self) -> bool:
        """Tell whether the edges of positive weight connect the plant, with leaders as one node."""
        return label_components(self.W, self.leaders)[0] == 1

    def require_nonnegative_weights(self, by: str = "This function") -> None:
        """Raise ValueError if a weight is negative. `by` names the feature that forbids it.

        This is for features that have no argument `signed`, so the message does not suggest it.
        """
        if (negative := np.flatnonzero(self.weights < 0)).size:
            raise ValueError(
                f"The weight of edge {self.graph.pair(self.graph.edges, negative[0])!r} is "
                f"{self.weights[negative[0]]:g}. {by} needs weights of at least 0."
            )

    def restrict_candidates(self, pairs: Pairs) -> Pairs:
        """Return the candidates that may be built, as pairs on all `n` nodes.

        Pairs of two leaders are dropped, and with `by_component` so are pairs between components.
        """
        pairs = self._drop_leader_pairs(pairs)
        if self.by_component and self._component.any():
            group = self._component
        elif len(self._ties):
            group = np.zeros(self.graph.n, np.intp)
        else:
            return pairs
        return within(pairs, np.append(group, group.max() + 1)[: self.n])

    def _drop_leader_pairs(self, pairs: Pairs) -> Pairs:
        """Drop the pairs that join two leaders, since an edge between them has no effect."""
        n = self.graph.n
        if len(self.leaders) < 2 or len(held := np.intersect1d(self.leaders, self.anchors)) < 2:
            return pairs
        is_leader = marks(held, n)
        if not isinstance(pairs, Listed):
            nothing = sp.csr_array((n, n), dtype=bool)
            return combine(Difference, pairs, Between(nothing, is_leader, is_leader))
        return pairs.only(lambda edges: ~(is_leader[edges.i] & is_leader[edges.j]))

    def weights_before(self, new: Edges, gone: Ints = NO_NODES) -> dict[Pair, float]:
        """Return the weights of the edges that the `new` ones strengthen, and that are not `gone`.

        In a multigraph there are none, since a new edge runs parallel to the old.
        """
        own = self.graph.edges
        if self.graph.is_multigraph:
            return {}
        is_strengthened = find(np.sort(new.keys()), own.keys())[1]
        is_strengthened[gone] = False
        pairs = labels_of(own[is_strengthened], self.graph.nodes)
        return dict(zip(pairs, self.weights[is_strengthened].tolist(), strict=True))

    def network(self, kind: EngineKind) -> Network:
        return Network(self.W, self.Q, kind, self.leaders)

    def editable(self, kind: EngineKind) -> EditableNetwork:
        """Return the plant as a network that keeps its edges apart, so that some can be removed."""
        own = self.graph.edges
        edges = Edges.join(own, self._ties)
        return EditableNetwork(
            edges, self.couplings, self.Q, kind, self.leaders, len(own), self.group
        )

    @property
    def topology(self) -> Topology:
        """Return the graph's individual edges, for constraints such as `no_bridges`."""
        edges, anchors = self.graph.edges, self.anchors
        anchors = np.union1d(self.leaders, anchors) if len(self.leaders) else anchors
        is_fixed, is_multigraph = np.ones(len(edges), dtype=bool), self.graph.is_multigraph
        return Topology(edges, self.weights, is_fixed, self.n, anchors, is_multigraph, self.group)

    @contextmanager
    def explain_errors(self) -> Iterator[None]:
        """Turn an `Infeasible` raised in the block into NetworkXUnfeasible, with node labels.

        If weights of 0 split the graph, say so in that error, or in a warning if there is none.
        """
        try:
            yield
        except Infeasible as error:
            message = str(error)
            if error.edge is not None:
                message = message.format(self.graph.pair(error.edge.ascending(), 0))
            if error.node is not None:
                message = message.format(repr(self.graph.nodes[error.node]))
            raise nx.NetworkXUnfeasible(f"{message} {self.note_on_zeros}".strip()) from None
        if self.note_on_zeros:
            warn(self.note_on_zeros)

    @cached_property
    def note_on_zeros(self) -> str:
        """Return a message that names an edge whose weight of 0 splits the graph, or ""."""
        return "" if self.weights.all() or self.is_connected else self.graph.note_on_zeros(self.W)
