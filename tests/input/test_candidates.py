"""These tests cover the ready-made candidate sets, and the forms in which candidates are given."""

import math
import operator
import pickle
import random
from itertools import combinations, product

import networkx as nx
import numpy as np
import pytest
from pytest import approx

import nx_topodesign as td

PATH = nx.path_graph(8)
PAIRS = [(0, 7), (1, 6), (0, 4)]
COSTS = {(0, 7): 5.0, (1, 6): 1.0, (0, 4): 0.5}


def test_built_in_sets_match_their_definitions():
    G = nx.random_geometric_graph(300, 0.08, seed=2)
    G.add_edge(3, 3)
    pos = nx.get_node_attributes(G, "pos")
    apart = [(u, v) for u, v in combinations(G, 2) if not G.has_edge(u, v)]
    for made, keep in [
        (td.candidates.complement(G), lambda u, v: True),
        (td.candidates.friends_of_friends(G), lambda u, v: set(G[u]) & set(G[v])),
        (td.candidates.within_radius(G, 0.2), lambda u, v: math.dist(pos[u], pos[v]) <= 0.2),
        (td.candidates.incident_to(G, iter([3, 280])), lambda u, v: {u, v} & {3, 280}),
    ]:
        expected = [pair for pair in apart if keep(*pair)]
        assert list(made) == expected
        assert len(made) == len(expected)


def test_more_common_friends_than_a_byte_holds():
    assert (0, 1) in list(td.candidates.friends_of_friends(nx.complete_bipartite_graph(2, 256)))


def test_a_tuple_that_is_a_node_is_one_node():
    assert list(td.candidates.incident_to(nx.grid_2d_graph(2, 2), (0, 0))) == [((0, 0), (1, 1))]


@pytest.mark.parametrize(
    "form",
    [
        lambda: iter(PAIRS),
        lambda: set(PAIRS),
        lambda: np.array(PAIRS),
        lambda: [[7, 0], (0, 7), (3, 3), (6, 1), (0, 4), (0, 4, 9.0)],
        lambda: nx.Graph(PAIRS),
        lambda: nx.Graph(PAIRS).edges,
        lambda: nx.MultiGraph(PAIRS * 2),
        lambda: nx.MultiGraph(PAIRS * 2).edges,
        lambda: dict.fromkeys(PAIRS, 1),
    ],
)
def test_every_form_of_pairs(form):
    expected = td.design_network(PATH, PAIRS, 1.0)
    assert td.design_network(PATH, form(), 1.0).unpolished == expected.unpolished
    assert td.polish(PATH, form()).edges == td.polish(PATH, PAIRS).edges


@pytest.mark.parametrize(
    "candidates, cost",
    [
        ([(*pair, c) for pair, c in COSTS.items()], None),
        (np.array([(*pair, c) for pair, c in COSTS.items()]), None),
        (PAIRS, lambda u, v: COSTS[u, v]),
        (PAIRS, COSTS),
        (nx.Graph(PAIRS), {(v, u): c for (u, v), c in COSTS.items()}),
        (td.candidates.complement(PATH) & PAIRS, COSTS),
        (nx.Graph([(*pair, {"km": c}) for pair, c in COSTS.items()]), "km"),
    ],
)
def test_every_form_of_cost(candidates, cost):
    design = td.design_network(PATH, candidates, 1.0, cost=cost)
    assert design.unpolished == td.design_network(PATH, COSTS, 1.0).unpolished
    assert design.unpolished != td.design_network(PATH, PAIRS, 1.0).unpolished


def test_cost_function_on_a_built_in_set():
    costs = {pair: abs(pair[0] - pair[1]) for pair in nx.non_edges(PATH)}
    assert td.gamma_max(PATH, cost=lambda u, v: abs(u - v)) == td.gamma_max(PATH, costs)


def test_a_set_made_for_another_node_order():
    H = nx.empty_graph([3, 0, 7, 5, 1, 2, 6, 4])
    H.add_edges_from(PATH.edges)
    pairs = td.candidates.incident_to(PATH, 2)
    assert td.gamma_max(H, pairs) == approx(td.gamma_max(PATH, list(pairs)))


