"""Kicks out of a local optimum: several members move at once, and the search descends again.

Good designs tend to use the same few places, and differ in how they pair them up.
"""

import numpy as np

from ..._support import work
from ..._support.arrays import Floats, Ints
from ..._support.edges import Edges
from .batches import swap_together
from .local_search import LocalSearch
from .selection import Selection, promising

_KEPT, _KEPT_FOR_EACH = 250, 40  # links among which the kicks work: in all, or for each member
_KEPT_UNDER_LIMITS = 500  # where costs or ports bar many of the best
_ROUND = 12  # kicks
_TOGETHER = 500_000  # swaps of a round, up to which one array holds them
_SWAPS_OF_A_KICK = 2  # that a descent prices, in the mean, when all go together
_MOST_KICKED = 4  # members that one kick moves
_RENEWED, _MOST_RENEWED = 0.1, 16  # of many members, that give way at a time
_REPAIRING = 0.7  # the share of kicks that pair the same ends anew


def kicked(search: LocalSearch, start: Selection, patience: int) -> Selection:
    """Descend from a few members moved at random, until so many rounds bring nothing."""
    fewer = min(len(start.members), len(start.rivals))
    if not patience or not search.may_go_on or not fewer:
        return start
    if fewer > work.FEW_CHANGES:  # a kick of a few would bring less than its descent costs
        return _renewed(search, start) if start.pool.aim.is_submodular else start
    count = _KEPT if start.room.only_counts else _KEPT_UNDER_LIMITS
    kept = np.union1d(promising(start, max(count, _KEPT_FOR_EACH * fewer)), start.moved)
    first = best = start.only(kept)
    pool = first.pool
    together = first.room.only_counts and not pool.aim.reweighs
    together &= len(first.members) * len(pool) * _ROUND <= _TOGETHER
    fruitless, until = 0, min(search.allowed, search.spent + search.effort * work.KICKS)
    while fruitless < patience and search.spent < until and len(best.members) and len(best.rivals):
        undoing = _undoing(best, search.rng) if fruitless % 2 else None
        old, new = undoing or _drawn(best, search.rng)
        if together:
            better = _all_at_once(search, best, old, new)
        else:
            better = _in_turn(search, best, old, new, until)
        best, fruitless = (best, fruitless + 1) if better is None else (search.descend(better), 0)
    if best is first:
        return start
    x = start.x.copy()
    x[kept] = best.x
    return search.descend(search.fill(Selection(start.pool, x)))


def _renewed(search: LocalSearch, best: Selection) -> Selection:
    """Let greedy replace a random share of the members, for as long again as the search has run."""
    until = min(search.allowed, search.spent + max(search.spent, work.LEAST_SWAPS / 2))
    while search.spent < until:
        x, count = best.x.copy(), 1 + int(_RENEWED * min(len(best.members), len(best.rivals)))
        x[search.rng.choice(best.members, min(count, _MOST_RENEWED), replace=False)] = 0
        if (freed := search.attempt(best, x)) is not None:
            found = search.fill(search.fill(freed, kept=best.x != 0))
            best = found if (found := search.descend(found)).beats(best) else best
    return best


def shaken(current: Selection, search: LocalSearch) -> Selection | None:
    """After one kick that the limits allow, however bad it is. None if none is found."""
    if not len(current.members) or not len(current.rivals):
        return None
    for leaving, coming in zip(*_drawn(current, search.rng), strict=True):
        if (found := _after_kick(search, current, leaving, coming)) is not None:
            return found
    return None


def _after_kick(search: LocalSearch, current: Selection, old: Ints, new: Ints) -> Selection | None:
    search.spent += work.selection(len(current.moved), polished=False)
    x = _forced_in(current, old[old != new], new[old != new], search.rng)
    if x is None or (found := search.attempt(current, x)) is None:
        return None
    return search.fill(found, by_cost=current.room.charges_costs and search.rng.random() < 0.5)


