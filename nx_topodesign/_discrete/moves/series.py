"""Links in series, as across a barrier, of which each gains little until all are there.

No swap builds them, and none moves them. So they are sought as a whole: from each of the best
single links, by adding the link whose gain those so far have raised most.
"""

from collections.abc import Iterator

import numpy as np

from ..._model.gain import per_cost
from ..._support import work
from ..._support.arrays import Floats, Ints, each_once
from ..pool.formulas import change_of, slopes_after
from ..pool.selection import Selection
from ..state import SearchState
from .descent import descend
from .repair import force_in, repair

_LONGEST = 12  # links of a series
_SEEDS, _AMONG = 64, 256  # the best or steepest links, that start a series and that may join one
_SYNERGY = 1.2  # the factor by which a link's worth depends on others, if it is in series with them
_FORCED = 4  # of all those, that are searched on from as one series more
_MOVED = 8  # of the series that there are, from the least missed, which may go elsewhere
_TRIED = 2  # series of each length


def move_series(start: Selection, state: SearchState) -> Selection:
    """Move the series that there are, and try one more or one fewer, for as long as that helps."""
    task = start.pool.task
    has_trace = task.objective.gain is not None and not task.objective.has_free_weights
    is_sparse = task.pairs.is_explicit_list and 0 < len(start.selected) <= len(start.unselected)
    if not has_trace or not is_sparse or state.is_settled(move_series, start):
        return start
    # A series can hold only a small share of the gain of many links, and gets as little work.
    share = min(2 * _LONGEST / len(start.selected), 2)
    state.deadline = state.spent + share * (state.deadline - state.spent)
    best = _with_series_moved(start, state)
    for other in _anew(best, state):
        if (other := descend(other, state)).beats(best):
            best = other
    while state.may_go_on:
        for other in _with_one_more_or_fewer(best, state):
            if (other := descend(_with_series_moved(other, state), state)).beats(best):
                best = other
                break
        else:
            break
    if state.may_go_on or best is start:
        state.settle(move_series, best)
    return best


def _anew(current: Selection, state: SearchState) -> list[Selection]:
    """Run greedy from each of the best series alone, if the selection has any series."""
    if next(_without_each_series(current, state), None) is None:
        return []
    empty = state.attempt(current, np.zeros(len(current.pool)))
    return [] if empty is None else _best_with_one_more(empty, state)


def _best_with_one_more(current: Selection, state: SearchState) -> list[Selection]:
    return sorted(_with_one_more(current, state), key=lambda each: -each.decrease)[:_FORCED]


def _with_series_moved(start: Selection, state: SearchState) -> Selection:
    best, waiting = start, _without_each_series(start, state)
    while (freed := next(waiting, None)) is not None:
        gap = len(best.selected) - len(freed.selected)
        found = max(_with_one_more(freed, state, gap), key=lambda each: each.decrease, default=best)
        if found is not best and (found := descend(found, state)).beats(best):
            best, waiting = found, _without_each_series(found, state)
    return best


def _with_one_more_or_fewer(current: Selection, state: SearchState) -> Iterator[Selection]:
    for freed in _without_each_series(current, state):
        yield repair(repair(freed, state, kept=current.x != 0), state)
    yield from _best_with_one_more(current, state)


def _with_one_more(
    current: Selection, state: SearchState, longest: int = _LONGEST
) -> Iterator[Selection]:
    """Yield the selection with each of the best series forced in."""
    found = (force_in(current, series, state) for series in _best_series(current, state, longest))
    return filter(None, found)


def _without_each_series(current: Selection, state: SearchState) -> Iterator[Selection]:
    """Yield the selection with each series removed in turn.

    Two links are in series if removing one makes the other much less useful.
    """
    losses = current.losses(current.selected)
    order = np.argsort(-losses, kind="stable")
    order = order[losses[order] < current.value][:_SEEDS]  # which leaves out bridges
    among, each = current.selected[order], np.arange(len(order))
    after = -_gains_after(current, state, among, each[:, None], sign=-1)
    together = _SYNERGY**2 * after < losses[order]
    together[each, each] = True
    for group in np.unique(together[together.sum(axis=1) > 1], axis=0)[:_MOVED]:
        x = current.x.copy()
        x[among[group]] = 0
        if state.may_go_on and (freed := state.attempt(current, x)) is not None:
            yield freed


def _best_series(current: Selection, state: SearchState, longest: int) -> Iterator[Ints]:
    """Yield the series of each length that gain most, or most for their cost."""
    pool, gains = current.pool, current.additions()[0]
    gains[~pool.task.constraints.can_add(pool.links)] = -np.inf
    cost = pool.links.cost if current.constraints.charges_costs else np.ones(len(pool))
    slopes = np.where(gains > 0, pool.links.weight * current.slopes.d, -np.inf)
    by_each = [np.argsort(-per_cost(scores, cost), kind="stable") for scores in (gains, slopes)]
    in_turn = np.column_stack([order[:_AMONG] for order in by_each]).ravel()
    among = each_once(in_turn)[:_AMONG]
    among = among[gains[among] > 0]
    links, alone = pool.links[among], gains[among]
    sets, total = np.arange(min(_SEEDS, len(among)))[:, None], alone[:_SEEDS]
    while len(sets) and sets.shape[1] < min(longest, _LONGEST) and state.may_go_on:
        after = _gains_after(current, state, among, sets, sign=1)
        allowed = pool.task.constraints.can_add_to_sets(sets, links) & (after > _SYNERGY * alone)
        allowed[np.arange(len(sets))[:, None], sets] = False
        rows = np.flatnonzero(allowed.any(axis=1))
        best = np.where(allowed, after - alone, -np.inf)[rows].argmax(axis=1)
        sets, total = np.column_stack([sets[rows], best]), total[rows] + after[rows, best]
        distinct = np.unique(np.sort(sets, axis=1), axis=0, return_index=True)[1]
        sets, total = sets[distinct], total[distinct]
        ranks = np.argsort(-per_cost(total, cost[among[sets]].sum(axis=1)), kind="stable")
        yield from among[sets[ranks[:_TRIED]]]


def _gains_after(
    current: Selection, state: SearchState, among: Ints, sets: Ints, sign: int
) -> Floats:
    """Return each link's gain once a set of those `among` has come, or with a sign of −1 gone."""
    pool, (used, local) = current.pool, np.unique(sets, return_inverse=True)
    state.spent += work.pool_pricing(sets.shape[1] + 1, len(sets) * len(among))
    rows = [M[local.reshape(sets.shape)] for M in current.between(among[used], among)]
    grams = [np.take_along_axis(M, sets[:, None, :], axis=2) for M in rows]
    weights, slopes = sign * pool.links.weight[among], current.slopes
    change = change_of(grams, weights[sets], weights[sets])
    d, r, _, _ = slopes_after(change, slopes.d[among], slopes.r[among], rows)
    return pool.objective.gains(pool.unbuilt(d, r, among)._replace(weight=weights))[0]
