"""A number of new links, where the graph's own edges are chosen among too."""

from dataclasses import dataclass

import numpy as np

from ..._support.arrays import Bools
from ..links import Links
from .limit import Sum


@dataclass(frozen=True)
class Moves(Sum):
    """So many more new links."""

    left: float
    only_counts = True

    def after(self, links: Links, sign: int = 1) -> "Moves":
        return Moves(self.left - sign * np.count_nonzero(links.are_new))

    def amounts(self, links: Links) -> Bools:
        return links.are_new
