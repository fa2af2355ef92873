"""Solves on all candidates at once, with an inverse for each point."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from .._model.iterate import Iterate
from .._model.objective import certificate
from .._model.objective.certificate import Certificate
from .._model.objective.full_space import FullSpace
from .._model.objective.point import Point, Space
from .._model.objective.rough import RoughSpace
from .._model.problem import Problem
from .._support.arrays import Floats, dot
from .budget import at_own_price, within_budget
from .methods import QUASI_NEWTON_STEPS, Stepper, descend
from .run import Run
from .solution import Round, Solution

_MARGIN = 0.95  # of the gap that will do, which rough points aim for so that the exact one meets it
_NEAR_NOISE = 10  # times its resolution, at which a rough residual has nothing more to tell
_FIRST_STEPS, _SHEDDING = 5, 0.75  # dust is going while so many steps leave at most this share
_HARDLY = 0.9  # of a budget: a start that spends less gets more edges, and not just heavier ones
_WITHOUT_GAP = 1e-3  # the residual that counts as close, where there is no gap to go by


def on_all_candidates(run: Run, problem: Problem, state: Iterate, stepper: Stepper) -> Solution:
    """With one method from `state` to the end, or until the meter's limit."""
    state = _spread(problem, state)
    point = _point(run, FullSpace(problem, state.edges), state.x)
    return _iterate(run, state, point, stepper, lambda *_: not run.meter.allows(0))


def to_a_proven_gap(run: Run, problem: Problem, state: Iterate) -> Solution:
    """By L-BFGS, on rough points for as long as they are good enough."""
    state = _spread(problem, state)
    problem, x = _roughly(run, problem, state)

    def is_close(point: Point, verdict: Certificate) -> bool:
        return _is_close(run, point, verdict, margin=1.0)

    point = at_own_price(_point(run, FullSpace(problem, state.edges), x))
    return _iterate(run, state, point, QUASI_NEWTON_STEPS, is_close)


def _roughly(run: Run, problem: Problem, state: Iterate) -> tuple[Problem, Floats]:
    """As far as single precision goes, which is nowhere on a heavy or ill-conditioned graph."""
    try:
        point = _start(run, RoughSpace(problem, state.edges), state.x)
    except np.linalg.LinAlgError:
        point = None
    if point is None or certificate.resolution(point, point.pull) * _NEAR_NOISE > 1:
        exact = _start(run, FullSpace(problem, state.edges), state.x)
        return exact.space.problem, exact.x
    first = len(run.history)
    steps = descend(QUASI_NEWTON_STEPS, point, 0.0, lambda p: p.pull, run.steps_left)
    for point in steps:
        run.iterations += 1
        verdict = run.record(point, point.pull)
        blurred = verdict.residual < _NEAR_NOISE * verdict.resolution
        if blurred or verdict.meets(run.goal.residual):
            break
        if _is_close(run, point, verdict, _MARGIN) and not _sheds_dust(run.history[first:]):
            break
    return point.space.problem, point.x


def _sheds_dust(rounds: list[Round]) -> bool:
    """The gap can close while most edges are dust. A few more steps cut it, and are cheap."""
    if len(rounds) <= _FIRST_STEPS:
        return True
    return rounds[-1].edges < _SHEDDING * rounds[-1 - _FIRST_STEPS].edges


def _is_close(run: Run, point: Point, verdict: Certificate, margin: float) -> bool:
    problem = point.space.problem
    if problem.signed and problem.has_free_edges:
        return verdict.residual < _WITHOUT_GAP
    return run.is_proven(point, verdict, margin)


def _start(run: Run, space: Space, x: Floats) -> Point:
    """A first point from x. A budget is all spent, by the square of what each edge would gain."""
    budget, cost = space.problem.budget, space.edges.cost
    if space.problem.network.components > 1 and np.count_nonzero(x) < len(space.S):
        x = _evened(space, x)
    point = _point(run, space, x)
    if budget is None:
        while not space.problem.gamma and len(point.support):  # a price had held these weights down
            heavier = space.at(3 * point.x)
            if heavier is None or heavier.value >= point.value:
                break
            point = heavier
        return point
    if point.spent < _HARDLY * budget:
        gain = np.divide(np.maximum(-point.slope, 0), cost, out=np.zeros(len(x)), where=cost > 0)
        share = (gain / (gain.max() or 1)) ** 2
        x = x + share * ((budget - point.spent) / (dot(cost, share) or 1))
    return at_own_price(space.at(within_budget(budget, cost, x, exactly=True)) or point)


def _evened(space: Space, x: Floats) -> Floats:
    """A forest's weight, shared among all candidates between components. It favours no pair."""
    network, edges = space.problem.network, space.edges
    if network.has_negative_weights:
        return x
    sizes = np.bincount(network.component)[network.component]
    crosses = network.component[edges.i] != network.component[edges.j]
    shares = crosses / np.sqrt(sizes[edges.i] * sizes[edges.j])
    return shares * (abs(x).sum() / shares.sum())


def _iterate(
    run: Run,
    state: Iterate,
    point: Point,
    stepper: Stepper,
    will_do: Callable[[Point, Certificate], bool],
) -> Solution:
    verdict = run.record(point, point.pull)
    steps = descend(stepper, point, 0.9 * run.goal.residual, lambda p: p.pull, run.steps_left)
    while not run.accepts(point, verdict) and not will_do(point, verdict):
        if (new := next(steps, None)) is None:
            break
        point = new
        run.iterations += 1
        verdict = run.record(point, point.pull)
    return run.solution(replace(state, x=point.x).pruned(), point, verdict)


def _spread(problem: Problem, state: Iterate) -> Iterate:
    network = problem.network
    network.kind.require_full_space(network.n, len(problem.pairs))
    return state.spread(problem.pairs.listed())


def _point(run: Run, space: Space, x: Floats) -> Point:
    """At weights that are known to reach consensus."""
    space.meter = run.meter
    if (point := space.at(x)) is None:
        raise np.linalg.LinAlgError("rounding has taken consensus from the starting point")
    return point
