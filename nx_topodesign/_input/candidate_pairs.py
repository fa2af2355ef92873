"""From every form of `candidates`, `cost` and `edge_weight` to a set of numbered pairs."""

import numbers
from collections.abc import Callable, Hashable, Iterable, Mapping
from typing import Any

import networkx as nx
import numpy as np

from .._model.pairs import Complement, Listed, Pairs
from .._support.edges import Edges
from .._support.memory import require_memory
from .._support.warning import warn
from . import checks
from .candidate_set import CandidateSet
from .checks import call_on_pairs, to_floats
from .graph import IndexedGraph, Pair, labels_of
from .listings import items_of, numbered, read_listing, split_item, with_costs

Candidates = Iterable[Any] | None
Cost = Hashable | Callable[[Any, Any], Any] | None
EdgeWeight = float | Hashable | Callable[[Any, Any], Any] | Mapping[Pair, Any] | None

_NUMBERS_PER_CALL = 30  # that listing a pair and calling a function on it take, in Python's objects


def read_candidates(graph: IndexedGraph, candidates: Candidates, cost: Cost = None) -> Pairs:
    """The candidates in `graph`'s numbering, with their costs."""
    return read_barring(graph, candidates, cost)[0]


def read_barring(graph: IndexedGraph, candidates: Candidates, cost: Cost) -> tuple[Pairs, bool]:
    """The candidates, and whether an infinite `cost` has barred any."""
    if cost is not None and not callable(cost):
        if not isinstance(candidates, nx.Graph) or not isinstance(cost, Hashable):
            raise TypeError(
                "cost must be a function (u, v), or an attribute name where candidates is a graph. "
                "To give costs one by one, pass candidates as a dict {(u, v): cost}."
            )
        if nx.number_of_edges(candidates) and not nx.get_edge_attributes(candidates, cost):
            warn(f"No candidate has the attribute {cost!r}, so every cost is 1. Is it a typo?")
        rows = list(candidates.edges(data=cost, default=1.0))
        edges = with_costs(numbered(graph, rows), [row[2] for row in rows], graph)
        return Listed(edges, graph.n), bool(np.isinf(edges.cost).any())

    if candidates is None:
        pairs: Pairs = Complement(graph.linked())
    elif isinstance(candidates, CandidateSet):
        pairs = candidates._numbered_as(graph)
    else:
        pairs = read_listing(graph, candidates, may_cost=cost is None)
    if cost is None:
        return pairs, False
    edges = _listed_for("cost", pairs)
    edges = with_costs(edges, call_on_pairs("cost", cost, labels_of(edges, graph.nodes)), graph)
    return Listed(edges, graph.n), bool(np.isinf(edges.cost).any())


def read_edges(graph: IndexedGraph, edges: Iterable[Any]) -> Pairs:
    """The pairs to polish. Whatever comes with a pair, such as an earlier weight, is ignored."""
    if isinstance(edges, CandidateSet):
        return edges._numbered_as(graph)
    return Listed(numbered(graph, [split_item(item) for item in items_of(edges)]), graph.n)


def read_edge_weight(
    graph: IndexedGraph, pairs: Pairs, candidates: Candidates, edge_weight: EdgeWeight
) -> tuple[Pairs, float | None]:
    """`pairs`, with weights of their own unless all get the same, and the heaviest weight."""
    if edge_weight is None:
        return pairs, None
    if isinstance(edge_weight, numbers.Number):
        return pairs, checks.positive("edge_weight", edge_weight)
    if not isinstance(edge_weight, Mapping) and not callable(edge_weight):
        edge_weight = _weights_by_attribute(candidates, edge_weight)
    edges = _listed_for("edge_weight", pairs)
    labels = labels_of(edges, graph.nodes)
    if isinstance(edge_weight, Mapping):
        values = [edge_weight.get((u, v), edge_weight.get((v, u))) for u, v in labels]
    else:
        values = call_on_pairs("edge_weight", edge_weight, labels)
    weights = to_floats(values)
    if not (valid := (weights > 0) & np.isfinite(weights)).all():
        k = int(valid.argmin())
        raise ValueError(
            f"The edge_weight of candidate {graph.pair(edges, k)!r} is "
            f"{'missing' if values[k] is None else repr(values[k])}. Each candidate needs a finite "
            "weight above 0."
        )
    return Listed(edges, graph.n, weights), float(weights.max()) if len(weights) else 1.0


def offers(candidates: Candidates, edge_weight: EdgeWeight) -> nx.Graph | None:
    """The graph whose attributes a chosen edge brings along, if `edge_weight` names one of them."""
    is_value = callable(edge_weight) or isinstance(edge_weight, numbers.Number | None)
    is_name = isinstance(edge_weight, Hashable) and not is_value
    return candidates if is_name and isinstance(candidates, nx.Graph) else None


def _weights_by_attribute(candidates: Candidates, name: Any) -> dict[Pair, Any]:
    if (source := offers(candidates, name)) is None:
        raise TypeError(
            "edge_weight must be a number, a function (u, v), a dict {(u, v): weight}, or an "
            f"attribute name where candidates is a graph. Got {name!r}."
        )
    weights: dict[Pair, Any] = {}
    for u, v, value in source.edges(data=name):
        if (u, v) in weights or (v, u) in weights:
            raise ValueError(
                f"The candidates offer the pair {(u, v)!r} more than once, so its edge_weight is "
                "unclear. Keep one offer for each pair."
            )
        weights[u, v] = value
    return weights


def _listed_for(name: str, pairs: Pairs) -> Edges:
    count = len(pairs)
    require_memory(
        float(_NUMBERS_PER_CALL * count),
        f"Finding the {name} of each of {count:,} candidates",
        "Offer fewer, such as those of td.candidates.within_radius.",
    )
    return pairs.listed()
