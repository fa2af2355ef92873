"""This module computes the slopes and effective resistances of all pairs at one design.

A pair with the incidence vector ξ has the slope d = ξᵀDξ = −∇J and the resistance r = ξᵀPξ. The
design is an update of an engine's base on the nodes S, and `_model.update` gives D and P in terms
of the base's K and KQK. The values are computed a tile at a time, so that no n x n array is needed.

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

_PROBES = 16  # the number of nodes whose rows give a first bound
_TILE = 64  # the number of rows in a tile, so that its arithmetic stays in the cache


class Tile(NamedTuple):
    """A tile holds the pairs from the nodes `rows` to `columns`, with that block of K and KQK."""

    rows: Ints
    columns: Ints
    base: Rows


class Slopes:
    """This class represents the matrices D and P at the design `update`, without forming them.

    `norms` holds √Dᵢᵢ for each node, rounded up.
    """

    def __init__(self, source: Source, update: Update, own: Rows | None = None) -> None:
        """Compute the low-rank factors of D and P from the rows that `source` supplies.

        If those are approximate, `own` gives the exact rows of the update's nodes.
        """
        self._source, self.R = source, update.R
        S, R, diagonal = update.S, update.R, source.diagonals.squared
        self._n = n = len(diagonal)
        rows = own or next(source.rows([S]))
        self._KS, squared = rows.inverse.T, rows.squared.T
        # These are the nodes whose pairs the diagonal of D does not bound.
        self._exposed = np.arange(n) if R and R.full is not None and len(S) else S
        left, right = update.factors(self._KS, squared)
        self._U = left[:, : len(S)]
        self._right = np.hstack([right, left])
        self._diagonal = diagonal + 2 * np.einsum("ij,ij->i", left, right)
        self.norms = np.sqrt(np.maximum(self._diagonal, 0) + n * EPS * diagonal.max())

    def _take_left_rows(self, rows: Ints) -> Floats:
        """Return these rows of the left factor, which is the right one with its halves swapped."""
        return np.roll(self._right[rows], self._right.shape[1] // 2, axis=1)

    @cached_property
    def _diagonal_of_P(self) -> Floats:
        """Return the diagonal of P."""
        return self._source.diagonals.inverse - np.einsum("ij,ij->i", self._U, self._KS)

    def suspects(self, threshold: Floats) -> Ints:
        """Return nodes that include an end of every pair whose slope exceeds the threshold.

        `threshold` has an entry for each node, and a pair counts if it exceeds the entries at both
        its ends. The nodes come in order of decreasing norm.
        """
        suspect = 4 * self.norms**2 > threshold
        suspect[self._exposed] = True
        rows = np.flatnonzero(suspect)
        return rows[np.argsort(-self.norms[rows], kind="stable")]

    def probes(self, pairs: Pairs) -> Ints:
        """Return the few nodes that are most likely to be an end of a pair with a large slope."""
        return pairs.ends[np.argsort(-self.norms[pairs.ends], kind="stable")[:_PROBES]]

    def tile(self, rows: Ints) -> Tile:
        """Return the tile of the pairs from these nodes to all nodes."""
        return Tile(rows, np.arange(self._n), next(self._source.rows([rows])))

    def tiles(self, *groups: Ints, part: Part, height: int = _TILE) -> Iterator[Tile]:
        """Yield tiles that cover the rows of these groups of nodes. No tile mixes two groups.

        A tile has at most `height` rows, and `part` says which of their entries it holds.
        """
        height = min(height, tile_height(2 * self._n))
        tiles = [group[block] for group in groups for block in blocks(len(group), height)]
        for rows, base in zip(tiles, self._source.rows(tiles, part), strict=True):
            yield Tile(rows, np.arange(part.start(rows), self._n), base)

    def scan(self, rows: Ints, threshold: Floats, part: Part = Part.SQUARED) -> Iterator[Tile]:
        """Yield tiles that hold every pair at `rows` whose slope exceeds the threshold.

        Each pair is in one tile only. By default, the tiles hold the entries of KQK but not those
        of K.
        """
        inside, unseen = np.isin(rows, self._exposed), np.ones(self._n, dtype=bool)
        for tile, _, base in self.tiles(rows[inside], rows[~inside], part=part, height=BLOCK):
            # The slope can exceed the threshold only if the two norms add up to its square root.
            least = (
                -np.inf if tile[0] in self._exposed else np.sqrt(threshold[tile]) - self.norms[tile]
            )
            columns = np.flatnonzero(unseen & (self.norms >= np.min(least)))
            unseen[tile] = False
            yield Tile(tile, columns, Rows(*(M.take(columns, axis=1) for M in base)))

    def d(self, tile: Tile) -> Floats:
        """Return the slope −∇J of each pair of a tile."""
        return _evaluate_across(
            tile, tile.base.squared, self._take_left_rows(tile.rows), self._right, self._diagonal
        )

    def r(self, tile: Tile) -> Floats:
        """Return the effective resistance of each pair of a tile."""
        left = -self._U[tile.rows]
        return _evaluate_across(tile, tile.base.inverse, left, self._KS, self._diagonal_of_P)

    def at(self, edges: Edges, base: Rows) -> tuple[Floats, Floats]:
        """Return d and r of these edges, given their values ξᵀKξ and ξᵀKQKξ in the `base`."""
        i, j, s = edges.i, edges.j, self._U.shape[1]
        right, left = np.hsplit(self._right[i] - self._right[j], 2)
        decrease = np.einsum("ij,ij->i", left[:, :s], self._KS[i] - self._KS[j])
        return base.squared + 2 * np.einsum("ij,ij->i", left, right), base.inverse - decrease

    def compute_largest_excess(
        self, tile: Tile, gain: float, closed: Bools, missing: Bools | None
    ) -> Floats:
        """Return the largest d − gain·r in each row of a tile.

        The `closed` columns and the `missing` pairs are left out. Greedy selection runs this over
        all pairs at every step, so it makes as few passes over the tile as it can.
        """
        left, s = self._take_left_rows(tile.rows), self._U.shape[1]
        start = left.shape[1] // 2  # where the right factor holds U
        left[:, start : start + s] += gain * self._KS[tile.rows]
        half = (self._diagonal - gain * self._diagonal_of_P) / 2
        X = left @ _take_rows(self._right, tile.columns).T
        X += tile.base.squared
        X -= gain * tile.base.inverse
        X -= np.where(closed, -np.inf, half)[tile.columns]
        if missing is not None:
            np.putmask(X, _take_rows(missing[tile.rows].T, tile.columns).T, np.inf)
        return 2 * (half[tile.rows] - X.min(axis=1, initial=np.inf))


def _evaluate_across(
    tile: Tile, base: Floats, left: Floats, right: Floats, diagonal: Floats
) -> Floats:
    """Return ξᵀXξ for each pair of a tile, where the tile's block of X is base + left·rightᵀ."""
    rows, columns = tile.rows, tile.columns
    if 2 * len(columns) > len(right) and len(rows) < right.shape[1]:  # copying would cost more
        X = (left @ right.T).take(columns, axis=1)
    else:
        X = left @ _take_rows(right, columns).T
    X += base
    X *= -2
    X += diagonal[columns]
    X += diagonal[rows, None]
    return X


def _take_rows(M: NDArray[Any], rows: Ints) -> NDArray[Any]:
    """Return M[rows] for sorted rows, without a copy if they are all the rows from some row on."""
    return M[rows[0] :] if len(rows) and rows[0] + len(rows) == len(M) else M[rows]
