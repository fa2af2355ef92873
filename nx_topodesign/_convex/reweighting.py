"""This module makes designs sparser by reweighted ℓ1 minimization (Candès, Wakin and Boyd).

Each candidate's cost is divided by |x| + ε, where x is its weight from the last solve. The penalty
then approximates the number of edges, and not their total weight.
"""

from collections.abc import Iterator
from dataclasses import replace

from .._model.iterate import Iterate
from .._model.pairs import Pairs, entries, submatrix
from .._model.problem import Problem
from .._support.arrays import Floats, Ints
from .._support.edges import Edges
from .._support.log import logger
from .driver import Solver
from .solution import ConvexSolution

_EPSILON = 1e-3  # the value of Hassan-Moghaddam and Jovanović, for R = 1
_ROUNDS = 20  # the most solves at one price
_SETTLED = 1e-3  # the relative change of the weights at which reweighting ends


class Reweighted(Pairs):
    """These candidates are `pairs`, with each cost divided by |x| + ε for the x of `state`."""

    def __init__(self, pairs: Pairs, state: Iterate, epsilon: float) -> None:
        self._pairs, self._epsilon = pairs, epsilon
        self.is_explicit_list, self.is_counted = pairs.is_explicit_list, pairs.is_counted
        self._sizes = state.edges.adjacency(abs(state.x), len(pairs.floor))
        self.floor = pairs.floor / (self._sizes.max(axis=1).toarray().ravel() + epsilon)

    @property
    def origin(self) -> Pairs:
        """Return the candidates with the costs that the user gave."""
        return self._pairs

    def __len__(self) -> int:
        return len(self._pairs)

    def chunks(self) -> Iterator[Edges]:
        return (replace(edges, cost=self.costs_of(edges)) for edges in self._pairs.chunks())

    def costs(self, rows: Ints, columns: Ints | None = None) -> Floats:
        """Return the matrix of costs from `rows` to `columns`, each divided by |x| + ε."""
        sizes = submatrix(self._sizes, rows, columns).toarray()
        return self._pairs.costs(rows, columns) / (sizes + self._epsilon)

    def costs_of(self, edges: Edges) -> Floats:
        """Return the cost of each of these edges, divided by |x| + ε."""
        return self._pairs.costs_of(edges) / (entries(self._sizes, edges) + self._epsilon)


def choose_epsilon(problem: Problem) -> float:
    """Return ε, scaled to the unit of weight that R implies, or if R = 0 to the mean weight."""
    if problem.R:
        return _EPSILON * problem.R.unit
    weights = abs(problem.network.W.data)
    return float(_EPSILON * (weights.mean() if len(weights) else 1))


def reweight_once(solver: Solver, problem: Problem, state: Iterate) -> ConvexSolution:
    """Solve the problem once, with its costs reweighted by the weights in `state`."""
    pairs = Reweighted(problem.pairs, state, choose_epsilon(problem))
    edges = Edges(state.edges.i, state.edges.j, pairs.costs_of(state.edges))
    return solver.solve(replace(problem, pairs=pairs), replace(state, edges=edges))


def reweight(solver: Solver, problem: Problem, state: Iterate) -> ConvexSolution:
    """Reweight the costs and solve again at the same price, until the weights stop changing.

    If they still change after `_ROUNDS` solves, the last solution is returned.
    """
    for _ in range(_ROUNDS):
        solution = reweight_once(solver, problem, state)
        before, state = state, solution.iterate
        old, new = (s.edges.adjacency(s.x, problem.network.n) for s in (before, state))
        if abs(new - old).max() <= _SETTLED * abs(old).max():
            return solution
    logger.info("Reweighting stops after %d solves, though the weights still change.", _ROUNDS)
    return solution
