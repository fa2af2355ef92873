"""These tests cover the routes that a price or a budget takes on a large graph.

They force each route on graphs that are small enough for dense algebra to check the result.
"""

import math
import re
import tracemalloc
import warnings

import datasets
import networkx as nx
import numpy as np
import pytest
from pytest import approx

import nx_topodesign as td
from nx_topodesign._convex import factored_list, node_set
from nx_topodesign._support import work

SHAPES = {
    "grid": lambda seed: nx.grid_2d_graph(12, 14),
    "path": lambda seed: nx.path_graph(150),
    "tree": lambda seed: nx.random_labeled_tree(160, seed=seed),
    "geometric": lambda seed: nx.random_geometric_graph(170, 0.13, seed=seed),
    "small world": lambda seed: nx.connected_watts_strogatz_graph(160, 4, 0.05, seed=seed),
    "hubs": lambda seed: nx.barabasi_albert_graph(150, 2, seed=seed),
}
SKETCH = {"engine": "sparse", "certify": False}


def graph(shape, seed=0, decades=0.5):
    """Return a connected graph on the nodes 0 to n − 1, whose weights span this many decades."""
    G = nx.convert_node_labels_to_integers(datasets.largest_component(SHAPES[shape](seed)))
    weights = 10 ** np.random.default_rng(seed).uniform(-decades / 2, decades / 2, G.size())
    nx.set_edge_attributes(G, dict(zip(G.edges, weights.tolist(), strict=True)), "weight")
    return G


def nearby_pairs(G):
    return [*G.edges, *list(td.candidates.friends_of_friends(G))[::2]]


