"""This module defines the protocol of a constraint, its two families, and sets of constraints.

A `Capacity` can be violated by building too much, and a `Requirement` by building too little. A new
constraint subclasses one of them. Constraints are immutable, and `given` returns a copy that takes
more links as built.
"""

import copy
from abc import ABC, abstractmethod
from functools import reduce
from itertools import product
from typing import TYPE_CHECKING, Self

import numpy as np
import scipy.sparse as sp

from ..._model.engine import Query
from ..._model.start import Infeasible
from ..._support import work
from ..._support.arrays import Bools, Floats, Ints
from ..integer_program import Inequalities
from ..links import Links

if TYPE_CHECKING:
    from ..task import Task


class Constraint(ABC):
    """A constraint is a rule that the selected links must satisfy."""

    # A constraint rules out many swaps, so the search allows this many times as many unsuccessful
    # trials before it stops.
    patience = 20

    @classmethod
    @abstractmethod
    def for_task(cls, task: "Task") -> Self | None:
        """Return the constraint with nothing built, or None if the task does not ask for it."""

    @abstractmethod
    def given(self, links: Links) -> Self:
        """Return the constraint as it stands once these links are built too."""

    @abstractmethod
    def can_swap(self, leaving: Links, new: Links) -> Bools:
        """Mark the new links (columns) that may replace each built link (rows).

        A swap that is marked by mistake only costs time, since the search checks its result. A
        feasible swap must never be left unmarked.
        """


class Capacity(Constraint):
    """A capacity limits some numbered resources, of which each link uses a few.

    The array `left` holds what remains of each resource.
    """

    # If this is true, greedy selection also ranks links by their gain per cost.
    charges_costs = False

    def __init__(self, left: Floats) -> None:
        self.left = left

    @abstractmethod
    def usage(self, links: Links) -> tuple[list[Ints], Floats]:
        """Return the resources that the links use, and the amount that each takes of them.

        Each array in the list names one resource for every link. So a budget has one array of
        zeros, and a limit for each node has two arrays, with the two ends of the links.
        """

    def given(self, links: Links) -> Self:
        """Return the capacity as it stands once these links are built too."""
        return self._copy_with_usage(links, 1)

    def without(self, links: Links) -> Self:
        """Return the capacity as it stands once these built links are removed."""
        return self._copy_with_usage(links, -1)

    def _copy_with_usage(self, links: Links, sign: int) -> Self:
        """Return a copy in which the links are built, or are removed if `sign` is −1."""
        (resources, amounts), rest = self.usage(links), copy.copy(self)
        rest.left = self.left.copy()
        for used in resources:
            np.subtract.at(rest.left, used, sign * amounts)
        return rest

    @property
    def is_exceeded(self) -> bool:
        return bool(self.left.min(initial=0) < 0)

    def mark_excess(self, built: Links) -> Bools:
        """Mark the built links whose removal would lessen the excess."""
        resources, amounts = self.usage(built)
        return (amounts > 0) & reduce(np.logical_or, (self.left[used] < 0 for used in resources))

    def can_add(self, new: Links) -> Bools:
        """Mark the new links that would fit within the capacity, each by itself."""
        resources, amounts = self.usage(new)
        return reduce(np.logical_and, (amounts <= self.left[used] for used in resources))

    def can_swap(self, leaving: Links, new: Links) -> Bools:
        """Mark the new links (columns) that fit once each leaving link (rows) frees its share."""
        if len(self.left) == 1:
            return self.usage(new)[1] <= self.left + self.usage(leaving)[1][:, None]
        (freed, by), (resources, amounts) = self.usage(leaving), self.usage(new)
        fits = np.ones((len(leaving), len(new)), dtype=bool)
        for needed in resources:
            is_freed = reduce(np.logical_or, (each[:, None] == needed for each in freed))
            fits &= amounts <= self.left[needed] + is_freed * by[:, None]
        return fits

    def can_add_to_sets(self, sets: Ints, new: Links) -> Bools:
        """Mark the links (columns) that fit beside each set (rows) of indices into `new`."""
        resources, amounts = self.usage(new)
        used, local = np.unique(resources, return_inverse=True)
        local, left = local.reshape(len(resources), -1), np.tile(self.left[used], (len(sets), 1))
        for column, each in product(sets.T, local):
            left[np.arange(len(sets)), each[column]] -= amounts[column]
        return reduce(np.logical_and, (amounts <= left[:, each] for each in local))

    def can_exchange(self, links: Links, leaving: Ints, entering: Ints) -> Bools:
        """Mark the rows in which the `entering` links fit in place of the `leaving` ones.

        Both arrays hold indices into `links`, with a row for each exchange.
        """
        (resources, amounts), places = self.usage(links), np.hstack([entering, leaving])
        signs = np.repeat([1, -1], [entering.shape[1], leaving.shape[1]])
        used = np.hstack([each[places] for each in resources])
        taken = np.tile(amounts[places] * signs, len(resources))
        totals = np.einsum("sab,sb->sa", used[:, :, None] == used[:, None, :], taken)
        return (totals <= self.left[used]).all(axis=1)

    def rows(self, links: Links) -> tuple[sp.csr_array, Floats]:
        """Return A and b, such that the built fractions z of the links must satisfy Az ≤ b."""
        resources, amounts = self.usage(links)
        places = np.concatenate(resources), np.tile(np.arange(len(links)), len(resources))
        shape = len(self.left), len(links)
        return sp.csr_array((np.tile(amounts, len(resources)), places), shape), self.left

    def narrow(self, query: Query) -> Query:
        """Return an engine's query without candidates that cannot fit. This only saves time."""
        return query


