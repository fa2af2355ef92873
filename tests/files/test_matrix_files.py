"""Test Matrix Market, square tables, Pajek, SIF and gzip, mostly as other libraries write them."""

import gzip
import re

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.io
import scipy.sparse as sp
from pytest import approx

import nx_topodesign as td

EDGES = [(0, 1, 2.5), (1, 2, 1e-6), (2, 3, 1e6), (0, 2, 4.0)]
NAMES = ["Bath", "Saint Malo", "Zürich", "O'Hare", "Alone"]
BANNER = "%%MatrixMarket matrix coordinate real general/"


def make_graph(names=range(5)):
    G = nx.empty_graph(names)
    G.add_weighted_edges_from((names[u], names[v], w) for u, v, w in EDGES)
    return G


def describe(G):
    return G.is_multigraph(), set(G), {frozenset((u, v)): w for u, v, w in G.edges(data="weight")}


@pytest.fixture
def read(tmp_path):
    """Read a file with these rows, which slashes separate."""

    def run(rows, name="network.txt", **arguments):
        (tmp_path / name).write_text(rows.replace("/", "\n") + "\n", encoding="utf-8")
        return td.read_edges(tmp_path / name, **arguments)

    return run


@pytest.mark.parametrize("symmetry", ["symmetric", "general"])
@pytest.mark.parametrize("layout", [sp.coo_array, np.array])
@pytest.mark.parametrize("field", ["real", "integer"])
def test_matrix_market_from_scipy(tmp_path, symmetry, layout, field):
    A = nx.to_numpy_array(make_graph())
    A = np.ceil(A).astype(int) if field == "integer" else A
    with_diagonal = layout(A + np.eye(5, dtype=A.dtype))
    scipy.io.mmwrite(tmp_path / "a.mtx", with_diagonal, "a note", field, symmetry=symmetry)
    assert describe(td.read_edges(tmp_path / "a.mtx")) == describe(nx.from_numpy_array(A))


@pytest.mark.parametrize("symmetry", ["symmetric", "general"])
def test_a_pattern_is_unweighted(tmp_path, symmetry):
    A = nx.to_scipy_sparse_array(make_graph())
    scipy.io.mmwrite(tmp_path / "a.mtx", A, field="pattern", symmetry=symmetry)
    nx.set_edge_attributes(G := make_graph(), None, "weight")
    assert describe(td.read_edges(tmp_path / "a.mtx")) == describe(G)
    with pytest.raises(ValueError, match="resistance='km' is no column"):
        td.read_edges(tmp_path / "a.mtx", resistance="km")


def test_triangles_zeros_repeats_and_no_entries(read):
    assert list(read(f"{BANNER}3 3 2/2 1 +5/3 2 0").edges(data="weight")) == [(0, 1, 5)]
    assert describe(read(f"{BANNER}3 3 0")) == (False, {0, 1, 2}, {})
    with pytest.warns(UserWarning, match="Rows 3 and 4 both join"):
        assert read(f"{BANNER}2 2 2/2 1 5/2 1 1").size("weight") == 6


@pytest.mark.parametrize(
    "rows", [f"{BANNER}2 2 2/1 2 5/2 1 {{}}", "a title/and a note/,a,b/a,0,5/b,{},0"]
)
def test_an_unsymmetric_matrix_needs_a_rule(read, rows):
    assert read(rows.format(5.000000000000001), separator=",").size("weight") == 5
    with pytest.raises(ValueError, match="not symmetric: row [34] has 5 .* 5.000000001.*repeats="):
        read(rows.format(5.000000001))
    assert read(rows.format(1), repeats="parallel").size("weight") == 6
    assert read(rows.format(1), repeats="once").size("weight") == 5


def test_a_laplacian_is_named(tmp_path):
    L = nx.laplacian_matrix(make_graph())
    scipy.io.mmwrite(tmp_path / "l.mtx", L)
    pd.DataFrame(L.toarray(), NAMES, NAMES).to_csv(tmp_path / "l.csv")
    for name in "l.mtx", "l.csv":
        with pytest.raises(ValueError, match="Laplacian"):
            td.read_edges(tmp_path / name)


