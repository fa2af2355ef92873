"""The steps of a design of k edges, or of whole edges within a budget."""

import math
from dataclasses import replace

import numpy as np

from .._convex.attainment import ADVICE, overlooks_a_part
from .._convex.driver import Solver
from .._convex.methods import GREEDY, NEWTON
from .._convex.run import Goal
from .._convex.solution import Solution
from .._discrete.local.selection import settled
from .._discrete.outcome import trace_and_effort
from .._discrete.search import best_choice, greedy_choice
from .._discrete.task import Task
from .._engines.choice import engine_for_search
from .._engines.regrounded import RegroundedKind
from .._input.plant import Plant
from .._model.iterate import Iterate
from .._model.limits import Limits
from .._model.network import Network
from .._model.problem import Problem
from .._support import work
from .._support.options import Options
from .design import Design
from .reporting import Figures, report_counted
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
    edges = None if size.is_open else limits.likely_edges(request.pairs)
    plain, weights = options.method == GREEDY.name, np.append(plant.couplings, request.weight_range)
    kind = engine_for_search(plant.n, weights, options, edges, in_batches=whole and not plain)
    network = plant.network(kind)
    if not whole and overlooks_a_part(network):
        raise ValueError(
            f"The graph {network.apart}, and Q is singular and does not count one of them. An edge "
            f"that joins it may have no best weight, so that there is no minimum. {ADVICE}"
        )
    if size.is_open:
        limits = replace(limits, k=network.components - 1)
    problem = Problem(network, request.pairs, 0.0, plant.R, plant.signed)
    if request.edge_weight is None:
        task = Task.free(problem, limits)
    else:
        task = Task.whole(network, request.pairs, request.edge_weight, limits)

    choice = greedy_choice(task, options) if plain else best_choice(task, options)
    if whole or (plain and not options.polish):
        draft, trace, effort = trace_and_effort(choice.draft, plant.R)
        state = draft.iterate(draft.built)
        figures = Figures(problem, state, trace + effort, trace)
        return report_counted(plant, request, options, limits, choice, state, figures)

    draft = settled(choice.draft).draft()
    state = draft.iterate(draft.built.including(draft.base))
    polished = _polished(problem, state, options)
    figures = Figures(problem, polished.iterate, polished.J, polished.trace)
    chosen = state if plain else polished.iterate
    return report_counted(plant, request, options, limits, choice, chosen, figures, polished)


def _polished(problem: Problem, state: Iterate, options: Options) -> Solution:
    """With a second try where rounding has stopped the first, if the edges are few."""
    max_iter = NEWTON.max_iter if options.max_iter is None else options.max_iter
    with options.progress.bar("polishing", "rounds") as tick:
        solver, network = Solver(NEWTON, Goal(options.tol, max_iter, tick)), problem.network
        first = solver.polish(problem, state)
        edges, x = state.edges[state.x != 0], state.x[state.x != 0]
        is_affordable = len(x) * work.grounding(network.n, 0) <= work.RECHECKS / 10
        if first.accepted or first.exhausted or problem.signed or not is_affordable:
            return first
        network = Network(network.W, network.Q, RegroundedKind(edges), network.leaders)
        start = Iterate(edges, x, x, network.engine_at(edges, x))
        second = solver.polish(replace(problem, network=network), start)
    return second if second.accepted else first
