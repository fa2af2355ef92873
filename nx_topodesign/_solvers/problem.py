"""The design problem, and what a solver asks of an engine.

The plant has the Laplacian Lp. Candidate l has the incidence vector ξ, the weight x and the cost w,
and Lx = E diag(x) Eᵀ. With P = (Lp + Lx)⁺, and x ≥ 0 unless the problem is signed,

    minimize  J(x) + γ wᵀ|x|,        J = tr(QP) + tr(R Lx P Lx),        Lp + Lx ≻ 0 on 1⊥.

An engine holds K, the P of a *base* design: the plant itself, wherever that will do.
"""

from dataclasses import dataclass
from enum import Enum, auto
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from .._arrays import Bools, Edges, Floats, Ints
from .._forms import Form
from .._pairs import Pairs
from .gain import Gain, Nominees
from .update import Update


class Blocks(NamedTuple):
    """All that a design among the nodes S needs of K."""

    A: Floats  # K[S, S]
    B: Floats  # (KQK)[S, S]
    trace: float  # tr(QK)


class Pricing(NamedTuple):
    """What the candidates outside the working set have to say."""

    violators: Edges  # worst first
    residual: float  # their worst relative violation
    beta: float  # the largest factor, up to 1, that makes Y dual feasible for them
    exact: bool = True  # whether that is all of them, or only those that a sketch proposed


class Depth(Enum):
    """How far to look for the best edges."""

    AT_NODES = auto()  # only pairs at the given nodes
    QUICK = auto()  # a short list will do
    SURVEY = auto()  # a short list, brought up to date first
    ALL = auto()  # as far as the engine can


class Request(NamedTuple):
    """A call for the `wanted` pairs that gain most, among those that are not `held`."""

    pairs: Pairs
    gain: Gain
    held: Edges
    wanted: int
    near: Ints  # nodes to start the search from
    depth: Depth = Depth.ALL
    per_cost: bool = False  # divide each gain by the pair's cost, in a quick search


class Engine(Protocol):
    name: str
    certifies: bool  # if not, the trace is an estimate and a search may miss a candidate
    inverts: bool  # whether a dense solution can go over to the space of all candidates
    most_edges: float  # of a working set, at which a solve stops short
    turns: float  # of swaps through all k edges that are worth their time at a fixed weight

    def blocks(self, S: Ints) -> Blocks: ...

    def largest(self, update: Update, pairs: Pairs, per_cost: bool) -> float:
        """The maximum of −∇J over all pairs, or of −∇J / w where no w is 0."""

    def price(
        self, update: Update, problem: "Problem", scale: float, held: Edges, wanted: int, tol: float
    ) -> Pricing:
        """Price the pairs that are not `held`. `scale` stands in for a price of zero.

        An engine that certifies may stop at a short list if that holds a violation above `tol`.
        """

    def nominate(self, update: Update, request: Request) -> Nominees:
        """Edges to add. Their gains are exact, however they were found."""

    def request_cost(self, k: int) -> float:
        """Roughly the seconds that a quick request takes, beside k edges."""


class EngineKind(Protocol):
    def __call__(self, W: sp.csr_array, Q: Form) -> Engine:
        """Raises LinAlgError unless the adjacency matrix W gives consensus."""

    def invert(self, W: sp.csr_array) -> Floats:
        """The whole pseudoinverse of W's Laplacian."""

    def require_full_space(self, n: int, m: int) -> None:
        """Refuse to work on m candidates at once, if they would not fit."""


class Network:
    """A plant, by its adjacency matrix W and its state weight Q, and the engine that serves it."""

    def __init__(self, W: sp.csr_array, Q: Form, kind: EngineKind) -> None:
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

    def is_resistive_with(self, edges: Edges, x: Floats) -> bool:
        """Whether the result is connected and has no negative weight, and so reaches consensus."""
        return not (self.has_negative_weights or (x < 0).any()) and self.joined_by(edges, x > 0)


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