@pytest.mark.parametrize("names", [NAMES, range(5)])
@pytest.mark.parametrize(
    "options",
    [{}, {"sep": ";", "decimal": ","}, {"sep": "\t"}, {"index_label": "town"}]
    + [{"sep": " "}, {"index_label": False}],
)
def test_square_table_from_pandas(tmp_path, names, options):
    G = make_graph(names)
    nx.to_pandas_adjacency(G).iloc[::-1].to_csv(tmp_path / "a.csv", **options)
    assert describe(td.read_edges(tmp_path / "a.csv")) == describe(G)


@pytest.mark.parametrize("margin", [0, 2])
@pytest.mark.parametrize("part", [np.triu, np.tril, np.array])
def test_square_table_in_a_workbook(tmp_path, margin, part):
    G = make_graph(NAMES)
    frame = pd.DataFrame(part(nx.to_numpy_array(G)), NAMES, NAMES).replace(0, np.nan)
    frame.to_excel(tmp_path / "a.xlsx", startrow=margin, startcol=margin)
    assert describe(td.read_edges(tmp_path / "a.xlsx")) == describe(G)


def test_a_table_of_distances_may_have_dashes_on_its_diagonal(read):
    G = read("km,a,b,c/a,-,2,/b,2,-,4/c,,4,-", resistance="km")
    assert list(G.edges(data=True)) == [
        ("a", "b", {"weight": 0.5, "km": 2}),
        ("b", "c", {"weight": 0.25, "km": 4}),
    ]


def test_a_list_that_resembles_a_square_table_stays_a_list(read):
    assert read("1 2 3/2 3 1/3 1 5", weight=2).size("weight") == 9
    assert list(read("x,a,b/a,0,1/b,1,0", source="x", target="a", weight="b").edges) == [
        ("a", "0"),
        ("b", "1"),
    ]


@pytest.mark.parametrize("names", [NAMES[:3] + ["Wells", "Alone"], range(5)])
def test_pajek_from_networkx(tmp_path, names):
    G = make_graph(names)
    nx.set_edge_attributes(G, "4", "km")
    nx.set_edge_attributes(G, "old line", "note")
    nx.write_pajek(G, tmp_path / "a.net")
    H = td.read_edges(tmp_path / "a.net")
    assert describe(H) == describe(G) and list(H) == list(G)
    assert H[names[0]][names[1]] == {"weight": 2.5, "km": 4, "note": "old line"}
    assert td.read_edges(tmp_path / "a.net", resistance="km").size("weight") == 1
    assert td.read_edges(tmp_path / "a.net", resistance="ohm")[names[0]][names[1]]["weight"] == 0.4


@pytest.mark.filterwarnings("ignore:.*is directed")
@pytest.mark.parametrize(
    "sections",
    [
        "*Edges/1 2/2 3 1 c Blue",
        "*Arcs/*Edges/1 2 c Blue//% a note/2 3",
        '*Arcs :1 "likes"/1 2/*Edges/2 3',
        "*arcs/1 2/2 1/2 3/3 2",
        "*Edgeslist/2 1 3",
        "*Matrix/0 1 0 0/1 0 1.0 0/0 1.0 0 0/0 0 0.0 0",
    ],
)
def test_every_kind_of_pajek_section(read, sections):
    G = read(f'*Network a/*Vertices 4/1 "O\'Hare" 0.1 0.2/3 "a b"/{sections}')
    assert list(G) == ["O'Hare", "2", "a b", "4"] and not G.is_multigraph()
    assert list(G.edges(data="weight", default=1)) == [("O'Hare", "2", 1), ("2", "a b", 1)]


def test_an_attribute_in_pajek_may_have_an_apostrophe(read):
    G = read('*Vertices 2/*Edges/1 2 3 l O\'Hare note "a b"')
    assert G[1][2] == {"weight": 3, "l": "O'Hare", "note": "a b"}


def test_pajek_warns_of_directions_and_shared_labels(read):
    with pytest.warns(UserWarning, match="is directed"):
        read("*Vertices 2/*Arcs/1 2")
    with pytest.warns(UserWarning, match="numbers name them"):
        assert list(read("*Vertices 2/1 a/2 a/*Edges/1 2").edges) == [(1, 2)]


@pytest.mark.parametrize("separator, names", [(" ", "ABCDE"), ("\t", NAMES[:4] + ["a b c"])])
def test_sif_with_several_targets_and_lone_nodes(tmp_path, separator, names):
    G = make_graph(names)
    rows = [line.split("|") for line in nx.generate_adjlist(G, "|")]
    rows = [[node, "pp", *targets] if targets else [node] for node, *targets in rows]
    (tmp_path / "a.sif").write_text("\n".join(map(separator.join, rows)), encoding="utf-8")
    H = td.read_edges(tmp_path / "a.sif")
    assert set(H) == set(G) and nx.utils.edges_equal(H.edges, G.edges)


