"""This module proves a gap after the solve, for a solution that has none yet.

The *gap* is a bound on the distance to the optimum. To *price* a candidate is to check whether it
would gain more than it costs. On a large graph that is done by a random sketch, which may miss such
a candidate and so proves no gap.
"""

from dataclasses import replace

from .._model.objective.certificate import certify
from .._support.log import logger
from .run import NEAR_SHARE, Goal, Run, measure_gain
from .solution import ConvexSolution
from .spectral_bound import bound_objective


def prove_gap(solved: ConvexSolution, goal: Goal) -> ConvexSolution:
    """Return the solution with a proven gap, if it lacks one and its graph allows one.

    The spectral bound is cheap but loose. So every candidate is also priced exactly, where that is
    affordable and either the design looks optimal or the bound is weak.
    """
    problem, state, verdict = solved.problem, solved.iterate, solved.certificate
    if verdict.gap is not None or problem.signed or not state.engine.is_exact:
        return solved
    if verdict.exact:  # rounding has swamped the gap, so the only sure bound is J ≥ 0
        return replace(solved, fallback_gap=solved.objective)
    seems_best = solved.accepted and not solved.stopped_early
    if seems_best and (solved := _price_exactly(solved, goal)).proven:
        return solved
    gap = max(solved.objective - bound_objective(problem, state, goal.tick), 0.0)
    logger.info("The lowest modes of the graph prove a gap of %.3g.", gap)
    if not seems_best and gap > NEAR_SHARE * measure_gain(problem.network, solved.objective):
        solved = _price_exactly(solved, goal)
    return replace(solved, fallback_gap=gap)


def _price_exactly(solved: ConvexSolution, goal: Goal) -> ConvexSolution:
    """Return the solution with a certificate from an exact pricing of all candidates.

    The solution is returned unchanged if that pricing is impossible or would take too long.
    """
    problem, state = solved.problem, solved.iterate
    if problem.has_zero_prices or (point := state.near_point(problem)) is None:
        return solved
    if (outside := state.engine.price_if_affordable(point.update(), problem.prices)) is None:
        return solved
    verdict, run = certify(point, 0.0, outside), Run(goal, problem.network)
    is_proven = run.is_proven(point, verdict)
    is_accepted = verdict.meets(goal.residual) or (is_proven and goal.tol is None)
    message = "An exact pass over all candidates finds a residual of %.1e, which %s the design."
    logger.info(message, verdict.residual, "certifies" if is_accepted else "does not certify")
    end = solved.history[-1]._replace(residual=verdict.residual, gap=verdict.gap)
    # If the sketch accepted a design that this check rejects, the solve stopped too early.
    return replace(
        solved,
        certificate=verdict,
        history=(*solved.history[:-1], end),
        accepted=is_accepted,
        proven=is_proven,
        stopped_early=not is_accepted and (solved.stopped_early or solved.accepted),
    )
