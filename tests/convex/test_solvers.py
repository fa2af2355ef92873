"""These tests check the derivatives, the pricing and the certificate against the oracle."""

import networkx as nx
import numpy as np
import pytest
import scipy.optimize
from numpy.testing import assert_allclose
from oracle import Oracle, random_costs, random_form, random_plant
from pytest import approx

import nx_topodesign as td
from nx_topodesign._convex.steps import quadratic
from nx_topodesign._engines.dense import DenseEngine
from nx_topodesign._input.candidate_pairs import read_candidates
from nx_topodesign._input.graphs.front_ends import index_graph
from nx_topodesign._linalg.forms import QuadraticForm
from nx_topodesign._model.network import Network
from nx_topodesign._model.objective.full_space import FullSpace
from nx_topodesign._model.objective.low_rank import LowRankSpace
from nx_topodesign._model.objective.penalty import Penalty
from nx_topodesign._model.problem import Problem
from nx_topodesign._support import work


@pytest.mark.parametrize("kind", ["plain", "rebased", "full"])
@pytest.mark.parametrize("R", [0.0, 1.0, 3.5])
def test_derivatives_match_finite_differences(R, kind):
    G, rng, h = random_plant(1), np.random.default_rng(1), 1e-5
    costs = {(0, 5): 1.0, (0, 9): 2.0, (1, 2): 0.5, (5, 9): 1.0, (7, 11): 1.5}
    graph, oracle = index_graph(G), Oracle(G, costs, 0.3, R)
    network, pairs = (
        Network(
            graph.adjacency(graph.weights("weight")), QuadraticForm.uniform(1.0, 12), DenseEngine
        ),
        read_candidates(graph, costs),
    )
    edges, x, base = (
        pairs.listed(),
        rng.uniform(0.1, 1, 5),
        (kind == "rebased") * rng.uniform(0.1, 1, 5),
    )
    problem, engine = (
        Problem(network, pairs, 0.3, QuadraticForm.uniform(R, 12), False),
        network.engine_at(edges, base),
    )
    sub = (
        FullSpace(problem, edges) if kind == "full" else LowRankSpace(problem, engine, edges, base)
    )
    point, steps = sub.at(x), h * np.eye(5)

    assert approx(2 * oracle.h2_squared(x), rel=1e-11) == point.J
    slopes = [(oracle.objective(x + e) - oracle.objective(x - e)) / (2 * h) for e in steps]
    assert_allclose(point.subgradient, slopes, rtol=1e-6)
    H = np.array([(sub.at(x + e).slope - sub.at(x - e).slope) / (2 * h) for e in steps])
    assert_allclose(point.hessian(sub.local), H, rtol=1e-6, atol=1e-9)
    assert_allclose(point.curvature(), H.diagonal(), rtol=1e-6)
    assert_allclose(point.hessian_product(sub.local)(x), H @ x, rtol=1e-6)


