"""Choosing and weighing new edges."""

from collections.abc import Iterable, Mapping
from concurrent.futures import Executor
from dataclasses import replace
from typing import Any

from .._backend.dispatching import dispatchable
from .._input.candidate_pairs import Candidates, Cost, EdgeWeight, read_chosen
from .._input.graph import Graph, Weight
from .._input.options import read_options
from .._input.plant import DEFAULT_R, Plant
from .._input.result_graph import copy_with_changes
from .._input.sizes import Size, read_size
from .._input.who.pinned import Leaders
from .._support.options import Options
from .._support.threads import one_thread_if_small
from .advice import warn_of_too_many, warn_of_units, warn_of_unspent
from .by_count import design_by_count, whole_links
from .by_price import design_by_price
from .design import Design
from .request import Request, read_request, read_requirements


@dispatchable(returns_graph=True)
def grow_network(
    G: Graph,
    candidates: Candidates = None,
    gamma: float | None = None,
    method: str = "proxN",
    *,
    gamma_ratio: float | None = None,
    k: int | None = None,
    budget: float | None = None,
    edge_weight: EdgeWeight = None,
    max_per_node: int | Mapping[Any, int] | None = None,
    no_bridges: bool = False,
    no_cut_nodes: bool = False,
    aim: str = "coherence",
    leaders: Leaders = None,
    by_component: bool = False,
    weight: Weight = "weight",
    cost: Cost = None,
    Q: Any = None,
    R: Any = DEFAULT_R,
    signed: bool = False,
    reweight: bool = False,
    polish: bool = True,
    effort: float = 1.0,
    tol: float | None = None,
    max_iter: int | None = None,
    engine: str = "auto",
    certify: bool | None = None,
    executor: Executor | None = None,
    seed: Any = None,
    progress: bool | None = None,
    backend: str | None = None,
) -> Graph:
    """Return a copy of `G` with the edges that best hold it together under noise.

    Say how much to add by `k`, `budget` or `gamma`. With `edge_weight` the edges are built whole,
    and the aim is the `coherence` by default. Without it their weights x are chosen too, and the
    aim is J: twice the coherence, plus the control effort, a charge that keeps those weights
    finite. At a price, it minimizes ``J(x) + gamma * sum(cost * |x|)`` [1]_.

    ====================== =================================================================
    What may be built?     `candidates`, `cost`, `edge_weight`, `max_per_node`, `no_bridges`,
                           `no_cut_nodes`
    How much?              `k`, `budget`, `gamma`, `gamma_ratio`
    What counts as better? `aim`, `leaders`, `by_component`, `Q`, `R`, `weight`, `signed`
    How is it solved?      The other parameters, whose defaults mostly do
    ====================== =================================================================

    Parameters
    ----------
    G : networkx.Graph, networkx.MultiGraph or sparse matrix
        An undirected graph, or a symmetric scipy sparse matrix whose entries are the weights
        between the nodes 0 to n - 1. It is never changed.
    candidates : iterable, dict, graph, sparse matrix or None
        **What may be built.** The edges that may be added or strengthened: items ``(u, v)`` or
        ``(u, v, cost)``, a dict ``{(u, v): cost}``, a graph's edges, a matrix's nonzero entries, or
        a set such as `candidates.within_radius`. None is every non-edge. The rows of `rank_edges`
        and `critical_edges`, and a multigraph's own ``(u, v, key)``, are pairs without a cost.
        Several offers for one pair are alternatives, of which at most one is built.
    cost : function, dict, sparse matrix or str, optional
        The cost of each whole edge, or else of a unit of its weight: a function ``(u, v)``, a dict
        ``{(u, v): cost}`` in either order, a matrix with an entry for each candidate, or an edge
        attribute where `candidates` is a graph. An infinite cost bars the pair.
    edge_weight : float, function, dict, sparse matrix or str, optional
        With `k` or `budget`: build each edge whole, at this weight or not at all. It is a number,
        or takes any form of `cost`. If it names an attribute, a chosen edge brings its other
        attributes along, but overwrites none of an edge that it strengthens.
    max_per_node : int or dict, optional
        The most new edges at a node. A node that a dict leaves out has no limit. With `k`, or with
        a `budget` of whole edges.
    no_bridges : bool
        For whole edges: the result stays connected after the loss of any one edge, or with
        `leaders` every node still reaches one. With no size given, it buys the cheapest edges that
        do this, or without costs the fewest.
    no_cut_nodes : bool
        The same for the loss of any one node, which may be a leader. Parallel edges do not help.
    k : int, optional
        **How much.** The number of edges to add. There are fewer, with a warning, where the
        candidates or the limits run out, or no more can help. Not with `reweight`.
    budget : float, optional
        With `edge_weight`, the most that the costs of the whole edges may add up to, and `k` may be
        given too. Without it, the most that ``sum(cost * |x|)`` may be: give ``R=0`` to spend it
        all.
    gamma : float, optional
        The price of a unit of added weight. A higher price buys fewer edges, and 0 gives the
        centralized design: the least J there is.
    gamma_ratio : float, optional
        `gamma` as a share of `gamma_max`. Where no size is given it is 0.5, and a disconnected
        graph gets the fewest edges that connect it, or with costs the cheapest whole edges.
    aim : {"coherence", "spanning_trees", "algebraic_connectivity"}
        **What counts as better.** For whole edges: the lowest coherence, the most spanning trees,
        or the highest second eigenvalue of the Laplacian. The last two take no `Q`.
    leaders : iterable of nodes or `pinned`, optional
        Nodes that know the true value, such as anchors, or that are tied to it with a strength. The
        coherence is then the variance about that value.
    by_component : bool
        Measure each component about its own mean or its own leaders, and join no two. The coherence
        is their sum, and they share the limits.
    Q : float, dict, str, array, matrix or `flows`, optional
        How much each node matters, which is also the variance of its noise. A number, a weight for
        each node that may be 0 (a dict, a Series, an attribute's name, or an array in the order of
        ``list(G)``), a positive semidefinite matrix in that order, or some `flows`.
    R : float, dict, str, array, matrix or "auto"
        The weight of control effort, in the same forms but positive, or 0 throughout. It sets the
        scale of the added weights, and the default suits a graph whose own are near 1. ``"auto"``
        is ``1 / s**2``, where s is the median of the graph's positive weights, and adds edges of
        about that strength.
    weight : str, function or None
        The strength of a coupling (not its length): an edge attribute, which counts as 1 where it
        is missing, a function ``(u, v, data)``, or None for all ones.
    signed : bool
        Allow negative weights, both added and in `G`.

    Other Parameters
    ----------------
    method : {"proxN", "proxBB", "ip", "sdp", "greedy"}
        Proximal Newton, proximal gradient with Barzilai-Borwein steps, interior point, or a
        semidefinite program, which needs the ``sdp`` extra. With `k` these four are one and the
        same search, and ``"greedy"`` is the plain method of [2]_. Any letter case.
    reweight : bool
        Get fewer edges by solving again with each cost divided by its edge's weight, until the
        weights settle. Not with `budget`.
    polish : bool
        Give the chosen edges their best weights, free of the price. Not done where `R` is 0.
    effort : float
        Scales the allowance of work, and is at least 0. At 0 the search for whole edges or `k`
        edges returns its greedy start, and at 10 it searches about ten times as long. For a price
        or a budget of weight with no `tol`, it scales the work after which a proven gap will do.
        More effort never gives a worse design, except by less than its `Design.gap` where it has
        one. Work is counted and not timed, so the machine's speed does not change the result.
    tol : float, optional
        The bound on `Design.residual`. None aims for 1e-6 too, but lets a long solve stop once
        `Design.gap` proves that it has all but 0.1% of the best gain. On a large graph, where even
        that would take long, it may stop once it has proven all but 10%.
    max_iter : int, optional
        The most steps of the method: by default 20,000 (proxN), 200,000 (proxBB) or 300 (ip).
    engine : {"auto", "dense", "sparse"}
        ``"dense"`` inverts the Laplacian and is exact. ``"sparse"`` forms no n x n array, and finds
        candidates by a random sketch.
        ``"auto"`` chooses by the size of `G`, the number of edges and the memory available.
    certify : bool, optional
        Price every candidate exactly, which costs the sparse engine a solve or more for each node.
        None does so where that is cheap, or for a price or a budget where `tol` is given.
    executor : concurrent.futures.Executor, optional
        Runs the sparse engine's solves. Dask's is ``client.get_executor()``.
    seed : int or random generator, optional
        For the sketch, and for the random starts of `k`. None is a fixed seed.
    progress : bool, optional
        Show a progress bar. None shows it on a terminal or in a notebook after two seconds.
    backend : str, optional
        A networkx backend that has this function. ``"topodesign"`` and None run this package's.

    Returns
    -------
    networkx.Graph or sparse matrix
        Of the class of `G`, with all its attributes. Each chosen edge has ``added_weight``, and its
        total coupling under the `weight` name (``"weight"`` where that is None or a function). A
        matrix comes back in its own class and format, with the new weights added to its entries.

    Raises
    ------
    NetworkXNotImplemented
        If `G` is directed.
    NetworkXPointlessConcept
        If `G` has no nodes.
    NetworkXUnfeasible
        If the candidates cannot connect `G` within the limits, or leave it without a bridge.
    NodeNotFound
        If a candidate has a node that `G` has not.
    ValueError, TypeError
        If a weight, a cost or an argument is invalid, or the problem is too large for the memory.

    Warns
    -----
    ConvergenceWarning
        If the solve stops short of `tol`.
    UserWarning
        If the answer is unlikely to be the one wanted, as where the default `R` does not suit the
        graph's units or leaves a budget unspent, where `gamma` is far from `gamma_max`, or where
        the candidates' own weights are not read.

    See Also
    --------
    design_network : The same, with the figures and the certificate.
    coherence : What the new edges lower.
    rewire_network : Move edges, where none can be added.
    choose_leaders : Anchor some nodes instead.

    References
    ----------
    .. [1] S. Hassan-Moghaddam and M. R. Jovanović, "Topology design for stochastically-forced
       consensus networks".
    .. [2] T. Summers, I. Shames, J. Lygeros and F. Dörfler, "Topology design for optimal network
       coherence".

    Examples
    --------
    >>> H = td.grow_network(nx.path_graph(10), gamma_ratio=0.96)
    >>> {e: round(x, 4) for e, x in nx.get_edge_attributes(H, "added_weight").items()}
    {(0, 9): 0.6111}
    >>> H = td.grow_network(nx.path_graph(10), k=1, edge_weight=1)
    >>> nx.get_edge_attributes(H, "added_weight")
    {(1, 8): 1.0}
    """
    size = read_size(gamma, gamma_ratio, k, budget, whole=edge_weight is not None)
    plant = Plant(G, weight, Q, signed, R, leaders, by_component)
    options = read_options(
        plant.n,
        method=method,
        tol=tol,
        max_iter=max_iter,
        polish=polish,
        reweight=reweight,
        effort=effort,
        engine=engine,
        certify=certify,
        executor=executor,
        seed=seed,
        progress=progress,
    )
    requirements = read_requirements(plant, no_bridges=no_bridges, no_cut_nodes=no_cut_nodes)
    request = read_request(
        plant, candidates, size, cost, edge_weight, max_per_node, aim, requirements
    )
    if edge_weight is None:
        return _design(plant, request, options).graph
    with plant.explaining(), one_thread_if_small(plant.n):
        links = whole_links(plant, request, options)
    return request.build(plant, links)


