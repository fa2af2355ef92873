"""This module estimates J's Hessian by L-BFGS, in the compact form of Byrd, Nocedal and Schnabel.

Unlike the two-loop recursion, the compact form can be solved with a known diagonal added, and can
start from any matrix that is easy to solve with. The Hessian's entry for two edges that share a
node is about a quarter of their curvature. With hundreds of edges at each node, that is the
stiffest part of the Hessian. So the *starting matrix* is a multiple of

    diag(own) + B·shared·Bᵀ

where `own` is proportional to the Hessian's diagonal, B is the unsigned incidence matrix with a row
for each edge, and `shared` couples the edges through their nodes. A component whose nodes move
together couples its edges as a single node does.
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

_PAIRS = 8  # the number of steps that are remembered, each with its change in the slopes
# If more than this fraction of the edges are live, selecting them costs more than it saves.
_MOST = 0.6
_BLOCK = 8192  # the number of edges whose rows fit in the cache together
# Single precision cannot tell a smaller cosine between a step and its change in slopes from 0.
_LEAST_COSINE = 1e-6
# `own` is this multiple of an edge's curvature. The excess over 1 stands for the curvature that it
# shares with nearly identical edges.
_OWN = 1.5
_SHARED = 0.25  # the edges at a node share at most this fraction of their mean curvature


class _Overlap(NamedTuple):
    """This is the matrix `shared`: a diagonal, plus a constant block on each component."""

    diagonal: Floats
    component: Ints
    block: Floats

    @classmethod
    def of(cls, at_nodes: Floats, component: Ints, cohesion: Floats) -> "_Overlap":
        """Split the curvature at the nodes into a diagonal and a block for each component.

        A component's `cohesion`, from 0 to 1, says how nearly its nodes move together.
        """
        common = np.minimum(cohesion**2, 0.99)
        block = common * np.bincount(component, at_nodes) / np.bincount(component)
        return cls((1 - common)[component] * at_nodes, component, block)

    def scaled(self, factor: float) -> "_Overlap":
        return _Overlap(factor * self.diagonal, self.component, factor * self.block)

    def times(self, v: Floats) -> Floats:
        """Return the product of this matrix with v, which has an entry for each node."""
        return self.diagonal * v + (self.block * np.bincount(self.component, v))[self.component]

    def add_inverse_to(self, C: Floats) -> None:
        """Add this matrix's inverse to C, by the Sherman-Morrison formula on each block."""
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
    """This is the term B·shared·Bᵀ of the starting matrix, on the edges that the memory follows.

    `component` labels each node with its component in the graph before edges are added.
    """

    def __init__(self, component: Ints) -> None:
        self._component, self._n = component, len(component)
        # This array is reused, because allocating its pages would cost more than filling them.
        self._scratch = np.empty((self._n, self._n))

    def follow(self, ends: Edges) -> None:
        """Make B the incidence matrix of these edges."""
        self._ends, self._B = ends, _build_incidence(ends, self._n)

    def fit(self, point: Point, curvature: Floats) -> None:
        """Estimate the curvature that edges share through their common nodes, at this point.

        `curvature` is the Hessian's diagonal on the edges that have a weight or violate their
        price, and is 0 on the others.
        """
        total, count = self._B.T @ curvature, self._B.T @ (curvature > 0)
        mean = np.where(count, total / np.maximum(count, 1), total.sum() / count.sum())
        at_nodes = np.clip(point.node_curvature(), 1e-9 * mean, _SHARED * mean)
        self._shared = _Overlap.of(at_nodes, self._component, point.cohesion())

    def scale(self, factor: float) -> None:
        self._shared = self._shared.scaled(factor)

    def times(self, s: Floats) -> Floats:
        """Return B·shared·Bᵀs, where s has an entry for each followed edge."""
        return self._B @ self._shared.times(self._B.T @ s)

    def factor(self, inverse: Floats) -> None:
        """Factor shared⁻¹ + Bᵀ diag(inverse) B, the inner matrix of Woodbury's identity."""
        C = self._scratch
        C.fill(0)
        C.ravel()[self._ends.i * np.int64(self._n) + self._ends.j] = inverse
        np.fill_diagonal(C, (1 + 1e-10) * (self._B.T @ inverse))
        self._shared.add_inverse_to(C)
        self._factor = cho_factor(C.T, lower=True, overwrite_a=True, check_finite=False)

    def correction(self, scaled_side: Floats) -> Floats:
        """Return what Woodbury's identity subtracts from a right-hand side b, given b·inverse."""
        return self._B @ cho_solve(self._factor, self._B.T @ scaled_side, check_finite=False)

    def start_blocks(self, steps: list[NDArray[np.float32]], columns: int) -> None:
        """Prepare for a pass over the edges in blocks, with `times_block` and `add_block`."""
        self._by_end = np.array([self._shared.times(self._B.T @ s) for s in steps])
        self._at_nodes = np.zeros((self._n, columns))

    def times_block(self, part: slice) -> Floats:
        """Return this term's products with the stored steps, on one block of edges."""
        ends = self._ends[part]
        return self._by_end.take(ends.i, axis=1) + self._by_end.take(ends.j, axis=1)

    def add_block(self, part: slice, scaled: Floats) -> None:
        """Add one block of rows of the `scaled` columns to their sums at the nodes."""
        self._at_nodes += _build_incidence(self._ends[part], self._n).T @ scaled

    def gram_correction(self, rows: int) -> Floats:
        """Return what this term subtracts from the first `rows` of the columns' Gram matrix."""
        solved = cho_solve(self._factor, self._at_nodes, check_finite=False)
        return self._at_nodes[:, :rows].T @ solved


