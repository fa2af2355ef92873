"""The aim for many choices of a pool's links at once.

One array operation serves them all, where Python would take far longer over each.
"""

import numpy as np

from ..._support.arrays import Bools, Floats, Ints
from ..aims.aim import Built, Weighed
from .formulas import change_of, rounding, slopes_after
from .pool import Pool
from .selection import loses_consensus

_SWAPS_EACH = 3  # for each member of a set, at most
_NOTICEABLE = 1e-9  # the share of its gain so far that a swap must bring a set


def weigh(pool: Pool, x: Floats, sets: Ints, weights: Floats, sweeps: int) -> tuple[Ints, Weighed]:
    """The choice x, but with the distinct links in each row of `sets` at these `weights`.

    Returns the links that the aim has weighed for each row, which end with those of `sets`. A row
    that reaches no consensus has a fall of −inf.
    """
    carried = np.flatnonzero(pool.aim.involved(x, pool.base))
    counts = (carried[:, None] != sets[:, None, :]).all(axis=2)  # unless the row names it again
    moved = np.hstack([np.tile(carried, (len(sets), 1)), sets])
    new = np.hstack([counts * x[carried], weights])
    old = np.hstack([counts * pool.base[carried], pool.base[sets]])
    with np.errstate(all="ignore"):  # a row that is cut in two has no figures
        change = change_of(pool.grams(moved), new - old, new)
        error, may_be_cut = rounding(pool.aim, change, pool.noise(moved))
        is_lost = _are_cut(pool, x, sets, weights, may_be_cut)
        is_lost |= loses_consensus(pool, change)
        found = pool.aim.reweighed(change, (new != 0) & ~is_lost[:, None], sweeps)
    is_sound = np.isfinite(found.fall) & (pool.fall + found.fall <= pool.trace)
    fall = pool.fall + np.where(is_lost, -np.inf, np.where(is_sound, found.fall, 0))
    error = np.where(is_lost, 0, np.where(is_sound, error + found.error, np.inf))
    return moved, Weighed(found.x, fall, error)


def with_weights(x: Floats, moved: Ints, weights: Floats) -> Floats:
    """A copy of x with one row of what `weigh` returns, in which a link may stand twice."""
    x = x.copy()
    x[moved] = 0
    np.add.at(x, moved, weights)
    return x


def _are_cut(pool: Pool, x: Floats, sets: Ints, weights: Floats, suspects: Bools) -> Bools:
    cut = suspects.copy()
    if suspects.any():
        cut[suspects] = ~pool.connecting(x, sets[suspects], weights[suspects])
    return cut


def swap_together(pool: Pool, sets: Ints, known: Ints) -> Floats:
    """Each row is all the members of a choice of whole links, which connect the graph.

    Makes the best swap in each, in place, until none has one left. Returns their falls. That is
    −inf for one that has met another, or the `known` members.
    """
    falls, active = np.empty(len(sets)), np.arange(len(sets))
    seen = {known.tobytes()}
    scale = pool.trace / len(pool) * pool.base.any()  # where a fall from the base may be 0
    empty = pool.room.after(pool.links[np.flatnonzero(pool.base)], sign=-1)
    for swaps_left in reversed(range(_SWAPS_EACH * sets.shape[1])):
        members, each = sets[active], np.arange(len(active))
        falls[active], gains = _swap_gains(pool, members)
        gains[each[:, None], :, members] = -np.inf
        for row in () if empty.treats_links_alike else each:
            built = pool.links[members[row]]
            gains[row, ~empty.after(built).fits_in_place_of(built, pool.links)] = -np.inf
        gains = gains.reshape(len(active), -1)
        best = gains.argmax(axis=1)
        better = gains[each, best] > _NOTICEABLE * (abs(falls[active]) + scale)
        if not better.any() or not swaps_left:
            break
        active, (places, rivals) = active[better], divmod(best[better], len(pool))
        sets[active, places] = rivals
        met = np.array([_was_seen(seen, row.tobytes()) for row in np.sort(sets[active])])
        falls[active[met]], active = -np.inf, active[~met]
        if not len(active):
            break
    return falls


def _was_seen(seen: set[bytes], key: bytes) -> bool:
    found = key in seen
    seen.add(key)
    return found


def _swap_gains(pool: Pool, members: Ints) -> tuple[Floats, Floats]:
    """The fall of each row of members, and what each link would gain in the place of each."""
    each = np.arange(len(members))[:, None]
    moved, delta = members, (x := pool.links.weight[members])
    if has_base := pool.base.any():
        delta = np.tile(-pool.base, (len(members), 1))
        delta[each, members] += x
        moved = np.argsort(delta == 0, axis=1)[:, : np.count_nonzero(delta, axis=1).max(initial=1)]
        delta = delta[each, moved]
    rows = pool.rows(moved)
    change = change_of([_at(M, moved) for M in rows], delta, delta)
    d, r, G, Y = slopes_after(change, pool.d, pool.r, rows)
    slack = np.einsum("sii->si", change.T)  # this form keeps its digits for a heavy link
    if has_base:
        A, B = pool.rows(members)
        g, h = (_at(M, moved) * delta[:, None] for M in (A, B))
        place = (members[:, :, None] == moved[:, None, :]).argmax(axis=2)
        stays = pool.base[members] != 0
        slack = np.where(
            stays, np.maximum(1 - x * r[each, members], pool.aim.least_slack), slack[each, place]
        )
        Y = np.where(stays[..., None], B - h @ G - g @ Y, Y[each, place])
        G = np.where(stays[..., None], A - g @ G, G[each, place])
    q = Y[each, np.arange(members.shape[1]), members][..., None]
    old = Built(q, slack[..., None], x[..., None], 0 * q)
    gains = pool.aim.swap_gains(old, pool.unbuilt(d[:, None], r[:, None]), G, Y)[0]
    return pool.fall + pool.aim.fall(change), gains


def _at(rows: Floats, columns: Ints) -> Floats:
    """Of each set's rows, that set's columns."""
    return rows[np.arange(len(rows))[:, None], :, columns].transpose(0, 2, 1)
