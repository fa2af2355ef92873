"""From pairs that users list one by one, in any container, to numbered pairs."""

import reprlib
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import networkx as nx
import numpy as np
import scipy.sparse as sp

from .._model.pairs import Listed
from .._support.edges import Edges
from .checks import to_floats
from .graph import Numbering


def read_listing(numbering: Numbering, listing: Any, may_cost: bool = True) -> Listed:
    """Items (u, v) or (u, v, cost)."""
    rows = [split_item(item) for item in items_of(listing)]
    if not may_cost and any(len(row) == 3 for row in rows):
        raise ValueError("The candidates carry costs and cost is given too. Give only one.")
    edges = numbered(numbering, rows)
    values = [row[2] if len(row) == 3 else 1.0 for row in rows]
    return Listed(with_costs(edges, values, numbering), numbering.n)


def numbered(numbering: Numbering, rows: Sequence[Sequence[Any]]) -> Edges:
    """The first two entries of each row."""
    i, j = (numbering.indices(row[side] for row in rows) for side in (0, 1))
    return Edges(i, j, np.ones(len(rows)))


def with_costs(edges: Edges, values: list[Any], numbering: Numbering) -> Edges:
    cost = to_floats(values)
    if not (valid := cost >= 0).all():
        k = int(valid.argmin())
        raise ValueError(
            f"The cost of candidate {numbering.pair(edges, k)!r} is {values[k]!r}. It must be a "
            "number of at least 0, or infinite to bar the pair."
        )
    return Edges(edges.i, edges.j, cost)


def items_of(candidates: Any) -> Iterable[Any]:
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
        return ((*split_item(pair), value) for pair, value in candidates.items())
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


def split_item(item: Any) -> tuple[Any, ...]:
    parts = tuple(item) if isinstance(item, Iterable) and not isinstance(item, str) else ()
    if len(parts) not in (2, 3):
        hint = " For a row of sources and one of targets, pass zip(*candidates)."
        raise ValueError(
            f"A candidate must be (u, v) or (u, v, cost), not {reprlib.repr(item)}."
            + (hint if len(parts) > 3 else "")
        )
    return parts
