"""These tests cover how each kind of graph and argument is handled, and what is returned."""

import dataclasses
import io
import json
import math
import pickle
from decimal import Decimal
from fractions import Fraction

import networkx as nx
import numpy as np
import pytest
from pytest import approx

import nx_topodesign as td
from nx_topodesign._linalg.columns import Columns
from nx_topodesign._support import memory

PATH = nx.path_graph(10)
ENDS = {(0, 9): 11 / 18}  # the polished weight of the one edge that a high price buys on the path
CALLS = [td.grow_network, td.coherence, td.gamma_max, lambda G: td.polish(G, [])]


class Subclass(nx.Graph):
    pass


class NeedsArguments(nx.Graph):
    def __init__(self, edges):
        super().__init__(edges)


def path_with(weight):
    G = nx.path_graph(10)
    G[3][4]["weight"] = weight
    return G


@pytest.mark.parametrize(
    "G, kind",
    [
        (nx.freeze(nx.path_graph(10)), nx.Graph),
        (nx.path_graph(15).subgraph(range(10)), nx.Graph),
        (nx.path_graph(10, nx.DiGraph).to_undirected(as_view=True), nx.Graph),
        (Subclass(PATH), Subclass),
        (NeedsArguments(PATH), nx.Graph),
        (nx.MultiGraph(PATH), nx.MultiGraph),
    ],
)
def test_kinds_of_graph(G, kind):
    H = td.grow_network(G, gamma_ratio=0.96)
    assert type(H) is kind
    assert {(u, v): x for u, v, x in H.edges(data="added_weight") if x} == approx(ENDS)
    H.add_edge("new", 0)


class Ring(nx.Graph):
    def __init__(self):
        super().__init__()
        nx.add_cycle(self, range(7), weight=3)


class MultiRing(Ring, nx.MultiGraph):
    pass


@pytest.mark.parametrize("kind", [Ring, MultiRing])
def test_what_a_constructor_adds_does_not_come_back(kind):
    G = kind()
    G.remove_node(6)
    G.remove_edge(2, 3)
    G.add_edges_from([(0, 4), (1, 5), (0, 5)])
    del next(iter(G.edges(data=True)))[2]["weight"]
    design = td.design_network(G, k=1, edge_weight=1)
    assert td.coherence(design.graph) == approx(design.coherence)
    for H in (td.grow_network(G, k=0), td.prune_network(G, 0), td.rewire_network(G, 0)):
        assert type(H) is kind and nx.utils.graphs_equal(H, G)
    assert td.prune_network(G, 1).size() == G.size() - 1


def test_a_node_that_is_an_empty_tuple_is_no_leader_by_default():
    G = nx.relabel_nodes(nx.path_graph(9), {0: ()})
    assert td.choose_leaders(G, 1) == [4]


def test_the_repr_shows_a_fall_that_four_digits_hide():
    design = td.design_network(nx.path_graph(100), [(0, 2)], k=1, edge_weight=1)
    decrease = td.coherence(nx.path_graph(100)) - td.coherence(design.graph)
    assert f"833.2 -> 832.4 (-{decrease:.4g})," in repr(design)


def test_the_repr_shows_the_exact_fall_between_two_estimates(monkeypatch):
    monkeypatch.setattr(Columns, "is_factored", False)
    G = nx.random_regular_graph(4, 300, seed=1)
    design = td.design_network(G, k=1, edge_weight=1, engine="sparse", certify=False)
    decrease = td.coherence(G) - td.coherence(design.graph)
    for text in (repr(design), repr(pickle.loads(pickle.dumps(design)))):
        assert "about" in text and f"(-{decrease:.4g})" in text


def test_attributes_and_self_loops_are_kept():
    G = nx.path_graph(10)
    G.graph["name"], G.nodes[2]["colour"], G[0][1]["kind"] = "line", "red", "cable"
    G.add_edge(4, 4, weight=50)
    H = td.grow_network(G, gamma_ratio=0.96)
    assert H[0][9] == approx({"weight": 11 / 18, "added_weight": 11 / 18})
    assert H[0][1] is H[1][0]
    H.remove_edge(0, 9)
    assert nx.utils.graphs_equal(G, H)


def test_parallel_edges_add_and_a_chosen_edge_is_one_more():
    G = nx.MultiGraph([(0, 1), (0, 1), (1, 2)])
    assert td.coherence(G) == approx(td.coherence(nx.Graph([(0, 1, {"weight": 2}), (1, 2)])))
    design = td.polish(G, [(1, 2)])
    x = design.edges[1, 2]
    assert dict(design.graph[1][2]) == {0: {}, 1: {"weight": x, "added_weight": x}}


@pytest.mark.parametrize(
    "weight, name, before", [("w", "w", 0.5), (None, "weight", 1), (lambda *_: 2, "weight", 2)]
)
def test_a_strengthened_edge_carries_its_total(weight, name, before):
    design = td.polish(nx.Graph([(0, 1, {"w": "0.5"})]), [(0, 1)], weight=weight)
    assert design.graph[0][1][name] == before + design.edges[0, 1]
    assert design.edges[0, 1] == approx((before**2 + 1 / 4) ** 0.5 - before, rel=1e-5)


@pytest.mark.parametrize("value", [np.float32(1.5), Fraction(3, 2), Decimal("1.5"), "1.5"])
def test_kinds_of_number(value):
    assert td.design_network(path_with(value)).edges == td.design_network(path_with(1.5)).edges


