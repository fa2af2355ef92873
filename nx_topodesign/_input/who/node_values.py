"""This module reads a number for each node from a dict, a pandas Series or a node attribute."""

from collections.abc import Hashable, Mapping
from typing import Any

import networkx as nx
import numpy as np
import scipy.sparse as sp

from ..._support.arrays import Floats
from ..checks import to_finite_floats, to_floats
from ..graphs.graph import IndexedGraph


def as_dict(values: Any) -> Mapping[Any, Any] | None:
    """Return a mapping, a degree view or a pandas Series as a dict, and None for anything else."""
    if isinstance(values, Mapping | nx.reportviews.DiDegreeView):
        is_other = sp.issparse(values) or isinstance(values, nx.reportviews.NodeView)
        return None if is_other else dict(values)
    if hasattr(values, "to_dict") and np.ndim(values) == 1:
        if not values.index.is_unique:
            twice = values.index[values.index.duplicated()][0]
            raise ValueError(f"The Series has node {twice!r} more than once.")
        return values.to_dict()
    return None


def read_node_attribute(graph: IndexedGraph, name: Hashable, purpose: str) -> dict[Hashable, Any]:
    """Return {node: value} for a node attribute, or raise ValueError if no node has it."""
    if not (found := graph.node_attribute(name)):
        raise ValueError(f"{purpose} is read from the attribute {name!r}, which no node has.")
    return found


def to_node_array(
    graph: IndexedGraph, values: Mapping[Any, Any], name: str, finite: bool = True
) -> Floats:
    """Return the values as an array in node order, with 0 for the nodes that are left out.

    With `finite`, a value that is not a finite number is an error of the argument `name`.
    """
    nodes, numbers, result = list(values), list(values.values()), np.zeros(graph.n)
    if finite:
        to_finite_floats(numbers, lambda k: f"{name} at node {nodes[k]!r}")
    result[graph.indices(nodes)] = to_floats(numbers)
    return result
