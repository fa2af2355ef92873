"""This module holds the public functions that choose new edges and their weights."""

from collections.abc import Iterable, Mapping
from concurrent.futures import Executor
from dataclasses import replace
from typing import Any

from .._backend.dispatching import dispatchable
from .._input.candidate_pairs import Candidates, Cost, EdgeWeight, read_chosen
from .._input.graphs.graph import Graph, Weight
from .._input.graphs.result_graph import copy_with_changes
from .._input.options import AimName, EngineName, MethodName, read_options
from .._input.plant import DEFAULT_R, Plant
from .._input.sizes import Size, read_size
from .._input.who.pinned import Leaders
from .._support.options import Options
from .._support.threads import one_thread_if_small
from .advice import warn_of_too_many, warn_of_units, warn_of_unspent
from .by_count import choose_whole_links, design_by_count
from .by_price import design_by_price
from .design import Design
from .request import Request, read_request, read_requirements


@dispatchable(returns_graph=True)
def grow_network(
    G: Graph,
    candidates: Candidates = None,
    gamma: float | None = None,
    method: MethodName = "proxN",
    *,
    gamma_ratio: float | None = None,
    k: int | None = None,
    budget: float | None = None,
    edge_weight: EdgeWeight = None,
    max_per_node: int | Mapping[Any, int] | None = None,
    no_bridges: bool = False,
    no_cut_nodes: bool = False,
    aim: AimName = "coherence",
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
    engine: EngineName = "auto",
    certify: bool | None = None,
    executor: Executor | None = None,
    seed: Any = None,
    progress: bool | None = None,
    backend: str | None = None,
) -> Graph:
    """Return a copy of `G` with the new edges that best hold it together under noise.

    Say how much to add with `k`, `budget` or `gamma`. If `edge_weight` is given, the edges are
    *whole*: each is built at that weight or not at all, and by default they minimize the
    `coherence`. Otherwise the edges have *free weights* x, which are chosen too. The objective is
    then J, which is twice the coherence plus a charge for control effort that keeps the weights
    finite. At the price `gamma`, the function minimizes ``J(x) + gamma * sum(cost * |x|)``.

    The parameters fall into four groups.

    - `candidates`, `cost`, `edge_weight`, `max_per_node`, `no_bridges` and `no_cut_nodes` say what
      may be built.
    - `k`, `budget`, `gamma` and `gamma_ratio` say how much to build.
    - `aim`, `leaders`, `by_component`, `Q`, `R`, `weight` and `signed` define the objective.
    - The other parameters control the computation, and their defaults suit most problems.

    Parameters
    ----------
    G : networkx.Graph, networkx.MultiGraph or scipy sparse matrix
        An undirected graph, or a symmetric scipy sparse matrix whose entries are the edge weights
        between the nodes 0 to n - 1. The input is never changed.
    candidates : iterable, dict, graph, sparse matrix or None
        The edges that may be added or strengthened. Give items ``(u, v)`` or ``(u, v, cost)``, a
        dict ``{(u, v): cost}``, a graph whose edges are the candidates, a matrix whose nonzero
        entries are, or a set such as `candidates.within_radius`. If None, every pair of nodes that
        is not an edge is a candidate. The rows of `rank_edges` and `critical_edges`, and a
        multigraph's own edges ``(u, v, key)``, are read as pairs without a cost. If a pair is
        listed several times, these offers are alternatives, and at most one of them is built.
    cost : function, dict, sparse matrix or str, optional
        The cost of each whole edge, or with free weights the cost of a unit of its weight. Give a
        function ``cost(u, v)``, a dict ``{(u, v): cost}`` with the nodes in either order, a matrix
        with an entry for each candidate, or the name of an edge attribute if `candidates` is a
        graph. An infinite cost excludes the pair. A candidate costs 1 by default.
    edge_weight : float, function, dict, sparse matrix or str, optional
        The weight at which each whole edge is built. It is a number, or takes any of the forms of
        `cost`, and is used with `k` or `budget`. If it names an attribute, a chosen edge also gets
        the candidate's other attributes, except those that would overwrite an attribute of an
        existing edge. If None, the weights are free.
    max_per_node : int or dict, optional
        The largest number of new edges at any node, or a dict of such limits by node. A node that
        the dict leaves out has no limit. This needs `k`, or a `budget` of whole edges.
    no_bridges : bool
        If True, the result stays connected after the loss of any one edge. With `leaders`, every
        node then still reaches a leader. This needs whole edges. If neither `k` nor `budget` is
        given, the function adds the cheapest edges that achieve this, or the fewest if there are no
        costs.
    no_cut_nodes : bool
        If True, the result stays connected after the loss of any one node, which may be a leader.
        Parallel edges do not help with that. In other respects this works as `no_bridges` does.
    k : int, optional
        The number of edges to add. Fewer are added, with a warning, if the candidates run out, if
        the constraints allow no more, or if no further edge helps. It cannot be combined with
        `reweight`.
    budget : float, optional
        For whole edges, this limits the sum of their costs, and `k` may be given too. For free
        weights, it limits ``sum(cost * |x|)``. The charge for control effort may leave part of that
        budget unspent, so pass ``R=0`` to spend it all.
    gamma : float, optional
        The price of a unit of added weight. A higher price buys fewer edges. A price of 0 gives the
        centralized design, which has the lowest possible J.
    gamma_ratio : float, optional
        The price as a fraction of `gamma_max`, which is the lowest price at which nothing is added.
        If none of `k`, `budget`, `gamma` and `gamma_ratio` is given, the ratio is 0.5. A
        disconnected graph then gets the fewest edges that connect it instead, or the cheapest if
        they are whole and have costs. A graph counts as connected if each component has a leader,
        or with `by_component`.
    aim : {"coherence", "spanning_trees", "algebraic_connectivity"}
        The objective for whole edges. The function seeks the lowest coherence, the most spanning
        trees, or the highest second eigenvalue of the Laplacian. The last two cannot be combined
        with `Q`.
    leaders : iterable of nodes or `pinned`, optional
        The nodes that know the true value, such as anchors. Use `pinned` for nodes that are tied to
        that value with a finite strength. With leaders, the coherence is the variance about the
        true value, and not about the mean.
    by_component : bool
        If True, each component is measured about its own mean or its own leaders, and no edge joins
        two components. The coherence is the sum over the components, which share `k` and `budget`.
    Q : float, dict, str, array, matrix or `flows`, optional
        `Q` says how much each node's deviation counts, which is also the variance of its noise.
        Give a number, a nonnegative weight for each node, a positive semidefinite matrix in the
        order of ``list(G)``, or the result of `flows`. Node weights may be a dict, a pandas Series,
        the name of a node attribute, or an array in that order. By default every node has weight 1.
    R : float, dict, str, array, matrix or "auto"
        The weight of the control effort in J. It takes the forms of `Q` other than flows, and must
        be positive, or 0 throughout. It sets the scale of the added weights, and the default of 1
        suits a graph whose own weights are near 1. ``"auto"`` stands for ``1 / s**2``, where s is
        the median of the graph's positive weights, and gives new edges of about the weight s.
    weight : str, function or None
        The weight of an edge is the strength of its coupling, and not its length. A string names
        the edge attribute that holds it, and an edge without that attribute has weight 1. A
        function is called as ``weight(u, v, data)``. If None, every edge has weight 1.
    signed : bool
        If True, negative weights are allowed, both on the new edges and in `G`.

    Other Parameters
    ----------------
    method : {"proxN", "proxBB", "ip", "sdp", "greedy"}
        The algorithm, in any letter case. The first four are proximal Newton, proximal gradient
        with Barzilai-Borwein steps, an interior-point method, and a semidefinite program, which
        needs the ``sdp`` extra. With `k` or whole edges, all four run the same local search.
        ``"greedy"`` adds the best edge at each step, as Summers and others do, and takes no price.
    reweight : bool
        If True, the problem is solved repeatedly, with each cost divided by the previous weight of
        its edge, until the weights settle. This gives fewer edges. It cannot be combined with `k`
        or `budget`.
    polish : bool
        If True, the weights of the chosen edges are optimized again without the price. This step is
        skipped if `R` is 0.
    effort : float
        This factor scales the allowance of work, and is at least 0. At 0 the search for whole edges
        or `k` edges returns its greedy start, and at 10 it searches about ten times as long as by
        default. For a price or a budget of weight with no `tol`, it scales the work after which the
        solver may stop at a proven gap. More effort never gives a worse design, except by less than
        its `Design.gap` where it has one. Work is counted and not timed, so the machine's speed
        does not change the result.
    tol : float, optional
        The solver continues until `Design.residual` is at most `tol`. If None, it aims for 1e-6,
        but a long solve may stop once `Design.gap` proves that the design is within 0.1% of the
        best possible improvement. On a large graph, where even that would take long, it may stop
        once the design is proven to be within 10%.
    max_iter : int, optional
        The largest number of iterations. The default is 20,000 for proxN, 200,000 for proxBB and
        300 for ip.
    engine : {"auto", "dense", "sparse"}
        The engine does the linear algebra. ``"dense"`` inverts the Laplacian and is exact.
        ``"sparse"`` forms no n x n array, and finds promising candidates with a *sketch*, which is
        a small random approximation of the inverse. ``"auto"`` chooses by the size of `G`, the
        number of edges and the available memory.
    certify : bool, optional
        If True, every candidate is evaluated exactly, which costs the sparse engine at least one
        linear solve for each node. If None, that is done where it is cheap, and for a price or a
        budget also where `tol` is given.
    executor : concurrent.futures.Executor, optional
        The sparse engine runs its linear solves on this executor. For Dask, pass
        ``client.get_executor()``.
    seed : int or random generator, optional
        The seed of the sketch and of the random choices in the local search. None stands for a
        fixed seed, so that results are reproducible by default.
    progress : bool, optional
        If True, a progress bar is shown. If None, it appears after two seconds, in a terminal or a
        notebook.
    backend : str, optional
        The name of a networkx backend that implements this function. ``"topodesign"`` and None run
        this package's implementation.

    Returns
    -------
    networkx.Graph or scipy sparse matrix
        The result has the class of `G` and all its attributes. Each chosen edge has the attribute
        ``added_weight``, and its total weight is stored under the name `weight`, or under
        ``"weight"`` if that is None or a function. A matrix is returned in its own class and
        format, with the new weights added to its entries.

    Raises
    ------
    NetworkXNotImplemented
        If `G` is directed.
    NetworkXPointlessConcept
        If `G` has no nodes.
    NetworkXUnfeasible
        If no candidates within the constraints connect `G`, or satisfy `no_bridges` or
        `no_cut_nodes`.
    NodeNotFound
        If a candidate has a node that is not in `G`.
    ValueError, TypeError
        If a weight, a cost or an argument is invalid, or if the problem does not fit in memory.

    Warns
    -----
    ConvergenceWarning
        If the solver stops before it reaches `tol`.
    UserWarning
        If the answer is unlikely to be the one wanted. For example, the default `R` may not suit
        the graph's units or may leave a budget unspent, `gamma` may be far from `gamma_max`, or the
        candidates may have weights of their own that are not read.

    See Also
    --------
    design_network : Choose the same edges, and report what they achieve.
    coherence : Measure the variance that the new edges lower.
    rewire_network : Move edges instead of adding them.
    choose_leaders : Anchor some nodes instead of adding edges.

    Notes
    -----
    Let Lx be the Laplacian of the added edges, and P the pseudoinverse of the Laplacian of the
    grown graph. The coherence is ``tr(Q P) / 2``, and ``J = tr(Q P) + tr(R Lx P Lx)``.

    With free weights and a price or a budget, the problem is convex. It is due to Hassan-Moghaddam
    and Jovanović, as are the methods proxN, proxBB and ip. The default method optimizes a small
    working set of edges, adds the candidates that most violate the optimality conditions, and
    repeats until none does. Duality then bounds the distance from the optimum.

    With `k` or whole edges, the problem is combinatorial. Greedy selection (Summers and others)
    gives a first solution, which exchanges of edges and tabu search (Glover) improve. The result is
    not optimal in general, but on a tiny problem every set of edges is tried. `Design.bound` limits
    how much better any other set could be.

    For n nodes, the dense engine inverts the Laplacian in O(n³) time, and needs about 20 n² bytes.
    A few new edges then change the inverse by an update of low rank. The sparse engine needs a few
    kilobytes for each node, and its time goes into linear solves with the Laplacian, by a sparse
    factorization or by conjugate gradients.

    References
    ----------
    - S. Hassan-Moghaddam and M. R. Jovanović, "Topology design for stochastically-forced consensus
      networks", IEEE Transactions on Control of Network Systems 5(3), 2018. arXiv:1506.03437.
    - T. Summers, I. Shames, J. Lygeros and F. Dörfler, "Topology design for optimal network
      coherence".
    - Fred Glover, "Tabu search, part I".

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
    with plant.explain_errors(), one_thread_if_small(plant.n):
        links = choose_whole_links(plant, request, options)
    return request.build(plant, links)


@dispatchable()
def design_network(
    G: Graph,
    candidates: Candidates = None,
    gamma: float | None = None,
    method: MethodName = "proxN",
    *,
    gamma_ratio: float | None = None,
    k: int | None = None,
    budget: float | None = None,
    edge_weight: EdgeWeight = None,
    max_per_node: int | Mapping[Any, int] | None = None,
    no_bridges: bool = False,
    no_cut_nodes: bool = False,
    aim: AimName = "coherence",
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
    engine: EngineName = "auto",
    certify: bool | None = None,
    executor: Executor | None = None,
    seed: Any = None,
    progress: bool | None = None,
    backend: str | None = None,
) -> Design:
    """Choose edges to add to `G`, and report what they achieve and how near the optimum they are.

    This function has the same parameters, errors and warnings as `grow_network`, which describes
    them in full.

    Parameters
    ----------
    G : networkx.Graph, networkx.MultiGraph or scipy sparse matrix
        An undirected graph, or a symmetric scipy sparse matrix of its edge weights. The input is
        never changed.
    candidates, cost, edge_weight, max_per_node, no_bridges, no_cut_nodes
        These parameters say what may be built.
    k, budget, gamma, gamma_ratio
        These parameters say how much to build.
    aim, leaders, by_component, Q, R, weight, signed
        These parameters define the objective.
    method, reweight, polish, effort, tol, max_iter, engine, certify
        These parameters choose the algorithm and its accuracy.
    executor, seed, progress, backend
        These parameters say how the computation is run.

    Returns
    -------
    Design
        The design holds the new edges, the grown graph, the objective before and after, and what is
        proven about its optimality.

    See Also
    --------
    grow_network : Choose the same edges, and return only the graph.
    Design : Read the results, and explain them with ``table()`` and ``bound()``.
    draw_design : Draw the design.
    tradeoff : Design at a range of sizes or prices.

    Notes
    -----
    The methods and their cost are those of `grow_network`. A price or a budget of weight gives a
    convex problem, and `Design.gap` bounds the distance from its optimum. `k` edges or whole edges
    are found by local search, and `Design.bound` proves a bound on request. For whole edges this
    function does a little more work than `grow_network`, because it also measures the result.

    References
    ----------
    - S. Hassan-Moghaddam and M. R. Jovanović, "Topology design for stochastically-forced consensus
      networks", IEEE Transactions on Control of Network Systems 5(3), 2018. arXiv:1506.03437.
    - T. Summers, I. Shames, J. Lygeros and F. Dörfler, "Topology design for optimal network
      coherence".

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
    return detach_from_graph([_design(plant, request, options)], G)[0]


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
    engine: EngineName = "auto",
    certify: bool | None = None,
    executor: Executor | None = None,
    seed: Any = None,
    progress: bool | None = None,
    backend: str | None = None,
) -> Design:
    """Find the best weights for new edges that have already been chosen.

    Parameters
    ----------
    G : networkx.Graph, networkx.MultiGraph or scipy sparse matrix
        An undirected graph, or a symmetric scipy sparse matrix of its edge weights. The input is
        never changed.
    edges : iterable, dict or graph
        The pairs of nodes to link, or whose edge to strengthen. Any values that come with the pairs
        are ignored.
    leaders, by_component, weight, Q, R, signed
        These parameters define the objective, as in `grow_network`. `R` must be positive.
    tol, max_iter, engine, certify, executor, seed, progress, backend
        These parameters control the computation, as in `grow_network`.

    Returns
    -------
    Design
        The design has a `gamma` of 0. An edge whose best weight is 0 is left out.

    Raises
    ------
    NetworkXUnfeasible
        If `G` is disconnected even with `edges`.

    See Also
    --------
    design_network : Choose the edges as well as their weights.

    Notes
    -----
    The weights minimize J, which is twice the coherence plus the control effort. This is the convex
    problem of `grow_network` with `edges` as the candidates and a price of 0, and the proximal
    Newton method solves it. For a few edges, most of the time goes into inverting or factoring the
    Laplacian once.

    References
    ----------
    - S. Hassan-Moghaddam and M. R. Jovanović, "Topology design for stochastically-forced consensus
      networks", IEEE Transactions on Control of Network Systems 5(3), 2018. arXiv:1506.03437.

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
    pairs = plant.restrict_candidates(read_chosen(plant.graph, edges))
    return detach_from_graph([_design(plant, Request(pairs, Size(gamma=0.0)), options)], G)[0]


def _design(plant: Plant, request: Request, options: Options) -> Design:
    """Solve the request by count or by price, and warn if the result is likely to be useless."""
    size, whole = request.size, request.edge_weight is not None
    with plant.explain_errors(), one_thread_if_small(plant.n):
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
    return replace(design, _size={name: x for name, x in size._asdict().items() if x is not None})


def detach_from_graph(designs: list[Design], G: Graph) -> list[Design]:
    """Return the designs with their own copy of G, which the caller may go on to edit."""
    plant = copy_with_changes(G)
    return [replace(design, _plant=plant) for design in designs]
