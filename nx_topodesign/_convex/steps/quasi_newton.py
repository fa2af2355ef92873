"""This module implements L-BFGS for solutions with many thousands of nearly identical edges.

Substituting |x| = y² removes the bounds on the weights. A weight then changes in proportion to its
size, and identical edges keep equal weights. Newton's step in y, carried back to a change Δ of x,
solves

    (H + diag(|g| / 2|x|)) Δ = −g

where g is the slope of the objective and H is the Hessian of J. The diagonal term is known, so
L-BFGS estimates only H. Under a budget, the step leaves the spending unchanged to first order,
scaling corrects the rest, and the price is the mean slope per unit of money.

Only the *live* edges move: those that have a weight or violate their price. A weight that gets
small enough is set to zero, and any candidate that violates its price comes back. See "Dense
answers" in docs/method.md.
"""

from collections.abc import Iterator

import numpy as np

from ..._model.objective.point import Point
from ..._support import work
from ..._support.arrays import Floats, dot
from ..budget import adopt_implied_price, scale_to_budget
from .line_search import SUFFICIENT
from .secant_memory import SecantMemory

_STEPS = 0.3 ** np.arange(12)  # the lengths that are tried, as fractions of a full step
_LANDING = 0.5  # below this fraction of its value, a weight's decrease slows down
_CAUTION = 3.0  # this multiple of the mean slope is added to |g| in the diagonal term
# A rising weight counts as at least this fraction of a Newton step in it alone, so that it can grow
# from zero.
_SEED = 0.02
# A decreasing weight is set to zero if it is below this multiple of the step that it would take if
# all live edges were identical to it.
_NEGLIGIBLE = 10


def quasi_newton(point: Point) -> Iterator[Point]:
    """Yield L-BFGS iterates from `point`, until no step is left."""
    memory = SecantMemory(point.space)
    point = adopt_implied_price(point)
    while len(point.live):
        new = _step(point, memory)
        if new is not None:
            memory.add(new.x - point.x, new.slope - point.slope)
            point = adopt_implied_price(new)
            yield point
        elif not memory.forget():
            return


def _ease_to_zero(straight: Floats, start: Floats) -> Floats:
    """Return the weights that replace `straight` below `start`, so that they reach zero smoothly.

    They follow a parabola that is tangent to the straight step at `start`, and has its vertex at
    zero.
    """
    rest = np.maximum(straight + start, 0)
    return np.divide(rest**2, 4 * start, out=np.zeros(len(rest)), where=start > 0)


def _step(point: Point, memory: SecantMemory) -> Point | None:
    """Take one L-BFGS step, backtracking until the objective decreases sufficiently.

    Return the new point, or None if no length of the step is acceptable.
    """
    space, live = point.space, point.live
    x, g, kinked = point.x[live], point.live_subgradient, space.penalty[live].kinked
    curvature = point.curvature(live)
    own = memory.move_to(point, curvature)
    # Each weight keeps its sign, and a weight of zero takes the sign that lowers the objective. A
    # weight that should rise is treated as no smaller than a seed, or it could never leave zero.
    sign = np.where(x == 0, -np.sign(g), np.sign(x))
    rising, own_step = sign * g < 0, abs(g) / own
    size = np.where(rising, np.maximum(abs(x), _SEED * own_step), abs(x))
    inverse_size = np.divide(1, size, out=np.zeros(len(x)), where=kinked & (size > 0))

    binds = space.problem.budget is not None and space.problem.gamma > 0
    cost = space.edges.cost[live]
    spending = cost * sign if binds else None
    # The mean slope keeps a light edge whose own slope happens to be near zero from moving by far
    # more than its weight.
    typical = dot(abs(g), size) / size.sum()
    direction = memory.step(g, (abs(g) + _CAUTION * typical) * inverse_size / 2, spending)
    space.meter.add(work.secant_step(len(space.S) * space.shares_curvature, len(live)))
    slope = dot(g, direction)
    negligible = kinked & ~rising & (abs(x) * curvature * len(x) < _NEGLIGIBLE * abs(g))
    for step in _STEPS if slope < 0 else ():
        # A weight that the step would shrink by very much is eased towards zero, and does not cross
        # it.
        moved = sign * (x + step * direction)
        low = np.flatnonzero(kinked & (moved < _LANDING * abs(x)))
        moved[low] = _ease_to_zero(moved[low], _LANDING * abs(x[low]))
        if step == 1:
            moved[negligible] = 0
        trial = np.zeros(len(point.x))
        trial[live] = sign * scale_to_budget(space.problem.budget, cost, moved, exactly=binds)
        new = space.at(trial)
        if new and new.value <= point.value + SUFFICIENT * step * slope + point.rounding:
            return new
    return None