class SecantMemory:
    """The memory holds the last steps in a space, and the estimate of the Hessian that they give.

    A *pair* is a step and the change in the slopes over it. The memory *follows* the live edges,
    which have a weight or violate their price, or all edges if most are live. With millions of
    edges, the time goes into moving data. So the pairs are normalized, kept in single precision,
    and read a block at a time.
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
        """Fit the starting matrix to a point, and return its diagonal part on the live edges."""
        m, live = len(self._edges), point.live
        self._follow(np.arange(m) if len(live) > _MOST * m else live)
        self._live: Ints | slice = live if len(self._followed) > len(live) else slice(None)
        self._own = self._spread(curvature.copy())
        if self._nodes:
            self._nodes.fit(point, self._own)
        self._own *= _OWN
        self._own *= (scale := self._estimate_scale())
        if self._nodes:
            self._nodes.scale(scale)
        return self._own[self._live]

    def step(self, g: Floats, added: Floats, level: Floats | None) -> Floats:
        """Return the step −(H + diag(added))⁻¹g, where H is the estimate of the Hessian.

        If `level` is given, return the best step that is orthogonal to that vector.
        """
        sides = [self._spread(side) for side in (g, level) if side is not None]
        inverse = self._spread(1 / (self._own[self._live] + added))
        if self._nodes:
            self._nodes.factor(inverse)
        if self._pairs:
            # Otherwise numpy's threads would still be spinning during scipy's next call.
            with one_thread_if_small(0):
                sides = self._correct(sides, inverse)
        if self._nodes:
            sides = [side - self._nodes.correction(side * inverse) for side in sides]
        solved = [(side * inverse)[self._live] for side in sides]
        if level is None:
            return -solved[0]
        return solved[1] * (dot(level, solved[0]) / dot(level, solved[1])) - solved[0]

    def _follow(self, followed: Ints) -> None:
        """Restrict the stored pairs to these edges, and drop the pairs that show no curvature."""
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
        """Restrict values on all the space's edges to the edges that the memory follows."""
        return values if len(self._followed) == len(values) else values[self._followed]

    def _spread(self, values: Floats) -> Floats:
        """Extend values on the live edges to all the followed ones, with zeros."""
        if isinstance(self._live, slice):
            return values
        spread = np.zeros(len(self._followed))
        spread[self._live] = values
        return spread

    def _start_times(self, s: Floats) -> Floats:
        """Return the product of the starting matrix with s."""
        return self._own * s + (self._nodes.times(s) if self._nodes else 0)

    def _estimate_scale(self) -> float:
        """Return the factor that fits the starting matrix to the last change in the slopes."""
        if not self._pairs:
            return len(self._followed) ** 0.25
        (s, y), lengths = self._pairs[-1]
        own, seen, predicted = (v[self._live] for v in (self._own, y, self._start_times(s)))
        sizes = dot(seen, seen / own), dot(predicted, predicted / own)
        return lengths[1] / lengths[0] * math.sqrt(sizes[0] / sizes[1]) if all(sizes) else 1.0

    def _correct(self, sides: list[Floats], inverse: Floats) -> list[Floats]:
        """Correct the right-hand sides, so that solving with the starting matrix solves with H.

        This is Woodbury's identity for H = start − U M⁻¹Uᵀ with U = (start·S, Y), where S holds the
        steps and Y holds the changes in the slopes.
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
        for side, coefficients in zip(sides, _solve_for_coefficients(SU, gram).T, strict=True):
            step, change = _combine(S, coefficients[:p]), _combine(Y, coefficients[p:] * stretch)
            corrected.append(side + self._start_times(step) + change)
        return corrected


def _build_incidence(edges: Edges, n: int) -> sp.csr_array:
    """Return the unsigned incidence matrix B, which has a row for each edge."""
    nodes = np.column_stack([edges.i, edges.j]).ravel()
    return sp.csr_array(
        (np.ones(len(nodes)), nodes, 2 * np.arange(len(edges) + 1)), (len(edges), n)
    )


def _combine(vectors: list[NDArray[np.float32]], coefficients: Floats) -> Floats:
    """Return a linear combination of single-precision vectors, in double precision."""
    total = np.empty(len(vectors[0]))
    for part in blocks(len(total), _BLOCK):
        total[part] = coefficients @ np.array([vector[part] for vector in vectors], dtype=float)
    return total


def _solve_for_coefficients(SU: Floats, gram: Floats) -> Floats:
    """Return the coefficients (M − UᵀA⁻¹U)⁻¹UᵀA⁻¹b of Woodbury's identity, for each side b.

    A is the starting matrix with the known diagonal added, and M is the middle matrix of the
    compact form. `SU` is SᵀU, and `gram` is UᵀA⁻¹(U, b).
    """
    SS, SY = np.hsplit(SU, 2)
    below = np.tril(SY, -1)
    M = np.block([[SS, below], [below.T, -np.diag(SY.diagonal())]])
    system, sides = M - gram[:, : len(M)], gram[:, len(M) :]
    unit = 1 / np.sqrt(abs(M.diagonal()))[:, None]
    return unit * np.linalg.lstsq(unit * system * unit.T, unit * sides, rcond=1e-13)[0]
