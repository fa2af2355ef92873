"""This module converts a *listing*, which is any container of pairs of nodes, to numbered pairs.

The third item of a row may be a cost, the key of a multigraph's edge, or a ranking's result. This
module tells them apart.
"""

import numbers
import reprlib
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import networkx as nx
import numpy as np
import scipy.sparse as sp

from .._model.pairs import Listed
from .._support.arrays import Floats
from .._support.edges import Edges
from .._support.warning import warn
from .checks import describe_value, to_floats
from .graphs.graph import Numbering
from .graphs.matrices import Matrix, read_pairs_of_matrix
from .offers import Offers
from .ranked_edge import RankedEdge


class _SplitListing(NamedTuple):
    """This tuple holds a listing's pairs, and the keys and costs by the index of their row."""

    pairs: list[Sequence[Any]]  # each of these begins with u and v
    keys: dict[int, Hashable]
    costs: dict[int, Any]


def read_listing(numbering: Numbering, listing: Any, may_cost: bool = True) -> Offers:
    """Return the rows of a listing as offers, with their costs and multigraph keys.

    The listing may be a matrix, a graph, a dict of costs, or an iterable of (u, v), (u, v, cost),
    (u, v, key) or rows of a ranking. If `may_cost` is False, a row with a cost is an error.
    """
    if sp.issparse(listing):
        return Offers(_read_matrix(numbering, listing), numbering.n, {})
    pairs, keys, costs = _split_listing(numbering, listing)
    if not isinstance(listing, Mapping):
        keys |= {place: costs.pop(place) for place in _find_keyed_rows(numbering, pairs, costs)}
    if costs and not may_cost:
        raise ValueError("The candidates carry costs and cost is given too. Give only one.")
    values = [costs.get(place, 1.0) for place in range(len(pairs))]
    return Offers(with_costs(numbering.numbered(pairs), values, numbering), numbering.n, keys)


def read_pairs(numbering: Numbering, listing: Any) -> Listed:
    """Return the pairs of a listing, and ignore any values that come with them."""
    if sp.issparse(listing):
        return Listed(_read_matrix(numbering, listing), numbering.n)
    return Listed(numbering.numbered(_split_listing(numbering, listing).pairs), numbering.n)


def _read_matrix(numbering: Numbering, M: Matrix) -> Edges:
    return read_pairs_of_matrix(M, numbering.n, "The matrix of candidates")


def with_costs(edges: Edges, values: list[Any] | Floats, numbering: Numbering) -> Edges:
    """Return the edges with `values` as their costs, which must be at least 0 or infinite."""
    cost = to_floats(values)
    if not (valid := cost >= 0).all():
        k = int(valid.argmin())
        raise ValueError(
            f"The cost of candidate {numbering.pair(edges, k)!r} is "
            f"{describe_value(values[k])}. It must be a number of at least 0, or infinite to bar "
            "the pair."
        )
    return Edges(edges.i, edges.j, cost)


def _split_listing(numbering: Numbering, listing: Any) -> _SplitListing:
    """Split a listing into its pairs, its keys and its costs."""
    if isinstance(listing, nx.Graph):
        listing = listing.edges
    is_view = isinstance(listing, nx.reportviews.OutEdgeView)  # a Mapping, but not of costs
    is_dict = isinstance(listing, Mapping) and not is_view
    rows = _SplitListing([], {}, {})
    for place, item in enumerate(_iterate_items(numbering, listing)):
        is_ranked = isinstance(item, RankedEdge)
        parts = item.edge if is_ranked else _split_item(item)
        rows.pairs.append(parts)
        if len(parts) == 3:
            is_key = is_ranked or is_view or is_dict
            (rows.keys if is_key else rows.costs)[place] = parts[2]
    if is_dict:
        rows.costs.update(enumerate(listing.values()))
    return rows


def _find_keyed_rows(
    numbering: Numbering, pairs: list[Sequence[Any]], thirds: dict[int, Any]
) -> list[int]:
    """Return the indices of the rows whose third item is the key of an edge of the multigraph.

    If other rows have integer costs, an integer is read as a cost even if it matches a key.
    """
    if not thirds or not (keyed := numbering.keyed_edges):
        return []
    floats = float | np.floating
    has_float_keys = any(isinstance(key, floats) for _, _, key in keyed)
    own, has_whole_costs = [], False
    for place, third in thirds.items():
        u, v = pairs[place][:2]
        if (isinstance(third, floats) and not has_float_keys) or not isinstance(third, Hashable):
            continue  # a cost of 0.0 would otherwise match a key of 0
        if (u, v, third) in keyed or (v, u, third) in keyed:
            own.append(place)
        else:
            has_whole_costs |= isinstance(third, numbers.Integral)
    if not has_whole_costs:
        return own
    doubtful = [place for place in own if isinstance(thirds[place], numbers.Integral)]
    if misread := [pairs[place] for place in doubtful if thirds[place] != 1]:
        warn(
            f"The candidate {misread[0]!r} is an edge of the multigraph, but its third item is "
            "read as a cost, as those of others are. Write costs as floats to tell them from keys."
        )
    return sorted(set(own) - set(doubtful))


def _iterate_items(numbering: Numbering, candidates: Any) -> Iterable[Any]:
    """Return the rows of a DataFrame or another iterable, or say what candidates may be."""
    if hasattr(candidates, "itertuples"):  # iterating a DataFrame would give its column names
        return candidates.itertuples(index=False, name=None)
    if isinstance(candidates, str) or not isinstance(candidates, Iterable):
        hint = " To give a price, write gamma=..." if isinstance(candidates, int | float) else ""
        raise TypeError(
            "Expected node pairs: an iterable of (u, v), a dict {(u, v): cost}, a graph, a sparse "
            f"matrix, or a set from td.candidates. Got {candidates!r}.{hint}"
        )
    return numbering.rows_of(candidates)


def _split_item(item: Any) -> tuple[Any, ...]:
    """Return one candidate as a tuple of two or three values, or raise an error."""
    parts = tuple(item) if isinstance(item, Iterable) and not isinstance(item, str) else ()
    if len(parts) not in (2, 3):
        hint = " For a row of sources and one of targets, pass zip(*candidates)."
        raise ValueError(
            f"A candidate must be (u, v) or (u, v, cost), not {reprlib.repr(item)}."
            + (hint if len(parts) > 3 else "")
        )
    return parts
