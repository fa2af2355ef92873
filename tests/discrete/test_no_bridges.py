"""These tests check the cheapest plan with no bridge: its proofs, refusals and limits on work."""

import ctypes
import itertools
import math
import random
import re
import sys
from fractions import Fraction

import networkx as nx
import numpy as np
import pytest
import scipy.optimize
from pytest import approx

import nx_topodesign as td

WHOLE = {"edge_weight": 1, "no_bridges": True}
COSTS = {
    "spread evenly": lambda rng: 10 ** rng.uniform(-6, 15),
    "a few sizes": lambda rng: rng.choice([1e-6, 1, 1, 1e9, 1e15]) * rng.randint(1, 3),
    "some to avoid": lambda rng: 1e15 if rng.random() < 0.4 else rng.randint(1, 9),
}


def has_no_bridge(G):
    return nx.is_connected(G) and not nx.has_bridges(G)


def exact_cost(offers, edges):
    return sum(Fraction(offers[min(edge), max(edge)]) for edge in edges)


def all_plans(G, offers, max_per_node=math.inf):
    """Yield every set of offers that leaves no bridge, by brute force."""
    for size in range(len(offers) + 1):
        for plan in itertools.combinations(offers, size):
            added = nx.Graph(plan)
            fits = all(degree <= max_per_node for _, degree in added.degree)
            if fits and has_no_bridge(nx.compose(G, added)):
                yield plan


@pytest.mark.slow
@pytest.mark.parametrize("costs", COSTS)
@pytest.mark.parametrize("seed", range(20, 36))
def test_costs_far_apart_against_brute_force(seed, costs):
    rng = random.Random(seed)
    G = nx.random_labeled_tree(7, seed=seed)
    G.remove_edges_from(rng.sample(sorted(G.edges), seed % 3))
    offers = {pair: COSTS[costs](rng) for pair in rng.sample(sorted(nx.non_edges(G)), 9)}
    limit = {"max_per_node": 2} if seed % 4 == 1 else {}
    plans = list(all_plans(G, offers, **limit))
    if not plans:
        with pytest.raises(nx.NetworkXUnfeasible):
            td.design_network(G, offers, **WHOLE, **limit)
        return
    least = min(exact_cost(offers, plan) for plan in plans)
    design = td.design_network(G, offers, **WHOLE, **limit)  # it would warn if it had no proof
    assert has_no_bridge(design.graph) and exact_cost(offers, design.edges) == least

    assert has_no_bridge(td.grow_network(G, offers, budget=float(least), **WHOLE, **limit))
    with pytest.raises(nx.NetworkXUnfeasible, match="proven") as refusal:
        td.grow_network(G, offers, budget=0.999 * float(least), **WHOLE, **limit)
    advised = re.search(r"and a budget of (\S+)\.$", str(refusal.value))[1]
    assert has_no_bridge(td.grow_network(G, offers, budget=float(advised), **WHOLE, **limit))


@pytest.mark.parametrize("budget", [None, 2])
@pytest.mark.parametrize("avoided", [1e8, 1e15, 1e200])
def test_an_offer_to_avoid_does_not_hide_the_cheapest_plan(avoided, budget):
    offers = [(0, 2, 1), (2, 4, 1), (0, 4, 5), (0, 3, 4), (1, 4, 4), (1, 3, avoided)]
    design = td.design_network(nx.path_graph(5), offers, budget=budget, **WHOLE)
    assert design.certified and design.edges.keys() == {(0, 2), (2, 4)}


@pytest.mark.parametrize(
    "cost, written", [(1234564, "1234564"), (1 / 3, "0.333334"), (0.1 + 0.2, "0.3")]
)
@pytest.mark.parametrize("G, no_bridges", [(nx.path_graph(3), True), (nx.Graph([(0, 1)]), False)])
def test_the_budget_that_an_error_advises_is_enough(G, no_bridges, cost, written):
    G = nx.compose(nx.empty_graph(3), G)
    terms = {"candidates": [(0, 2, cost)], "edge_weight": 1, "no_bridges": no_bridges}
    with pytest.raises(nx.NetworkXUnfeasible, match=rf" {written}\.$"):
        td.grow_network(G, budget=0.9 * cost, **terms)
    assert td.grow_network(G, budget=float(written), **terms).has_edge(0, 2)


def test_an_error_in_the_solver_is_no_proof_that_no_plan_exists(monkeypatch):
    failure = scipy.optimize.OptimizeResult(
        x=None, status=2, success=False, message="(HiGHS Status 2: Model error)"
    )
    for name in ("linprog", "milp"):
        monkeypatch.setattr(f"nx_topodesign._support.highs.{name}", lambda *_, **__: failure)
    with pytest.raises(nx.NetworkXUnfeasible, match="One may exist"):
        td.grow_network(nx.path_graph(5), cost=max, **WHOLE)


