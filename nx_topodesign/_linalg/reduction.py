"""This module does Kron reduction: it eliminates nodes of low degree, and leaves a smaller core.

Each *level* eliminates a set of nodes that share no edge. That leaves another Laplacian, and takes
no subtraction. Most real graphs lose a third of their nodes or more in this way, and a social graph
loses its whole fringe of leaves and chains.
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

SMALL_CORE = 1000  # up to this many nodes, LAPACK inverts a core faster than it can be reduced
# A node that is linked to more than this fraction of the remaining nodes is cheaper to keep in the
# core.
_MOST_DEGREE_FRACTION = 1 / 60
_LEAST_FRACTION = 0.04  # the fraction of the nodes that a level must eliminate to be worthwhile
_ROUNDS = 3  # the number of rounds in which one independent set is grown


class _Level(NamedTuple):
    """A level is a set of nodes that are eliminated together."""

    nodes: Ints
    resistance: Floats  # the reciprocal of each node's weighted degree when it is eliminated
    fractions: sp.csr_array  # how a current into each node divides among its neighbours


class _Sweeps(NamedTuple):
    """The sweeps of a solve use the levels' fractions, with the nodes in order of elimination.

    In that order each level is a run of consecutive rows.
    """

    place: Ints  # the position of each node in the order
    runs: list[slice]  # the rows of each level, and then the rows of the core
    received: list[sp.csr_array]  # the fractions that each run receives from the earlier ones
    given: list[sp.csr_array]  # the fractions that each level gives to the later runs


class Reduction:
    """A reduction eliminates nodes from a connected graph with the adjacency matrix W ≥ 0.

    `core` is the adjacency matrix that is left on the remaining `nodes`. `order` lists all nodes in
    the order of their elimination, and ends with those of the core.

    The nodes in `keep` are never eliminated, nor is a node while it has more than `most_degree`
    neighbours. The reduction stops when a level would eliminate less than `least_fraction` of the
    remaining nodes.
    """

    def __init__(
        self,
        W: sp.csr_array,
        keep: Ints = NO_NODES,
        most_degree: float = np.inf,
        least_fraction: float = _LEAST_FRACTION,
    ) -> None:
        n, W = W.shape[0], with_int32(W)
        self._levels: list[_Level] = []
        nodes, may_go = np.arange(n), ~marks(keep, n)
        while len(nodes) > SMALL_CORE:
            # Each level eliminates nodes of low degree, of which no two are neighbours.
            is_low = np.diff(W.indptr) <= min(most_degree, _MOST_DEGREE_FRACTION * len(nodes))
            out = find_independent_set(W, is_low & may_go[nodes])
            if out.mean() < least_fraction:
                break
            links, left = W[out][:, ~out], nodes[~out]
            resistance = 1 / links.sum(axis=1)
            fractions = (sp.diags_array(resistance) @ links).tocsr()
            wide = sp.csr_array(
                (fractions.data, left[fractions.indices], fractions.indptr), (out.sum(), n)
            )
            self._levels.append(_Level(nodes[out], resistance, wide))
            # Eliminating a node joins its neighbours to one another (the star-mesh transform).
            fill = links.T.tocsr() @ fractions
            W, nodes = W[~out][:, ~out] + (fill - sp.diags_array(fill.diagonal())), left
        self.core, self.nodes = W, nodes
        self.order = np.concatenate([*(level.nodes for level in self._levels), nodes])

    @property
    def log_pivots(self) -> float:
        """Return the sum of the logarithms of the eliminated pivots.

        Adding it to the log-determinant of the core gives that of the whole graph.
        """
        return -sum(float(np.log(level.resistance).sum()) for level in self._levels)

    @cached_property
    def _sweeps(self) -> _Sweeps:
        """Arrange the levels' matrices in the order of elimination, for the sweeps of a solve."""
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
        """Return the potentials of the currents B, given a function that solves on the core."""
        if not self._levels:
            return on_core(B)
        place, runs, received, given = self._sweeps
        X, core = B.take(self.order, axis=0), runs[-1]
        # Pass the currents on from level to level, until they all arrive in the core.
        for run, fractions in zip(runs[1:], received[1:], strict=True):
            X[run] += fractions @ X[: core.start]
        X[core] = on_core(X[core])
        # Go back through the levels. A node's potential is the weighted mean of its neighbours',
        # plus its own current times its resistance.
        for run, fractions, level in reversed(list(zip(runs, given, self._levels, strict=False))):
            X[run] *= level.resistance[:, None]
            X[run] += fractions @ X
        return X.take(place, axis=0)

    def expand(self, K: Floats) -> Floats:
        """Return a generalized inverse of the whole Laplacian, given one, K, of the core's."""
        if not self._levels:
            return K
        # Row j of `passing` holds the current through node j, for a unit current into each node.
        place, runs, received, _ = self._sweeps
        n = len(place)
        units = sp.csr_array((np.ones(n), self.order, np.arange(n + 1)), (n, n))
        passing = [units[runs[0]]]
        for run, fractions in zip(runs[1:], received[1:], strict=True):
            passing.append(
                units[run] + fractions[:, : run.start] @ sp.vstack(passing, format="csr")
            )

        # As in `solve`, find the potentials in the core first, and then go back through the levels.
        into_core, X = passing.pop().T.tocsr(), np.empty((n, n))
        for columns in blocks(n):
            X[self.nodes, columns] = (into_core[columns] @ K).T
        for nodes, resistance, fractions in reversed(self._levels):
            own = (sp.diags_array(resistance) @ passing.pop()).tocsr()
            for block in blocks(len(nodes)):
                rows, entries = fractions[block] @ X, own[block].tocoo()
                rows[entries.row, entries.col] += entries.data
                X[nodes[block]] = rows
        return X


def find_independent_set(W: sp.csr_array, among: Bools) -> Bools:
    """Return a mask of nodes from `among` of which no two are linked, preferring low degrees."""
    degree = np.diff(W.indptr)
    nodes = np.flatnonzero(among & (degree > 0))
    # Ties are broken by a fixed scramble. In node order, a path would yield one node at a time.
    rank = degree[nodes] + nodes * 0.6180339887 % 1
    links, chosen = W[nodes][:, nodes], np.zeros(len(nodes), dtype=bool)
    for _ in range(_ROUNDS):
        chosen |= rank < least_in_rows(links, rank)
        rank[chosen | (links @ chosen > 0)] = np.inf
    return marks(nodes[chosen], len(degree))
