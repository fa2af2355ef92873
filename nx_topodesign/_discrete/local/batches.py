"""The aim for many sets of a pool's edges at once.

A set needs only the small matrices G = EᵀPE, H = EᵀYE and C = EᵀRE of its own edges. Free weights
are found by coordinate descent, whose every step is a change of rank one with a closed form.
"""

from typing import NamedTuple

import numpy as np

from ..._model.gain import Gain
from ..._model.network import components_of
from ..._support.arrays import Bools, Floats, Ints
from .formulas import changed_by, slopes_beside, swap_gains
from .pool import Pool

_SWAPS_EACH = 3  # for each member of a set, at most
_NOTICEABLE = 1e-9  # the share of its gain so far that a swap must bring a set
_SETTLED = 1e-11  # the share of the best gain that the last sweep over a set may bring


class Weighed(NamedTuple):
    """For each set, its weights and its `Selection.value`."""

    x: Floats
    values: Floats
    settled: bool  # no set would have got ahead with more sweeps


def weigh(pool: Pool, sets: Ints, x: Floats, sweeps: int) -> Weighed:
    """Each row of `sets` must reach consensus at the weights x, which free edges start from."""
    k, (moved, delta, weights) = sets.shape[1], _from_base(pool, sets, x)
    grams = pool.grams(moved)
    T, fall, effort = changed_by(grams, delta, weights)
    if pool.task.weight is not None or not sweeps:
        return Weighed(x, effort - fall, True)

    G, H, C = grams
    G = (T @ G)[:, :k, :k]
    C, F = C[:, :k, :k], x[:, :, None] * G
    CF = C @ F
    D = (T @ H @ _transposed(T))[:, :k, :k] + _transposed(F) @ CF - CF - _transposed(CF)
    G, D, C = (M.transpose(1, 2, 0).copy() for M in (G, D, C))
    x, gained = x.copy(), fall - effort
    settled = _descend(pool.task.gain, G, D, C, x.T, gained, sweeps)
    return Weighed(x, -gained, settled)


def swap_together(pool: Pool, sets: Ints) -> Floats:
    """Make the best swap in each set of whole edges, in place, until none has one left.

    Returns their values. One array operation serves all the sets, where Python would take far
    longer over each.
    """
    k, values, active = sets.shape[1], np.empty(len(sets)), np.arange(len(sets))
    for swaps_left in reversed(range(_SWAPS_EACH * k)):
        members = sets[active]
        x = pool.weights[members]
        moved, delta, weights = _from_base(pool, members, x)
        rows = [M[moved] for M in pool.whole_grams]
        grams = [M[moved[:, :, None], moved[:, None, :]] for M in pool.whole_grams]
        T, fall, _ = changed_by(grams, delta, weights)
        values[active] = -fall
        slopes = slopes_beside(pool, rows, grams, T, delta, weights)
        slack = np.einsum("sii->si", T)[:, :k]
        gains = swap_gains(pool, slopes, members, x, slack)[0].reshape(len(active), -1)
        best = gains.argmax(axis=1)
        better = gains[np.arange(len(active)), best] > _NOTICEABLE * abs(fall)
        if not better.any() or not swaps_left:
            break
        active, (places, rivals) = active[better], divmod(best[better], len(pool))
        sets[active, places] = rivals
    return values


def _from_base(pool: Pool, sets: Ints, x: Floats) -> tuple[Ints, Floats, Floats]:
    """The edges that move, by how much, and to what weight.

    All edges of the base go out, and those among the set come in again.
    """
    if not len(leaving := pool.in_base):
        return sets, x, x
    moved = np.hstack([sets, np.tile(leaving, (len(sets), 1))])
    delta = np.hstack([x, np.tile(-pool.base[leaving], (len(sets), 1))])
    return moved, delta, np.hstack([x, np.zeros((len(sets), len(leaving)))])


def _transposed(M: Floats) -> Floats:
    return M.transpose(0, 2, 1)


def _descend(
    gain: Gain, G: Floats, D: Floats, C: Floats, x: Floats, gained: Floats, sweeps: int
) -> bool:
    """Bring x and `gained` to their best in place. D is H − C, and the last axis is the sets."""
    active = np.arange(len(gained))
    for _ in range(sweeps):
        progress = np.zeros(len(active))
        for e in range(len(x)):
            d, r, c = D[e, e], G[e, e], C[e, e]
            step = gain.step(d, r, c, lowest=-x[e, active])
            share = step / (1 + step * r)
            progress += share * (d - c * step * r)
            u = share * G[e]
            y = D[e] + C[e] - u * (d + c) / 2
            D -= u[:, None] * y + y[:, None] * u
            G -= u[:, None] * G[e]
            x[e, active] += step
        gained[active] += progress
        # Leave a set that would not catch up even if it kept this pace to the end.
        hopeful = gained[active] + sweeps * progress >= gained.max()
        moving = hopeful & (progress > _SETTLED * abs(gained).max())
        if not moving.any():
            return True
        active, G, D, C = active[moving], G[..., moving], D[..., moving], C[..., moving]
    return False


def connecting(pool: Pool, sets: Ints) -> Bools:
    """Which sets leave the network connected."""
    network, edges = pool.network, pool.edges
    out = pool.weights < 0
    component = network.component
    links, present = edges[sets], ~out[sets]
    if out.any():  # start without any edge that might go, and put back those that stay
        component = components_of(
            network.adjacency_with(edges[out], pool.weights[out]), network.leaders
        )[1]
        others = np.tile(np.flatnonzero(out), (len(sets), 1))
        stay = (others[:, :, None] != sets[:, None, :]).all(axis=2)
        links, present = edges[np.hstack([sets, others])], np.hstack([present, stay])
    if not component.any():
        return np.ones(len(sets), dtype=bool)
    each, label = np.arange(len(sets)), np.tile(np.arange(component.max() + 1), (len(sets), 1))
    for i, j, there in zip(links.i.T, links.j.T, present.T, strict=True):
        a, b = label[each, component[i], None], label[each, component[j], None]
        label = np.where((label == a) & there[:, None], b, label)
    return (label == label[:, :1]).all(axis=1)
