"""The steps of a design of k edges, or of whole edges within a budget."""

import math
from dataclasses import replace

from .._convex.driver import Solver
from .._convex.methods import GREEDY, NEWTON
from .._convex.run import Goal
from .._discrete.search import Search
from .._discrete.task import Task
from .._engines.choice import choose_engine
from .._input.plant import Plant
from .._model.limits import Limits
from .._model.problem import Problem
from .._support.options import Options
from .design import Design
from .reporting import report_counted
from .request import Request


def design_by_count(plant: Plant, request: Request, options: Options) -> Design:
    """With no size given, the fewest edges that connect the plant."""
    size, whole = request.size, request.edge_weight is not None
    if options.reweight:
        raise ValueError("reweight changes prices, and k has none. Give gamma instead.")
    if request.has_costs and (size.is_open or not whole):
        raise ValueError(
            "Costs have no part in choosing k edges, or the fewest that connect a graph. Leave "
            "cost out, or give gamma or budget."
        )
    if not plant.R and not whole and len(plant.leaders) < plant.n:
        raise ValueError(
            "With R=0 the best weight of an edge is infinite. Give edge_weight, or R > 0, or "
            "choose by gamma or budget."
        )
    k = math.inf if size.k is None else size.k
    limits = Limits(k, math.inf if size.budget is None else size.budget, request.caps)
    most = None if size.is_open else limits.most_edges(request.pairs)
    network = plant.network(choose_engine(plant.n, options, most))
    if size.is_open:
        limits = replace(limits, k=network.components - 1)
    problem = Problem(network, request.pairs, 0.0, plant.R, plant.signed)
    task = Task(problem, None, limits)
    if request.edge_weight is not None:
        task = task.made_whole(request.edge_weight)

    plain = options.method == GREEDY.name
    search = Search(task, options)
    choice = search.greedy() if plain else search.best()
    polished = None
    if not whole and (options.polish or not plain):
        max_iter = NEWTON.max_iter if options.max_iter is None else options.max_iter
        with options.progress.bar("polishing", "rounds") as tick:
            polished = Solver(NEWTON, Goal(options.tol, max_iter, tick)).polish(
                problem, choice.state
            )
        if not plain:
            choice = choice._replace(state=polished.iterate)
    return report_counted(plant, request, options, task, choice, polished)
