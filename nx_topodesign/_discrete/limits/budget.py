"""A sum of costs."""

import math
from dataclasses import dataclass

from ..._model.engine import Query
from ..._support.arrays import Floats
from ..links import Links
from .limit import Sum


@dataclass(frozen=True)
class Budget(Sum):
    """So much more money. `_lost` is what rounding took from that, so that it does not add up."""

    left: float
    _lost: float = 0.0
    charges_costs = True

    def after(self, links: Links, sign: int = 1) -> "Budget":
        terms = [self.left, self._lost, *(-sign * links.cost).tolist()]
        left = math.fsum(terms)
        return Budget(left, math.fsum([*terms, -left]))

    def amounts(self, links: Links) -> Floats:
        return links.cost

    def narrowed(self, query: Query) -> Query:
        return query._replace(most_cost=self.left)
