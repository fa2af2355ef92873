"""This module evaluates the objective for many choices of a pool's links at once.

One array operation serves them all, which is far quicker than a loop in Python.
"""

import numpy as np

from ..._support.arrays import Bools, Floats, Ints
from ..objectives.objective import Weighed
from .formulas import bound_rounding_error, build_change
from .pool import Pool


def weigh(
    pool: Pool, x: Floats, sets: Ints, weights: Floats, sweeps: int, check_cuts: bool = True
) -> tuple[Ints, Weighed]:
    """Evaluate the weights x, with the distinct links in each row of `sets` set to `weights`.

    Return the indices of the links that were evaluated for each row, which end with those of
    `sets`, and the results. Weights that are to be optimized get up to `sweeps` passes of
    coordinate descent.

    A row that makes the coherence infinite has a decrease of −inf. Without `check_cuts`, the
    graph's structure is not consulted, and any row that might disconnect the graph gets −inf too.
    """
    carried = np.flatnonzero(pool.objective.involved(x, pool.base))
    # A link that already differs from the base counts in a row, unless the row names it again.
    counts = (carried[:, None] != sets[:, None, :]).all(axis=2)
    moved = np.hstack([np.tile(carried, (len(sets), 1)), sets])
    new = np.hstack([counts * x[carried], weights])
    old = np.hstack([counts * pool.base[carried], pool.base[sets]])
    # A row that disconnects the graph has no finite values.
    with np.errstate(all="ignore"):
        change = build_change(pool.grams(moved), new - old, new)
        error, may_be_cut = bound_rounding_error(pool.objective, change, pool.noise(moved))
        is_lost = _are_cut(pool, x, sets, weights, may_be_cut) if check_cuts else may_be_cut
        # The sign of the determinant finds the sets that take one eigenvalue below 0.
        if pool.may_be_indefinite:
            is_lost |= ~(np.linalg.det(change.T) > 0)
        found = pool.objective.weigh(change, (new != 0) & ~is_lost[:, None], sweeps)
    is_sound = np.isfinite(found.decrease) & (pool.decrease + found.decrease <= pool.trace)
    decrease = pool.decrease + np.where(is_lost, -np.inf, np.where(is_sound, found.decrease, 0))
    error = np.where(is_lost, 0, np.where(is_sound, error + found.error, np.inf))
    return moved, Weighed(found.x, decrease, error)


def with_weights(x: Floats, moved: Ints, weights: Floats) -> Floats:
    """Return a copy of x with the weights from one row of the result of `weigh`.

    A link may appear twice in `moved`, and then its weights are added.
    """
    x = x.copy()
    x[moved] = 0
    np.add.at(x, moved, weights)
    return x


def _are_cut(pool: Pool, x: Floats, sets: Ints, weights: Floats, suspects: Bools) -> Bools:
    """Mark the `suspects` among the sets that really disconnect the graph."""
    cut = suspects.copy()
    if suspects.any():
        cut[suspects] = ~pool.are_connected(x, sets[suspects], weights[suspects])
    return cut
