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

from ..._model.objective.point import Point, Space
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


class _NodeTerm:
    """The term B·shared·Bᵀ of the starting matrix, for the edges that are followed."""

    def __init__(self, component: Ints) -> None:
        self._component, self._n = component, len(component)
        self._scratch = np.empty((self._n, self._n))  # new pages would cost more than filling them

    def follow(self, ends: Edges) -> None:
        self._ends, self._B = ends, _end_marks(ends, self._n)

    def fit(self, point: Point, curvature: Floats) -> None:
        """Estimate `shared` at this point. The `curvature` is 0 on the edges that are not live."""
        total, count = self._B.T @ curvature, self._B.T @ (curvature > 0)
        mean = np.where(count, total / np.maximum(count, 1), total.sum() / count.sum())
        at_nodes = np.clip(point.node_curvature(), 1e-9 * mean, _SHARED * mean)
        self._shared = _Overlap.of(at_nodes, self._component, point.cohesion())

    def scale(self, factor: float) -> None:
        self._shared = self._shared.scaled(factor)

    def times(self, s: Floats) -> Floats:
        return self._B @ self._shared.times(self._B.T @ s)

    def factor(self, inverse: Floats) -> None:
        """Factor shared⁻¹ + Bᵀ diag(inverse) B, through which Woodbury's identity solves."""
        C = self._scratch
        C.fill(0)
        C.ravel()[self._ends.i * np.int64(self._n) + self._ends.j] = inverse
        np.fill_diagonal(C, (1 + 1e-10) * (self._B.T @ inverse))
        self._shared.add_inverse_to(C)
        self._factor = cho_factor(C.T, lower=True, overwrite_a=True, check_finite=False)

    def correction(self, scaled_side: Floats) -> Floats:
        """Return what this term takes off a right-hand side, given that side times `inverse`."""
        return self._B @ cho_solve(self._factor, self._B.T @ scaled_side, check_finite=False)

    def start_blocks(self, steps: list[NDArray[np.float32]], columns: int) -> None:
        """Prepare for a pass over the edges in blocks, with `times_block` and `add_block`."""
        self._by_end = np.array([self._shared.times(self._B.T @ s) for s in steps])
        self._at_nodes = np.zeros((self._n, columns))

    def times_block(self, part: slice) -> Floats:
        ends = self._ends[part]
        return self._by_end.take(ends.i, axis=1) + self._by_end.take(ends.j, axis=1)

    def add_block(self, part: slice, scaled: Floats) -> None:
        self._at_nodes += _end_marks(self._ends[part], self._n).T @ scaled

    def gram_correction(self, rows: int) -> Floats:
        """Return what this term takes off the Gram matrix of the columns that were added."""
        solved = cho_solve(self._factor, self._at_nodes, check_finite=False)
        return self._at_nodes[:, :rows].T @ solved


