import networkx as nx
import numpy as np
import pytest
import scipy.sparse as sp
from oracle import random_plant
from pytest import approx

from nx_topodesign._linalg import solver
from nx_topodesign._linalg.conjugate_gradients import ConjugateGradients
from nx_topodesign._linalg.plan import SolverPlan
from nx_topodesign._support.arrays import NO_NODES

GRAPHS = {
    "pair": nx.path_graph(2),
    "star": nx.star_graph(9),
    "path": nx.path_graph(30),
    "clique": nx.complete_graph(6),
    "bipartite": nx.complete_bipartite_graph(3, 8),
    "weighted": random_plant(0, 40),
}


@pytest.mark.parametrize("ground", [[], [0], [1]], ids=str)
@pytest.mark.parametrize("name", GRAPHS)
def test_against_a_dense_solve(name, ground):
    W = sp.csr_array(nx.to_scipy_sparse_array(GRAPHS[name], dtype=float))
    n, L = W.shape[0], np.diag(W.sum(axis=1)) - W.toarray()
    b = np.random.default_rng(0).normal(size=n)
    b -= 0 if ground else b.mean()
    held = ground or [0]
    free, expected = np.setdiff1d(np.arange(n), held), np.zeros(n)
    expected[free] = np.linalg.solve(L[np.ix_(free, free)], b[free])
    x = ConjugateGradients(W, np.array(ground, np.intp)).solve(b[:, None], 200)
    assert x[:, 0] - (0 if ground else x[0]) == approx(expected, abs=1e-8)


def test_an_expander_takes_few_steps_at_every_solve():
    """The graph is so large that numpy would overwrite any operand that looked temporary."""
    n, rng = 100_000, np.random.default_rng(0)
    ends = np.tile(np.arange(n), 3), np.concatenate([rng.permutation(n) for _ in range(3)])
    W = sp.csr_array((1.0 * (ends[0] != ends[1]), ends), (n, n))
    W = sp.csr_array(W + W.T)
    cg = ConjugateGradients(W, NO_NODES)
    for B in rng.normal(size=(2, n, 3)):
        B -= B.mean(axis=0)
        X = cg.solve(B, 100)
        assert cg.steps < 30 and abs(W.sum(axis=1)[:, None] * X - W @ X - B).max() < 1e-8
    assert cg.can_be_approximate(100)
    approximate = cg.solve(1e-60 * B, cg.steps // 2, approximately=True)
    assert abs(1e60 * approximate - X).max() < 0.01 * abs(X).max()


def test_a_net_current_left_by_rounding_does_not_derail_a_solve():
    """The currents miss a sum of zero by a little more than the solver's tolerance."""
    G = nx.disjoint_union(*(nx.random_regular_graph(6, 600, seed=seed) for seed in (0, 1)))
    G.add_edge(0, 600, weight=1e-3)
    W, b = sp.csr_array(nx.to_scipy_sparse_array(G)), np.repeat([[1.0], [-1.0]], 600, axis=0)
    x = ConjugateGradients(W, NO_NODES).solve(b + 1e-10, 400)
    assert x[0, 0] - x[600, 0] == approx(600 / 1e-3, rel=1e-7)


@pytest.mark.parametrize("has_fast_extra", [True, False])
def test_a_solve_that_outlasts_its_plan_gets_a_sturdier_method(monkeypatch, has_fast_extra):
    """The stronger preconditioner must rescue the solve if it is installed, or else more steps."""
    monkeypatch.setattr(solver, "has_approximate_cholesky", lambda: has_fast_extra, raising=False)
    if has_fast_extra:
        monkeypatch.setattr(solver, "MOST_STEPS", 10)
    W, b = sp.csr_array(nx.to_scipy_sparse_array(nx.path_graph(500)) * 1.0), np.zeros((500, 1))
    b[0], b[-1] = 1, -1
    too_hopeful = SolverPlan(False, solve_seconds=1.0, factor_seconds=np.inf, iterations=1)
    x = solver.LaplacianSolver(W, too_hopeful) @ b
    assert x[0, 0] - x[-1, 0] == approx(499)
