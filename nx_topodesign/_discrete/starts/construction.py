"""This module does greedy construction on graphs of any size.

Each round takes a pool of links, makes a batch of exact greedy steps in it, and passes the result
on to the next round. See "Starts" in docs/method.md.
"""

import math

import numpy as np

from ..._model.network import find_first_forest
from ..._support import work
from ..constraints.constraint import Constraints
from ..incumbent import Incumbent
from ..links import Links
from ..pool.greedy import greedy
from ..proposers.additions import find_additions
from ..proposers.scores import ApproximateScores, keep_among_first_nodes
from ..state import SearchState

# The first batch has this many links. The first few change the graph most, so later batches can be
# larger.
_FIRST_BATCH = 32
# A later batch adds at most this fraction of the number of links that were added so far.
_GROWTH = 0.7
# A round aims to remove this fraction of the links that are still to be removed.
_SHARE = 0.5
# A lowered threshold lets at most this fraction of all links pass, since losses rise steeply.
_DEEPEST = 0.4


def construct(
    incumbent: Incumbent, state: SearchState, by_cost: bool = False, exactly: bool = False
) -> Incumbent | None:
    """Remove links until no capacity is exceeded, and then add all that fit.

    Each round makes a batch of greedy changes within a pool of links. With `by_cost`, links are
    ranked by their gain per cost. With `exactly`, each link that is added is the best that the
    engine can find among all the candidates. Return None if the capacities cannot be met.
    """
    task, built_at_first = incumbent.task, len(incumbent.built)
    taken = 1.0  # the fraction that was removed of the links that passed the last threshold
    while (left := task.constraints.given(incumbent.built)).is_exceeded or left.count >= 1:
        steps, threshold, passing = math.inf, -math.inf, 1
        if task.fits_one_pool:
            links = task.all_links
        elif exactly and not left.is_exceeded and task.offers is None:
            incumbent, steps = incumbent.with_near_base(), 1
            update = incumbent.iterate().point(task.problem).update()
            best = incumbent.engine.rank(update, task.query(incumbent.built, 1, by_cost)).edges
            links = task.links(best)
        else:
            if incumbent.changes and task.changes > work.CARRIED_LINKS:
                incumbent = incumbent.rebased()  # so that no step pays for the steps before it
            scores, tuning = ApproximateScores(incumbent, state), incumbent.engine.tuning
            if left.is_exceeded:
                links, threshold, passing = _find_removals(scores, by_cost, taken)
            else:
                wanted = max(_GROWTH * abs(len(incumbent.built) - built_at_first), _FIRST_BATCH)
                steps = min(wanted, tuning.most_steps, left.count, max(task.changes, _FIRST_BATCH))
                links = find_additions(scores, tuning.pool_size(steps), state, by_cost)
        start = state.select(incumbent, Links.union(links))
        x = greedy(start, by_cost, steps, state.tick, threshold)
        if made := np.count_nonzero(x != start.x):
            state.spent += made * work.greedy_step(len(start.pool.nodes), len(start.pool))
            incumbent, taken = start.pool.incumbent(x), made / max(passing, 1)
        elif not left.is_exceeded:
            break
        elif len(spare := _find_spare_links(incumbent, left)):
            incumbent = Incumbent.of(task, incumbent.built.without(spare))
        else:
            return None
    return incumbent


def _find_removals(
    scores: ApproximateScores, by_cost: bool, taken: float
) -> tuple[Links, float, int]:
    """Return a pool of the least useful links, a threshold for their scores, and how many pass it.

    Losses tend to grow as links are removed. So if m links are still to go, greedy removal comes to
    accept the loss that ranks m-th at present in any case, and that loss is the threshold. Where
    links affect one another, only the fraction `taken` of those that pass is removed, and the
    threshold can be that much lower. With `by_cost`, a link's score is divided by its cost.
    """
    task, built, tuning = scores.task, scores.incumbent.built, scores.incumbent.engine.tuning
    links, gains = scores.rank_losses(built[scores.constraints.mark_excess(built)], by_cost)
    to_go = int(max(len(built) - min(task.most, task.changes + len(task.existing)), 1))
    pool = keep_among_first_nodes(links, tuning.pool_size(2 * to_go))
    if to_go <= max(work.CARRIED_LINKS / 2, min(len(pool) / 5, tuning.most_steps)):
        return pool, -math.inf, len(pool)
    rank = int(min(max(to_go, min(_SHARE * to_go / taken, len(links) * _DEEPEST)), len(links) - 1))
    return pool, gains[rank], int(np.count_nonzero(pool.are_in(links[:rank])))


def _find_spare_links(incumbent: Incumbent, constraints: Constraints) -> Links:
    """Choose the lightest links outside a heaviest forest, where rounding hides every loss."""
    built, network = incumbent.built, incumbent.task.network
    built = built[np.lexsort((-built.weight, constraints.mark_excess(built)))]
    is_spare = constraints.mark_excess(built)
    is_spare[find_first_forest(built.relabelled(network.component), network.components)] = False
    count = -constraints.count if constraints.only_count else 1
    return built[np.flatnonzero(is_spare)[::-1][: int(count)]]
