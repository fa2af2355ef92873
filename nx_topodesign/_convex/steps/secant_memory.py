"""The L-BFGS estimate of J's Hessian, in the compact form of Byrd, Nocedal and Schnabel.

Unlike the two-loop recursion, that form can be solved with a known diagonal added, and can start
from any matrix that is easy to solve with. Two edges that share a node overlap by about a quarter
of their curvature, and with hundreds at each node that is the stiffest part of the Hessian. So it
starts from a multiple of diag(own) + B·shared·Bᵀ, where B marks the two ends of each edge. The
nodes of a component that moves as one overlap as a single node does.
"""

import math
from collections import deque
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray
from scipy.linalg import cho_factor, cho_solve

from ..._model.objective.point import Point
from ..._support.arrays import Floats, Ints, blocks, dot
from ..._support.edges import Edges
from ..._support.threads import one_thread_if_small

_PAIRS = 8  # of a step and the change of the slopes over it
_MOST = 0.6  # of the edges: if more are live, picking them out costs more than it saves
_BLOCK = 8192  # edges whose rows stay in the cache
_LEAST_COSINE = 1e-6  # between a step and its change, which single precision can still tell from 0
_OWN = 1.5  # times an edge's curvature: more than all of it, for what it shares with its twins
_SHARED = 0.25  # of the mean curvature at a node, which its edges share at most


class _Overlap(NamedTuple):
    """The matrix `shared`: a diagonal, and a constant block on each component."""

    diagonal: Floats
    component: Ints
    block: Floats

    @classmethod
    def of(cls, at_nodes: Floats, component: Ints, cohesion: Floats) -> "_Overlap":
        common = np.minimum(cohesion**2, 0.99)
        block = common * np.bincount(component, at_nodes) / np.bincount(component)
        return cls((1 - common)[component] * at_nodes, component, block)

    def scaled(self, factor: float) -> "_Overlap":
        return _Overlap(factor * self.diagonal, self.component, factor * self.block)

    def times(self, v: Floats) -> Floats:
        return self.diagonal * v + (self.block * np.bincount(self.component, v))[self.component]

    def add_inverse_to(self, C: Floats) -> None:
        """By Sherman and Morrison's formula on each block."""
        inverse = 1 / self.diagonal
        C[np.diag_indices(len(C))] += inverse
        if self.block.any():
            share = self.block / (1 + self.block * np.bincount(self.component, inverse))
            u = inverse * np.sqrt(share)[self.component]
            rows = np.arange(len(C))
            U = sp.csr_array((u, (rows, self.component)))
            within = (U @ U.T).tocoo()
            C[within.row, within.col] -= within.data


