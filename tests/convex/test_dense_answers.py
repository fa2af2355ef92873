"""These tests cover solutions with thousands of edges, and stopping at a proven gap."""

import networkx as nx
import numpy as np
import pytest
from oracle import Oracle, general_problem
from pytest import approx

import nx_topodesign as td
from nx_topodesign._support import work

GRAPHS = {
    "tree": nx.balanced_tree(3, 4),
    "regular": nx.random_regular_graph(3, 120, seed=1),
    "caveman": nx.connected_caveman_graph(10, 12),
    "apart": nx.random_geometric_graph(110, 0.1, seed=1),
}
SIZES = [{"gamma": 0.3}, {"budget": 5}, {"gamma": 0}, {"gamma": 0.3, "signed": True}]


@pytest.fixture
def no_allowance(monkeypatch):
    monkeypatch.setattr(work, "last_digits", lambda n: 0)
    monkeypatch.setattr(work, "ALWAYS_SPARSE", 20)


@pytest.mark.parametrize("size", SIZES, ids=str)
@pytest.mark.parametrize(
    "name",
    [pytest.param(name, marks=pytest.mark.slow) if name == "apart" else name for name in GRAPHS],
)
def test_a_long_solve_stops_at_a_gap_that_is_true(no_allowance, name, size):
    G = GRAPHS[name]
    design, exact = (
        td.design_network(G, **size),
        td.design_network(G, tol=1e-7, polish=False, **size),
    )
    assert design.certified and design.converged and exact.certified and exact.residual <= 1e-7
    oracle = Oracle(G, gamma=design.gamma, signed="signed" in size)
    x, start = oracle.vector(design.unpolished), 2 * design.initial_coherence
    assert oracle.objective(x) == approx(design.objective, rel=1e-10)
    assert design.gap <= 1e-3 * (start - design.objective if start < np.inf else design.objective)
    assert design.objective - oracle.objective(oracle.vector(exact.unpolished)) <= design.gap + 1e-9
    if "signed" not in size:
        assert design.objective - oracle.dual_value(design.dual()) == approx(design.gap, abs=1e-7)
    assert design.spent <= size.get("budget", np.inf)
    assert design.coherence == approx(td.coherence(design.graph))


def test_a_short_solve_still_gets_six_digits():
    for size in ({"gamma_ratio": 0.5}, {"budget": 5}):
        assert td.design_network(GRAPHS["tree"], **size).residual <= 1e-6


@pytest.mark.parametrize("unit", [1e-8, 1e8])
def test_dense_answers_in_real_units(no_allowance, unit):
    G = GRAPHS["regular"]
    plain = td.design_network(G, budget=5)
    scaled = td.design_network(G, budget=5 * unit, weight=lambda *_: unit, R="auto")
    assert scaled.certified and scaled.J * unit == approx(plain.J, rel=1e-4)
    assert td.design_network(G, gamma_ratio=0.5, weight=lambda *_: 1e5, R=1).certified


@pytest.mark.parametrize("R", [0, 1])
@pytest.mark.parametrize("signed", [False, True])
@pytest.mark.parametrize("connected", [False, True])
def test_a_budget_on_all_candidates(monkeypatch, connected, signed, R):
    G, options, _ = general_problem(2, connected, signed, general=True)
    options |= {"gamma": None, "R": R}
    options["candidates"][0, 1] = 0 if R else 1
    for budget in (0.5, 1e3):
        expected = td.design_network(G, budget=budget, **options)
        with monkeypatch.context() as patch:
            patch.setattr(work, "DENSE_EDGES", -1)
            design = td.design_network(G, budget=budget, **options)
        assert design.certified and design.spent <= budget
        assert (design.J, design.gamma) == approx((expected.J, expected.gamma), rel=1e-5)


def test_a_budget_that_cannot_outweigh_negative_edges():
    G = nx.cycle_graph(6)
    G[0][1]["weight"] = -2
    assert td.design_network(G, budget=20, R=1, signed=True).certified
    with pytest.raises(nx.NetworkXUnfeasible, match="Raise it"):
        td.design_network(G, budget=0.5, signed=True)


def test_a_budget_with_only_one_way_to_spend_it():
    design = td.design_network(nx.star_graph(2), leaders=[0, 2], budget=5, R=0)
    assert design.certified and design.gamma == approx(1 / 36)
