"""This module holds the public functions that remove or move existing edges."""

from collections.abc import Iterable, Mapping, Sequence
from concurrent.futures import Executor
from typing import Any

from .._backend.dispatching import dispatchable
from .._discrete.editing import count_possible_removals, prune, rewire
from .._discrete.links import Links
from .._discrete.objectives.registry import OBJECTIVES
from .._discrete.task import Task
from .._engines.choice import choose_engine_for_search
from .._input import checks
from .._input.candidate_pairs import Candidates, EdgeWeight
from .._input.graphs.graph import Graph, Weight
from .._input.graphs.result_graph import copy_with_changes
from .._input.options import AimName, EngineName, read_options
from .._input.plant import DEFAULT_EDGE_WEIGHT, Plant
from .._input.sizes import Size
from .._input.who.pinned import Leaders
from .._model.editable import EditableNetwork
from .._model.limits import Limits
from .._model.pairs import Listed
from .._model.start import Infeasible
from .._support.arrays import NO_NODES
from .._support.edges import Edges
from .._support.options import Options
from .._support.threads import one_thread_if_small
from .advice import warn_of_default_weight
from .request import read_aim, read_request, read_requirements


@dispatchable(returns_graph=True)
def prune_network(
    G: Graph,
    k: int,
    removable: Iterable[Any] | None = None,
    *,
    no_bridges: bool = False,
    no_cut_nodes: bool = False,
    aim: AimName = "coherence",
    leaders: Leaders = None,
    by_component: bool = False,
    weight: Weight = "weight",
    Q: Any = None,
    effort: float = 1.0,
    engine: EngineName = "auto",
    certify: bool | None = None,
    executor: Executor | None = None,
    seed: Any = None,
    progress: bool | None = None,
    backend: str | None = None,
) -> Graph:
    """Return a copy of `G` without the `k` edges whose joint removal does the least harm.

    The graph stays connected. With `leaders` it may split into parts that each have a leader.

    Parameters
    ----------
    G : networkx.Graph, networkx.MultiGraph or scipy sparse matrix
        A connected, undirected graph, or a symmetric scipy sparse matrix of its edge weights. The
        input is never changed.
    k : int
        The number of edges to remove.
    removable : iterable of edges, optional
        The edges that may be removed. By default all may be, except self-loops. In a multigraph,
        ``(u, v, key)`` names one edge, and ``(u, v)`` names all edges between those nodes.
    no_bridges, no_cut_nodes
        These parameters require the result to survive the loss of any one edge or any one node, as
        in `grow_network`.
    aim, leaders, by_component, weight, Q
        These parameters define the objective, as in `grow_network`.
    effort : float
        This factor scales the allowance of work, as in `grow_network`. At 0 the search returns its
        greedy start, and at 10 it searches about ten times as long as by default.
    engine, certify, executor, seed, progress, backend
        These parameters control the computation, as in `grow_network`.

    Returns
    -------
    networkx.Graph or scipy sparse matrix
        The result is the best graph that the search finds. It has the class of `G` and all its
        attributes.

    Raises
    ------
    NetworkXUnfeasible
        If `G` is disconnected, or with `leaders` has a part without a leader, or if removing `k`
        edges would make it so. In the last case the message says how many edges can be removed.
    NetworkXError
        If `removable` has an edge that is not in `G`.

    See Also
    --------
    critical_edges : Measure the effect of removing each edge alone.
    rewire_network : Add as many edges elsewhere as are removed.

    Notes
    -----
    The function treats the removable edges as candidates, of which all but `k` are built, and runs
    the search that `grow_network` uses for whole edges. The greedy start repeatedly removes the
    edge whose loss harms the objective least, and exchanges and tabu search improve on it. The
    result is not optimal in general.

    The cost is that of inverting or factoring the Laplacian, which is repeated if many edges are
    removed, plus a search whose length is proportional to `effort`.

    References
    ----------
    - Fred Glover, "Tabu search, part I".

    Examples
    --------
    >>> G = nx.lollipop_graph(3, 1)
    >>> G.edges - td.prune_network(G, 1).edges
    {(0, 1)}
    """
    k = checks.count("k", k)
    plant = Plant(G, weight, Q, signed=True, leaders=leaders, by_component=by_component)
    options = read_options(
        plant.n,
        effort=effort,
        engine=engine,
        certify=certify,
        executor=executor,
        seed=seed,
        progress=progress,
    )
    aim_name, places = read_aim(plant, aim), plant.graph.edge_places(removable)
    limits = Limits(
        0, requirements=read_requirements(plant, no_bridges=no_bridges, no_cut_nodes=no_cut_nodes)
    )
    with plant.explain_errors(), one_thread_if_small(plant.n):
        network, nothing = make_editable(plant, options, k), Listed(Edges.empty(), plant.n)
        objective = OBJECTIVES[aim_name].on(network, network.weights.max(initial=0) or 1.0)
        task = Task.of(network, nothing, objective, limits, plant.topology)
        _require_met(task)
        if k > (most := count_possible_removals(network, places)):
            raise Infeasible(
                f"At most {most:,} edges can go without disconnecting the graph, not k={k:,}."
            )
        gone = prune(task, network, places, k, options)
    return copy_with_changes(G, removed=plant.graph.edge_names(gone))


