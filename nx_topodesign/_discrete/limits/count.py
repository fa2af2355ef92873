"""A number of links."""

from dataclasses import dataclass

import numpy as np

from ..._support.arrays import Bools, Ints
from ..links import Links
from .limit import Limit


@dataclass(frozen=True)
class Count(Limit):
    """So many more links, which may be infinitely many."""

    left: float
    treats_links_alike = only_counts = True

    def after(self, links: Links, sign: int = 1) -> "Count":
        return Count(self.left - sign * len(links))

    @property
    def is_exceeded(self) -> bool:
        return self.left < 0

    def to_blame(self, built: Links) -> Bools:
        return np.ones(len(built), dtype=bool)

    def fits(self, new: Links) -> Bools:
        return np.full(len(new), self.left >= 1)

    def fits_in_place_of(self, leaving: Links, new: Links) -> Bools:
        return np.full((len(leaving), len(new)), self.left >= 0)

    def fits_beside(self, sets: Ints, new: Links) -> Bools:
        return np.full((len(sets), len(new)), self.left > sets.shape[1])
