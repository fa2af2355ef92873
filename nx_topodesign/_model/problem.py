"""The design problem.

The plant has the Laplacian Lp. Candidate l has the incidence vector ξ, the weight x and the cost w,
and Lx = E diag(x) Eᵀ. With P = (Lp + Lx)⁺, and x ≥ 0 unless the problem is signed,

    minimize  J(x) + γ wᵀ|x|,        J = tr(QP) + tr(R Lx P Lx),        Lp + Lx ≻ 0 on 1⊥.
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
    """The plant, the candidates and their prices."""

    network: Network
    pairs: Pairs
    gamma: float
    R: QuadraticForm
    signed: bool
    budget: float | None = None  # on Σ cost·|x|. `gamma` is then the latest guess at its price
    offset: float = 0.0  # what J lacks of the whole graph's, if this graph is a reduced one

    @property
    def prices(self) -> Prices:
        return Prices(self.pairs, self.gamma, self.R, self.signed)

    @property
    def has_free_edges(self) -> bool:
        return bool(self.gamma == 0 or self.pairs.floor.min() == 0)

    @cached_property
    def plant_effort(self) -> float:
        """tr(R Lp)."""
        W = self.network.W.tocoo()
        return dot(W.data, self.R.across(Edges(W.row, W.col, W.data))) / 2