def write_sif(G, path):
    frame = nx.to_pandas_edgelist(G).assign(type="pp")[["source", "type", "target"]]
    frame.to_csv(path, sep="\t", header=False, index=False)


WRITERS = {
    "mtx": lambda G, path: scipy.io.mmwrite(path, nx.to_scipy_sparse_array(G)),
    "net": nx.write_pajek,
    "sif": write_sif,
    "tsv": lambda G, path: nx.to_pandas_adjacency(G).to_csv(path, sep="\t"),
    "csv": lambda G, path: nx.to_pandas_edgelist(G).to_csv(path, index=False),
    "graphml": nx.write_graphml,
    "gexf": nx.write_gexf,
    "gml": nx.write_gml,
}


@pytest.mark.parametrize("extension", WRITERS)
def test_every_text_format_may_be_compressed(tmp_path, extension):
    WRITERS[extension](make_graph(NAMES), plain := tmp_path / f"a.{extension}")
    (packed := tmp_path / f"a.{extension}.GZ").write_bytes(gzip.compress(plain.read_bytes()))
    assert describe(td.read_edges(packed)) == describe(td.read_edges(plain))
    assert td.read_edges(packed).size() == len(EDGES)
    packed.write_bytes(packed.read_bytes()[:-12])
    with pytest.raises(ValueError, match="gzip.*cut short"):
        td.read_edges(packed)


@pytest.mark.parametrize("extension", ["mtx", "net", "sif", "tsv"])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
@pytest.mark.parametrize("end", ["\r\n", "\r", "\n\n"])
@pytest.mark.filterwarnings("ignore:.*Windows-1252")
def test_other_encodings_and_line_ends(tmp_path, extension, encoding, end):
    WRITERS[extension](make_graph(NAMES), path := tmp_path / f"a.{extension}")
    expected = describe(td.read_edges(path))
    path.write_bytes(path.read_text("utf-8").strip("\n").replace("\n", end).encode(encoding))
    assert describe(td.read_edges(path)) == expected


@pytest.mark.parametrize("extension", ["mtx", "net", "sif", "tsv"])
@pytest.mark.parametrize("separator", [" ", "   ", "\t", ",", ";", "|"])
def test_other_separators_give_the_same_graph_or_are_named(tmp_path, extension, separator):
    WRITERS[extension](make_graph("ABCDE"), path := tmp_path / f"a.{extension}")
    expected = describe(td.read_edges(path))
    path.write_text(re.sub("[ \t]", separator, path.read_text()))
    if extension in ("mtx", "net") and not separator.isspace():
        with pytest.raises(ValueError, match="(Matrix Market|Pajek).*spaces"):
            td.read_edges(path)
    else:
        assert describe(td.read_edges(path)) == expected


@pytest.mark.parametrize("extension", ["graphml", "gexf", "gml"])
def test_graph_files_in_other_encodings(tmp_path, extension):
    WRITERS[extension](G := make_graph(NAMES), path := tmp_path / f"a.{extension}")
    text = path.read_text("utf-8").replace("&#252;", "ü")
    for encoding in "utf-8", "utf-8-sig", "utf-16":
        path.write_text(text, encoding)
        assert describe(td.read_edges(path)) == describe(G)
    path.write_text(text, "cp1252")
    with pytest.raises(ValueError, match="not in UTF-8"):
        td.read_edges(path)
    if extension != "gml":
        path.write_text(text.replace("'utf-8'", "'windows-1252'"), "cp1252")
        assert describe(td.read_edges(path)) == describe(G)


@pytest.mark.parametrize("name", ["a.csv.gz", "a.graphml.gz"])
def test_a_gzip_file_that_unpacks_to_too_much_is_refused(tmp_path, name):
    (tmp_path / name).write_bytes(gzip.compress(b"a,b\n" * 250_000) * 2000)
    with pytest.raises(ValueError, match="too large.*limit"):
        td.read_edges(tmp_path / name)


