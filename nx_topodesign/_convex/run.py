"""This module records the rounds and the work of one solve, and decides when the solve may stop.

A solve ends when its residual meets the tolerance. If the user gave no tolerance and the allowance
of work is spent, it also ends once its gap is within the *target gap*. That is a thousandth of the
*gain*, the decrease in the objective from adding no edges.
"""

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

DEFAULT_TOL = 1e-6  # the tolerance on the residual, if the user gives none
NEAR_SHARE = 0.1  # a solve that stops early may leave a gap of this fraction of the gain
_PROVEN_SHARE = 1e-3  # the target gap, as a fraction of the gain
_WITHOUT_GAP = 1e-3  # the residual that replaces the target gap in a problem that has no gap
ALL_INSIDE = Pricing(Edges.empty(), 0.0, 1.0)  # the pricing if no candidate is outside the space


@dataclass(frozen=True)
class Goal:
    """A goal says when a solve stops. If `tol` is None, a long solve may stop at a proven gap."""

    tol: float | None
    max_iter: int
    tick: Tick
    must_certify: bool = False  # whether to go on to a certificate, however long that takes
    effort: float = 1.0  # the factor on every allowance of work

    @property
    def residual(self) -> float:
        """Return the tolerance on the residual."""
        return self.tol or DEFAULT_TOL

    def scale_allowance(self, seconds: float) -> float:
        """Scale an allowance of work by the effort, but keep the part that is nearly free."""
        return max(self.effort * seconds, min(seconds, work.NEARLY_FREE))


def measure_gain(network: Network, objective: float) -> float:
    """Return how far `objective` is below the objective with no edges added.

    That decrease is infinite on a disconnected graph, so there `objective` itself is returned.
    """
    return network.trace - objective if math.isfinite(network.trace) else objective


class Run:
    """A run keeps the history and counts the work of one solve, and judges its points.

    `allowance` is the work that may go into reaching the full tolerance, and `spent` is how much of
    it an earlier solve has used.
    """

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
        """Tell whether a proven gap is enough: no `tol` was given and the allowance is spent."""
        return self.goal.tol is None and self.meter.spent > self.allowance

    @property
    def may_stop_early(self) -> bool:
        """Tell whether a nearly optimal design is enough, if a certificate would take long."""
        return self.goal.tol is None and not self.goal.must_certify

    def is_beyond_sketch(self, engine: Engine, more_work: float = 0.0) -> bool:
        """Tell whether `more_work` would exceed the allowance for an engine that cannot certify.

        Such an engine prices the candidates by a sketch. For any other engine the answer is False.
        """
        spent = self.meter.spent - self._spent_before + more_work
        allowance = self.goal.scale_allowance(work.sketched_design(engine.tuning))
        return not engine.certifies and spent > allowance

    def seconds_for_rows(self, engine: Engine, nodes: Ints) -> float:
        """Predict the work of computing the rows of K and KQK at the nodes that lack them."""
        return int(np.count_nonzero(~self._has_row[nodes])) * engine.tuning.node_seconds

    def count_rows(self, engine: Engine, nodes: Ints) -> None:
        """Charge the meter for the rows of K and KQK at these nodes, once for each node."""
        self.meter.add(self.seconds_for_rows(engine, nodes))
        self._has_row[nodes] = True

    def gap_in_margins(self, point: Point, verdict: Certificate) -> float:
        """Return the gap over the candidates that were priced, as a multiple of the target gap.

        A signed problem in which some price is zero has no gap, so its residual is used instead.
        """
        problem, gain = point.space.problem, measure_gain(self._network, point.objective)
        if problem.signed and problem.has_zero_prices:
            return verdict.residual / _WITHOUT_GAP
        if verdict.gap_so_far is None or not is_within_budget(problem, point.spent):
            return math.inf
        if gain <= 0:
            return math.inf if verdict.gap_so_far > gain else 0.0
        return verdict.gap_so_far / (_PROVEN_SHARE * gain)

    def is_close(self, point: Point, verdict: Certificate, margin: float = 1.0) -> bool:
        """Tell whether the gap over the priced candidates is at most `margin` target gaps."""
        return self.gap_in_margins(point, verdict) <= margin

    def is_proven(self, point: Point, verdict: Certificate, margin: float = 1.0) -> bool:
        """Tell whether the gap over all candidates is within `margin` times the target gap."""
        return verdict.gap is not None and self.is_close(point, verdict, margin)

    def is_near(self, point: Point, verdict: Certificate) -> bool:
        """Tell whether the gap is small enough for a solve that has run out of work."""
        return self.is_proven(point, verdict, 0.99 * NEAR_SHARE / _PROVEN_SHARE)

    def accepts(self, point: Point, verdict: Certificate) -> bool:
        """Tell whether the point meets the goal, by its residual or else by a proven gap."""
        if verdict.meets(self.goal.residual):
            return True
        return self.settles_for_a_gap and self.is_proven(point, verdict)

    def could_settle(self, point: Point, scale: float) -> bool:
        """Tell whether a solve that settles for a gap has reached it on the point's own edges.

        It asks for half of the target gap, which leaves room for the other candidates.
        """
        if not self.settles_for_a_gap:
            return False
        return self.is_proven(point, certify(point, scale, ALL_INSIDE), margin=0.5)

    def record(self, point: Point, scale: float, outside: Pricing = ALL_INSIDE) -> Certificate:
        """Return the point's certificate, after adding it to the history and the progress bar.

        `outside` is the pricing of the candidates that are not in the point's space.
        """
        verdict, edges = certify(point, scale, outside), len(point.support)
        self.history.append(
            Round(self.iterations, point.objective, verdict.residual, verdict.gap, edges)
        )
        self.goal.tick(edges=edges, residual=f"{verdict.residual:.1e}")
        return verdict

    def solution(self, state: Iterate, point: Point, verdict: Certificate) -> ConvexSolution:
        """Return the solution that ends at this point, with the run's history and work."""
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
        """Return the better of `last` and the solution that was set aside.

        A solve with less effort would have stopped at the one that was set aside, and more effort
        should not give a worse result. `last` is always kept unless it was accepted on its gap
        alone.
        """
        kept = self._set_aside
        if kept is None or not last.accepted or last.certificate.meets(self.goal.residual):
            return last
        # A budget's price differs between the two solutions, so only their J can be compared.
        has_budget = last.problem.budget is not None
        if (kept.J >= last.J) if has_budget else (kept.objective >= last.objective):
            return last
        logger.info("The working set of edges had a better design, so that one is kept.")
        history = (*last.history, kept.history[-1]._replace(iterations=last.iterations))
        return replace(kept, accepted=True, work=last.work, history=history)
