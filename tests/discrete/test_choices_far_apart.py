"""These tests check growing, pruning, rewiring and leaders exactly, where weights are far apart."""

import math
import warnings
from itertools import combinations

import networkx as nx
import numpy as np
import pytest
from exact import Exact, tiny_graph, tiny_options
from pytest import approx

import nx_topodesign as td

pytestmark = pytest.mark.filterwarnings("ignore:The graph's weights are about")

# Each seed covers this many tiny graphs.
CASES = 25


def weak(G, u, v, weight):
    G[u][v]["weight"] = weight
    return G


@pytest.mark.parametrize("engine", ["dense", "sparse"])
@pytest.mark.parametrize("weight", [1e-9, 1e-12, 1e-14])
def test_bridging_a_weak_link(weight, engine):
    G = weak(nx.path_graph(40), 19, 20, weight)
    design = td.design_network(G, k=1, edge_weight=1, engine=engine)
    assert design.certified and design.coherence == approx(88.25)
    assert design.bound() == approx((88.25, 1))

    G = weak(nx.path_graph(10), 1, 2, weight)
    design = td.design_network(G, k=2, edge_weight=1, engine=engine)
    assert design.certified and design.coherence == approx(4.09375)


def test_bridging_a_weak_link_at_the_best_weight():
    design = td.design_network(weak(nx.path_graph(40), 19, 20, 1e-12), k=1)
    apart = nx.path_graph(40)
    apart.remove_edge(19, 20)
    assert design.certified and approx(td.design_network(apart, k=1).J) == design.J


def test_bridging_a_weak_link_of_a_long_path():
    design = td.design_network(weak(nx.path_graph(400), 99, 100, 1e-12), k=1, edge_weight=1)
    apart = nx.path_graph(400)
    apart.remove_edge(99, 100)
    assert design.certified and design.coherence == approx(
        td.design_network(apart, edge_weight=1).coherence
    )


def test_a_closed_switch_is_not_pruned():
    G = weak(nx.cycle_graph(6), 0, 1, 1e10)
    G.add_edge(0, 3)
    assert G.edges - td.prune_network(G, 1).edges == {(0, 3)}


def test_leaders_on_both_sides_of_a_weak_link():
    G = weak(nx.path_graph(9), 3, 4, 1e-10)
    assert td.coherence(G, leaders=td.choose_leaders(G, 3)) == approx(19 / 6)


@pytest.mark.parametrize("engine", ["dense", "sparse"])
def test_closed_switches_leave_rewiring_its_gain(engine):
    def gain(switch):
        G = nx.connected_watts_strogatz_graph(60, 4, 0.05, seed=1)
        nx.set_edge_attributes(G, dict.fromkeys(list(G.edges)[::20], switch), "weight")
        return td.coherence(G) - td.coherence(td.rewire_network(G, 5, engine=engine))

    assert gain(1e12) == approx(gain(1e5), rel=0.01)


def gaussian_kernel(n, width, seed):
    points = np.random.default_rng(seed).random((n, 2))
    weights = np.exp(-((points[:, None] - points) ** 2).sum(axis=2) / width**2)
    return nx.from_numpy_array(weights - np.eye(n))


def test_a_move_beside_a_weak_link_is_proven():
    G = weak(nx.path_graph(30), 2, 3, 1e-14)
    H = td.rewire_network(G, 1, edge_weight=1)
    trees = (nx.Graph([*G.edges - {(2, 3)}, (u, v)]) for u in range(3) for v in range(3, 30))
    assert td.coherence(H) == approx(min(nx.wiener_index(T) for T in trees) / 60)


def test_three_scales_of_weight():
    G = nx.Graph((i, i + 1, {"weight": x}) for i, x in enumerate([1, 1e-18, 1, 1e-36, 1]))
    assert td.design_network(G, k=1, R=1).coherence == approx(2e18 / 3)
    assert td.coherence(td.rewire_network(G, 1, edge_weight=1)) == approx(2e18 / 3)


def test_the_tail_of_a_gaussian_kernel_is_never_built():
    offers = gaussian_kernel(60, 0.02, seed=1)
    assert min(nx.get_edge_attributes(offers, "weight").values()) < 1e-310
    design = td.design_network(nx.empty_graph(60), offers, k=59, edge_weight="weight")
    assert design.coherence <= td.coherence(nx.maximum_spanning_tree(offers)) * (1 + 1e-9)


def test_the_tail_of_a_gaussian_kernel_is_pruned():
    G = gaussian_kernel(30, 0.03, seed=0)
    H = td.prune_network(G, G.size() - 29)
    assert td.coherence(H) <= td.coherence(nx.maximum_spanning_tree(G)) * (1 + 1e-9)


def test_a_budget_buys_as_many_edges_as_its_bound_allows_for():
    G = nx.star_graph(50)
    costs = dict.fromkeys(list(nx.non_edges(G))[:1000], 0.3)
    design = td.design_network(G, costs, budget=300, edge_weight=1e-5, method="greedy")
    lowest, share = design.bound()
    assert len(design.edges) == 1000 and share <= 1 and lowest <= design.coherence


def some_pairs(G, rng, count):
    pairs = [pair for pair in combinations(G, 2) if not G.has_edge(*pair) or rng.random() < 0.1]
    return [pairs[k] for k in rng.permutation(len(pairs))[:count]]


