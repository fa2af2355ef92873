"""Prices that suit a problem, for where the user gives none."""

import math

import numpy as np

from .._model.problem import Problem
from .._model.start import first_iterate
from .._model.update import Update

_POINTS = 20  # of a trade-off
_SMALL = 100  # nodes up to which even a dense design is quick


def typical_price(problem: Problem) -> float:
    """gamma_max, or where that is infinite the like of it for a first design."""
    if math.isfinite(top := problem.network.gamma_max(problem.pairs)):
        return top
    pull = first_iterate(problem).engine.largest(Update.none(), problem.pairs, per_cost=False)
    costs = problem.pairs.floor[np.isfinite(problem.pairs.floor)]
    return float(pull / (costs.max() or 1))


def price_grid(problem: Problem) -> list[float]:
    """From many edges up to none, or on a disconnected plant to few."""
    network = problem.network
    low, high = 0.01 if network.n <= _SMALL else 0.1, 1 if network.engine else 100
    return (typical_price(problem) * np.geomspace(low, high, _POINTS)).tolist()


def reweighted_grid(problem: Problem, least_J: float) -> list[float]:
    """A reweighted price is about what one edge must save, so it follows what all can save."""
    top = min(least_J / 5, max(problem.network.trace - least_J, 0) / 10)
    return (top * np.geomspace(1e-3, 1, _POINTS)).tolist()
