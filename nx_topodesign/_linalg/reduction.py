"""Kron reduction: eliminate the nodes of few edges sparsely, and leave LAPACK a smaller core.

Removing nodes that share no edge leaves another Laplacian, and takes no subtraction. Most real
graphs lose a third of their nodes or more this way, and the dense work falls with the cube.
"""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from .._support.arrays import NO_NODES, Bools, Floats, Ints, blocks, least_in_rows

SMALL_CORE = 1000  # nodes that LAPACK inverts faster than they can be reduced
_DEGREE = 1 / 60  # of the nodes left: with more edges than that, a node is cheaper in the core
_WORTHWHILE = 0.04  # the share of the nodes that a level must remove
_ROUNDS = 3  # of growing one independent set


class _Level(NamedTuple):
    """The rows `nodes` of a generalized inverse X are `mix @ X + own`."""

    nodes: Ints
    mix: sp.csr_array
    own: sp.csr_array


class Reduction:
    """The adjacency matrix W ≥ 0 of a connected graph, reduced to the `core` on some `nodes`."""

    def __init__(self, W: sp.csr_array, keep: Ints = NO_NODES, most_degree: float = np.inf) -> None:
        n = W.shape[0]
        self._levels: list[_Level] = []
        # Column j of `currents` is a unit of current into node j, as the nodes left receive it.
        nodes, currents = np.arange(n), sp.eye_array(n, format="csr")
        while len(nodes) > SMALL_CORE:
            out = independent(W, min(most_degree, _DEGREE * len(nodes))) & ~np.isin(nodes, keep)
            if out.mean() < _WORTHWHILE:
                break
            links, left = W[out][:, ~out], nodes[~out]
            resistance = sp.diags_array(1 / links.sum(axis=1))
            shares = (resistance @ links).tocsr()  # of each leaving node's current, by neighbour
            mix = sp.csr_array((shares.data, left[shares.indices], shares.indptr), (out.sum(), n))
            self._levels.append(_Level(nodes[out], mix, (resistance @ currents[out]).tocsr()))
            fill = links.T @ shares
            W = W[~out][:, ~out] + (fill - sp.diags_array(fill.diagonal()))
            nodes, currents = left, currents[~out] + shares.T @ currents[out]
        self.core, self.nodes, self._currents = W, nodes, currents

    def solve(self, K: Floats, B: Floats) -> Floats:
        """`expand(K) @ B`, at the cost of a product with the core alone."""
        X = np.empty(B.shape)
        X[self.nodes] = K @ (self._currents @ B)
        for nodes, mix, own in reversed(self._levels):
            X[nodes] = mix @ X + own @ B
        return X

    def expand(self, K: Floats) -> Floats:
        """A generalized inverse of the whole Laplacian, from one of the core's."""
        if not self._levels:
            return K
        into = self._currents.T.tocsr()
        X = np.empty((into.shape[0],) * 2)
        for columns in blocks(len(X)):
            X[self.nodes, columns] = (into[columns] @ K).T
        for nodes, mix, own in reversed(self._levels):
            for block in blocks(len(nodes)):
                rows, entries = mix[block] @ X, own[block].tocoo()
                rows[entries.row, entries.col] += entries.data
                X[nodes[block]] = rows
        return X


def independent(W: sp.csr_array, most_degree: float = np.inf) -> Bools:
    """Nodes of low degree, no two of them linked."""
    n, degree = W.shape[0], np.diff(W.indptr)
    # Ties break by a fixed scramble, since in node order a path would give up one node at a time.
    rank = degree + np.arange(n) * 0.6180339887 % 1
    rank[(degree > most_degree) | (degree == 0)] = np.inf
    chosen = np.zeros(n, dtype=bool)
    for _ in range(_ROUNDS):
        chosen |= rank < least_in_rows(W, rank)
        rank[chosen | (W @ chosen > 0)] = np.inf
    return chosen
