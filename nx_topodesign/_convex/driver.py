"""Which way a solve goes: on working sets while the answer is sparse, else on all candidates."""

import math
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from .._model.iterate import Iterate
from .._model.objective.full_space import full_space_numbers
from .._model.objective.low_rank import LowRankSpace
from .._model.pairs import Listed, Pairs
from .._model.problem import Problem
from .._model.start import Infeasible, first_iterate
from .._support import work
from .._support.memory import fits_now
from .all_candidates import on_all_candidates, to_a_proven_gap
from .budget import is_within_budget, within_budget, without_dearer_twins
from .methods import NEWTON, NEWTON_STEPS, QUASI_NEWTON_STEPS, Method
from .run import Goal, Run
from .solution import Solution
from .working_set import on_working_sets

# A set that still doubles at such a residual, or is very far off, ends several times as large.
_DOUBLING, _FAR, _VERY_FAR, _GROWTH = 1.6, 0.15, 3.0, 4
_FINER = 100  # a method that is given a budget's price solves this much below the tolerance


@dataclass(frozen=True)
class Solver:
    """A method with its goal."""

    method: Method
    goal: Goal

    def solve(self, problem: Problem, state: Iterate, spent: float = 0.0) -> Solution:
        """From `state`, until the goal is met or nothing helps. See `Run` for `spent`."""
        run, method = Run(self.goal, problem.network, spent), self.method
        if method is NEWTON:
            return _by_newton(run, problem, state)
        if method.low_rank and not _starts_dense(problem, state):
            result = on_working_sets(
                run, problem, state, method.low_rank, partial(_is_dense, problem)
            )
            if isinstance(result, Solution):
                return result
            state = result
        return on_all_candidates(run, problem, state, method.full)

    def polish(self, problem: Problem, state: Iterate, spent: float = 0.0) -> Solution:
        """The best weights for the edges of `state`, free of the price."""
        if not state.x.all():  # an edge of the base has left the design, and must not come back
            state = state.rebased(problem).pruned()
        chosen = replace(problem, pairs=Listed(state.edges, problem.network.n), gamma=0.0)
        return replace(self, method=NEWTON).solve(chosen, state, spent)

    def spend(self, problem: Problem, budget: float) -> Solution:
        """Minimize J subject to Σ cost·|x| ≤ budget. `problem.gamma` is a first guess at its price.

        proxN finds the price along with the weights. Any other method then solves at that price.
        """
        problem = without_dearer_twins(problem)
        limited, start = replace(problem, budget=budget), first_iterate(problem)
        if problem.network.is_resistive_with(start.edges, start.x) and start.support:
            x = within_budget(budget, start.edges.cost, start.x, exactly=False)
            start = replace(start, x=x)
        if self.method is NEWTON:
            try:
                return self._landed(self.solve(limited, start), budget)
            except np.linalg.LinAlgError:  # saving has led to the very edge of consensus
                if not problem.network.has_negative_weights:
                    raise
                raise _too_little(budget) from None
        by_newton = Solver(NEWTON, replace(self.goal, max_iter=NEWTON.max_iter))
        found = by_newton.spend(problem, budget)
        priced, goal = replace(problem, gamma=found.problem.gamma), self.goal
        if found.certificate.meets(goal.residual):
            goal = replace(goal, tol=goal.residual / _FINER)
        solved = Solver(self.method, goal).solve(priced, first_iterate(priced))
        return self._landed(solved, budget, again=True)

    def _landed(self, solved: Solution, budget: float, again: bool = False) -> Solution:
        """Scaled onto the budget and judged there, if it is not on it yet or `again` is set."""
        problem, state = replace(solved.problem, budget=budget), solved.iterate
        if not again and is_within_budget(problem, solved.spent):
            return solved
        space = LowRankSpace(problem, state.engine, state.edges, state.base)
        x = within_budget(budget, state.edges.cost, state.x, exactly=problem.gamma > 0)
        if not problem.network.is_resistive_with(state.edges, x) and space.at(x) is None:
            raise _too_little(budget)
        judge = Solver(NEWTON, replace(self.goal, max_iter=0))
        landed = judge.solve(problem, replace(state, x=x), solved.work)
        end = landed.history[-1]._replace(iterations=solved.iterations)
        history = (*solved.history[:-1], end)
        return replace(
            landed, history=history, exhausted=solved.exhausted, truncated=solved.truncated
        )


