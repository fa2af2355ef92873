"""This module builds, moves and removes links that are in series, as they are across a barrier.

Each link of a series gains little until all are built, so no single swap builds or moves one. A
series is therefore grown as a whole. It starts from one of the best single links, and each step
adds the link whose gain has been raised most by the links so far.
"""

from collections.abc import Iterator

import numpy as np

from ..._model.gain import per_cost
from ..._support import work
from ..._support.arrays import Floats, Ints, unique_in_order
from ..pool.formulas import build_change, update_slopes
from ..pool.selection import Selection
from ..state import SearchState
from .descent import descend
from .repair import force_in, repair

# A series has at most this many links.
_LONGEST = 12
# Of the links with the highest gains or slopes, this many start a series, and this many may join
# one.
_SEEDS, _AMONG = 64, 256
# A link is in series with others if they raise its gain by more than this factor.
_SYNERGY = 1.2
# The search goes on from this many of the best selections that have one more series.
_FORCED = 4
# At most this many of a selection's series are tried for removal, beginning with the least useful.
_MOVED = 8
# This many new series of each length are tried.
_TRIED = 2


def move_series(start: Selection, state: SearchState) -> Selection:
    """Move the selection's series, and add or remove one, for as long as that improves it."""
    task = start.pool.task
    has_trace = task.objective.gain is not None and not task.objective.has_free_weights
    is_sparse = task.pairs.is_explicit_list and 0 < len(start.selected) <= len(start.unselected)
    if not has_trace or not is_sparse or state.is_settled(move_series, start):
        return start
    # Among many links a series holds only a small fraction of the gain, so it gets a similar
    # fraction of the work.
    share = min(2 * _LONGEST / len(start.selected), 2)
    state.deadline = state.spent + share * (state.deadline - state.spent)
    best = _relocate_series(start, state)
    for other in _rebuild_around_series(best, state):
        if (other := descend(other, state)).beats(best):
            best = other
    while state.may_go_on:
        for other in _add_or_remove_series(best, state):
            if (other := descend(_relocate_series(other, state), state)).beats(best):
                best = other
                break
        else:
            break
    if state.may_go_on or best is start:
        state.settle(move_series, best)
    return best


def _rebuild_around_series(current: Selection, state: SearchState) -> list[Selection]:
    """Return new selections that greedy builds around one series each, starting from no links.

    The list is empty if the current selection has no series.
    """
    if next(_remove_each_series(current, state), None) is None:
        return []
    empty = state.attempt(current, np.zeros(len(current.pool)))
    return [] if empty is None else _add_best_series(empty, state)


def _add_best_series(current: Selection, state: SearchState) -> list[Selection]:
    """Return the best few selections that result from forcing in one more series."""
    return sorted(_force_in_each_series(current, state), key=lambda each: -each.decrease)[:_FORCED]


def _relocate_series(start: Selection, state: SearchState) -> Selection:
    """Replace each series of the selection by a better one, for as long as there is one."""
    best, waiting = start, _remove_each_series(start, state)
    while (freed := next(waiting, None)) is not None:
        gap = len(best.selected) - len(freed.selected)
        found = max(
            _force_in_each_series(freed, state, gap), key=lambda each: each.decrease, default=best
        )
        if found is not best and (found := descend(found, state)).beats(best):
            best, waiting = found, _remove_each_series(found, state)
    return best


def _add_or_remove_series(current: Selection, state: SearchState) -> Iterator[Selection]:
    """Yield the selection with each series replaced by greedy's links, and then with one more."""
    for freed in _remove_each_series(current, state):
        yield repair(repair(freed, state, kept=current.x != 0), state)
    yield from _add_best_series(current, state)


def _force_in_each_series(
    current: Selection, state: SearchState, longest: int = _LONGEST
) -> Iterator[Selection]:
    """Yield the selection with each of the best series of at most `longest` links forced in."""
    found = (
        force_in(current, series, state) for series in _find_best_series(current, state, longest)
    )
    return filter(None, found)


