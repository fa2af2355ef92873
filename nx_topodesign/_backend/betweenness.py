"""This module computes current-flow betweenness, with networkx's arguments, results and errors.

Let K be the pseudoinverse of the Laplacian. For an edge with the weight w and the incidence vector
ξ, let φ = wKξ. A unit of current from s to t puts the current φₛ − φₜ on that edge. Once an edge's
φ is sorted, the sum of |φₛ − φₜ| over all pairs takes one pass (Brandes and Fleischer).

A self-loop carries no current, but networkx gives it the φ of an edge from its node to the ground,
which is the first node in reverse Cuthill-McKee order. This module does the same.
"""

from collections.abc import Collection, Hashable
from itertools import chain
from typing import Any, NamedTuple

import networkx as nx
import numpy as np

from .._input.graphs.graph import IndexedGraph, Pair, labels_of
from .._support.arrays import Floats, Ints
from .._support.edges import Edges
from .graph import BackendGraph, as_given, by_node

Nodes = Collection[Hashable]


class EdgeCurrents(NamedTuple):
    """This holds half the absolute current on each edge, summed over all sources and targets."""

    edges: Edges
    values: Floats


def current_flow_betweenness_centrality(
    G: BackendGraph,
    normalized: bool = True,
    weight: Hashable = None,
    dtype: Any = float,
    solver: str = "full",
) -> dict[Hashable, float]:
    """Return the current through each node, summed over all pairs of a source and a target."""
    graph = G.connected()
    # The n − 1 pairs of which a node is itself an end do not count for it.
    through = _sum_at_nodes(graph, _compute_currents(G, graph, weight)) - (graph.n - 1)
    return by_node(graph, through / _compute_divisor(graph, normalized))


def edge_current_flow_betweenness_centrality(
    G: BackendGraph,
    normalized: bool = True,
    weight: Hashable = None,
    dtype: Any = float,
    solver: str = "full",
) -> dict[Pair, float]:
    """Return the current on each edge, summed over all pairs of a source and a target."""
    graph = G.connected()
    return _label_by_edge(
        graph, _compute_currents(G, graph, weight), _compute_divisor(graph, normalized)
    )


def current_flow_betweenness_centrality_subset(
    G: BackendGraph,
    sources: Nodes,
    targets: Nodes,
    normalized: bool = True,
    weight: Hashable = None,
    dtype: Any = float,
    solver: str = "lu",
) -> dict[Hashable, float]:
    """Return the current through each node, summed over these `sources` and `targets`.

    Every value includes the constant 1/(2 − n), as networkx's values do.
    """
    graph = G.connected()
    through = _sum_at_nodes(graph, _compute_currents(G, graph, weight, (sources, targets)))
    return by_node(graph, through / _compute_divisor(graph, normalized) + 1 / (2 - graph.n))


def edge_current_flow_betweenness_centrality_subset(
    G: BackendGraph,
    sources: Nodes,
    targets: Nodes,
    normalized: bool = True,
    weight: Hashable = None,
    dtype: Any = float,
    solver: str = "lu",
) -> dict[Pair, float]:
    """Return the current on each edge, summed over these `sources` and `targets`."""
    graph = G.connected()
    flows = _compute_currents(G, graph, weight, (sources, targets))
    return _label_by_edge(graph, flows, _compute_divisor(graph, normalized))


