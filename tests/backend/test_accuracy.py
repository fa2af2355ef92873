"""These tests check the backend's accuracy on graphs with very weak edges.

The expected values come from closed forms and from exact arithmetic.
"""

import warnings
from fractions import Fraction

import networkx as nx
import numpy as np
import pytest
from oracle import exact_pseudoinverse, random_plant
from pytest import approx

B = {"backend": "topodesign"}
STRENGTHS = {"weight": "weight", "invert_weight": False, **B}
CUTS = [1, 1e-3, 1e-6, 1e-8, 1e-10, 1e-13, 1e-16, 1e-18]

pytestmark = pytest.mark.filterwarnings("ignore:.*cache:UserWarning")


def close(value):
    return approx(value, rel=1e-6, abs=0)


def barbell(size, cut):
    G = nx.barbell_graph(size, 0)
    G[size - 1][size]["weight"] = cut
    return G


def test_a_weak_link_between_cliques():
    G = barbell(60, 1e-13)
    assert nx.algebraic_connectivity(G, **B) == close(1e-13 / 30)
    assert nx.resistance_distance(G, 0, 119, **STRENGTHS) == close(1e13)
    for size, cut in ((60, 1e-13), (10, 1e-16)):
        vector = nx.fiedler_vector(barbell(size, cut), **B)
        assert vector == close(np.repeat([-1, 1], size) / np.sqrt(2 * size))


def blocks_in_a_row(seed, sizes, cuts, unit):
    """Return a row of random blocks that are joined by bridges, and all its effective resistances.

    The resistances add up along the row, so they are accurate however weak the bridges are.
    """
    rng, G, r = np.random.default_rng(seed), nx.Graph(), np.zeros((0, 0))
    for size, cut in zip(sizes, [None, *cuts], strict=True):
        block = nx.gnm_random_graph(size, 2 * size, seed=int(rng.integers(99)))
        nx.add_path(block, range(size))
        nx.set_edge_attributes(block, {e: rng.uniform(0.3, 3) for e in block.edges}, "weight")
        K = np.linalg.inv(nx.laplacian_matrix(block).toarray().astype(float) + 1 / size)
        own = K.diagonal()[:, None] + K.diagonal() - 2 * K
        before, G = len(G), nx.disjoint_union(G, block)
        between = np.zeros((0, size))
        if before:
            u, v = rng.integers(before), rng.integers(size)
            G.add_edge(int(u), before + int(v), weight=cut)
            between = r[:, [u]] + 1 / cut + own[v]
        r = np.block([[r, between], [between.T, own]])
    for data in G.edges.values():
        data["weight"] *= unit
    return G, r / unit


def second_mode(r, mass):
    """Return the second lowest eigenpair of the Laplacian scaled by `mass`, from the resistances r.

    The resistances give the entries of the inverse that is grounded at the node of most mass.
    """
    ground, S = mass.argmax(), np.sqrt(mass)
    X = (r[:, [ground]] + r[ground] - r) / 2
    away = np.eye(len(r)) - np.outer(S, S) / mass.sum()
    values, vectors = np.linalg.eigh(away @ (S[:, None] * X * S) @ away)
    return 1 / values[-1], vectors[:, -1]


def assert_right(G, r, table=True):
    n, degree = len(G), np.array([d for _, d in G.degree(weight="weight")])
    assert nx.effective_graph_resistance(G, **STRENGTHS) == close(r.sum() / 2)
    kemeny = degree @ r @ degree / degree.sum() / 2
    assert nx.kemeny_constant(G, weight="weight", **B) == close(kemeny)
    closeness = nx.current_flow_closeness_centrality(G, "weight", **B)
    assert list(closeness.values()) == close(1 / r.sum(axis=1))
    for a, b in ((0, 1), (0, n - 1), (n - 2, n - 1)):
        assert nx.resistance_distance(G, a, b, **STRENGTHS) == close(r[a, b])
    assert list(nx.resistance_distance(G, n - 1, **STRENGTHS).values()) == close(r[-1])
    if table:
        rows = nx.resistance_distance(G, **STRENGTHS).values()
        np.testing.assert_allclose([list(row.values()) for row in rows], r, rtol=1e-6)
    for normalized in (False, True):
        value, vector = second_mode(r, degree if normalized else np.ones(n))
        assert nx.algebraic_connectivity(G, normalized=normalized, **B) == close(value)
        found = nx.fiedler_vector(G, normalized=normalized, **B)
        assert abs(found - np.sign(found @ vector) * vector).max() < 1e-6