class SecantMemory:
    """Of all the `edges`, it follows the live ones, or all if those are most.

    With millions of edges its time goes into moving memory. So the pairs are scaled and kept in
    single precision, and are read a block at a time.
    """

    def __init__(self, edges: Edges, component: Ints) -> None:
        self._edges, self._component, self._n = edges.ascending(), component, len(component)
        self._scratch = np.empty((self._n, self._n))  # new pages would cost more than filling them
        self._followed = np.empty(0, np.intp)
        self._pairs: deque[tuple[NDArray[np.float32], Floats]] = deque(maxlen=_PAIRS)

    def add(self, step: Floats, change: Floats) -> None:
        """Both are given on all edges. A pair is kept as unit vectors, and their lengths."""
        pair = np.array([self._on_followed(step), self._on_followed(change)])
        lengths = np.sqrt(np.einsum("pl,pl->p", pair, pair))
        if lengths.all():
            self._pairs.append((np.multiply(pair, 1 / lengths[:, None], dtype=np.float32), lengths))

    def forget(self) -> bool:
        """Returns whether there was anything to forget."""
        had_any = bool(self._pairs)
        self._pairs.clear()
        return had_any

    def move_to(self, point: Point, curvature: Floats) -> Floats:
        """Work on its live edges, which have this `curvature`. Returns the start's own part."""
        m, live = len(self._edges), point.live
        self._follow(np.arange(m) if len(live) > _MOST * m else live)
        self._live: Ints | slice = live if len(self._followed) > len(live) else slice(None)
        self._own = self._spread(curvature.copy())
        total, count = self._B.T @ self._own, self._B.T @ (self._own > 0)
        mean = np.where(count, total / np.maximum(count, 1), curvature.mean())
        self._own *= _OWN
        self._shared = _Overlap.of(
            np.clip(point.node_curvature(), 1e-9 * mean, _SHARED * mean),
            self._component,
            point.cohesion(),
        )
        scale = self._scale()
        self._own *= scale
        self._shared = self._shared.scaled(scale)
        return self._own[self._live]

    def step(self, g: Floats, added: Floats, level: Floats | None) -> Floats:
        """−(H + diag(added))⁻¹g, or the like of it that is orthogonal to `level`."""
        sides = [self._spread(side) for side in (g, level) if side is not None]
        inverse, B = self._spread(1 / (self._own[self._live] + added)), self._B
        by_node = self._node_factor(inverse)
        if self._pairs:
            with one_thread_if_small(0):  # numpy's threads would spin on into scipy's next call
                sides = self._corrected(sides, inverse, by_node)
        solved = []
        for side in sides:
            side = side - B @ cho_solve(by_node, B.T @ (side * inverse), check_finite=False)
            solved.append((side * inverse)[self._live])
        if level is None:
            return -solved[0]
        return solved[1] * (dot(level, solved[0]) / dot(level, solved[1])) - solved[0]

    def _follow(self, followed: Ints) -> None:
        if not len(followed) == len(self._followed) == len(self._edges):
            place = np.full(len(self._edges), -1)
            place[self._followed] = np.arange(len(self._followed))
            places = place[followed]
            newcomers = np.flatnonzero(places < 0)
            for _ in range(len(self._pairs)):
                pair, lengths = self._pairs.popleft()
                self._pairs.append((pair := pair.take(places, axis=1), lengths))
                pair[:, newcomers] = 0
            self._followed, self._ends = followed, self._edges[followed]
            self._B = _end_marks(self._ends, self._n)
        curved = [each for each in self._pairs if dot(*each[0]) > _LEAST_COSINE]
        self._pairs = deque(curved, maxlen=_PAIRS)

    def _on_followed(self, values: Floats) -> Floats:
        return values if len(self._followed) == len(values) else values[self._followed]

    def _spread(self, values: Floats) -> Floats:
        """From the live edges to the followed ones."""
        if isinstance(self._live, slice):
            return values
        spread = np.zeros(len(self._followed))
        spread[self._live] = values
        return spread

    def _start_times(self, s: Floats) -> Floats:
        return self._own * s + self._B @ (self._shared.times(self._B.T @ s))

    def _scale(self) -> float:
        """The multiple of the start that changes the slopes as much as the last step did."""
        if not self._pairs:
            return len(self._followed) ** 0.25
        (s, y), lengths = self._pairs[-1]
        own, seen, predicted = (v[self._live] for v in (self._own, y, self._start_times(s)))
        sizes = dot(seen, seen / own), dot(predicted, predicted / own)
        return lengths[1] / lengths[0] * math.sqrt(sizes[0] / sizes[1]) if all(sizes) else 1.0

    def _node_factor(self, inverse: Floats) -> tuple[Floats, bool]:
        """Of shared⁻¹ + Bᵀ diag(inverse) B, through which the start is solved."""
        C = self._scratch
        C.fill(0)
        C.ravel()[self._ends.i * np.int64(self._n) + self._ends.j] = inverse
        np.fill_diagonal(C, (1 + 1e-10) * (self._B.T @ inverse))
        self._shared.add_inverse_to(C)
        return cho_factor(C.T, lower=True, overwrite_a=True, check_finite=False)

    def _corrected(
        self, sides: list[Floats], inverse: Floats, by_node: tuple[Floats, bool]
    ) -> list[Floats]:
        """Woodbury: for H = start − U M⁻¹Uᵀ with U = (start·S, Y), what to solve with the start."""
        p, ends = len(self._pairs), self._ends
        S, Y = ([pair[side] for pair, _ in self._pairs] for side in (0, 1))
        stretch = np.array([lengths[1] / lengths[0] for _, lengths in self._pairs])
        by_end = np.array([self._shared.times(self._B.T @ s) for s in S])
        SU, gram = np.zeros((p, 2 * p)), np.zeros((2 * p, 2 * p + len(sides)))
        at_nodes = np.zeros((self._n, 2 * p + len(sides)))
        for part in blocks(len(inverse), _BLOCK):
            rows = np.array([each[part] for each in (*S, *Y, *sides)], dtype=float)
            steps = rows[:p].copy()
            rows[:p] *= self._own[part]
            rows[:p] += by_end.take(ends.i[part], axis=1) + by_end.take(ends.j[part], axis=1)
            rows[p : 2 * p] *= stretch[:, None]
            scaled = np.multiply(rows.T, inverse[part, None], order="C")
            SU += steps @ rows[: 2 * p].T
            gram += rows[: 2 * p] @ scaled
            at_nodes += _end_marks(ends[part], self._n).T @ scaled
        gram -= at_nodes[:, : 2 * p].T @ cho_solve(by_node, at_nodes, check_finite=False)

        corrected = []
        for side, shares in zip(sides, _shares(SU, gram).T, strict=True):
            step, change = _combined(S, shares[:p]), _combined(Y, shares[p:] * stretch)
            corrected.append(side + self._start_times(step) + change)
        return corrected


def _end_marks(edges: Edges, n: int) -> sp.csr_array:
    """B, with a row for each edge."""
    nodes = np.column_stack([edges.i, edges.j]).ravel()
    return sp.csr_array(
        (np.ones(len(nodes)), nodes, 2 * np.arange(len(edges) + 1)), (len(edges), n)
    )


def _combined(vectors: list[NDArray[np.float32]], shares: Floats) -> Floats:
    total = np.empty(len(vectors[0]))
    for part in blocks(len(total), _BLOCK):
        total[part] = shares @ np.array([vector[part] for vector in vectors], dtype=float)
    return total


def _shares(SU: Floats, gram: Floats) -> Floats:
    """(M − UᵀA⁻¹U)⁻¹UᵀA⁻¹b, from SᵀU and the `gram` UᵀA⁻¹(U, b)."""
    SS, SY = np.hsplit(SU, 2)
    below = np.tril(SY, -1)
    M = np.block([[SS, below], [below.T, -np.diag(SY.diagonal())]])
    system, sides = M - gram[:, : len(M)], gram[:, len(M) :]
    unit = 1 / np.sqrt(abs(M.diagonal()))[:, None]
    return unit * np.linalg.lstsq(unit * system * unit.T, unit * sides, rcond=1e-13)[0]
