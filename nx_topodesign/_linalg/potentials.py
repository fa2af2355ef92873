"""This module computes q and r of node pairs from a dense inverse, with their rounding errors.

For a pair with the incidence vector ξ, r = ξᵀKξ is the effective resistance, and q = ξᵀKQKξ. If the
weights W are not negative, every entry of a grounded inverse is a sum of positive terms. A pair's q
and r are differences of entries that are no larger than its ends' resistances to the ground. So
they lose few digits where those resistances are not far above r, and none where one end is the
ground.
"""

from collections.abc import Callable
from functools import cached_property

import numpy as np
import scipy.sparse as sp

from .._support.arrays import EPS, Floats, Ints, blocks
from .._support.edges import Edges
from .forms import QuadraticForm
from .inverse import grounded_inverse
from .rows import Across, noise_of_square

# With more edges for each node, forming all of KQK costs less than subtracting two rows for each
# edge.
_EDGES_PER_NODE = 100
_ROWS_IN_CACHE = 16  # the number of pairs of rows that are subtracted at a time


def compute_across_from_rows(
    K: Floats,
    Q: QuadraticForm,
    edges: Edges,
    squared: Callable[[], Floats],
    noise_of_rows: Floats,
    relative_noise: float = 0.0,
) -> Across:
    """Return q and r of each edge, with their rounding errors, from the rows of a dense K.

    Row k of K holds the potentials of a unit current into node k, and `noise_of_rows[k]` is their
    absolute error. `squared` returns KQKᵀ, and is called only if the edges are many.
    `relative_noise` is a further relative error in every result.
    """
    r, noise = edges.across(K), noise_of_rows[edges.i] + noise_of_rows[edges.j]
    if len(edges) <= _EDGES_PER_NODE * len(K):
        q, terms = _compute_q_by_differences(K, Q, edges), np.zeros(len(edges))
    else:
        B = squared()
        q, terms = edges.across(B), B.diagonal()[edges.i] + B.diagonal()[edges.j]
    noise_of_q = noise_of_square(q, noise, Q) + EPS * terms + relative_noise * abs(q)
    return Across(q, r, noise + relative_noise * abs(r), noise_of_q)


def _compute_q_by_differences(K: Floats, Q: QuadraticForm, edges: Edges) -> Floats:
    """Return q of each edge from the difference of two rows of K.

    This keeps twice as many digits as a difference of entries of KQK does.
    """
    q, i, j = np.empty(len(edges)), edges.i, edges.j
    if Q.full is None:
        for block in blocks(len(edges), _ROWS_IN_CACHE):
            q[block] = Q.of_rows(K[i[block]] - K[j[block]])
        return q
    ends, local = edges.compact()
    weighted = K[ends] @ Q.full
    for block in blocks(len(edges)):
        pull = weighted[local.i[block]] - weighted[local.j[block]]
        q[block] = np.einsum("ij,ij->i", K[i[block]] - K[j[block]], pull)
    return q


class Grounded:
    """This is the dense inverse of a connected graph with W ≥ 0, grounded at one chosen node.

    The `leaders` are merged into one node. Row k of `above_ground` holds the potentials of a unit
    current from node k to the ground. The rows of `potentials` are the same, but measured from the
    leaders' potential, or from their own mean if there are no leaders.
    """

    def __init__(self, W: sp.csr_array, Q: QuadraticForm, leaders: Ints, ground: int) -> None:
        # The leaders all have the same potential, so they are merged into one node.
        merged = np.arange(W.shape[0])
        merged[leaders] = leaders[:1]
        merged = np.unique(merged, return_inverse=True)[1]
        self._Q, self._leaders, self.is_ground = Q, leaders, merged == merged[ground]
        X = grounded_inverse(_merge(W, merged), merged[ground])
        self.above_ground = X = X[np.ix_(merged, merged)]
        # Measure each row's potentials from the leaders, or else from their mean.
        self.potentials = X - (X[:, leaders[0]] if len(leaders) else X.mean(axis=1))[:, None]

    @property
    def trace(self) -> float:
        """Return tr(QK), which is twice the coherence.

        The rows of K are the `potentials`, less those of the current that flows back from the
        ground to the leaders, or evenly to all nodes.
        """
        Z = self.potentials
        return self._Q.inner(Z - (Z[self._leaders[0]] if len(self._leaders) else Z.mean(axis=0)))

    def across(self, edges: Edges) -> Across:
        """Return q and r of each edge, with their rounding errors."""
        noise = EPS * self.above_ground.diagonal()
        return compute_across_from_rows(
            self.potentials, self._Q, edges, lambda: self._squared, noise
        )

    @cached_property
    def _squared(self) -> Floats:
        """Return the matrix of uᵀQv for every two rows u and v of `potentials`."""
        return self._Q.sandwich(self.potentials.T)


def _merge(W: sp.csr_array, merged: Ints) -> sp.csr_array:
    """Return the adjacency matrix of the graph in which node k has become node `merged[k]`."""
    links = Edges.of_matrix(W).relabelled(merged)
    links = links[links.i != links.j]
    return links.adjacency(links.cost, merged.max() + 1)
