"""Products with K = L⁺ that form no n x n array: by a sparse factor, or by conjugate gradients.

Planar and road-like graphs have small separators, and factor with little fill. Expanders and social
graphs fill in without end, but are shallow, so CG is quick. One breadth-first ordering tells which.
"""

import math
import threading
import weakref
from concurrent.futures import Future
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import reverse_cuthill_mckee
from scipy.sparse.linalg import cg, splu

from .._arrays import Floats
from .memory import memory_limit, require_memory

_CG_TOLERANCE = 1e-11
_CG_ACCEPTED = 1e-7  # the true residual, which CG's own recurrence understates
_CG_PATIENCE = 30  # times the expected iterations
_HOPELESS = 3_600.0  # seconds of factoring that are too much even as a last resort
_NOTICEABLE = 0.5  # seconds of factoring beyond which Ctrl-C should not have to wait
_NUMBERS_PER_ENTRY = 4  # of L: SuperLU keeps U too, with indices and room to grow


class Plan(NamedTuple):
    """How to solve, with rough costs that are worked out and not timed, so that runs repeat."""

    direct: bool
    solve_seconds: float
    factor_seconds: float
    fill: float
    iterations: int

    @classmethod
    def of(cls, W: sp.csr_array, solves: int) -> "Plan":
        """The cheaper way to make about that many solves on a connected graph."""
        n = W.shape[0]
        if n < 3:
            return cls(True, 1e-5, 0, n, n)
        front, cycles = _front(W), W.nnz // 2 - n + 1
        separator = min(front.max(), cycles + 1)
        flops = min(front @ front, 10 * separator**3)
        thin = min(front.sum(), n + 4 * math.log2(separator + 1) * cycles)
        fill = min(front.sum(), thin + separator**2 / 2)
        factor, back = 1e-9 * flops + 2e-6 * n, 1e-5 + 1e-9 * fill + 3e-8 * n
        light, heavy = np.percentile(abs(W.data), [1, 99])
        iterations = int((40 + 5 * n / front.mean()) * (heavy / light) ** 0.25)
        iterative = iterations * (2e-5 + 1e-9 * (W.nnz + 5 * n))
        fits = 8 * _NUMBERS_PER_ENTRY * fill < memory_limit()
        # Only a factor's pivots can show that negative weights leave consensus.
        direct = W.data.min() < 0 or (fits and factor + solves * back < solves * iterative)
        seconds = back if direct else iterative
        return cls(bool(direct), float(seconds), float(factor), float(fill), iterations)


def _front(W: sp.csr_array) -> Floats:
    """At each step of a breadth-first elimination, how many nodes are reached and not gone."""
    n = W.shape[0]
    place = np.argsort(reverse_cuthill_mckee(_narrow(W), symmetric_mode=True))
    first = np.minimum(place, np.minimum.reduceat(place[W.indices], W.indptr[:-1]))
    return (np.cumsum(np.bincount(first, minlength=n)) - np.arange(n)).astype(float)


def _narrow(M: Any) -> Any:
    """With the 32-bit indices that scipy's compiled code takes."""
    return type(M)((M.data, M.indices.astype(np.int32), M.indptr.astype(np.int32)), shape=M.shape)


