"""From every form of `candidates` and `cost` to a set of numbered pairs."""

import reprlib
from collections.abc import Callable, Hashable, Iterable, Mapping
from typing import Any

import networkx as nx
import numpy as np
import scipy.sparse as sp

from .._model.pairs import Complement, Listed, Pairs
from .._support.arrays import Floats
from .._support.edges import Edges
from .._support.memory import require_memory
from .._support.warning import warn
from .candidate_set import CandidateSet
from .checks import call_on_pairs, finite_floats
from .graph import IndexedGraph, labels_of

Candidates = Iterable[Any] | None
Cost = Hashable | Callable[[Any, Any], Any] | None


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
    values = call_on_pairs("cost", cost, labels_of(edges, graph.nodes))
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
    if sp.issparse(candidates):
        raise TypeError("For a matrix of candidates, pass nx.from_scipy_sparse_array(candidates).")
    if hasattr(candidates, "itertuples"):  # a table would give its column names
        return candidates.itertuples(index=False, name=None)
    if isinstance(candidates, Mapping):
        return ((*_split(pair), value) for pair, value in candidates.items())
    if hasattr(candidates, "shape") and hasattr(candidates, "tolist"):  # an array or a tensor
        shape = tuple(candidates.shape)
        if len(shape) == 2 and shape[0] in (2, 3) and shape[1] > 3:
            raise ValueError(
                f"The candidates have the shape {shape}, as an edge index has, and each should be "
                "a row. Pass the transpose, candidates.T."
            )
        if shape:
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
        hint = " For a row of sources and one of targets, pass zip(*candidates)."
        raise ValueError(
            f"A candidate must be (u, v) or (u, v, cost), not {reprlib.repr(item)}."
            + (hint if len(parts) > 3 else "")
        )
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
        return f"The cost of candidate {graph.pair(edges, k)!r}"

    cost = finite_floats(values, describe)
    if (cost < 0).any():
        k = int((cost < 0).argmax())
        raise ValueError(f"{describe(k)} is {values[k]!r}. It must be at least 0.")
    return cost
