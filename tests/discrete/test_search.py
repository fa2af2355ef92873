"""These tests check how the search leaves local optima, how it uses effort, and what it logs."""

import logging
import math
from itertools import pairwise

import datasets
import networkx as nx
import numpy as np
import pytest
from oracle import random_plant
from pytest import approx

import nx_topodesign as td

EFFORTS = 0, 0.05, 0.5, 1, 2
JOBS = {
    "growing": lambda G, **more: td.design_network(G, k=6, edge_weight=1, **more).coherence,
    "free weights": lambda G, **more: td.design_network(G, k=4, **more).J,
    "λ₂": lambda G, **more: (
        -td.design_network(G, k=4, edge_weight=1, aim="algebraic_connectivity", **more).value
    ),
    "pruning": lambda G, **more: td.coherence(td.prune_network(G, 15, **more)),
    "rewiring": lambda G, **more: td.coherence(td.rewire_network(G, 4, **more)),
    "leaders": lambda G, **more: td.coherence(G, leaders=td.choose_leaders(G, 7, **more)),
}


def load(function, *arguments):
    try:
        return function(*arguments)
    except FileNotFoundError as error:
        pytest.skip(str(error))


@pytest.mark.parametrize("job", JOBS)
@pytest.mark.parametrize("n", [40, pytest.param(700, marks=pytest.mark.slow)])
def test_more_effort_is_never_worse(job, n):
    G = nx.connected_watts_strogatz_graph(n, 4, 0.1, seed=1)
    values = [JOBS[job](G, effort=effort) for effort in EFFORTS[: 5 if n < 100 else 3]]
    assert all(more <= less + 1e-9 * abs(less) for less, more in pairwise(values))


def test_no_effort_gives_greedy_and_more_effort_tries_more():
    G = random_plant(2, 60)
    greedy = td.design_network(G, k=8, edge_weight=1, method="greedy")
    none, some, much = (td.design_network(G, k=8, edge_weight=1, effort=e) for e in (0, 1, 10))
    assert none.edges == greedy.edges and some.coherence < greedy.coherence
    assert much.iterations > 3 * some.iterations


def test_the_search_logs_its_engine_and_its_phases(caplog):
    with caplog.at_level(logging.INFO, "nx_topodesign"):
        td.grow_network(nx.karate_club_graph(), k=5, edge_weight=1)
    for words in "dense engine is used, because", "Greedy construction", "stopped because":
        assert words in caplog.text


@pytest.mark.parametrize(
    "n, sides, aim",
    [
        (12, 6, "coherence"),
        (12, 6, "spanning_trees"),
        (20, 10, "spanning_trees"),
        (30, 2, "algebraic_connectivity"),
    ],
)
def test_a_complete_bipartite_graph_is_found_or_beaten(n, sides, aim):
    known = nx.complete_bipartite_graph(sides, n - sides)
    values = np.linalg.eigvalsh(nx.laplacian_matrix(known).toarray())[1:]
    design = td.design_network(
        nx.empty_graph(n), k=known.size(), edge_weight=1, aim=aim, effort=1 - 0.7 * (n == 30)
    )
    if aim == "coherence":
        assert design.value <= (1 / values).sum() / 2 + 1e-9
    else:
        best = np.log(values).sum() - math.log(n) if aim == "spanning_trees" else values[0]
        assert design.value >= best - 1e-9


@pytest.mark.parametrize(
    "buses, loss", [(33, 127.363), (84, 438.213), (118, 779.265), (136, 265.019)]
)
def test_feeders_reach_their_proven_optima_from_either_side(buses, loss):
    G, substation, loads = load(datasets.feeder, buses)
    terms = {"leaders": [substation], "Q": td.flows(*loads)}
    pruned = td.prune_network(G, G.size() - len(G) + 1, **terms)
    grown = td.grow_network(nx.empty_graph(G), G, edge_weight="weight", **terms)
    assert [2 * td.coherence(H, **terms) for H in (pruned, grown)] == approx([loss] * 2, abs=6e-4)


@pytest.mark.slow
@pytest.mark.parametrize("k", [65, 140])
def test_many_edges_of_a_large_tree_can_be_moved(k):
    G = nx.barabasi_albert_graph(2100, 1, seed=0)
    H, fewer = (td.rewire_network(G, count, effort=0.1) for count in (k, k // 2))
    assert nx.is_tree(H) and len(H.edges - G.edges) <= k
    assert td.coherence(H) < td.coherence(fewer) < td.coherence(G)


def test_a_proven_choice_that_happens_to_leave_no_bridge_stays_certified():
    G = nx.connected_watts_strogatz_graph(80, 4, 0.1, seed=0)
    assert td.design_network(G, k=1, edge_weight=1, no_bridges=True).certified


def two_opt(lengths):
    """Return the ring that plain 2-opt reaches from the nodes in their order."""
    tour, is_better = list(range(len(lengths))), True
    while is_better:
        is_better = False
        for a in range(1, len(tour) - 1):
            for b in range(a + 1, len(tour)):
                u, v, x, y = tour[a - 1], tour[a], tour[b], tour[(b + 1) % len(tour)]
                if lengths[u, x] + lengths[v, y] < lengths[u, v] + lengths[x, y] - 1e-12:
                    tour[a : b + 1], is_better = tour[a : b + 1][::-1], True
    return list(pairwise([*tour, tour[0]]))


@pytest.mark.parametrize("size", [{}, {"k": 30}])
def test_the_smallest_plan_with_no_bridge_heeds_the_weights(size):
    points = np.random.default_rng(0).random((30, 2))
    lengths = np.linalg.norm(points[:, None] - points, axis=2) ** 3
    offers = nx.Graph((u, v, {"weight": 1 / lengths[u, v]}) for u, v in nx.complete_graph(30).edges)
    design = td.design_network(
        nx.empty_graph(30), offers, edge_weight="weight", no_bridges=True, effort=0.2, **size
    )
    assert len(design.edges) == 30 and not nx.has_bridges(design.graph)
    assert design.coherence <= td.coherence(offers.edge_subgraph(two_opt(lengths))) * (1 + 1e-9)
