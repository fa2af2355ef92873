"""This module holds what the parts of one search share: random numbers, work done, and memory.

The search optimizes within one *pool* after another, each a short list of links. A *selection* says
which links of a pool are built. The package's docstring defines the other terms.
"""

import math
from functools import cached_property

import numpy as np

from .._linalg.rows import Rows
from .._model.engine import Engine
from .._support import work
from .._support.arrays import NO_NODES, Floats, Ints
from .._support.progress import Tick
from .incumbent import Incumbent
from .links import Links
from .pool.selection import Selection, find_promising, select_and_polish


class SearchState:
    """The state of a search counts its work and its trials, and remembers what has been tried.

    Work is counted in the seconds that `work` predicts, so a search is reproducible. A trial is the
    evaluation of one changed selection.
    """

    def __init__(self, seed: int) -> None:
        self._seed = seed
        self.tick: Tick = lambda **_: None
        self.spent, self.trials = 0.0, 0
        # These are the values of `spent` at which the round began, and at which the move must end.
        self.round_began, self.deadline = 0.0, math.inf
        # These are the most promising links of the last pool.
        self.shortlist = Links.none()
        # This caches an engine, the listed candidates, and ξᵀKξ and ξᵀKQKξ for each of them, where
        # K is the inverse that the engine holds.
        self.listed: tuple[Engine, Links, Rows] | None = None
        self._engine: Engine | None = None
        self._explored, self._visited = NO_NODES, set[int]()
        # This caches the result of `find_promising` for the last selection.
        self._promising: tuple[Selection | None, Ints] = None, NO_NODES
        # For each move, this holds the objective, the pool and the selection on which it ended.
        self._settled: dict[object, tuple[object, Links, bytes]] = {}

    @cached_property
    def rng(self) -> np.random.Generator:
        return np.random.default_rng(self._seed)

    @property
    def may_go_on(self) -> bool:
        """Tell whether the current move has any work left before its deadline."""
        return self.spent < self.deadline

    def explored(self, engine: Engine) -> Ints:
        """Return the nodes that have been in a pool of this engine, and so cost no more solves."""
        return self._explored if engine is self._engine else NO_NODES

    def select(self, incumbent: Incumbent, links: Links) -> Selection:
        """Return the incumbent as a selection in a pool that also holds `links`.

        Any free weights are optimized. Work is charged for a change of engine, for each node that
        has not been solved for yet, and for the size of the pool.
        """
        selection = select_and_polish(incumbent, links)
        pool, known = selection.pool, self.explored(selection.pool.engine)
        if pool.engine is not self._engine and self._engine is not None:
            self.spent += pool.engine.tuning.base_seconds
        is_whole = len(pool.nodes) == pool.task.network.n
        self._engine, self._explored = pool.engine, pool.nodes
        if not is_whole:  # otherwise the pool has every node, and the union would be a waste
            self._explored = np.union1d(known, pool.nodes)
        self.spent += (len(self._explored) - len(known)) * pool.engine.tuning.node_seconds
        self.spent += work.pool(len(pool))
        return selection

    def keep_shortlist(self, selection: Selection) -> None:
        """Remember the promising links of a proposed pool, for the next one."""
        pool = selection.pool
        self.shortlist = (
            pool.links if pool.is_complete else pool.links[self.find_promising(selection)]
        )

    def find_promising(self, selection: Selection) -> Ints:
        """Return the indices of the links that tabu search works on, and count the work of it."""
        if self._promising[0] is not selection:
            rows = min(len(selection.selected), work.POOL_SWAPS // len(selection.pool) + 1)
            self.spent += work.swaps(rows, len(selection.unselected), 0)
            self._promising = selection, find_promising(selection, self.rng)
        return self._promising[1]

    def attempt(self, current: Selection, x: Floats, must_fit: bool = True) -> Selection | None:
        """Evaluate the weights x, and count that as a trial.

        Return None if they make the coherence infinite, or if they `must_fit` the constraints and
        do not.
        """
        pool = current.pool
        self.spent += pool.constraints_seconds + work.selection(
            len(current.moved) + 1, pool.objective.has_free_weights, len(pool.nodes)
        )
        self.trials += 1
        self.tick(J=current.value)
        new = current.changed(x)
        is_refused = new is None or (must_fit and not new.constraints.are_satisfied)
        return None if is_refused else new

    def fold(self, current: Selection, saving: float) -> Selection:
        """Fold the selection's changes into its pool's base, if that costs less than `saving`."""
        seconds = work.folding(len(current.moved), len(current.pool.nodes), len(current.pool))
        if seconds >= saving or not current.can_fold:
            return current
        self.spent += seconds
        return current.fold()

    def revisit(self, selection: Selection) -> bool:
        """Remember a selection's links, and tell whether they were remembered before."""
        key = hash(selection.incumbent().built.serial.tobytes())
        was_seen = key in self._visited
        self._visited.add(key)
        return was_seen

    def settle(self, move: object, selection: Selection) -> None:
        """Remember that a move has run to its end on this selection, and need not be run again."""
        pool = selection.pool
        self._settled[move] = pool.objective, pool.links, selection.selected.tobytes()

    def is_settled(self, move: object, selection: Selection) -> bool:
        """Tell whether a move has already run to its end on these selected links in this pool."""
        if move not in self._settled:
            return False
        (objective, links, selected), pool = self._settled[move], selection.pool
        is_same_pool = objective is pool.objective and links is pool.links
        return is_same_pool and selected == selection.selected.tobytes()
