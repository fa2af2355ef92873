"""This module prunes and rewires a graph, by choosing which of its own edges to keep.

The removable edges are taken out of the fixed network, and the search builds most of them back.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from .._model.editable import EditableNetwork
from .._model.network import Network, label_components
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

# Rewiring changes the graph only if it gains more than this fraction of the objective.
_NOTICEABLE = 1e-12


def count_possible_removals(network: EditableNetwork, removable: Ints) -> int:
    """Return how many of the removable edges can be removed without disconnecting the graph."""
    return len(removable) - (label_components(network.without(removable), network.leaders)[0] - 1)


def prune(
    nothing_new: Task, network: EditableNetwork, removable: Ints, k: int, options: Options
) -> Ints:
    """Return the indices of the k removable edges whose loss harms the objective least.

    `nothing_new` is a task with no candidates. The caller must check that k edges can be removed.
    """
    weightless, places = _split_off_weightless(network, removable[network.cut_off[removable] == 0])
    if k <= len(weightless):
        return weightless[:k]
    task = _add_existing_links(
        nothing_new, network, places, total=len(places) + len(weightless) - k
    )
    kept = solve(task, options).incumbent.built
    return np.append(weightless, places[~task.existing.are_in(kept)])


def rewire(
    growing: Task, network: EditableNetwork, removable: Ints, options: Options
) -> tuple[Ints, Links]:
    """Return the indices of the edges to remove, and as many new links to add.

    `growing` is the task that only adds the new links.
    """
    weightless, places = _split_off_weightless(network, removable)
    task = _add_existing_links(growing, network, places, len(removable))
    state = SearchState(options.seed)
    require_cover(task)
    assert network.engine is not None
    unchanged = Incumbent(task, task.existing, task.existing, network.engine)
    is_feasible = task.is_feasible(task.existing)

    def starts() -> Iterator[Incumbent]:
        """Yield starts that add the best k links and remove as many, or that change nothing."""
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
    # A proven optimum that only ties with the graph as it is leaves the graph unchanged.
    if result.is_proven and is_feasible and task.objective.has_exact_gains:
        kept = kept if _improves(result.incumbent, unchanged) else task.existing
    gone, new = places[~task.existing.are_in(kept)], kept[kept.are_new]
    return np.append(gone, weightless[: len(new) - len(gone)]), new


def _improves(found: Incumbent, unchanged: Incumbent) -> bool:
    """Tell whether `found` is better than the unchanged graph by more than rounding error."""
    selection = select(found)
    if selection.pool.engine is unchanged.engine:  # the graph as it was is the base
        return selection.decrease > selection.error + _NOTICEABLE * selection.value
    return selection.beats(select(unchanged))


def _split_off_weightless(network: EditableNetwork, places: Ints) -> tuple[Ints, Ints]:
    """Split edge indices into those of weight 0, whose removal costs nothing, and the others."""
    is_idle = network.weights[places] == 0
    return places[is_idle], places[~is_idle]


def _add_existing_links(task: Task, network: EditableNetwork, places: Ints, total: int) -> Task:
    """Return the task in which the edges at `places` are links too, and `total` links are built."""
    fixed = Network(network.without(places), network.Q, network.kind, network.leaders)
    existing = Links.existing(network.edges[places], network.weights[places])
    problem, topology = replace(task.problem, network=fixed), task.topology.without(places)
    return replace(task, problem=problem, existing=existing, total=total, topology=topology)
