"""This module prices and solves a sparse list of candidates with one sparse factorization.

Every candidate is put into the sparsity pattern of the factor, so that one order of elimination
serves any weights. Each evaluation then gives J and the slopes of all candidates, with no n x n
array. See "One factor for a sparse list" in docs/method.md.
"""

from dataclasses import replace

import numpy as np

from .._model.engine import Pricing
from .._model.iterate import Iterate
from .._model.objective import certificate
from .._model.objective.certificate import Certificate
from .._model.objective.factored import FactoredPoint, FactoredSpace
from .._model.objective.pattern import PatternFactor
from .._model.objective.point import Point
from .._model.problem import Problem
from .._support import work
from .._support.edges import Edges
from .all_at_once import choose_first_point, evaluate_start, iterate_until
from .budget import adopt_implied_price, scale_to_budget
from .methods import Stepper
from .run import Run
from .solution import ConvexSolution

# A gap can be proven while the rounding error of a slope is at most this fraction of its price.
_USABLE = 1e-4


class FactoredList:
    """A factored list holds a problem's candidates, and the factor that evaluates them all."""

    def __init__(self, run: Run, edges: Edges, factor: PatternFactor) -> None:
        self._run, self._edges, self._factor = run, edges, factor
        self._noise: float | None = None  # the rounding error of a slope, once it is measured
        self.seconds_per_evaluation = factor.seconds

    @classmethod
    def if_affordable(
        cls, run: Run, problem: Problem, most_seconds: float
    ) -> "FactoredList | None":
        """Return the problem's candidates as a factored list, or None if that is not affordable.

        The candidates must be a sparse list, and one evaluation must take at most `most_seconds`.
        """
        if not problem.pairs.is_sparse_list:
            return None
        network, edges = problem.network, problem.pairs.listed()
        factor = PatternFactor.if_affordable(
            network.W, edges, network.Q, problem.R, network.leaders, most_seconds
        )
        return None if factor is None else cls(run, edges, factor)

    def price(
        self, problem: Problem, state: Iterate, most_violators: int
    ) -> tuple[Pricing, float] | None:
        """Price the candidates outside the state's edges, or return None if rounding prevents it.

        Return the pricing, and the scale against which candidates with a price of zero are
        measured.
        """
        spread, space = state.spread(self._edges), self._make_space(problem)
        if not isinstance(point := space.at(spread.x), FactoredPoint):
            return None
        if self._noise is None:
            space.measure_rounding(point)
            self._noise = space.noise
        scale = max(space.measure_pull(point), self._noise) if problem.has_zero_prices else 0.0
        price, c = space.penalty.price, space.c
        unit = np.where(price > 0, price, scale)
        if self._noise > self._run.goal.residual / 10 * unit.min():
            return None
        d = abs(point.slope) if problem.signed else -point.slope
        violating = np.flatnonzero((d > price) & ~np.isin(self._edges.keys(), state.edges.keys()))
        violation = (d - price)[violating] / unit[violating]
        # β shrinks the dual point until no candidate violates its price.
        beta = float(((price + c)[violating] / (d + c)[violating]).min(initial=1.0))
        worst = self._edges[violating[np.argsort(-violation, kind="stable")[:most_violators]]]
        residual = float(violation.max(initial=0))
        return Pricing(worst, residual, beta, violator_count=len(violating)), scale

    def solve(
        self, problem: Problem, state: Iterate, stepper: Stepper, stops_at_gap: bool
    ) -> ConvexSolution | None:
        """Solve on all candidates at once, or return None if rounding swamps their slopes.

        With `stops_at_gap`, the solve ends as soon as its gap is small enough, even if the residual
        does not yet meet the tolerance.
        """
        run, state = self._run, state.spread(self._edges)
        certifying = work.certificate_of_list(self.seconds_per_evaluation)
        allowance = run.meter.spent + run.goal.scale_allowance(certifying)
        try:
            point = self._choose_start(self._make_space(problem), state)
        except np.linalg.LinAlgError:
            return None

        def is_good_enough(point: Point, verdict: Certificate) -> bool:
            """Tell whether the allowance is spent, and the point is proven nearly optimal."""
            is_late = run.may_stop_early and run.meter.spent > allowance
            return is_late and run.is_near(point, verdict)

        def should_stop(point: Point, verdict: Certificate) -> bool:
            """Tell whether the gap is small enough, or no work is left."""
            is_close = stops_at_gap and run.is_close(point, verdict, margin=0.99)
            return is_close or is_good_enough(point, verdict) or not run.meter.allows(0)

        if not _measure_and_check_rounding(point):
            return None
        start = point
        point, verdict = iterate_until(run, point, stepper, should_stop)
        if point is not start:
            if not _measure_and_check_rounding(point):
                return None
            run.history.pop()
            verdict = run.record(point, point.pull)  # with the errors that were just measured
        solution = run.solution(replace(state, x=point.x).drop_unused_edges(), point, verdict)
        is_short = not solution.accepted and not solution.proven
        return replace(solution, stopped_early=is_short and is_good_enough(point, verdict))

    def _make_space(self, problem: Problem) -> FactoredSpace:
        """Return the space of all the candidates, which charges its work to this run."""
        space = FactoredSpace(problem, self._edges, self._factor)
        space.meter = self._run.meter
        return space

    def _choose_start(self, space: FactoredSpace, state: Iterate) -> Point:
        """Return the starting point. An unspent budget starts with equal weights on all edges."""
        budget, cost, x = space.problem.budget, self._edges.cost, state.x
        if self._run.steps_left <= 0:
            return adopt_implied_price(evaluate_start(self._run, space, x))
        if not budget or x.any() or not cost.all():
            return choose_first_point(self._run, space, x)
        even = scale_to_budget(budget, cost, np.ones(len(cost)), exactly=True)
        return adopt_implied_price(evaluate_start(self._run, space, even))


def _measure_and_check_rounding(point: Point) -> bool:
    """Measure the rounding errors at a point, and tell whether they allow a gap to be proven."""
    assert isinstance(point, FactoredPoint)
    point.space.measure_rounding(point)
    point.space.pull = point.space.measure_pull(point)
    return certificate.resolution(point, point.pull) <= _USABLE
