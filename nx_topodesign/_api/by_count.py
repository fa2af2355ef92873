"""This module turns a request for k edges, or for whole edges within a budget, into a design.

Such a design is *by count*. The module builds a `Task`, runs the combinatorial search on it,
polishes any free weights, and reports the result. A *cover* is a set of new edges that meets the
requirements on connectivity, such as `no_bridges`.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

from .._convex.attainment import ADVICE, overlooks_a_component
from .._convex.driver import Solver
from .._convex.methods import GREEDY, NEWTON
from .._convex.run import Goal
from .._convex.solution import ConvexSolution
from .._discrete.curve import solve_along
from .._discrete.integer_program import is_noticeably_cheaper
from .._discrete.links import Links
from .._discrete.objectives.free_weights import FreeWeights
from .._discrete.objectives.registry import OBJECTIVES
from .._discrete.outcome import compute_trace_and_effort
from .._discrete.pool.selection import select
from .._discrete.solve import Result, choose_among, solve, solve_greedily
from .._discrete.starts.cover import (
    UNLIMITED,
    describe_flaws,
    find_cheapest_cover,
    list_cheapest_covers,
    require_cover,
)
from .._discrete.starts.starts import start_at
from .._discrete.task import Task
from .._engines.choice import choose_engine_for_search, fits_dense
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
from .reporting import FinalWeights, report_counted, warn_of_choice
from .request import Request


def design_by_count(plant: Plant, request: Request, options: Options) -> Design:
    """Search for the best edges within the request's limits, and return them as a Design."""
    return _finish(plant, request, options, *_run_search(plant, request, options))


def choose_whole_links(plant: Plant, request: Request, options: Options) -> Links:
    """Return the whole edges that `design_by_count` chooses, without measuring their effect."""
    task, choice = _run_search(plant, request, options)
    built = choice.incumbent.built
    warn_of_choice(plant, task.limits, request.pairs, choice, len(built), len(built))
    return built


def design_along_counts(
    plant: Plant, request: Request, sizes: list[Size], options: Options
) -> list[Design]:
    """Return a design for each of the increasing `sizes`. The request holds the largest size."""
    largest = _make_task(plant, request, options)
    tasks = [largest.within(_make_limits(size, request)) for size in sizes]
    finish = partial(_finish, plant, request, options)
    if options.method != GREEDY.name:
        return list(map(finish, tasks, solve_along(tasks, options)))

    choices = [solve_greedily(task, options) for task in tasks]
    designs = list(map(finish, tasks, choices))
    if request.size.budget is None:
        return designs
    # Greedy can do worse with more money. The previous plan fits the larger budget too.
    sign = -1 if OBJECTIVES[request.aim].is_maximized else 1
    for place in range(1, len(tasks)):
        if sign * designs[place].value > sign * designs[place - 1].value:
            choices[place] = choices[place - 1]
            designs[place] = finish(tasks[place], choices[place])
    return designs


def _run_search(plant: Plant, request: Request, options: Options) -> tuple[Task, Result]:
    """Run the search, and return its task and its result.

    If no size is given, only the edges that connect the graph or meet the requirements are added.
    """
    if not request.is_by_count(plant):
        raise ValueError("edge_weight goes with a number of such edges. Give k or budget.")
    task = _make_task(plant, request, options)
    choose = partial(solve_greedily if options.method == GREEDY.name else solve, options=options)
    if request.size.is_open and request.requirements:
        return _choose_cheapest_cover(
            task, choose, options.effort > 0 and options.method != GREEDY.name
        )
    if request.size.is_open:
        task = task.limited_to(task.network.components - 1)
    result = choose(task)
    is_rescuable = options.engine == "auto" and fits_dense(plant.n, work.DENSE_NODES_FOR_K)
    if result.is_doubtful and is_rescuable and not task.network.kind.inverts:
        # Rounding left the choice in doubt, and the dense engine is more accurate.
        return _run_search(plant, request, replace(options, engine="dense"))
    return task, result


def _make_limits(size: Size, request: Request) -> Limits:
    """Collect the limits that a call asks for. A size that was not given is infinite."""
    k, budget = (math.inf if most is None else most for most in (size.k, size.budget))
    return Limits(k, budget, request.caps, request.requirements)


def _choose_cheapest_cover(
    task: Task, choose: Callable[[Task], Result], wants_proof: bool
) -> tuple[Task, Result]:
    """Find the least cost of meeting the requirements, and then the best edges at that cost.

    Without costs, the number of edges takes the place of their cost. `choose` finds the best edges
    for a task. With `wants_proof`, all the cheapest ways are compared where that proves which is
    best.
    """
    by_cost = task.pairs.has_costs
    task = replace(task, limits=replace(task.limits, budget=UNLIMITED)) if by_cost else task
    require_cover(task)
    cover, is_cheapest = find_cheapest_cover(task, exactly=True)
    if not is_cheapest:
        flaw = describe_flaws(task)
        warn(f"These edges leave no {flaw}, but it is not proven that no cheaper or fewer would.")
    if by_cost and len(cover):
        limits = replace(task.limits, budget=math.fsum(cover.cost))
    else:
        limits = replace(task.limits, k=len(cover), budget=0 if by_cost else math.inf)
    task = replace(task, limits=limits)
    choice = choose(replace(task, known_cover=cover))
    is_open = by_cost and is_cheapest and not choice.is_proven and wants_proof
    # The budget buys only the cheapest covers, so comparing them all proves which is best.
    if is_open and (ties := list_cheapest_covers(task, cover)):
        choice = choose_among(task, ties)
    # A budget has a tolerance for rounding. If one cost is huge, that tolerance can pay for extra
    # edges, and the cheapest cover is then restored.
    if by_cost and is_noticeably_cheaper(cover.cost, choice.incumbent.built.cost):
        choice = Result(start_at(task, cover), False, 0)
    return task, choice._replace(is_proven=choice.is_proven and is_cheapest)


