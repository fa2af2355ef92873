"""From every form of `candidates` and `cost` to a set of numbered pairs."""

from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from functools import cached_property
from typing import Any

import networkx as nx
import numpy as np

from ._arrays import Edges, Floats
from ._checks import finite_floats
from ._convert import IndexedGraph, Pair
from ._engines.memory import require_memory
from ._pairs import Complement, Listed, Pairs
from ._warnings import warn

Candidates = Iterable[Any] | None
Cost = Hashable | Callable[[Any, Any], Any] | None


class CandidateSet:
    """Pairs of a graph's nodes, as `td.candidates` makes them."""

    def __init__(self, name: str, nodes: list[Hashable], pairs: Pairs) -> None:
        self._name, self._nodes, self._pairs = name, nodes, pairs

    @cached_property
    def _size(self) -> int:
        return len(self._pairs)

    def __len__(self) -> int:
        return self._size

    def __iter__(self) -> Iterator[Pair]:
        for edges in self._pairs.chunks():
            yield from _named(edges, self._nodes)

    def __repr__(self) -> str:
        return f"<candidates.{self._name} on {len(self._nodes):,} nodes>"


def read_candidates(graph: IndexedGraph, candidates: Candidates, cost: Cost = None) -> Pairs:
    """The candidates in `graph`'s numbering, with their costs."""
    if cost is not None and not callable(cost):
        if not isinstance(candidates, nx.Graph) or not isinstance(cost, Hashable):
            raise TypeError(
                "cost must be a function (u, v), or an attribute name where candidates is a graph. "
                "To give costs one by one, pass candidates as a dict {(u, v): cost}."
            )
        if nx.number_of_edges(candidates) and not nx.get_edge_attributes(candidates, cost):
            warn(f"No candidate has the attribute {cost!r}, so every cost is 1. Is it a typo?")
        return _read_items(graph, candidates.edges(data=cost, default=1.0), may_cost=True)

    if candidates is None:
        pairs: Pairs = Complement(graph.linked())
    elif isinstance(candidates, CandidateSet):
        pairs = candidates._pairs
        if candidates._nodes != graph.nodes:  # made for another graph, or another node order
            used, edges = pairs.listed().compact()
            index = graph.indices(candidates._nodes[k] for k in used)
            pairs = Listed(Edges(index[edges.i], index[edges.j], edges.cost), graph.n)
    else:
        pairs = _read_items(graph, _items(candidates), may_cost=cost is None)
    if not callable(cost):
        return pairs
    require_memory(
        30.0 * (count := len(pairs)),
        f"Calling cost for each of {count:,} candidates",
        "Offer fewer, such as those of td.candidates.within_radius.",
    )
    edges = pairs.listed()
    values = [cost(u, v) for u, v in _named(edges, graph.nodes)]
    return Listed(Edges(edges.i, edges.j, _costs(values, edges, graph)), graph.n)


def read_edges(graph: IndexedGraph, edges: Iterable[Any]) -> Pairs:
    """The pairs to polish. Whatever comes with a pair, such as an earlier weight, is ignored."""
    if isinstance(edges, CandidateSet):
        return read_candidates(graph, edges)
    return _read_items(graph, (_split(item)[:2] for item in _items(edges)), may_cost=False)


def _items(candidates: Any) -> Iterable[Any]:
    """Any listing of candidates as items (u, v) or (u, v, cost)."""
    if isinstance(candidates, nx.Graph):
        return candidates.edges()
    if isinstance(candidates, nx.reportviews.OutMultiEdgeView):  # its third item is a key
        return (edge[:2] for edge in candidates)
    if isinstance(candidates, nx.reportviews.OutEdgeView):  # a Mapping, but not to costs
        return candidates
    if isinstance(candidates, Mapping):
        return ((*_split(pair), value) for pair, value in candidates.items())
    if isinstance(candidates, np.ndarray):
        return candidates.tolist()
    if isinstance(candidates, str) or not isinstance(candidates, Iterable):
        hint = " To give a price, write gamma=..." if isinstance(candidates, int | float) else ""
        raise TypeError(
            "Expected node pairs: an iterable of (u, v), a dict {(u, v): cost}, a graph, or a set "
            f"from td.candidates. Got {candidates!r}.{hint}"
        )
    return candidates


def _split(item: Any) -> tuple[Any, ...]:
    parts = tuple(item) if isinstance(item, Iterable) and not isinstance(item, str) else ()
    if len(parts) not in (2, 3):
        raise ValueError(f"A candidate must be (u, v) or (u, v, cost), not {item!r}.")
    return parts


def _read_items(graph: IndexedGraph, items: Iterable[Any], may_cost: bool) -> Listed:
    rows = [_split(item) for item in items]
    if not may_cost and any(len(row) == 3 for row in rows):
        raise ValueError("The candidates carry costs and cost is given too. Give only one.")
    i, j = graph.indices(row[0] for row in rows), graph.indices(row[1] for row in rows)
    edges = Edges(i, j, np.ones(len(rows)))
    values = [row[2] if len(row) == 3 else 1.0 for row in rows]
    return Listed(Edges(i, j, _costs(values, edges, graph)), graph.n)


def _costs(values: list[Any], edges: Edges, graph: IndexedGraph) -> Floats:
    def describe(k: int) -> str:
        return f"The cost of candidate {(graph.nodes[edges.i[k]], graph.nodes[edges.j[k]])!r}"

    cost = finite_floats(values, describe)
    if (cost < 0).any():
        k = int((cost < 0).argmax())
        raise ValueError(f"{describe(k)} is {values[k]!r}. It must be at least 0.")
    return cost


def _named(edges: Edges, nodes: list[Hashable]) -> Iterator[Pair]:
    return ((nodes[a], nodes[b]) for a, b in zip(edges.i.tolist(), edges.j.tolist(), strict=True))
