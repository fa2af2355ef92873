"""These tests check a singular Q, flows, pinned nodes and `by_component` against dense algebra."""

import math
import pickle
from functools import partial
from itertools import combinations

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.linalg
from dense_definitions import grounded, value, with_edges, within_limits
from oracle import random_plant
from pytest import approx

import nx_topodesign as td
from nx_topodesign._support import work

KINDS = "zeros", "matrix", "flows", "plain"
GROUNDS = "none", "pinned", "components", "both"
# The flows of `case` cross between its components on purpose.
pytestmark = pytest.mark.filterwarnings(r"ignore:The flow \(1, .* different components")


def case(seed, kind, ground, n=9):
    """Return a random graph, arguments that define its coherence, and a reference function.

    The function computes the coherence from its definition, by dense algebra.
    """
    rng, apart = np.random.default_rng(seed), ground in ("components", "both")
    G = random_plant(seed, n)
    if apart:
        G = nx.disjoint_union_all([random_plant(seed, n - 5), random_plant(seed + 1, 4)])
        G.add_node(n - 1)
    strengths = {0: 0.4, 2: 3.0, 3: math.inf if seed % 2 else 0} if ground in GROUNDS[1::2] else {}
    D, weights = rng.normal(size=(n, 2)), rng.random(n) * (np.arange(n) % 3 != 1)
    D[:, 0] = np.eye(n)[1] - (np.eye(n)[2] + np.eye(n)[n - 2]) / 2
    Q, matrix = {
        "zeros": (weights, np.diag(weights)),
        "matrix": (D @ D.T, D @ D.T),
        "flows": (td.flows((1, {2, n - 2}), dict(enumerate(D[:, 1]))), D @ D.T),
        "plain": (None, None),
    }[kind]
    basis = grounded(G, strengths, apart)[0]
    who = {"Q": Q, "leaders": td.pinned(strengths) if strengths else None, "by_component": apart}
    return G, who, partial(value, Q=matrix, strengths=strengths, basis=basis)


def offers_of(G, who):
    parts = nx.connected_components(G) if who["by_component"] else [G]
    pairs = (pair for part in parts for pair in combinations(sorted(part), 2))
    return {pair: 1.0 for pair in pairs if not G.has_edge(*pair)}


def every_case(test):
    for name, values in ("seed", range(4)), ("kind", KINDS), ("ground", GROUNDS):
        test = pytest.mark.parametrize(name, values)(test)
    return test


