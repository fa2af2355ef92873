import math

import networkx as nx
import numpy as np
import pytest
import scipy.sparse as sp
from oracle import exact_pseudoinverse, exact_residual, random_plant
from pytest import approx

import nx_topodesign as td
from nx_topodesign._linalg.inverse import pseudoinverse
from nx_topodesign._linalg.reduction import Reduction


@pytest.mark.parametrize("n", [3, 10, 600])
def test_closed_forms(n):
    assert td.coherence(nx.path_graph(n)) == approx((n * n - 1) / 12, rel=1e-9)
    assert td.coherence(nx.cycle_graph(n)) == approx((n * n - 1) / 24, rel=1e-9)
    assert td.coherence(nx.star_graph(n - 1), normalized=True) == approx((n - 1) ** 2 / n**2 / 2)


@pytest.mark.parametrize("seed", range(4))
def test_agrees_with_networkx(seed):
    G = random_plant(seed, n=30)
    total = nx.effective_graph_resistance(G, weight="weight", invert_weight=False)
    assert td.coherence(G) == approx(total / 60, rel=1e-10)


def test_no_consensus_is_infinite():
    assert td.coherence(nx.empty_graph(3)) == math.inf
    with pytest.warns(UserWarning, match="weight of 0"):
        assert td.coherence(nx.Graph([(0, 1, {"weight": 0}), (1, 2)])) == math.inf
    with pytest.warns(UserWarning, match="negative weights"):
        assert td.coherence(nx.Graph([(0, 1), (1, 2), (0, 2, {"weight": -0.6})])) == math.inf
    assert td.coherence(nx.empty_graph(1)) == 0


def test_negative_weights():
    G = nx.Graph([(0, 1), (1, 2), (0, 2, {"weight": -0.25})])
    assert td.coherence(G) == approx((1 / 0.5 + 1 / 3) / 2)
    G[0][2]["weight"] = -0.5 + 1e-13
    with pytest.warns(UserWarning, match="ill-conditioned"):
        td.coherence(G)


@pytest.mark.parametrize("n", [200, 1500])
def test_a_long_path_with_weak_and_strong_links(n):
    weights = 10 ** np.random.default_rng(0).uniform(-9, 9, n - 1)
    G = nx.Graph((k, k + 1, {"weight": w}) for k, w in enumerate(weights))
    total = sum(a * (n - a) / w for a, w in enumerate(weights, 1))
    assert td.coherence(G) == approx(total / (2 * n), rel=1e-11)


@pytest.mark.parametrize(
    "G",
    [
        nx.grid_2d_graph(40, 40),
        nx.star_graph(1200),
        nx.path_graph(2500),
        nx.barabasi_albert_graph(1500, 3, seed=0),
        nx.complete_bipartite_graph(2, 1100),
    ],
)
def test_the_reduced_inverse_is_the_pseudoinverse(G):
    W = sp.triu(nx.to_scipy_sparse_array(G, dtype=float), format="csr")
    W.data = np.random.default_rng(0).uniform(0.1, 10, W.nnz)
    W = sp.csr_array(W + W.T)
    assert Reduction(W).core.shape[0] < len(G)
    K = pseudoinverse(W)
    assert abs(sp.csgraph.laplacian(W) @ K - np.eye(len(G)) + 1 / len(G)).max() < 1e-9
    assert abs(K - K.T).max() + abs(K.mean(axis=0)).max() < 1e-12 * K.max()


def wide_plant(seed):
    G, rng = random_plant(seed, n=9), np.random.default_rng(seed)
    for data in G.edges.values():
        data["weight"] = float(10 ** rng.uniform(-9, 9))
    return G


@pytest.mark.parametrize("seed", range(10))
def test_weights_over_eighteen_decades(seed):
    G = wide_plant(seed)
    assert td.coherence(G) == approx(float(exact_pseudoinverse(G).trace()) / 2, rel=1e-8, abs=0)


@pytest.mark.parametrize("seed", [*range(20), 132])
def test_design_over_eighteen_decades_is_right_or_warns(recwarn, method, seed):
    G = wide_plant(seed)
    design = td.design_network(G, method=method, gamma_ratio=0.5 if seed < 15 else 0.01)
    assert design.converged or any("ill-conditioned" in str(w.message) for w in recwarn)
    exact = float(exact_pseudoinverse(design.graph).trace())
    assert design.coherence == approx(exact / 2, rel=1e-6, abs=0)
    assert design.coherence < design.initial_coherence
    if design.certified:
        assert exact_residual(G, design.unpolished, design.gamma) <= 1e-6


@pytest.mark.parametrize("engine", ["dense", "sparse"])
def test_an_infinite_coherence_names_the_negative_edge(engine):
    G = nx.cycle_graph("abcd")
    G.add_edge("a", "c", weight=-3)
    with pytest.warns(UserWarning, match=r"Edge \('a', 'c'\) has the weight -3\."):
        assert td.coherence(G, engine=engine) == math.inf
    G.add_edge("d", "e", weight=-0.1)
    with pytest.warns(UserWarning, match=r"Edge \('d', 'e'\) has the weight -0.1, one of 2"):
        assert td.coherence(G, engine=engine) == math.inf
    G.add_node("apart")  # the disconnection is then the cause, so there is no warning
    assert td.coherence(G, engine=engine) == math.inf
