"""What passes from one solve to the next, and what a solve returns."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from .._arrays import Edges, Floats
from .certificate import Certificate
from .low_rank import LowRankPoint, LowRankSpace
from .problem import Engine, Problem


class Round(NamedTuple):
    """The state after one pricing of all candidates."""

    iterations: int
    objective: float
    residual: float
    gap: float | None
    edges: int


@dataclass(frozen=True)
class Iterate:
    """Weights x on a working set, with the engine that holds the inverse at the weights `base`."""

    edges: Edges
    x: Floats
    base: Floats
    engine: Engine

    @property
    def support(self) -> int:
        return int(np.count_nonzero(self.x))

    def rebased(self, problem: Problem) -> "Iterate":
        """The same weights with an inverse of their own, free of the update's rounding error."""
        return replace(self, base=self.x, engine=problem.network.engine_at(self.edges, self.x))

    def pruned(self) -> "Iterate":
        keep = (self.x != 0) | (self.base != 0)
        return Iterate(self.edges[keep], self.x[keep], self.base[keep], self.engine)

    def extended(self, edges: Edges) -> "Iterate":
        x, base = (np.pad(weights, (0, len(edges))) for weights in (self.x, self.base))
        return Iterate(Edges.join(self.edges, edges), x, base, self.engine)

    def spread(self, edges: Edges) -> "Iterate":
        """The same weights on `edges`, which are in node order and include the working set."""
        x, base = np.zeros((2, len(edges)))
        places = np.searchsorted(edges.keys(), self.edges.keys())
        x[places], base[places] = self.x, self.base
        return Iterate(edges, x, base, self.engine)

    def point(self, problem: Problem) -> LowRankPoint:
        return LowRankPoint(LowRankSpace(problem, self.engine, self.edges, self.base), self.x)


@dataclass(frozen=True)
class Solution:
    problem: Problem
    iterate: Iterate
    J: float
    trace: float  # tr(QP), twice the coherence
    certificate: Certificate
    history: tuple[Round, ...]
    exhausted: bool  # the iterations ran out
    crowded: bool = False  # the engine could take no more edges

    @property
    def iterations(self) -> int:
        return self.history[-1].iterations

    @property
    def spent(self) -> float:
        """Σ cost·|x|."""
        return float(self.iterate.edges.cost @ abs(self.iterate.x))
