"""Every set of a few candidates that the limits allow."""

import math
from itertools import chain, combinations

import numpy as np

from .._model.gain import TIE
from .._model.limits import Limits
from .._support import work
from .._support.arrays import Bools, Ints
from .._support.edges import Edges
from .local.batches import connecting, weigh
from .local.pool import Pool
from .local.selection import Selection
from .task import Task

MOST_CANDIDATES = 600  # at most, for sets of more than one
_SWEEPS = 400


def all_sets(task: Task, edges: Edges) -> list[Ints] | None:
    """The sets that may be best, as rows of an array for each size. None if there are too many."""
    limits, m = task.limits, len(edges)
    if m > MOST_CANDIDATES or task.problem.network.has_negative_weights:
        return None
    extra = task.problem.network.components - 1  # edges of the base, which each set takes out
    if limits.are_plain:
        k = int(min(limits.k, m))
        return [subsets(m, k)] if math.comb(m, k) * (k + extra) ** 2 <= work.ALL_SETS else None

    sets, entries = np.empty((1, 0), np.intp), 0
    found: list[Ints] = []
    while len(sets):
        size = sets.shape[1]
        entries += len(sets) * (size + extra) ** 2
        if size == limits.k:
            return [*found, sets]
        if len(sets) * m > 4 * work.ALL_SETS_UNDER_LIMITS:
            return None
        fits = _extensions(limits, edges, sets)
        found.append(sets[~fits.any(axis=1)])  # one more edge never harms
        fits &= np.arange(m) > sets.max(axis=1, initial=-1)[:, None]
        if entries + np.count_nonzero(fits) * (size + 1 + extra) ** 2 > work.ALL_SETS_UNDER_LIMITS:
            return None
        rows, new = np.nonzero(fits)
        sets = np.column_stack([sets[rows], new])
    return found


def are_few(sets: int, edges_each: int) -> bool:
    """For sets that remove edges, whose connectedness is the dear part."""
    return sets * edges_each <= work.ALL_SETS


def subsets(m: int, k: int) -> Ints:
    members = chain.from_iterable(combinations(range(m), k))
    return np.fromiter(members, np.intp).reshape(math.comb(m, k), k)


def _extensions(limits: Limits, edges: Edges, sets: Ints) -> Bools:
    """Which edges each set has room for."""
    each = np.arange(len(sets))[:, None]
    money = limits.money_left(Edges.empty()) - edges.cost[sets].sum(axis=1)
    fits = edges.cost <= money[:, None]
    fits[each, sets] = False
    if limits.caps is not None:
        nodes, local = edges.compact()
        ports = np.tile(limits.caps[nodes], (len(sets), 1))
        for end in (local.i, local.j):
            np.subtract.at(ports, (each, end[sets]), 1)
        is_open = ports >= 1
        fits &= is_open[:, local.i] & is_open[:, local.j]
    return fits


def best_of(pool: Pool, all_sizes: list[Ints]) -> tuple[Selection | None, bool]:
    """The best of these sets, or None if none connects, and whether that is sure."""
    best, sure = None, True
    for sets in all_sizes:
        if not len(sets := sets[connecting(pool, sets)]):
            continue
        start = pool.weights[sets]
        if pool.task.weight is None and not len(pool.in_base):
            start = np.zeros(sets.shape)
        try:
            x, values, settled = weigh(pool, sets, start, _SWEEPS)
        except np.linalg.LinAlgError:  # rounding has made a set look disconnected
            x, values, settled = start, np.zeros(len(sets)), False
        first = np.argmax(values <= values.min() + TIE * abs(values.min()))  # among equals
        used = x[first] != 0
        found = Selection.of(pool, sets[first][used], x[first][used])
        sure = sure and settled and found is not None
        if found and (best is None or found.beats(best)):
            best = found
    return best, sure