@pytest.mark.parametrize("call", CALLS)
@pytest.mark.parametrize("value", [math.nan, math.inf, None, "heavy", [1], 1j, 10**400])
def test_bad_weights_name_the_edge(call, value):
    with pytest.raises(ValueError, match=r"edge \(3, 4\)"):
        call(path_with(value))


def test_negative_weights_are_refused_in_a_design():
    with pytest.raises(ValueError, match=r"\(3, 4\).*signed=True"):
        td.grow_network(path_with(-0.1))


def test_a_weight_name_that_no_edge_has():
    with pytest.warns(UserWarning, match="'wieght'") as caught:
        td.grow_network(PATH, weight="wieght")
    assert [w.filename for w in caught] == [__file__]


@pytest.mark.parametrize("call", [*CALLS, td.candidates.complement])
def test_graphs_that_are_refused(call):
    with pytest.raises(nx.NetworkXNotImplemented, match=r"to_undirected\(\)"):
        call(nx.DiGraph(PATH))
    with pytest.raises(nx.NetworkXPointlessConcept):
        call(nx.Graph())
    with pytest.raises(TypeError, match="networkx graph"):
        call([(0, 1)])


@pytest.mark.parametrize(
    "G, options",
    [
        (nx.empty_graph(1), {}),
        (nx.complete_graph(4), {}),
        (PATH, {"candidates": []}),
        (PATH, {"gamma": 82.5}),
        (PATH, {"gamma_ratio": 3}),
    ],
)
def test_nothing_to_add(method, G, options):
    design = td.design_network(G, method=method, **options)
    assert design.graph is not G and nx.utils.graphs_equal(design.graph, G)
    assert design.certified and design.coherence == design.initial_coherence


@pytest.mark.filterwarnings("ignore:Edge .3, 4. has a weight of 0")
@pytest.mark.parametrize("G", [nx.empty_graph(5), path_with(0), nx.disjoint_union(PATH, PATH)])
def test_disconnected_graphs(method, G):
    design = td.design_network(G, gamma=2, method=method)
    assert design.certified
    assert design.coherence == approx(td.coherence(design.graph))
    assert design.coherence < design.initial_coherence == td.gamma_max(G) == math.inf
    with pytest.raises(ValueError, match="components.*Give gamma"):
        td.grow_network(G, gamma_ratio=0.5)


def test_candidates_that_cannot_connect():
    with pytest.raises(nx.NetworkXUnfeasible, match="4 components.*still has 2"):
        td.grow_network(nx.empty_graph(4), [(0, 1), (1, 2), (0, 2)], 1.0)


@pytest.mark.parametrize(
    "options, error, words",
    [
        ({"gamma": -1}, ValueError, "gamma"),
        ({"gamma": math.nan}, ValueError, "gamma"),
        ({"gamma": "high"}, TypeError, "gamma"),
        ({"gamma_ratio": -1}, ValueError, "gamma_ratio"),
        ({"gamma": 1, "gamma_ratio": 0.5}, ValueError, "not both"),
        ({"method": "newton"}, ValueError, "'proxN', 'proxBB', 'ip', 'sdp'"),
        ({"R": -1}, ValueError, "R must"),
        ({"R": np.eye(3)}, ValueError, "R has shape"),
        ({"R": 0, "gamma": 0}, ValueError, "R=0"),
        ({"tol": 0}, ValueError, "tol"),
        ({"max_iter": 1.5}, ValueError, "max_iter"),
        ({"weight": ["w"]}, TypeError, "weight"),
    ],
)
def test_bad_arguments(options, error, words):
    with pytest.raises(error, match=words):
        td.grow_network(PATH, **options)


def test_method_in_any_letter_case():
    assert td.design_network(PATH, method="PROXbb").method == "proxBB"


@pytest.mark.parametrize("options", [{"polish": False}, {"R": 0}])
def test_unpolished_designs(options):
    design = td.design_network(PATH, **options)
    assert design.edges and design.edges == design.unpolished


@pytest.mark.parametrize("call", [td.grow_network, td.coherence, td.gamma_max, td.rank_edges])
def test_too_large_is_refused(monkeypatch, call):
    monkeypatch.setattr(memory, "memory_limit", lambda: 1e9)
    with pytest.raises(ValueError, match=r"20,000 nodes needs about \d+\.\d GB"):
        call(nx.path_graph(20_000), engine="dense")


def test_the_result_can_be_saved():
    H = td.grow_network(PATH, gamma_ratio=0.96)
    for write, read in [(nx.write_graphml, nx.read_graphml), (nx.write_gml, nx.read_gml)]:
        file = io.BytesIO()
        write(H, file)
        file.seek(0)
        assert read(file)["0"]["9"] == H[0][9]
    assert "added_weight" in json.dumps(nx.node_link_data(H, edges="edges"))


def test_a_design_is_frozen_and_outlives_edits_of_its_graph():
    G = nx.path_graph(10)
    design = pickle.loads(pickle.dumps(original := td.design_network(G, gamma_ratio=0.96)))
    G.clear()
    assert original.graph.size() == design.graph.size() == 10
    assert repr(design) == "<Design: 1 edge, coherence 8.25 -> 4.372, gamma=79.2, certified>"
    with pytest.raises(dataclasses.FrozenInstanceError):
        design.J = 0


@pytest.mark.parametrize("progress", [True, False, None])
def test_progress(capsys, progress):
    td.grow_network(PATH, progress=progress)
    assert ("residual" in capsys.readouterr().err) == bool(progress)