class LaplacianSolver:
    """K·B for a connected graph. Raises LinAlgError where negative weights prevent consensus."""

    def __init__(self, W: sp.csr_array, plan: Plan) -> None:
        self.n, self._plan, self._degree = W.shape[0], plan, W.sum(axis=1)
        self._L = _narrow((sp.diags_array(self._degree) - W).tocsr())
        self._factor = _Factor(self._L, plan) if plan.direct and self.n > 1 else None

    def __matmul__(self, B: Floats) -> Floats:
        X = np.asfortranarray(B - B.mean(axis=0))
        if self._factor:
            X = self._factor.solve(X)
        elif self.n > 1:
            for x in X.T:
                x[:] = self._iterate(x)
        X -= X.mean(axis=0)
        return X

    @property
    def error(self) -> float:
        """About the relative error of a solution."""
        return self._factor.error if self._factor else _CG_ACCEPTED

    def _iterate(self, b: Floats) -> Floats:
        if self._factor is None:
            limit, jacobi = _CG_PATIENCE * self._plan.iterations, sp.diags_array(1 / self._degree)
            with np.errstate(all="ignore"):
                x, _ = cg(self._L, b, rtol=_CG_TOLERANCE, maxiter=limit, M=jacobi)
                residual, size = np.linalg.norm(self._L @ x - b), np.linalg.norm(b)
            if residual <= _CG_ACCEPTED * size:
                return x
            if self._plan.factor_seconds > _HOPELESS:
                raise RuntimeError(
                    f"Conjugate gradients did not converge: the residual is {residual / size:.0e} "
                    f"after up to {limit:,} steps, and the graph is too well connected to factor. "
                    "It is ill-conditioned: narrow the range of its weights."
                )
            self._factor = _Factor(self._L, self._plan)
        return self._factor.solve(b[:, None])[:, 0]


class _Factor:
    """SuperLU on the Laplacian with its heaviest node grounded."""

    def __init__(self, L: sp.csr_array, plan: Plan) -> None:
        require_memory(
            _NUMBERS_PER_ENTRY * plan.fill,
            f"A sparse factor of these {L.shape[0]:,} nodes",
            "Only positive weights of a moderate range let conjugate gradients take its place.",
        )
        ground = L.diagonal().argmax()
        self._free = np.arange(L.shape[0]) != ground
        grounded = _narrow(L[self._free][:, self._free].tocsc())
        signed = np.count_nonzero(L.data > 0) > L.shape[0] or L.diagonal().min() <= 0
        if (
            plan.factor_seconds < _NOTICEABLE
            and threading.current_thread() is threading.main_thread()
        ):
            self._box = [_factorize(grounded, signed)]
        else:
            self._box = _in_own_thread(self, grounded, signed)
        # Current fed in through the ground's own edges raises every node by exactly 1.
        feed = -L[[ground]].toarray().T
        self.error = float(abs(self.solve(feed)[self._free] - 1).max())

    def solve(self, B: Floats) -> Floats:
        X = np.zeros(B.shape, order="F")
        X[self._free] = self._box[0].solve(B[self._free])
        return X


def _factorize(A: sp.csc_array, signed: bool) -> Any:
    try:
        lu = splu(A, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
    except RuntimeError as error:
        if signed:
            raise np.linalg.LinAlgError(str(error)) from None
        raise RuntimeError(
            "The Laplacian is too ill-conditioned for a sparse factor. Narrow the range of the "
            "weights, or use engine='dense', which loses no weak link."
        ) from error
    if signed and ((lu.perm_r != lu.perm_c).any() or lu.U.diagonal().min() <= 0):
        raise np.linalg.LinAlgError("the Laplacian is not positive definite")
    return lu


def _in_own_thread(owner: object, A: sp.csc_array, signed: bool) -> list[Any]:
    """A list that holds the factor for as long as `owner` lives.

    SuperLU cannot be interrupted, but a wait for it can. It frees its memory only in the thread
    that took it, so that thread stays until the owner goes.
    """
    box: list[Any] = []
    ready: Future[None] = Future()
    released = threading.Event()

    def keep(matrices: list[sp.csc_array]) -> None:
        try:
            box.append(_factorize(matrices.pop(), signed))
        except Exception as error:
            ready.set_exception(error)
        else:
            ready.set_result(None)
            released.wait()
            box.clear()

    def release() -> None:
        released.set()
        if ready.done() and thread is not threading.current_thread():
            thread.join()  # at exit too, where a thread that still held a factor would fail

    thread = threading.Thread(target=keep, args=([A],), daemon=True)
    thread.start()
    weakref.finalize(owner, release)
    ready.result()
    return box
