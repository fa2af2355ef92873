"""This module holds the public functions that measure a network without changing it.

K is the pseudoinverse of the Laplacian, or with leaders its inverse on the other nodes. The
coherence is half of tr(QK).
"""

import math
from concurrent.futures import Executor
from typing import Any

import numpy as np
import scipy.sparse as sp

from .._backend.dispatching import dispatchable
from .._discrete.single.additions import find_steepest_slope
from .._engines.choice import (
    adapt_to_weights,
    choose_engine_for_price,
    factor_for_diagonal,
    wants_dense,
)
from .._input import checks
from .._input.candidate_pairs import Candidates, Cost, read_candidates
from .._input.graphs.graph import Graph, Weight
from .._input.options import EngineName, read_options
from .._input.plant import Plant
from .._input.who.pinned import Leaders
from .._linalg.columns import Columns
from .._linalg.forms import Demands
from .._linalg.inverse import Inverse
from .._linalg.laplacian import largest_degree
from .._linalg.plan import SolverPlan
from .._linalg.spectral import trace
from .._model.network import label_components
from .._support import work
from .._support.arrays import EPS
from .._support.options import Options
from .._support.threads import one_thread_if_small
from .._support.warning import TRUSTED, warn, warn_of_wait
from .advice import warn_of_sketch

_MODES = 16  # the number of lowest eigenvectors on which an estimate of the trace is exact


@dispatchable()
def coherence(
    G: Graph,
    *,
    leaders: Leaders = None,
    by_component: bool = False,
    weight: Weight = "weight",
    Q: Any = None,
    normalized: bool = False,
    rtol: float | None = None,
    engine: EngineName = "auto",
    executor: Executor | None = None,
    seed: Any = None,
    progress: bool | None = None,
    backend: str | None = None,
) -> float:
    """Return the coherence of `G`, which is the steady-state variance of noisy consensus on it.

    Each node holds a value. White noise pushes the values apart, and each edge pulls its two ends
    together in proportion to its weight. The coherence is the total variance of the values about
    their mean, so lower is better.

    Parameters
    ----------
    G : networkx.Graph, networkx.MultiGraph or scipy sparse matrix
        An undirected graph, or a symmetric scipy sparse matrix of its edge weights. Weights may be
        negative.
    leaders : iterable of nodes or `pinned`, optional
        The nodes that know the true value. The result is then the variance of the other nodes about
        that value, and is infinite if a component has no leader.
    by_component : bool
        If True, each component is measured about its own mean or its own leaders, and the sum is
        returned.
    weight : str, function or None
        The weight of an edge is the strength of its coupling, and not its length. A string names
        the edge attribute that holds it, and an edge without that attribute has weight 1. A
        function is called as ``weight(u, v, data)``. If None, every edge has weight 1.
    Q : float, dict, str, array, matrix or `flows`, optional
        `Q` says how much each node's deviation counts, as in `grow_network`. By default every node
        has weight 1.
    normalized : bool
        If True, the result is divided by the number of nodes.
    rtol : float, optional
        If given, the result may be a random estimate with this relative error. The chance of a
        larger error is about one in a thousand. An estimate is used only on a large graph that is
        too well connected for a sparse factorization.
    engine, executor, seed, progress, backend
        These parameters control the computation, as in `grow_network`.

    Returns
    -------
    float
        The coherence is ``inf`` if the graph reaches no consensus, as when it is disconnected. If
        negative weights are the cause, a warning names one of them.

    Raises
    ------
    NetworkXNotImplemented
        If `G` is directed.
    NetworkXPointlessConcept
        If `G` has no nodes.
    ValueError
        If a weight is not a finite number, or if `G` is too large for the `engine`.

    See Also
    --------
    grow_network : Lower the coherence by adding edges.
    node_variances : Split the coherence among the nodes.
    critical_edges : Measure how much the loss of each edge would raise the coherence.

    Notes
    -----
    The coherence is half of tr(QK), where K is the pseudoinverse of the Laplacian. With leaders, K
    is the inverse of the Laplacian without the leaders' rows and columns. With no leaders and the
    default `Q`, the coherence equals the total effective resistance divided by twice the number of
    nodes.

    A small graph is inverted as a dense matrix, in O(n³) time for n nodes. On a large graph with a
    sparse factorization, such as a grid or a road network, the exact trace costs about twice as
    much as that factorization. Other large graphs may need one linear solve for each node. With
    `rtol` they need far fewer: the trace is then exact on the lowest eigenvectors, and is estimated
    from random vectors on the rest (Persson, Cortinovis and Kressner).

    References
    ----------
    - S. Hassan-Moghaddam and M. R. Jovanović, "Topology design for stochastically-forced consensus
      networks", IEEE Transactions on Control of Network Systems 5(3), 2018. arXiv:1506.03437.
    - D. Persson, A. Cortinovis and D. Kressner, "Improved variants of the Hutch++ algorithm for
      trace estimation", 2022. arXiv:2109.10659.

    Examples
    --------
    >>> round(td.coherence(nx.path_graph(10)), 6), round(td.coherence(nx.cycle_graph(10)), 6)
    (8.25, 4.125)
    >>> td.coherence(nx.empty_graph(2))
    inf
    """
    plant = Plant(G, weight, Q, signed=True, leaders=leaders, by_component=by_component)
    options = read_options(plant.n, engine=engine, executor=executor, seed=seed, progress=progress)
    rtol = None if rtol is None else checks.nonnegative("rtol", rtol)
    with plant.explain_errors(), one_thread_if_small(plant.n):
        total = _compute_trace(plant, rtol, adapt_to_weights(options, plant.n, plant.couplings))
    if math.isinf(total):
        warn_of_negative_weights(plant)
    return total / (2 * plant.graph.n if normalized else 2)


