"""This module defines `flows`, which builds Q from currents through the graph.

A *demand* is a vector d that holds the current entering at each node, and Q is the sum of d dᵀ.
"""

import reprlib
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse as sp

from ..._linalg.forms import Demands
from ..._storage import stored
from ..._support.arrays import Floats, Ints
from ..._support.warning import warn
from ..graphs.graph import IndexedGraph
from .node_values import as_dict, read_node_attribute, to_node_array


@dataclass(frozen=True, repr=False)
class Flows:
    """This is the result of `flows`. Its nodes are looked up in the graph that it is used with."""

    demands: tuple[Any, ...]

    def __repr__(self) -> str:
        return f"<flows: {len(self.demands):,} demand{'s' * (len(self.demands) > 1)}>"

    def __reduce__(self) -> tuple[Any, ...]:
        return stored("flows", {"demands": self.demands})

    @classmethod
    def _from_data(cls, data: dict[str, Any]) -> "Flows":
        return cls(data["demands"])


def flows(*demands: Any) -> Flows:
    """Return a value for `Q` that counts only the given flows of current through the graph.

    Think of the graph as an electrical network whose weights are conductances. With this `Q`, the
    coherence is half the energy that the flows dissipate. For a unit flow between two nodes, that
    is half the effective resistance between them.

    Parameters
    ----------
    *demands : pair, dict or str
        Each demand describes one flow. A pair ``(a, b)`` sends a unit of current from `a` to `b`.
        Each of these ends is a node, or a set of nodes over which the current is spread evenly. A
        dict or a pandas Series gives the current that enters at each node, and none enters at a
        node that it leaves out. A string names a node attribute that holds those currents. If the
        currents do not sum to zero, the leaders make up the difference. Without leaders, the mean
        of the currents is subtracted.

    Returns
    -------
    object
        Pass this object as `Q`. Its nodes are looked up in the graph with which it is used.

    Raises
    ------
    TypeError, ValueError
        If a demand has none of these forms, or is empty.

    See Also
    --------
    pinned : Tie nodes to the true value with a finite strength.

    Notes
    -----
    `Q` is the sum of d dᵀ over the demand vectors d. Only those vectors are stored, and each costs
    one linear solve with the Laplacian. The coherence under a few flows is therefore exact on a
    graph of any size.

    Examples
    --------
    >>> round(td.coherence(nx.path_graph(10), Q=td.flows((2, 5))), 9)
    1.5
    """
    if not demands:
        raise ValueError("flows needs at least one demand, such as a pair (a, b).")
    return Flows(tuple(map(_check_demand, demands)))


def _check_demand(demand: Any) -> Any:
    """Check the form of a demand, and return a copy of it.

    The copy holds no container that the caller could change, and no iterator that could run out.
    """
    if isinstance(demand, str):
        return demand
    if (injections := as_dict(demand)) is not None:
        if not injections:
            raise ValueError("The flow {} is empty. Give it a node at which current enters.")
        return injections
    ends = list(demand) if isinstance(demand, Iterable) else []
    if len(ends) != 2:
        raise TypeError(
            "A flow is a pair (a, b), a dict {node: injection} or the name of a node attribute, "
            f"not {reprlib.repr(demand)}. For a list of flows, write flows(*demands)."
        )
    if any(isinstance(end, Mapping) and as_dict(end) is not None for end in ends):
        raise TypeError(
            "An end of a flow is spread evenly, and takes no amounts. For those, give one dict of "
            "injections, with a minus sign where current leaves."
        )
    ends = [list(end) if _is_only_a_set(end) else end for end in ends]
    return ends if isinstance(demand, list) else tuple(ends)


def _is_only_a_set(end: Any) -> bool:
    """Tell whether the end of a flow is a collection that cannot itself be a node.

    A tuple, a range or a frozenset is hashable, and so may be a node.
    """
    may_be_node = isinstance(end, Hashable) and not hasattr(end, "__next__")
    return isinstance(end, Iterable) and not may_be_node


def read_flows(graph: IndexedGraph, given: Flows) -> Demands:
    """Return Q as a sparse matrix of demand vectors, in the graph's numbering."""
    nodes, amounts = zip(
        *(_read_injections(graph, demand) for demand in given.demands), strict=True
    )
    starts = np.cumsum([0, *map(len, nodes)])
    columns = np.concatenate(amounts), np.concatenate(nodes), starts
    return Demands.of(sp.csc_array(columns, shape=(graph.n, len(nodes))))


def _read_injections(graph: IndexedGraph, demand: Any) -> tuple[Ints, Floats]:
    """Return the nodes at which a demand's current enters or leaves, and the amount at each."""
    name = f"The flow {reprlib.repr(demand)}"
    if isinstance(demand, str):
        d = to_node_array(graph, read_node_attribute(graph, demand, "A flow"), name)
    elif isinstance(demand, Mapping):
        d = to_node_array(graph, demand, name)
    else:
        if isinstance(demand, list) and all(_is_a_pair(graph, end) for end in demand):
            warn(f"{name} is read as one, between two sets. For two, write flows(*demands).")
        source, sink = map(graph.marked, demand)
        if not source.any() or not sink.any():
            raise ValueError(f"{name} is empty at one end.")
        d = source / source.sum() - sink / sink.sum()
    if not d.any():
        raise ValueError(f"{name} is empty: no current enters at any node.")
    return np.flatnonzero(d), d[d != 0]


def _is_a_pair(graph: IndexedGraph, end: Any) -> bool:
    """Tell whether a value is a tuple of two, and is not itself the label of a node."""
    return isinstance(end, tuple) and len(end) == 2 and end not in graph


def warn_of_split_flows(graph: IndexedGraph, given: Flows, group: Ints) -> None:
    """Warn if a flow's two ends lie in different components, which are measured separately.

    `group` holds the number of each node's component, or -1 if that component has a leader.
    """
    for demand in given.demands:
        if isinstance(demand, tuple | list):
            nodes, amounts = _read_injections(graph, tuple(demand))
            if abs(np.bincount(group[nodes] + 1, amounts)[1:]).max(initial=0) > 1e-9:
                warn(
                    f"The flow {reprlib.repr(demand)} has its ends in different components, so no "
                    "current passes. by_component measures each end against its own component."
                )
                return
