"""The best set of edges within the limits: connect, take greedy's, and improve on them."""

import math
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .._model.engine import Scope
from .._model.iterate import Iterate
from .._model.start import Infeasible, joining_forest
from .._support import work
from .._support.arrays import NO_NODES, Floats, Ints
from .._support.edges import Edges
from .._support.options import Options
from .._support.progress import Tick
from . import exhaustive
from .connect import NotFound, best_star, forest_within, narrowed
from .exhaustive import all_sets, best_of
from .greedy import greedy, greedy_in_pool
from .local.kicks import kicked
from .local.local_search import LocalSearch
from .local.pool import Pool
from .local.selection import Selection, as_iterate
from .local.shortlist import improve_in_rounds
from .task import Task

_KICKS = 2  # rounds in a row that bring nothing, after which the search ends
_KICKS_UNDER_LIMITS = 8  # which leave single swaps less room


class Choice(NamedTuple):
    """The edges that a search ended with."""

    state: Iterate
    exhaustive: bool  # no other set within the limits does better
    steps: int


class Search:
    """For one task. Its random choices follow from the seed of `options`."""

    def __init__(self, task: Task, options: Options) -> None:
        self._task, self._options, self._trials = narrowed(task), options, 0

    @cached_property
    def _rng(self) -> np.random.Generator:
        return np.random.default_rng(self._options.seed)

    def greedy(self) -> Choice:
        """Plain greedy: under a budget the better of two orders. Free edges get R's own unit."""
        states = self._greedy_states(self._start())
        best = min(states, key=self._trace) if len(states) > 1 else states[0]
        return Choice(best, False, best.support)

    def best(self) -> Choice:
        task, pairs = self._task, self._task.problem.pairs
        tiny = not pairs.exceeds(exhaustive.MOST_CANDIDATES)
        sets = all_sets(task, pairs.listed()) if tiny else None
        try:
            start = self._start()
        except NotFound:
            if sets is None:
                raise
            return self._best_of_all(sets, self._at(joining_forest(task.problem)), [])
        if self._star and len(start.edges) == task.limits.k:
            return Choice(start, True, 0)
        states = self._greedy_states(start)
        takes_all = task.limits.are_plain and not pairs.exceeds(int(task.limits.k))
        if task.limits.k == 0 or takes_all:
            return Choice(states[0], True, states[0].support)
        if sets is not None:
            return self._best_of_all(sets, start, states)
        if self._is_single_edge(start):
            return self._best_single_edge(start)
        patience = _KICKS if task.limits.are_plain else _KICKS_UNDER_LIMITS
        best = self._improved(states, patience)
        return Choice(best, False, self._trials)

    def _start(self) -> Iterate:
        """The plant, with the fewest edges that connect it."""
        if self._task.problem.network.components == 1:
            return self._at(Edges.empty())
        return (
            self._at(*self._star) if self._star else self._at(forest_within(self._task, self._rng))
        )

    @cached_property
    def _star(self) -> tuple[Edges, Floats] | None:
        return best_star(self._task) if self._task.problem.network.components > 1 else None

    def _at(self, forest: Edges, x: Floats | None = None) -> Iterate:
        x = self._task.first_weights(forest) if x is None else x
        try:
            return Iterate(forest, x, x, self._task.problem.network.engine_at(forest, x))
        except np.linalg.LinAlgError:
            raise Infeasible(
                "The graph's negative weights prevent consensus, and a search for edges cannot "
                "start from that. Give gamma, or a budget without edge_weight."
            ) from None

    @cached_property
    def _whole(self) -> Task:
        """The task as greedy sees it."""
        task = self._task
        return task if task.weight else task.made_whole(task.problem.R.unit)

    @cached_property
    def all_edges(self) -> Edges | None:
        """Every candidate, if one pool can hold them."""
        pairs, network = self._task.problem.pairs, self._task.problem.network
        size = self._task.limits.most_edges(pairs) + 1
        most = (
            max(work.SCATTERED_POOL if pairs.scattered else work.SMALL_POOL, network.n**2 // 8)
            // size
        )
        if not network.kind.inverts and len(pairs.ends) > exhaustive.MOST_CANDIDATES:
            return None  # each end would cost two solves
        return None if pairs.exceeds(most) else pairs.listed()

    def _trace(self, state: Iterate) -> float:
        return state.accurate_point(self._whole.problem).trace

    def _greedy_states(self, start: Iterate) -> list[Iterate]:
        """By gain from the best forest, and under a budget by gain per cost from the cheapest."""
        task = self._whole
        start = best_forest = replace(start, x=task.first_weights(start.edges))
        if len(start.edges) and not self._star:
            joining = replace(task, limits=replace(task.limits, k=len(start.edges)))
            best_forest = Search(joining, self._options)._improved([start], patience=0)
        runs = [(best_forest, False)]
        if task.limits.budget < math.inf and task.problem.pairs.has_costs:
            runs.append((start, True))
        if len(start.edges) == task.limits.k:
            return [best_forest]
        total = None if task.limits.k == math.inf else int(task.limits.k) - len(start.edges)
        with self._options.progress.bar("greedy", "edges", total) as tick:
            if self.all_edges is None:
                return [greedy(task, state, by_cost, tick) for state, by_cost in runs]
            return [self._greedy_in_pool(state, by_cost, tick) for state, by_cost in runs]

    def _greedy_in_pool(self, state: Iterate, by_cost: bool, tick: Tick) -> Iterate:
        pool = self._pool_of_all(self._whole, state.rebased(self._whole.problem))
        pool, members = greedy_in_pool(pool, by_cost, tick)
        return as_iterate(pool, members, pool.weights[members])

    def _pool_of_all(self, task: Task, state: Iterate) -> Pool:
        edges = self._task.problem.pairs.listed() if self.all_edges is None else self.all_edges
        return Pool.around(task, state, edges)

    def _best_of_all(self, sets: list[Ints], start: Iterate, rivals: list[Iterate]) -> Choice:
        best, sure = best_of(self._pool_of_all(self._task, start), sets)
        if best is None and not rivals:
            raise Infeasible(
                f"The graph {self._task.problem.network.apart}, and it is "
                "proven that no edges within the limits connect them: every set was tried."
            )
        # Rounding can spoil that ranking, and then the swaps will find a better set.
        states = [best.iterate(), *rivals] if best else rivals
        return Choice(self._improved(states, patience=0), sure, self._trials)

    def _is_single_edge(self, start: Iterate) -> bool:
        return self._task.limits.k == 1 and not len(start.edges) and start.engine.certifies

    def _best_single_edge(self, start: Iterate) -> Choice:
        """One exact pricing of all candidates proves it."""
        task, point = self._task, start.point(self._task.problem)
        query = task.query(Edges.empty(), 1, NO_NODES, Scope.ALL, False)
        edge = start.engine.rank(point.update(), query).edges
        pool = Pool.around(task, start, edge.ascending())
        search = LocalSearch(self._options.seed, lambda **_: None, math.inf)
        return Choice(search.fill(Selection.at(pool, start)).iterate(), True, 1)

    def _improved(self, states: list[Iterate], patience: int) -> Iterate:
        """The best that local search reaches from these states."""
        task = self._task
        with self._options.progress.bar("swaps", "trials") as tick:
            allowance = work.swaps(
                task.problem.network.n,
                hard=task.weight is None or task.problem.network.components > 1,
            )
            search = LocalSearch(self._options.seed, tick, allowance)
            if self.all_edges is None:
                best = improve_in_rounds(task, states, search, patience)
            else:
                pool = self._pool_of_all(task, states[0])
                starts = [Selection.at(pool, state) for state in states]
                best = kicked(search, search.best_from(starts, patience > 0), patience).iterate()
        self._trials += search.trials
        return best