def terms_of(kind, G):
    rng, n = np.random.default_rng(1), len(G)
    by_node = dict(enumerate(rng.uniform(0.2, 3, n)))
    return {
        "plain": {},
        "no effort": {"R": 0},
        "diagonal": {"Q": by_node, "R": dict(enumerate(rng.uniform(0.2, 3, n)))},
        "flows": {"Q": td.flows((0, n - 1), (3, n // 2)), "R": 0.01},
        "leaders": {"leaders": [0, n // 2], "Q": by_node},
        "pinned": {"leaders": td.pinned({1: 2.0, n - 2: 0.5})},
        "costs": {"cost": lambda u, v: 1 + (u + v) % 4},
    }[kind]


KINDS = "plain", "no effort", "diagonal", "flows", "leaders", "pinned", "costs"


@pytest.fixture
def many_edges(monkeypatch):
    """Make every solve leave its working set of edges at once, and stop at a proven gap."""
    monkeypatch.setattr(work, "ALWAYS_SPARSE", 0)
    monkeypatch.setattr(work, "SPARSE_ANSWER", 0)
    monkeypatch.setattr(work, "NEWTON_STEPS", 1e9)
    monkeypatch.setattr(work, "last_digits", lambda n: 0)


@pytest.fixture
def by_factor(monkeypatch, many_edges):
    """Force a list of candidates onto the factored route, and return the list of its solutions."""
    monkeypatch.setattr(work, "pattern_evaluation", lambda *_: 1e-6)
    monkeypatch.setattr(work, "ordering", lambda *_: 0.0)
    return spy_on(monkeypatch, factored_list.FactoredList, "solve")


@pytest.fixture
def by_nodes(monkeypatch, many_edges):
    """Make the working set of nodes start small, and return the list of its reduced problems."""
    monkeypatch.setattr(work, "ALWAYS_ALL_NODES", 0)
    monkeypatch.setattr(node_set, "_FEWEST_NEW", 10)
    return spy_on(monkeypatch, node_set, "reduce_to_nodes")


def spy_on(monkeypatch, owner, name):
    results, function = [], getattr(owner, name)

    def spy(*arguments):
        results.append(function(*arguments))
        return results[-1]

    monkeypatch.setattr(owner, name, spy)
    return results


def inverse(L, leaders):
    """Return the Laplacian's inverse, by an elimination that never subtracts or loses digits."""
    held = list(leaders) or [0]
    free = [v for v in range(len(L)) if v not in held]
    C = -np.column_stack([L[np.ix_(free, free)], L[np.ix_(free, held)].sum(axis=1)])
    m, shares, pivots = len(free), np.eye(len(free)), np.empty(len(free))
    for k in range(m):
        pivots[k] = C[k, k + 1 :].sum()
        onward = C[k, k + 1 : m] / pivots[k]
        C[k + 1 :, k + 1 :] += np.outer(onward, C[k, k + 1 :])
        shares[k + 1 :] += np.outer(onward, shares[k])
    P = np.zeros(L.shape)
    P[np.ix_(free, free)] = shares.T / pivots @ shares
    return P


def true_objective(G, design):
    """Return the objective of a design with Q = R = 1 and no costs, from its definition."""
    H = nx.empty_graph(len(G))
    H.add_weighted_edges_from((*edge, x) for edge, x in design.unpolished.items())
    Lp, Lx = (nx.laplacian_matrix(each, range(len(G))).toarray() for each in (G, H))
    P = inverse(Lp + Lx, [])
    J = P.trace() - P.sum() / len(G) + np.trace(Lx @ P @ Lx)
    return J + design.gamma * Lx.trace() / 2


def assert_agrees_with_the_dense_engine(G, design, candidates, terms, monkeypatch):
    monkeypatch.undo()
    best = td.design_network(G, candidates, design.gamma, engine="dense", polish=False, **terms)
    gain = 2 * best.initial_coherence - best.objective if nx.is_connected(G) else best.objective
    assert design.certified and design.converged and design.gap <= 1.002e-3 * gain
    assert -best.gap - 1e-9 * gain <= design.objective - best.objective <= design.gap + 1e-9 * gain
    who = {name: terms[name] for name in terms.keys() & {"Q", "leaders", "by_component"}}
    assert design.coherence == approx(td.coherence(design.graph, **who), rel=1e-9)


@pytest.mark.parametrize("size", [{"gamma_ratio": 0.1}, {"budget": 5}], ids=str)
@pytest.mark.parametrize("kind", KINDS)
def test_a_sparse_list_is_solved_by_one_factor(monkeypatch, by_factor, kind, size):
    G = graph("geometric")
    pairs, terms = nearby_pairs(G), terms_of(kind, G)
    design = td.design_network(G, pairs, engine="sparse", **terms, **size)
    assert by_factor and all(by_factor) and design.spent <= size.get("budget", math.inf)
    assert_agrees_with_the_dense_engine(G, design, pairs, terms, monkeypatch)


@pytest.mark.slow
@pytest.mark.parametrize("size", [{"gamma_ratio": 0.5}, {"budget": 0.3}], ids=str)
@pytest.mark.parametrize("engine", ["dense", "sparse"])
@pytest.mark.parametrize("kind", KINDS[:-1])
def test_any_pair_is_solved_on_a_working_set_of_nodes(monkeypatch, by_nodes, kind, engine, size):
    G = graph("grid")
    terms = terms_of(kind, G)
    design = td.design_network(G, engine=engine, **terms, **size)
    assert by_nodes and by_nodes[0].network.n < len(G) / 2
    assert_agrees_with_the_dense_engine(G, design, None, terms, monkeypatch)


@pytest.mark.slow
@pytest.mark.parametrize("route", ["by_factor", "by_nodes"])
@pytest.mark.parametrize("by_component", [False, True])
def test_a_disconnected_graph(monkeypatch, request, route, by_component):
    used = request.getfixturevalue(route)
    G = nx.disjoint_union(graph("path"), graph("tree"))
    pairs = [*nearby_pairs(G), (5, 200), (100, 250)] if route == "by_factor" else None
    terms = {"by_component": by_component}
    gamma = 0.4 * td.gamma_max(G, pairs, by_component=True)
    design = td.design_network(G, pairs, gamma, engine="sparse", **terms)
    assert used and all(used)
    assert_agrees_with_the_dense_engine(G, design, pairs, terms, monkeypatch)


@pytest.mark.parametrize("route", ["by_factor", "by_nodes"])
@pytest.mark.parametrize("more", [{}, {"method": "proxBB"}, {"signed": True}], ids=str)
def test_a_tolerance_is_met_on_every_route(monkeypatch, request, route, more):
    used, G = request.getfixturevalue(route), graph("small world")
    pairs = list(G.edges) if route == "by_factor" else None
    design = td.design_network(G, pairs, gamma_ratio=0.4, tol=1e-6, engine="sparse", **more)
    assert used or "method" in more
    monkeypatch.undo()
    best = td.design_network(G, pairs, gamma_ratio=0.4, tol=1e-6, signed="signed" in more)
    assert design.certified and design.residual <= 1e-6
    assert design.objective == approx(best.objective, rel=1e-9)


def test_polishing_reweighting_and_curves_use_the_factor(monkeypatch, by_factor):
    G = graph("grid")
    pairs = nearby_pairs(G)
    calls = [
        lambda **how: td.polish(G, pairs, **how),
        lambda **how: td.design_network(G, pairs, gamma_ratio=0.3, reweight=True, **how),
        lambda **how: td.tradeoff(G, pairs, budgets=[2, 20], R=0, **how)[1],
    ]
    designs = []
    for call in calls:
        by_factor.clear()
        designs.append(call(engine="sparse"))
        assert designs[-1].certified and by_factor and all(by_factor)
    monkeypatch.undo()
    for design, call, rel in zip(designs, calls, (1e-3, 2e-2, 1e-3), strict=True):
        assert approx(call().J, rel=rel) == design.J


@pytest.mark.slow
def test_a_list_on_a_large_graph_forms_no_square_array():
    G = nx.grid_2d_graph(70, 70)
    tracemalloc.start()
    design = td.design_network(G, G.edges, budget=500)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert design.certified and len(design.edges) > 2_000 and peak < 8 * len(G) ** 2 / 2


@pytest.mark.slow
@pytest.mark.parametrize("route", ["sketch", "few modes", "by_factor", "by_nodes"])
@pytest.mark.parametrize("decades", [0.5, 8])
@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("seed", range(3))
def test_no_gap_is_ever_too_small(monkeypatch, request, seed, shape, decades, route):
    """Check the gaps of solves that are cut short, so that there is an error to bound."""
    G = graph(shape, seed, decades)
    pairs = nearby_pairs(G) if route == "by_factor" else None
    gamma = (0.6, 0.3, 0.8)[seed] * td.gamma_max(G, pairs)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        best = td.design_network(G, pairs, gamma, engine="dense", polish=False, max_iter=60)
        if route.startswith("by"):
            request.getfixturevalue(route)
        if route == "few modes":
            monkeypatch.setattr(work, "modes_of_a_gap", lambda _: 10)
        how = {"engine": "sparse"} if route.startswith("by") else SKETCH
        design = td.design_network(G, pairs, gamma, polish=False, max_iter=(2, 6, 40)[seed], **how)
    assert design.gap >= 0
    reached, lowest_known = true_objective(G, design), true_objective(G, best)
    assert reached - lowest_known <= design.gap + 1e-11 * reached


@pytest.mark.parametrize("size", [{"gamma_ratio": 0.5}, {"budget": 0.2}], ids=str)
@pytest.mark.parametrize("kind", KINDS)
def test_the_low_modes_prove_a_gap_that_is_true_and_small(monkeypatch, kind, size):
    G = graph("grid")
    terms = terms_of(kind, G)
    for limit in ("_FEW_ENDS", "_LARGE_DESIGN"):
        monkeypatch.setattr(f"nx_topodesign._engines.sparse.{limit}", 0)
    monkeypatch.setattr(work, "modes_of_a_gap", lambda _: 60)
    design = td.design_network(G, polish=False, **SKETCH, **terms, **size)
    best = td.design_network(G, gamma=design.gamma, polish=False, **terms)
    assert "residual" in design.estimates and not design.certified
    gain = 2 * best.initial_coherence - best.objective
    assert design.objective - best.objective <= design.gap < 0.25 * gain


def test_a_solve_that_stops_at_its_allowance_says_how_near_it_is(monkeypatch):
    G = nx.grid_2d_graph(30, 30)
    monkeypatch.setattr(work, "sketched_design", lambda _: 0.08)
    design = td.design_network(G, **SKETCH)
    assert design.converged and not design.certified and design.residual > 1e-4
    stated = float(re.search(r"within (\S+)% of the best gain>", repr(design))[1]) / 100
    assert 0 <= stated - design.gap / (2 * design.initial_coherence - design.objective) <= 1e-3
    assert stated <= 0.1

    monkeypatch.setattr(work, "sketched_design", lambda _: 0.0)
    with pytest.warns(td.ConvergenceWarning, match="allowance of work"):
        design = td.design_network(G, **SKETCH)
    assert not design.converged and design.edges and design.gap is not None
    with pytest.warns(td.ConvergenceWarning, match="allowance of work"):
        assert 0 < td.design_network(G, budget=20, R=1, **SKETCH).spent <= 20


@pytest.mark.parametrize("insist", [{"certify": True}, {"tol": 1e-5}], ids=str)
def test_certify_or_a_tolerance_goes_on_to_the_certificate(monkeypatch, insist):
    monkeypatch.setattr(work, "CERTIFYING_UNASKED", 0)
    monkeypatch.setattr(work, "LAST_PRICING", 0)
    G = nx.grid_2d_graph(20, 20)
    assert not td.design_network(G, engine="sparse").certified
    assert td.design_network(G, engine="sparse", **insist).certified


def test_a_list_that_is_slow_to_certify_stops_near_the_best(monkeypatch, by_factor):
    monkeypatch.setattr(work, "certificate_of_list", lambda _: 0.0)
    G = graph("geometric")
    terms = {"candidates": nearby_pairs(G), "budget": 5, "R": 0, "engine": "sparse"}
    design = td.design_network(G, **terms)
    assert design.converged and not design.certified and "within" in repr(design)
    assert td.design_network(G, certify=True, **terms).certified


def test_a_graph_that_cannot_be_factored_warns_and_has_no_gap(monkeypatch):
    monkeypatch.setattr(work, "HOPELESS_FACTORING", 0)
    monkeypatch.setattr(work, "sketched_design", lambda _: 0.05)
    with pytest.warns(td.ConvergenceWarning, match="allowance of work"):
        design = td.design_network(datasets.social(1300), gamma_ratio=0.05, **SKETCH)
    assert design.gap is None and design.coherence < design.initial_coherence


@pytest.mark.slow
def test_gamma_max_is_the_same_whichever_engine_is_predicted_to_be_quicker():
    G = nx.grid_2d_graph(60, 60)
    for pairs in (None, G.edges):
        assert td.gamma_max(G, pairs) == approx(td.gamma_max(G, pairs, engine="dense"), rel=1e-9)


def test_a_sparse_answer_from_a_sketch_is_certified_by_one_exact_pass(monkeypatch):
    monkeypatch.setattr(work, "CERTIFYING_UNASKED", 0)
    G = graph("geometric")
    terms = {"gamma": 0.9 * td.gamma_max(G), "engine": "sparse"}
    assert td.design_network(G, **terms).certified
    assert not td.design_network(G, certify=False, **terms).certified
    monkeypatch.setattr(work, "LAST_PRICING", 0)
    design = td.design_network(G, **terms)
    assert design.converged and design.estimates == ("residual",) and design.gap is not None


def test_a_sketch_follows_candidates_that_all_end_at_one_node(monkeypatch):
    monkeypatch.setattr("nx_topodesign._convex.spectral_bound._SAMPLE", 20)
    G = nx.grid_2d_graph(30, 30)
    design = td.design_network(G, td.candidates.incident_to(G, (3, 3)), R=0, **SKETCH)
    assert design.converged and len(design.history) < len(design.edges) / 2
    assert design.gap < 0.1 * (2 * design.initial_coherence - design.objective)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::nx_topodesign.ConvergenceWarning")
@pytest.mark.parametrize("cheap", [1e-6, 1e-12])
def test_a_list_with_some_candidates_that_are_nearly_free(cheap):
    G = nx.convert_node_labels_to_integers(nx.grid_2d_graph(25, 25))
    pairs = [*G.edges, *((v, v + 26) for v in range(len(G) - 26))]
    offers = [(*pair, 1.0 if place % 100 else cheap) for place, pair in enumerate(pairs)]
    design, dense = (
        td.design_network(G, offers, budget=20, R=0, engine=engine)
        for engine in ("sparse", "dense")
    )
    assert design.coherence == approx(td.coherence(design.graph), rel=1e-4)
    assert design.coherence == approx(dense.coherence, rel=1e-2)


def test_a_solve_that_runs_out_of_steps_blames_only_that():
    G = nx.random_labeled_tree(120, seed=1)
    for terms in ({"budget": 2}, {"gamma_ratio": 0.3, "reweight": True}):
        with pytest.warns(UserWarning) as caught:
            design = td.design_network(G, max_iter=3, **terms)
        assert all("ran out of iterations" in str(each.message) for each in caught)
        assert not design.certified and not design.converged
