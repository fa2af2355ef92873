"""One link for each pair, where a pair has several offers."""

from dataclasses import dataclass, field

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from ..._support.arrays import Bools, Floats, Ints
from ..links import Links
from .limit import Limit


@dataclass(frozen=True)
class OneOffer(Limit):
    """`taken` has the key of each built link's pair, in order."""

    taken: NDArray[np.int64] = field(default_factory=lambda: np.empty(0, np.int64))

    def after(self, links: Links, sign: int = 1) -> "OneOffer":
        keys = np.sort(links.keys())
        if sign > 0:
            return OneOffer(np.sort(np.append(self.taken, keys)))
        repeats_before = np.arange(len(keys)) - np.searchsorted(keys, keys)
        return OneOffer(np.delete(self.taken, np.searchsorted(self.taken, keys) + repeats_before))

    @property
    def _twice(self) -> NDArray[np.int64]:
        return self.taken[1:][np.diff(self.taken) == 0]

    @property
    def is_exceeded(self) -> bool:
        return len(self._twice) > 0

    def to_blame(self, built: Links) -> Bools:
        return np.isin(built.keys(), self._twice)

    def fits(self, new: Links) -> Bools:
        return ~np.isin(new.keys(), self.taken)

    def fits_in_place_of(self, leaving: Links, new: Links) -> Bools:
        return self.fits(new) | (leaving.keys()[:, None] == new.keys())

    def fits_beside(self, sets: Ints, new: Links) -> Bools:
        keys = new.keys()
        return self.fits(new) & (keys[sets][:, :, None] != keys).all(axis=1)

    def rows(self, links: Links) -> tuple[sp.csr_array, Floats]:
        keys, pair = np.unique(links.keys(), return_inverse=True)
        A = sp.csr_array((np.ones(len(links)), (pair, np.arange(len(links)))))
        return A, np.where(np.isin(keys, self.taken), 0.0, 1.0)
