"""These tests check the choice of the best k edges, with given weights and with free weights."""

import math
from itertools import combinations

import brute_force
import networkx as nx
import numpy as np
import pytest
from oracle import Oracle, random_form, random_plant
from pytest import approx

import nx_topodesign as td
from nx_topodesign._discrete import solve as solver
from nx_topodesign._support import work

KARATE = nx.karate_club_graph()
WEIGHTS = pytest.mark.parametrize("weight", [None, 1.0])


@pytest.fixture
def search_only(monkeypatch):
    monkeypatch.setattr(solver, "list_all_sets", lambda *_: None)


def aim(design, weight):
    """Return what the design minimized: twice the coherence for a given weight, or else J."""
    return 2 * design.coherence if weight else design.J


def drops(G, pairs, weight, Q=None):
    """Return the decrease in coherence from each pair, by Sherman-Morrison on a dense inverse."""
    P = np.linalg.pinv(nx.laplacian_matrix(G, nodelist=range(len(G))).toarray(), hermitian=True)
    Y, (i, j) = P @ P if Q is None else P @ Q @ P, np.array(pairs).T
    q, r = (M[i, i] + M[j, j] - 2 * M[i, j] for M in (Y, P))
    return q / (1 / weight + r) / 2


@WEIGHTS
@pytest.mark.parametrize("seed", range(56))
def test_against_brute_force(seed, weight):
    G = brute_force.small_graph(seed)
    for k in (2, 3):
        design = td.design_network(G, k=k, edge_weight=weight)
        assert aim(design, weight) == approx(brute_force.least(G, k, weight), rel=1e-7)
        assert design.certified and len(design.edges) == k


@WEIGHTS
@pytest.mark.parametrize("seed", range(0, 56, 5))
def test_the_search_alone_comes_close(search_only, seed, weight):
    G = brute_force.small_graph(seed)
    design = td.design_network(G, k=3, edge_weight=weight)
    start = 2 * design.initial_coherence
    assert start - aim(design, weight) >= 0.99 * (start - brute_force.least(G, 3, weight))
    assert not design.certified


@WEIGHTS
@pytest.mark.parametrize("seed", range(10))
def test_never_worse_than_greedy(seed, weight):
    n = [15, 40, 230][seed % 3]
    G = random_plant(seed, n, connected=seed < 7)
    k = nx.number_connected_components(G) + seed % 5
    pairs = td.candidates.friends_of_friends(G) if seed in (1, 2) else None
    best, plain = (
        td.design_network(G, pairs, method=method, k=k, edge_weight=weight)
        for method in ("proxN", "greedy")
    )
    assert aim(best, weight) <= aim(plain, weight) * (1 + 1e-12)
    assert len(best.edges) == k
    assert best.coherence == approx(td.coherence(best.graph))


@pytest.mark.parametrize("n", [30, 260])
@pytest.mark.parametrize("rank", [3, 64])
def test_greedy_is_the_textbook_one(monkeypatch, n, rank):
    monkeypatch.setattr(work, "CARRIED_LINKS", rank)
    if rank == 3:  # with the engine, however small the graph
        monkeypatch.setattr("nx_topodesign._discrete.task.Task.fits_one_pool", False)
    G = random_plant(1, n)
    H = G.copy()
    for _ in range(8):
        pairs = list(nx.non_edges(H))
        H.add_edge(*pairs[drops(H, pairs, 0.7).argmax()], weight=0.7)
    assert nx.utils.edges_equal(
        td.grow_network(G, k=8, edge_weight=0.7, method="greedy").edges, H.edges
    )


