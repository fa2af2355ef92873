"""This module makes problems that the search can solve in several equivalent ways.

Growing and pruning should agree on them, and no tighter limit should do better. The tests use it
too.
"""

import contextlib
import math

import datasets
import networkx as nx
import numpy as np

import nx_topodesign as td

KINDS = "empty", "complete", "tree-like", "barrier"


def problem(kind: str, seed: int, most_nodes: int = 60) -> tuple[nx.Graph, dict, int]:
    """Return a graph, the weights of its candidates, and the number of them to build."""
    rng = np.random.default_rng([KINDS.index(kind), seed])
    n = int(rng.integers(most_nodes // 4, most_nodes))
    if kind == "barrier":
        return *datasets.landscape(8 + n // 10), int(rng.integers(3, 16))
    if kind == "tree-like":
        G = (
            nx.barabasi_albert_graph(n, 1, seed)
            if seed % 2
            else nx.random_labeled_tree(n, seed=seed)
        )
        return G, dict.fromkeys(nx.non_edges(G), 1.0), int(rng.choice([3, 8, n // 2, n]))
    pairs = list(nx.complete_graph(n).edges)
    weights = rng.uniform(0.3, 3, len(pairs)) if kind == "complete" else np.ones(len(pairs))
    k = int(n * rng.choice([1, 1.1, 1.3, 1.5, 1.75, 2, 3])) - 1
    return nx.empty_graph(n), dict(zip(pairs, weights.tolist(), strict=True)), k


def shortfall(G: nx.Graph, weights: dict, k: int) -> float:
    """Return the share by which growing or pruning is beaten, by the other or a tighter limit."""
    is_plain = set(weights.values()) == {1.0}

    def grown(**limits: int) -> float:
        pairs, weight = (None, 1) if is_plain else (list(weights), weights)
        with contextlib.suppress(nx.NetworkXUnfeasible):
            return td.design_network(G, pairs, edge_weight=weight, **limits).coherence
        return math.inf

    full = nx.MultiGraph(G)
    added = [(u, v, full.add_edge(u, v, weight=w)) for (u, v), w in weights.items()]
    both = grown(k=k), td.coherence(td.prune_network(full, len(added) - k, added))
    even = math.ceil(2 * k / len(G))
    tighter = [grown(k=k, max_per_node=cap) for cap in (even, even + 1, 2 * even + 2)]
    return max(both) / min(*both, *tighter, grown(k=k - 1)) - 1
