"""These calls cover every public argument of the first release, whose results are stored.

To store a release's results, install it and run:

    python tests/released/released_calls.py NEW_FOLDER

The folders of earlier releases are never written again.
"""

import json
import pickle
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import networkx as nx
import numpy as np

import nx_topodesign as td

FIELDS = (
    *("edges", "unpolished", "J", "coherence", "initial_coherence", "gamma", "objective"),
    *("certified", "estimates", "converged", "method", "engine"),
)


def network(kind=nx.Graph):
    """Return a graph of nine nodes with no symmetry, so that no answer depends on a tie."""
    G = kind(name="plant")
    G.add_nodes_from((name, {"pos": (k % 3, k**1.2 / 4)}) for k, name in enumerate("abcdefghi"))
    for k, (u, v) in enumerate(["ab", "bc", "cd", "de", "bf", "fg", "ce", "gh", "ei"]):
        G.add_edge(u, v, weight=0.6 + 0.17 * k, km=2.5 - 0.2 * k)
    return G


G, APART = network(), network()
APART.remove_edges_from(["bf", "ei"])
PAIRS = [("a", "i"), ("h", "i"), ("a", "h"), ("d", "g"), ("a", "b")]
OFFERS = nx.Graph((u, v, {"price": 1 + k / 3}) for k, (u, v) in enumerate(PAIRS))
BY_NODE = {node: 1 + k / 4 for k, node in enumerate(G)}
MATRIX = np.eye(9) + 0.3 * np.cos(np.subtract.outer(range(9), range(9)))
B = {"backend": "topodesign"}


def strength(u, v, data):
    return 1 / data["km"]


def distance(u, v):
    return abs(ord(u) - ord(v))


def on_threads(function, *args, **options):
    with ThreadPoolExecutor(2) as pool:
        return function(*args, engine="sparse", executor=pool, seed=3, progress=False, **options)


def drawn():
    ax = td.draw_design(design_or_graph=td.design_network(G, k=2), pos="pos", ax=None)
    path = td.tradeoff(G, gammas=[0.5, 2])
    axes = td.plot_tradeoff(designs=path, reference=path[0], ax=None)
    return [[text.get_text() for text in ax.get_legend().get_texts()], len(axes)]