def _drawn(current: Selection, rng: np.random.Generator) -> tuple[Ints, Ints]:
    """Rows of members, and of distinct links to take their places, where some keep their own.

    They may break the limits.
    """
    links, members, rivals = current.pool.links, current.members, current.rivals
    most = min(len(members), len(rivals), _MOST_KICKED)
    is_new = links.are_new
    # New and existing members are kicked equally often, and each gives way to one of its own kind.
    odds = np.where(is_new[members], is_new[members].sum(), (~is_new[members]).sum())
    keys = rng.exponential(size=(_ROUND, len(members))) * odds
    old = members[np.argsort(keys, axis=1)[:, :most]]
    is_kicked = np.arange(most) < rng.integers(min(2, most), most + 1, size=(_ROUND, 1))
    first_new = np.count_nonzero(~is_new[rivals])
    low, high = np.where(is_new[old], first_new, 0), np.where(is_new[old], len(rivals), first_new)
    is_kicked &= low < high
    new = rivals.take(rng.integers(low, np.maximum(high, low + 1)), mode="clip")

    ends = np.dstack([links.i[old], links.j[old]]).reshape(_ROUND, -1)
    keys = np.where(np.repeat(is_kicked, 2, axis=1), rng.random(ends.shape), 1)
    ends = np.take_along_axis(ends, np.argsort(keys, axis=1, kind="stable"), axis=1)
    ends[::2, 0] = links.j[new[::2, 0]]  # half of them get one new end as well
    places, found = current.pool.places(Edges(ends[:, ::2], ends[:, 1::2], np.ones(new.shape)))
    found &= (current.x[places] == 0) & (is_new[places] == is_new[old])
    repairs = found & (rng.random((_ROUND, 1)) < _REPAIRING)

    new = np.where(is_kicked, np.where(repairs, places, new), old)
    distinct = (np.diff(np.sort(new, axis=1), axis=1) > 0).all(axis=1) & is_kicked.any(axis=1)
    return old[distinct], new[distinct]


def _undoing(current: Selection, rng: np.random.Generator) -> tuple[Ints, Ints] | None:
    """Rows like those, in which new links give way to existing ones that had gone, if any have."""
    is_new, members, rivals = current.pool.links.are_new, current.members, current.rivals
    come, gone = members[is_new[members]], rivals[~is_new[rivals]]
    if not (most := min(len(come), len(gone), _MOST_KICKED)):
        return None
    old, new = (
        rng.permuted(np.tile(each, (2 * _ROUND, 1)), axis=1)[:, :most] for each in (come, gone)
    )
    return old, np.where(np.arange(most) <= rng.integers(most, size=(len(old), 1)), new, old)


def _all_at_once(search: LocalSearch, best: Selection, old: Ints, new: Ints) -> Selection | None:
    """The best that swaps reach from these kicks, if that beats `best`."""
    pool, members = best.pool, best.members
    weights = np.hstack([np.zeros(old.shape), pool.links.weight[new]])
    connecting = pool.connecting(best.x, np.hstack([old, new]), weights)
    if not connecting.any():
        return None
    sets = np.tile(members, (int(connecting.sum()), 1))
    np.put_along_axis(sets, np.searchsorted(members, old[connecting]), new[connecting], axis=1)
    sets = np.array(sorted({*map(tuple, np.sort(sets).tolist())})[:_ROUND])
    search.spent += work.pool_pricing(len(members), len(pool) * len(sets) * _SWAPS_OF_A_KICK)
    search.trials += len(sets)
    try:
        with np.errstate(all="ignore"):  # rounding may lead a set astray, which then loses below
            falls = np.nan_to_num(swap_together(pool, sets, members), nan=-np.inf)
    except np.linalg.LinAlgError:
        return None
    if not falls.max() > best.fall + best.margin:
        return None
    winner = sets[falls.argmax()]
    x = np.zeros(len(pool))
    x[winner] = pool.links.weight[winner]
    found = search.attempt(best, x)
    return found if found is not None and found.beats(best) else None


def _in_turn(
    search: LocalSearch, best: Selection, old: Ints, new: Ints, until: float
) -> Selection | None:
    """The first descent from one of these kicks that beats `best`."""
    room = best.room
    for leaving, coming in zip(old, new, strict=True):
        if search.spent >= until:
            break
        if (found := _after_kick(search, best, leaving, coming)) is not None:
            found = search.descend(found, crossing=not room.only_counts)
            if found.beats(best):
                return found
    return None


def _forced_in(current: Selection, old: Ints, new: Ints, rng: np.random.Generator) -> Floats | None:
    """The weights with the `new` links, and without members in their way: the `old` ones first."""
    pool, links, x = current.pool, current.pool.links, current.x.copy()
    if current.room.charges_costs:  # one dear link may be worth several cheap ones
        new = rng.permutation(new)[: rng.integers(len(new)) + 1]
    x[new] = np.median(abs(x[current.members])) if pool.aim.reweighs else links.weight[new]
    room, others = current.room.after(links[new]), np.setdiff1d(current.members, old, True)
    order = np.append(old, rng.permutation(others))
    while room.is_exceeded:
        if not (blamed := room.to_blame(links[order])).any():
            return None
        link, order = order[blamed.argmax()], np.delete(order, blamed.argmax())
        x[link] = 0
        if pool.connects(x) and room.bears_loss(links[link : link + 1], np.inf):
            room = room.after(links[link : link + 1], sign=-1)
        else:
            x[link] = current.x[link]
    return x
