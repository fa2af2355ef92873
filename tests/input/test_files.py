"""These tests check that results can be saved, loaded, measured and grown again."""

import pickle
import re

import networkx as nx
import numpy as np
import pytest
from pytest import approx

import nx_topodesign as td

FORMATS = [
    (nx.write_graphml, nx.read_graphml),
    (nx.write_gexf, nx.read_gexf),
    (nx.write_gml, nx.read_gml),
]


@pytest.mark.parametrize("kind", [nx.Graph, nx.MultiGraph])
@pytest.mark.parametrize("name", ["capacity", "weight"])
@pytest.mark.parametrize("new", [2, 0.5, None])
@pytest.mark.parametrize(
    "old", [[2, 3], [2.0, 1.5], [2, 1.5], [np.int64(2), 3], ["2", "1.5"]], ids=str
)
def test_one_type_for_each_attribute(tmp_path, old, new, name, kind):
    G = kind((k, k + 1, {name: old[k % 2]}) for k in range(5))
    H = td.grow_network(G, k=1, edge_weight=new, weight=name)
    whole = new == 2 and old[1] == 3
    assert {type(x) for *_, x in H.edges(data=name)} == {int if whole else float}
    assert [type(x) for *_, x in G.edges(data=name)] == [type(old[k % 2]) for k in range(5)]
    for write, read in FORMATS:
        write(H, tmp_path / "graph")
        back = read(tmp_path / "graph")
        assert len({type(x) for *_, x in back.edges(data=name)}) == 1
        assert td.coherence(back, weight=name) == approx(td.coherence(H, weight=name))
        assert (tmp_path / "graph").read_text().count(f'attr.name="{name}"') <= 1


def test_an_error_in_a_users_function_names_the_edge():
    def strength(u, v, data):
        return 1 / data["km"]

    G = nx.Graph((k, k + 1, {"km": 2}) for k in range(9))
    H = td.grow_network(G, k=1, edge_weight=1, weight=strength)
    with pytest.raises(KeyError) as caught:
        td.coherence(H, weight=strength)
    assert re.search(r"edge \(1, 8\).*km.*design added", str(caught.value))
    with pytest.raises(ZeroDivisionError, match=r"cost function.*\(0, 2\)"):
        td.grow_network(G, cost=lambda u, v: 1 / u)


def test_a_design_pickles_whatever_its_weight_was():
    design = td.polish(nx.path_graph(4), [(0, 1), (0, 3)], weight=lambda u, v, d: 0.5)
    twin = pickle.loads(pickle.dumps(design))
    assert nx.utils.graphs_equal(twin.graph, design.graph)
    assert twin.dual() == approx(design.dual())


def test_pickles_name_one_thing_of_ours():
    G = nx.path_graph(6)
    for value in (td.design_network(G), td.design_network(G, k=1), td.candidates.complement(G)):
        stored = pickle.dumps(value, protocol=2)
        assert set(re.findall(rb"c((?:nx_topodesign|scipy)[\w.]*\n\w+)", stored)) == {
            b"nx_topodesign._storage\nrestore"
        }
    restore, (kind, version, data) = value.__reduce__()
    with pytest.raises(ValueError, match="Upgrade"):
        restore(kind, version + 1, data)
