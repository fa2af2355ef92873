"""This module defines what the optimization methods see of J: its value and its derivatives.

A `Space` is the problem restricted to some edges, and a `Point` is one vector of weights x on them.
E is the incidence matrix of those edges, ξ is one of its columns, Lx = E diag(x) Eᵀ, and P is the
pseudoinverse of the Laplacian with the edges added. With all matrices restricted to the nodes that
the edges touch, F = Lx P, and ∘ for the entrywise product,

    D = PQP + FᵀRF − RF − FᵀR       Y = D + R
    ∇J = −ξᵀDξ                      ∇²J = 2 (EᵀYE) ∘ (EᵀPE)

The gradient, which the code calls the slope, is computed from D. Computing it from Y would mean
subtracting R, which nearly cancels Y on a graph with large weights.

The *plant* is the graph before edges are added.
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

_SPARSE_DENSITY = 0.01  # the density up to which a sparse product beats BLAS


class Space(ABC):
    """A space is the `problem` restricted to the weights on `edges`.

    S lists the nodes on which the matrices are formed, and `local` holds the same edges with their
    ends numbered within S. `c` is the control effort ξᵀRξ of each edge.
    """

    shares_curvature = True  # whether its points provide `node_curvature`

    def __init__(self, problem: Problem, edges: Edges, S: Ints, local: Edges) -> None:
        self.problem, self.edges, self.S, self.local = problem, edges, S, local
        self.penalty = Penalty(problem.gamma * edges.cost, problem.signed)
        self.meter = Meter()  # counts the work done here. A solve replaces it with its own
        self.R = problem.R.on(S)
        self.c = self.R.across(local)

    @property
    def point_seconds(self) -> float:
        """Return the predicted time to evaluate one point."""
        return work.point(len(self.S), len(self.edges))

    @cached_property
    def component(self) -> Ints:
        """Label each node of S with its component in the plant, counting from 0."""
        return np.unique(self.problem.network.component[self.S], return_inverse=True)[1]

    def at_price(self, gamma: float) -> Self:
        """Return a copy of this space with the price γ set to `gamma`."""
        space = copy.copy(self)
        space.problem = replace(self.problem, gamma=gamma)
        space.penalty = replace(self.penalty, price=gamma * self.edges.cost)
        return space

    @abstractmethod
    def _point(self, x: Floats) -> "Point":
        """Evaluate J at x, or raise LinAlgError if the Laplacian there is not positive definite."""

    def at(self, x: Floats) -> "Point | None":
        """Evaluate J at x, or return None if it is infinite there."""
        if not self.problem.network.is_connected_with(self.edges, x):
            return None
        self.meter.add(self.point_seconds)
        try:
            return self._point(x)
        except np.linalg.LinAlgError:
            return None


class Point(ABC):
    """A point holds the value of J at the weights x, and computes its derivatives on demand."""

    space: Space
    x: Floats
    J: float
    trace: float  # tr(QP), twice the coherence
    value: float  # the objective, up to a constant
    _P: Floats
    _F: Floats

    @abstractmethod
    def _compute_state_part(self) -> Floats:
        """Return PQP as a new array."""

    @property
    @abstractmethod
    def rounding(self) -> float:
        """Return an estimate of the rounding error in `value`."""

    @property
    @abstractmethod
    def noise(self) -> float:
        """Return the rounding error of a slope, which is a small difference of large products."""

    @property
    def gap_error(self) -> float:
        """Return how far rounding may have decreased the duality gap, or 0 if negligible."""
        return 0.0

    @property
    def drifted(self) -> bool:
        """Tell whether x is too far from the base to be accurate, so that a new base is needed."""
        return False

    @property
    def objective(self) -> float:
        """Return J + γ Σ cost·|x|."""
        return self.J + self.space.problem.gamma * self.spent

    @cached_property
    def spent(self) -> float:
        """Return the total cost of the weights, Σ cost·|x|."""
        return dot(self.space.edges.cost[self.support], abs(self.x[self.support]))

    def at_price(self, gamma: float) -> Self:
        """Return this point at another price γ, reusing what has been computed of J."""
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
        """Return the matrix D, and the largest ξᵀPQPξ among the edges."""
        D, R = self._compute_state_part(), self.space.R
        pull = float(self.space.local.across(D).max(initial=0))
        if R:
            D += R.sandwich(self._F)
            RF = R @ self._F
            D -= RF
            D -= RF.T
        return D, pull

    @property
    def pull(self) -> float:
        """Return the largest ξᵀPQPξ among the edges.

        It is the scale against which the slope of an edge with no price is measured.
        """
        return self._first_order[1]

    @cached_property
    def slope(self) -> Floats:
        """Return the gradient ∇J, with an entry for each edge."""
        return -self.space.local.across(self._first_order[0])

    @cached_property
    def support(self) -> Ints:
        """Return the indices of the edges with a nonzero weight."""
        return np.flatnonzero(self.x != 0)

    @cached_property
    def live(self) -> Ints:
        """Return the indices of the edges whose weight is nonzero, or is zero but not optimal.

        Even in a dense design, these are a small part of all the edges.
        """
        return np.flatnonzero((self.x != 0) | self.space.penalty.violated(self.slope))

    @cached_property
    def live_subgradient(self) -> Floats:
        """Return the subgradient of least norm on the `live` edges. It is 0 on all others."""
        live = self.live
        return self.space.penalty[live].subgradient(self.x[live], self.slope[live])

    @property
    def subgradient(self) -> Floats:
        """Return the objective's subgradient of least norm, which is 0 at the optimum."""
        least = np.zeros(len(self.x))
        least[self.live] = self.live_subgradient
        return least

    @cached_property
    def violations(self) -> tuple[float, float]:
        """Return the largest violations of optimality among edges with a price and without one.

        The first is the largest |subgradient| / price, and the second is the largest |subgradient|.
        """
        price, size = self.space.penalty.price[self.live], abs(self.live_subgradient)
        if not self.space.penalty.extremes[1]:
            return float((size / price).max(initial=0)), 0.0
        free = price == 0
        return float((size[~free] / price[~free]).max(initial=0)), float(size[free].max(initial=0))

    @cached_property
    def Y(self) -> Floats:
        """Return Y = D + R, which is the block of P (Q + Lp R Lp) P on the space's nodes."""
        return self._first_order[0] + self.space.R.dense()

    def curvature(self, among: Ints | slice = slice(None)) -> Floats:
        """Return the Hessian's diagonal, 2 ξᵀYξ · ξᵀPξ, kept above its own rounding error."""
        q = np.maximum(self.space.c[among] - self.slope[among], self.noise)
        return 2 * q * self.resistance(among)

    def resistance(self, among: Ints | slice = slice(None)) -> Floats:
        """Return each edge's effective resistance ξᵀPξ, kept above its own rounding error."""
        least = EPS * self._P.diagonal().max(initial=0)
        return np.maximum(self.space.local[among].across(self._P), least)

    def node_curvature(self) -> Floats:
        """Return 2·Yᵢᵢ·Pᵢᵢ for each node i.

        This approximates the Hessian's entry for two edges that share node i and whose other ends
        are far away.
        """
        Y = self._first_order[0].diagonal() + self.space.R.diagonal
        return 2 * Y * self._P.diagonal()

    def cohesion(self) -> Floats:
        """Return, for each component of the plant, the fraction of its variance due to its mean.

        The fraction is near 1 if the component's nodes move together. The result is a single 0 if
        the space's nodes are all in one component.
        """
        component = self.space.component
        if not component.any():
            return np.zeros(1)
        nodes = np.arange(len(component))
        members = sp.csr_array((np.ones(len(nodes)), (component, nodes)))
        within = (members @ self._P)[component, nodes]
        total = np.bincount(component) * np.bincount(component, self._P.diagonal())
        return np.bincount(component, within) / np.maximum(total, TINY)

    def hessian(self, among: Edges) -> Floats:
        """Return the Hessian of J on the edges `among`, which are a subset of `space.local`."""
        H = among.gram(self.Y)
        H *= among.gram(2 * self._P)
        return H

    def hessian_product(self, among: Edges) -> Callable[[Floats], Floats]:
        """Return a function that multiplies by the Hessian on `among`, without forming it."""
        s, P = len(self._P), 2 * self._P
        if len(among) > _SPARSE_DENSITY * s * s:
            return lambda v: among.across(self.Y @ among.laplacian(v, s) @ P)
        E = among.incidence(s)
        return lambda v: among.across(self.Y @ ((E * v).tocsr() @ E.T @ P))
