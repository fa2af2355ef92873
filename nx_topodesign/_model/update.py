"""A design as a low-rank change of the base.

With U = K[:, S] M and W = K[:, S] N, the pseudoinverse P and the matrix D whose quadratic form ξᵀDξ
is −∇J are

    P = K − U K[S, :]          D = PQP + W R[S, S] Wᵀ − W R[S, :] − R[:, S] Wᵀ
"""

from typing import NamedTuple

import numpy as np

from .._linalg.forms import QuadraticForm
from .._support.arrays import NO_NODES, Floats, Ints


class Update(NamedTuple):
    """P = K − K[:, S] M K[S, :] and (P Lx)[:, S] = K[:, S] N."""

    S: Ints
    M: Floats
    N: Floats
    R: QuadraticForm | None  # None leaves the control effort out

    @classmethod
    def none(cls) -> "Update":
        return cls(NO_NODES, np.empty((0, 0)), np.empty((0, 0)), None)

    def within(self, nodes: Ints) -> "Update":
        """The same, numbered within the sorted `nodes`, which include S."""
        R = self.R.on(nodes) if self.R else None
        return Update(np.searchsorted(nodes, self.S), self.M, self.N, R)

    def factors(self, KS: Floats, squared: Floats) -> tuple[Floats, Floats]:
        """From the columns S of K and KQK: D = KQK + left·rightᵀ + right·leftᵀ. U comes first."""
        S, R = self.S, self.R
        U = KS @ self.M
        V = U @ (squared[S] / 2) - squared
        if not R:
            return U, V
        W = U if self.N is self.M else KS @ self.N
        Z = (R.on(S) @ W.T).T / 2
        if R.full is None:
            Z[S, np.arange(len(S))] -= R.diagonal[S]
        else:
            Z -= R.full[:, S]
        if W is U:  # K is the plant's own inverse, and the two terms share a factor
            return U, V + Z
        return np.hstack([U, W]), np.hstack([V, Z])
