"""This module expresses a design as a low-rank change of an engine's base.

K is the pseudoinverse of the Laplacian at the base, and P is that at the design, whose edges all
lie among the nodes S. D is the matrix for which −∇J = ξᵀDξ at every candidate ξ. For two small
matrices M and N, let U = K[:, S] M and W = K[:, S] N. Then

    P = K − U K[S, :]          D = PQP + W R[S, S] Wᵀ − W R[S, :] − R[:, S] Wᵀ
"""

from typing import NamedTuple

import numpy as np

from .._linalg.forms import QuadraticForm
from .._support.arrays import NO_NODES, Floats, Ints


class Update(NamedTuple):
    """An update describes a design by P = K − K[:, S] M K[S, :] and (P Lx)[:, S] = K[:, S] N.

    Lx is the Laplacian of the added edges.
    """

    S: Ints
    M: Floats
    N: Floats
    R: QuadraticForm | None  # None leaves the control effort out

    @classmethod
    def none(cls) -> "Update":
        """Return the update that leaves the base unchanged and has no control effort."""
        return cls(NO_NODES, np.empty((0, 0)), np.empty((0, 0)), None)

    def within(self, nodes: Ints) -> "Update":
        """Return this update with its nodes numbered by their positions in `nodes`.

        `nodes` must be sorted and include S.
        """
        R = self.R.on(nodes) if self.R else None
        return Update(np.searchsorted(nodes, self.S), self.M, self.N, R)

    def factors(self, KS: Floats, squared: Floats) -> tuple[Floats, Floats]:
        """Return thin matrices `left` and `right` with D = KQK + left·rightᵀ + right·leftᵀ.

        `KS` and `squared` are the columns S of K and of KQK. The first columns of `left` are U.
        """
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
