"""This module computes the networkx functions that derive from effective resistance.

They have the arguments, results and errors of their namesakes in networkx. With K for the
pseudoinverse of the Laplacian, the resistance between i and j is Kᵢᵢ + Kⱼⱼ − 2Kᵢⱼ, and the rows of
K sum to zero.
"""

from collections.abc import Hashable
from typing import Any

import networkx as nx
import numpy as np

from .._input.graphs.graph import IndexedGraph
from .._support.arrays import Floats
from .circuit import Circuit
from .graph import BackendGraph, as_given, by_node, inverted


def effective_graph_resistance(
    G: BackendGraph, weight: Hashable = None, invert_weight: bool = True
) -> float:
    """Return the sum of the effective resistances between all pairs, which is n·tr(K)."""
    graph = _index_nonempty(G)
    if not graph.is_connected:
        return float("inf")
    circuit = G.circuit(graph, weight, inverted if invert_weight else as_given)
    return graph.n * float(_compute_diagonal(circuit).sum())


def resistance_distance(
    G: BackendGraph,
    nodeA: Hashable = None,
    nodeB: Hashable = None,
    weight: Hashable = None,
    invert_weight: bool = True,
) -> Any:
    """Return the effective resistance between two nodes, from one to all, or between all pairs.

    Which of these it is depends on how many of `nodeA` and `nodeB` are given. With `invert_weight`,
    the edges' weights are resistances.
    """
    graph = _index_nonempty(G)
    if not graph.is_connected:
        raise nx.NetworkXError("Graph G must be strongly connected.")
    for name, node in (("A", nodeA), ("B", nodeB)):
        if node is not None and node not in G.original:
            raise nx.NetworkXError(f"Node {name} is not in graph G.")
    circuit = G.circuit(graph, weight, inverted if invert_weight else as_given)
    ends = graph.indices(node for node in (nodeA, nodeB) if node is not None).tolist()
    if len(ends) == 2:
        return _compute_resistance(circuit, *ends)
    if len(ends) == 1:
        return by_node(graph, _compute_resistances_from(circuit, ends[0]))
    rows = zip(graph.nodes, circuit.resistances(), strict=True)
    return {node: by_node(graph, row) for node, row in rows}


def kemeny_constant(G: BackendGraph, *, weight: Hashable = None) -> float:
    """Return Kemeny's constant of the graph.

    It is half the mean commute time between two nodes that are drawn in proportion to their
    degrees.
    """
    graph = _index_nonempty(G)
    if not graph.is_connected:
        raise nx.NetworkXError("Graph G must be connected.")
    if weight is not None and nx.is_negatively_weighted(G.original, weight=weight):
        raise nx.NetworkXError("The weights of graph G must be nonnegative.")
    if graph.n == 1:
        return 0.0
    circuit = G.circuit(graph, weight, as_given)
    degree = circuit.degree + _sum_self_loops(graph, weight)

    def constant(diagonal: Floats, product: Floats) -> float:
        """Return Σ dᵢ(Kᵢᵢ − (Kπ)ᵢ), for the degrees d and the stationary distribution π."""
        return float(degree @ (diagonal - product))

    return circuit.by_diagonal(constant, degree / degree.sum(), ground=int(degree.argmax()))


def current_flow_closeness_centrality(
    G: BackendGraph, weight: Hashable = None, dtype: Any = float, solver: str = "lu"
) -> dict[Hashable, float]:
    """Return, for each node, the reciprocal of the sum of its resistances to all the others."""
    if len(G) < 2:  # there is nothing to solve, and networkx's versions differ on the answer
        return nx.current_flow_closeness_centrality(G.original, backend="networkx")
    graph = G.connected()
    diagonal = _compute_diagonal(G.circuit(graph, weight, as_given))
    return by_node(graph, 1 / (graph.n * diagonal + diagonal.sum()))


def second_order_centrality(G: BackendGraph, weight: Hashable = "weight") -> dict[Hashable, float]:
    """Return the standard deviation of a random walk's return time to each node.

    The walk has self-loops that make all degrees equal, and the result follows from its hitting
    times. networkx computes those degrees from `weight`, but always walks by the attribute
    "weight", and so does this function.
    """
    if len(G) < 2:
        return nx.second_order_centrality(G.original, weight, backend="networkx")
    graph, n = G.indexed(), len(G)
    if not graph.is_connected:
        raise nx.NetworkXException("Non connected graph.")
    if weight is not None and nx.is_negatively_weighted(G.original, weight=weight):
        raise nx.NetworkXException("Graph has negative edge weights.")
    degree = G.circuit(graph, weight, as_given).degree + _sum_self_loops(graph, weight)
    circuit = G.circuit(graph, "weight", as_given)
    lacking = degree.max() - degree
    mass = circuit.degree + np.where(lacking > 0, lacking, _sum_self_loops(graph, "weight"))

    def deviations(diagonal: Floats, product: Floats) -> Floats:
        """Return the standard deviations, given the diagonal of K and its product with `mass`."""
        # For each node, this sums the times to reach it from the others and the time to return.
        times = n * (mass.sum() * diagonal - product) + mass.sum() / mass
        return np.sqrt(2 * times - n * (n + 1))

    return by_node(graph, circuit.by_diagonal(deviations, mass))


def _sum_self_loops(graph: IndexedGraph, weight: Hashable) -> Floats:
    """Return the total weight of the self-loops at each node."""
    loops = np.zeros(graph.n)
    for node, _, data in nx.selfloop_edges(graph.G, data=True):
        loops[graph.indices([node])] += as_given(data, weight)
    return loops


def _index_nonempty(G: BackendGraph) -> IndexedGraph:
    """Return the indexed graph, or raise networkx's error if it has no nodes."""
    if len(G) == 0:
        raise nx.NetworkXError("Graph G must contain at least one node.")
    return G.indexed()


def _compute_diagonal(circuit: Circuit) -> Floats:
    """Return the diagonal of K, the pseudoinverse of the circuit's Laplacian."""
    return circuit.by_diagonal(lambda diagonal, _: diagonal, np.zeros(circuit.n))


def _compute_resistance(circuit: Circuit, a: int, b: int) -> float:
    """Return the effective resistance between the nodes a and b."""
    current = np.zeros(circuit.n)
    current[a] += 1
    current[b] -= 1
    return circuit.by_solves(lambda solve: float(current @ solve(current[:, None])[:, 0]), 1, b)


def _compute_resistances_from(circuit: Circuit, source: int) -> Floats:
    """Return the effective resistance between `source` and every node."""

    def distances(diagonal: Floats, column: Floats) -> Floats:
        """Return the resistances, given the diagonal of K and its column for the source."""
        r = diagonal + diagonal[source] - 2 * column
        r[source] = 0
        return r

    unit = np.zeros(circuit.n)
    unit[source] = 1
    return circuit.by_diagonal(distances, unit, ground=source)
