"""networkx's functions of effective resistance, with its arguments, results and errors.

With K = L⁺, the resistance between i and j is Kᵢᵢ + Kⱼⱼ − 2Kᵢⱼ, and the rows of K sum to zero.
"""

from collections.abc import Hashable
from typing import Any

import networkx as nx
import numpy as np
import scipy.sparse as sp

from .._arrays import Floats
from .._engines import dense
from .._engines.columns import Columns
from .._engines.inverse import pseudoinverse
from .._forms import Form
from .._machinery import read_machinery
from .graph import BackendGraph, as_given, inverted


def effective_graph_resistance(
    G: BackendGraph, weight: Hashable = None, invert_weight: bool = True
) -> float:
    _require_nodes(G)
    if not G.is_connected:
        return float("inf")
    W = G.couplings(weight, inverted if invert_weight else as_given)
    return len(G) * float(_diagonal(W)[0].sum())


def resistance_distance(
    G: BackendGraph,
    nodeA: Hashable = None,
    nodeB: Hashable = None,
    weight: Hashable = None,
    invert_weight: bool = True,
) -> Any:
    _require_nodes(G)
    if not G.is_connected:
        raise nx.NetworkXError("Graph G must be strongly connected.")
    for name, node in (("A", nodeA), ("B", nodeB)):
        if node is not None and node not in G.original:
            raise nx.NetworkXError(f"Node {name} is not in graph G.")
    W, nodes = G.couplings(weight, inverted if invert_weight else as_given), G.indexed.nodes
    ends = G.indexed.indices(node for node in (nodeA, nodeB) if node is not None)
    current = np.zeros(len(G))
    np.add.at(current, ends, [1, -1][: len(ends)])
    if len(ends) == 2:
        return float(current @ (G.solver(W, 1) @ current[:, None])[:, 0])
    if len(ends) == 1:
        own, shared = _diagonal(W, current)
        distances = own + own[ends] - 2 * shared
        distances[ends] = 0
        return dict(zip(nodes, distances.tolist(), strict=True))
    dense.require_room(len(G))
    K = pseudoinverse(W)
    rows = (K.diagonal() + row[place] - 2 * row for place, row in enumerate(K))
    return {
        u: dict(zip(nodes, row.tolist(), strict=True)) for u, row in zip(nodes, rows, strict=True)
    }


def kemeny_constant(G: BackendGraph, *, weight: Hashable = None) -> float:
    """Half the mean commute time between two nodes drawn by their degree."""
    _require_nodes(G)
    if not G.is_connected:
        raise nx.NetworkXError("Graph G must be connected.")
    if weight is not None and nx.is_negatively_weighted(G.original, weight=weight):
        raise nx.NetworkXError("The weights of graph G must be nonnegative.")
    if len(G) == 1:
        return 0.0
    W = G.couplings(weight, as_given)
    degree = W.sum(axis=1)
    for node, _, data in nx.selfloop_edges(G.original, data=True):  # the walk may stay put
        degree[G.indexed.indices([node])] += as_given(data, weight)
    own, shared = _diagonal(W, degree)
    return float(degree @ (own - shared / degree.sum()))


def current_flow_closeness_centrality(
    G: BackendGraph, weight: Hashable = None, dtype: Any = float, solver: str = "lu"
) -> dict[Hashable, float]:
    if len(G) < 2:  # there is nothing to solve, and networkx's versions differ on the answer
        return nx.current_flow_closeness_centrality(G.original, backend="networkx")
    if not G.is_connected:
        raise nx.NetworkXError("Graph not connected.")
    own = _diagonal(G.couplings(weight, as_given))[0]
    return dict(zip(G.indexed.nodes, (1 / (len(G) * own + own.sum())).tolist(), strict=True))


def _require_nodes(G: BackendGraph) -> None:
    if len(G) == 0:
        raise nx.NetworkXError("Graph G must contain at least one node.")


def _diagonal(W: sp.csr_array, b: Floats | None = None) -> tuple[Floats, Floats]:
    """The diagonal of K, and Kb."""
    n = W.shape[0]
    machinery = read_machinery(n, "auto", None, None, None, progress=False)
    b = np.zeros(n) if b is None else b
    if machinery.is_dense():
        K = pseudoinverse(W)
        return K.diagonal().copy(), K @ b
    columns = Columns(W, Form.uniform(1, n), n, None, machinery.progress)
    return columns.diagonals.inverse, columns.solve(b[:, None])[:, 0]
