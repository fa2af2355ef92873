"""These tests check the search in rounds, and its starts, against plain dense algebra."""

from collections import Counter

import datasets
import equivalent_problems
import limited_problems
import networkx as nx
import numpy as np
import pytest
from oracle import random_plant
from pytest import approx

import nx_topodesign as td
from nx_topodesign._discrete.pool import pool
from nx_topodesign._discrete.task import Task
from nx_topodesign._linalg.columns import Columns
from nx_topodesign._support import work

pytestmark = pytest.mark.filterwarnings("ignore:k=.* was asked for")

ENGINES = pytest.mark.parametrize("engine", ["dense", "sparse"])


@pytest.fixture
def in_rounds(monkeypatch):
    """Search a small graph as if it were large."""
    monkeypatch.setattr(Task, "fits_one_pool", False)
    for name, value in {"CARRIED_LINKS": 12, "POOL_NODES": 80}.items():
        monkeypatch.setattr(work, name, value)
    monkeypatch.setattr(work, "MOST_POOL_NODES", 80)
    monkeypatch.setattr(work, "SEARCH", 0.2)


def textbook(G, pairs, k, sign=1):
    """Return the coherence after plain greedy selection adds k of these pairs at a weight of 1.

    With a `sign` of −1, it removes them instead.
    """
    L, (i, j) = nx.laplacian_matrix(G, range(len(G))).toarray(), np.array(list(pairs)).T
    P, is_open = np.linalg.pinv(L, hermitian=True), np.ones(len(i), dtype=bool)
    for _ in range(k):
        U = P[i] - P[j]
        slack = 1 + sign * (U[np.arange(len(i)), i] - U[np.arange(len(i)), j])
        gains = sign * (U**2).sum(axis=1) / np.maximum(slack, 1e-12)
        best = np.where(is_open & (slack > 1e-9), gains, -np.inf).argmax()
        P, is_open[best] = P - sign * np.outer(U[best], U[best]) / slack[best], False
    return P.trace() / 2


def small_world(seed, n=150):
    return nx.connected_watts_strogatz_graph(n, 6, 0.05, seed=seed)


@pytest.mark.slow
@ENGINES
@pytest.mark.parametrize("kind", ["rule", "list", "hubs"])
@pytest.mark.parametrize("seed", range(2))
def test_batches_come_close_to_greedy(in_rounds, seed, kind, engine):
    G = small_world(seed, 100)
    sets = td.candidates
    pairs = {
        "rule": sets.complement(G),
        "list": sets.friends_of_friends(G),
        "hubs": sets.incident_to(G, [0, 30, 60]),
    }[kind]
    design = td.design_network(G, pairs, k=50, edge_weight=1, engine=engine, R=2)
    assert len(design.edges) == 50 and all(edge in pairs for edge in design.edges)
    assert design.coherence == approx(limited_problems.coherence(design.graph), rel=1e-9)
    gain = design.initial_coherence - design.coherence
    assert gain >= 0.99 * (design.initial_coherence - textbook(G, pairs, 50))
    ends = list({*sum(design.edges, ())})
    Lx = nx.laplacian_matrix(nx.Graph(list(design.edges)), ends).toarray()
    P = np.linalg.pinv(nx.laplacian_matrix(design.graph, range(100)).toarray())[np.ix_(ends, ends)]
    assert approx(2 * design.coherence + 2 * np.trace(Lx @ P @ Lx)) == design.J


@ENGINES
@pytest.mark.parametrize("seed", range(2))
def test_pruning_in_batches_comes_close_to_greedy(in_rounds, seed, engine):
    G = small_world(seed)
    H, before = td.prune_network(G, 150, engine=engine), limited_problems.coherence(G)
    assert H.size() == G.size() - 150 and not H.edges - G.edges
    assert limited_problems.coherence(H) - before <= 1.01 * (textbook(G, G.edges, 150, -1) - before)


@pytest.mark.slow
@ENGINES
@pytest.mark.parametrize("listed", [False, True])
@pytest.mark.parametrize("seed", range(4))
def test_limits_hold_in_batches(in_rounds, seed, listed, engine):
    G, rng = random_plant(seed, 90, connected=seed % 2 == 0), np.random.default_rng(seed)
    pairs = [pair for pair in nx.non_edges(G) if rng.random() < 0.2]
    costs = dict(zip(pairs, rng.uniform(0.2, 2, len(pairs)).tolist(), strict=True))
    size = {"candidates": costs, "budget": 30} if listed else {"k": 45}
    leaders = [0, 7] * (seed > 1)
    design = td.design_network(
        G, edge_weight=0.7, max_per_node=2, leaders=leaders, engine=engine, **size
    )
    assert max(Counter(sum(design.edges, ())).values()) <= 2
    assert 29 < design.spent <= 30 if listed else len(design.edges) == 45
    assert design.coherence == approx(
        limited_problems.coherence(design.graph, leaders=leaders), rel=1e-9
    )


@pytest.mark.slow
@ENGINES
def test_many_moves_and_many_leaders(monkeypatch, request, engine):
    G = small_world(0, 80)

    def results():
        H, leaders = (
            td.rewire_network(G, 20, engine=engine),
            td.choose_leaders(G, 20, engine=engine),
        )
        assert H.size() == G.size() and len(H.edges - G.edges) <= 20 == len(set(leaders))
        return limited_problems.coherence(H), limited_problems.coherence(G, leaders=leaders)

    monkeypatch.setattr(work, "SEARCH", 0.2)
    in_one_pool = results()
    request.getfixturevalue("in_rounds")
    assert results() == approx(in_one_pool, rel=0.02)


