"""Local search in a pool: forward selection, swaps, crossings, and kicks out of a local optimum.

The objective is not submodular, so the edges that greedy chose first are often the wrong ones for
the company that they end up in. The limits say which moves are allowed, and nothing else.
"""

import math
from functools import cached_property

import numpy as np

from .._model.gain import TIE, per_cost
from .._support import work
from .._support.arrays import Floats, Ints
from .._support.progress import Tick
from .batches import connecting, swap_together, weigh
from .moves import crossings, kicks, promising, within_limits
from .pool import Pool
from .selection import Selection

_RIVALS = 3  # free edges that are polished for each place, since polishing can change their order
_SWEEPS = 3  # of coordinate descent, which is enough to rank them
_BATCH = 2_000_000  # operations in one sweep over a batch of sets, at most
_SPARE_STEPS = 20  # polishing may drop an edge for each that is added
_MISSES = 2  # swaps that earlier ones have spoilt, after which all are priced again
_KEPT, _KEPT_FOR_EACH = 500, 40  # edges among which the kicks work: in all, or for each member
_ROUND = 12  # kicks
_TOGETHER = 500_000  # swaps of a round, up to which one array holds them
_SWAPS_OF_A_KICK = 2  # that a descent prices, in the mean, when all go together


class LocalSearch:
    """Moves among the selections of a pool. `spent` counts its work, which ends at `allowed`."""

    def __init__(self, seed: int, tick: Tick, allowed: float) -> None:
        self._seed, self._tick = seed, tick
        self._seen: set[tuple[Pool, frozenset[int]]] = set()  # whose swaps have been priced
        self.allowed, self.spent, self.trials = allowed, 0.0, 0

    @cached_property
    def _rng(self) -> np.random.Generator:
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
            if new := self._try(current, members, x):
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

    def kicked(self, start: Selection, patience: int) -> Selection:
        """Descend from a few members moved at random, until so many rounds bring nothing."""
        if not patience or not self.may_go_on or not 0 < len(start) < len(start.pool):
            return start
        pool, task = start.pool, start.pool.task
        kept = promising(start, max(_KEPT, _KEPT_FOR_EACH * len(start)))
        first = best = Selection(pool.only(kept), np.searchsorted(kept, start.members), start.x)
        same_size = task.weight is not None and task.limits.are_plain and not pool.removes
        together = same_size and len(start) * len(kept) * _ROUND <= _TOGETHER
        fruitless, until = 0, min(self.allowed, self.spent + work.KICKS)
        while fruitless < patience and self.spent < until:
            sets = kicks(best, self._rng, _ROUND)
            better = self._all_at_once(best, sets) if together else self._in_turn(best, sets, until)
            best, fruitless = (self.descend(better), 0) if better else (best, fruitless + 1)
        if best is first or not (result := Selection.of(pool, kept[best.members], best.x)):
            return start
        return self.descend(self.fill(result))

    def _all_at_once(self, best: Selection, sets: Ints) -> Selection | None:
        """The best that swaps reach from these sets, if that beats `best`."""
        pool = best.pool
        if not len(sets := sets[connecting(pool, sets)]):
            return None
        self.spent += work.pool_pricing(len(best), len(pool) * len(sets) * _SWAPS_OF_A_KICK)
        self.trials += len(sets)
        try:
            winner = sets[swap_together(pool, sets).argmin()]
        except np.linalg.LinAlgError:  # rounding has made a set look disconnected
            return None
        new = self._try(best, winner, pool.weights[winner])
        return new if new and new.beats(best) else None

    def _in_turn(self, best: Selection, sets: Ints, until: float) -> Selection | None:
        """The first descent from one of these sets that beats `best`."""
        limits = best.pool.task.limits
        for kicked in sets:
            if self.spent >= until:
                break
            self.spent += work.selection(len(best), polished=False)
            if (move := within_limits(best, kicked, self._rng)) and (new := self._try(best, *move)):
                by_cost = limits.budget < math.inf and self._rng.random() < 0.5
                new = self.descend(self.fill(new, by_cost), crossing=not limits.are_plain)
                if new.beats(best):
                    return new
        return None

    def _swapped(self, current: Selection) -> Selection | None:
        """A better selection with other edges in the places of some members."""
        pool, (gains, weights) = current.pool, current.swaps()
        self._count_pricing(current)
        limits = pool.task.limits
        if pool.removes:
            gains[current.x[:, None] * pool.weights < 0] = -np.inf
        if not limits.are_plain:
            adds = current.x > 0 if pool.task.weight else slice(None)
            fits = limits.fit_in_place_of(current.edges[adds], pool.edges)
            gains[adds] = np.where(fits, gains[adds], -np.inf)
        rivals = gains.argmax(axis=1)
        hopes = gains[np.arange(len(current)), rivals]
        best, misses = current, 0
        for place in np.argsort(-hopes, kind="stable")[: np.count_nonzero(hopes > current.margin)]:
            rival, members, x = rivals[place], best.members.copy(), best.x.copy()
            if len(best) == len(current) and rival not in members:
                members[place], x[place] = rival, weights[place, rival]
                if (new := self._try(best, members, x)) and new.beats(best):
                    best = new
                    continue
            misses += 1
            if misses >= _MISSES and best is not current or not self.may_go_on:
                break
        if best is not current:
            return best
        if pool.task.weight:
            return None
        # The other members make up for part of a loss, so a swap can pay only once it is polished.
        count = min(_RIVALS, len(pool))
        places = np.repeat(np.arange(len(current)), count)
        rivals = np.argpartition(gains, -count, axis=1)[:, -count:].ravel()
        order = np.argsort(-gains[places, rivals], kind="stable")
        order = order[np.isfinite(gains[places, rivals][order])]
        places, rivals = places[order, None], rivals[order, None]
        return self._best_exchange(current, places, rivals, weights[places, rivals])

    def _crossed(self, current: Selection) -> Selection | None:
        """Let two edges trade ends, which no single swap can do."""
        places, edges = crossings(current)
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
        pool, size = current.pool, len(current) + len(current.pool.in_base)
        sweeps = 0 if pool.task.weight else _SWEEPS
        count = min(len(places), max(1, _BATCH * (1 if sweeps else 10) // size**3))
        sets, x = np.tile(current.members, (count, 1)), np.tile(current.x, (count, 1))
        np.put_along_axis(sets, places[:count], edges[:count], axis=1)
        np.put_along_axis(x, places[:count], weights[:count], axis=1)
        usable = x.all(axis=1)
        if not pool.removes:  # a pool that takes edges out leaves this to `_try`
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
                if (new := self._try(current, sets[row][used], x[row][used])) and new.beats(
                    current
                ):
                    return new
        return None

    def _try(self, current: Selection, members: Ints, x: Floats) -> Selection | None:
        """These members, if the limits allow them and they reach consensus."""
        pool = current.pool
        self.spent += work.selection(len(members), polished=pool.task.weight is None)
        self.trials += 1
        self._tick(edges=len(current), J=current.aim)
        adding = members[pool.weights[members] > 0]
        if not pool.task.limits.are_plain and not pool.task.limits.allow(pool.edges[adding]):
            return None
        return Selection.of(pool, members, x) if len(adding) <= pool.task.limits.k else None

    def _count_pricing(self, current: Selection) -> None:
        self.spent += work.pool_pricing(len(current) + 1, len(current.pool))
