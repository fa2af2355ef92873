"""This module finds the candidates whose ends are farthest apart in an embedding of the nodes.

Row i of a matrix V with few columns is the position of node i. For the pair (i, j) with
ξ = eᵢ − eⱼ, the squared distance is ‖Vᵀξ‖². The bounds on the optimum need its largest values over
all candidates.
"""

import numpy as np

from .._support.arrays import BLOCK, Floats, Ints, blocks, tile_height
from .._support.edges import Edges, find_best_at_each_node
from .pairs import Pairs

_BALL_SIZE = 256  # the largest number of nodes in a ball, which is a group of nearby nodes
# This many entries of a matrix product cost as much as one separate inner product.
_ENTRIES_PER_PAIR = 30
# The rounding error of a squared distance, relative to the largest squared length of a row.
_ROUNDING = 1e-12


class Scan:
    """A scan searches the candidates for those with the highest scores.

    The score of the candidate ξ = eᵢ − eⱼ is weight·(‖Vᵀξ‖² + extraᵢ + extraⱼ) − price·cost. Scores
    are rounded up, so that a bound which uses them stays valid.
    """

    def __init__(
        self, pairs: Pairs, weight: float, V: Floats, price: float, extra: Floats | None = None
    ) -> None:
        self._pairs, self._weight, self._price = pairs, weight, price
        # Distances are computed from inner products, which cancel less about the mean. What
        # rounding could still take from a distance is added to it.
        self._V = V - V.mean(axis=0)
        self._lengths = np.sqrt(np.einsum("ij,ij->i", self._V, self._V))
        self._extra = _ROUNDING * self._lengths.max() ** 2 + np.zeros(len(V))
        self._extra += 0 if extra is None else extra
        self._squares = self._lengths**2 + self._extra

    def top(self, count: int) -> Floats:
        """Return the `count` highest scores, of which those below 0 may be missing."""
        return self._merge_scores(np.empty(0), count, self._pairs.ends)

    def largest_excess(self) -> float:
        """Return the highest score, or 0 if none is positive."""
        return float(self._merge_scores(np.zeros(1), 1, self.suspects())[0])

    def suspects(self) -> Ints:
        """Return the nodes far enough from the centre to be an end of a positive-scoring pair."""
        ends = self._pairs.ends
        lengths, extra = self._lengths[ends], self._extra[ends]
        reach = (lengths + lengths.max(initial=0)) ** 2 + extra + extra.max(initial=0)
        return ends[self._weight * reach * (1 + _ROUNDING) >= self._price * self._pairs.floor[ends]]

    def _merge_scores(self, best: Floats, count: int, nodes: Ints) -> Floats:
        """Merge the candidates' scores into the `best` so far, and keep the `count` highest.

        Candidates with an end outside `nodes` may be skipped.
        """
        if not self._pairs.is_explicit_list and len(self._V) > _BALL_SIZE:
            return self._search_balls(best, count, nodes) if len(nodes) else best
        for edges in self._pairs.chunks():
            best = _keep_highest(count, best, self.of(edges))
        return best

    def at_each_node(self, nodes: Ints, among: Ints | None = None) -> Edges:
        """Return a high-scoring candidate at each node.

        If the candidates follow a rule, only pairs from `nodes` to `among` are searched. By
        default, `among` is the same as `nodes`.
        """
        if self._pairs.is_explicit_list:
            return find_best_at_each_node(
                ((e, self.of(e)) for e in self._pairs.chunks()), len(self._V)
            )
        among, found = nodes if among is None else among, []
        others, squares = -2 * self._V[among].T, self._squares[among]
        for block in blocks(len(nodes), min(BLOCK, tile_height(len(among) // 4))):
            distances = self._V[nodes[block]] @ others
            distances += squares
            partners = among[distances.argmax(axis=1)]
            cost = self._pairs.costs_of(Edges(nodes[block], partners, np.ones(len(partners))))
            # Where the farthest node is no candidate, search again among those that are.
            if (barred := np.isinf(cost)).any():
                costs = self._pairs.costs(nodes[block][barred], among)
                best = np.where(np.isfinite(costs), distances[barred], -np.inf).argmax(axis=1)
                partners[barred], cost[barred] = among[best], costs[np.arange(len(best)), best]
            found.append(Edges(nodes[block], partners, cost)[np.isfinite(cost)])
        return Edges.join(*found).distinct()

    def of(self, edges: Edges) -> Floats:
        """Return the score of each of these edges."""
        return self._compute_scores(edges, self._compute_distances(edges))

    def _compute_distances(self, edges: Edges) -> Floats:
        """Return ‖Vᵀξ‖² + extraᵢ + extraⱼ for each of these edges, rounded up."""
        V, products = self._V, np.empty(len(edges))
        for block in blocks(len(edges), 16 * _BALL_SIZE):
            i, j = edges.i[block], edges.j[block]
            low, high = i.min(), i.max() + 1
            # If the edges start in few rows, one matrix product serves them all.
            if (high - low) * len(V) < _ENTRIES_PER_PAIR * len(i):
                products[block] = (V[low:high] @ V.T)[i - low, j]
            else:
                products[block] = np.einsum("ij,ij->i", V.take(i, axis=0), V.take(j, axis=0))
        return self._squares[edges.i] + self._squares[edges.j] - 2 * products

    def _compute_scores(self, edges: Edges, distances: Floats) -> Floats:
        """Return weight·distance − price·cost for each edge, given its squared distance."""
        return self._pairs.weights_or(self._weight, edges) * distances - self._price * edges.cost

    def _search_balls(self, best: Floats, count: int, nodes: Ints) -> Floats:
        """Merge the scores of the candidates among `nodes` into `best`, without listing them.

        The nodes are grouped into small balls. By the triangle inequality, a node can skip every
        ball that is too near it to give one of the `count` highest scores.
        """
        balls = _split_into_balls(self._V, nodes)
        # Outlying balls come first, since they raise the threshold soonest.
        balls.sort(key=lambda ball: -self._squares[ball].max())
        nodes = np.concatenate(balls)
        V, squares = self._V[nodes], self._squares[nodes]
        extra, start, cheapest = self._extra[nodes], 0, self._price * self._pairs.floor.min()

        def threshold() -> float:
            """Return the squared distance that a pair must exceed to be among the best."""
            return max(best.min() + cheapest, 0) / self._weight if len(best) == count else 0.0

        for ball in balls:
            # `reach` bounds each later node's squared distance to any node of this ball.
            own = self._V[ball]
            centre = own.mean(axis=0)
            radius = np.linalg.norm(own - centre, axis=1).max()
            to_centre = squares[start:] - extra[start:] - 2 * (V[start:] @ centre) + centre @ centre
            reach = (np.sqrt(np.maximum(to_centre, 0)) + radius) ** 2
            reach += extra[start:] + self._extra[ball].max()
            far = start + np.flatnonzero(reach * (1 + _ROUNDING) >= threshold())
            for rows in (far[part] for part in blocks(len(far), 4 * _BALL_SIZE)):
                # For the nodes that remain, compute ‖a − b‖² as ‖a‖² + ‖b‖² − 2aᵀb, and take each
                # pair only once.
                distances = V[rows] @ (-2 * own.T)
                distances += self._squares[ball]
                over = np.flatnonzero(distances.max(axis=1) + squares[rows] > threshold())
                rows, distances = rows[over], distances[over] + squares[rows[over], None]
                a, b = np.nonzero(
                    (distances > threshold()) & (rows[:, None] > start + np.arange(len(ball)))
                )
                if len(a):
                    i, j = nodes[rows[a]], ball[b]
                    cost = self._pairs.costs_of(Edges(i, j, np.ones(len(i))))
                    offered = np.isfinite(cost)
                    scores = self._compute_scores(
                        Edges(i, j, cost)[offered], distances[a, b][offered]
                    )
                    best = _keep_highest(count, best, scores)
            start += len(ball)
        return best


def _split_into_balls(V: Floats, nodes: Ints) -> list[Ints]:
    """Split the nodes into small balls, by halving them along the column of V that varies most."""
    if len(nodes) <= _BALL_SIZE:
        return [nodes]
    widest = V[nodes[:: 1 + len(nodes) // _BALL_SIZE]].var(axis=0).argmax()
    halves = np.array_split(nodes[np.argsort(V[nodes, widest])], 2)
    return [ball for half in halves for ball in _split_into_balls(V, half)]


def _keep_highest(count: int, *parts: Floats) -> Floats:
    """Return the `count` highest of all these scores, in no particular order."""
    scores = np.concatenate(parts)
    return np.partition(scores, -count)[-count:] if len(scores) > count else scores
