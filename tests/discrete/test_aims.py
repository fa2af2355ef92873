"""These tests check spanning trees, λ₂ and no_bridges against brute force, with mixed limits."""

import math
import pickle
from functools import partial
from itertools import combinations

import networkx as nx
import numpy as np
import pytest
from dense_definitions import (
    AIMS,
    best_by_brute_force,
    is_bridgeless,
    mixed_problem,
    value,
    with_edges,
)
from oracle import random_plant
from pytest import approx

import nx_topodesign as td
from nx_topodesign._support import work

pytestmark = pytest.mark.filterwarnings("ignore:k=.* was asked for")
NEW_AIMS = AIMS[1:]


def solved(G, arguments, **more):
    """Return the design, or None if the problem is refused with a proof that it is infeasible."""
    try:
        return td.design_network(G, **arguments, **more)
    except nx.NetworkXUnfeasible as error:
        assert "proven" in str(error) or "cannot" in str(error) or "candidate" in str(error)
        return None


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("no_bridges", [False, True])
@pytest.mark.parametrize("aim", AIMS)
def test_tiny_problems_get_the_optimum_or_the_verdict(aim, no_bridges, seed):
    G, arguments, strengths = mixed_problem(seed)
    best = best_by_brute_force(G, arguments, aim, strengths, no_bridges)
    engine = ["dense", "sparse"][seed % 2]
    design = solved(G, arguments, aim=aim, no_bridges=no_bridges, engine=engine)
    assert (design is None) == (best is None)
    if design is not None:
        design, true = pickle.loads(pickle.dumps(design)), partial(value, strengths=strengths)
        assert design.certified and design.aim == aim
        assert design.value == approx(best) == true(design.graph, aim)
        assert design.initial_value == approx(true(G, aim))
        assert design.coherence == approx(true(design.graph))
        assert not no_bridges or is_bridgeless(design.graph, strengths)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(18))
@pytest.mark.parametrize("aim", AIMS)
def test_no_bound_passes_the_optimum(monkeypatch, aim, seed):
    monkeypatch.setattr("nx_topodesign._discrete.solve.list_all_sets", lambda _: None)
    G, arguments, strengths = mixed_problem(seed)
    if (best := best_by_brute_force(G, arguments, aim, strengths)) is None:
        with pytest.raises(nx.NetworkXUnfeasible):
            td.design_network(G, aim=aim, **arguments)
        return
    engine = ["dense", "sparse"][seed % 2]
    design = td.design_network(G, aim=aim, engine=engine, effort=0.1, **arguments)
    bound, sign = design.bound(), 1 if aim == "coherence" else -1
    assert bound._fields[0] == ("lowest" if sign > 0 else "highest")
    assert sign * bound[0] <= sign * best + 1e-9 and 0 <= bound.share <= 1
    if not math.isfinite(design.initial_coherence):
        size = len(G) - (list(strengths.values()).count(math.inf) if strengths else 1)
        ratio = (bound[0] / design.value) ** sign if aim != AIMS[1] else None
        assert bound.share == approx(ratio or math.exp((design.value - bound[0]) / size))


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("no_bridges", [False, True])
@pytest.mark.parametrize("aim", AIMS)
def test_pruning_and_rewiring(aim, no_bridges, seed):
    G, sign = random_plant(seed, 6), 1 if aim == "coherence" else -1
    G.add_edges_from([(0, 5), (1, 4), (2, 5), (3, 4)][: 2 + seed % 3])
    new = [{}, *({pair: 1} for pair in nx.non_edges(G))]

    def without(edges):
        return nx.Graph(nx.restricted_view(G, [], edges))

    pruned = [without(edges) for edges in combinations(G.edges, 2)]
    moved = [G, *(with_edges(without([edge]), more) for edge in G.edges for more in new[1:])]
    for call, graphs in (
        (partial(td.prune_network, G, 2), pruned),
        (partial(td.rewire_network, G, 1), moved),
    ):
        graphs = [H for H in graphs if (is_bridgeless if no_bridges else nx.is_connected)(H)]
        if not graphs:
            with pytest.raises(nx.NetworkXUnfeasible):
                call(aim=aim, no_bridges=no_bridges)
            continue
        H = call(aim=aim, no_bridges=no_bridges)
        assert sign * value(H, aim) == approx(min(sign * value(each, aim) for each in graphs))
        assert H.size() == graphs[0].size() and not (no_bridges and nx.has_bridges(H))


