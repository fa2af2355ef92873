"""This module restates the design problem on a Kron-reduced graph, for candidates among nodes S.

K is the pseudoinverse of the Laplacian, and A and B are the blocks of K and KQK on S. Kron
reduction eliminates all other nodes. It leaves a graph whose Laplacian is A⁻¹, and whose state
weight is A⁻¹BA⁻¹. For any weights among S, its J differs from that of the whole graph by a
constant. Inverting A can lose accuracy, so no certificate depends on the reduced problem. See "A
working set of nodes" in docs/method.md.
"""

from dataclasses import replace

import numpy as np
import scipy.sparse as sp
from scipy.linalg import cho_factor, cho_solve

from ..._linalg.forms import QuadraticForm
from ..._support.arrays import Floats, Ints, centre_in_place, dot
from ..network import Network, label_components
from ..pairs import Listed
from ..problem import Problem
from .low_rank import LowRankSpace


def reduce_to_nodes(space: LowRankSpace) -> Problem:
    """Return the problem reduced to the space's nodes, followed by the leaders that they reach.

    Raise LinAlgError if rounding has left A indefinite.
    """
    problem, network, S = space.problem, space.problem.network, space.S
    follows = ~np.isin(S, network.leaders)
    block = np.ix_(follows, follows)
    A, B = space.A[block], space.B[block]
    # Inverting the block A of K gives the Kron-reduced Laplacian L, and then Q becomes LBL, so that
    # KQK is unchanged on these nodes.
    L = _invert(A, has_ground=bool(len(network.leaders)))
    Q_among = L @ B @ L

    grounds = _find_grounds(network, S) if len(network.leaders) else S
    nodes = np.append(S, np.setdiff1d(grounds, S))
    W, Q = np.zeros((2, len(nodes), len(nodes)))
    inner = np.ix_(*[np.flatnonzero(follows)] * 2)
    W[inner], Q[inner] = -L, (Q_among + Q_among.T) / 2
    if len(network.leaders):
        # Each row's sum is the conductance from that node to its leader.
        order = np.argsort(nodes)
        rows, columns = inner[0][:, 0], order[np.searchsorted(nodes[order], grounds[follows])]
        W[rows, columns] = W[columns, rows] = L.sum(axis=1)
    np.fill_diagonal(W, 0)
    _remove_base(W, space)
    component = network.component[nodes]
    # Rounding leaves small entries where there can be no edge.
    W[(component[:, None] != component) | ((W < 0) & (not network.has_negative_weights))] = 0

    leaders = np.flatnonzero(np.isin(nodes, network.leaders))
    reduced = Network(sp.csr_array(W), QuadraticForm(Q.diagonal().copy(), Q), network.kind, leaders)
    # Only the lowest cost of the reduced problem's candidates is ever read.
    cheapest = Listed(space.local[space.local.cost.argmin(axis=0, keepdims=True)], len(nodes))
    constant = space.trace - dot(Q_among, A)
    return replace(problem, network=reduced, pairs=cheapest, R=problem.R.on(nodes), offset=constant)


def _invert(A: Floats, has_ground: bool) -> Floats:
    """Return the inverse of A, or with no ground its pseudoinverse on vectors that sum to zero."""
    shift = 0.0 if has_ground else A.diagonal().mean() / len(A)
    shifted = A if has_ground else centre_in_place(A.copy()) + shift
    L = cho_solve(cho_factor(shifted, check_finite=False), np.eye(len(A)), check_finite=False)
    L = (L + L.T) / 2
    return L if has_ground else centre_in_place(L)


def _find_grounds(network: Network, nodes: Ints) -> Ints:
    """Return, for each of these nodes, a leader in its own component, or else the first leader."""
    count, component = label_components(abs(network.W))
    ground = np.full(count, network.leaders[0])
    ground[component[network.leaders]] = network.leaders
    return ground[component[nodes]]


def _remove_base(W: Floats, space: LowRankSpace) -> None:
    """Subtract the base's added weights from W in place, which leaves the graph without them."""
    used = np.flatnonzero(space.base)
    i, j = space.local.i[used], space.local.j[used]
    W[i, j] = W[j, i] = W[i, j] - space.base[used]
