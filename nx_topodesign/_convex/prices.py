"""This module chooses prices that suit a problem, for calls in which the user gives none.

They are mostly multiples of gamma_max, the lowest price at which no edge is worth adding.
"""

import math

import numpy as np

from .._model.problem import Problem
from .._model.start import find_feasible_start
from .._model.update import Update

_POINTS = 20  # the number of prices on a trade-off curve
_SMALL = 100  # up to this many nodes, even a dense design is quick to find


def estimate_typical_price(problem: Problem) -> float:
    """Return gamma_max, or a price of a comparable size if gamma_max is infinite.

    That price is the steepest slope of J at the starting design, divided by a typical cost.
    """
    if math.isfinite(top := problem.network.gamma_max(problem.pairs)):
        return top
    pull = find_feasible_start(problem).engine.largest(Update.none(), problem.pairs, per_cost=False)
    costs = problem.pairs.floor[np.isfinite(problem.pairs.floor)]
    return float(pull / (costs.max() or 1))


def choose_prices(problem: Problem) -> list[float]:
    """Return the rising prices of a trade-off curve.

    The lowest buys many edges. The highest buys none, or few if the graph is disconnected.
    """
    network = problem.network
    low, high = 0.01 if network.n <= _SMALL else 0.1, 1 if network.engine else 100
    return (estimate_typical_price(problem) * np.geomspace(low, high, _POINTS)).tolist()


def choose_reweighted_prices(problem: Problem, least_J: float) -> list[float]:
    """Return the rising prices of a trade-off curve with reweighting.

    A reweighted price is about the decrease in J that one edge must bring. So the prices are scaled
    to the decrease that all candidates together bring, which ends at `least_J`.
    """
    top = min(least_J / 5, max(problem.network.trace - least_J, 0) / 10)
    return (top * np.geomspace(1e-3, 1, _POINTS)).tolist()
