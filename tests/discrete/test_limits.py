"""These tests check whole edges with weights of their own, under a budget and limits at nodes."""

import math
import pickle
from collections import Counter
from itertools import combinations

import limited_problems
import networkx as nx
import numpy as np
import pytest
from oracle import random_plant
from pytest import approx

import nx_topodesign as td
from nx_topodesign._discrete import solve as solver

PATH = nx.path_graph(8)
ENGINES = {
    "pool": {},
    "dense": {"engine": "dense"},
    "sparse": {"engine": "sparse", "certify": True},
    "sketch": {"engine": "sparse", "certify": False},
}

pytestmark = pytest.mark.filterwarnings("ignore:k=.* was asked for")


def assert_describes_its_graph(design, G, options):
    costs, more = options["candidates"], {"leaders": options.get("leaders", ())}
    before, after = (
        limited_problems.coherence(G, **more),
        limited_problems.coherence(design.graph, **more),
    )
    assert limited_problems.allows(options, list(design.edges))
    assert design.coherence == approx(after, rel=0.03 if design.estimates else 1e-9)
    assert [(row["u"], row["v"]) for row in design.table()] == list(design.edges)
    assert design.spent == approx(sum(row["cost"] for row in design.table()))
    for row in design.table():
        edge = row["u"], row["v"]
        key = edge if edge in costs else edge[::-1]
        assert (row["cost"], row["weight"]) == (costs[key], options["edge_weight"][key])
        others = {e: x for e, x in design.edges.items() if e != edge}
        assert row["without"] == approx(
            limited_problems.coherence(G, others, **more) - after, abs=1e-9
        )
        if before < math.inf:
            assert row["alone"] == approx(
                before - limited_problems.coherence(G, {edge: row["weight"]}, **more)
            )


@pytest.mark.parametrize("seed", range(120))
def test_against_brute_force(monkeypatch, seed):
    G, options = limited_problems.problem(seed)
    least, before = limited_problems.least(G, options), limited_problems.coherence(G)
    if least == math.inf:
        with pytest.raises(nx.NetworkXUnfeasible, match="proven|still has|Give k"):
            td.design_network(G, **options)
        return
    design = td.design_network(G, **options)
    assert design.certified and design.coherence == approx(least, rel=1e-9)
    assert_describes_its_graph(design, G, options)

    monkeypatch.setattr(solver, "list_all_sets", lambda *_: None)
    searched = td.design_network(G, **options)
    assert limited_problems.allows(options, list(searched.edges))
    assert (
        searched.coherence - least
        <= 0.01 * (before - least if before < math.inf else least) + 1e-12
    )


@pytest.mark.slow
@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("seed", range(6))
def test_limits_hold_and_greedy_is_never_better(monkeypatch, seed, engine):
    if engine != "pool":  # search as on a large graph
        monkeypatch.setattr(solver.Task, "fits_one_pool", False)
    G, rng = random_plant(seed, 26, connected=seed < 4), np.random.default_rng(seed)
    pairs = [pair for pair in combinations(G, 2) if rng.random() < 0.2 or pair[1] - pair[0] == 9]
    pairs = [pair for pair in pairs if not G.has_edge(*pair)]
    options = {
        "candidates": {pair: float(rng.uniform(0.2, 2)) for pair in pairs},
        "edge_weight": {pair: float(rng.uniform(0.2, 4)) for pair in pairs},
        "budget": 7.0,
        **([{}, {"k": 7}, {"max_per_node": 2}][seed % 3]),
    }
    design, plain = (
        td.design_network(G, method=m, **options, **ENGINES[engine]) for m in ("proxN", "greedy")
    )
    assert_describes_its_graph(design, G, options)
    assert limited_problems.allows(options, list(plain.edges))
    assert td.coherence(design.graph) <= td.coherence(plain.graph) * (1 + 1e-12)
    if nx.is_connected(G):
        textbook = min(limited_problems.greedy(G, options, per_cost) for per_cost in (False, True))
        assert td.coherence(plain.graph) == approx(textbook)


@pytest.mark.slow
@pytest.mark.parametrize("weight", [None, 1])
@pytest.mark.parametrize("engine", ["dense", "sparse"])
@pytest.mark.parametrize("kind", ["complement", "two hops", "between", "less", "union"])
def test_one_new_edge_a_node_with_every_kind_of_set(kind, engine, weight):
    G = nx.disjoint_union_all(
        [random_plant(0, 640), *[nx.path_graph(3)] * 2 * (kind != "two hops")]
    )
    sets = td.candidates
    pairs = {
        "complement": None,
        "two hops": sets.friends_of_friends(G),
        "between": sets.between(G, range(0, len(G), 2), range(1, len(G), 2)),
        "less": sets.complement(G) - sets.incident_to(G, range(50)),
        "union": sets.friends_of_friends(G) | sets.incident_to(G, range(9)),
    }[kind]
    design = td.design_network(G, pairs, k=4, edge_weight=weight, max_per_node=1, engine=engine)
    assert len({node for edge in design.edges for node in edge}) == 8
    assert pairs is None or all(edge in pairs for edge in design.edges)
    assert design.coherence == approx(td.coherence(design.graph), rel=0.02)


def test_free_weights_under_a_limit_at_each_node():
    G = nx.lollipop_graph(4, 3)
    sets = (two for two in combinations(nx.non_edges(G), 2) if len({*two[0], *two[1]}) == 4)
    design = td.design_network(G, k=2, max_per_node=1)
    assert design.certified and approx(min(td.polish(G, two).J for two in sets)) == design.J
    assert design.spent == approx(sum(design.edges.values()))


