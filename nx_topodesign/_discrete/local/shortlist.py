"""The pool for a large problem: the engine's proposals for each place in a design."""

import contextlib
import math

import numpy as np

from ..._model.engine import Scope
from ..._model.iterate import Iterate
from ..._model.objective.low_rank import LowRankPoint
from ..._support import work
from ..._support.edges import Edges
from ..task import Task
from .kicks import kicked
from .local_search import LocalSearch
from .pool import Pool
from .selection import Selection, promising

_ADDITIONS = 24  # pairs that are asked for beside the design
_REPLACEMENTS = 6  # and in the place of each member
_WEAK = 1e-3  # what is left of an edge's effect, where the network cannot do without it
_LEAST_PASSES = 30  # over a pool that the allowance must pay for, or no search is begun
_KEPT, _KEPT_FOR_EACH = 1_000, 100  # edges of a pool: in all, or for each member
_NODES = 250  # among which all candidates join the pool
_ENTRIES = 2_000_000  # of the pool times the members, beyond which only the proposals do


class Shortlist:
    """Gathers proposals over the rounds of one search."""

    def __init__(self, task: Task) -> None:
        self._task, self._edges = task, Edges.empty()
        self._asked: dict[int, int] = {}  # the round in which each member was last asked about
        self._round, self._latest = 0, Edges.empty()

    def ask(self, state: Iterate, members: int) -> int:
        """For additions, and to replace the so many members that have waited longest.

        Returns the number of queries.
        """
        task, point, self._round = self._task, state.point(self._task.problem), self._round + 1
        used = np.flatnonzero(state.x)
        held, orders = state.edges[used], sorted({False, task.limits.budget < math.inf})
        missing = int(np.clip(task.limits.k - len(used), 0, _ADDITIONS))
        # Only a full search can show that no other edge helps.
        scope = Scope.ALL if missing and task.limits.budget == math.inf else Scope.QUICK
        queries = []
        for per_cost in orders:
            query = task.query(held, _ADDITIONS, held[-2:].compact()[0], scope, per_cost)
            queries.append((point, query._replace(most_cost=task.limits.budget)))

        keys = held.keys().tolist()
        waiting = sorted(range(len(used)), key=lambda place: self._asked.get(keys[place], 0))
        for place in waiting[:members]:
            self._asked[keys[place]] = self._round
            x = state.x.copy()
            x[used[place]] = 0
            network = task.problem.network
            if network.has_negative_weights or not network.joined_with(state.edges, x):
                # A bridge cannot go, but if it is very weak then whatever best replaces it gains
                # most.
                weight, r = state.x[used[place]], point.resistance()[used[place]]
                typical = network.Q.diagonal.sum() / point.trace
                x[used[place]] = max(weight - 1 / r, 0) + _WEAK * min(1 / r, typical)
            others, near = held[np.arange(len(held)) != place], held[place : place + 1].compact()[0]
            per_cost = orders[(place + self._round) % len(orders)]
            query = task.query(others, _REPLACEMENTS, near, Scope.QUICK, per_cost)
            with contextlib.suppress(np.linalg.LinAlgError):  # the member is too heavy to undo
                queries.append((LowRankPoint(point.space, x), query))

        self._latest = Edges.join(*(state.engine.rank(at.update(), q).edges for at, q in queries))
        self.keep(self._latest)
        return len(queries)

    def keep(self, edges: Edges) -> None:
        self._edges = Edges.join(edges, self._edges)

    def pool(self, state: Iterate, rivals: list[Iterate]) -> Pool:
        """The design's edges, the proposals, and the best candidates among their latest ends."""
        edges = Edges.join(state.edges, self._edges)
        count = min(_NODES, int(math.sqrt(2 * _ENTRIES / (len(state.edges) + 1))))
        nodes = np.sort(edges.ends_in_order()[:count])
        edges = Edges.join(edges, self._task.problem.pairs.among(nodes))
        pool = Pool.around(self._task, state, edges.ascending().distinct())
        if (current := Selection.at(pool, state)).pool is not pool:
            return pool
        needed = Edges.join(self._latest, *(rival.edges for rival in rivals))
        kept = promising(current, max(_KEPT, _KEPT_FOR_EACH * len(current)))
        return pool.only(np.union1d(kept, pool.places(needed)[0]))


def improve_in_rounds(
    task: Task, states: list[Iterate], search: LocalSearch, patience: int
) -> Iterate:
    """Ask the engine and search its proposals in turn, until a round brings nothing."""
    shortlist, size = Shortlist(task), max(state.support for state in states)
    if size == 0 or work.pool_pricing(size, 4 * size) > work.SWAPS / _LEAST_PASSES:
        return min(states, key=lambda state: state.accurate_point(task.problem).J)
    tuning, allowance = states[0].engine.tuning, search.allowed
    query_cost = tuning.query_seconds(size)
    queries = tuning.turns * size if task.weight else math.inf
    for state in states[1:]:
        shortlist.keep(state.edges)
    state, rivals, first = states[0], states[1:], True
    while True:
        if state.near_point(task.problem) is None:
            state = state.rebased(task.problem)
        affordable = min(queries, (allowance - search.spent) / 2 / query_cost)
        asked = shortlist.ask(state, members=int(np.clip(affordable, 0, size)))
        queries -= asked
        search.spent += asked * query_cost
        search.allowed = max(allowance, search.spent + work.LEAST_SWAPS)
        pool = shortlist.pool(state, rivals)
        current = Selection.at(pool, state)
        best = search.best_from([current, *(Selection.at(pool, each) for each in rivals)], first)
        last = queries < size / 2 or search.spent >= allowance
        if last or not best.beats(current):
            search.allowed = max(allowance, search.spent + work.KICKS)
            best = kicked(search, best, patience)
        state, rivals, first = best.iterate(), [], False
        unfilled = task.limits.budget == math.inf and len(best) < task.limits.k
        if not best.beats(current) or (last and not unfilled):
            return state
