"""Check the `topodesign` command."""

import csv
import html
import io
import json
import logging
import os
import random
import shutil
import subprocess
import sys
from pathlib import Path

import networkx as nx
import pytest
from pytest import approx

import nx_topodesign as td
from nx_topodesign._cli.main import main

EXAMPLES = Path(__file__).parents[2] / "examples"
COMMANDS = "grow", "measure", "critical", "prune", "rewire", "leaders", "curve"
AWKWARD = ["=1+1", "+44", "-x", "@a", "'=b", "'", '="007"', "007", "NA", "#7", "% of", "a,b", "a;b"]
AWKWARD += [
    'say "hi"',
    "two\nlines",
    "tab\there",
    "Bé",
    "東京",
    "1e3",
    "True",
    "from",
    "to",
    "sep=;",
]


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    for path in EXAMPLES.glob("*.csv"):
        shutil.copy(path, tmp_path)
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def run(capsys):
    def table(line):
        status = main(line.split())
        out, err = capsys.readouterr()
        assert status == 0, err
        return list(csv.DictReader(io.StringIO(out))), err

    return table


def lines():
    return td.read_edges("lines.csv", weight="MVA")


def test_grow_gives_what_the_function_does(run):
    rows, said = run(
        "grow lines.csv -k 3 --weight MVA --out grown.csv --bound "
        "--plot plan.png --nodes substations.csv"
    )
    design = td.design_network(lines(), k=3, edge_weight=250)
    assert [(row["from"], row["to"]) for row in rows] == list(design.edges)
    assert "median weight, 250" in said and "The plan builds 3 new links" in said
    assert td.coherence(td.read_edges("grown.csv", weight="MVA")) == approx(design.coherence)
    assert Path("plan.png").read_bytes().startswith(b"\x89PNG")


def test_a_plan_with_no_cut_node_ends_with_its_order_of_building(run):
    rows, _ = run("grow lines.csv --weight MVA --no-cut-nodes --out grown.csv")
    grown = td.read_edges("grown.csv", weight="MVA")
    assert nx.is_biconnected(grown) and list(rows[0])[-2:] == ["step", "after"]
    last = max(rows, key=lambda row: int(row["step"]))
    assert float(last["after"]) == approx(td.coherence(grown), rel=1e-4)


@pytest.mark.parametrize("first, shown", [("70", "70.0"), ("ask", "1.0")])
def test_k_shows_the_costs_of_offers_if_all_have_one(run, first, shown):
    Path("ring.csv").write_text("from,to\na,b\nb,c\nc,d\n")
    Path("more.csv").write_text(f"from,to,cost\na,d,{first}\na,c,5\n")
    (row,), _ = run("grow ring.csv -k 1 --candidates more.csv")
    assert (row["from"], row["to"], row["cost"]) == ("a", "d", shown)


def test_offers_with_prices_and_no_bridge(run):
    rows, _ = run(
        "grow lines.csv --candidates offers.csv --budget 2000 --cost price --weight MVA "
        "--no-bridges --out plan.graphml"
    )
    assert sum(float(row["cost"]) for row in rows) <= 2000 and {row["weight"] for row in rows} <= {
        "250.0",
        "150.0",
    }
    assert not nx.has_bridges(nx.read_graphml("plan.graphml"))


def test_the_other_commands(run):
    G, graph = lines(), "lines.csv --weight MVA"
    assert float(run(f"measure {graph}")[0][0]["coherence"]) == approx(td.coherence(G))
    pinned = float(run(f"measure {graph} --leaders Oak --strength 50")[0][0]["coherence"])
    assert pinned == approx(td.coherence(G, leaders=td.pinned(["Oak"], 50)))
    worst = run(f"critical {graph} --top 1 --skip-bridges --plot worst.svg")[0][0]
    assert float(worst["rise"]) == approx(td.critical_edges(G, 1, bridges=False)[0][2])
    assert [row["leader"] for row in run(f"leaders {graph} -k 2")[0]] == td.choose_leaders(G, 2)
    (gone,) = run(f"prune {graph} -k 1")[0]
    assert {(gone["from"], gone["to"])} == G.edges - td.prune_network(G, 1).edges
    assert [row["change"] for row in run(f"rewire {graph} -k 1")[0]] == ["removed", "added"]
    curve = run(f"curve {graph} -k 3 --bound --plot curve.png --out curve.xlsx")[0]
    best = [td.design_network(G, k=k, edge_weight=250).coherence for k in (1, 2, 3)]
    assert [float(row["coherence"]) for row in curve] == approx(best)


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("suffix", [".csv", ".tsv", ".xlsx", ".graphml", ".gexf", ".gml"])
def test_awkward_names_come_back_equal(run, seed, suffix):
    rng = random.Random(seed)
    G = nx.relabel_nodes(
        nx.random_labeled_tree(9, seed=seed), dict(enumerate(rng.sample(AWKWARD, 9)))
    )
    nx.set_edge_attributes(G, {edge: rng.choice([1.125, 2.0, 1e-7]) for edge in G.edges}, "weight")
    nx.write_graphml(G, "in.graphml")
    run(f"grow in.graphml -k 1 --edge-weight 1 --out out{suffix}")
    expected, back = td.grow_network(G, k=1, edge_weight=1), td.read_edges(f"out{suffix}")
    assert nx.utils.edges_equal(back.edges(data="weight"), expected.edges(data="weight"))
    if suffix == ".csv":
        with open("out.csv", encoding="utf-8-sig", newline="") as file:
            assert not any(
                cell.startswith(tuple("=+-@")) for row in csv.reader(file) for cell in row
            )
    if suffix == ".xlsx":
        sheet = pytest.importorskip("openpyxl").load_workbook("out.xlsx").active
        assert all(cell.data_type != "f" for row in sheet for cell in row)


