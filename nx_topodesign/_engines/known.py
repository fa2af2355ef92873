"""The exact rows of K and KQK that have been solved for so far, kept on a subset of the nodes."""

import numpy as np

from .._arrays import Bools, Floats, Ints
from .columns import Columns
from .memory import require_memory
from .slopes import Rows
from .subset import Subset


class Known:
    def __init__(self, K: Columns, nodes: Ints) -> None:
        self._K, self.subset = K, Subset(nodes)
        self._has, self._rows = np.zeros(K.n, dtype=bool), dict[int, Floats]()
        self._diagonals = np.empty((2, len(nodes)))

    @property
    def nodes(self) -> Ints:
        return self.subset.nodes[self.has(self.subset.nodes)]

    def has(self, nodes: Ints) -> Bools:
        return self._has[nodes]

    def learn(self, nodes: Ints) -> None:
        """Solve for those of these distinct nodes of the subset that are new."""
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
        self._has[new], self._diagonals[:, places] = True, both[np.arange(len(new)), :, places].T

    def rows(self, nodes: Ints, at: Ints | None = None) -> Rows:
        """On the whole subset, or `at` these places in it."""
        both = np.empty((2, len(nodes), len(self.subset.nodes if at is None else at)))
        for row, node in enumerate(nodes.tolist()):
            both[:, row] = self._rows[node] if at is None else self._rows[node].take(at, axis=1)
        return Rows(*both)

    def diagonals(self, nodes: Ints) -> Rows:
        return Rows(*self._diagonals[:, self.subset.places(nodes)])

    def blocks(self, nodes: Ints) -> Rows:
        return Rows(*((M + M.T) / 2 for M in self.rows(nodes, self.subset.places(nodes))))
