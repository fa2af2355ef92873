"""Solves by conjugate gradients, for graphs that are too well connected to factor.

Such a graph is an expander with a fringe of leaves and chains. The fringe is eliminated, which
leaves a core that takes fewer steps and fits the cache better. Jacobi's preconditioner is best if
the core is shallow and has like weights. Elsewhere an approximate Cholesky factor (Kyng and
Sachdeva), from the extra `fast`, needs a few dozen dearer steps.
"""

from dataclasses import dataclass
from functools import cache, cached_property, partial
from importlib.util import find_spec
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from .._support.arrays import Floats, Ints, blocks, dot, marks, with_int32
from .laplacian import laplacian
from .reduction import Reduction, independent

_TOLERANCE = 1e-11
_APPROXIMATE = 1e-3, 1e-4, 1e-5  # residuals for a solve in single precision, of which one may do
_APPROXIMATE_ERROR = 0.01  # of the potentials, which is enough to propose edges
_FRINGE_DEGREE = 4  # up to which eliminating a node saves more than its fill costs
_WIDTH = 16  # columns that share each pass over the matrix
_TILED = 64  # rows that are taken as one, since numpy is slow along a short axis
_REBALANCE = 16  # steps between two calls of `_rebalance`, which is cheap but not free
_STRAINED = 1e-9  # a true residual so far above the tolerance shows an ill-conditioned graph
ACCEPTED = 1e-7  # the true residual, which CG's own recurrence understates
MOST_STEPS = 20_000  # with Jacobi's preconditioner, where nothing else is left


@cache
def has_approximate_cholesky() -> bool:
    return find_spec("approx_chol") is not None


class _Unsolved(Exception):
    """The steps ran out, or the residual is not what the recurrence says."""


@dataclass
class _Trial:
    """Random currents, and what has been learnt from them."""

    currents: Floats
    potentials: Floats | None = None
    approximate_goal: float | None = None


