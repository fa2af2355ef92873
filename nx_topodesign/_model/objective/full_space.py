"""J over all candidates at once, by one n x n inverse for each point. It suits dense solutions."""

import contextlib
from functools import cached_property

import numpy as np
import scipy.sparse as sp

from ..._linalg.inverse import invert_shifted, invert_whole, is_well_conditioned
from ..._support.arrays import EPS, Floats, Ints, centred
from ..._support.edges import Edges
from ..._support.memory import require_memory
from ..problem import Problem
from .point import Point, Space


class FullSpace(Space):
    """Any number of edges, on all the nodes."""

    def __init__(self, problem: Problem, edges: Edges) -> None:
        super().__init__(problem, edges, np.arange(problem.network.n), edges)
        ordered = edges.ascending()
        self.entries = ordered.i.astype(np.intp) * len(self.S) + ordered.j  # in the upper triangle

    def _point(self, x: Floats) -> Point:
        return FullPoint(self, x)

    def inverse_at(self, x: Floats) -> tuple[Floats, float]:
        """P, and the largest degree."""
        network, used = self.problem.network, np.flatnonzero(x != 0)
        weights, n = x[used], network.n
        i, j = self.edges.i[used], self.edges.j[used]
        degree = network.W.sum(axis=1) + np.bincount(i, weights, n) + np.bincount(j, weights, n)
        if not len(network.leaders) and (P := self._by_cholesky(used, weights, degree)) is not None:
            return P, float(abs(degree).max())
        W = network.W.toarray()
        W[i, j] += weights
        W[j, i] += weights
        return invert_whole(W, network.leaders), float(abs(degree).max())

    def _by_cholesky(self, used: Ints, weights: Floats, degree: Floats) -> Floats | None:
        """The usual case, in one array that is written once. None if that loses digits."""
        n, plant = len(degree), self._plant_entries
        G = np.full((n, n), degree.mean() / n)
        G[plant.row, plant.col] -= plant.data
        G.ravel()[self.entries[used]] -= weights
        with contextlib.suppress(np.linalg.LinAlgError):
            P = invert_shifted(G, degree)
            if is_well_conditioned(P, degree):
                return P
        return None

    @cached_property
    def _plant_entries(self) -> sp.coo_array:
        return self.problem.network.W.tocoo()


class FullPoint(Point):
    """From an inverse of its own."""

    def __init__(self, space: FullSpace, x: Floats) -> None:
        self.space, self.x = space, x
        network, used = space.problem.network, x != 0
        edges = space.edges[used]
        self._P, self._degree = space.inverse_at(x)
        Lx = edges.laplacian(x[used], network.n)
        self._F = Lx @ self._P
        self._effort = abs(space.R.diagonal * Lx.diagonal() * self._P.diagonal()).max()
        self.trace = network.Q.inner(self._P)
        self.J = self.trace + float(np.vdot(space.R @ self._F, Lx))
        self.value = self.objective

    def _state_part(self) -> Floats:
        return self.space.problem.network.Q.sandwich(self._P)

    @cached_property
    def rounding(self) -> float:
        return float(16 * EPS * self.value * max(1, self._degree * self._P.diagonal().max()))

    @cached_property
    def noise(self) -> float:
        return float(EPS * (abs(self._first_order[0].diagonal()).max() + self._effort))


def dual_matrix(problem: Problem, edges: Edges, x: Floats, shrink: float) -> Floats:
    """The paper's dual variable at x, drawn by `shrink` towards a point that is surely feasible.

    That point is 0 for x ≥ 0. Signed weights also bound ξᵀYξ from below, and there it is R.
    """
    problem.network.kind.require_full_space(problem.network.n, 0)
    Y = shrink * FullPoint(FullSpace(problem, edges), x).Y
    if problem.signed:
        Y += (1 - shrink) * problem.R.dense()
    Y = (Y + Y.T) / 2
    return Y if len(problem.network.leaders) else centred(Y) + 1 / len(Y)


def full_space_numbers(n: int, m: int) -> float:
    """What a solve over m candidates at once holds in memory."""
    return 14.0 * n * n + 45 * m


def require_memory_for_pairs(n: int, m: int) -> None:
    """Raise OutOfMemory unless a solve over m candidates among n nodes at once could fit."""
    require_memory(
        full_space_numbers(n, m),
        f"A dense design over {m:,} candidates",
        "Raise gamma, give k, or offer fewer candidates.",
    )
