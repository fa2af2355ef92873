"""What the search asks of a limit, and several limits as one."""

from abc import ABC, abstractmethod
from functools import reduce

import numpy as np
import scipy.sparse as sp

from ..._model.engine import Query
from ..._support.arrays import Bools, Floats, Ints
from ..links import Links


class Limit(ABC):
    """What is left of one limit, beside the links that are built. It never changes."""

    treats_links_alike = False  # so that only their number matters
    only_counts = False  # new links, or existing ones, or both
    charges_costs = False

    @abstractmethod
    def after(self, links: Links, sign: int = 1) -> "Limit":
        """What is left once these links are built too, or with a `sign` of −1 are gone."""

    @property
    @abstractmethod
    def is_exceeded(self) -> bool: ...

    @abstractmethod
    def to_blame(self, built: Links) -> Bools:
        """Which of these would lessen the excess if they went."""

    @abstractmethod
    def fits(self, new: Links) -> Bools:
        """Which of these there is room for, each alone."""

    @abstractmethod
    def fits_in_place_of(self, leaving: Links, new: Links) -> Bools:
        """The same, with a row for each link that might leave."""

    @abstractmethod
    def fits_beside(self, sets: Ints, new: Links) -> Bools:
        """The same, with a row for each set of places in `new` that might be built first."""

    @abstractmethod
    def rows(self, links: Links) -> tuple[sp.csr_array, Floats]:
        """A and b, such that the shares z to which these are built must keep Az ≤ b."""

    @property
    def is_met(self) -> bool:
        """For a limit that asks for some links, and does not just allow them."""
        return True

    @property
    def is_kept(self) -> bool:
        return not self.is_exceeded and self.is_met

    def bears_loss(self, link: Links, resistance: float) -> bool:
        """Whether it is still met without this one, whose ends have at most this `resistance`."""
        return True

    def narrowed(self, query: Query) -> Query:
        """The query, for candidates that fit."""
        return query


class Sum(Limit):
    """A limit on the sum of an amount that each link takes, of which so much is `left`."""

    left: float

    @abstractmethod
    def amounts(self, links: Links) -> Floats | Bools: ...

    @property
    def is_exceeded(self) -> bool:
        return self.left < 0

    def to_blame(self, built: Links) -> Bools:
        return self.amounts(built) > 0

    def fits(self, new: Links) -> Bools:
        return self.amounts(new) <= self.left

    def fits_in_place_of(self, leaving: Links, new: Links) -> Bools:
        return self.amounts(new) <= self.left + self.amounts(leaving)[:, None]

    def fits_beside(self, sets: Ints, new: Links) -> Bools:
        amounts = self.amounts(new)
        return amounts <= self.left - amounts[sets].sum(axis=1, keepdims=True)

    def rows(self, links: Links) -> tuple[sp.csr_array, Floats]:
        return sp.csr_array(self.amounts(links)[None].astype(float)), np.array([self.left])


class Room(Limit):
    """Several limits at once. The first that is exceeded says what is to blame."""

    def __init__(self, *limits: Limit) -> None:
        self._limits = limits
        self.treats_links_alike = all(limit.treats_links_alike for limit in limits)
        self.only_counts = all(limit.only_counts for limit in limits)
        self.charges_costs = any(limit.charges_costs for limit in limits)

    def after(self, links: Links, sign: int = 1) -> "Room":
        return Room(*(limit.after(links, sign) for limit in self._limits)) if len(links) else self

    @property
    def is_exceeded(self) -> bool:
        return any(limit.is_exceeded for limit in self._limits)

    def to_blame(self, built: Links) -> Bools:
        return next(limit for limit in self._limits if limit.is_exceeded).to_blame(built)

    def fits(self, new: Links) -> Bools:
        return reduce(np.logical_and, (limit.fits(new) for limit in self._limits))

    def fits_in_place_of(self, leaving: Links, new: Links) -> Bools:
        each = (limit.fits_in_place_of(leaving, new) for limit in self._limits)
        return reduce(np.logical_and, each)

    def fits_beside(self, sets: Ints, new: Links) -> Bools:
        return reduce(np.logical_and, (limit.fits_beside(sets, new) for limit in self._limits))

    def rows(self, links: Links) -> tuple[sp.csr_array, Floats]:
        matrices, bounds = zip(*(limit.rows(links) for limit in self._limits), strict=True)
        A, b = sp.csr_array(sp.vstack(matrices)), np.concatenate(bounds)
        binds = A.sum(axis=1) > b
        return A[binds], b[binds]

    @property
    def is_met(self) -> bool:
        return all(limit.is_met for limit in self._limits)

    def bears_loss(self, link: Links, resistance: float) -> bool:
        return all(limit.bears_loss(link, resistance) for limit in self._limits)

    def narrowed(self, query: Query) -> Query:
        return reduce(lambda narrow, limit: limit.narrowed(narrow), self._limits, query)
