"""Numbers that describe a network as it stands."""

import math
from concurrent.futures import Executor
from typing import Any

import networkx as nx
import numpy as np

from .._backend.dispatching import dispatchable
from .._engines.choice import choose_engine, factored_for_diagonal, wants_dense
from .._input import checks
from .._input.candidate_pairs import Candidates, Cost, read_candidates
from .._input.graph import Weight
from .._input.options import read_options
from .._input.plant import Leaders, Plant
from .._linalg import trace
from .._linalg.columns import Columns
from .._linalg.inverse import Inverse
from .._support import work
from .._support.arrays import EPS
from .._support.options import Options
from .._support.threads import one_thread_if_small
from .._support.warning import TRUSTED, warn
from .advice import warn_of_sketch

_MODES = 32  # on which an estimate of the trace is exact


@dispatchable()
def coherence(
    G: nx.Graph,
    *,
    leaders: Leaders = None,
    weight: Weight = "weight",
    Q: Any = None,
    normalized: bool = False,
    rtol: float | None = None,
    engine: str = "auto",
    executor: Executor | None = None,
    seed: Any = None,
    progress: bool | None = None,
    backend: str | None = None,
) -> float:
    """The steady-state variance of noisy consensus on `G`. Lower is better.

    It is half the trace of the Laplacian's pseudoinverse, and the total effective resistance
    divided by twice the number of nodes.

    Parameters
    ----------
    G : networkx.Graph or networkx.MultiGraph
        An undirected graph. Weights may be negative.
    leaders : iterable of nodes, optional
        Nodes that know the true value. The result is then the variance of the others about it, and
        is infinite if a component has no leader.
    weight : str, function or None
        The strength of a coupling (not its length): an edge attribute, which counts as 1 where it
        is missing, a function ``(u, v, data)``, or None for all ones.
    Q : float, dict or matrix, optional
        The state weight, as in `grow_network`. The result is then half of tr(Q L⁺).
    normalized : bool
        Divide by the number of nodes.
    rtol : float, optional
        Allow a random estimate with this relative error, which it keeps to but for a chance of
        about one in a thousand. It is used only on a large graph that is too well connected
        to factor.
    engine, executor, seed, progress, backend
        As in `grow_network`.

    Returns
    -------
    float
        ``inf`` where the graph reaches no consensus.

    Raises
    ------
    NetworkXNotImplemented
        If `G` is directed.
    NetworkXPointlessConcept
        If `G` has no nodes.
    ValueError
        If a weight is not a finite number, or `G` is too large for the `engine`.

    See Also
    --------
    grow_network : Lower it by new edges.
    critical_edges : What the loss of each edge would add to it.

    Examples
    --------
    >>> round(td.coherence(nx.path_graph(10)), 6), round(td.coherence(nx.cycle_graph(10)), 6)
    (8.25, 4.125)
    >>> td.coherence(nx.empty_graph(2))
    inf
    """
    plant = Plant(G, weight, Q, signed=True, leaders=leaders)
    options = read_options(plant.n, engine=engine, executor=executor, seed=seed, progress=progress)
    rtol = None if rtol is None else checks.nonnegative("rtol", rtol)
    with plant.explaining(), one_thread_if_small(plant.n):
        total = _trace(plant, rtol, options)
    return total / (2 * plant.n if normalized else 2)


def _trace(plant: Plant, rtol: float | None, options: Options) -> float:
    """tr(QK), which is infinite where there is no consensus."""
    if not plant.is_connected:
        return math.inf
    most = work.DENSE_NODES_FOR_DIAGONAL if rtol else work.DENSE_NODES
    try:
        if not wants_dense(plant.n, options, most):
            return _sparse_trace(plant, rtol, options)
        if options.engine == "auto" and (
            K := factored_for_diagonal(plant.W, plant.Q, plant.leaders)
        ):
            return K.trace
        return _dense_trace(plant)
    except np.linalg.LinAlgError:
        return math.inf


def _sparse_trace(plant: Plant, rtol: float | None, options: Options) -> float:
    solves = 4 * _MODES if rtol else plant.n
    K = Columns.checked(plant.W, plant.Q, plant.leaders, solves, options)
    if not rtol or K.is_factored or K.n <= solves:
        return K.trace
    rng = np.random.default_rng(options.seed)
    return trace.estimate(K, trace.Modes.of(K, _MODES, rng), rtol, rng)


def _dense_trace(plant: Plant) -> float:
    W, K = plant.W, Inverse(plant.W, plant.leaders).matrix
    condition = abs(W).sum(axis=1).max() * K.trace() if (W.data < 0).any() else 1
    if condition * EPS > TRUSTED:
        warn(
            f"The Laplacian is ill-conditioned (about {condition:.0e}): its negative weights leave "
            "it at the edge of consensus, and the coherence may be inaccurate."
        )
    return plant.Q.inner(K)


@dispatchable()
def gamma_max(
    G: nx.Graph,
    candidates: Candidates = None,
    *,
    leaders: Leaders = None,
    weight: Weight = "weight",
    cost: Cost = None,
    Q: Any = None,
    signed: bool = False,
    engine: str = "auto",
    certify: bool | None = None,
    executor: Executor | None = None,
    seed: Any = None,
    progress: bool | None = None,
    backend: str | None = None,
) -> float:
    """The lowest price at which no candidate is worth adding.

    Parameters
    ----------
    G : networkx.Graph or networkx.MultiGraph
        An undirected graph.
    candidates, leaders, weight, cost, Q, signed
        As in `grow_network`.
    engine, certify, executor, seed, progress, backend
        As in `grow_network`.

    Returns
    -------
    float
        ``inf`` where `G` reaches no consensus or a candidate costs nothing, and 0 where there are
        no candidates. Where the sparse engine does not certify, it is a lower bound.

    See Also
    --------
    grow_network : Takes a share of it as ``gamma_ratio``.
    tradeoff : Designs at prices up to it.

    Examples
    --------
    >>> round(td.gamma_max(nx.path_graph(10)), 6)
    82.5
    """
    plant = Plant(G, weight, Q, signed, leaders=leaders)
    options = read_options(
        plant.n, engine=engine, certify=certify, executor=executor, seed=seed, progress=progress
    )
    network = plant.network(choose_engine(plant.n, options))
    with plant.explaining(), one_thread_if_small(plant.n):
        top = network.gamma_max(plant.useful(read_candidates(plant.graph, candidates, cost)))
    if math.isfinite(top):
        warn_of_sketch(network, options, "gamma_max is an estimate from below")
    return top
