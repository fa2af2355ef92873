"""This module defines the class of the sets that `td.candidates` makes."""

from collections.abc import Iterable, Iterator
from functools import cached_property
from typing import Any, Self

import networkx as nx
import numpy as np

from .._model.pairs import Listed, Pairs
from .._model.record import pack_pairs, unpack_pairs
from .._model.set_operations import Difference, Intersection, Operation, Union, combine
from .._storage import stored
from .._support.edges import Edges
from .graphs.graph import Numbering, Pair, labels_of
from .listings import read_listing, read_pairs
from .ranked_edge import RankedEdge

_LONGEST_NAME = 200  # A chain of operations is spelt out in a name of up to this many characters.
_COMBINATION = "combination"  # A longer chain has this name instead.


class CandidateSet:
    """A candidate set holds unordered pairs of a graph's nodes.

    It has a length, can be iterated, and answers `(u, v) in C` quickly. `C - D`, `C & D` and `C |
    D` give another set, where D is a set or any iterable of pairs.
    """

    def __init__(self, name: str, graph: Numbering, pairs: Pairs) -> None:
        self._name, self._nodes, self._pairs = name, graph.nodes, pairs
        self._keyed_edges = frozenset(graph.keyed_edges)  # a copy, since the graph may change

    @cached_property
    def _size(self) -> int:
        return len(self._pairs)

    @cached_property
    def _numbering(self) -> Numbering:
        return Numbering(self._nodes, self._keyed_edges)

    def __len__(self) -> int:
        return self._size

    def __iter__(self) -> Iterator[Pair]:
        for edges in self._pairs.chunks():
            yield from labels_of(edges, self._nodes)

    def __contains__(self, pair: Any) -> bool:
        """Tell whether a pair is in the set. Anything that is no pair of nodes is not."""
        try:
            ends = pair[:2] if isinstance(pair, RankedEdge) else pair
            i, j = self._numbering.indices(ends)[:, None]
        except (nx.NodeNotFound, TypeError, ValueError):
            return False
        return bool(np.isfinite(self._pairs.costs_of(Edges(i, j, np.ones(1))))[0])

    def __sub__(self, other: Iterable[Any]) -> "CandidateSet":
        if not isinstance(other, CandidateSet):  # ignore any costs that come with these pairs
            other = CandidateSet("pairs", self._numbering, read_pairs(self._numbering, other))
        return self._combine(Difference, "-", other)

    def __and__(self, other: Iterable[Any]) -> "CandidateSet":
        return self._combine(Intersection, "&", other)

    def __or__(self, other: Iterable[Any]) -> "CandidateSet":
        return self._combine(Union, "|", other)

    __rand__, __ror__ = __and__, __or__

    def __rsub__(self, other: Iterable[Any]) -> "CandidateSet":
        return CandidateSet("pairs", self._numbering, self._read(other)) - self

    def _combine(self, operation: Operation, sign: str, other: Iterable[Any]) -> "CandidateSet":
        """Apply a set operation, and name the result with the operation's `sign`."""
        operand = other._name if isinstance(other, CandidateSet) else "pairs"
        name = f"({self._name} {sign} {operand})"
        if len(name) > _LONGEST_NAME or _COMBINATION in name:
            name = _COMBINATION
        pairs = combine(operation, self._pairs, self._read(other))
        result = CandidateSet(name, self._numbering, pairs)
        result._numbering = self._numbering  # rebuilding it would take longer than all the rest
        return result

    def _read(self, other: Iterable[Any]) -> Pairs:
        """Return the other operand of a set operation, in this set's numbering of the nodes."""
        if isinstance(other, CandidateSet):
            return other._renumber(self._numbering)
        return read_listing(self._numbering, other)

    def _renumber(self, numbering: Numbering) -> Pairs:
        """Return the pairs in terms of the given numbering of the nodes.

        They are listed one by one only if the set was made for other nodes, or for another order.
        """
        if numbering.has_nodes(self._nodes):
            return self._pairs
        used, edges = self._pairs.listed().compact()
        index = numbering.indices(self._nodes[k] for k in used)
        return Listed(edges.relabelled(index), numbering.n)

    def __repr__(self) -> str:
        return f"<candidates.{self._name} on {len(self._nodes):,} nodes>"

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle the set as plain data with a format number, so that later releases open it."""
        data = {"name": self._name, "nodes": self._nodes, "pairs": pack_pairs(self._pairs)}
        return stored("candidates", {**data, "keyed_edges": list(self._keyed_edges)})

    @classmethod
    def _from_data(cls, data: dict[str, Any]) -> Self:
        """Rebuild a set from the plain data of a pickle in the current format."""
        graph = Numbering(data["nodes"], data["keyed_edges"])
        return cls(data["name"], graph, unpack_pairs(data["pairs"]))
