"""Rows of K and KQK, and whatever can supply them."""

from collections.abc import Iterator
from enum import Enum, auto
from typing import NamedTuple, Protocol

import numpy as np

from .._support.arrays import Floats, Ints
from .forms import QuadraticForm

NOISE = 30  # times its noise is the most that rounding takes a value off


class Part(Enum):
    """How much of some rows is needed. A source may give the rows of K even if they are not."""

    WHOLE = auto()
    UPPER = auto()  # the columns from a tile's first node on
    SQUARED = auto()  # those of KQK alone

    def start(self, tile: Ints) -> int:
        return tile[0] if self is Part.UPPER else 0


class Rows(NamedTuple):
    """Like parts of K and of KQK: some rows, the diagonals, or ξᵀ·ξ for some pairs."""

    inverse: Floats
    squared: Floats


class Across(NamedTuple):
    """ξᵀKQKξ and ξᵀKξ of some edges, with their rounding errors.

    `noise` is that of r. A sketch has neither noise.
    """

    q: Floats
    r: Floats
    noise: Floats | None
    noise_of_q: Floats | None = None


class Rounding(NamedTuple):
    """The noise in q and in r at the pair that has most."""

    q: float
    r: float

    @classmethod
    def of(cls, diagonals: Rows, relative: float, Q: QuadraticForm) -> "Rounding":
        """Where they come from entries of K and KQK, and those of K are good to `relative`."""
        r, q = (2 * diagonal.max(initial=0, keepdims=True) for diagonal in diagonals)
        noise_of_q = relative * q + noise_of_square(q, relative * r, Q)
        return cls(noise_of_q.item(), relative * r.item())


def noise_of_square(q: Floats, noise: Floats, Q: QuadraticForm) -> Floats:
    """That of q = uᵀQu, where each of the potentials u has this `noise`."""
    weighted = noise * np.sqrt(Q.size)
    return weighted * (2 * np.sqrt(abs(q)) + NOISE * weighted)


class Source(Protocol):
    """Whatever has the rows of the base."""

    @property
    def diagonals(self) -> Rows: ...

    def rows(self, tiles: list[Ints], part: Part = Part.WHOLE) -> Iterator[Rows]:
        """For each tile of nodes, their rows."""
