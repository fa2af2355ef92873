"""Rows of K and KQK, and whatever can supply them."""

from collections.abc import Iterator
from enum import Enum, auto
from typing import NamedTuple, Protocol

from .._support.arrays import Floats, Ints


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

    `noise`, that of r, is None for a sketch. q has one only where a solve would lessen it.
    """

    q: Floats
    r: Floats
    noise: Floats | None
    noise_of_q: Floats | None = None


class Source(Protocol):
    """Whatever has the rows of the base."""

    @property
    def diagonals(self) -> Rows: ...

    def rows(self, tiles: list[Ints], part: Part = Part.WHOLE) -> Iterator[Rows]:
        """For each tile of nodes, their rows."""
