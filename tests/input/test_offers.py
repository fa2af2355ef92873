"""These tests cover the attributes that a chosen candidate passes on, and repeated pairs.

An *offer* is one listed candidate. Several offers for the same pair are alternatives.
"""

import pickle
from itertools import product

import limited_problems
import networkx as nx
import numpy as np
import pytest
from pytest import approx

import nx_topodesign as td
from nx_topodesign._api.request import read_request
from nx_topodesign._discrete import solve as solver
from nx_topodesign._input.plant import Plant
from nx_topodesign._input.sizes import Size
from nx_topodesign._model.pairs import Listed
from nx_topodesign._model.record import pack_pairs, unpack_pairs
from nx_topodesign._support.edges import Edges

PATH, MULTIPATH = nx.path_graph(10), nx.path_graph(10, nx.MultiGraph)


def lines(*rows):
    return nx.MultiGraph(
        [(u, v, key, {"b": b, "price": price, "name": key.title()}) for u, v, key, b, price in rows]
    )


def test_a_strengthened_edge_keeps_its_own_attributes():
    G = nx.Graph([(0, 1, {"name": "old", "km": 7, "b": 1}), (1, 2, {"b": 9})])
    offers = nx.Graph([(0, 1, {"name": "new", "km": 9, "b": 2, "maker": "x"})])
    design = td.design_network(G, offers, k=1, edge_weight="b", weight="b")
    assert design.graph[0][1] == {"name": "old", "km": 7, "b": 3, "maker": "x", "added_weight": 2}
    assert design.table()[0]["name"] == "new"
    nx.add_path(G, [1, 3, 2], b=9)
    H = td.rewire_network(G, 1, offers, [(2, 3)], edge_weight="b", weight="b")
    assert H[0][1] == design.graph[0][1]


@pytest.mark.parametrize("edge_weight", ["b", 2])
def test_an_offers_key_is_kept_where_it_is_free(edge_weight):
    offers = nx.MultiGraph([(8, 1, ("line", 8), {"b": 2}), (4, 5, 0, {"b": 2})])
    design = td.design_network(MULTIPATH, offers, k=2, edge_weight=edge_weight)
    for H in (design.graph, pickle.loads(pickle.dumps(design)).graph):
        assert H.edges - MULTIPATH.edges == {(1, 8, ("line", 8)), (4, 5, 1)}
        assert H[4][5][0] == {}
    assert td.rewire_network(MULTIPATH, 1, offers, edge_weight=edge_weight).has_edge(
        1, 8, ("line", 8)
    )


def test_the_table_has_the_offers_attributes():
    offers = lines((1, 8, "east", 2, 30))
    offers[1][8]["east"].update(weight="heavy", alone=None)
    (row,) = td.design_network(PATH, offers, budget=40, cost="price", edge_weight="b").table()
    assert list(row)[6:] == ["key", "b", "price", "name", "step", "after"] and row["alone"] > 0
    assert (row["weight"], row["cost"], row["key"], row["name"]) == (2, 30, "east", "East")


@pytest.mark.exact_ties  # of two offers with the same weight, the cheaper is built
def test_without_a_budget_the_heaviest_offer_is_built():
    offers = lines((1, 8, "thin", 1, 1), (8, 1, "thick", 3, 9), (1, 8, "dear", 3, 20))
    design = td.design_network(MULTIPATH, offers, k=1, cost="price", edge_weight="b")
    assert design.edges == {(1, 8): 3} and design.spent == 9
    assert design.graph[1][8]["thick"]["name"] == "Thick"
    assert td.rank_edges(PATH, offers, edge_weight="b") == td.rank_edges(
        PATH, [(1, 8)], edge_weight=3
    )
    assert td.rewire_network(PATH, 1, offers, edge_weight="b")[1][8]["name"] == "Thick"


def test_an_offer_that_is_beaten_or_barred_is_not_built():
    offers = lines(
        (1, 8, "worse", 1, 5),
        (1, 8, "better", 2, 4),
        (1, 8, "barred", 9, np.inf),
        (3, 3, "o", 0, 1),
    )
    by_key = {name: nx.get_edge_attributes(offers, name) for name in ("b", "price")}
    for candidates, cost, edge_weight in [
        (offers, "price", "b"),
        (offers.edges, by_key["price"], by_key["b"]),
        (by_key["price"], None, by_key["b"]),
    ]:
        design = td.design_network(PATH, candidates, budget=20, cost=cost, edge_weight=edge_weight)
        assert design.edges == {(1, 8): 2} and design.spent == 4
        assert design.table()[0]["key"] == "better"


def test_the_two_orders_of_a_pair_are_not_mixed():
    costs, weights = {(1, 8): 5, (8, 1): 1}, {(1, 8): 3, (8, 1): 1}
    design = td.design_network(PATH, costs, k=1, edge_weight=weights)
    assert design.edges == {(1, 8): 3} and design.spent == 5


