"""Solves by conjugate gradients, for graphs that are too well connected to factor.

Jacobi's preconditioner is best on a shallow graph with like weights. Nodes that share no edge are
then eliminated first, which leaves a core that takes fewer steps and fits the cache better.
Elsewhere an approximate Cholesky factor (Kyng and Sachdeva), from the extra `fast`, needs a few
dozen dearer steps.
"""

from functools import cache, cached_property
from importlib.util import find_spec
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from .._support.arrays import Floats, Ints, blocks, marks, with_int32
from .laplacian import laplacian
from .reduction import independent

_TOLERANCE = 1e-11
_ROUGH = 1e-3  # the residual of a solve in single precision, which is enough to propose edges
_WIDTH = 16  # columns that share each pass over the matrix
_TILED = 64  # rows that are taken as one, since numpy is slow along a short axis
ACCEPTED = 1e-7  # the true residual, which CG's own recurrence understates
MOST_STEPS = 20_000  # with Jacobi's preconditioner, where nothing else is left


@cache
def has_approximate_cholesky() -> bool:
    return find_spec("approx_chol") is not None


class ConjugateGradients:
    """For a connected graph with positive weights. With no `ground`, currents must sum to zero.

    Raises ValueError if an approximate Cholesky factor is asked for and cannot be made.
    """

    def __init__(self, W: sp.csr_array, ground: Ints, approximate_cholesky: bool = False) -> None:
        self._L, self._free = laplacian(W), ~marks(ground, W.shape[0])
        self._resistance = np.zeros(W.shape[0])
        self._resistance[self._free] = 1 / self._L.diagonal()[self._free]
        out = np.zeros_like(self._free) if approximate_cholesky else self._free & independent(W)
        self._out, self._core = np.flatnonzero(out), np.flatnonzero(self._free & ~out)
        links = with_int32(W[self._out][:, self._core])
        shares = with_int32(sp.diags_array(self._resistance[out]).tocsr() @ links)
        A = with_int32(self._L[self._core][:, self._core])
        self._links, self._shares = links.T, shares
        self._scale, self._precondition = np.sqrt(self._resistance[self._core]), None
        if approximate_cholesky:
            import approx_chol

            self._scale[:], self._precondition = 1, approx_chol.factorize(A).solve
        # Scaled to a unit diagonal, which does the work of Jacobi's preconditioner once for all.
        scale, size = sp.diags_array(self._scale), -len(self._core) // _TILED * -_TILED
        through = sp.diags_array(np.sqrt(self._resistance[out])) @ links @ scale
        self._scaled = _Core(
            _padded(scale @ A @ scale, size, size), _padded(through, len(self._out), size)
        )

    @cached_property
    def _single(self) -> "_Core":
        return _Core(*(M.astype(np.float32) for M in self._scaled))

    def solve(self, B: Floats, limit: int, roughly: bool = False) -> tuple[Floats | None, int]:
        """Each column's potentials, or None if `limit` steps do not find them, and the steps."""
        X, most = np.empty(B.shape), 0
        roughly = roughly and self._precondition is None
        for part in blocks(B.shape[1], 1 if self._precondition else _WIDTH):
            currents = B[:, part] * self._free[:, None]
            with np.errstate(all="ignore"):
                X[:, part], steps = self._solve_block(currents, limit, roughly)
                is_solved = steps < limit if roughly else self._is_solved(X[:, part], currents)
            most = max(most, steps)
            if not is_solved:
                return None, most
        return X, most

    def _solve_block(self, B: Floats, limit: int, roughly: bool) -> tuple[Floats, int]:
        core, scale = self._single if roughly else self._scaled, self._scale[:, None]
        X = B * self._resistance[:, None]
        currents = scale * (B[self._core] + self._links @ X[self._out])
        # The residual is held against all the currents, and not just those that reach the core.
        unit = np.sqrt(_dots(B, B if self._precondition else X))
        unit[unit == 0] = 1
        residuals = np.zeros((core.within.shape[0], B.shape[1]), core.within.dtype)
        residuals[: len(scale)] = currents / unit
        found, steps = self._iterate(core, residuals, _ROUGH if roughly else _TOLERANCE, limit)
        X[self._core] = on_core = found[: len(scale)] * unit * scale
        X[self._out] += self._shares @ on_core
        return X, steps

    def _iterate(self, core: "_Core", R: Floats, goal: float, limit: int) -> tuple[Floats, int]:
        """Each column of the residuals R runs its own recurrence, until all are at the goal."""
        X, D, last = np.zeros_like(R), np.zeros_like(R), np.full(R.shape[1], np.inf, R.dtype)
        for step in range(limit):
            sizes = _dots(R, R)
            if not (is_open := sizes > goal**2).any():
                return X, step
            Z = R
            if self._precondition:
                Z = np.zeros_like(R)
                Z[: len(self._core), 0] = self._precondition(R[: len(self._core), 0])
                sizes = _dots(R, Z)
            _scale_columns(D, np.where(is_open, sizes / last, 0), out=D)
            D += Z
            product = core @ D
            lengths, last = np.where(is_open, sizes / _dots(D, product), 0), sizes
            R -= _scale_columns(product, lengths, out=product)
            X += _scale_columns(D, lengths, out=product)
        return X, limit

    def _is_solved(self, X: Floats, B: Floats) -> bool:
        """Also by degree, since a faint current into a loosely attached node moves it far."""
        R = (self._L @ X - B) * self._free[:, None]
        scales = 1, self._resistance[:, None]
        return all((_dots(R, R * s) <= ACCEPTED**2 * _dots(B, B * s)).all() for s in scales)


class _Core(NamedTuple):
    """The Laplacian that is left on the core, which is never formed."""

    within: sp.csr_array
    through: sp.csr_array  # to the nodes that were eliminated

    def __matmul__(self, X: Floats) -> Floats:
        product = self.within @ X
        if self.through.shape[0]:
            product -= self.through.T @ (self.through @ X)
        return product


def _padded(M: Any, rows: int, columns: int) -> sp.csr_array:
    M = sp.csr_array(M)
    M.resize((rows, columns))
    return with_int32(M)


def _dots(X: Floats, Y: Floats) -> Floats:
    """Of each column of X with that of Y."""
    if len(X) % _TILED:
        return np.einsum("ij,ij->j", X, Y)
    wide = _TILED * X.shape[1]
    sums = np.einsum("ij,ij->j", X.reshape(-1, wide), Y.reshape(-1, wide))
    return sums.reshape(_TILED, -1).sum(axis=0)


def _scale_columns(X: Floats, factors: Floats, out: Floats) -> Floats:
    wide = _TILED * len(factors)
    np.multiply(X.reshape(-1, wide), np.tile(factors, _TILED), out=out.reshape(-1, wide))
    return out
