"""How far a point is from the optimum: the residual, and a duality gap that is a true bound."""

import numpy as np

from .._arrays import Floats
from .subproblem import Point


def _units(point: Point, scale: float) -> Floats:
    """What each violation is measured against: its price, or `scale` where that is zero."""
    return np.where(point.sub.price > 0, point.sub.price, max(scale, point.noise))


def residual(point: Point, scale: float) -> float:
    """The worst relative violation of the optimality conditions within the working set."""
    least = np.where(point.x > 0, point.gradient, np.minimum(point.gradient, 0))
    return float((abs(least) / _units(point, scale)).max(initial=0))


def resolution(point: Point, scale: float) -> float:
    """The least residual that rounding lets one tell from zero."""
    return float(point.noise / _units(point, scale).min(initial=np.inf))


def gap(point: Point, beta: float) -> float:
    """A bound on objective − optimum, given the `beta` of the candidates outside the working set.

    With q = ξᵀYξ and p = γw + 2R, the matrix βY is dual feasible for β = min(1, min p/q). Its
    gap is t (1 − √β)² + Σ x (p − βq), where t = tr(P (I + R Lp²)).
    """
    sub, x = point.sub, point.x
    p = sub.price + 2 * sub.R
    q = p - point.gradient
    beta = (p[q > p] / q[q > p]).min(initial=beta)
    t = point.J + sub.R * (sub.network.W.sum() - 2 * x.sum())
    return float(max(t * (1 - np.sqrt(beta)) ** 2 + x @ (p - beta * q), 0))