def _too_little(budget: float) -> Infeasible:
    return Infeasible(f"A budget of {budget:g} cannot bring the graph to consensus. Raise it.")


def are_many(pairs: Pairs) -> bool:
    """Whether the solution will be dense if weight is free."""
    return pairs.exceeds(max(work.DENSE_EDGES, 4 * len(pairs.floor)))


def _by_newton(run: Run, problem: Problem, state: Iterate) -> Solution:
    """Newton steps on working sets. Where those cost too much, L-BFGS, and Newton's last digits."""
    gives_up = _HandOver(run, problem)
    if not _starts_dense(problem, state) and not gives_up(state):
        result = on_working_sets(run, problem, state, NEWTON_STEPS, gives_up)
        if isinstance(result, Solution):
            return result
    # It starts again, since a working set breaks the symmetries that make L-BFGS quick.
    close = to_a_proven_gap(run, problem, state)
    if close.accepted or close.exhausted:
        return close
    if run.goal.tol is not None or not close.proven:
        return _to_the_last_digit(run, close) or close
    run.meter.limit = run.allowance
    exact = _to_the_last_digit(run, close)
    if exact and exact.accepted:
        return exact
    end = close.history[-1]._replace(iterations=run.iterations)
    return replace(close, accepted=True, work=math.inf, history=(*run.history, end))


def _to_the_last_digit(run: Run, close: Solution) -> Solution | None:
    """None if the meter's limit came first."""
    problem, state = close.problem, close.iterate
    if _is_dense(problem, state):
        stepper = NEWTON.full if problem.network.n <= work.NEWTON_NODES else QUASI_NEWTON_STEPS
        return on_all_candidates(run, problem, state, stepper)
    result = on_working_sets(run, problem, state, NEWTON_STEPS, lambda _: not run.meter.allows(0))
    return result if isinstance(result, Solution) else None


class _HandOver:
    """Says when a working set has come to cost more than L-BFGS on all candidates would."""

    def __init__(self, run: Run, problem: Problem) -> None:
        self._run, self._problem, self._before = run, problem, run.meter.spent
        n = problem.network.n
        self._evaluation = work.rough_point(n, n * n // 2)

    def __call__(self, state: Iterate) -> bool:
        if not state.engine.inverts or len(state.edges) <= work.ALWAYS_SPARSE:
            return False
        return _is_dense(self._problem, state) or (self._is_dear(len(state.edges)) and self._fits)

    def _is_dear(self, size: int) -> bool:
        run, evaluation = self._run, self._evaluation
        if work.stored_model(size * self._growth()) > work.HAND_OVER_STEP * evaluation:
            return True
        if run.meter.spent > max(run.allowance, self._before + work.HAND_OVER_TOTAL * evaluation):
            return True
        # Past the allowance, nothing is left that Newton's dearer steps would be paying for.
        ends = min(size, self._problem.network.n)
        return run.settles_for_a_gap and work.point(ends, size) > evaluation

    def _growth(self) -> int:
        """How much larger the set will get at least, going by the last rounds."""
        if not (rounds := self._run.history[-2:]):
            return 1
        before, last = rounds[0], rounds[-1]
        doubling = last.edges > _DOUBLING * before.edges and last.residual > _FAR
        if doubling or last.residual > _VERY_FAR:
            return _GROWTH
        return _GROWTH - 1 if last.residual > _FAR else 1

    @cached_property
    def _fits(self) -> bool:
        return fits_now(full_space_numbers(self._problem.network.n, len(self._problem.pairs)))


def _starts_dense(problem: Problem, state: Iterate) -> bool:
    is_free = problem.gamma == 0 and problem.budget is None
    return _is_dense(problem, state) or (is_free and are_many(problem.pairs))


def _is_dense(problem: Problem, state: Iterate) -> bool:
    many = state.engine.inverts and state.support > work.DENSE_EDGES
    return many and 2 * len(state.edges.compact()[0]) > problem.network.n
