"""This module evaluates J over all candidates, with the gradient in single precision.

That takes less than half the time of a `FullPoint`. With the Cholesky factorization CCᵀ = Q + Lp R
Lp, the matrix Y is (CᵀP)ᵀ(CᵀP), and J = tr(CCᵀP) + cᵀx − tr(R Lp), in the notation of the module
`point`. Approximate points guide a search while its own errors are far larger than theirs. No
certificate depends on one.
"""

from functools import cached_property

import numpy as np
from scipy.linalg import blas, cholesky

from ..._linalg.laplacian import laplacian
from ..._support import work
from ..._support.arrays import EPS, Floats, blocks, dot, marks
from ..._support.edges import Edges
from ..problem import Problem
from .full_space import FullSpace
from .point import Point

_EPS_SINGLE = float(np.finfo(np.float32).eps)
_IN_CACHE = 2**14  # the number of edges that are processed at a time, to stay in the cache
# Entries of C below this fraction of the largest are set to 0, because they would only produce
# slow, subnormal numbers.
_NEGLIGIBLE = 1e-12


class ApproximateSpace(FullSpace):
    """This space covers all the nodes, and its points have slopes in single precision.

    The constructor raises LinAlgError if the weights differ so widely that C cannot be computed.
    """

    def __init__(self, problem: Problem, edges: Edges) -> None:
        super().__init__(problem, edges)
        network = problem.network
        L = laplacian(network.W)
        self.M = network.Q.dense() + L @ (problem.R @ L.toarray())
        # P vanishes on the leaders or, without any, on the constant vector. So a term can be added
        # there to make M definite, without changing the results.
        null = np.diag(marks(network.leaders, network.n)) if len(network.leaders) else 1 / network.n
        C = cholesky(self.M + self.M.diagonal().mean() * null, lower=True, check_finite=False)
        self.unit = abs(C).max()
        C /= self.unit
        C[abs(C) < _NEGLIGIBLE] = 0
        self.C = np.asfortranarray(C, np.float32)

    @property
    def point_seconds(self) -> float:
        return work.approximate_point(len(self.S), len(self.edges))

    def _point(self, x: Floats) -> Point:
        return ApproximatePoint(self, x)


class ApproximatePoint(Point):
    """An approximate point has a value, slopes and curvatures, but no Hessian."""

    space: ApproximateSpace

    def __init__(self, space: ApproximateSpace, x: Floats) -> None:
        self.space, self.x = space, x
        self._P, self._degree = space.inverse_at(x)
        self._total = dot(space.M, self._P)
        self.J = self._total + dot(space.c, x) - space.problem.plant_effort + space.problem.offset
        self.value = self.objective

    def _compute_state_part(self) -> Floats:
        raise NotImplementedError("an approximate point does not split Y into its parts")

    @cached_property
    def _q(self) -> tuple[Floats, Floats]:
        """Return q = ξᵀYξ for every edge, and the diagonal of Y."""
        space, size = self.space, self._P.diagonal().max()
        # Form Y = ZᵀZ with Z = CᵀP in single precision, scaled so that it stays within range.
        P = np.multiply(self._P, 1 / size, dtype=np.float32).T
        Z = blas.strmm(1.0, space.C, P, lower=True, trans_a=True, overwrite_b=True)
        Y = blas.ssyrk(1.0, Z, trans=True, lower=True).T
        diagonal, unit = Y.diagonal().astype(float), (space.unit * size) ** 2
        q = np.empty(len(space.edges))
        for part in blocks(len(q), _IN_CACHE):
            ends = diagonal.take(space.edges.i[part]) + diagonal.take(space.edges.j[part])
            q[part] = unit * (ends - 2 * Y.ravel().take(space.entries[part]))
        return q, unit * diagonal

    @cached_property
    def slope(self) -> Floats:
        """Return the gradient ∇J = ξᵀRξ − ξᵀYξ, with an entry for each edge."""
        return self.space.c - self._q[0]

    def node_curvature(self) -> Floats:
        """Return 2·Yᵢᵢ·Pᵢᵢ for each node i, which is the curvature that its edges share."""
        return 2 * self._q[1] * self._P.diagonal()

    @property
    def pull(self) -> float:
        """Return a cheap estimate of the size of the largest ξᵀPQPξ."""
        return self.space.problem.network.Q.diagonal.max() * self._P.diagonal().max() ** 2

    @cached_property
    def rounding(self) -> float:
        """Estimate the rounding error in `value`, which grows with the condition number."""
        return 16 * EPS * self._total * max(1, self._degree * self._P.diagonal().max())

    @cached_property
    def noise(self) -> float:
        """Return the rounding error of a slope, which is that of Y in single precision."""
        return 4 * _EPS_SINGLE * float(self._q[1].max())
