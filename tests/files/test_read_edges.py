"""Test that a table gives the same graph however people save it and type it."""

import os
import zipfile
from pathlib import Path

import networkx as nx
import pytest

import nx_topodesign as td

CLEAN = "from,to,weight\nBath,Bé,2.5\nBé,NA,1\nNA,007,1250\n007,St Ives,3\n"
EDGES = [("Bath", "Bé", 2.5), ("Bé", "NA", 1), ("NA", "007", 1250), ("007", "St Ives", 3)]
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")


@pytest.fixture
def read(tmp_path):
    def run(content, **arguments):
        path = tmp_path / "lines.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return list(td.read_edges(path, **arguments).edges(data="weight"))

    return run


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        EUROPEAN,
        EUROPEAN.replace("1250", "1.250,0"),
        EUROPEAN.replace("1250", "1 250"),
        CLEAN.replace("1250", '"1,250"'),
        *(CLEAN.replace(",", separator) for separator in (";", "\t", "|", ", ", " , ")),
        *(
            CLEAN.encode(name)
            for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")
        ),
        *(CLEAN.replace("\n", end) for end in ("\r\n", "\r", "\n\n", "\n,,\n , ,\n", ",\n")),
        CLEAN.replace("from,to,weight", "Source,Target,Weight"),
        CLEAN.replace("from,to,weight", " FROM BUS , TO BUS ,WEIGHT"),
        CLEAN.replace("from,to,weight", "Station,Neighbour,weight"),
        "sep=;\n" + EUROPEAN,
        "Lines of 2025\n\n" + CLEAN,
        "Lines, as built,\nSource: survey,,\n" + CLEAN,
        "Lines from north to south\n" + CLEAN.replace(",", "\t"),
        '# It\'s "the" grid, mostly\n' + CLEAN.replace("\nNA", "\n# a note\nNA"),
        CLEAN + CLEAN.split("\n")[0],
        CLEAN.replace("007", '="007"'),
        CLEAN.replace("St Ives", '"St Ives"').replace(",", "  "),
        "".join(f"{k or ''},{line}\n" for k, line in enumerate(CLEAN.splitlines())),
        CLEAN + "".join(f"{v},{u},{x}\n" for u, v, x in EDGES),
    ],
)
def test_a_plain_meaning_gives_the_clean_graph(read, content):
    assert read(content) == EDGES


@pytest.mark.parametrize(
    "content, words",
    [
        (CLEAN.encode("cp1252"), "Windows-1252.*row 2"),
        (CLEAN + "Total,,1256.5\n", "Row 6.*totals.*left out"),
        (CLEAN + "Total,all,1256.5\n", "totals.*left out"),
        (CLEAN + ",,1256.5\n", "totals"),
        (CLEAN + "\nExported on Monday\n", "Row 7.*note"),
    ],
)
def test_what_is_mended_is_said(read, content, words):
    with pytest.warns(UserWarning, match=words):
        assert read(content) == EDGES


@pytest.mark.parametrize("twin", ["BATH", "Bath.", "Ba th", "Ｂath", "Bath\u200b"])
def test_names_that_are_nearly_the_same(read, twin):
    with pytest.warns(UserWarning, match="'Bath' and '.*'"):
        assert len(read(f"{CLEAN}{twin},NA,1\n")) == 5


@pytest.mark.parametrize(
    "content, words, cure, expected",
    [
        ('a,b,weight\nx,y,"1,250"\n', "row 2.*decimal=", {"decimal": "."}, [("x", "y", 1250)]),
        ("u;v;weight\nx;y;1.250\n", "row 2.*decimal=", {"decimal": ","}, [("x", "y", 1250)]),
        ("Ann,Bo\nCy,Di\n", "Row 1.*header=", {"header": True}, [("Cy", "Di", None)]),
        ("p,q,r\n1,2,x\n", "source= and target=", {"source": "Q", "target": 0}, [(2, 1, None)]),
        ("u,v\n#a,b\nb,c\n", "Row 2.*comments=", {"comments": "#"}, [("b", "c", None)]),
        ("a b 2,5\n", "separator=", {"separator": " ", "weight": 2}, [("a", "b", 2.5)]),
    ],
)
def test_two_readings_are_refused_with_the_cure(read, content, words, cure, expected):
    with pytest.raises(ValueError, match=words):
        read(content)
    assert read(content, **cure) == expected


