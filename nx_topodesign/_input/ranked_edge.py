"""The rows of a ranking, which are known for edges wherever they are passed back."""

from collections.abc import Hashable
from typing import Any


class RankedEdge(tuple[Any, ...]):
    """(u, v, figure), or in a multigraph (u, v, key, figure). The figure is never a cost."""

    __slots__ = ()

    @property
    def edge(self) -> tuple[Hashable, ...]:
        return self[:-1]
