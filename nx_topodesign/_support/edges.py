"""The array form of edges, which is all that the numerical code sees of a graph."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from .arrays import Bools, Floats, Ints, blocks, each_once, unit_columns

_ROWS_IN_CACHE, _PAIRS_IN_CACHE = 32, 4096
_FEW = 1_000  # edges, which numpy sorts in less time than scipy takes to check them


@dataclass(frozen=True)
class Edges:
    """Node pairs (i, j) with a cost each: the columns ξ = eᵢ − eⱼ of an incidence matrix E."""

    i: Ints
    j: Ints
    cost: Floats

    @classmethod
    def empty(cls) -> Self:
        return cls(np.empty(0, np.intp), np.empty(0, np.intp), np.empty(0))

    @classmethod
    def of_matrix(cls, W: sp.csr_array) -> "Edges":
        """Each edge of a symmetric matrix once, with its entry in the place of a cost."""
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
        """One number per unordered pair, which sorts in node order."""
        return np.minimum(self.i, self.j).astype(np.int64) << 32 | np.maximum(self.i, self.j)

    def ascending(self) -> "Edges":
        """The same pairs, each with i ≤ j."""
        return Edges(np.minimum(self.i, self.j), np.maximum(self.i, self.j), self.cost)

    def relabelled(self, label: Ints) -> "Edges":
        """With each node k as `label[k]`. Where nodes share one, pairs may repeat or be loops."""
        return Edges(label[self.i], label[self.j], self.cost)

    def distinct(self) -> "Edges":
        """The first of each pair's repeats, in node order."""
        return self[np.unique(self.keys(), return_index=True)[1]]

    def disjoint(self, count: int) -> Ints:
        """The first `count` edges that share no node with an earlier one of them."""
        kept: list[int] = []
        used: set[int] = set()
        for place, ends in enumerate(zip(self.i.tolist(), self.j.tolist(), strict=True)):
            if len(kept) < count and used.isdisjoint(ends):
                kept.append(place)
                used.update(ends)
        return np.array(kept, np.intp)

    def ends_in_order(self) -> Ints:
        """Each node once, in the order in which the edges first touch it."""
        return each_once(np.column_stack([self.i, self.j]).ravel())

    def compact(self) -> tuple[Ints, "Edges"]:
        """The nodes that the edges touch, and the edges renumbered within those."""
        nodes, local = np.unique(np.concatenate([self.i, self.j]), return_inverse=True)
        return nodes, Edges(local[: len(self)], local[len(self) :], self.cost)

    def across(self, M: Floats) -> Floats:
        """ξᵀMξ for every edge."""
        i, j = self.i.astype(np.intp, copy=False), self.j.astype(np.intp, copy=False)  # for i·n
        n, diagonal, flat = len(M), M.diagonal().copy(), M.ravel("A")
        return (diagonal.take(i) - flat.take(i * n + j)) + (diagonal.take(j) - flat.take(j * n + i))

    def squared_distances(self, Z: Floats) -> Floats:
        """‖Zᵀξ‖² for every edge."""
        parts = (Z[self.i[run]] - Z[self.j[run]] for run in blocks(len(self), _PAIRS_IN_CACHE))
        return np.concatenate([[], *(np.einsum("ij,ij->i", D, D) for D in parts)])

    def gram(self, M: Floats) -> Floats:
        """EᵀME, for a symmetric M."""
        ME = np.ascontiguousarray((M[self.i] - M[self.j]).T)
        result = ME[self.i]
        for block in blocks(len(self), _ROWS_IN_CACHE):
            result[block] -= ME[self.j[block]]
        return result

    def laplacian(self, x: Floats, n: int) -> Floats:
        """E diag(x) Eᵀ, dense. The pairs must be distinct."""
        L = np.zeros((n, n))
        L[self.i, self.j] = L[self.j, self.i] = -x
        np.fill_diagonal(L, -L.sum(axis=1))
        return L

    def incidence(self, n: int) -> sp.csr_array:
        """E, sparse."""
        m = len(self)
        places = np.concatenate([self.i, self.j]), np.tile(np.arange(m), 2)
        return sp.csr_array((np.repeat([1.0, -1.0], m), places), shape=(n, m))

    def currents(self, n: int) -> Floats:
        """E, dense: for each edge, a unit of current in at i and out at j."""
        E = unit_columns(self.i, n)
        E[self.j, np.arange(len(self))] -= 1
        return E

    def adjacency(self, x: Floats, n: int) -> sp.csr_array:
        """The sparse matrix that holds x at these pairs, symmetric to the last digit."""
        M = self._both_ways(x, n)
        if M.nnz == 2 * len(self):
            return M
        # Repeats of a pair were summed in one order above the diagonal, and in another below it.
        _, first, pair = np.unique(self.keys(), return_index=True, return_inverse=True)
        return self[first]._both_ways(np.bincount(pair, x).astype(x.dtype), n)

    def _both_ways(self, x: Floats, n: int) -> sp.csr_array:
        rows, columns = np.concatenate([self.i, self.j]), np.concatenate([self.j, self.i])
        values = np.concatenate([x, x])
        if len(x) > _FEW:
            return sp.csr_array((values, (rows, columns)), shape=(n, n))
        order = np.argsort(rows, kind="stable")
        starts = np.searchsorted(rows[order], np.arange(n + 1))
        M = sp.csr_array((values[order], columns[order], starts), shape=(n, n))
        M.sum_duplicates()
        return M


def priced(cost: Floats, gamma: float) -> Floats:
    """γ·cost, where an infinite cost stays infinite at γ = 0."""
    return gamma * cost if gamma else np.where(np.isfinite(cost), 0.0, np.inf)


def best_at_each_node(scored: Iterable[tuple[Edges, Floats]], n: int) -> Edges:
    """The distinct pairs that have the highest positive score at one of their ends."""
    best, partner, cost = np.zeros(n), np.zeros(n, np.intp), np.zeros(n)
    for edges, scores in scored:
        for near, far in ((edges.i, edges.j), (edges.j, edges.i)):
            np.maximum.at(best, near, scores)
            won = (scores == best[near]) & (scores > 0)
            partner[near[won]], cost[near[won]] = far[won], edges.cost[won]
    return Edges(np.arange(n), partner, cost)[best > 0].distinct()
