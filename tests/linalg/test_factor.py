import pickle
import sys

import networkx as nx
import numpy as np
import pytest
import scipy.sparse as sp
from oracle import random_plant
from pytest import approx

import nx_topodesign as td
from nx_topodesign._linalg.columns import Columns
from nx_topodesign._linalg.forms import QuadraticForm
from nx_topodesign._linalg.multifrontal import batches, tree
from nx_topodesign._linalg.multifrontal.factor import Factor
from nx_topodesign._linalg.plan import SolverPlan
from nx_topodesign._support import work
from nx_topodesign._support.edges import Edges
from nx_topodesign._support.progress import Progress

SHAPES = {
    "one front": random_plant(0, 40),
    "random": random_plant(0, 300),
    "grid": nx.grid_2d_graph(17, 19),
    "solid": nx.grid_graph([7, 7, 7]),
    "path": nx.path_graph(400),
    "ladder": nx.ladder_graph(200),
    "tree": nx.random_labeled_tree(300, seed=0),
    "star": nx.star_graph(200),
    "wheel": nx.wheel_graph(200),
    "power law": nx.barabasi_albert_graph(300, 3, seed=0),
    "barbell": nx.barbell_graph(70, 20),
    "complete": nx.complete_graph(140),
}


@pytest.fixture(params=["as it is", "in small pieces"])
def pieces(request, monkeypatch):
    """Run a test with the usual block sizes, and again with tiny ones.

    With tiny blocks, a small graph takes every branch that a graph of a million nodes does.
    """
    if request.param == "in small pieces":
        for name, value in {"_BAND": 4, "_MOST_PIVOTS": 20, "_SMALL_SUBTREE": 3}.items():
            monkeypatch.setattr(tree, name, value)
        for name, value in {"_PADDING": 30, "_MEMBERS": 60, "_TILE": 1, "_LEAST_ROWS": 5}.items():
            monkeypatch.setattr(batches, name, value)


def weighted(G):
    upper = sp.triu(nx.to_scipy_sparse_array(G, dtype=float), format="csr")
    upper.data = np.random.default_rng(0).uniform(0.1, 10, upper.nnz)
    return sp.csr_array(upper + upper.T)


def dense_inverse(W, ground):
    L = sp.csgraph.laplacian(W).toarray()
    if not len(ground):
        return np.linalg.inv(L + 1 / len(L)) - 1 / len(L)
    L[ground], L[:, ground], L[ground, ground] = 0, 0, 1
    X = np.linalg.inv(L)
    X[ground, ground] = 0
    return X


@pytest.mark.slow
@pytest.mark.parametrize("ground", [[], [3, 4, 21, 30]], ids=["free", "grounded"])
@pytest.mark.parametrize("G", SHAPES.values(), ids=SHAPES)
def test_a_factor_agrees_with_the_dense_inverse(monkeypatch, pieces, G, ground):
    monkeypatch.setattr(SolverPlan, "of", lambda W, _, ground: SolverPlan.by_factor(W, ground))
    monkeypatch.setattr(work, "EXACT_EDGES", 0)
    monkeypatch.setattr(work, "COMPLEX_FACTOR", 0)
    W, n, rng = weighted(G), len(G), np.random.default_rng(1)
    q, ground = rng.uniform(0.5, 2, n), np.array(ground, np.intp)
    K = dense_inverse(W, ground)
    squared = K * q @ K
    columns = Columns(W, QuadraticForm(q), n, None, Progress(False), ground)

    def close(expected):
        return approx(expected, rel=1e-7, abs=1e-10 * abs(expected).max())

    B = rng.normal(size=(n, 3))
    assert columns.solve(B) == close(K @ B) and columns.error < 1e-9
    assert columns.trace == approx(q @ K.diagonal(), rel=1e-9)
    assert np.array(columns.diagonals) == close(np.array([K.diagonal(), squared.diagonal()]))

    links = sp.triu(W).tocoo()
    edges = Edges(links.row, links.col, links.data)
    across = columns.across(edges)
    assert across.r == close(edges.across(K)) and across.q == close(edges.across(squared))

    at = np.arange(2, n, 7)
    assert columns.prefers_selected
    rows = next(columns.rows([at[[4, 0, 2]]], at=at))
    assert np.array(rows) == close(np.array([K, squared])[:, at[[4, 0, 2]]][:, :, at])


@pytest.mark.parametrize("G", SHAPES.values(), ids=SHAPES)
def test_the_symbolic_count_is_that_of_playing_the_elimination(G):
    W = weighted(G)
    nodes = tree._NodeTree(W, np.random.default_rng(0).permutation(len(G)))
    linked = W[nodes.order][:, nodes.order].toarray() > 0
    for node, count in enumerate(nodes.column_counts()):
        left = node + 1 + np.flatnonzero(linked[node, node + 1 :])
        assert count == len(left) and nodes.parent[node] == min(left, default=len(G))
        linked[np.ix_(left, left)] = True


def test_a_long_thin_graph_gets_a_shallow_tree():
    W = weighted(nx.path_graph(30_000))
    assert tree.Tree.of(W, np.array([0])).depth.max() < 100


def test_a_factor_is_plain_arrays():
    W, ground = weighted(SHAPES["grid"]), np.array([5])
    factor = Factor(W, batches.FrontLayout(W, tree.Tree.of(W, ground)))
    X = pickle.loads(pickle.dumps(factor)).solve(np.eye(W.shape[0]))
    assert abs(X - dense_inverse(W, ground)).max() < 1e-11


class NarrowNumpy:
    """This stand-in acts like numpy 1 on Windows, where the default integer has 32 bits."""

    def __getattr__(self, name):
        function = getattr(np, name)
        if name not in ("arange", "array", "asarray", "cumsum", "full", "repeat", "tile"):
            return function

        def narrowed(*arguments, **options):
            result = function(*arguments, **options)
            source = arguments[1 if name == "full" else 0]
            is_typed = "dtype" in options or any(
                each in (np.intp, np.int64) for each in types(arguments)
            )
            is_wide = name != "arange" and has_64_bits(source)
            is_default = result.dtype == np.int64 and not is_typed and not is_wide
            return result.astype(np.int32) if is_default else result

        return narrowed


def types(arguments):
    return [each for each in arguments if isinstance(each, type)]


def has_64_bits(source):
    if isinstance(source, list | tuple):
        return any(map(has_64_bits, source))
    return getattr(source, "dtype", None) == np.int64


@pytest.fixture
def narrow_integers(monkeypatch):
    for name, module in list(sys.modules.items()):
        if name.startswith("nx_topodesign.") and vars(module).get("np") is np:
            monkeypatch.setattr(module, "np", NarrowNumpy())


@pytest.mark.slow
def test_a_large_grid_where_the_default_integer_has_32_bits(narrow_integers):
    side = 400
    on_a_path = 2 - 2 * np.cos(np.pi * np.arange(side) / side)
    eigenvalues = np.add.outer(on_a_path, on_a_path).ravel()[1:]
    assert td.coherence(nx.grid_2d_graph(side, side)) == approx((1 / eigenvalues).sum() / 2)