def _compute_currents(
    G: BackendGraph, graph: IndexedGraph, weight: Hashable, ends: tuple[Nodes, Nodes] | None = None
) -> EdgeCurrents:
    """Sum the currents on each edge, over the sources and the targets in `ends`.

    If `ends` is None, every node is both a source and a target.
    """
    if ends is None:
        terminals = np.arange(graph.n)
        ranks = 2.0 * terminals - (graph.n - 1)

        def total(potentials: Floats) -> Floats:
            """Sum |φₛ − φₜ| over all pairs of nodes, for each row φ, by sorting it."""
            return np.einsum("ij,j->i", np.sort(potentials), ranks)
    else:
        try:
            counts = np.array([np.bincount(graph.indices(end), minlength=graph.n) for end in ends])
        except nx.NodeNotFound as error:
            raise KeyError(str(error)) from None
        terminals = np.flatnonzero(counts.any(axis=0))

        def total(potentials: Floats) -> Floats:
            """Sum half of |φₛ − φₜ| over all sources s and targets t, for each row φ."""
            return _sum_between_sets(potentials, *counts[:, terminals]) / 2

    circuit = G.circuit(graph, weight, as_given)
    if nx.number_of_selfloops(graph.G):
        edges, dipoles, conductance = _list_edges_with_loops(graph, weight)
    else:
        edges, dipoles = graph.edges, graph.edges
        conductance = circuit.W[edges.i, edges.j]
    values, live = np.zeros(len(edges)), dipoles.i != dipoles.j
    if len(terminals):
        values[live] = conductance[live] * circuit.by_dipoles(total, dipoles[live], terminals)
    return EdgeCurrents(edges, values)


def _list_edges_with_loops(graph: IndexedGraph, weight: Hashable) -> tuple[Edges, Edges, Floats]:
    """Return the edges of a graph that has self-loops, as networkx treats them.

    The results are all edges in networkx's order, those edges with each loop redirected to the
    ground, and their weights.
    """
    i, j = graph.indices(chain.from_iterable(graph.G.edges)).reshape(-1, 2).T
    weights = np.array([as_given(data, weight) for data in graph.G.edges.values()], float)
    ones, ground = np.ones(len(i)), _order_nodes(graph)[0]
    return Edges(i, j, ones), Edges(i, np.where(i == j, ground, j), ones), weights


def _order_nodes(graph: IndexedGraph) -> Ints:
    """Return the nodes in reverse Cuthill-McKee order, in which networkx numbers them."""
    return graph.indices(nx.utils.reverse_cuthill_mckee_ordering(graph.G))


def _sum_between_sets(potentials: Floats, sources: Floats, targets: Floats) -> Floats:
    """Sum |φₛ − φₜ| over all sources s and targets t, for each row φ of `potentials`.

    `sources` and `targets` count how often each column is one. Each gap between neighbours in a
    sorted row counts once for every pair of a source and a target that it separates.
    """
    order = np.argsort(potentials)
    gaps = np.diff(np.take_along_axis(potentials, order, axis=1))
    sources_below, targets_below = (
        np.cumsum(each[order[:, :-1]], 1) for each in (sources, targets)
    )
    parted = sources_below * (targets.sum() - targets_below)
    parted += targets_below * (sources.sum() - sources_below)
    return np.einsum("ij,ij->i", gaps, parted)


def _compute_divisor(graph: IndexedGraph, normalized: bool) -> float:
    """Return the number by which networkx divides a betweenness, which depends on `normalized`."""
    return (graph.n - 1.0) * (graph.n - 2.0) if normalized else 2.0


def _sum_at_nodes(graph: IndexedGraph, flows: EdgeCurrents) -> Floats:
    """Sum the currents of the edges at each node."""
    edges, values = flows
    ends = np.append(edges.i, edges.j)
    return np.bincount(ends, np.tile(values, 2), graph.n).astype(float)


def _label_by_edge(graph: IndexedGraph, flows: EdgeCurrents, pairs: float) -> dict[Pair, float]:
    """Return a dict from each edge to its current, divided by `pairs`.

    As in networkx, the two ends in each key are in reverse Cuthill-McKee order.
    """
    place = np.argsort(_order_nodes(graph))
    i, j, values = flows.edges.i, flows.edges.j, flows.values / pairs
    keep = place[i] < place[j]
    named = Edges(np.where(keep, i, j), np.where(keep, j, i), values)
    return dict(zip(labels_of(named, graph.nodes), values.tolist(), strict=True))
