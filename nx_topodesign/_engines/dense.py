"""The exact engine: one dense inverse K, and rows of KQK made as they are asked for."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import scipy.sparse as sp

from .._linalg.forms import Form
from .._linalg.inverse import pseudoinverse
from .._linalg.rows import Part, Rows
from .._model.engine import Blocks, Prices, Pricing, Query, Scope
from .._model.gain import Ranking
from .._model.pairs import Pairs
from .._model.update import Update
from .._support import work
from .._support.arrays import BLOCK, Floats, Ints, blocks
from .._support.edges import Edges
from .._support.memory import require_memory
from .._support.work import Tuning
from . import pricing, ranking
from .slopes import Slopes


def inverse_numbers(n: int) -> float:
    """K, the rows of KQK, and room to work."""
    return 2.5 * n * n


def full_space_numbers(n: int, m: int) -> float:
    """What a solve over m candidates at once holds in memory."""
    return 14.0 * n * n + 45 * m


def require_dense(n: int) -> None:
    """Refuse a network whose n x n matrices would not fit."""
    require_memory(inverse_numbers(n), f"The dense inverse of {n:,} nodes", "Use engine='sparse'.")


class DenseEngine:
    """Serves the solvers from the pseudoinverse of a connected network with adjacency matrix W."""

    name = "dense"
    certifies = inverts = True

    def __init__(self, W: sp.csr_array, Q: Form) -> None:
        n = W.shape[0]
        self.tuning = Tuning(query_seconds=partial(work.dense_query, n))
        self._K = K = pseudoinverse(W)
        self._Q, self._trace = Q, Q.inner(K)
        if Q.full is None:
            squares = np.concatenate([K[rows] ** 2 @ Q.diagonal for rows in blocks(n)])
        else:
            squares = np.einsum("ij,ij->j", K, Q @ K)
        self.diagonals = Rows(K.diagonal().copy(), squares)
        # Rows of KQK, in the order of their making, so that untouched pages cost no memory.
        self._squared = np.empty((n, n))
        self._slot = np.full(n, -1)
        self._shortlist = Edges.empty()  # pairs that a survey found to be the best at some node

    @staticmethod
    def invert(W: sp.csr_array) -> Floats:
        return pseudoinverse(W)

    @staticmethod
    def require_full_space(n: int, m: int) -> None:
        require_memory(
            full_space_numbers(n, m),
            f"A dense design over {m:,} candidates",
            "Raise gamma, give k, or offer fewer candidates.",
        )

    def blocks(self, S: Ints) -> Blocks:
        slots = self._slots(S)
        return Blocks(self._K[np.ix_(S, S)], self._squared[np.ix_(slots, S)], self._trace)

    def largest(self, update: Update, pairs: Pairs, per_cost: bool) -> float:
        return pricing.largest(Slopes(self, update), pairs, per_cost)

    def price(
        self, update: Update, prices: Prices, scale: float, held: Edges, wanted: int, tol: float
    ) -> Pricing:
        return pricing.price(Slopes(self, update), prices, scale, held, wanted)

    def rank(self, update: Update, query: Query) -> Ranking:
        D = Slopes(self, update)
        quick = query.scope in (Scope.QUICK, Scope.SURVEY)
        if quick and ranking.small_cover(query.pairs) is None:
            if query.scope is Scope.SURVEY or not len(self._shortlist):
                self._shortlist = Edges.join(self._shortlist, ranking.survey(D, query)).distinct()
            shortlist, squares = self._shortlist, self.diagonals.squared
            shared = self._squared[
                self._slot[shortlist.i], shortlist.j
            ]  # a survey has made every row
            base = Rows(
                shortlist.across(self._K), squares[shortlist.i] + squares[shortlist.j] - 2 * shared
            )
            query = ranking.with_shortlist(D, query, shortlist, base)
        return ranking.rank(D, query)

    def rows(self, tiles: list[Ints], part: Part = Part.WHOLE) -> Iterator[Rows]:
        # BLAS is slow on a narrow product, so low tiles have their rows made together.
        for batch in blocks(len(tiles), max(1, BLOCK // max([1, *map(len, tiles)]))):
            self._slots(np.concatenate(tiles[batch]))
            for tile in tiles[batch]:
                start = part.start(tile)
                inverse = self._K[tile[:0] if part is Part.SQUARED else tile, start:]
                yield Rows(inverse, self._squared[self._slot[tile], start:])

    def _slots(self, rows: Ints) -> Ints:
        """Where these rows of KQK are kept, once the missing ones are made."""
        missing = rows[self._slot[rows] < 0]
        for block in blocks(len(missing)):
            start, new = self._slot.max() + 1, missing[block]
            np.matmul(
                (self._Q @ self._K[new].T).T, self._K, out=self._squared[start : start + len(new)]
            )
            self._slot[new] = np.arange(start, start + len(new))
        return self._slot[rows]
