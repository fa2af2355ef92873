"""This module converts every form of `candidates`, `cost` and `edge_weight` to numbered pairs.

A *row* is one candidate as the user listed it, so several rows may have the same pair of nodes.
"""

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
from .graphs.graph import IndexedGraph, labels_of
from .graphs.matrices import Matrix, look_up_pairs
from .graphs.networkx_graph import list_attribute_dicts
from .listings import read_listing, read_pairs, with_costs
from .offers import Offers

Candidates: TypeAlias = Iterable[Any] | Matrix | None
Cost: TypeAlias = Hashable | Callable[[Any, Any], Any] | Mapping[Any, Any] | Matrix | None
EdgeWeight: TypeAlias = float | Cost

COSTS_UNUSED = object()  # Pass this as `cost` where costs play no part in the problem.
# Listing a pair and calling a function on it takes as much memory as this many floats.
_NUMBERS_PER_CALL = 30
# Lighter candidates are excluded, because evaluating a swap takes powers of their resistance, which
# would overflow.
_MIN_WEIGHT = 1e-100


def read_candidates(
    graph: IndexedGraph, candidates: Candidates, cost: Cost = COSTS_UNUSED
) -> Pairs:
    """Return the candidates with their costs, as pairs of the graph's node numbers.

    `cost` is the user's argument of that name. Leave it out for a call that has none.
    """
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
        pairs = candidates._renumber(graph)
    else:
        pairs = read_listing(graph, candidates, may_cost=not is_given)
    if cost is None:
        _warn_of_unread_costs(candidates)
    if not is_given:
        return pairs

    rows, keys = _list_rows("cost", pairs)
    if _is_lookup(cost):
        values = _look_up("cost", cost, graph, rows, keys)
    else:
        attributes = _list_attributes(candidates)
        if attributes and not any(cost in data for data in attributes):
            warn(f"No candidate has the attribute {cost!r}, so every cost is 1. Is it a typo?")
        values = [data.get(cost, 1.0) for data in attributes]
    return Offers(with_costs(rows, values, graph), graph.n, keys)


def read_chosen(graph: IndexedGraph, edges: Iterable[Any]) -> Pairs:
    """Return the pairs to polish. Any value that comes with a pair is ignored."""
    if isinstance(edges, CandidateSet):
        return edges._renumber(graph)
    return read_pairs(graph, edges)


def read_edge_weight(
    graph: IndexedGraph, pairs: Pairs, candidates: Candidates, edge_weight: EdgeWeight
) -> tuple[Pairs, float | None]:
    """Return the pairs with the weights at which they are built, and the largest such weight.

    `pairs` must be the result of `read_candidates` for `candidates`. If `edge_weight` is one number
    or None, they are returned unchanged.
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
    rows, keys = _list_rows("edge_weight", pairs)
    if _is_lookup(edge_weight):
        attributes, values = [], _look_up("edge_weight", edge_weight, graph, rows, keys)
    else:
        attributes = _list_attributes(candidates)
        values = [data.get(edge_weight) for data in attributes]
    weights, usable = to_floats(values), _mark_usable(rows)
    if (invalid := usable & ~((weights > 0) & np.isfinite(weights))).any():
        k = int(invalid.argmax())
        raise ValueError(
            f"The edge_weight of candidate {graph.pair(rows.ascending(), k)!r} is "
            f"{describe_value(values[k])}. Each candidate needs a finite weight above 0."
        )
    heaviest = float(weights[usable].max()) if usable.any() else 1.0
    if heaviest >= _MIN_WEIGHT:
        rows = Edges(rows.i, rows.j, np.where(weights < _MIN_WEIGHT, np.inf, rows.cost))
    return Offers(rows, graph.n, keys, weights, attributes), heaviest


def _resolve_entries(candidates: Candidates, source: Any) -> Any:
    """Return the matrix of candidates if `source` is "weight", and otherwise `source` itself.

    This lets "weight" name a matrix's entries, as it names an attribute of a graph's edges.
    """
    is_named = isinstance(source, str) and source == "weight"
    return candidates if is_named and sp.issparse(candidates) else source


def _is_lookup(source: Any) -> bool:
    return callable(source) or isinstance(source, Mapping) or sp.issparse(source)


def _is_attribute(candidates: Candidates, name: Any) -> bool:
    return isinstance(candidates, nx.Graph) and isinstance(name, Hashable)


def _list_attributes(candidates: Any) -> list[dict[Any, Any]]:
    """Return the attribute dict of each edge of a graph of candidates, in the order of the rows."""
    return [data for _, _, data in candidates.edges(data=True)]


def _mark_usable(rows: Edges) -> Bools:
    """Mark the rows that join two different nodes and have a finite cost."""
    return (rows.i != rows.j) & np.isfinite(rows.cost)


def _look_up(
    name: str, source: Any, graph: IndexedGraph, rows: Edges, keys: Mapping[int, Hashable]
) -> list[Any] | Floats:
    """Return the value that a matrix, a dict or a function gives for each row.

    Rows that cannot be used get 1. A function is called once for each distinct pair. `name` is the
    argument's name, for error messages.
    """
    if sp.issparse(source):
        return _look_up_in_matrix(name, source, graph, rows)
    values: list[Any] = [1.0] * len(rows)
    places = np.flatnonzero(_mark_usable(rows))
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
    """Return the entry of M for each candidate in `rows`. `name` is the argument that gave M."""
    values, found = look_up_pairs(M, rows, graph.n, f"The matrix of {name}")
    if (is_missing := _mark_usable(rows) & ~found).any():
        pair = graph.pair(rows.ascending(), int(is_missing.argmax()))
        raise ValueError(
            f"The matrix of {name} has no entry for the candidate {pair!r}. To offer only the "
            "pairs that have one, pass that matrix as candidates too."
        )
    return np.where(_mark_usable(rows), values, 1.0)


def _list_rows(name: str, pairs: Pairs) -> tuple[Edges, Mapping[int, Hashable]]:
    """Return a row for each candidate, and the multigraph keys by row number.

    A set that is stored as a rule is listed only if that fits in memory. `name` is the argument
    that needs the list, for the error message.
    """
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
    """Warn if a graph of candidates has an attribute "cost", which is not read unless named."""
    if not isinstance(candidates, nx.Graph):
        return
    names = {name for data in list_attribute_dicts(candidates) for name in data}
    if found := sorted(name for name in names if isinstance(name, str) and name.lower() == "cost"):
        warn(
            f"The candidates have an attribute {found[-1]!r}, which is not read, so every cost is "
            f"1. Pass cost={found[-1]!r} to use it, or cost=lambda u, v: 1 to keep that."
        )
