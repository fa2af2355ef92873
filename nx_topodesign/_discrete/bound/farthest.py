"""The candidates whose ends are farthest apart, among rows of a thin matrix."""

from typing import NamedTuple

import numpy as np

from ..._model.pairs import Pairs
from ..._support.arrays import Floats, Ints, blocks
from ..._support.edges import Edges

_LEAF = 256  # nodes of a ball
_ROUNDING = 1e-12  # of the largest squared length, in a squared distance


class Scored(NamedTuple):
    edges: Edges
    scores: Floats

    @classmethod
    def top(cls, count: int, *parts: "Scored") -> "Scored":
        edges = Edges.join(*(part.edges for part in parts))
        scores = np.concatenate([[], *(part.scores for part in parts)])
        kept = np.argpartition(-scores, count)[:count] if len(scores) > count else slice(None)
        return cls(edges[kept], scores[kept])


class Scan:
    """Scores each candidate by weight·‖Vᵀξ‖² − price·cost, rounded up."""

    def __init__(self, pairs: Pairs, weight: float, V: Floats, price: float) -> None:
        self._pairs, self._weight, self._price = pairs, weight, price
        self._V = V - V.mean(axis=0)
        self._squares = np.einsum("ij,ij->i", self._V, self._V)
        self._squares += _ROUNDING * self._squares.max()

    def top(self, count: int, nodes: Ints | None = None) -> Scored:
        """The `count` highest. A set that is too large to list is searched among these `nodes`."""
        if self._pairs.scattered or len(self._V) <= _LEAF:
            best = Scored.top(count)
            for edges in self._pairs.chunks():
                best = Scored.top(count, best, self._scored(edges, self._distances(edges)))
            return best
        return self._by_balls(count, self._pairs.ends if nodes is None else nodes)

    def _distances(self, edges: Edges) -> Floats:
        V, products = self._V, np.empty(len(edges))
        for block in blocks(len(edges), 16 * _LEAF):
            products[block] = np.einsum("ij,ij->i", V[edges.i[block]], V[edges.j[block]])
        return self._squares[edges.i] + self._squares[edges.j] - 2 * products

    def _scored(self, edges: Edges, distances: Floats) -> Scored:
        own = self._pairs.weights_of(edges)
        weights = self._weight if own is None else own
        return Scored(edges, weights * distances - self._price * edges.cost)

    def _by_balls(self, count: int, nodes: Ints) -> Scored:
        """Nodes are grouped in small balls, and a node skips each ball that is too near."""
        balls = sorted(_split(self._V, nodes), key=lambda ball: -self._squares[ball].max())
        nodes = np.concatenate(balls)
        V, squares = self._V[nodes], self._squares[nodes]
        best, start, cheapest = Scored.top(count), 0, self._price * self._pairs.floor.min()
        for ball in balls:
            bar = (
                (best.scores.min() + cheapest) / self._weight if len(best.scores) == count else 0.0
            )
            own, centre = self._V[ball], self._V[ball].mean(axis=0)
            radius = np.sqrt(((own - centre) ** 2).sum(axis=1).max())
            to_centre = np.sqrt(
                np.maximum(squares[start:] - 2 * V[start:] @ centre + centre @ centre, 0)
            )
            far = start + np.flatnonzero((to_centre + radius) ** 2 * (1 + _ROUNDING) >= bar)
            for part in blocks(len(far), 4 * _LEAF):
                rows = far[part]
                distances = V[rows] @ (-2 * own.T)
                distances += self._squares[ball]
                over = distances.max(axis=1) + squares[rows] > bar
                if over.any():
                    rows, distances = rows[over], distances[over] + squares[rows[over], None]
                    once = rows[:, None] > start + np.arange(len(ball))
                    best = self._with(
                        best, count, nodes[rows], ball, np.where(once, distances, 0), bar
                    )
                    if len(best.scores) == count:
                        bar = (best.scores.min() + cheapest) / self._weight
            start += len(ball)
        return best

    def _with(
        self, best: Scored, count: int, rows: Ints, columns: Ints, distances: Floats, bar: float
    ) -> Scored:
        a, b = np.nonzero(distances > max(bar, 0))
        edges = Edges(rows[a], columns[b], np.ones(len(a)))
        cost = self._pairs.costs_of(edges)
        offered = np.isfinite(cost)
        edges = Edges(edges.i, edges.j, cost)[offered]
        return Scored.top(count, best, self._scored(edges, distances[a, b][offered]))


def _split(V: Floats, nodes: Ints) -> list[Ints]:
    """Halve the nodes along their widest column, until each part is small."""
    if len(nodes) <= _LEAF:
        return [nodes]
    widest = V[nodes[:: 1 + len(nodes) // _LEAF]].var(axis=0).argmax()
    halves = np.array_split(nodes[np.argsort(V[nodes, widest])], 2)
    return [ball for half in halves for ball in _split(V, half)]
