"""These tests check the sparse engine, mostly against the dense engine and the oracle."""

import pickle
import tracemalloc

import datasets
import networkx as nx
import numpy as np
import pytest
import scipy.sparse as sp
from oracle import general_problem, random_form, random_plant
from pytest import approx

import nx_topodesign as td
from nx_topodesign._engines import sparse
from nx_topodesign._linalg import solver
from nx_topodesign._linalg.columns import Columns
from nx_topodesign._linalg.plan import SolverPlan
from nx_topodesign._support import memory, work

PLANT = random_plant(0, 400)
SKETCH = {"engine": "sparse", "certify": False}
SETS = {
    "complement": lambda G: None,
    "two hops": td.candidates.friends_of_friends,
    "one node": lambda G: td.candidates.incident_to(G, 7),
    "listed": lambda G: [(u, (7 * u + k) % len(G)) for u in G for k in range(3)],
}


@pytest.fixture(params=["all nodes", "some nodes"])
def reach(request, monkeypatch):
    """Run a test twice: with the sketch searching all nodes, and with it searching only some.

    The second case treats a small graph like one with a million nodes.
    """
    monkeypatch.setattr(sparse, "_FEW_ENDS", 10)
    monkeypatch.setattr(sparse, "_LARGE_DESIGN", 10)
    if request.param == "some nodes":
        monkeypatch.setattr(work, "SEARCHED_NODES", 250)


def use_cg(monkeypatch, **changes):
    """Make every plan use conjugate gradients, and apply these `changes` to its fields."""
    plan = SolverPlan.of
    monkeypatch.setattr(SolverPlan, "of", lambda *a: plan(*a)._replace(direct=False, **changes))


@pytest.fixture
def unfactored(monkeypatch):
    """Treat every graph as too well connected to factor, while keeping the solves quick."""
    monkeypatch.setattr(Columns, "is_factored", False)


@pytest.mark.parametrize("signed", [False, True])
@pytest.mark.parametrize("connected", [True, False])
@pytest.mark.parametrize("general", [False, True])
def test_certified_designs_satisfy_the_oracle(method, connected, signed, general):
    G, options, oracle = general_problem(1, connected, signed, general)
    design = td.design_network(G, method=method, engine="sparse", certify=True, **options)
    x = oracle.vector(design.unpolished)
    assert oracle.residual(x) < 2e-6 and oracle.objective(x) == approx(design.objective)
    assert design.certified and design.estimates == () and design.engine == "sparse"


@pytest.mark.slow
@pytest.mark.parametrize("pairs", SETS.values(), ids=SETS)
@pytest.mark.parametrize(
    "size", [{"gamma_ratio": 0.4}, {"budget": 0.1}, {"gamma_ratio": 0.6, "reweight": True}]
)
def test_certifying_gives_the_dense_answer(reach, pairs, size):
    exact = td.design_network(PLANT, pairs(PLANT), **size)
    design = td.design_network(PLANT, pairs(PLANT), engine="sparse", certify=True, **size)
    assert design.objective == approx(exact.objective, rel=1e-4 if "reweight" in size else 1e-7)
    assert design.certified


@pytest.mark.parametrize("pairs", SETS.values(), ids=SETS)
@pytest.mark.parametrize("weight", [None, 1])
def test_a_sketch_comes_close_and_says_what_it_is(unfactored, reach, pairs, weight):
    options = {"candidates": pairs(PLANT), "k": 5, "edge_weight": weight, "method": "greedy"}
    exact, design = (
        td.design_network(PLANT, **options),
        td.design_network(PLANT, **options, **SKETCH),
    )
    decrease = design.initial_coherence - design.coherence
    assert decrease == approx(exact.initial_coherence - td.coherence(design.graph), rel=1e-8)
    assert decrease > 0.97 * (exact.initial_coherence - exact.coherence)
    assert design.coherence == approx(exact.coherence, rel=0.02)
    assert set(design.estimates) == {"J", "coherence", "initial_coherence"}
    assert not design.certified and "about" in repr(design)


