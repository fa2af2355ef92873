"""These tests check that a multigraph's key or a ranking's value is never read as a cost."""

import pickle

import networkx as nx
import numpy as np
import pytest
from pytest import approx

import nx_topodesign as td

BARBELL, PATH = nx.barbell_graph(5, 1), nx.path_graph(8)
GRID = nx.MultiGraph(nx.grid_2d_graph(6, 6))


def circuits(keys=(0, 1)):
    """Return a multigraph that is a ring with a tail, whose tail is two parallel edges."""
    M = nx.MultiGraph()
    for k, pair in enumerate([(0, 1), (1, 2), (2, 3), (3, 0), (3, 4)]):
        M.add_edge(*pair, keys[0], weight=1 + k / 4)
    M.add_edge(3, 4, keys[1], weight=0.1)
    return M


def test_reinforcing_the_critical_edges():
    rows = td.critical_edges(BARBELL, 6)
    assert td.design_network(BARBELL, rows, k=2, edge_weight=1).coherence == approx(2.6)


@pytest.mark.parametrize("G", [BARBELL, circuits()])
@pytest.mark.parametrize("ranking", [td.critical_edges, td.rank_edges])
@pytest.mark.parametrize(
    "call",
    [
        lambda G, C: td.design_network(G, C, k=1).edges,
        lambda G, C: td.design_network(G, C, budget=2, edge_weight=1).edges,
        lambda G, C: td.design_network(G, C, gamma=0.1, cost=lambda u, v: 1 + u).edges,
        lambda G, C: td.tradeoff(G, C, [0.1])[0].edges,
        lambda G, C: td.polish(G, C).edges,
        lambda G, C: list(td.rewire_network(G, 1, C).edges(data=True)),
        lambda G, C: td.gamma_max(G, td.candidates.incident_to(G, 0) | C),
        lambda G, C: td.gamma_max(G, td.candidates.complement(G) & C),
        lambda G, C: td.gamma_max(G, td.candidates.complement(G) - C),
        lambda G, C: td.gamma_max(G, C - td.candidates.incident_to(G, 0)),
        lambda G, C: td.gamma_max(G, dict.fromkeys(C, 2)),
        lambda G, C: [pair in td.candidates.complement(G) for pair in C],
        td.gamma_max,
        td.rank_edges,
    ],
)
def test_the_rows_of_a_ranking_are_pairs(G, ranking, call):
    rows = ranking(G, top=4)
    assert call(G, rows) == call(G, [row[:2] for row in rows])


def test_the_rows_of_a_ranking_may_be_removed_from_a_multigraph():
    M = circuits()
    worst = [row for row in td.critical_edges(M) if row[:3] == (3, 4, 0)]
    assert M.edges - td.prune_network(M, 1, worst).edges == {(3, 4, 0)}
    assert td.coherence(td.rewire_network(M, 1, removable=td.critical_edges(M))) < td.coherence(M)


def test_a_multigraphs_keys_do_not_void_a_budget():
    design = td.design_network(GRID, list(GRID.edges), budget=3, edge_weight=1)
    assert len(design.edges) == design.spent == 3


@pytest.mark.parametrize("keys", [(0, 1), ("north", "south"), (("line", 8), 7), (1.5, 2.5)])
def test_a_multigraphs_own_edges_are_pairs(keys):
    M = circuits(keys)
    expected, nothing = td.gamma_max(M, list(M.edges())), td.candidates.between(M, 0, 0)
    for form in (
        list(M.edges),
        [(v, u, key) for u, v, key in M.edges],
        M.edges(range(5), keys=True),
        [*M.edges, (0, 2, 1e9)],
        nothing | list(M.edges),
        pickle.loads(pickle.dumps(nothing - [])) | list(M.edges),
    ):
        assert td.gamma_max(M, form) == expected
    assert td.gamma_max(M, list(M.edges), cost=lambda u, v: 2) == approx(expected / 2)
    assert len(td.candidates.complement(M) - list(M.edges)) == 5


def test_costs_on_a_multigraph_stay_costs():
    M = circuits((2, 3))
    half = td.gamma_max(M, [(3, 4)]) / 2
    assert td.gamma_max(M, [(3, 4, 2.0)]) == td.gamma_max(M, {(3, 4): 2}) == approx(half)
    with pytest.warns(UserWarning, match=r"\(3, 4, 2\).*floats"):
        assert td.gamma_max(M, [(3, 4, 2), (0, 2, 1000)]) == approx(half)


@pytest.mark.parametrize("whole", [{"edge_weight": 1}, {}])
def test_a_budget_under_which_everything_is_free(whole):
    offers = nx.MultiGraph([(0, 7), (1, 6), (0, 4)])
    with pytest.warns(UserWarning, match="costs 0.*keys of a multigraph"):
        td.design_network(PATH, list(offers.edges), budget=1, **whole)
    td.design_network(PATH, [(0, 7, 0), (1, 6, 1)], budget=1, edge_weight=1)


@pytest.mark.parametrize(
    "call",
    [
        td.gamma_max,
        td.polish,
        lambda G, C: td.prune_network(G, 1, C),
        lambda G, C: td.candidates.complement(G) - C,
    ],
)
def test_an_array_that_may_be_an_edge_index(call):
    G, index = nx.cycle_graph(8), np.array([[0, 1, 2], [1, 2, 3]])
    with pytest.warns(UserWarning, match=r"\(2, 3\).*\.T"):
        call(G, index)
    for plain in (index.T, index.tolist(), np.array([[0, 1, 2.5], [1, 2, 3]])):
        call(G, plain)
