"""The outer loop: solve on a few edges, price all the rest, add the worst, and repeat.

A solution that turns out dense goes over to the space of all candidates.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from .._model.certificate import Certificate, certify
from .._model.engine import Pricing
from .._model.full_space import FullPoint, FullSpace
from .._model.iterate import Iterate
from .._model.low_rank import LowRankPoint
from .._model.pairs import Listed, Pairs
from .._model.point import Point
from .._model.problem import Problem
from .._support.edges import Edges
from .methods import NEWTON, Method, Stepper, descend
from .solution import Round, Solution

_FIRST_BATCH = 16  # violators added to an empty working set
_LOOSE = 0.03  # a working set is solved to this share of the violation outside it
_RESCUES = 3  # new inverses that are tried when rounding stops a solve
_DENSE = 5_000  # edges beyond which a working set no longer pays, if it holds most nodes
_ALL_INSIDE = Pricing(Edges.empty(), 0.0, 1.0)


@dataclass(frozen=True)
class Solver:
    """A method with its stopping rule. `report` is told of each round."""

    method: Method
    tol: float
    max_iter: int
    report: Callable[..., None]

    def solve(self, problem: Problem, state: Iterate) -> Solution:
        """Iterate from `state` until no candidate violates by more than `tol`, or nothing helps."""
        history: list[Round] = []
        stepper = self.method.low_rank
        if stepper is None or (problem.gamma == 0 and are_many(problem.pairs)):
            return self._on_all(problem, state, history, 0)
        return self._on_working_sets(problem, state, history, stepper)

    def polish(self, problem: Problem, state: Iterate) -> Solution:
        """The best weights for the edges of `state`, free of the price."""
        if not state.x.all():  # an edge of the base has left the design, and must not come back
            state = state.rebased(problem).pruned()
        chosen = replace(problem, pairs=Listed(state.edges, problem.network.n), gamma=0.0)
        return replace(self, method=NEWTON).solve(chosen, state)

    def _on_working_sets(
        self, problem: Problem, state: Iterate, history: list[Round], stepper: Stepper
    ) -> Solution:
        iterations, stuck, truncated, rescues = 0, False, False, 0
        while not _is_dense(problem, state):
            point = state.point(problem)
            if point.drifted:
                state = state.rebased(problem).pruned()
                point = state.point(problem)
            outside, scale = _price(problem, state, point, self.tol)
            verdict = self._record(history, iterations, point, scale, outside)
            truncated = truncated or (
                state.support >= state.engine.tuning.most_edges and not outside.exact
            )
            if truncated:
                outside = _ALL_INSIDE  # make the best of the edges so far
            within = certify(point, scale, outside) if truncated else verdict
            finished = iterations >= self.max_iter or within.meets(self.tol)
            if finished or stuck or within.residual <= within.resolution:
                if finished or rescues == _RESCUES or np.array_equal(state.x, state.base):
                    return replace(
                        self._solution(state, point, verdict, history), truncated=truncated
                    )
                state, stuck, rescues = state.rebased(problem), False, rescues + 1
            else:
                state, steps, stuck = self._improve(
                    problem, state, outside, scale, stepper, self.max_iter - iterations
                )
                iterations += steps
            state = state.pruned()
        return self._on_all(problem, state, history, iterations)

    def _improve(
        self,
        problem: Problem,
        state: Iterate,
        outside: Pricing,
        scale: float,
        stepper: Stepper,
        limit: int,
    ) -> tuple[Iterate, int, bool]:
        """Take in the violators and solve. Also returns the steps, and whether they got stuck."""
        state = state.extended(outside.violators)
        start = state.point(problem)
        target = max(self.tol / 2, _LOOSE * min(outside.residual, 1))

        def rescaled(point: Point) -> float:
            # The scale over all candidates falls about as the working set's own does.
            return scale * min(1, point.pull / start.pull) if start.pull > 0 else scale

        best: Point = start
        steps = 0
        for point in descend(stepper, start, target, rescaled, limit):
            best, steps = point, steps + 1
        verdict = certify(best, rescaled(best), _ALL_INSIDE)
        stuck = verdict.residual > max(target, verdict.resolution) and not best.drifted
        return replace(state, x=best.x), steps, stuck or steps == 0

    def _on_all(
        self, problem: Problem, state: Iterate, history: list[Round], iterations: int
    ) -> Solution:
        network = problem.network
        network.kind.require_full_space(network.n, len(problem.pairs))
        state, stepper = state.spread(problem.pairs.listed()), self.method.full
        point: Point = FullPoint(FullSpace(problem, state.edges), state.x)
        verdict = self._record(history, iterations, point, point.pull, _ALL_INSIDE)
        if not verdict.meets(self.tol):
            start, limit = point, self.max_iter - iterations
            for point in descend(stepper, start, 0.9 * self.tol, lambda p: p.pull, limit):
                iterations += 1
                verdict = self._record(history, iterations, point, point.pull, _ALL_INSIDE)
        return self._solution(replace(state, x=point.x).pruned(), point, verdict, history)

    def _record(
        self, history: list[Round], iterations: int, point: Point, scale: float, outside: Pricing
    ) -> Certificate:
        verdict, edges = certify(point, scale, outside), int(np.count_nonzero(point.x))
        history.append(Round(iterations, point.objective, verdict.residual, verdict.gap, edges))
        self.report(edges=edges, residual=f"{verdict.residual:.1e}")
        return verdict

    def _solution(
        self, state: Iterate, point: Point, verdict: Certificate, history: list[Round]
    ) -> Solution:
        exhausted = history[-1].iterations >= self.max_iter
        problem = point.space.problem
        return Solution(problem, state, point.J, point.trace, verdict, tuple(history), exhausted)


def are_many(pairs: Pairs) -> bool:
    """Whether the solution will be dense if weight is free."""
    return pairs.exceeds(max(_DENSE, 4 * len(pairs.floor)))


def _is_dense(problem: Problem, state: Iterate) -> bool:
    many = state.engine.inverts and state.support > _DENSE
    return many and 2 * len(state.edges.compact()[0]) > problem.network.n


def _price(
    problem: Problem, state: Iterate, point: LowRankPoint, tol: float
) -> tuple[Pricing, float]:
    """Price all candidates. Also returns the scale that stands in for a price of zero."""
    engine, update, scale = state.engine, point.update(), 0.0
    if problem.has_free_edges:
        pull = engine.largest(update._replace(R=None), problem.pairs, per_cost=False)
        scale = max(pull, point.noise)
    wanted = max(_FIRST_BATCH, state.support)
    return engine.price(update, problem.prices, scale, state.edges, wanted, tol), scale
