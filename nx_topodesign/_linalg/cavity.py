"""This module approximates the diagonals of K and KQK by the cavity method.

K is the inverse of the Laplacian, and Q weighs the nodes. The method treats the neighbourhood of
every node as a tree, and needs no linear solve. It is nearly exact on a random graph with trees
attached, but it misses what short cycles and weak cuts add. It is Gaussian belief propagation,
stopped after a few hops.
"""

import numpy as np
import scipy.sparse as sp

from .._support.arrays import Floats, Ints, marks
from .rows import Rows

_HOPS = 8  # the distance beyond which every node counts as the ground
# A node's conductance to the ground is taken to be at least this fraction of its degree.
_LEAST_CONDUCTANCE = 1e-3


def estimate_diagonals(W: sp.csr_array, q: Floats, ground: Ints) -> Rows:
    """Approximate the diagonals of K and KQK, for positive weights W and the diagonal q of Q.

    Each direction of an edge carries a message about the nodes that lie behind its head, as seen
    from its tail. The message holds their conductance to the ground, and their `mass`: the sum of
    q·u² over their potentials u, when the tail has a potential of 1.
    """
    n, upper = W.shape[0], sp.triu(W).tocoo()
    tails = np.array([upper.row, upper.col], np.intp)
    heads, w = tails[::-1], upper.data
    conductance, mass = np.array([w, w]), np.zeros(tails.shape)
    to_ground = np.where(marks(ground, n), np.inf, 0)

    def sum_at_nodes(values: Floats) -> Floats:
        """Add up, for each node, the messages on the edges that leave it."""
        return np.bincount(tails.ravel(), values.ravel(), n).astype(float, copy=False)

    for _ in range(_HOPS):
        # Sum the messages that the head receives, except the one that comes back along this edge.
        behind = (sum_at_nodes(conductance) + to_ground).take(heads) - conductance[::-1]
        potential = w / (w + abs(behind))
        mass = potential**2 * abs((q + sum_at_nodes(mass)).take(heads) - mass[::-1])
        conductance = w * (1 - potential)
    r = 1 / (np.maximum(sum_at_nodes(conductance), _LEAST_CONDUCTANCE * W.sum(axis=1)) + to_ground)
    return Rows(r, r**2 * (q + sum_at_nodes(mass)))