@pytest.mark.parametrize(
    "content, words",
    [
        ("", "empty"),
        ("from,to\n", "no edges"),
        ("one\ntwo\n", "two columns"),
        (CLEAN.replace("NA,1\n", "NA,\n"), "'weight' in row 3 is empty"),
        (CLEAN.replace("NA,1\n", "NA,n/a\n"), "row 3 is 'n/a'"),
        (CLEAN.replace("NA,1\n", "NA,1e999\n"), "row 3"),
        (CLEAN.replace("Bé,NA", "Bé,"), "Row 3.*'to'"),
        (CLEAN.replace("2.5", "2,5"), "Row 2 has 4 cells"),
        (CLEAN.replace("Bé,NA", 'Bé,"NA'), "Row 3.*never closed"),
        (bytes(range(256)) * 9, "binary"),
        (b"\x1f\x8b\x08", "compressed"),
        ("a,b," * 300_000, "line of over"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_a_refusal_names_its_cause(read, content, words):
    with pytest.raises(ValueError, match=words):
        read(content)


def test_names_are_ints_only_where_all_are(read):
    assert read("1 2\n2\t30\n") == [(1, 2, None), (2, 30, None)]
    assert read("1 2\n2 030\n") == [("1", "2", None), ("2", "030", None)]
    assert read("u,v\n#1,#2\na,#1\n#2,a\nb,#2")[0] == ("#1", "#2", None)
    assert read("0 1 {'weight': 2, 'km': 3}\n1 2 {'weight': 0.5}\n") == [(0, 1, 2), (1, 2, 0.5)]


def test_numbers_that_are_not_the_weight(read):
    with pytest.warns(UserWarning, match="unweighted.*weight='column 3'"):
        assert read("1 2 0,5\n2 3 1,5\n") == [(1, 2, None), (2, 3, None)]
    assert read("1 2 0,5\n2 3 1,5\n", weight="column 3") == [(1, 2, 0.5), (2, 3, 1.5)]


def test_repeated_pairs(read):
    content = "u,v,weight\na,b,1\nb,a,2\n"
    with pytest.warns(UserWarning, match="Rows 2 and 3.*repeats="):
        assert read(content) == [("a", "b", 1), ("a", "b", 2)]
    assert len(read(content, repeats="parallel")) == 2
    assert read(content, repeats="once") == [("a", "b", 1)]


def test_a_workbook(tmp_path, monkeypatch):
    book, path = pytest.importorskip("openpyxl").Workbook(), tmp_path / "lines.xlsx"
    book.active.append(["Notes", "about this"])
    for title in "2025", "2026":
        sheet = book.create_sheet(title)
        for row in ["Lines"], [], [None, "From", "To", "MVA"], *([None, *edge] for edge in EDGES):
            sheet.append(row)
        book.save(path)
        chosen = {"sheet": "2025"} if title == "2026" else {}
        assert list(td.read_edges(path, weight="mva", **chosen).edges(data="weight")) == EDGES
    with pytest.raises(ValueError, match="'2026'.*sheet="):
        td.read_edges(path)
    monkeypatch.setattr("nx_topodesign._files.workbook.LARGEST", 1000)
    with pytest.raises(ValueError, match="too large"):
        td.read_edges(path)
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("other", "thing")
    with pytest.raises(ValueError, match="no workbook"):
        td.read_edges(path)


@pytest.mark.filterwarnings("ignore:The graph is unweighted", "ignore:These are different")
@pytest.mark.parametrize(
    "name",
    [
        "facebook_combined.txt",
        "twitter_edges.txt",
        "cora.cites",
        "Geant2012.graphml",
        "openfe_edges.csv",
    ],
)
def test_real_files_match_networkx(name):
    if not (path := Path(os.environ.get("TOPODESIGN_DATA", "."), name)).is_file():
        pytest.skip("TOPODESIGN_DATA has no such file")
    ends = ("ligand_A", "ligand_B") if name.endswith(".csv") else ()
    if ends:
        rows = pytest.importorskip("pandas").read_csv(path, dtype=str, keep_default_na=False)
        expected = nx.from_pandas_edgelist(rows, *ends)
    else:
        expected = (
            nx.read_graphml(path) if name.endswith("ml") else nx.read_edgelist(path, nodetype=int)
        )
    G = td.read_edges(path, *ends, repeats="once")
    assert set(G) == set(expected) and nx.utils.edges_equal(G.edges(), nx.Graph(expected).edges())


def test_full_width_digits_are_numbers(read):
    assert read(CLEAN.replace("2.5", "２．５").replace("1250", "１２５０")) == EDGES


def test_a_row_of_units_is_left_out(read):
    with pytest.warns(UserWarning, match="Row 2.*left out"):
        assert read(CLEAN.replace("weight\n", "weight\n,,MVA\n")) == EDGES


@pytest.mark.parametrize(
    "content, cause",
    [
        (";A;B;C\nA;0;1;0\nB;1;0;1\nD;0;1;0\n", "adjacency matrix"),
        ('from,to,weight\nA,B,7\n",C,3\n",D,4\n', "Row 3.*ditto"),
        ("Site A,Site B,From,To\nA,B,2020,2030\nB,C,2021,2040\n", "source= and target="),
        ("from,to,weight\nA,B,7\nB,#N/A,3\n", "row 3 is #N/A"),
        (",1\n0,2\n1,2\n", "Row 1.*both its ends"),
    ],
)
def test_what_only_looks_like_edges_is_refused(read, content, cause):
    with pytest.raises(ValueError, match=cause):
        read(content)


@pytest.mark.parametrize(
    "content, doubt",
    [
        ("from,to,weight,note\nA,B,1,250\nB,C,300,old\n", "may mean 1,250"),
        ("from,to\n1.0E+01,2\n2,10\n", "'1.0E.01' and '10'"),
        ("from,to\n01,2\n2,1\n", "'01' and '1'"),
        ("4 3\n1 2\n2 3\n1 4\n", "may count the nodes and edges"),
    ],
)
def test_likely_slips_get_a_warning(read, content, doubt):
    with pytest.warns(UserWarning, match=doubt):
        read(content)


@pytest.mark.parametrize(
    "content",
    [
        "from,to\n1,2\n2,3\nTotal P,38\nTotal Q,20\n",
        "from,to\na,b\nb,c\nTotal P,38\nTotal Q,20\n",
        "from,to,weight\n1,2,5\n2,3,4\nTotal P,38\nTotal Q,20\n",
        "line,from,to,weight\n1,1,2,5\n2,2,3,4\nTotal P,38\nTotal Q,20\n",
        "from,to,kind,weight\n1,2,x,5\n2,3,y,4\n,,Total P,38\n,,Total Q,20\n",
        "from,to,weight\na,b,5\nb,c,4\nSubtotal,all,9\nTotal,all,9\n",
    ],
)
def test_several_rows_of_totals_are_left_out(read, content):
    with pytest.warns(UserWarning, match="totals, and was left out") as caught:
        assert len(read(content)) == 2
    assert len(caught) == 2


def test_nodes_that_are_named_like_totals_stay(read):
    with pytest.warns(UserWarning, match="read as an edge"):
        assert len(read(CLEAN + "Mean Street,Bath,4\nTotal Depot,Bath,2\n")) == 6


@pytest.mark.parametrize(
    "names, advice",
    [("line,length", "name it with weight=. "), ("length,rating", "give weight='rating'")],
)
def test_only_a_likely_strength_is_suggested_as_the_weight(read, names, advice):
    with pytest.warns(UserWarning, match=f"'length'.*{advice}"):
        read(f"from,to,{names}\na,b,1,7\nb,c,2,9\n")


@pytest.mark.parametrize("rows", [1, 300_000])
def test_a_stray_control_character_is_located(read, rows):
    with pytest.raises(ValueError, match=rf"U\+0002 in row {rows + 2}\b"):
        read("from,to\n" + "a,b\n" * rows + "b,\x02c\n")


def test_an_edge_between_two_hashtags_is_not_dropped_as_a_comment(tmp_path):
    path = tmp_path / "tags.csv"
    path.write_text("source,target,weight\n#python,#data,3\n#data,#ml,2\nml,ai,1\n")
    with pytest.raises(ValueError, match="may be a comment"):
        td.read_edges(path)
    assert td.read_edges(path, comments="").size() == 3
