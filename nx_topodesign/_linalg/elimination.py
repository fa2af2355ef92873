"""This module does Gaussian elimination on a Laplacian without any subtraction.

No weak link is then lost to cancellation. Each pivot is the sum of the conductances that its node
has left, as in the elimination of Grassmann, Taksar and Heyman. All weights must be positive or
zero, and the graph must be connected.
"""

import numpy as np
import scipy.sparse as sp

from .._support.arrays import Floats, blocks

_PANEL = 64  # the number of rows that are eliminated between two matrix products


def factor_without_subtraction(C: Floats) -> Floats:
    """Overwrite the dense adjacency matrix C with the factor U of its Laplacian UᵀU, and return it.

    Only the upper triangle of the result is meaningful.
    """
    for k in range(len(C) - 1):
        # A panel of rows gets the fill from all earlier panels in one matrix product. Each row then
        # gets the fill from the earlier rows of its own panel.
        top = k - k % _PANEL
        if k == top:
            C[k : k + _PANEL, k:] += C[:k, k : k + _PANEL].T @ C[:k, k:]
        left = C[k, k + 1 :] + C[top:k, k] @ C[top:k, k + 1 :]
        pivot = np.sqrt(left.sum())
        C[k, k], C[k, k + 1 :] = -pivot, left / pivot
    C *= -1
    return C


def compute_all_resistances(W: sp.csr_array) -> Floats:
    """Return the effective resistance between every two nodes, each to nearly all its digits.

    The usual formula Kᵢᵢ + Kⱼⱼ − 2Kᵢⱼ, with K the Laplacian's pseudoinverse, cancels within a
    cluster that hangs by a weak link. Here the nodes are put back in the reverse order of their
    elimination. Let a node have the pivot d, of which its link to node a is the fraction pₐ. Its
    resistance to node j is then 1/d + Σ pₐ r(a, j) − ½ Σ pₐ p_b r(a, b), and no term is far above
    that sum.
    """
    U = factor_without_subtraction(W.toarray())
    r = np.zeros(U.shape)
    for panel in reversed(blocks(len(U) - 1, _PANEL)):
        fractions = -U[panel] / U.diagonal()[panel, None]
        done = panel.stop
        from_done = fractions[:, done:] @ r[done:, done:]
        for k in reversed(range(panel.start, done)):
            p, later = fractions[k - panel.start], slice(k + 1, done)
            mean = p[later] @ r[later, k + 1 :]
            mean[: done - k - 1] += r[later, done:] @ p[done:]
            mean[done - k - 1 :] += from_done[k - panel.start]
            r[k, k + 1 :] = r[k + 1 :, k] = U[k, k] ** -2 + mean - mean @ p[k + 1 :] / 2
    return r
