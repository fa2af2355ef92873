"""These tests check plans that survive the loss of any node, and the cheapest way to connect."""

import math
from itertools import combinations

import datasets
import networkx as nx
import numpy as np
import pytest
from dense_definitions import AIMS, value, with_edges
from pytest import approx

import nx_topodesign as td

pytestmark = pytest.mark.filterwarnings("ignore:k=.* was asked for")
WHOLE = {"edge_weight": 1, "no_cut_nodes": True}


def survives(G, leaders=(), parts=None):
    """Tell from the definition whether no node is cut off, before or after the loss of any one."""
    for lost in [None, *G]:
        rest = nx.restricted_view(G, [lost], [])
        for nodes in parts or [set(G)]:
            pieces = list(nx.connected_components(rest.subgraph(nodes)))
            if (
                any(piece.isdisjoint(leaders) for piece in pieces)
                if nodes & {*leaders}
                else len(pieces) > 1
            ):
                return False
    return True


def tiny_problem(seed):
    rng, G = np.random.default_rng(seed), nx.random_labeled_tree(6, seed=seed)
    G.remove_edges_from(list(G.edges)[: seed % 4 == 3])
    G = nx.MultiGraph([*G.edges, *list(G.edges)[:2]]) if seed % 8 == 2 else G
    leaders = [0, 5] if seed % 3 == 1 else []
    pairs = [e for e in combinations(range(6), 2) if not G.has_edge(*e) and list(e) != leaders]
    offers = {pairs[k]: float(rng.uniform(1, 3)) for k in rng.permutation(len(pairs))[:9]}
    limits = [{}, {"k": 3}, {"budget": 7.0}, {"k": 4, "budget": 8.0}, {"k": 2}][seed % 5]
    return G, offers, leaders, limits | ({"max_per_node": 2} if seed % 2 else {})