def random_sites(n):
    points = np.random.default_rng(0).random((n, 2)).tolist()
    return nx.empty_graph(n), lambda u, v: math.dist(points[u], points[v])


@pytest.mark.slow
def test_a_program_that_runs_out_of_work_gives_a_good_plan_and_says_so(capfd):
    G, distance = random_sites(150)
    with pytest.warns(UserWarning, match="not proven that no cheaper"):
        design = td.design_network(G, cost=distance, **WHOLE)
    # Every site needs two edges, and shares each with another site.
    two_nearest = (sorted(distance(u, v) for v in G)[1:3] for u in G)
    assert has_no_bridge(design.graph) and design.spent < 1.3 * sum(map(sum, two_nearest)) / 2
    assert not design.certified and capfd.readouterr().out == ""


def test_a_plan_that_is_not_proven_the_cheapest_is_not_certified(monkeypatch):
    """Check that a plan is not certified if the integer program has no work to prove it.

    The sites form two distant triangles, which the first relaxation leaves unconnected.
    """
    monkeypatch.setattr("nx_topodesign._support.work.INTEGER_PROGRAM", 0.0)
    offers = [(u, v, 1 if u // 3 == v // 3 else 9) for u, v in nx.complete_graph(6).edges]
    with pytest.warns(UserWarning, match="not proven"):
        assert not td.design_network(nx.empty_graph(6), offers, **WHOLE).certified


@pytest.mark.skipif(sys.platform == "win32", reason="it prints through the C library of Unix")
def test_only_the_solvers_own_lines_are_kept_from_standard_output(monkeypatch, capfd):
    def noisy(*arguments, **options):
        ctypes.CDLL(None).printf(b"HighsMipSolverData::tmpSolver.run();\nfrom another thread\n")
        return scipy.optimize.milp(*arguments, **options)

    monkeypatch.setattr("nx_topodesign._support.highs.milp", noisy)
    td.grow_network(nx.star_graph(3), [(1, 2, 1.1), (2, 3, 1.2), (1, 3, 1.3)], **WHOLE)
    assert set(capfd.readouterr().out.splitlines()) == {"from another thread"}


def test_a_refusal_does_not_call_a_candidate_an_edge():
    offers = [(0, 1), (1, 2), (0, 2), (2, 3)]
    with pytest.raises(nx.NetworkXUnfeasible, match=r"The candidate \(2, 3\) would be a bridge"):
        td.grow_network(nx.empty_graph(4), offers, **WHOLE)
    with pytest.raises(nx.NetworkXUnfeasible, match="with every candidate added it still has 2"):
        td.grow_network(nx.empty_graph(4), offers[:3], **WHOLE)
    with pytest.raises(nx.NetworkXUnfeasible, match=r"The edge \(2, 3\).*pass a MultiGraph"):
        td.grow_network(nx.Graph(offers), [(2, 3)], **WHOLE)


def test_rewiring_may_replace_an_edge_by_a_stronger_one():
    H = td.rewire_network(nx.cycle_graph(4), 1, [(0, 1)], edge_weight=5, no_bridges=True)
    assert td.coherence(H) == approx(0.46875) and H[0][1]["weight"] == 5


def test_rewiring_a_long_ring_replaces_edges_in_place():
    """Check the local search's answer on a ring that has too many choices to try them all."""
    G = nx.cycle_graph(60)
    H = td.rewire_network(G, 6, G.edges, edge_weight=5, no_bridges=True)
    assert H.edges == G.edges and H.size("weight") == 54 + 6 * 5


@pytest.mark.parametrize("seed", range(12))
def test_rewiring_onto_the_graphs_own_pairs_against_brute_force(seed):
    rng, G = random.Random(seed), nx.cycle_graph(6)
    G.add_edges_from(rng.sample(sorted(nx.non_edges(G)), seed % 2))
    nx.set_edge_attributes(G, {edge: rng.uniform(0.5, 2) for edge in G.edges}, "weight")
    offers = rng.sample(sorted(G.edges), 3) + rng.sample(sorted(nx.non_edges(G)), 2)
    best = td.coherence(G)
    for k in (1, 2):
        for gone, new in itertools.product(
            *(itertools.combinations(e, k) for e in (G.edges, offers))
        ):
            H = G.copy()
            H.remove_edges_from(gone)
            for u, v in new:
                H.add_edge(u, v, weight=3 + H.get_edge_data(u, v, {"weight": 0})["weight"])
            best = min(best, td.coherence(H)) if has_no_bridge(H) else best
    H = td.rewire_network(G, 2, offers, edge_weight=3, no_bridges=True)
    assert has_no_bridge(H) and td.coherence(H) == approx(best)