@pytest.mark.parametrize("seed", range(12))
def test_optimum_matches_a_general_optimizer(method, seed):
    G = random_plant(seed, connected=seed % 2 == 0)
    costs, gamma, R = random_costs(G, seed), [0.05, 0.5][seed % 4 // 2], [1, 0, 0.2][seed % 3]
    design, oracle = td.design_network(G, costs, gamma, method, R=R), Oracle(G, costs, gamma, R)
    assert design.certified
    assert design.objective == approx(oracle.optimum(), rel=1e-8)
    assert oracle.residual(oracle.vector(design.unpolished)) <= 1e-6
    assert approx(oracle.J(oracle.vector(design.edges)), rel=1e-10) == design.J


@pytest.mark.filterwarnings("ignore::nx_topodesign.ConvergenceWarning")
@pytest.mark.parametrize("seed", range(8))
def test_gap_bounds_the_distance_to_the_optimum(method, seed):
    G = random_plant(seed, connected=seed % 2 == 0)
    costs, gamma, R = random_costs(G, seed), [0.1, 0.02, 0.0][seed % 3], 0.5
    optimum = Oracle(G, costs, gamma, R).optimum()
    designs = [
        td.design_network(G, costs, gamma, method, R=R, max_iter=limit, polish=False)
        for limit in (0, 1, 2, 4, None)
    ]
    assert designs[0].objective > optimum * 1.001
    for design in designs:
        assert design.objective - optimum <= design.gap + 1e-12 * optimum
    assert designs[-1].gap < 1e-5 * optimum


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::nx_topodesign.ConvergenceWarning")
@pytest.mark.parametrize("limit", [0, 1, 3, 6])
@pytest.mark.parametrize(
    "kind", ["plain", "costs", "free", "disconnected", "signed", "nodes", "full"]
)
def test_screening_misses_no_violator(kind, limit):
    G = random_plant(limit, n=300, connected=kind != "disconnected")
    costs = dict.fromkeys(nx.non_edges(G), 1.0) if kind == "plain" else random_costs(G, limit)
    gamma = 5.0 if kind == "disconnected" else 0.4 * td.gamma_max(G, costs)
    if kind == "free":
        costs.update(dict.fromkeys(list(costs)[::997], 0.0))
    options = {"signed": kind in ("signed", "full")}
    if kind == "nodes":
        Q, R = (np.diag(np.random.default_rng(k).uniform(0.2, 5, 300)) for k in (0, 1))
        options |= {"Q": Q, "R": R}
    if kind == "full":
        options |= {"Q": random_form(0, 300), "R": 100 * random_form(1, 300)}
    design = td.design_network(G, costs, gamma, max_iter=limit, polish=False, **options)
    oracle = Oracle(G, costs, gamma, **options)
    assert design.residual == approx(oracle.residual(oracle.vector(design.unpolished)), abs=1e-8)


@pytest.mark.parametrize("seed", range(6))
def test_gamma_max_is_where_edges_begin(seed):
    G = random_plant(seed, n=60)
    costs = random_costs(G, seed)
    oracle, top = Oracle(G, costs), td.gamma_max(G, costs)
    assert top == approx(max(-oracle.gradient(np.zeros(len(costs))) / list(costs.values())))
    assert not td.design_network(G, costs, top).edges
    assert td.design_network(G, costs, 0.999 * top).edges


@pytest.mark.parametrize("G", [nx.star_graph(25), random_plant(0, n=600)])
def test_newton_without_a_stored_hessian(monkeypatch, G):
    stored = td.design_network(G, gamma_ratio=0.2)
    monkeypatch.setattr(work, "ALWAYS_STORED", 0)
    monkeypatch.setattr(work, "NEVER_STORED", 0)
    design = td.design_network(G, gamma_ratio=0.2)
    assert design.certified and design.edges
    assert design.objective == approx(stored.objective, rel=1e-9)


@pytest.mark.parametrize("seed", range(5))
def test_newton_directions_solve_the_bounded_quadratic(seed):
    rng = np.random.default_rng(seed)
    C = rng.normal(size=(30, 12)) + 1
    C /= np.linalg.norm(C, axis=0)
    b, lower = rng.normal(size=30), -rng.uniform(0, 1, 12) * (rng.random(12) < 0.5)
    best = scipy.optimize.lsq_linear(C, b, (lower, np.inf), method="bvls").x
    assert_allclose(
        quadratic.minimize_quadratic(C.T @ C, -C.T @ b, -lower, Penalty(np.zeros(12), False)),
        best - lower,
        atol=1e-8,
    )
    assert_allclose(quadratic._solve_by_least_squares(C.T @ C, -C.T @ b, lower), best, atol=1e-8)


def test_polish_is_optimal_on_its_edges():
    G, edges = random_plant(4), [(0, 11), (3, 7), (10, 2)]
    design = td.polish(G, edges, R=0.1)
    assert approx(Oracle(G, dict.fromkeys(edges, 1.0), R=0.1).optimum(), rel=1e-9) == design.J
    assert design.certified and design.gamma == 0


@pytest.mark.parametrize("method", ["proxN", "proxBB", "ip"])
def test_stopping_short_says_so(method):
    with pytest.warns(td.ConvergenceWarning, match="max_iter") as caught:
        design = td.design_network(nx.karate_club_graph(), method=method, max_iter=1)
    assert caught[0].filename == __file__
    assert not design.converged and not design.certified and design.iterations == 1
    assert design.objective == approx(min(step.objective for step in design.history))
    assert design.objective < 2 * design.initial_coherence or method == "ip"
    assert "not converged" in repr(design)


def test_unreachable_tolerance_says_so(method):
    with pytest.warns(td.ConvergenceWarning, match="double precision"):
        design = td.design_network(nx.karate_club_graph(), method=method, tol=1e-20)
    assert not design.certified
    assert design.objective == approx(5.625450801, rel=1e-9)
