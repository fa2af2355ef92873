"""A sparse factor of a grounded Laplacian, kept as plain arrays.

SuperLU computes it and is then let go. Its own object solves one column at a time, cannot be
pickled, and leaks unless the thread that made it also frees it.
"""

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import splu, spsolve_triangular

from .._support.arrays import Floats, Ints, with_int32
from .._support.memory import OutOfMemory

try:
    from scipy.sparse import _sparsetools
except ImportError:  # it is private to scipy, and may go
    _sparsetools = None


class IllConditioned(RuntimeError):
    """Rounding has left the sparse solvers with no answer at all."""


class Factor:
    """(I − F) D (I − F)ᵀ for the Laplacian L with its heaviest node grounded.

    F is strictly lower triangular, and D holds the pivots. Raises LinAlgError where negative
    weights prevent consensus.
    """

    def __init__(self, L: sp.csr_array) -> None:
        ground = L.diagonal().argmax()
        free = np.flatnonzero(np.arange(L.shape[0]) != ground)
        signed = np.count_nonzero(L.data > 0) > L.shape[0] or L.diagonal().min() <= 0
        order, self._forward, self._pivots = _factorize(L[free][:, free].tocsc(), signed)
        self._nodes = free[order]
        self._backward = _reversed_transpose(self._forward)
        # Current fed in through the ground's own edges raises every node by exactly 1.
        feed = -L[[ground]].toarray().T
        self.error = float(abs(self.solve(feed)[free] - 1).max())

    def solve(self, B: Floats) -> Floats:
        """The potentials of the currents B, which leave through the ground."""
        Y = _substitute(self._forward, B[self._nodes])
        Y = _substitute(self._backward, Y[::-1] / self._pivots[::-1, None])
        X = np.zeros(B.shape)
        X[self._nodes[::-1]] = Y
        return X


def _factorize(A: sp.csc_array, signed: bool) -> tuple[Ints, sp.csc_array, Floats]:
    """The order of elimination, F, and the pivots."""
    try:
        lu = splu(
            with_int32(A), "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True}
        )
        F, pivots = sp.csc_array(lu.L), lu.U.diagonal()
        definite = (lu.perm_r == lu.perm_c).all() and pivots.min() > 0
    except (RuntimeError, MemoryError, SystemError) as error:
        # scipy reports a zero pivot and a failed allocation with the same class.
        if "singular" not in str(error):
            raise OutOfMemory(
                f"There is not enough memory for a sparse factor of {A.shape[0] + 1:,} nodes."
            ) from error
        definite = False
    if not definite and signed:
        raise np.linalg.LinAlgError("the Laplacian is not positive definite")
    if not definite:
        raise IllConditioned("The Laplacian is too ill-conditioned for a sparse factor.")
    order = np.argsort(lu.perm_c)
    del lu
    F.data *= -1
    F.setdiag(0)
    F.eliminate_zeros()
    return order, F, pivots


def _reversed_transpose(F: sp.csc_array) -> sp.csr_array:
    """Fᵀ with the nodes in reverse order, which is lower triangular again."""
    last = F.shape[0] - 1
    parts = F.data[::-1].copy(), last - F.indices[::-1], F.nnz - F.indptr[::-1]
    return sp.csr_array(parts, shape=F.shape)


def _substitute(F: sp.csr_array | sp.csc_array, B: Floats) -> Floats:
    """(I − F)⁻¹B for a strictly lower triangular F. B may be overwritten.

    scipy's kernel for Y += FX runs through the nodes in order. With X and Y the same array, that is
    forward substitution on all columns at once, and several times as fast as SuperLU's own.
    """
    n, width = B.shape
    if _sparsetools is None:
        return spsolve_triangular(with_int32((sp.eye_array(n) - F).tocsr()), B)
    X = np.ascontiguousarray(B, dtype=float).ravel()
    if width == 1:
        getattr(_sparsetools, f"{F.format}_matvec")(n, n, F.indptr, F.indices, F.data, X, X)
    else:
        getattr(_sparsetools, f"{F.format}_matvecs")(n, n, width, F.indptr, F.indices, F.data, X, X)
    return X.reshape(n, width)
