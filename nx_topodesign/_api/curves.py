"""This module holds `tradeoff`, which designs at a range of sizes or prices."""

from collections.abc import Iterable, Mapping
from concurrent.futures import Executor
from typing import Any

from .._backend.dispatching import dispatchable
from .._input.candidate_pairs import Candidates, Cost, EdgeWeight
from .._input.graphs.graph import Graph, Weight
from .._input.options import AimName, EngineName, MethodName, read_options
from .._input.plant import DEFAULT_R, Plant
from .._input.sizes import Size, read_sizes
from .._input.who.pinned import Leaders
from .._support.threads import one_thread_if_small
from .advice import warn_of_units
from .by_count import design_along_counts
from .by_price import design_along_budgets, design_along_prices
from .design import Design
from .growth import detach_from_graph
from .request import read_request, read_requirements


@dispatchable()
def tradeoff(
    G: Graph,
    candidates: Candidates = None,
    gammas: Iterable[float] | None = None,
    method: MethodName = "proxN",
    *,
    ks: Iterable[int] | None = None,
    budgets: Iterable[float] | None = None,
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
) -> list[Design]:
    """Return a design for each of several sizes or prices.

    A larger size never gets a worse design. Except with ``method="greedy"``, this also takes less
    time than one call of `design_network` for each size.

    Parameters
    ----------
    G : networkx.Graph, networkx.MultiGraph or scipy sparse matrix
        An undirected graph, or a symmetric scipy sparse matrix of its edge weights. The input is
        never changed.
    candidates : iterable, dict, graph, sparse matrix or None
        The edges that may be added or strengthened, as in `grow_network`.
    gammas : iterable of float, optional
        The prices at which to design. If none of `gammas`, `ks` and `budgets` is given, the
        function uses 20 increasing prices on a logarithmic grid that suits the graph.
    ks : iterable of int, optional
        The numbers of edges to add, in place of prices. Each is a ``k`` of `grow_network`.
    budgets : iterable of float, optional
        The budgets to spend, in place of prices. Each is a ``budget`` of `grow_network`.
    cost, edge_weight, max_per_node, no_bridges, no_cut_nodes
        These parameters say what may be built, as in `grow_network`.
    aim, leaders, by_component, weight, Q, R, signed
        These parameters define the objective, as in `grow_network`.
    reweight : bool
        If True, follow the reweighted path of Hassan-Moghaddam and Jovanović. It starts from the
        centralized design, which is the optimum at a price of 0. At each higher price, every cost
        is divided by the weight of its edge at the previous price. `R` must be positive.
    method, polish, effort, tol, max_iter, engine, certify, executor, seed, progress, backend
        These parameters control the computation, as in `grow_network`.

    Returns
    -------
    list of Design
        The list has one design for each size or price, in the order given.

    See Also
    --------
    plot_tradeoff : Draw the result.
    gamma_max : Find the lowest price at which nothing is added.

    Notes
    -----
    All prices or budgets of weight share one inverse or factorization of the Laplacian. Prices are
    solved from the highest to the lowest, or in the opposite order with `reweight`, and each solve
    starts from the previous solution.

    For `k` edges or whole edges, only the largest and the smallest size get a full search. Going
    down, each other size gets a brief search that starts from the next larger design. Going up
    again, each also starts from the next smaller design, which makes the curve monotone.

    References
    ----------
    - S. Hassan-Moghaddam and M. R. Jovanović, "Topology design for stochastically-forced consensus
      networks", IEEE Transactions on Control of Network Systems 5(3), 2018. arXiv:1506.03437.

    Examples
    --------
    >>> [len(d.edges) for d in td.tradeoff(nx.path_graph(10), gammas=[80, 90])]
    [1, 0]
    >>> [round(d.coherence, 2) for d in td.tradeoff(nx.path_graph(10), ks=range(3), edge_weight=1)]
    [8.25, 4.09, 3.05]
    """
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
    sizes = read_sizes(gammas, ks, budgets)
    if sizes == []:
        return []
    rising = sorted(set(sizes or [Size(gamma=1.0)]), key=lambda size: size.amount)
    requirements = read_requirements(plant, no_bridges=no_bridges, no_cut_nodes=no_cut_nodes)
    request = read_request(
        plant, candidates, rising[-1], cost, edge_weight, max_per_node, aim, requirements
    )
    is_counted = ks is not None or (budgets is not None and edge_weight is not None)
    if not is_counted and (edge_weight is not None or max_per_node is not None):
        raise ValueError("edge_weight and max_per_node need ks, or budgets of whole edges.")
    amounts = [size.amount for size in rising]
    with plant.explain_errors(), one_thread_if_small(plant.n):
        if is_counted:
            designs = design_along_counts(plant, request, rising, options)
        elif budgets is not None:
            designs = design_along_budgets(plant, request.pairs, amounts, options)
        else:
            designs = design_along_prices(plant, request.pairs, amounts if sizes else None, options)
    if edge_weight is None:
        warn_of_units(plant, designs)
    if sizes is None:
        return detach_from_graph(designs, G)
    by_size = dict(zip(rising, designs, strict=True))
    return detach_from_graph([by_size[size] for size in sizes], G)
