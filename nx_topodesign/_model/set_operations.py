"""The difference, intersection and union of two sets of pairs, kept as a rule."""

import math
from abc import abstractmethod
from collections.abc import Iterator

import numpy as np

from .._support.arrays import Floats, Ints
from .._support.edges import Edges
from .pairs import Pairs


class Combination(Pairs):
    """Of two sets on the same nodes."""

    def __init__(self, left: Pairs, right: Pairs) -> None:
        self.left, self.right = left, right
        self.is_counted = (
            left.is_counted and right.is_counted and (left.scattered or right.scattered)
        )

    @staticmethod
    @abstractmethod
    def _combine(left: Floats, right: Floats) -> Floats:
        """A pair's cost, from its costs in the two sets."""

    @property
    def has_costs(self) -> bool:
        return self.left.has_costs or self.right.has_costs

    def listed(self) -> Edges:
        return super().listed().distinct()

    def costs(self, rows: Ints, columns: Ints | None = None) -> Floats:
        return self._combine(self.left.costs(rows, columns), self.right.costs(rows, columns))

    def costs_of(self, edges: Edges) -> Floats:
        return self._combine(self.left.costs_of(edges), self.right.costs_of(edges))


class Difference(Combination):
    """The pairs of `left` that are not in `right`."""

    def __init__(self, left: Pairs, right: Pairs) -> None:
        super().__init__(left, right)
        self.floor, self.scattered = left.floor, left.scattered

    def __len__(self) -> int:
        return len(self.left) - len(Intersection(self.left, self.right))

    @staticmethod
    def _combine(left: Floats, right: Floats) -> Floats:
        return np.where(np.isfinite(right), np.inf, left)

    @property
    def hubs(self) -> Ints:
        return self.left.hubs

    def chunks(self) -> Iterator[Edges]:
        return (edges[np.isinf(self.right.costs_of(edges))] for edges in self.left.chunks())


class Intersection(Combination):
    """The pairs in both, at the costs of whichever has any."""

    def __init__(self, left: Pairs, right: Pairs) -> None:
        if right.has_costs and not left.has_costs:
            left, right = right, left
        super().__init__(left, right)
        self.floor = self._combine(left.floor, right.floor)
        self.scattered = left.scattered or right.scattered

    @staticmethod
    def _combine(left: Floats, right: Floats) -> Floats:
        return np.where(np.isfinite(right), left, np.inf)

    @property
    def hubs(self) -> Ints:
        return min(self.left.hubs, self.right.hubs, key=lambda hubs: len(hubs) or math.inf)

    def chunks(self) -> Iterator[Edges]:
        for edges in min(self.left, self.right, key=_effort_of_listing).chunks():
            cost = self.costs_of(edges)
            yield Edges(edges.i, edges.j, cost)[np.isfinite(cost)]


class Union(Combination):
    """The pairs in either, at the lower cost."""

    def __init__(self, left: Pairs, right: Pairs) -> None:
        super().__init__(left, right)
        self.floor = self._combine(left.floor, right.floor)
        self.scattered = left.scattered and right.scattered

    def __len__(self) -> int:
        return len(self.left) + len(Difference(self.right, self.left))

    @staticmethod
    def _combine(left: Floats, right: Floats) -> Floats:
        return np.minimum(left, right)

    def chunks(self) -> Iterator[Edges]:
        for edges in self.left.chunks():
            yield Edges(edges.i, edges.j, self.costs_of(edges))
        yield from Difference(self.right, self.left).chunks()


def _effort_of_listing(pairs: Pairs) -> float:
    """The size of a set, or a guess at it where counting would be listing."""
    n = len(pairs.floor)
    return len(pairs) if pairs.is_counted else n ** (1.5 if pairs.scattered else 2)
