"""The L-BFGS estimate of J's Hessian, in the compact form of Byrd, Nocedal and Schnabel.

Unlike the two-loop recursion, that form can be solved with a known diagonal added, and can start
from any matrix that is easy to solve with. Two edges that share a node overlap by about a quarter
of their curvature, and with hundreds at each node that is the stiffest part of the Hessian. So it
starts from a multiple of diag(own) + B diag(shared) Bᵀ, where B marks the two ends of each edge.
"""

import math

import numpy as np
import scipy.sparse as sp
from scipy.linalg import cho_factor, cho_solve

from .._support.arrays import Floats, Ints, dot
from .._support.edges import Edges
from .._support.threads import one_thread_if_small

_PAIRS = 6  # of a step and the change of the slopes over it
_OWN = 1.5  # times an edge's curvature: more than all of it, for what it shares with its twins
_SHARED = 0.25  # of the mean curvature at a node


class SecantMemory:
    """Of all the `edges` on n nodes, it follows only those that are live."""

    def __init__(self, edges: Edges, n: int) -> None:
        self._edges, self._n, self._live = edges, n, np.empty(0, np.intp)
        self._S, self._Y = np.empty((2, 0, 0))  # a column for each pair, the newest last

    def add(self, step: Floats, change: Floats) -> None:
        self._S = np.column_stack([self._S[:, 1 - _PAIRS :], step])
        self._Y = np.column_stack([self._Y[:, 1 - _PAIRS :], change])

    def forget(self) -> bool:
        """Returns whether there was anything to forget."""
        had_any = self._S.shape[1] > 0
        self._S, self._Y = np.empty((2, len(self._live), 0))
        return had_any

    def move_to(self, live: Ints, curvature: Floats) -> None:
        """Follow these edges from now on. `curvature` is the Hessian's diagonal on them."""
        place = np.full(len(self._edges), -1)
        place[self._live] = np.arange(len(self._live))
        places = place[live]
        S, Y = (_rows_or_zeros(M, places) for M in (self._S, self._Y))
        bends = np.einsum("lp,lp->p", S, Y) > 0
        self._S, self._Y = (S, Y) if bends.all() else (S[:, bends], Y[:, bends])
        self._live, self._ends = live, self._edges[live]
        nodes = np.column_stack([self._ends.i, self._ends.j]).ravel()
        marks = np.ones(len(nodes)), nodes, 2 * np.arange(len(live) + 1)
        self._B = B = sp.csr_array(marks, shape=(len(live), self._n))
        count = np.bincount(nodes, minlength=self._n)
        self.own = _OWN * curvature
        self._shared = _SHARED * np.where(count, B.T @ curvature / np.maximum(count, 1), 1)
        self._start_S = self.own[:, None] * self._S + B @ (self._shared[:, None] * (B.T @ self._S))
        scale = self._scale()
        for part in (self.own, self._shared, self._start_S):
            part *= scale

    def _scale(self) -> float:
        """The multiple of the start that changes the slopes as much as the last step did."""
        if not self._S.shape[1]:
            return len(self._live) ** 0.25
        seen, predicted = self._Y[:, -1], self._start_S[:, -1]
        return math.sqrt(dot(seen, seen / self.own) / dot(predicted, predicted / self.own))

    def step(self, g: Floats, added: Floats, level: Floats | None) -> Floats:
        """−(H + diag(added))⁻¹g, or the like of it that is orthogonal to `level`."""
        sides = np.column_stack([g] if level is None else [g, level])
        inverse, B = 1 / (self.own + added)[:, None], self._B
        by_node = self._node_factor(inverse[:, 0])
        if pairs := self._S.shape[1]:  # Woodbury, for H = start − U M⁻¹Uᵀ and U = (start·S, Y)
            both = np.hstack([self._start_S, self._Y, sides])
            U, scaled = both[:, : 2 * pairs], both * inverse
            at_nodes = B.T @ scaled
            through_nodes = cho_solve(by_node, at_nodes, check_finite=False)
            with one_thread_if_small(0):  # numpy's threads would spin on into scipy's next call
                gram = U.T @ scaled - at_nodes[:, : 2 * pairs].T @ through_nodes
                sides += U @ _shares(self._S.T @ U, gram)
        X = sides * inverse
        X -= inverse * (B @ cho_solve(by_node, B.T @ X, check_finite=False))
        if level is None:
            return -X[:, 0]
        return X[:, 1] * (dot(level, X[:, 0]) / dot(level, X[:, 1])) - X[:, 0]

    def _node_factor(self, inverse: Floats) -> tuple[Floats, bool]:
        """Of diag(1/shared) + Bᵀ diag(inverse) B, through which the start is solved."""
        C, ends = np.zeros((self._n, self._n)), self._ends.ascending()
        C[ends.i, ends.j] = inverse
        np.fill_diagonal(C, 1 / self._shared + self._B.T @ inverse)
        return cho_factor(C.T, lower=True, overwrite_a=True, check_finite=False)


def _rows_or_zeros(M: Floats, places: Ints) -> Floats:
    """Zeros for a place of −1."""
    rows = M.take(places, axis=0, mode="clip") if len(M) else np.empty((len(places), 0))
    rows[places < 0] = 0
    return rows


def _shares(SU: Floats, gram: Floats) -> Floats:
    """(M − UᵀA⁻¹U)⁻¹UᵀA⁻¹b, from SᵀU and the `gram` UᵀA⁻¹(U, b)."""
    SS, SY = np.hsplit(SU, 2)
    below = np.tril(SY, -1)
    M = np.block([[SS, below], [below.T, -np.diag(SY.diagonal())]])
    system, sides = M - gram[:, : len(M)], gram[:, len(M) :]
    unit = 1 / np.sqrt(abs(M.diagonal()))[:, None]
    return unit * np.linalg.lstsq(unit * system * unit.T, unit * sides, rcond=1e-13)[0]
