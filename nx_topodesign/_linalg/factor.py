"""A sparse factor of a grounded Laplacian, kept as plain arrays.

SuperLU computes it and is then let go. Its own object solves one column at a time, cannot be
pickled, and leaks unless the thread that made it also frees it.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import splu, spsolve_triangular

from .._support.arrays import NO_NODES, Floats, Ints, marks, with_int32
from .._support.memory import OutOfMemory

try:
    from scipy.sparse import _sparsetools
except ImportError:  # it is private to scipy, and may go
    _sparsetools = None


_IMAGINARY = 1e-40  # of the diagonal: far too small to move the real parts


class IllConditioned(RuntimeError):
    """Rounding has left the sparse solvers with no answer at all."""


class Factor:
    """(I − F) D (I − F)ᵀ for the Laplacian L without its `ground`, or else its heaviest node.

    F is strictly lower triangular, and D holds the pivots. Raises LinAlgError where negative
    weights prevent consensus.
    """

    def __init__(self, L: sp.csr_array, ground: Ints = NO_NODES) -> None:
        ground, free = ground_and_rest(L, ground)
        signed = np.count_nonzero(L.data > 0) > np.count_nonzero(L.diagonal() > 0)
        order, self._forward, self._pivots = _factorize(L[free][:, free].tocsc(), bool(signed))
        self._nodes = free[order]
        self._backward = _reversed_transpose(self._forward)
        # Current fed in through the ground's own edges raises every node by exactly 1.
        feed = -L[ground].sum(axis=0)[:, None]
        self.error = float(abs(self.solve(feed)[free] - 1).max())

    def solve(self, B: Floats) -> Floats:
        """The potentials of the currents B, which leave through the ground."""
        Y = _substitute(self._forward, B[self._nodes])
        Y = _substitute(self._backward, Y[::-1] / self._pivots[::-1, None])
        X = np.zeros(B.shape)
        X[self._nodes[::-1]] = Y
        return X


def laplacian(W: sp.csr_array) -> sp.csr_array:
    return with_int32((sp.diags_array(W.sum(axis=1)) - W).tocsr())


def ground_and_rest(L: sp.csr_array, ground: Ints) -> tuple[Ints, Ints]:
    ground = ground if len(ground) else L.diagonal().argmax(keepdims=True)
    return ground, np.flatnonzero(~marks(ground, L.shape[0]))


def symmetric_lu(A: sp.csc_array) -> Any:
    """SuperLU's factors with every pivot on the diagonal, or None if one of those is zero."""
    with _naming_the_memory(A.shape[0]):
        try:
            lu = splu(
                with_int32(A), "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True}
            )
        except RuntimeError as error:
            if "singular" in str(error):
                return None
            raise
        return lu if lu.U.nnz and (lu.perm_r == lu.perm_c).all() else None


@contextmanager
def _naming_the_memory(n: int) -> Iterator[None]:
    """scipy reports a failed allocation with the same class as a zero pivot, among others."""
    try:
        yield
    except (RuntimeError, MemoryError, SystemError) as error:
        raise OutOfMemory(
            f"There is not enough memory for a sparse factor of {n:,} nodes."
        ) from error


def _factorize(A: sp.csc_array, signed: bool) -> tuple[Ints, sp.csc_array, Floats]:
    """The order of elimination, F, and the pivots."""
    lu = symmetric_lu(A)
    if lu is None or (pivots := lu.U.diagonal()).min() <= 0:
        if signed:
            raise np.linalg.LinAlgError("the Laplacian is not positive definite")
        raise IllConditioned("The Laplacian is too ill-conditioned for a sparse factor.")
    order, F = np.argsort(lu.perm_c), sp.csc_array(lu.L)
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


def trace_of_inverse(A: sp.csc_array, q: Floats) -> float:
    """tr(diag(q) A⁻¹) for a definite A: the slope of log det(A + σ diag(q)) at σ = 0.

    A tiny imaginary σ gives that slope from the pivots, with no difference to cancel.
    """
    step = _IMAGINARY * A.diagonal().min() / q.max()
    lu = symmetric_lu((A + sp.diags_array(1j * step * q)).tocsc())
    if lu is None:
        raise IllConditioned("The Laplacian is too ill-conditioned for a sparse factor.")
    pivots = lu.U.diagonal()
    return float((pivots.imag / pivots.real).sum() / step)
