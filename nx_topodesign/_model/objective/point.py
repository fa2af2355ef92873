"""What the methods see of J: its value and derivatives at one vector of weights.

With all matrices taken on the nodes that the edges touch, and F = Lx P,

    D = PQP + FᵀRF − RF − FᵀR       Y = D + R
    ∇J = −ξᵀDξ                      ∇²J = 2 (EᵀYE) ∘ (EᵀPE)

The slope comes from D and not from Y, in which it cancels against R on a heavy graph.
"""

import copy
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import Self

import numpy as np
import scipy.sparse as sp

from ..._support import work
from ..._support.arrays import EPS, TINY, Floats, Ints, dot
from ..._support.edges import Edges
from ..._support.work import Meter
from ..problem import Problem
from .penalty import Penalty

_SPARSE = 0.01  # the density up to which a sparse product beats BLAS


class Space(ABC):
    """`problem` on `edges` alone. `local` numbers them within their nodes S."""

    shares_curvature = True  # whether its points can say how much the edges at a node overlap

    def __init__(self, problem: Problem, edges: Edges, S: Ints, local: Edges) -> None:
        self.problem, self.edges, self.S, self.local = problem, edges, S, local
        self.penalty = Penalty(problem.gamma * edges.cost, problem.signed)
        self.meter = Meter()  # of the work done here, which a solve replaces with its own
        self.R = problem.R.on(S)
        self.c = self.R.across(local)

    @property
    def point_seconds(self) -> float:
        return work.point(len(self.S), len(self.edges))

    @cached_property
    def component(self) -> Ints:
        """Label each node of S with its component in the plant, counting from 0."""
        return np.unique(self.problem.network.component[self.S], return_inverse=True)[1]

    def at_price(self, gamma: float) -> Self:
        space = copy.copy(self)
        space.problem = replace(self.problem, gamma=gamma)
        space.penalty = replace(self.penalty, price=gamma * self.edges.cost)
        return space

    @abstractmethod
    def _point(self, x: Floats) -> "Point":
        """Raises LinAlgError where the closed loop is not positive definite."""

    def at(self, x: Floats) -> "Point | None":
        """The point x, or None where it leaves the network without consensus."""
        if not self.problem.network.joined_with(self.edges, x):
            return None
        self.meter.add(self.point_seconds)
        try:
            return self._point(x)
        except np.linalg.LinAlgError:
            return None


class Point(ABC):
    """J at the weights x. The derivatives are made on demand."""

    space: Space
    x: Floats
    J: float
    trace: float  # tr(QP), twice the coherence
    value: float  # the objective, up to a constant
    _P: Floats
    _F: Floats

    @abstractmethod
    def _state_part(self) -> Floats:
        """PQP, as a new array."""

    @property
    @abstractmethod
    def rounding(self) -> float:
        """How much of `value` may be rounding error."""

    @property
    @abstractmethod
    def noise(self) -> float:
        """The rounding error of a slope, which is a small difference of large products."""

    @property
    def gap_error(self) -> float:
        """Return how much rounding may have taken off the duality gap, where that can matter."""
        return 0.0

    @property
    def drifted(self) -> bool:
        """Whether the space has lost too many digits here, and should be made anew."""
        return False

    @property
    def objective(self) -> float:
        return self.J + self.space.problem.gamma * self.spent

    @cached_property
    def spent(self) -> float:
        """Σ cost·|x|."""
        return dot(self.space.edges.cost[self.support], abs(self.x[self.support]))

    def at_price(self, gamma: float) -> Self:
        """The same weights, and the same work on J, at another price."""
        if gamma == self.space.problem.gamma:
            return self
        point = copy.copy(self)
        point.space = self.space.at_price(gamma)
        point.value += (gamma - self.space.problem.gamma) * self.spent
        for stale in ("live", "live_subgradient", "violations"):
            vars(point).pop(stale, None)
        return point

    @cached_property
    def _first_order(self) -> tuple[Floats, float]:
        D, R = self._state_part(), self.space.R
        pull = float(self.space.local.across(D).max(initial=0))
        if R:
            D += R.sandwich(self._F)
            RF = R @ self._F
            D -= RF
            D -= RF.T
        return D, pull

    @property
    def pull(self) -> float:
        """The largest ξᵀPQPξ among the edges."""
        return self._first_order[1]

    @cached_property
    def slope(self) -> Floats:
        """∇J."""
        return -self.space.local.across(self._first_order[0])

    @cached_property
    def support(self) -> Ints:
        return np.flatnonzero(self.x != 0)

    @cached_property
    def live(self) -> Ints:
        """The edges that have a weight or want one. On a dense design they are few of all."""
        return np.flatnonzero((self.x != 0) | self.space.penalty.violated(self.slope))

    @cached_property
    def live_subgradient(self) -> Floats:
        live = self.live
        return self.space.penalty[live].subgradient(self.x[live], self.slope[live])

    @property
    def subgradient(self) -> Floats:
        """The objective's least subgradient, which is 0 at the optimum."""
        least = np.zeros(len(self.x))
        least[self.live] = self.live_subgradient
        return least

    @cached_property
    def violations(self) -> tuple[float, float]:
        """The subgradient's largest share of a price, and its largest entry with no price."""
        price, size = self.space.penalty.price[self.live], abs(self.live_subgradient)
        if not self.space.penalty.extremes[1]:
            return float((size / price).max(initial=0)), 0.0
        free = price == 0
        return float((size[~free] / price[~free]).max(initial=0)), float(size[free].max(initial=0))

    @cached_property
    def Y(self) -> Floats:
        return self._first_order[0] + self.space.R.dense()

    def curvature(self, among: Ints | slice = slice(None)) -> Floats:
        """The Hessian's diagonal, kept above its own rounding error."""
        q = np.maximum(self.space.c[among] - self.slope[among], self.noise)
        return 2 * q * self.resistance(among)

    def resistance(self, among: Ints | slice = slice(None)) -> Floats:
        """ξᵀPξ, kept above its own rounding error."""
        least = EPS * self._P.diagonal().max(initial=0)
        return np.maximum(self.space.local[among].across(self._P), least)

    def node_curvature(self) -> Floats:
        """2·Yᵢᵢ·Pᵢᵢ: about the Hessian's entry for two far-reaching edges that share node i."""
        Y = self._first_order[0].diagonal() + self.space.R.diagonal
        return 2 * Y * self._P.diagonal()

    def cohesion(self) -> Floats:
        """Return, for each of the plant's components, the share of its variance in its mean."""
        component = self.space.component
        if not component.any():
            return np.zeros(1)
        nodes = np.arange(len(component))
        members = sp.csr_array((np.ones(len(nodes)), (component, nodes)))
        within = (members @ self._P)[component, nodes]
        total = np.bincount(component) * np.bincount(component, self._P.diagonal())
        return np.bincount(component, within) / np.maximum(total, TINY)

    def hessian(self, among: Edges) -> Floats:
        """The Hessian on some of `space.local`."""
        H = among.gram(self.Y)
        H *= among.gram(2 * self._P)
        return H

    def hessian_product(self, among: Edges) -> Callable[[Floats], Floats]:
        """v ↦ hessian(among) v, without that matrix."""
        s, P = len(self._P), 2 * self._P
        if len(among) > _SPARSE * s * s:
            return lambda v: among.across(self.Y @ among.laplacian(v, s) @ P)
        E = among.incidence(s)
        return lambda v: among.across(self.Y @ ((E * v).tocsr() @ E.T @ P))
