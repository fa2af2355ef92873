"""The dense pseudoinverse K = L⁺ of a Laplacian, from its sparse adjacency matrix W."""

import contextlib
from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.linalg import lapack

from .._support.arrays import BLOCK, Floats, blocks, centred
from .elimination import cholesky_without_subtraction
from .reduction import SMALL_CORE, Reduction

# Above this condition number a Cholesky factor may leave K with fewer than ten digits.
_WELL_CONDITIONED = 1e6
_BELOW = np.tri(BLOCK, k=-1, dtype=bool)
_MUCH_SMALLER = 0.5  # a core below this share of the nodes is worth keeping, for products
_IN_CACHE = 128  # columns of such a product at a time


class Inverse:
    """L⁺ of a connected graph as `matrix`. Raises LinAlgError where there is no consensus."""

    def __init__(self, W: sp.csr_array) -> None:
        self._reduced: tuple[Reduction, Floats] | None = None
        if W.shape[0] == 1:
            self.matrix = np.zeros((1, 1))
        elif W.data.min(initial=0) < 0:
            self.matrix = _by_cholesky(W)[0]
        elif W.shape[0] <= SMALL_CORE:
            self.matrix = _of_resistors(W)
        else:
            reduction = Reduction(W)
            self.matrix = core = _of_resistors(reduction.core)
            if len(core) < W.shape[0]:
                self.matrix = centred(reduction.expand(core))
            if len(core) < _MUCH_SMALLER * W.shape[0]:
                self._reduced = reduction, core

    @property
    def has_small_core(self) -> bool:
        return self._reduced is not None

    def from_right(self, rows: Floats, out: Floats) -> None:
        """Write `rows @ matrix` to `out`."""
        if self._reduced is None:
            np.matmul(rows, self.matrix, out=out)
            return
        reduction, core = self._reduced
        for block in blocks(len(rows), _IN_CACHE):
            B = np.ascontiguousarray(rows[block].T)
            B -= B.mean(axis=0)
            X = reduction.solve(core, B)
            np.subtract(X.T, X.mean(axis=0)[:, None], out=out[block])


def pseudoinverse(W: sp.csr_array | Floats) -> Floats:
    """From a sparse adjacency matrix, or from a dense one, which has no nodes worth reducing."""
    if sp.issparse(W) or len(W) == 1:
        return Inverse(W).matrix
    return _by_cholesky(W)[0] if W.min() < 0 else _of_resistors(W)


def grounded_inverse(W: sp.csr_array, ground: int) -> Floats:
    """The inverse with one node held at 0, for a connected W ≥ 0. No entry loses digits."""
    reduction = Reduction(W, keep=ground)
    place = int(np.searchsorted(reduction.nodes, ground))
    return reduction.expand(_by_elimination(reduction.core, place))


def _of_resistors(W: sp.csr_array) -> Floats:
    """L⁺ for a connected W ≥ 0, however ill-conditioned."""
    with contextlib.suppress(np.linalg.LinAlgError):
        K, degree = _by_cholesky(W)
        if degree.max() * K.trace() <= _WELL_CONDITIONED:
            return K
        # The trace overstates the norm, which one product with the longest column nearly gives.
        column = K[K.diagonal().argmax()]
        if degree.max() * np.linalg.norm(K @ column) <= _WELL_CONDITIONED * np.linalg.norm(column):
            return K
        del K, column
    return centred(_by_elimination(W, ground=W.shape[0] - 1))


def _by_cholesky(W: sp.csr_array) -> tuple[Floats, Floats]:
    """L⁺ and the degrees, from L + shift·11ᵀ/n. The mean degree is a shift within L's spectrum."""
    G = _dense_copy(W)
    degree, n = G.sum(axis=1), len(G)
    shift = degree.sum() / n
    np.subtract(shift / n, G, out=G)
    G.flat[:: n + 1] += degree
    factor, failed = lapack.dpotrf(G.T, lower=True, clean=False, overwrite_a=True)
    if failed or shift <= 0:
        raise np.linalg.LinAlgError("the Laplacian is not positive definite")
    K = _mirrored(lapack.dpotri(factor, lower=True, overwrite_c=True)[0].T)
    K -= 1 / (shift * n)
    return K, degree


def _by_elimination(W: sp.csr_array, ground: int) -> Floats:
    """`grounded_inverse`, with no reduction. Inverting the factor takes no subtraction either."""
    order = np.append(np.delete(np.arange(W.shape[0]), ground), ground)
    U = cholesky_without_subtraction(_dense_copy(W[order][:, order]))
    U[:, -1], U[-1, -1] = 0, 1
    X = _mirrored(lapack.dpotri(U.T, lower=True, overwrite_c=True)[0].T)
    X[-1, -1] = 0
    if ground == len(X) - 1:
        return X
    back = np.argsort(order)
    return X[np.ix_(back, back)]


def _dense_copy(W: Any) -> Floats:
    return W.toarray() if sp.issparse(W) else np.array(W, order="C")


def _mirrored(M: Floats) -> Floats:
    """Copy the upper triangle onto the lower, in tiles that stay in the cache."""
    tiles = blocks(len(M))
    for k, rows in enumerate(tiles):
        tile = M[rows, rows]
        np.copyto(tile, tile.T.copy(), where=_BELOW[: len(tile), : len(tile)])
        for columns in tiles[:k]:
            M[rows, columns] = M[columns, rows].T
    return M
