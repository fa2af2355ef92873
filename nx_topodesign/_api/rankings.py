"""This module ranks single edges by their effect on the coherence when added or removed."""

from concurrent.futures import Executor
from typing import Any

import numpy as np

from .._backend.dispatching import dispatchable
from .._discrete.single.additions import find_best_additions
from .._discrete.single.losses import find_worst_losses
from .._engines.choice import adapt_to_weights, choose_engine
from .._input import checks
from .._input.candidate_pairs import Candidates, EdgeWeight, read_candidates, read_edge_weight
from .._input.graphs.graph import Graph, Weight, labels_of
from .._input.options import EngineName, read_options
from .._input.plant import DEFAULT_EDGE_WEIGHT, Plant
from .._input.ranked_edge import CriticalEdge, RankedEdge, make_critical_edge
from .._input.who.pinned import Leaders
from .._model.limits import Limits
from .._model.start import Infeasible
from .._support.memory import require_memory_for_edges
from .._support.threads import one_thread_if_small
from .._support.warning import warn
from .advice import warn_of_default_weight, warn_of_ignored_weights, warn_of_sketch
from .editing import make_editable
from .table import warn_of_doubt


@dispatchable()
def rank_edges(
    G: Graph,
    candidates: Candidates = None,
    *,
    top: int = 10,
    edge_weight: EdgeWeight = DEFAULT_EDGE_WEIGHT,
    leaders: Leaders = None,
    by_component: bool = False,
    weight: Weight = "weight",
    Q: Any = None,
    signed: bool = False,
    engine: EngineName = "auto",
    certify: bool | None = None,
    executor: Executor | None = None,
    seed: Any = None,
    progress: bool | None = None,
    backend: str | None = None,
) -> list[RankedEdge]:
    """Return the candidates that lower the coherence most when each is added alone.

    The best few are often nearly identical edges that mend the same weakness. For edges that do
    well together, use `grow_network` with ``k``.

    Parameters
    ----------
    G : networkx.Graph, networkx.MultiGraph or scipy sparse matrix
        A connected, undirected graph, or a symmetric scipy sparse matrix of its edge weights.
    candidates : iterable, dict, graph, sparse matrix or None
        The edges to rank, as in `grow_network`. Their costs are ignored.
    top : int
        The largest number of edges to return.
    edge_weight : float, function, dict, sparse matrix or str
        The weight at which each candidate is tried, in any form that `grow_network` takes. The
        default is 1.
    leaders, by_component, weight, Q, signed
        These parameters define the coherence, as in `grow_network`.
    engine, certify, executor, seed, progress, backend
        These parameters control the computation, as in `grow_network`.

    Returns
    -------
    list of (u, v, drop)
        The best edge comes first. ``drop`` is the exact decrease in the `coherence` from adding
        that edge alone. If the sparse engine does not evaluate every candidate exactly (see
        `certify`), a better edge may have been missed. The rows are tuples, and can be passed back
        as `candidates`, where ``drop`` is not mistaken for a cost.

    Raises
    ------
    NetworkXUnfeasible
        If `G` reaches no consensus, so that its coherence is infinite.

    See Also
    --------
    grow_network : Choose edges that do well together.
    critical_edges : Rank the existing edges by the effect of their loss.

    Notes
    -----
    By the Sherman-Morrison formula, an edge of weight x lowers the coherence by half of
    ``q x / (1 + r x)``, with ``q = ξᵀKQKξ`` and the effective resistance ``r = ξᵀKξ``. Here K is
    the pseudoinverse of the Laplacian, and ξ is the vector with 1 at one end of the edge, -1 at the
    other and 0 elsewhere.

    The dense engine forms K and KQK in O(n³) time for n nodes, after which each candidate takes
    constant time. The sparse engine finds promising candidates with a random sketch, and evaluates
    those exactly.

    References
    ----------
    - T. Summers, I. Shames, J. Lygeros and F. Dörfler, "Topology design for optimal network
      coherence".

    Examples
    --------
    >>> [(u, v, round(drop, 3)) for u, v, drop in td.rank_edges(nx.path_graph(10), top=2)]
    [(1, 8, 4.156), (0, 8, 4.133)]
    """
    top = checks.count("top", top)
    plant = Plant(G, weight, Q, signed, leaders=leaders, by_component=by_component)
    options = read_options(
        plant.n, engine=engine, certify=certify, executor=executor, seed=seed, progress=progress
    )
    options = adapt_to_weights(options, plant.n, plant.couplings)
    network = plant.network(choose_engine(plant.n, options, k=1))
    pairs = read_candidates(plant.graph, candidates)
    pairs, heaviest = read_edge_weight(plant.graph, pairs, candidates, edge_weight)
    heaviest = checks.positive("edge_weight", heaviest)
    warn_of_ignored_weights(plant, candidates, edge_weight)
    require_memory_for_edges(
        Limits(top).likely_edges(pairs), "Lower top, or offer fewer candidates."
    )
    with plant.explain_errors(), one_thread_if_small(plant.n):
        if network.engine is None:
            cause = network.apart if network.components > 1 else "has too much negative weight"
            raise Infeasible(
                f"The graph {cause}, so its coherence is infinite and no drop can be measured. Use "
                "grow_network to bring it to consensus first, or pass by_component=True."
            )
        if top == 0:
            return []
        (edges, decreases), doubtful, may_miss = find_best_additions(
            network,
            network.engine,
            plant.restrict_candidates(pairs),
            heaviest,
            top,
            options.progress,
        )
    if edge_weight is DEFAULT_EDGE_WEIGHT:
        warn_of_default_weight(plant)
    warn_of_sketch(network, options, "the ranking may miss an edge")
    warn_of_doubt(list(labels_of(doubtful.ascending(), plant.graph.nodes)))
    if may_miss:
        warn(
            "The graph is ill-conditioned, and rounding may have hidden a better edge among so "
            "many candidates. Offer fewer, or narrow the range of the weights."
        )
    ranked = zip(labels_of(edges.ascending(), plant.graph.nodes), decreases.tolist(), strict=True)
    return [RankedEdge((u, v, decrease / 2)) for (u, v), decrease in ranked]