@pytest.mark.slow
@pytest.mark.parametrize("searched", [False, True])
@pytest.mark.parametrize("seed", range(30))
def test_against_brute_force(monkeypatch, seed, searched):
    if searched:
        monkeypatch.setattr("nx_topodesign._discrete.solve.list_all_sets", lambda _: None)
    (G, offers, leaders, limits), aim = tiny_problem(seed), AIMS[seed // 2 % 3]
    plans = {}
    for plan in (
        p for size in range(int(limits.get("k", 9)) + 1) for p in combinations(offers, size)
    ):
        fits = max(dict(nx.Graph(plan).degree).values(), default=0) <= limits.get("max_per_node", 9)
        if fits and (cost := sum(map(offers.get, plan))) <= limits.get("budget", math.inf):
            H = with_edges(G, dict.fromkeys(plan, 1))
            if survives(H, leaders):
                plans[cost] = value(H, aim, strengths=dict.fromkeys(leaders, math.inf))
    terms = {"leaders": leaders, "aim": aim, **WHOLE, **limits}
    if not plans:
        with pytest.raises(
            nx.NetworkXUnfeasible, match=r"The node \d|takes k=|max_per_node|still has"
        ):
            td.design_network(G, offers, **terms)
        return
    design = td.design_network(G, offers, **terms)
    assert survives(design.graph, leaders) and (searched or design.certified)
    if limits.keys() <= {"max_per_node"}:
        assert design.spent == approx(min(plans))
    else:
        assert design.value == approx((min if aim == "coherence" else max)(plans.values()))


@pytest.mark.slow
@pytest.mark.parametrize("radius, cost", [(6, 13.2939), (5.5, 37.3558), (5, 58.3241)])
def test_the_cheapest_plans_of_the_intel_lab(radius, cost):
    try:
        G = datasets.intel_lab(radius)
    except FileNotFoundError as error:
        pytest.skip(str(error))
    pos = nx.get_node_attributes(G, "pos")
    near = td.candidates.within_radius(G, 15)
    design = td.design_network(G, near, cost=lambda u, v: math.dist(pos[u], pos[v]), **WHOLE)
    assert nx.is_biconnected(design.graph) and design.spent == approx(cost, abs=1e-4)
    assert design.certified


@pytest.mark.parametrize(
    "G, fewest",
    [
        (nx.empty_graph(1), 0),
        (nx.empty_graph(2), 1),
        (nx.empty_graph(20), 20),
        (nx.path_graph(3000), 1),
        (nx.star_graph(12), 11),
        (nx.balanced_tree(2, 4), 8),
        (nx.windmill_graph(4, 3), 3),
    ],
)
def test_the_fewest_edges_on_graphs_where_that_is_known(G, fewest):
    H = td.grow_network(G, effort=0.1, **WHOLE)
    assert H.size() - G.size() == fewest and (len(H) == 1 or nx.is_biconnected(H))


def test_every_free_edge_is_part_of_the_best_of_the_cheapest_plans():
    G = nx.path_graph(5)
    design = td.design_network(G, dict.fromkeys(nx.non_edges(G), 0), **WHOLE)
    assert design.certified and design.coherence == approx(td.coherence(nx.complete_graph(5)))


def test_each_component_survives_by_itself():
    G = nx.disjoint_union_all(
        [nx.path_graph(5), nx.star_graph(3), nx.path_graph(2), nx.path_graph(4)]
    )
    H = td.grow_network(G, by_component=True, leaders=[11, 12], **WHOLE)
    assert survives(H, [11, 12], list(nx.connected_components(G))) and H.size() == G.size() + 4


def test_pruning_rewiring_and_curves():
    G = nx.connected_watts_strogatz_graph(24, 6, 0.3, seed=1)
    assert nx.is_biconnected(td.prune_network(G, 44, no_cut_nodes=True, effort=0.2))
    assert nx.is_biconnected(td.rewire_network(nx.windmill_graph(3, 4), 2, no_cut_nodes=True))
    curve = td.tradeoff(nx.balanced_tree(2, 3), ks=[4, 5, 7], effort=0.3, **WHOLE)
    assert all(nx.is_biconnected(design.graph) for design in curve)
    assert curve[0].value > curve[1].value > curve[2].value


def test_a_refusal_names_the_node_or_says_what_it_takes():
    G = nx.path_graph("abcde")
    with pytest.raises(nx.NetworkXUnfeasible, match="The node 'c' is a cut node that no candidate"):
        td.grow_network(G, [("a", "c"), ("c", "e")], **WHOLE)
    with pytest.raises(nx.NetworkXUnfeasible, match="The node 'a' .* second leader"):
        td.grow_network(G, leaders=["a"], **WHOLE)
    with pytest.raises(nx.NetworkXUnfeasible, match="The node 0 is a cut node already"):
        td.prune_network(nx.windmill_graph(2, 4), 1, no_cut_nodes=True)
    with pytest.raises(nx.NetworkXUnfeasible, match="with no cut node takes k=4 new edges"):
        td.grow_network(nx.star_graph(5), k=3, **WHOLE)
    with pytest.raises(ValueError, match="no_cut_nodes is for whole edges"):
        td.grow_network(G, k=2, no_cut_nodes=True)


@pytest.mark.parametrize("cap", [None, 2])
@pytest.mark.parametrize("seed", range(4))
def test_the_cheapest_way_to_connect(seed, cap):
    points = np.random.default_rng(seed).random((7 if cap else 40, 2)) ** [1, 0.3]
    G, offers = nx.empty_graph(len(points)), nx.complete_graph(len(points))
    G.add_edge(0, 1)
    offers.add_weighted_edges_from(
        (u, v, math.dist(points[u], points[v]) * (u + v > 1)) for u, v in offers.edges
    )
    design = td.design_network(
        G, cost=lambda u, v: offers[u][v]["weight"], edge_weight=1, max_per_node=cap, effort=0.2
    )
    trees = (tree for tree in nx.SpanningTreeIterator(offers) if tree.has_edge(0, 1))
    best = next(t for t in trees if all(d - (v < 2) <= (cap or d) for v, d in t.degree))
    assert nx.is_tree(design.graph) and design.spent == approx(best.size("weight"))
