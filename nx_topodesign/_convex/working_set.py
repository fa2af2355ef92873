"""This module solves on a working set of edges, which it grows in rounds.

Each round prices all other candidates, adds the worst violators, solves on the set, and drops the
edges whose weight is zero. See "One inverse, then small problems" in docs/method.md.
"""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from .._model.engine import Pricing
from .._model.iterate import Iterate
from .._model.objective import certificate
from .._model.objective.certificate import certify
from .._model.objective.low_rank import LowRankPoint
from .._model.objective.point import Point
from .._model.pairs import Listed
from .._model.problem import Problem
from .._support import work
from .budget import scale_to_budget
from .factored_list import FactoredList
from .methods import Stepper, descend
from .run import ALL_INSIDE, Run
from .solution import ConvexSolution

_FIRST_BATCH = 16  # the number of violators that are added to an empty working set
_LOOSE = 0.03  # a working set is solved to this fraction of the violation outside it
_RESCUES = 3  # how often the inverse is recomputed when rounding stalls a solve


def solve_on_working_sets(
    run: Run,
    problem: Problem,
    state: Iterate,
    stepper: Stepper,
    gives_up: Callable[[Iterate, Pricing, bool], bool],
    find_factored_list: Callable[[], FactoredList | None],
) -> ConvexSolution | Iterate:
    """Solve from `state` on working sets of edges, and return the solution.

    If `gives_up` finds that this route does not pay, or the work runs out, the state that was
    reached is returned instead. `gives_up` is called with the state, the last pricing, and whether
    the gap is already small enough. `find_factored_list` returns a factored list, if one prices the
    candidates more quickly than the engine does.
    """
    tol, stuck, stopped_early, rescues = run.goal.residual, False, False, 0
    is_close = False  # whether the gap was small enough at the last round's pricing
    while True:
        if (point := state.near_point(problem)) is None:
            state = state.rebased(problem).drop_unused_edges()
            point = state.point(problem)
        # An engine prices a short list first, and goes on to all candidates only if that list meets
        # this tolerance.
        priced_to = math.inf if is_close and run.settles_for_a_gap else tol
        outside, scale = _price(problem, state, point, priced_to, find_factored_list)
        run.meter.add(
            point.space.point_seconds + work.pricing(problem.network.n, len(point.space.S))
        )
        run.count_rows(state.engine, point.space.S)
        verdict = within = run.record(point, scale, outside)
        is_close = run.is_close(point, verdict)
        is_open = state.support > 0 and not outside.exact and not verdict.meets(tol)
        if stopped_early or (is_open and run.is_beyond_sketch(state.engine)):
            stopped_early, outside = True, ALL_INSIDE  # only optimize the edges found so far
            within = certify(point, scale, outside)
        finished = run.steps_left <= 0 or run.accepts(point, within)
        if finished or stuck or within.residual <= within.resolution:
            hopeless = rescues == _RESCUES or np.array_equal(state.x, state.base)
            if finished or hopeless or not run.meter.allows(0):
                return replace(run.solution(state, point, verdict), stopped_early=stopped_early)
            state, stuck, rescues = state.rebased(problem), False, rescues + 1
        else:
            extended = state.extended(outside.violators)
            is_outgrown = not stopped_early and gives_up(extended, outside, is_close)
            if not run.meter.allows(0) or (is_outgrown and state.engine.is_exact):
                run.set_aside(state, point, verdict)
                return extended
            if is_outgrown and state.support and not outside.exact:  # no other route would help
                stopped_early, outside, extended = True, ALL_INSIDE, state
            state = extended
            target = max(tol / 2, _LOOSE * min(outside.residual, 1))
            problem, state, stuck = _improve(run, problem, state, stepper, target, scale)
        state = state.drop_unused_edges()


def _improve(
    run: Run,
    problem: Problem,
    state: Iterate,
    stepper: Stepper,
    target: float,
    scale: float,
) -> tuple[Problem, Iterate, bool]:
    """Solve on the state's working set, until the residual reaches `target`.

    Return the problem, whose price a budget may have moved, the new state, and whether the steps
    stalled.
    """
    start = state.point(problem)
    start.space.meter = run.meter

    def estimate_scale(point: Point) -> float:
        """Estimate the scale for edges with a price of zero, at a new point.

        The scale over all candidates decreases about in proportion to that of the working set.
        """
        if not scale:
            return point.pull if problem.budget else 0.0
        return scale * min(1, point.pull / start.pull) if start.pull > 0 else scale

    best: Point = start
    cut_short = False
    for point in descend(stepper, start, target, estimate_scale, run.steps_left):
        best = point
        run.iterations += 1
        cut_short = not run.meter.allows(0) or run.could_settle(point, estimate_scale(point))
        if cut_short:
            break
    verdict = certify(best, estimate_scale(best), ALL_INSIDE)
    missed = verdict.residual > max(target, verdict.resolution)
    # The steps may also have left the start and come back to it.
    is_unmoved = best.space is start.space and np.array_equal(best.x, start.x)
    stuck = is_unmoved or (missed and not best.drifted and not cut_short)
    x = best.x
    if problem.budget and not stuck and certificate.measure_budget_violation(best) < 1:
        x = scale_to_budget(
            problem.budget, state.edges.cost, x, exactly=best.space.problem.gamma > 0
        )
    return best.space.problem, replace(state, x=x), stuck


def _price(
    problem: Problem,
    state: Iterate,
    point: LowRankPoint,
    tol: float,
    find_factored_list: Callable[[], FactoredList | None],
) -> tuple[Pricing, float]:
    """Price the candidates outside the state's working set.

    Return the pricing, and the scale against which candidates with a price of zero are measured.
    """
    if isinstance(problem.pairs, Listed) and len(problem.pairs) == len(state.edges):
        return ALL_INSIDE, max(point.pull, point.noise) if problem.has_zero_prices else 0.0
    wanted = max(_FIRST_BATCH, state.support)
    if (by_factor := find_factored_list()) and (found := by_factor.price(problem, state, wanted)):
        return found
    engine, update, scale = state.engine, point.update(), 0.0
    if problem.has_zero_prices:
        pull = engine.largest(update._replace(R=None), problem.pairs, per_cost=False)
        scale = max(pull, point.noise)
    return engine.price(update, problem.prices, scale, state.edges, wanted, tol), scale
