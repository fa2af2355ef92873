"""One solve's record of its rounds and its work, and the rule that ends it."""

import math
from dataclasses import dataclass

from .._model.engine import Pricing
from .._model.iterate import Iterate
from .._model.network import Network
from .._model.objective.certificate import Certificate, certify
from .._model.objective.point import Point
from .._support import work
from .._support.edges import Edges
from .._support.progress import Tick
from .._support.work import Meter
from .budget import is_within_budget
from .solution import Round, Solution

DEFAULT_TOL = 1e-6
_PROVEN_SHARE = 1e-3  # of the gain, which a gap may be once the allowance of work is spent
ALL_INSIDE = Pricing(Edges.empty(), 0.0, 1.0)


@dataclass(frozen=True)
class Goal:
    """When to stop. With no `tol`, a long solve may stop at a proven gap."""

    tol: float | None
    max_iter: int
    tick: Tick

    @property
    def residual(self) -> float:
        return self.tol or DEFAULT_TOL


class Run:
    """`spent` is work that an earlier solve has used of the allowance."""

    def __init__(self, goal: Goal, network: Network, spent: float = 0.0) -> None:
        self.goal, self._network = goal, network
        self.meter, self.allowance = Meter(spent), work.last_digits(network.n)
        self.iterations = 0
        self.history: list[Round] = []

    @property
    def steps_left(self) -> int:
        return self.goal.max_iter - self.iterations

    @property
    def settles_for_a_gap(self) -> bool:
        return self.goal.tol is None and self.meter.spent > self.allowance

    def is_proven(self, point: Point, verdict: Certificate, margin: float = 1.0) -> bool:
        """Whether the gap is a small share of the gain, or without one of the objective."""
        if verdict.gap is None or not is_within_budget(point.space.problem, point.spent):
            return False
        start = self._network.trace
        gain = start - point.objective if math.isfinite(start) else point.objective
        return verdict.gap <= margin * _PROVEN_SHARE * gain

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

    def solution(self, state: Iterate, point: Point, verdict: Certificate) -> Solution:
        return Solution(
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
