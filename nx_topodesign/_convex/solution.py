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
class Solution:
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
    truncated: bool = False  # the engine could take no more edges

    @property
    def iterations(self) -> int:
        return self.history[-1].iterations

    @property
    def spent(self) -> float:
        """Σ cost·|x|."""
        return float(self.iterate.edges.cost @ abs(self.iterate.x))
