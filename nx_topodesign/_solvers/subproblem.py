"""The problem on a working set of edges: exact, and only as large as the nodes S that they touch.

With Δ the Laplacian of x − base on S, A = K[S, S] and B = K²[S, S], and all blocks taken on S,

    T = (I + ΔA)⁻¹      P = AT      tr(P) = tr(K) − ⟨TΔ, B⟩      P² = TᵀBT      F = Lx P
    D = P² + R (FᵀF − F − Fᵀ)       Y = D + RI
    ∇J = −ξᵀDξ          ∇²J = 2 (EᵀYE) ∘ (EᵀPE)

The slope comes from D and not from Y, in which it cancels against R on a heavy graph.
"""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from .._arrays import EPS, Edges, Floats
from .problem import Engine, Problem, Update

_SPARSE = 0.01  # the density up to which a sparse product beats BLAS


class Subproblem:
    """`problem` on `edges` alone. `engine` holds K at the weights `base`."""

    def __init__(self, problem: Problem, engine: Engine, edges: Edges, base: Floats) -> None:
        self.network, self.R = problem.network, problem.R
        self.edges, self.base = edges, base
        self.price = problem.gamma * edges.cost
        self.S, self.local = edges.compact()
        self.A, self.B, self.trace = engine.blocks(self.S)

    def at(self, x: Floats) -> "Point | None":
        """The point x ≥ 0, or None where it leaves the network without consensus."""
        if not self.network.joined_by(self.edges[x > 0]):
            return None
        try:
            return Point(self, x)
        except np.linalg.LinAlgError:
            return None


class Point:
    """J and its derivatives at the weights x. The derivatives are made on demand."""

    def __init__(self, sub: Subproblem, x: Floats) -> None:
        self.sub, self.x = sub, x
        s = len(sub.S)
        self._Lx = sub.local.laplacian(x, s)
        delta = sub.local.laplacian(x - sub.base, s) if sub.base.any() else self._Lx
        self._T = np.linalg.inv(np.eye(s) + delta @ sub.A)
        self._M = self._T @ delta
        self._P = sub.A @ self._T
        self._F = self._Lx @ self._P
        fall, effort = np.vdot(self._M, sub.B), sub.R * np.vdot(self._F, self._Lx)
        self.trace = float(sub.trace - fall)
        self.J = float(self.trace + effort)
        # The objective less the constant tr(K), which would swamp its changes.
        self.value = float(effort - fall + sub.price @ x)

    @property
    def objective(self) -> float:
        return float(self.J + self.sub.price @ self.x)

    @cached_property
    def rounding(self) -> float:
        """How much of `value` may be rounding error."""
        fall = np.vdot(abs(self._M), abs(self.sub.B))
        effort = self.sub.R * np.vdot(abs(self._Lx) @ abs(self._P), abs(self._Lx))
        return float(16 * EPS * (fall + effort + self.sub.price @ self.x))

    @cached_property
    def _squared(self) -> Floats:
        return self._T.T @ self.sub.B @ self._T

    @cached_property
    def _D(self) -> Floats:
        F = self._F
        return self._squared + self.sub.R * (F.T @ F - F - F.T)

    @cached_property
    def _Y(self) -> Floats:
        return self._D + self.sub.R * np.eye(len(self._D))

    @cached_property
    def gradient(self) -> Floats:
        """Of the objective, price included."""
        return self.sub.price - self.sub.local.across(self._D)

    @cached_property
    def pull(self) -> float:
        """The largest ξᵀP²ξ in the working set."""
        return float(self.sub.local.across(self._squared).max(initial=0))

    @cached_property
    def noise(self) -> float:
        """The rounding error of a slope, which is a small difference of large products."""
        squared = self.sub.B.diagonal() @ self._T**2
        effort = self.sub.R * self._Lx.diagonal() * abs(self._P.diagonal())
        return float(EPS * (squared + effort).max(initial=0))

    def curvature(self) -> Floats:
        """The Hessian's diagonal, kept above its own rounding error."""
        local, P = self.sub.local, self._P
        q = np.maximum(local.across(self._Y), self.noise)
        return 2 * q * np.maximum(local.across(P), EPS * P.diagonal().max(initial=0))

    def hessian(self, among: Edges) -> Floats:
        """The Hessian on some of `sub.local`."""
        H = among.gram(self._Y)
        H *= among.gram(2 * self._P)
        return H

    def hessian_product(self, among: Edges) -> Callable[[Floats], Floats]:
        """v ↦ hessian(among) v, without that matrix."""
        s, P = len(self._P), 2 * self._P
        if len(among) > _SPARSE * s * s:
            return lambda v: among.across(self._Y @ among.laplacian(v, s) @ P)
        E = among.incidence(s)
        return lambda v: among.across(self._Y @ ((E * v).tocsr() @ E.T @ P))

    def update(self) -> Update:
        N = self._T @ self._Lx if self.sub.base.any() else self._M
        return Update(self.sub.S, self._M, N, self.sub.R)
