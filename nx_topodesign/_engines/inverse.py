"""The dense pseudoinverse K = L⁺ of a Laplacian, from its sparse adjacency matrix W."""

import contextlib

import numpy as np
import scipy.sparse as sp
from scipy.linalg import lapack

from .._arrays import Floats, blocks
from .._forms import centred
from .reduction import Reduction

# Above this condition number a Cholesky factor may leave K with fewer than ten digits.
_WELL_CONDITIONED = 1e6
_PANEL = 64  # rows that are eliminated between two matrix products


def pseudoinverse(W: sp.csr_array) -> Floats:
    """L⁺ of a connected graph. Raises LinAlgError where negative weights prevent consensus."""
    if W.shape[0] == 1:
        return np.zeros((1, 1))
    if W.data.min(initial=0) < 0:
        return _by_cholesky(W, W.sum(axis=1))
    reduction = Reduction(W)
    return reduction.expand(_of_resistors(reduction.core))


def _of_resistors(W: sp.csr_array) -> Floats:
    """L⁺ for a connected W ≥ 0, however ill-conditioned."""
    degree = W.sum(axis=1)
    with contextlib.suppress(np.linalg.LinAlgError):
        K = _by_cholesky(W, degree)
        if degree.max() * K.trace() <= _WELL_CONDITIONED:
            return K
        # The trace overstates the norm, which one product with the longest column nearly gives.
        column = K[K.diagonal().argmax()]
        if degree.max() * np.linalg.norm(K @ column) <= _WELL_CONDITIONED * np.linalg.norm(column):
            return K
        del K, column
    return _by_elimination(W)


def _by_cholesky(W: sp.csr_array, degree: Floats) -> Floats:
    """Invert L + shift·11ᵀ/n in place. The mean degree is a shift within L's own spectrum."""
    n, shift = len(degree), degree.mean()
    G = np.full((n, n), shift / n)
    entries = W.tocoo()
    G[entries.row, entries.col] -= entries.data
    G[np.diag_indices(n)] += degree
    factor, failed = lapack.dpotrf(G.T, lower=True, clean=False, overwrite_a=True)
    if failed or shift <= 0:
        raise np.linalg.LinAlgError("the Laplacian is not positive definite")
    K = _mirrored(lapack.dpotri(factor, lower=True, overwrite_c=True)[0].T)
    K -= 1 / (shift * n)
    return K


def _by_elimination(W: sp.csr_array) -> Floats:
    """Ground the last node and factor without a subtraction, so that no weak link is lost.

    Each pivot is the sum of the conductances that its node has left, as in the elimination of
    Grassmann, Taksar and Heyman.
    """
    n = W.shape[0]
    C = W.toarray()
    for k in range(n - 1):
        top = k - k % _PANEL
        if k == top:
            C[k : k + _PANEL, k:] += C[:k, k : k + _PANEL].T @ C[:k, k:]
        left = C[k, k + 1 :] + C[top:k, k] @ C[top:k, k + 1 :]
        pivot = np.sqrt(left.sum())
        C[k, k], C[k, k + 1 :] = -pivot, left / pivot
    C *= -1
    C[:, -1], C[-1, -1] = 0, 1
    K = _mirrored(lapack.dpotri(C.T, lower=True, overwrite_c=True)[0].T)
    K[-1, -1] = 0
    return centred(K)


def _mirrored(M: Floats) -> Floats:
    """Copy the upper triangle onto the lower, in tiles that stay in the cache."""
    tiles = blocks(len(M))
    for k, rows in enumerate(tiles):
        M[rows, rows] = np.triu(M[rows, rows]) + np.triu(M[rows, rows], 1).T
        for columns in tiles[:k]:
            M[rows, columns] = M[columns, rows].T
    return M
