"""What one more edge is worth.

An edge of weight x changes J by c x − x q / (1 + x r), where q = ξᵀYξ, r = ξᵀPξ and c = ξᵀRξ. Its
best weight is (√(q/c) − 1)/r, for a gain of (√q − √c)²/r. Both are written in d = q − c = −∇J,
which keeps its digits on a heavy graph.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._support.arrays import Floats, Ints
from .._support.edges import Edges

TIE = 1e-10  # gains that symmetry makes equal differ by less than this share
LIGHT = 1e-30  # an edge this light gains its weight times d
_FREE = 1e-30  # stands in for a cost of 0
_TINY = 1e-150  # stands in for an r that rounding has taken to zero


@dataclass(frozen=True)
class Gain:
    """The fall in J from one edge: at a fixed `weight` with R = 0, or else at its best weight.

    Where pairs have weights of their `own`, `weight` is the heaviest, which bounds their gains.
    """

    weight: float | None
    signed: bool = False

    def __call__(self, d: Floats, r: Floats, c: Floats, own: Floats | None = None) -> Floats:
        if self.weight:
            return d / (1 / (self.weight if own is None else own) + np.maximum(r, 0))
        return self.step(d, r, c) ** 2 * c * np.maximum(r, _TINY)

    def step(self, d: Floats, r: Floats, c: Floats, lowest: Floats | float = 0.0) -> Floats:
        """The best change of weight, which is no lower than `lowest` unless signed."""
        if self.weight:
            return np.full(d.shape, self.weight)
        change = d / (np.sqrt(np.maximum(d + c, 0) * c) + c)
        change = np.divide(change, r, out=np.zeros_like(change), where=r > _TINY)
        return change if self.signed else np.maximum(change, lowest)

    def margin(self, gain: float) -> float:
        """An edge that gains more than `gain` has d − gain·r above this."""
        if self.weight:
            return gain / self.weight
        return -np.inf if self.signed else 0.0


def per_cost(gains: Floats, cost: Floats) -> Floats:
    """What costs nothing comes first, in the order of its gain."""
    return gains / np.maximum(cost, _FREE)


def first_of_best(scores: Floats) -> int:
    """The place of the highest, or of the first that differs from it by rounding alone."""
    top = scores[scores.argmax()]
    return int((scores >= top - TIE * abs(top)).argmax())


class Ranking(NamedTuple):
    """Candidates with what each would gain."""

    edges: Edges
    gains: Floats

    @classmethod
    def best(cls, wanted: int, *parts: "Ranking") -> "Ranking":
        """The best distinct ones, best first, and in node order among equals."""
        edges = Edges.join(*(part.edges for part in parts))
        gains = np.concatenate([[], *(part.gains for part in parts)])
        keys = edges.keys()
        kept = _highest(gains, keys, 2 * wanted * len(parts))  # a pair may come from both its ends
        kept = kept[np.unique(keys[kept], return_index=True)[1]]
        rank = np.round(np.log(gains[kept]) / TIE)
        kept = kept[np.argsort(-rank, kind="stable")[:wanted]]
        return cls(edges[kept], gains[kept])


def _highest(gains: Floats, keys: Ints, count: int) -> Ints:
    """Where the `count` highest gains are, in linear time even if millions are tied."""
    if len(gains) <= count:
        return np.arange(len(gains))
    last = np.partition(gains, -count)[-count]
    tied = np.flatnonzero(abs(gains - last) <= TIE * last)
    first = tied[np.argpartition(keys[tied], min(count, len(tied)) - 1)[:count]]
    return np.concatenate([np.flatnonzero(gains - last > TIE * last), first])
