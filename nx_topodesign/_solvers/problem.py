"""The design problem, and what a solver asks of an engine.

The plant has the Laplacian Lp. Candidate l has the incidence vector ξ, the weight x ≥ 0 and the
cost w, and Lx = E diag(x) Eᵀ. With P = (Lp + Lx)⁺ and a scalar R,

    minimize  J(x) + γ wᵀx,        J = tr(P) + R tr(Lx P Lx).

An engine holds K, the P of a *base* design: the plant itself, wherever that will do.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components, minimum_spanning_tree

from .._arrays import Edges, Floats, Ints
from .._pairs import Pairs


class Blocks(NamedTuple):
    """All that a design among the nodes S needs of K."""

    A: Floats  # K[S, S]
    B: Floats  # K²[S, S]
    trace: float  # tr(K)


class Update(NamedTuple):
    """A design as a low-rank change: P = K − K[:, S] M K[S, :] and (P Lx)[:, S] = K[:, S] N."""

    S: Ints
    M: Floats
    N: Floats
    R: float

    @classmethod
    def none(cls) -> "Update":
        return cls(np.empty(0, np.intp), np.empty((0, 0)), np.empty((0, 0)), 0.0)


class Pricing(NamedTuple):
    """What the candidates outside the working set have to say."""

    violators: Edges  # worst first
    residual: float  # their worst relative violation
    beta: float  # the largest factor, up to 1, that makes Y dual feasible for them


class Engine(Protocol):
    name: str

    def blocks(self, S: Ints) -> Blocks: ...

    def largest(self, update: Update, pairs: Pairs, per_cost: bool) -> float:
        """The maximum of −∇J over all pairs, or of −∇J / w where no w is 0."""

    def price(
        self, update: Update, pairs: Pairs, gamma: float, scale: float, held: Edges, wanted: int
    ) -> Pricing:
        """Price the pairs that are not `held`. `scale` stands in for a price of zero."""


class Network:
    """A plant, by its adjacency matrix W, and the engine that serves it."""

    def __init__(self, W: sp.csr_array, factor: Callable[[sp.csr_array], Engine]) -> None:
        self.W, self.n, self._factor = W, W.shape[0], factor
        self.components, self._component = connected_components(W, directed=False)

    @cached_property
    def engine(self) -> Engine:
        """The engine of the plant itself, which must be connected."""
        return self._factor(self.W)

    def engine_at(self, edges: Edges, x: Floats) -> Engine:
        return self._factor(self.W + edges.adjacency(x, self.n)) if x.any() else self.engine

    def gamma_max(self, pairs: Pairs) -> float:
        """The lowest price at which x = 0 is optimal."""
        if self.components > 1 or pairs.floor.min() == 0:
            return np.inf
        return self.engine.largest(Update.none(), pairs, per_cost=True)

    def joined_by(self, edges: Edges) -> bool:
        """Whether the plant is connected once it has these edges."""
        return self.components == 1 or _merge(self._component, edges).max() == 0

    def spanning(self, pairs: Pairs) -> Edges:
        """Candidates that join as many components as can be joined, and close no cycle."""
        component, forest = self._component, []
        for edges in pairs.chunks() if self.components > 1 else ():
            links = Edges(component[edges.i], component[edges.j], edges.cost)
            crossing = np.flatnonzero(links.i != links.j)
            crossing = crossing[np.argsort(links.cost[crossing], kind="stable")]
            first = np.sort(np.unique(links[crossing].keys(), return_index=True)[1])
            crossing = crossing[first]
            rank = links[crossing].adjacency(np.arange(1.0, len(crossing) + 1), self.n)
            rank.indices, rank.indptr = rank.indices.astype(np.int32), rank.indptr.astype(np.int32)
            forest.append(edges[crossing[minimum_spanning_tree(rank).data.astype(np.intp) - 1]])
            component = _merge(component, forest[-1])
            if component.max() == 0:
                break
        return Edges.join(*forest)


def _merge(component: Ints, edges: Edges) -> Ints:
    """Component labels after adding `edges`."""
    links = Edges(component[edges.i], component[edges.j], edges.cost)
    graph = links.adjacency(np.ones(len(links)), component.max() + 1)
    return connected_components(graph, directed=False)[1][component]


@dataclass(frozen=True)
class Problem:
    network: Network
    pairs: Pairs
    gamma: float
    R: float
