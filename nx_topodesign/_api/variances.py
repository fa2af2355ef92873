"""This module holds `node_variances`, which splits the coherence among the nodes.

The *plant* is the graph before edges are added.
"""

import math
from collections.abc import Callable, Hashable
from concurrent.futures import Executor
from typing import Any

import numpy as np

from .._backend.dispatching import dispatchable
from .._engines.choice import adapt_to_weights, factor_for_diagonal, wants_dense
from .._engines.sparse import SparseKind
from .._input.graphs.graph import Graph, Weight
from .._input.options import EngineName, read_options
from .._input.plant import Plant
from .._input.who.pinned import Leaders
from .._linalg.columns import Columns
from .._linalg.inverse import Inverse
from .._linalg.plan import SolverPlan
from .._support import work
from .._support.arrays import NO_NODES, Floats
from .._support.options import Options
from .._support.threads import one_thread_if_small
from .._support.warning import warn, warn_of_wait
from .measures import warn_of_negative_weights


@dispatchable()
def node_variances(
    G: Graph,
    leaders: Leaders = None,
    by_component: bool = False,
    weight: Weight = "weight",
    *,
    engine: EngineName = "auto",
    certify: bool | None = None,
    executor: Executor | None = None,
    seed: Any = None,
    progress: bool | None = None,
    backend: str | None = None,
) -> dict[Hashable, float]:
    """Return the steady-state variance of each node under noisy consensus.

    The variances add up to the `coherence` with the same arguments. The nodes with the highest
    variance are those that the network serves worst.

    Parameters
    ----------
    G : networkx.Graph, networkx.MultiGraph or scipy sparse matrix
        An undirected graph, or a symmetric scipy sparse matrix of its edge weights. Weights may be
        negative.
    leaders, by_component, weight
        These parameters have the same meaning as in `coherence`. A leader that is held exactly at
        the true value has the variance 0.
    certify : bool, optional
        If True, the variances are exact, however long that takes. Otherwise they are estimated,
        with a warning, if the graph cannot be factored and exact values would take over a minute.
    engine, executor, seed, progress, backend
        These parameters control the computation, as in `grow_network`.

    Returns
    -------
    dict
        The dict maps each node to its variance, in the order of the nodes of `G`. With leaders, the
        variance is ``inf`` for a node that reaches none of them. Without leaders, it is ``inf`` for
        every node of a disconnected graph.

    See Also
    --------
    coherence : Compute the sum of the variances.

    Notes
    -----
    The variances are half the diagonal of the Laplacian's pseudoinverse. With leaders, they are
    half the diagonal of the inverse of the Laplacian without the leaders' rows and columns.

    A small graph is inverted as a dense matrix, in O(n³) time for n nodes. On a large graph with a
    sparse factorization, Takahashi's recurrence gives the diagonal for about twice the cost of that
    factorization. On other large graphs, exact values take one linear solve for each node.

    Examples
    --------
    >>> variances = td.node_variances(nx.path_graph(4), leaders=[0])
    >>> {node: round(variance, 6) for node, variance in variances.items()}
    {0: 0.0, 1: 0.5, 2: 1.0, 3: 1.5}
    """
    plant = Plant(G, weight, None, signed=True, leaders=leaders, by_component=by_component)
    options = read_options(
        plant.n, engine=engine, certify=certify, executor=executor, seed=seed, progress=progress
    )
    options = adapt_to_weights(options, plant.n, plant.couplings)
    variances = np.full(plant.n, math.inf)
    with plant.explain_errors(), one_thread_if_small(plant.n):
        if plant.is_connected:
            variances = _find_variances(plant, options)
        elif len(plant.anchors) and not by_component:  # nodes that reach a leader stay finite
            parted = Plant(G, weight, None, True, leaders=leaders, by_component=True)
            if parted.is_connected and parted.group is not None:
                variances[parted.group < 0] = _find_variances(parted, options)[parted.group < 0]
    if np.isinf(variances).all():
        warn_of_negative_weights(plant)
    return dict(zip(plant.graph.nodes, variances[: plant.graph.n].tolist(), strict=True))


def _find_variances(plant: Plant, options: Options) -> Floats:
    """Return the variance of each node of a connected plant.

    All are infinite if negative weights prevent consensus.
    """
    try:
        diagonal, solve = _find_diagonal(plant, options)
    except np.linalg.LinAlgError:
        return np.full(plant.n, math.inf)
    if (group := plant.group) is not None:  # measure these nodes about their component's mean
        sizes = np.maximum(np.bincount(group + 1), 1)
        means = solve(((group >= 0) / sizes[group + 1])[:, None])[:, 0]
        diagonal = diagonal - 2 * means + (np.bincount(group + 1, means) / sizes)[group + 1]
    return np.maximum(diagonal, 0) / 2


def _find_diagonal(plant: Plant, options: Options) -> tuple[Floats, Callable[[Floats], Floats]]:
    """Return the diagonal of K, and a function that multiplies by K.

    K is the pseudoinverse of the Laplacian, or with leaders its inverse on the other nodes.
    """
    W, Q, leaders = plant.W, plant.Q, plant.leaders
    if wants_dense(plant.n, options):
        if options.engine == "auto" and (K := factor_for_diagonal(W, Q, leaders)):
            return K.inverse_diagonal, K.solve
        inverse = Inverse(W, leaders).matrix
        return inverse.diagonal(), inverse.__matmul__
    plan = SolverPlan.of(W, plant.n, leaders)
    seconds = (
        work.SELECTED_INVERSE * plan.factor_seconds if plan.direct else plant.n * plan.solve_seconds
    )
    if plan.direct or options.certify or seconds <= work.WORTH_A_WARNING:
        warn_of_wait("Finding the exact variances", seconds, "")
        K = Columns.checked(W, Q, leaders, plant.n, options, plan)
        return K.inverse_diagonal, K.solve
    warn(
        "The graph is too well connected to factor, so the variances are estimates. For exact "
        f"ones, which would take about {seconds / 60:,.0f} minutes, pass certify=True."
    )
    sketched = SparseKind(options, passes=1, solves=work.SOLVES_OF_A_DESIGN)(W, Q, leaders)
    diagonal = sketched.diagonals.inverse
    if plant.group is None:  # the trace is known far better than the sum of the estimates
        diagonal = diagonal * sketched.blocks(NO_NODES).trace / diagonal.sum()
    return diagonal, sketched.solve
