"""These calls cover each argument that the second release added.

To store a release's results, install it and run:

    python tests/released/released_calls_2.py NEW_FOLDER

Each search here is so small that its answer is the optimum, which a better search must find too.
"""

import sys
from pathlib import Path

import networkx as nx
from released_calls import APART, BY_NODE, MATRIX, PAIRS, B, G, distance, network, on_threads, plain
from stored_files import write_pickles, write_results

import nx_topodesign as td

COLUMNS = "u", "v", "weight", "cost", "alone", "without"
LEADERS = ["a", "h"]

LOOPED = network()
LOOPED.add_weighted_edges_from([("a", "i", 0.45), ("d", "h", 0.8), ("c", "g", 0.3)])
DOUBLED = nx.MultiGraph(LOOPED)
DOUBLED.add_edge("b", "c", "spare", weight=0.35, km=2.0)
HEAVY = nx.Graph((u, v, {"weight": 400 * x}) for u, v, x in G.edges(data="weight"))

NEW = [("a", "i"), ("h", "i"), ("a", "h"), ("d", "g"), ("c", "h"), ("f", "i"), ("a", "e")]
STRENGTHS = {pair: 0.5 + (k * k % 7) / 3 + k / 50 for k, pair in enumerate(NEW)}
COSTS = {pair: 1 + (3 * k % 7) / 4 for k, pair in enumerate(NEW)}
OFFERS = nx.Graph(
    (*pair, {"b": STRENGTHS[pair], "price": COSTS[pair], "line": "-".join(pair)}) for pair in NEW
)
DEGREES = {node: (11 + k % 3 / 2, 43 + k**1.2 / 8) for k, node in enumerate(G)}


def fading(u, v):
    return 3 / (1 + distance(u, v))


def near():
    return td.candidates.within_radius(G, 1.6)


def two_hops():
    return td.candidates.friends_of_friends(G)


def across():
    return td.candidates.between(G=G, A=["a", "b", "d"], B=["d", "g", "h", "i"])


def by_edge(values):
    """Return a dict by edge with the ends of each edge sorted, and the edges sorted too.

    networkx orders the ends by the hashes of their names, which vary from run to run.
    """
    return dict(sorted((tuple(sorted(edge)), value) for edge, value in values.items()))


def legend(ax):
    """Return the texts of a picture's legend, and its other labels."""
    keys = [text.get_text() for text in ax.get_legend().get_texts()]
    return [keys, sorted(text.get_text() for text in ax.texts)]


def drawn_moves():
    moved, marked = td.rewire_network(LOOPED, 1), td.critical_edges(LOOPED, 2)
    options = {"leaders": LEADERS, "highlight": marked, "heaviest": 2.0}
    return legend(td.draw_design(moved, before=LOOPED, labels={"a": "first"}, **options))


