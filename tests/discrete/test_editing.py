"""These tests check critical edges, pruning and rewiring against definitions and brute force."""

import math
from itertools import combinations

import brute_force
import networkx as nx
import numpy as np
import pytest
from limited_problems import coherence
from oracle import exact_pseudoinverse, random_plant
from pytest import approx

import nx_topodesign as td
from nx_topodesign._discrete import solve as solver


def without(G, edges):
    H = G.copy()
    H.remove_edges_from(edges)
    return H


def meshed(seed):
    """Return a small graph with three or more spare edges, a multigraph for one seed in three."""
    G, rng = (
        brute_force.small_graph(seed % 21 + seed // 21 * 14 if seed % 7 < 4 else 7 * seed),
        np.random.default_rng(seed),
    )
    G = nx.MultiGraph(G) if seed % 3 == 0 else G
    while G.size() < len(G) + 3:
        u, v = rng.choice(len(G), 2, replace=False).tolist()
        G.add_edge(u, v, weight=rng.uniform(0.3, 3))
    return G


@pytest.mark.parametrize("engine", ["dense", "sparse"])
@pytest.mark.parametrize("seed", range(50))
def test_critical_edges(seed, engine):
    G = meshed(seed)
    options = {"leaders": [0, 3] * (seed % 4 == 1), "Q": {v: 1 + v * (seed % 2) for v in G}}
    ranked = td.critical_edges(G, None, engine=engine, **options)
    rises = [
        coherence(without(G, [edge]), **options) - coherence(G, **options) for *edge, _ in ranked
    ]
    assert [edge[-1] for edge in ranked] == approx(rises, abs=1e-10) == sorted(rises, reverse=True)
    assert not without(G, [edge[:-1] for edge in ranked]).edges
    assert td.critical_edges(G, top=3, engine=engine, **options) == ranked[:3]


def test_bridges_come_by_what_they_cut_off():
    G = nx.path_graph(7)
    assert [edge[:2] for edge in td.critical_edges(G, top=3)] == [(2, 3), (3, 4), (1, 2)]
    assert td.critical_edges(G, top=1, leaders=[6]) == [(5, 6, math.inf)]


@pytest.mark.parametrize("seed", range(8))
def test_weights_over_eighteen_decades(seed):
    G, rng = random_plant(seed, 7), np.random.default_rng(seed)
    G.add_edges_from([(0, 6), (1, 5), (2, 7)])
    nx.set_edge_attributes(G, {edge: 10 ** rng.uniform(-9, 9) for edge in G.edges}, "weight")
    bridges, before = set(nx.bridges(G)), exact_pseudoinverse(G).trace()
    for u, v, rise in td.critical_edges(G, None):
        exact = (
            math.inf
            if (u, v) in bridges
            else exact_pseudoinverse(without(G, [(u, v)])).trace() - before
        )
        assert rise == approx(float(exact) / 2, rel=1e-5, abs=0)
    for k in (1, G.size() - len(G) + 1):
        H = td.prune_network(G, k)
        assert nx.is_connected(H) and H.size() == G.size() - k
    assert td.coherence(td.rewire_network(G, 2)) <= td.coherence(G)


@pytest.mark.parametrize("exhaustive", [True, False])
@pytest.mark.parametrize("seed", range(50))
def test_pruning_against_brute_force(monkeypatch, seed, exhaustive):
    if not exhaustive:
        monkeypatch.setattr(solver, "list_all_sets", lambda *_: None)
    G, k, leaders = meshed(seed), 2 + seed % 2, [1, 2] * (seed % 5 == 0)
    least = min(coherence(without(G, gone), leaders=leaders) for gone in combinations(G.edges, k))
    H = td.prune_network(G, k, leaders=leaders)
    assert type(H) is type(G) and H.size() == G.size() - k and set(H.edges) < set(G.edges)
    slack = 0 if exhaustive else 0.01 * (least - coherence(G, leaders=leaders))
    assert coherence(H, leaders=leaders) <= least + slack + 1e-10


@pytest.mark.parametrize("seed", range(50))
def test_rewiring_against_brute_force(monkeypatch, seed):
    G, rng = (
        meshed(seed) if seed % 2 else brute_force.small_graph(seed),
        np.random.default_rng(seed),
    )
    apart, cap = sorted(nx.non_edges(G)), 1 + seed % 4
    pairs = [apart[k] for k in rng.permutation(len(apart))[:6]]
    removable = list(G.edges)[-7:]
    least = min(
        coherence(without(G, gone), dict.fromkeys(new, 1.5))
        for k in range(3)
        for gone in combinations(removable, k)
        for new in combinations(pairs, k)
        if cap > 1 or len({node for pair in new for node in pair}) == 2 * k
    )
    for slack in (0, 0.01 * (coherence(G) - least)):
        H = td.rewire_network(G, 2, pairs, removable, edge_weight=1.5, max_per_node=cap)
        assert H.size() == G.size() and coherence(H) == approx(least, abs=slack + 1e-10)
        assert set(G.edges) - set(H.edges) <= set(removable)
        monkeypatch.setattr(solver, "list_all_sets", lambda *_: None)


@pytest.mark.slow
def test_a_sketch_comes_close():
    G, sketch = (
        nx.connected_watts_strogatz_graph(700, 4, 0.1, seed=0),
        {"engine": "sparse", "certify": False},
    )
    before = td.coherence(G)
    for edit in (td.prune_network, td.rewire_network):
        exact, approximate = (
            td.coherence(edit(G, 6, **options)) - before for options in ({}, sketch)
        )
        assert approximate == approx(exact, rel=0.03)
    exact, approximate = (td.critical_edges(G, 3, **options) for options in ({}, sketch))
    assert [edge[2] for edge in approximate] == approx([edge[2] for edge in exact])


@pytest.mark.slow
def test_what_needs_no_search():
    G = nx.cycle_graph(5)
    G.add_edges_from([(0, 0), (0, 2, {"weight": 0})])
    assert G.edges - td.prune_network(G, 1).edges == {(0, 2)}
    assert td.critical_edges(G, None)[-1] == (0, 2, 0)
    for same in (nx.star_graph(5), nx.complete_graph(4), nx.empty_graph(1)):
        assert nx.utils.graphs_equal(td.rewire_network(same, 99), same)
        assert nx.utils.graphs_equal(td.prune_network(same, 0), same)
    assert nx.is_tree(td.prune_network(nx.grid_2d_graph(12, 12), 121))


@pytest.mark.parametrize(
    "call, error, words",
    [
        (lambda G: td.prune_network(G, 2), nx.NetworkXUnfeasible, "At most 1 "),
        (lambda G: td.prune_network(G, 1, [(3, 4)]), nx.NetworkXUnfeasible, "At most 0 "),
        (lambda G: td.prune_network(G, 1, [(0, 4)]), nx.NetworkXError, r"\(0, 4\) is not in"),
        (lambda G: td.rewire_network(G, 1, None, [(0, 9)]), nx.NetworkXError, "is not in"),
        (lambda G: td.prune_network(G, -1), ValueError, "k must"),
        (lambda G: td.critical_edges(without(G, [(3, 4)])), nx.NetworkXUnfeasible, "2 components"),
        (lambda G: td.critical_edges(G, weight=lambda *_: -1), ValueError, "at least 0"),
    ],
)
def test_bad_input(call, error, words):
    with pytest.raises(error, match=words):
        call(nx.lollipop_graph(3, 2))
