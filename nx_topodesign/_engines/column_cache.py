"""This module computes blocks of K and KQK from one solve for each node.

One solve is enough because (KQK)[S, S] = K[:, S]ᵀ Q K[:, S], whereas a whole row of KQK takes two.
"""

import numpy as np

from .._linalg.columns import Columns
from .._linalg.rows import Rows
from .._support.arrays import NO_NODES, Ints, Numbers, blocks, thin_width
from .._support.memory import fits_now

_MOST_BYTES = 4e9  # the limit on the memory of the cached columns
_COLUMNS_AT_A_TIME = 64  # the most columns that are multiplied by Q at a time


class ColumnCache:
    """This cache keeps whole columns of K, in single precision if they are approximate."""

    def __init__(self, K: Columns, approximately: bool) -> None:
        self._K, self._approximately = K, approximately
        self._type = np.dtype(np.float32 if approximately and K.can_be_approximate else np.float64)
        self._nodes, self._parts = NO_NODES, list[Numbers]()  # each column of K is stored as a row
        self._unit, self._squared = 0.0, np.empty((0, 0))

    def has_room_for(self, nodes: Ints) -> bool:
        """Tell whether the columns of these nodes fit in the cache and in the free memory."""
        count, size = len(np.setdiff1d(nodes, self._nodes)), self._K.n * self._type.itemsize
        return (count + len(self._nodes)) * size <= _MOST_BYTES and fits_now(count * size / 8)

    def blocks(self, nodes: Ints) -> Rows:
        """Return K and KQK among these nodes, which must be distinct and at least one."""
        if len(new := np.setdiff1d(nodes, self._nodes)):
            self._solve_for(new)
        order = np.argsort(self._nodes)
        places = order[np.searchsorted(self._nodes[order], nodes)]
        A = np.vstack([part[:, nodes] for part in self._parts])[places].astype(float)
        return Rows((A + A.T) * (self._unit / 2), self._squared[np.ix_(places, places)])

    def _solve_for(self, new: Ints) -> None:
        """Solve for the columns of the `new` nodes, and extend the block of KQK to them."""
        rows = np.empty((len(new), self._K.n), self._type)
        for run, X in self._K.columns(new, self._approximately):
            # The columns are scaled so that they stay within the range of single precision.
            self._unit = self._unit or abs(X).max() or 1.0
            np.divide(X.T, self._unit, out=rows[run], casting="unsafe")
        self._parts.append(rows)
        self._nodes = np.append(self._nodes, new)

        old, Q, Z = len(self._squared), self._K.Q, self._K.potentials
        if Z is not None:
            # Q is a sum of a few flows, whose potentials Z give KQK = ZZᵀ.
            self._squared = Z[self._nodes] @ Z[self._nodes].T
            return
        # Otherwise multiply the new columns with all columns so far, for the lower triangle only.
        B, size = np.pad(self._squared, (0, len(new))), Q.diagonal.max() or 1
        q = (Q.diagonal / size).astype(self._type)
        for run in blocks(len(new), thin_width(self._K.n, _COLUMNS_AT_A_TIME)):
            weighed = rows[run] * q if Q.is_diagonal else (Q @ rows[run].T).T / size
            earlier = [*self._parts[:-1], rows[: run.stop]]
            products = [weighed.astype(self._type, copy=False) @ part.T for part in earlier]
            B[old + run.start : old + run.stop, : old + run.stop] = np.hstack(products)
        B[old:] *= size * self._unit**2
        self._squared = np.tril(B) + np.tril(B, -1).T
