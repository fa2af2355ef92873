"""A number of new links at each node."""

from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

from ..._model.engine import Query
from ..._support.arrays import Bools, Floats, Ints
from ..links import Links
from .limit import Limit


@dataclass(frozen=True)
class Ports(Limit):
    """So many more at each node. The graph's own edges neither take a port nor free one."""

    left: Floats

    def after(self, links: Links, sign: int = 1) -> "Ports":
        left, new = self.left.copy(), links.are_new
        np.subtract.at(left, np.append(links.i[new], links.j[new]), sign)
        return Ports(left)

    @property
    def is_exceeded(self) -> bool:
        return bool(self.left.min() < 0)

    def to_blame(self, built: Links) -> Bools:
        return built.are_new & ((self.left[built.i] < 0) | (self.left[built.j] < 0))

    def fits(self, new: Links) -> Bools:
        return ~new.are_new | ((self.left[new.i] >= 1) & (self.left[new.j] >= 1))

    def fits_in_place_of(self, leaving: Links, new: Links) -> Bools:
        i, j = (np.where(leaving.are_new, end, -1)[:, None] for end in (leaving.i, leaving.j))
        at_i, at_j = ((self.left[end] >= 1) | (end == i) | (end == j) for end in (new.i, new.j))
        return ~new.are_new | (at_i & at_j)

    def fits_beside(self, sets: Ints, new: Links) -> Bools:
        nodes, local = new.compact()
        left, each = np.tile(self.left[nodes], (len(sets), 1)), np.arange(len(sets))[:, None]
        for end in (local.i, local.j):
            np.subtract.at(left, (each, end[sets]), 1)
        is_open = left >= 1
        return is_open[:, local.i] & is_open[:, local.j]

    def rows(self, links: Links) -> tuple[sp.csr_array, Floats]:
        return sp.csr_array(abs(links.incidence(len(self.left))) * links.are_new), self.left

    def narrowed(self, query: Query) -> Query:
        return query._replace(closed=np.flatnonzero(self.left < 1))
