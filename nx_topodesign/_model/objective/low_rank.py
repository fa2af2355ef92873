"""This module evaluates J exactly on a working set of edges, by a low-rank update of a base.

K is the pseudoinverse of the Laplacian at the weights `base`, and P is that at the weights x. All
matrices are only as large as the set S of nodes that the edges touch. Let Δ be the Laplacian of x −
base on S, A = K[S, S] and B = (KQK)[S, S]. By Woodbury's identity, the blocks on S and the trace
are

    T = (I + ΔA)⁻¹        P = AT        PQP = TᵀBT        tr(QP) = tr(QK) − ⟨TΔ, B⟩
"""

from dataclasses import replace
from functools import cached_property

import numpy as np

from ..._support.arrays import EPS, Bools, Floats
from ..._support.edges import Edges
from ..engine import HasBlocks
from ..problem import Problem
from ..update import Update
from .point import Point, Space

# The factor by which tr(QP) may differ from tr(QK) before the update is too inaccurate.
_DRIFT = 100


def has_drifted(trace: float, base_trace: float) -> bool:
    """Tell whether tr(QP) is so far from the base's tr(QK) that an update is inaccurate."""
    return not base_trace / _DRIFT <= trace <= base_trace * _DRIFT


class LowRankSpace(Space):
    """This space evaluates weights on `edges` as an update of the weights `base`.

    `engine` holds K at that base. The `barred` edges stay at a weight of 0.
    """

    def __init__(
        self,
        problem: Problem,
        engine: HasBlocks,
        edges: Edges,
        base: Floats,
        barred: Bools | None = None,
    ) -> None:
        super().__init__(problem, edges, *edges.compact())
        self.penalty = replace(self.penalty, barred=barred)
        self.base = base
        self.A, self.B, self.trace = engine.blocks(self.S)

    def _point(self, x: Floats) -> Point:
        """Evaluate J at x, or raise LinAlgError if it is infinite or has no correct digit."""
        point = LowRankPoint(self, x)
        if len(x) and ((x < 0).any() or self.problem.network.has_negative_weights):
            # The updated Laplacian is positive definite exactly when its inverse is so on S.
            leaders = self.problem.network.leaders
            free = ~np.isin(self.S, leaders)
            shift = 0 if len(leaders) else self.A.diagonal().mean()
            np.linalg.cholesky(point._P[np.ix_(free, free)] + shift)
        if point.trace <= 0 < self.trace:
            raise np.linalg.LinAlgError("the update has lost every digit")
        return point


class LowRankPoint(Point):
    """A low-rank point computes J from the blocks A and B, by the module's formulas."""

    space: LowRankSpace

    def __init__(self, space: LowRankSpace, x: Floats) -> None:
        self.space, self.x = space, x
        s = len(space.S)
        self._Lx = space.local.laplacian(x, s)
        delta = space.local.laplacian(x - space.base, s) if space.base.any() else self._Lx
        self._T = np.linalg.inv(np.eye(s) + delta @ space.A)
        self._M = self._T @ delta
        self._P = space.A @ self._T
        self._F = self._Lx @ self._P
        decrease, effort = np.vdot(self._M, space.B), np.vdot(space.R @ self._F, self._Lx)
        self.trace = float(space.trace - decrease)
        self.J = float(self.trace + effort)
        # The constant tr(QK) is left out, since it would swamp the changes.
        self.value = float(effort - decrease + space.penalty(x))

    def _compute_state_part(self) -> Floats:
        """Return the block of PQP on the space's nodes, which is TᵀBT."""
        return self._T.T @ self.space.B @ self._T

    @cached_property
    def rounding(self) -> float:
        """Estimate the rounding error in `value`, from the absolute values of its terms."""
        decrease = np.vdot(abs(self._M), abs(self.space.B))
        effort = np.vdot(abs(self.space.R @ self._Lx) @ abs(self._P), abs(self._Lx))
        return float(16 * EPS * (decrease + effort + self.space.penalty(self.x)))

    @cached_property
    def noise(self) -> float:
        """Return the rounding error of a slope, from the size of the terms that cancel in it."""
        state = self.space.B.diagonal() @ self._T**2
        effort = abs(self.space.R.diagonal * self._Lx.diagonal() * self._P.diagonal())
        return float(EPS * (state + effort).max(initial=0))

    @property
    def drifted(self) -> bool:
        """Tell whether x is too far from the base for this update to be accurate."""
        return has_drifted(self.trace, self.space.trace)

    def update(self) -> Update:
        """Return this design as an `Update`, which is the form that an engine takes."""
        N = self._T @ self._Lx if self.space.base.any() else self._M
        return Update(self.space.S, self._M, N, self.space.problem.R)