def test_a_price_by_sketch(unfactored, reach):
    exact, design = td.design_network(PLANT), td.design_network(PLANT, **SKETCH)
    saved = [2 * each.initial_coherence - each.objective for each in (design, exact)]
    assert saved[0] == approx(saved[1], rel=0.02)
    assert design.converged and not design.certified and design.gap is None
    assert {"gamma", "objective", "residual"} < set(design.estimates)
    assert all(round_.gap is None for round_ in design.history)
    assert pickle.loads(pickle.dumps(design)).edges == design.edges


@pytest.mark.parametrize("certify", [True, False])
@pytest.mark.parametrize("Q", [None, {v: 1 + v % 3 for v in PLANT}, random_form(0, 400)])
def test_measures(reach, certify, Q):
    options = {"engine": "sparse", "certify": certify, "Q": Q}
    assert td.gamma_max(PLANT, **options) == approx(td.gamma_max(PLANT, Q=Q))
    ranked, exact = td.rank_edges(PLANT, top=4, **options), td.rank_edges(PLANT, top=4, Q=Q)
    assert [e[2] for e in ranked] == approx([e[2] for e in exact], rel=1e-8 if certify else 0.02)
    assert td.coherence(PLANT, Q=Q, engine="sparse") == approx(td.coherence(PLANT, Q=Q))


def test_tradeoff_and_polish(reach):
    gammas, edges = td.gamma_max(PLANT) * np.array([0.5, 0.8, 2]), [(0, 399), (5, 200)]
    path = td.tradeoff(PLANT, gammas=gammas, engine="sparse")
    assert [d.objective for d in path] == approx(
        [d.objective for d in td.tradeoff(PLANT, None, gammas)]
    )
    assert td.polish(PLANT, edges, **SKETCH).edges == approx(td.polish(PLANT, edges).edges)


@pytest.mark.slow
@pytest.mark.parametrize(
    "size",
    [
        {},
        {"k": 8},
        {"k": 8, "edge_weight": 1},
        {"gamma": 300, "candidates": [(u, 400 + u % 32) for u in range(0, 400, 3)]},
    ],
)
def test_disconnected_graphs(reach, size):
    G = nx.disjoint_union_all([PLANT, nx.path_graph(30), nx.empty_graph(2)])
    design, exact = td.design_network(G, **size, **SKETCH), td.design_network(G, **size)
    assert td.coherence(design.graph) == approx(exact.coherence, rel=0.02)
    assert "initial_coherence" not in design.estimates


@pytest.mark.parametrize("certify", [None, False])
@pytest.mark.parametrize("n", [1, 2, 3, 5])
def test_tiny_graphs(n, certify):
    G = nx.path_graph(n)
    design = td.design_network(G, engine="sparse", certify=certify)
    assert design.edges == approx(td.design_network(G).edges)
    assert design.coherence == approx(
        td.coherence(design.graph, engine="sparse", rtol=0.1), rel=0.02
    )


def test_negative_weights():
    G = nx.cycle_graph(30)
    G.add_edge(0, 15, weight=-0.05)
    assert td.coherence(G, engine="sparse") == approx(td.coherence(G))
    G.add_edge(0, 15, weight=-0.5)
    with pytest.warns(UserWarning, match="negative weights"):
        assert td.coherence(G, engine="sparse") == td.coherence(G) == np.inf


def test_the_seed(unfactored):
    first, again, other = (td.design_network(PLANT, k=2, seed=s, **SKETCH) for s in (None, None, 1))
    assert first.J == again.J != other.J


@pytest.mark.slow
@pytest.mark.parametrize("size", [{"k": 3, "edge_weight": 1}, {"gamma_ratio": 0.9}])
def test_memory_stays_far_below_one_dense_matrix(size):
    G = nx.grid_2d_graph(100, 90)
    tracemalloc.start()
    design = td.design_network(G, **size, **SKETCH)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert design.edges and peak < 8 * len(G) ** 2 / 4


@pytest.mark.slow
@pytest.mark.parametrize("rtol", [0.05, 0.005])
def test_an_estimate_keeps_to_rtol(unfactored, rtol):
    G, exact = nx.grid_2d_graph(60, 50), datasets.grid_coherence(60, 50)
    errors = [td.coherence(G, rtol=rtol, seed=seed) / exact - 1 for seed in range(10)]
    assert 0 < max(map(abs, errors)) < rtol


