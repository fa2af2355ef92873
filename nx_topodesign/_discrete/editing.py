"""Pruning and rewiring, as a choice of which of the graph's own edges to keep."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from .._model.editable import EditableNetwork
from .._model.network import Network, components_of
from .._support.arrays import Ints
from .._support.options import Options
from .incumbent import Incumbent
from .links import Links
from .pool.selection import select
from .solve import solve
from .starts.cover import require_cover
from .starts.starts import Starts
from .state import SearchState
from .task import Task

_NOTICEABLE = 1e-12  # the share of the objective that rewiring must gain


def most_removals(network: EditableNetwork, removable: Ints) -> int:
    """How many of these edges can go without disconnecting the plant."""
    return len(removable) - (components_of(network.without(removable), network.leaders)[0] - 1)


def prune(
    nothing_new: Task, network: EditableNetwork, removable: Ints, k: int, options: Options
) -> Ints:
    """Return the places of the k edges that are missed least. So many must be able to go."""
    idle, places = _idle_and_others(network, removable[network.cut_off[removable] == 0])
    if k <= len(idle):
        return idle[:k]
    task = _with_existing(nothing_new, network, places, total=len(places) + len(idle) - k)
    kept = solve(task, options).incumbent.built
    return np.append(idle, places[~task.existing.are_in(kept)])


def rewire(
    growing: Task, network: EditableNetwork, removable: Ints, options: Options
) -> tuple[Ints, Links]:
    """Return the places of the edges that go, and as many new links. `growing` only adds them."""
    idle, places = _idle_and_others(network, removable)
    task, state = (
        _with_existing(growing, network, places, len(removable)),
        SearchState(options.seed),
    )
    require_cover(task)
    assert network.engine is not None
    unchanged = Incumbent(task, task.existing, task.existing, network.engine)
    is_feasible = task.is_feasible(task.existing)

    def starts() -> Iterator[Incumbent]:
        """Add the best k links and take out as many, unless the graph is better left alone."""
        approximate = task.approximating(True)
        grown = Starts(growing.without_requirements().approximating(True), state).greedy[0]
        built, base = (Links.union(task.existing, links) for links in (grown.built, grown.base))
        found = Starts(approximate, state).complete(
            Incumbent(approximate, built, base, grown.engine)
        )
        stays = unchanged.for_task(approximate)
        if not is_feasible:
            yield from found + Starts(approximate, state).greedy
        elif not task.objective.has_exact_gains:
            yield from [stays, *found]
        else:
            yield found[0] if found and _improves(found[0], stays) else stays

    result = solve(task, options, starts(), state)
    kept = result.incumbent.built
    if result.is_proven and is_feasible and task.objective.has_exact_gains:  # a tie moves nothing
        kept = kept if _improves(result.incumbent, unchanged) else task.existing
    gone, new = places[~task.existing.are_in(kept)], kept[kept.are_new]
    return np.append(gone, idle[: len(new) - len(gone)]), new


def _improves(found: Incumbent, unchanged: Incumbent) -> bool:
    """Tell whether the moves make the graph better by more than rounding."""
    selection = select(found)
    if selection.pool.engine is unchanged.engine:  # the graph as it was is the base
        return selection.decrease > selection.error + _NOTICEABLE * selection.value
    return selection.beats(select(unchanged))


def _idle_and_others(network: EditableNetwork, places: Ints) -> tuple[Ints, Ints]:
    """Edges of the weight 0 can go for nothing."""
    is_idle = network.weights[places] == 0
    return places[is_idle], places[~is_idle]


def _with_existing(task: Task, network: EditableNetwork, places: Ints, total: int) -> Task:
    fixed = Network(network.without(places), network.Q, network.kind, network.leaders)
    existing = Links.existing(network.edges[places], network.weights[places])
    problem, topology = replace(task.problem, network=fixed), task.topology.without(places)
    return replace(task, problem=problem, existing=existing, total=total, topology=topology)
