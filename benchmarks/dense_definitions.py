"""This module computes each aim from its definition, on dense matrices.

The tests use it too.
"""

import math
from itertools import combinations

import networkx as nx
import numpy as np
import scipy.linalg

import nx_topodesign as td

AIMS = "coherence", "spanning_trees", "algebraic_connectivity"


def grounded(G, strengths=None, by_component=False):
    """Return an orthonormal basis of the deviations that count, and L + S in that basis.

    S is the diagonal matrix of the `strengths` with which nodes are pinned.
    """
    s = np.array([(strengths or {}).get(node, 0.0) for node in G])
    held, n = (
        [row for row, value in zip(np.eye(len(G)), s, strict=True) if value == math.inf],
        len(G),
    )
    for part in nx.connected_components(G) if by_component else [set(G)]:
        inside = np.array([node in part for node in G])
        if not s[inside].any():
            held.append(inside)
    V = scipy.linalg.null_space(np.array(held, float).reshape(-1, n)) if held else np.eye(n)
    L = nx.laplacian_matrix(G).toarray() + np.diag(np.where(np.isinf(s), 0, s))
    return V, V.T @ L @ V


def value(G, aim="coherence", Q=None, strengths=None, basis=None, by_component=False):
    """Return the value of an aim, which is its worst possible value if G is not connected.

    A `basis` of deviations from another graph may be given, to be used in place of G's own.
    """
    V, A = grounded(G, strengths, by_component)
    if basis is not None:
        s = np.array([(strengths or {}).get(node, 0.0) for node in G])
        V = basis
        A = V.T @ (nx.laplacian_matrix(G).toarray() + np.diag(np.where(np.isinf(s), 0, s))) @ V
    values = np.linalg.eigvalsh(A)
    if values[0] < 1e-10:
        return {"coherence": math.inf, "spanning_trees": -math.inf}.get(aim, 0.0)
    if aim == "coherence":
        return np.trace(np.linalg.solve(A, V.T @ (np.eye(len(G)) if Q is None else Q) @ V)) / 2
    if aim == "algebraic_connectivity":
        return values[0]
    # Each mean that is taken out multiplies the determinant by the number of its nodes.
    parts = nx.connected_components(G) if by_component else [set(G)]
    sizes = [len(part) for part in parts if not any((strengths or {}).get(v) for v in part)]
    return np.log(values).sum() - np.log(sizes).sum()


def with_edges(G, edges):
    """Return a copy of G with the edges {(u, v): weight} added.

    In a graph that is no multigraph, they strengthen the edges that are there.
    """
    H = G.copy()
    for (u, v), x in edges.items():
        before = 0 if H.is_multigraph() or not H.has_edge(u, v) else H[u][v].get("weight", 1)
        H.add_edge(u, v, weight=before + x)
    return H


def within_limits(offers, k=None, budget=None, cost=None, max_per_node=None):
    """Yield every subset of the offers {(u, v): weight} that the limits allow."""
    for size in range(1 + min(len(offers), len(offers) if k is None else k)):
        found = False
        for pairs in combinations(offers, size):
            ends = [node for pair in pairs for node in pair]
            if budget is not None and sum(cost[pair] for pair in pairs) > budget:
                continue
            if max_per_node is None or all(ends.count(node) <= max_per_node for node in ends):
                found = True
                yield {pair: offers[pair] for pair in pairs}
        if not found:
            return


def is_bridgeless(G, strengths=None):
    """Tell by networkx whether G has no bridge, once its leaders are merged into one node."""
    one = {node: "leader" for node, s in (strengths or {}).items() if s}
    H = nx.MultiGraph()
    H.add_nodes_from(one.get(node, node) for node in G)
    H.add_edges_from((one.get(u, u), one.get(v, v)) for u, v in G.edges())
    return nx.is_connected(H) and not nx.has_bridges(H)


def mixed_problem(seed):
    """Return a tiny graph, the arguments of a design of whole edges, and its leaders' strengths.

    Rings, grids and stars have repeated eigenvalues, and keep them where the weights are all 1.
    """
    rng = np.random.default_rng(seed)
    G = [
        nx.cycle_graph(8),
        nx.convert_node_labels_to_integers(nx.grid_2d_graph(3, 3)),
        nx.star_graph(5),
        nx.random_labeled_tree(8, seed=seed),
        nx.disjoint_union(nx.path_graph(3), nx.cycle_graph(4)),
        nx.empty_graph(5),
        nx.MultiGraph([(0, 1), (0, 1), (1, 2), (2, 3), (3, 4), (2, 5), (5, 6)]),
    ][seed % 7]
    pairs = [tuple(map(int, pair)) for pair in rng.permutation(list(combinations(G, 2)))[:14]]
    is_even = rng.random() < 0.5
    offers = {pair: 1.0 if is_even else float(rng.uniform(0.3, 3)) for pair in pairs}
    k = nx.number_connected_components(G) - 1 + int(rng.integers(1, 4)) + (seed % 7 in (2, 3))
    arguments = {"candidates": pairs, "edge_weight": offers, "k": k}
    if rng.random() < 0.5:
        cost = {pair: float(rng.uniform(0.5, 2)) for pair in pairs}
        arguments |= {"cost": cost, "budget": 1.1 * k, "k": k + 1}
    if rng.random() < 0.4:
        arguments["max_per_node"] = int(rng.integers(1, 3)) + (seed % 7 == 5)
    strengths = [{}, {}, {}, {0: math.inf}, {1: 0.5, 4: math.inf}][rng.integers(5)]
    return G, arguments | {"leaders": td.pinned(strengths)}, strengths


def best_by_brute_force(G, arguments, aim, strengths, no_bridges=False):
    """Return the best value within the limits, or None if they allow nothing."""
    limits = {name: arguments.get(name) for name in ("k", "budget", "cost", "max_per_node")}
    graphs = (with_edges(G, edges) for edges in within_limits(arguments["edge_weight"], **limits))
    allowed = (H for H in graphs if not no_bridges or is_bridgeless(H, strengths))
    values = [value(H, aim, strengths=strengths) for H in allowed]
    values = [x for x in values if math.isfinite(x) and (x or aim != "algebraic_connectivity")]
    return (min if aim == "coherence" else max)(values, default=None)
