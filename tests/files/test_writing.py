"""Whatever the command writes reads back the same, or is refused and leaves the old file alone."""

import csv
import errno
import io
import os
import random
import subprocess
import sys
from pathlib import Path
from unittest import mock

import networkx as nx
import openpyxl
import pytest
from matplotlib.figure import Figure

import nx_topodesign as td
from nx_topodesign._cli.main import main

TABLES = ".csv", ".tsv", ".xlsx"
FORMATS = *TABLES, ".graphml", ".gexf", ".gml"
CIRCUITS = """\
from,to,circuit,MVA,built
a,b,north,100,1961
a,b,south,100,1987
b,c,east,20,1990
c,a,west,30,2004
"""


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def run(capsys):
    """Return a function that runs a command, and gives its table and its standard error."""

    def run_command(line):
        status = main(line.split())
        out, err = capsys.readouterr()
        assert status == 0, err
        return list(csv.reader(io.StringIO(out, newline=""))), err

    return run_command


@pytest.fixture
def refuse(capsys):
    """Return a function that runs a command which must keep its last file, and gives the error."""

    def run_command(line):
        path = Path(line.split()[-1])
        path.write_text("old")
        files = set(Path().iterdir())
        assert main(line.split()) == 2
        out, err = capsys.readouterr()
        assert not out and path.read_text() == "old" and set(Path().iterdir()) == files
        assert path.name in err.splitlines()[-1]
        return err.splitlines()[-1]

    return run_command


def save_path(attributes=(), first="a"):
    """Save a path as in.gml, which can hold any text. Its first edge gets the attributes."""
    G = nx.path_graph([first, "b", "c", "d"])
    G[first]["b"].update(attributes)
    nx.write_gml(G, "in.gml")


