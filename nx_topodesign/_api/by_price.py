"""This module turns a price, a range of prices or a budget of weight into designs.

These are the convex problems, in which the weights are free. The module chooses an engine, builds
the `Problem`, runs the solver, proves a gap, polishes the weights, and reports the result.

The *plant* is the graph before edges are added.
"""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial

from .._convex import reweighting
from .._convex.attainment import require_minimum
from .._convex.driver import Solver, has_many_candidates
from .._convex.late_proof import prove_gap
from .._convex.methods import GREEDY, METHODS, NEWTON
from .._convex.prices import choose_prices, choose_reweighted_prices, estimate_typical_price
from .._convex.run import Goal
from .._convex.solution import ConvexSolution
from .._engines.choice import choose_engine, choose_engine_for_price
from .._engines.dense import DenseEngine
from .._input.plant import Plant
from .._input.sizes import Size
from .._model.iterate import Iterate
from .._model.network import Network
from .._model.pairs import Pairs
from .._model.problem import Problem
from .._model.start import Infeasible, find_feasible_start, find_joining_forest
from .._support.log import logger
from .._support.options import Options
from .advice import warn_of_price
from .design import Design
from .reporting import report_priced

_DEFAULT_RATIO = 0.5  # the price as a fraction of gamma_max, if no size is given
_MAX_PRICE_RAISES = 12  # how many prices are tried for a budget of 0, each ten times the last


def design_by_price(plant: Plant, pairs: Pairs, size: Size, options: Options) -> Design:
    """Return the design at a price, at a fraction of gamma_max, or within a budget of weight."""
    if size.budget is not None:
        return replace(design_along_budgets(plant, pairs, [size.budget], options)[0], _budget=None)
    network = _make_network(plant, pairs, options, free=0 in (size.gamma, size.gamma_ratio))
    relative = size.gamma is None
    with _open_solver(options) as solver:
        share = _DEFAULT_RATIO if size.gamma_ratio is None else size.gamma_ratio
        problem = _make_problem(plant, network, pairs, share if size.gamma is None else size.gamma)
        if relative:
            problem = replace(problem, gamma=share * _find_finite_gamma_max(plant, problem))
        elif not options.reweight:  # reweighting changes the costs, and so the scale of the price
            warn_of_price(problem)
        require_minimum(problem, partial(_solve_from_start, solver))
        solved = _solve_from_start(solver, problem)
        if options.reweight and problem.gamma > 0 and solved.iterate.support:
            if relative:  # keep the heaviest edge's price unchanged, or no edge would survive
                heaviest = float(abs(solved.iterate.x).max()) + reweighting.choose_epsilon(problem)
                problem = replace(problem, gamma=problem.gamma * heaviest)
            first, solved = solved, reweighting.reweight(solver, problem, solved.iterate)
            # A relative price was scaled by the first solve, so that solve must have converged too.
            if relative and first.exhausted and not first.accepted:
                solved = replace(solved, accepted=False, exhausted=True)
        return _finish(plant, options, solver, solved, relative)


def design_along_prices(
    plant: Plant, pairs: Pairs, prices: list[float] | None, options: Options
) -> list[Design]:
    """Return a design for each price, and start each solve from the solution at the one before.

    If `prices` is None, a grid that suits the graph is used.
    """
    network = _make_network(plant, pairs, options, free=options.reweight or 0 in (prices or []))
    problem = _make_problem(plant, network, pairs, min(prices or [1.0]))
    if prices and not options.reweight:
        warn_of_price(problem)  # at the lowest price
    step: Callable[[Problem, Iterate], ConvexSolution]
    with _open_solver(options) as solver:
        require_minimum(
            replace(problem, gamma=max(prices or [1.0])), partial(_solve_from_start, solver)
        )
        if options.reweight:
            centralized = _make_problem(plant, network, pairs, 0.0)
            solved = _solve_from_start(solver, centralized)
            prices = prices or choose_reweighted_prices(problem, solved.J)
            state, step = solved.iterate, partial(reweighting.reweight_once, solver)
        else:
            prices = prices or choose_prices(problem)
            state = find_feasible_start(replace(problem, gamma=max(prices)))
            step = solver.solve
        designs = {}
        # A plain path starts at the highest price, which buys few edges. A reweighted path starts
        # at the lowest, from the centralized design, as in Hassan-Moghaddam and Jovanović.
        for gamma in sorted(set(prices), reverse=not options.reweight):
            solved = step(replace(problem, gamma=gamma), state)
            designs[gamma] = _finish(plant, options, solver, solved, relative=False)
            state = solved.iterate
    return [designs[gamma] for gamma in prices]


def design_along_budgets(
    plant: Plant, pairs: Pairs, budgets: list[float], options: Options
) -> list[Design]:
    """Return a design for each of the increasing budgets of weight, all from one engine.

    The weights are not polished, because they are already the best within their budget.
    """
    if options.reweight:
        raise ValueError("reweight changes the costs that a budget counts. Give gamma instead.")
    problem = _make_problem(plant, _make_network(plant, pairs, options, free=False), pairs, 1.0)
    designs: list[Design] = []
    with _open_solver(options) as solver:
        for budget in budgets:
            require_minimum(problem, partial(_solve_within_budget, solver, budget=budget))
            solved = _prove_and_log(_solve_within_budget(solver, problem, budget), solver.goal)
            design = report_priced(plant, options, solved, solved, relative=False)
            # A design is optimal only to within its gap, so the previous one may be better. It fits
            # this larger budget too.
            best = designs[-1] if designs and designs[-1].J < design.J else design
            designs.append(replace(best, _budget=budget))
    return designs


def _solve_from_start(solver: Solver, problem: Problem) -> ConvexSolution:
    return solver.solve(problem, find_feasible_start(problem))


