"""A limited-memory method on all candidates, for answers of many thousands of near-twin edges.

Write |x| = y². No bounds are left, a weight changes in proportion to its size, and twins keep their
symmetry. Newton's step in y, carried back to x, solves

    (H + diag(|g| / 2|x|)) Δ = −g

for the objective's slope g. The diagonal term is known, so only J's Hessian H is left to L-BFGS. A
budget is kept by the step and then by scaling, and its price is the mean of the slopes that it
buys.

A weight that falls far enough is cut, and any candidate that violates comes back to life.
"""

from collections.abc import Iterator

import numpy as np

from ..._model.objective.point import Point
from ..._support import work
from ..._support.arrays import Floats, dot
from ..budget import at_own_price, within_budget
from .line_search import SUFFICIENT
from .secant_memory import SecantMemory

_STEPS = 0.3 ** np.arange(12)
_LANDING = 0.5  # of a weight, below which its fall slows down
_CAUTION = 3.0  # times the mean slope
_SEED = 0.02  # of its own step: the least size that a violator counts as, so that it can grow
_DUST = 10  # times the part of its own step that it could take were all live edges its twins


def quasi_newton(point: Point) -> Iterator[Point]:
    """Yield the iterates from `point`, until no step is left."""
    memory = SecantMemory(point.space)
    point = at_own_price(point)
    while len(point.live):
        new = _step(point, memory)
        if new is not None:
            memory.add(new.x - point.x, new.slope - point.slope)
            point = at_own_price(new)
            yield point
        elif not memory.forget():
            return


def _landed(straight: Floats, start: Floats) -> Floats:
    """A parabola that leaves the straight line at `start`, and comes to rest at zero."""
    rest = np.maximum(straight + start, 0)
    return np.divide(rest**2, 4 * start, out=np.zeros(len(rest)), where=start > 0)


def _step(point: Point, memory: SecantMemory) -> Point | None:
    """The first point on the way back from the full step that is enough of a gain."""
    space, live = point.space, point.live
    x, g, kinked = point.x[live], point.live_subgradient, space.penalty[live].kinked
    curvature = point.curvature(live)
    own = memory.move_to(point, curvature)
    sign = np.where(x == 0, -np.sign(g), np.sign(x))
    rising, own_step = sign * g < 0, abs(g) / own
    size = np.where(rising, np.maximum(abs(x), _SEED * own_step), abs(x))
    inverse_size = np.divide(1, size, out=np.zeros(len(x)), where=kinked & (size > 0))

    binds = space.problem.budget is not None and space.problem.gamma > 0
    cost = space.edges.cost[live]
    spending = cost * sign if binds else None
    # A slope that happens to be near zero is no licence for a light edge to move by far more than
    # its weight.
    typical = dot(abs(g), size) / size.sum()
    direction = memory.step(g, (abs(g) + _CAUTION * typical) * inverse_size / 2, spending)
    space.meter.add(work.secant_step(len(space.S) * space.shares_curvature, len(live)))
    slope = dot(g, direction)
    dust = kinked & ~rising & (abs(x) * curvature * len(x) < _DUST * abs(g))
    for step in _STEPS if slope < 0 else ():
        moved = sign * (x + step * direction)
        low = np.flatnonzero(kinked & (moved < _LANDING * abs(x)))
        moved[low] = _landed(moved[low], _LANDING * abs(x[low]))
        if step == 1:
            moved[dust] = 0
        trial = np.zeros(len(point.x))
        trial[live] = sign * within_budget(space.problem.budget, cost, moved, exactly=binds)
        new = space.at(trial)
        if new and new.value <= point.value + SUFFICIENT * step * slope + point.rounding:
            return new
    return None
