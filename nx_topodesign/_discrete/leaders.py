"""Choosing leaders is adding edges: to one more node that is a leader already."""

import numpy as np
import scipy.sparse as sp

from .._linalg.columns import Columns
from .._model.gain import first_of_best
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

_HEAVY = 1e8  # times the largest degree, which holds a node at the true value to as many digits


def best_leaders(
    network: Network,
    topology: Topology,
    among: Bools,
    k: int,
    strength: float | None,
    options: Options,
) -> Ints:
    """The k nodes of `among`, which are no leaders yet, that lower the trace most.

    With no `strength` they are held exactly, by very heavy edges.
    """
    n, W = network.n, network.W
    is_simple = k == 1 and strength is None and network.Q.is_diagonal and network.components == 1
    if is_simple and not network.kind.inverts:
        K = Columns.checked(W, network.Q, network.leaders, work.SOLVES_OF_A_DESIGN, options)
        if K.is_factored:
            gains = np.where(among, _gains(K, network.leaders), -np.inf)
            return np.array([first_of_best(gains)])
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


def _gains(K: Columns, leaders: Ints) -> Floats:
    """Return each node's gain as one more leader. For the first, that is minus the trace."""
    if len(leaders):
        inverse, squared = K.diagonals
        return np.divide(squared, inverse, out=np.zeros(K.n), where=inverse > 0)
    q = K.Q.diagonal  # the trace is Σ qⱼ r(i, j)
    return 2 * K.solve(q[:, None])[:, 0] - q.sum() * K.inverse_diagonal - K.trace
