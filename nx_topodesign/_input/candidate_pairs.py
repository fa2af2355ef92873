"""From every form of `candidates`, `cost` and `edge_weight` to a set of numbered pairs."""

import numbers
from collections.abc import Callable, Hashable, Iterable, Mapping
from typing import Any, TypeAlias

import networkx as nx
import numpy as np
import scipy.sparse as sp

from .._model.pairs import Complement, Pairs
from .._support.arrays import Bools, Floats
from .._support.edges import Edges
from .._support.memory import require_memory
from .._support.warning import warn
from . import checks
from .candidate_set import CandidateSet
from .checks import call_on_pairs, describe_value, to_floats
from .graph import IndexedGraph, labels_of
from .listings import read_listing, read_pairs, with_costs
from .matrices import Matrix, look_up_pairs
from .networkx_graph import attribute_dicts
from .offers import Offers

Candidates: TypeAlias = Iterable[Any] | Matrix | None
Cost: TypeAlias = Hashable | Callable[[Any, Any], Any] | Mapping[Any, Any] | Matrix | None
EdgeWeight: TypeAlias = float | Cost

COSTS_UNUSED = object()  # in place of `cost`, for a question in which costs play no part
_NUMBERS_PER_CALL = 30  # that listing a pair and calling a function on it take, in Python's objects

_FAINT = 1e-100  # a weight below which the powers of a resistance that price a swap overflow


def read_candidates(
    graph: IndexedGraph, candidates: Candidates, cost: Cost = COSTS_UNUSED
) -> Pairs:
    """The candidates in `graph`'s numbering, with their costs."""
    cost = _resolve_entries(candidates, cost)
    is_given = cost is not None and cost is not COSTS_UNUSED
    if is_given and not _is_lookup(cost) and not _is_attribute(candidates, cost):
        raise TypeError(
            "cost must be a function (u, v), a dict {(u, v): cost}, a sparse matrix, or an "
            f"attribute name where candidates is a graph. Got {cost!r}."
        )
    if candidates is None:
        pairs: Pairs = Complement(graph.linked())
    elif isinstance(candidates, CandidateSet):
        pairs = candidates._numbered_as(graph)
    else:
        pairs = read_listing(graph, candidates, may_cost=not is_given)
    if cost is None:
        _warn_of_unread_costs(candidates)
    if not is_given:
        return pairs

    rows, keys = _listed_for("cost", pairs)
    if _is_lookup(cost):
        values = _looked_up("cost", cost, graph, rows, keys)
    else:
        attributes = _attributes(candidates)
        if attributes and not any(cost in data for data in attributes):
            warn(f"No candidate has the attribute {cost!r}, so every cost is 1. Is it a typo?")
        values = [data.get(cost, 1.0) for data in attributes]
    return Offers(with_costs(rows, values, graph), graph.n, keys)


def read_chosen(graph: IndexedGraph, edges: Iterable[Any]) -> Pairs:
    """The pairs to polish. Whatever comes with a pair, such as an earlier weight, is ignored."""
    if isinstance(edges, CandidateSet):
        return edges._numbered_as(graph)
    return read_pairs(graph, edges)


def read_edge_weight(
    graph: IndexedGraph, pairs: Pairs, candidates: Candidates, edge_weight: EdgeWeight
) -> tuple[Pairs, float | None]:
    """`pairs`, with weights of their own unless all get the same, and the heaviest weight.

    They are what `read_candidates` made of `candidates`.
    """
    if edge_weight is None:
        return pairs, None
    if isinstance(edge_weight, numbers.Number):
        return pairs, checks.positive("edge_weight", edge_weight)
    edge_weight = _resolve_entries(candidates, edge_weight)
    if not _is_lookup(edge_weight) and not _is_attribute(candidates, edge_weight):
        raise TypeError(
            "edge_weight must be a number, a function (u, v), a dict {(u, v): weight}, a sparse "
            f"matrix, or an attribute name where candidates is a graph. Got {edge_weight!r}."
        )
    rows, keys = _listed_for("edge_weight", pairs)
    if _is_lookup(edge_weight):
        attributes, values = [], _looked_up("edge_weight", edge_weight, graph, rows, keys)
    else:
        attributes = _attributes(candidates)
        values = [data.get(edge_weight) for data in attributes]
    weights, usable = to_floats(values), _usable(rows)
    if (invalid := usable & ~((weights > 0) & np.isfinite(weights))).any():
        k = int(invalid.argmax())
        raise ValueError(
            f"The edge_weight of candidate {graph.pair(rows.ascending(), k)!r} is "
            f"{describe_value(values[k])}. Each candidate needs a finite weight above 0."
        )
    heaviest = float(weights[usable].max()) if usable.any() else 1.0
    if heaviest >= _FAINT:
        rows = Edges(rows.i, rows.j, np.where(weights < _FAINT, np.inf, rows.cost))
    return Offers(rows, graph.n, keys, weights, attributes), heaviest


