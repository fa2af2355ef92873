"""These tests check the effects of single edges exactly, where weights are far apart."""

import dataclasses
import math
import warnings
from functools import cache
from itertools import combinations

import networkx as nx
import numpy as np
import pytest
from exact import Exact, tiny_graph, tiny_options
from pytest import approx

import nx_topodesign as td
from nx_topodesign._discrete.single import additions
from nx_topodesign._support import work

# These are the seeds of the tiny cases.
CHECKED = range(50)
ENGINES = "dense", "sparse"


def right(value):
    return approx(float(value), rel=1e-6, abs=0)


class Case:
    """A case is a tiny graph with candidates of ordinary, heavy, light or mixed weights."""

    def __init__(self, seed, spread):
        self.G = tiny_graph(seed, spread)
        self.options = tiny_options(seed, self.G)
        self.exact = Exact(self.G, **self.options)
        self.before = self.exact.coherence()
        self.rng = rng = np.random.default_rng([seed, 2])
        leaders = set(self.options.get("leaders", ()))
        pairs = [pair for pair in combinations(self.G, 2) if not set(pair) <= leaders]
        pairs = [pair for pair in pairs if rng.random() < 0.7] or pairs
        powers = [0, 0, 1, -1, rng.uniform(-0.5, 0.5, len(pairs))][rng.integers(5)]
        weights = np.broadcast_to(float(spread) ** powers, len(pairs))
        self.offers = dict(zip(pairs, weights.tolist(), strict=True))
        self.edge_weight = self.offers if np.ndim(powers) else float(weights[0])
        self.top = int(rng.choice([1, 3, 30]))


case_of = cache(Case)


def check_ranking(rows, figures, top):
    """Check that each row has its own edge's exact value, and stands at the right rank."""
    assert len({row.edge for row in rows}) == len(rows) == min(top, len(figures))
    for row, due in zip(rows, sorted(figures.values(), reverse=True), strict=False):
        assert row[-1] == right(figures[row.edge]) and row[-1] == right(due)


def rank_edges(case, engine):
    asked = {"top": case.top, "edge_weight": case.edge_weight, "engine": engine}
    rows = td.rank_edges(case.G, list(case.offers), **asked, **case.options)
    left = {pair: case.exact.coherence({pair: x}) for pair, x in case.offers.items()}
    check_ranking(rows, {pair: case.before - each for pair, each in left.items()}, case.top)
    assert float(left[rows[0].edge]) == approx(float(min(left.values())), rel=1e-5, abs=0)


def critical_edges(case, engine):
    rows = td.critical_edges(case.G, case.top, bridges=False, engine=engine, **case.options)
    rises = {edge: case.exact.coherence(removed=[edge]) - case.before for edge in case.G.edges}
    check_ranking(rows, {edge: rise for edge, rise in rises.items() if rise < math.inf}, case.top)


def table(case, engine):
    offers = dict(list(case.offers.items())[:3])
    with warnings.catch_warnings(action="ignore"):  # the choice of edges is not on trial here
        design = td.design_network(
            case.G, list(offers), k=len(offers), edge_weight=offers, **case.options
        )
    design = dataclasses.replace(design, engine=engine)
    after = case.exact.coherence(design.edges)
    for row in design.table():
        others = dict(design.edges)
        own = {(row["u"], row["v"]): others.pop((row["u"], row["v"]))}
        assert row["alone"] == right(case.before - case.exact.coherence(own))
        assert row["without"] == right(case.exact.coherence(others) - after)


def measures(case, engine):
    assert td.coherence(case.G, engine=engine, **case.options) == right(case.before)
    steepest = max(case.exact.slope(*pair) / cost for pair, cost in case.offers.items())
    assert td.gamma_max(case.G, case.offers, engine=engine, **case.options) == right(steepest)


def share_of_warnings(check, engine, spread):
    """Return the fraction of cases that warn, and fail at a wrong value that has no warning."""
    warned = 0
    for seed in CHECKED:
        try:
            check(case_of(seed, spread), engine)
        except UserWarning as warning:
            assert "ill-conditioned" in str(warning)
            warned += 1
    return warned / len(CHECKED)


CHECKS = rank_edges, critical_edges, table, measures


@pytest.mark.parametrize(
    "spread", [1e10, *(pytest.param(s, marks=pytest.mark.slow) for s in (1e3, 1e7, 1e14))]
)
@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("check", CHECKS)
def test_every_figure_is_right_and_needs_no_warning(check, engine, spread):
    assert share_of_warnings(check, engine, spread) == 0


@pytest.mark.slow
@pytest.mark.parametrize("check", CHECKS)
def test_sparse_solves_alone_are_right_or_warn(monkeypatch, check):
    monkeypatch.setattr(work, "DENSE_NODES_FOR_DIAGONAL", 0)
    assert share_of_warnings(check, "sparse", 1e10) < 0.3


@pytest.mark.parametrize("check", [critical_edges, table])
def test_with_no_work_allowed_a_figure_is_right_or_warns(monkeypatch, check):
    monkeypatch.setattr(work, "RECHECKS", 0)
    assert 0 < share_of_warnings(check, "dense", 1e14) < 1