@dispatchable()
def critical_edges(
    G: Graph,
    top: int | None = 10,
    *,
    bridges: bool = True,
    leaders: Leaders = None,
    by_component: bool = False,
    weight: Weight = "weight",
    Q: Any = None,
    engine: EngineName = "auto",
    certify: bool | None = None,
    executor: Executor | None = None,
    seed: Any = None,
    progress: bool | None = None,
    backend: str | None = None,
) -> list[CriticalEdge]:
    """Return the edges that raise the coherence most when each is removed alone.

    Parameters
    ----------
    G : networkx.Graph, networkx.MultiGraph or scipy sparse matrix
        A connected, undirected graph, or a symmetric scipy sparse matrix of its edge weights.
        Self-loops are ignored.
    top : int or None
        The largest number of edges to return. If None, all edges are returned.
    bridges : bool
        If False, bridges are left out. A bridge is an edge whose loss disconnects the graph, and on
        a real power grid they can fill the first thousand places.
    leaders, by_component, weight, Q
        These parameters define the coherence, as in `grow_network`.
    engine, certify, executor, seed, progress, backend
        These parameters control the computation, as in `grow_network`.

    Returns
    -------
    list of (u, v, rise), or in a multigraph of (u, v, key, rise)
        The most critical edge comes first. ``rise`` is the exact increase in the `coherence`, and
        is ``inf`` for a bridge. Each row is a tuple with the attribute ``cut_off``, which counts
        the nodes that the loss of the edge disconnects. Bridges are sorted by that number, largest
        first, and it is 0 for every other edge. The rows can be passed back as `candidates` or
        `removable`.

    Raises
    ------
    NetworkXUnfeasible
        If `G` is disconnected, so that its coherence is infinite already.

    See Also
    --------
    prune_network : Remove the edges that matter least.
    rank_edges : Rank the edges that might be added.

    Notes
    -----
    By the Sherman-Morrison formula, the loss of an edge of weight x raises the coherence by half of
    ``q x / (1 - r x)``, with ``q = ξᵀKQKξ`` and the effective resistance ``r = ξᵀKξ``. Here K is
    the pseudoinverse of the Laplacian, and ξ is the vector with 1 at one end of the edge, -1 at the
    other and 0 elsewhere. Bridges are found from the structure of the graph.

    One dense inverse gives q and r for all edges, in O(n³) time for n nodes. On a large graph, a
    few sparse factorizations do. If the graph is too well connected to factor, a random sketch
    picks the edges that are evaluated. Only then may a more critical edge be missed, and
    ``certify=True`` prevents that.

    Examples
    --------
    >>> G = nx.lollipop_graph(3, 1)
    >>> [(u, v, round(rise, 3)) for u, v, rise in td.critical_edges(G, top=2)]
    [(2, 3, inf), (0, 2, 0.458)]
    >>> [row.cut_off for row in td.critical_edges(G, top=2)]
    [1, 0]
    >>> len(td.critical_edges(G, top=None, bridges=False))
    3
    """
    plant = Plant(G, weight, Q, signed=True, leaders=leaders, by_component=by_component)
    options = read_options(
        plant.n, engine=engine, certify=certify, executor=executor, seed=seed, progress=progress
    )
    count = len(plant.graph.edges) if top is None else checks.count("top", top)
    with plant.explain_errors(), one_thread_if_small(plant.n):
        network = make_editable(plant, options, k=1)
        places, rises, doubtful = find_worst_losses(network, count, bool(bridges), options)
    is_cut_short = (
        np.count_nonzero(network.cut_off[: network.own_edges] == 0) > np.isfinite(rises).sum() > 0
    )
    if is_cut_short and network.engine and not network.engine.is_exact:
        warn_of_sketch(network, options, "the ranking may miss an edge")
    if len(doubtful):
        warn_of_doubt(plant.graph.edge_names(doubtful))
    columns = plant.graph.edge_names(places), (rises / 2).tolist(), network.cut_off[places].tolist()
    rows = zip(*columns, strict=True)
    return [make_critical_edge((*name, rise), cut_off) for name, rise, cut_off in rows]