def test_a_repetitive_gzip_file_below_the_limit_is_read(tmp_path):
    comments = (b"#" + b" " * 9998 + b"\n") * 990
    (tmp_path / "a.gz").write_bytes(gzip.compress(b"1 2\n2 3\n" + comments))
    assert td.coherence(td.read_edges(tmp_path / "a.gz")) == approx(2 / 3)


@pytest.mark.parametrize(
    "rows, cause",
    [
        (f"{BANNER}1000000000 1000000000 1/1 2 1", "too large.*1,000,000,000 nodes"),
        (f"{BANNER}1000003 1000003 1/1 2 1", "too large"),
        (f"{BANNER}3 3 1000000000000/1 2 1", "promises 1,000,000,000,000 entries, but 1 "),
        ("%%MatrixMarket matrix array real general/100000 100000/1", "promises"),
        (f"{BANNER}3 4 1/1 2 1", "square"),
        (f"{BANNER}3,3,1/1,2,1", "Row 2.*spaces"),
        (f"{BANNER}3 3 1/1 2 2,5", "Row 3.*decimal mark"),
        (f"{BANNER}3 3 1/0 2 2", "Row 3.*from 1"),
        (f"{BANNER}3 3 1/4 2 2", "Row 3.*only 3 rows"),
        (f"{BANNER}3 3 1/3 2 1e999", "range"),
        (BANNER, "ends before"),
        ("%%MatrixMarket matrix coordinate complex hermitian/2 2 1/2 1 1 1", "complex"),
        ("*Vertices 1000000000/*Edges/1 2", "too large"),
        ("*Vertices 2/*Edges/1 3", "Row 3.*from 1 to 2"),
        ("*Vertices 2/*Edges/1;2;5", "Row 3.*spaces"),
        ("*Vertices 2/*Edges/1 2 strong", "row 3 is 'strong'"),
        ('*Vertices 2/*Edges/1 2 1 l "open', "Row 3.*quotation"),
        ('*Vertices 2/1 "open/*Edges/1 2', "Row 2.*quotation"),
        ("*Vertices 2/1 a/1 b", "Row 3.*second time"),
        ("*Vertices 2/*Matrix/0 1", "2 rows of 2"),
        ("*Vertices 2/*Edges/1 2/*Partition a", "Row 4.*Partition"),
        (",a,b,c/a,0,1,x/b,1,0,1/c,x,1,0", "'c' in row 2 is 'x'"),
        (",a,b,c/a,0,1,0/b,1,0,1/C,0,1,0", "row 'C' has no column"),
        (",a,b,c/a,0,1,0/b,1,0,1/c,0,1,0/Total,1,2,1", "row 'Total' has no column"),
        (",A,B,C/a,0,1,0/b,1,0,1/c,0,1,0", "row 'a' has no column and the column 'A'"),
        (",a,b,é/a,0,1,0/b,1,0,1/e\u0301,0,1,0", r"row 'e\\u0301' has no column"),
        ("0,1,2,3/0,1,0,2/1,0,3,0/0,3,0,1/2,0,1,0", "labels in its first row and its first column"),
        ("d,c,b,a,/2,0,1,0,a/0,3,0,1,b/1,0,3,0,c/0,1,0,2,d", "labels in its first row"),
        (",a,b,b/a,0,1,0/b,1,0,1/b,0,1,0", "own label"),
        (",a,b,c/a,0,1,5,0/b,1,5,0,1/c,0,1,0", "Row 2 has 4 values"),
    ],
)
def test_a_refusal_names_its_cause(read, rows, cause):
    with pytest.raises(ValueError, match=cause):
        read(rows)


def test_the_first_row_under_a_header_is_no_row_of_labels(read):
    G = read("from,to,weight,x/1,2,3,/1,4,3,4/2,3,4,1/3,4,1,1")
    assert sorted(G.edges(data="weight")) == [(1, 2, 3), (1, 4, 3), (2, 3, 4), (4, 3, 1)]


@pytest.mark.parametrize(("total", "nodes", "fate"), [(3, 3, "left out"), (7, 4, "read as a node")])
def test_the_totals_of_a_square_table_get_a_warning(read, total, nodes, fate):
    rows = [",a,b,c,Total", f"a,0,1,2,{total}", "b,1,0,4,5", "c,2,4,0,6", f"Total,{total},5,6,14"]
    with pytest.warns(UserWarning, match=f"'Total' look like totals.*{fate}"):
        assert len(read("/".join(rows))) == nodes
