"""Every public function gives the same for a sparse matrix as for the equal networkx graph."""

import inspect
import pickle
import warnings

import networkx as nx
import numpy as np
import pytest
import scipy.sparse as sp

import nx_topodesign as td

N = 14
CLASSES = [
    getattr(sp, f"{layout}_{kind}")
    for layout in ("csr", "csc", "coo", "lil")
    for kind in ("array", "matrix")
]
POINTS = np.random.default_rng(0).random((N, 2))
CALLS = {
    "grow_network": lambda G: td.grow_network(G, k=3, edge_weight=1),
    "design_network": lambda G: td.design_network(G, gamma_ratio=0.4, R=1),
    "polish": lambda G: td.polish(G, [(0, 7), (0, 1)], R=1),
    "tradeoff": lambda G: td.tradeoff(G, ks=[1, 2], edge_weight=0.5),
    "prune_network": lambda G: td.prune_network(G, 4),
    "rewire_network": lambda G: td.rewire_network(G, 2, edge_weight=2),
    "choose_leaders": lambda G: td.choose_leaders(G, 2),
    "coherence": lambda G: td.coherence(G, leaders=td.pinned({3: 2.0}), Q=td.flows((0, 9))),
    "node_variances": lambda G: td.node_variances(G, leaders=[np.int64(1)]),
    "gamma_max": lambda G: td.gamma_max(G, Q=np.arange(N) + 1),
    "rank_edges": lambda G: td.rank_edges(G, edge_weight=1),
    "critical_edges": lambda G: td.critical_edges(G, None),
    "complement": lambda G: list(td.candidates.complement(G)),
    "friends_of_friends": lambda G: list(td.candidates.friends_of_friends(G)),
    "within_radius": lambda G: list(td.candidates.within_radius(G, 0.4, POINTS)),
    "incident_to": lambda G: list(td.candidates.incident_to(G, 2)),
    "between": lambda G: list(td.candidates.between(G, [0, 1], range(5, 9))),
}


def weights(dtype=float):
    rng = np.random.default_rng(1)
    links = nx.to_numpy_array(nx.connected_watts_strogatz_graph(N, 4, 0.3, seed=2))
    sizes = rng.uniform(1, 3, (N, N)) if np.dtype(dtype).kind == "f" else rng.integers(1, 4, (N, N))
    upper = np.triu(links * sizes)
    return (upper + upper.T).astype(dtype)


def as_graph(M):
    return nx.from_scipy_sparse_array(sp.csr_array(M, dtype=float))


def plain(result):
    """Turn any result into data that can be compared with ==."""
    if sp.issparse(result):
        return result.toarray().astype(float).tolist()
    if isinstance(result, nx.Graph):
        return nx.to_numpy_array(result).tolist()
    if isinstance(result, td.Design):
        return result.edges, result.J, result.certified, result.table(), plain(result.graph)
    return list(map(plain, result)) if isinstance(result, list) else result


def assert_same(call, A):
    before = A.copy()
    result = call(A)
    assert plain(result) == plain(call(as_graph(before)))
    assert plain(A) == plain(before) and A.dtype == before.dtype
    if sp.issparse(graph := getattr(result, "graph", result)):
        assert type(graph) is type(A)


def test_the_calls_cover_every_function_that_takes_a_graph():
    members = {
        name: getattr(module, name) for module in (td, td.candidates) for name in module.__all__
    }
    functions = {name: each for name, each in members.items() if inspect.isfunction(each)}
    assert {name for name in functions if "G" in inspect.signature(functions[name]).parameters} == (
        set(CALLS)
    )


@pytest.mark.parametrize("name", CALLS)
@pytest.mark.parametrize("kind", CLASSES)
def test_every_format(name, kind):
    assert_same(CALLS[name], kind(weights()))


@pytest.mark.parametrize("name", CALLS)
@pytest.mark.parametrize("dtype", [bool, np.uint8, np.int64, np.float32])
def test_every_type_of_entry_with_wide_indices(name, dtype):
    A = sp.csr_array(weights(dtype))
    A.indices, A.indptr = A.indices.astype(np.int64), A.indptr.astype(np.int64)
    assert_same(CALLS[name], A)


@pytest.mark.parametrize("kind", [sp.dok_array, sp.dia_array, sp.bsr_array])
def test_the_other_formats(kind):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", sp.SparseEfficiencyWarning)
        assert_same(CALLS["rewire_network"], kind(weights()))


