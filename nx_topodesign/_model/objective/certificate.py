"""How far a point is from the optimum: the residual, and a duality gap that is a true bound."""

import math
from typing import NamedTuple

from ..._support.arrays import dot
from ..engine import Pricing
from .point import Point

_STRICTER = 100  # a budget is met this much closer, so that landing on it moves no slope by much


class Certificate(NamedTuple):
    """The verdict on one point, over all candidates."""

    residual: float
    resolution: float  # the least residual that rounding lets one tell from zero
    gap_so_far: float | None  # over the candidates that were priced
    shrink: float  # the factor that makes Y dual feasible: see `dual_matrix`
    exact: bool  # every candidate was priced

    @property
    def gap(self) -> float | None:
        """Return the bound on the objective less the optimum, or None if there is none."""
        return self.gap_so_far if self.exact else None

    def meets(self, tol: float) -> bool:
        return self.residual + self.resolution <= tol


def _unit_of_free(point: Point, scale: float) -> float:
    """A violation is measured against its price, or against this where that is zero."""
    return max(scale, point.noise)


def residual(point: Point, scale: float) -> float:
    """The worst relative violation of the optimality conditions among the point's own edges."""
    priced, free = point.violations
    return max(priced, free and free / _unit_of_free(point, scale), off_budget(point))


def off_budget(point: Point) -> float:
    """A budget must be kept, and all spent if it has a price."""
    problem = point.space.problem
    if not problem.budget:
        return 0.0
    excess = point.spent / problem.budget - 1
    return _STRICTER * (abs(excess) if problem.gamma else max(excess, 0))


def resolution(point: Point, scale: float) -> float:
    """The least residual that rounding lets one tell from zero."""
    least, has_free = point.space.penalty.extremes
    return float(point.noise / (min(least, _unit_of_free(point, scale)) if has_free else least))


def certify(point: Point, scale: float, outside: Pricing) -> Certificate:
    """Judge `point` over all candidates, given what those outside its space have to say."""
    problem, blur = point.space.problem, resolution(point, scale)
    worst = max(outside.residual, residual(point, scale))
    if problem.signed:
        # By convexity F − F* ≤ ρᵀ(x − x*), and the price of x* is at most F.
        gap = dot(point.live_subgradient, point.x[point.live]) + worst * point.objective
        shrink = 1 / (1 + worst)
    else:
        shrink, gap = _resistive_gap(point, outside.beta)
    unbounded = blur >= 1 or (problem.signed and problem.has_free_edges)
    return Certificate(
        worst, blur, None if unbounded else max(gap, 0.0) + point.gap_error, shrink, outside.exact
    )


def _resistive_gap(point: Point, beta: float) -> tuple[float, float]:
    """With q = ξᵀYξ and p = γw + c, the matrix βY is dual feasible for β = min(1, min p/q).

    Its gap is t (1 − √β)² + Σ x (p − βq), where t = tr(P (Q + Lp R Lp)).
    """
    space, live = point.space, point.live
    x, c = point.x[live], space.c[live]
    p, q = space.penalty.price[live] + c, c - point.slope[live]
    beta = float((p[q > p] / q[q > p]).min(initial=beta))
    t = point.J - dot(c, x) + space.problem.plant_effort
    return beta, t * (1 - math.sqrt(beta)) ** 2 + dot(x, p - beta * q)
