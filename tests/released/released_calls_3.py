"""These calls cover each function and argument that the third release added.

To store a release's results, install it and run:

    python tests/released/released_calls_3.py NEW_FOLDER

Every problem here has a unique optimum, and is so small that any search or solver must find it.
"""

import sys
from pathlib import Path
from unittest import mock

import networkx as nx
from released_calls import BY_NODE, MATRIX, B, G, network, on_threads, plain
from released_calls_2 import DOUBLED, LOOPED, NEW, STRENGTHS, figures, members
from released_commands_3 import in_folder_of_inputs, store_commands
from stored_files import write_pickles, write_results

import nx_topodesign as td

TREES, CONNECTIVITY = "spanning_trees", "algebraic_connectivity"
PRECISE = {"tol": 1e-9}  # so that the stored digits are the optimum's and not the solver's

# No two sets of these offers have the same total cost.
PRICES = {pair: 1 + 2**k / 100 for k, pair in enumerate(NEW)}
OFFERS = nx.Graph((*pair, {"b": STRENGTHS[pair], "price": PRICES[pair]}) for pair in NEW)
OFFER_COLUMNS = {"cost": "price", "edge_weight": "b"}
KEYED_OFFERS = nx.MultiGraph()
KEYED_OFFERS.add_edges_from((u, v, "cable", data) for u, v, data in OFFERS.edges(data=True))
KEYED_OFFERS.add_edge("a", "h", "fibre", b=4.0, price=1.9)

SURVEYED = network()
nx.set_node_attributes(SURVEYED, {"a": 0.4, "g": 2.5}, "trust")
nx.set_node_attributes(SURVEYED, {node: k**1.5 / 9 - 1 for k, node in enumerate(G)}, "load")

# The two components are a to e with i, and f to h with j and k.
ISLANDS = network()
ISLANDS.remove_edge("b", "f")
ISLANDS.add_weighted_edges_from([("h", "j", 0.9), ("j", "k", 1.4), ("g", "j", 0.35)])
EACH = {"by_component": True}

FLOWS = {
    "flow of a pair": lambda: td.flows(("a", "i")),
    "flow between sets": lambda: td.flows((["a", "b"], ["h", "i", "d"])),
    "flow of injections": lambda: td.flows({"a": 2, "h": -0.5, "e": -1.5}),
    "flow of an attribute": lambda: td.flows("load"),
    "several flows": lambda: td.flows(("a", "h"), ["d", "g"], {"i": 1, "f": -1}, "load"),
}
PINNED = {
    "pinned by a dict": lambda: td.pinned({"a": 0.5, "h": 3, "e": float("inf")}),
    "pinned by an attribute": lambda: td.pinned("trust"),
    "pinned alike": lambda: td.pinned(nodes=["b", "i"], strength=0.7),
    "pinned nodes by an attribute": lambda: td.pinned(["g"], "trust"),
}
RANKINGS = {
    "ranked": lambda: td.rank_edges(G, NEW, top=3, edge_weight=STRENGTHS),
    "ranked offers": lambda: td.rank_edges(DOUBLED, KEYED_OFFERS, top=3, edge_weight="b"),
    "ranked by component": lambda: td.rank_edges(ISLANDS, top=4, **EACH),
    "ranked for flows": lambda: td.rank_edges(SURVEYED, NEW, Q=FLOWS["several flows"]()),
    "critical": lambda: td.critical_edges(LOOPED, 4, leaders=PINNED["pinned alike"]()),
    "critical with keys": lambda: td.critical_edges(DOUBLED, 4),
    "critical bridges": lambda: td.critical_edges(G, 3, bridges=True),
    "critical without bridges": lambda: td.critical_edges(G, None, bridges=False),
    "critical by component": lambda: td.critical_edges(ISLANDS, 4, bridges=False, **EACH, **B),
}


