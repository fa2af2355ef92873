"""This module caches exact rows of K and KQK, restricted to a subset of the columns."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .._linalg.columns import Columns
from .._linalg.rows import Part, Rows, Source
from .._support.arrays import Bools, Floats, Ints
from .._support.memory import require_memory
from .node_subset import NodeSubset


class RowCache:
    """This cache solves for each node at most once, and keeps its rows of K and KQK.

    Only the entries at the sorted `nodes`, which form the cache's `subset`, are kept.
    """

    def __init__(self, K: Columns, nodes: Ints) -> None:
        self._K, self.subset = K, NodeSubset(nodes)
        self._has, self._rows = np.zeros(K.n, dtype=bool), dict[int, Floats]()
        self._diagonals = np.empty((2, len(nodes)))

    @property
    def nodes(self) -> Ints:
        """Return the nodes whose rows are in the cache."""
        return self.subset.nodes[self.has(self.subset.nodes)]

    def has(self, nodes: Ints) -> Bools:
        """Tell, for each of these nodes, whether its rows are in the cache."""
        return self._has[nodes]

    def solve_for(self, nodes: Ints) -> None:
        """Compute the missing rows of these nodes, which must be distinct and in the subset."""
        if not len(new := nodes[~self.has(nodes)]):
            return
        count, places = len(self._rows) + len(new), self.subset.places(new)
        require_memory(
            12 * count * (count + len(self.subset.nodes)),
            f"A design that touches {count:,} nodes",
            "Ask for fewer edges, or offer fewer candidates.",
        )
        both = np.stack(next(self._K.rows([new], at=self.subset.nodes)), axis=1)
        self._rows.update(zip(new.tolist(), both, strict=True))
        self._has[new] = True
        self._diagonals[:, places] = both[np.arange(len(new)), :, places].T

    def rows(self, nodes: Ints, at: Ints | None = None) -> Rows:
        """Return the cached rows of these nodes, on the whole subset or `at` positions in it."""
        both = np.empty((2, len(nodes), len(self.subset.nodes if at is None else at)))
        for row, node in enumerate(nodes.tolist()):
            both[:, row] = self._rows[node] if at is None else self._rows[node].take(at, axis=1)
        return Rows(*both)

    def diagonals(self, nodes: Ints) -> Rows:
        """Return the diagonal entries of K and KQK at these cached nodes."""
        return Rows(*self._diagonals[:, self.subset.places(nodes)])

    def blocks(self, nodes: Ints) -> Rows:
        """Return K and KQK among these cached nodes, made exactly symmetric."""
        return Rows(*((M + M.T) / 2 for M in self.rows(nodes, self.subset.places(nodes))))

    def as_source(self, diagonals: Rows) -> Source:
        """Return a `Source` of rows on the subset, which reports these diagonals.

        It solves for any rows that the cache lacks, but does not add them to the cache.
        """
        return _CachedRows(self, self._K, diagonals)


class _CachedRows(NamedTuple):
    """This source reads a tile's rows from the cache if all are there, and otherwise solves."""

    cache: RowCache
    K: Columns
    diagonals: Rows

    def rows(self, tiles: list[Ints], part: Part = Part.WHOLE) -> Iterator[Rows]:
        """Yield the rows of K and KQK for each tile, which holds positions in the subset."""
        subset = self.cache.subset.nodes
        for tile in tiles:
            is_known = self.cache.has(nodes := subset[tile]).all()
            both = self.cache.rows(nodes) if is_known else next(self.K.rows([nodes], at=subset))
            yield Rows(*(M[:, part.start(tile) :] for M in both))
