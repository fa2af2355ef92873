"""What the user allows a set of new edges."""

import math
from dataclasses import dataclass

import numpy as np

from .._support.arrays import EPS, Floats
from .pairs import Pairs

_ROUNDING = 1e-14  # of the budget, so that 0.1 + 0.2 is within 0.3


@dataclass(frozen=True)
class Limits:
    """A number of edges, a sum of their costs, and a number of them at each node."""

    k: float = math.inf
    budget: float = math.inf
    caps: Floats | None = None
    requirements: tuple[str, ...] = ()  # the names of the arguments, such as "no_bridges"

    @property
    def money(self) -> float:
        """What the costs may add up to, when they are summed exactly."""
        return self.budget * (1 + _ROUNDING)

    def most_edges(self, pairs: Pairs) -> int:
        """No set of these pairs within the limits has more."""
        bought = self.money
        if self.budget < math.inf and pairs.has_costs:
            sums = np.cumsum(np.sort(pairs.listed().cost))
            bought = int(np.sum(sums <= self.money * (1 + len(sums) * EPS)))  # as they round
        return self._at_most(bought, pairs)

    def likely_edges(self, pairs: Pairs) -> int:
        """As many as these limits leave room for, at the median cost."""
        if self.budget == math.inf or not pairs.has_costs:
            return self._at_most(self.money, pairs)
        costs = pairs.listed().cost
        paid = costs[costs > 0]
        bought = self.money / np.median(paid) if len(paid) else 0
        return self._at_most(math.ceil(bought) + len(costs) - len(paid), pairs)

    def _at_most(self, bought: float, pairs: Pairs) -> int:
        most = min(self.k, bought)
        if self.caps is not None:
            most = min(most, self.caps[pairs.ends].sum() / 2)
        return int(most if most < len(pairs.floor) else min(most, len(pairs)))