@pytest.mark.parametrize(
    "options",
    [
        {"k": 3, "edge_weight": 1, "engine": "sparse"},
        {"k": 3, "edge_weight": 1, "weight": None, "candidates": [(0, 1), (0, 7), (3, 9)]},
        {"k": 2, "weight": lambda u, v, data: 1 / data["weight"], "R": 1},
        {"k": 3, "edge_weight": 1, "aim": "algebraic_connectivity", "max_per_node": {0: 0}},
        {"k": 2, "edge_weight": 1, "no_cut_nodes": True, "leaders": [0, 5]},
        {"budget": 1, "R": 0},
    ],
)
def test_options(options):
    assert_same(lambda G: td.design_network(G, **options), sp.csr_array(weights()))


def test_no_networkx_graph_is_made(monkeypatch):
    A = sp.csr_array(weights())
    monkeypatch.setattr(nx.Graph, "__init__", lambda *_, **__: pytest.fail("a graph was made"))
    for call in CALLS.values():
        assert plain(call(A))


def test_duplicates_add_and_zeros_and_the_diagonal_do_not_count():
    rows, columns = [0, 0, 1, 1, 2, 0, 2, 1], [1, 1, 0, 2, 1, 2, 0, 1]
    values = np.array([100, 100, 200, 7, 7, 0, 0, 9], np.uint8)
    A = sp.coo_array((values, (rows, columns)))
    assert td.coherence(A) == pytest.approx((2 / 200 + 2 / 7) / 6)
    assert list(td.candidates.complement(A)) == [(0, 2)]
    H = td.grow_network(A, k=1, edge_weight=3)
    assert H.toarray().tolist() == [[0, 200, 3], [200, 9, 7], [3, 7, 0]] and H.dtype == np.uint8
    assert A.nnz == 8


def test_unsorted_duplicates_in_a_csr_matrix_are_left_as_they_are():
    A = sp.csr_array(([1.0, 2, 3, 5, 1], [2, 1, 1, 0, 0], [0, 3, 4, 5]))
    assert td.coherence(A) == pytest.approx((2 / 5 + 2) / 6)
    assert A.indices.tolist() == [2, 1, 1, 0, 0]


@pytest.mark.parametrize(
    ("dtype", "edge_weight", "result"),
    [(bool, 1, bool), (bool, 2, float), (np.int8, 300, float), (int, 0.5, float), (int, 2, int)],
)
def test_the_type_stays_if_it_holds_the_result(dtype, edge_weight, result):
    H = td.grow_network(sp.csr_array(weights(dtype)), [(0, 7)], k=1, edge_weight=edge_weight)
    assert H.dtype == result and H[0, 7] == H[7, 0] == edge_weight
    assert H.indices.dtype == np.int32


def test_a_removed_edge_leaves_no_stored_zero():
    A = sp.csr_array(weights())
    assert td.prune_network(A, 3).nnz == A.nnz - 6


def test_a_design_does_not_follow_later_changes_of_the_matrix():
    A = sp.csr_array(weights())
    design, twin = (td.design_network(M, k=2, edge_weight=1) for M in (A, A.copy()))
    A.data[:] = 50
    assert plain(design) == plain(twin)


def test_a_matrix_with_no_edges_is_connected():
    H = td.grow_network(sp.csr_array((5, 5)), k=4, edge_weight=1)
    assert sorted(H.sum(axis=1)) == [1, 1, 1, 1, 4]


def test_entries_may_differ_by_rounding():
    M = weights()
    A = sp.csr_array(M + np.tril(M) * 1e-15)
    assert td.coherence(A) == pytest.approx(td.coherence(as_graph(M)))


def test_signed_weights_are_no_laplacian():
    M = weights() + np.eye(N)
    M[0, 7] = M[7, 0] = -0.01
    assert td.coherence(sp.csr_array(M)) == pytest.approx(td.coherence(as_graph(M)))


def with_entry(value, both_ways=True):
    M = weights()
    M[0, 1], M[1, 0] = value, value if both_ways else M[1, 0]
    return sp.csr_array(M)


