"""This module chooses leaders, by adding edges to one extra node that is already a leader."""

import numpy as np
import scipy.sparse as sp

from .._linalg.columns import Columns
from .._model.gain import find_first_best
from .._model.limits import Limits
from .._model.network import Network
from .._model.pairs import Between
from .._model.start import Infeasible
from .._support import work
from .._support.arrays import Bools, Floats, Ints
from .._support.options import Options
from .constraints.topology import Topology
from .objectives.coherence import Coherence
from .solve import solve
from .task import Task

# An edge of this many times the largest degree holds a node at the true value to about eight
# digits.
_HEAVY = 1e8


def find_best_leaders(
    network: Network,
    topology: Topology,
    among: Bools,
    k: int,
    strength: float | None,
    options: Options,
) -> Ints:
    """Return the k new leaders, out of the nodes marked in `among`, that lower tr(QP) most.

    A chosen node is tied to the true value by an edge of the weight `strength`. If that is None, a
    very heavy edge stands in for holding the node exactly.
    """
    n, W = network.n, network.W
    is_simple = k == 1 and strength is None and network.Q.is_diagonal and network.components == 1
    if is_simple and not network.kind.inverts:
        K = Columns.checked(W, network.Q, network.leaders, work.SOLVES_OF_A_DESIGN, options)
        if K.has_quick_diagonals:
            gains = np.where(among, _compute_gains(K, network.leaders), -np.inf)
            return np.array([find_first_best(gains)])
    extended = sp.csr_array((W.data, W.indices, np.append(W.indptr, W.nnz)), shape=(n + 1, n + 1))
    leaders = np.append(network.leaders, n)
    plant = Network(extended, network.Q.with_leaders(leaders, n + 1), network.kind, leaders)
    nothing = sp.csr_array((n + 1, n + 1), dtype=bool)
    pairs = Between(nothing, np.append(among, False), np.arange(n + 1) == n)

    leaderless = np.unique(plant.component[plant.component != plant.component[n]])
    if not np.isin(leaderless, plant.component[:n][among]).all():
        raise Infeasible("A component has no leader, and no node in `among`. Allow one there.")
    if k < len(leaderless):
        raise Infeasible(
            f"The graph {plant.apart}, and each needs one. Give k={len(leaderless)} or more."
        )
    heavy = strength or _HEAVY * (W.sum(axis=1).max() or 1)
    task = Task.of(plant, pairs, Coherence(heavy), Limits(k), topology)
    return solve(task, options).incumbent.built.i


def _compute_gains(K: Columns, leaders: Ints) -> Floats:
    """Return how far each node would lower the trace as one more leader.

    If there are no leaders yet, return minus the trace that each node would leave.
    """
    if len(leaders):
        inverse, squared = K.diagonals
        return np.divide(squared, inverse, out=np.zeros(K.n), where=inverse > 0)
    # With the single leader i, the trace is Σ qⱼ r(i, j), where r is the effective resistance.
    q = K.Q.diagonal
    return 2 * K.solve(q[:, None])[:, 0] - q.sum() * K.inverse_diagonal - K.trace
