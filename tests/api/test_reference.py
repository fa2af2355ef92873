"""These tests compare designs with closed forms and with an independent implementation."""

from functools import partial
from itertools import combinations

import datasets
import networkx as nx
import numpy as np
import pytest
from oracle import Oracle
from pytest import approx

import nx_topodesign as td

SMALL = [
    (nx.path_graph(10), None, 82.5, 0.96, 1, 16.496348461, 88 / 9),
    (nx.cycle_graph(10), None, 5.625, 0.94, 5, 8.245678087, 5.903662265),
    (nx.karate_club_graph(), None, 2.209787663, 0.5, 18, 13.707677928, 12.910479708),
    (nx.karate_club_graph(), "weight", 0.367905845, 0.5, 33, 5.625450801, 5.515556193),
]


@pytest.mark.parametrize("G, weight, top, ratio, edges, objective, J", SMALL)
def test_small_graphs(method, G, weight, top, ratio, edges, objective, J):
    design = td.design_network(G, method=method, gamma_ratio=ratio, weight=weight)
    assert td.gamma_max(G, weight=weight) == approx(top, rel=1e-8)
    assert (design.objective, design.J) == approx((objective, J), rel=1e-8)
    assert len(design.unpolished) == edges
    assert design.certified
    oracle = Oracle(G, gamma=design.gamma, weight=weight)
    assert oracle.residual(oracle.vector(design.unpolished)) <= 1e-6


@pytest.mark.parametrize(
    "n, count, top, objective",
    [
        (300, 43_899, 1.802758872, 68.453696234),
        (700, 242_219, 3.678260804, 140.572251160),
        (1000, 495_881, 2.896490905, 193.761757417),
        (1300, 839_482, 1.319086988, 238.477426478),
        (1500, 1_118_488, 3.178596361, 271.789097161),
    ],
)
def test_erdos_renyi(method, n, count, top, objective):
    G = datasets.erdos_renyi(n)
    design = td.design_network(G, method=method, gamma_ratio=0.8)
    assert len(td.candidates.complement(G)) == count
    assert (design.gamma, design.objective) == approx((0.8 * top, objective), rel=1e-8)
    assert design.certified


def load(read):
    try:
        return read()
    except FileNotFoundError as error:
        pytest.skip(str(error))


@pytest.mark.parametrize(
    "method, ratio, objective, J",
    [
        ("proxN", 0.8, 550.917737792, 531.571330665),
        ("proxBB", 0.8, 550.917737792, 531.571330665),
        ("proxN", 0.5, 548.242367261, 509.979521363),
        ("proxBB", 0.5, 548.242367261, 509.979521363),
        ("proxN", 0.2, 534.687883144, 499.331944712),
        ("proxN", 0.1, 522.916450616, 487.63273),
    ],
)
def test_facebook(method, ratio, objective, J):
    G = load(datasets.facebook)
    friends = td.candidates.friends_of_friends(G)
    design = td.design_network(G, friends, method=method, gamma_ratio=ratio)
    assert design.gamma == approx(ratio * 19.524471981, rel=1e-8)
    assert (design.objective, design.J) == approx((objective, J), rel=1e-8)
    assert design.initial_coherence == approx(551.258606817 / 2, rel=1e-8)
    assert design.certified


def test_facebook_has_the_papers_candidates():
    assert len(td.candidates.friends_of_friends(load(datasets.facebook))) == 1_358_067


@pytest.mark.parametrize("ratio, objective", [(0.8, 12899.258524), (0.5, 12838.365907)])
def test_power_grid(ratio, objective):
    design = td.design_network(load(datasets.power_grid), gamma_ratio=ratio)
    assert design.gamma == approx(ratio * 6316.402145290, rel=1e-8)
    assert design.objective == approx(objective, rel=1e-8)
    assert design.certified


@pytest.mark.parametrize(
    "k, greedy, unit, to_beat",
    [(3, 510.050, 523.22223, 506.564), (26, 495.300, 483.58989, 491.161)],
)
def test_k_edges_on_facebook(k, greedy, unit, to_beat):
    G = load(datasets.facebook)
    solve = partial(td.design_network, G, td.candidates.friends_of_friends(G), k=k)
    assert approx(greedy, abs=5e-4) == solve(method="greedy").J
    assert 2 * solve(method="greedy", edge_weight=1).coherence == approx(unit, abs=5e-6)
    assert to_beat + 5e-4 > solve().J