@pytest.mark.slow
@pytest.mark.parametrize("spread", [1e-12, 1e12])
@pytest.mark.parametrize("many", [False, True])
def test_deep_pruning_with_weights_far_apart(request, spread, many):
    if many:
        request.getfixturevalue("in_rounds")
    G = nx.MultiGraph(small_world(1, 40))
    nx.set_edge_attributes(G, dict.fromkeys(list(G.edges)[::7], spread), "weight")
    G.add_edges_from([(0, 1), (2, 40, {"weight": spread})])
    H = td.prune_network(G, G.size() - 40)
    assert nx.is_tree(H) and td.coherence(H) < 1.2 * td.coherence(nx.maximum_spanning_tree(G))


@pytest.mark.slow
def test_rough_rounds_choose_well_and_leave_the_figures_exact(in_rounds, monkeypatch):
    monkeypatch.setattr(work, "EXPENSIVE_FACTOR", 0)
    monkeypatch.setattr(work, "SOLVES_OF_AN_APPROXIMATE_ROUND", 1e-3)
    monkeypatch.setattr(work, "CERTIFYING_UNASKED", 0)
    calls, columns = [], Columns.columns
    monkeypatch.setattr(Columns, "columns", lambda *args: calls.append(args[2]) or columns(*args))
    G = nx.barabasi_albert_graph(200, 2, seed=0)
    design = td.design_network(G, k=30, edge_weight=1, engine="sparse")
    assert any(calls) and not design.estimates
    assert design.coherence == approx(limited_problems.coherence(design.graph), rel=1e-9)
    gain = design.initial_coherence - design.coherence
    assert gain >= 0.98 * (design.initial_coherence - textbook(G, nx.non_edges(G), 30))


@pytest.mark.slow
def test_a_pool_does_not_grow_with_k(in_rounds, monkeypatch):
    sizes, make = [], pool.Pool.__init__

    def counting(self, incumbent, links):
        make(self, incumbent, links)
        sizes.append(len(self.forms[0]))

    monkeypatch.setattr(pool.Pool, "__init__", counting)
    design = td.design_network(nx.grid_2d_graph(30, 30), k=400, edge_weight=1, engine="sparse")
    assert len({*sum(design.edges, ())}) > 600 > 2 * max(sizes)


def test_auto_takes_the_engine_that_is_predicted_to_be_quicker():
    graphs = nx.grid_2d_graph(20, 20), nx.grid_2d_graph(60, 60), nx.gnp_random_graph(900, 0.1, 1)
    for k in 3, 70:
        engines = [td.design_network(G, k=k, edge_weight=1, effort=0).engine for G in graphs]
        assert engines == ["dense", "sparse", "dense"]


def test_greedy_stays_exact_for_many_edges(in_rounds):
    G = random_plant(3, 90)
    design = td.design_network(G, k=60, edge_weight=1, method="greedy")
    assert design.coherence == approx(textbook(G, nx.non_edges(G), 60), rel=1e-9)


def test_the_complete_graph_is_pruned_to_a_star():
    assert nx.is_isomorphic(td.prune_network(nx.complete_graph(30), 406), nx.star_graph(29))


def test_a_network_from_nothing_beats_a_random_regular_one():
    regular = min(
        limited_problems.coherence(nx.random_regular_graph(4, 60, seed)) for seed in range(20)
    )
    assert td.design_network(nx.empty_graph(60), k=120, edge_weight=1).coherence < regular


def test_links_in_series_cross_a_barrier():
    G, restoring = datasets.landscape(14)
    crossings = [{((row, c), (row, c + 1)) for c in range(6, 10)} for row in range(14)]
    two = ({e: restoring[e] for e in a | b} for a in crossings[:7] for b in crossings[7:])
    by_hand = min(limited_problems.coherence(G, added) for added in two)
    design = td.design_network(G, list(restoring), k=8, edge_weight=restoring)
    assert design.coherence <= by_hand * (1 + 1e-9)


@pytest.mark.slow
@pytest.mark.parametrize("side, k", [(12, 9), (13, 8)])
def test_one_whole_crossing_between_two_halves(side, k):
    """Check a case where greedy builds two crossings at the sides, and moving one does not help."""
    assert equivalent_problems.shortfall(*datasets.landscape(side), k) <= 0.002


@pytest.mark.slow
@pytest.mark.parametrize("kind", equivalent_problems.KINDS)
@pytest.mark.parametrize("seed", range(2))
def test_neither_a_tighter_limit_nor_the_twin_does_better(seed, kind):
    assert (
        equivalent_problems.shortfall(*equivalent_problems.problem(kind, seed, most_nodes=24))
        <= 0.01
    )


def test_a_few_edges_more_than_a_tree_make_a_core_with_leaves():
    """Check that the search beats two local optima from which no swap leads away.

    Triangles on a star reach a coherence of 13.18, and even degrees reach 13.11.
    """
    design = td.design_network(nx.empty_graph(35), k=44, edge_weight=1)
    assert design.coherence < 12.8
