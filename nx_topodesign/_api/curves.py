"""What more or less would buy."""

from collections.abc import Iterable, Mapping
from concurrent.futures import Executor
from typing import Any

from .._backend.dispatching import dispatchable
from .._input.candidate_pairs import Candidates, Cost, EdgeWeight
from .._input.graph import Graph, Weight
from .._input.options import read_options
from .._input.plant import DEFAULT_R, Plant
from .._input.sizes import Size, read_sizes
from .._input.who.pinned import Leaders
from .._support.threads import one_thread_if_small
from .advice import warn_of_units
from .by_count import designs_by_count
from .by_price import design_along_budgets, design_along_prices
from .design import Design
from .growth import detached
from .request import read_request, read_requirements


@dispatchable()
def tradeoff(
    G: Graph,
    candidates: Candidates = None,
    gammas: Iterable[float] | None = None,
    method: str = "proxN",
    *,
    ks: Iterable[int] | None = None,
    budgets: Iterable[float] | None = None,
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
) -> list[Design]:
    """Design at a range of sizes or prices, in far less time than one call for each.

    Each design starts from its neighbours, and a larger size is never worse.

    Parameters
    ----------
    G : networkx.Graph, networkx.MultiGraph or sparse matrix
        An undirected graph. It is never changed.
    candidates
        As in `grow_network`.
    gammas : iterable of float, optional
        The prices. With no sizes given, 20 rising ones on a logarithmic grid that suits the graph.
    ks, budgets : iterable, optional
        In place of prices: the values of `grow_network`'s ``k``, or of its ``budget``.
    edge_weight, max_per_node, no_bridges, no_cut_nodes, aim
        As in `grow_network`.
    method, leaders, by_component, weight, cost, Q, R, signed
        As in `grow_network`.
    reweight : bool
        Follow the paper's path: start from the centralized design, and at each higher price divide
        the costs by the weights at the last. `R` must be above 0.
    polish, effort, tol, max_iter, engine, certify, executor, seed, progress, backend
        As in `grow_network`.

    Returns
    -------
    list of Design
        One for each size or price, in the order given.

    See Also
    --------
    plot_tradeoff : Draw the result.
    gamma_max : The price at which the path ends.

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
    with plant.explaining(), one_thread_if_small(plant.n):
        if is_counted:
            designs = designs_by_count(plant, request, rising, options)
        elif budgets is not None:
            designs = design_along_budgets(plant, request.pairs, amounts, options)
        else:
            designs = design_along_prices(plant, request.pairs, amounts if sizes else None, options)
    if edge_weight is None:
        warn_of_units(plant, designs)
    if sizes is None:
        return detached(designs, G)
    by_size = dict(zip(rising, designs, strict=True))
    return detached([by_size[size] for size in sizes], G)
