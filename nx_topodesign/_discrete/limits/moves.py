"""A number of new links, where the graph's own edges are chosen among too."""

from dataclasses import dataclass

import numpy as np

from ..._support.arrays import Bools, Ints
from ..links import Links
from .limit import Limit


@dataclass(frozen=True)
class Moves(Limit):
    """So many more new links."""

    left: float
    only_counts = True

    def after(self, links: Links, sign: int = 1) -> "Moves":
        return Moves(self.left - sign * np.count_nonzero(links.are_new))

    @property
    def is_exceeded(self) -> bool:
        return self.left < 0

    def to_blame(self, built: Links) -> Bools:
        return built.are_new

    def fits(self, new: Links) -> Bools:
        return new.are_new <= self.left

    def fits_in_place_of(self, leaving: Links, new: Links) -> Bools:
        return new.are_new <= self.left + leaving.are_new[:, None]

    def fits_beside(self, sets: Ints, new: Links) -> Bools:
        return new.are_new <= self.left - new.are_new[sets].sum(axis=1, keepdims=True)
