"""What a solve returns."""

from dataclasses import dataclass
from typing import NamedTuple

from .._model.iterate import Iterate
from .._model.objective.certificate import Certificate
from .._model.problem import Problem


class Round(NamedTuple):
    """The state after one pricing of all candidates."""

    iterations: int
    objective: float
    residual: float
    gap: float | None
    edges: int


@dataclass(frozen=True)
class ConvexSolution:
    """The last point of a solve, with the verdict on it and the reason for stopping."""

    problem: Problem
    iterate: Iterate
    J: float
    trace: float  # tr(QP), twice the coherence
    certificate: Certificate
    history: tuple[Round, ...]
    accepted: bool  # the goal was met
    proven: bool  # the gap is a small share of the gain
    exhausted: bool  # the iterations ran out
    work: float
    stopped_early: bool = False  # it ended at its allowance of work, with no certificate
    fallback_gap: float | None = None  # a proven gap that does not rest on the certificate

    @property
    def iterations(self) -> int:
        return self.history[-1].iterations

    @property
    def objective(self) -> float:
        return self.history[-1].objective

    @property
    def gap(self) -> float | None:
        """Return the proven bound on the objective less the optimum, if there is one."""
        gaps = (gap for gap in (self.certificate.gap, self.fallback_gap) if gap is not None)
        return min(gaps, default=None)

    @property
    def spent(self) -> float:
        """Σ cost·|x|."""
        return float(self.iterate.edges.cost @ abs(self.iterate.x))
