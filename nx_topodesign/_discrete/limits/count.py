"""A number of links."""

from dataclasses import dataclass

import numpy as np

from ..._support.arrays import Bools
from ..links import Links
from .limit import Sum


@dataclass(frozen=True)
class Count(Sum):
    """So many more links, which may be infinitely many."""

    left: float
    treats_links_alike = only_counts = True

    def after(self, links: Links, sign: int = 1) -> "Count":
        return Count(self.left - sign * len(links))

    def amounts(self, links: Links) -> Bools:
        return np.ones(len(links), dtype=bool)

    def fits(self, new: Links) -> Bools:
        return np.full(len(new), self.left >= 1)  # greedy asks at every step
