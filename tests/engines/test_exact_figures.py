"""These tests check the values that a sparse factor gives exactly, without a dense inverse.

The graphs are treated as if they were too large to invert.
"""

import datasets
import networkx as nx
import numpy as np
import pytest
from oracle import random_plant
from pytest import approx

import nx_topodesign as td
from nx_topodesign._linalg import columns
from nx_topodesign._support import work

SKETCH = {"engine": "sparse", "certify": False}
PLANT = random_plant(3, 600)


@pytest.fixture
def no_columns(monkeypatch):
    """Make a test fail if it computes the diagonals by one solve for each node."""
    monkeypatch.setattr(columns, "_diagonals", None)


@pytest.mark.parametrize("rtol", [None, 0.1])
def test_a_large_grid_meets_its_closed_form(no_columns, rtol):
    G = nx.grid_2d_graph(150, 140)
    assert td.coherence(G, rtol=rtol) == approx(datasets.grid_coherence(150, 140), rel=1e-11)


def test_every_edge_of_a_long_ring(no_columns):
    n = 30_000
    rises = [rise for *_, rise in td.critical_edges(nx.cycle_graph(n), top=None)]
    assert len(rises) == n and abs(np.array(rises) / ((n * n - 1) / 24) - 1).max() < 1e-6


@pytest.mark.parametrize("leaders", [None, [5, 77]])
@pytest.mark.parametrize("Q", [None, {v: 1 + v % 3 for v in PLANT}], ids=["plain", "weighted"])
class TestAgainstTheDenseEngine:
    def test_critical_edges(self, no_columns, Q, leaders):
        ours, exact = (
            td.critical_edges(PLANT, top=None, Q=Q, leaders=leaders, **how) for how in (SKETCH, {})
        )
        assert {e[:2]: e[2] for e in ours} == approx({e[:2]: e[2] for e in exact}, rel=1e-8)

    @pytest.mark.parametrize("among", [None, range(0, 600, 7)])
    def test_one_leader(self, no_columns, Q, leaders, among):
        options = {"among": among, "Q": Q, "leaders": leaders or ()}
        ours = td.choose_leaders(PLANT, 1, **options, **SKETCH)
        assert ours == td.choose_leaders(PLANT, 1, **options)

    @pytest.mark.parametrize("near", [False, True])
    def test_a_design(self, monkeypatch, no_columns, Q, leaders, near):
        monkeypatch.setattr(work, "SEARCHED_NODES", 400)
        monkeypatch.setattr(work, "COMPLEX_FACTOR", 0)
        pairs = td.candidates.friends_of_friends(PLANT) if near else None
        options = {"Q": Q, "leaders": leaders}
        design, exact = (
            td.design_network(PLANT, pairs, k=3, edge_weight=1, **options, **how)
            for how in (SKETCH, {})
        )
        assert design.estimates == () and not design.certified
        assert design.initial_coherence == approx(exact.initial_coherence, rel=1e-10)
        assert design.coherence == approx(td.coherence(design.graph, **options), rel=1e-10)
        decreases = [each.initial_coherence - each.coherence for each in (design, exact)]
        assert decreases[0] > 0.97 * decreases[1]


def test_a_certificate_solves_for_few_nodes(monkeypatch):
    solved, solve = [], columns._columns
    monkeypatch.setattr(
        columns, "_columns", lambda K, nodes: solved.extend(nodes) or solve(K, nodes)
    )
    G = nx.grid_2d_graph(50, 50)
    assert td.design_network(G, gamma_ratio=0.95, engine="sparse", certify=True).certified
    assert len(set(solved)) < len(G) / 2


@pytest.mark.parametrize("cut", [1e-2, 1e-4, 1e-6])
def test_a_heaviest_node_that_hangs_by_a_thread_costs_no_digits(cut):
    """Check the accuracy when the node of highest degree is only weakly tied to most others.

    That node is the ground, so the potentials of the rest of the graph are all very large.
    """
    G = nx.convert_node_labels_to_integers(nx.grid_2d_graph(20, 20))
    G.add_edges_from(nx.complete_graph(range(400, 410)).edges)
    G.add_edges_from([(0, 400), (399, 401)], weight=cut)
    ours, exact = (td.critical_edges(G, top=None, **how) for how in (SKETCH, {}))
    assert {e[:2]: e[2] for e in ours} == approx({e[:2]: e[2] for e in exact}, rel=2e-6)
    assert td.gamma_max(G, engine="sparse", certify=True) == approx(td.gamma_max(G), rel=1e-6)


@pytest.mark.slow
def test_the_steepest_short_cut_of_a_long_path():
    """Check that the largest slope on a long path survives cancellation.

    Entries of KQK grow with the cube of the path's length, but this slope grows only linearly.
    """
    G = nx.path_graph(40_000)
    steepest = td.gamma_max(G, td.candidates.friends_of_friends(G), **SKETCH)
    u = np.arange(len(G) - 2)
    slopes = 1 + 4 * u - (1 + 2 * u) ** 2 / len(G)
    assert abs(slopes / steepest - 1).min() < 1e-9 and steepest > 0.99 * slopes.max()
