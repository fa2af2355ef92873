"""This module implements the dense engine, which is exact.

The engine holds K, the pseudoinverse of the Laplacian, as an n x n array, and computes rows of KQK
when they are first needed. `_model.engine.Engine` documents its public methods.
"""

from collections.abc import Iterator
from functools import cached_property
from typing import Self

import numpy as np
import scipy.sparse as sp

from .._linalg.forms import Demands, QuadraticForm
from .._linalg.inverse import Inverse
from .._linalg.laplacian import largest_degree
from .._linalg.potentials import compute_across_from_rows
from .._linalg.rows import Across, Part, Rounding, Rows
from .._linalg.spectral.determinant import LogDeterminant, log_determinant
from .._model.engine import Blocks, Prices, Pricing, Query
from .._model.gain import Ranking
from .._model.objective.full_space import count_full_space_numbers, require_memory_for_pairs
from .._model.pairs import Pairs
from .._model.update import Update
from .._support import work
from .._support.arrays import BLOCK, EPS, NO_NODES, Bools, Floats, Ints, blocks
from .._support.edges import Edges
from .._support.memory import fits_now, require_memory
from .._support.work import Tuning
from . import pricing, ranking
from .slopes import Slopes

# This fraction of the rows of KQK costs as much as all of them, because the whole matrix is a
# symmetric product.
_BREAK_EVEN_FRACTION = 0.45


def count_dense_numbers(n: int) -> float:
    """Return how many floats the dense engine holds for K, the rows of KQK and its workspace."""
    return 2.5 * n * n


def require_dense(n: int) -> None:
    """Raise OutOfMemory unless the dense engine's n x n matrices could fit in memory."""
    require_memory(
        count_dense_numbers(n), f"The dense inverse of {n:,} nodes", "Use engine='sparse'."
    )


