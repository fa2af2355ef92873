"""This module states the design problem.

The plant, which is the graph before edges are added, has the Laplacian Lp. A candidate edge (i, j)
has the incidence vector ξ = eᵢ − eⱼ, a weight x that is sought, and a cost w. The matrix E has a
column ξ for each candidate, so the added edges have the Laplacian Lx = E diag(x) Eᵀ. With
P = (Lp + Lx)⁺, and x ≥ 0 unless the problem is signed, the problem is

    minimize  J(x) + γ wᵀ|x|,        J = tr(QP) + tr(R Lx P Lx),

where Lp + Lx must be positive definite on the vectors that sum to zero. The state weight Q says how
much each node's deviation counts, the control weight R says how much its control effort counts, and
γ is the price of a unit of weight. The coherence is half of tr(QP). See "The problem" in
docs/method.md.
"""

from dataclasses import dataclass
from functools import cached_property

from .._linalg.forms import QuadraticForm
from .._support.arrays import dot
from .._support.edges import Edges
from .engine import Prices
from .network import Network
from .pairs import Pairs


@dataclass(frozen=True)
class Problem:
    """A problem consists of the plant, the candidate pairs, and the price γ or a budget."""

    network: Network
    pairs: Pairs
    gamma: float
    R: QuadraticForm
    signed: bool
    # A limit on Σ cost·|x|. If it is set, `gamma` is the latest estimate of the price at which the
    # budget is just spent.
    budget: float | None = None
    # For a Kron-reduced graph, the constant to add to its J to get that of the whole graph.
    offset: float = 0.0

    @property
    def prices(self) -> Prices:
        return Prices(self.pairs, self.gamma, self.R, self.signed)

    @property
    def has_zero_prices(self) -> bool:
        """Tell whether some candidate has a price γ·cost of zero."""
        return bool(self.gamma == 0 or self.pairs.floor.min() == 0)

    @cached_property
    def plant_effort(self) -> float:
        """Return tr(R Lp), the constant in J = tr(P (Q + Lp R Lp)) + tr(R Lx) − tr(R Lp)."""
        W = self.network.W.tocoo()
        return dot(W.data, self.R.across(Edges(W.row, W.col, W.data))) / 2