def new_weights(pairs, rng, spread):
    """Return weights of 1 for the pairs, or in one case of three random ones within the spread."""
    powers = rng.uniform(-0.5, 0.5, len(pairs)) * (rng.random() < 1 / 3)
    return dict(zip(pairs, (spread**powers).tolist(), strict=True))


def growing(G, exact, rng, spread, options):
    weights, k = new_weights(some_pairs(G, rng, 7), rng, spread), int(rng.integers(1, 4))
    leaders = set(options.get("leaders", ()))
    weights = {pair: w for pair, w in weights.items() if not leaders.issuperset(pair)}
    k, method = min(k, len(weights)), rng.choice(["proxN", "proxN", "greedy"])
    design = td.design_network(G, list(weights), k=k, edge_weight=weights, method=method, **options)
    sets = combinations(weights, k)
    least = min(exact.coherence({pair: weights[pair] for pair in each}) for each in sets)
    value, (lowest, share) = exact.coherence(design.edges), design.bound()
    assert not design.certified or value <= least * (1 + 1e-9)
    assert lowest <= least * (1 + 1e-9) and share <= 1
    figures = [(design.coherence, value), (design.initial_coherence, exact.coherence())]
    figures.append((design.J, 2 * value + exact.effort(design.edges)))
    for row in design.table():
        edge = row["u"], row["v"]
        others = {pair: x for pair, x in design.edges.items() if pair != edge}
        figures.append((row["without"], exact.coherence(others) - value))
        figures.append((row["alone"], exact.coherence() - exact.coherence({edge: row["weight"]})))
    return figures if method == "greedy" else [*figures, (float(value), least)]


def weighing(G, exact, rng, spread, options):
    pairs, k = some_pairs(G, rng, 5), int(rng.integers(1, 3))
    design = td.design_network(G, pairs, k=k, R=1, **options)
    value = exact.coherence(design.edges)
    J, (lowest, share) = 2 * value + exact.effort(design.edges), design.bound()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        polished_sets = [
            td.polish(G, each, R=1, **options).edges for each in combinations(pairs, k)
        ]
    least = min(2 * exact.coherence(edges) + exact.effort(edges) for edges in polished_sets)
    assert not design.certified or least * (1 + 1e-7) >= J
    assert lowest <= least * (1 + 1e-7) and share <= 1
    return [(design.coherence, value), (design.J, J)]


def pruning(G, exact, rng, spread, options):
    k = int(rng.integers(1, min(G.size() - len(G) + 1, 2) + 1))
    least = min(exact.coherence(removed=gone) for gone in combinations(G.edges, k))
    gone = G.edges - td.prune_network(G, k, **options).edges
    assert len(gone) == k
    return [(float(exact.coherence(removed=gone)), least)]


def rewiring(G, exact, rng, spread, options):
    pairs = [pair for pair in some_pairs(G, rng, 3) if not G.has_edge(*pair)]
    weights, removable = new_weights(pairs, rng, spread), list(G.edges)[-4:]
    least = min(
        exact.coherence({pair: weights[pair] for pair in new}, gone)
        for k in range(3)
        for new in combinations(pairs, k)
        for gone in combinations(removable, k)
    )
    H = td.rewire_network(G, 2, pairs, removable, edge_weight=weights, **options)
    assert H.size() == G.size()
    return [
        (
            float(exact.coherence(nx.get_edge_attributes(H, "added_weight"), G.edges - H.edges)),
            least,
        )
    ]


def leading(G, exact, rng, spread, options):
    options = {name: value for name, value in options.items() if not isinstance(value, np.ndarray)}
    have, k = options.get("leaders", []), int(rng.integers(1, 4))
    exact = Exact(G, Q=options.get("Q"))
    sets = combinations(set(G) - set(have), k)
    least = min(exact.coherence(leaders=[*have, *more]) for more in sets)
    chosen = td.choose_leaders(G, k, **options)
    return [(float(exact.coherence(leaders=have + chosen)), least)]


@pytest.mark.slow
@pytest.mark.parametrize("spread", [1e6, 1e10, 1e14])
@pytest.mark.parametrize("seed", range(2))
def test_right_or_warned(seed, spread):
    """Check that no proof is false, and that every other value is right or comes with a warning.

    Each job returns pairs of a value that the package found and its exact counterpart.
    """
    jobs, warned = [growing, weighing, pruning, rewiring, leading], 0
    for case in range(seed * CASES, (seed + 1) * CASES):
        G, rng = tiny_graph(case, spread), np.random.default_rng([case, 2])
        options = tiny_options(case, G)
        exact, options["engine"] = Exact(G, **options), ["dense", "sparse"][case // 4 % 2]
        for job in jobs:
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always")
                warnings.filterwarnings("ignore", "k=. was asked for|The graph's weights are")
                figures = job(G, exact, rng, spread, options)
            assert all(issubclass(each.category, UserWarning) for each in caught)
            warned += bool(caught)
            for found, right in [] if caught else figures:
                assert found == approx(float(right), rel=1e-6, abs=0), (job.__name__, case)
    assert warned <= (0.02 * CASES * len(jobs) if spread <= 1e10 else math.inf)
