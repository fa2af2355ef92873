"""This module lays out a factor in memory: it stacks fronts into batches, and numbers the nodes.

A *front* is a dense block of nodes, of which the *pivots* are eliminated and the rest are its
*border*.

The fronts of a batch are padded to one shape. A node's *slot* is its row in the arrays of a solve,
and the pivots of a batch have consecutive slots. A pivot that is only padding acts as an extra node
that is joined to the ground alone. Padding in a border repeats the ground. The *workspace* of a
depth is one flat array that holds all the fronts at that depth of the tree.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from ..._support.arrays import Ints, Numbers, blocks
from .tree import Tree

_PADDING = 6_000  # this many entries of padding cost about as much as one more batch
_MEMBERS = 4_000  # the most members in a batch, so that their rows in a solve stay in the cache
_TILE = 2**17  # the number of entries of the borders that are moved at a time
_LEAST_ROWS = 96  # the fewest rows of such a tile, which keeps BLAS efficient


class Batch(NamedTuple):
    """A batch is a stack of fronts of one shape, each with the same number of `pivots`."""

    pivots: int
    slots: slice  # the slots of all the batch's pivots
    entries: slice  # where the fronts lie in the workspace of their depth
    members: Ints  # the slots of each front: its pivots, its border, and the ground
    rows: Ints  # where the row of each node of the border starts in the parent's workspace
    columns: Ints  # the column of each node of the border in the parent front
    reached: Ints  # the distinct slots of the borders
    sums: sp.csr_array | None  # adds up the borders' rows by slot, or None for a single front

    def pass_on(self, currents: Numbers, X: Numbers) -> None:
        """Add each border node's current to that node's row of X.

        A node that lies in the borders of several fronts gets the sum of its currents.
        """
        currents = currents.reshape(-1, X.shape[1])
        X[self.reached] += currents if self.sums is None else self.sums @ currents

    def fronts(self, workspace: Numbers) -> Numbers:
        """Return a view of the batch's fronts in the workspace, as a stack of square matrices."""
        count, size = self.members.shape
        return workspace[self.entries].reshape(count, size, size)

    def in_parents(self, upper: bool) -> Iterator[tuple[slice, slice, Ints]]:
        """Yield the rows and columns of each tile of the borders, and its indices in the parents.

        With `upper`, the tiles need only cover the upper triangle. Members keep their order in a
        parent, so an upper triangle maps to an upper triangle.
        """
        for rows in blocks(self.rows.shape[1], max(_LEAST_ROWS, _TILE // self.rows.size)):
            columns = slice(rows.start if upper else 0, None)
            yield rows, columns, self.rows[:, rows, None] + self.columns[:, None, columns]


class Level(NamedTuple):
    """A level holds all the fronts at one depth of the tree."""

    batches: list[Batch]
    arcs: Ints  # the indices in `W.data` of the arcs that lead from a pivot to a later node
    places: Ints  # the indices of those arcs in the workspace

    @property
    def size(self) -> int:
        """Return the number of entries in the level's workspace."""
        return self.batches[-1].entries.stop


class FrontLayout:
    """A layout says where each front, node and arc of a factor is stored.

    `levels` run from the deepest up to the root. `slot` holds the slot of each node, and all the
    nodes of the ground share the last slot, `ground`.
    """

    def __init__(self, W: sp.csr_array, tree: Tree) -> None:
        # The levels run from the leaves up, and leave out the root, which holds only the ground.
        by_depth = _group_by_label(tree.depth.max() - tree.depth)[:-1]
        stacks = [list(_split_into_batches(tree, fronts)) for fronts in by_depth]
        self._place_fronts(tree, stacks)
        self._place_nodes(tree)

        # Each edge is kept as the arc from its earlier node, and is hosted by that node's front.
        tails = np.repeat(np.arange(W.shape[0]), np.diff(W.indptr))
        host, heads = tree.front[tails], self.slot[W.indices]
        arcs = np.flatnonzero(heads > self.slot[tails])
        tails, host, heads = self.slot[tails[arcs]], host[arcs], heads[arcs]
        owned = _group_by_label(tree.depth.max() - tree.depth[host], len(stacks))
        self._find_borders(tree, [self._encode(host[own], heads[own]) for own in owned])
        places = self._locate_rows(host, tails - self._first_slot[host]) + self._locate_columns(
            host, heads
        )
        self.levels = [
            Level([self._build_batch(tree, fronts) for fronts in level], arcs[own], places[own])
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
        """Give each node its slot among the pivots of its front."""
        nodes = np.argsort(tree.front, kind="stable")
        fronts, counts = tree.front[nodes], np.bincount(tree.front)
        rank = np.arange(len(nodes)) - (np.cumsum(counts) - counts)[fronts]
        self.slot = np.empty(len(nodes), np.intp)
        self.slot[nodes] = np.minimum(self._first_slot[fronts] + rank, self.ground)

    def _encode(self, fronts: Ints, slots: Ints) -> Ints:
        """Return one integer key for each pair of a front and a slot, which sorts by front."""
        return fronts * (self.ground + 1) + slots

    def _find_borders(self, tree: Tree, linked: list[Ints]) -> None:
        """Find the border of every front, and store them all as sorted keys.

        A border holds the later nodes to which the pivots are `linked`, and the nodes of the
        children's borders that are not pivots of this front.
        """
        borders, inherited = [], np.empty(0, np.intp)
        for keys in linked:
            keys = np.sort(np.append(keys, inherited))
            fronts, slots = np.divmod(keys, self.ground + 1)
            later = (slots >= self._first_slot[fronts] + self._pivots[fronts]) & (
                slots < self.ground
            )
            kept = later & (np.diff(keys, prepend=-1) > 0)
            borders.append(keys[kept])
            inherited = self._encode(tree.parent[fronts[kept]], slots[kept])
        self._keys = np.sort(np.concatenate([*borders, [np.iinfo(np.intp).max]]))
        self._first_key = np.cumsum(tree.border - 1) - (tree.border - 1)

    def _locate_rows(self, fronts: Ints, columns: Ints) -> Ints:
        """Return the workspace index at which the row of a given member starts in each front."""
        return self._first_entry[fronts] + self._size[fronts] * columns

    def _locate_columns(self, fronts: Ints, slots: Ints) -> Ints:
        """Return the position of each slot among the members of the corresponding front."""
        own, pivots = slots - self._first_slot[fronts], self._pivots[fronts]
        rank = np.searchsorted(self._keys, self._encode(fronts, slots)) - self._first_key[fronts]
        places = np.where(own < pivots, own, pivots + rank)
        return np.where(slots == self.ground, self._size[fronts] - 1, places)

    def _build_batch(self, tree: Tree, fronts: Ints) -> Batch:
        """Return the batch of these fronts, with their borders padded to one size."""
        first, count = fronts[0], len(fronts)
        pivots, size = int(self._pivots[first]), int(self._size[first])
        slots = slice(self._first_slot[first], self._first_slot[first] + count * pivots)
        entries = slice(self._first_entry[first], self._first_entry[first] + count * size**2)
        # Read each front's border from the sorted keys, and pad it with the ground.
        rank = np.arange(size - pivots)
        listed = self._keys.take(self._first_key[fronts, None] + rank, mode="clip")
        is_real = rank < tree.border[fronts, None] - 1
        border = np.where(is_real, listed % (self.ground + 1), self.ground)
        members = np.hstack([np.arange(slots.start, slots.stop).reshape(count, pivots), border])
        # Find where each border lies within the parent's front.
        parents = tree.parent[fronts, None]
        columns = self._locate_columns(parents, border)
        rows = self._locate_rows(parents, columns)
        return Batch(pivots, slots, entries, members, rows, columns, *_build_sums_by_slot(border))


def _build_sums_by_slot(border: Ints) -> tuple[Ints, sp.csr_array | None]:
    """Return the distinct slots of the borders, and a matrix that sums their rows by slot.

    The matrix is None for a single front, which needs no sums.
    """
    if len(border) == 1:
        return border[0], None
    order = np.argsort(border, axis=None, kind="stable")
    slots = border.take(order)
    # The last run of equal slots is the ground's, and its rows are dropped.
    starts = np.flatnonzero(np.diff(slots, prepend=-1))
    parts = np.ones(starts[-1]), order[: starts[-1]], starts
    return slots[starts[:-1]], sp.csr_array(parts, shape=(len(starts) - 1, border.size))


def _group_by_label(labels: Ints, count: int = 0) -> list[Ints]:
    """Return the indices at which each label occurs, for at least the labels 0 to `count` − 1."""
    ends = np.cumsum(np.bincount(labels, minlength=count))
    return np.split(np.argsort(labels, kind="stable"), ends[:-1])


def _split_into_batches(tree: Tree, fronts: Ints) -> Iterator[Ints]:
    """Split the fronts by their shape, until padding them costs less than another batch."""
    pivots, border = tree.pivots[fronts], tree.border[fronts]
    size = pivots.max() + border.max()
    padding = len(fronts) * pivots.max() * size - pivots @ (pivots + border)
    parts = blocks(len(fronts), max(1, _MEMBERS // size))
    if padding <= _PADDING * len(parts):
        yield from (fronts[part] for part in parts)
        return
    # Halve the fronts by their pivots or by their borders, whichever causes more padding.
    varied = pivots if np.ptp(pivots) * size > np.ptp(border) * pivots.max() else border
    lower = varied <= varied.mean()
    yield from _split_into_batches(tree, fronts[lower])
    yield from _split_into_batches(tree, fronts[~lower])
