"""The objective for many choices of a pool's links at once.

One array operation serves them all, where Python would take far longer over each.
"""

import numpy as np

from ..._support.arrays import Bools, Floats, Ints
from ..objectives.objective import Weighed
from .formulas import change_of, rounding
from .pool import Pool


def weigh(
    pool: Pool, x: Floats, sets: Ints, weights: Floats, sweeps: int, surely: bool = True
) -> tuple[Ints, Weighed]:
    """Evaluate x, but with the distinct links in each row of `sets` at these `weights`.

    Returns the links that were weighed for each row, which end with those of `sets`. A row that
    reaches no consensus has a decrease of −inf. Unless `surely`, so has one that only seems to.
    """
    carried = np.flatnonzero(pool.objective.involved(x, pool.base))
    counts = (carried[:, None] != sets[:, None, :]).all(axis=2)  # unless the row names it again
    moved = np.hstack([np.tile(carried, (len(sets), 1)), sets])
    new = np.hstack([counts * x[carried], weights])
    old = np.hstack([counts * pool.base[carried], pool.base[sets]])
    with np.errstate(all="ignore"):  # a row that is cut in two has no figures
        change = change_of(pool.grams(moved), new - old, new)
        error, may_be_cut = rounding(pool.objective, change, pool.noise(moved))
        is_lost = _are_cut(pool, x, sets, weights, may_be_cut) if surely else may_be_cut
        if pool.may_lose_consensus:  # this finds the sets that take one mode below 0
            is_lost |= ~(np.linalg.det(change.T) > 0)
        found = pool.objective.weigh(change, (new != 0) & ~is_lost[:, None], sweeps)
    is_sound = np.isfinite(found.decrease) & (pool.decrease + found.decrease <= pool.trace)
    decrease = pool.decrease + np.where(is_lost, -np.inf, np.where(is_sound, found.decrease, 0))
    error = np.where(is_lost, 0, np.where(is_sound, error + found.error, np.inf))
    return moved, Weighed(found.x, decrease, error)


def with_weights(x: Floats, moved: Ints, weights: Floats) -> Floats:
    """Return a copy of x with one row of what `weigh` returns, in which a link may stand twice."""
    x = x.copy()
    x[moved] = 0
    np.add.at(x, moved, weights)
    return x


def _are_cut(pool: Pool, x: Floats, sets: Ints, weights: Floats, suspects: Bools) -> Bools:
    cut = suspects.copy()
    if suspects.any():
        cut[suspects] = ~pool.connecting(x, sets[suspects], weights[suspects])
    return cut
