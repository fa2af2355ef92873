"""The steps of a design of k edges, or of whole edges within a budget."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from .._convex.attainment import ADVICE, overlooks_a_part
from .._convex.driver import Solver
from .._convex.methods import GREEDY, NEWTON
from .._convex.run import Goal
from .._convex.solution import Solution
from .._discrete.aims.names import CONNECTIVITY
from .._discrete.cover import UNLIMITED, cheapest_cover, require_backups
from .._discrete.curve import choices_along
from .._discrete.integer_program import is_noticeably_cheaper
from .._discrete.links import Links
from .._discrete.local.selection import settled
from .._discrete.outcome import trace_and_effort
from .._discrete.search import Choice, best_choice, greedy_choice
from .._discrete.starts import consensus_at
from .._discrete.task import Task
from .._engines.choice import engine_for_search
from .._engines.regrounded import RegroundedKind
from .._input.plant import Plant
from .._input.sizes import Size
from .._model.iterate import Iterate
from .._model.limits import Limits
from .._model.network import Network
from .._model.problem import Problem
from .._support import work
from .._support.memory import require_memory_for_edges
from .._support.options import Options
from .._support.warning import warn
from .design import Design
from .reporting import Figures, report_counted, warn_of_choice
from .request import Request


def design_by_count(plant: Plant, request: Request, options: Options) -> Design:
    return _reported(plant, request, options, *_chosen(plant, request, options))


def whole_links(plant: Plant, request: Request, options: Options) -> Links:
    """Those of `design_by_count`, without the solves that tell what they achieve."""
    task, choice = _chosen(plant, request, options)
    built = choice.draft.built
    warn_of_choice(plant, task.limits, request.pairs, choice, len(built), len(built))
    return built


def designs_by_count(
    plant: Plant, request: Request, sizes: list[Size], options: Options
) -> list[Design]:
    """For rising sizes, of which the request has the last."""
    largest = _task(plant, request, options)
    tasks = [largest.within(_limits(size, request)) for size in sizes]
    if options.method == GREEDY.name:
        choices = [greedy_choice(task, options) for task in tasks]
    else:
        choices = choices_along(tasks, options)
    both = zip(tasks, choices, strict=True)
    return [_reported(plant, request, options, task, choice) for task, choice in both]


def _chosen(plant: Plant, request: Request, options: Options) -> tuple[Task, Choice]:
    """Run the search. With no size given, it adds only what connects or removes the bridges."""
    if not request.is_by_count(plant):
        raise ValueError("edge_weight goes with a number of such edges. Give k or budget.")
    task = _task(plant, request, options)
    choose = partial(
        greedy_choice if options.method == GREEDY.name else best_choice, options=options
    )
    if request.size.is_open and request.no_bridges:
        return _choose_cheapest_cover(task, choose)
    if request.size.is_open:
        task = task.limited_to(task.network.components - 1)
    return task, choose(task)


def _limits(size: Size, request: Request) -> Limits:
    k, budget = (math.inf if most is None else most for most in (size.k, size.budget))
    return Limits(k, budget, request.caps)


def _choose_cheapest_cover(task: Task, choose: Callable[[Task], Choice]) -> tuple[Task, Choice]:
    """Find the least that removing every bridge can cost, and then the best plan at that cost."""
    by_cost = task.pairs.has_costs
    task = replace(task, limits=replace(task.limits, budget=UNLIMITED)) if by_cost else task
    require_backups(task)
    cover, is_cheapest = cheapest_cover(task, exactly=True)
    if not is_cheapest:
        warn("These edges leave no bridge, but it is not proven that no cheaper or fewer would.")
    if by_cost and (cost := math.fsum(cover.cost)):
        limits = replace(task.limits, budget=cost)
    else:
        limits = replace(task.limits, k=len(cover), budget=0 if by_cost else math.inf)
    task = replace(task, limits=limits)
    choice = choose(replace(task, known_cover=cover))
    # A budget allows for rounding, and beside one huge cost that allowance can buy whole edges.
    if by_cost and is_noticeably_cheaper(cover.cost, choice.draft.built.cost):
        choice = Choice(consensus_at(task, cover), False, 0)
    return task, choice._replace(is_proven=choice.is_proven and is_cheapest)


def _task(plant: Plant, request: Request, options: Options) -> Task:
    size, whole = request.size, request.edge_weight is not None
    if options.method == GREEDY.name and request.aim == CONNECTIVITY:
        raise ValueError(
            "method='greedy' stalls on the algebraic connectivity, where modes meet. Leave it out."
        )
    if options.reweight:
        raise ValueError("reweight changes prices, and k has none. Give gamma instead.")
    if request.has_costs and (not whole or (size.is_open and not request.no_bridges)):
        raise ValueError(
            "Costs have no part in choosing k edges, or the fewest that connect a graph. Leave "
            "cost out, or give gamma or budget."
        )
    if not plant.R and not whole and len(plant.leaders) < plant.n:
        raise ValueError(
            "With R=0 the best weight of an edge is infinite. Give edge_weight, or R > 0, or "
            "choose by gamma or budget."
        )
    limits = _limits(size, request)
    edges = None if size.is_open else limits.likely_edges(request.pairs)
    require_memory_for_edges(edges or 0, "Lower k or the budget, or offer fewer candidates.")
    plain, weights = options.method == GREEDY.name, np.append(plant.couplings, request.weight_range)
    is_short_list = plant.n <= work.DENSE_NODES_FOR_A_LIST and not request.pairs.exceeds(
        4 * plant.n
    )
    in_batches = whole and not plain and not is_short_list
    kind = engine_for_search(plant.n, weights, options, edges, in_batches)
    network = plant.network(kind)
    if not whole and overlooks_a_part(network):
        raise ValueError(
            f"The graph {network.apart}, and Q is singular and does not count one of them. An edge "
            f"that joins it may have no best weight, so that there is no minimum. {ADVICE}"
        )
    if request.edge_weight is None:
        return Task.free(Problem(network, request.pairs, 0.0, plant.R, plant.signed), limits)
    ways = plant.ways(request.edge_weight) if request.no_bridges else None
    return Task.whole(network, request.pairs, request.edge_weight, limits, request.aim, ways)


def _reported(
    plant: Plant, request: Request, options: Options, task: Task, choice: Choice
) -> Design:
    problem, limits = Problem(task.network, request.pairs, 0.0, plant.R, plant.signed), task.limits
    whole, plain = request.edge_weight is not None, options.method == GREEDY.name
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
