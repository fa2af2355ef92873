"""Which edges can go, and which are better moved."""

from collections.abc import Iterable, Mapping, Sequence
from concurrent.futures import Executor
from typing import Any

from .._backend.dispatching import dispatchable
from .._discrete.editing import most_removals, prune, rewire
from .._discrete.links import Links
from .._discrete.objectives.registry import OBJECTIVES
from .._discrete.task import Task
from .._engines.choice import engine_for_search
from .._input import checks
from .._input.candidate_pairs import Candidates, EdgeWeight
from .._input.graph import Graph, Weight
from .._input.options import read_options
from .._input.plant import DEFAULT_EDGE_WEIGHT, Plant
from .._input.result_graph import copy_with_changes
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
    aim: str = "coherence",
    leaders: Leaders = None,
    by_component: bool = False,
    weight: Weight = "weight",
    Q: Any = None,
    effort: float = 1.0,
    engine: str = "auto",
    certify: bool | None = None,
    executor: Executor | None = None,
    seed: Any = None,
    progress: bool | None = None,
    backend: str | None = None,
) -> Graph:
    """Return a copy of `G` without the `k` edges that are missed least.

    It stays connected. With `leaders` it may split, into parts that each have a leader.

    Parameters
    ----------
    G : networkx.Graph, networkx.MultiGraph or sparse matrix
        A connected, undirected graph. It is never changed.
    k : int
        The number of edges to take out.
    removable : iterable of edges, optional
        Those that may go: by default all but self-loops. In a multigraph ``(u, v, key)`` is one
        edge, and ``(u, v)`` is all between those nodes.
    no_bridges, no_cut_nodes, aim, leaders, by_component, weight, Q
        As in `grow_network`.
    effort : float
        Scales the allowance of work, as in `grow_network`. At 0 the search returns its greedy
        start, and at 10 it searches about ten times as long.
    engine, certify, executor, seed, progress, backend
        As in `grow_network`.

    Returns
    -------
    networkx.Graph or sparse matrix
        Of the class of `G`, with all its attributes. It is the best that a search finds.

    Raises
    ------
    NetworkXUnfeasible
        If `G` is disconnected or would be, or with `leaders` if a part has none. The message says
        how many edges can go.
    NetworkXError
        If `removable` has an edge that `G` has not.

    See Also
    --------
    critical_edges : What each edge is worth alone.
    rewire_network : Put as many in elsewhere.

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
    aim, places = read_aim(plant, aim), plant.graph.edge_places(removable)
    limits = Limits(
        0, requirements=read_requirements(plant, no_bridges=no_bridges, no_cut_nodes=no_cut_nodes)
    )
    with plant.explaining(), one_thread_if_small(plant.n):
        network, nothing = editable(plant, options, k), Listed(Edges.empty(), plant.n)
        objective = OBJECTIVES[aim].on(network, network.weights.max(initial=0) or 1.0)
        task = Task.of(network, nothing, objective, limits, plant.topology)
        _require_met(task)
        if k > (most := most_removals(network, places)):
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
    aim: str = "coherence",
    leaders: Leaders = None,
    by_component: bool = False,
    weight: Weight = "weight",
    Q: Any = None,
    effort: float = 1.0,
    engine: str = "auto",
    certify: bool | None = None,
    executor: Executor | None = None,
    seed: Any = None,
    progress: bool | None = None,
    backend: str | None = None,
) -> Graph:
    """Return a copy of `G` with up to `k` edges taken out, and as many put in elsewhere.

    Parameters
    ----------
    G : networkx.Graph, networkx.MultiGraph or sparse matrix
        A connected, undirected graph. It is never changed.
    k : int
        The most edges to move. Fewer are moved where that is better.
    candidates
        The edges that may come in, as in `grow_network`. Their costs play no part.
    removable : iterable of edges, optional
        Those that may go, as in `prune_network`.
    edge_weight, max_per_node, no_bridges, no_cut_nodes, aim, leaders, by_component
        As in `grow_network`. A new edge weighs 1 by default, with a warning where the graph's own
        weights are far from that. With `leaders` the graph may split, as in `prune_network`.
    effort : float
        Scales the allowance of work, as in `grow_network`. At 0 the search returns its greedy
        start, and at 10 it searches about ten times as long.
    weight, Q, engine, certify, executor, seed, progress, backend
        As in `grow_network`.

    Returns
    -------
    networkx.Graph or sparse matrix
        The best that a search finds, and never worse than `G` unless `no_bridges` or
        `no_cut_nodes` demands it. New edges have ``added_weight``.

    Raises
    ------
    NetworkXUnfeasible
        If `G` is disconnected.
    NetworkXError
        If `removable` has an edge that `G` has not.

    See Also
    --------
    grow_network : Only add.
    prune_network : Only take out.
    draw_design : Shows the moves, given ``before=G``.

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
    with plant.explaining(), one_thread_if_small(plant.n):
        k = min(k, len(places))
        network = editable(plant, options, k, request.weight_range)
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


def editable(plant: Plant, options: Options, k: int, new: Sequence[float] = ()) -> EditableNetwork:
    """Return the network for k changes, whose new edges have the weights `new`."""
    plant.require_resistors()
    kind = engine_for_search(plant.W, plant.Q, plant.leaders, new, options, k)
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