@pytest.mark.parametrize("cut", CUTS)
@pytest.mark.parametrize("sizes", [(4, 3, 5), (50, 50), (50, 51), (60, 70, 9)], ids=str)
def test_cuts_down_to_nothing(sizes, cut):
    seed = CUTS.index(cut)
    cuts, unit = [cut, cut**0.5][: len(sizes) - 1], [1, 1e19, 1e-9][seed % 3]
    assert_right(*blocks_in_a_row(seed, sizes, cuts, unit))


@pytest.mark.slow
@pytest.mark.parametrize("cut", [1, 1e-9, 1e-18])
@pytest.mark.parametrize("sizes", [(500, 500), (500, 540)], ids=str)
def test_cuts_on_both_sides_of_the_reduction(sizes, cut):
    assert_right(*blocks_in_a_row(0, sizes, [cut], 1), table=cut < 1e-9)


@pytest.mark.parametrize("cut", CUTS)
def test_cuts_that_are_no_bridges_in_exact_arithmetic(cut):
    G = nx.disjoint_union(random_plant(1, 4), random_plant(2, 4))
    G.add_weighted_edges_from([(0, 5, cut), (3, 6, 0.3 * cut), (7, 8, cut**0.5)])
    K = exact_pseudoinverse(G)
    assert_right(G, (K.diagonal()[:, None] + K.diagonal() - Fraction(2) * K).astype(float))


@pytest.mark.parametrize("cut", CUTS)
def test_a_node_that_hangs_by_a_thread(cut):
    G, r = blocks_in_a_row(3, (130, 1), [cut], 1)
    degree = np.array([d for _, d in G.degree(weight="weight")])
    assert nx.kemeny_constant(G, weight="weight", **B) == close(
        degree @ r @ degree / degree.sum() / 2
    )
    assert list(nx.resistance_distance(G, 0, **STRENGTHS).values()) == close(r[0])
    # As the edge to node 130 weakens, that node's eigenvalue tends to 1, and the others tend to
    # those of the graph without it.
    G.remove_node(130)
    alone = nx.algebraic_connectivity(G, normalized=True, **B)
    G.add_edge(0, 130, weight=min(cut, 1e-9))
    assert nx.algebraic_connectivity(G, normalized=True, **B) == close(alone)


@pytest.mark.slow
@pytest.mark.parametrize("cut", CUTS)
@pytest.mark.parametrize("direct", [True, False])
def test_too_large_to_mend_is_right_or_says_so(monkeypatch, direct, cut):
    from nx_topodesign._backend import circuit

    plan = circuit.SolverPlan.of
    monkeypatch.setattr(circuit.SolverPlan, "of", lambda *a: plan(*a)._replace(direct=direct))
    monkeypatch.setattr(circuit, "fits_dense", lambda *_: False)
    G, r = blocks_in_a_row(1, (55, 50), [cut], 1)
    degree = np.array([d for _, d in G.degree(weight="weight")])
    value, vector = second_mode(r, np.ones(len(G)))
    for call, expected in [
        (lambda: nx.effective_graph_resistance(G, **STRENGTHS), r.sum() / 2),
        (lambda: nx.resistance_distance(G, 0, 104, **STRENGTHS), r[0, 104]),
        (lambda: nx.resistance_distance(G, 103, **STRENGTHS)[104], r[103, 104]),
        (
            lambda: nx.kemeny_constant(G, weight="weight", **B),
            degree @ r @ degree / degree.sum() / 2,
        ),
        (lambda: nx.information_centrality(G, "weight", **B)[0], 1 / r[0].sum()),
        (lambda: nx.algebraic_connectivity(G, **B), value),
        (lambda: abs(nx.fiedler_vector(G, **B) @ vector), 1),
    ]:
        try:
            with warnings.catch_warnings():
                warnings.filterwarnings("error", "The Laplacian")
                assert call() == close(expected)
        except (UserWarning, RuntimeError) as complaint:
            assert "ill-conditioned" in str(complaint) and "engine" not in str(complaint)
            assert cut < 1e-3
