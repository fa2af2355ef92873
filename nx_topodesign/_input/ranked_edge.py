"""The rows of a ranking, which are known for edges wherever they are passed back."""

from collections.abc import Hashable
from typing import Any

from .._storage import stored


class RankedEdge(tuple[Any, ...]):
    """(u, v, figure), or in a multigraph (u, v, key, figure). The figure is never a cost."""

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
    """A row of `critical_edges`. `cut_off` counts the nodes that are lost with the edge."""

    __slots__ = ()
    cut_off = 0

    def __reduce__(self) -> tuple[Any, ...]:
        return stored("critical edge", {"row": tuple(self), "cut_off": self.cut_off})

    @classmethod
    def _from_data(cls, data: dict[str, Any]) -> "CriticalEdge":
        return critical_edge(data["row"], data["cut_off"])


class _Bridge(CriticalEdge):
    """A tuple can keep an attribute only in a dict, which the other rows are spared."""


def critical_edge(row: tuple[Any, ...], cut_off: int) -> CriticalEdge:
    if not cut_off:
        return CriticalEdge(row)
    bridge = _Bridge(row)
    bridge.cut_off = cut_off
    return bridge
