"""The exact engine: one dense inverse K, and rows of KQK made as they are asked for.

Edges added among the nodes S change the closed loop by a low rank. With U = K[:, S] M and
W = K[:, S] N, the pseudoinverse P and the matrix D whose quadratic form ξᵀDξ is −∇J are

    P = K − U K[S, :]          D = PQP + W R[S, S] Wᵀ − W R[S, :] − R[:, S] Wᵀ

For a diagonal R, D is a Gram matrix outside S, so 0 ≤ ξᵀDξ ≤ (√Dᵢᵢ + √Dⱼⱼ)². Most nodes have so
small a diagonal that no pair of them can violate, and their rows of KQK are never formed.
"""

from collections.abc import Iterator

import numpy as np
import scipy.sparse as sp

from .._arrays import EPS, Edges, Floats, Ints, blocks
from .._forms import Form
from .._pairs import Pairs
from .._solvers.problem import Blocks, Pricing, Problem, Update
from .inverse import pseudoinverse
from .memory import require_memory

_PROBES = 16  # rows searched first for a lower bound on a maximum


class DenseEngine:
    """Serves the solvers from the pseudoinverse of a connected network with adjacency matrix W."""

    name = "dense"

    def __init__(self, W: sp.csr_array, Q: Form) -> None:
        n = W.shape[0]
        self._K = K = pseudoinverse(W)
        self._Q, self._trace = Q, Q.inner(K)
        if Q.full is None:
            self._diagonal = np.concatenate([K[rows] ** 2 @ Q.diagonal for rows in blocks(n)])
        else:
            self._diagonal = np.einsum("ij,ij->j", K, Q @ K)
        # Rows of KQK, in the order of their making, so that untouched pages cost no memory.
        self._squared = np.empty((n, n))
        self._slot = np.full(n, -1)

    @staticmethod
    def invert(W: sp.csr_array) -> Floats:
        return pseudoinverse(W)

    @staticmethod
    def require_room(n: int) -> None:
        """Refuse a network whose n x n matrices would not fit."""
        require_memory(
            2.5 * n * n,
            f"The dense inverse of {n:,} nodes",
            "Work on a subgraph or a coarsened graph, or on a machine with more memory.",
        )

    @staticmethod
    def require_full_space(n: int, m: int) -> None:
        require_memory(
            14 * n * n + 45 * m,
            f"A dense design over {m:,} candidates",
            "Raise gamma, or offer fewer candidates.",
        )

    def blocks(self, S: Ints) -> Blocks:
        slots = self._slots(S)
        return Blocks(self._K[np.ix_(S, S)], self._squared[np.ix_(slots, S)], self._trace)

    def largest(self, update: Update, pairs: Pairs, per_cost: bool) -> float:
        D = _Slopes(self, update)
        floor = pairs.floor if per_cost else np.where(np.isfinite(pairs.floor), 1.0, np.inf)

        def search(rows: Ints, bar: Floats) -> float:
            best = 0.0
            for _, _, gain, cost in D.scan(rows, bar, pairs):
                ratio = gain / cost if per_cost else gain[np.isfinite(cost)]
                best = max(best, ratio.max(initial=0))
            return float(best)

        served = np.flatnonzero(np.isfinite(floor))
        probes = served[np.argsort(-D.reach[served], kind="stable")[:_PROBES]]
        bound = search(probes, np.zeros(len(floor)))
        bar = _priced(floor, bound)
        return max(bound, search(D.suspects(bar), bar))

    def price(
        self, update: Update, problem: Problem, scale: float, held: Edges, wanted: int
    ) -> Pricing:
        D, pairs, gamma = _Slopes(self, update), problem.pairs, problem.gamma
        bar = _priced(pairs.floor, gamma)
        suspects = D.suspects(bar)
        partners = max(1, 2 * wanted // max(len(suspects), 1))
        taken = held.adjacency(np.ones(len(held)), len(bar)).astype(bool)
        found, violations, beta = [], [np.empty(0)], 1.0
        for rows, columns, gain, cost in D.scan(suspects, bar, pairs):
            price = _priced(cost, gamma)
            price[taken[rows].toarray()[:, columns]] = np.inf
            violates = (abs(gain) if problem.signed else gain) > price
            if not violates.any():
                continue
            a, b = np.nonzero(violates)
            gain, price = abs(gain[a, b]), price[a, b]
            c = problem.R.across(Edges(rows[a], columns[b], price))
            beta = min(beta, ((price + c) / (gain + c)).min())
            violation = np.zeros(violates.shape)
            violation[violates] = (gain - price) / np.where(price > 0, price, scale)
            a, b = _nominees(violation, partners)
            found.append(Edges(rows[a], columns[b], cost[a, b]))
            violations.append(violation[a, b])

        edges, violation = Edges.join(*found), np.concatenate(violations)
        distinct = np.unique(edges.keys(), return_index=True)[1]
        worst = distinct[np.argsort(-violation[distinct], kind="stable")[:wanted]]
        return Pricing(edges[worst], float(violation.max(initial=0)), float(beta))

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


class _Slopes:
    """D = KQK + left·rightᵀ + right·leftᵀ at one design."""

    def __init__(self, engine: DenseEngine, update: Update) -> None:
        self._engine = engine
        S, R = update.S, update.R
        KS, squared = engine._K[S].T, engine._squared[engine._slots(S)].T
        U, W = KS @ update.M, KS @ update.N
        V = U @ squared[S] / 2 - squared
        Z = (R.on(S) @ W.T).T / 2 - R.columns(S) if R else np.zeros(W.shape)
        # The nodes whose pairs the diagonal does not bound.
        self._exposed = np.arange(len(KS)) if R and R.full is not None and len(S) else S
        if update.N is update.M:  # K is the plant's own inverse, and the two terms share a factor
            left, right = U, V + Z
        else:
            left, right = np.hstack([U, W]), np.hstack([V, Z])
        self._left, self._right = np.hstack([left, right]), np.hstack([right, left])
        self._diagonal = engine._diagonal + 2 * np.einsum("ij,ij->i", left, right)
        rounding = len(KS) * EPS * engine._diagonal.max()
        self.reach = np.sqrt(np.maximum(self._diagonal, 0) + rounding)

    def suspects(self, bar: Floats) -> Ints:
        """Nodes that include an end of each pair whose ξᵀDξ is over the bar at both ends."""
        suspect = 4 * self.reach**2 > bar
        suspect[self._exposed] = True
        rows = np.flatnonzero(suspect)
        return rows[np.argsort(-self.reach[rows], kind="stable")]

    def scan(
        self, rows: Ints, bar: Floats, pairs: Pairs
    ) -> Iterator[tuple[Ints, Ints, Floats, Floats]]:
        """Tiles (rows, columns, ξᵀDξ, cost) that hold every pair at `rows` over the bar."""
        inside = np.isin(rows, self._exposed)
        unseen = np.ones(len(bar), dtype=bool)
        for group, bounded in ((rows[inside], False), (rows[~inside], True)):
            for block in blocks(len(group)):
                tile = group[block]
                least = (np.sqrt(bar[tile]) - self.reach[tile]).min() if bounded else -np.inf
                columns = np.flatnonzero(unseen & (self.reach >= least))
                unseen[tile] = False
                slots = self._engine._slots(tile)
                gain = self._engine._squared[slots].take(columns, axis=1)
                if self._left.size:
                    gain += self._left[tile] @ self._right[columns].T
                gain *= -2
                gain += self._diagonal[columns]
                gain += self._diagonal[tile, None]
                yield tile, columns, gain, pairs.costs(tile).take(columns, axis=1)


def _priced(cost: Floats, gamma: float) -> Floats:
    """γ·cost, where an infinite cost stays infinite at γ = 0."""
    return gamma * cost if gamma else np.where(np.isfinite(cost), 0.0, np.inf)


def _nominees(violation: Floats, partners: int) -> tuple[Ints, Ints]:
    """The worst few violations of each row. More would fill the working set with near-twins."""
    if partners == 1:
        best = violation.argmax(axis=1)[:, None]
    else:
        best = np.argpartition(-violation, min(partners, violation.shape[1]) - 1)[:, :partners]
    a, rank = np.nonzero(np.take_along_axis(violation, best, axis=1))
    return a, best[a, rank]
