"""This module holds edges as arrays, which is all that the numerical code sees of a graph."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from .arrays import Bools, Floats, Ints, blocks, unique_in_order, unit_columns

# This many rows, or this many pairs, are processed at a time, so that they stay in the cache.
_ROWS_IN_CACHE, _PAIRS_IN_CACHE = 32, 4096
_FEW_EDGES = 1_000  # numpy sorts this many edges in less time than scipy takes to check them


@dataclass(frozen=True)
class Edges:
    """Edges are node pairs (i, j), each with a cost, stored as three parallel arrays.

    A pair has the incidence vector ξ = eᵢ − eⱼ, and these vectors are the columns of the incidence
    matrix E.
    """

    i: Ints
    j: Ints
    cost: Floats

    @classmethod
    def empty(cls) -> Self:
        return cls(np.empty(0, np.intp), np.empty(0, np.intp), np.empty(0))

    @classmethod
    def of_matrix(cls, W: sp.csr_array) -> "Edges":
        """Return each edge of the symmetric matrix W once, with its entry stored as the cost."""
        upper = sp.triu(W).tocoo()
        return Edges(upper.row.astype(np.intp), upper.col.astype(np.intp), upper.data)

    @classmethod
    def join(cls, *parts: "Edges") -> Self:
        parts = (Edges.empty(), *parts)
        columns = zip(*((e.i, e.j, e.cost) for e in parts), strict=True)
        return cls(*map(np.concatenate, columns))

    def __len__(self) -> int:
        return len(self.i)

    def __getitem__(self, which: Ints | Bools | slice) -> "Edges":
        return Edges(self.i[which], self.j[which], self.cost[which])

    def keys(self) -> NDArray[np.int64]:
        """Return one integer for each unordered pair. The integers sort in node order."""
        return np.minimum(self.i, self.j).astype(np.int64) << 32 | np.maximum(self.i, self.j)

    def ascending(self) -> "Edges":
        """Return the edges with their ends ordered so that i ≤ j."""
        return Edges(np.minimum(self.i, self.j), np.maximum(self.i, self.j), self.cost)

    def relabelled(self, label: Ints) -> "Edges":
        """Return the edges with each node k replaced by `label[k]`.

        Where nodes share a label, pairs may repeat or become self-loops.
        """
        return Edges(label[self.i], label[self.j], self.cost)

    def distinct(self) -> "Edges":
        """Return the first occurrence of each unordered pair, sorted in node order."""
        return self[np.unique(self.keys(), return_index=True)[1]]

    def disjoint(self, count: int) -> Ints:
        """Return the indices of up to `count` edges that share no node, chosen greedily."""
        kept: list[int] = []
        used: set[int] = set()
        for place, ends in enumerate(zip(self.i.tolist(), self.j.tolist(), strict=True)):
            if len(kept) < count and used.isdisjoint(ends):
                kept.append(place)
                used.update(ends)
        return np.array(kept, np.intp)

    def ends_in_order(self) -> Ints:
        """Return each end node once, in the order in which the edges first touch it."""
        return unique_in_order(np.column_stack([self.i, self.j]).ravel())

    def compact(self) -> tuple[Ints, "Edges"]:
        """Return the sorted end nodes, and the edges renumbered by position among those nodes."""
        nodes, local = np.unique(np.concatenate([self.i, self.j]), return_inverse=True)
        return nodes, Edges(local[: len(self)], local[len(self) :], self.cost)

    def across(self, M: Floats) -> Floats:
        """Return ξᵀMξ for the incidence vector ξ of each edge."""
        # The indices are widened so that i·n cannot overflow.
        i, j = self.i.astype(np.intp, copy=False), self.j.astype(np.intp, copy=False)
        n, diagonal, flat = len(M), M.diagonal().copy(), M.ravel("A")
        return (diagonal.take(i) - flat.take(i * n + j)) + (diagonal.take(j) - flat.take(j * n + i))

    def squared_distances(self, Z: Floats) -> Floats:
        """Return ‖Zᵀξ‖² for each edge, the squared distance between the rows of Z at its ends."""
        parts = (Z[self.i[run]] - Z[self.j[run]] for run in blocks(len(self), _PAIRS_IN_CACHE))
        return np.concatenate([[], *(np.einsum("ij,ij->i", D, D) for D in parts)])

    def gram(self, M: Floats) -> Floats:
        """Return EᵀME for a symmetric matrix M, where E is the incidence matrix."""
        ME = np.ascontiguousarray((M[self.i] - M[self.j]).T)
        result = ME[self.i]
        for block in blocks(len(self), _ROWS_IN_CACHE):
            result[block] -= ME[self.j[block]]
        return result

    def laplacian(self, x: Floats, n: int) -> Floats:
        """Return the dense Laplacian E diag(x) Eᵀ for the weights x. The pairs must be distinct."""
        L = np.zeros((n, n))
        L[self.i, self.j] = L[self.j, self.i] = -x
        np.fill_diagonal(L, -L.sum(axis=1))
        return L

    def incidence(self, n: int) -> sp.csr_array:
        """Return the incidence matrix E on n nodes, as a sparse array."""
        m = len(self)
        places = np.concatenate([self.i, self.j]), np.tile(np.arange(m), 2)
        return sp.csr_array((np.repeat([1.0, -1.0], m), places), shape=(n, m))

    def currents(self, n: int) -> Floats:
        """Return the dense incidence matrix E, whose columns are unit currents from i to j."""
        E = unit_columns(self.i, n)
        E[self.j, np.arange(len(self))] -= 1
        return E

    def adjacency(self, x: Floats, n: int) -> sp.csr_array:
        """Return the sparse adjacency matrix for the weights x, symmetric to the last digit.

        The weights of repeated pairs are summed.
        """
        M = self._build_symmetric(x, n)
        if M.nnz == 2 * len(self):
            return M
        # Repeats of a pair were summed in one order above the diagonal, and in another below it.
        _, first, pair = np.unique(self.keys(), return_index=True, return_inverse=True)
        return self[first]._build_symmetric(np.bincount(pair, x).astype(x.dtype), n)

    def _build_symmetric(self, x: Floats, n: int) -> sp.csr_array:
        """Return the sparse matrix that holds x at both (i, j) and (j, i), with repeats summed."""
        rows, columns = np.concatenate([self.i, self.j]), np.concatenate([self.j, self.i])
        values = np.concatenate([x, x])
        if len(x) > _FEW_EDGES:
            return sp.csr_array((values, (rows, columns)), shape=(n, n))
        order = np.argsort(rows, kind="stable")
        starts = np.searchsorted(rows[order], np.arange(n + 1))
        M = sp.csr_array((values[order], columns[order], starts), shape=(n, n))
        M.sum_duplicates()
        return M


def apply_price(cost: Floats, gamma: float) -> Floats:
    """Return the prices γ·cost. An infinite cost stays infinite even at γ = 0."""
    return gamma * cost if gamma else np.where(np.isfinite(cost), 0.0, np.inf)


def find_best_at_each_node(scored: Iterable[tuple[Edges, Floats]], n: int) -> Edges:
    """Return the distinct pairs that have the highest positive score at one of their ends.

    `scored` yields batches of edges on n nodes, each batch with its scores.
    """
    best, partner, cost = np.zeros(n), np.zeros(n, np.intp), np.zeros(n)
    for edges, scores in scored:
        for near, far in ((edges.i, edges.j), (edges.j, edges.i)):
            np.maximum.at(best, near, scores)
            won = (scores == best[near]) & (scores > 0)
            partner[near[won]], cost[near[won]] = far[won], edges.cost[won]
    return Edges(np.arange(n), partner, cost)[best > 0].distinct()
