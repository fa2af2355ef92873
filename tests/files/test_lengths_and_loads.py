"""Test resistances and standard errors as weights, and the loads and new sites of --nodes."""

import csv
import io
from pathlib import Path

import datasets
import networkx as nx
import pandas as pd
import pytest
from pytest import approx

import nx_topodesign as td
from nx_topodesign._cli.main import main

LINES = "from,to,km/a,b,2/b,c,4/c,d,0.5"
BANNER = "%%MatrixMarket matrix coordinate real symmetric/"


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write("lines.csv", LINES)


@pytest.fixture
def run(capsys):
    """Run a command, and return the rows of its table, or its message if it is to fail."""

    def run_command(line, status=0):
        found = main(line.split())
        out, err = capsys.readouterr()
        assert found == status, err
        return err if status else list(csv.DictReader(io.StringIO(out)))

    return run_command


def write(name, rows):
    Path(name).write_text(rows.replace("/", "\n") + "\n")
    return name


def write_book(name, **sheets):
    with pd.ExcelWriter(name) as book:
        for title, (header, *rows) in sheets.items():
            pd.DataFrame(rows, columns=header).to_excel(book, sheet_name=title, index=False)


def measure(run, options):
    return float(run(f"measure {options}")[0]["coherence"])


def test_the_weight_is_the_inverse_and_the_column_stays():
    assert td.read_edges("lines.csv", resistance="KM")["b"]["c"] == {"weight": 0.25, "km": 4}
    assert td.read_edges("lines.csv", std_error=2)["b"]["c"] == {"weight": 1 / 16, "km": 4}
    G = td.read_edges(write("a.txt", "1 2 1e-6/2 1 1e6"), std_error=2, repeats="parallel")
    assert [w for *_, w in G.edges(data="weight")] == approx([1e12, 1e-12], rel=1e-12, abs=0)
    nx.write_gml(nx.Graph([(1, 2, {"Km": 4, "weight": 9})]), "a.gml")
    assert td.read_edges("a.gml", resistance="km")["1"]["2"] == {"weight": 0.25, "Km": 4}


def test_only_one_column_gives_the_weights(run):
    with pytest.raises(ValueError, match="only one of weight= and std_error="):
        td.read_edges("lines.csv", weight="km", std_error="km")
    assert "not allowed with" in run("measure lines.csv --weight km --resistance km", status=2)


@pytest.mark.parametrize(
    "name, rows, cause",
    [
        ("a.csv", LINES.replace("4", "0.0"), "'km' in row 3 is 0"),
        ("a.csv", LINES.replace("4", "-4"), "row 3 is -4.*positive"),
        ("a.csv", LINES.replace("4", "1e-200"), "row 3.*out of range"),
        ("a.csv", LINES.replace("4", ""), "row 3 is empty"),
        ("a.mtx", f"{BANNER}3 3 2/2 1 1/3 2 0", "row 4 is 0"),
        ("a.net", "*Vertices 3/*Edges/1 2 1/2 3 0", "row 4 is 0"),
        ("a.gml", "graph [ node [ id 1 ] edge [ source 1 target 1 km 0 ] ]", r"\(1, 1\) is 0"),
    ],
)
def test_a_bad_value_is_located(name, rows, cause):
    with pytest.raises(ValueError, match=cause):
        td.read_edges(write(name, rows), std_error="km")


@pytest.mark.parametrize(
    "offers, options, weight",
    [
        ("from,to,km/a,d,5", "--resistance km", 0.2),
        ("from,to,km/a,d,5", "--std-error 3", 0.04),
        ("from,to,km/a,d,5", "--resistance km --edge-weight km", 0.2),
        ("from,to,km/a,d,5", "--resistance km --edge-weight 5", 5),
        ("from,to,km/a,d,5", "--resistance km --edge-resistance 8", 0.125),
        ("from,to,weight/a,d,5", "--resistance km", 5),
        ("from,to,sd/a,d,5", "--weight km --edge-std-error sd", 0.04),
        ("from,to/a,d", "--resistance km", 0.5),
        (",a,d/a,0,5/d,5,0", "--resistance km", 0.2),
        (",a,d/a,0,5/d,5,0", "--weight km", 5),
        ("*Vertices 3/1 a/2 d/*Edges/1 2 5", "--resistance km", 0.2),
    ],
)
def test_the_weight_of_a_new_edge(run, offers, options, weight):
    [row] = run(f"grow lines.csv -k 1 --candidates {write('offers.txt', offers)} {options}")
    assert float(row["weight"]) == approx(weight)


def test_faults_in_the_candidates_are_located(run):
    grow = "grow lines.csv -k 1 --resistance km --candidates offers.csv"
    write("offers.csv", "from,to,km/a,d,5/a,c,0")
    assert "In offers.csv: 'km' in row 3 is 0" in run(grow, status=2)
    assert "'ohm' is no column" in run(f"{grow} --edge-resistance ohm", status=2)