def _make_task(plant: Plant, request: Request, options: Options) -> Task:
    """Check that the arguments suit a design by count, choose the engine, and return the task."""
    size, whole = request.size, request.edge_weight is not None
    if options.method == GREEDY.name and not OBJECTIVES[request.aim].has_exact_gains:
        raise ValueError(
            f"method='greedy' stalls on the {OBJECTIVES[request.aim].label}. Leave it out."
        )
    if options.reweight:
        raise ValueError("reweight changes prices, and k has none. Give gamma instead.")
    if request.has_costs and not whole:
        raise ValueError(
            "Costs have no part in choosing k edges with free weights, or the fewest that connect "
            "a graph. Leave cost out, or give edge_weight, gamma or budget."
        )
    if not plant.R and not whole and len(plant.leaders) < plant.n:
        raise ValueError(
            "With R=0 the best weight of an edge is infinite. Give edge_weight, or R > 0, or "
            "choose by gamma or budget."
        )
    limits = _make_limits(size, request)
    edges = None if size.is_open else limits.likely_edges(request.pairs)
    require_memory_for_edges(edges or 0, "Lower k or the budget, or offer fewer candidates.")
    by_ranking = options.method == GREEDY.name or (edges or limits.k) == 1
    is_short_list = request.pairs.is_counted and not request.pairs.exceeds(work.POOL_LINKS)
    kind = choose_engine_for_search(
        plant.W,
        plant.Q,
        plant.leaders,
        request.weight_range,
        options,
        edges,
        by_ranking,
        is_short_list,
    )
    network = plant.network(kind)
    if not whole and overlooks_a_component(network):
        raise ValueError(
            f"The graph {network.apart}, and Q is singular and does not count one of them. An edge "
            f"that joins it may have no best weight, so that there is no minimum. {ADVICE}"
        )
    if request.edge_weight is None:
        problem = Problem(network, request.pairs, 0.0, plant.R, plant.signed)
        return Task(problem, FreeWeights(problem), limits, plant.topology)
    objective = OBJECTIVES[request.aim].on(network, request.edge_weight)
    return Task.of(network, request.pairs, objective, limits, plant.topology)


def _finish(plant: Plant, request: Request, options: Options, task: Task, choice: Result) -> Design:
    """Measure the chosen edges, polish their weights if they are free, and return the Design."""
    problem, limits = Problem(task.network, request.pairs, 0.0, plant.R, plant.signed), task.limits
    whole, plain = request.edge_weight is not None, options.method == GREEDY.name
    if whole or (plain and not options.polish):
        incumbent, trace, effort = compute_trace_and_effort(choice.incumbent, plant.R)
        state = incumbent.iterate(incumbent.built)
        figures = FinalWeights(problem, state, trace + effort, trace)
        return report_counted(plant, request, options, limits, choice, state, figures)

    incumbent = select(choice.incumbent).incumbent()
    state = incumbent.iterate(incumbent.built.including(incumbent.base))
    polished = _polish(problem, state, options)
    figures = FinalWeights(problem, polished.iterate, polished.J, polished.trace)
    chosen = state if plain else polished.iterate
    return report_counted(plant, request, options, limits, choice, chosen, figures, polished)


def _polish(problem: Problem, state: Iterate, options: Options) -> ConvexSolution:
    """Optimize the weights of the chosen edges.

    If rounding stops the solver and the edges are few, try again with an engine that grounds each
    connected group of them separately. See "Keeping digits" in docs/method.md.
    """
    max_iter = NEWTON.max_iter if options.max_iter is None else options.max_iter
    with options.progress.bar("polishing", "rounds") as tick:
        solver = Solver(NEWTON, Goal(options.tol, max_iter, tick, effort=options.effort))
        network = problem.network
        first = solver.polish(problem, state)
        edges, x = state.edges[state.x != 0], state.x[state.x != 0]
        is_affordable = len(x) * work.grounding(network.n, 0) <= work.RECHECKS / 10
        if first.accepted or first.exhausted or problem.signed or not is_affordable:
            return first
        network = Network(network.W, network.Q, RegroundedKind(edges), network.leaders)
        start = Iterate(edges, x, x, network.engine_at(edges, x))
        second = solver.polish(replace(problem, network=network), start)
    return second if second.accepted else first
