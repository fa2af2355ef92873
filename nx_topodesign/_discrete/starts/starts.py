"""This module makes the starts of a search, by greedy addition or removal and from forests.

Greedy construction ascends by adding links to a forest, or descends by removing links from the
graph that has them all. See "Starts" in docs/method.md.
"""

import contextlib
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import cached_property
from itertools import islice

import numpy as np

from ..._linalg.laplacian import largest_degree
from ..._model.start import Infeasible
from ..._support import work
from ..incumbent import Incumbent
from ..links import Links
from ..objectives.coherence import Coherence
from ..pool.selection import select
from ..state import SearchState
from ..task import Task
from . import forests
from .connect import NotFound, find_best_star, find_feasible_forest
from .construction import construct
from .cover import complete_cover, find_cheapest_cover, find_strongest_cover

# This many forests are tried as further starts if the result must itself be a forest, and fewer
# otherwise.
_FORESTS = 14
# Ascending or descending is skipped if it takes this many times the steps of the other direction.
_LOPSIDED = 4


class Starts:
    """This class makes the starts for one task.

    Greedy construction needs given weights. So if the weights are to be optimized, `task` is a
    stand-in that minimizes the coherence with links of the weight 1/√R, and `adopt` restores the
    objective. With `exactly`, each greedy step takes the best of all candidates that the engine can
    find.
    """

    def __init__(self, task: Task, state: SearchState, exactly: bool = False) -> None:
        self._asked, self.state, self.task = task, state, task
        self._exactly = exactly and task.objective.gain is not None
        if task.objective.has_free_weights:
            whole = Coherence(task.objective.weight)
            self.task = Task.of(task.network, task.pairs, whole, task.limits, task.topology)
            self.task = self.task.approximating(task.may_approximate)

    @cached_property
    def star(self) -> Links | None:
        """Return the best way to connect the network with the fewest links, or None if unknown."""
        return find_best_star(self._asked) if self._asked.joins else None

    @cached_property
    def least(self) -> Incumbent:
        """Return the graph as it stands, with the fewest and cheapest links that connect it."""
        task = self._asked
        if task.total is not None or not task.joins:
            return start_at(task, task.existing)
        return start_at(task, self.star or find_feasible_forest(task, self.state.rng))

    @cached_property
    def greedy(self) -> list[Incumbent]:
        """Return the results of plain greedy construction, best first. There is at least one."""
        task = self.task
        if task.constraints.requirements:
            found = self._start_from_covers()
        elif task.total is not None and self._is_worth_descending:
            found = self.complete(self.least) or self.complete(self._best_forest)
        else:
            found = self.complete(self._best_forest, [False])
            if task.constraints.charges_costs and task.pairs.has_costs:
                found += self.complete(self._cheapest_forest, [True])
        if not found:
            raise NotFound("The search found no plan within the limits, though one may exist.")
        return sort_best_first(found)

    def adopt(self, start: Incumbent) -> Incumbent:
        """Give a start the objective that was asked for.

        A start with very many links keeps the stand-in. Its links are searched at fixed weights,
        and get their best weights afterwards.
        """
        return start.for_task(self._asked) if len(start.built) <= work.REWEIGHED_LINKS else start

    def all(self) -> Iterator[Incumbent]:
        """Yield every start, beginning with those of plain greedy construction."""
        yield from map(self.adopt, self.greedy)
        yield from self.others()

    def others(self) -> Iterator[Incumbent]:
        """Yield the starts other than plain greedy's. Each is made only when it is asked for."""
        seen = {each.built.serial.tobytes() for each in self.greedy}
        for start in self._make_others():
            if (key := start.built.serial.tobytes()) not in seen:
                seen.add(key)
                yield self.adopt(start)

    def _make_others(self) -> Iterator[Incumbent]:
        """Yield the starts other than the greedy one, such as completed spanning forests."""
        task = self.task
        is_free = self._asked.objective.has_free_weights and task.changes <= work.REWEIGHED_LINKS
        if is_free and not task.joins:  # the search adds links one by one, at their best weights
            yield self.least
        if not task.fits_one_pool:
            return
        if task.joins > 1 and self._is_worth_ascending:
            # The more links are added to a forest, the less its shape matters.
            share = min(task.joins / max(task.likely_links, 1), 1)
            for forest in islice(self._make_forests_of_all_shapes(), int(_FORESTS * share**2)):
                yield from self.complete(forest)

    def _make_forests_of_all_shapes(self) -> Iterator[Incumbent]:
        """Yield a start of each special shape that the limits allow, and then the usual forests."""
        task = self.task
        shapes = (links for shape in forests.SHAPES for links in shape(task, self.state.rng))
        yield from (start_at(task, links) for links in filter(task.allows, shapes))
        yield from self._forests

    def complete(self, start: Incumbent, orders: Iterable[bool] | None = None) -> list[Incumbent]:
        """Run greedy construction from a start, and return the feasible results.

        There is one run for each of the `orders`, where True ranks links by gain per cost and False
        by gain. By default, both are run if there is a budget.
        """
        task = start.task
        orders = {False, task.constraints.charges_costs} if orders is None else orders
        found = (construct(start, self.state, by_cost, self._exactly) for by_cost in orders)
        return [each for each in found if each is not None and task.is_feasible(each.built)]

    @property
    def _is_worth_descending(self) -> bool:
        """Tell whether to build every link and remove the excess, which needs a short list."""
        task, up = self.task, self.task.likely_links
        is_listed = task.pairs.is_explicit_list and not task.network.has_negative_weights
        return is_listed and not task.exceeds(max(up + up * _LOPSIDED, work.SHORT_GREEDY))

    @property
    def _is_worth_ascending(self) -> bool:
        """Tell whether adding links to a forest takes few enough steps to be worth trying."""
        task, up = self.task, self.task.likely_links
        return up - task.joins <= work.SHORT_GREEDY or task.exceeds(up + up / _LOPSIDED)

    def _start_from_covers(self) -> list[Incumbent]:
        """Return greedy starts built on covers, which are links that meet the requirements.

        One cover comes from running greedy without the requirements and adding what is missing.
        """
        task, known = self.task, self.task.known_cover
        covers = [find_cheapest_cover(task)[0] if known is None and not task.joins else known]
        has_room = covers[0] is None or len(covers[0]) < task.likely_links
        if has_room and not self._exactly and not task.is_rewiring:
            with contextlib.suppress(NotFound):  # the integer program may find what greedy cannot
                relaxed = Starts(task.without_requirements(), self.state).greedy[:1]
                covers += [complete_cover(task, each.built) for each in relaxed]
        if len(task.existing):
            covers.append(complete_cover(task, task.existing))
        found = [each for links in covers if links is not None for each in self._complete(links)]
        is_tight = task.joins and (not has_room or not found)
        if is_tight and len(np.unique(task.all_links.weight if task.fits_one_pool else [])) > 1:
            found += self._complete(find_strongest_cover(task))
        return found or self._complete(find_cheapest_cover(task)[0])

    def _complete(self, links: Links | None) -> list[Incumbent]:
        """Run greedy construction from these links, or return no starts if they are None."""
        return [] if links is None else self.complete(start_at(self.task, links))

    @cached_property
    def _cheapest_forest(self) -> Incumbent:
        """Return the start with the fewest and cheapest connecting links, for `task`."""
        task, least = self.task, self.least
        if task is not self._asked and task.joins:
            least = start_at(task, task.links(least.built))
        return _lighten_base(least.for_task(task))

    @cached_property
    def _forests(self) -> list[Incumbent]:
        """Return forests that connect the network, best first."""
        task = self.task
        found = [self._cheapest_forest] if task.total is None else []
        if not task.joins:
            return found or [start_at(task, Links.none())]
        shapes = forests.make_shallow_forests(task)
        if task.objective.is_submodular:
            shapes = shapes[:1] + forests.make_thin_forest(task, self.state.rng)
        self.state.spent += len(shapes) * work.dense_base(min(task.network.n, work.POOL_NODES))
        return sort_best_first(
            found + [start_at(task, links) for links in filter(task.allows, shapes)]
        )

    @property
    def _best_forest(self) -> Incumbent:
        return self._forests[0] if self._forests else self.least


