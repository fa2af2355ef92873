"""This module holds the constraints that the user puts on a set of new edges."""

import math
from dataclasses import dataclass

import numpy as np

from .._support.arrays import EPS, Floats
from .pairs import Pairs

_ROUNDING = 1e-14  # the relative slack in a budget, so that 0.1 + 0.2 is within 0.3


@dataclass(frozen=True)
class Limits:
    """The limits allow at most `k` new edges, with a total cost of at most `budget`.

    `caps`, if given, is the largest number of new edges at each node.
    """

    k: float = math.inf
    budget: float = math.inf
    caps: Floats | None = None
    # The structural constraints, by the names of their arguments, such as "no_bridges".
    requirements: tuple[str, ...] = ()

    @property
    def money(self) -> float:
        """Return the largest allowed exact sum of the costs: the budget with slack for rounding."""
        return self.budget * (1 + _ROUNDING)

    def most_edges(self, pairs: Pairs) -> int:
        """Return an upper bound on the size of any set of these pairs within the limits."""
        bought = self.money
        if self.budget < math.inf and pairs.has_costs:
            sums = np.cumsum(np.sort(pairs.listed().cost))
            # The factor allows for the rounding error of the running sum.
            bought = int(np.sum(sums <= self.money * (1 + len(sums) * EPS)))
        return self._cap_count(bought, pairs)

    def likely_edges(self, pairs: Pairs) -> int:
        """Estimate how many of these pairs fit within the limits.

        The estimate takes every pair that costs nothing, and prices the others at their median
        cost.
        """
        if self.budget == math.inf or not pairs.has_costs:
            return self._cap_count(self.money, pairs)
        costs = pairs.listed().cost
        paid = costs[costs > 0]
        bought = self.money / np.median(paid) if len(paid) else 0
        return self._cap_count(math.ceil(bought) + len(costs) - len(paid), pairs)

    def _cap_count(self, bought: float, pairs: Pairs) -> int:
        """Cap the number of edges that the budget buys by `k`, `caps` and the number of pairs."""
        most = min(self.k, bought)
        if self.caps is not None:
            most = min(most, self.caps[pairs.ends].sum() / 2)
        return int(most if most < len(pairs.floor) else min(most, len(pairs)))