@pytest.mark.parametrize(
    "call, error, words",
    [
        (lambda: td.grow_network(PATH, [(0, "x")]), nx.NodeNotFound, "'x'"),
        (lambda: td.candidates.incident_to(PATH, 99), nx.NodeNotFound, "99"),
        (lambda: td.grow_network(PATH, (0, 7)), ValueError, r"\(u, v\)"),
        (lambda: td.grow_network(PATH, 0.5), TypeError, "gamma="),
        (lambda: td.grow_network(PATH, [(0, 7, -1)]), ValueError, r"\(0, 7\) is -1"),
        (lambda: td.grow_network(PATH, {(0, 7): math.nan}), ValueError, r"\(0, 7\) is nan"),
        (lambda: td.grow_network(PATH, PAIRS, cost="km"), TypeError, "graph"),
        (lambda: td.grow_network(PATH, cost=COSTS), ValueError, r"\(0, 2\) is missing"),
        (lambda: td.grow_network(PATH, COSTS, cost=max), ValueError, "only one"),
        (lambda: td.grow_network(PATH, [(0, 7, 0)]), ValueError, "costs nothing"),
        (lambda: td.candidates.within_radius(PATH, 1), ValueError, "Node 0 has no position"),
        (lambda: td.candidates.within_radius(PATH, -1), ValueError, "radius"),
        (
            lambda: td.candidates.within_radius(PATH, 1, {k: [0] * (k + 1) for k in PATH}),
            ValueError,
            "Node 1",
        ),
    ],
)
def test_bad_candidates(call, error, words):
    with pytest.raises(error, match=words):
        call()


def test_a_cost_name_that_no_candidate_has():
    with pytest.warns(UserWarning, match="'kn'"):
        td.gamma_max(PATH, nx.Graph(PAIRS), cost="kn")


def test_sets_have_no_direction_and_answer_without_a_listing(monkeypatch):
    G = nx.random_geometric_graph(12, 0.4, seed=1)
    for made in [
        td.candidates.complement(G),
        td.candidates.friends_of_friends(G),
        td.candidates.within_radius(G, 0.6),
        td.candidates.incident_to(G, 3),
    ]:
        listed = set(made)
        with monkeypatch.context() as patch:
            patch.delattr(type(made), "__iter__")
            assert {(u, v) for u in G for v in G if (u, v) in made} == listed | {
                e[::-1] for e in listed
            }
            assert not any(item in made for item in [(0, 99), (0, 1, 2), 5, None, ([], 1)])


def cities():
    G = nx.Graph([("Paris", "London")])
    for name, longitude, latitude in [
        ("Paris", 2.3522, 48.8566),
        ("London", -0.1276, 51.5072),
        ("Brussels", 4.3517, 50.8503),
        ("Berlin", 13.405, 52.52),
    ]:
        G.add_node(name, Longitude=longitude, Latitude=latitude, pos=(longitude, latitude))
    return G


def test_distances_on_the_globe():
    G, pos = cities(), ("Longitude", "Latitude")
    near = [list(td.candidates.within_radius(G, km, pos, "haversine")) for km in (263, 265, 3e4)]
    assert near[:2] == [[], [("Paris", "Brussels")]] and len(near[2]) == 5  # 264 km apart
    date_line = {0: (179.9, 0), 1: (-179.9, 0)}  # 22.2 km
    assert len(td.candidates.within_radius(nx.empty_graph(2), 23, date_line, "haversine")) == 1
    assert list(td.candidates.within_radius(G, 3, list(pos))) == [("Paris", "Brussels")]


def test_degrees_are_not_taken_for_distance():
    G = cities()
    for pos in ("pos", ("Longitude", "Latitude")):
        with pytest.warns(UserWarning, match="haversine"):
            td.candidates.within_radius(G, 250, pos)
    with pytest.raises(ValueError, match="in that order"):
        td.candidates.within_radius(G, 250, ("Latitude", "Longitude"), "haversine")
    with pytest.raises(ValueError, match="Unknown metric"):
        td.candidates.within_radius(G, 250, metric="miles")
    nx.remove_node_attributes(G, "pos")
    with pytest.raises(ValueError, match=r"pos=\('Longitude', 'Latitude'\), metric='haversine'"):
        td.candidates.within_radius(G, 250)


