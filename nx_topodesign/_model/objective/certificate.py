"""This module measures how far a point is from the optimum, by a residual and a duality gap.

The residual is the largest violation of the optimality conditions, relative to the edge's price.
Where a price is zero, the argument `scale` takes its place. The gap is an upper bound on the
objective minus its optimal value. See "The certificate" in docs/method.md.
"""

import math
from typing import NamedTuple

from ..._support.arrays import dot
from ..engine import Pricing
from .point import Point

# A budget must be met this many times more closely than the tolerance, so that scaling the weights
# to meet it exactly changes no slope by much.
_BUDGET_STRICTNESS = 100


class Certificate(NamedTuple):
    """A certificate says how close one point is to the optimum over all candidates."""

    residual: float
    resolution: float  # the smallest residual that can be told from zero despite rounding
    gap_so_far: float | None  # the duality gap over the candidates that were priced
    shrink: float  # the factor that makes Y dual feasible: see `compute_dual_matrix`
    exact: bool  # whether every candidate was priced

    @property
    def gap(self) -> float | None:
        """Return a bound on the objective minus its optimal value, or None if there is no bound."""
        return self.gap_so_far if self.exact else None

    def meets(self, tol: float) -> bool:
        """Tell whether the residual is at most `tol`, even with its rounding error added."""
        return self.residual + self.resolution <= tol


def _choose_unit_without_price(point: Point, scale: float) -> float:
    """Return the unit in which the violation of an edge with a price of zero is measured."""
    return max(scale, point.noise)


def residual(point: Point, scale: float) -> float:
    """Return the largest relative violation of optimality among the point's own edges."""
    priced, free = point.violations
    return max(
        priced,
        free and free / _choose_unit_without_price(point, scale),
        measure_budget_violation(point),
    )


def measure_budget_violation(point: Point) -> float:
    """Return the relative violation of the budget, scaled to be compared with a residual.

    The budget must not be exceeded, and it must be spent in full if its price γ is positive.
    """
    problem = point.space.problem
    if not problem.budget:
        return 0.0
    excess = point.spent / problem.budget - 1
    return _BUDGET_STRICTNESS * (abs(excess) if problem.gamma else max(excess, 0))


def resolution(point: Point, scale: float) -> float:
    """Return the smallest residual that can be told from zero despite rounding."""
    least, has_free = point.space.penalty.extremes
    return float(
        point.noise / (min(least, _choose_unit_without_price(point, scale)) if has_free else least)
    )


def certify(point: Point, scale: float, outside: Pricing) -> Certificate:
    """Return the certificate of `point`, given the pricing of the candidates outside its space."""
    problem, blur = point.space.problem, resolution(point, scale)
    worst = max(outside.residual, residual(point, scale))
    if problem.signed:
        # Let F be the objective, ρ its least subgradient, and x* the optimum. By convexity,
        # F − F* ≤ ρᵀ(x − x*), and the penalty of x* is at most F.
        gap = dot(point.live_subgradient, point.x[point.live]) + worst * point.objective
        shrink = 1 / (1 + worst)
    else:
        shrink, gap = _compute_resistive_gap(point, outside.beta)
    unbounded = blur >= 1 or (problem.signed and problem.has_zero_prices)
    return Certificate(
        worst, blur, None if unbounded else max(gap, 0.0) + point.gap_error, shrink, outside.exact
    )


def _compute_resistive_gap(point: Point, beta: float) -> tuple[float, float]:
    """Return the factor β and the duality gap of a problem with x ≥ 0.

    With q = ξᵀYξ and p = γw + c, the matrix βY is dual feasible for β = min(1, min p/q). Its gap is
    t (1 − √β)² + Σ x (p − βq), where t = tr(P (Q + Lp R Lp)). The argument `beta` is that minimum
    over the candidates outside the point's space.
    """
    space, live = point.space, point.live
    x, c = point.x[live], space.c[live]
    p, q = space.penalty.price[live] + c, c - point.slope[live]
    beta = float((p[q > p] / q[q > p]).min(initial=beta))
    t = point.J - dot(c, x) + space.problem.plant_effort
    return beta, t * (1 - math.sqrt(beta)) ** 2 + dot(x, p - beta * q)
