"""The steps of a design of k edges."""

from .._convex.driver import Solver
from .._convex.methods import GREEDY, NEWTON
from .._discrete.search import Chooser
from .._engines.choice import choose_engine
from .._input.plant import Plant
from .._input.sizes import COSTS_WITH_K, Size
from .._model.pairs import Pairs
from .._model.problem import Problem
from .._support.options import Options
from .design import Design
from .reporting import report_counted


def design_by_count(plant: Plant, pairs: Pairs, size: Size, options: Options) -> Design:
    """The best k edges, or with no k the fewest that connect the plant."""
    if options.reweight:
        raise ValueError("reweight changes prices, and k has none. Give gamma instead.")
    if pairs.has_costs:
        raise ValueError(COSTS_WITH_K)
    if not plant.R and size.edge_weight is None:
        raise ValueError(
            "With R=0 the best weight of an edge is infinite. Give edge_weight, or R > 0, or "
            "choose by gamma or budget."
        )
    network = plant.network(choose_engine(plant.n, options, size.k))
    k = network.components - 1 if size.k is None else size.k
    problem = Problem(network, pairs, 0.0, plant.R, plant.signed)
    search = Chooser(problem, size.edge_weight, options.seed, options.progress)
    plain = options.method == GREEDY.name
    choice = search.greedy(k) if plain else search.best(k)

    polished = size.edge_weight is None and (options.polish or not plain)
    max_iter = NEWTON.max_iter if options.max_iter is None else options.max_iter
    with options.progress.bar("polishing", "rounds") as tick:
        solver = Solver(NEWTON, options.tol, max_iter if polished else 0, tick)
        final = solver.polish(problem, choice.state)
    if not plain:
        choice = choice._replace(state=final.iterate)
    return report_counted(plant, options, choice, final, polished, k)
