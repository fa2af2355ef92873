"""This module iterates on all the edges of a space at once, for solutions with very many edges.

It holds the loops and the starting points that `node_set` and `factored_list` share. The *target
gap* is the gap at which a design counts as proven (see `Run.gap_in_margins`).
"""

from collections.abc import Callable

import numpy as np

from .._model.objective import certificate
from .._model.objective.approximate import ApproximateSpace
from .._model.objective.certificate import Certificate
from .._model.objective.point import Point, Space
from .._support.arrays import Floats, dot
from .budget import adopt_implied_price, scale_to_budget
from .methods import QUASI_NEWTON_STEPS, Stepper, descend
from .run import Run
from .solution import Round

# Approximate points aim at this fraction of the target gap, so that the exact point meets it.
_MARGIN = 0.95
_NEAR_NOISE = 10  # A residual below this multiple of its rounding error says nothing more.
# Negligible edges count as still being removed while this many steps leave less than this fraction
# of the edges.
_FIRST_STEPS, _EDGES_LEFT = 5, 0.75
# A start that spends less than this fraction of the budget gets more edges, and not just heavier
# ones.
_UNDERSPENT = 0.9

# A stopping rule tells whether a solve may stop at a point, given the point's certificate.
StoppingRule = Callable[[Point, Certificate], bool]


def iterate_until(
    run: Run, point: Point, stepper: Stepper, should_stop: StoppingRule
) -> tuple[Point, Certificate]:
    """Take steps until the run's goal is met, `should_stop` is true, or no step is left.

    Return the last point and its certificate.
    """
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
    """Take L-BFGS steps in single precision from x, until the gap is `margin` times the target gap.

    Return the last point, or None where single precision is too coarse for the slopes, as on a
    graph with heavy weights or an ill-conditioned one.
    """
    point = choose_first_point(run, space, x)
    if certificate.resolution(point, point.pull) * _NEAR_NOISE > 1:
        return None
    first = len(run.history)
    for point in descend(QUASI_NEWTON_STEPS, point, 0.0, lambda p: p.pull, run.steps_left):  # noqa: B020
        run.iterations += 1
        verdict = run.record(point, point.pull)
        is_blurred = verdict.residual < _NEAR_NOISE * verdict.resolution
        if is_blurred or verdict.meets(run.goal.residual) or not run.meter.allows(0):
            break
        if run.is_close(point, verdict, _MARGIN * margin) and not _is_removing_light_edges(
            run.history[first:]
        ):
            break
    return point


def _is_removing_light_edges(rounds: list[Round]) -> bool:
    """Tell whether the last steps were still removing many edges of negligible weight.

    The gap can close while most edges are negligible, and a few more steps that remove them are
    cheap.
    """
    if len(rounds) <= _FIRST_STEPS:
        return True
    return rounds[-1].edges < _EDGES_LEFT * rounds[-1 - _FIRST_STEPS].edges


def choose_first_point(run: Run, space: Space, x: Floats) -> Point:
    """Return a good starting point for L-BFGS, near the weights x.

    A budget is spent in full. If x leaves much of it, the rest is divided among the edges in
    proportion to the square of their gain per cost.
    """
    budget, cost = space.problem.budget, space.edges.cost
    if space.problem.network.components > 1 and np.count_nonzero(x) < len(space.S):
        x = _spread_between_components(space, x)
    point = evaluate_start(run, space, x)
    if budget is None:
        # At a price of zero, weights that were found at a higher price are too light.
        while not space.problem.gamma and len(point.support):
            heavier = space.at(3 * point.x)
            if heavier is None or heavier.value >= point.value:
                break
            point = heavier
        return point
    if point.spent < _UNDERSPENT * budget:
        gain = np.divide(np.maximum(-point.slope, 0), cost, out=np.zeros(len(x)), where=cost > 0)
        share = (gain / (gain.max() or 1)) ** 2
        x = x + share * ((budget - point.spent) / (dot(cost, share) or 1))
    return adopt_implied_price(space.at(scale_to_budget(budget, cost, x, exactly=True)) or point)


def _spread_between_components(space: Space, x: Floats) -> Floats:
    """Spread the total weight of x over all candidates that join two components.

    The start on a disconnected graph is a forest, whose edges would otherwise be favoured.
    """
    network, edges = space.problem.network, space.edges
    if network.has_negative_weights:
        return x
    sizes = np.bincount(network.component)[network.component]
    crosses = network.component[edges.i] != network.component[edges.j]
    shares = crosses / np.sqrt(sizes[edges.i] * sizes[edges.j])
    return shares * (abs(x).sum() / shares.sum())


def evaluate_start(run: Run, space: Space, x: Floats) -> Point:
    """Return the point at the weights x, and charge the space's work to the run.

    The objective must be known to be finite there. Raise LinAlgError if rounding makes it seem
    infinite.
    """
    space.meter = run.meter
    if (point := space.at(x)) is None:
        raise np.linalg.LinAlgError("rounding has taken consensus from the starting point")
    return point
