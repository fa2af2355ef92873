"""The slopes d = ξᵀDξ and resistances r = ξᵀPξ of all pairs at one design, a tile at a time.

For a diagonal R, D is a Gram matrix outside S, so 0 ≤ ξᵀDξ ≤ (√Dᵢᵢ + √Dⱼⱼ)². Most nodes have so
small a diagonal that no pair of them can matter, and their rows are never formed.
"""

from collections.abc import Iterator
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._linalg.rows import Part, Rows, Source
from .._model.pairs import Pairs
from .._model.update import Update
from .._support.arrays import BLOCK, EPS, Bools, Floats, Ints, blocks, tile_height
from .._support.edges import Edges

_PROBES = 16  # nodes whose rows give a first bound
_TILE = 64  # rows whose arithmetic stays in the cache


class Tile(NamedTuple):
    """The pairs from some nodes to some others, with that block of K and of KQK."""

    rows: Ints
    columns: Ints
    base: Rows


class Slopes:
    """D and P at the design `update`. `norms` holds √Dᵢᵢ, rounded up."""

    def __init__(self, source: Source, update: Update, own: Rows | None = None) -> None:
        """`own` are the exact rows of the update's nodes, if the source's are not."""
        self._source, self.R = source, update.R
        S, R, diagonal = update.S, update.R, source.diagonals.squared
        self._n = n = len(diagonal)
        rows = own or next(source.rows([S]))
        self._KS, squared = rows.inverse.T, rows.squared.T
        # The nodes whose pairs the diagonal does not bound.
        self._exposed = np.arange(n) if R and R.full is not None and len(S) else S
        left, right = update.factors(self._KS, squared)
        self._U = left[:, : len(S)]
        self._right = np.hstack([right, left])
        self._diagonal = diagonal + 2 * np.einsum("ij,ij->i", left, right)
        self.norms = np.sqrt(np.maximum(self._diagonal, 0) + n * EPS * diagonal.max())

    def _left(self, rows: Ints) -> Floats:
        """Return these rows of the left factor, which is the right one with its halves swapped."""
        return np.roll(self._right[rows], self._right.shape[1] // 2, axis=1)

    @cached_property
    def _own_resistance(self) -> Floats:
        return self._source.diagonals.inverse - np.einsum("ij,ij->i", self._U, self._KS)

    def suspects(self, bar: Floats) -> Ints:
        """Nodes that include an end of each pair whose d is over the bar at both ends."""
        suspect = 4 * self.norms**2 > bar
        suspect[self._exposed] = True
        rows = np.flatnonzero(suspect)
        return rows[np.argsort(-self.norms[rows], kind="stable")]

    def probes(self, pairs: Pairs) -> Ints:
        """The few nodes that are likeliest to end a steep pair."""
        return pairs.ends[np.argsort(-self.norms[pairs.ends], kind="stable")[:_PROBES]]

    def tile(self, rows: Ints) -> Tile:
        """The whole rows of these nodes."""
        return Tile(rows, np.arange(self._n), next(self._source.rows([rows])))

    def tiles(self, *groups: Ints, part: Part, height: int = _TILE) -> Iterator[Tile]:
        """The rows of these nodes, with no tile that mixes two groups."""
        height = min(height, tile_height(2 * self._n))
        tiles = [group[block] for group in groups for block in blocks(len(group), height)]
        for rows, base in zip(tiles, self._source.rows(tiles, part), strict=True):
            yield Tile(rows, np.arange(part.start(rows), self._n), base)

    def scan(self, rows: Ints, bar: Floats, part: Part = Part.SQUARED) -> Iterator[Tile]:
        """Tiles that hold every pair at `rows` whose d is over the bar."""
        inside, unseen = np.isin(rows, self._exposed), np.ones(self._n, dtype=bool)
        for tile, _, base in self.tiles(rows[inside], rows[~inside], part=part, height=BLOCK):
            # A partner's norm must make up what this end's lacks of the bar.
            least = -np.inf if tile[0] in self._exposed else np.sqrt(bar[tile]) - self.norms[tile]
            columns = np.flatnonzero(unseen & (self.norms >= np.min(least)))
            unseen[tile] = False
            yield Tile(tile, columns, Rows(*(M.take(columns, axis=1) for M in base)))

    def d(self, tile: Tile) -> Floats:
        """−∇J on a tile."""
        return _across(tile, tile.base.squared, self._left(tile.rows), self._right, self._diagonal)

    def r(self, tile: Tile) -> Floats:
        """The resistances on a tile."""
        left = -self._U[tile.rows]
        return _across(tile, tile.base.inverse, left, self._KS, self._own_resistance)

    def at(self, edges: Edges, base: Rows) -> tuple[Floats, Floats]:
        """d and r of some pairs, from their values in the base."""
        i, j, s = edges.i, edges.j, self._U.shape[1]
        right, left = np.hsplit(self._right[i] - self._right[j], 2)
        fall = np.einsum("ij,ij->i", left[:, :s], self._KS[i] - self._KS[j])
        return base.squared + 2 * np.einsum("ij,ij->i", left, right), base.inverse - fall

    def most_excess(self, tile: Tile, gain: float, closed: Bools, missing: Bools | None) -> Floats:
        """Each row's largest d − gain·r, without the `closed` columns or the `missing` pairs.

        This runs over all pairs at each step of greedy, and so takes as few passes as it can.
        """
        left, s = self._left(tile.rows), self._U.shape[1]
        start = left.shape[1] // 2  # where the right factor holds U
        left[:, start : start + s] += gain * self._KS[tile.rows]
        half = (self._diagonal - gain * self._own_resistance) / 2
        X = left @ _rows_at(self._right, tile.columns).T
        X += tile.base.squared
        X -= gain * tile.base.inverse
        X -= np.where(closed, -np.inf, half)[tile.columns]
        if missing is not None:
            np.putmask(X, _rows_at(missing[tile.rows].T, tile.columns).T, np.inf)
        return 2 * (half[tile.rows] - X.min(axis=1, initial=np.inf))


def _across(tile: Tile, base: Floats, left: Floats, right: Floats, diagonal: Floats) -> Floats:
    """ξᵀXξ on a tile, where the tile's rows of X are base + left·rightᵀ."""
    rows, columns = tile.rows, tile.columns
    if 2 * len(columns) > len(right) and len(rows) < right.shape[1]:  # copying would cost more
        X = (left @ right.T).take(columns, axis=1)
    else:
        X = left @ _rows_at(right, columns).T
    X += base
    X *= -2
    X += diagonal[columns]
    X += diagonal[rows, None]
    return X


def _rows_at(M: NDArray[Any], rows: Ints) -> NDArray[Any]:
    """M[rows] for sorted rows, without a copy if they are all from some row on."""
    return M[rows[0] :] if len(rows) and rows[0] + len(rows) == len(M) else M[rows]