@pytest.mark.parametrize(
    "line, words",
    [
        ("", "required"),
        ("grow", "FILE"),
        ("grow nothing.csv -k 1", "nothing.csv: No such file"),
        ("grow . -k 1", "not a plain file"),
        ("grow lines.csv --weight MVA", "how much"),
        ("grow lines.csv --weight MVA -k -1", "at least 0"),
        ("grow lines.csv -k 1 --weight kV", "--weight 'kV' is no column"),
        ("grow lines.csv -k 1 --out ./lines.csv", "overwrite"),
        ("grow lines.csv -k 1 --candidates offers.csv --out offers.csv", "overwrite"),
        ("grow lines.csv -k 1 --out a.png --plot a.png", "overwrite"),
        ("grow lines.csv -k 1 --out a.xlsx --report a.xlsx", "--report would overwrite"),
        ("grow lines.csv -k 1 --report a.html --report a.pdf", "must end in one of .html"),
        ("grow lines.csv -k 1 --report no/a.html", "folder"),
        ("grow lines.csv -k 1 --labels", "Give --plot too"),
        ("measure lines.csv --weight MVA --nodes substations.csv --report a.geojson", "in degrees"),
        ("grow lines.csv -k 1 --out grown.doc", "must end in"),
        ("grow lines.csv -k 1 --out no/grown.csv", "folder"),
        ("grow lines.csv --weight MVA -k 1 --cost price", "Give --candidates"),
        ("grow lines.csv --weight MVA -k 1 --leaders oak", "no node 'oak'. It has 'Oak'"),
        ("grow lines.csv --weight MVA -k 1 --edge-weight 9 --no-bridges", "-k 3 new edges"),
    ],
)
def test_a_mistake_gets_one_line(capsys, line, words):
    before = {path: path.read_bytes() for path in Path().iterdir()}
    assert main(line.split()) == 2
    out, err = capsys.readouterr()
    assert not out and err.count("\n") == 1 and words in err
    assert before == {path: path.read_bytes() for path in Path().iterdir()}


def test_an_interrupted_write_leaves_the_old_file(monkeypatch, capsys):
    def interrupted(file, *_):
        file.write("half")
        raise KeyboardInterrupt

    Path("grown.csv").write_text("old")
    before = set(Path().iterdir())
    monkeypatch.setattr("nx_topodesign._files.writing.write_csv", interrupted)
    assert main(["prune", "lines.csv", "-k", "1", "--weight", "MVA", "--out", "grown.csv"]) == 130
    assert Path("grown.csv").read_text() == "old" and set(Path().iterdir()) == before
    assert capsys.readouterr() == ("", "")


def test_a_closed_pipe_ends_it_quietly():
    reader, writer = os.pipe()
    os.close(reader)
    command = [sys.executable, "-m", "nx_topodesign", "critical", "lines.csv", "--weight", "MVA"]
    done = subprocess.run(command, stdout=writer, stderr=subprocess.PIPE, check=False)
    os.close(writer)
    assert (done.returncode, done.stderr) == (141, b"")


@pytest.mark.parametrize("command", COMMANDS)
def test_the_examples_in_the_help_run(run, capsys, command):
    with pytest.raises(SystemExit):
        main([command, "--help"])
    examples = capsys.readouterr().out.split("example:")[1].split("topodesign ")[1:]
    assert examples and all(run(example.replace("-k 20", "-k 3"))[0] for example in examples)


def test_help_imports_nothing_heavy():
    code = "import sys, nx_topodesign._cli.main as cli; cli.build_parser(); print(*sys.modules)"
    modules = subprocess.run([sys.executable, "-c", code], capture_output=True, check=True).stdout
    assert not {b"numpy", b"networkx", b"scipy"} & set(modules.split())


