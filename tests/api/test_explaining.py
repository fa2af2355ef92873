"""These tests cover node variances, the order of building, and a design's display in a notebook."""

import math
import pickle

import networkx as nx
import numpy as np
import pytest
from dense_definitions import AIMS, grounded, value, with_edges
from oracle import random_plant
from pytest import approx

import nx_topodesign as td
from nx_topodesign._support import work

ENGINES = pytest.mark.parametrize("engine", ["dense", "sparse"])


@ENGINES
@pytest.mark.parametrize("by_component", [False, True])
@pytest.mark.parametrize("strengths", [{}, {0: math.inf, 3: math.inf}, {1: 0.5, 2: math.inf}])
def test_variances_are_half_the_diagonal_of_the_inverse(engine, by_component, strengths):
    parts = [random_plant(1, 150), random_plant(2, 9), nx.empty_graph(1)]
    G = nx.disjoint_union_all(parts if by_component else parts[:1])
    terms = {"leaders": td.pinned(strengths) if strengths else None, "by_component": by_component}
    variances = td.node_variances(G, engine=engine, **terms)
    V, A = grounded(G, strengths, by_component)
    assert list(variances) == list(G)
    assert list(variances.values()) == approx(
        (V @ np.linalg.solve(A, V.T)).diagonal() / 2, rel=1e-9, abs=1e-13
    )
    assert sum(variances.values()) == approx(td.coherence(G, **terms), rel=1e-9)


def test_a_node_that_reaches_no_consensus_has_an_infinite_variance():
    G = nx.Graph([("a", "b"), ("c", "d")])
    assert set(td.node_variances(G).values()) == {math.inf}
    assert td.node_variances(G, ["a"]) == approx({"a": 0, "b": 0.5, "c": math.inf, "d": math.inf})
    with pytest.warns(UserWarning, match="negative weights"):
        assert td.node_variances(nx.Graph([(0, 1, {"weight": -1})])) == {0: math.inf, 1: math.inf}


def test_variances_that_are_estimates_say_so(monkeypatch):
    G = nx.barabasi_albert_graph(1500, 3, seed=0)
    exact = np.array(list(td.node_variances(G).values()))
    for name in "HOPELESS_FACTORING", "WORTH_A_WARNING", "CERTIFYING_UNASKED":
        monkeypatch.setattr(work, name, 0)
    with pytest.warns(UserWarning, match="the variances are estimates"):
        approximate = np.array(list(td.node_variances(G, engine="sparse").values()))
    assert (
        approximate.sum() == approx(exact.sum(), rel=0.01)
        and np.median(abs(approximate / exact - 1)) < 0.1
    )


@ENGINES
@pytest.mark.parametrize("aim", AIMS)
@pytest.mark.parametrize("seed", range(4))
def test_each_step_builds_the_edge_that_gains_most_for_its_cost(seed, aim, engine):
    G, rng = random_plant(seed, 14, connected=seed % 2 == 0), np.random.default_rng(seed)
    costs = {pair: rng.uniform(1, 3) for pair in nx.non_edges(G)}
    design = td.design_network(
        G, costs, budget=14, edge_weight=0.8, aim=aim, engine=engine, effort=0
    )
    rows, sign = design.table(), -1 if aim == "coherence" else 1
    assert [(row["u"], row["v"]) for row in rows] == list(design.edges)
    rows.sort(key=lambda row: row["step"])
    assert [row["step"] for row in rows] == list(range(1, len(rows) + 1))
    for place, row in enumerate(rows):
        options = [with_edges(G, {(other["u"], other["v"]): 0.8}) for other in rows[place:]]
        if nx.is_connected(G):
            gains = [sign * (value(H, aim) - value(G, aim)) for H in options]
            worth = [gain / other["cost"] for gain, other in zip(gains, rows[place:], strict=True)]
            assert worth[0] == approx(max(worth))
        else:
            assert not nx.has_path(G, row["u"], row["v"])
        G = options[0]
        assert row["after"] == approx(value(G, aim))


@pytest.mark.parametrize("aim, k, rel", [(AIMS[0], 150, 1e-9), (AIMS[2], 6, 1e-6)])
def test_the_values_hold_over_many_steps_and_across_a_weak_link(aim, k, rel):
    G = nx.connected_watts_strogatz_graph(240, 4, 0.05, seed=0)
    G.add_edge(0, 240, weight=1e-7 if aim == "coherence" else 1)
    rows = td.design_network(G, k=k, edge_weight=1, aim=aim, effort=0).table()
    rows.sort(key=lambda row: row["step"])
    for step in 1, 2, k // 2, k - 1, k:
        H = with_edges(G, {(row["u"], row["v"]): 1 for row in rows[:step]})
        assert rows[step - 1]["after"] == approx(value(H, aim), rel=rel)


def test_free_weights_have_no_order_of_building():
    assert "step" not in td.design_network(nx.path_graph(6), k=2).table()[0]


def test_a_notebook_shows_the_summary_and_the_first_rows():
    G = nx.path_graph(["<b>", *range(30)])
    page = td.design_network(
        G, td.candidates.incident_to(G, ["<b>"]), k=12, edge_weight=1
    )._repr_html_()
    assert "12 edges, coherence" in page and "<th>step</th>" in page and "10 of 12 edges" in page
    assert page.count("<tr>") == 11 and "<b>" not in page and "&lt;b&gt;" in page
    assert "<table>" not in td.design_network(G, k=0, edge_weight=1)._repr_html_()


def test_a_large_design_that_was_pickled_has_the_same_table():
    design = td.design_network(
        nx.grid_2d_graph(25, 25), k=510, edge_weight=1, engine="sparse", effort=0
    )
    assert pickle.loads(pickle.dumps(design, protocol=4)).table() == design.table()
