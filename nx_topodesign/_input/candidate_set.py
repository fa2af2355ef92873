"""The sets that `td.candidates` makes."""

from collections.abc import Hashable, Iterator
from functools import cached_property
from typing import Any, Self

import numpy as np

from .._model.pairs import Pairs
from .._model.record import pack_pairs, unpack_pairs
from .._storage import stored
from .graph import Pair, labels_of


class CandidateSet:
    """Unordered pairs of a graph's nodes: sized, iterable, and quick to answer `(u, v) in C`."""

    def __init__(self, name: str, nodes: list[Hashable], pairs: Pairs) -> None:
        self._name, self._nodes, self._pairs = name, nodes, pairs

    @cached_property
    def _size(self) -> int:
        return len(self._pairs)

    @cached_property
    def _index(self) -> dict[Hashable, int]:
        return {node: k for k, node in enumerate(self._nodes)}

    def __len__(self) -> int:
        return self._size

    def __iter__(self) -> Iterator[Pair]:
        for edges in self._pairs.chunks():
            yield from labels_of(edges, self._nodes)

    def __contains__(self, pair: Any) -> bool:
        try:
            i, j = (np.array([self._index[node]]) for node in pair)
        except (KeyError, TypeError, ValueError):
            return False
        return bool(np.isfinite(self._pairs.costs(i, j)[0, 0]))

    def __repr__(self) -> str:
        return f"<candidates.{self._name} on {len(self._nodes):,} nodes>"

    def __reduce__(self) -> tuple[Any, ...]:
        data = {"name": self._name, "nodes": self._nodes, "pairs": pack_pairs(self._pairs)}
        return stored("candidates", data)

    @classmethod
    def _from_data(cls, data: dict[str, Any]) -> Self:
        return cls(data["name"], data["nodes"], unpack_pairs(data["pairs"]))