class SecantMemory:
    """The last steps in a space, and the estimate of the Hessian that they give.

    It follows the live edges, or all if those are most. With millions of edges its time goes into
    moving memory. So the pairs are scaled and kept in single precision, and read a block at a time.
    """

    def __init__(self, space: Space) -> None:
        self._edges = space.local.ascending()
        self._nodes = _NodeTerm(space.component) if space.shares_curvature else None
        self._followed = np.empty(0, np.intp)
        self._pairs: deque[tuple[NDArray[np.float32], Floats]] = deque(maxlen=_PAIRS)

    def add(self, step: Floats, change: Floats) -> None:
        """Remember a step and the change of the slopes over it, as unit vectors and lengths."""
        pair = np.array([self._on_followed(step), self._on_followed(change)])
        lengths = np.sqrt(np.einsum("pl,pl->p", pair, pair))
        if lengths.all():
            self._pairs.append((np.multiply(pair, 1 / lengths[:, None], dtype=np.float32), lengths))

    def forget(self) -> bool:
        """Drop all pairs, and return whether there were any."""
        had_any = bool(self._pairs)
        self._pairs.clear()
        return had_any

    def move_to(self, point: Point, curvature: Floats) -> Floats:
        """Turn to the point's live edges, and return the diagonal part of the starting matrix."""
        m, live = len(self._edges), point.live
        self._follow(np.arange(m) if len(live) > _MOST * m else live)
        self._live: Ints | slice = live if len(self._followed) > len(live) else slice(None)
        self._own = self._spread(curvature.copy())
        if self._nodes:
            self._nodes.fit(point, self._own)
        self._own *= _OWN
        self._own *= (scale := self._scale())
        if self._nodes:
            self._nodes.scale(scale)
        return self._own[self._live]

    def step(self, g: Floats, added: Floats, level: Floats | None) -> Floats:
        """Return −(H + diag(added))⁻¹g, or the best such step that is orthogonal to `level`."""
        sides = [self._spread(side) for side in (g, level) if side is not None]
        inverse = self._spread(1 / (self._own[self._live] + added))
        if self._nodes:
            self._nodes.factor(inverse)
        if self._pairs:
            with one_thread_if_small(0):  # numpy's threads would spin on into scipy's next call
                sides = self._correct(sides, inverse)
        if self._nodes:
            sides = [side - self._nodes.correction(side * inverse) for side in sides]
        solved = [(side * inverse)[self._live] for side in sides]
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
            self._followed = followed
            if self._nodes:
                self._nodes.follow(self._edges[followed])
        curved = [each for each in self._pairs if dot(*each[0]) > _LEAST_COSINE]
        self._pairs = deque(curved, maxlen=_PAIRS)

    def _on_followed(self, values: Floats) -> Floats:
        return values if len(self._followed) == len(values) else values[self._followed]

    def _spread(self, values: Floats) -> Floats:
        """Extend values on the live edges to all the followed ones, with zeros."""
        if isinstance(self._live, slice):
            return values
        spread = np.zeros(len(self._followed))
        spread[self._live] = values
        return spread

    def _start_times(self, s: Floats) -> Floats:
        return self._own * s + (self._nodes.times(s) if self._nodes else 0)

    def _scale(self) -> float:
        """Return the multiple of the start that changes the slopes as much as the last step did."""
        if not self._pairs:
            return len(self._followed) ** 0.25
        (s, y), lengths = self._pairs[-1]
        own, seen, predicted = (v[self._live] for v in (self._own, y, self._start_times(s)))
        sizes = dot(seen, seen / own), dot(predicted, predicted / own)
        return lengths[1] / lengths[0] * math.sqrt(sizes[0] / sizes[1]) if all(sizes) else 1.0

    def _correct(self, sides: list[Floats], inverse: Floats) -> list[Floats]:
        """Change the right-hand sides so that solving with the start solves with the estimate.

        This is Woodbury's identity for H = start − U M⁻¹Uᵀ, where U = (start·S, Y).
        """
        p, nodes = len(self._pairs), self._nodes
        S, Y = ([pair[side] for pair, _ in self._pairs] for side in (0, 1))
        stretch = np.array([lengths[1] / lengths[0] for _, lengths in self._pairs])
        SU, gram = np.zeros((p, 2 * p)), np.zeros((2 * p, 2 * p + len(sides)))
        if nodes:
            nodes.start_blocks(S, 2 * p + len(sides))
        for part in blocks(len(inverse), _BLOCK):
            rows = np.array([each[part] for each in (*S, *Y, *sides)], dtype=float)
            steps = rows[:p].copy()
            rows[:p] *= self._own[part]
            rows[:p] += nodes.times_block(part) if nodes else 0
            rows[p : 2 * p] *= stretch[:, None]
            scaled = np.multiply(rows.T, inverse[part, None], order="C")
            SU += steps @ rows[: 2 * p].T
            gram += rows[: 2 * p] @ scaled
            if nodes:
                nodes.add_block(part, scaled)
        gram -= nodes.gram_correction(2 * p) if nodes else 0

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
