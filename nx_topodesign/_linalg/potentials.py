"""q and r of pairs, with their rounding errors, from the potentials that a dense inverse holds.

For W ≥ 0 every entry of a grounded inverse is a sum of positive terms. A pair's q and r are
differences of entries no larger than its ends' resistances to the ground, so they lose little where
those are not far above r, and nothing where one end is the ground.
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

_EDGES_PER_NODE = 100  # beyond which all of KQK costs less than a pair of rows for each edge
_ROWS_IN_CACHE = 16


def across_rows(
    K: Floats,
    Q: QuadraticForm,
    edges: Edges,
    squared: Callable[[], Floats],
    noise_of_rows: Floats,
    relative_noise: float = 0.0,
) -> Across:
    """Row k of K holds the potentials of a current into node k, and `squared` makes KQKᵀ."""
    r, noise = edges.across(K), noise_of_rows[edges.i] + noise_of_rows[edges.j]
    if len(edges) <= _EDGES_PER_NODE * len(K):
        q, terms = _by_differences(K, Q, edges), np.zeros(len(edges))
    else:
        B = squared()
        q, terms = edges.across(B), B.diagonal()[edges.i] + B.diagonal()[edges.j]
    noise_of_q = noise_of_square(q, noise, Q) + EPS * terms + relative_noise * abs(q)
    return Across(q, r, noise + relative_noise * abs(r), noise_of_q)


def _by_differences(K: Floats, Q: QuadraticForm, edges: Edges) -> Floats:
    """q from the difference of two rows, which keeps twice the digits that entries of KQK do."""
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
    """Of a connected graph with W ≥ 0, in which the `leaders` are merged into one node.

    Row k of `above_ground` holds the potentials of a unit current from node k to the ground. Those
    in `potentials` are measured from the leaders instead, or without any from their own mean.
    """

    def __init__(self, W: sp.csr_array, Q: QuadraticForm, leaders: Ints, ground: int) -> None:
        merged = np.arange(W.shape[0])
        merged[leaders] = leaders[:1]
        merged = np.unique(merged, return_inverse=True)[1]
        self._Q, self._leaders, self.is_ground = Q, leaders, merged == merged[ground]
        X = grounded_inverse(_merge(W, merged), merged[ground])
        self.above_ground = X = X[np.ix_(merged, merged)]
        self.potentials = X - (X[:, leaders[0]] if len(leaders) else X.mean(axis=1))[:, None]

    @property
    def trace(self) -> float:
        """tr(QK). The rows of K are the potentials, less those of the current that flows back."""
        Z = self.potentials
        return self._Q.inner(Z - (Z[self._leaders[0]] if len(self._leaders) else Z.mean(axis=0)))

    def across(self, edges: Edges) -> Across:
        noise = EPS * self.above_ground.diagonal()
        return across_rows(self.potentials, self._Q, edges, lambda: self._squared, noise)

    @cached_property
    def _squared(self) -> Floats:
        return self._Q.sandwich(self.potentials.T)


def _merge(W: sp.csr_array, merged: Ints) -> sp.csr_array:
    """The adjacency matrix once node k has become node `merged[k]`."""
    links = Edges.of_matrix(W).relabelled(merged)
    links = links[links.i != links.j]
    return links.adjacency(links.cost, merged.max() + 1)