@dispatchable()
def design_network(
    G: Graph,
    candidates: Candidates = None,
    gamma: float | None = None,
    method: str = "proxN",
    *,
    gamma_ratio: float | None = None,
    k: int | None = None,
    budget: float | None = None,
    edge_weight: EdgeWeight = None,
    max_per_node: int | Mapping[Any, int] | None = None,
    no_bridges: bool = False,
    no_cut_nodes: bool = False,
    aim: str = "coherence",
    leaders: Leaders = None,
    by_component: bool = False,
    weight: Weight = "weight",
    cost: Cost = None,
    Q: Any = None,
    R: Any = DEFAULT_R,
    signed: bool = False,
    reweight: bool = False,
    polish: bool = True,
    effort: float = 1.0,
    tol: float | None = None,
    max_iter: int | None = None,
    engine: str = "auto",
    certify: bool | None = None,
    executor: Executor | None = None,
    seed: Any = None,
    progress: bool | None = None,
    backend: str | None = None,
) -> Design:
    """Choose edges to add to `G`, and report what they achieve and how sure that is.

    Parameters
    ----------
    G : networkx.Graph, networkx.MultiGraph or sparse matrix
        An undirected graph. It is never changed.
    candidates, cost, edge_weight, max_per_node, no_bridges, no_cut_nodes
        What may be built. See `grow_network`, whose arguments, errors and warnings these all are.
    k, budget, gamma, gamma_ratio
        How much.
    aim, leaders, by_component, Q, R, weight, signed
        What counts as better.
    method, reweight, polish, effort, tol, max_iter, engine, certify
        How to solve it.
    executor, seed, progress, backend
        How to run it.

    Returns
    -------
    Design
        The edges and the grown graph, with what they achieve.

    See Also
    --------
    grow_network : The same, with the graph alone as its result.
    Design : The figures, with ``table()`` and ``bound()``.
    draw_design : Its picture.
    tradeoff : Designs at a range of sizes or prices.

    Examples
    --------
    >>> design = td.design_network(nx.cycle_graph(10), gamma_ratio=0.94)
    >>> sorted(design.edges)
    [(0, 5), (1, 6), (2, 7), (3, 8), (4, 9)]
    >>> design.certified
    True
    """
    size = read_size(gamma, gamma_ratio, k, budget, whole=edge_weight is not None)
    plant = Plant(G, weight, Q, signed, R, leaders, by_component)
    options = read_options(
        plant.n,
        method=method,
        tol=tol,
        max_iter=max_iter,
        polish=polish,
        reweight=reweight,
        effort=effort,
        engine=engine,
        certify=certify,
        executor=executor,
        seed=seed,
        progress=progress,
    )
    requirements = read_requirements(plant, no_bridges=no_bridges, no_cut_nodes=no_cut_nodes)
    request = read_request(
        plant, candidates, size, cost, edge_weight, max_per_node, aim, requirements
    )
    return detached([_design(plant, request, options)], G)[0]


