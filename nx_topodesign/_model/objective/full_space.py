"""This module evaluates J over all candidates at once, by one n x n inverse for each point.

That suits solutions with very many edges. The module `point` gives the formulas.
"""

import contextlib
from functools import cached_property

import numpy as np
import scipy.sparse as sp

from ..._linalg.inverse import invert_shifted, invert_whole, is_well_conditioned
from ..._support.arrays import EPS, Floats, Ints, centre_in_place
from ..._support.edges import Edges
from ..._support.memory import require_memory
from ..problem import Problem
from .point import Point, Space


class FullSpace(Space):
    """This space holds any number of edges, and forms its matrices on all the nodes."""

    def __init__(self, problem: Problem, edges: Edges) -> None:
        super().__init__(problem, edges, np.arange(problem.network.n), edges)
        ordered = edges.ascending()
        # Each edge's index in a flattened n x n array, within the upper triangle.
        self.entries = ordered.i.astype(np.intp) * len(self.S) + ordered.j

    def _point(self, x: Floats) -> Point:
        return FullPoint(self, x)

    def inverse_at(self, x: Floats) -> tuple[Floats, float]:
        """Return the pseudoinverse P at the weights x, and the largest weighted degree."""
        network, used = self.problem.network, np.flatnonzero(x != 0)
        weights, n = x[used], network.n
        i, j = self.edges.i[used], self.edges.j[used]
        degree = network.W.sum(axis=1) + np.bincount(i, weights, n) + np.bincount(j, weights, n)
        if (
            not len(network.leaders)
            and (P := self._invert_by_cholesky(used, weights, degree)) is not None
        ):
            return P, float(abs(degree).max())
        W = network.W.toarray()
        W[i, j] += weights
        W[j, i] += weights
        return invert_whole(W, network.leaders), float(abs(degree).max())

    def _invert_by_cholesky(self, used: Ints, weights: Floats, degree: Floats) -> Floats | None:
        """Compute P by a Cholesky factorization, or return None if that fails or is inaccurate.

        This is the usual case, so the matrix is built directly in a single array.
        """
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
    """A full point computes J and its derivatives from its own dense inverse."""

    def __init__(self, space: FullSpace, x: Floats) -> None:
        self.space, self.x = space, x
        network, used = space.problem.network, x != 0
        edges = space.edges[used]
        self._P, self._degree = space.inverse_at(x)
        Lx = edges.laplacian(x[used], network.n)
        self._F = Lx @ self._P
        self._effort = abs(space.R.diagonal * Lx.diagonal() * self._P.diagonal()).max()
        self.trace = network.Q.inner(self._P)
        # The control effort is tr(Lx R Lx P), and F is Lx P.
        self.J = self.trace + float(np.vdot(space.R @ self._F, Lx))
        self.value = self.objective

    def _compute_state_part(self) -> Floats:
        return self.space.problem.network.Q.sandwich(self._P)

    @cached_property
    def rounding(self) -> float:
        """Estimate the rounding error in `value`, which grows with the condition number."""
        return float(16 * EPS * self.value * max(1, self._degree * self._P.diagonal().max()))

    @cached_property
    def noise(self) -> float:
        """Return the rounding error of a slope, from the size of the terms that cancel in it."""
        return float(EPS * (abs(self._first_order[0].diagonal()).max() + self._effort))


def compute_dual_matrix(problem: Problem, edges: Edges, x: Floats, shrink: float) -> Floats:
    """Return the paper's dual variable at x, moved towards a point that is known to be feasible.

    The result is shrink·Y + (1 − shrink)·Y₀, and Y₀ is 0 for x ≥ 0. Signed weights also bound ξᵀYξ
    from below, and Y₀ is then R.
    """
    problem.network.kind.require_full_space(problem.network.n, 0)
    Y = shrink * FullPoint(FullSpace(problem, edges), x).Y
    if problem.signed:
        Y += (1 - shrink) * problem.R.dense()
    Y = (Y + Y.T) / 2
    return Y if len(problem.network.leaders) else centre_in_place(Y) + 1 / len(Y)


def count_full_space_numbers(n: int, m: int) -> float:
    """Return how many floats a solve over m candidates among n nodes holds in memory."""
    return 14.0 * n * n + 45 * m


def require_memory_for_pairs(n: int, m: int) -> None:
    """Raise OutOfMemory unless a solve over m candidates among n nodes at once could fit."""
    require_memory(
        count_full_space_numbers(n, m),
        f"A dense design over {m:,} candidates",
        "Raise gamma, give k, or offer fewer candidates.",
    )
