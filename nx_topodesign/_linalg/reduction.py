"""Kron reduction: eliminate the nodes of few edges sparsely, and leave a smaller core.

Removing nodes that share no edge leaves another Laplacian, and takes no subtraction. Most real
graphs lose a third of their nodes or more this way, and a social graph loses its whole fringe.
"""

from collections.abc import Callable
from functools import cached_property
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from .._support.arrays import (
    NO_NODES,
    Bools,
    Floats,
    Ints,
    blocks,
    least_in_rows,
    marks,
    with_int32,
)

SMALL_CORE = 1000  # nodes that LAPACK inverts faster than they can be reduced
_DEGREE = 1 / 60  # of the nodes left: with more edges than that, a node is cheaper in the core
_WORTHWHILE = 0.04  # the share of the nodes that a level must remove
_ROUNDS = 3  # of growing one independent set


class _Level(NamedTuple):
    """Nodes that go together. `shares` says how a current into each leaves by its neighbours."""

    nodes: Ints
    resistance: Floats
    shares: sp.csr_array


class _Sweeps(NamedTuple):
    """The shares with the nodes numbered as they go, so that each level is a run of rows."""

    place: Ints  # of each node
    runs: list[slice]  # the core's is the last
    received: list[sp.csr_array]  # by each run, from the earlier ones
    given: list[sp.csr_array]  # by each level, to the later ones


class Reduction:
    """The adjacency matrix W ≥ 0 of a connected graph, reduced to the `core` on some `nodes`.

    `order` has all nodes in the order of their elimination, and ends with those.
    """

    def __init__(
        self,
        W: sp.csr_array,
        keep: Ints = NO_NODES,
        most_degree: float = np.inf,
        least_share: float = _WORTHWHILE,
    ) -> None:
        n, W = W.shape[0], with_int32(W)
        self._levels: list[_Level] = []
        nodes, may_go = np.arange(n), ~marks(keep, n)
        while len(nodes) > SMALL_CORE:
            is_low = np.diff(W.indptr) <= min(most_degree, _DEGREE * len(nodes))
            out = independent(W, is_low & may_go[nodes])
            if out.mean() < least_share:
                break
            links, left = W[out][:, ~out], nodes[~out]
            resistance = 1 / links.sum(axis=1)
            shares = (sp.diags_array(resistance) @ links).tocsr()
            wide = sp.csr_array((shares.data, left[shares.indices], shares.indptr), (out.sum(), n))
            self._levels.append(_Level(nodes[out], resistance, wide))
            fill = links.T.tocsr() @ shares
            W, nodes = W[~out][:, ~out] + (fill - sp.diags_array(fill.diagonal())), left
        self.core, self.nodes = W, nodes
        self.order = np.concatenate([*(level.nodes for level in self._levels), nodes])

    @property
    def log_pivots(self) -> float:
        """What the levels add to the logarithm of the core's determinant."""
        return -sum(float(np.log(level.resistance).sum()) for level in self._levels)

    @cached_property
    def _sweeps(self) -> _Sweeps:
        n, place = len(self.order), np.empty(len(self.order), np.intp)
        place[self.order] = np.arange(n)
        ends = accumulate((len(level.nodes) for level in self._levels), initial=0)
        runs = [slice(start, stop) for start, stop in pairwise([*ends, n])]
        given = [
            with_int32(sp.csr_array((S.data, place[S.indices], S.indptr), S.shape))
            for _, _, S in self._levels
        ]
        received = sp.csr_array(sp.vstack(given).T)
        return _Sweeps(place, runs, [received[run] for run in runs], given)

    def solve(self, on_core: Callable[[Floats], Floats], B: Floats) -> Floats:
        """The potentials of the currents B, given those of any currents into the core."""
        if not self._levels:
            return on_core(B)
        place, runs, received, given = self._sweeps
        X, core = B.take(self.order, axis=0), runs[-1]
        for run, shares in zip(runs[1:], received[1:], strict=True):
            X[run] += shares @ X[: core.start]
        X[core] = on_core(X[core])
        for run, shares, level in reversed(list(zip(runs, given, self._levels, strict=False))):
            X[run] *= level.resistance[:, None]
            X[run] += shares @ X
        return X.take(place, axis=0)

    def expand(self, K: Floats) -> Floats:
        """A generalized inverse of the whole Laplacian, from one of the core's."""
        if not self._levels:
            return K
        # Row j of `passing` has the current through node j, for a unit into each node.
        place, runs, received, _ = self._sweeps
        n = len(place)
        units = sp.csr_array((np.ones(n), self.order, np.arange(n + 1)), (n, n))
        passing = [units[runs[0]]]
        for run, shares in zip(runs[1:], received[1:], strict=True):
            passing.append(units[run] + shares[:, : run.start] @ sp.vstack(passing, format="csr"))

        into_core, X = passing.pop().T.tocsr(), np.empty((n, n))
        for columns in blocks(n):
            X[self.nodes, columns] = (into_core[columns] @ K).T
        for nodes, resistance, shares in reversed(self._levels):
            own = (sp.diags_array(resistance) @ passing.pop()).tocsr()
            for block in blocks(len(nodes)):
                rows, entries = shares[block] @ X, own[block].tocoo()
                rows[entries.row, entries.col] += entries.data
                X[nodes[block]] = rows
        return X


def independent(W: sp.csr_array, among: Bools) -> Bools:
    """Some of these nodes, no two of them linked, with those of low degree first."""
    degree = np.diff(W.indptr)
    nodes = np.flatnonzero(among & (degree > 0))
    # Ties break by a fixed scramble, since in node order a path would give up one node at a time.
    rank = degree[nodes] + nodes * 0.6180339887 % 1
    links, chosen = W[nodes][:, nodes], np.zeros(len(nodes), dtype=bool)
    for _ in range(_ROUNDS):
        chosen |= rank < least_in_rows(links, rank)
        rank[chosen | (links @ chosen > 0)] = np.inf
    return marks(nodes[chosen], len(degree))
