"""Local search in a pool: swaps, and crossings.

The aim is not submodular, so the links that greedy chose first are often the wrong ones for the
company that they end up in. The limits say which moves are allowed, and nothing else.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property

import numpy as np

from ..._support import work
from ..._support.arrays import TINY, Bools, Floats, Ints, blocks
from ..._support.edges import Edges
from ..._support.progress import Tick
from ..aims.aim import Aim
from ..links import Links
from .batches import weigh, with_weights
from .greedy import greedy
from .selection import Selection

_RIVALS = 3  # that are polished for each place, since polishing can change their order
_SWEEPS = 3  # of coordinate descent, which is enough to rank them
_BATCH = 2_000_000  # operations in one sweep over a batch of sets, at most
_WITHOUT_SWEEPS = 10  # times as many sets are in a batch of whole links
_BATCHES = 12  # that are tried for one move
_SPARE_STEPS = 20  # polishing may drop a link for each that is added
_MISSES = 2  # swaps that earlier ones have spoilt, that are borne at least
_PRICED = 300_000  # swaps at a time, beyond which the first have spoilt too many of the rest
_CARRIED = 48  # of many links, that move before they are folded into the pool
_FOR_EACH, _FOR_EACH_OF_MANY = 4, 32  # crossings that are weighed, for each member
_CROSSED = 256  # members among which crossings are sought


class LocalSearch:
    """Moves among the selections of pools. `spent` counts its work, which ends at `allowed`."""

    def __init__(self, seed: int, tick: Tick, allowed: float, effort: float) -> None:
        self._seed, self._tick, self.effort = seed, tick, effort
        self._links: Links | None = None  # of the latest pool
        self._aim: Aim | None = None
        self._seen: set[bytes] = set()  # its selections whose swaps have been priced
        self.allowed, self.spent, self.trials = allowed, 0.0, 0

    @cached_property
    def rng(self) -> np.random.Generator:
        return np.random.default_rng(self._seed)

    @property
    def may_go_on(self) -> bool:
        return self.spent < self.allowed

    @contextmanager
    def at_least(self, seconds: float) -> Iterator[None]:
        """Allow so much more for a while, so that a pool that was dear does get searched."""
        allowed, self.allowed = self.allowed, max(self.allowed, self.spent + self.effort * seconds)
        yield
        self.allowed = allowed

    @contextmanager
    def at_most(self, seconds: float) -> Iterator[None]:
        """Allow just so much more for a while, whatever is left."""
        allowed, self.allowed = self.allowed, self.spent + self.effort * seconds
        try:
            yield
        finally:
            self.allowed = allowed

    def descend(self, current: Selection, crossing: bool = True) -> Selection:
        """Swap, and then cross, until neither helps or the way on from here is known."""
        if current.pool.links is not self._links or current.pool.aim is not self._aim:
            self._links, self._aim, self._seen = current.pool.links, current.pool.aim, set()
        # Where links never gain by one another, only a limit can keep swaps from a crossing.
        crossing &= not (current.pool.aim.is_submodular and current.room.treats_links_alike)
        is_large = len(current.members) * len(current.rivals) > 10 * _PRICED
        while self.may_go_on and len(current.members) and len(current.rivals):
            state = np.packbits(current.x != 0).tobytes()
            better = current if state in self._seen else self._swapped(current)
            self._seen.add(state)
            while crossing and self.may_go_on and (_are_same(better, current) or is_large):
                before, better = better, self._crossed(better)
                if _are_same(better, before):
                    break
            if _are_same(better, current):
                break
            current = self.fill(better)
        return current

    def fill(
        self, current: Selection, by_cost: bool = False, kept: Bools | None = None
    ) -> Selection:
        """Greedy selection, until the limits are kept and no other link fits or helps."""
        reweighs = current.pool.aim.reweighs
        for _ in range(2 * int(min(current.pool.task.most, len(current.pool))) + _SPARE_STEPS):
            x = greedy(current, by_cost, 1 if reweighs else work.CARRIED_LINKS, kept=kept)
            if np.array_equal(x, current.x):
                break
            self._count_pricing(current, 1)
            new = self.attempt(current, x, within_limits=False)
            if new is None or (reweighs and not new.beats(current)):
                break
            current = self._lightened(new, _CARRIED)
        return current

    def attempt(
        self, current: Selection, x: Floats, within_limits: bool = True
    ) -> Selection | None:
        """These weights, if the limits allow them and they reach consensus."""
        moved, nodes = len(current.moved) + 1, len(current.pool.forms[0])
        self.spent += work.selection(moved, current.pool.aim.reweighs, nodes)
        self.trials += 1
        self._tick(J=current.value)
        new = current.changed(x)
        return None if new is None or (within_limits and not new.room.is_kept) else new

    def _swapped(self, current: Selection) -> Selection:
        """A better selection with other links in the places of some members."""
        members, best = current.members, current
        height = max(
            _PRICED // len(current.rivals),
            len(current.moved) * current.pool.task.has_few_changes,
            8,
        )
        if len(members) > height:
            members = self.rng.permutation(members)
        for block in blocks(len(members), height):
            best = self._with_best_swaps(self._lightened(best, 0), members[block])
            if not self.may_go_on:
                break
        return best

    def _lightened(self, current: Selection, beyond: int) -> Selection:
        """Folded where that pays. A few changes are all carried, for the digits of heavy links."""
        pool, moved = current.pool, len(current.moved)
        seconds = work.folding(moved, len(pool.forms[0]), len(pool))
        pays = moved > work.CARRIED_LINKS or seconds < 2 * work.pool_pricing(moved, len(pool))
        if pool.task.has_few_changes or moved <= beyond or not pays:
            return current
        self.spent += seconds
        return current.folded()

    def _with_best_swaps(self, current: Selection, leaving: Ints) -> Selection:
        """The best swap of each in turn, for as long as the earlier ones have not spoilt them."""
        pool, rivals, best, misses = current.pool, current.rivals, current, 0
        gains, weights = current.swaps(leaving)
        if not current.room.treats_links_alike:
            fits = current.room.fits_in_place_of(pool.links[leaving], pool.links[rivals])
            gains[~fits] = -np.inf
        # A try is cheap beside pricing a large pool again.
        one_try = work.selection(len(current.moved), pool.aim.reweighs)
        patience = max(_MISSES, self._count_pricing(current, len(leaving)) / one_try)
        for row, column in _best_of_each(gains, current.margin):
            old, new = leaving[row], rivals[column]
            if not best.x[old] or best.x[new]:
                continue
            x = best.x.copy()
            x[old], x[new] = 0, weights[row, column]
            if (swapped := self.attempt(best, x)) is not None and swapped.beats(best):
                best = self._lightened(swapped, _CARRIED)
            else:
                misses += 1
            if not self.may_go_on or (misses >= patience and best is not current):
                break
        if best is current and pool.aim.reweighs:
            return self._with_polished_swap(current, leaving, gains, weights)
        return best

    def _with_polished_swap(
        self, current: Selection, leaving: Ints, gains: Floats, weights: Floats
    ) -> Selection:
        """The other weights make up for part of a loss, so a swap may pay only once polished."""
        count = min(_RIVALS, gains.shape[1])
        rows = np.repeat(np.arange(len(leaving)), count)
        columns = np.argpartition(gains, -count, axis=1)[:, -count:].ravel()
        order = np.argsort(-gains[rows, columns], kind="stable")
        order = order[
            np.isfinite(gains[rows, columns][order]) & (weights[rows, columns][order] != 0)
        ]
        rows, columns = rows[order, None], columns[order, None]
        new = current.rivals[columns]
        return self._with_best_exchanges(current, leaving[rows], new, weights[rows, columns])

    def _crossed(self, current: Selection) -> Selection:
        """Let two links trade ends, which no single swap can do."""
        members, best = current.members, current
        if len(members) > _CROSSED:
            members = self.rng.permutation(members)
        for block in blocks(len(members), _CROSSED):
            best = self._lightened(best, 0)
            old, new = _crossings(best, members[block])
            if best.room.only_counts and not best.room.treats_links_alike:  # it has no move left
                are_new = best.pool.links.are_new
                is_kept = are_new[new].sum(axis=1) <= are_new[old].sum(axis=1)
                old, new = old[is_kept], new[is_kept]
            self.spent += work.pool_pricing(len(members[block]), 4 * len(members[block]), moved=0)
            weights = best.x[old] if best.pool.aim.reweighs else best.pool.links.weight[new]
            best = self._with_best_exchanges(best, old, new, weights)
            if not self.may_go_on:
                break
        return best

    def _with_best_exchanges(
        self, current: Selection, old: Ints, new: Ints, weights: Floats
    ) -> Selection:
        """Each row puts `new` links in the place of `old` ones. The first are the likeliest."""
        pool, sets, best = current.pool, np.hstack([old, new]), current
        size, sweeps = len(current.moved) + sets.shape[1], _SWEEPS * pool.aim.reweighs
        at_once = _BATCH // size**3 * (1 if sweeps else _WITHOUT_SWEEPS)
        weights = np.hstack([0 * weights, weights])
        for rows in blocks(len(sets), max(at_once, 1))[:_BATCHES]:
            self.spent += work.batch(len(sets[rows]), size, sweeps)
            moved, found = weigh(pool, current.x, sets[rows], weights[rows], sweeps)
            order, misses = np.argsort(-found.fall), 0
            for row in order[found.fall[order] > current.fall + current.margin]:
                if not _is_allowed(best, old[rows][row], new[rows][row]):
                    continue
                if best is current:
                    x = with_weights(best.x, moved[row], found.x[row])
                else:
                    x = with_weights(best.x, sets[rows][row], weights[rows][row])
                if (better := self.attempt(best, x)) is not None and better.beats(best):
                    best = self._lightened(better, _CARRIED)
                else:
                    misses += 1
                if misses >= max(_RIVALS, len(order) // 100) or not self.may_go_on:
                    break
            if best is not current or not self.may_go_on:
                break
        return best

    def _count_pricing(self, current: Selection, leaving: int) -> float:
        seconds = work.pool_pricing(len(current.moved), len(current.pool))
        if leaving > len(current.moved):
            seconds += work.pool_pricing(leaving, len(current.rivals), len(current.moved))
        self.spent += seconds
        return seconds


def _are_same(one: Selection, other: Selection) -> bool:
    return one.x is other.x


def _is_allowed(current: Selection, old: Ints, new: Ints) -> bool:
    if not current.x[old].all() or current.x[new].any():
        return False
    links, room = current.pool.links, current.room
    return room.treats_links_alike or room.after(links[new]).after(links[old], -1).is_kept


def _best_of_each(gains: Floats, margin: float) -> list[tuple[int, int]]:
    """Where the best of each row is, or of each column if those are fewer. The highest is first."""
    if gains.shape[0] <= gains.shape[1]:
        rows, columns = np.arange(gains.shape[0]), gains.argmax(axis=1)
    else:
        rows, columns = gains.argmax(axis=0), np.arange(gains.shape[1])
    hopes = gains[rows, columns]
    order = np.argsort(-hopes, kind="stable")
    order = order[hopes[order] > margin]
    return list(zip(rows[order].tolist(), columns[order].tolist(), strict=True))


def _crossings(current: Selection, members: Ints) -> tuple[Ints, Ints]:
    """Two of these members, and the pool's links that join their ends the other way round.

    Those that run most nearly in parallel come first.
    """
    pool, links, P = current.pool, current.pool.links[members], current.coupling(members)
    a, b = np.triu_indices(len(members), 1)
    alike = P[a, b] / np.sqrt(np.maximum(P[a, a] * P[b, b], TINY))
    count = len(members) * (_FOR_EACH if pool.task.has_few_changes else _FOR_EACH_OF_MANY)
    order = np.argsort(-abs(alike), kind="stable")[:count]
    a, b, along = a[order], b[order], alike[order] > 0
    start, end = np.where(along, [links.i[b], links.j[b]], [links.j[b], links.i[b]])
    i, j = np.column_stack([links.i[a], start]), np.column_stack([end, links.j[a]])
    new, found = pool.places(Edges(i, j, np.ones(i.shape)))
    usable = (found & (current.x[new] == 0)).all(axis=1) & (new[:, 0] != new[:, 1])
    return members[np.column_stack([a, b])[usable]], new[usable]
