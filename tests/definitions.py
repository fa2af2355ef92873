"""Each aim from its definition on dense matrices, for any Q, leaders and components."""

import math
from itertools import combinations

import networkx as nx
import numpy as np
import scipy.linalg


def grounded(G, strengths=None, by_component=False):
    """An orthonormal basis of the deviations that count, and L + S in it."""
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
    """Without consensus it is the worst that the aim can be. `basis` is that of another graph."""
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
    """`edges` is {(u, v): weight}. In a plain graph they strengthen those that are there."""
    H = G.copy()
    for (u, v), x in edges.items():
        before = 0 if H.is_multigraph() or not H.has_edge(u, v) else H[u][v].get("weight", 1)
        H.add_edge(u, v, weight=before + x)
    return H


def within_limits(offers, k=None, budget=None, cost=None, max_per_node=None):
    """Every set of `offers`, which is {(u, v): weight}, that the limits allow."""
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
