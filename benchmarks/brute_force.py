"""This module finds the best k edges of a small graph by trying every subset.

It shares no code with the package. The tests use it too.
"""

from itertools import combinations

import networkx as nx
import numpy as np
from numpy.typing import NDArray


def small_graph(seed: int) -> nx.Graph:
    """Return a tree of 6 to 12 nodes with a few more edges, which is weighted for odd seeds."""
    rng, n = np.random.default_rng(seed), 6 + seed % 7
    G = nx.Graph((node, int(rng.integers(node))) for node in range(1, n))
    G.add_edges_from(pair for pair in combinations(range(n), 2) if rng.random() < 1 / n)
    if seed % 2:
        nx.set_edge_attributes(G, {edge: rng.uniform(0.3, 3) for edge in G.edges}, "weight")
    return G


def least(G: nx.Graph, k: int, edge_weight: float | None) -> float:
    """Return the least J with free weights and R = 1, or the least tr(L⁺) at a fixed weight."""
    n, index = len(G), {node: place for place, node in enumerate(G)}
    L = nx.laplacian_matrix(G).toarray().astype(float)
    vectors = np.array([np.eye(n)[index[u]] - np.eye(n)[index[v]] for u, v in nx.non_edges(G)])
    E = vectors[np.array(list(combinations(range(len(vectors)), k)))]
    if not nx.is_connected(G):
        E = E[np.linalg.eigvalsh(L + E.transpose(0, 2, 1) @ E)[:, 1] > 1e-9]
    x = np.full(E.shape[:2], edge_weight or 0.3)

    def closed_loop() -> tuple[NDArray, NDArray]:
        added = E.transpose(0, 2, 1) @ (x[:, :, None] * E)
        return added, np.linalg.inv(L + added + 1 / n) - 1 / n

    if edge_weight:
        return float(np.einsum("sii->s", closed_loop()[1]).min())
    for sweep in range(30):
        for edge in range(k):  # J is convex in one weight, with its minimum in closed form
            voltage = np.einsum("sij,sj->si", closed_loop()[1], E[:, edge])
            q = (voltage**2).sum(axis=1) + ((voltage @ L) ** 2).sum(axis=1)
            r = (voltage * E[:, edge]).sum(axis=1)
            x[:, edge] = np.maximum(x[:, edge] + (np.sqrt(q / 2) - 1) / r, 0)
        added, P = closed_loop()
        J = np.einsum("sii->s", P + added @ P @ added)
        if sweep:  # the hopeless ones can go
            kept = np.argsort(J)[: max(50, len(J) // 4)]
            E, x = E[kept], x[kept]
    return float(J.min())
