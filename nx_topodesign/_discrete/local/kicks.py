"""Kicks out of a local optimum: several members move at once, and the search descends again.

Good designs tend to use the same few places, and differ in how they pair them up.
"""

import math
from dataclasses import replace

import numpy as np

from ..._support import work
from ..._support.arrays import Floats, Ints
from ..._support.edges import Edges
from .batches import connecting, swap_together
from .local_search import LocalSearch
from .selection import Selection, promising

_KEPT, _KEPT_FOR_EACH = 500, 40  # edges among which the kicks work: in all, or for each member
_ROUND = 12  # kicks
_TOGETHER = 500_000  # swaps of a round, up to which one array holds them
_SWAPS_OF_A_KICK = 2  # that a descent prices, in the mean, when all go together
_MOST_KICKED = 4  # members that one kick moves
_REPAIRING = 0.7  # the share of kicks that pair the same ends anew


def kicked(search: LocalSearch, start: Selection, patience: int) -> Selection:
    """Descend from a few members moved at random, until so many rounds bring nothing."""
    if not patience or not search.may_go_on or not 0 < len(start) < len(start.pool):
        return start
    pool, task = start.pool, start.pool.task
    kept = promising(start, max(_KEPT, _KEPT_FOR_EACH * len(start)))
    first = best = Selection(pool.only(kept), np.searchsorted(kept, start.members), start.x)
    same_size = task.weight is not None and task.limits.are_plain and not pool.removes
    together = same_size and len(start) * len(kept) * _ROUND <= _TOGETHER
    fruitless, until = 0, min(search.allowed, search.spent + work.KICKS)
    while fruitless < patience and search.spent < until:
        sets = _drawn(best, search.rng, _ROUND)
        better = (
            _all_at_once(search, best, sets) if together else _in_turn(search, best, sets, until)
        )
        best, fruitless = (search.descend(better), 0) if better else (best, fruitless + 1)
    if best is first or not (result := Selection.of(pool, kept[best.members], best.x)):
        return start
    return search.descend(search.fill(result))


def _drawn(current: Selection, rng: np.random.Generator, count: int) -> Ints:
    """Up to so many sets in which a few members have given way. They may break the limits."""
    pool, k = current.pool, len(current)
    sets = rng.permuted(np.tile(current.members, (count, 1)), axis=1)
    most = min(k, _MOST_KICKED)
    kicked = np.arange(most) < rng.integers(min(2, most), most + 1, size=(count, 1))
    new = rng.integers(len(pool), size=(count, most))
    if not pool.removes:
        ends = np.dstack([pool.edges.i[sets[:, :most]], pool.edges.j[sets[:, :most]]])
        ends = ends.reshape(count, -1)
        keys = np.where(np.repeat(kicked, 2, axis=1), rng.random(ends.shape), 1)
        ends = np.take_along_axis(ends, np.argsort(keys, axis=1, kind="stable"), axis=1)
        ends[::2, 0] = pool.edges.j[new[::2, 0]]  # half of them get one new end as well
        places, found = pool.places(Edges(ends[:, ::2], ends[:, 1::2], np.ones(new.shape)))
        new = np.where(found & (rng.random((count, 1)) < _REPAIRING), places, new)
    sets[:, :most] = np.where(kicked, new, sets[:, :most])
    sets.sort(axis=1)
    return sets[
        (np.diff(sets, axis=1) > 0).all(axis=1) & (sets != np.sort(current.members)).any(axis=1)
    ]


def _within_limits(
    current: Selection, drawn: Ints, rng: np.random.Generator
) -> tuple[Ints, Floats] | None:
    """Take in the new edges of `drawn`, and drop those members that are in their way."""
    new = np.setdiff1d(drawn, current.members)
    if current.pool.task.limits.budget < math.inf:  # one dear edge may be worth several cheap ones
        new = rng.permutation(new)[: rng.integers(len(new)) + 1]
    order = np.argsort(np.isin(current.members, drawn) + rng.random(len(current)))
    pool, limits, network = current.pool, current.pool.task.limits, current.pool.network
    weights = (
        pool.weights[new] if pool.task.weight else np.full(len(new), np.median(abs(current.x)))
    )
    members, x = np.append(current.members, new), np.append(current.x, weights)
    edges, stays = pool.edges[members], np.ones(len(members), dtype=bool)
    is_removal = pool.weights[members] < 0
    removals = int(is_removal[: len(current)].sum())
    if pool.removes:  # the numbers that go out and come in stay as they are
        limits = replace(limits, k=len(current) - removals)
    if limits.caps is not None:  # first those that hold a port that is wanted
        wanted = limits.ports_left(edges[~is_removal]) < 0
        order = order[np.argsort(~(wanted[edges.i] | wanted[edges.j])[order], kind="stable")]

    def too_many(of_removals: bool) -> bool:
        if of_removals:
            return bool(np.count_nonzero(stays & is_removal) > removals)
        return not limits.allow(edges[stays & ~is_removal])

    for place in order:
        if too_many(is_removal[place]):
            stays[place] = False
            if not is_removal[place] and not network.joined_with(edges[stays], x[stays]):
                stays[place] = True
    return None if too_many(True) or too_many(False) else (members[stays], x[stays])


def _all_at_once(search: LocalSearch, best: Selection, sets: Ints) -> Selection | None:
    """The best that swaps reach from these sets, if that beats `best`."""
    pool = best.pool
    if not len(sets := sets[connecting(pool, sets)]):
        return None
    search.spent += work.pool_pricing(len(best), len(pool) * len(sets) * _SWAPS_OF_A_KICK)
    search.trials += len(sets)
    try:
        winner = sets[swap_together(pool, sets).argmin()]
    except np.linalg.LinAlgError:  # rounding has made a set look disconnected
        return None
    new = search.attempt(best, winner, pool.weights[winner])
    return new if new and new.beats(best) else None


def _in_turn(search: LocalSearch, best: Selection, sets: Ints, until: float) -> Selection | None:
    """The first descent from one of these sets that beats `best`."""
    limits = best.pool.task.limits
    for drawn in sets:
        if search.spent >= until:
            break
        search.spent += work.selection(len(best), polished=False)
        if (move := _within_limits(best, drawn, search.rng)) and (
            new := search.attempt(best, *move)
        ):
            by_cost = limits.budget < math.inf and search.rng.random() < 0.5
            new = search.descend(search.fill(new, by_cost), crossing=not limits.are_plain)
            if new.beats(best):
                return new
    return None
