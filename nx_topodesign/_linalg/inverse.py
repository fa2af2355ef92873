"""The dense pseudoinverse K = L⁺ of a Laplacian, from its sparse adjacency matrix W."""

import contextlib

import numpy as np
import scipy.sparse as sp
from scipy.linalg import lapack

from .._support.arrays import Floats, blocks, centred
from .elimination import cholesky_without_subtraction
from .reduction import Reduction

# Above this condition number a Cholesky factor may leave K with fewer than ten digits.
_WELL_CONDITIONED = 1e6


def pseudoinverse(W: sp.csr_array) -> Floats:
    """L⁺ of a connected graph. Raises LinAlgError where negative weights prevent consensus."""
    if W.shape[0] == 1:
        return np.zeros((1, 1))
    if W.data.min(initial=0) < 0:
        return _by_cholesky(W, W.sum(axis=1))
    reduction = Reduction(W)
    K = _of_resistors(reduction.core)
    return centred(reduction.expand(K)) if len(K) < W.shape[0] else K


def grounded_inverse(W: sp.csr_array, ground: int) -> Floats:
    """The inverse with one node held at 0, for a connected W ≥ 0. No entry loses digits."""
    reduction = Reduction(W, keep=ground)
    place = int(np.searchsorted(reduction.nodes, ground))
    return reduction.expand(_by_elimination(reduction.core, place))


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
    return centred(_by_elimination(W, ground=len(degree) - 1))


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


def _by_elimination(W: sp.csr_array, ground: int) -> Floats:
    """`grounded_inverse`, with no reduction. Inverting the factor takes no subtraction either."""
    order = np.append(np.delete(np.arange(W.shape[0]), ground), ground)
    U = cholesky_without_subtraction(W[order][:, order].toarray())
    U[:, -1], U[-1, -1] = 0, 1
    X = _mirrored(lapack.dpotri(U.T, lower=True, overwrite_c=True)[0].T)
    X[-1, -1] = 0
    if ground == len(X) - 1:
        return X
    back = np.argsort(order)
    return X[np.ix_(back, back)]


def _mirrored(M: Floats) -> Floats:
    """Copy the upper triangle onto the lower, in tiles that stay in the cache."""
    tiles = blocks(len(M))
    for k, rows in enumerate(tiles):
        M[rows, rows] = np.triu(M[rows, rows]) + np.triu(M[rows, rows], 1).T
        for columns in tiles[:k]:
            M[rows, columns] = M[columns, rows].T
    return M
