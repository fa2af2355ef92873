"""This module solves by conjugate gradients (CG), for graphs too well connected to factor.

Such a graph is an expander with a *fringe* of leaves and chains. The fringe is eliminated, which
leaves a *core* that takes fewer steps and fits the cache better. Jacobi's preconditioner is best if
the core has a small diameter and similar weights. On other graphs an approximate Cholesky factor
(Kyng and Sachdeva), from the extra `fast`, needs only a few dozen steps, though each is more
expensive.

The right-hand sides of a solve are called currents, and its solutions are called potentials.
"""

import math
from dataclasses import dataclass
from functools import cache, cached_property, partial
from importlib.util import find_spec
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from .._support.arrays import Floats, Ints, blocks, dot, marks, with_int32
from .laplacian import laplacian
from .reduction import Reduction, find_independent_set

_TOLERANCE = 1e-11  # the relative residual at which an exact solve stops
# A solve in single precision stops at the first of these residuals that passes a trial.
_APPROXIMATE_GOALS = 1e-3, 1e-4, 1e-5
_APPROXIMATE_ERROR = 0.01  # a relative error in the potentials that is enough to propose edges
_FRINGE_DEGREE = 4  # up to this degree, eliminating a node saves more than its fill costs
_WIDTH = 16  # the number of columns that share each pass over the matrix
_MERGED_ROWS = 64  # this many rows are reshaped into one, since numpy is slow along a short axis
_REBALANCE_INTERVAL = 16  # the steps between two calls of `_rebalance`, which is not free
_STRAINED = 1e-9  # a true residual so far above the tolerance shows an ill-conditioned graph
ACCEPTED = 1e-7  # the largest acceptable true residual, which CG's own recurrence understates
MOST_STEPS = 20_000  # the limit with Jacobi's preconditioner, when no other method is left


@cache
def has_approximate_cholesky() -> bool:
    return find_spec("approx_chol") is not None


class _Unsolved(Exception):
    """A solve ran out of steps, or its true residual is larger than the recurrence says."""


@dataclass
class _Trial:
    """A trial holds random currents, and what solving for them has shown."""

    currents: Floats
    potentials: Floats | None = None  # their exact solution, once it has been found
    approximate_goal: float | None = None  # the residual at which approximate solves may stop


