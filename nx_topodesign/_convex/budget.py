"""What a budget adds to the steps of a method: its price moves with the weights."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from .._model.objective.point import Point
from .._model.pairs import Listed
from .._model.problem import Problem
from .._model.set_operations import Difference
from .._support.arrays import EPS, Floats, dot, marks
from .._support.edges import Edges

_INSIDE = 1 - 1e-13  # of the budget, so that no order of adding up lands above it
_SPENT = 1 - 1e-9  # of the budget, from which it counts as all spent
_BELOW = 0.9  # of the steepest slope: a price that surely buys something
_PRICES = 12  # that one Newton step tries, at most
_NEAR = 0.01  # the share of a step's change in spending by which it may miss the budget


def without_dearer_twins(problem: Problem) -> Problem:
    """Only the cheapest of each follower's candidates to the leaders.

    All leaders are held at one value, so J cannot tell those edges apart. Where a budget does not
    bind, weight has no price, and a method would as soon put it on the dearest.
    """
    pairs, network = problem.pairs, problem.network
    if len(network.leaders) < 2 or not pairs.has_costs:
        return problem
    is_leader = marks(network.leaders, network.n)
    ties = Edges.join(*(part[is_leader[part.i] != is_leader[part.j]] for part in pairs.chunks()))
    follower, cheapest = np.where(is_leader[ties.i], ties.j, ties.i), np.full(network.n, np.inf)
    np.minimum.at(cheapest, follower, ties.cost)
    dearer = Listed(ties[ties.cost > cheapest[follower]], network.n)
    return replace(problem, pairs=Difference(pairs, dearer)) if len(dearer) else problem


def within_budget(budget: float | None, cost: Floats, x: Floats, exactly: bool) -> Floats:
    """x, with what costs money scaled down to the budget, or `exactly` to it."""
    if (
        budget is None
        or not (spent := dot(cost, abs(x)))
        or (spent <= _INSIDE * budget and not exactly)
    ):
        return x
    return np.where(cost > 0, x * (_INSIDE * budget / spent), x)


def at_own_price(point: Point) -> Point:
    """At the mean gain of the money spent, which at the optimum is the budget's price."""
    budget = point.space.problem.budget
    if budget is None:
        return point
    if (spent := point.spent) < _SPENT * budget:
        return point.at_price(0.0)
    paid = point.support[point.space.edges.cost[point.support] > 0]
    gained = -dot(point.x[paid], point.slope[paid])
    return point.at_price(max(gained / spent, 0.0))


def balancing_price(
    point: Point, minimizer: Callable[[float], Floats], sensitivity: Callable[[Floats], float]
) -> tuple[float, Floats]:
    """The price at which a model's `minimizer` spends the budget, and that minimizer.

    Its spending falls piecewise linearly with the price, at the rate that `sensitivity` gives, so
    this is Newton's method within a bracket.
    """
    problem, cost = point.space.problem, point.space.edges.cost
    assert problem.budget is not None
    steepest = float((abs(point.slope[cost > 0]) / cost[cost > 0]).max(initial=0))
    gamma, low, high = problem.gamma, -math.inf, math.inf
    for tries_left in reversed(range(_PRICES)):
        target = minimizer(gamma)
        excess = dot(cost, abs(target)) - problem.budget
        close = max(_NEAR * dot(cost, abs(target - point.x)), 1e3 * EPS * problem.budget)
        if abs(excess) <= close or (gamma == 0 and excess < 0) or not tries_left:
            break
        low, high = (gamma, high) if excess > 0 else (low, gamma)
        rate = sensitivity(target)
        # With nothing bought, weights start to pay at about the steepest slope.
        gamma = max(gamma + excess / rate, 0.0) if rate > 0 else _BELOW * min(gamma, steepest)
        if not low < gamma < high:
            gamma = (max(low, 0) + high) / 2 if high < math.inf else max(2 * low, steepest)
    return gamma, target


def is_within_budget(problem: Problem, spent: float) -> bool:
    """And all of it is spent, if the budget has a price."""
    if problem.budget is None:
        return True
    # A sum that is within rounding of the budget could exceed it in another order of adding.
    is_inside = spent <= (1 + _INSIDE) / 2 * problem.budget
    return is_inside and (spent >= _SPENT * problem.budget or not problem.gamma)