def test_sets_combine_as_python_sets_do():
    G = nx.random_geometric_graph(14, 0.35, seed=3)
    made = [
        td.candidates.complement(G),
        td.candidates.friends_of_friends(G),
        td.candidates.between(G, range(8), range(5, 12)),
        td.candidates.incident_to(G, [2, 9]) | [(0, 1), (13, 4)],
    ]
    assert set(made[2]) == {(u, v) for u, v in made[0] if u < 8 and 5 <= v < 12}
    for left, right in product(made, [*made, [(9, 0), (3, 4), (2, 11)]]):
        for operation in (operator.sub, operator.and_, operator.or_):
            expected = operation(set(left), {tuple(sorted(pair)) for pair in right})
            result = pickle.loads(pickle.dumps(operation(left, right)))
            assert sorted(result) == sorted(expected) and len(result) == len(expected)
            assert all(((v, u) in result) == ((u, v) in expected) for u, v in combinations(G, 2))
            assert td.gamma_max(G, result) == approx(td.gamma_max(G, expected))


def test_forbidding_a_few_pairs_lists_nothing():
    n = 200_000
    pairs = td.candidates.complement(nx.path_graph(n)) - [(0, 5), (9, 7), (1, 2)]
    assert len(pairs) == (n - 1) * (n - 2) // 2 - 2
    assert (5, 0) not in pairs and (6, 0) in pairs


@pytest.mark.slow
@pytest.mark.parametrize(
    "step",
    [
        lambda G, C, v: C - [(0, v)],
        lambda G, C, v: (C | [(1, v)]) - [(0, v)],
        lambda G, C, v: (C - [(0, v)]) | (C & [(2, v)]),
        lambda G, C, v: C - td.candidates.between(G, v, 0),
        lambda G, C, v: C - td.candidates.between(G, 0, v),
    ],
)
def test_a_long_chain_of_operations(step):
    G = nx.path_graph(1100)
    pairs = td.candidates.incident_to(G, [0, 1])
    for v in range(3, 1003):
        pairs = step(G, pairs, v)
    pairs = pickle.loads(pickle.dumps(pairs))
    expected = {(0, 2), *((0, v) for v in range(1003, 1100)), *((1, v) for v in range(3, 1100))}
    assert set(pairs) == expected and len(pairs) == len(expected) and len(repr(pairs)) < 300
    assert td.gamma_max(G, pairs) == approx(td.gamma_max(G, expected))


def test_a_chain_of_large_rules_lists_nothing():
    n, closed = 50_000, 40
    G = nx.empty_graph(n)
    pairs = td.candidates.complement(G)
    for v in range(closed):
        pairs -= td.candidates.incident_to(G, v)
    assert len(pickle.dumps(pairs)) < 40 * n and (3, 999) not in pairs and (closed, 999) in pairs


@pytest.mark.parametrize("seed", range(12))
def test_any_chain_has_the_members_and_costs_of_its_definition(seed):
    rng, G = random.Random(seed), nx.gnm_random_graph(9, 14, seed=seed)
    nx.add_path(G, G)
    everything = list(combinations(G, 2))

    def operand():
        if rng.random() < 0.7:
            made = td.candidates.between(G, rng.sample(range(9), 3), rng.sample(range(9), 7))
            return made, dict.fromkeys(made, 1)
        costs = {pair: rng.choice([0.5, 1, 1, 3]) for pair in rng.sample(everything, 8)}
        return costs, costs

    pairs = td.candidates.complement(G)
    costs = dict.fromkeys(pairs, 1)
    for step in range(60):
        (other, theirs), draw = operand(), rng.random()
        if draw < 0.4:
            pairs, costs = pairs - other, {e: c for e, c in costs.items() if e not in theirs}
        elif draw < 0.95:
            least = {e: min(c, costs.get(e, c)) for e, c in theirs.items()}
            pairs, costs = other | pairs, costs | least
        else:
            source = costs if set(costs.values()) - {1} else theirs
            pairs, costs = pairs & other, {e: source[e] for e in costs if e in theirs}
        if step % 6 == 5:
            assert sorted(pairs) == sorted(costs) and len(pairs) == len(costs)
            assert td.gamma_max(G, pairs) == approx(td.gamma_max(G, costs))


def test_a_difference_keeps_no_cost_of_a_pair_that_has_gone():
    everything = td.candidates.complement(PATH)
    expected = td.design_network(PATH, everything - [(0, 2)], k=2).edges
    for pairs in (everything - [(0, 2, 2.5)], (everything | {(0, 2): 0.5}) - [(0, 2)]):
        assert td.design_network(PATH, pairs, k=2).edges == approx(expected)
