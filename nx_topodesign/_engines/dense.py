"""The exact engine: one dense inverse K, and rows of KQK made as they are asked for."""

from collections.abc import Iterator

import numpy as np
import scipy.sparse as sp

from .._arrays import BLOCK, Edges, Floats, Ints, blocks
from .._forms import Form
from .._pairs import Pairs
from .._solvers.gain import Nominees
from .._solvers.problem import Blocks, Depth, Pricing, Problem, Request
from .._solvers.update import Update
from . import nomination, pricing
from .inverse import pseudoinverse
from .memory import require_memory
from .slopes import Part, Rows, Slopes


def inverse_numbers(n: int) -> float:
    return 2.5 * n * n


def full_space_numbers(n: int, m: int) -> float:
    return 14.0 * n * n + 45 * m


def require_room(n: int) -> None:
    """Refuse a network whose n x n matrices would not fit."""
    require_memory(inverse_numbers(n), f"The dense inverse of {n:,} nodes", "Use engine='sparse'.")


class DenseEngine:
    """Serves the solvers from the pseudoinverse of a connected network with adjacency matrix W."""

    name = "dense"
    certifies = inverts = True
    most_edges = turns = np.inf

    def __init__(self, W: sp.csr_array, Q: Form) -> None:
        n = W.shape[0]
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
        self._leads = Edges.empty()  # pairs that a survey found to be the best at some node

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
        self, update: Update, problem: Problem, scale: float, held: Edges, wanted: int, tol: float
    ) -> Pricing:
        return pricing.price(Slopes(self, update), problem, scale, held, wanted)

    def nominate(self, update: Update, request: Request) -> Nominees:
        D = Slopes(self, update)
        quick = request.depth in (Depth.QUICK, Depth.SURVEY)
        if quick and nomination.small_cover(request.pairs) is None:
            if request.depth is Depth.SURVEY or not len(self._leads):
                self._leads = Edges.join(self._leads, nomination.survey(D, request)).distinct()
            leads, squares = self._leads, self.diagonals.squared
            shared = self._squared[self._slot[leads.i], leads.j]  # a survey has made every row
            base = Rows(leads.across(self._K), squares[leads.i] + squares[leads.j] - 2 * shared)
            request = nomination.led(D, request, leads, base)
        return nomination.nominate(D, request)

    def request_cost(self, k: int) -> float:
        n = len(self._K)
        s = min(2 * k, n)
        return 1e-3 + n * (2e-6 + 3e-8 * s + 1.5e-10 * s**2)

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
