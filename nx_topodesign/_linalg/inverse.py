"""This module computes the dense inverse K of a Laplacian L, from the adjacency matrix W.

K is the pseudoinverse L⁺, unless some nodes are the `ground`, which is held at zero. K is then the
inverse of L on the other nodes, and zero on the ground.
"""

import contextlib
from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.linalg import lapack

from .._support.arrays import BLOCK, EPS, NO_NODES, Floats, Ints, blocks, centre_in_place, marks
from .elimination import factor_without_subtraction
from .reduction import SMALL_CORE, Reduction

# Above this condition number a Cholesky factor may leave K with fewer than ten digits.
_WELL_CONDITIONED = 1e6
WORST_ERROR = EPS * _WELL_CONDITIONED  # the largest relative error in K, for weights W ≥ 0
_BELOW_DIAGONAL = np.tri(BLOCK, k=-1, dtype=bool)
# A core with less than this fraction of the nodes is kept, since it makes products with K faster.
_SMALL_CORE_FRACTION = 0.5
_COLUMNS_IN_CACHE = 128  # the number of columns that such a product handles at a time


class Inverse:
    """An inverse holds K for a connected graph, as its `matrix`.

    On a large graph the nodes of low degree are eliminated first, and LAPACK inverts only the
    *core* that remains. The constructor raises LinAlgError if negative weights keep the Laplacian
    from being positive definite.
    """

    def __init__(self, W: sp.csr_array, ground: Ints = NO_NODES) -> None:
        self._reduced: tuple[Reduction, Floats] | None = None
        self._is_centred, n = not len(ground), W.shape[0]
        if n <= SMALL_CORE or W.data.min(initial=0) < 0:
            self.matrix = invert_whole(W, ground)
            return
        reduction = Reduction(W, keep=ground)
        self.matrix = core = invert_whole(reduction.core, np.searchsorted(reduction.nodes, ground))
        if len(core) < n:
            self.matrix = reduction.expand(core)
            if self._is_centred:
                centre_in_place(self.matrix)
        # With a small core, a product with the inverse is quicker through the reduction.
        if len(core) < _SMALL_CORE_FRACTION * n:
            self._reduced = reduction, core

    @property
    def has_small_core(self) -> bool:
        """Tell whether products with K go through the core, which is faster than using `matrix`."""
        return self._reduced is not None

    def multiply_from_right(self, rows: Floats, out: Floats) -> None:
        """Write `rows @ matrix` to `out`."""
        if self._reduced is None:
            np.matmul(rows, self.matrix, out=out)
            return
        reduction, core = self._reduced
        for block in blocks(len(rows), _COLUMNS_IN_CACHE):
            B = np.ascontiguousarray(rows[block].T)
            if self._is_centred:
                X = reduction.solve(core.dot, B - B.mean(axis=0))
                np.subtract(X.T, X.mean(axis=0)[:, None], out=out[block])
            else:
                out[block] = reduction.solve(core.dot, B).T


def pseudoinverse(W: sp.csr_array) -> Floats:
    return Inverse(W).matrix


def invert_whole(W: Any, ground: Ints) -> Floats:
    """Return K for a sparse or a dense W, without eliminating any nodes first."""
    n, is_signed = W.shape[0], (W.data if sp.issparse(W) else W).min(initial=0) < 0
    if n == max(1, len(ground)):
        return np.zeros((n, n))
    if len(ground):
        return _invert_grounded(W, ground, is_signed)
    return _invert_by_cholesky(W)[0] if is_signed else _invert_nonnegative(W)


def grounded_inverse(W: sp.csr_array, ground: int) -> Floats:
    """Return K with the one node `ground` held at zero.

    If W ≥ 0, no entry loses digits, however small it is.
    """
    return Inverse(W, np.array([ground])).matrix


