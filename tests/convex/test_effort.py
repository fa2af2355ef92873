"""These tests cover how `effort` affects a solve at a price or within a budget of weight."""

import math
from itertools import pairwise

import networkx as nx
import numpy as np
import pytest
from pytest import approx

import nx_topodesign as td
from nx_topodesign._support import work

SKETCH = {"engine": "sparse", "certify": False, "polish": False}
CALLS = [
    td.grow_network,
    td.design_network,
    td.tradeoff,
    td.prune_network,
    td.rewire_network,
    td.choose_leaders,
]


@pytest.mark.parametrize("function", CALLS)
def test_effort_must_be_a_finite_number_of_at_least_zero(function):
    G, size = nx.cycle_graph(6), {"ks": [1]} if function is td.tradeoff else {"k": 1}
    for effort in (-1, math.inf, math.nan):
        with pytest.raises(ValueError, match="effort must be finite and at least 0"):
            function(G, effort=effort, **size)
    for effort in (True, np.True_, "2", None, 1j):
        with pytest.raises(TypeError, match="effort must be a number"):
            function(G, effort=effort, **size)
    assert function(G, effort=np.float32(0.5), **size)


@pytest.mark.parametrize("effort", [0, 1e308])
@pytest.mark.parametrize("size", [{"gamma_ratio": 0.3}, {"budget": 2}], ids=str)
def test_a_small_problem_is_solved_to_all_its_digits_at_any_effort(size, effort):
    G = nx.karate_club_graph()
    design, best = (
        td.design_network(G, **size, **how) for how in ({"effort": effort}, {"tol": 1e-8})
    )
    assert design.certified and design.residual <= 1e-6
    assert design.coherence == approx(best.coherence, rel=1e-6)


def test_effort_buys_the_last_digits_and_does_not_limit_a_tolerance():
    G = nx.grid_2d_graph(30, 30)
    terms = {"candidates": G.edges, "budget": 100, "R": 0, "engine": "sparse"}
    quick, thorough = (td.design_network(G, effort=effort, **terms) for effort in (0, 10))
    assert quick.certified and thorough.residual <= 1e-6 < quick.residual
    assert 0 < quick.J - thorough.J <= quick.gap
    assert td.design_network(G, effort=0, tol=1e-6, **terms).residual <= 1e-6


@pytest.mark.slow
def test_effort_lets_a_sketch_go_on_and_a_stop_far_from_the_best_warns(monkeypatch):
    monkeypatch.setattr(work, "NEARLY_FREE", 0)
    G = nx.grid_2d_graph(30, 30)
    with pytest.warns(td.ConvergenceWarning, match="allowance of work"):
        designs = [td.design_network(G, effort=0, **SKETCH)]
    designs += [td.design_network(G, effort=effort, **SKETCH) for effort in (0.01, 0.1)]
    assert [design.converged for design in designs] == [False, True, True]
    assert all(more.objective < less.objective for less, more in pairwise(designs))


@pytest.mark.slow
def test_a_solve_that_changes_its_route_keeps_the_better_design():
    G = nx.grid_2d_graph(30, 30)
    less, more = (
        td.design_network(G, gamma_ratio=0.3, polish=False, effort=effort) for effort in (0, 1)
    )
    assert less.certified and more.certified and more.objective < less.objective
    assert more.coherence == approx(td.coherence(more.graph), rel=1e-9)
