"""The exact rows of K and KQK that have been solved for so far, kept on a subset of the nodes."""

import numpy as np

from .._arrays import Ints
from .columns import Columns
from .memory import require_memory
from .slopes import Rows
from .subset import Subset


class Known:
    def __init__(self, K: Columns, nodes: Ints) -> None:
        self._K, self.subset = K, Subset(nodes)
        self._slot = np.full(K.n, -1)
        self._rows, self._count = np.empty((2, 0, len(nodes))), 0

    @property
    def nodes(self) -> Ints:
        return self.subset.nodes[self.has(self.subset.nodes)]

    def has(self, nodes: Ints) -> np.ndarray:
        return self._slot[nodes] >= 0

    def learn(self, nodes: Ints) -> None:
        """Solve for those of these distinct nodes of the subset that are new."""
        if not len(new := nodes[~self.has(nodes)]):
            return
        start, stop, width = self._count, self._count + len(new), len(self.subset.nodes)
        if stop > self._rows.shape[1]:
            require_memory(
                5 * stop * width + 12 * stop**2,
                f"A design that touches {stop:,} nodes",
                "Ask for fewer edges, or offer fewer candidates.",
            )
            rows = np.empty((2, min(2 * stop, width), width))
            rows[:, :start], self._rows = self._rows[:, :start], rows
        self._rows[:, start:stop] = next(self._K.rows([new], at=self.subset.nodes))
        self._slot[new], self._count = np.arange(start, stop), stop

    def rows(self, nodes: Ints) -> Rows:
        return Rows(*self._rows[:, self._slot[nodes]])

    def diagonals(self, nodes: Ints) -> Rows:
        return Rows(*self._rows[:, self._slot[nodes], self.subset.places(nodes)])

    def blocks(self, nodes: Ints) -> Rows:
        among = np.ix_(self._slot[nodes], self.subset.places(nodes))
        return Rows(*((M + M.T) / 2 for M in (rows[among] for rows in self._rows)))