class Requirement(Constraint):
    """A requirement is a property that the graph must have, and that more links never take away.

    A subclass needs only `argument`, `flaw` and `find_violated_cuts`. From those, an integer
    program makes a feasible start. The other methods can be overridden for speed.
    """

    # This names the argument that switches the requirement on, such as "no_bridges".
    argument: str
    # This names what the result must not have, such as "bridge", for use in messages.
    flaw: str
    # If this is true, `guess_links` returns the cheapest links that meet the requirement.
    guesses_cheapest = False

    def __init__(self, task: "Task") -> None:
        self.topology, self.built = task.topology, Links.none()

    @classmethod
    def for_task(cls, task: "Task") -> Self | None:
        """Return the requirement if the call switched it on, and otherwise None."""
        return cls(task) if cls.argument in task.limits.requirements else None

    def given(self, links: Links) -> Self:
        """Return the requirement as it stands once these links are built too."""
        return self.with_built(Links.union(self.built, links))

    def with_built(self, built: Links) -> Self:
        """Return the same requirement with exactly these links built."""
        other = copy.copy(self)
        other.built = built
        return other

    @abstractmethod
    def find_violated_cuts(self, links: Links, x: Floats) -> Inequalities:
        """Return constraints Ax ≥ b that hold for every feasible choice of `links`, and not for x.

        The links come on top of those that are `built`. If x has only zeros and ones, the result
        must be empty exactly when that choice meets the requirement.
        """

    @property
    def is_met(self) -> bool:
        """Tell whether the built links meet the requirement, so that no cut is violated."""
        return not len(self.find_violated_cuts(Links.none(), np.empty(0)).b)

    def are_met_by(self, links: Links, is_built: Bools) -> Bools:
        """Tell, for each row of `is_built`, whether its marked links meet the requirement."""
        return np.array([self.given(links[row]).is_met for row in is_built], dtype=bool)

    def can_remove(self, link: Links, resistance: float) -> bool:
        """Tell whether the requirement is still met once this built link is removed.

        The effective resistance between the link's ends is at most `resistance`, which a subclass
        may use as a quick test.
        """
        return self.with_built(self.built.without(link)).is_met

    def can_swap(self, leaving: Links, new: Links) -> Bools:
        """Mark every swap as allowed, which leaves it to the search to check each result."""
        return np.ones((len(leaving), len(new)), dtype=bool)

    @property
    def seconds(self) -> float:
        """Estimate the time of one test of the requirement."""
        return work.traversal(self.topology.n, len(self.built))

    def seconds_for_each_set(self, links: int) -> float:
        """Estimate the time that `are_met_by` takes for each set, given the number of links."""
        return self.seconds

    def require_met(self) -> None:
        """Raise Infeasible with the cause, unless the requirement is met.

        The message assumes that every link of the task is built.
        """
        if not self.is_met:
            raise Infeasible(f"The graph has a {self.flaw}, even with every candidate built.")

    def fewest_links(self) -> int:
        """Return a lower bound on the number of further links that meet the requirement."""
        return 0

    def guess_links(self, task: "Task", seed: int) -> Links:
        """Return a few candidates that are likely to meet the requirement, without listing all."""
        return Links.none()

    def groups(self) -> Ints:
        """Label the nodes so that only the labels of a new link's ends matter."""
        return np.arange(self.topology.n)


