"""Changes of several members at once, which take a search where single swaps cannot.

Good designs tend to use the same few places, and differ in how they pair them up.
"""

import math
from dataclasses import replace

import numpy as np

from .._model.gain import per_cost
from .._support.arrays import Floats, Ints
from .._support.edges import Edges
from .selection import Selection

_MOST_KICKED = 4  # members that one kick moves
_REPAIRING = 0.7  # the share of kicks that pair the same ends anew


def kicks(current: Selection, rng: np.random.Generator, count: int) -> Ints:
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


def within_limits(
    current: Selection, kicked: Ints, rng: np.random.Generator
) -> tuple[Ints, Floats] | None:
    """Take in the new edges of `kicked`, and drop those members that are in their way."""
    new = np.setdiff1d(kicked, current.members)
    if current.pool.task.limits.budget < math.inf:  # one dear edge may be worth several cheap ones
        new = rng.permutation(new)[: rng.integers(len(new)) + 1]
    order = np.argsort(np.isin(current.members, kicked) + rng.random(len(current)))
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


def promising(current: Selection, count: int) -> Ints:
    """About so many of the pool's edges: all among the nodes that do best in some role."""
    pool, edges = current.pool, current.pool.edges
    if len(pool) <= count:
        return np.arange(len(pool))
    gains = current.additions[0]
    roles = [gains, *current.swaps()[0]]
    if pool.task.limits.budget < math.inf:
        roles.append(per_cost(gains, edges.cost))
    standing = np.full(len(pool), np.inf)
    for kind in (pool.weights > 0, pool.weights < 0):
        if kind.any():
            among = standing[kind] = _standing(edges[kind], [role[kind] for role in roles])
            standing[kind] = np.argsort(np.argsort(among, kind="stable"))
    standing[current.members] = standing[pool.in_base] = -1
    return np.sort(np.argsort(standing, kind="stable")[: count + len(current) + len(pool.in_base)])


def _standing(edges: Edges, roles: list[Floats]) -> Ints:
    """For each edge, the rank of its lesser end. A node has its best rank in any role."""
    nodes, local = edges.compact()
    best = np.full((len(roles), len(nodes)), -np.inf)
    for row, scores in zip(best, roles, strict=True):
        np.maximum.at(row, local.i, scores)
        np.maximum.at(row, local.j, scores)
    rank = np.argsort(np.argsort(-best, axis=1, kind="stable"), axis=1).min(axis=0)
    return np.maximum(rank[local.i], rank[local.j])


def crossings(current: Selection) -> tuple[Ints, Ints]:
    """The places of two members, and the pool's edges that join their ends the other way round.

    Those that run most nearly in parallel come first.
    """
    pool, edges, P = current.pool, current.edges, current.coupling()
    if len(current) < 2 or pool.removes:
        return np.empty((0, 2), np.intp), np.empty((0, 2), np.intp)
    a, b = np.triu_indices(len(current), 1)
    alike = P[a, b] / np.sqrt(np.maximum(P[a, a] * P[b, b], np.finfo(float).tiny))
    order = np.argsort(-abs(alike), kind="stable")[: 4 * len(current)]
    a, b, along = a[order], b[order], alike[order] > 0
    start, end = np.where(along, [edges.i[b], edges.j[b]], [edges.j[b], edges.i[b]])
    i, j = np.column_stack([edges.i[a], start]), np.column_stack([end, edges.j[a]])
    new, found = pool.places(Edges(i, j, np.ones(i.shape)))
    usable = (found & ~np.isin(new, current.members)).all(axis=1)
    return np.column_stack([a, b])[usable], new[usable]
