import sys
from types import SimpleNamespace

import networkx as nx
import numpy as np
import pytest
import scipy.sparse as sp

from nx_topodesign._linalg import plan
from nx_topodesign._linalg.multifrontal.tree import Tree
from nx_topodesign._linalg.plan import SolverPlan
from nx_topodesign._linalg.solver import LaplacianSolver
from nx_topodesign._support import work


@pytest.fixture(params=[True, False], ids=["fast", "plain"])
def fast(request, monkeypatch):
    """Run a test with the extra `fast`, and again as if it were not installed."""
    if request.param:
        pytest.importorskip("approx_chol")
    else:
        monkeypatch.setattr(plan, "has_approximate_cholesky", lambda: False)
        monkeypatch.setitem(sys.modules, "approx_chol", None)
    return request.param


def adjacency(G, decades=0):
    upper = sp.triu(nx.to_scipy_sparse_array(G, dtype=float), format="csr")
    upper.data = 10 ** np.random.default_rng(0).uniform(0, decades, upper.nnz)
    return sp.csr_array(upper + upper.T)


def grid_with_a_gateway():
    G = nx.grid_2d_graph(120, 120)
    G.add_edges_from(("gateway", node) for node in list(G)[::7])
    return G


@pytest.mark.parametrize(
    "W, direct",
    [
        (adjacency(nx.grid_2d_graph(100, 100)), True),
        (adjacency(grid_with_a_gateway()), True),
        (adjacency(nx.grid_graph([20, 20, 20])), True),
        (adjacency(nx.random_labeled_tree(10_000, seed=0)), True),
        (adjacency(nx.connected_watts_strogatz_graph(10_000, 6, 0.01, seed=0)), True),
        (adjacency(nx.barabasi_albert_graph(20_000, 3, seed=0)), False),
        (adjacency(nx.random_regular_graph(4, 20_000, seed=0)), False),
    ],
    ids=["grid", "gateway", "solid", "tree", "small world", "power law", "regular"],
)
def test_the_structure_chooses_the_solver(fast, W, direct):
    assert SolverPlan.of(W, 200).direct is direct


def test_a_large_social_graph_is_never_ordered(monkeypatch):
    monkeypatch.delattr(Tree, "of")
    assert not SolverPlan.of(adjacency(nx.barabasi_albert_graph(30_000, 3, seed=0)), 500).direct


def test_a_hierarchy_is_not_taken_for_an_expander(monkeypatch):
    # This rate gives the term the weight that it has at a million nodes.
    monkeypatch.setattr(work, "_ORDERING_CORE", 1e-6)
    monkeypatch.setattr(work, "peeling", lambda _: 0)
    triangles = nx.line_graph(nx.balanced_tree(2, 12))
    assert SolverPlan.of(adjacency(triangles), 500).direct


@pytest.mark.parametrize("ground", [[], [7, 11]])
def test_uneven_weights_get_the_stronger_preconditioner(monkeypatch, fast, ground):
    monkeypatch.setattr(work, "HOPELESS_FACTORING", 0)
    W, ground = adjacency(nx.barabasi_albert_graph(1500, 3, seed=0), 6), np.array(ground, np.intp)
    chosen = SolverPlan.of(W, 500, ground)
    assert not chosen.direct and chosen.approximate_cholesky is fast
    B = np.random.default_rng(0).normal(size=(1500, 2))
    X, exact = (
        LaplacianSolver(W, p, ground) @ B for p in (chosen, SolverPlan.by_factor(W, ground))
    )
    assert abs(X - exact).max() < 1e-7 * abs(exact).max()


def test_a_factor_that_would_not_fit_gives_way(monkeypatch):
    monkeypatch.setattr(plan, "memory_limit", lambda: 1e5)
    assert not SolverPlan.of(adjacency(nx.grid_2d_graph(40, 40)), 500).direct


def test_where_nothing_works_the_error_names_the_way_out(monkeypatch):
    monkeypatch.setattr(work, "HOPELESS_FACTORING", 0)
    monkeypatch.setattr(plan, "has_approximate_cholesky", lambda: False)
    monkeypatch.setattr(plan, "MOST_STEPS", 50)
    with pytest.raises(RuntimeError, match="did not converge.*'fast'"):
        SolverPlan.of(adjacency(nx.path_graph(500)), 500)


def test_a_solve_of_no_steps_still_has_a_cost(monkeypatch):
    """Once the leaves of a star are eliminated, nothing is left to iterate on."""
    monkeypatch.setattr(work, "HOPELESS_FACTORING", 0)
    monkeypatch.setattr(plan, "has_approximate_cholesky", lambda: False)
    chosen = SolverPlan.of(adjacency(nx.star_graph(500)), 500)
    assert not chosen.direct and chosen.solve_seconds > 0


def test_conjugate_gradients_go_on_without_a_preconditioner_that_fails(monkeypatch):
    def refuse(_):
        raise ValueError("the matrix is not symmetric")

    monkeypatch.setitem(sys.modules, "approx_chol", SimpleNamespace(factorize=refuse))
    n = 3000  # a path of this length takes far more steps than the plan expects
    W = sp.csr_array(nx.to_scipy_sparse_array(nx.path_graph(n), dtype=float))
    no_factor = SolverPlan(False, 1.0, np.inf, work.CHOLESKY_STEPS, approximate_cholesky=True)
    b = np.zeros((n, 1))
    b[0], b[-1] = 1, -1
    x = LaplacianSolver(W, no_factor) @ b
    assert x[0, 0] - x[-1, 0] == pytest.approx(n - 1)
