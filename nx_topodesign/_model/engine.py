"""This module defines the interface between the solvers and the engines that do the linear algebra.

An engine represents K, the pseudoinverse of the Laplacian at a *base* design. Wherever possible the
base is the plant, which is the graph before edges are added. Other designs are passed to the engine
as an `Update` of low rank, which turns K into P.

In the base, a pair with the incidence vector ξ has the effective resistance r = ξᵀKξ, and q =
ξᵀKQKξ is the rate at which weight on the pair decreases tr(QK). A candidate is a *violator* if a
weight of zero is not optimal for it, because −∇J (or |∇J| in a signed problem) exceeds its price
γ·cost. To *price* candidates is to look for violators among them. The module `problem` defines J,
Q, R and γ.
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
    """These blocks of K and KQK suffice to evaluate any design with edges among the nodes S."""

    A: Floats  # K[S, S]
    B: Floats  # (KQK)[S, S]
    trace: float  # tr(QK)


class Prices(NamedTuple):
    """This tuple holds the candidates and what is charged for weight on them.

    A unit of weight on the candidate ξ is charged γ times its cost, and the control effort ξᵀRξ.
    """

    pairs: Pairs
    gamma: float
    R: QuadraticForm
    signed: bool


class Pricing(NamedTuple):
    """A pricing reports how far the candidates outside the working set are from optimality."""

    violators: Edges  # worst first
    residual: float  # the largest violation, relative to the price
    beta: float  # the largest β ≤ 1 for which βY is dual feasible at these candidates
    exact: bool = True  # whether all of these candidates were priced, and not only some
    violator_count: int = 0  # the number of violators, listed or not, or 0 if it is unknown

    def joined_with(self, other: "Pricing") -> "Pricing":
        """Return the pricing of both sets of candidates, with the worse set's violators first."""
        first, second = sorted((self, other), key=lambda each: -each.residual)
        violators = Edges.join(first.violators, second.violators)
        return Pricing(violators, first.residual, min(self.beta, other.beta), other.exact)


class Scope(Enum):
    """A scope says how thoroughly to search for the best edges."""

    QUICK = auto()  # search only from a few promising nodes
    ALL = auto()  # search as many candidates as the engine can


class Query(NamedTuple):
    """A query asks for the `wanted` pairs that gain most, leaving out the `held` pairs."""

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
    """An object of this type supplies the blocks of K and KQK on any few nodes S."""

    def blocks(self, S: Ints) -> Blocks: ...


class Engine(HasBlocks, Protocol):
    """An engine answers questions about designs that differ from its base by a low rank."""

    name: str
    certifies: bool  # whether a search covers every candidate, and so can miss none
    is_exact: bool  # whether q and r of many edges are exact, and not estimates
    has_exact_trace: bool
    inverts: bool  # whether it holds all of K
    is_approximate: bool  # whether its blocks and solves have only about three correct digits
    noise: float  # the relative error of K
    tuning: Tuning

    @property
    def diagonals(self) -> Rows:
        """Return the diagonals of K and KQK, which may be estimates unless the engine certifies."""

    @property
    def log_determinant(self) -> LogDeterminant:
        """Return the log determinant of the Laplacian without the leaders' rows and columns.

        If there are no leaders, the row and column of any one node are left out.
        """

    def approximate(self) -> "Engine":
        """Return an approximate engine at the same base, or this one if exact solves are cheap."""

    def exact(self) -> "Engine":
        """Return the exact engine that this one approximates, or else this engine itself."""

    def solve(self, B: Floats) -> Floats:
        """Return the product K·B."""

    def estimate_across(self, edges: Edges) -> Rows:
        """Estimate r and q of very many pairs, accurately enough to choose among them."""

    def across(self, edges: Edges) -> Across:
        """Return q and r of these edges, with their rounding errors.

        The values are always exact for a few edges. For many they are estimates unless `is_exact`
        is set.
        """

    def rounding(self) -> Rounding:
        """Return the largest rounding errors of q and r in the base.

        They apply to the pairs that `rank` or `largest` has evaluated.
        """

    def largest(
        self, update: Update, pairs: Pairs, per_cost: bool, approximately: bool = False
    ) -> float:
        """Return the maximum of −∇J over all pairs, or with `per_cost` that of −∇J / cost.

        With `per_cost`, no cost may be 0. `approximately` allows an estimate from below, where that
        is much quicker.
        """

    def price(
        self, update: Update, prices: Prices, scale: float, held: Edges, wanted: int, tol: float
    ) -> Pricing:
        """Price the pairs that are not `held`, and return at most `wanted` of the worst violators.

        A violation is measured relative to the pair's price, or to `scale` if that price is zero.
        Even an engine that certifies may stop after a few pairs, if one of them has a violation
        above `tol`.
        """

    def price_nodes(self, update: Update, prices: Prices, scale: float) -> Iterator[Pricing]:
        """Yield increasingly thorough pricings that list the worst violator at each node.

        The first pricing is cheap, because it covers only the pairs with an end among the update's
        nodes.
        """

    def price_if_affordable(self, update: Update, prices: Prices) -> Pricing | None:
        """Price every candidate exactly, or return None if that is too expensive or is forbidden.

        Every candidate must have a price above zero.
        """

    def rank(self, update: Update, query: Query) -> Ranking:
        """Return the best edges to add. Their gains are exact, even if a sketch proposed them."""


class EngineKind(Protocol):
    """An engine kind is a factory that makes an engine for each base."""

    @property
    def inverts(self) -> bool:
        """Tell whether the engines of this kind hold all of K as a dense matrix."""

    def __call__(self, W: sp.csr_array, Q: QuadraticForm, leaders: Ints) -> Engine:
        """Make an engine for the graph with the adjacency matrix W.

        Raise LinAlgError if that graph's coherence is infinite.
        """

    def for_rounds(self, W: sp.csr_array, edges: Edges, x: Floats, leaders: Ints) -> "EngineKind":
        """Return a kind that suits a search which changes the base in every round.

        Each base is W with some of the `edges` at the weights x, and its engine is asked about all
        of those edges. Empty `edges` mean that the candidates follow a rule, and the engines'
        blocks may then have only a few correct digits.
        """

    def fits_full_space(self, n: int, m: int) -> bool:
        """Tell whether a solve may work on m candidates at once, with n x n arrays."""

    def require_full_space(self, n: int, m: int) -> None:
        """Raise an error unless a solve may work on m candidates at once, with n x n arrays."""