@pytest.mark.parametrize("title", ["km", "weight"])
def test_a_length_can_be_the_cost_too(run, title):
    write("lines.csv", LINES.replace("km", title))
    nx.write_graphml(nx.Graph([("a", "d", {title: 5})]), "offers.graphml")
    for offers in write("offers.csv", f"from,to,{title}/a,d,5"), "offers.graphml":
        options = f"--resistance {title} --cost {title} --budget 6 --candidates {offers}"
        [row] = run(f"grow lines.csv {options}")
        assert (float(row["weight"]), float(row["cost"])) == approx((0.2, 5))


def test_matrices_serve_as_graph_candidates_and_removable_edges(run):
    write("ring.mtx", f"{BANNER}4 4 4/2 1 1/3 2 1/4 3 1/4 1 1")
    write("new.mtx", f"{BANNER}4 4 1/3 1 40")
    write("old.sif", "1 pp 2")
    rows = run("rewire ring.mtx --resistance 3 -k 1 --candidates new.mtx --removable old.sif")
    assert rows == []
    rows = run("rewire ring.mtx -k 1 --candidates new.mtx --removable old.sif")
    assert {row["change"]: (row["source"], row["target"]) for row in rows} == {
        "removed": ("1", "2"),
        "added": ("0", "2"),
    }
    [row] = run("grow ring.mtx --resistance 3 -k 1 --candidates new.mtx")
    assert float(row["weight"]) == 0.025


@pytest.mark.parametrize("extension", ["csv", "xlsx", "graphml", "gexf", "gml"])
@pytest.mark.parametrize("option, power", [("--resistance", 1), ("--std-error", 2)])
@pytest.mark.parametrize("title", ["km", "Weight"])
def test_a_written_file_is_read_back_with_the_same_option(run, extension, option, power, title):
    write("lines.csv", LINES.replace("km", title))
    write("offers.csv", f"from,to,{title}/a,d,5/b,c,3")  # The second offer upgrades a line.
    out = f"grown.{extension}"
    run(f"grow lines.csv {option} {title} -k 2 --candidates offers.csv --out {out}")
    G = nx.MultiGraph()
    lengths = zip("abcab", "bcddc", [2, 4, 0.5, 5, 3], strict=True)
    G.add_weighted_edges_from((u, v, x**-power) for u, v, x in lengths)
    assert measure(run, f"{out} {option} {title}") == approx(td.coherence(G))
    if title == "km" and extension.startswith("g"):
        assert measure(run, out) == approx(td.coherence(G))


def test_loads_and_importance_become_q(run):
    write("nodes.csv", "no,name,P,Q,rank/1,a,,,0/2,b,3,1,1/3,c,0,,2/4,d,2,4,5/,Total,5,5,")
    G = td.read_edges("lines.csv", resistance="km")
    options = "lines.csv --resistance km --nodes nodes.csv"
    loads = td.flows({"b": 3, "d": 2}, {"b": 1, "d": 4})
    expected = td.coherence(G, leaders=["a"], Q=loads)
    assert measure(run, f"{options} --load P Q --leaders a") == approx(expected)
    expected = td.coherence(G, Q={"a": 0, "b": 1, "c": 2, "d": 5})
    assert measure(run, f"{options} --importance rank") == approx(expected)


@pytest.mark.parametrize(
    "rows, options, cause",
    [
        ("name,P/a,1/b,2", "--load kW", "--load 'kW' is no column"),
        ("name,P/a,1/b,high", "--load P", "'P' in row 3 is 'high'"),
        ("name/a/b", "--load P", "only one column"),
        ("name,P/a,1/a,2", "--load P", "Rows 2 and 3 both list"),
        ("name,P/a,0/b,", "--load P", "0 or empty at every node"),
        ("name,P/p,1/q,2", "--load P", "No column has the names"),
        ("name,P/a,1/b,2", "--importance P", "'c' has nothing under 'P'"),
        ("name,P/a,-1/b,2", "--importance P", "'a' has -1 under 'P'"),
        ("name,P/a,1/b,2", "--importance P --load P", "not allowed with"),
        ("own,feeds,P/a,b,1/b,c,2", "--load P", "--nodes-column"),
        ("name/e", "--new-nodes --by-component", "joins nothing"),
        ("e/f", "--new-nodes", "header or a new site"),
    ],
)
def test_faults_in_the_table_of_nodes_are_named(run, rows, options, cause):
    grow = f"grow lines.csv --weight km -k 1 --nodes {write('nodes.csv', rows)}"
    assert cause in run(f"{grow} {options}", status=2)


def test_the_options_for_nodes_need_the_table(run):
    assert "Give --nodes" in run("measure lines.csv --load P", status=2)
    assert "Give --nodes" in run("grow lines.csv -k 1 --new-nodes", status=2)