@every_case
def test_figures_and_rankings(seed, kind, ground):
    G, who, true = case(seed, kind, ground)
    who["engine"] = ["dense", "sparse"][seed // 2 % 2]
    close = partial(approx, rel=1e-7, abs=1e-11)
    assert td.coherence(G, **who) == close(true(G))
    assert td.coherence(G, normalized=True, **who) == close(true(G) / len(G))
    drops = [true(G) - true(with_edges(G, {pair: 1})) for pair in offers_of(G, who)]
    ranked = td.rank_edges(G, top=4, **who)
    assert [row[2] for row in ranked] == close(sorted(drops, reverse=True)[:4])
    rises = {(u, v): true(nx.restricted_view(G, [], [(u, v)])) - true(G) for u, v in G.edges}
    assert {row.edge: row[2] for row in td.critical_edges(G, None, **who)} == close(rises)


@pytest.mark.slow
@every_case
def test_whole_edges_are_the_best_of_all(seed, kind, ground):
    G, who, true = case(seed, kind, ground)
    who["engine"] = ["dense", "sparse"][seed // 2 % 2]
    best = min(true(with_edges(G, edges)) for edges in within_limits(offers_of(G, who), k=2))
    design = pickle.loads(pickle.dumps(td.design_network(G, k=2, edge_weight=1, **who)))
    assert list(design.graph) == list(G) and design.certified
    assert design.coherence == approx(best) == true(design.graph)
    for row in design.table():
        alone = true(G) - true(with_edges(G, {(row["u"], row["v"]): 1}))
        assert row["alone"] == approx(alone, abs=1e-10)
    greedy = td.design_network(G, k=2, edge_weight=1, method="greedy", **who)
    assert 0 <= greedy.bound().lowest <= best * (1 + 1e-9)
    assert true(td.rewire_network(G, 1, **who)) <= true(G) * (1 + 1e-9)
    least = min(true(nx.restricted_view(G, [], [edge])) for edge in G.edges)
    if least < math.inf:
        assert true(td.prune_network(G, 1, **who)) == approx(least)


@pytest.mark.slow
@pytest.mark.parametrize("ground", GROUNDS)
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("size", [{"gamma_ratio": 0.2}, {"budget": 1.5, "R": 0}], ids=str)
def test_a_price_and_a_budget_against_the_semidefinite_program(kind, ground, size):
    G, who, true = case(1, kind, ground)
    sdp = td.design_network(G, method="sdp", polish=False, **size, **who)
    for engine in "dense", "sparse":
        design = td.design_network(G, polish=False, engine=engine, **size, **who)
        assert design.certified and design.coherence == approx(true(design.graph))
        assert design.objective == approx(sdp.objective, rel=1e-5)
    assert design.dual().shape == (len(G), len(G))
    free = td.design_network(G, k=2, **who)
    assert free.coherence == approx(true(free.graph)) and free.bound().lowest <= free.J


@pytest.mark.slow
@pytest.mark.parametrize("limit", [work.HOPELESS_FACTORING, 0], ids=["factor", "CG"])
@pytest.mark.parametrize("ground", GROUNDS)
@pytest.mark.parametrize("kind", ["zeros", "flows"])
def test_the_sparse_engine_on_a_graph_that_is_not_tiny(monkeypatch, kind, ground, limit):
    G, who, true = case(1, kind, ground, n=760)
    dense = td.design_network(G, k=4, edge_weight=1, **who)
    monkeypatch.setattr(work, "HOPELESS_FACTORING", limit)
    design = td.design_network(G, k=4, edge_weight=1, engine="sparse", certify=False, **who)
    start, end = true(G), true(design.graph)
    assert start - end >= 0.97 * (start - dense.coherence)
    assert design.initial_coherence - design.coherence == approx(start - end)
    if limit or kind == "flows":
        assert not design.estimates and design.coherence == approx(end)
        assert 0.3 * end < design.bound().lowest <= dense.coherence
    if limit:
        worst = td.critical_edges(G, None, bridges=False, engine="sparse", certify=False, **who)
        for u, v, rise in worst[:2]:
            assert rise == approx(true(nx.restricted_view(G, [], [(u, v)])) - start)


@pytest.mark.parametrize("seed", range(4))
def test_a_nodes_Q_is_the_variance_of_its_noise(seed):
    G, variances = random_plant(seed, 8), np.random.default_rng(seed).random(8) * (np.arange(8) > 2)
    for strengths in {}, {0: 0.5, 4: 2.0}:
        V, A = grounded(G, strengths)
        covariance = scipy.linalg.solve_continuous_lyapunov(A, V.T @ np.diag(variances) @ V)
        found = td.coherence(G, Q=variances, leaders=td.pinned(strengths))
        assert found == approx(np.trace(covariance))


@pytest.mark.parametrize("strength", [0.5, None])
@pytest.mark.parametrize("ground", GROUNDS[:2])
@pytest.mark.parametrize("kind", KINDS)
def test_the_best_nodes_to_pin(kind, ground, strength):
    G, who, true = case(0, kind, ground)
    given = true.keywords["strengths"]

    def with_pins(nodes):
        more = {node: given.get(node, 0) + (strength or math.inf) for node in nodes}
        return value(G, Q=true.keywords["Q"], strengths=given | more)

    chosen = td.choose_leaders(G, 2, strength=strength, Q=who["Q"], leaders=who["leaders"])
    assert with_pins(chosen) == approx(min(map(with_pins, combinations(G, 2))))


def test_every_form_of_a_weight_for_each_node():
    G, weights = nx.path_graph("abcd"), dict(zip("dcba", [0, 2.0, 0, 1], strict=True))
    nx.set_node_attributes(G, weights, "q")
    forms = weights, "q", pd.Series(weights), [1, 0, 2, 0], np.array([1, 0, 2, 0])
    assert [td.coherence(G, Q=Q) for Q in forms] == approx([value(G, Q=np.diag(forms[-1]))] * 5)
    pins = td.pinned("q"), td.pinned(G, "q"), td.pinned(pd.Series(weights))
    found = [td.coherence(G, leaders=pickle.loads(pickle.dumps(each))) for each in pins]
    assert found == approx([value(G, strengths=weights)] * 3)
    nx.set_node_attributes(G, 4.0, "r")
    assert td.polish(G, [("a", "d")], R="r").J == td.polish(G, [("a", "d")], R=4).J


def test_an_end_that_is_a_node_is_no_set():
    G = nx.grid_2d_graph(3, 3)
    Q = pickle.loads(pickle.dumps(td.flows(((0, 0), (2, 2)))))
    assert td.coherence(G, Q=Q) == approx(nx.resistance_distance(G, (0, 0), (2, 2)) / 2)
    sides = (((row, 0) for row in range(3)), [(row, 2) for row in range(3)])
    assert td.coherence(G, Q=td.flows(sides)) == approx(1 / 3)


def test_a_bridge_of_a_component_cuts_off_its_smaller_side():
    G = nx.disjoint_union(nx.path_graph(6), nx.path_graph(3))
    rows = td.critical_edges(G, None, by_component=True, leaders=[6])
    assert {row.edge: row.cut_off for row in rows} == dict(
        zip(G.edges, [1, 2, 3, 2, 1, 2, 1], strict=True)
    )


def test_pictures_show_the_pinned_nodes_and_no_other():
    G, pins = nx.path_graph(6), td.pinned([0, 4], 0.5)
    design = td.design_network(G, k=1, edge_weight=1, leaders=pins)
    for ax in td.draw_design(design), td.draw_design(G, leaders=pins):
        assert "leaders: 2" in [text.get_text() for text in ax.get_legend().get_texts()]


@pytest.mark.parametrize("size", [{"gamma": 0.1}, {"budget": 1, "R": 0}, {"k": 3}, {}], ids=str)
@pytest.mark.parametrize(
    "who",
    [{"Q": td.flows((0, 2))}, {"Q": [1, 1, 1, 0, 0, 0], "leaders": [0]}],
    ids=["flow", "zeros"],
)
def test_a_problem_with_no_minimum_says_so(who, size):
    G = nx.path_graph(3)
    G.add_nodes_from([3, 4, 5])
    with pytest.raises(ValueError, match="no minimum.*edge_weight"):
        td.design_network(G, **who, **size)
    assert nx.is_connected(td.grow_network(G, k=3, edge_weight=1, **who))


def test_a_junction_that_a_flow_must_pass_has_a_minimum():
    design = td.design_network(nx.empty_graph(3), [(0, 1), (1, 2)], 4, Q=td.flows((0, 2)), R=0)
    assert design.certified and design.edges == approx({(0, 1): 0.5, (1, 2): 0.5})


@pytest.mark.parametrize(
    "make, error, message",
    [
        (lambda: {"Q": td.flows((0, "x"))}, nx.NodeNotFound, "'x'"),
        (lambda: {"Q": td.flows({"x": 1})}, nx.NodeNotFound, "'x'"),
        (lambda: {"Q": td.flows()}, ValueError, "at least one"),
        (lambda: {"Q": td.flows({})}, ValueError, "empty"),
        (lambda: {"Q": td.flows((1, 1))}, ValueError, r"\(1, 1\) is empty"),
        (lambda: {"Q": td.flows((1, []))}, ValueError, "empty"),
        (lambda: {"Q": td.flows((0, 1, 2))}, TypeError, "pair"),
        (lambda: {"Q": td.flows({0: math.nan})}, ValueError, "node 0"),
        (lambda: {"Q": td.flows("mood")}, ValueError, "'mood'"),
        (lambda: {"Q": [1, -1, 1]}, ValueError, "node 1 is -1.*indefinite"),
        (lambda: {"Q": [1, 1]}, ValueError, "2 weights"),
        (lambda: {"Q": [0, 0, 0]}, ValueError, "0 at every node"),
        (lambda: {"Q": [[1, 5, 0], [5, 1, 0], [0, 0, 1]]}, ValueError, "indefinite"),
        (lambda: {"leaders": td.pinned({"x": 1})}, nx.NodeNotFound, "'x'"),
        (lambda: {"leaders": td.pinned({2: -1})}, ValueError, "node 2 is -1"),
        (lambda: {"leaders": td.pinned([1], -0.5)}, ValueError, "-0.5"),
        (lambda: {"leaders": td.pinned([1, 2])}, TypeError, "strengths"),
        (lambda: {"leaders": td.pinned("grit")}, ValueError, "'grit'"),
    ],
)
def test_a_mistake_is_named(make, error, message):
    with pytest.raises(error, match=message):
        td.coherence(nx.path_graph(3), **make())


def test_what_could_be_misread_is_refused_or_warned_of():
    G = nx.path_graph(8)
    with pytest.raises(TypeError, match="not True or False"):
        td.coherence(G, leaders=np.arange(8) == 5)
    with pytest.raises(TypeError, match="takes no amounts"):
        td.flows(({0: 9, 1: 1}, 5))
    with pytest.raises(TypeError, match="one td.flows"):
        td.coherence(G, Q=[td.flows((0, 4))])
    with pytest.warns(UserWarning, match="between two sets"):
        assert td.coherence(G, Q=td.flows([(0, 4), (1, 5)])) == approx(0.25)
    with pytest.warns(UserWarning, match="no current passes"):
        td.coherence(nx.disjoint_union(G, G), Q=td.flows((0, 9)), by_component=True)
    within = td.coherence(nx.disjoint_union(G, G), Q=td.flows((8, 11)), by_component=True)
    assert within == approx(1.5)