SETS = {
    "complement": lambda: td.candidates.complement(G=G),
    "friends_of_friends": lambda: td.candidates.friends_of_friends(G=G),
    "within_radius": lambda: td.candidates.within_radius(G=G, radius=1.6, pos="pos"),
    "incident_to": lambda: td.candidates.incident_to(G=G, nodes=["a", "h"]),
}
DESIGNS = {
    "price": lambda: td.design_network(G, None, 1.0, "proxN"),
    "k": lambda: td.design_network(G, k=2),
    "whole": lambda: td.design_network(network(nx.MultiGraph), k=3, edge_weight=2, weight=None),
    "signed": lambda: td.design_network(G, PAIRS, 0.01, signed=True, Q=MATRIX, R=BY_NODE),
    "reweighted": lambda: td.design_network(G, SETS["incident_to"](), 0.1, reweight=True),
    "budget": lambda: td.design_network(G, OFFERS, budget=0.7, cost="price", R=0, weight="km"),
    "joined": lambda: td.design_network(APART, SETS["complement"](), gamma=2, engine="sparse"),
}
CALLS = {
    **SETS,
    **DESIGNS,
    "plain": lambda: td.grow_network(G),
    "positional": lambda: td.grow_network(G, PAIRS, 0.5, "proxBB"),
    "ratio": lambda: td.grow_network(G=G, gamma_ratio=0.3, polish=False, tol=1e-9, max_iter=99),
    "function": lambda: td.grow_network(G, PAIRS, gamma=0.2, weight=strength, cost=distance),
    "multigraph": lambda: td.grow_network(network(nx.MultiGraph), PAIRS, gamma=0),
    "ip": lambda: td.design_network(G, gamma=1, method="ip"),
    "sdp": lambda: td.design_network(G, PAIRS, gamma=1, method="sdp").edges,
    "greedy": lambda: td.design_network(G, k=4, method="greedy"),
    "greedy whole": lambda: td.design_network(G, k=4, method="greedy", edge_weight=0.5, Q=BY_NODE),
    "fewest": lambda: td.design_network(APART),
    "costs": lambda: td.design_network(G, {pair: 1 + k for k, pair in enumerate(PAIRS)}, R=MATRIX),
    "threads": lambda: on_threads(td.design_network, G, gamma_ratio=0.6, certify=True, **B),
    "polish": lambda: td.polish(G, edges=PAIRS, weight="km", Q=2, R=0.5, tol=1e-8, max_iter=50),
    "polish signed": lambda: on_threads(td.polish, G, PAIRS, signed=True, certify=True, **B),
    "tradeoff": lambda: td.tradeoff(G, OFFERS, [2, 0.3], "proxBB", cost="price", Q=2, R=3),
    "tradeoff grid": lambda: [d.gamma for d in td.tradeoff(G, weight=None, polish=False)],
    "tradeoff path": lambda: td.tradeoff(G, gammas=[0.01], signed=True, reweight=True, tol=1e-8),
    "tradeoff threads": lambda: on_threads(td.tradeoff, G, gammas=[1], max_iter=99, certify=True),
    "loss": lambda: td.design_network(G, k=1).loss(other=td.design_network(G, gamma=0)),
    "coherence": lambda: [td.coherence(G), td.coherence(APART), td.coherence(G, weight=strength)],
    "coherence options": lambda: on_threads(
        td.coherence, G, Q=BY_NODE, normalized=True, rtol=0.01, **B
    ),
    "gamma_max": lambda: td.gamma_max(G, candidates=PAIRS, weight="km", cost=distance, Q=MATRIX),
    "gamma_max threads": lambda: on_threads(td.gamma_max, G, signed=True, certify=True, **B),
    "rank_edges": lambda: td.rank_edges(G, PAIRS, top=3, edge_weight=2, weight="km", Q=BY_NODE),
    "rank_edges threads": lambda: on_threads(td.rank_edges, G, signed=True, certify=True, **B),
    "drawing": drawn,
    "resistance": lambda: nx.resistance_distance(G, "a", None, "km", True, **B),
    "total resistance": lambda: nx.effective_graph_resistance(G, "weight", False, **B),
    "kemeny": lambda: nx.kemeny_constant(G, weight="weight", **B),
    "closeness": lambda: nx.current_flow_closeness_centrality(G, "weight", float, "cg", **B),
    "connectivity": lambda: nx.algebraic_connectivity(G, "km", True, 1e-9, "lanczos", 1, **B),
    "fiedler": lambda: nx.fiedler_vector(G, **B),
}


def plain(value):
    """Convert any result to data that JSON can hold."""
    if isinstance(value, td.Design):
        return {name: plain(getattr(value, name)) for name in (*FIELDS, "graph")}
    if isinstance(value, nx.Graph):
        return [type(value).__name__, *map(plain, (value.nodes.data(), value.edges.data()))]
    if isinstance(value, dict):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, str) or not hasattr(value, "__iter__"):
        return value
    return [plain(item) for item in value]


def store(folder):
    results = {name: plain(call()) for name, call in CALLS.items()}
    stored = {name: call() for name, call in (SETS | DESIGNS).items()}
    results["duals"] = {name: plain(stored[name].dual()) for name in ("price", "signed", "joined")}
    stored["k"].graph.graph["note"] = "edited after it was built"
    stored["asked"] = network()
    nx.kemeny_constant(stored["asked"], **B)
    lines = (f"{json.dumps(name)}: {json.dumps(result)}" for name, result in results.items())
    (folder / "results.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")
    for name, value in stored.items():
        (folder / f"{name}.pickle").write_bytes(pickle.dumps(value))
    grown = td.grow_network(nx.Graph(G.edges(data=True)), k=2)
    nx.write_graphml(grown, folder / "grown.graphml")


if __name__ == "__main__":
    store(Path(sys.argv[1]))
