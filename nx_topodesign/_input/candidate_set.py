"""The sets that `td.candidates` makes."""

from collections.abc import Callable, Hashable, Iterable, Iterator
from functools import cached_property
from typing import Any, Self

import networkx as nx
import numpy as np

from .._model.pairs import Listed, Pairs
from .._model.record import pack_pairs, unpack_pairs
from .._model.set_operations import Difference, Intersection, Union
from .._storage import stored
from .._support.edges import Edges
from .graph import Numbering, Pair, labels_of
from .listings import read_listing


class CandidateSet:
    """Unordered pairs of a graph's nodes: sized, iterable, and quick to answer `(u, v) in C`.

    `C - D`, `C & D` and `C | D` give another set, where D is a set or any iterable of pairs.
    """

    def __init__(self, name: str, nodes: list[Hashable], pairs: Pairs) -> None:
        self._name, self._nodes, self._pairs = name, nodes, pairs

    @cached_property
    def _size(self) -> int:
        return len(self._pairs)

    @cached_property
    def _numbering(self) -> Numbering:
        return Numbering(self._nodes)

    def __len__(self) -> int:
        return self._size

    def __iter__(self) -> Iterator[Pair]:
        for edges in self._pairs.chunks():
            yield from labels_of(edges, self._nodes)

    def __contains__(self, pair: Any) -> bool:
        try:
            i, j = self._numbering.indices(pair)[:, None]
        except (nx.NodeNotFound, TypeError, ValueError):
            return False
        return bool(np.isfinite(self._pairs.costs_of(Edges(i, j, np.ones(1))))[0])

    def __sub__(self, other: Iterable[Any]) -> "CandidateSet":
        return self._combined(Difference, "-", other)

    def __and__(self, other: Iterable[Any]) -> "CandidateSet":
        return self._combined(Intersection, "&", other)

    def __or__(self, other: Iterable[Any]) -> "CandidateSet":
        return self._combined(Union, "|", other)

    __rand__, __ror__ = __and__, __or__

    def __rsub__(self, other: Iterable[Any]) -> "CandidateSet":
        return CandidateSet("pairs", self._nodes, self._read(other)) - self

    def _combined(
        self, operation: Callable[[Pairs, Pairs], Pairs], sign: str, other: Iterable[Any]
    ) -> "CandidateSet":
        name = other._name if isinstance(other, CandidateSet) else "pairs"
        pairs = operation(self._pairs, self._read(other))
        return CandidateSet(f"({self._name} {sign} {name})", self._nodes, pairs)

    def _read(self, other: Iterable[Any]) -> Pairs:
        if isinstance(other, CandidateSet):
            return other._numbered_as(self._numbering)
        return read_listing(self._numbering, other)

    def _numbered_as(self, numbering: Numbering) -> Pairs:
        """It is listed only if it was made for other nodes, or another order of them."""
        if numbering.nodes == self._nodes:
            return self._pairs
        used, edges = self._pairs.listed().compact()
        index = numbering.indices(self._nodes[k] for k in used)
        return Listed(Edges(index[edges.i], index[edges.j], edges.cost), numbering.n)

    def __repr__(self) -> str:
        return f"<candidates.{self._name} on {len(self._nodes):,} nodes>"

    def __reduce__(self) -> tuple[Any, ...]:
        data = {"name": self._name, "nodes": self._nodes, "pairs": pack_pairs(self._pairs)}
        return stored("candidates", data)

    @classmethod
    def _from_data(cls, data: dict[str, Any]) -> Self:
        return cls(data["name"], data["nodes"], unpack_pairs(data["pairs"]))