@dispatchable()
def polish(
    G: Graph,
    edges: Iterable[Any],
    *,
    leaders: Leaders = None,
    by_component: bool = False,
    weight: Weight = "weight",
    Q: Any = None,
    R: Any = DEFAULT_R,
    signed: bool = False,
    tol: float | None = None,
    max_iter: int | None = None,
    engine: str = "auto",
    certify: bool | None = None,
    executor: Executor | None = None,
    seed: Any = None,
    progress: bool | None = None,
    backend: str | None = None,
) -> Design:
    """Find the best weights for edges that are already chosen.

    Parameters
    ----------
    G : networkx.Graph, networkx.MultiGraph or sparse matrix
        An undirected graph. It is never changed.
    edges : iterable, dict or graph
        The pairs to add or strengthen. Any values that come with them are ignored.
    leaders, by_component, weight, Q, R, signed
        As in `grow_network`. `R` must be above 0.
    tol, max_iter, engine, certify, executor, seed, progress, backend
        As in `grow_network`.

    Returns
    -------
    Design
        With a `gamma` of 0. An edge whose best weight is 0 is left out.

    Raises
    ------
    NetworkXUnfeasible
        If `G` is disconnected even with `edges`.

    See Also
    --------
    design_network : Choose the edges too.

    Examples
    --------
    >>> round(td.polish(nx.path_graph(10), [(0, 9)]).edges[0, 9], 4)
    0.6111
    """
    plant = Plant(G, weight, Q, signed, R, leaders, by_component)
    options = read_options(
        plant.n,
        tol=tol,
        max_iter=max_iter,
        engine=engine,
        certify=certify,
        executor=executor,
        seed=seed,
        progress=progress,
    )
    pairs = plant.useful(read_chosen(plant.graph, edges))
    return detached([_design(plant, Request(pairs, Size(gamma=0.0)), options)], G)[0]


def _design(plant: Plant, request: Request, options: Options) -> Design:
    """By count or by price, as the request asks."""
    size, whole = request.size, request.edge_weight is not None
    with plant.explaining(), one_thread_if_small(plant.n):
        if whole or request.is_by_count(plant):
            design = design_by_count(plant, request, options)
        elif request.caps is not None:
            raise ValueError("max_per_node counts edges. Give k, or budget with edge_weight.")
        else:
            design = design_by_price(plant, request.pairs, size, options)
            if size.is_open:
                warn_of_too_many(plant, design)
    if not whole and size.budget is None:
        warn_of_units(plant, [design])
    elif not whole and size.budget and not design.gamma:
        warn_of_unspent(plant, design, size.budget)
    return design


def detached(designs: list[Design], G: Graph) -> list[Design]:
    """Give the designs a copy of the graph, since the caller may go on to edit the original."""
    plant = copy_with_changes(G)
    return [replace(design, _plant=plant) for design in designs]