def test_every_form_of_edge_weight():
    weights = {(0, 7): 0.01, (6, 1): 2.0, (0, 4): 1.0}
    offers = nx.DiGraph((*pair, {"snr": w, "radio": f"r{w}"}) for pair, w in weights.items())
    for pairs, form in [
        (list(weights), weights),
        (list(weights), lambda u, v: weights.get((u, v)) or weights[v, u]),
        (offers, "snr"),
    ]:
        H = td.grow_network(PATH, pairs, k=1, edge_weight=form)
        brought = {"snr": 2.0, "radio": "r2.0"} if pairs is offers else {}
        assert H[1][6] == {"weight": 2.0, "added_weight": 2.0, **brought}
        for u, v, drop in td.rank_edges(PATH, pairs, edge_weight=form):
            added = {(u, v): weights.get((u, v)) or weights[v, u]}
            assert drop == approx(
                limited_problems.coherence(PATH) - limited_problems.coherence(PATH, added)
            )


@pytest.mark.parametrize("size", [{}, {"k": 2}, {"budget": 1}, {"budget": 2, "edge_weight": 1}])
def test_an_infinite_cost_bars_a_pair(size):
    design = td.design_network(PATH, cost=lambda u, v: math.inf if u == 0 else 1, **size)
    others = [pair for pair in nx.non_edges(PATH) if 0 not in pair]
    assert design.edges == approx(td.design_network(PATH, others, **size).edges)


def test_budgets_at_the_edges():
    costs = {(0, 7): 0.1, (1, 5): 0.2, (2, 6): 0, (0, 3): 9}
    assert len(td.design_network(PATH, costs, budget=0.3, edge_weight=1).edges) == 3
    assert list(td.design_network(PATH, costs, budget=0, edge_weight=1).edges) == [(2, 6)]
    assert td.design_network(PATH, budget=2.9, edge_weight=1).spent == 2
    assert td.grow_network(PATH, budget=1e9, edge_weight=1).size() == 28


def test_limits_that_leave_fewer_than_k():
    with pytest.warns(UserWarning, match="only 4.*max_per_node"):
        td.grow_network(PATH, k=6, edge_weight=1, max_per_node=1)
    with pytest.warns(UserWarning, match="only 2.*budget"):
        td.grow_network(PATH, k=6, edge_weight=1, budget=2)


@pytest.mark.slow
def test_many_components_within_tight_caps():
    H = td.grow_network(nx.empty_graph(60), edge_weight=1, max_per_node=2)
    assert nx.is_isomorphic(H, nx.path_graph(60))
    G = nx.random_geometric_graph(300, 0.06, seed=0)
    design = td.design_network(
        G, td.candidates.within_radius(G, 0.2), edge_weight=1, max_per_node=1
    )
    assert nx.is_connected(design.graph)
    assert max(Counter(node for edge in design.edges for node in edge).values()) == 1


def test_a_search_that_finds_no_way_does_not_claim_a_proof():
    G = nx.empty_graph(30)  # a path through both sides would need them to be nearly equal
    with pytest.raises(nx.NetworkXUnfeasible, match="found no way"):
        td.grow_network(G, td.candidates.between(G, range(12), range(12, 30)), max_per_node=2)


@pytest.mark.parametrize(
    "G, options, error, words",
    [
        (PATH, {"k": 1, "max_per_node": -1}, ValueError, "max_per_node"),
        (PATH, {"k": 1, "max_per_node": {0: 1.5}}, ValueError, "at node 0"),
        (PATH, {"k": 1, "max_per_node": {"x": 1}}, nx.NodeNotFound, "'x'"),
        (PATH, {"budget": 1, "max_per_node": 1}, ValueError, "Give k"),
        (PATH, {"k": 1, "budget": 1}, ValueError, "edge_weight"),
        (PATH, {"k": 1, "edge_weight": {(0, 2): 1}}, ValueError, r"\(0, 3\) is missing"),
        (PATH, {"k": 1, "edge_weight": lambda u, v: u}, ValueError, r"\(0, 2\) is 0"),
        (PATH, {"k": 1, "edge_weight": "w"}, TypeError, "candidates is a graph"),
        (
            PATH,
            {"k": 1, "edge_weight": "w", "candidates": nx.Graph([(0, 2)])},
            ValueError,
            "missing",
        ),
        (
            nx.empty_graph(4),
            {"budget": 2, "edge_weight": 1},
            nx.NetworkXUnfeasible,
            "proven.*costs 3",
        ),
        (nx.empty_graph(4), {"k": 3, "max_per_node": 1}, nx.NetworkXUnfeasible, "proven.*ports"),
    ],
)
def test_bad_limits_come_before_the_heavy_work(monkeypatch, G, options, error, words):
    monkeypatch.delattr("nx_topodesign._engines.dense.Inverse")
    with pytest.raises(error, match=words):
        td.grow_network(G, **options)


def test_the_table_of_a_design_at_a_price():
    G, costs = random_plant(2, 9), {(0, 8): 2.0, (3, 7): 0.5, (0, 1): 0.1, (4, 5): 0.3}
    design = pickle.loads(pickle.dumps(td.design_network(G, costs, 0.01, reweight=True)))
    assert design.spent == approx(sum(costs[edge] * x for edge, x in design.edges.items()))
    for row in design.table():
        others = {e: x for e, x in design.edges.items() if e != (row["u"], row["v"])}
        assert row["without"] == approx(limited_problems.coherence(G, others) - design.coherence)
    (row,) = td.design_network(nx.empty_graph(2)).table()
    assert row["alone"] == row["without"] == math.inf