SETS = {
    "set of a multigraph": lambda: td.candidates.incident_to(DOUBLED, "b"),
    "set of ranked edges": lambda: td.candidates.incident_to(G, "d") | RANKINGS["ranked"](),
    "set with prices": lambda: (td.candidates.friends_of_friends(G) - [("a", "c")]) | PRICES,
    "set of two sides": lambda: (
        td.candidates.between(G, ["a", "b"], ["g", "h", "i"]) & td.candidates.complement(G)
    ),
}
DESIGNS = {
    "trees": lambda: td.design_network(G, NEW, k=2, edge_weight=STRENGTHS, aim=TREES),
    "connectivity": lambda: td.design_network(G, NEW, k=2, edge_weight=1.5, aim=CONNECTIVITY),
    "trees on a budget": lambda: td.design_network(
        G, OFFERS, budget=3.3, aim=TREES, **OFFER_COLUMNS
    ),
    "trees joined": lambda: td.design_network(ISLANDS, NEW, k=2, edge_weight=STRENGTHS, aim=TREES),
    "cheapest without bridges": lambda: td.design_network(
        G, OFFERS, no_bridges=True, **OFFER_COLUMNS
    ),
    "best without bridges": lambda: td.design_network(
        G, NEW, k=3, edge_weight=STRENGTHS, no_bridges=True, max_per_node=2
    ),
    "keyed offers": lambda: td.design_network(DOUBLED, KEYED_OFFERS, k=2, **OFFER_COLUMNS),
    "whole by component": lambda: td.design_network(ISLANDS, k=2, edge_weight=1.5, **EACH),
    "free by component": lambda: td.design_network(ISLANDS, k=1, **EACH, **PRECISE),
    "price by component": lambda: td.design_network(ISLANDS, gamma_ratio=0.3, **EACH, **PRECISE),
    "whole for flows": lambda: td.design_network(
        SURVEYED, NEW, k=2, edge_weight=1.5, Q=FLOWS["several flows"]()
    ),
    "price for flows": lambda: td.design_network(
        SURVEYED, PRICES, gamma_ratio=0.2, Q=FLOWS["several flows"](), R=BY_NODE, **PRECISE
    ),
    "whole with pinned": lambda: td.design_network(
        SURVEYED, k=2, edge_weight=1.5, leaders=PINNED["pinned by an attribute"]()
    ),
    "price with pinned": lambda: td.design_network(
        G, NEW, gamma_ratio=0.2, leaders=PINNED["pinned by a dict"](), **PRECISE
    ),
    "signed": lambda: td.design_network(G, NEW, gamma_ratio=0.05, signed=True, Q=MATRIX, **PRECISE),
    "from a ranking": lambda: td.design_network(G, RANKINGS["ranked"](), k=2, edge_weight=1.5),
    "point of a curve": lambda: td.tradeoff(G, PRICES, budgets=[0.3, 0.6], **PRECISE)[1],
    "greedy trees": lambda: td.design_network(
        G, NEW, k=1, edge_weight=STRENGTHS, aim=TREES, method="greedy"
    ),
}


def describe_design(design):
    """Return all that a design says except its bound, with every column of its table."""
    aim = {name: getattr(design, name) for name in ("aim", "value", "initial_value")}
    return figures(design) | aim | {"table": plain(design.table())}


def describe_curve(designs):
    return [[design.edges, design.value, design.spent] for design in designs]


def describe_ranking(rows):
    return plain([[row, row.edge, getattr(row, "cut_off", None)] for row in rows])


def shows_the_weakest(weight):
    """Tell whether a picture's legend shows the weight of the one very weak edge."""
    H = network()
    H["a"]["b"]["km"] = 0.00125
    legend = td.draw_design(H, weight=weight).get_legend()
    return any("0.00125" in text.get_text() for text in legend.get_texts())


def shades_the_bound(bound):
    """Tell whether the picture of a tradeoff curve has a shaded band."""
    designs = td.tradeoff(G, NEW, ks=[1, 2], edge_weight=1.5)
    (ax,) = td.plot_tradeoff(designs, bound=bound)
    return bool(ax.collections)


def read_input(*args, **options):
    with in_folder_of_inputs():
        return td.read_edges(*args, **options)


