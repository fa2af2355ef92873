"""Pruning and rewiring, as a choice of which of the graph's own edges to keep."""

from dataclasses import replace

import numpy as np

from .._model.editable import EditableNetwork
from .._model.limits import Limits
from .._model.network import Network, components_of
from .._model.pairs import Listed
from .._support.arrays import Ints
from .._support.edges import Edges
from .._support.options import Options
from .draft import Draft
from .limits.no_bridges import Ways
from .links import Links
from .local.selection import settled
from .search import best_choice, lowest_choice
from .starts import Starts
from .task import Task


def most_removals(network: EditableNetwork, removable: Ints) -> int:
    """How many of these edges can go without disconnecting the plant."""
    return len(removable) - (components_of(network.without(removable), network.leaders)[0] - 1)


def prune(
    network: EditableNetwork, removable: Ints, k: int, aim: str, ways: Ways | None, options: Options
) -> Ints:
    """The places of the k edges that are missed least. So many must be able to go."""
    idle, places = _idle_and_others(network, removable[network.cut_off[removable] == 0])
    if k <= len(idle):
        return idle[:k]
    nothing_new = Task.whole(
        network, Listed(Edges.empty(), network.n), network.weights.max(), Limits(0), aim, ways
    )
    task = _with_existing(nothing_new, network, places, total=len(places) + len(idle) - k)
    kept = best_choice(task, options).draft.built
    return np.append(idle, places[~task.existing.are_in(kept)])


def rewire(
    growing: Task, network: EditableNetwork, removable: Ints, options: Options
) -> tuple[Ints, Links]:
    """The places of the edges that go, and as many new links. `growing` only adds them."""
    idle, places = _idle_and_others(network, removable)
    task = _with_existing(growing, network, places, total=len(removable))
    grown = lowest_choice(replace(growing, ways=None), options).draft
    built, base = (Links.union(task.existing, links) for links in (grown.built, grown.base))
    assert network.engine is not None
    unchanged = Draft(task, task.existing, task.existing, network.engine)
    starts = [unchanged, *Starts(task, options).completed(Draft(task, built, base, grown.engine))]

    best = best_choice(task, options, starts)
    is_needed = best.connected is not None or not task.room.after(task.existing).is_met
    is_better = is_needed or settled(best.draft).beats(settled(unchanged))
    kept = best.draft.built if is_better else task.existing
    gone, new = places[~task.existing.are_in(kept)], kept[kept.are_new]
    return np.append(gone, idle[: len(new) - len(gone)]), new


def _idle_and_others(network: EditableNetwork, places: Ints) -> tuple[Ints, Ints]:
    """Edges of the weight 0 can go for nothing."""
    is_idle = network.weights[places] == 0
    return places[is_idle], places[~is_idle]


def _with_existing(task: Task, network: EditableNetwork, places: Ints, total: int) -> Task:
    fixed = Network(network.without(places), network.Q, network.kind, network.leaders)
    existing = Links.existing(network.edges[places], network.weights[places])
    problem, ways = replace(task.problem, network=fixed), task.ways and task.ways.without(places)
    return replace(task, problem=problem, existing=existing, total=total, ways=ways)
