"""The design problem, and what a solver asks of an engine.

The plant has the Laplacian Lp. Candidate l has the incidence vector ξ, the weight x and the cost w,
and Lx = E diag(x) Eᵀ. With P = (Lp + Lx)⁺, and x ≥ 0 unless the problem is signed,

    minimize  J(x) + γ wᵀ|x|,        J = tr(QP) + tr(R Lx P Lx),        Lp + Lx ≻ 0 on 1⊥.

An engine holds K, the P of a *base* design: the plant itself, wherever that will do.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from .._arrays import Bools, Edges, Floats, Ints
from .._forms import Form
from .._pairs import Pairs


class Blocks(NamedTuple):
    """All that a design among the nodes S needs of K."""

    A: Floats  # K[S, S]
    B: Floats  # (KQK)[S, S]
    trace: float  # tr(QK)


class Update(NamedTuple):
    """A design as a low-rank change: P = K − K[:, S] M K[S, :] and (P Lx)[:, S] = K[:, S] N."""

    S: Ints
    M: Floats
    N: Floats
    R: Form | None  # None leaves the control effort out

    @classmethod
    def none(cls) -> "Update":
        return cls(np.empty(0, np.intp), np.empty((0, 0)), np.empty((0, 0)), None)


class Pricing(NamedTuple):
    """What the candidates outside the working set have to say."""

    violators: Edges  # worst first
    residual: float  # their worst relative violation
    beta: float  # the largest factor, up to 1, that makes Y dual feasible for them


class Engine(Protocol):
    name: str

    def __init__(self, W: sp.csr_array, Q: Form) -> None:
        """Raises LinAlgError unless the adjacency matrix W gives consensus."""

    @staticmethod
    def invert(W: sp.csr_array) -> Floats:
        """The whole pseudoinverse of W's Laplacian."""

    @staticmethod
    def require_full_space(n: int, m: int) -> None:
        """Refuse to work on m candidates at once, if they would not fit."""

    def blocks(self, S: Ints) -> Blocks: ...

    def largest(self, update: Update, pairs: Pairs, per_cost: bool) -> float:
        """The maximum of −∇J over all pairs, or of −∇J / w where no w is 0."""

    def price(
        self, update: Update, problem: "Problem", scale: float, held: Edges, wanted: int
    ) -> Pricing:
        """Price the pairs that are not `held`. `scale` stands in for a price of zero."""


class Network:
    """A plant, by its adjacency matrix W and its state weight Q, and the engine that serves it."""

    def __init__(self, W: sp.csr_array, Q: Form, kind: type[Engine]) -> None:
        self.W, self.Q, self.n, self.kind = W, Q, W.shape[0], kind
        self.has_negative_weights = bool((W.data < 0).any())
        self.components, self.component = connected_components(W > 0, directed=False)

    @cached_property
    def engine(self) -> Engine | None:
        """The engine of the plant itself, or None where the plant reaches no consensus."""
        try:
            return self.kind(self.W, self.Q) if self.components == 1 else None
        except np.linalg.LinAlgError:
            return None

    def engine_at(self, edges: Edges, x: Floats) -> Engine:
        if not x.any() and self.engine:
            return self.engine
        return self.kind(self.W + edges.adjacency(x, self.n), self.Q)

    @property
    def trace(self) -> float:
        """J with nothing added."""
        return self.engine.blocks(np.empty(0, np.intp)).trace if self.engine else np.inf

    def gamma_max(self, pairs: Pairs) -> float:
        """The lowest price at which x = 0 is optimal."""
        if pairs.floor.min() == 0 or self.engine is None:
            return np.inf
        return self.engine.largest(Update.none(), pairs, per_cost=True)

    def joined_by(self, edges: Edges, used: Bools) -> bool:
        """Whether the plant is connected once it has the `used` edges."""
        return self.components == 1 or not merged(self.component, edges[used]).any()


def merged(component: Ints, edges: Edges) -> Ints:
    """Component labels after adding `edges`."""
    links = Edges(component[edges.i], component[edges.j], edges.cost)
    graph = links.adjacency(np.ones(len(links)), component.max() + 1)
    return connected_components(graph, directed=False)[1][component]


@dataclass(frozen=True)
class Problem:
    network: Network
    pairs: Pairs
    gamma: float
    R: Form
    signed: bool

    @property
    def has_free_edges(self) -> bool:
        return bool(self.gamma == 0 or self.pairs.floor.min() == 0)

    @cached_property
    def plant_effort(self) -> float:
        """tr(R Lp)."""
        W = self.network.W.tocoo()
        return float(W.data @ self.R.across(Edges(W.row, W.col, W.data)) / 2)