def test_row_numbers_are_not_taken_for_numbered_nodes(run):
    write("path.txt", "1 2/2 3")
    for header, option in ("no,bus,P", ""), ("no,ref,P", "--nodes-column ref"):
        write("nodes.csv", f"{header}/1,3,2/2,1,0/3,2,0")
        value = measure(run, f"path.txt --nodes nodes.csv --load P --leaders 1 {option}")
        assert value == approx(4)


def test_the_summary_of_leaders_counts_the_importance(capsys):
    write("nodes.csv", "name,rank/a,9/b,0/c,0/d,1")
    line = "leaders lines.csv --resistance km -k 1 --nodes nodes.csv --importance rank"
    assert main(line.split()) == 0
    out, err = capsys.readouterr()
    assert out.split() == ["leader", "a"] and f"value is {(2 + 4 + 0.5) / 2}." in err


def test_messages_name_the_options_of_the_command(run):
    assert "--std-error 'sd' is no column" in run("measure lines.csv --std-error sd", status=2)


def test_a_load_outside_the_graph_gets_a_warning(capsys):
    write("nodes.csv", "name,P/a,1/e,2/B,3")
    line = "grow lines.csv --weight km -k 1 --nodes nodes.csv --load P"
    assert main(line.split()) == 0
    said = capsys.readouterr().err
    assert "beginning with 'e'. --new-nodes" in said and "meant as one: 'b' and 'B'" in said


@pytest.mark.parametrize(
    "rows", ["name/New Town", "a/b/New Town", "name,x,y/a,0,0/New Town,1,1", "site,P/New Town,1"]
)
def test_a_new_site_is_connected(run, rows):
    options = f"lines.csv --weight km -k 1 --nodes {write('nodes.csv', rows)} --new-nodes"
    [row] = run(f"grow {options} --out grown.csv")
    assert "New Town" in (row["from"], row["to"])
    [point] = run(f"curve {options}")
    assert float(point["coherence"]) == approx(measure(run, "grown.csv --weight km"))


def test_lines_offers_and_loads_in_one_workbook(run):
    write_book(
        "grid.xlsx",
        Lines=[["from", "to", "ohm"], [1, 2, 1], [2, 3, 1]],
        Offers=[["ohm", "p", "q"], [1, 3, 4], [2.5, 1, 4], [0.1, 1, 3]],
        Loads=[["bus", "kW"], [3, 1], [4, 5]],
    )
    [row] = run(
        "grow grid.xlsx --resistance ohm -k 1 --leaders 1 --candidates grid.xlsx --nodes grid.xlsx "
        "--candidates-sheet Offers --candidates-ends p q --load kW --new-nodes"
    )
    assert {row["from"], row["to"]} == {"1", "4"}
    assert float(row["after"]) == approx((2 * 1**2 + 2.5 * 5**2) / 2)


def reconfigure(run, lines, loads, substation):
    """Open switches until the feeder is radial, and return its loss as the sum of R I²."""
    write_book(
        "feeder.xlsx", Lines=[["from", "to", "R"], *lines], Loads=[["bus", "kW", "kvar"], *loads]
    )
    run(
        f"prune feeder.xlsx --resistance R --nodes feeder.xlsx --load kW kvar "
        f"--leaders {substation} -k {len(lines) - len(loads) + 1} --out radial.csv"
    )
    tree = nx.from_pandas_edgelist(pd.read_csv("radial.csv"), "from", "to", "R")
    assert nx.is_tree(tree) and len(tree) == len(loads)
    power, loss = {bus: complex(kW, kvar) for bus, kW, kvar in loads}, 0
    for parent, bus in reversed(list(nx.bfs_edges(tree, substation))):
        loss += tree[parent][bus]["R"] * abs(power[bus]) ** 2
        power[parent] += power[bus]
    return loss


def test_one_command_reconfigures_a_small_feeder(run):
    lines = [[1, 2, 1], [2, 3, 1], [3, 4, 1], [4, 1, 4]]
    loads = [[1, 0, 0], [2, 1, 0], [3, 3, 0], [4, 0, 1]]
    # Opening the four lines in turn loses 85, 50, 29 and 28.
    assert reconfigure(run, lines, loads, 1) == approx(17 + 10 + 1)


def test_one_command_reconfigures_the_feeder_of_136_buses(run):
    try:
        G, substation, (active, reactive) = datasets.feeder(136)
    except FileNotFoundError:
        pytest.skip("TOPODESIGN_DATA has no feeders")
    lines = [[u, v, 1 / weight] for u, v, weight in G.edges(data="weight")]
    loads = [[bus, active.get(bus, 0), reactive.get(bus, 0)] for bus in G]
    assert reconfigure(run, lines, loads, substation) == approx(265.019, abs=6e-4)
