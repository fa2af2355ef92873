"""Local search in a pool: forward selection, swaps and crossings.

The objective is not submodular, so the edges that greedy chose first are often the wrong ones for
the company that they end up in. The limits say which moves are allowed, and nothing else.
"""

import math
from functools import cached_property

import numpy as np

from ..._model.gain import TIE, per_cost
from ..._support import work
from ..._support.arrays import Floats, Ints, blocks
from ..._support.edges import Edges
from ..._support.progress import Tick
from .batches import connecting, weigh
from .pool import Pool
from .selection import Selection

_RIVALS = 3  # free edges that are polished for each place, since polishing can change their order
_SWEEPS = 3  # of coordinate descent, which is enough to rank them
_BATCH = 2_000_000  # operations in one sweep over a batch of sets, at most
_WITHOUT_SWEEPS = 10  # times as many sets are in a batch of whole edges
_BATCHES = 12  # that are tried for one move
_SPARE_STEPS = 20  # polishing may drop an edge for each that is added
_MISSES = 2  # swaps that earlier ones have spoilt, that are borne at least


class LocalSearch:
    """Moves among the selections of a pool. `spent` counts its work, which ends at `allowed`."""

    def __init__(self, seed: int, tick: Tick, allowed: float) -> None:
        self._seed, self._tick = seed, tick
        self._seen: set[tuple[Pool, frozenset[int]]] = set()  # whose swaps have been priced
        self.allowed, self.spent, self.trials = allowed, 0.0, 0

    @cached_property
    def rng(self) -> np.random.Generator:
        return np.random.default_rng(self._seed)

    def best_from(self, starts: list[Selection], afresh: bool) -> Selection:
        """Descend from each start. Free edges can also start `afresh`, by forward selection."""
        pool = starts[0].pool
        self._seen.clear()
        if afresh and pool.task.weight is None and not len(pool.in_base):
            starts = [*starts, Selection(pool, np.empty(0, np.intp), np.empty(0))]
        best = self.descend(self.fill(starts[0]))
        for start in starts[1:]:
            if self.may_go_on or start.beats(best):
                current = self.descend(self.fill(start))
                best = current if current.beats(best) else best
        return best

    @property
    def may_go_on(self) -> bool:
        return self.spent < self.allowed

    def fill(self, current: Selection, by_cost: bool = False) -> Selection:
        """Add the edge that gains most, or most for its cost, until none fits or helps."""
        limits, free = current.pool.task.limits, current.pool.task.weight is None
        if current.pool.removes:  # the numbers that go and come are set by the caller
            return current
        for _ in range(2 * int(min(limits.k, len(current.pool))) + _SPARE_STEPS):
            if len(current) >= limits.k:
                break
            new = self.with_best(current, by_cost=by_cost)
            if new is None or (free and not new.beats(current)):
                break
            current = new
        return current

    def with_best(
        self, current: Selection, removal: bool = False, by_cost: bool = False
    ) -> Selection | None:
        """With the best edge that fits, or with the best removal that leaves it connected."""
        pool, (gains, weights) = current.pool, current.additions
        self._count_pricing(current)
        scores = per_cost(gains, pool.edges.cost) if by_cost else gains.copy()
        if pool.removes:
            scores[(weights < 0) != removal] = -np.inf
        if not removal and not pool.task.limits.are_plain:
            scores[~pool.task.limits.fit_beside(current.added, pool.edges)] = -np.inf
        while (top := scores.max(initial=-np.inf)) > -np.inf:
            best = np.argmax(scores >= top - TIE * abs(top))  # the first among equals
            if not weights[best]:
                break
            members, x = np.append(current.members, best), np.append(current.x, weights[best])
            if new := self.attempt(current, members, x):
                return new
            scores[best] = -np.inf
        return None

    def descend(self, current: Selection, crossing: bool = True) -> Selection:
        """Swap, and then cross, until neither helps or the way on from here is known."""
        while self.may_go_on and len(current):
            state = current.pool, frozenset(current.members.tolist())
            better = None if state in self._seen else self._swapped(current)
            self._seen.add(state)
            if better is None and crossing:
                better = self._crossed(current)
            if better is None:
                break
            current = self.fill(better)
        return current

    def _swapped(self, current: Selection) -> Selection | None:
        """A better selection with other edges in the places of some members."""
        pool, limits = current.pool, current.pool.task.limits
        gains, weights = current.swaps()
        self._count_pricing(current)
        if pool.removes:
            gains[current.x[:, None] * pool.weights < 0] = -np.inf
        if not limits.are_plain:
            counted = pool.weights[current.members] > 0
            fits = limits.fit_in_place_of(current.added, pool.edges)
            gains[counted] = np.where(fits, gains[counted], -np.inf)
        best = self._with_best_swaps(current, gains, weights)
        if best is not current:
            return best
        return None if pool.task.weight else self._with_polished_swap(current, gains, weights)

    def _with_best_swaps(self, current: Selection, gains: Floats, weights: Floats) -> Selection:
        """Each member's best swap in turn, for as long as the earlier ones have not spoilt them."""
        rivals = gains.argmax(axis=1)
        hopes = gains[np.arange(len(current)), rivals]
        order = np.argsort(-hopes, kind="stable")
        best, misses, k = current, 0, len(current)
        # A try is cheap beside pricing a large pool again.
        one_try = work.selection(k, polished=current.pool.task.weight is None)
        patience = max(_MISSES, work.pool_pricing(k, len(current.pool)) / one_try)
        for place in order[hopes[order] > current.margin]:
            rival, members, x = rivals[place], best.members.copy(), best.x.copy()
            new = None
            if len(best) == len(current) and rival not in members:
                members[place], x[place] = rival, weights[place, rival]
                new = self.attempt(best, members, x)
            if new and new.beats(best):
                best = new
                continue
            misses += 1
            if not self.may_go_on or (misses >= patience and best is not current):
                break
        return best

    def _with_polished_swap(
        self, current: Selection, gains: Floats, weights: Floats
    ) -> Selection | None:
        """Free members make up for part of a loss, so a swap may pay only once it is polished."""
        count = min(_RIVALS, len(current.pool))
        places = np.repeat(np.arange(len(current)), count)
        rivals = np.argpartition(gains, -count, axis=1)[:, -count:].ravel()
        hopes = gains[places, rivals]
        order = np.argsort(-hopes, kind="stable")
        order = order[np.isfinite(hopes[order])]
        places, rivals = places[order, None], rivals[order, None]
        return self._best_exchange(current, places, rivals, weights[places, rivals])

    def _crossed(self, current: Selection) -> Selection | None:
        """Let two edges trade ends, which no single swap can do."""
        places, edges = _crossings(current)
        pool = current.pool
        if pool.task.limits.budget < math.inf:
            extra = (pool.edges.cost[edges] - current.edges.cost[places]).sum(axis=1)
            affordable = extra <= pool.task.limits.money_left(current.edges)
            places, edges = places[affordable], edges[affordable]
        weights = pool.weights[edges] if pool.task.weight else current.x[places]
        return self._best_exchange(current, places, edges, weights)

    def _best_exchange(
        self, current: Selection, places: Ints, edges: Ints, weights: Floats
    ) -> Selection | None:
        """Each row puts `edges` in the `places` of members. The first rows are the likeliest."""
        size = len(current) + len(current.pool.in_base)
        at_once = _BATCH // size**3 * (_WITHOUT_SWEEPS if current.pool.task.weight else 1)
        for rows in blocks(len(places), max(at_once, 1))[:_BATCHES]:
            copies = len(places[rows]), 1
            sets, x = np.tile(current.members, copies), np.tile(current.x, copies)
            np.put_along_axis(sets, places[rows], edges[rows], axis=1)
            np.put_along_axis(x, places[rows], weights[rows], axis=1)
            if (new := self._best_of_sets(current, sets, x)) or not self.may_go_on:
                return new
        return None

    def _best_of_sets(self, current: Selection, sets: Ints, x: Floats) -> Selection | None:
        """The best of these, if it beats `current`."""
        pool, size = current.pool, len(current) + len(current.pool.in_base)
        sweeps = 0 if pool.task.weight else _SWEEPS
        usable = x.all(axis=1)
        if not pool.removes:  # a pool that takes edges out leaves this to `attempt`
            usable &= connecting(pool, sets)
        if not len(sets := sets[usable]):
            return None
        self.spent += work.batch(len(sets), size, sweeps)
        try:
            with np.errstate(all="ignore"):  # negative weights may leave a set without consensus
                x, values, _ = weigh(pool, sets, x[usable], sweeps)
        except np.linalg.LinAlgError:
            return None
        for row in np.argsort(values)[:_RIVALS]:
            if values[row] < current.value - current.margin:
                used = x[row] != 0
                new = self.attempt(current, sets[row][used], x[row][used])
                if new and new.beats(current):
                    return new
        return None

    def attempt(self, current: Selection, members: Ints, x: Floats) -> Selection | None:
        """These members, if the limits allow them and they reach consensus."""
        pool = current.pool
        self.spent += work.selection(len(members), polished=pool.task.weight is None)
        self.trials += 1
        self._tick(edges=len(current), J=current.aim)
        adding = members[pool.weights[members] > 0]
        if not pool.task.limits.are_plain and not pool.task.limits.allow(pool.edges[adding]):
            return None
        new = Selection.of(pool, members, x) if len(adding) <= pool.task.limits.k else None
        if new and new.pool is not pool:
            self.spent += pool.engine.tuning.base_seconds
        return new

    def _count_pricing(self, current: Selection) -> None:
        self.spent += work.pool_pricing(len(current) + 1, len(current.pool))


def _crossings(current: Selection) -> tuple[Ints, Ints]:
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
