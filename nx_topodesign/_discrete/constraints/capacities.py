"""This module defines the capacities, which are the constraints that limit how much is built."""

import math
from typing import TYPE_CHECKING, Self

import numpy as np

from ..._model.engine import Query
from ..._support.arrays import Floats, Ints
from ..links import Links
from .constraint import Capacity

if TYPE_CHECKING:
    from ..task import Task


class OneOfferPerPair(Capacity):
    """At most one offer is built for each pair of nodes. An offer is a weight with its cost."""

    def __init__(self, offers: Links) -> None:
        pairs, self._pair_of_offer = np.unique(offers.keys(), return_inverse=True)
        super().__init__(np.ones(len(pairs)))

    @classmethod
    def for_task(cls, task: "Task") -> Self | None:
        """Return the constraint if some pair has several offers, and otherwise None."""
        return None if task.offers is None else cls(task.offers)

    def usage(self, links: Links) -> tuple[list[Ints], Floats]:
        """Say that each new link uses up the one place of its pair of nodes."""
        return [self._pair_of_offer[np.maximum(links.serial, 0)]], links.are_new.astype(float)


class MaxPerNode(Capacity):
    """Each node takes a limited number of new links. The graph's own edges do not count."""

    @classmethod
    def for_task(cls, task: "Task") -> Self | None:
        """Return the constraint if the task has `max_per_node`, and otherwise None."""
        return None if task.limits.caps is None else cls(task.limits.caps.astype(float))

    def usage(self, links: Links) -> tuple[list[Ints], Floats]:
        """Say that each new link uses one place at each of its two ends."""
        return [links.i, links.j], links.are_new.astype(float)

    def narrow(self, query: Query) -> Query:
        """Return the query with the nodes that have no place left marked as closed."""
        return query._replace(closed=np.flatnonzero(self.left < 1))


class MaxNewLinks(Capacity):
    """Rewiring keeps the number of links, and at most k of them may be new."""

    patience = 8

    @classmethod
    def for_task(cls, task: "Task") -> Self | None:
        """Return the constraint if the task is to rewire, and otherwise None."""
        return cls(np.array([float(task.limits.k)])) if task.is_rewiring else None

    def usage(self, links: Links) -> tuple[list[Ints], Floats]:
        """Say that each new link uses one unit of a single resource."""
        return [np.zeros(len(links), np.intp)], links.are_new.astype(float)


class Budget(Capacity):
    """The costs of the links add up to at most a given sum."""

    charges_costs = True
    # This is what rounding took from `left`. It is carried so that the errors do not add up.
    _rounded_off = 0.0

    @classmethod
    def for_task(cls, task: "Task") -> Self | None:
        """Return the constraint if the task has a budget, and otherwise None."""
        return cls(np.array([task.limits.money])) if task.limits.budget < math.inf else None

    def usage(self, links: Links) -> tuple[list[Ints], Floats]:
        """Say that each link takes its cost from a single resource."""
        return [np.zeros(len(links), np.intp)], links.cost

    def given(self, links: Links) -> Self:
        """Return the budget that is left after paying for these links, summed exactly."""
        terms = [self.left[0], self._rounded_off, *(-links.cost).tolist()]
        rest = type(self)(np.array([math.fsum(terms)]))
        rest._rounded_off = math.fsum([*terms, -rest.left[0]])
        return rest

    def narrow(self, query: Query) -> Query:
        """Return the query without the candidates that cost more than is left."""
        return query._replace(most_cost=self.left[0])
