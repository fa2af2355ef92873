"""Decide where to draw each node."""

import numbers

import networkx as nx
import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components, shortest_path
from scipy.sparse.linalg import spsolve

from ..._input.graphs.graph import IndexedGraph
from ..._input.positions import Position, find_positions, names_degrees, read_positions
from ..._support.arrays import Floats, with_int32

_STRESS_NODES = 300  # Up to this many nodes, networkx's best layout is quick.
_PIVOTS = 50  # A large graph is laid out from the distances to this many random nodes.
_WEAK_PULL = 1e-6  # This pull to the middle places a component that has no position at all.


def place_nodes(
    graph: IndexedGraph, pos: Position | None, added: sp.csr_array
) -> tuple[Floats, float]:
    """Return two coordinates for each node, and the aspect ratio at which they look right.

    A layout uses the `added` links only to join components.
    """
    if pos is None:
        pos = find_positions(graph)
    if pos is None:
        points = (
            np.array(graph.nodes, float) if _are_points(graph) else _compute_layout(graph, added)
        )
    else:
        points = read_positions(graph, pos, may_lack=True)
        points = _place_among_neighbours(graph, points) if np.isnan(points).any() else points
    points = np.pad(points, ((0, 0), (0, 1)))[:, :2]
    if names_degrees(pos):  # A degree of longitude shrinks towards the poles.
        return points, 1 / max(np.cos(np.radians(np.median(points[:, 1]))), 0.1)
    return points, 1.0


def has_own_positions(graph: IndexedGraph) -> bool:
    """Tell whether the graph says where its nodes are, so that it needs no layout."""
    return find_positions(graph) is not None or _are_points(graph)


def _place_among_neighbours(graph: IndexedGraph, points: Floats) -> Floats:
    """Put each node that has no position at the mean of its neighbours, and a little aside."""
    lost = np.isnan(points).any(axis=1)
    known, links = points[~lost], graph.linked().astype(float)[lost]
    L = sp.diags_array(links.sum(axis=1) + _WEAK_PULL) - links[:, lost]
    pull = links[:, ~lost] @ known + _WEAK_PULL * known.mean(axis=0)
    aside = np.random.default_rng(0).normal(size=pull.shape) * np.ptp(known, axis=0) / 50
    points[lost] = spsolve(with_int32(L.tocsc()), pull).reshape(pull.shape) + aside
    return points


def _are_points(graph: IndexedGraph) -> bool:
    """Tell whether every node is a pair of numbers, as in networkx's grids."""
    return all(
        isinstance(node, tuple)
        and len(node) == 2
        and all(isinstance(c, numbers.Real) for c in node)
        for node in graph.nodes
    )


def _compute_layout(graph: IndexedGraph, added: sp.csr_array) -> Floats:
    """Lay a graph out by Brandes and Pich's pivot MDS, and a small one then by Kamada-Kawai."""
    links, n = graph.linked().astype(float), graph.n
    if connected_components(links, directed=False)[0] > 1:
        links = links + added
    rng = np.random.default_rng(0)
    pivots = np.arange(n) if n <= _STRESS_NODES else rng.choice(n, _PIVOTS, replace=False)
    hops = shortest_path(with_int32(links), unweighted=True, indices=pivots)
    hops[np.isinf(hops)] = hops[np.isfinite(hops)].max() + 1
    # Centre the squared distances both ways, and take their two leading singular vectors.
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
