"""How far a point is from the optimum: the residual, and a duality gap that is a true bound."""

import math
from typing import NamedTuple

import numpy as np

from .._support.arrays import Floats
from .engine import Pricing
from .point import Point


class Certificate(NamedTuple):
    """The verdict on one point, over all candidates."""

    residual: float
    resolution: float  # the least residual that rounding lets one tell from zero
    gap: float | None
    shrink: float  # the factor that makes Y dual feasible: see `dual_matrix`
    exact: bool  # every candidate was priced

    def meets(self, tol: float) -> bool:
        return self.residual + self.resolution <= tol


def _units(point: Point, scale: float) -> Floats:
    """What each violation is measured against: its price, or `scale` where that is zero."""
    price = point.space.penalty.price
    return np.where(price > 0, price, max(scale, point.noise))


def residual(point: Point, scale: float) -> float:
    """The worst relative violation of the optimality conditions among the point's own edges."""
    return float((abs(point.subgradient) / _units(point, scale)).max(initial=0))


def resolution(point: Point, scale: float) -> float:
    """The least residual that rounding lets one tell from zero."""
    return float(point.noise / _units(point, scale).min(initial=np.inf))


def certify(point: Point, scale: float, outside: Pricing) -> Certificate:
    """Judge `point` over all candidates, given what those outside its space have to say."""
    problem, blur = point.space.problem, resolution(point, scale)
    worst = max(outside.residual, residual(point, scale))
    if problem.signed:
        # By convexity F − F* ≤ ρᵀ(x − x*), and the price of x* is at most F.
        gap = float(point.subgradient @ point.x) + worst * point.objective
        shrink = 1 / (1 + worst)
    else:
        shrink, gap = _resistive_gap(point, outside.beta)
    unbounded = blur >= 1 or not outside.exact or (problem.signed and problem.has_free_edges)
    return Certificate(worst, blur, None if unbounded else max(gap, 0.0), shrink, outside.exact)


def _resistive_gap(point: Point, beta: float) -> tuple[float, float]:
    """With q = ξᵀYξ and p = γw + c, the matrix βY is dual feasible for β = min(1, min p/q).

    Its gap is t (1 − √β)² + Σ x (p − βq), where t = tr(P (Q + Lp R Lp)).
    """
    space, x = point.space, point.x
    p, q = space.penalty.price + space.c, space.c - point.slope
    beta = float((p[q > p] / q[q > p]).min(initial=beta))
    t = point.J - float(space.c @ x) + space.problem.plant_effort
    return beta, t * (1 - math.sqrt(beta)) ** 2 + float(x @ (p - beta * q))
