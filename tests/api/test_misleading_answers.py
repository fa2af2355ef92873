"""These tests check that a misleading answer gets a warning or an error.

They also check that results hold plain Python values.
"""

import dataclasses
import doctest
import json
import pickle
import subprocess
import sys
import warnings
from pathlib import Path

import matplotlib.pyplot as plt
import networkx as nx
import numpy as np
import pytest
from pytest import approx

import nx_topodesign as td

ROOT = Path(__file__).parents[2]
PATH = nx.path_graph(8)
CLOSURES = nx.Graph([(0, 5, {"weight": 120.0}), (2, 7, {"weight": 300.0})])


@pytest.mark.parametrize(
    "call",
    [
        lambda: td.design_network(PATH, CLOSURES, k=1),
        lambda: td.grow_network(PATH, CLOSURES, budget=1, R=0),
        lambda: td.tradeoff(PATH, CLOSURES, ks=[1, 2]),
        lambda: td.rank_edges(PATH, CLOSURES),
        lambda: td.rewire_network(nx.MultiGraph(PATH), 1, nx.MultiGraph(CLOSURES)),
    ],
)
def test_weights_of_offers_are_not_ignored_in_silence(call):
    with pytest.warns(UserWarning, match=r"such as 120 on \(0, 5\).*edge_weight='weight'"):
        call()


def test_weights_of_offers_that_are_read_or_say_nothing_get_no_warning():
    heavy = nx.karate_club_graph()
    assert td.design_network(PATH, CLOSURES, k=1, edge_weight="weight").edges
    assert td.design_network(PATH, CLOSURES, k=1, edge_weight=1).edges
    assert td.design_network(PATH, CLOSURES, budget=100, R=0, cost="weight").edges
    assert td.design_network(PATH, CLOSURES.edges, k=1).edges
    assert td.design_network(heavy, heavy.edge_subgraph([(0, 1), (0, 11)]), k=1).edges


@pytest.mark.parametrize("gamma", [1, 0.01])
def test_a_price_far_above_gamma_max_names_it(gamma):
    G = td.read_edges(ROOT / "examples" / "lines.csv", weight="MVA")
    with pytest.warns(UserWarning, match=r"gamma_max=0\.00125.*gamma_ratio"):
        assert td.grow_network(G, None, gamma).size() == G.size()
    with pytest.warns(UserWarning, match=r"gamma_max=0\.00125"):
        td.tradeoff(G, gammas=[gamma, 2 * gamma])
    assert not td.design_network(G, gamma=1.5 * td.gamma_max(G)).edges  # too close for a warning


def test_a_price_far_below_gamma_max_is_questioned_before_the_long_solve(monkeypatch):
    monkeypatch.setattr("nx_topodesign._support.work.WORTH_A_WARNING", 0.0)
    monkeypatch.delattr("nx_topodesign._convex.driver.Solver.solve")
    with pytest.raises(UserWarning, match="far below gamma_max=.*will take about.*gamma_ratio"):
        td.grow_network(nx.path_graph(200), gamma=1)


def test_the_recipe_for_polarization_holds_for_opinions_of_any_mean():
    page = (ROOT / "docs" / "recipes.md").read_text(encoding="utf-8")
    recipe = page.split("## Less polarization")[1].split("\n## ")[0]
    names = {"nx": nx, "td": td}
    for example in doctest.DocTestParser().get_examples(recipe):
        exec(example.source, names)
        if "who" in names:
            break
    G, stated = names["G"], np.array(list(names["stated"].values()))
    L = nx.laplacian_matrix(G, weight=None).toarray()
    expressed = np.linalg.solve(L + np.eye(len(G)), stated)
    polarization, disagreement = len(G) * expressed.var(), expressed @ L @ expressed
    assert stated.mean() != 0
    assert 2 * td.coherence(G, **names["who"]) == approx(polarization + disagreement)


@pytest.mark.parametrize("size", [{"edge_weight": 1}, {}])
def test_the_bound_of_a_design_that_has_nothing_to_improve(size):
    who = {"leaders": [0, 4], "Q": td.flows((0, 4))}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # ignore the warning that no edge helps
        design = td.design_network(nx.path_graph(5), k=1, method="greedy", **who, **size)
    assert design.bound() == (0, 1)


def assert_plain(value):
    if isinstance(value, dict):
        value = list(value.values())
    if isinstance(value, tuple | list):
        for each in value:
            assert_plain(each)
    else:
        assert type(value) in (bool, int, float, str, type(None))


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*ill-conditioned")
@pytest.mark.parametrize("n", [6, 30])
@pytest.mark.parametrize(
    "terms",
    [
        {"k": 2, "edge_weight": 1, "aim": "algebraic_connectivity"},
        {"k": 1, "edge_weight": 1e14, "aim": "algebraic_connectivity"},
        {"k": 1, "edge_weight": np.float32(2), "aim": "spanning_trees"},
        {"k": 2, "edge_weight": 1, "method": "greedy"},
        {"k": np.int64(2)},
        {"gamma": np.float64(2)},
        {"gamma_ratio": 0.5, "signed": True, "engine": "sparse"},
        {"budget": 1, "R": 0},
    ],
    ids=str,
)
def test_every_public_field_holds_a_plain_value(terms, n):
    made = td.design_network(nx.path_graph(n), **terms)
    for design in (made, pickle.loads(pickle.dumps(made))):
        names = [field.name for field in dataclasses.fields(design) if field.name[0] != "_"]
        values = [getattr(design, name) for name in [*names, "value", "initial_value", "spent"]]
        assert_plain([values, design.table(), design.loss(made)])
        assert_plain(design.bound() if design.gamma is None else ())
        json.dumps([design.certified, design.converged, design.history])


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="it limits the address space")
def test_a_huge_number_of_edges_is_refused_before_the_memory_runs_out():
    code = """
import resource
resource.setrlimit(resource.RLIMIT_AS, (2 * 10**9,) * 2)
import networkx as nx, nx_topodesign as td, pytest
G = nx.path_graph(20_000)
for call in (
    lambda: td.design_network(G, k=10**9, edge_weight=1),
    lambda: td.grow_network(G, k=10**7, edge_weight=1, method="greedy"),
    lambda: td.grow_network(G, k=10**9),
    lambda: td.grow_network(G, budget=1e9, edge_weight=1),
    lambda: td.tradeoff(G, ks=[1, 10**9], edge_weight=1),
    lambda: td.rank_edges(G, top=10**9),
):
    with pytest.raises(ValueError, match="edges needs about .* GB of memory"):
        call()
"""
    subprocess.run([sys.executable, "-c", code], check=True)


def test_a_picture_shows_an_edge_that_was_strengthened_again_by_the_same_amount():
    once = td.grow_network(nx.path_graph(5), [(0, 4)], k=1, edge_weight=1)
    twice = td.grow_network(once, [(0, 4)], k=1, edge_weight=1)
    for after, shows_it in ((twice, True), (once, False)):
        labels = td.draw_design(after, before=once, labels=True).texts
        assert {text.get_text() for text in labels} == ({"0", "4"} if shows_it else set())
        plt.close("all")
