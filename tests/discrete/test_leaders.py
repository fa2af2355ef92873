"""These tests check problems that have leaders, and the choice of leaders."""

import math
from itertools import combinations

import brute_force
import networkx as nx
import numpy as np
import pytest
from limited_problems import coherence
from oracle import random_plant
from pytest import approx

import nx_topodesign as td
from nx_topodesign._discrete import solve as solver
from nx_topodesign._linalg.plan import SolverPlan
from nx_topodesign._support import work

APART = nx.disjoint_union_all([random_plant(0, 6), nx.path_graph(3), nx.empty_graph(1)])


@pytest.mark.slow
@pytest.mark.parametrize("how", ["dense", "factor", "cg"])
@pytest.mark.parametrize("n", [9, 1100])
def test_coherence(monkeypatch, n, how):
    plan = SolverPlan.of
    monkeypatch.setattr(SolverPlan, "of", lambda *a: plan(*a)._replace(direct=how != "cg"))
    G = nx.disjoint_union_all([random_plant(1, n), nx.path_graph(3), nx.empty_graph(1)])
    leaders, Q = [2, 5, n, n + 3], {node: 1 + node % 3 for node in G}
    followers_only = {node: q for node, q in Q.items() if node not in leaders}
    found = td.coherence(
        G, leaders=leaders, Q=followers_only, engine="dense" if how == "dense" else "sparse"
    )
    assert found == approx(coherence(G, leaders=leaders, Q=Q), rel=1e-8)


def test_a_leader_behind_a_weak_link():
    G = nx.Graph([(0, 1, {"weight": 1e-17}), (1, 2), (2, 3), (3, 1), (4, 3, {"weight": 1e-17})])
    assert td.coherence(G, leaders=[0, 4]) == approx(3 / 2e-17 / 2)


def test_rankings_and_prices():
    G, leaders = random_plant(3), [0, 7]
    before = coherence(G, leaders=leaders)
    ranked = td.rank_edges(G, top=99, leaders=leaders)
    assert [d for *_, d in ranked] == approx(
        [before - coherence(G, {(u, v): 1}, leaders) for u, v, _ in ranked]
    )
    slopes = [(before - coherence(G, {pair: 1e-7}, leaders)) / 5e-8 for pair in nx.non_edges(G)]
    assert td.gamma_max(G, leaders=leaders) == approx(max(slopes), rel=1e-5)
    for design in (
        *td.tradeoff(G, leaders=leaders)[::7],
        td.polish(G, [(0, 7), (0, 11)], leaders=leaders),
    ):
        assert design.certified and design.coherence == approx(
            coherence(design.graph, leaders=leaders)
        )


@pytest.mark.parametrize("signed", [False, True])
@pytest.mark.parametrize("leaders", [[0, 6, 9], [1]])
def test_a_design_at_a_price_agrees_with_an_sdp(monkeypatch, leaders, signed):
    cp = pytest.importorskip("cvxpy")
    free, pairs = [v for v in APART if v not in leaders], list(nx.non_edges(APART))
    L = nx.laplacian_matrix(APART).toarray()[np.ix_(free, free)]
    E = np.array([np.eye(10)[u] - np.eye(10)[v] for u, v in pairs]).T[free]
    x = cp.Variable(len(pairs), nonneg=not signed)
    C = np.linalg.cholesky(np.eye(len(free)) + L @ L)
    J = cp.matrix_frac(C, L + E @ cp.diag(x) @ E.T) + (E**2).sum(axis=0) @ x - L.trace()
    optimum = cp.Problem(cp.Minimize(J + 0.05 * cp.norm1(x))).solve(cp.CLARABEL)
    for more in ({}, {"method": "proxBB"}, {"method": "sdp"}, {"engine": "sparse"}, {"dense": 2}):
        monkeypatch.setattr(work, "DENSE_EDGES", more.pop("dense", 5000))
        design = td.design_network(APART, gamma=0.05, leaders=leaders, signed=signed, **more)
        assert design.objective == approx(optimum, rel=1e-6)
        assert design.certified or design.method == "sdp"


