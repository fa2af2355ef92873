"""These tests check that a correct but useless answer gets a warning, and others get none."""

import math

import networkx as nx
import numpy as np
import pytest
from pytest import approx

import nx_topodesign as td

DESIGNS = [
    lambda G, **more: td.design_network(G, k=1, **more),
    lambda G, **more: td.design_network(G, k=2, method="greedy", **more),
    lambda G, **more: td.design_network(G, **more),
    lambda G, **more: td.design_network(G, engine="sparse", **more),
    lambda G, **more: td.polish(G, [(0, 9)], **more),
    lambda G, **more: td.tradeoff(G, **more)[0],
]


def path(weight):
    return nx.Graph((k, k + 1, {"weight": weight}) for k in range(9))


@pytest.mark.slow
@pytest.mark.parametrize("design", DESIGNS)
@pytest.mark.parametrize("unit, words", [(1e10, "nothing"), (300, "nothing"), (1e-3, "dwarf")])
def test_real_units(design, unit, words):
    with pytest.warns(UserWarning, match=f'{words}.*R="auto"'):
        design(path(unit))
    assert design(path(unit), R="auto").coherence * unit == approx(design(path(1)).coherence, 1e-5)
    design(path(unit), R=1)  # given on purpose


def test_a_scale_that_the_user_names_is_not_questioned():
    assert td.design_network(path(1e10), k=1, edge_weight=1).edges
    assert td.design_network(path(1e-5), budget=0.1).edges
    with pytest.warns(UserWarning, match="auto"):  # R leaves the budget unspent
        td.design_network(path(1e10), budget=1e10)


def test_auto_is_the_median_of_the_positive_weights():
    G = nx.cycle_graph(6)
    nx.set_edge_attributes(G, dict(zip(G.edges, [0, 2, 30, 40, 50, 9000], strict=True)), "weight")
    assert td.design_network(G, k=2, R="auto").edges == approx(
        td.design_network(G, k=2, R=40**-2).edges
    )
    assert (
        td.design_network(nx.empty_graph(3), R="auto").J == td.design_network(nx.empty_graph(3)).J
    )


@pytest.mark.parametrize("G", [nx.karate_club_graph(), nx.les_miserables_graph()])
@pytest.mark.parametrize("size", [{}, {"k": 1}, {"k": 5}, {"budget": 1}, {"gamma_ratio": 0.99}])
def test_ordinary_graphs_get_no_warning(recwarn, G, size):
    assert td.design_network(G, **size).edges and not recwarn.list


def test_zero_weights_that_split_the_graph_are_named():
    G, named = nx.path_graph(10), r"\(2, 3\).*weight=None"
    G[2][3]["weight"] = 0.0
    for call in (td.design_network, td.coherence, td.gamma_max, td.tradeoff, DESIGNS[4]):
        with pytest.warns(UserWarning, match=named):
            call(G)
    for call in (td.rank_edges, lambda G: td.polish(G, []), lambda G: td.grow_network(G, k=0)):
        with pytest.raises(nx.NetworkXUnfeasible, match=named):
            call(G)
    with pytest.raises(ValueError, match=named):
        td.grow_network(G, gamma_ratio=0.5)
    G.add_edge(0, 9)
    assert td.coherence(G) == approx(8.25)


def test_a_default_price_that_buys_nearly_everything():
    with pytest.warns(UserWarning, match="780 edges.*give k"):
        td.grow_network(nx.star_graph(40))
    assert td.grow_network(nx.star_graph(40), gamma_ratio=0.5).size() == 820


@pytest.mark.parametrize("call", [td.coherence, td.grow_network, td.candidates.complement])
def test_a_node_that_is_a_blank_cell(call):
    pd = pytest.importorskip("pandas")
    for blank in (math.nan, np.float32("nan"), pd.NaT):
        with pytest.warns(UserWarning, match="blank row"):
            call(nx.Graph([("a", "b"), ("b", blank)]))


