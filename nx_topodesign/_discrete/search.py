"""The best k edges: connect, take greedy's, and improve on them."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from .._linalg.forms import Form
from .._model.gain import Gain
from .._model.iterate import Iterate
from .._model.problem import Problem
from .._model.start import Infeasible, joining_forest
from .._support import work
from .._support.progress import Progress
from . import exhaustive
from .greedy import greedy
from .local_search import LocalSearch
from .selection import Selection

_STARTS = 12


class Choice(NamedTuple):
    """The edges that a search ended with."""

    problem: Problem
    state: Iterate
    exhaustive: bool  # no other k edges do better
    steps: int


@dataclass(frozen=True)
class Chooser:
    """Chooses edges of one `weight` for coherence alone, or where that is None for J."""

    problem: Problem
    weight: float | None
    seed: int
    progress: Progress

    def greedy(self, k: int) -> Choice:
        """Plain greedy, at the fixed weight or at the unit that R sets."""
        weight = self.weight or float(self.problem.R.diagonal.mean() ** -0.5)
        fixed = replace(self, weight=weight)
        start = fixed._connected(k)
        if len(start.edges):
            start = fixed._improved([start], len(start.edges), starts=0).state
            start = start.rebased(self.problem).pruned()
        count = k - len(start.edges)
        steps = self.progress.track(range(count), "greedy", "edges", count)
        state = greedy(fixed._aim, start, weight, steps)
        return Choice(self.problem, state, False, state.support)

    def best(self, k: int) -> Choice:
        first = self.greedy(k)
        if not k or not self.problem.pairs.exceeds(k):
            return first._replace(exhaustive=True)
        if exhaustive.are_few(self.problem, k):
            state, settled = exhaustive.best_subset(self._aim, self._gain, self._connected(k), k)
            # Rounding can spoil that ranking, and then the swaps will find a better set.
            choice = self._improved([state, first.state], k, starts=0)
            return choice._replace(exhaustive=settled)
        if self.weight:
            return self._improved([first.state], k, _STARTS)
        forest = first.state.base != 0
        bare = replace(first.state, x=np.where(forest, first.state.x, 0))
        return self._improved([first.state, bare], k, _STARTS)

    @property
    def _aim(self) -> Problem:
        if self.weight is None:
            return self.problem
        return replace(self.problem, R=Form.uniform(0, self.problem.network.n))

    @property
    def _gain(self) -> Gain:
        return Gain(self.weight, self.problem.signed)

    def _connected(self, k: int) -> Iterate:
        """The plant, with the fewest edges that connect it."""
        network, forest = self.problem.network, joining_forest(self.problem)
        if k < len(forest):
            raise Infeasible(
                f"The graph has {network.components} components, and k={k} cannot connect them. "
                f"Give k={len(forest)} or more."
            )
        c = self.problem.R.across(forest)
        x = np.full(len(c), self.weight) if self.weight else c**-0.5
        try:
            return Iterate(forest, x, x, network.engine_at(forest, x))
        except np.linalg.LinAlgError:
            raise Infeasible(
                "The graph's negative weights prevent consensus, and k cannot start from that. "
                "Give gamma or budget."
            ) from None

    def _improved(self, states: list[Iterate], k: int, starts: int) -> Choice:
        """The best that swaps reach from these states, and from `starts` random ones."""
        nodes = min(2 * k, self.problem.network.n)
        weighing = work.weighing(nodes, polished=not self.weight)
        cost = states[0].engine.tuning.query_seconds(k) + 3 * weighing
        turns = states[0].engine.tuning.turns if self.weight else np.inf
        allowed, best = min(work.SWAPS / cost, turns * k), None
        with self.progress.bar("swaps", "trials") as tick:
            search = LocalSearch(weighing / cost, np.random.default_rng(self.seed), tick)
            for state in states:
                missing = k - state.support
                if best and missing > allowed:  # too dear to select forward from here
                    continue
                search.trials = allowed + missing
                if current := Selection.of(self._aim, self._gain, state):
                    current = search.swap(search.fill(current, k), k)
                    best = current if best is None or current.beats(best) else best
            assert best is not None  # greedy's state reaches consensus
            search.trials += allowed / 2
            best = search.deepen(best, k)
            search.trials = min(work.RESTARTS / cost, turns * k)
            best = search.restart(best, k, starts)
        return Choice(self.problem, best.state, False, round(search.spent))
