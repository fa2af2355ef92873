"""ip: a primal-dual interior-point method with diagonally preconditioned CG.

It is the baseline of Hassan-Moghaddam and Jovanović, "Topology design for stochastically-forced
consensus networks". The weights are x = σᵀu with u > 0, which has one row, σ = (1), or for signed
weights two, σ = (1, −1). y > 0 is the multiplier of u, and the iterates follow u∘y = μ down to 0.
"""

from collections.abc import Iterator

import numpy as np
from scipy.sparse.linalg import LinearOperator, cg

from ..._model.objective.point import Point
from ..._support.arrays import Floats
from .line_search import STEPS, SUFFICIENT

_INSIDE = 0.995  # the share of the way to the boundary that a step may go
_CG_TOLERANCE = 1e-2
_CG_STEPS = 500
_LEAST_PRICE = 1e-9  # of the pull: a signed weight needs some price for y to have an interior


def interior_point(start: Point) -> Iterator[Point]:
    """Yield each iterate with its dust removed, until no step is left."""
    space, x = start.space, start.x
    sigma = np.array([[1.0], [-1.0]] if space.penalty.signed else [[1.0]])
    # About a tenth of what it takes to halve the resistances, shared among each node's candidates.
    spread = 0.1 * (space.c - start.slope) / start.curvature() * len(space.S) / max(len(x), 1)
    u = np.maximum(sigma * x, 0) + np.maximum(spread, spread.mean())
    if (point := space.at((sigma * u).sum(axis=0))) is None:
        return
    y = np.maximum(abs(space.penalty.price + sigma * point.slope), 0.1 * point.pull)
    step = 0.0
    while True:
        price = np.maximum(space.penalty.price, _LEAST_PRICE * point.pull * space.penalty.signed)
        mu = np.mean(u * y) * np.clip((1 - step) ** 2, 0.05, 0.3)
        descent = mu / u - price - sigma * point.slope
        du = _direction(point, sigma, u / y, descent)
        dy = mu / u - y - y / u * du
        for step in _reach(u, du) * STEPS:
            new = space.at((sigma * (u + step * du)).sum(axis=0))
            barrier = np.sum(price * step * du - mu * np.log1p(step * du / u))
            bar = point.rounding - SUFFICIENT * step * np.vdot(descent, du)
            if new and new.J - point.J + barrier <= bar:
                break
        else:
            return
        point, u, y = new, u + step * du, y + _reach(y, dy) * dy
        yield without_dust(point)


def _direction(point: Point, sigma: Floats, ratio: Floats, descent: Floats) -> Floats:
    """Solve σ H σᵀ du + du / ratio = descent, through a system in dx = σᵀdu alone."""
    total, pushed = ratio.sum(axis=0), (sigma * ratio * descent).sum(axis=0)
    unit = 1 / np.sqrt(point.curvature() + 1 / total)
    product, m = point.hessian_product(point.space.local), len(total)
    system = LinearOperator(
        (m, m), lambda v: unit * (product(unit * v) + unit * v / total), dtype=float
    )
    dx = unit * cg(system, unit * pushed / total, rtol=_CG_TOLERANCE, maxiter=_CG_STEPS)[0]
    if len(sigma) == 1:
        return dx[None]
    return ratio / total * (sigma * dx + ratio[::-1] * descent.sum(axis=0))


def _reach(v: Floats, dv: Floats) -> float:
    """The longest step, up to 1, that keeps v well above 0."""
    return float(_INSIDE / max(_INSIDE, (-dv / v).max()))


def without_dust(point: Point) -> Point:
    """`point` with a zero for every weight that a Newton step of its own would send there."""
    step = 1 / point.curvature()
    kept = point.space.penalty.prox(point.x - step * point.slope, step) * point.x > 0
    kept |= ~point.space.penalty.kinked
    return point if kept.all() else point.space.at(point.x * kept) or point
