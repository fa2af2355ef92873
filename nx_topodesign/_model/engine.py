"""What a solver asks of an engine.

An engine holds K, the pseudoinverse at a *base* design: the plant itself, wherever that will do.
"""

from collections.abc import Iterator
from enum import Enum, auto
from typing import NamedTuple, Protocol

import numpy as np
import scipy.sparse as sp

from .._linalg.forms import QuadraticForm
from .._linalg.rows import Across, Rounding, Rows
from .._linalg.spectral.determinant import LogDeterminant
from .._support.arrays import NO_NODES, Floats, Ints
from .._support.edges import Edges
from .._support.work import Tuning
from .gain import Gain, Ranking
from .pairs import Pairs
from .update import Update


class Blocks(NamedTuple):
    """All that a design among the nodes S needs of K."""

    A: Floats  # K[S, S]
    B: Floats  # (KQK)[S, S]
    trace: float  # tr(QK)


class Prices(NamedTuple):
    """The candidates, and what a unit of weight on each costs: γ times its cost, and the effort."""

    pairs: Pairs
    gamma: float
    R: QuadraticForm
    signed: bool


class Pricing(NamedTuple):
    """What the candidates outside the working set have to say."""

    violators: Edges  # worst first
    residual: float  # their worst relative violation
    beta: float  # the largest factor, up to 1, that makes Y dual feasible for them
    exact: bool = True  # whether that is all of them, or only some
    violator_count: int = 0  # with those that are not listed, where that is known

    def joined_with(self, other: "Pricing") -> "Pricing":
        """Return the pricing of both sets of candidates, with the worse set's violators first."""
        first, second = sorted((self, other), key=lambda each: -each.residual)
        violators = Edges.join(first.violators, second.violators)
        return Pricing(violators, first.residual, min(self.beta, other.beta), other.exact)


class Scope(Enum):
    """How far to look for the best edges."""

    QUICK = auto()  # a short list will do
    ALL = auto()  # as far as the engine can


class Query(NamedTuple):
    """A call for the `wanted` pairs that gain most, among those that are not `held`."""

    pairs: Pairs
    gain: Gain
    held: Edges
    wanted: int
    near: Ints  # nodes to start the search from
    scope: Scope = Scope.ALL
    per_cost: bool = False  # divide each gain by the pair's cost
    closed: Ints = NO_NODES  # nodes that can take no more edges
    most_cost: float = np.inf


class HasBlocks(Protocol):
    """Supplies all that a design among a few nodes needs to know of the graph."""

    def blocks(self, S: Ints) -> Blocks: ...


class Engine(HasBlocks, Protocol):
    """Answers questions about designs that differ from its base by a low rank."""

    name: str
    certifies: bool  # if not, a search may miss a candidate
    is_exact: bool  # if not, the values across many edges are estimates
    has_exact_trace: bool
    inverts: bool  # whether it holds all of K
    is_approximate: bool  # whether its blocks and solves have only about three digits
    noise: float  # the relative error of K
    tuning: Tuning

    @property
    def diagonals(self) -> Rows:
        """Of K and KQK. They may be rough unless it certifies."""

    @property
    def log_determinant(self) -> LogDeterminant:
        """Of the Laplacian without its leaders, or else without any one node."""

    def approximate(self) -> "Engine":
        """Return an engine at the same base that is rough, if exact solves are expensive."""

    def exact(self) -> "Engine":
        """Return the engine of which this one is the approximation, or else this one."""

    def solve(self, B: Floats) -> Floats:
        """K·B."""

    def estimate_across(self, edges: Edges) -> Rows:
        """r and q of very many pairs, well enough to choose some of them."""

    def across(self, edges: Edges) -> Across:
        """Of edges that may be very many. It is always exact for a few."""

    def rounding(self) -> Rounding:
        """That of the pairs which `rank` or `largest` has weighed in the base."""

    def largest(
        self, update: Update, pairs: Pairs, per_cost: bool, approximately: bool = False
    ) -> float:
        """Return the maximum of −∇J over all pairs, or of −∇J / w where no w is 0.

        `approximately` allows an estimate from below, where that is much quicker.
        """

    def price(
        self, update: Update, prices: Prices, scale: float, held: Edges, wanted: int, tol: float
    ) -> Pricing:
        """Price the pairs that are not `held`. `scale` stands in for a price of zero.

        An engine that certifies may stop at a short list if that holds a violation above `tol`.
        """

    def price_nodes(self, update: Update, prices: Prices, scale: float) -> Iterator[Pricing]:
        """Yield the worst violating pair at every node that has one, ever more thoroughly.

        The first pricing is of the pairs with an end among the update's nodes, which is cheap.
        """

    def price_if_affordable(self, update: Update, prices: Prices) -> Pricing | None:
        """Price every candidate exactly, or return None if that is too slow or was forbidden.

        Every candidate must have a price.
        """

    def rank(self, update: Update, query: Query) -> Ranking:
        """Edges to add. Their gains are exact, however they were found."""


class EngineKind(Protocol):
    """Makes engines, one for each base."""

    @property
    def inverts(self) -> bool:
        """Whether its engines hold all of K."""

    def __call__(self, W: sp.csr_array, Q: QuadraticForm, leaders: Ints) -> Engine:
        """Raises LinAlgError unless the adjacency matrix W gives consensus."""

    def for_rounds(self, W: sp.csr_array, edges: Edges, x: Floats, leaders: Ints) -> "EngineKind":
        """One for many graphs that are W with some of `edges`, and are asked about all of those.

        With no `edges` the candidates follow a rule, and its blocks may have only a few digits.
        """

    def fits_full_space(self, n: int, m: int) -> bool:
        """Tell whether a solve may work on m candidates at once, with n x n arrays."""

    def require_full_space(self, n: int, m: int) -> None:
        """Refuse to work on m candidates at once, if they would not fit."""