def test_a_simulation_with_the_leaders_held_fixed():
    leaders, rng, dt = [0, 5], np.random.default_rng(0), 0.002
    design = td.design_network(random_plant(2, n=8), k=2, leaders=leaders)
    L, state, samples = nx.laplacian_matrix(design.graph).toarray(), np.zeros((8, 1000)), []
    for step in range(6000):
        state += -dt * L @ state + dt**0.5 * rng.normal(size=state.shape)
        state[leaders] = 0
        if step >= 2000 and step % 50 == 0:
            samples.append(np.sum(state**2) / 1000)
    assert np.mean(samples) == approx(design.coherence, rel=0.02)


@pytest.mark.parametrize("seed", range(56))
def test_choosing_against_brute_force(monkeypatch, seed):
    G, k = brute_force.small_graph(seed), 1 + seed % 4
    if seed % 8 == 7:
        G.remove_edges_from(list(nx.bridges(G))[:2])
    have, Q = [0] * (seed % 3 == 0), {node: 1 + node * (seed % 2) for node in G}
    among = list(G)[: None if seed % 5 or seed % 8 == 7 else -1]
    sets = combinations(set(among) - set(have), k)
    least = min(coherence(G, leaders=[*have, *more], Q=Q) for more in sets)
    for slack in (1e-7, 0.01):
        chosen = td.choose_leaders(G, k, among, leaders=have, Q=Q)
        assert len(chosen) == k and set(chosen) <= set(among) - set(have)
        assert coherence(G, leaders=have + chosen, Q=Q) == approx(least, rel=slack)
        monkeypatch.setattr(solver, "list_all_sets", lambda *_: None)


@pytest.mark.parametrize("k", [1, 4])
def test_choosing_by_sketch(k):
    G = nx.grid_2d_graph(30, 30)
    exact, approximate = (
        td.choose_leaders(G, k, engine=e, certify=False) for e in ("dense", "sparse")
    )
    assert td.coherence(G, leaders=approximate) == approx(td.coherence(G, leaders=exact), rel=0.02)


def test_the_ends_of_the_range():
    G = nx.path_graph(4)
    assert td.coherence(G, leaders=G) == td.coherence(G, leaders=G, engine="sparse") == 0
    assert td.coherence(G, leaders=[]) == td.coherence(G)
    assert not td.design_network(G, leaders=G).edges
    assert sorted(td.choose_leaders(G, 4)) == [0, 1, 2, 3] and td.choose_leaders(G, 0) == []
    assert td.choose_leaders(nx.empty_graph(1), 1) == [0]
    assert td.prune_network(G, 3, leaders=G).size() == 0
    assert td.coherence(APART, leaders=[0, 9]) == math.inf
    assert len(td.design_network(APART, leaders=[0, 9]).edges) == 1


@pytest.mark.parametrize(
    "call, error, words",
    [
        (lambda: td.coherence(APART, leaders=["x"]), nx.NodeNotFound, "'x'"),
        (lambda: td.coherence(APART, leaders=[0], Q=np.eye(10) - 1), ValueError, "indefinite"),
        (
            lambda: td.rank_edges(APART, leaders=[0]),
            nx.NetworkXUnfeasible,
            "2 components with no leader",
        ),
        (lambda: td.choose_leaders(APART, 2), nx.NetworkXUnfeasible, "k=3 or more"),
        (lambda: td.choose_leaders(APART, 3, range(9)), nx.NetworkXUnfeasible, "among"),
        (lambda: td.choose_leaders(APART, 10, leaders=[0]), ValueError, "only 9"),
    ],
)
def test_bad_leaders(call, error, words):
    with pytest.raises(error, match=words):
        call()
