"""The candidates whose ends are farthest apart, among rows of a thin matrix."""

import numpy as np

from .._support.arrays import BLOCK, Floats, Ints, blocks, tile_height
from .._support.edges import Edges, best_at_each_node
from .pairs import Pairs

_LEAF = 256  # nodes of a ball
_DENSE = 30  # entries of a product that cost as much as one pair's own
_ROUNDING = 1e-12  # of the largest squared length, in a squared distance


class Scan:
    """Scores each candidate ξ = eᵢ − eⱼ by weight·(‖Vᵀξ‖² + extraᵢ + extraⱼ) − price·cost.

    The scores are rounded up.
    """

    def __init__(
        self, pairs: Pairs, weight: float, V: Floats, price: float, extra: Floats | None = None
    ) -> None:
        self._pairs, self._weight, self._price = pairs, weight, price
        self._V = V - V.mean(axis=0)
        self._lengths = np.sqrt(np.einsum("ij,ij->i", self._V, self._V))
        self._extra = _ROUNDING * self._lengths.max() ** 2 + np.zeros(len(V))
        self._extra += 0 if extra is None else extra
        self._squares = self._lengths**2 + self._extra

    def top(self, count: int) -> Floats:
        """Return the `count` highest scores, of which those below 0 may be missing."""
        return self._improve(np.empty(0), count, self._pairs.ends)

    def largest_excess(self) -> float:
        """Return the highest score, or 0 if none is positive."""
        return float(self._improve(np.zeros(1), 1, self.suspects())[0])

    def suspects(self) -> Ints:
        """Return the nodes that lie far enough out to end a candidate with a positive score."""
        ends = self._pairs.ends
        lengths, extra = self._lengths[ends], self._extra[ends]
        reach = (lengths + lengths.max(initial=0)) ** 2 + extra + extra.max(initial=0)
        return ends[self._weight * reach * (1 + _ROUNDING) >= self._price * self._pairs.floor[ends]]

    def _improve(self, best: Floats, count: int, nodes: Ints) -> Floats:
        """Merge the scores of all candidates among these nodes into the `best` so far."""
        if not self._pairs.is_explicit_list and len(self._V) > _LEAF:
            return self._by_balls(best, count, nodes) if len(nodes) else best
        for edges in self._pairs.chunks():
            best = _highest(count, best, self.of(edges))
        return best

    def at_each_node(self, nodes: Ints, among: Ints | None = None) -> Edges:
        """Return a high-scoring candidate at each node.

        Candidates that follow a rule are searched only from `nodes` to those `among` which to look,
        which are the same nodes by default.
        """
        if self._pairs.is_explicit_list:
            return best_at_each_node(((e, self.of(e)) for e in self._pairs.chunks()), len(self._V))
        among, found = nodes if among is None else among, []
        others, squares = -2 * self._V[among].T, self._squares[among]
        for block in blocks(len(nodes), min(BLOCK, tile_height(len(among) // 4))):
            distances = self._V[nodes[block]] @ others
            distances += squares
            partners = among[distances.argmax(axis=1)]
            cost = self._pairs.costs_of(Edges(nodes[block], partners, np.ones(len(partners))))
            if (barred := np.isinf(cost)).any():
                costs = self._pairs.costs(nodes[block][barred], among)
                best = np.where(np.isfinite(costs), distances[barred], -np.inf).argmax(axis=1)
                partners[barred], cost[barred] = among[best], costs[np.arange(len(best)), best]
            found.append(Edges(nodes[block], partners, cost)[np.isfinite(cost)])
        return Edges.join(*found).distinct()

    def of(self, edges: Edges) -> Floats:
        return self._scores(edges, self._distances(edges))

    def _distances(self, edges: Edges) -> Floats:
        V, products = self._V, np.empty(len(edges))
        for block in blocks(len(edges), 16 * _LEAF):
            i, j = edges.i[block], edges.j[block]
            low, high = i.min(), i.max() + 1
            if (high - low) * len(V) < _DENSE * len(i):  # few rows, so one product serves them
                products[block] = (V[low:high] @ V.T)[i - low, j]
            else:
                products[block] = np.einsum("ij,ij->i", V.take(i, axis=0), V.take(j, axis=0))
        return self._squares[edges.i] + self._squares[edges.j] - 2 * products

    def _scores(self, edges: Edges, distances: Floats) -> Floats:
        return self._pairs.weights_or(self._weight, edges) * distances - self._price * edges.cost

    def _by_balls(self, best: Floats, count: int, nodes: Ints) -> Floats:
        """Group the nodes in small balls, so that a node can skip each ball that is too near."""
        balls = _split(self._V, nodes)
        balls.sort(key=lambda ball: -self._squares[ball].max())
        nodes = np.concatenate(balls)
        V, squares = self._V[nodes], self._squares[nodes]
        extra, start, cheapest = self._extra[nodes], 0, self._price * self._pairs.floor.min()

        def bar() -> float:
            """Return the squared distance that a pair needs in order to count."""
            return max(best.min() + cheapest, 0) / self._weight if len(best) == count else 0.0

        for ball in balls:
            own = self._V[ball]
            centre = own.mean(axis=0)
            radius = np.linalg.norm(own - centre, axis=1).max()
            to_centre = squares[start:] - extra[start:] - 2 * (V[start:] @ centre) + centre @ centre
            reach = (np.sqrt(np.maximum(to_centre, 0)) + radius) ** 2
            reach += extra[start:] + self._extra[ball].max()
            far = start + np.flatnonzero(reach * (1 + _ROUNDING) >= bar())
            for rows in (far[part] for part in blocks(len(far), 4 * _LEAF)):
                distances = V[rows] @ (-2 * own.T)
                distances += self._squares[ball]
                over = np.flatnonzero(distances.max(axis=1) + squares[rows] > bar())
                rows, distances = rows[over], distances[over] + squares[rows[over], None]
                a, b = np.nonzero(
                    (distances > bar()) & (rows[:, None] > start + np.arange(len(ball)))
                )
                if len(a):
                    i, j = nodes[rows[a]], ball[b]
                    cost = self._pairs.costs_of(Edges(i, j, np.ones(len(i))))
                    offered = np.isfinite(cost)
                    scores = self._scores(Edges(i, j, cost)[offered], distances[a, b][offered])
                    best = _highest(count, best, scores)
            start += len(ball)
        return best


def _split(V: Floats, nodes: Ints) -> list[Ints]:
    """Halve the nodes along their widest column, until each part is small."""
    if len(nodes) <= _LEAF:
        return [nodes]
    widest = V[nodes[:: 1 + len(nodes) // _LEAF]].var(axis=0).argmax()
    halves = np.array_split(nodes[np.argsort(V[nodes, widest])], 2)
    return [ball for half in halves for ball in _split(V, half)]


def _highest(count: int, *parts: Floats) -> Floats:
    scores = np.concatenate(parts)
    return np.partition(scores, -count)[-count:] if len(scores) > count else scores