CALLS = {
    "grow": lambda: td.grow_network(
        G, OFFERS, budget=3.6, no_bridges=True, aim=CONNECTIVITY, **OFFER_COLUMNS, **B
    ),
    "grow by component": lambda: td.grow_network(ISLANDS, k=1, edge_weight=2, **EACH),
    "grow twice": lambda: td.grow_network(
        td.grow_network(G, NEW, k=1, edge_weight=2), k=1, edge_weight=0.5
    ),
    "coherence": lambda: [
        td.coherence(ISLANDS, **EACH),
        td.coherence(ISLANDS, leaders=["a"], Q=td.flows(("f", "k")), **EACH, **B),
    ],
    "gamma_max": lambda: td.gamma_max(ISLANDS, **EACH, **B),
    "polish": lambda: td.polish(ISLANDS, [("a", "i"), ("f", "k")], **EACH, **PRECISE).edges,
    "choose_leaders": lambda: sorted(td.choose_leaders(G, 2, strength=0.8, leaders=None, **B)),
    "more pinned leaders": lambda: td.choose_leaders(G, 1, strength=2, leaders=td.pinned("a", 3)),
    "prune without bridges": lambda: td.prune_network(LOOPED, 2, no_bridges=True, **B),
    "prune for trees": lambda: td.prune_network(LOOPED, 2, aim=TREES),
    "prune for connectivity": lambda: td.prune_network(LOOPED, 1, aim=CONNECTIVITY),
    "prune by component": lambda: td.prune_network(ISLANDS, 1, **EACH),
    "prune ranked edges": lambda: td.prune_network(
        DOUBLED, 1, removable=RANKINGS["critical with keys"]()
    ),
    "rewire without bridges": lambda: td.rewire_network(
        LOOPED, 1, NEW[1:], edge_weight=STRENGTHS, no_bridges=True, **B
    ),
    "rewire for trees": lambda: td.rewire_network(G, 1, NEW, edge_weight=STRENGTHS, aim=TREES),
    "rewire by component": lambda: td.rewire_network(ISLANDS, 1, edge_weight=1.5, **EACH),
    "curve of counts": lambda: describe_curve(
        td.tradeoff(G, NEW, ks=[2, 0, 3], edge_weight=STRENGTHS, max_per_node=1, **B)
    ),
    "curve of budgets": lambda: describe_curve(
        td.tradeoff(G, OFFERS, budgets=[2.5, 3.6], no_bridges=True, aim=TREES, **OFFER_COLUMNS)
    ),
    "curve by component": lambda: describe_curve(
        on_threads(td.tradeoff, ISLANDS, ks=[1], edge_weight=1.5, certify=True, **EACH)
    ),
    "drawn weights": lambda: [shows_the_weakest(weight) for weight in ("km", "weight", None)],
    "drawn bound": lambda: [shades_the_bound(bound) for bound in (True, False)],
    "read a table": lambda: read_input("lines.csv", weight="MVA"),
    "read by position": lambda: read_input("numbered.txt", 1, 2, 3, header=False, separator=" "),
    "read a local export": lambda: read_input(
        path="export.csv",
        source="Anfang",
        target="Ziel",
        weight="Leistung",
        separator=";",
        decimal=",",
        header=True,
        comments="!",
        encoding="cp1250",
    ),
    "read a sheet": lambda: read_input("book.xlsx", weight="MVA", sheet="Lines"),
    "read parallel edges": lambda: read_input("circuits.csv", weight="MVA", repeats="parallel"),
    "read the first of each pair": lambda: read_input("circuits.csv", weight="MVA", repeats="once"),
}


def design_with_estimates():
    """Return a design of the kind that a graph gets when it is too large to factor.

    A random sketch decides its figures, so the tests read them back and never compute them again.
    """
    H = nx.barabasi_albert_graph(300, 2, seed=0)
    with mock.patch("nx_topodesign._support.work.HOPELESS_FACTORING", 0):
        return td.design_network(H, k=2, edge_weight=1, engine="sparse", certify=False, seed=0)


def describe_estimates(design):
    names = "edges", "coherence", "initial_coherence", "estimates", "certified"
    return {name: plain(getattr(design, name)) for name in names}


def store(folder):
    designs = {name: call() for name, call in DESIGNS.items()}
    designs["estimated"] = design_with_estimates()
    objects = {name: call() for name, call in (FLOWS | PINNED | RANKINGS | SETS).items()}
    objects["asked"] = asked = DESIGNS["greedy trees"]()
    asked.graph.graph["note"] = "edited after it was built"
    results = {
        "calls": {name: plain(call()) for name, call in CALLS.items()},
        "flows": {name: td.coherence(SURVEYED, Q=objects[name]) for name in FLOWS},
        "pinned": {name: td.coherence(SURVEYED, leaders=objects[name]) for name in PINNED},
        "rankings": {name: describe_ranking(objects[name]) for name in RANKINGS},
        "sets": {name: members(objects[name]) for name in SETS},
        "designs": {name: describe_design(call()) for name, call in DESIGNS.items()},
        "kept": {
            "bound": asked.bound()._asdict(),
            "estimated": describe_estimates(designs["estimated"]),
        },
    }
    write_results(folder, results)
    write_pickles(folder, designs | objects)
    store_commands(folder)


if __name__ == "__main__":
    store(Path(sys.argv[1]))
