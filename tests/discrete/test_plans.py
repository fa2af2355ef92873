"""These tests check the cheapest way to leave no bridge, and curves of designs over sizes."""

import itertools
import math
import pickle
import random

import networkx as nx
import numpy as np
import pytest
from pytest import approx

import nx_topodesign as td

AIMS = "coherence", "spanning_trees", "algebraic_connectivity"


def is_safe(G, edges=()):
    H = nx.compose(G, nx.Graph(list(edges)))
    return nx.is_connected(H) and not nx.has_bridges(H)


@pytest.mark.parametrize("seed", range(8))
def test_with_no_size_it_buys_the_cheapest(seed):
    rng, G = random.Random(seed), nx.gnm_random_graph(7, 6, seed)
    offers = {pair: rng.randint(1, 20) for pair in rng.sample(sorted(nx.non_edges(G)), 10)}
    sets = (c for k in range(8) for c in itertools.combinations(offers, k))
    least = min((sum(map(offers.get, c)) for c in sets if is_safe(G, c)), default=None)
    if least is None:
        with pytest.raises(nx.NetworkXUnfeasible):
            td.design_network(G, offers, edge_weight=1, no_bridges=True)
        return
    design = td.design_network(G, offers, edge_weight=1, no_bridges=True)
    assert is_safe(design.graph) and design.spent == least
    with pytest.raises(nx.NetworkXUnfeasible, match=f"budget of {least}"):
        td.design_network(G, offers, budget=least - 0.5, edge_weight=1, no_bridges=True)


@pytest.mark.parametrize("n", [30, pytest.param(900, marks=pytest.mark.slow)])
def test_a_tree_takes_an_edge_for_every_two_leaves(n):
    G = nx.random_labeled_tree(n, seed=1)
    leaves = sum(degree == 1 for _, degree in G.degree)
    design = td.design_network(G, edge_weight=1, no_bridges=True)
    assert is_safe(design.graph) and len(design.edges) == math.ceil(leaves / 2)


def test_a_bridge_that_cannot_be_backed_up_is_named():
    with pytest.raises(nx.NetworkXUnfeasible, match=r"\('d', 'e'\) is a bridge"):
        td.grow_network(nx.path_graph("abcde"), [("a", "d")], edge_weight=1, no_bridges=True)


def test_a_parallel_edge_is_a_second_way_only_in_a_multigraph():
    arguments = {"candidates": [(0, 1)], "edge_weight": 1, "no_bridges": True}
    assert td.grow_network(nx.MultiGraph([(0, 1)]), **arguments).size() == 2
    with pytest.raises(nx.NetworkXUnfeasible):
        td.grow_network(nx.Graph([(0, 1)]), **arguments)


@pytest.mark.slow
@pytest.mark.parametrize("aim", AIMS)
def test_a_curve_keeps_its_order_and_never_gets_worse(aim):
    G, ks = nx.random_labeled_tree(16, seed=2), [5, 0, 2, 7, 2, 1]
    designs = td.tradeoff(G, ks=ks, edge_weight=1, max_per_node=1, aim=aim)
    assert [len(design.edges) for design in designs] == ks
    gains = np.array([abs(design.value - design.initial_value) for design in designs])
    assert (np.diff(gains[np.argsort(ks)]) >= 0).all()
    alone = td.design_network(G, k=2, edge_weight=1, max_per_node=1, aim=aim)
    assert alone.certified and designs[2].value == approx(alone.value)


def test_a_greedy_curve_keeps_a_cheaper_plan_that_is_better():
    G = nx.empty_graph(10)
    G.add_edges_from([(0, 3), (1, 9), (2, 4), (2, 5), (3, 8), (5, 9), (6, 7), (7, 9), (8, 9)])
    draw, budgets = random.Random(3), [6, 7, 8, 9]
    costs = {
        pair: draw.randint(1, 9) for pair in itertools.combinations(G, 2) if pair not in G.edges
    }
    terms = {"edge_weight": 1, "method": "greedy"}
    alone = [td.design_network(G, costs, budget=budget, **terms).coherence for budget in budgets]
    assert alone[2] > 1.01 * alone[1]
    designs = td.tradeoff(G, costs, budgets=budgets, **terms)
    best_so_far = approx(np.minimum.accumulate(alone))
    assert [design.coherence for design in designs] == best_so_far
    assert [td.coherence(design.graph) for design in designs] == best_so_far
    assert td.plot_tradeoff(designs)[0].lines[0].get_xdata() == approx(budgets)


@pytest.mark.exact_ties
@pytest.mark.parametrize("n", [6, 50, 300])
def test_an_unweighted_tree_has_a_logarithm_of_exactly_zero_spanning_trees(n):
    terms = {"edge_weight": 1, "aim": "spanning_trees", "effort": 0}
    assert td.design_network(nx.random_labeled_tree(n, seed=1), k=1, **terms).initial_value == 0
    assert td.design_network(nx.empty_graph(n), k=n - 1, **terms).value == 0


def test_a_curve_of_budgets_of_weight_is_the_single_calls():
    G, budgets = nx.path_graph(9), [2, 0.5, 1]
    designs = td.tradeoff(G, budgets=budgets, R=0)
    assert [design.spent for design in designs] == approx(budgets)
    singles = [td.design_network(G, budget=budget, R=0).J for budget in budgets]
    assert [design.J for design in designs] == approx(singles)


@pytest.mark.slow
@pytest.mark.parametrize("aim", AIMS[:2])
def test_the_plot_has_the_values_and_the_bounds(aim):
    terms = {"cost": lambda u, v: abs(u - v), "edge_weight": 1, "aim": aim}
    designs = td.tradeoff(nx.path_graph(24), budgets=[45, 15, 30], **terms)
    (ax,) = td.plot_tradeoff(pickle.loads(pickle.dumps(designs)), bound=True)
    points = sorted(zip([45, 15, 30], [design.value for design in designs], strict=True))
    assert ax.get_xlabel() == "budget" and ax.lines[0].get_xydata() == approx(np.array(points))
    band = ax.collections[0].get_paths()[0].vertices[:, 1]
    assert all(np.isclose(band, design.bound()[0]).any() for design in designs)


def test_only_one_kind_of_size():
    with pytest.raises(ValueError, match="ks"):
        td.tradeoff(nx.path_graph(5), ks=[1], budgets=[1], edge_weight=1)


def test_a_reference_has_the_aim_of_the_curve():
    designs = td.tradeoff(nx.path_graph(8), ks=[1], edge_weight=1, aim="spanning_trees")
    with pytest.raises(ValueError, match="reference must have the aim"):
        td.plot_tradeoff(designs, td.design_network(nx.path_graph(8), k=1, edge_weight=1))


def test_pruning_and_rewiring_say_what_stands_in_the_way():
    with pytest.raises(nx.NetworkXUnfeasible, match="At most k=9 of the removable edges"):
        td.prune_network(nx.complete_graph(6), 10, no_bridges=True)
    with pytest.raises(nx.NetworkXUnfeasible, match="more edges than the graph has"):
        td.rewire_network(nx.path_graph(8), 3, no_bridges=True)
