"""These tests cover signed weights, Q and R, the dual, and the agreement of the four methods."""

import math
import sys

import networkx as nx
import numpy as np
import pytest
import scipy.sparse as sp
from oracle import Oracle, general_problem, random_form, random_plant
from pytest import approx

import nx_topodesign as td
from nx_topodesign._support import memory, work


def every_kind(test):
    for name in ("connected", "signed", "general"):
        test = pytest.mark.parametrize(name, [False, True])(test)
    return pytest.mark.parametrize("seed", range(3))(test)


@pytest.mark.slow
@every_kind
def test_the_four_methods_agree(seed, connected, signed, general):
    G, options, oracle = general_problem(seed, connected, signed, general)
    newton = td.design_network(G, **options)
    assert oracle.residual(oracle.vector(newton.unpolished)) <= 1e-6
    assert approx(2 * oracle.h2_squared(oracle.vector(newton.edges)), rel=1e-9) == newton.J
    assert newton.edges.keys() <= newton.unpolished.keys()
    for method in ("proxBB", "ip", "sdp"):
        design = td.design_network(G, method=method, **options)
        assert design.objective == approx(newton.objective, rel=1e-7)
        assert design.converged and design.method == method
        assert design.unpolished.keys() == newton.unpolished.keys()


def test_some_optima_have_negative_weights():
    G, options, _ = general_problem(0, connected=True, signed=True, general=True)
    signed = td.design_network(G, **options)
    assert min(signed.edges.values()) < 0
    assert signed.objective < td.design_network(G, **options | {"signed": False}).objective
    assert td.coherence(signed.graph, Q=options["Q"]) == approx(signed.coherence)


@pytest.mark.filterwarnings("ignore::nx_topodesign.ConvergenceWarning")
@every_kind
def test_the_dual_is_feasible_and_the_gap_a_bound(seed, connected, signed, general):
    G, options, oracle = general_problem(seed, connected, signed, general)
    best = td.design_network(G, tol=1e-9, **options)
    assert oracle.dual_value(best.dual()) == approx(best.objective, rel=1e-7)
    for design in (best, *(td.design_network(G, max_iter=k, **options) for k in (0, 2))):
        Y = design.dual()
        assert Y.sum(axis=0) == approx(1) and np.linalg.eigvalsh(Y)[0] > 0
        assert oracle.dual_violation(Y) <= 1e-10
        assert oracle.dual_value(Y) <= best.objective + 1e-9
        assert design.objective - best.objective <= design.gap + 1e-12
        if not signed:
            assert design.objective - oracle.dual_value(Y) == approx(design.gap, abs=1e-8)


@pytest.mark.slow
@pytest.mark.parametrize("method, newton_nodes", [("proxN", 10), ("proxN", 0), ("proxBB", 0)])
@every_kind
def test_going_over_to_all_candidates(
    monkeypatch, method, newton_nodes, seed, connected, signed, general
):
    G, options, _ = general_problem(seed, connected, signed, general)
    expected = td.design_network(G, **options)
    monkeypatch.setattr(work, "DENSE_EDGES", 3)
    monkeypatch.setattr(work, "NEWTON_NODES", newton_nodes)
    design = td.design_network(G, method=method, **options)
    assert design.certified
    assert (design.objective, design.J) == approx((expected.objective, expected.J), rel=1e-8)


@pytest.mark.parametrize("method", ["ip", "sdp"])
@pytest.mark.parametrize("signed", [False, True])
@pytest.mark.parametrize("size", [{"gamma": 0}, {"gamma_ratio": 0.96}, {"gamma_ratio": 2}])
def test_baselines_at_the_ends_of_the_range(method, signed, size):
    G = nx.path_graph(10)
    design, expected = (
        td.design_network(G, method=m, signed=signed, **size) for m in (method, "proxN")
    )
    assert design.objective == approx(expected.objective, rel=1e-7)
    assert design.edges.keys() == expected.edges.keys()


def test_simulated_noise_has_the_predicted_variance():
    G, rng, dt = random_plant(2, n=8), np.random.default_rng(0), 0.002
    design = td.design_network(G, gamma_ratio=0.05)
    L = nx.laplacian_matrix(design.graph).toarray()
    Lx = L - nx.laplacian_matrix(G).toarray()
    state, samples = np.zeros((8, 1000)), []
    for step in range(7000):
        state += -dt * L @ state + dt**0.5 * rng.normal(size=state.shape)
        if step >= 2000 and step % 50 == 0:
            samples.append([np.sum((state - state.mean(axis=0)) ** 2), np.sum((Lx @ state) ** 2)])
    deviation, effort = np.mean(samples, axis=0) / 1000
    assert deviation == approx(td.coherence(design.graph), rel=0.02)
    assert deviation + effort == approx(design.J / 2, rel=0.02)
    assert effort > 0.05 * deviation


