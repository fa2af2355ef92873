"""This module caches the blocks of K and KQK on the nodes that a search has asked for so far."""

import numpy as np

from .._linalg.columns import Columns
from .._linalg.rows import Rows
from .._support import work
from .._support.arrays import NO_NODES, Ints
from .._support.memory import require_memory


class BlockCache:
    """This cache solves for each node once, and keeps its entries only at the other cached nodes.

    When the cache is full, it drops the nodes that the current request does not need.
    """

    def __init__(self, K: Columns) -> None:
        self._K, self._nodes, self._both = K, NO_NODES, np.empty((2, 0, 0))

    def blocks(self, nodes: Ints) -> Rows:
        """Return K and KQK among these distinct nodes, exactly symmetric."""
        if len(new := np.setdiff1d(nodes, self._nodes)):
            is_full = len(new) + len(self._nodes) > work.MOST_POOL_NODES
            self._add(new, np.intersect1d(self._nodes, nodes) if is_full else self._nodes)
        places = np.searchsorted(self._nodes, nodes)
        return Rows(*(M[places[:, None], places] for M in self._both))

    def _add(self, new: Ints, kept: Ints) -> None:
        """Solve for the `new` nodes, and rebuild the blocks on those and the `kept` nodes."""
        nodes = np.union1d(kept, new)
        require_memory(
            12 * len(nodes) ** 2,
            f"A design that touches {len(nodes):,} nodes",
            "Ask for fewer edges, or offer fewer candidates.",
        )
        old, at_kept = np.searchsorted(self._nodes, kept), np.searchsorted(nodes, kept)
        at_new, both = np.searchsorted(nodes, new), np.empty((2, len(nodes), len(nodes)))
        for M, before, rows in zip(
            both, self._both, next(self._K.rows([new], at=nodes)), strict=True
        ):
            M[at_kept[:, None], at_kept] = before[old[:, None], old]
            rows[:, at_new] = (rows[:, at_new] + rows[:, at_new].T) / 2
            M[at_new], M[:, at_new] = rows, rows.T
        self._nodes, self._both = nodes, both