def _remove_each_series(current: Selection, state: SearchState) -> Iterator[Selection]:
    """Yield the selection with each series removed in turn.

    Two links are in series if removing one makes the other much less useful.
    """
    losses = current.losses(current.selected)
    order = np.argsort(-losses, kind="stable")
    # Bridges have infinite losses, so this leaves them out.
    order = order[losses[order] < current.value][:_SEEDS]
    among, each = current.selected[order], np.arange(len(order))
    after = -_compute_gains_after(current, state, among, each[:, None], sign=-1)
    together = _SYNERGY**2 * after < losses[order]
    together[each, each] = True
    for group in np.unique(together[together.sum(axis=1) > 1], axis=0)[:_MOVED]:
        x = current.x.copy()
        x[among[group]] = 0
        if state.may_go_on and (freed := state.attempt(current, x)) is not None:
            yield freed


def _find_best_series(current: Selection, state: SearchState, longest: int) -> Iterator[Ints]:
    """Yield the series of each length that gain most, or most for their cost."""
    pool, gains = current.pool, current.additions()[0]
    gains[~pool.task.constraints.can_add(pool.links)] = -np.inf
    cost = pool.links.cost if current.constraints.charges_costs else np.ones(len(pool))
    # Consider the links with the highest gains, and those with the steepest slopes. A link across a
    # barrier has a steep slope, although it gains little alone.
    slopes = np.where(gains > 0, pool.links.weight * current.slopes.d, -np.inf)
    by_each = [np.argsort(-per_cost(scores, cost), kind="stable") for scores in (gains, slopes)]
    in_turn = np.column_stack([order[:_AMONG] for order in by_each]).ravel()
    among = unique_in_order(in_turn)[:_AMONG]
    among = among[gains[among] > 0]
    links, alone = pool.links[among], gains[among]
    # Each row of `sets` is a series so far, and `total` is what it gains.
    sets, total = np.arange(min(_SEEDS, len(among)))[:, None], alone[:_SEEDS]
    while len(sets) and sets.shape[1] < min(longest, _LONGEST) and state.may_go_on:
        # Extend each series by the link that it helps most, and drop it if it helps none enough.
        after = _compute_gains_after(current, state, among, sets, sign=1)
        allowed = pool.task.constraints.can_add_to_sets(sets, links) & (after > _SYNERGY * alone)
        allowed[np.arange(len(sets))[:, None], sets] = False
        rows = np.flatnonzero(allowed.any(axis=1))
        best = np.where(allowed, after - alone, -np.inf)[rows].argmax(axis=1)
        sets, total = np.column_stack([sets[rows], best]), total[rows] + after[rows, best]
        distinct = np.unique(np.sort(sets, axis=1), axis=0, return_index=True)[1]
        sets, total = sets[distinct], total[distinct]
        ranks = np.argsort(-per_cost(total, cost[among[sets]].sum(axis=1)), kind="stable")
        yield from among[sets[ranks[:_TRIED]]]


def _compute_gains_after(
    current: Selection, state: SearchState, among: Ints, sets: Ints, sign: int
) -> Floats:
    """Return the gain of each link `among` (columns) once each set of them (rows) is built.

    With a `sign` of −1 the sets are removed instead, and the gains are those of removing each link.
    """
    pool, (used, local) = current.pool, np.unique(sets, return_inverse=True)
    state.spent += work.pool_pricing(sets.shape[1] + 1, len(sets) * len(among))
    rows = [M[local.reshape(sets.shape)] for M in current.between(among[used], among)]
    grams = [np.take_along_axis(M, sets[:, None, :], axis=2) for M in rows]
    weights, slopes = sign * pool.links.weight[among], current.slopes
    change = build_change(grams, weights[sets], weights[sets])
    d, r, _, _ = update_slopes(change, slopes.d[among], slopes.r[among], rows)
    return pool.objective.gains(pool.unbuilt(d, r, among)._replace(weight=weights))[0]
