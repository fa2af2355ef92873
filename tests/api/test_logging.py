"""These tests cover what the package logs about its choices and their results."""

import logging
import re

import networkx as nx
import pytest
from pytest import approx

import nx_topodesign as td


@pytest.fixture(autouse=True)
def at_info(caplog):
    caplog.set_level(logging.INFO, "nx_topodesign")


def figure_after(words, caplog):
    return float(re.search(rf"{words} (\d[\d.e+-]*\d|\d)", caplog.text)[1])


def test_each_phase_reports_the_figures_of_the_design(caplog):
    design = td.design_network(nx.path_graph(20), gamma_ratio=0.5)
    assert "The dense engine is used, because 20 nodes" in caplog.text
    assert "proxN works on a working set of edges" in caplog.text
    assert figure_after("an objective of", caplog) == approx(design.objective)
    assert figure_after("to be within", caplog) == approx(design.gap, rel=0.01)
    assert figure_after(r"Polishing took J from \S+ to", caplog) == approx(design.J)
    assert {(each.name, each.levelname) for each in caplog.records} == {("nx_topodesign", "INFO")}
    assert not logging.getLogger("nx_topodesign").handlers


def test_the_engine_comes_with_its_predicted_costs_and_a_handover_is_logged(caplog):
    G = nx.grid_2d_graph(60, 60)
    design = td.design_network(G, G.edges, budget=500)
    assert design.engine == "sparse" and "The sparse engine is used" in caplog.text
    assert figure_after("by an inverse and", caplog) < figure_after("predicted to take", caplog)
    assert f"L-BFGS takes over on all {G.size()} candidates with one sparse factor" in caplog.text


def test_a_dense_answer_says_why_it_skips_the_working_set_of_edges(caplog):
    td.design_network(nx.path_graph(120), gamma=0)
    assert "set of nodes, starting from 120, because the answer will be dense" in caplog.text


def test_a_well_connected_graph_says_that_it_takes_conjugate_gradients(caplog):
    td.coherence(nx.random_regular_graph(8, 5000, seed=0), engine="sparse", rtol=0.1)
    assert "on 5000 nodes by conjugate gradients, because" in caplog.text


def test_each_call_reports_its_factor_once_and_the_repeats_at_debug(caplog):
    caplog.set_level(logging.DEBUG, "nx_topodesign")
    G = nx.disjoint_union(nx.path_graph(30), nx.path_graph(30))
    for _ in range(2):
        caplog.clear()
        td.tradeoff(G, [(0, 30), (29, 59), (5, 25)], budgets=[1, 2], engine="sparse")
        levels = [each.levelname for each in caplog.records if "by a sparse factor" in each.message]
        assert levels[0] == "INFO" and set(levels[1:]) == {"DEBUG"}
