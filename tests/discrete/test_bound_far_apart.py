"""These tests check that the bound terminates, and holds exactly, where weights are far apart."""

from fractions import Fraction
from itertools import combinations

import networkx as nx
import numpy as np
import pytest
from oracle import random_form, random_plant
from pytest import approx

import nx_topodesign as td
from nx_topodesign._support import work

pytestmark = [
    pytest.mark.filterwarnings("ignore:k=.* was asked for"),
    # The designs may warn, since only their bounds are tested here.
    pytest.mark.filterwarnings("ignore::UserWarning"),
]
exactly = np.vectorize(Fraction, otypes=[object])


def exact_laplacian(n, weights):
    L = np.full((n, n), Fraction(0))
    for (u, v), w in weights.items():
        L[[u, v], [u, v]] += Fraction(w)
        L[[u, v], [v, u]] -= Fraction(w)
    return L


def exact_aim(G, added, Q, leaders, R):
    """Return the coherence if R is None, and otherwise J, in rational arithmetic."""
    n, free = len(G), [node for node in G if node not in leaders]
    Lx, on_free = exact_laplacian(n, added), np.ix_(free, free)
    shift = 0 if leaders else Fraction(1, n)
    L = exact_laplacian(n, nx.get_edge_attributes(G, "weight")) + Lx + shift
    M = np.hstack([L[on_free], exactly(np.eye(len(free)))])
    for k in range(len(free)):
        row = M[k] / M[k, k]
        M -= np.outer(M[:, k], row)
        M[k] = row
    P, Lx = M[:, len(free) :] - shift, Lx[on_free]
    trace = (exactly(Q)[on_free] * P).sum()
    return trace / 2 if R is None else trace + Fraction(R) * (Lx @ P * Lx).sum()


def far_apart(seed):
    """Return a random problem whose weights are far apart.

    It consists of a graph, its candidates, its Q as a matrix, the other arguments of a design, and
    a function that draws weights.
    """
    rng, n = np.random.default_rng(seed), 6 + seed % 2

    def extreme():
        return float(10 ** (rng.choice([-1, 1]) * rng.uniform(6, 14)))

    G = random_plant(seed, n)
    for place in rng.choice(G.size(), rng.integers(1, 4)):
        list(G.edges.values())[place]["weight"] = extreme()
    Q, options = np.eye(n), {"k": int(rng.integers(1, 4)), "leaders": []}
    if rng.random() < 0.3:
        options["leaders"] = [0, 4][: rng.integers(1, 3)]
    if (kind := rng.integers(5)) == 0:
        Q = np.diag(10 ** rng.uniform(-3, 3, n))
        options["Q"] = dict(enumerate(Q.diagonal()))
    elif kind == 1 and not options["leaders"]:
        options["Q"] = Q = random_form(seed, n)
    pairs = [pair for pair in combinations(G, 2) if not set(pair) <= set(options["leaders"])]
    costs = {pairs[place]: 1.0 for place in rng.choice(len(pairs), 6, replace=False)}
    return G, costs, Q, options, lambda: extreme() if rng.random() < 0.3 else 1.0


def require_sound(design, least, achieved):
    """Check a design's bound against the optimum. `achieved` is the design's exact objective."""
    lowest, share = design.bound()
    # A certified design is optimal, and its bound is its own value in floating point.
    if design.certified:
        assert float(achieved) == approx(float(least), rel=1e-9, abs=0)
        assert lowest == approx(float(least), rel=1e-9, abs=0) and share == 1
    else:
        assert 0 <= lowest <= least and 0 <= share <= 1


@pytest.mark.parametrize("route", ["dense", "factored", "sketched"])
@pytest.mark.parametrize("seed", range(60))
def test_whole_edges_in_exact_arithmetic(monkeypatch, seed, route):
    G, costs, Q, options, weight = far_apart(seed)
    if route != "dense":  # as on a graph that is too large to invert
        monkeypatch.setattr(work, "WHOLE_SPECTRUM_NODES", 0)
        monkeypatch.setattr(work, "RESCUED_SPECTRUM_NODES", 0)
    if route == "sketched" and np.count_nonzero(Q) == len(Q):
        options |= {"engine": "sparse", "certify": False}
    common = weight()
    weights = {pair: weight() if seed % 3 == 0 else common for pair in costs}
    if seed % 4 == 1:
        costs = {pair: 1 + place / 4 for place, pair in enumerate(costs)}
        options["budget"] = 3.6
    sets = [
        chosen
        for size in range(options["k"] + 1)
        for chosen in combinations(costs, size)
        if sum(map(costs.get, chosen)) <= options.get("budget", np.inf)
    ]
    least = min(
        exact_aim(G, {pair: weights[pair] for pair in chosen}, Q, options["leaders"], None)
        for chosen in sets
    )
    edge_weight = weights if seed % 3 == 0 else common
    design = td.design_network(G, costs, edge_weight=edge_weight, method="greedy", **options)
    require_sound(design, least, exact_aim(G, design.edges, Q, options["leaders"], None))


@pytest.mark.parametrize("seed", range(60))
def test_free_weights_in_exact_arithmetic(seed):
    """Check the bound against polished designs, whose J is at or just above the optimum."""
    G, costs, Q, options, weight = far_apart(seed)
    k, R = min(options.pop("k"), 2), weight()
    polished = [
        td.polish(G, list(chosen), R=R, max_iter=100, **options)
        for chosen in combinations(costs, k)
    ]
    least = min(exact_aim(G, each.edges, Q, options["leaders"], R) for each in polished)
    design = td.design_network(G, costs, k=k, R=R, method="greedy", **options)
    require_sound(design, least, exact_aim(G, design.edges, Q, options["leaders"], R))


@pytest.mark.parametrize("weight", [1, None])
@pytest.mark.parametrize("weak", [1e-9, 1e-14])
def test_a_bridged_weak_link_leaves_a_bound_of_use(weak, weight):
    G = nx.path_graph(10)
    G[1][2]["weight"] = weak
    design = td.design_network(G, k=2, edge_weight=weight, method="greedy")
    aim = design.coherence if weight else design.J
    assert not design.certified and aim / 3 < design.bound().lowest <= aim


def with_a_weak_leaf():
    G = nx.grid_2d_graph(28, 28)
    G.add_edge((0, 0), "leaf", weight=1e-12)
    return G


def with_a_heavy_edge():
    G = nx.path_graph(800)
    G[400][401]["weight"] = 1e12
    return G


@pytest.mark.slow
@pytest.mark.parametrize("can_invert", [True, False])
@pytest.mark.parametrize("make", [with_a_weak_leaf, with_a_heavy_edge])
def test_the_proof_ends_where_pivots_cannot_be_counted(monkeypatch, make, can_invert):
    if not can_invert:
        monkeypatch.setattr(work, "RESCUED_SPECTRUM_NODES", 0)
    design = td.design_network(make(), k=2, edge_weight=1, method="greedy")
    lowest, share = design.bound()
    assert 0 <= lowest <= td.coherence(design.graph, engine="dense") and 0.5 < share <= 1
    assert lowest > design.coherence / 2 or not can_invert