class ConjugateGradients:
    """This solver finds potentials in a connected graph with positive weights W.

    If `ground` is empty, each column of currents must sum to zero. `steps` is the largest number of
    steps that a solve has taken. The constructor raises ValueError if an approximate Cholesky
    factor is asked for and cannot be made.
    """

    def __init__(self, W: sp.csr_array, ground: Ints, approximate_cholesky: bool = False) -> None:
        self._has_ground, self.steps = bool(len(ground)), 0
        self.is_strained = False  # whether rounding has kept some solve far above the tolerance
        is_free = ~marks(ground, W.shape[0])
        self._resistance = np.divide(1, W.sum(axis=1), out=np.zeros(len(is_free)), where=is_free)
        currents = np.random.default_rng(0).standard_normal((len(is_free), 1))
        self._trial = _Trial(currents - currents.mean())
        self._reduction = Reduction(W, ground, _FRINGE_DEGREE)
        self.core = W = self._reduction.core
        is_free = is_free[self._reduction.nodes]
        if approximate_cholesky:
            W = (W + W.T) / 2  # the factorization needs symmetry to the last digit
        self._L, degree = laplacian(W), W.sum(axis=1)
        self._on_core = np.divide(1, degree, out=np.zeros(len(degree)), where=is_free)

        # Eliminate one more independent set, whatever its degrees, but never form its fill.
        out = find_independent_set(W, is_free & (not approximate_cholesky))
        self._out, inner = np.flatnonzero(out), np.flatnonzero(is_free & ~out)
        self._inner = inner = inner[np.argsort(-np.diff(W.indptr)[inner], kind="stable")]
        links = with_int32(W[self._out][:, inner])
        fractions = with_int32(sp.diags_array(self._on_core[out]).tocsr() @ links)
        A = with_int32(self._L[inner][:, inner])
        self._links, self._fractions = links.T, fractions
        self._scale, self._precondition = np.sqrt(self._on_core[inner]), None
        if approximate_cholesky:
            import approx_chol

            A.sort_indices()
            self._scale[:], self._precondition = 1, approx_chol.factorize(A).solve
        # Scaling the matrix to a unit diagonal applies Jacobi's preconditioner once and for all.
        scale = sp.diags_array(self._scale)
        size = math.ceil(len(inner) / _MERGED_ROWS) * _MERGED_ROWS
        through = sp.diags_array(np.sqrt(self._on_core[out])) @ links @ scale
        self._scaled = _Core(
            _pad(scale @ A @ scale, size, size), _pad(through, len(self._out), size)
        )

    @cached_property
    def _single_precision_core(self) -> "_Core":
        """Return the scaled matrix of the core in single precision, for approximate solves."""
        return _Core(*(M.astype(np.float32) for M in self._scaled))

    def passes_trial(self, limit: int) -> bool:
        """Tell whether a solve for random currents converges within `limit` steps."""
        if self._trial.potentials is None:
            self._trial.potentials = self._solve(self._trial.currents, limit, _TOLERANCE)
        return self._trial.potentials is not None

    def solve(self, B: Floats, limit: int, approximately: bool = False) -> Floats | None:
        """Return the potentials for each column of currents B, or None if `limit` steps fail.

        With `approximately`, the solve is in single precision where a trial shows that to be
        accurate enough.
        """
        is_approximate = approximately and self.can_be_approximate(limit)
        X = self._solve(B, limit, self._find_approximate_goal(limit)) if is_approximate else None
        return self._solve(B, limit, _TOLERANCE) if X is None else X

    def can_be_approximate(self, limit: int) -> bool:
        """Tell whether single precision gives accurate enough potentials within `limit` steps."""
        return self._find_approximate_goal(limit) > _TOLERANCE

    def _find_approximate_goal(self, limit: int) -> float:
        """Return the residual at which approximate solves stop, or `_TOLERANCE` if none will do.

        It is found by trial, since a weak cut hardly shows in a residual, and single precision
        loses such a cut.
        """
        trial = self._trial
        if trial.approximate_goal is None:
            may_be_approximate = self._precondition is None and self.passes_trial(limit)
            good = (
                goal
                for goal in _APPROXIMATE_GOALS
                if may_be_approximate and self._is_accurate_enough(goal, limit)
            )
            trial.approximate_goal = next(good, _TOLERANCE)
        return trial.approximate_goal

    def _is_accurate_enough(self, goal: float, limit: int) -> bool:
        """Tell whether a trial solve to the residual `goal` comes close to the exact potentials."""
        exact, approximate = self._trial.potentials, self._solve(self._trial.currents, limit, goal)
        if exact is None or approximate is None:
            return False
        size = np.linalg.norm if self._has_ground else np.std
        return bool(size(approximate - exact) <= _APPROXIMATE_ERROR * size(exact))

    def _solve(self, B: Floats, limit: int, goal: float) -> Floats | None:
        """Return the potentials of B to the relative residual `goal`, or None on failure."""
        parts = []
        for part in blocks(B.shape[1], 1 if self._precondition else _WIDTH):
            currents = np.ascontiguousarray(B[:, part])
            # A residual is relative to all the currents, and not just to those that reach the core.
            sizes = np.array([self._resistance > 0, self._resistance]) @ currents**2
            try:
                with np.errstate(all="ignore"):
                    on_core = partial(self._solve_core, sizes, limit, goal)
                    parts.append(self._reduction.solve(on_core, currents))
            except _Unsolved:
                return None
        return parts[0] if len(parts) == 1 else np.hstack([B[:, :0], *parts])

    def _solve_core(self, sizes: Floats, limit: int, goal: float, B: Floats) -> Floats:
        """Return the potentials of the currents B into the core, or raise `_Unsolved`.

        `sizes` has two rows, with the squared norms of the original currents. The first is
        unweighted, and the second weighs each node by the reciprocal of its degree.
        """
        core = self._scaled if goal == _TOLERANCE else self._single_precision_core
        scale = self._scale[:, None]
        # The nodes `_out` pass their currents on to the `_inner` ones, which are solved for. Their
        # own potentials follow from those.
        X = B * self._on_core[:, None]
        currents = scale * (B[self._inner] + self._links @ X[self._out])
        unit = np.sqrt(sizes[0 if self._precondition else 1])
        unit[unit == 0] = 1
        residuals = np.zeros((core.within.shape[0], B.shape[1]), core.within.dtype)
        residuals[: len(scale)] = currents / unit
        found = self._iterate(core, residuals, goal, limit)
        X[self._inner] = inner = found[: len(scale)] * unit * scale
        X[self._out] += self._fractions @ inner
        if goal == _TOLERANCE:
            # Check both norms, since a small current into a loosely attached node moves it far.
            left = np.array([self._on_core > 0, self._on_core]) @ (self._L @ X - B) ** 2
            if not (left <= ACCEPTED**2 * sizes).all():
                raise _Unsolved
            self.is_strained |= bool((left > _STRAINED**2 * sizes).any())
        return X

    def _iterate(self, core: "_Core", R: Floats, goal: float, limit: int) -> Floats:
        """Return the solution by conjugate gradients for the residuals R, which are overwritten.

        Each column has its own recurrence. Raise `_Unsolved` unless all of them reach the `goal`
        within `limit` steps.
        """
        X, D, last = np.zeros_like(R), np.zeros_like(R), np.full(R.shape[1], np.inf, R.dtype)
        for step in range(limit):
            if not self._has_ground and step % _REBALANCE_INTERVAL == _REBALANCE_INTERVAL - 1:
                self._rebalance(R)
            if np.isnan(sizes := _dot_columns(R, R)).any():
                break
            if not (is_open := sizes > goal**2).any():
                self.steps = max(self.steps, step)
                return X
            Z = R
            if self._precondition:
                Z = np.zeros_like(R)
                Z[: len(self._inner), 0] = self._precondition(R[: len(self._inner), 0])
                sizes = _dot_columns(R, Z)
            _scale_columns(D, np.where(is_open, sizes / last, 0), out=D)
            D += Z
            product = core @ D
            lengths, last = np.where(is_open, sizes / _dot_columns(D, product), 0), sizes
            R -= _scale_columns(product, lengths, out=product)
            X += _scale_columns(D, lengths, out=product)
        raise _Unsolved

    def _rebalance(self, R: Floats) -> None:
        """Remove the net current that rounding has left in the residuals R, in place.

        With no ground, no potentials can cancel a net current. Left in, it makes the recurrence
        diverge as soon as the rest of the residual has become as small.
        """
        null_vector = 1 / self._scale  # the null vector of the scaled Laplacian
        null_vector = (null_vector / np.sqrt(dot(null_vector, null_vector))).astype(R.dtype)
        inner = R[: len(null_vector)]
        inner -= np.outer(null_vector, np.einsum("i,ij->j", null_vector, inner))


