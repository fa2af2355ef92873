"""What passes from one solve to the next."""

from dataclasses import dataclass, replace

import numpy as np

from .._support.arrays import Floats
from .._support.edges import Edges
from .engine import Engine
from .objective.low_rank import LowRankPoint, LowRankSpace
from .problem import Problem


@dataclass(frozen=True)
class Iterate:
    """Weights x on a working set, with the engine that holds the inverse at the weights `base`."""

    edges: Edges
    x: Floats
    base: Floats
    engine: Engine

    @property
    def support(self) -> int:
        """How many edges are in use."""
        return int(np.count_nonzero(self.x))

    def rebased(self, problem: Problem) -> "Iterate":
        """The same weights with an inverse of their own, free of the update's rounding error."""
        if np.array_equal(self.x, self.base):
            return self
        return replace(self, base=self.x, engine=problem.network.engine_at(self.edges, self.x))

    def pruned(self) -> "Iterate":
        """Without the edges that neither the design nor the base has."""
        keep = (self.x != 0) | (self.base != 0)
        return Iterate(self.edges[keep], self.x[keep], self.base[keep], self.engine)

    def extended(self, edges: Edges) -> "Iterate":
        """With more edges, at a weight of 0."""
        x, base = (np.pad(weights, (0, len(edges))) for weights in (self.x, self.base))
        return Iterate(Edges.join(self.edges, edges), x, base, self.engine)

    def spread(self, edges: Edges) -> "Iterate":
        """The same weights on `edges`, which are in node order and include the working set."""
        x, base = np.zeros((2, len(edges)))
        places = np.searchsorted(edges.keys(), self.edges.keys())
        x[places], base[places] = self.x, self.base
        return Iterate(edges, x, base, self.engine)

    def near_point(self, problem: Problem) -> LowRankPoint | None:
        """None if the base is too far away to keep the digits."""
        try:
            point = self.point(problem)
        except np.linalg.LinAlgError:
            return None
        return None if point.drifted else point

    def point(self, problem: Problem) -> LowRankPoint:
        return LowRankPoint(LowRankSpace(problem, self.engine, self.edges, self.base), self.x)