@pytest.mark.parametrize(
    "call, words",
    [
        (lambda: td.grow_network(np.eye(3)), r"nx.from_numpy_array\(G\)"),
        (lambda: td.grow_network(path(1), np.array([range(9), range(1, 10)])), r"candidates\.T"),
        (lambda: td.polish(path(1), [[0] * 999, [5] * 999]), r"\.\.\.\]\. .*zip"),
    ],
)
def test_a_message_holds_the_line_that_mends_the_call(call, words):
    with pytest.raises((TypeError, ValueError), match=words) as caught:
        call()
    assert len(str(caught.value)) < 200


def test_a_stray_component_that_no_candidate_reaches():
    G = nx.disjoint_union(nx.path_graph(6), nx.path_graph(2))
    with pytest.raises(nx.NetworkXUnfeasible, match=r"G.subgraph\(max\(nx.connected_components"):
        td.grow_network(G, td.candidates.friends_of_friends(G), k=2)


def test_a_budget_that_the_default_R_leaves_unspent():
    G = nx.empty_graph(10)
    with pytest.warns(UserWarning, match=r"Only 4\.5 of the budget of 60 .*R=0"):
        assert td.design_network(G, budget=60).coherence == approx(4.5)
    with pytest.warns(UserWarning, match="R=0"):
        td.grow_network(path(1), budget=5)
    assert td.design_network(G, budget=60, R=0).coherence == approx(0.3375)
    assert td.design_network(G, budget=60, R=1).spent == approx(4.5)  # given on purpose
    assert not td.design_network(nx.complete_graph(4), budget=5).edges  # there are no candidates


@pytest.mark.parametrize(
    "call",
    [
        lambda *args, **more: td.design_network(*args, budget=2, edge_weight=1, **more),
        lambda *args, **more: td.grow_network(*args, budget=0.1, **more),
        lambda *args, **more: td.grow_network(*args, gamma=1, **more),
        lambda *args, **more: td.tradeoff(*args, gammas=[1], **more),
        td.gamma_max,
    ],
)
def test_offers_whose_costs_are_not_read(call):
    offers = nx.Graph([(0, 9, {"cost": 50}), (2, 7, {"cost": 2})])
    with pytest.warns(UserWarning, match="every cost is 1. Pass cost='cost'"):
        call(path(1), offers)
    call(path(1), offers, cost="cost")
    call(path(1), offers, cost=lambda u, v: 1)


def test_costs_that_play_no_part_are_not_missed():
    offers = nx.Graph([(0, 9, {"cost": 50}), (2, 7, {"cost": 2})])
    assert td.design_network(path(1), offers, k=1, edge_weight=1).edges
    assert td.rank_edges(path(1), offers) and td.rewire_network(path(1), 1, offers)


@pytest.mark.parametrize(
    "call",
    [
        td.coherence,
        td.critical_edges,
        td.design_network,
        lambda G, leaders: td.choose_leaders(G, 1, leaders=leaders),
    ],
)
def test_numbers_among_the_leaders(call):
    G = path(1)
    with pytest.warns(UserWarning, match=r"numbers in leaders.*list\(leaders\)"):
        call(G, leaders={0: 0.01})
    for leaders in (dict.fromkeys([0]), {0: True}, {0: math.inf}, G.subgraph([0]).nodes):
        call(G, leaders=leaders)


@pytest.mark.parametrize("unit", [5000, 0.002])
def test_rewiring_in_real_units(unit):
    with pytest.warns(UserWarning, match=f"weighs 1 by default. Pass edge_weight={unit}"):
        td.rewire_network(path(unit), 3)
    with pytest.warns(UserWarning, match="weighs 1 by default"):
        td.rank_edges(path(unit))
    moved = td.rewire_network(path(unit), 3, edge_weight=unit)
    assert td.coherence(moved) * unit == approx(td.coherence(td.rewire_network(path(1), 3)))
    td.rewire_network(path(unit), 3, edge_weight=1)  # given on purpose


def test_the_advice_for_an_edge_index_keeps_isolated_nodes():
    index = np.array([[0, 1, 3], [1, 3, 4]])
    with pytest.raises(TypeError) as caught:
        td.coherence(index)
    names = {"nx": nx, "G": index, "n": 6}
    exec(str(caught.value).partition("build ")[2].removesuffix("."), names)
    assert list(names["H"]) == list(range(6)) and list(names["H"].edges) == [(0, 1), (1, 3), (3, 4)]