@pytest.mark.slow
@pytest.mark.parametrize("n", [12, 300])
@pytest.mark.parametrize("connected", [True, False])
@pytest.mark.parametrize("aim", NEW_AIMS)
def test_the_table_speaks_of_the_aim(aim, connected, n):
    G = random_plant(1, n)
    if not connected:
        G.add_edge("a", "b")
    design = td.design_network(G, k=3, edge_weight=2, aim=aim)
    assert aim.replace("_", " ") in repr(design)
    close = partial(approx, rel=1e-7 if n < 100 or aim == AIMS[1] else 1e-3, abs=1e-10)
    for row in design.table():
        pair = row["u"], row["v"]
        others = {other: x for other, x in design.edges.items() if other != pair}
        assert row["without"] == close(design.value - value(with_edges(G, others), aim))
        if (alone := value(with_edges(G, {pair: 2}), aim)) > -math.inf:
            assert row["alone"] == close(alone - design.initial_value)


@pytest.mark.slow
@pytest.mark.parametrize("k", [6, 90])
@pytest.mark.parametrize("how", ["dense", "factor", "CG"])
@pytest.mark.parametrize("aim", NEW_AIMS)
def test_graphs_too_large_for_one_pool(monkeypatch, aim, how, k):
    G = nx.grid_2d_graph(26, 29) if how != "CG" else nx.barabasi_albert_graph(800, 2, seed=1)
    greedy_value = value(td.grow_network(G, k=k, edge_weight=1, method="greedy"), aim)
    monkeypatch.setattr(work, "HOPELESS_FACTORING", 0 if how == "CG" else 600)
    engine = {} if how == "dense" else {"engine": "sparse", "certify": False}
    design = td.design_network(G, k=k, edge_weight=1, aim=aim, effort=0.2, **engine)
    assert len(design.edges) == k and "value" not in design.estimates
    assert greedy_value < design.value == approx(value(design.graph, aim), rel=1e-7)
    assert design.bound().highest >= design.value


def test_the_trees_of_a_graph_that_does_not_factor_are_an_estimate_that_says_so(monkeypatch):
    monkeypatch.setattr(work, "HOPELESS_FACTORING", 0)
    monkeypatch.setattr("nx_topodesign._linalg.spectral.determinant._DENSE", 100)
    G = nx.random_regular_graph(5, 900, seed=1)
    design = td.design_network(G, k=4, edge_weight=1, aim=AIMS[1], engine="sparse", certify=False)
    before, after = value(G, AIMS[1]), value(design.graph, AIMS[1])
    assert {"value", "initial_value"} <= set(design.estimates) and "about" in repr(design)
    assert design.value == approx(after, rel=0.01)
    assert design.value - design.initial_value == approx(after - before)


@pytest.mark.parametrize("aim", NEW_AIMS)
def test_by_component(aim):
    G = nx.disjoint_union(nx.path_graph(5), nx.star_graph(3))
    inside = [(u, v) for u, v in nx.non_edges(G) if (u < 5) == (v < 5)]
    graphs = (with_edges(G, dict.fromkeys(pairs, 1)) for pairs in combinations(inside, 2))
    design = td.design_network(G, k=2, edge_weight=1, aim=aim, by_component=True)
    assert design.value == approx(max(value(H, aim, by_component=True) for H in graphs))


@pytest.mark.parametrize("spread", [1e6, 1e12])
@pytest.mark.parametrize("seed", range(6))
def test_weights_far_apart_give_no_false_proof_of_trees(seed, spread):
    rng, G = np.random.default_rng(seed), nx.random_labeled_tree(6, seed=seed)
    nx.set_edge_attributes(G, {e: spread ** -rng.random() for e in G.edges}, "weight")
    offers = {pair: spread ** -rng.random() for pair in nx.non_edges(G)}

    def trees(edges):
        H = with_edges(G, edges)  # a sum of positive terms, which loses no digits
        sets = (nx.Graph(list(some)) for some in combinations(H.edges(data=True), 5))
        weights = (T.edges(data="weight") for T in sets if len(T) == 6 and nx.is_tree(T))
        return math.log(sum(math.prod(x for *_, x in each) for each in weights))

    best = max(trees({pair: offers[pair] for pair in two}) for two in combinations(offers, 2))
    design = td.design_network(G, list(offers), k=2, edge_weight=offers, aim=AIMS[1])
    assert design.value == approx(trees(design.edges), abs=1e-9) == best


@pytest.mark.parametrize(
    "arguments, words",
    [
        ({"aim": "diameter", "edge_weight": 1}, "Unknown aim"),
        ({"aim": AIMS[1]}, "whole edges"),
        ({"no_bridges": True}, "whole edges"),
        ({"aim": AIMS[2], "edge_weight": 1, "Q": 2}, "no Q"),
    ],
)
def test_a_combination_with_no_meaning_says_so(arguments, words):
    with pytest.raises(ValueError, match=words):
        td.grow_network(nx.path_graph(4), k=1, **arguments)
