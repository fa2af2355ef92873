"""networkx's current-flow betweenness, with its arguments, results and errors.

A unit of current from s to t puts φₛ − φₜ on an edge of weight w, where φ = wKξ. Once an edge's φ
is sorted, the sum of |φₛ − φₜ| over all pairs takes one pass (Brandes and Fleischer).
"""

from collections.abc import Collection, Hashable
from typing import Any

import networkx as nx
import numpy as np

from .._input.graph import IndexedGraph, Pair, labels_of
from .._support.arrays import Floats
from .._support.edges import Edges
from .graph import BackendGraph, as_given, by_node

Nodes = Collection[Hashable]


def current_flow_betweenness_centrality(
    G: BackendGraph,
    normalized: bool = True,
    weight: Hashable = None,
    dtype: Any = float,
    solver: str = "full",
) -> dict[Hashable, float]:
    graph = G.connected()
    through = _at_nodes(graph, _flows(G, graph, weight)) - (graph.n - 1)  # less its own pairs
    return by_node(graph, through / _pairs(graph, normalized))


def edge_current_flow_betweenness_centrality(
    G: BackendGraph,
    normalized: bool = True,
    weight: Hashable = None,
    dtype: Any = float,
    solver: str = "full",
) -> dict[Pair, float]:
    graph = G.connected()
    return _by_edge(graph, _flows(G, graph, weight) / _pairs(graph, normalized))


def current_flow_betweenness_centrality_subset(
    G: BackendGraph,
    sources: Nodes,
    targets: Nodes,
    normalized: bool = True,
    weight: Hashable = None,
    dtype: Any = float,
    solver: str = "lu",
) -> dict[Hashable, float]:
    graph = G.connected()
    through = _at_nodes(graph, _flows(G, graph, weight, (sources, targets)))
    return by_node(graph, through / _pairs(graph, normalized) + 1 / (2 - graph.n))


def edge_current_flow_betweenness_centrality_subset(
    G: BackendGraph,
    sources: Nodes,
    targets: Nodes,
    normalized: bool = True,
    weight: Hashable = None,
    dtype: Any = float,
    solver: str = "lu",
) -> dict[Pair, float]:
    graph = G.connected()
    flows = _flows(G, graph, weight, (sources, targets))
    return _by_edge(graph, flows / _pairs(graph, normalized))


def _flows(
    G: BackendGraph, graph: IndexedGraph, weight: Hashable, ends: tuple[Nodes, Nodes] | None = None
) -> Floats:
    """Half the current on each edge, summed over the sources and the targets, or over all nodes."""
    if ends is None:
        terminals = np.arange(graph.n)
        ranks = 2.0 * terminals - (graph.n - 1)

        def total(potentials: Floats) -> Floats:
            return np.einsum("ij,j->i", np.sort(potentials), ranks)
    else:
        try:
            counts = np.array([np.bincount(graph.indices(end), minlength=graph.n) for end in ends])
        except nx.NodeNotFound as error:
            raise KeyError(str(error)) from None
        terminals = np.flatnonzero(counts.any(axis=0))

        def total(potentials: Floats) -> Floats:
            return _between_sets(potentials, *counts[:, terminals]) / 2

    circuit = G.circuit(graph, weight, as_given)
    if not len(terminals):
        return np.zeros(len(graph.edges))
    conductance = circuit.W[graph.edges.i, graph.edges.j]
    return conductance * circuit.by_dipoles(total, graph.edges, terminals)


def _between_sets(potentials: Floats, sources: Floats, targets: Floats) -> Floats:
    """Each gap in a sorted row counts once for each source and target that it parts."""
    order = np.argsort(potentials)
    gaps = np.diff(np.take_along_axis(potentials, order, axis=1))
    sources_below, targets_below = (
        np.cumsum(each[order[:, :-1]], 1) for each in (sources, targets)
    )
    parted = sources_below * (targets.sum() - targets_below)
    parted += targets_below * (sources.sum() - sources_below)
    return np.einsum("ij,ij->i", gaps, parted)


def _pairs(graph: IndexedGraph, normalized: bool) -> float:
    return (graph.n - 1.0) * (graph.n - 2.0) if normalized else 2.0


def _at_nodes(graph: IndexedGraph, flows: Floats) -> Floats:
    return abs(graph.edges.incidence(graph.n)) @ flows


def _by_edge(graph: IndexedGraph, values: Floats) -> dict[Pair, float]:
    """networkx names an edge by its ends in their reverse Cuthill-McKee order."""
    place = np.argsort(graph.indices(nx.utils.reverse_cuthill_mckee_ordering(graph.G)))
    i, j = graph.edges.i, graph.edges.j
    keep = place[i] < place[j]
    named = Edges(np.where(keep, i, j), np.where(keep, j, i), values)
    return dict(zip(labels_of(named, graph.nodes), values.tolist(), strict=True))
