"""Numbers that describe a network as it stands."""

import math
from collections.abc import Hashable
from concurrent.futures import Executor
from typing import Any

import networkx as nx
import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from . import _checks
from ._arrays import EPS, Edges
from ._candidate_input import Candidates, Cost, read_candidates
from ._convert import IndexedGraph, Weight
from ._dispatching import dispatchable
from ._engines import trace
from ._engines.columns import Columns
from ._engines.inverse import pseudoinverse
from ._forms import Form, read_form
from ._machinery import Machinery, read_machinery
from ._solvers.gain import Gain
from ._solvers.problem import Network, Request
from ._solvers.update import Update
from ._warnings import warn

_EXACT_IS_QUICKER = 2_000  # nodes
_MODES = 32
_TRUSTED = 1e-6  # the relative error beyond which a result comes with a warning


@dispatchable()
def coherence(
    G: nx.Graph,
    *,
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
    weight : str, function or None
        The strength of a coupling (not its length): an edge attribute, which counts as 1 where it
        is missing, a function ``(u, v, data)``, or None for all ones.
    Q : float, dict or matrix, optional
        The state weight, as in `design_network`. The result is then half of tr(Q L⁺).
    normalized : bool
        Divide by the number of nodes.
    rtol : float, optional
        Allow a random estimate with this relative error, which it keeps to but for a chance of
        about one in a thousand. On a large graph the exact value costs a solve for each node.
    engine, executor, seed, progress, backend
        As in `design_network`.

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

    Examples
    --------
    >>> round(td.coherence(nx.path_graph(10)), 6), round(td.coherence(nx.cycle_graph(10)), 6)
    (8.25, 4.125)
    >>> td.coherence(nx.empty_graph(2))
    inf
    """
    graph = IndexedGraph(G)
    machinery = read_machinery(graph.n, engine, None, executor, seed, progress)
    rtol = None if rtol is None else _checks.nonnegative("rtol", rtol)
    W, form = graph.couplings(weight, allow_negative=True), read_form("Q", Q, graph.nodes)
    if connected_components(W > 0, directed=False)[0] > 1:
        return math.inf
    try:
        dense = machinery.is_dense(_EXACT_IS_QUICKER) if rtol else machinery.is_dense()
        total = _dense_trace(W, form) if dense else _sparse_trace(W, form, rtol, machinery)
    except np.linalg.LinAlgError:
        return math.inf
    return total / (2 * graph.n if normalized else 2)


def _sparse_trace(W: sp.csr_array, Q: Form, rtol: float | None, machinery: Machinery) -> float:
    solves = 4 * _MODES if rtol else machinery.n
    K = Columns(W, Q, solves, machinery.executor, machinery.progress)
    if not rtol or K.n <= solves:
        return K.trace
    rng = np.random.default_rng(machinery.seed)
    return trace.estimate(K, trace.Modes.of(K, _MODES, rng), rtol, rng)


def _dense_trace(W: sp.csr_array, Q: Form) -> float:
    K = pseudoinverse(W)
    if (W.data < 0).any() and (condition := abs(W).sum(axis=1).max() * K.trace()) * EPS > _TRUSTED:
        warn(
            f"The Laplacian is ill-conditioned (about {condition:.0e}): its negative weights leave "
            "it at the edge of consensus, and the coherence may be inaccurate."
        )
    return Q.inner(K)


@dispatchable()
def gamma_max(
    G: nx.Graph,
    candidates: Candidates = None,
    *,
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
    candidates, weight, cost, Q, signed, engine, certify, executor, seed, progress, backend
        As in `design_network`.

    Returns
    -------
    float
        ``inf`` where `G` reaches no consensus or a candidate costs nothing, and 0 where there are
        no candidates. Where the sparse engine does not certify, it is a lower bound.

    Examples
    --------
    >>> round(td.gamma_max(nx.path_graph(10)), 6)
    82.5
    """
    graph = IndexedGraph(G)
    machinery = read_machinery(graph.n, engine, certify, executor, seed, progress)
    W, form = graph.couplings(weight, signed), read_form("Q", Q, graph.nodes)
    network = Network(W, form, machinery.kind())
    if math.isfinite(top := network.gamma_max(read_candidates(graph, candidates, cost))):
        _own_up(network, machinery, "gamma_max is an estimate from below")
    return top


@dispatchable()
def rank_edges(
    G: nx.Graph,
    candidates: Candidates = None,
    *,
    top: int = 10,
    edge_weight: float = 1.0,
    weight: Weight = "weight",
    Q: Any = None,
    signed: bool = False,
    engine: str = "auto",
    certify: bool | None = None,
    executor: Executor | None = None,
    seed: Any = None,
    progress: bool | None = None,
    backend: str | None = None,
) -> list[tuple[Hashable, Hashable, float]]:
    """The candidates that, each on its own, lower the coherence most.

    The best few are often near-twins that mend the same weakness. For edges that do well together,
    use `grow_network` with ``k``.

    Parameters
    ----------
    G : networkx.Graph or networkx.MultiGraph
        A connected, undirected graph.
    candidates
        As in `design_network`. Their costs play no part.
    top : int
        How many to return, if there are so many.
    edge_weight : float
        The weight that each is tried at.
    weight, Q, signed, engine, certify, executor, seed, progress, backend
        As in `design_network`.

    Returns
    -------
    list of (u, v, drop)
        Best first. ``drop`` is the fall in `coherence` from adding that edge alone. It is exact,
        but where the sparse engine does not certify, a better edge may have been missed.

    Raises
    ------
    NetworkXUnfeasible
        If `G` reaches no consensus, so that its coherence is infinite.

    Examples
    --------
    >>> [(u, v, round(drop, 3)) for u, v, drop in td.rank_edges(nx.path_graph(10), top=2)]
    [(1, 8, 4.156), (0, 8, 4.133)]
    """
    top, gain = _checks.count("top", top), Gain(_checks.positive("edge_weight", edge_weight))
    graph = IndexedGraph(G)
    machinery = read_machinery(graph.n, engine, certify, executor, seed, progress)
    W, form = graph.couplings(weight, signed), read_form("Q", Q, graph.nodes)
    network = Network(W, form, machinery.kind(k=1))
    pairs = read_candidates(graph, candidates)
    if network.engine is None:
        parts = network.components
        cause = f"has {parts} components" if parts > 1 else "has too much negative weight"
        raise nx.NetworkXUnfeasible(
            f"The graph {cause}, so its coherence is infinite and no drop can be measured. Use "
            "grow_network to bring it to consensus first."
        )
    if top == 0:
        return []
    request = Request(pairs, gain, Edges.empty(), top, near=np.empty(0, np.intp))
    edges, gains, _ = network.engine.nominate(Update.none(), request)
    _own_up(network, machinery, "the ranking may miss an edge")
    ends = np.sort([edges.i, edges.j], axis=0).tolist()
    ranked = zip(*ends, gains.tolist(), strict=True)
    return [(graph.nodes[a], graph.nodes[b], fall / 2) for a, b, fall in ranked]


def _own_up(network: Network, machinery: Machinery, consequence: str) -> None:
    """Warn of a sketch that the user did not ask for, since a bare result cannot show it."""
    unasked = machinery.engine == "auto" and machinery.certify is None
    if unasked and network.engine and not network.engine.certifies:
        warn(
            f"On {network.n:,} nodes the candidates were searched by a sketch, so {consequence}. "
            "Pass certify=True to price them all, or certify=False to accept that."
        )