def _make_network(plant: Plant, pairs: Pairs, options: Options, free: bool) -> Network:
    """Choose the engine, and return the plant as a network that uses it.

    `free` says whether a solve at a price of 0 is needed. A problem that is too large for the
    engine is refused before the graph's weights are read.
    """
    is_centralized = free and has_many_candidates(pairs) and not pairs.is_sparse_list
    if METHODS[options.method].low_rank is None or is_centralized:
        kind = choose_engine(plant.n, options) if options.engine == "sparse" else DenseEngine
        kind.require_full_space(plant.n, len(pairs))
        logger.info("The dense engine is used, because all candidates are solved for at once.")
    elif plant.signed or plant.R.is_stored_whole:  # the shortcuts of a factor do not apply to these
        kind = choose_engine(plant.n, options)
        logger.info(
            "The %s engine is used. With signed weights or a matrix for R, the choice follows "
            "only the engine argument and the size of the graph.",
            "dense" if kind.inverts else "sparse",
        )
    else:
        kind = choose_engine_for_price(plant.W, plant.Q, plant.leaders, pairs, options, passes=2)
    return plant.network(kind)


@contextmanager
def _open_solver(options: Options) -> Iterator[Solver]:
    """Yield the solver that the options ask for, with a progress bar that closes afterwards."""
    method = METHODS[options.method]
    if method is GREEDY:
        raise ValueError("method='greedy' adds a number of edges, and has no price. Give k.")
    max_iter = method.max_iter if options.max_iter is None else options.max_iter
    with options.progress.bar(method.name, "rounds") as tick:
        goal = Goal(options.tol, max_iter, tick, bool(options.certify), options.effort)
        yield Solver(method, goal)


def _make_problem(plant: Plant, network: Network, pairs: Pairs, gamma: float) -> Problem:
    """Return the problem at the price gamma, or raise ValueError if a weight would be infinite."""
    problem = Problem(network, pairs, gamma, plant.R, plant.signed)
    if not plant.R and problem.has_zero_prices and pairs.exceeds(0):
        raise ValueError(
            "With R=0 an edge that has no price grows without end. Give R > 0, or a gamma and "
            "costs above 0."
        )
    return problem


def _find_finite_gamma_max(plant: Plant, problem: Problem) -> float:
    """Return gamma_max, or raise an error that explains why it is infinite."""
    network = problem.network
    if math.isfinite(top := network.gamma_max(problem.pairs)):
        return top
    if network.components > 1:
        # This raises a more useful error if no candidates connect the graph.
        find_joining_forest(problem)
        cause = f"the graph {network.apart}"
    elif problem.pairs.floor.min() == 0:
        cause = "a candidate costs nothing"
    else:
        cause = "the graph's negative weights prevent consensus"
    raise ValueError(
        f"gamma_max is infinite because {cause}, so gamma_ratio has no meaning. Give gamma, "
        f"k or budget. {plant.note_on_zeros}".strip()
    )


def _solve_within_budget(solver: Solver, problem: Problem, budget: float) -> ConvexSolution:
    """Return the solution with the lowest J whose cost is at most the budget."""
    buys_nothing = budget == 0 and not problem.has_zero_prices
    if buys_nothing and problem.network.engine is None:
        raise Infeasible("The graph reaches no consensus, and a budget of 0 cannot mend that.")
    top = estimate_typical_price(problem)
    if top == 0 or buys_nothing:
        return solver.solve(replace(problem, gamma=top), find_feasible_start(problem))
    if budget == 0:  # only candidates that cost nothing can be bought
        return _solve_for_zero_budget(solver, replace(problem, gamma=top))
    return solver.spend(replace(problem, gamma=_DEFAULT_RATIO * top), budget)


def _solve_for_zero_budget(solver: Solver, problem: Problem) -> ConvexSolution:
    """Solve for a budget of 0, by raising the price until only costless edges are bought."""
    state = find_feasible_start(problem)
    for _ in range(_MAX_PRICE_RAISES):
        solved = solver.solve(problem, state)
        if not solved.spent:
            return solved
        problem, state = replace(problem, gamma=10 * problem.gamma), solved.iterate
    raise Infeasible("A budget of 0 cannot bring the graph to consensus. Raise it.")


def _prove_and_log(solved: ConvexSolution, goal: Goal) -> ConvexSolution:
    """Return the solution with a proven gap where it can have one, and log what was achieved."""
    logger.info(
        "The solve at a price of %.6g %s after %d steps, with %d edges, an objective of %.8g and a "
        "residual of %.1e.",
        solved.problem.gamma,
        "stopped at its allowance of work" if solved.stopped_early else "ended",
        solved.iterations,
        solved.iterate.support,
        solved.objective,
        solved.certificate.residual,
    )
    solved = prove_gap(solved, goal)
    if solved.gap is None:
        logger.info("No gap to the best objective could be proven.")
    else:
        logger.info("The objective is proven to be within %.3g of the best.", solved.gap)
    return solved


def _finish(
    plant: Plant, options: Options, solver: Solver, solved: ConvexSolution, relative: bool
) -> Design:
    """Prove a gap for a solution at a price, polish it if that was asked for, and report it.

    `relative` says that the price was derived from the candidates' slopes, as a share of gamma_max
    is.
    """
    final = solved = _prove_and_log(solved, solver.goal)
    problem = solved.problem
    if options.polish and problem.R and problem.gamma > 0 and solved.iterate.support:
        patient = Solver(NEWTON, replace(solver.goal, max_iter=NEWTON.max_iter))
        final = patient.polish(problem, solved.iterate, solved.work)
        message = "Polishing took J from %.8g to %.8g in %d steps."
        logger.info(message, solved.J, final.J, final.iterations)
    return report_priced(plant, options, solved, final, relative)
