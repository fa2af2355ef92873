"""These tests cover designs that take several solves: trade-offs, budgets and reweighting."""

import networkx as nx
import pytest
from oracle import Oracle, general_problem, random_plant
from pytest import approx

import nx_topodesign as td
from nx_topodesign._engines import dense

KARATE = nx.karate_club_graph()


@pytest.mark.parametrize("connected", [False, True])
def test_a_tradeoff_is_its_single_designs(method, connected):
    G, gammas = random_plant(1, connected=connected), [0.5, 0.0, 4.0, 0.05, 0.5]
    for gamma, design in zip(gammas, td.tradeoff(G, None, iter(gammas), method), strict=True):
        alone = td.design_network(G, gamma=gamma)
        assert design.gamma == gamma and design.certified
        assert (design.objective, design.J) == approx((alone.objective, alone.J), rel=1e-8)


def test_a_tradeoff_factors_the_plant_once(monkeypatch):
    calls, invert = [], dense.Inverse
    monkeypatch.setattr(dense, "Inverse", lambda *a: calls.append(a) or invert(*a))
    assert len(td.tradeoff(KARATE)) == 20
    assert len(calls) == 1


@pytest.mark.slow
@pytest.mark.parametrize("reweight", [False, True])
@pytest.mark.parametrize("G", [KARATE, nx.path_graph(20), random_plant(0, 20, connected=False)])
def test_the_default_grid_spans_the_tradeoff(G, reweight):
    path = td.tradeoff(G, reweight=reweight)
    assert [d.gamma for d in path] == sorted(d.gamma for d in path)
    assert len({len(d.edges) for d in path}) >= 5
    assert path[-1].loss(path[0]) == approx(path[-1].J / path[0].J - 1) and path[-1].J > path[0].J


def test_a_reweighted_path_follows_the_papers_scheme():
    G = random_plant(3)
    previous = td.design_network(G, gamma=0).unpolished
    for design in td.tradeoff(G, gammas=[1e-4, 1e-3, 1e-2], reweight=True):
        costs = {e: 1 / (previous.get(tuple(sorted(e)), 0) + 1e-3) for e in nx.non_edges(G)}
        assert design.objective == approx(Oracle(G, costs, design.gamma).optimum(), rel=1e-7)
        previous = design.unpolished


@pytest.mark.slow
@pytest.mark.parametrize(
    "G, size", [(KARATE, {"gamma_ratio": 0.2}), (random_plant(0, 20, False), {"gamma": 0.3})]
)
def test_reweighting_leaves_fewer_edges(method, G, size):
    plain, sparse = (td.design_network(G, method=method, reweight=r, **size) for r in (False, True))
    assert 0 < len(sparse.edges) < len(plain.edges) / 2
    assert sparse.converged and nx.is_connected(sparse.graph)


@pytest.mark.parametrize("R", [0, 1])
@pytest.mark.parametrize("signed", [False, True])
@pytest.mark.parametrize("connected", [False, True])
def test_a_budget_buys_what_its_price_would(method, connected, signed, R):
    G, options, _ = general_problem(1, connected, signed, general=True)
    options |= {"R": R, "method": method}
    priced, costs = td.design_network(G, polish=False, **options), options["candidates"]
    budget = sum(costs[e] * abs(x) for e, x in priced.edges.items())
    design = td.design_network(G, budget=budget, **options | {"gamma": None})
    assert budget * (1 - 1e-9) <= sum(costs[e] * abs(x) for e, x in design.edges.items()) <= budget
    assert approx(priced.J, rel=1e-8) == design.J
    assert design.gamma == approx(priced.gamma, rel=1e-4) and design.certified


def test_budgets_at_the_extremes():
    assert not td.design_network(KARATE, budget=0).edges
    assert not td.design_network(nx.complete_graph(4), budget=1).edges
    assert sum(td.design_network(KARATE, budget=1e-5).edges.values()) == approx(1e-5)
    ample = td.design_network(KARATE, budget=1e6, R=1)
    assert ample.gamma == 0 and approx(td.design_network(KARATE, gamma=0).J) == ample.J
    free = td.design_network(nx.path_graph(9), {(0, 8): 1, (1, 5): 0}, budget=0)
    assert list(free.edges) == [(1, 5)] and free.certified


@pytest.mark.parametrize(
    "call, error, words",
    [
        (lambda: td.grow_network(KARATE, budget=-1), ValueError, "budget"),
        (lambda: td.grow_network(KARATE, gamma=1, budget=1), ValueError, "gamma or budget"),
        (lambda: td.grow_network(KARATE, budget=1, reweight=True), ValueError, "reweight"),
        (lambda: td.grow_network(nx.empty_graph(3), budget=0), nx.NetworkXUnfeasible, "budget"),
        (
            lambda: td.grow_network(nx.empty_graph(3), [(0, 1)], budget=1),
            nx.NetworkXUnfeasible,
            "has 2",
        ),
        (lambda: td.tradeoff(nx.empty_graph(3), [(0, 1)]), nx.NetworkXUnfeasible, "has 2"),
        (lambda: td.tradeoff(KARATE, gammas=[1, -1]), ValueError, "gammas"),
        (lambda: td.tradeoff(KARATE, gammas=0.5), TypeError, "gammas"),
        (lambda: td.tradeoff(KARATE, R=0, reweight=True), ValueError, "R=0"),
    ],
)
def test_bad_sizes(call, error, words):
    with pytest.raises(error, match=words):
        call()


@pytest.mark.parametrize("signed", [False, True])
@pytest.mark.parametrize("method", ["proxN", "proxBB", "ip"])
def test_a_loose_budget_buys_the_cheapest_tie_to_the_leaders(method, signed):
    G, costs = nx.star_graph(3), {(1, 3): 1, (2, 3): 100}
    design = td.design_network(
        G, costs, method=method, budget=2, R=1, leaders=[0, 1, 2], signed=signed
    )
    x = 2**0.5 - 1  # this minimizes J = (1 + x²) / (1 + x)
    assert design.certified and approx(2 * x) == design.J
    assert design.edges == approx({(1, 3): x}, rel=1e-4)


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_solve_that_rounding_leads_in_a_circle_ends():
    G = random_plant(41, 7)
    G[3][5]["weight"], G[4][6]["weight"] = 1.6122166892732167e-13, 10180426.536076387
    assert td.polish(G, [(2, 6), (0, 2)], max_iter=200).iterations < 200
