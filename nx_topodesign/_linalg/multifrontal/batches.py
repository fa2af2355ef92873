"""Where everything lies: fronts stacked into batches, and nodes in their slots.

The fronts of a batch are padded to one shape, and their pivots fill a run of *slots*. A spare pivot
is a node of its own that hangs from the ground. A spare place in a border is the ground once more.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from ..._support.arrays import Ints, Numbers, blocks
from .tree import Tree

_PADDING = 6_000  # entries of the factor that cost about as much as one more batch
_MEMBERS = 4_000  # of all fronts in a batch, whose rows in a solve then stay in the cache
_TILE = 2**17  # entries of the borders that are moved at a time
_LEAST_ROWS = 96  # of such a tile, for the speed of BLAS


class Batch(NamedTuple):
    """Fronts with so many `pivots` each."""

    pivots: int
    slots: slice  # of all the pivots
    entries: slice  # of the fronts, in the workspace of their depth
    members: Ints  # the slots of each front: its pivots, its border, and the ground
    rows: Ints  # where the row of each node of the border starts in the parent's workspace
    columns: Ints  # and its place within a row there
    reached: Ints  # the distinct slots of the borders
    sums: sp.csr_array | None  # adds up the borders' rows by those slots, if there are several

    def pass_on(self, currents: Numbers, X: Numbers) -> None:
        """Add the currents into the borders to their slots in X."""
        currents = currents.reshape(-1, X.shape[1])
        X[self.reached] += currents if self.sums is None else self.sums @ currents

    def fronts(self, workspace: Numbers) -> Numbers:
        """A view of them."""
        count, size = self.members.shape
        return workspace[self.entries].reshape(count, size, size)

    def in_parents(self, upper: bool) -> Iterator[tuple[slice, slice, Ints]]:
        """Tiles of the borders, and where their entries are in the parents.

        Members keep their order in a parent, so an `upper` triangle goes to an upper triangle.
        """
        for rows in blocks(self.rows.shape[1], max(_LEAST_ROWS, _TILE // self.rows.size)):
            columns = slice(rows.start if upper else 0, None)
            yield rows, columns, self.rows[:, rows, None] + self.columns[:, None, columns]


class Level(NamedTuple):
    """The fronts of one depth."""

    batches: list[Batch]
    arcs: Ints  # those of W that lead from a pivot to a later node, as places in `W.data`
    places: Ints  # and where they are in the workspace

    @property
    def size(self) -> int:
        return self.batches[-1].entries.stop


class FrontLayout:
    """`levels` run from the deepest up. `slot` is each node's, and the ground's is the last."""

    def __init__(self, W: sp.csr_array, tree: Tree) -> None:
        by_depth = _grouped(tree.depth.max() - tree.depth)[:-1]
        stacks = [list(_alike(tree, fronts)) for fronts in by_depth]
        self._place_fronts(tree, stacks)
        self._place_nodes(tree)

        tails = np.repeat(np.arange(W.shape[0]), np.diff(W.indptr))
        host, heads = tree.front[tails], self.slot[W.indices]
        arcs = np.flatnonzero(heads > self.slot[tails])
        tails, host, heads = self.slot[tails[arcs]], host[arcs], heads[arcs]
        owned = _grouped(tree.depth.max() - tree.depth[host], len(stacks))
        self._find_borders(tree, [self._key(host[own], heads[own]) for own in owned])
        places = self._row(host, tails - self._first_slot[host]) + self._column(host, heads)
        self.levels = [
            Level([self._batch(tree, fronts) for fronts in level], arcs[own], places[own])
            for level, own in zip(stacks, owned, strict=True)
        ]
        del self._keys

    def _place_fronts(self, tree: Tree, stacks: list[list[Ints]]) -> None:
        """Give each front its padded shape, its slots, and its entries in a workspace."""
        shape = 4, len(tree.parent)
        self._pivots, self._size, self._first_slot, self._first_entry = np.zeros(shape, np.intp)
        slots = 0
        for level in stacks:
            entries = 0
            for fronts in level:
                pivots, each = tree.pivots[fronts].max(), np.arange(len(fronts), dtype=np.intp)
                size = pivots + tree.border[fronts].max()
                self._pivots[fronts], self._size[fronts] = pivots, size
                self._first_slot[fronts] = slots + pivots * each
                self._first_entry[fronts] = entries + size**2 * each
                slots, entries = slots + pivots * len(fronts), entries + size**2 * len(fronts)
        self._size[0], self._first_slot[0] = 1, slots
        self.ground = int(slots)

    def _place_nodes(self, tree: Tree) -> None:
        nodes = np.argsort(tree.front, kind="stable")
        fronts, counts = tree.front[nodes], np.bincount(tree.front)
        rank = np.arange(len(nodes)) - (np.cumsum(counts) - counts)[fronts]
        self.slot = np.empty(len(nodes), np.intp)
        self.slot[nodes] = np.minimum(self._first_slot[fronts] + rank, self.ground)

    def _key(self, fronts: Ints, slots: Ints) -> Ints:
        """One number for a node in a front."""
        return fronts * (self.ground + 1) + slots

    def _find_borders(self, tree: Tree, linked: list[Ints]) -> None:
        """A border is what the pivots are `linked` to, and what the children's borders leave."""
        borders, inherited = [], np.empty(0, np.intp)
        for keys in linked:
            keys = np.sort(np.append(keys, inherited))
            fronts, slots = np.divmod(keys, self.ground + 1)
            later = (slots >= self._first_slot[fronts] + self._pivots[fronts]) & (
                slots < self.ground
            )
            kept = later & (np.diff(keys, prepend=-1) > 0)
            borders.append(keys[kept])
            inherited = self._key(tree.parent[fronts[kept]], slots[kept])
        self._keys = np.sort(np.concatenate([*borders, [np.iinfo(np.intp).max]]))
        self._first_key = np.cumsum(tree.border - 1) - (tree.border - 1)

    def _row(self, fronts: Ints, columns: Ints) -> Ints:
        return self._first_entry[fronts] + self._size[fronts] * columns

    def _column(self, fronts: Ints, slots: Ints) -> Ints:
        """The places of these nodes among the members of these fronts."""
        own, pivots = slots - self._first_slot[fronts], self._pivots[fronts]
        rank = np.searchsorted(self._keys, self._key(fronts, slots)) - self._first_key[fronts]
        places = np.where(own < pivots, own, pivots + rank)
        return np.where(slots == self.ground, self._size[fronts] - 1, places)

    def _batch(self, tree: Tree, fronts: Ints) -> Batch:
        first, count = fronts[0], len(fronts)
        pivots, size = int(self._pivots[first]), int(self._size[first])
        slots = slice(self._first_slot[first], self._first_slot[first] + count * pivots)
        entries = slice(self._first_entry[first], self._first_entry[first] + count * size**2)
        rank = np.arange(size - pivots)
        listed = self._keys.take(self._first_key[fronts, None] + rank, mode="clip")
        is_real = rank < tree.border[fronts, None] - 1
        border = np.where(is_real, listed % (self.ground + 1), self.ground)
        members = np.hstack([np.arange(slots.start, slots.stop).reshape(count, pivots), border])
        parents = tree.parent[fronts, None]
        columns = self._column(parents, border)
        rows = self._row(parents, columns)
        return Batch(pivots, slots, entries, members, rows, columns, *_sums_by_slot(border))


