"""Links in series, as across a barrier, of which each gains little until all are there.

No swap builds them, and none moves them. So they are sought as a whole: from each of the best
single links, by adding the link whose gain those so far have raised most.
"""

from collections.abc import Iterator

import numpy as np

from ..._model.gain import per_cost
from ..._support import work
from ..._support.arrays import Floats, Ints, each_once, marks
from .formulas import change_of, slopes_after
from .local_search import LocalSearch
from .selection import Selection

_LONGEST = 12  # links of a series
_SEEDS, _AMONG = 64, 256  # the best or steepest links, that start a series and that may join one
_SYNERGY = 1.2  # the factor by which a link's worth depends on others, if it is in series with them
_FORCED = 4  # of all those, that are searched on from as one series more
_MOVED = 8  # of the series that there are, from the least missed, which may go elsewhere
_TRIED = 2  # series of each length


def with_series(search: LocalSearch, start: Selection) -> Selection:
    """Move the series that there are, and try one more or one fewer, for as long as that helps."""
    aim, members = start.pool.aim, len(start.members)
    if aim.reweighs or not aim.is_ranked or not 0 < members <= len(start.rivals):
        return start
    best = _with_series_moved(search, start)
    are_few = start.pool.task.has_few_changes or members <= work.FEW_CHANGES
    for other in _anew(search, best) if are_few else ():
        if (other := search.descend(other)).beats(best):
            best = other
    while search.may_go_on and are_few:  # or else one matters little
        for other in _with_one_more_or_fewer(search, best):
            if (other := search.descend(_with_series_moved(search, other))).beats(best):
                best = other
                break
        else:
            break
    return best


def _anew(search: LocalSearch, current: Selection) -> list[Selection]:
    """Greedy from each of the best series alone, if the members have any. It seldom starts so."""
    if next(_without_each_series(search, current), None) is None:
        return []
    empty = search.attempt(current, np.zeros(len(current.pool)))
    return [] if empty is None else _best_with_one_more(search, empty)


def _best_with_one_more(search: LocalSearch, current: Selection) -> list[Selection]:
    return sorted(_with_one_more(search, current), key=lambda each: -each.fall)[:_FORCED]


def _with_series_moved(search: LocalSearch, start: Selection) -> Selection:
    best, waiting = start, _without_each_series(search, start)
    while (freed := next(waiting, None)) is not None:
        found = max(_with_one_more(search, freed), key=lambda each: each.fall, default=best)
        if found is not best and (found := search.descend(found)).beats(best):
            best, waiting = found, _without_each_series(search, found)
    return best


def _with_one_more_or_fewer(search: LocalSearch, current: Selection) -> Iterator[Selection]:
    for freed in _without_each_series(search, current):
        yield search.fill(search.fill(freed, kept=current.x != 0))
    yield from _best_with_one_more(search, current)


def _with_one_more(search: LocalSearch, current: Selection) -> Iterator[Selection]:
    """With each of the best series, and without the members that are then missed least."""
    for series in _best_series(search, current):
        x = current.x.copy()
        x[series] = current.pool.links.weight[series]
        if (forced := search.attempt(current, x, within_limits=False)) is not None:
            found = search.fill(forced, current.room.charges_costs, kept=marks(series, len(x)))
            if not found.room.is_exceeded:
                yield found


def _without_each_series(search: LocalSearch, current: Selection) -> Iterator[Selection]:
    """A member is in series with those that are missed much less once it has gone."""
    losses = current.losses(current.members)
    order = np.argsort(-losses, kind="stable")
    order = order[losses[order] < current.value][:_SEEDS]  # which leaves out bridges
    among, each = current.members[order], np.arange(len(order))
    after = -_gains_after(search, current, among, each[:, None], sign=-1)
    together = _SYNERGY**2 * after < losses[order]
    together[each, each] = True
    for group in np.unique(together[together.sum(axis=1) > 1], axis=0)[:_MOVED]:
        x = current.x.copy()
        x[among[group]] = 0
        if search.may_go_on and (freed := search.attempt(current, x)) is not None:
            yield freed


def _best_series(search: LocalSearch, current: Selection) -> Iterator[Ints]:
    """Those of each length that gain most, or most for their cost."""
    pool, gains = current.pool, current.additions()[0]
    gains[~pool.task.room.fits(pool.links)] = -np.inf
    cost = pool.links.cost if current.room.charges_costs else np.ones(len(pool))
    slopes = np.where(gains > 0, pool.links.weight * current.slopes.d, -np.inf)
    by_each = [np.argsort(-per_cost(scores, cost), kind="stable") for scores in (gains, slopes)]
    in_turn = np.column_stack([order[:_AMONG] for order in by_each]).ravel()
    among = each_once(in_turn)[:_AMONG]
    among = among[gains[among] > 0]
    links, alone = pool.links[among], gains[among]
    sets, total = np.arange(min(_SEEDS, len(among)))[:, None], alone[:_SEEDS]
    while len(sets) and sets.shape[1] < _LONGEST and search.may_go_on:
        after = _gains_after(search, current, among, sets, sign=1)
        allowed = pool.task.room.fits_beside(sets, links) & (after > _SYNERGY * alone)
        allowed[np.arange(len(sets))[:, None], sets] = False
        rows = np.flatnonzero(allowed.any(axis=1))
        best = np.where(allowed, after - alone, -np.inf)[rows].argmax(axis=1)
        sets, total = np.column_stack([sets[rows], best]), total[rows] + after[rows, best]
        distinct = np.unique(np.sort(sets, axis=1), axis=0, return_index=True)[1]
        sets, total = sets[distinct], total[distinct]
        ranks = np.argsort(-per_cost(total, cost[among[sets]].sum(axis=1)), kind="stable")
        yield from among[sets[ranks[:_TRIED]]]


def _gains_after(
    search: LocalSearch, current: Selection, among: Ints, sets: Ints, sign: int
) -> Floats:
    """Of each of the links `among`, once a set of them has come. With a `sign` of −1 they go."""
    pool, (used, local) = current.pool, np.unique(sets, return_inverse=True)
    search.spent += work.pool_pricing(sets.shape[1] + 1, len(sets) * len(among))
    rows = [M[local.reshape(sets.shape)] for M in current.between(among[used], among)]
    grams = [np.take_along_axis(M, sets[:, None, :], axis=2) for M in rows]
    weights, slopes = sign * pool.links.weight[among], current.slopes
    change = change_of(grams, weights[sets], weights[sets])
    d, r, _, _ = slopes_after(change, slopes.d[among], slopes.r[among], rows)
    return pool.aim.gains(pool.unbuilt(d, r, among)._replace(weight=weights))[0]
