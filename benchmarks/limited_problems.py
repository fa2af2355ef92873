"""This module makes small problems under limits, and solves them by trying every set.

It shares no code with the package. The tests use it too.
"""

import math
from collections import Counter
from itertools import chain

import networkx as nx
import numpy as np
from brute_force import small_graph


def coherence(G: nx.Graph, added: dict | None = None, leaders=(), Q: dict | None = None) -> float:
    """Return the coherence from its definition, with the edges {(u, v): weight} added."""
    index = {node: k for k, node in enumerate(G)}
    W = np.zeros((len(G), len(G)))
    new = [(u, v, w) for (u, v), w in (added or {}).items()]
    for u, v, w in chain(G.edges(data="weight", default=1), new):
        W[index[u], index[v]] += w * (u != v)
    W = W + W.T
    L = np.diag(W.sum(axis=1)) - W
    free = [index[node] for node in G if node not in leaders]
    q = np.array([Q[node] if Q else 1 for node in G])[free]
    values, vectors = np.linalg.eigh(L[free][:, free])
    if not leaders:
        values, vectors = values[1:], vectors[:, 1:]
    return float(q @ vectors**2 @ (1 / values) / 2) if (values > 1e-10).all() else math.inf


def problem(seed: int) -> tuple[nx.Graph, dict]:
    """Return a graph, which is disconnected for one seed in four, and a design's arguments."""
    G, rng = small_graph(seed), np.random.default_rng(seed)
    if seed % 4 == 3:
        G.remove_edges_from(list(nx.bridges(G))[:2])
    apart = sorted(map(tuple, map(sorted, nx.non_edges(G))))
    pairs = [apart[k] for k in rng.permutation(len(apart))[:16]]
    options = {
        "candidates": {pair: float(rng.uniform(0.5, 3)) for pair in pairs},
        "edge_weight": {pair: float(10 ** rng.uniform(-0.7, 0.7)) for pair in pairs},
    }
    if seed % 3:
        options["budget"] = float(rng.uniform(3, 6.5))
    if seed % 3 != 1:
        options["k"] = int(rng.integers(2, 5))
    if seed % 5 < 3:
        options["max_per_node"] = [1, 2, {node: int(rng.integers(3)) for node in list(G)[::2]}][
            seed % 5
        ]
    return G, options


def allows(options: dict, edges) -> bool:
    """Tell whether the edges stay within the limits in `options`."""
    caps, uses = options.get("max_per_node", {}), Counter(node for edge in edges for node in edge)
    caps = caps if isinstance(caps, dict) else dict.fromkeys(uses, caps)
    costs = options["candidates"]
    spent = sum(costs.get((u, v), costs.get((v, u))) for u, v in edges)
    within_caps = all(count <= caps.get(node, math.inf) for node, count in uses.items())
    return (
        len(edges) <= options.get("k", math.inf)
        and spent <= options.get("budget", math.inf)
        and within_caps
    )


def least(G: nx.Graph, options: dict) -> float:
    """Return the least coherence within the limits, which is inf if nothing connects the graph."""
    more = {name: options[name] for name in ("leaders", "Q") if name in options}
    best, sets, pairs = math.inf, [()], sorted(options["candidates"])
    while sets:
        weighed = ({edge: options["edge_weight"][edge] for edge in s} for s in sets)
        best = min(best, *(coherence(G, added, **more) for added in weighed))
        # Every part of a set within the limits is within them too.
        larger = ((*s, pair) for s in sets for pair in pairs if not s or pair > s[-1])
        sets = [s for s in larger if allows(options, s)]
    return best


def greedy(G: nx.Graph, options: dict, per_cost: bool) -> float:
    """Return the coherence after plain greedy selection on a connected graph."""
    added: dict = {}
    while fits := [
        e for e in options["candidates"] if e not in added and allows(options, [*added, e])
    ]:
        now = coherence(G, added)
        gains = {e: now - coherence(G, added | {e: options["edge_weight"][e]}) for e in fits}
        best = max(fits, key=lambda e: gains[e] / (options["candidates"][e] if per_cost else 1))
        added[best] = options["edge_weight"][best]
    return coherence(G, added)
