"""What a set of edges may not exceed."""

import math
from dataclasses import dataclass

import numpy as np

from .._support.arrays import NO_NODES, Bools, Floats, Ints
from .._support.edges import Edges
from .pairs import Pairs

_ROUNDING = 1e-14  # of the budget, so that 0.1 + 0.2 is within 0.3


@dataclass(frozen=True)
class Limits:
    """A number of edges, a sum of their costs, and a number of them at each node."""

    k: float = math.inf
    budget: float = math.inf
    caps: Floats | None = None

    @property
    def are_plain(self) -> bool:
        """Whether the number is all that counts."""
        return self.budget == math.inf and self.caps is None

    def money_left(self, edges: Edges) -> float:
        return self.budget * (1 + _ROUNDING) - math.fsum(edges.cost)

    def ports_left(self, edges: Edges) -> Floats:
        """At each node. There must be caps."""
        assert self.caps is not None
        return self.caps - np.bincount(np.append(edges.i, edges.j), minlength=len(self.caps))

    def closed(self, edges: Edges) -> Ints:
        """The nodes that can take no more."""
        if self.caps is None:
            return NO_NODES
        return np.flatnonzero(self.ports_left(edges) < 1)

    def allow(self, edges: Edges) -> bool:
        within_caps = self.caps is None or self.ports_left(edges).min() >= 0
        return bool(len(edges) <= self.k and self.money_left(edges) >= 0 and within_caps)

    def fit_beside(self, held: Edges, others: Edges) -> Bools:
        """Which of `others` the money and the ports leave room for, each alone."""
        fits = others.cost <= self.money_left(held)
        if self.caps is not None:
            is_open = self.ports_left(held) >= 1
            fits &= is_open[others.i] & is_open[others.j]
        return fits

    def fit_in_place_of(self, held: Edges, others: Edges) -> Bools:
        """The same, with a row for each of `held` that might leave."""
        fits = others.cost <= self.money_left(held) + held.cost[:, None]
        if self.caps is not None:
            is_open = self.ports_left(held) >= 1
            for end in (others.i, others.j):
                fits &= is_open[end] | (end == held.i[:, None]) | (end == held.j[:, None])
        return fits

    def most_edges(self, pairs: Pairs) -> int:
        """No set of these pairs within the limits has more."""
        if self.are_plain and self.k < len(pairs.floor):
            return int(self.k)
        most = self.k
        if self.caps is not None:
            most = min(most, self.caps[pairs.ends].sum() / 2)
        if self.budget < math.inf:
            money = self.money_left(Edges.empty())
            costs = np.sort(pairs.listed().cost) if pairs.has_costs else None
            most = min(most, money if costs is None else int(np.sum(np.cumsum(costs) <= money)))
        return int(most if most < len(pairs.floor) else min(most, len(pairs)))
