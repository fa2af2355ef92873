"""One solve's record of its rounds and its work, and the rule that ends it."""

import math
from dataclasses import dataclass, replace

import numpy as np

from .._model.engine import Engine, Pricing
from .._model.iterate import Iterate
from .._model.network import Network
from .._model.objective.certificate import Certificate, certify
from .._model.objective.point import Point
from .._support import work
from .._support.arrays import Ints
from .._support.edges import Edges
from .._support.log import logger
from .._support.progress import Tick
from .._support.work import Meter
from .budget import is_within_budget
from .solution import ConvexSolution, Round

DEFAULT_TOL = 1e-6
NEAR_SHARE = 0.1  # of the gain, which the gap of a solve that stops early may be
_PROVEN_SHARE = 1e-3  # of the gain, which the gap of a certified design may be
_WITHOUT_GAP = 1e-3  # the residual that counts as close, where there is no gap to go by
ALL_INSIDE = Pricing(Edges.empty(), 0.0, 1.0)


@dataclass(frozen=True)
class Goal:
    """When to stop. With no `tol`, a long solve may stop at a proven gap."""

    tol: float | None
    max_iter: int
    tick: Tick
    must_certify: bool = False  # however long that takes
    effort: float = 1.0  # the factor on every allowance of work

    @property
    def residual(self) -> float:
        return self.tol or DEFAULT_TOL

    def scale_allowance(self, seconds: float) -> float:
        """Scale an allowance of work by the effort, but keep the part that is nearly free."""
        return max(self.effort * seconds, min(seconds, work.NEARLY_FREE))


def gain_of(network: Network, objective: float) -> float:
    """Return the objective's fall from adding nothing, or the objective if that is infinite."""
    return network.trace - objective if math.isfinite(network.trace) else objective


class Run:
    """One solve. `spent` is the work that an earlier solve has used of the allowance for digits."""

    proven_share = _PROVEN_SHARE

    def __init__(self, goal: Goal, network: Network, spent: float = 0.0) -> None:
        self.goal, self._network, self._spent_before = goal, network, spent
        self.meter, self.allowance = Meter(spent), goal.scale_allowance(work.last_digits(network.n))
        self.iterations = 0
        self.history: list[Round] = []
        self._set_aside: ConvexSolution | None = None
        self._has_row = np.zeros(network.n, dtype=bool)

    @property
    def steps_left(self) -> int:
        return self.goal.max_iter - self.iterations

    @property
    def settles_for_a_gap(self) -> bool:
        return self.goal.tol is None and self.meter.spent > self.allowance

    @property
    def may_stop_early(self) -> bool:
        """Tell whether a design that is nearly the best will do, if a certificate takes long."""
        return self.goal.tol is None and not self.goal.must_certify

    def is_beyond_sketch(self, engine: Engine, more_work: float = 0.0) -> bool:
        """Tell whether a solve that can never be certified would exceed its allowance of work."""
        spent = self.meter.spent - self._spent_before + more_work
        allowance = self.goal.scale_allowance(work.sketched_design(engine.tuning))
        return not engine.certifies and spent > allowance

    def seconds_for_rows(self, engine: Engine, nodes: Ints) -> float:
        """Predict the work of the engine's rows at those of the nodes that are new to this run."""
        return int(np.count_nonzero(~self._has_row[nodes])) * engine.tuning.node_seconds

    def count_rows(self, engine: Engine, nodes: Ints) -> None:
        """Add the work of the engine's rows at these nodes to the meter, once for each node."""
        self.meter.add(self.seconds_for_rows(engine, nodes))
        self._has_row[nodes] = True

    def gap_in_margins(self, point: Point, verdict: Certificate) -> float:
        """Return the gap over the priced candidates, as a multiple of the gap that will do."""
        problem, gain = point.space.problem, gain_of(self._network, point.objective)
        if problem.signed and problem.has_free_edges:
            return verdict.residual / _WITHOUT_GAP
        if verdict.gap_so_far is None or not is_within_budget(problem, point.spent):
            return math.inf
        if gain <= 0:
            return math.inf if verdict.gap_so_far > gain else 0.0
        return verdict.gap_so_far / (_PROVEN_SHARE * gain)

    def is_close(self, point: Point, verdict: Certificate, margin: float = 1.0) -> bool:
        """Tell whether the gap would do, as far as the candidates that were priced go."""
        return self.gap_in_margins(point, verdict) <= margin

    def is_proven(self, point: Point, verdict: Certificate, margin: float = 1.0) -> bool:
        """Tell whether the gap over all candidates is a small share of the gain."""
        return verdict.gap is not None and self.is_close(point, verdict, margin)

    def is_near(self, point: Point, verdict: Certificate) -> bool:
        """Tell whether the gap is small enough for a solve that has run out of work."""
        return self.is_proven(point, verdict, 0.99 * NEAR_SHARE / _PROVEN_SHARE)

    def accepts(self, point: Point, verdict: Certificate) -> bool:
        if verdict.meets(self.goal.residual):
            return True
        return self.settles_for_a_gap and self.is_proven(point, verdict)

    def could_settle(self, point: Point, scale: float) -> bool:
        """Whether a long solve has the gap that it needs, as far as the point's own edges go."""
        if not self.settles_for_a_gap:
            return False
        return self.is_proven(point, certify(point, scale, ALL_INSIDE), margin=0.5)

    def record(self, point: Point, scale: float, outside: Pricing = ALL_INSIDE) -> Certificate:
        verdict, edges = certify(point, scale, outside), len(point.support)
        self.history.append(
            Round(self.iterations, point.objective, verdict.residual, verdict.gap, edges)
        )
        self.goal.tick(edges=edges, residual=f"{verdict.residual:.1e}")
        return verdict

    def solution(self, state: Iterate, point: Point, verdict: Certificate) -> ConvexSolution:
        return ConvexSolution(
            point.space.problem,
            state,
            point.J,
            point.trace,
            verdict,
            tuple(self.history),
            accepted=self.accepts(point, verdict),
            proven=self.is_proven(point, verdict),
            exhausted=self.steps_left <= 0,
            work=self.meter.spent,
        )

    def set_aside(self, state: Iterate, point: Point, verdict: Certificate) -> None:
        """Keep a point whose gap is proven, before the solve starts again on another route."""
        if self.goal.tol is None and self.is_proven(point, verdict):
            self._set_aside = self.solution(state, point, verdict)

    def choose_best(self, last: ConvexSolution) -> ConvexSolution:
        """Return the point that was set aside, if the solve has settled for a worse one.

        A solve with less effort would have stopped at that point.
        """
        kept = self._set_aside
        if kept is None or not last.accepted or last.certificate.meets(self.goal.residual):
            return last
        has_budget = last.problem.budget is not None  # whose price differs between the two
        if (kept.J >= last.J) if has_budget else (kept.objective >= last.objective):
            return last
        logger.info("The working set of edges had a better design, so that one is kept.")
        history = (*last.history, kept.history[-1]._replace(iterations=last.iterations))
        return replace(kept, accepted=True, work=last.work, history=history)