def warn_of_negative_weights(plant: Plant) -> None:
    """Warn and name a negative edge if such edges prevent consensus on a connected graph."""
    if plant.W.data.min(initial=0) >= 0 or label_components(abs(plant.W), plant.leaders)[0] > 1:
        return
    edges, component = sp.triu(plant.W).tocoo(), label_components(plant.W, plant.leaders)[1]
    is_negative = edges.data < 0
    # A negative edge whose ends no positive path joins is certainly a cause. If there is none, the
    # most negative edge is the likeliest cause.
    is_backed_up = component[edges.row] == component[edges.col]
    worst = np.lexsort((edges.data, is_backed_up, ~is_negative))[0]
    pair = plant.graph.nodes[edges.row[worst]], plant.graph.nodes[edges.col[worst]]
    count = np.count_nonzero(is_negative)
    among = f", one of {count:,} that are negative" if count > 1 else ""
    warn(
        f"The coherence is infinite, since negative weights prevent consensus. Edge {pair!r} has "
        f"the weight {edges.data[worst]:g}{among}. If only the size of a weight counts, pass its "
        "absolute value."
    )


def _compute_trace(plant: Plant, rtol: float | None, options: Options) -> float:
    """Return tr(QK), or inf if the graph is disconnected or negative weights prevent consensus."""
    if not plant.is_connected:
        return math.inf
    is_thin = isinstance(plant.Q, Demands)
    most = work.DENSE_NODES_FOR_DIAGONAL if rtol or is_thin else work.DENSE_NODES
    try:
        if not wants_dense(plant.n, options, most):
            return _compute_sparse_trace(plant, rtol, options)
        if options.engine == "auto" and (K := factor_for_diagonal(plant.W, plant.Q, plant.leaders)):
            return K.trace
        return _compute_dense_trace(plant)
    except np.linalg.LinAlgError:
        return math.inf


def _compute_sparse_trace(plant: Plant, rtol: float | None, options: Options) -> float:
    """Return tr(QK) without a dense inverse. It may be an estimate if `rtol` is given."""
    solves = work.SOLVES_OF_AN_ESTIMATE if rtol else plant.n
    if isinstance(plant.Q, Demands):
        solves = plant.Q.vectors.shape[1]
        return Columns.checked(plant.W, plant.Q, plant.leaders, solves, options).trace
    plan = SolverPlan.of(plant.W, solves, plant.leaders)
    if not rtol:
        _warn_of_long_trace(plant, plan)
    K = Columns.checked(plant.W, plant.Q, plant.leaders, solves, options, plan)
    if not rtol or K.is_factored or K.n <= solves:
        return K.trace
    rng = np.random.default_rng(options.seed)
    found = trace.estimate(K, trace.Modes.of(K, _MODES, rng), rtol, rng, options.progress)
    return _compute_sparse_trace(plant, None, options) if found is None else found


