"""A few new links on a graph that is too well connected to factor, where each solve is dear.

An engine's search takes two exact solves for every node that it looks at, step after step. Here
the nodes that promise most get one rough solve each, and the whole search runs among those. That
also serves an aim by which no engine can rank.
"""

from dataclasses import replace

import numpy as np

from ..._linalg.forms import Demands
from ..._linalg.laplacian import largest_degree
from ..._support import work
from ..._support.options import Options
from ..draft import Draft
from ..links import Links
from ..local.kicks import kicked
from ..local.local_search import LocalSearch
from ..local.selection import Selection, promising
from . import proposals

_ROUNDS = 6
_FIRST_NODES, _FIRST_FOR_EACH = 40, 4  # in all, and for each link. A list gets twice as many
_LATER = 0.4  # as many are proposed in each later round
_KEPT_FOR_EACH = 200  # link, among which the swaps work
_WORTHWHILE = 2e-3  # the share of the gain that a round must bring, for another to follow
_LEFT = 0.1  # the share of the aim below which rough figures of the base say too little


def scouted(start: Draft, options: Options) -> Draft | None:
    """With more links than the `start`, which is its own base. None where this does not suit."""
    task = start.task
    is_growing = task.most > len(start.built) and task.has_few_changes
    # The engine's own search is exact in q for a few demands, and takes half the solves.
    is_dear = start.engine.has_dear_rows and not isinstance(task.network.Q, Demands)
    if not is_growing or task.fits_one_pool or (task.aim.is_ranked and not is_dear):
        return None
    start = _on_light_base(start)
    draft, nodes = replace(start, engine=start.engine.scout()), start.built.compact()[0]
    count = (_FIRST_NODES + _FIRST_FOR_EACH * task.changes) * (1 + task.pairs.scattered)
    with options.progress.bar("scouting", "trials") as tick:
        search, room = LocalSearch(options.seed, tick, 0, options.effort), task.room
        for round_ in range(_ROUNDS):
            wanted = int(count * (_LATER if round_ else 1))
            proposed = proposals.to_add(draft, room, wanted, room.charges_costs, search.rng, nodes)
            nodes = np.union1d(nodes, proposed.compact()[0])
            current = Selection.of(draft, Links.union(task.every_offer(task.pairs.among(nodes))))
            best = _searched(current, start.built, search)
            if best.value < _LEFT * best.pool.trace or not best.pool.connects(best.x):
                return None
            draft = best.draft()
            if best.fall - current.fall <= _WORTHWHILE * best.fall:
                break
    return replace(draft, engine=start.engine)


def _on_light_base(start: Draft) -> Draft:
    """Rough figures cannot undo a link of the base that is far heavier than the graph's own."""
    heaviest = largest_degree(start.task.network.W)
    if not (start.built.weight > heaviest).any():
        return start
    lighter = start.built.at(np.minimum(start.built.weight, heaviest))
    return replace(Draft.of(start.task, lighter), built=start.built)


def _searched(current: Selection, first: Links, search: LocalSearch) -> Selection:
    """From where it stands, and from greedy's choices beside the `first` links in the same pool."""
    anew = Selection(current.pool, first.spread(current.pool.links))
    starts = [search.fill(anew, by_cost) for by_cost in {False, current.room.charges_costs}]
    best = max([*starts, current], key=lambda each: each.fall)
    best = best.only(promising(best, _KEPT_FOR_EACH * max(len(best.members), 1)))
    with search.at_least(work.KICKS):
        return kicked(search, search.descend(search.fill(best)), patience=1)
