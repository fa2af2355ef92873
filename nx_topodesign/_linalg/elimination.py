"""Gaussian elimination on a Laplacian without a subtraction, so that no weak link is lost.

Each pivot is the sum of the conductances that its node has left, as in the elimination of
Grassmann, Taksar and Heyman. All weights must be positive or zero, and the graph connected.
"""

import numpy as np
import scipy.sparse as sp

from .._support.arrays import Floats, blocks

_PANEL = 64  # rows that are eliminated between two matrix products


def cholesky_without_subtraction(C: Floats) -> Floats:
    """Turn the dense adjacency matrix C into U, where UᵀU is the Laplacian. Only its upper part."""
    for k in range(len(C) - 1):
        top = k - k % _PANEL
        if k == top:
            C[k : k + _PANEL, k:] += C[:k, k : k + _PANEL].T @ C[:k, k:]
        left = C[k, k + 1 :] + C[top:k, k] @ C[top:k, k + 1 :]
        pivot = np.sqrt(left.sum())
        C[k, k], C[k, k + 1 :] = -pivot, left / pivot
    C *= -1
    return C


def all_resistances(W: sp.csr_array) -> Floats:
    """The resistance between every two nodes, each to nearly all its digits.

    Kᵢᵢ + Kⱼⱼ − 2Kᵢⱼ cancels within a cluster that hangs by a weak link. Here nodes come back in
    the reverse order of their elimination. One with the pivot d, and shares p of it in its links,
    is at 1/d + Σ pₐ r(a, j) − ½ Σ pₐ p_b r(a, b) from node j, and no term is far above that sum.
    """
    U = cholesky_without_subtraction(W.toarray())
    r = np.zeros(U.shape)
    for panel in reversed(blocks(len(U) - 1, _PANEL)):
        shares = -U[panel] / U.diagonal()[panel, None]
        done = panel.stop
        from_done = shares[:, done:] @ r[done:, done:]
        for k in reversed(range(panel.start, done)):
            p, later = shares[k - panel.start], slice(k + 1, done)
            mean = p[later] @ r[later, k + 1 :]
            mean[: done - k - 1] += r[later, done:] @ p[done:]
            mean[done - k - 1 :] += from_done[k - panel.start]
            r[k, k + 1 :] = r[k + 1 :, k] = U[k, k] ** -2 + mean - mean @ p[k + 1 :] / 2
    return r