def with_weight(G, u, v, weight):
    G.add_edge(u, v, weight=weight)
    return G


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("weak", [1e-9, 1e-10, 1e-14])
def test_drops_far_from_a_weak_link(weak, engine):
    G = with_weight(nx.path_graph(8), 6, 7, weak)
    rows = td.rank_edges(G, [(0, 2), (0, 5), (1, 4), (2, 6)], engine=engine)
    rounded = [(u, v, round(drop, 3)) for u, v, drop in rows]
    assert rounded == [(0, 5, 2.240), (2, 6, 2.150), (1, 4, 1.609), (0, 2, 0.646)]


@pytest.mark.parametrize("engine", ENGINES)
def test_rises_with_a_full_Q_beside_a_weak_link(engine):
    G = with_weight(nx.lollipop_graph(4, 1), 3, 4, 1e-8)
    Q = np.eye(5) + 0.5 * (np.eye(5, k=1) + np.eye(5, k=-1))
    rises = {(u, v): rise for u, v, rise in td.critical_edges(G, None, Q=Q, engine=engine)}
    assert rises[0, 1] == right(0.0625) and rises[1, 2] == right(0.0625)


def test_a_table_with_a_full_Q_beside_a_weak_link():
    G = with_weight(nx.path_graph(5), 3, 4, 1e-8)
    Q = np.eye(5) + 0.5 * (np.eye(5, k=1) + np.eye(5, k=-1))
    (row,) = td.design_network(G, [(0, 2)], k=1, edge_weight=1, Q=Q).table()
    exact = Exact(G, Q=Q)
    drop = exact.coherence() - exact.coherence({(0, 2): 1})
    assert row["alone"] == right(drop) and row["without"] == right(drop)


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize(("n", "best"), [(40, (9, 29)), (600, (149, 449))])
def test_edges_across_a_weak_link_are_ranked_by_what_they_leave(n, best, engine):
    G = with_weight(nx.path_graph(n), n // 2 - 1, n // 2, 1e-12)
    assert td.rank_edges(G, top=1, engine=engine)[0][:2] == best


@pytest.fixture
def grid_with_a_weak_leaf():
    return with_weight(nx.convert_node_labels_to_integers(nx.grid_2d_graph(17, 17)), 0, 289, 1e-12)


@pytest.mark.parametrize("engine", ENGINES)
def test_all_pairs_of_a_grid_with_a_weak_leaf(monkeypatch, grid_with_a_weak_leaf, engine):
    """Check that the leaf's pairs come first, and the others rank as if its edge were strong."""
    monkeypatch.setattr(additions, "_MOST_PAIRS", 1000)
    G = grid_with_a_weak_leaf
    rows = td.rank_edges(G, top=300, engine=engine)
    assert rows[0][:2] == (144, 289) and all(v == 289 for _, v, _ in rows[:288])
    tied = td.rank_edges(
        with_weight(G.copy(), 0, 289, 1), nx.non_edges(G.subgraph(range(289))), top=12
    )
    assert [row[2] for row in rows[288:]] == [right(row[2]) for row in tied]


def test_a_ranking_that_cannot_be_rechecked_warns(monkeypatch, grid_with_a_weak_leaf):
    monkeypatch.setattr(work, "RECHECKS", 0)
    monkeypatch.setattr(work, "DENSE_NODES_FOR_DIAGONAL", 0)
    with pytest.warns(UserWarning, match="may have hidden a better edge"):
        td.rank_edges(grid_with_a_weak_leaf, engine="sparse")
    with pytest.warns(UserWarning, match="may have spoilt the figures"):
        td.rank_edges(grid_with_a_weak_leaf, [(0, 2), (5, 9)], engine="dense")
    with pytest.warns(UserWarning, match="may have spoilt gamma_max"):
        td.gamma_max(grid_with_a_weak_leaf, [(0, 2), (5, 9)], engine="dense")


def test_gamma_max_far_from_a_weak_link():
    G = with_weight(nx.path_graph(8), 6, 7, 1e-12)
    assert td.gamma_max(G, [(0, 2), (0, 5)]) == right(Exact(G).slope(0, 5))


def test_a_weak_link_among_negative_weights_is_reported():
    G = with_weight(with_weight(nx.cycle_graph(6), 0, 3, -0.1), 5, 6, 1e-12)
    with pytest.warns(UserWarning, match="ill-conditioned"):
        td.rank_edges(G, [(0, 2), (1, 4)], signed=True)


@pytest.mark.parametrize("leaders", [None, [0, 4]])
def test_parallel_switches_each_have_their_own_rise(leaders):
    G = nx.MultiGraph(nx.cycle_graph(6))
    G.add_weighted_edges_from([(0, 1, 1e13), (2, 3, 1e13), (2, 3, 1e4)])
    exact = Exact(G, leaders)
    for *edge, rise in td.critical_edges(G, None, leaders=leaders):
        assert rise == right(exact.coherence(removed=[tuple(edge)]) - exact.coherence())
