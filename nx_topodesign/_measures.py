"""Numbers that describe a network as it stands."""

import math
from collections.abc import Hashable
from typing import Any

import networkx as nx
import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from . import _checks
from ._arrays import EPS, Edges
from ._candidate_input import Candidates, Cost, read_candidates
from ._convert import IndexedGraph, Weight
from ._engines.dense import DenseEngine
from ._engines.inverse import pseudoinverse
from ._forms import Form, read_form
from ._solvers.gain import Gain
from ._solvers.problem import Network, Request
from ._solvers.update import Update
from ._warnings import warn

_TRUSTED = 1e-6  # the relative error beyond which a result comes with a warning


def coherence(
    G: nx.Graph, *, weight: Weight = "weight", Q: Any = None, normalized: bool = False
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
        If a weight is not a finite number, or `G` is too large for the memory.

    Examples
    --------
    >>> round(td.coherence(nx.path_graph(10)), 6), round(td.coherence(nx.cycle_graph(10)), 6)
    (8.25, 4.125)
    >>> td.coherence(nx.empty_graph(2))
    inf
    """
    graph = IndexedGraph(G)
    W, form = graph.couplings(weight, allow_negative=True), read_form("Q", Q, graph.nodes)
    if connected_components(W > 0, directed=False)[0] > 1:
        return math.inf
    DenseEngine.require_room(graph.n)
    return _trace(W, form) / (2 * graph.n if normalized else 2)


def _trace(W: sp.csr_array, Q: Form) -> float:
    try:
        K = pseudoinverse(W)
    except np.linalg.LinAlgError:
        return math.inf
    if (W.data < 0).any() and (condition := abs(W).sum(axis=1).max() * K.trace()) * EPS > _TRUSTED:
        warn(
            f"The Laplacian is ill-conditioned (about {condition:.0e}): its negative weights leave "
            "it at the edge of consensus, and the coherence may be inaccurate."
        )
    return Q.inner(K)


def gamma_max(
    G: nx.Graph,
    candidates: Candidates = None,
    *,
    weight: Weight = "weight",
    cost: Cost = None,
    Q: Any = None,
    signed: bool = False,
) -> float:
    """The lowest price at which no candidate is worth adding.

    Parameters
    ----------
    G : networkx.Graph or networkx.MultiGraph
        An undirected graph.
    candidates, weight, cost, Q, signed
        As in `design_network`.

    Returns
    -------
    float
        ``inf`` where `G` reaches no consensus or a candidate costs nothing, and 0 where there are
        no candidates.

    Examples
    --------
    >>> round(td.gamma_max(nx.path_graph(10)), 6)
    82.5
    """
    graph = IndexedGraph(G)
    DenseEngine.require_room(graph.n)
    network = Network(graph.couplings(weight, signed), read_form("Q", Q, graph.nodes), DenseEngine)
    return network.gamma_max(read_candidates(graph, candidates, cost))


def rank_edges(
    G: nx.Graph,
    candidates: Candidates = None,
    *,
    top: int = 10,
    edge_weight: float = 1.0,
    weight: Weight = "weight",
    Q: Any = None,
    signed: bool = False,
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
    weight, Q, signed
        As in `design_network`.

    Returns
    -------
    list of (u, v, drop)
        Best first. ``drop`` is the fall in `coherence` from adding that edge alone.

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
    DenseEngine.require_room(graph.n)
    network = Network(graph.couplings(weight, signed), read_form("Q", Q, graph.nodes), DenseEngine)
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
    ends = np.sort([edges.i, edges.j], axis=0).tolist()
    ranked = zip(*ends, gains.tolist(), strict=True)
    return [(graph.nodes[a], graph.nodes[b], fall / 2) for a, b, fall in ranked]