@pytest.mark.parametrize(
    ("A", "error", "message"),
    [
        (with_entry(9, False), ValueError, r"A\[0, 1\] is 9 .* A \+ A.T .* A.maximum\(A.T\)"),
        (sp.triu(weights()), ValueError, r"not symmetric.* A\[1, 0\] is 0"),
        (nx.laplacian_matrix(nx.path_graph(4)), ValueError, "Laplacian"),
        (nx.laplacian_matrix(nx.path_graph(4))[1:, 1:], ValueError, "Laplacian"),
        (nx.normalized_laplacian_matrix(nx.star_graph(4)), ValueError, "Laplacian"),
        (with_entry(np.nan), ValueError, r"edge \(0, 1\) is nan"),
        (with_entry(np.inf), ValueError, r"edge \(0, 1\) is inf"),
        (with_entry(-1), ValueError, r"edge \(0, 1\) is -1.0. Negative"),
        (sp.csr_array((3, 4)), ValueError, "square"),
        (sp.csr_array((0, 0)), nx.NetworkXPointlessConcept, "no nodes"),
        (sp.csr_array(weights() * 1j), TypeError, "real entries"),
    ],
)
def test_a_bad_matrix_is_named(A, error, message):
    with pytest.raises(error, match=message):
        td.grow_network(A, k=1, edge_weight=1)


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"weight": "length"}, ValueError, "no attribute 'length'"),
        ({"leaders": [N]}, nx.NodeNotFound, f"Node {N} is not"),
        ({"leaders": [-1]}, nx.NodeNotFound, "Node -1 is not"),
        ({"leaders": ["1"]}, nx.NodeNotFound, "Node '1' is not"),
        ({"leaders": [0.5]}, nx.NodeNotFound, "Node 0.5 is not"),
        ({"Q": "load"}, ValueError, "which no node has"),
        ({"candidates": sp.eye_array(3)}, ValueError, r"shape \(3, 3\)"),
        ({"cost": sp.csr_array(weights())}, ValueError, "no entry for the candidate"),
        ({"cost": sp.csr_array(POINTS[:, :1] + np.ones(N))}, ValueError, "cost is not symmetric"),
    ],
)
def test_a_bad_argument_is_named(options, error, message):
    with pytest.raises(error, match=message):
        td.grow_network(sp.csr_array(weights()), budget=2, edge_weight=1, **options)


@pytest.mark.parametrize("kind", [sp.csr_array, sp.coo_matrix, sp.dok_array])
@pytest.mark.parametrize("side", [np.triu, np.tril, np.array])
@pytest.mark.parametrize("make", [sp.csr_array, as_graph])
def test_matrices_of_candidates_costs_and_weights(kind, side, make):
    lengths = np.linalg.norm(POINTS[:, None] - POINTS, axis=2)
    lengths[lengths > 0.5] = 0
    strengths = np.divide(1, lengths, out=np.zeros((N, N)), where=lengths > 0)
    pairs = list(as_graph(lengths).edges)
    costs, own = ({pair: M[pair] for pair in pairs} for M in (lengths, strengths))
    G, (L, S) = make(weights()), (kind(side(M)) for M in (lengths, strengths))
    expected = td.design_network(G, pairs, budget=1, cost=costs, edge_weight=own)
    assert len(expected.edges) > 1
    assert plain(td.design_network(G, L, budget=1, cost=L, edge_weight=S)) == plain(expected)
    assert plain(td.design_network(G, S, budget=1, cost=L, edge_weight="weight")) == plain(expected)


def test_a_matrix_names_removable_edges_and_joins_sets():
    A, some = sp.csr_array(weights()), sp.csr_array(np.triu(weights() > 2))
    pairs = list(zip(*some.nonzero(), strict=True))
    assert plain(td.prune_network(A, 2, some)) == plain(td.prune_network(A, 2, pairs))
    assert set(td.candidates.complement(A) | some) == {*td.candidates.complement(A), *pairs}
    with pytest.raises(nx.NetworkXError, match="not in the graph"):
        td.prune_network(A, 1, sp.csr_array(np.ones((N, N))))


def test_a_set_of_candidates_serves_both_kinds_of_graph():
    A = sp.csr_array(weights())
    for source, G in (A, as_graph(A)), (as_graph(A), A):
        near = pickle.loads(pickle.dumps(td.candidates.friends_of_friends(source)))
        assert td.rank_edges(G, near, edge_weight=1) == td.rank_edges(G, list(near), edge_weight=1)


@pytest.mark.parametrize("kind", CLASSES)
def test_a_design_pickles_as_plain_data(kind):
    design = td.design_network(kind(weights(int) + np.eye(N, dtype=int)), k=2, edge_weight=1)
    stored = pickle.dumps((design.graph, design)[1])
    copy = pickle.loads(stored)
    assert b"scipy" not in stored
    assert plain(copy) == plain(design) and copy.bound() == design.bound()
    assert type(copy.graph) is kind and copy.graph.dtype == int


def test_a_design_and_a_rewired_matrix_are_drawn():
    def legend(ax):
        return " ".join(text.get_text() for text in ax.get_legend().get_texts())

    A = sp.csr_array(weights())
    for pos in None, POINTS:
        assert "added: 2" in legend(td.draw_design(td.design_network(A, k=2, edge_weight=1), pos))
    moved = legend(td.draw_design(td.rewire_network(A, 1, edge_weight=2), before=A, labels=True))
    assert "added: 1" in moved and "removed: 1" in moved
