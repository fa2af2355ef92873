"""Where nodes are: as the user gives it, or by a layout."""

import numbers
from collections.abc import Mapping
from typing import Any

import networkx as nx
import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components, shortest_path

from ._arrays import Floats
from ._convert import IndexedGraph

_STRESS_NODES = 300  # up to which networkx's best layout is quick
_PIVOTS = 50


def read_positions(graph: IndexedGraph, pos: str | Mapping[Any, Any]) -> Floats:
    """A row of coordinates for each node, from a node attribute or a dict."""
    places = pos if isinstance(pos, Mapping) else nx.get_node_attributes(graph.G, pos)
    points: list[Any] = []
    for node in graph.nodes:
        if node not in places:
            raise ValueError(
                f"Node {node!r} has no position. pos must name an attribute that every node has, "
                "or be a dict of all positions."
            )
        try:
            point = np.asarray(places[node], dtype=float).ravel()
        except (TypeError, ValueError):
            point = np.empty(0)
        if not (point.size and np.isfinite(point).all()) or points and point.size != points[0].size:
            raise ValueError(
                f"Node {node!r} is at {places[node]!r}. Positions must be finite numbers, "
                "equally many for every node."
            )
        points.append(point)
    return np.array(points)


def in_the_plane(graph: IndexedGraph, pos: Any, added: sp.csr_array) -> Floats:
    """Two coordinates for each node. A layout uses the `added` links only to join components."""
    if pos is None:
        try:
            points = read_positions(graph, "pos")
        except ValueError:
            points = np.array(graph.nodes, float) if _are_points(graph) else _layout(graph, added)
    else:
        points = read_positions(graph, pos)
    return np.pad(points, ((0, 0), (0, 1)))[:, :2]


def _are_points(graph: IndexedGraph) -> bool:
    """As the nodes of networkx's grids are."""
    return all(
        isinstance(node, tuple)
        and len(node) == 2
        and all(isinstance(c, numbers.Real) for c in node)
        for node in graph.nodes
    )


def _layout(graph: IndexedGraph, added: sp.csr_array) -> Floats:
    """Pivot MDS (Brandes and Pich), which is refined by Kamada and Kawai's method if small."""
    links, n = graph.linked().astype(float), graph.n
    if connected_components(links, directed=False)[0] > 1:
        links = links + added
    links.indices, links.indptr = links.indices.astype(np.int32), links.indptr.astype(np.int32)
    rng = np.random.default_rng(0)
    pivots = np.arange(n) if n <= _STRESS_NODES else rng.choice(n, _PIVOTS, replace=False)
    hops = shortest_path(links, unweighted=True, indices=pivots)
    hops[np.isinf(hops)] = hops[np.isfinite(hops)].max() + 1
    squares = hops.T**2
    squares -= squares.mean(axis=0)
    squares -= squares.mean(axis=1, keepdims=True)
    U, s, _ = np.linalg.svd(squares, full_matrices=False)
    points = np.pad(U[:, :2] * np.sqrt(s[:2]), ((0, 0), (0, 2 - len(s[:2]))))
    # Nodes at the same distances from every pivot would lie on one another.
    points += rng.normal(size=(n, 2)) * np.ptp(points) / max(8 * hops.max(), 1)
    if not 2 < n <= _STRESS_NODES:
        return points
    distances = {i: dict(enumerate(row)) for i, row in enumerate(hops)}
    placed = nx.kamada_kawai_layout(nx.empty_graph(n), distances, dict(enumerate(points)))
    return np.array(list(placed.values()))
