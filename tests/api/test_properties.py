"""These tests check properties that must hold on any graph."""

import copy
import random

import networkx as nx
import pytest
from oracle import random_costs, random_plant
from pytest import approx

import nx_topodesign as td

pytestmark = pytest.mark.parametrize("seed", range(6))


def test_labels_and_node_order_do_not_matter(method, seed):
    G, rng = random_plant(seed, n=20), random.Random(seed)
    name = {k: [f"n{k}", (k, "x"), frozenset([k]), k + 0.5][k % 4] for k in G}
    H = nx.empty_graph(rng.sample(list(name.values()), len(G)))
    edges = rng.sample(list(G.edges(data=True)), G.size())
    H.add_edges_from((name[v], name[u], data) for u, v, data in edges)
    first, second = (td.design_network(graph, method=method, gamma_ratio=0.3) for graph in (G, H))
    assert second.objective == approx(first.objective, rel=1e-10)


@pytest.mark.parametrize("s", [1e-9, 1e-3, 7.0, 1e9])
def test_scaling_law(method, seed, s):
    G = random_plant(seed)
    plain = td.design_network(G, method=method, gamma_ratio=0.3, tol=1e-9)
    scaled = td.design_network(
        G,
        None,
        plain.gamma / s**2,
        method,
        weight=lambda u, v, d: s * d["weight"],
        R=s**-2,
        tol=1e-9,
    )
    assert scaled.objective * s == approx(plain.objective, rel=1e-10)
    assert {e: x / s for e, x in scaled.edges.items()} == approx(plain.edges, rel=1e-5)


@pytest.mark.parametrize("kind", [nx.Graph, nx.MultiGraph])
def test_the_input_never_changes(method, seed, kind):
    G = kind(random_plant(seed), name="plant")
    costs, before = random_costs(G, seed), copy.deepcopy(G)
    H = td.grow_network(G, costs, method=method, gamma_ratio=0.05)
    td.coherence(G), td.gamma_max(G), td.polish(G, costs)
    for data in [H.graph, *H.nodes.values(), *H.edges.values()]:
        data["touched"] = True
    assert nx.utils.graphs_equal(G, before)
    assert list(G.edges) == list(before.edges)


def test_the_design_describes_its_graph(method, seed):
    G = random_plant(seed)
    design = td.design_network(G, random_costs(G, seed), method=method, gamma_ratio=0.05)
    assert design.coherence == approx(td.coherence(design.graph), rel=1e-11)
    assert design.coherence < design.initial_coherence == approx(td.coherence(G), rel=1e-11)
    assert nx.get_edge_attributes(design.graph, "added_weight") == design.edges
    assert list(design.edges.values()) == sorted(design.edges.values(), reverse=True)
    assert design.edges.keys() <= design.unpolished.keys()
    assert design.J < design.objective == design.history[-1].objective


def test_the_same_input_gives_the_same_output(method, seed):
    G = nx.grid_2d_graph(3, 3 + seed)
    first, second = (td.design_network(G, method=method) for _ in range(2))
    assert list(first.edges.items()) == list(second.edges.items())
