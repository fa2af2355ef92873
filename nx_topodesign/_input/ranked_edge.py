"""This module defines the rows that `rank_edges` and `critical_edges` return.

They have classes of their own so that they are recognized as edges when they are passed back. The
last item of a plain tuple would be read as a cost.
"""

from collections.abc import Hashable
from typing import Any

from .._storage import stored


class RankedEdge(tuple[Any, ...]):
    """A ranked edge is a tuple (u, v, value), or in a multigraph (u, v, key, value).

    The value is the edge's effect on the coherence, and is never read as a cost.
    """

    __slots__ = ()

    @property
    def edge(self) -> tuple[Hashable, ...]:
        return self[:-1]

    def __reduce__(self) -> tuple[Any, ...]:
        return stored("ranked edge", {"row": tuple(self)})

    @classmethod
    def _from_data(cls, data: dict[str, Any]) -> "RankedEdge":
        return cls(data["row"])


class CriticalEdge(RankedEdge):
    """A row of `critical_edges` also has `cut_off`, the number of nodes lost with the edge."""

    __slots__ = ()
    cut_off = 0

    def __reduce__(self) -> tuple[Any, ...]:
        return stored("critical edge", {"row": tuple(self), "cut_off": self.cut_off})

    @classmethod
    def _from_data(cls, data: dict[str, Any]) -> "CriticalEdge":
        return make_critical_edge(data["row"], data["cut_off"])


class _Bridge(CriticalEdge):
    """A bridge's row has an instance dict for its `cut_off`. Other rows save that memory."""


def make_critical_edge(row: tuple[Any, ...], cut_off: int) -> CriticalEdge:
    """Return a row of `critical_edges`, for an edge whose loss cuts off this many nodes."""
    if not cut_off:
        return CriticalEdge(row)
    bridge = _Bridge(row)
    bridge.cut_off = cut_off
    return bridge