class DenseEngine:
    """The dense engine answers from the pseudoinverse of a connected network's Laplacian.

    W is the adjacency matrix. The class itself serves as the `EngineKind` that makes such engines.
    """

    name = "dense"
    certifies = is_exact = has_exact_trace = inverts = True
    is_approximate = False

    def __init__(self, W: sp.csr_array, Q: QuadraticForm, leaders: Ints = NO_NODES) -> None:
        n = W.shape[0]
        self.tuning = Tuning(work.dense_base(n), work.inverse(n) / n / 4, work.dense_solve(n))
        self._inverse = Inverse(W, leaders)
        self._K = K = self._inverse.matrix
        self._Q, self._trace = Q, Q.inner(K)
        self._is_thin = isinstance(Q, Demands)  # if so, Q has low rank and all of KQK is cheap
        self._W, self._leaders = W, leaders
        # This is the relative error of K from cancellation, which only negative weights cause.
        is_signed = W.data.min(initial=0) < 0
        self._cancelled = EPS * largest_degree(W) * K.diagonal().max() if is_signed else 0.0
        self.noise = EPS + self._cancelled
        # Rows of KQK are stored in the order in which they are computed, so that untouched pages
        # take no memory. `_slot` holds the position of each node's row, or −1.
        self._squared = np.empty((n, n))
        self._slot, self._is_whole = np.full(n, -1), False
        self._table: tuple[Pairs, Bools] | None = None

    @cached_property
    def diagonals(self) -> Rows:
        """Return the exact diagonals of K and KQK, without forming KQK."""
        K, Q = self._K, self._Q
        squares = np.concatenate([Q.of_rows(K[rows]) for rows in blocks(len(K))])
        return Rows(K.diagonal().copy(), squares)

    @classmethod
    def for_rounds(cls, W: sp.csr_array, edges: Edges, x: Floats, leaders: Ints) -> type[Self]:
        """Return this kind unchanged, since its engines need no preparation for many bases."""
        return cls

    @staticmethod
    def fits_full_space(n: int, m: int) -> bool:
        """Tell whether there is memory to solve on m candidates at once, with n x n arrays."""
        return fits_now(count_full_space_numbers(n, m))

    require_full_space = staticmethod(require_memory_for_pairs)

    def blocks(self, S: Ints) -> Blocks:
        """Return the blocks of K and KQK on the nodes S, computing any missing rows of KQK."""
        if len(S) == len(self._K):
            self._square_all()
            return Blocks(self._K, self._squared, self._trace)
        slots = self._ensure_rows(S)
        return Blocks(self._K[S[:, None], S], self._squared[slots[:, None], S], self._trace)

    @cached_property
    def log_determinant(self) -> LogDeterminant:
        return log_determinant(self._W, self._leaders)

    def approximate(self) -> Self:
        """Return this engine itself, since it has no quicker, approximate form."""
        return self

    def exact(self) -> Self:
        return self

    def solve(self, B: Floats) -> Floats:
        return self._K @ B

    def estimate_across(self, edges: Edges) -> Rows:
        """Return ξᵀKξ and ξᵀKQKξ of these edges, read off the two whole matrices."""
        A, B, _ = self.blocks(np.arange(len(self._K)))
        return Rows(edges.across(A), edges.across(B))

    def across(self, edges: Edges) -> Across:
        """Return ξᵀKQKξ and ξᵀKξ of these edges, with their rounding errors."""
        everyone, diagonal = np.arange(len(self._K)), self._K.diagonal()
        # Without leaders K is centred, which spreads the rounding error of its largest entry over
        # all entries.
        sizes = diagonal if len(self._leaders) else np.full(len(diagonal), diagonal.max())
        return compute_across_from_rows(
            self._K, self._Q, edges, lambda: self.blocks(everyone).B, EPS * sizes, self._cancelled
        )

    def rounding(self) -> Rounding:
        """Return the largest rounding errors of ξᵀKQKξ and ξᵀKξ over all pairs."""
        return Rounding.of(self.diagonals, self.noise, self._Q)

    def largest(
        self, update: Update, pairs: Pairs, per_cost: bool, approximately: bool = False
    ) -> float:
        """Return the largest slope −∇J of any pair, or with `per_cost` the largest per cost."""
        return pricing.find_largest_slope(Slopes(self, update), pairs, per_cost)

    def price(
        self, update: Update, prices: Prices, scale: float, held: Edges, wanted: int, tol: float
    ) -> Pricing:
        """Price every pair that is not `held`, and return the `wanted` worst violators."""
        return pricing.price(Slopes(self, update), prices, scale, held, wanted)

    def price_nodes(self, update: Update, prices: Prices, scale: float) -> Iterator[Pricing]:
        """Yield the worst violator at each of the update's nodes, and then at every node."""
        return pricing.price_nodes(Slopes(self, update), prices, scale, update.S)

    def price_if_affordable(self, update: Update, prices: Prices) -> Pricing:
        """Price every candidate exactly, which an engine that holds K can always afford."""
        return pricing.price(Slopes(self, update), prices, 0.0, Edges.empty(), wanted=1)

    def rank(self, update: Update, query: Query) -> Ranking:
        """Return the pairs that would gain most if they were added to the design `update`."""
        D = Slopes(self, update)
        return ranking.rank(
            D, query, self._mark_missing(query.pairs) if query.pairs.is_explicit_list else None
        )

    def _mark_missing(self, pairs: Pairs) -> Bools:
        """Return an n x n mask of the pairs that are not in the set.

        Greedy selection asks for it at every step, so the last result is cached.
        """
        if self._table is None or self._table[0] is not pairs:
            missing = np.ones(self._K.shape, dtype=bool)
            for edges in pairs.chunks():
                missing[edges.i, edges.j] = missing[edges.j, edges.i] = False
            self._table = pairs, missing
        return self._table[1]

    def rows(self, tiles: list[Ints], part: Part = Part.WHOLE) -> Iterator[Rows]:
        """Yield the rows of K and KQK for each tile of nodes, or the given `part` of them."""
        if part is Part.UPPER:  # a pass over all rows in order, which needs no copies
            self._square_all()
            for tile in tiles:
                block = slice(tile[0], tile[-1] + 1), slice(tile[0], None)
                yield Rows(self._K[block], self._squared[block])
            return
        wanted = np.concatenate([NO_NODES, *tiles])
        if np.count_nonzero(self._slot[wanted] < 0) > _BREAK_EVEN_FRACTION * len(self._K):
            self._square_all()
        # BLAS is slow on a narrow product, so the rows of small tiles are computed together.
        for batch in blocks(len(tiles), max(1, BLOCK // max([1, *map(len, tiles)]))):
            self._ensure_rows(np.concatenate(tiles[batch]))
            for tile in tiles[batch]:
                inverse = self._K[tile[:0] if part is Part.SQUARED else tile]
                yield Rows(inverse, self._squared[self._slot[tile]])

    def _square_all(self) -> None:
        """Compute all of KQK, and store the row of node i at position i."""
        if self._is_whole:
            return
        if self._is_thin or (self._Q.is_diagonal and not self._inverse.has_small_core):
            self._Q.sandwich(self._K, out=self._squared)
        else:
            for block in blocks(len(self._K), 4 * BLOCK):
                self._inverse.multiply_from_right(
                    self._multiply_by_Q(block), out=self._squared[block]
                )
        self._slot, self._is_whole = np.arange(len(self._K)), True

    def _multiply_by_Q(self, rows: Ints | slice) -> Floats:
        """Return these rows of KQ."""
        K, Q = self._K[rows], self._Q
        return K * Q.diagonal if Q.is_diagonal else (Q @ K.T).T

    def _ensure_rows(self, rows: Ints) -> Ints:
        """Compute any of these rows of KQK that are missing, and return where all are stored."""
        missing = rows[self._slot[rows] < 0]
        if self._is_thin and len(missing):
            self._square_all()
            return rows
        for block in blocks(len(missing)):
            start, new = self._slot.max() + 1, missing[block]
            self._inverse.multiply_from_right(
                self._multiply_by_Q(new), self._squared[start : start + len(new)]
            )
            self._slot[new] = np.arange(start, start + len(new))
        return self._slot[rows]
