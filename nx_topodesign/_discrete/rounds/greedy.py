"""Greedy selection at any size.

Each round takes a pool, makes a batch of exact greedy steps in it, and makes those part of the
graph. So no step costs more for all the steps before it.
"""

import math

import numpy as np

from ..._model.engine import Scope
from ..._model.network import first_forest
from ..._support import work
from ..._support.progress import Tick
from ..draft import Draft
from ..limits.limit import Room
from ..links import Links
from ..local.greedy import greedy
from ..local.selection import settled
from . import proposals

_FIRST_BATCH = 16  # links. The first few change the graph most, so later batches can be larger
_GROWTH = 0.7  # the most that a batch adds to the links so far
_NODES_FOR_EACH, _DEAR_NODES_FOR_EACH = 5, 2.5  # link of a batch, with a factor and without
LEAST_NODES = 200  # of a pool
_SHARE = 0.5  # of the links that are still to go, that a round aims to take out
_DEEPEST = 0.4  # the most of all links that a lowered bar lets pass, as losses soon rise steeply


def greedy_in_rounds(
    draft: Draft, by_cost: bool, singly: bool, rng: np.random.Generator, tick: Tick
) -> Draft | None:
    """Take links out until the limits are kept, and then add all that fit. None if they never are.

    With `singly`, each link that comes is the best that the engine can find among all candidates.
    """
    task, first, taken = draft.task, len(draft.built), 1.0
    while (room := task.room.after(draft.built)).is_exceeded or len(draft.built) < task.most:
        steps, bar, passing = math.inf, -math.inf, 1
        if task.fits_one_pool:
            links = task.all_links
        elif room.is_exceeded and len(draft.built) <= work.CARRIED_LINKS:
            links = draft.built
        elif room.is_exceeded:
            draft = draft.rebased()
            links, bar, passing = _to_drop(draft, room, by_cost, taken)
        elif singly and task.offers is None:
            draft = draft.with_near_base()
            query = task.query(draft.built, scope=Scope.ALL, by_cost=by_cost)
            best = draft.engine.rank(draft.iterate().point(task.problem).update(), query).edges
            links, steps = Links.union(task.links(best), task.existing.without(draft.built)), 1
        else:
            draft = draft.rebased()
            each = _NODES_FOR_EACH if draft.engine.is_exact else _DEAR_NODES_FOR_EACH
            most = draft.engine.tuning.pool_nodes // each
            steps = np.clip(_GROWTH * abs(len(draft.built) - first), _FIRST_BATCH, most)
            nodes = int(max(LEAST_NODES, each * min(steps, task.most - len(draft.built))))
            links = proposals.to_add(draft, room, nodes, by_cost, rng)
        start = settled(draft, links)
        x = greedy(start, by_cost, steps, tick, bar)
        if not np.array_equal(x, start.x):
            draft, taken = start.pool.draft(x), np.count_nonzero(x != start.x) / max(passing, 1)
        elif not room.is_exceeded:
            break
        elif len(spare := _spare(draft, room)):
            draft = Draft.of(task, draft.built.without(spare))
        else:
            return None
    return draft


def _to_drop(draft: Draft, room: Room, by_cost: bool, taken: float) -> tuple[Links, float, int]:
    """A pool of the least missed links, the score that ends its round, and how many pass that.

    Losses only grow as links go. So if so many are still to go, the loss that ranks there now is
    one that greedy would come to bear in any case. Where links weigh on one another, only a share
    of those that pass is `taken`, and the bar can be that much lower.
    """
    task = draft.task
    links, scores = proposals.least_missed(draft, draft.built[room.to_blame(draft.built)], by_cost)
    to_go = int(max(len(draft.built) - min(task.most, task.changes + len(task.existing)), 1))
    nodes = int(np.clip(2 * _NODES_FOR_EACH * to_go, LEAST_NODES, draft.engine.tuning.pool_nodes))
    pool = proposals.within(links, nodes)
    if to_go <= max(work.FEW_CHANGES, min(nodes, len(pool)) // _NODES_FOR_EACH):
        return Links.union(pool), -math.inf, len(pool)
    rank = int(min(max(to_go, min(_SHARE * to_go / taken, len(links) * _DEEPEST)), len(links) - 1))
    return Links.union(pool), scores[rank], int(np.count_nonzero(pool.are_in(links[:rank])))


def _spare(draft: Draft, room: Room) -> Links:
    """Where rounding has left no loss to go by: the lightest links outside a heaviest forest."""
    built, network = draft.built, draft.task.network
    built = built[np.lexsort((-built.weight, room.to_blame(built)))]
    spare = room.to_blame(built)
    spare[first_forest(built.relabelled(network.component), network.components)] = False
    count = len(built) - draft.task.most if room.treats_links_alike else 1
    return built[np.flatnonzero(spare)[::-1][: int(count)]]