class _Core(NamedTuple):
    """This operator is the Schur complement of the Laplacian on the inner nodes.

    The inner nodes are those that no elimination has removed. The matrix is
    `within` − `through`ᵀ·`through`, and is never formed.
    """

    within: sp.csr_array  # the block of the scaled Laplacian on the inner nodes
    through: sp.csr_array  # the scaled weights between the eliminated nodes and the inner ones

    def __matmul__(self, X: Floats) -> Floats:
        """Multiply the Schur complement by X, without forming it."""
        product = self.within @ X
        if self.through.shape[0]:
            product -= self.through.T @ (self.through @ X)
        return product


def _pad(M: Any, rows: int, columns: int) -> sp.csr_array:
    """Return the sparse matrix M, extended with zeros to the given shape."""
    M = sp.csr_array(M)
    M.resize((rows, columns))
    return with_int32(M)


def _dot_columns(X: Floats, Y: Floats) -> Floats:
    """Return the inner product of each column of X with the same column of Y."""
    wide = _MERGED_ROWS * X.shape[1]
    sums = np.einsum("ij,ij->j", X.reshape(-1, wide), Y.reshape(-1, wide))
    return sums.reshape(_MERGED_ROWS, -1).sum(axis=0)


def _scale_columns(X: Floats, factors: Floats, out: Floats) -> Floats:
    """Multiply each column of X by its factor, and write the result to `out`."""
    wide = _MERGED_ROWS * len(factors)
    np.multiply(X.reshape(-1, wide), np.tile(factors, _MERGED_ROWS), out=out.reshape(-1, wide))
    return out
