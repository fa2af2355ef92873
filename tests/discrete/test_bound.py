"""These tests check that the bound never passes the optimum, and is tight enough to be useful."""

import pickle

import brute_force
import limited_problems
import networkx as nx
import numpy as np
import pytest
from oracle import random_form, random_plant
from pytest import approx

import nx_topodesign as td
from nx_topodesign._discrete.bound import any_aim, whole_edges
from nx_topodesign._input.options import read_options
from nx_topodesign._linalg.columns import Columns
from nx_topodesign._linalg.forms import QuadraticForm
from nx_topodesign._linalg.spectral import modes
from nx_topodesign._model import farthest
from nx_topodesign._model.pairs import Complement
from nx_topodesign._support import work

pytestmark = pytest.mark.filterwarnings("ignore:k=.* was asked for")


@pytest.mark.parametrize("seed", range(170))
def test_whole_edges_against_brute_force(monkeypatch, seed):
    G, options = limited_problems.problem(seed + (seed + 2) // 3 - 1 if seed else 0)
    G.add_edges_from(brute_force.small_graph(len(G) - 6).edges if not nx.is_connected(G) else [])
    if seed % 4 == 1:
        options["leaders"] = [0, 4][: 1 + seed % 3]
    if seed % 5 > 2:
        options["Q"] = {node: 1 + node % 3 for node in G}
    if seed % 7 == 0:  # as on a large graph
        monkeypatch.setattr(work, "WHOLE_SPECTRUM_NODES", 0)
        monkeypatch.setattr(whole_edges, "_ALL", 0)
    design = td.design_network(G, method="greedy", **options)
    lowest, share = design.bound()
    assert lowest <= limited_problems.least(G, options)
    start = design.initial_coherence
    assert not design.edges or share == approx((start - design.coherence) / (start - lowest))


@pytest.mark.parametrize("seed", range(40))
def test_free_weights_against_brute_force(seed):
    G, k = brute_force.small_graph(7 * (seed // 3) + seed % 3), 1 + seed % 3
    if seed % 4:
        options, least = {}, brute_force.least(G, k, None)
    else:
        options = {"Q": random_form(seed, len(G)), "R": 0.3} if seed % 8 else {"leaders": [1]}
        least = td.design_network(G, k=k, **options).J  # from every subset
    lowest, share = td.design_network(G, k=k, method="greedy", **options).bound()
    assert lowest <= least and 0.5 < share <= 1


@pytest.mark.slow
@pytest.mark.parametrize(
    "G, k, weight, figure",
    [
        (nx.karate_club_graph(), 3, 1, 0.91),
        (nx.karate_club_graph(), 10, 1, 0.94),
        (nx.les_miserables_graph(), 3, 1, 0.87),
        (nx.les_miserables_graph(), 10, 1, 0.93),
        (nx.grid_2d_graph(10, 10), 10, 1, 0.90),
        (nx.karate_club_graph(), 3, None, 0.89),
    ],
)
def test_shares_of_an_independent_implementation(G, k, weight, figure):
    design = pickle.loads(pickle.dumps(td.design_network(G, k=k, edge_weight=weight, weight=None)))
    assert figure - 0.02 <= design.bound().share < 1


@pytest.mark.parametrize("leaders", [[], [3, 50]])
@pytest.mark.parametrize("G", [random_plant(0, 200), nx.cycle_graph(150), nx.star_graph(120)])
def test_the_spectrum_lies_above_the_matrix(G, leaders):
    n, W, ground = len(G), nx.to_scipy_sparse_array(G, dtype=float), np.array(leaders, int)
    free = np.setdiff1d(range(n), leaders)
    q, K = np.zeros(n), np.zeros((n, n))
    q[free] = 1 + 20 * (free < 10)
    K[np.ix_(free, free)] = np.linalg.pinv(
        nx.laplacian_matrix(G).toarray()[np.ix_(free, free)], 1e-11
    )
    columns = Columns.checked(W, QuadraticForm(q), ground, n, read_options(n))
    root, rest, potentials = modes.find_low_spectrum(columns, W, ground, 20)
    values = np.linalg.eigvalsh(np.sqrt(q)[:, None] * K * np.sqrt(q))[::-1]
    above = np.sort(np.append(np.linalg.eigvalsh(root.T @ root), [rest] * (n - len(root))))[::-1]
    assert (values <= above).all() and above[0] < 1.03 * values[0]


def test_the_scan_misses_no_far_pair():
    G, V = nx.path_graph(900), np.random.default_rng(0).normal(size=(900, 4)).cumsum(axis=0)
    found = farthest.Scan(Complement(nx.to_scipy_sparse_array(G, dtype=bool)), 2.0, V, 0.0).top(50)
    i, j = np.triu_indices(900, 2)
    assert np.sort(found) == approx(np.sort(2 * ((V[i] - V[j]) ** 2).sum(axis=1))[-50:])


@pytest.mark.parametrize("caps, is_relaxed", [(None, False), (1, True)])
def test_a_dear_relaxation_is_tried_only_where_it_is_needed(monkeypatch, caps, is_relaxed):
    tried = []
    monkeypatch.setattr(
        any_aim, "bound_by_relaxation", lambda _, known, tick: tried.append(1) or known
    )
    monkeypatch.setattr(any_aim.work, "relaxed_step", lambda *_: 1.0)
    design = td.design_network(nx.karate_club_graph(), k=4, edge_weight=1, max_per_node=caps)
    assert 0.5 < design.bound().share < 1 and bool(tried) == is_relaxed


@pytest.mark.slow
def test_a_sketched_design_gets_a_proof_that_rests_on_no_sketch():
    G = nx.grid_2d_graph(40, 40)
    design = td.design_network(G, k=3, edge_weight=1, engine="sparse", certify=False)
    lowest, share = design.bound()
    before, after = td.coherence(G), td.coherence(design.graph)
    assert share == approx((before - after) / (before - lowest))
    # The bound, not the sketch, limits the share. It proves about 615, from a start of 727, and the
    # best design known has 644.9, which is a share of 0.73. A share of 0.75 would take 617.7.
    assert share > 0.72
    assert lowest < td.design_network(G, k=3, edge_weight=1).coherence


@pytest.mark.parametrize("weight", [None, 1])
def test_one_edge_is_certified_where_every_candidate_is_priced(weight):
    G = random_plant(0, 300)
    design = td.design_network(G, k=1, edge_weight=weight)
    assert design.certified and design.bound() == (design.coherence if weight else design.J, 1)
    assert not td.design_network(G, k=1, engine="sparse", certify=False).certified
    if weight:
        assert [td.rank_edges(G, top=1)[0][:2]] == list(design.edges)


def test_where_there_is_no_bound():
    G = nx.path_graph(30)
    with pytest.raises(ValueError, match="gap"):
        td.design_network(G).bound()
    with pytest.raises(NotImplementedError, match="negative"):
        td.design_network(G, k=4, signed=True).bound()
    with pytest.raises(NotImplementedError, match="disconnected"):
        td.design_network(nx.disjoint_union(G, nx.path_graph(480)), k=2).bound()


def test_free_weights_on_a_disconnected_graph():
    G = nx.disjoint_union(nx.path_graph(12), nx.path_graph(12))
    design, best = td.design_network(G, k=4), td.design_network(G, gamma=0)
    lowest, share = design.bound()
    assert 0.99 * best.J <= lowest <= best.J and share == approx(lowest / design.J)
