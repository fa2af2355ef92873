"""Test the reading of graph files, and of text formats that only look like a table of edges."""

import os
from pathlib import Path

import networkx as nx
import pytest
from pytest import approx

import nx_topodesign as td


@pytest.fixture
def read(tmp_path):
    def run(name, content, **arguments):
        (tmp_path / name).write_text(content)
        return td.read_edges(tmp_path / name, **arguments)

    return run


@pytest.fixture(params=["gml", "graphml", "gexf"])
def saved(request, tmp_path):
    def save(G):
        path = tmp_path / f"graph.{request.param}"
        getattr(nx, f"write_{request.param}")(G, path)
        return path

    return save


def path_with(key):
    return nx.Graph([("a", "b", {key: 10}), ("b", "c", {key: 20})])


def test_a_weight_is_found_in_any_letter_case(saved):
    G = td.read_edges(saved(path_with("Weight")))
    assert td.coherence(G) == td.coherence(G, weight="Weight") == approx(0.05)


def test_numbers_under_another_name_get_a_warning(saved):
    path = saved(path_with("value"))
    with pytest.warns(UserWarning, match="unweighted.*'value'"):
        td.read_edges(path)
    assert td.coherence(td.read_edges(path, weight="Value")) == approx(0.05)


@pytest.mark.parametrize("scope", ['for="edge"', 'for="all"', ""])
def test_a_default_weight_in_graphml(read, scope):
    content = f"""<graphml xmlns="http://graphml.graphdrawing.org/xmlns">
    <key id="w" {scope} attr.name="weight" attr.type="double"><default>10</default></key>
    <graph edgedefault="undirected"><node id="a"/><node id="b"/><node id="c"/>
    <edge source="a" target="b"/><edge source="b" target="c"><data key="w">20</data></edge>
    </graph></graphml>"""
    assert td.coherence(read("path.graphml", content)) == approx(0.05)


@pytest.mark.filterwarnings("ignore:.*is directed")
@pytest.mark.parametrize("kind", [nx.DiGraph, nx.MultiDiGraph])
def test_opposite_edges_follow_the_rule_for_repeated_rows(saved, kind):
    D = kind([("a", "b", {"weight": 9}), ("b", "a", {"weight": 1})])
    D.add_node("alone")
    with pytest.warns(UserWarning, match="both join.*parallel edges"):
        G = td.read_edges(saved(D))
    assert G.size("weight") == 10 and set(G) == set(D)
    assert td.read_edges(saved(D), repeats="once").size("weight") == 9
    assert td.read_edges(saved(kind(path_with("weight")))).size("weight") == 30


def test_gml_nodes_without_labels_are_named_by_their_ids(read):
    content = "graph [ node [ id 1 {} ] node [ id 2 {} ] edge [ source 1 target 2 ] ]"
    assert list(read("ids.gml", content.format("", "")).edges) == [(1, 2)]
    assert list(read("all.gml", content.format('label "a"', 'label "b"')).edges) == [("a", "b")]
    for second in "", 'label "a"':
        with pytest.warns(UserWarning, match="ids name them"):
            assert list(read("some.gml", content.format('label "a"', second)).edges) == [(1, 2)]


@pytest.mark.filterwarnings("ignore:.*is directed")
@pytest.mark.parametrize("space", ["www.gexf.net/1.3", "gexf.net/1.3", "gexf.net/1.2"])
def test_gexf_in_any_spelling_of_its_namespace(read, space):
    content = f"""<gexf xmlns="http://{space}"><graph defaultedgetype="directed">
    <nodes><node id="a"/><node id="b"/><node id="c"/></nodes><edges>
    <edge id="0" source="a" target="b" weight="10" type="mutual"/>
    <edge id="1" source="b" target="c" weight="20"/></edges></graph></gexf>"""
    assert td.coherence(read("path.gexf", content)) == approx(0.05)


def test_the_sides_of_a_bipartite_konect_file_stay_apart(read):
    G = read("out.path", "% bip unweighted\n1 1\n1 2\n2 2\n2 3\n3 3\n")
    assert nx.is_isomorphic(G, nx.path_graph(6)) and G.has_edge("left 1", "right 2")
    assert td.coherence(G) == approx(2.9167, abs=1e-4)
    assert set(read("out.apart", "% bip unweighted\n% 2 1 2\n1 7\n1 8\n")) == {1, 7, 8}
    assert set(read("out.sym", "% sym unweighted\n1 2\n2 3\n")) == {1, 2, 3}


def test_sif_has_its_ends_around_the_type(read):
    assert td.coherence(read("path.sif", "A pp B\nB pp C\nC pp D\nD pp E\n")) == approx(2)
    assert list(read("star.sif", "1 pp 2\n1 pd 3\n").edges) == [(1, 2), (1, 3)]
    with pytest.raises(ValueError, match="SIF.*Row 2"):
        read("short.sif", "A pp B C\nB pp\n")
    with pytest.raises(ValueError, match="SIF format has no weights"):
        read("scores.sif", "A pp B 0.5\nB pp C 0.7\n")


@pytest.mark.parametrize(
    "rows, name",
    [
        ("5 5 3/2 1 1/3 2 1/5 3 1", "Matrix Market"),
        ("4 2/2/1 3/2/", "METIS"),
        ("% a ring/4 4/2 4/1 3/2 4/1 3", "METIS"),
        ("3 2 011/7 2 5/8 1 5 3 6/9 2 6", "METIS"),
        ("20200101_20200113 0.7 12/20200113_20200125 0.6 12", "MintPy.*Split"),
        ("# date12 coherence/200101-200113 0.7", "MintPy"),
        ("pair/20200101_20200113/20200113_20200125", "MintPy"),
        ("c roads/p sp 3 2/a 1 2 7/a 2 3 9", "DIMACS"),
        ("VERTEX_SE2 0 0 0 0/VERTEX_SE2 1 1 0 0", "g2o"),
        ("digraph G {/a -> b;/}", "DOT"),
        ('{"nodes": [1, 2], "links": []}', "JSON"),
        ("graph [/node [ id 1 ]/]", "GML.*extension"),
    ],
)
def test_a_format_that_cannot_be_read_is_named(read, rows, name):
    with pytest.raises(ValueError, match=name):
        read("network.txt", rows.replace("/", "\n") + "\n")


@pytest.mark.parametrize(
    "rows", ["2 1/1 3/3 4", "20200101 20200113/20200113 20200125", "200101_200113 200113_200125"]
)
def test_a_list_that_resembles_such_a_format_is_read(read, rows):
    assert read("network.graph", rows.replace("/", "\n")).size() == rows.count("/") + 1


@pytest.mark.parametrize("name", ["power.graph", "hep-th.graph", "jazz.graph", "wing.graph"])
def test_real_metis_files_are_named(name):
    if not (path := Path(os.environ.get("TOPODESIGN_DATA", "."), name)).is_file():
        pytest.skip("TOPODESIGN_DATA has no such file")
    with pytest.raises(ValueError, match="METIS"):
        td.read_edges(path)
