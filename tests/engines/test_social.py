"""These tests cover graphs that are too well connected for a sparse factor.

The graphs are small enough that the dense engine can check the answers.
"""

import datasets
import networkx as nx
import numpy as np
import pytest
import scipy.sparse as sp
from pytest import approx

import nx_topodesign as td
from nx_topodesign._linalg import ordering
from nx_topodesign._linalg.cavity import estimate_diagonals
from nx_topodesign._linalg.columns import Columns
from nx_topodesign._linalg.conjugate_gradients import ConjugateGradients
from nx_topodesign._linalg.inverse import Inverse
from nx_topodesign._support import work
from nx_topodesign._support.arrays import NO_NODES

SPARSE = {"engine": "sparse", "certify": False}
GRAPHS = {
    "social": lambda: datasets.social(1300),
    "clustered": lambda: nx.powerlaw_cluster_graph(1200, 3, 0.6, seed=1),
    "communities": lambda: nx.planted_partition_graph(8, 150, 0.06, 0.0002, seed=1),
}


@pytest.fixture
def no_factor(monkeypatch):
    """Make every sparse factor seem too expensive, so that conjugate gradients are used."""
    monkeypatch.setattr(work, "HOPELESS_FACTORING", 0)


def adjacency(G):
    return sp.csr_array(nx.to_scipy_sparse_array(G, dtype=float))


def decrease(design):
    """Return the decrease in the coherence that a design achieves."""
    return design.initial_coherence - design.coherence


@pytest.mark.slow
@pytest.mark.parametrize("limits", [{}, {"max_per_node": 1}], ids=str)
@pytest.mark.parametrize("name", GRAPHS)
def test_a_rough_search_is_near_the_dense_search_and_its_fall_is_exact(monkeypatch, name, limits):
    G = datasets.largest_component(GRAPHS[name]())
    dense = td.design_network(G, k=8, edge_weight=1, **limits)
    monkeypatch.setattr(work, "HOPELESS_FACTORING", 0)
    monkeypatch.delattr(Columns, "rows")  # each row would take two exact solves
    design = td.design_network(G, k=8, edge_weight=1, **limits, **SPARSE)
    true = dense.initial_coherence - td.coherence(design.graph)
    assert design.estimates and len(design.edges) == 8
    assert decrease(design) == approx(true, rel=1e-7) and true >= 0.99 * decrease(dense)


def test_friends_of_friends_that_are_too_many_to_list(monkeypatch):
    G = datasets.social(1300)
    near = td.candidates.friends_of_friends(G)
    dense = td.design_network(G, near, k=6, edge_weight=1)
    monkeypatch.setattr(work, "HOPELESS_FACTORING", 0)
    monkeypatch.setattr(work, "LISTED_LINKS", 100)
    monkeypatch.setattr("nx_topodesign._discrete.proposers.scores._SCORED", len(near) // 5)
    design = td.design_network(G, near, k=6, edge_weight=1, **SPARSE)
    assert all(pair in near for pair in design.edges) and decrease(design) >= 0.99 * decrease(dense)


def test_scouting_for_leaders(monkeypatch):
    G = datasets.social(1300)
    best = td.coherence(G, leaders=td.choose_leaders(G, 6))
    monkeypatch.setattr(work, "HOPELESS_FACTORING", 0)
    leaders = td.choose_leaders(G, 6, **SPARSE)
    assert len(leaders) == 6 and td.coherence(G, leaders=leaders) <= 1.001 * best


@pytest.mark.slow
@pytest.mark.parametrize("cut", [1e-3, 1e-6])
def test_a_weak_cut_is_not_lost_to_single_precision(no_factor, cut):
    G = nx.disjoint_union(*(nx.random_regular_graph(6, 600, seed=seed) for seed in (0, 1)))
    G.add_edge(0, 600, weight=cut)
    best = td.design_network(G, k=2, edge_weight=1, engine="dense").coherence
    W, b = adjacency(G), np.random.default_rng(1).normal(size=(1200, 1))
    x = ConjugateGradients(W, NO_NODES).solve(b - b.mean(), 1000, approximately=True)
    expected = Inverse(W).matrix @ b
    assert np.std(x - expected) <= 0.05 * np.std(expected)
    design = td.design_network(G, k=2, edge_weight=1, **SPARSE)
    assert td.coherence(design.graph, engine="dense") <= 1.005 * best


@pytest.mark.parametrize("seed", range(8))
def test_an_estimate_keeps_its_tolerance_with_any_weights_of_nodes(no_factor, seed):
    G = datasets.social(1300)
    Q = dict(zip(G, np.random.default_rng(seed).lognormal(size=len(G)), strict=True))
    exact = td.coherence(G, Q=Q, engine="dense")
    estimate = td.coherence(G, Q=Q, rtol=0.01, engine="sparse", seed=seed)
    assert estimate != exact and estimate == approx(exact, rel=0.01)


def test_the_cavity_method_is_exact_on_a_shallow_grounded_tree():
    rng, G = np.random.default_rng(0), nx.balanced_tree(3, 3)
    nx.set_edge_attributes(G, {edge: rng.uniform(0.3, 3) for edge in G.edges}, "weight")
    ground, q = np.array([5, 30]), rng.random(len(G))
    q[ground], K = 0, Inverse(adjacency(G), ground).matrix
    r, d = estimate_diagonals(adjacency(G), q, ground)
    assert r == approx(K.diagonal()) and d == approx(K**2 @ q)


@pytest.mark.parametrize("dissects", [False, True])
@pytest.mark.parametrize("name", GRAPHS)
def test_a_wide_graph_is_exact_without_minimum_degree(monkeypatch, name, dissects):
    if dissects:
        pytest.importorskip("pymetis")
    G = datasets.largest_component(GRAPHS[name]())
    exact = td.coherence(G, engine="dense")
    monkeypatch.setattr(ordering, "has_nested_dissection", lambda: dissects)
    monkeypatch.setattr(ordering.Shape, "is_narrow", False)
    if dissects or name != "communities":  # the communities have no hubs
        monkeypatch.delattr(ordering, "_order_by_superlu")
    monkeypatch.delattr(Columns, "_by_every_column")
    assert td.coherence(G, engine="sparse") == approx(exact, rel=1e-10)


def test_a_long_exact_figure_is_announced_and_shows_its_progress(monkeypatch, capsys):
    monkeypatch.setattr(work, "WORTH_A_WARNING", 0)
    monkeypatch.setattr(work, "WORTH_A_BAR", 0)
    G = nx.grid_2d_graph(20, 20)
    with pytest.warns(UserWarning, match="exact coherence will take about 1 minute.*rtol"):
        td.coherence(G, engine="sparse", progress=True)
    assert "factor" in capsys.readouterr().err
    with pytest.warns(UserWarning, match="every candidate will take about.*certify"):
        td.design_network(G, k=1, engine="sparse", certify=True)