def _sums_by_slot(border: Ints) -> tuple[Ints, sp.csr_array | None]:
    if len(border) == 1:
        return border[0], None
    order = np.argsort(border, axis=None, kind="stable")
    slots = border.take(order)
    starts = np.flatnonzero(np.diff(slots, prepend=-1))  # the last are the ground's, and are lost
    parts = np.ones(starts[-1]), order[: starts[-1]], starts
    return slots[starts[:-1]], sp.csr_array(parts, shape=(len(starts) - 1, border.size))


def _grouped(labels: Ints, count: int = 0) -> list[Ints]:
    """The places of each label, from 0 on."""
    ends = np.cumsum(np.bincount(labels, minlength=count))
    return np.split(np.argsort(labels, kind="stable"), ends[:-1])


def _alike(tree: Tree, fronts: Ints) -> Iterator[Ints]:
    """Split the fronts by their shape until padding them costs less than another batch."""
    pivots, border = tree.pivots[fronts], tree.border[fronts]
    size = pivots.max() + border.max()
    padding = len(fronts) * pivots.max() * size - pivots @ (pivots + border)
    parts = blocks(len(fronts), max(1, _MEMBERS // size))
    if padding <= _PADDING * len(parts):
        yield from (fronts[part] for part in parts)
        return
    varied = pivots if np.ptp(pivots) * size > np.ptp(border) * pivots.max() else border
    lower = varied <= varied.mean()
    yield from _alike(tree, fronts[lower])
    yield from _alike(tree, fronts[~lower])