@dispatchable(returns_graph=True)
def rewire_network(
    G: Graph,
    k: int,
    candidates: Candidates = None,
    removable: Iterable[Any] | None = None,
    *,
    edge_weight: EdgeWeight = DEFAULT_EDGE_WEIGHT,
    max_per_node: int | Mapping[Any, int] | None = None,
    no_bridges: bool = False,
    no_cut_nodes: bool = False,
    aim: AimName = "coherence",
    leaders: Leaders = None,
    by_component: bool = False,
    weight: Weight = "weight",
    Q: Any = None,
    effort: float = 1.0,
    engine: EngineName = "auto",
    certify: bool | None = None,
    executor: Executor | None = None,
    seed: Any = None,
    progress: bool | None = None,
    backend: str | None = None,
) -> Graph:
    """Return a copy of `G` with up to `k` edges removed, and as many added elsewhere.

    Parameters
    ----------
    G : networkx.Graph, networkx.MultiGraph or scipy sparse matrix
        A connected, undirected graph, or a symmetric scipy sparse matrix of its edge weights. The
        input is never changed.
    k : int
        The largest number of edges to move. Fewer are moved if that is better.
    candidates : iterable, dict, graph, sparse matrix or None
        The edges that may be added, as in `grow_network`. Their costs are ignored.
    removable : iterable of edges, optional
        The edges that may be removed, as in `prune_network`.
    edge_weight : float, function, dict, sparse matrix or str
        The weight of each new edge, in any form that `grow_network` takes. The default is 1, which
        gives a warning if the graph's own weights are far from 1.
    max_per_node, no_bridges, no_cut_nodes
        These parameters constrain the result, as in `grow_network`.
    aim, leaders, by_component, weight, Q
        These parameters define the objective, as in `grow_network`. With `leaders` the graph may
        split into parts that each have a leader.
    effort : float
        This factor scales the allowance of work, as in `grow_network`. At 0 the search returns its
        greedy start, and at 10 it searches about ten times as long as by default.
    engine, certify, executor, seed, progress, backend
        These parameters control the computation, as in `grow_network`.

    Returns
    -------
    networkx.Graph or scipy sparse matrix
        The result is the best graph that the search finds. It is never worse than `G`, unless
        `no_bridges` or `no_cut_nodes` demands that. New edges have the attribute ``added_weight``.

    Raises
    ------
    NetworkXUnfeasible
        If `G` is disconnected.
    NetworkXError
        If `removable` has an edge that is not in `G`.

    See Also
    --------
    grow_network : Add edges without removing any.
    prune_network : Remove edges without adding any.
    draw_design : Draw the moves, by passing ``before=G``.

    Notes
    -----
    The function chooses among the removable edges and the candidates together. It keeps the number
    of edges the same, and allows at most `k` of them to be new. It runs the search that
    `grow_network` uses for whole edges, with exchanges and tabu search, so the result is not
    optimal in general.

    The cost is that of inverting or factoring the Laplacian, which is repeated if many edges are
    moved, plus a search whose length is proportional to `effort`.

    References
    ----------
    - Fred Glover, "Tabu search, part I".

    Examples
    --------
    >>> H = td.rewire_network(nx.path_graph(5), 2)
    >>> nx.is_isomorphic(H, nx.star_graph(4))
    True
    """
    k = checks.count("k", k)
    plant = Plant(G, weight, Q, signed=True, leaders=leaders, by_component=by_component)
    options = read_options(
        plant.n,
        effort=effort,
        engine=engine,
        certify=certify,
        executor=executor,
        seed=seed,
        progress=progress,
    )
    if edge_weight is None:
        raise TypeError("edge_weight must be given: an edge that is moved is built whole.")
    requirements = read_requirements(plant, no_bridges=no_bridges, no_cut_nodes=no_cut_nodes)
    request = read_request(
        plant, candidates, Size(k=k), None, edge_weight, max_per_node, aim, requirements
    )
    places = plant.graph.edge_places(removable)
    gone, new = NO_NODES, Links.none()
    with plant.explain_errors(), one_thread_if_small(plant.n):
        k = min(k, len(places))
        network = make_editable(plant, options, k, request.weight_range)
        objective = OBJECTIVES[request.aim].on(network, request.edge_weight or 1.0)
        limits = Limits(k, caps=request.caps, requirements=requirements)
        growing = Task.of(network, request.pairs, objective, limits, plant.topology)
        if k and request.pairs.exceeds(0):
            gone, new = rewire(growing, network, places, options)
        else:
            _require_met(growing)
    if k and edge_weight is DEFAULT_EDGE_WEIGHT:
        warn_of_default_weight(plant)
    return request.build(plant, new, gone)


def make_editable(
    plant: Plant, options: Options, k: int, new: Sequence[float] = ()
) -> EditableNetwork:
    """Return the graph as a network in which k edges can be removed or moved.

    `new` holds the weights of any edges to be added, which affect the choice of engine. Raise
    Infeasible if the graph is disconnected.
    """
    plant.require_nonnegative_weights()
    kind = choose_engine_for_search(plant.W, plant.Q, plant.leaders, new, options, k)
    network = plant.editable(kind)
    if network.components > 1:
        raise Infeasible(
            f"The graph {network.apart}, so its coherence is infinite already. Use grow_network "
            "to connect it first, or pass by_component=True."
        )
    return network


def _require_met(task: Task) -> None:
    """Raise Infeasible unless the graph meets the task's requirements as it is."""
    for requirement in task.constraints.requirements:
        requirement.require_met()
