"""This module defines the state that one solve of the design problem passes to the next."""

from dataclasses import dataclass, replace

import numpy as np

from .._support.arrays import Floats
from .._support.edges import Edges
from .engine import Engine
from .objective.low_rank import LowRankPoint, LowRankSpace
from .problem import Problem


@dataclass(frozen=True)
class Iterate:
    """An iterate holds the weights x on a working set of edges, and an engine to evaluate them.

    The engine represents the pseudoinverse of the Laplacian when those edges have the weights
    `base`. The weights x are evaluated by a low-rank update of it.
    """

    edges: Edges
    x: Floats
    base: Floats
    engine: Engine

    @property
    def support(self) -> int:
        """Return the number of edges with a nonzero weight."""
        return int(np.count_nonzero(self.x))

    def rebased(self, problem: Problem) -> "Iterate":
        """Return this iterate with x as its base, which removes the update's rounding error."""
        if np.array_equal(self.x, self.base):
            return self
        return replace(self, base=self.x, engine=problem.network.engine_at(self.edges, self.x))

    def drop_unused_edges(self) -> "Iterate":
        """Return this iterate without the edges whose weight is 0 in both x and the base."""
        keep = (self.x != 0) | (self.base != 0)
        return Iterate(self.edges[keep], self.x[keep], self.base[keep], self.engine)

    def extended(self, edges: Edges) -> "Iterate":
        """Return this iterate with these `edges` appended to its working set, at a weight of 0."""
        x, base = (np.pad(weights, (0, len(edges))) for weights in (self.x, self.base))
        return Iterate(Edges.join(self.edges, edges), x, base, self.engine)

    def spread(self, edges: Edges) -> "Iterate":
        """Return this iterate with `edges` as its working set, and the new ones at a weight of 0.

        `edges` must be in node order and include the current working set.
        """
        x, base = np.zeros((2, len(edges)))
        places = np.searchsorted(edges.keys(), self.edges.keys())
        x[places], base[places] = self.x, self.base
        return Iterate(edges, x, base, self.engine)

    def near_point(self, problem: Problem) -> LowRankPoint | None:
        """Evaluate J at x, or return None if x is too far from the base for an accurate update."""
        try:
            point = self.point(problem)
        except np.linalg.LinAlgError:
            return None
        return None if point.drifted else point

    def point(self, problem: Problem) -> LowRankPoint:
        """Evaluate J at x by a low-rank update of the base."""
        return LowRankPoint(LowRankSpace(problem, self.engine, self.edges, self.base), self.x)
