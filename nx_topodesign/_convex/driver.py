"""This module solves at a price or within a budget, by the route that is predicted to be quickest.

A solve starts on a working set of edges (`working_set`), which finds a sparse solution to full
accuracy. That set may grow until its steps cost more than steps on very many edges at once would.
The solve then takes the cheaper of two other routes: one sparse factor for a whole list of
candidates (`factored_list`), or all pairs among a working set of nodes (`node_set`). See "Dense
answers" in docs/method.md.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .._model.engine import Pricing
from .._model.iterate import Iterate
from .._model.objective.low_rank import LowRankSpace
from .._model.pairs import Listed, Pairs
from .._model.problem import Problem
from .._model.start import Infeasible, find_feasible_start
from .._support import work
from .._support.arrays import Ints
from .._support.log import logger
from .budget import drop_expensive_leader_edges, is_within_budget, scale_to_budget
from .factored_list import FactoredList
from .methods import NEWTON, QUASI_NEWTON_STEPS, Method, Stepper
from .node_set import solve_on_all_nodes, solve_on_node_sets, widen_if_most
from .run import ALL_INSIDE, Goal, Run
from .solution import ConvexSolution
from .working_set import solve_on_working_sets

_STILL_GROWING = 0.15  # a residual above this predicts that the working set will double again
_FAR_OFF = 3.0  # A residual above this, after about 100 edges, predicts a solution with thousands.
_FINER = 100  # A method that is given a budget's price divides its tolerance by this.
_STEPS_TO_LAST_DIGITS = 100  # the predicted steps from a proven gap to the full tolerance


@dataclass(frozen=True)
class Solver:
    """A solver applies one method to convex problems, until a goal is met."""

    method: Method
    goal: Goal

    def solve(self, problem: Problem, state: Iterate, spent: float = 0.0) -> ConvexSolution:
        """Solve the problem from `state`, until the goal is met or no step makes progress.

        `spent` is the work that an earlier solve has already used of the allowance.
        """
        run = Run(self.goal, problem.network, spent)
        if self.method.low_rank is None:
            logger.info("%s solves on all candidates at once.", self.method.name)
            return solve_on_all_nodes(run, problem, state, self.method.full, stops_at_gap=False)
        return run.choose_best(_Routes(run, problem, self.method).solve(state))

    def polish(self, problem: Problem, state: Iterate, spent: float = 0.0) -> ConvexSolution:
        """Find the best weights for the edges that `state` uses, at a price of zero.

        `spent` is the work that an earlier solve has already used of the allowance.
        """
        if not state.x.all():  # the engine's base holds an unused edge, which must not return
            state = state.rebased(problem).drop_unused_edges()
        chosen = replace(problem, pairs=Listed(state.edges, problem.network.n), gamma=0.0)
        return replace(self, method=NEWTON).solve(chosen, state, spent)

    def spend(self, problem: Problem, budget: float) -> ConvexSolution:
        """Minimize J subject to Σ cost·|x| ≤ budget. `problem.gamma` is a first guess at its price.

        proxN finds the price along with the weights. Any other method then solves at that price.
        """
        problem = drop_expensive_leader_edges(problem)
        limited, start = replace(problem, budget=budget), find_feasible_start(problem)
        if problem.network.is_resistive_with(start.edges, start.x) and start.support:
            x = scale_to_budget(budget, start.edges.cost, start.x, exactly=False)
            start = replace(start, x=x)
        if self.method is NEWTON:
            try:
                return self._scale_to_budget(self.solve(limited, start), budget)
            except np.linalg.LinAlgError:  # weights within the budget leave the Laplacian singular
                if not problem.network.has_negative_weights:
                    raise
                raise _make_budget_error(budget) from None
        by_newton = Solver(NEWTON, replace(self.goal, max_iter=NEWTON.max_iter))
        found = by_newton.spend(problem, budget)
        priced, goal = replace(problem, gamma=found.problem.gamma), self.goal
        if found.certificate.meets(goal.residual):
            goal = replace(goal, tol=goal.residual / _FINER)
        solved = Solver(self.method, goal).solve(priced, find_feasible_start(priced))
        return self._scale_to_budget(solved, budget, force=True)

    def _scale_to_budget(
        self, solved: ConvexSolution, budget: float, force: bool = False
    ) -> ConvexSolution:
        """Scale a solution's weights to meet the budget, and compute its certificate again.

        A solution that already meets the budget is returned unchanged, unless `force` is set.
        """
        problem, state = replace(solved.problem, budget=budget), solved.iterate
        if not force and is_within_budget(problem, solved.spent):
            return solved
        x = scale_to_budget(budget, state.edges.cost, state.x, exactly=problem.gamma > 0)
        if not problem.network.is_resistive_with(state.edges, x):
            space = LowRankSpace(problem, state.engine, state.edges, state.base)
            if space.at(x) is None:
                raise _make_budget_error(budget)
        judge = Solver(NEWTON, replace(self.goal, max_iter=0))
        landed = judge.solve(problem, replace(state, x=x), solved.work)
        end = landed.history[-1]._replace(iterations=solved.iterations)
        history = (*solved.history[:-1], end)
        return replace(
            landed, history=history, exhausted=solved.exhausted, stopped_early=solved.stopped_early
        )


def _make_budget_error(budget: float) -> Infeasible:
    return Infeasible(f"A budget of {budget:g} cannot bring the graph to consensus. Raise it.")


def has_many_candidates(pairs: Pairs) -> bool:
    """Tell whether there are so many candidates that the solution at a price of 0 will be dense."""
    return pairs.exceeds(max(work.DENSE_EDGES, 4 * len(pairs.floor)))


class _Routes:
    """This class takes one solve along its routes, and predicts what a step on each would cost."""

    def __init__(self, run: Run, problem: Problem, method: Method) -> None:
        self._run, self._problem, self._method = run, problem, method
        self._has_left_edges = False  # whether a route on very many edges has taken over

    def solve(self, state: Iterate) -> ConvexSolution:
        """Solve from `state`, on whichever routes turn out to be the cheapest.

        If proxN leaves its working set of edges, it first aims only at a proven gap. It goes on to
        the full tolerance if a `tol` was given, if no gap was proven, or if the allowance of work
        suffices.
        """
        run, is_newton = self._run, self._method is NEWTON
        stepper = QUASI_NEWTON_STEPS if is_newton else self._method.full
        close = self._solve_to_gap(state, stepper, stops_at_gap=is_newton)
        if not is_newton or not self._has_left_edges:
            return close
        if close.accepted or close.exhausted or close.stopped_early:
            return close
        if run.goal.tol is not None or not close.proven:
            return self._refine_to_tolerance(close) or close
        refined = self._refine_to_tolerance(close, run.allowance)
        if refined and refined.accepted:
            return refined
        logger.info("The proven gap will do, because the last digits exceed the allowance of work.")
        end = close.history[-1]._replace(iterations=run.iterations)
        history = close.history if len(run.history) == len(close.history) else (*run.history, end)
        return replace(close, accepted=True, work=run.meter.spent + run.allowance, history=history)

    def _solve_to_gap(self, state: Iterate, stepper: Stepper, stops_at_gap: bool) -> ConvexSolution:
        """Solve on a working set of edges, and if that grows too large, on very many edges at once.

        With `stops_at_gap`, the second stage ends as soon as the gap is small enough.
        """
        problem = self._problem
        is_free = problem.gamma == 0 and problem.budget is None
        is_dense = is_free and has_many_candidates(problem.pairs)
        nodes = problem.pairs.ends if is_dense else state.edges.compact()[0]
        if not is_dense and not (state.engine.is_exact and self._is_outgrown(state)):
            reached = self._solve_on_edges(problem, state)
            if isinstance(reached, ConvexSolution):
                return reached
            nodes = reached.edges.compact()[0]
        reason = (
            "the answer will be dense" if is_dense else "a working set of edges would be slower"
        )
        self._log_handover(stepper, None if self._factored_list else nodes, reason)
        # The solve restarts from `state`, because a working set of edges breaks the symmetries that
        # help L-BFGS.
        if self._factored_list:
            if not (solution := self._factored_list.solve(problem, state, stepper, stops_at_gap)):
                logger.info("Rounding swamps the factor's slopes, so the solve starts without it.")
                self._factored_list = None
                return self._solve_to_gap(state, stepper, stops_at_gap)
        else:
            solution = solve_on_node_sets(self._run, problem, state, nodes, stepper, stops_at_gap)
        self._has_left_edges = True
        return solution

    def _refine_to_tolerance(
        self, close: ConvexSolution, allowance: float = math.inf
    ) -> ConvexSolution | None:
        """Continue from the solution `close` until the residual meets the tolerance.

        Return None if that is predicted to take more work than the `allowance`.
        """
        problem, state, meter = close.problem, close.iterate, self._run.meter
        nodes, meter.limit = state.edges.compact()[0], allowance
        if not self._is_outgrown(state) and meter.allows(0):
            reached = self._solve_on_edges(problem, state)
            if isinstance(reached, ConvexSolution):
                return reached
        if allowance < math.inf:
            meter.limit = min(allowance, self._run.goal.scale_allowance(work.LAST_DIGITS))
            if not meter.allows(_STEPS_TO_LAST_DIGITS * self._predict_step_seconds(nodes)):
                return None
        reason = "the tolerance is not yet met"
        if by_factor := self._factored_list:
            self._log_handover(QUASI_NEWTON_STEPS, None, reason)
            if found := by_factor.solve(problem, state, QUASI_NEWTON_STEPS, False):
                return found
        stepper = NEWTON.full if len(nodes) <= work.NEWTON_NODES else QUASI_NEWTON_STEPS
        self._log_handover(stepper, nodes, reason)
        return solve_on_node_sets(self._run, problem, state, nodes, stepper, stops_at_gap=False)

    def _log_handover(self, stepper: Stepper, nodes: Ints | None, reason: str) -> None:
        """Log the switch to a working set of `nodes`, or with None to the factored list."""
        name = "L-BFGS" if stepper is QUASI_NEWTON_STEPS else self._method.name
        if nodes is None:
            message = "%s takes over on all %d candidates with one sparse factor, because %s."
            logger.info(message, name, len(self._problem.pairs), reason)
        else:
            message = "%s takes over on a working set of nodes, starting from %d, because %s."
            logger.info(message, name, len(widen_if_most(self._problem, nodes)), reason)

    def _solve_on_edges(self, problem: Problem, state: Iterate) -> ConvexSolution | Iterate:
        """Solve on a working set of edges, and return the solution or the state that outgrew it."""
        meter = self._run.meter
        start = meter.spent

        def gives_up(state: Iterate, outside: Pricing, is_close: bool) -> bool:
            """Tell whether another route would now be quicker, given the work spent on this one."""
            # The work of past rounds predicts nothing once the gap is small enough. It is also no
            # reason to give up with an inexact engine, which has no other route.
            counts_rounds = state.engine.is_exact and not is_close
            return self._is_outgrown(state, outside, counts_rounds * (meter.spent - start))

        def find_factored_list() -> FactoredList | None:
            """Return the factored list if it can take over the pricing from a sparse engine."""
            is_factored = state.engine.is_exact and not state.engine.inverts
            return self._factored_list if is_factored else None

        assert self._method.low_rank is not None
        message = "%s works on a working set of edges, starting from %d."
        logger.info(message, self._method.name, len(state.edges))
        return solve_on_working_sets(
            self._run, problem, state, self._method.low_rank, gives_up, find_factored_list
        )

    @cached_property
    def _factored_list(self) -> FactoredList | None:
        """Return the candidates with their sparse factor, or None if that route does not pay.

        It pays for a sparse list whose factor is quicker than a dense inverse among its nodes.
        """
        most_seconds = min(
            work.step_on_nodes(len(self._problem.pairs.ends)), work.HOPELESS_FACTORING / 10
        )
        return FactoredList.if_affordable(self._run, self._problem, most_seconds)

    def _predict_step_seconds(self, nodes: Ints) -> float:
        """Predict the seconds of one L-BFGS step, for a solution that touches these nodes."""
        if self._factored_list:
            return self._factored_list.seconds_per_evaluation
        return work.step_on_nodes(len(widen_if_most(self._problem, nodes)))

    def _is_outgrown(
        self, state: Iterate, outside: Pricing = ALL_INSIDE, work_so_far: float = 0.0
    ) -> bool:
        """Tell whether to leave the working set of edges for a route on very many edges.

        The solve stays on the working set while its predicted time there, with the `work_so_far`,
        is below a few seconds or below one round of the other route. `outside` is the last pricing
        of the candidates outside the working set.
        """
        bought = np.count_nonzero((state.x != 0) & (state.base == 0))
        is_far_off = outside.residual > _FAR_OFF and 3 * bought > work.ALWAYS_SPARSE
        if is_far_off or state.support > work.DENSE_EDGES:
            return True
        violators, n = outside.violator_count, self._problem.network.n
        if (edges := max(len(state.edges), state.support + violators)) <= work.ALWAYS_SPARSE:
            return False
        edges *= 2 if outside.residual > _STILL_GROWING else 1
        nodes = state.edges.compact()[0]
        step = work.point(min(n, len(nodes) + violators), edges)
        step += work.stored_model(edges) if self._method is NEWTON else 0
        by_factor = self._factored_list
        pricing = by_factor.seconds_per_evaluation if by_factor else work.pricing(n, len(nodes))
        on_these, on_all = (
            work.STEPS_OF_A_ROUND * self._predict_step_seconds(each) + pricing
            for each in (nodes, self._problem.pairs.ends)
        )
        patience = max(on_these, min(on_all, work.SPARSE_ANSWER))
        return work_so_far + work.NEWTON_STEPS * step > patience
