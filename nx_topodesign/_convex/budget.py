"""The best design within a budget, by a search for the price at which just that much is bought."""

import math
from dataclasses import replace

from .._model.problem import Problem
from .._model.start import Infeasible, first_iterate
from .driver import Solver, are_many
from .solution import Solution

_FINER = 100  # the search solves this much below the tolerance, since the sum magnifies errors
_STRIDE = math.log(2)  # the first step in log γ, which grows until the budget is passed
_NEGLIGIBLE = math.log(1e-4)  # a price this far below the first suggests that 0 will do
_STRIDES = 25


def spend(solver: Solver, problem: Problem, budget: float) -> Solution:
    """Minimize J subject to Σ cost·|x| ≤ budget, starting the search at `problem.gamma`."""
    from scipy.optimize import brentq  # a slow import

    fine = replace(solver, tol=solver.tol / _FINER)
    last = fine.solve(problem, first_iterate(problem))
    first, iterations = math.log(problem.gamma), last.iterations
    spent = {first: last.spent}  # remembered, so that the root finder sees one value at each price

    def excess(log_gamma: float) -> float:
        nonlocal last, iterations
        if log_gamma not in spent:
            last = fine.solve(replace(problem, gamma=math.exp(log_gamma)), last.iterate)
            spent[log_gamma] = last.spent
            iterations += last.iterations
        return spent[log_gamma] - budget

    over, near = excess(first) > 0, first
    try_free = bool(problem.R) and (last.iterate.engine.inverts or not are_many(problem.pairs))
    for stride in range(_STRIDES):
        far = near + (1 if over else -1) * _STRIDE * 1.3**stride
        if (excess(far) > 0) != over:
            break
        if last.truncated and far < first + _NEGLIGIBLE:
            return last
        if try_free and far < first + _NEGLIGIBLE:
            centralized, try_free = solver.solve(replace(problem, gamma=0.0), last.iterate), False
            if centralized.spent <= budget:
                return centralized
        near = far
    else:
        raise Infeasible(f"A budget of {budget:g} cannot bring the graph to consensus. Raise it.")

    root = brentq(excess, near, far, xtol=fine.tol, disp=False)
    problem = replace(problem, gamma=math.exp(root))
    last = fine.solve(problem, last.iterate)
    state = last.iterate
    if last.spent:  # land on the budget, and never a rounding above it
        x = state.x.copy()
        x[state.edges.cost > 0] *= budget / last.spent * (1 - 1e-13)
        state = replace(state, x=x)
    landed = replace(solver, max_iter=0).solve(problem, state)
    end = landed.history[-1]._replace(iterations=iterations + last.iterations)
    return replace(landed, history=(end,), exhausted=last.exhausted, truncated=last.truncated)
