"""Solves on all the edges of one space at once, for answers of very many edges."""

from collections.abc import Callable

import numpy as np

from .._model.objective import certificate
from .._model.objective.approximate import ApproximateSpace
from .._model.objective.certificate import Certificate
from .._model.objective.point import Point, Space
from .._support.arrays import Floats, dot
from .budget import at_own_price, within_budget
from .methods import QUASI_NEWTON_STEPS, Stepper, descend
from .run import Run
from .solution import Round

_MARGIN = 0.95  # of the gap that will do, which rough points aim for so that the exact one meets it
_NEAR_NOISE = 10  # times its resolution, at which a rough residual has nothing more to tell
_FIRST_STEPS, _SHEDDING = 5, 0.75  # dust is going while so many steps leave at most this share
_HARDLY = 0.9  # of a budget: a start that spends less gets more edges, and not just heavier ones

# This tells whether a solve may stop at a point, given the verdict on it.
StoppingRule = Callable[[Point, Certificate], bool]


def iterate_until(
    run: Run, point: Point, stepper: Stepper, should_stop: StoppingRule
) -> tuple[Point, Certificate]:
    """Step from the point until the goal is met, `should_stop` says so, or no step is left."""
    verdict = run.record(point, point.pull)
    steps = descend(stepper, point, 0.9 * run.goal.residual, lambda p: p.pull, run.steps_left)
    while not run.accepts(point, verdict) and not should_stop(point, verdict):
        if (new := next(steps, None)) is None:
            break
        point = new
        run.iterations += 1
        verdict = run.record(point, point.pull)
    return point, verdict


def iterate_approximately(
    run: Run, space: ApproximateSpace, x: Floats, margin: float
) -> Point | None:
    """Take L-BFGS steps in single precision, until the gap is `margin` times the one that will do.

    Returns None where single precision is of no use, as on a heavy or ill-conditioned graph.
    """
    point = first_point(run, space, x)
    if certificate.resolution(point, point.pull) * _NEAR_NOISE > 1:
        return None
    first = len(run.history)
    for point in descend(QUASI_NEWTON_STEPS, point, 0.0, lambda p: p.pull, run.steps_left):  # noqa: B020
        run.iterations += 1
        verdict = run.record(point, point.pull)
        is_blurred = verdict.residual < _NEAR_NOISE * verdict.resolution
        if is_blurred or verdict.meets(run.goal.residual) or not run.meter.allows(0):
            break
        if run.is_close(point, verdict, _MARGIN * margin) and not _sheds_dust(run.history[first:]):
            break
    return point


def _sheds_dust(rounds: list[Round]) -> bool:
    """Tell whether the last steps still cut many edges of next to no weight.

    The gap can close while most edges are such dust, and a few more steps that cut it are cheap.
    """
    if len(rounds) <= _FIRST_STEPS:
        return True
    return rounds[-1].edges < _SHEDDING * rounds[-1 - _FIRST_STEPS].edges


def first_point(run: Run, space: Space, x: Floats) -> Point:
    """Return a good point to start L-BFGS from, near the weights x.

    A budget is spent in full. What x leaves of it is shared by the square of each edge's gain.
    """
    budget, cost = space.problem.budget, space.edges.cost
    if space.problem.network.components > 1 and np.count_nonzero(x) < len(space.S):
        x = _even_out(space, x)
    point = point_at(run, space, x)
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


def _even_out(space: Space, x: Floats) -> Floats:
    """Share a forest's weight among all candidates between components, so that none is favoured."""
    network, edges = space.problem.network, space.edges
    if network.has_negative_weights:
        return x
    sizes = np.bincount(network.component)[network.component]
    crosses = network.component[edges.i] != network.component[edges.j]
    shares = crosses / np.sqrt(sizes[edges.i] * sizes[edges.j])
    return shares * (abs(x).sum() / shares.sum())


def point_at(run: Run, space: Space, x: Floats) -> Point:
    """Return the point at weights that are known to reach consensus, and count its work."""
    space.meter = run.meter
    if (point := space.at(x)) is None:
        raise np.linalg.LinAlgError("rounding has taken consensus from the starting point")
    return point