class Constraints:
    """This class combines several constraints with the `count` of links that may still be built."""

    def __init__(
        self, count: float, capacities: list[Capacity], requirements: list[Requirement]
    ) -> None:
        self.count, self.capacities, self.requirements = count, capacities, requirements
        self.only_count = not capacities and not requirements
        self.charges_costs = any(each.charges_costs for each in capacities)

    def given(self, links: Links) -> "Constraints":
        """Return the constraints as they stand once these links are built too."""
        if not len(links):
            return self
        return Constraints(
            self.count - len(links),
            [each.given(links) for each in self.capacities],
            [each.given(links) for each in self.requirements],
        )

    def given_places(self, links: Links, places: Ints) -> "Constraints":
        """Return the constraints once the links at these indices are built too.

        This is quicker than `given` if only the count is limited.
        """
        if self.only_count:
            return Constraints(self.count - len(places), [], [])
        return self.given(links[places])

    @property
    def patience(self) -> int:
        """Return the largest factor by which any constraint prolongs an unsuccessful search."""
        return max((each.patience for each in (*self.capacities, *self.requirements)), default=1)

    @property
    def is_exceeded(self) -> bool:
        return self.count < 0 or any(each.is_exceeded for each in self.capacities)

    @property
    def meet_requirements(self) -> bool:
        """Tell whether the requirements are met, whatever the capacities say."""
        return all(each.is_met for each in self.requirements)

    @property
    def are_satisfied(self) -> bool:
        return not self.is_exceeded and self.meet_requirements

    @property
    def seconds(self) -> float:
        """Estimate the time of one test of all the constraints."""
        return work.CAPACITY * len(self.capacities) + sum(r.seconds for r in self.requirements)

    def mark_excess(self, built: Links) -> Bools:
        """Mark the links that take part in exceeding the first capacity that is exceeded."""
        exceeded = (each.mark_excess(built) for each in self.capacities if each.is_exceeded)
        return next(exceeded, np.ones(len(built), dtype=bool))

    def can_add(self, new: Links) -> Bools:
        """Mark the new links that each would fit within the count and all the capacities."""
        each = (capacity.can_add(new) for capacity in self.capacities)
        return reduce(np.logical_and, each, np.full(len(new), self.count >= 1))

    def can_remove(self, link: Links, resistance: float) -> bool:
        """Tell whether all requirements still hold without a link of at most this resistance."""
        return all(each.can_remove(link, resistance) for each in self.requirements)

    def can_swap(self, leaving: Links, new: Links) -> Bools:
        """Mark the allowed swaps, with a row for each leaving link and a column for each new."""
        each = (rule.can_swap(leaving, new) for rule in (*self.capacities, *self.requirements))
        return reduce(np.logical_and, each, np.ones((len(leaving), len(new)), dtype=bool))

    def can_add_to_sets(self, sets: Ints, new: Links) -> Bools:
        """Mark the links (columns) that fit beside each set (rows) of indices into `new`."""
        each = (capacity.can_add_to_sets(sets, new) for capacity in self.capacities)
        has_room = np.full((len(sets), len(new)), self.count > sets.shape[1])
        return reduce(np.logical_and, each, has_room)

    def rows(self, links: Links) -> tuple[sp.csr_array, Floats]:
        """Return the inequalities Az ≤ b of the capacities and the count that can be binding.

        The vector z holds the fraction of each link that is built.
        """
        count = sp.csr_array(np.ones((1, len(links)))), np.array([self.count])
        matrices, bounds = zip(*(each.rows(links) for each in self.capacities), count, strict=True)
        A, b = sp.csr_array(sp.vstack(matrices)), np.concatenate(bounds)
        binds = A.sum(axis=1) > b
        return A[binds], b[binds]

    def narrow(self, query: Query) -> Query:
        """Return an engine's query without the candidates that some capacity cannot fit."""
        return reduce(lambda narrowed, each: each.narrow(narrowed), self.capacities, query)