def _invert_grounded(W: Any, ground: Ints, is_signed: bool) -> Floats:
    """Return K for a ground that is not empty. `is_signed` says that some weight is negative."""
    L = _copy_as_dense(W)
    degree = L.sum(axis=1)
    L *= -1
    np.fill_diagonal(L, degree)
    L[ground], L[:, ground], L[ground, ground] = 0, 0, 1
    factor, failed = lapack.dpotrf(L.T, lower=True, clean=False, overwrite_a=True)
    if not failed:
        X = _mirror_upper_triangle(lapack.dpotri(factor, lower=True, overwrite_c=True)[0].T)
        X[ground, ground] = 0
        # This sum bounds the condition number of L, once that is scaled to a unit diagonal.
        if is_signed or degree @ X.diagonal() <= _WELL_CONDITIONED:
            return X
    if is_signed:
        raise np.linalg.LinAlgError("the Laplacian is not positive definite")
    return _invert_by_elimination(W, ground)


def _invert_nonnegative(W: Any) -> Floats:
    """Return L⁺ for a connected graph with W ≥ 0, however ill-conditioned L is."""
    with contextlib.suppress(np.linalg.LinAlgError):
        K, degree = _invert_by_cholesky(W)
        if is_well_conditioned(K, degree):
            return K
        del K
    return centre_in_place(_invert_by_elimination(W, ground=np.array([W.shape[0] - 1])))


def _invert_by_cholesky(W: Any) -> tuple[Floats, Floats]:
    """Return L⁺, computed from a Cholesky factor, and the weighted degrees."""
    G = _copy_as_dense(W)
    degree = G.sum(axis=1)
    np.subtract(degree.mean() / len(G), G, out=G)
    return invert_shifted(G, degree), degree


def invert_shifted(G: Floats, degree: Floats) -> Floats:
    """Return L⁺, computed in place from the upper triangle of G = shift·11ᵀ/n − W.

    The shift must be the mean degree, which lies within L's own spectrum.
    """
    n, shift = len(G), degree.mean()
    G.flat[:: n + 1] += degree
    factor, failed = lapack.dpotrf(G.T, lower=True, clean=False, overwrite_a=True)
    if failed or shift <= 0:
        raise np.linalg.LinAlgError("the Laplacian is not positive definite")
    K = _mirror_upper_triangle(lapack.dpotri(factor, lower=True, overwrite_c=True)[0].T)
    K -= 1 / (shift * n)
    return K


def is_well_conditioned(K: Floats, degree: Floats) -> bool:
    """Tell whether a Cholesky factor can have given K about ten digits or more.

    The condition number is estimated as the largest degree times the norm of K.
    """
    if degree.max() * K.trace() <= _WELL_CONDITIONED:
        return True
    # The trace overstates the norm, which one product with the longest column nearly gives.
    column = K[K.diagonal().argmax()]
    product = np.einsum("ij,j->i", K, column)
    return bool(
        degree.max() * np.linalg.norm(product) <= _WELL_CONDITIONED * np.linalg.norm(column)
    )


def _invert_by_elimination(W: Any, ground: Ints) -> Floats:
    """Return the grounded inverse, computed without any subtraction.

    Neither the elimination nor the inversion of its factor subtracts, so no digits cancel.
    """
    free = np.flatnonzero(~marks(ground, W.shape[0]))
    order = np.append(free, ground[0])
    C = _copy_as_dense(W[order][:, order])
    C[:-1, -1] = W[free][:, ground].sum(axis=1)  # all the ground acts as one node
    U = factor_without_subtraction(C)
    # Detach the ground from the factor, so that LAPACK can invert the whole array in place.
    U[:, -1], U[-1, -1] = 0, 1
    X = _mirror_upper_triangle(lapack.dpotri(U.T, lower=True, overwrite_c=True)[0].T)
    X[-1, -1] = 0
    if ground[0] == len(free) == W.shape[0] - 1:
        return X
    back = np.full(W.shape[0], len(free))
    back[free] = np.arange(len(free))
    return X[np.ix_(back, back)]


def _copy_as_dense(W: Any) -> Floats:
    return W.toarray() if sp.issparse(W) else np.array(W, order="C")


def _mirror_upper_triangle(M: Floats) -> Floats:
    """Copy the upper triangle onto the lower, in tiles that stay in the cache."""
    tiles = blocks(len(M))
    for k, rows in enumerate(tiles):
        tile = M[rows, rows]
        np.copyto(tile, tile.T.copy(), where=_BELOW_DIAGONAL[: len(tile), : len(tile)])
        for columns in tiles[:k]:
            M[rows, columns] = M[columns, rows].T
    return M