def test_greedy_is_polished_unless_told_not_to():
    approximate, design = (
        td.design_network(KARATE, k=3, method="Greedy", polish=p) for p in (False, True)
    )
    assert approximate.edges == design.unpolished == dict.fromkeys(approximate.edges, 1.0)
    assert design.edges == approx(td.polish(KARATE, approximate.edges).edges, rel=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize("signed", [False, True])
@pytest.mark.parametrize("few", [False, True])
def test_general_weights(monkeypatch, signed, few):
    if not few:
        monkeypatch.setattr(solver, "list_all_sets", lambda *_: None)
    G, pairs = random_plant(3, 6), list(combinations(range(6), 2))
    options = {"Q": random_form(0, 6), "R": random_form(1, 6), "signed": signed}
    design = td.design_network(G, pairs, k=2, **options)
    oracle = Oracle(G, dict.fromkeys(design.edges, 1.0), **options)
    x = oracle.vector(design.edges)
    assert oracle.J(x) == approx(design.J) and oracle.residual(x) < 1e-6
    assert min(td.polish(G, two, **options).J for two in combinations(pairs, 2)) == approx(design.J)


def test_whom_should_this_node_link_to():
    design = td.design_network(KARATE, td.candidates.incident_to(KARATE, 11), k=2, edge_weight=2)
    each = (
        td.coherence(nx.Graph([*KARATE.edges(data=True), *((11, v, {"weight": 2}) for v in two)]))
        for two in combinations(nx.non_neighbors(KARATE, 11), 2)
    )
    assert design.coherence == approx(min(each))
    assert set(design.edges.values()) == {2.0}


@WEIGHTS
@pytest.mark.parametrize("few", [False, True])
@pytest.mark.parametrize("seed", range(4))
def test_disconnected_plants(monkeypatch, seed, few, weight):
    if not few:
        monkeypatch.setattr(solver, "list_all_sets", lambda *_: None)
    G = nx.disjoint_union_all([random_plant(seed, 4), nx.path_graph(3), nx.empty_graph(1)])
    for k in (None, 3):
        design = td.design_network(G, k=k, edge_weight=weight)
        assert len(design.edges) == (k or 2) and design.initial_coherence == math.inf
        least = brute_force.least(G, k or 2, weight)
        assert aim(design, weight) == approx(least, rel=1e-7 if few else 1e-2)


def test_a_graph_without_edges_becomes_a_star():
    H = td.grow_network(nx.empty_graph(40), edge_weight=1)
    assert nx.is_isomorphic(H, nx.star_graph(39))


@pytest.mark.parametrize("scale", [1e-6, 1e6])
@pytest.mark.parametrize("method", ["proxN", "greedy"])
def test_the_choice_follows_the_units(scale, method):
    G = random_plant(5, 25)
    plain = td.design_network(G, k=4, method=method)
    scaled = td.design_network(
        G, k=4, method=method, weight=lambda u, v, d: scale * d["weight"], R=scale**-2
    )
    assert scaled.edges == approx({e: scale * x for e, x in plain.edges.items()}, rel=1e-4)


@pytest.mark.parametrize("weight", [1e-7, 1e7])
def test_edges_far_from_the_plants_scale(weight):
    design = td.design_network(nx.path_graph(14), k=15, edge_weight=weight)
    assert len(design.edges) == 15
    assert design.coherence == approx(td.coherence(design.graph), rel=1e-7)


def test_what_a_design_of_k_edges_reports():
    design = td.design_network(KARATE, k=5.0)
    assert (design.gamma, design.objective, design.gap) == (None, None, None)
    assert design.converged and design.edges == design.unpolished
    assert design.edges == td.design_network(KARATE, k=np.int64(5)).edges
    assert repr(design).startswith("<Design: 5 edges") and "not certified" in repr(design)
    with pytest.raises(ValueError, match="no dual"):
        design.dual()


@WEIGHTS
@pytest.mark.parametrize("method", ["proxN", "greedy"])
def test_sizes_at_the_ends(method, weight):
    options = {"method": method, "edge_weight": weight}
    assert nx.utils.graphs_equal(td.grow_network(KARATE, k=0, **options), KARATE)
    with pytest.warns(UserWarning, match="only 3: there are no more candidates"):
        assert td.grow_network(nx.star_graph(3), k=10**9, **options).size() == 6
    for G in (nx.empty_graph(1), nx.complete_graph(4)):
        with pytest.warns(UserWarning, match="only 0"):
            assert nx.utils.graphs_equal(td.grow_network(G, k=1, **options), G)


def test_fewer_where_no_more_can_help():
    G = nx.path_graph(8)
    centralized = td.design_network(G, gamma=0)
    assert len(centralized.edges) < 20
    with pytest.warns(UserWarning, match="no other candidate lowers J"):
        assert td.design_network(G, k=20).edges == approx(centralized.edges, abs=1e-4)


@pytest.mark.parametrize(
    ("options", "error", "words"),
    [
        ({"k": -1}, ValueError, "k must be"),
        ({"k": 1.5}, ValueError, "whole number"),
        ({"k": True}, TypeError, "k must be a number"),
        ({"k": 1, "gamma": 1}, ValueError, "gamma or k"),
        ({"k": 1, "cost": lambda u, v: 1}, ValueError, "Costs"),
        ({"k": 1, "candidates": {(0, 9): 2}}, ValueError, "Costs"),
        ({"k": 1, "reweight": True}, ValueError, "reweight"),
        ({"k": 1, "R": 0}, ValueError, "edge_weight"),
        ({"k": 1, "edge_weight": 0}, ValueError, "edge_weight"),
        ({"edge_weight": 1}, ValueError, "Give k"),
        ({"method": "greedy"}, ValueError, "Give k"),
    ],
)
def test_bad_arguments(options, error, words):
    with pytest.raises(error, match=words):
        td.grow_network(KARATE, **options)


def test_too_few_to_connect():
    with pytest.raises(nx.NetworkXUnfeasible, match="4 components.*k=3 or more"):
        td.grow_network(nx.empty_graph(4), k=2)
    with pytest.raises(nx.NetworkXUnfeasible, match="still has 3"):
        td.grow_network(nx.empty_graph(4), [(0, 1)], k=3)


@pytest.mark.parametrize("n", [20, 300])
@pytest.mark.parametrize("top", [0, 7, 500])
def test_rank_edges(n, top):
    G, Q = random_plant(2, n), random_form(0, n)
    pairs = sorted(map(tuple, map(sorted, nx.non_edges(G))))
    expected = drops(G, pairs, 0.5, Q)
    order = np.argsort(-expected)[:top]
    ranked = td.rank_edges(G, top=top, edge_weight=0.5, Q=Q)
    assert [edge[:2] for edge in ranked] == [pairs[place] for place in order]
    assert [edge[2] for edge in ranked] == approx(expected[order])


def test_ranked_ties_break_by_node_order():
    assert [e[:2] for e in td.rank_edges(nx.star_graph(400), top=3)] == [(1, 2), (1, 3), (1, 4)]


def test_ranking_needs_consensus():
    with pytest.raises(nx.NetworkXUnfeasible, match="3 components"):
        td.rank_edges(nx.empty_graph(3))


@WEIGHTS
@pytest.mark.parametrize("seed", range(6))
def test_the_star_that_joins_components_is_the_best_way(seed, weight):
    G = nx.disjoint_union_all(
        random_plant(seed + k, n) for k, n in enumerate([2, 3, 1 + seed % 3, 3])
    )
    design = td.design_network(G, edge_weight=weight)
    assert design.certified and aim(design, weight) == approx(brute_force.least(G, 3, weight))
    assert td.design_network(
        nx.random_geometric_graph(300, 0.05, seed=seed), edge_weight=weight
    ).certified