def test_an_rtol_that_probes_cannot_reach_gets_the_exact_value(unfactored):
    assert td.coherence(PLANT, rtol=1e-9, engine="sparse") == approx(td.coherence(PLANT), rel=1e-9)


@pytest.mark.parametrize("changes", [{}, {"iterations": 1}], ids=["converges", "factors instead"])
def test_conjugate_gradients(monkeypatch, changes):
    use_cg(monkeypatch, **changes)
    G = random_plant(1, 150)
    assert td.coherence(G, engine="sparse") == approx(td.coherence(G), rel=1e-9)


def test_a_solve_that_fails_is_never_used(monkeypatch):
    use_cg(monkeypatch, iterations=1, factor_seconds=1e9, approximate_cholesky=False)
    monkeypatch.setattr(solver, "has_approximate_cholesky", lambda: False)
    monkeypatch.setattr(solver, "MOST_STEPS", 20)
    with pytest.raises(RuntimeError, match="did not converge"):
        td.coherence(nx.path_graph(200), engine="sparse")


def test_lost_digits_are_reported(monkeypatch):
    monkeypatch.setattr(work, "DENSE_NODES_FOR_DIAGONAL", 0)  # as if too large to invert
    G = nx.path_graph(6)
    nx.set_edge_attributes(G, dict(zip(G.edges, [3e6, 1e-7, 1.1e6, 1, 1], strict=True)), "weight")
    with pytest.warns(UserWarning, match="ill-conditioned"):
        td.coherence(G, engine="sparse")


def test_auto_follows_the_memory(monkeypatch):
    assert td.design_network(PLANT).engine == "dense"
    monkeypatch.setattr(memory, "memory_available", lambda: 1e6)
    design = td.design_network(PLANT)
    assert design.engine == "sparse" and design.certified
    monkeypatch.setattr(work, "CERTIFYING_UNASKED", 0)
    monkeypatch.setattr(work, "LAST_PRICING", 0)
    assert not td.design_network(PLANT).certified
    with pytest.warns(UserWarning, match="estimate"):
        td.gamma_max(PLANT)
    with pytest.warns(UserWarning, match="may miss"):
        td.rank_edges(PLANT)


@pytest.mark.parametrize(
    "options",
    [
        {"gamma": 0},
        {"gamma": 0, "engine": "sparse"},
        {"cost": lambda u, v: 1},
        {"Q": sp.eye_array(9_000) + sp.eye_array(9_000, k=1)},
    ],
)
def test_what_would_not_fit_is_refused(monkeypatch, options):
    monkeypatch.setattr(memory, "memory_limit", lambda: 1e9)
    with pytest.raises(ValueError, match="needs about .* GB"):
        td.grow_network(nx.path_graph(9_000), **options)


@pytest.mark.parametrize(
    "options", [{"engine": "gpu"}, {"certify": "yes"}, {"executor": 2}, {"seed": -1}]
)
def test_bad_arguments(options):
    with pytest.raises((ValueError, TypeError), match=next(iter(options))):
        td.grow_network(nx.path_graph(4), **options)


def test_long_work_shows_a_bar(monkeypatch, capsys):
    use_cg(monkeypatch, solve_seconds=1.0)
    td.coherence(nx.path_graph(20), engine="sparse", progress=True)
    assert "every node" in capsys.readouterr().err


@pytest.mark.parametrize("k", [1, 4])
def test_without_memory_for_a_complex_factor_a_sketch_takes_its_place(monkeypatch, k):
    G, options = nx.grid_2d_graph(40, 40), {"engine": "sparse", "certify": False}
    exact = td.design_network(G, k=k, edge_weight=1, **options)
    for module in "columns", "selected":
        monkeypatch.setattr(f"nx_topodesign._linalg.{module}.count_numbers", lambda *_: 1e30)
    monkeypatch.delattr("nx_topodesign._linalg.columns.Columns._by_every_column")
    design = td.design_network(G, k=k, edge_weight=1, **options)
    assert design.coherence == approx(td.coherence(design.graph))
    gain, best = (each.initial_coherence - each.coherence for each in (design, exact))
    assert gain > 0.98 * best
    assert len(td.choose_leaders(G, k, **options)) == k
    assert td.prune_network(G, k, **options).size() == G.size() - k
