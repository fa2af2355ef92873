"""The diagonals of K and KQK by the cavity method, which takes every neighbourhood for a tree.

It costs no solve. It is nearly exact on a random graph with its fringe, and misses what short
cycles and weak cuts add. This is Gaussian belief propagation, cut short after a few hops.
"""

import numpy as np
import scipy.sparse as sp

from .._support.arrays import Floats, Ints, marks
from .rows import Rows

_HOPS = 8  # beyond which every node counts as the ground
_LEAST = 1e-3  # of a node's degree, that its conductance to there is taken to be


def local_diagonals(W: sp.csr_array, q: Floats, ground: Ints) -> Rows:
    """For positive weights, and the diagonal q of Q.

    Each direction of an edge carries what its tail sees behind its head: a conductance, and the sum
    of q·u² over those nodes at a potential of 1 at the tail.
    """
    n, upper = W.shape[0], sp.triu(W).tocoo()
    tails = np.array([upper.row, upper.col], np.intp)
    heads, w = tails[::-1], upper.data
    conductance, mass = np.array([w, w]), np.zeros(tails.shape)
    to_ground = np.where(marks(ground, n), np.inf, 0)

    def at_nodes(values: Floats) -> Floats:
        return np.bincount(tails.ravel(), values.ravel(), n).astype(float, copy=False)

    for _ in range(_HOPS):
        # What the head sees, but for what lies back across this edge.
        behind = (at_nodes(conductance) + to_ground).take(heads) - conductance[::-1]
        potential = w / (w + abs(behind))
        mass = potential**2 * abs((q + at_nodes(mass)).take(heads) - mass[::-1])
        conductance = w * (1 - potential)
    r = 1 / (np.maximum(at_nodes(conductance), _LEAST * W.sum(axis=1)) + to_ground)
    return Rows(r, r**2 * (q + at_nodes(mass)))
