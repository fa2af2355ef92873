"""Where a search starts: greedy's choices, up from several forests and down from all links."""

from functools import cached_property

import numpy as np

from .._model.start import Infeasible
from .._support import work
from .._support.options import Options
from . import forests
from .connect import best_star, forest_within, narrowed
from .draft import Draft
from .links import Links
from .rounds.greedy import greedy_in_rounds
from .rounds.scouting import scouted
from .rounds.swaps import best_first, improved
from .task import Task

_TREES, _TREES_OF_LARGE = 15, 2  # shallow ones that are tried
_LOPSIDED = 4  # times as many steps from one end as from the other, at which that end is left out
_SPARSE = 3  # links for each component, up to which it pays to start from a tree
_OUTGROWN = 1.5  # times a forest's links, from which its finer points no longer matter


class Starts:
    """For one task. Greedy builds links whole, so it takes free ones at R's own unit."""

    def __init__(self, task: Task, options: Options) -> None:
        self._given, self._options, self._joins = task, options, task.network.components - 1
        self._task = task
        if task.aim.reweighs:
            self._task = Task.whole(task.network, task.pairs, task.problem.R.unit, task.limits)

    @cached_property
    def _rng(self) -> np.random.Generator:
        return np.random.default_rng(self._options.seed)

    @cached_property
    def star(self) -> Links | None:
        """The best way to connect the network with the fewest links, where that is known."""
        return best_star(self._given) if self._joins else None

    @cached_property
    def first(self) -> Draft:
        """The graph as it stands, with the fewest and cheapest links that connect it."""
        task = self._given
        if task.total is not None or not self._joins:
            return consensus_at(task, task.existing)
        return consensus_at(
            task, forest_within(task, self._rng) if self.star is None else self.star
        )

    def scouted(self) -> Draft | None:
        """A design that needs no further search, where the engine is slow to rank or cannot."""
        return scouted(self._cheapest, self._options) if self._task.total is None else None

    def plain(self) -> list[Draft]:
        """Greedy by gain from the best forest, and under a budget by gain per cost too."""
        return self._by_gain(exactly=True) + self._by_gain_per_cost(exactly=True)

    def all(self) -> list[Draft]:
        """Those of `plain` are among them, wherever greedy is quick."""
        task, is_pruning = self._task, self._task.total is not None
        up = task.likely_links
        is_long = up > max(_SPARSE * self._joins, work.SHORT_GREEDY)
        starts = []
        if not is_pruning or task.exceeds(2 * up if is_long else up + up / _LOPSIDED):
            starts += self._from_below()
        is_listed = task.pairs.scattered and not task.network.has_negative_weights
        if is_listed and not task.exceeds(max(up + up * _LOPSIDED, work.SHORT_GREEDY)):
            everything = self.first if is_pruning else consensus_at(task, task.all_links)
            starts += self.completed(everything, task.room.charges_costs)
        return starts

    def completed(self, draft: Draft, by_cost: bool = False, exactly: bool = False) -> list[Draft]:
        """Greedy from there, unless that never comes to keep the limits."""
        singly = draft.task.asks_the_engine or (
            exactly and draft.engine.certifies and draft.task.aim.is_ranked
        )
        with self._options.progress.bar("greedy", "edges", draft.task.changes) as tick:
            found = greedy_in_rounds(draft, by_cost, singly, self._rng, tick)
        return [] if found is None else [found]

    def _from_below(self) -> list[Draft]:
        task = self._task
        if task.most == self._joins:
            return self._trees
        starts = self._by_gain_per_cost(exactly=False)
        if task.fits_one_pool or task.has_few_changes or not starts:
            starts += self._by_gain(exactly=False)
        if self._joins > 1 and not (task.aim.is_submodular and task.pairs.scattered):
            others = self._trees if task.fits_one_pool and not self._is_outgrown else []
            thin = forests.thin_forest(task, self._rng) + forests.broom(task, self._rng)
            others = others + [consensus_at(task, links) for links in thin if task.allows(links)]
            for tree in others:
                starts += self.completed(tree, self._has_costs)
        return starts

    def _by_gain(self, exactly: bool) -> list[Draft]:
        return self.completed(self._best_tree(), False, exactly)

    def _by_gain_per_cost(self, exactly: bool) -> list[Draft]:
        return self.completed(self._cheapest, True, exactly) if self._has_costs else []

    @property
    def _has_costs(self) -> bool:
        return self._task.room.charges_costs and self._task.pairs.has_costs

    @property
    def _is_outgrown(self) -> bool:
        return not self._task.has_few_changes and self._task.most > _OUTGROWN * self._joins

    @cached_property
    def _cheapest(self) -> Draft:
        if self._task is self._given or not self._joins:
            return self.first.for_task(self._task)
        return consensus_at(self._task, self._task.links(self.first.built))

    @cached_property
    def _trees(self) -> list[Draft]:
        """Forests that connect the network, best first."""
        task, is_pruning = self._task, self._task.total is not None
        if not self._joins:
            return [consensus_at(task, Links.none()) if is_pruning else self._cheapest]
        count = _TREES if task.network.n <= work.POOL_NODES else _TREES_OF_LARGE
        if task.aim.is_submodular:
            others = forests.thin_forest(task, self._rng) + forests.shallow_forests(task, 1)
        else:
            others = forests.shallow_forests(task, count)
        trees = [] if is_pruning else [self._cheapest]
        return best_first(
            [*trees, *(consensus_at(task, links) for links in filter(task.allows, others))]
        )

    def _best_tree(self) -> Draft:
        is_plain = self.star is not None or self._task.aim.is_submodular
        if not self._joins or is_plain or self._is_outgrown:
            return self._trees[0]
        joining = narrowed(self._task.limited_to(self._joins))
        trees = [tree.for_task(joining) for tree in self._trees]
        return improved(trees, self._options, patience=0)[0].for_task(self._task)


def consensus_at(task: Task, built: Links) -> Draft:
    """With links that connect the network."""
    try:
        return Draft.of(task, built)
    except np.linalg.LinAlgError:
        raise Infeasible(
            "The graph's negative weights prevent consensus, and a search for edges cannot "
            "start from that. Give gamma, or a budget without edge_weight."
        ) from None