def test_k_edges_on_the_power_grid():
    solve = partial(td.design_network, load(datasets.power_grid), k=10)
    assert 2 * solve(method="greedy", edge_weight=1).coherence == approx(10182.7185, abs=5e-5)
    assert 2 * solve(edge_weight=1).coherence < 10182
    assert solve().J < 9769.70


def test_the_intel_lab_comes_out_connected():
    G = load(lambda: datasets.intel_lab(5))
    assert (G.size(), nx.number_connected_components(G)) == (61, 4)
    assert nx.is_connected(td.grow_network(G, td.candidates.within_radius(G, 7), gamma=5))


@pytest.mark.slow
def test_the_papers_disconnected_path():
    G, gammas = datasets.three_components(), np.geomspace(1e-3, 2.5, 200)
    path = td.tradeoff(G, gammas=gammas, signed=True, reweight=True)
    centralized = td.design_network(G, gamma=0, signed=True)
    assert all(design.converged for design in path)
    assert 2 <= len(path[-1].edges) <= 8 < 100 < len(path[0].edges)
    assert 0 < path[0].loss(centralized) < 0.1 < 0.5 < path[-1].loss(centralized)
    assert nx.is_connected(path[-1].graph)


@pytest.mark.parametrize("G", [nx.path_graph(7), nx.empty_graph(5), nx.wheel_graph(110)])
def test_signed_centralized_design_is_the_lqr_optimum(method, G):
    design = td.design_network(G, combinations(G, 2), 0, method, signed=True)
    modes = nx.laplacian_spectrum(G)[1:]
    assert approx(2 * np.sum(np.hypot(1, modes) - modes), rel=1e-8) == design.J
    assert design.certified and design.gap is None


@pytest.mark.parametrize("size", [{"gamma": 0.7}, {"budget": 3.0}])
def test_tree_of_candidates_on_no_edges(method, size):
    tree, best = nx.random_labeled_tree(9, seed=3), {}
    for u, v in tree.edges:
        a = len(nx.node_connected_component(nx.restricted_view(tree, [], [(u, v)]), u))
        best[min(u, v), max(u, v)] = (a * (9 - a) / (9 * 0.7)) ** 0.5
    unit = size["budget"] / sum(best.values()) if "budget" in size else 1
    design = td.design_network(nx.empty_graph(9), tree, method=method, R=0, tol=1e-8, **size)
    assert design.edges == approx({edge: unit * x for edge, x in best.items()}, rel=1e-7)


def test_the_weights_on_a_path_and_a_ring():
    path = td.design_network(nx.path_graph(10), gamma_ratio=0.96).unpolished
    ring = td.design_network(nx.cycle_graph(10), gamma_ratio=0.94).unpolished
    assert path == approx({(0, 9): 0.00223531}, abs=1e-8)
    assert ring == approx({(k, k + 5): 0.00519017 for k in range(5)}, abs=1e-8)


def test_whole_edges_for_sensors_and_a_robot():
    lab, (path, closures) = load(lambda: datasets.intel_lab(6)), load(datasets.pose_graph)

    def length(u, v):
        return np.hypot(*np.subtract(lab.nodes[u]["pos"], lab.nodes[v]["pos"]))

    radio = {"cost": length, "edge_weight": lambda u, v: 6 / length(u, v)}
    for G, options, greedy in [
        (lab, {"budget": 50, **radio}, 23.980847),
        (lab, {"budget": 150, **radio}, 17.013566),
        (path, {"candidates": closures, "edge_weight": "weight", "k": 100}, 54.286982),
    ]:
        assert td.design_network(G, method="greedy", **options).coherence == approx(
            greedy, abs=1e-6
        )
        assert td.design_network(G, **options).coherence < greedy - 0.01


def test_removals_and_leaders_on_the_power_grid():
    G = load(datasets.power_grid)
    assert td.critical_edges(G, 1612)[1611] == (2543, 4219, approx(666.399428))
    assert td.coherence(td.prune_network(G, 200)) < 6490.406417
    assert td.coherence(G, leaders=td.choose_leaders(G, 10)) < 4969.553642