def test_a_second_circuit_that_is_refused_names_the_option_for_it(tmp_path, capsys):
    lines, offers = tmp_path / "lines.csv", tmp_path / "offers.csv"
    lines.write_text("from,to\nA,B\nB,C\nC,A\nC,D\n")
    offers.write_text("from,to\nC,D\n")
    command = ["grow", str(lines), "--candidates", str(offers), "--no-bridges"]
    assert main(command) == 2 and "give --repeats parallel" in capsys.readouterr().err
    assert main([*command, "--repeats", "parallel"]) == 0


@pytest.mark.parametrize("command", COMMANDS)
def test_verbose_adds_only_to_standard_error_and_leaves_the_logger_as_it_was(run, command):
    size = "" if command in ("measure", "critical") else "-k 1"
    line = f"{command} lines.csv --weight MVA {size}"
    logger, G = logging.getLogger("nx_topodesign"), lines()
    table, said = run(f"{line} --verbose")
    assert not logger.handlers and logger.level == logging.NOTSET
    assert said.startswith(f"topodesign: lines.csv has {len(G)} nodes and {G.size()} edges.\n")
    quiet_table, summary = run(line)
    assert table == quiet_table and said.endswith(summary) and "topodesign:" not in summary


def test_verbose_shows_how_a_large_graph_is_solved(run):
    nx.write_edgelist(nx.path_graph(21_000), "long.txt", data=False)
    assert "solves on 21000 nodes by a sparse factor" in run("measure long.txt --verbose")[1]


@pytest.mark.parametrize("command", ["grow", "prune", "rewire", "leaders", "curve"])
def test_effort_reaches_the_function_and_its_check(run, capsys, command):
    assert run(f"{command} lines.csv -k 1 --effort 0")[0]
    assert main(f"{command} lines.csv -k 1 --effort -1 --verbose".split()) == 2
    assert "--effort must be finite and at least 0" in capsys.readouterr().err
    assert not logging.getLogger("nx_topodesign").handlers


def test_the_version_is_printed(capsys):
    with pytest.raises(SystemExit, match="0"):
        main(["--version"])
    assert capsys.readouterr().out == f"topodesign {td.__version__}\n"


@pytest.mark.parametrize("command", COMMANDS)
def test_every_command_writes_reports_in_the_words_of_its_summary(run, command):
    pytest.importorskip("bokeh")
    places = (f"{node},{50 + k % 4},{8 + k // 4}\n" for k, node in enumerate(lines()))
    Path("places.csv").write_text("name,lat,lon\n" + "".join(places))
    line = f"{command} lines.csv{'' if command in ('measure', 'critical') else ' -k 2 --effort 0'}"
    reporting = f"{line} --nodes places.csv --report a.html --report a.xlsx --report a.geojson"
    table, said = run(reporting)
    assert table == run(line)[0]
    written = json.loads(Path("a.geojson").read_text(encoding="utf-8"))
    about, page = written["report"], html.unescape(Path("a.html").read_text(encoding="utf-8"))
    assert all(sentence in said and sentence in page for sentence in about["summary"])
    assert about["call"] == f"topodesign {reporting}" and about["call"] in page
    assert "give --weight 'MVA'" in about["notes"][0] and about["notes"][0] in page
    assert written["features"][0]["geometry"]["coordinates"] == [8, 50]
    assert Path("a.xlsx").read_bytes().startswith(b"PK")


def test_the_summary_gives_the_improvement_in_percent(run):
    design = td.design_network(lines(), k=2, edge_weight=250)
    percent = 100 * (1 - design.coherence / design.initial_coherence)
    assert f"The drift falls by {percent:.3g}%" in run("grow lines.csv --weight MVA -k 2")[1]


def test_a_curve_leaves_out_the_sizes_that_have_no_plan(run, capsys):
    Path("star.csv").write_text("from,to\n" + "".join(f"hub,{leaf}\n" for leaf in "abcde"))
    line = "curve star.csv --no-bridges -k"
    rows, said = run(f"{line} 4 1 3 2")
    assert [row["k"] for row in rows] == ["4", "3"]
    assert "are left out" in said and said.rstrip().endswith(": 1 and 2.")
    assert "left out" not in run(f"{line} 3 4")[1]
    assert main(f"{line} 2".split()) == 2 and "-k 3 new edges" in capsys.readouterr().err


@pytest.mark.parametrize(
    "options, has_names", [("-k 1", True), ("-k 1 --no-labels", False), ("-k 16 --labels", True)]
)
def test_a_picture_has_names_on_request(run, options, has_names):
    plt = pytest.importorskip("matplotlib.pyplot")
    run(f"grow lines.csv --weight MVA --effort 0 {options} --plot plan.svg")
    assert bool(plt.gca().texts) == has_names
