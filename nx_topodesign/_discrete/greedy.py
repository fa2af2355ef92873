"""Greedy selection of whole edges: by the engine's search at each step, or in a pool of them all.

From Summers, Shames, Lygeros and Dörfler, "Topology design for optimal network coherence".
"""

import numpy as np

from .._model.engine import Scope
from .._model.gain import TIE, per_cost
from .._model.iterate import Iterate
from .._model.objective.low_rank import has_drifted
from .._support.arrays import EPS, NO_NODES, Floats, Ints
from .._support.edges import Edges
from .._support.progress import Tick
from .local.pool import Pool
from .local.selection import NEAR_BRIDGE
from .task import Task

_RANK = 64  # edges after which a new base costs less than carrying them in the update


def greedy(task: Task, start: Iterate, by_cost: bool, tick: Tick) -> Iterate:
    """Add the edge that lowers tr(QP) most, or most for its cost, until no other fits."""
    problem = task.problem
    whole = recent = start
    while whole.support < task.limits.k:
        point = recent.near_point(problem) if len(recent.edges) < _RANK else None
        if point is None:
            # Without control effort, a base may forget which of its edges were added.
            recent = Iterate(Edges.empty(), np.empty(0), np.empty(0), whole.rebased(problem).engine)
            point = recent.point(problem)
        query = task.query(whole.edges[whole.x != 0], 1, NO_NODES, Scope.ALL, by_cost)
        best = recent.engine.rank(point.update(), query).edges
        if not len(best):
            break
        weight = task.first_weights(best)
        whole, recent = whole.raised(best, weight), recent.raised(best, weight)
        tick()
    return whole


def greedy_in_pool(pool: Pool, by_cost: bool, tick: Tick) -> tuple[Pool, Ints]:
    """The same from the pool's base, in a pool of additions or one of removals.

    Returns the pool, which may have a new base, and the places of the edges in it.
    """
    limits, members = pool.task.limits, pool.in_base.tolist()
    prices, barred = _RunningPrices(pool), pool.base != 0
    while len(members) < limits.k:
        scores = per_cost(prices.gains(), pool.edges.cost) if by_cost else prices.gains()
        if not limits.are_plain:
            barred |= ~limits.fit_beside(pool.edges[np.array(members, np.intp)], pool.edges)
        scores[barred] = -np.inf
        if (top := scores.max(initial=-np.inf)) == -np.inf:
            break
        best = int(np.argmax(scores >= top - TIE * abs(top)))  # the first among equals
        barred[best] = True
        held = np.array([*members, best])
        if pool.removes and not pool.network.joined_with(pool.edges[held], pool.weights[held]):
            continue
        members.append(best)
        tick()
        if not prices.add(best, last=len(members) >= limits.k):
            pool = pool.rebased(held, pool.weights[held])
            prices = _RunningPrices(pool)
    return pool, np.array(members, np.intp)


class _RunningPrices:
    """d and r of a pool's edges, kept up to date as edges are added.

    An edge with u = Pξ, v = PQPξ and α = w/(1 + w·r) takes α·uuᵀ from P, and α·(uzᵀ + zuᵀ) from
    PQP, where z = v − α·d·u/2.
    """

    def __init__(self, pool: Pool) -> None:
        self._pool, self._d, self._r, self._trace = pool, pool.d.copy(), pool.r.copy(), pool.trace
        self._count = 0
        self._rows = np.empty((3, 8, len(pool.forms[0])))  # u, α·u and z of each edge so far

    def gains(self) -> Floats:
        w = self._pool.weights
        return w * np.maximum(self._d, 0) / np.maximum(1 + w * self._r, EPS)

    def add(self, edge: int, last: bool) -> bool:
        """False if that would lose too many digits, so that a new base is due."""
        pool, w, d = self._pool, self._pool.weights[edge], self._d[edge]
        slack = 1 + w * self._r[edge]
        if slack < 1 / NEAR_BRIDGE:
            return False
        alpha = w / slack
        self._trace -= alpha * d
        if has_drifted(self._trace, pool.trace):
            return False
        if not last:
            (i, j), (A, B) = pool.ends_of(edge), pool.forms
            U, scaled, Z = self._rows[:, : self._count]
            g, h = scaled[:, i] - scaled[:, j], Z[:, i] - Z[:, j]
            u = A[i] - A[j] - g @ U
            z = B[i] - B[j] - g @ Z - h @ scaled - alpha * d / 2 * u
            self._keep(u, alpha * u, z)
            across = pool.differences(u)
            self._d -= 2 * alpha * across * pool.differences(z)
            self._r -= alpha * across * across
        return True

    def _keep(self, *rows: Floats) -> None:
        if self._count == self._rows.shape[1]:
            self._rows = np.concatenate([self._rows, self._rows], axis=1)  # twice the room
        self._rows[:, self._count] = rows
        self._count += 1