def _resolve_entries(candidates: Candidates, source: Any) -> Any:
    """Let "weight" stand for the entries of a matrix of candidates, as it does in a graph."""
    is_named = isinstance(source, str) and source == "weight"
    return candidates if is_named and sp.issparse(candidates) else source


def _is_lookup(source: Any) -> bool:
    return callable(source) or isinstance(source, Mapping) or sp.issparse(source)


def _is_attribute(candidates: Candidates, name: Any) -> bool:
    return isinstance(candidates, nx.Graph) and isinstance(name, Hashable)


def _attributes(candidates: Any) -> list[dict[Any, Any]]:
    """Of each edge of a graph of candidates, in the order of its rows."""
    return [data for _, _, data in candidates.edges(data=True)]


def _usable(rows: Edges) -> Bools:
    """Which are neither self-pairs nor barred."""
    return (rows.i != rows.j) & np.isfinite(rows.cost)


def _looked_up(
    name: str, source: Any, graph: IndexedGraph, rows: Edges, keys: Mapping[int, Hashable]
) -> list[Any] | Floats:
    """Look each usable row up in a matrix or a dict, or call a function on its pair."""
    if sp.issparse(source):
        return _look_up_in_matrix(name, source, graph, rows)
    values: list[Any] = [1.0] * len(rows)
    places = np.flatnonzero(_usable(rows))
    usable = rows[places]
    if isinstance(source, Mapping):
        for place, (u, v) in zip(places.tolist(), labels_of(usable, graph.nodes), strict=True):
            values[place] = source.get((u, v), source.get((v, u)))
            if (key := keys.get(place)) is not None:
                values[place] = source.get((u, v, key), source.get((v, u, key), values[place]))
        return values
    _, first, pair_of = np.unique(usable.keys(), return_index=True, return_inverse=True)
    results = call_on_pairs(name, source, labels_of(usable[first].ascending(), graph.nodes))
    for place, pair in zip(places.tolist(), pair_of.tolist(), strict=True):
        values[place] = results[pair]
    return values


def _look_up_in_matrix(name: str, M: Matrix, graph: IndexedGraph, rows: Edges) -> Floats:
    values, found = look_up_pairs(M, rows, graph.n, f"The matrix of {name}")
    if (is_missing := _usable(rows) & ~found).any():
        pair = graph.pair(rows.ascending(), int(is_missing.argmax()))
        raise ValueError(
            f"The matrix of {name} has no entry for the candidate {pair!r}. To offer only the "
            "pairs that have one, pass that matrix as candidates too."
        )
    return np.where(_usable(rows), values, 1.0)


def _listed_for(name: str, pairs: Pairs) -> tuple[Edges, Mapping[int, Hashable]]:
    """A row for each candidate, and the keys of those that have one."""
    if isinstance(pairs, Offers):
        return pairs.rows, pairs.keys
    count = len(pairs)
    require_memory(
        float(_NUMBERS_PER_CALL * count),
        f"Finding the {name} of each of {count:,} candidates",
        "Offer fewer, such as those of td.candidates.within_radius.",
    )
    return pairs.listed(), {}


def _warn_of_unread_costs(candidates: Candidates) -> None:
    if not isinstance(candidates, nx.Graph):
        return
    names = {name for data in attribute_dicts(candidates) for name in data}
    if found := sorted(name for name in names if isinstance(name, str) and name.lower() == "cost"):
        warn(
            f"The candidates have an attribute {found[-1]!r}, which is not read, so every cost is "
            f"1. Pass cost={found[-1]!r} to use it, or cost=lambda u, v: 1 to keep that."
        )
