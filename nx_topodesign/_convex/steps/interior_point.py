"""This module implements "ip", a primal-dual interior-point method.

It is the baseline of Hassan-Moghaddam and Jovanović, "Topology design for stochastically-forced
consensus networks". Its directions come from conjugate gradients, preconditioned by the diagonal.

The weights are x = σᵀu with u > 0. Ordinarily u has one row and σ = (1). For signed weights it has
two rows and σ = (1, −1). y > 0 is the multiplier of u, and the iterates follow the central path
u∘y = μ as μ decreases to 0.
"""

from collections.abc import Iterator

import numpy as np
from scipy.sparse.linalg import LinearOperator, cg

from ..._model.objective.point import Point
from ..._support.arrays import Floats
from .line_search import STEPS, SUFFICIENT

_INSIDE = 0.995  # a step may go this fraction of the way to the boundary
_CG_TOLERANCE = 1e-2  # the relative residual to which a direction is solved
_CG_STEPS = 500  # the most steps of conjugate gradients for one direction
# A signed weight needs a positive price for y to have an interior, so its price is at least this
# fraction of the largest ξᵀPQPξ.
_LEAST_PRICE = 1e-9


def interior_point(start: Point) -> Iterator[Point]:
    """Yield interior-point iterates, with negligible weights set to zero, until no step is left."""
    space, x = start.space, start.x
    sigma = np.array([[1.0], [-1.0]] if space.penalty.signed else [[1.0]])
    # The start adds about a tenth of the weight that would halve the resistances, divided among
    # each node's candidates.
    spread = 0.1 * (space.c - start.slope) / start.curvature() * len(space.S) / max(len(x), 1)
    u = np.maximum(sigma * x, 0) + np.maximum(spread, spread.mean())
    if (point := space.at((sigma * u).sum(axis=0))) is None:
        return
    y = np.maximum(abs(space.penalty.price + sigma * point.slope), 0.1 * point.pull)
    step = 0.0
    while True:
        price = np.maximum(space.penalty.price, _LEAST_PRICE * point.pull * space.penalty.signed)
        # Lower μ, by more after a long step, and find Newton's direction towards the central path.
        mu = np.mean(u * y) * np.clip((1 - step) ** 2, 0.05, 0.3)
        descent = mu / u - price - sigma * point.slope
        du = _solve_for_direction(point, sigma, u / y, descent)
        dy = mu / u - y - y / u * du
        # Backtrack until the objective with its logarithmic barrier decreases enough.
        for step in _find_longest_step(u, du) * STEPS:
            new = space.at((sigma * (u + step * du)).sum(axis=0))
            barrier = np.sum(price * step * du - mu * np.log1p(step * du / u))
            threshold = point.rounding - SUFFICIENT * step * np.vdot(descent, du)
            if new and new.J - point.J + barrier <= threshold:
                break
        else:
            return
        point, u, y = new, u + step * du, y + _find_longest_step(y, dy) * dy
        yield drop_negligible_weights(point)


def _solve_for_direction(point: Point, sigma: Floats, ratio: Floats, descent: Floats) -> Floats:
    """Solve σ H σᵀ du + du / ratio = descent for du, through a system in dx = σᵀdu alone."""
    total, pushed = ratio.sum(axis=0), (sigma * ratio * descent).sum(axis=0)
    # Solve (H + diag(1/total)) dx = pushed/total by conjugate gradients, scaled to a unit diagonal.
    unit = 1 / np.sqrt(point.curvature() + 1 / total)
    product, m = point.hessian_product(point.space.local), len(total)
    system = LinearOperator(
        (m, m), lambda v: unit * (product(unit * v) + unit * v / total), dtype=float
    )
    dx = unit * cg(system, unit * pushed / total, rtol=_CG_TOLERANCE, maxiter=_CG_STEPS)[0]
    if len(sigma) == 1:
        return dx[None]
    # Split dx into its positive and its negative part.
    return ratio / total * (sigma * dx + ratio[::-1] * descent.sum(axis=0))


def _find_longest_step(v: Floats, dv: Floats) -> float:
    """Return the longest step along dv, up to 1, that keeps v safely above 0."""
    return float(_INSIDE / max(_INSIDE, (-dv / v).max()))


def drop_negligible_weights(point: Point) -> Point:
    """Return the point with its negligible weights set to zero.

    A weight is negligible if a proximal Newton step in that weight alone would reach zero.
    """
    step = 1 / point.curvature()
    kept = point.space.penalty.prox(point.x - step * point.slope, step) * point.x > 0
    kept |= ~point.space.penalty.kinked
    return point if kept.all() else point.space.at(point.x * kept) or point