def _warn_of_long_trace(plant: Plant, plan: SolverPlan) -> None:
    """Warn if computing the exact trace by this plan is predicted to take long."""
    by_factor = work.SELECTED_INVERSE * plan.factor_seconds * plan.direct
    by_columns = 0 if plan.direct and not plant.Q.is_stored_whole else plant.n * plan.solve_seconds
    advice = "For a quick estimate, pass an rtol such as 0.01."
    warn_of_wait("The exact coherence", by_factor + by_columns, advice)


def _compute_dense_trace(plant: Plant) -> float:
    """Return tr(QK) from a dense inverse, and warn if negative weights make it inaccurate."""
    W, K = plant.W, Inverse(plant.W, plant.leaders).matrix
    condition = largest_degree(W) * K.trace() if (W.data < 0).any() else 1
    if condition * EPS > TRUSTED:
        warn(
            f"The Laplacian is ill-conditioned (about {condition:.0e}): its negative weights leave "
            "it at the edge of consensus, and the coherence may be inaccurate."
        )
    return plant.Q.inner(K)


@dispatchable()
def gamma_max(
    G: Graph,
    candidates: Candidates = None,
    *,
    leaders: Leaders = None,
    by_component: bool = False,
    weight: Weight = "weight",
    cost: Cost = None,
    Q: Any = None,
    signed: bool = False,
    engine: EngineName = "auto",
    certify: bool | None = None,
    executor: Executor | None = None,
    seed: Any = None,
    progress: bool | None = None,
    backend: str | None = None,
) -> float:
    """Return the lowest price `gamma` at which no candidate is worth adding.

    Parameters
    ----------
    G : networkx.Graph, networkx.MultiGraph or scipy sparse matrix
        An undirected graph, or a symmetric scipy sparse matrix of its edge weights.
    candidates, cost
        These parameters give the edges that may be added and their costs, as in `grow_network`.
    leaders, by_component, weight, Q, signed
        These parameters define the objective, as in `grow_network`.
    engine, certify, executor, seed, progress, backend
        These parameters control the computation, as in `grow_network`.

    Returns
    -------
    float
        The price is ``inf`` if `G` reaches no consensus or a candidate costs nothing, and 0 if
        there are no candidates. If the sparse engine does not evaluate every candidate exactly (see
        `certify`), the result is a lower bound.

    See Also
    --------
    grow_network : Give the price as a fraction of this one, with ``gamma_ratio``.
    tradeoff : Design at a range of prices up to this one.

    Notes
    -----
    The result is the maximum of ``ξᵀKQKξ / cost`` over the candidates. Here K is the pseudoinverse
    of the Laplacian, and ξ is the vector with 1 at one end of the edge, -1 at the other and 0
    elsewhere. The numerator is the rate at which a little weight on that edge lowers tr(QK).

    The cost is that of one inverse or factorization of the Laplacian, and one search of the
    candidates.

    References
    ----------
    - S. Hassan-Moghaddam and M. R. Jovanović, "Topology design for stochastically-forced consensus
      networks", IEEE Transactions on Control of Network Systems 5(3), 2018. arXiv:1506.03437.

    Examples
    --------
    >>> round(td.gamma_max(nx.path_graph(10)), 6)
    82.5
    """
    plant = Plant(G, weight, Q, signed, leaders=leaders, by_component=by_component)
    options = read_options(
        plant.n, engine=engine, certify=certify, executor=executor, seed=seed, progress=progress
    )
    options = adapt_to_weights(options, plant.n, plant.couplings)
    with plant.explain_errors(), one_thread_if_small(plant.n):
        pairs = plant.restrict_candidates(read_candidates(plant.graph, candidates, cost))
        kind = choose_engine_for_price(plant.W, plant.Q, plant.leaders, pairs, options, passes=1)
        network = plant.network(kind)
        if pairs.floor.min() == 0 or network.engine is None:
            return math.inf
        top, is_doubtful = find_steepest_slope(network, network.engine, pairs, options.progress)
    warn_of_sketch(network, options, "gamma_max is an estimate from below")
    if is_doubtful:
        warn(
            "The graph is ill-conditioned, and rounding may have spoilt gamma_max. Narrow the "
            "range of the weights."
        )
    return top