SETS = {
    "complement": lambda: td.candidates.complement(G),
    "friends_of_friends": two_hops,
    "incident_to": lambda: td.candidates.incident_to(G, "h"),
    "between": across,
    "haversine": lambda: td.candidates.within_radius(G, 75, DEGREES, metric="haversine"),
    "difference": lambda: td.candidates.complement(G) - two_hops(),
    "intersection": lambda: across() & near(),
    "union": lambda: across() | two_hops(),
    "less pairs": lambda: across() - PAIRS,
    "pairs less": lambda: NEW - across(),
    "with costs": lambda: across() | COSTS,
    "costs within": lambda: COSTS & td.candidates.complement(G),
    "nested": lambda: ((near() | across()) - (two_hops() & near()) - [("a", "h")]) | [("a", "b")],
}
DESIGNS = {
    "price": lambda: td.design_network(G, COSTS, 0.4),
    "price with leaders": lambda: td.design_network(G, gamma=0.5, leaders=LEADERS, Q=BY_NODE),
    "signed": lambda: td.design_network(G, PAIRS, 0.01, signed=True, Q=MATRIX, R=BY_NODE),
    "reweighted": lambda: td.design_network(G, across(), 0.1, reweight=True),
    "budget of weight": lambda: td.design_network(G, OFFERS, budget=1.5, cost="price", R=0),
    "auto": lambda: td.design_network(HEAVY, k=2, R="auto"),
    "free": lambda: td.design_network(G, SETS["nested"](), k=2),
    "whole": lambda: td.design_network(G, k=2, edge_weight=1.5, Q=MATRIX),
    "greedy": lambda: td.design_network(G, NEW, k=1, edge_weight=1, method="greedy"),
    "strengthened": lambda: td.design_network(G, G.edges, k=2, edge_weight=1),
    "own weights": lambda: td.design_network(G, NEW, k=3, edge_weight=STRENGTHS),
    "weight function": lambda: td.design_network(G, across(), k=2, edge_weight=fading),
    "own costs": lambda: td.design_network(G, COSTS, budget=4, edge_weight=1),
    "cost function": lambda: td.design_network(G, NEW, budget=11, cost=distance, edge_weight=2),
    "offers": lambda: td.design_network(G, OFFERS, k=2, budget=4, cost="price", edge_weight="b"),
    "cap": lambda: td.design_network(G, NEW, k=3, edge_weight=1, max_per_node=1),
    "caps": lambda: td.design_network(G, NEW, k=2, max_per_node={"a": 0, "i": 1}),
    "leaders": lambda: td.design_network(G, k=2, edge_weight=1, leaders=LEADERS),
    "multigraph": lambda: td.design_network(DOUBLED, PAIRS, k=2, edge_weight=2),
    "disconnected": lambda: td.design_network(APART, NEW, k=3, edge_weight=STRENGTHS),
    "sparse": lambda: on_threads(td.design_network, G, NEW, k=2, edge_weight=1, certify=True),
    "sparse price": lambda: td.design_network(G, NEW, 1.0, engine="sparse", leaders="e"),
}
CALLS = {
    "grow": lambda: td.grow_network(
        G, OFFERS, budget=5, cost="price", edge_weight="b", max_per_node=2, leaders=["e"]
    ),
    "grow auto": lambda: td.grow_network(HEAVY, PAIRS, gamma_ratio=0.3, R="auto"),
    "polish": lambda: td.polish(HEAVY, PAIRS, leaders=LEADERS, R="auto"),
    "tradeoff": lambda: td.tradeoff(G, across(), [0.2, 1], leaders=LEADERS, R="auto"),
    "coherence": lambda: [td.coherence(H, leaders=["a", "h", "i"], Q=BY_NODE) for H in (G, APART)],
    "gamma_max": lambda: td.gamma_max(G, COSTS, leaders=LEADERS),
    "rank_edges": lambda: td.rank_edges(G, OFFERS, top=4, edge_weight="b", leaders=LEADERS),
    "rank_edges dict": lambda: td.rank_edges(G, NEW, edge_weight=STRENGTHS),
    "rank_edges function": lambda: td.rank_edges(G, top=3, edge_weight=fading),
    "critical_edges": lambda: td.critical_edges(G=LOOPED, top=None, Q=MATRIX),
    "critical bridges": lambda: td.critical_edges(G, 2, weight="km"),
    "critical multigraph": lambda: td.critical_edges(DOUBLED, leaders=LEADERS, Q=BY_NODE),
    "critical threads": lambda: on_threads(td.critical_edges, LOOPED, 3, certify=True, **B),
    "prune": lambda: td.prune_network(G=LOOPED, k=2, Q=MATRIX),
    "prune removable": lambda: td.prune_network(
        DOUBLED, 2, removable=[("b", "c", "spare"), ("d", "h"), ("c", "e")], leaders=LEADERS
    ),
    "prune threads": lambda: on_threads(td.prune_network, LOOPED, 1, certify=True, **B),
    "prune by length": lambda: td.prune_network(G, 1, weight="km"),
    "rewire": lambda: td.rewire_network(G=G, k=1, Q=BY_NODE, weight="km", edge_weight=2),
    "rewire offers": lambda: td.rewire_network(
        G,
        2,
        candidates=OFFERS,
        removable=[("c", "d"), ("a", "b"), ("b", "f")],
        edge_weight="b",
        max_per_node=1,
        leaders=["e"],
    ),
    "rewire threads": lambda: on_threads(td.rewire_network, G, 1, NEW, certify=True, **B),
    "choose_leaders": lambda: td.choose_leaders(G=G, k=2, weight="km", Q=BY_NODE),
    "more leaders": lambda: td.choose_leaders(G, 2, among=list("bcdfg"), leaders=["a"]),
    "leaders apart": lambda: on_threads(td.choose_leaders, APART, 3, Q=BY_NODE, certify=True, **B),
    "drawn design": lambda: legend(td.draw_design(DESIGNS["leaders"](), labels=True)),
    "drawn moves": drawn_moves,
    "betweenness": lambda: nx.current_flow_betweenness_centrality(LOOPED, weight="weight", **B),
    "subset betweenness": lambda: nx.current_flow_betweenness_centrality_subset(
        LOOPED, ["a", "b"], ["h"], False, "weight", **B
    ),
    "edge betweenness": lambda: by_edge(
        nx.edge_current_flow_betweenness_centrality(LOOPED, False, **B)
    ),
    "edge subset betweenness": lambda: by_edge(
        nx.edge_current_flow_betweenness_centrality_subset(
            LOOPED, ["a"], ["g", "h"], weight="weight", **B
        )
    ),
    "second order": lambda: nx.second_order_centrality(LOOPED, **B),
}


def has_bound(design):
    return design.gamma is None and design.initial_coherence < float("inf")


def figures(design):
    """Return all that a design reports except its bound, as plain data."""
    table = [{name: row[name] for name in COLUMNS} for row in design.table()]
    dual = None if design.gamma is None else design.dual()
    return {**plain(design), **plain({"spent": design.spent, "table": table, "dual": dual})}


def members(pairs):
    """Return the pairs of a candidate set, and its gamma_max, which depends on their costs."""
    return [sorted(map(list, pairs)), td.gamma_max(G, pairs)]


def store(folder):
    results = {"calls": {name: plain(call()) for name, call in CALLS.items()}}
    results["sets"] = {name: members(call()) for name, call in SETS.items()}
    results["names"] = {name: repr(call()) for name, call in SETS.items()}
    results["designs"] = {name: figures(call()) for name, call in DESIGNS.items()}
    designs = {name: call() for name, call in DESIGNS.items()}
    results["bounds"] = {name: plain(d.bound()) for name, d in designs.items() if has_bound(d)}
    stored = {name: call() for name, call in (SETS | DESIGNS).items()}
    stored["asked"] = DESIGNS["greedy"]()
    stored["asked"].bound()
    stored["asked"].graph.graph["note"] = "edited after it was built"
    write_results(folder, results)
    write_pickles(folder, stored)


if __name__ == "__main__":
    store(Path(sys.argv[1]))
