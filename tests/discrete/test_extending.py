"""These tests check that a new objective or constraint needs only a class and a registry entry."""

from itertools import combinations

import networkx as nx
import numpy as np
import pytest
from extensions import Blend, NoLeaves, TwoAcross
from oracle import random_plant
from pytest import approx

import nx_topodesign as td
from nx_topodesign._discrete.constraints.registry import CONSTRAINTS
from nx_topodesign._discrete.objectives.registry import OBJECTIVES

RULES = {
    TwoAcross: lambda H, chosen: sum((u + v) % 2 for u, v in chosen) <= 2,
    NoLeaves: lambda H, chosen: min(degree for _, degree in H.degree) >= 2,
}


@pytest.fixture(params=RULES)
def rule(request, monkeypatch):
    """Register the objective and one constraint, and return that constraint's definition."""
    monkeypatch.setitem(OBJECTIVES, Blend.name, Blend)
    monkeypatch.setattr("nx_topodesign._discrete.task.CONSTRAINTS", [*CONSTRAINTS, request.param])
    return RULES[request.param]


@pytest.fixture(params=["every set", "one pool", "proposed pools"])
def way(request, monkeypatch):
    if request.param != "every set":
        monkeypatch.setattr("nx_topodesign._discrete.solve.list_all_sets", lambda _: None)
    if request.param == "proposed pools":
        monkeypatch.setattr("nx_topodesign._discrete.task.Task.fits_one_pool", False)


def score(G, aim):
    values = np.linalg.eigvalsh(nx.laplacian_matrix(G).toarray())[1:]
    if values[0] < 1e-9:
        return np.inf
    trace = (1 / values).sum()
    return trace / 2 if aim == "coherence" else trace - np.log(values).sum() + np.log(len(G))


def with_edges(G, edges):
    return nx.compose(G, nx.Graph((u, v, {"weight": 1}) for u, v in edges))


@pytest.mark.slow
@pytest.mark.parametrize("aim", ["coherence", "blend"])
def test_growing(rule, way, aim):
    G = nx.Graph([(0, 1), (1, 2), (2, 3), (3, 4), (4, 5), (2, 6), (6, 7)])
    design = td.design_network(G, k=3, edge_weight=1, aim=aim)
    plans = ((with_edges(G, edges), edges) for edges in combinations(nx.non_edges(G), 3))
    best = min(score(H, aim) for H, edges in plans if rule(H, edges))
    assert rule(design.graph, design.edges)
    assert design.value == approx(score(design.graph, aim)) == best
    assert OBJECTIVES[aim].label in repr(design)
    for row in design.table():
        alone = with_edges(G, [(row["u"], row["v"])])
        assert row["alone"] == approx(score(G, aim) - score(alone, aim))
    if aim == "coherence" or design.certified:
        assert design.bound().lowest <= best + 1e-9
    else:
        with pytest.raises(NotImplementedError, match="No bound is known for aim='blend'"):
            design.bound()


@pytest.mark.parametrize("aim", ["coherence", "blend"])
def test_pruning(rule, way, aim):
    G = nx.compose(random_plant(1, 7), nx.circulant_graph(7, [1, 2]))
    removable = [(0, 1), (1, 2), (2, 3), (0, 2), (1, 3), (2, 4), (3, 5), (4, 6)]
    H = td.prune_network(G, 4, removable, aim=aim)
    plans = (
        (nx.restricted_view(G, [], gone), set(removable) - set(gone))
        for gone in combinations(removable, 4)
    )
    best = min(score(pruned, aim) for pruned, kept in plans if rule(pruned, kept))
    assert rule(H, [edge for edge in removable if H.has_edge(*edge)])
    assert H.size() == G.size() - 4 and score(H, aim) == approx(best)
