"""The starts of a search: greedy from below and from above, and from forests of several shapes."""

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
from .connect import NotFound, best_star, forest_within
from .construction import construct
from .cover import cheapest_cover, complete_cover, strongest_cover

_FORESTS = 14  # that are tried as further starts, if the result must be a forest itself
_LOPSIDED = 4  # times as many steps from one end as from the other, at which that end is left out


class Starts:
    """The starts for one task. Greedy builds links whole, so it gives free weights R's own unit."""

    def __init__(self, task: Task, state: SearchState, exactly: bool = False) -> None:
        self._asked, self.state, self.task = task, state, task
        self._exactly = exactly and task.objective.gain is not None
        if task.objective.has_free_weights:
            whole = Coherence(task.objective.weight)
            self.task = Task.of(task.network, task.pairs, whole, task.limits, task.topology)
            self.task = self.task.approximating(task.may_approximate)

    @cached_property
    def star(self) -> Links | None:
        """The best way to connect the network with the fewest links, where that is known."""
        return best_star(self._asked) if self._asked.joins else None

    @cached_property
    def least(self) -> Incumbent:
        """The graph as it stands, with the fewest and cheapest links that connect it."""
        task = self._asked
        if task.total is not None or not task.joins:
            return start_at(task, task.existing)
        return start_at(task, self.star or forest_within(task, self.state.rng))

    @cached_property
    def greedy(self) -> list[Incumbent]:
        """The results of plain greedy construction, best first. There is at least one."""
        task = self.task
        if task.constraints.requirements:
            found = self._from_covers()
        elif task.total is not None and self._is_worth_descending:
            found = self.complete(self.least) or self.complete(self._best_forest)
        else:
            found = self.complete(self._best_forest, [False])
            if task.constraints.charges_costs and task.pairs.has_costs:
                found += self.complete(self._cheapest_forest, [True])
        if not found:
            raise NotFound("The search found no plan within the limits, though one may exist.")
        return best_first(found)

    def adopt(self, start: Incumbent) -> Incumbent:
        """Give a start the objective that was asked for.

        Very many links with free weights are searched whole, and get their weights afterwards.
        """
        return start.for_task(self._asked) if len(start.built) <= work.REWEIGHED_LINKS else start

    def all(self) -> Iterator[Incumbent]:
        """Yield every start, from greedy's own on."""
        yield from map(self.adopt, self.greedy)
        yield from self.others()

    def others(self) -> Iterator[Incumbent]:
        """Yield the starts beyond greedy's own. Each is made only when it is asked for."""
        seen = {each.built.serial.tobytes() for each in self.greedy}
        for start in self._make_others():
            if (key := start.built.serial.tobytes()) not in seen:
                seen.add(key)
                yield self.adopt(start)

    def _make_others(self) -> Iterator[Incumbent]:
        task = self.task
        is_free = self._asked.objective.has_free_weights and task.changes <= work.REWEIGHED_LINKS
        if is_free and not task.joins:  # the search adds links one by one, at their best weights
            yield self.least
        if not task.fits_one_pool:
            return
        if task.joins > 1 and self._is_worth_ascending:
            # The more links are added to a forest, the less its shape matters.
            share = min(task.joins / max(task.likely_links, 1), 1)
            for forest in islice(self._forests_of_all_shapes(), int(_FORESTS * share**2)):
                yield from self.complete(forest)

    def _forests_of_all_shapes(self) -> Iterator[Incumbent]:
        task = self.task
        shapes = (links for shape in forests.SHAPES for links in shape(task, self.state.rng))
        yield from (start_at(task, links) for links in filter(task.allows, shapes))
        yield from self._forests

    def complete(self, start: Incumbent, orders: Iterable[bool] | None = None) -> list[Incumbent]:
        """Run greedy from a start, by gain or by gain per cost, and keep the feasible results."""
        task = start.task
        orders = {False, task.constraints.charges_costs} if orders is None else orders
        found = (construct(start, self.state, by_cost, self._exactly) for by_cost in orders)
        return [each for each in found if each is not None and task.is_feasible(each.built)]

    @property
    def _is_worth_descending(self) -> bool:
        """Whether to build every link and remove the excess, which needs a short list."""
        task, up = self.task, self.task.likely_links
        is_listed = task.pairs.is_explicit_list and not task.network.has_negative_weights
        return is_listed and not task.exceeds(max(up + up * _LOPSIDED, work.SHORT_GREEDY))

    @property
    def _is_worth_ascending(self) -> bool:
        task, up = self.task, self.task.likely_links
        return up - task.joins <= work.SHORT_GREEDY or task.exceeds(up + up / _LOPSIDED)

    def _from_covers(self) -> list[Incumbent]:
        """Start from covers of the requirements, and from greedy's choice once it is covered."""
        task, known = self.task, self.task.known_cover
        covers = [cheapest_cover(task)[0] if known is None and not task.joins else known]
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
            found += self._complete(strongest_cover(task))
        return found or self._complete(cheapest_cover(task)[0])

    def _complete(self, links: Links | None) -> list[Incumbent]:
        return [] if links is None else self.complete(start_at(self.task, links))

    @cached_property
    def _cheapest_forest(self) -> Incumbent:
        task, least = self.task, self.least
        if task is not self._asked and task.joins:
            least = start_at(task, task.links(least.built))
        return _on_light_base(least.for_task(task))

    @cached_property
    def _forests(self) -> list[Incumbent]:
        """Forests that connect the network, best first."""
        task = self.task
        found = [self._cheapest_forest] if task.total is None else []
        if not task.joins:
            return found or [start_at(task, Links.none())]
        shapes = forests.shallow_forests(task)
        if task.objective.is_submodular:
            shapes = shapes[:1] + forests.thin_forest(task, self.state.rng)
        self.state.spent += len(shapes) * work.dense_base(min(task.network.n, work.POOL_NODES))
        return best_first(found + [start_at(task, links) for links in filter(task.allows, shapes)])

    @property
    def _best_forest(self) -> Incumbent:
        return self._forests[0] if self._forests else self.least


def best_first(incumbents: list[Incumbent]) -> list[Incumbent]:
    """Sort choices by their value, and drop repeats."""
    if len(incumbents) <= 1:
        return incumbents
    distinct = {each.built.serial.tobytes(): each for each in incumbents}
    ranked = sorted(map(select, distinct.values()), key=lambda each: each.value)
    return [each.incumbent() for each in ranked]


def start_at(task: Task, built: Links) -> Incumbent:
    """Start from links that connect the network."""
    try:
        return Incumbent.of(task, built)
    except np.linalg.LinAlgError:
        raise Infeasible(
            "The graph's negative weights prevent consensus, and a search for edges cannot "
            "start from that. Give gamma, or a budget without edge_weight."
        ) from None


def _on_light_base(start: Incumbent) -> Incumbent:
    """Lighten the base, since rough figures cannot undo a link far heavier than the graph's own."""
    if not start.engine.is_approximate:
        return start
    heaviest = largest_degree(start.task.network.W)
    if not (start.built.weight > heaviest).any():
        return start
    lighter = start.built.at(np.minimum(start.built.weight, heaviest))
    return replace(Incumbent.of(start.task, lighter), built=start.built)
