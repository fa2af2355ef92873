"""This module defines the containers for parts of K and KQK, and the protocol that supplies them.

K is the inverse of the Laplacian, and Q weighs the nodes. The *noise* of a value is an estimate of
its absolute rounding error.
"""

from collections.abc import Iterator
from enum import Enum, auto
from typing import NamedTuple, Protocol

import numpy as np

from .._support.arrays import Floats, Ints
from .forms import QuadraticForm

NOISE = 30  # the rounding error of a value is at most this many times its noise


class Part(Enum):
    """A part says how much of the requested rows is needed.

    A source may return the rows of K even where only those of KQK are needed.
    """

    WHOLE = auto()
    UPPER = auto()  # the columns from a tile's first node on
    SQUARED = auto()  # only the rows of KQK

    def start(self, tile: Ints) -> int:
        """Return the first column that is needed in the rows of this tile of nodes."""
        return tile[0] if self is Part.UPPER else 0


class Rows(NamedTuple):
    """This pair holds the same part of K (`inverse`) and of KQK (`squared`).

    The part may be some rows, the diagonal, or the values ξᵀMξ of each matrix M across some pairs.
    """

    inverse: Floats
    squared: Floats


class Across(NamedTuple):
    """This tuple holds q = ξᵀKQKξ and r = ξᵀKξ for some edges, with their rounding errors.

    `noise` is the error of r. Both errors are None if the values are estimates from a sketch.
    """

    q: Floats
    r: Floats
    noise: Floats | None
    noise_of_q: Floats | None = None


class Rounding(NamedTuple):
    """This pair holds the largest noise in q and in r over all pairs of nodes."""

    q: float
    r: float

    @classmethod
    def of(cls, diagonals: Rows, relative: float, Q: QuadraticForm) -> "Rounding":
        """Return the largest noise where q and r are computed from entries of K and KQK.

        `relative` is the relative error of the entries of K.
        """
        r, q = (2 * diagonal.max(initial=0, keepdims=True) for diagonal in diagonals)
        noise_of_q = relative * q + noise_of_square(q, relative * r, Q)
        return cls(noise_of_q.item(), relative * r.item())


def noise_of_square(q: Floats, noise: Floats, Q: QuadraticForm) -> Floats:
    """Return the noise of q = uᵀQu, where each of the potentials u has the given `noise`."""
    weighted = noise * np.sqrt(Q.size)
    return weighted * (2 * np.sqrt(abs(q)) + NOISE * weighted)


class Source(Protocol):
    """A source supplies parts of K and KQK for a base graph, to which no update is applied."""

    @property
    def diagonals(self) -> Rows: ...

    def rows(self, tiles: list[Ints], part: Part = Part.WHOLE) -> Iterator[Rows]:
        """Yield the rows of K and KQK, or the given `part` of them, for each tile of nodes."""
