"""This module lets a method keep to a budget, Σ cost·|x| ≤ budget, by adjusting the price.

The price γ is the Lagrange multiplier of the budget. It is updated along with the weights, so that
no solve is repeated at other prices. See "Budgets" in docs/method.md.
"""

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

# Weights are scaled to this fraction of the budget, so that no order of summation exceeds it.
_INSIDE = 1 - 1e-13
_SPENT = 1 - 1e-9  # from this fraction on, a budget counts as fully spent
_BELOW = 0.9  # a price at this fraction of the steepest slope surely buys something
_PRICES = 12  # the most prices that one Newton step tries
_NEAR = 0.01  # a step may miss the budget by this fraction of the spending that it moves


def drop_expensive_leader_edges(problem: Problem) -> Problem:
    """Return the problem with only the cheapest of each follower's candidates to the leaders.

    All leaders are held at one value, so J cannot tell those edges apart. If the budget does not
    bind, weight has no price, and a method could just as well put it on the most expensive edge.
    """
    pairs, network = problem.pairs, problem.network
    if len(network.leaders) < 2 or not pairs.has_costs:
        return problem
    is_leader = marks(network.leaders, network.n)
    ties = Edges.join(*(part[is_leader[part.i] != is_leader[part.j]] for part in pairs.chunks()))
    follower, cheapest = np.where(is_leader[ties.i], ties.j, ties.i), np.full(network.n, np.inf)
    np.minimum.at(cheapest, follower, ties.cost)
    expensive = Listed(ties[ties.cost > cheapest[follower]], network.n)
    return replace(problem, pairs=Difference(pairs, expensive)) if len(expensive) else problem


def scale_to_budget(budget: float | None, cost: Floats, x: Floats, exactly: bool) -> Floats:
    """Return x with its weights scaled down to fit the budget, except for those that cost nothing.

    With `exactly`, the weights are scaled up or down until they spend the whole budget.
    """
    if (
        budget is None
        or not (spent := dot(cost, abs(x)))
        or (spent <= _INSIDE * budget and not exactly)
    ):
        return x
    return np.where(cost > 0, x * (_INSIDE * budget / spent), x)


def adopt_implied_price(point: Point) -> Point:
    """Return the point at the price that its weights imply for the budget.

    That price is the mean decrease in J per unit of money, −xᵀ∇J / Σ cost·|x|, which at the optimum
    is the budget's multiplier. It is 0 if some of the budget is left. Without a budget, the point
    is returned unchanged.
    """
    budget = point.space.problem.budget
    if budget is None:
        return point
    if (spent := point.spent) < _SPENT * budget:
        return point.at_price(0.0)
    paid = point.support[point.space.edges.cost[point.support] > 0]
    gained = -dot(point.x[paid], point.slope[paid])
    return point.at_price(max(gained / spent, 0.0))


def find_balancing_price(
    point: Point, minimizer: Callable[[float], Floats], sensitivity: Callable[[Floats], float]
) -> tuple[float, Floats]:
    """Return the price at which a quadratic model of J spends the budget, and the weights there.

    `minimizer` maps a price to the weights that minimize the model. Their spending decreases
    piecewise linearly with the price, at the rate that `sensitivity` gives, so this is Newton's
    method within a bracket.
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
        # If nothing is bought, the first weight pays at a price of about the steepest slope.
        gamma = max(gamma + excess / rate, 0.0) if rate > 0 else _BELOW * min(gamma, steepest)
        if not low < gamma < high:
            gamma = (max(low, 0) + high) / 2 if high < math.inf else max(2 * low, steepest)
    return gamma, target


def is_within_budget(problem: Problem, spent: float) -> bool:
    """Tell whether `spent` is within the budget, and is all of it if the price is above 0."""
    if problem.budget is None:
        return True
    # A sum that is within rounding of the budget could exceed it in another order of adding.
    is_inside = spent <= (1 + _INSIDE) / 2 * problem.budget
    return is_inside and (spent >= _SPENT * problem.budget or not problem.gamma)