def sort_best_first(incumbents: list[Incumbent]) -> list[Incumbent]:
    """Sort choices by their value, and drop repeats."""
    if len(incumbents) <= 1:
        return incumbents
    distinct = {each.built.serial.tobytes(): each for each in incumbents}
    ranked = sorted(map(select, distinct.values()), key=lambda each: each.value)
    return [each.incumbent() for each in ranked]


def start_at(task: Task, built: Links) -> Incumbent:
    """Return an incumbent with these connecting links.

    Raise Infeasible if negative weights keep the coherence infinite all the same.
    """
    try:
        return Incumbent.of(task, built)
    except np.linalg.LinAlgError:
        raise Infeasible(
            "The graph's negative weights prevent consensus, and a search for edges cannot "
            "start from that. Give gamma, or a budget without edge_weight."
        ) from None


def _lighten_base(start: Incumbent) -> Incumbent:
    """Return the start on a base whose links are no heavier than the graph's largest degree.

    This is needed only for an approximate engine, which cannot undo a link that is far heavier than
    the graph's own edges.
    """
    if not start.engine.is_approximate:
        return start
    heaviest = largest_degree(start.task.network.W)
    if not (start.built.weight > heaviest).any():
        return start
    lighter = start.built.at(np.minimum(start.built.weight, heaviest))
    return replace(Incumbent.of(start.task, lighter), built=start.built)
