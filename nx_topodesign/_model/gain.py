"""This module computes the gain of one more edge, which is the decrease in J that it brings.

For a pair with the incidence vector ξ, let r = ξᵀPξ be its effective resistance, c = ξᵀRξ its
control effort, and q = ξᵀYξ with Y = P (Q + Lp R Lp) P. An edge of weight x there changes J by
c x − x q / (1 + x r). Its best weight is (√(q/c) − 1)/r, for a gain of (√q − √c)²/r.

The code writes both formulas in terms of d = q − c = −∇J, because q and c nearly cancel on a graph
with large weights. See "The best k edges" in docs/method.md.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._support.arrays import Floats, Ints
from .._support.edges import Edges

TIE = 1e-10  # gains that are equal by symmetry have a relative difference below this
LIGHT = 1e-30  # a weight so small that an edge's gain is its weight times d
_FREE = 1e-30  # stands in for a cost of 0
_TINY = 1e-150  # stands in for an r that rounding has taken to zero


@dataclass(frozen=True)
class Gain:
    """A gain function gives the decrease in J from adding one edge.

    The edge has the fixed `weight`, with R = 0, or its best weight if `weight` is None. Where pairs
    have weights of their own, `weight` is the largest of them, and so gives a bound on their gains.
    """

    weight: float | None
    signed: bool = False

    def __call__(self, d: Floats, r: Floats, c: Floats, own: Floats | None = None) -> Floats:
        """Return the gain of each pair. `own` holds the pairs' own weights, if they have any."""
        if self.weight:
            return d / (1 / (self.weight if own is None else own) + np.maximum(r, 0))
        return self.step(d, r, c) ** 2 * c * np.maximum(r, _TINY)

    def step(self, d: Floats, r: Floats, c: Floats, lowest: Floats | float = 0.0) -> Floats:
        """Return the best change of each weight, which is at least `lowest` unless signed."""
        if self.weight:
            return np.full(d.shape, self.weight)
        change = d / (np.sqrt(np.maximum(d + c, 0) * c) + c)
        change = np.divide(change, r, out=np.zeros_like(change), where=r > _TINY)
        return change if self.signed else np.maximum(change, lowest)

    def margin(self, gain: float) -> float:
        """Return a threshold that d − gain·r exceeds for every edge that gains more than `gain`."""
        if self.weight:
            return gain / self.weight
        return -np.inf if self.signed else 0.0


def per_cost(gains: Floats, cost: Floats) -> Floats:
    """Divide gains by costs, so that edges of cost 0 rank first, in the order of their gains."""
    return gains / np.maximum(cost, _FREE)


def find_first_best(scores: Floats) -> int:
    """Return the index of the first score that equals the highest, up to rounding."""
    top = scores[scores.argmax()]
    return int((scores >= top - TIE * abs(top)).argmax())


class Ranking(NamedTuple):
    """A ranking lists candidates with the gain of each."""

    edges: Edges
    gains: Floats

    @classmethod
    def best(cls, wanted: int, *parts: "Ranking") -> "Ranking":
        """Merge rankings into one of the `wanted` best distinct edges, with ties in node order."""
        edges = Edges.join(*(part.edges for part in parts))
        gains = np.concatenate([[], *(part.gains for part in parts)])
        keys = edges.keys()
        # A pair may appear twice in a ranking, once from each of its ends.
        kept = _find_highest(gains, keys, 2 * wanted * len(parts))
        kept = kept[np.unique(keys[kept], return_index=True)[1]]
        rank = np.round(np.log(gains[kept]) / TIE)
        kept = kept[np.argsort(-rank, kind="stable")[:wanted]]
        return cls(edges[kept], gains[kept])


def _find_highest(gains: Floats, keys: Ints, count: int) -> Ints:
    """Return the indices of the `count` highest gains, and perhaps of some that tie with them.

    Ties go to the lowest `keys`. The time is linear, even if millions of gains are tied.
    """
    if len(gains) <= count:
        return np.arange(len(gains))
    last = np.partition(gains, -count)[-count]
    tied = np.flatnonzero(abs(gains - last) <= TIE * last)
    first = tied[np.argpartition(keys[tied], min(count, len(tied)) - 1)[:count]]
    return np.concatenate([np.flatnonzero(gains - last > TIE * last), first])
