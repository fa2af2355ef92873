"""A sum of costs."""

import math
from dataclasses import dataclass

from ..._model.engine import Query
from ..._support.arrays import Bools, Ints
from ..links import Links
from .limit import Limit


@dataclass(frozen=True)
class Budget(Limit):
    """So much more money. `_lost` is what rounding took from that, so that it does not add up."""

    left: float
    _lost: float = 0.0
    charges_costs = True

    def after(self, links: Links, sign: int = 1) -> "Budget":
        terms = [self.left, self._lost, *(-sign * links.cost).tolist()]
        left = math.fsum(terms)
        return Budget(left, math.fsum([*terms, -left]))

    @property
    def is_exceeded(self) -> bool:
        return self.left < 0

    def to_blame(self, built: Links) -> Bools:
        return built.cost > 0

    def fits(self, new: Links) -> Bools:
        return new.cost <= self.left

    def fits_in_place_of(self, leaving: Links, new: Links) -> Bools:
        return new.cost <= self.left + leaving.cost[:, None]

    def fits_beside(self, sets: Ints, new: Links) -> Bools:
        return new.cost <= self.left - new.cost[sets].sum(axis=1, keepdims=True)

    def narrowed(self, query: Query) -> Query:
        return query._replace(most_cost=self.left)
