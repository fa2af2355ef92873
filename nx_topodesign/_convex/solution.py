"""This module defines the result of a solve of the convex problem."""

from dataclasses import dataclass
from typing import NamedTuple

from .._model.iterate import Iterate
from .._model.objective.certificate import Certificate
from .._model.problem import Problem


class Round(NamedTuple):
    """A round records the progress of a solve after one pricing of the candidates."""

    iterations: int
    objective: float
    residual: float
    gap: float | None
    edges: int


@dataclass(frozen=True)
class ConvexSolution:
    """A solution holds the last point of a solve, its certificate, and why the solve stopped."""

    problem: Problem
    iterate: Iterate
    J: float
    trace: float  # tr(QP), twice the coherence
    certificate: Certificate
    history: tuple[Round, ...]
    accepted: bool  # the goal was met
    proven: bool  # the gap is a small fraction of the gain
    exhausted: bool  # the iterations ran out
    work: float  # the work done, in predicted seconds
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
        """Return the proven bound on how far the objective is above its minimum, or None."""
        gaps = (gap for gap in (self.certificate.gap, self.fallback_gap) if gap is not None)
        return min(gaps, default=None)

    @property
    def spent(self) -> float:
        """Return the total cost of the weights, Σ cost·|x|."""
        return float(self.iterate.edges.cost @ abs(self.iterate.x))