@pytest.mark.parametrize("name", ["Q", "R"])
def test_every_form_of_a_weight_matrix(name):
    G = nx.relabel_nodes(random_plant(3, n=6), dict(enumerate("fedcba")))
    weights, centre = np.array([1, 2, 0, 3, 0.5, 1]), np.eye(6) - 1 / 6
    by_node = dict(sorted(zip(G, weights, strict=True)))
    D = np.diag(weights)
    for forms in (
        [by_node, D, sp.csr_array(D), sp.dok_array(D), D.tolist(), centre @ D @ centre],
        [2, 2 * np.eye(6, dtype=int), nx.laplacian_matrix(nx.complete_graph(6)) / 3],
    ):
        designs = [td.design_network(G, gamma=0.02, **{name: form}) for form in forms]
        assert [d.objective for d in designs] == approx([designs[0].objective] * len(forms))
        assert designs[0].objective != approx(td.design_network(G, gamma=0.02).objective)


def test_measures_with_a_state_weight():
    G, Q = random_plant(5), random_form(5, 12)
    oracle = Oracle(G, Q=Q)
    zero = np.zeros(len(oracle.pairs))
    assert td.coherence(G, Q=Q) == approx(oracle.h2_squared(zero))
    assert td.gamma_max(G, Q=Q) == approx(-oracle.gradient(zero).min())


@pytest.mark.parametrize("name", ["Q", "R"])
@pytest.mark.parametrize(
    "value, words",
    [
        (np.eye(4), "shape"),
        (np.triu(np.ones((3, 3))), "symmetric"),
        (np.ones((3, 3)) - np.eye(3), "definite"),
        (np.full((3, 3), math.nan), "finite"),
        ({0: 1, 1: -1, 2: 1}, "definite"),
        ({0: 1, 1: 1}, "node 2"),
        (-1, "at least 0"),
        ("big", "attribute"),
    ],
)
def test_bad_weight_matrices(name, value, words):
    with pytest.raises((ValueError, TypeError), match=f"{name} .*{words}"):
        td.grow_network(nx.path_graph(3), **{name: value})


def test_R_may_not_be_singular():
    with pytest.raises(ValueError, match="R .*definite"):
        td.grow_network(nx.path_graph(3), R={0: 1, 1: 0, 2: 0})


@pytest.mark.parametrize("weight", [-0.1, -2.0])
def test_plants_with_negative_weights(weight):
    G = nx.cycle_graph(6)
    G[0][1]["weight"] = weight
    designs = [td.design_network(G, None, 0.5, m, signed=True) for m in ("proxN", "ip", "sdp")]
    assert [d.objective for d in designs] == approx([designs[2].objective] * 3, rel=1e-7)
    assert (designs[0].initial_coherence == math.inf) == (weight == -2)
    assert designs[0].coherence == approx(td.coherence(designs[0].graph))


def test_negative_weights_that_no_candidate_can_outweigh():
    G = nx.Graph([(0, 1), (1, 2), (0, 2, {"weight": -2}), (2, 3)])
    with pytest.raises(nx.NetworkXUnfeasible, match="negative"):
        td.grow_network(G, [(2, 3)], 1.0, signed=True)


@pytest.mark.parametrize("method, n", [("sdp", 200), ("ip", 4000)])
def test_baselines_refuse_what_they_cannot_finish(method, n):
    with pytest.raises(ValueError, match="GB.*proxN"):
        td.grow_network(nx.path_graph(n), method=method)


def test_a_dense_design_that_does_not_fit(monkeypatch):
    monkeypatch.setattr(memory, "memory_limit", lambda: 2e8)
    with pytest.raises(ValueError, match="dense design.*GB.*Raise gamma"):
        td.grow_network(nx.star_graph(1500), gamma=0)


def test_sdp_names_its_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "cvxpy", None)
    with pytest.raises(ImportError, match=r"\[sdp\]"):
        td.grow_network(nx.path_graph(4), method="sdp")