class ConjugateGradients:
    """For a connected graph with positive weights. With no `ground`, currents must sum to zero.

    `steps` is the most that a solve has taken. Raises ValueError if an approximate Cholesky factor
    is asked for and cannot be made.
    """

    def __init__(self, W: sp.csr_array, ground: Ints, approximate_cholesky: bool = False) -> None:
        self._has_ground, self.steps = bool(len(ground)), 0
        self.is_strained = False  # rounding has held some solve well short of the tolerance
        is_free = ~marks(ground, W.shape[0])
        self._resistance = np.divide(1, W.sum(axis=1), out=np.zeros(len(is_free)), where=is_free)
        currents = np.random.default_rng(0).standard_normal((len(is_free), 1))
        self._trial = _Trial(currents - currents.mean())
        self._reduction = Reduction(W, ground, _FRINGE_DEGREE)
        self.core = W = self._reduction.core
        is_free = is_free[self._reduction.nodes]
        if approximate_cholesky:
            W = (W + W.T) / 2  # to the last digit
        self._L, degree = laplacian(W), W.sum(axis=1)
        self._on_core = np.divide(1, degree, out=np.zeros(len(degree)), where=is_free)

        # One more level is eliminated, whatever its degrees, but its fill is never formed.
        out = independent(W, is_free & (not approximate_cholesky))
        self._out, inner = np.flatnonzero(out), np.flatnonzero(is_free & ~out)
        self._inner = inner = inner[np.argsort(-np.diff(W.indptr)[inner], kind="stable")]
        links = with_int32(W[self._out][:, inner])
        shares = with_int32(sp.diags_array(self._on_core[out]).tocsr() @ links)
        A = with_int32(self._L[inner][:, inner])
        self._links, self._shares = links.T, shares
        self._scale, self._precondition = np.sqrt(self._on_core[inner]), None
        if approximate_cholesky:
            import approx_chol

            A.sort_indices()
            self._scale[:], self._precondition = 1, approx_chol.factorize(A).solve
        # Scaled to a unit diagonal, which does the work of Jacobi's preconditioner once for all.
        scale, size = sp.diags_array(self._scale), -len(inner) // _TILED * -_TILED
        through = sp.diags_array(np.sqrt(self._on_core[out])) @ links @ scale
        self._scaled = _Core(
            _padded(scale @ A @ scale, size, size), _padded(through, len(self._out), size)
        )

    @cached_property
    def _single(self) -> "_Core":
        return _Core(*(M.astype(np.float32) for M in self._scaled))

    def passes_trial(self, limit: int) -> bool:
        """Whether so many steps solve for a random current."""
        if self._trial.potentials is None:
            self._trial.potentials = self._solve(self._trial.currents, limit, _TOLERANCE)
        return self._trial.potentials is not None

    def solve(self, B: Floats, limit: int, approximately: bool = False) -> Floats | None:
        """Each column's potentials, or None if `limit` steps do not find them."""
        is_approximate = approximately and self.can_be_approximate(limit)
        X = self._solve(B, limit, self._approximate_goal(limit)) if is_approximate else None
        return self._solve(B, limit, _TOLERANCE) if X is None else X

    def can_be_approximate(self, limit: int) -> bool:
        return self._approximate_goal(limit) > _TOLERANCE

    def _approximate_goal(self, limit: int) -> float:
        """By trial, since a weak cut hardly shows in a residual, and single precision loses it."""
        trial = self._trial
        if trial.approximate_goal is None:
            may_be_approximate = self._precondition is None and self.passes_trial(limit)
            good = (
                goal for goal in _APPROXIMATE if may_be_approximate and self._is_near(goal, limit)
            )
            trial.approximate_goal = next(good, _TOLERANCE)
        return trial.approximate_goal

    def _is_near(self, goal: float, limit: int) -> bool:
        exact, approximate = self._trial.potentials, self._solve(self._trial.currents, limit, goal)
        if exact is None or approximate is None:
            return False
        size = np.linalg.norm if self._has_ground else np.std
        return bool(size(approximate - exact) <= _APPROXIMATE_ERROR * size(exact))

    def _solve(self, B: Floats, limit: int, goal: float) -> Floats | None:
        parts = []
        for part in blocks(B.shape[1], 1 if self._precondition else _WIDTH):
            currents = np.ascontiguousarray(B[:, part])
            # A residual is held against all the currents, and not just those that reach the core.
            sizes = np.array([self._resistance > 0, self._resistance]) @ currents**2
            try:
                with np.errstate(all="ignore"):
                    on_core = partial(self._solve_core, sizes, limit, goal)
                    parts.append(self._reduction.solve(on_core, currents))
            except _Unsolved:
                return None
        return parts[0] if len(parts) == 1 else np.hstack([B[:, :0], *parts])

    def _solve_core(self, sizes: Floats, limit: int, goal: float, B: Floats) -> Floats:
        """`sizes` are the currents' squared lengths, plainly and by the nodes' resistances."""
        core, scale = self._scaled if goal == _TOLERANCE else self._single, self._scale[:, None]
        X = B * self._on_core[:, None]
        currents = scale * (B[self._inner] + self._links @ X[self._out])
        unit = np.sqrt(sizes[0 if self._precondition else 1])
        unit[unit == 0] = 1
        residuals = np.zeros((core.within.shape[0], B.shape[1]), core.within.dtype)
        residuals[: len(scale)] = currents / unit
        found = self._iterate(core, residuals, goal, limit)
        X[self._inner] = inner = found[: len(scale)] * unit * scale
        X[self._out] += self._shares @ inner
        if goal == _TOLERANCE:
            # Also by degree, since a faint current into a loosely attached node moves it far.
            left = np.array([self._on_core > 0, self._on_core]) @ (self._L @ X - B) ** 2
            if not (left <= ACCEPTED**2 * sizes).all():
                raise _Unsolved
            self.is_strained |= bool((left > _STRAINED**2 * sizes).any())
        return X

    def _iterate(self, core: "_Core", R: Floats, goal: float, limit: int) -> Floats:
        """Each column of the residuals R runs its own recurrence, until all are at the goal."""
        X, D, last = np.zeros_like(R), np.zeros_like(R), np.full(R.shape[1], np.inf, R.dtype)
        for step in range(limit):
            if not self._has_ground and step % _REBALANCE == _REBALANCE - 1:
                self._rebalance(R)
            if np.isnan(sizes := _dots(R, R)).any():
                break
            if not (is_open := sizes > goal**2).any():
                self.steps = max(self.steps, step)
                return X
            Z = R
            if self._precondition:
                Z = np.zeros_like(R)
                Z[: len(self._inner), 0] = self._precondition(R[: len(self._inner), 0])
                sizes = _dots(R, Z)
            _scale_columns(D, np.where(is_open, sizes / last, 0), out=D)
            D += Z
            product = core @ D
            lengths, last = np.where(is_open, sizes / _dots(D, product), 0), sizes
            R -= _scale_columns(product, lengths, out=product)
            X += _scale_columns(D, lengths, out=product)
        raise _Unsolved

    def _rebalance(self, R: Floats) -> None:
        """Remove the net current that rounding has left in the residuals R, in place.

        With no ground, no potentials can cancel a net current. Left in, it makes the recurrence
        diverge as soon as the rest of the residual has become as small.
        """
        null_vector = 1 / self._scale  # of the scaled Laplacian
        null_vector = (null_vector / np.sqrt(dot(null_vector, null_vector))).astype(R.dtype)
        inner = R[: len(null_vector)]
        inner -= np.outer(null_vector, np.einsum("i,ij->j", null_vector, inner))


class _Core(NamedTuple):
    """The Laplacian that is left on the inner nodes, which is never formed."""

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
    wide = _TILED * X.shape[1]
    sums = np.einsum("ij,ij->j", X.reshape(-1, wide), Y.reshape(-1, wide))
    return sums.reshape(_TILED, -1).sum(axis=0)


def _scale_columns(X: Floats, factors: Floats, out: Floats) -> Floats:
    wide = _TILED * len(factors)
    np.multiply(X.reshape(-1, wide), np.tile(factors, _TILED), out=out.reshape(-1, wide))
    return out