def test_doubling_the_lines_of_a_grid_with_double_circuits():
    M = nx.MultiGraph((u, v, {"b": 1 + k / 5}) for k, (u, v) in enumerate(nx.ladder_graph(4).edges))
    M.add_edges_from([(0, 1, {"b": 0.5}), (2, 3, {"b": 4.0})])
    heaviest = {(u, v): max(data["b"] for data in M[u][v].values()) for u, v in M.edges()}
    design = td.design_network(M, M, k=5, edge_weight="b", weight="b")
    expected = td.design_network(M, list(heaviest), k=5, edge_weight=heaviest, weight="b")
    assert design.edges == expected.edges and design.graph.size() == M.size() + 5
    assert td.coherence(design.graph, weight="b") == approx(design.coherence)


def rows_of(pairs):
    edges, weights = pairs.offers()
    return np.column_stack([edges.i, edges.j, edges.cost, weights]).tolist()


@pytest.mark.exact_ties  # of two offers with the same weight, the more expensive is dropped
def test_under_a_budget_the_alternatives_reach_the_search():
    offers = lines(
        *[(8, 1, "thick", 3, 9), (1, 8, "thin", 1, 1), (1, 8, "poor", 1, 2)],
        *[(0, 9, "one", 1, 1), (0, 9, "two", 2, 2), (0, 5, "only", 4, 1)],
    )
    plant = Plant(PATH, "weight", None, False, leaders=[0, 9])
    request = read_request(plant, offers, Size(budget=9), "price", "b", None, "coherence", False)
    for pairs in (request.pairs, unpack_pairs(pack_pairs(request.pairs))):
        assert rows_of(pairs) == [[0, 5, 1, 4], [1, 8, 1, 1], [1, 8, 9, 3]]
        assert pairs.listed().cost.tolist() == [1, 1] and pairs.has_costs
        assert pairs.weights_of(pairs.listed()).tolist() == [4, 3]
    for weight, key in [(1.0, "thin"), (3.0, "thick")]:
        assert request.brought_by(plant, {(1, 8): weight})[1] == {(1, 8): key}


@pytest.mark.parametrize("seed", range(8))
def test_the_offers_that_remain_are_those_that_none_beats(seed):
    i, j, cost, weights = np.random.default_rng(seed).integers(0, 5, (4, 80))
    rows = {(*sorted(row[:2]), *row[2:]) for row in zip(i, j, cost, weights, strict=True)}
    unbeaten = [
        list(a)
        for a in sorted(rows)
        if a[0] != a[1]
        and not any(b != a and b[:2] == a[:2] and b[2] <= a[2] and b[3] >= a[3] for b in rows)
    ]
    pairs = Listed(Edges(i, j, cost.astype(float)), 5, weights.astype(float))
    assert rows_of(pairs) == unbeaten and pairs.heaviest_offers().offers() is None


@pytest.mark.parametrize("searched", ["every set", "one pool", "in rounds"])
@pytest.mark.parametrize("seed", range(8))
def test_a_budget_chooses_among_the_offers_for_a_pair(monkeypatch, seed, searched):
    if searched != "every set":
        monkeypatch.setattr(solver, "list_all_sets", lambda *_: None)
        monkeypatch.setattr(solver.Task, "fits_one_pool", searched == "one pool")
    G, rng, offers = nx.path_graph(8), np.random.default_rng(seed), nx.MultiGraph()
    G.remove_edges_from([(3, 4)] * (seed % 2))
    pairs = [(0, 7), (1, 5), (2, 6), (0, 3)]
    for pair, size in product(pairs, (0.3, 1, 3)):
        offers.add_edge(
            *pair, snr=size * rng.uniform(0.8, 1.2), price=size**0.7 * rng.uniform(1, 2)
        )
    ways = product(*([None, *offers[u][v].values()] for u, v in pairs))
    chosen = ({pair: o for pair, o in zip(pairs, way, strict=True) if o} for way in ways)
    least = min(
        limited_problems.coherence(G, {pair: o["snr"] for pair, o in each.items()})
        for each in chosen
        if sum(o["price"] for o in each.values()) <= 4
    )
    design = td.design_network(G, offers, budget=4, cost="price", edge_weight="snr")
    built = [design.graph[u][v] for u, v in design.edges]
    assert design.spent == pytest.approx(sum(data["price"] for data in built)) and design.spent <= 4
    assert [data["snr"] for data in built] == list(design.edges.values())
    assert design.coherence == pytest.approx(td.coherence(design.graph))
    assert seed % 2 or design.bound().lowest <= least * (1 + 1e-9)
    assert design.certified == (searched == "every set")
    assert design.coherence == pytest.approx(least, rel=1e-9 if design.certified else 0.03)