def save_table(columns):
    """Save a path as in.csv, with these further columns of three values each."""
    rows = zip("abc", "bcd", [1, 2, 3], *columns.values(), strict=True)
    with open("in.csv", "w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows([["from", "to", "weight", *columns], *rows])


def read_column(path, name):
    G = td.read_edges(path)
    return [G[u][v].get(name) for u, v in ("ab", "bc", "cd")]


@pytest.mark.parametrize("line_break", ["\r", "\v", "\f", "\x85", "\u2028"])
@pytest.mark.parametrize("suffix, separator", [(".csv", ","), (".tsv", "\t")])
def test_a_line_break_in_a_cell_starts_no_row(run, line_break, suffix, separator):
    text = f"a{line_break}=2+2"
    save_path({"note": text})
    run(f"grow in.gml -k 1 --out out{suffix}")
    content = Path(f"out{suffix}").read_bytes().decode("utf-8-sig")
    rows = list(csv.reader(content.splitlines(keepends=True), delimiter=separator))
    assert len(rows) == 5 and rows[1][3] == text


def test_a_carriage_return_starts_no_row_on_standard_output(run):
    save_path(first="a\r=2+2")
    table, _ = run("grow in.gml -k 1")
    assert [row[:2] for row in table] == [["source", "target"], ["a\r=2+2", "d"]]


def test_a_carriage_return_survives_graphml(run):
    save_path({"note": "one\rtwo\r\nthree"})
    run("grow in.gml -k 1 --out out.graphml")
    assert read_column("out.graphml", "note")[0] == "one\rtwo\r\nthree"


@pytest.mark.parametrize("character", ["\v", "\x01", "\uffff"])
@pytest.mark.parametrize("place", ["node", "value"])
@pytest.mark.parametrize("suffix", [".graphml", ".gexf", ".xlsx"])
def test_a_character_that_xml_forbids_is_refused_by_name(refuse, suffix, place, character):
    text = f"one{character}two"
    save_path(**{"first": text} if place == "node" else {"attributes": {"note": text}})
    assert repr(text) in refuse(f"grow in.gml -k 1 --out out{suffix}")


@pytest.mark.parametrize("suffix", [".graphml", ".gexf", ".xlsx"])
def test_a_column_name_that_xml_forbids_is_refused(refuse, suffix):
    save_table({"one\vtwo": "xyz"})
    assert r"'one\x0btwo'" in refuse(f"grow in.csv -k 1 --out out{suffix}")


@pytest.mark.parametrize("command", ["grow in.gml -k 1", "critical in.gml"])
def test_a_text_too_long_for_a_workbook_is_refused(refuse, command):
    save_path({"note": "x" * 40_000})
    assert "40,000 characters" in refuse(f"{command} --out out.xlsx")


@pytest.mark.parametrize("name", ["#N/A", "one\x01two", "one\ufefftwo"])
def test_a_node_that_a_table_would_not_give_back_is_refused(refuse, name):
    save_path(first=name)
    assert "was not written" in refuse("grow in.gml -k 1 --out out.csv")


@pytest.mark.parametrize("suffix", FORMATS)
def test_two_nodes_with_the_same_spelling_are_refused(refuse, suffix):
    nodes = 'node [ id 0 label 7 ] node [ id 1 label "7" ] node [ id 2 label "c" ]'
    edges = "edge [ source 0 target 2 ] edge [ source 1 target 2 ]"
    Path("in.gml").write_text(f"graph [ {nodes} {edges} ]")
    assert "7" in refuse(f"grow in.gml -k 0 --out out{suffix}")


@pytest.mark.parametrize("names", [("电压", "长度"), ("length km", "length_km")])
def test_columns_that_gml_would_merge_are_refused(refuse, names):
    save_table(dict(zip(names, ["xyz", "pqr"], strict=True)))
    assert f"{names[0]!r} and {names[1]!r}" in refuse("grow in.csv -k 1 --out out.gml")


def test_a_column_that_gml_renames_gets_a_warning(run):
    save_table({"length (km)": [4, 5, 6]})
    _, said = run("grow in.csv -k 1 --out out.gml")
    assert "'length (km)' as 'length__km_'" in said
    assert read_column("out.gml", "length__km_") == [4, 5, 6]


def test_a_large_weight_stays_a_number_in_gml(run):
    Path("in.csv").write_text("from,to,weight\na,b,3000000000\nb,c,4000000000\nc,d,5000000000\n")
    run("grow in.csv -k 1 --out out.gml")
    assert [x for *_, x in nx.read_gml("out.gml").edges("b", data="weight")] == [3e9, 4e9]


@pytest.mark.parametrize(
    "name, values",
    [
        ("type", ["cable", "overhead", "cable"]),
        ("type", ["directed", "mutual", "undirected"]),
        ("spells", "xyz"),
        ("viz", "xyz"),
    ],
)
def test_a_column_with_a_name_of_gexf_survives(run, name, values):
    save_table({name: values})
    run("grow in.csv -k 1 --out out.gexf")
    assert read_column("out.gexf", name) == list(values)


def test_attributes_of_mixed_types_survive_gexf(run):
    G = nx.path_graph("abcd")
    G.add_edges_from([("a", "b", {"kV": 110, "km": 2}), ("b", "c", {"kV": "DC", "km": 2.5})])
    nx.write_graphml(G, "in.graphml")
    run("grow in.graphml -k 1 --out out.gexf")
    assert read_column("out.gexf", "kV") == ["110", "DC", None]
    assert read_column("out.gexf", "km") == [2, 2.5, None]


def test_a_node_attribute_called_id_renames_no_node_in_gexf(run):
    G = nx.path_graph("abcd")
    nx.set_node_attributes(G, "same", "id")
    nx.write_graphml(G, "in.graphml")
    run("grow in.graphml -k 1 --out out.gexf")
    assert dict(td.read_edges("out.gexf").nodes(data="id")) == dict.fromkeys("abcd", "same")


@pytest.mark.parametrize("suffix", [".graphml", ".gexf"])
def test_a_new_parallel_edge_replaces_no_old_one(run, suffix):
    edges = "".join(
        f'<edge id="{k}" source="{u}" target="{v}"/>' for k, (u, v) in enumerate(["bc", "ab", "bc"])
    )
    Path("in.gexf").write_text(
        f'<gexf xmlns="http://www.gexf.net/1.2draft"><graph><edges>{edges}</edges></graph></gexf>'
    )
    Path("offers.csv").write_text("from,to,weight\na,b,5\n")
    run(f"grow in.gexf -k 1 --candidates offers.csv --edge-weight 5 --out out{suffix}")
    assert td.read_edges(f"out{suffix}").number_of_edges("a", "b") == 2


@pytest.mark.parametrize("name, suffix", [("key", ".gexf"), ("source", ".gml"), ("target", ".gml")])
def test_a_column_that_the_format_would_drop_is_refused(refuse, name, suffix):
    save_table({name: "xyz"})
    said = refuse(f"grow in.csv --source from --target to -k 1 --out out{suffix}")
    assert f"{name!r} of the edge ('a', 'b')" in said


def test_a_node_label_that_gml_would_drop_is_refused(run, refuse):
    G = nx.path_graph("abcd")
    nx.write_gexf(G, "in.gexf")  # networkx labels each node with its own name.
    run("grow in.gexf -k 1 --out out.gml")
    G.nodes["a"]["label"] = "Alder"
    nx.write_gexf(G, "in.gexf")
    assert "'Alder'" in refuse("grow in.gexf -k 1 --out out.gml")


def test_a_nested_attribute_is_refused_for_graphml(refuse):
    save_path({"graphics": {"width": 2}})
    assert "cannot hold" in refuse("grow in.gml -k 1 --out out.graphml")


@pytest.mark.parametrize("suffix", TABLES)
def test_an_attribute_with_the_name_of_an_end_gets_its_own_column(run, suffix):
    G = nx.path_graph("abcd")
    nx.set_edge_attributes(G, "survey", "source")
    nx.write_graphml(G, "in.graphml")
    _, said = run(f"grow in.graphml -k 1 --out out{suffix}")
    assert "'source_2'" in said and read_column(f"out{suffix}", "source_2") == ["survey"] * 3


@pytest.mark.parametrize("suffix", FORMATS)
@pytest.mark.parametrize("seed", range(20))
def test_random_texts_come_back_the_same_or_are_refused(capsys, seed, suffix):
    rng, written = random.Random(seed), 0
    pieces = [*"ab7=+@'\",;|\t\n\v\x01#%&<é东 ", "//", "&#9;", "_x005F_", "]]>"]
    for _ in range(15):
        name, note = (f"{''.join(rng.choices(pieces, k=2))}z".strip() for _ in range(2))
        save_path({"note": note}, first=name)
        status = main(f"grow in.gml -k 1 --out out{suffix}".split())
        if status == 0:
            G = td.read_edges(f"out{suffix}")
            assert G.size() == 4 and G.has_edge(name, "d") and G[name]["b"]["note"] == note
            written += 1
        else:
            assert f"out{suffix} was not written" in capsys.readouterr().err
    assert written >= 3


@pytest.mark.skipif(sys.platform == "win32", reason="There is no limit on the size of a file.")
@pytest.mark.parametrize("option", ["--plot old.jpg", "--plot old.png", "--out old.graphml"])
def test_a_full_disk_leaves_the_old_file(run, option):
    save_path()
    line, path = f"grow in.gml -k 1 {option}", Path(option.split()[1])
    run(line)
    old, files = path.read_bytes(), set(Path().iterdir())
    # The limit is set in a process of its own, and lets all but the last bytes through.
    code = (
        "import resource, sys; from nx_topodesign._cli.main import main; "
        f"resource.setrlimit(resource.RLIMIT_FSIZE, [{len(old) - 100}] * 2); "
        "sys.exit(main(sys.argv[1:]))"
    )
    command = [sys.executable, "-B", "-c", code, *line.split()]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert path.read_bytes() == old and set(Path().iterdir()) == files
    assert done.returncode == 2 and f"{path}: {os.strerror(errno.EFBIG)}" in done.stderr


def test_a_full_disk_that_is_reported_late_leaves_the_old_file(refuse, monkeypatch):
    def fail(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    save_path()
    monkeypatch.setattr(os, "fsync", fail)
    assert "No space left" in refuse("grow in.gml -k 1 --out out.csv")


def test_critical_tells_parallel_circuits_apart(run):
    Path("in.csv").write_text(CIRCUITS.replace("south,100", "south,60"))
    (header, *rows), _ = run("critical in.csv --weight MVA --repeats parallel --out out.xlsx")
    assert header == ["from", "to", "rise", "cut_off", "MVA", "circuit", "built"]
    circuits = [row[4:] for row in rows if row[:2] == ["a", "b"]]
    assert circuits == [["100", "north", "1961"], ["60", "south", "1987"]]
    assert list(next(openpyxl.load_workbook("out.xlsx").active.values)) == header


def test_critical_keeps_a_column_with_the_name_of_one_of_its_own(run):
    save_table({"rise": "xyz", "rise_2": "pqr"})
    (header, row), said = run("critical in.csv --top 1")
    assert header == ["from", "to", "rise", "cut_off", "weight", "rise_2", "rise_3"]
    assert row == ["b", "c", "inf", "2", "2", "q", "y"] and "'rise_3'" in said


@pytest.mark.parametrize("command", ["prune", "rewire --candidates offers.csv"])
def test_an_edit_says_which_parallel_circuit_went(run, command):
    Path("in.csv").write_text(CIRCUITS)
    Path("offers.csv").write_text("from,to,MVA,circuit\nb,c,90,new\n")
    Path("old.csv").write_text("from,to\na,b\n")
    options = "--weight MVA --repeats parallel -k 1 --removable old.csv --out out.csv"
    (header, gone, *added), _ = run(f"{command} in.csv {options}")
    assert header[:6] == ["from", "to", "MVA", "change", "circuit", "built"]
    H = td.read_edges("out.csv", weight="MVA", repeats="parallel")
    (kept,) = (circuit for _, v, circuit in H.edges("a", data="circuit") if v == "b")
    assert gone[3] == "removed" and {gone[4], kept} == {"north", "south"}
    assert [row[3:5] for row in added] == ([] if command == "prune" else [["added", "new"]])


def count_added(figure):
    """Return how many edges a picture's legend calls added."""
    labels = [text.get_text() for text in figure.axes[0].get_legend().get_texts()]
    return sum(int(label.split()[1].rstrip(",")) for label in labels if label.startswith("added"))


@pytest.mark.parametrize("suffix", [".csv", ".graphml"])
@pytest.mark.parametrize("command, new", [("grow", 1), ("rewire", 1), ("prune", 0), ("leaders", 0)])
def test_the_command_shows_only_this_runs_edges_as_new(run, command, new, suffix):
    nx.write_graphml(nx.path_graph("abcdefghij"), "in.graphml")
    run(f"grow in.graphml -k 2 --out grown{suffix}")
    before = td.read_edges(f"grown{suffix}")
    assert len(nx.get_edge_attributes(before, "added_weight")) == 2
    weight = "--edge-weight 3" if new else ""
    with mock.patch.object(Figure, "savefig", autospec=True, side_effect=Figure.savefig) as save:
        (_, *rows), _ = run(f"{command} grown{suffix} -k 1 {weight} --plot plan.png")
    added = rows if command == "grow" else [row for row in rows if "added" in row]
    assert len(added) == count_added(save.call_args.args[0]) == new
    assert not any(before.has_edge(*row[:2]) for row in added)


def test_a_picture_shows_only_the_second_designs_edges_as_new():
    first = td.grow_network(nx.path_graph(10), k=2, edge_weight=1)
    second = td.design_network(first, k=1, edge_weight=1)
    assert len(nx.get_edge_attributes(second.graph, "added_weight")) == 3
    assert count_added(td.draw_design(second).figure) == 1
    assert count_added(td.draw_design(second.graph, before=first).figure) == 1
