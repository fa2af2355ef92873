"""Check what `write_report` writes, as far as that needs no browser."""

import json
import math
import pickle
import re
import subprocess
import sys
from functools import partial
from html import unescape
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from pytest import approx

import nx_topodesign as td

pytest.importorskip("bokeh")
openpyxl = pytest.importorskip("openpyxl")

RELEASED = Path(__file__).parents[1] / "released"
PATH, PARTS = nx.path_graph(8), nx.disjoint_union(nx.path_graph(4), nx.path_graph(4))
whole = partial(td.design_network, k=2, edge_weight=1)
DESIGNS = {
    "matrix": lambda: whole(nx.to_scipy_sparse_array(PATH)),
    "multigraph": lambda: whole(nx.MultiGraph([*PATH.edges, (0, 1), (3, 3)])),
    "price": lambda: td.design_network(PATH, gamma_ratio=0.3),
    "budget of weight": lambda: td.design_network(PATH, budget=0.5),
    "signed": lambda: td.design_network(PATH, gamma=0, signed=True),
    "free weights": lambda: td.design_network(PATH, k=2),
    "leaders": lambda: whole(PATH, leaders=[0]),
    "pinned": lambda: whole(PATH, leaders=td.pinned(PATH, 0.5)),
    "trees": lambda: whole(PATH, aim="spanning_trees"),
    "connectivity": lambda: whole(PATH, aim="algebraic_connectivity"),
    "disconnected": lambda: whole(PARTS),
    "disconnected trees": lambda: whole(PARTS, aim="spanning_trees"),
    "by component": lambda: whole(PARTS, by_component=True),
    "nothing": lambda: whole(PATH, k=0),
}


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def write_workbook(result, **options):
    """Return the lines of the summary, and each other sheet as a list of dicts."""
    td.write_report(result, "report.xlsx", **options)
    book = openpyxl.load_workbook("report.xlsx")
    assert all(cell.data_type != "f" for sheet in book for row in sheet for cell in row)
    sheets = {"Summary": " ".join(row[0] or "" for row in book["Summary"].values)}
    for sheet in book.worksheets[1:]:
        header, *rows = sheet.values
        sheets[sheet.title] = [dict(zip(header, row, strict=True)) for row in rows]
    return sheets


def write_page(result, **options):
    """Return the text of a page without its scripts, and the data that they are given."""
    td.write_report(result, "report.html", **options)
    text, data = Path("report.html").read_text(encoding="utf-8").split("<script>const DATA = ")
    return unescape(text), json.loads(data.partition(";</script>")[0])


def write_features(result, *arguments, **options):
    td.write_report(result, "report.geojson", *arguments, **options)
    text = Path("report.geojson").read_text(encoding="utf-8")
    return json.loads(text, parse_constant=pytest.fail)["features"]


def make_towns():
    G = nx.path_graph(["Oslo", "Bergen", "Perth", "Suva", "Apia"])
    nx.set_node_attributes(G, dict(zip(G, [60, 60.4, -32, -18, -14], strict=True)), "Latitude")
    nx.set_node_attributes(G, dict(zip(G, [11, 5.3, 116, 178, -172], strict=True)), "lon")
    return G


@pytest.mark.parametrize("name", DESIGNS)
def test_every_format_has_the_edges_and_variances_of_any_design(name):
    design = DESIGNS[name]()
    sheets = write_workbook(design)
    assert list(sheets) == ["Summary", "Changes", "Nodes"]
    listed = {(row["From"], row["To"]): row["Strength added"] for row in sheets["Changes"]}
    assert listed == approx(design.edges)
    for when, total in ("today", design.initial_coherence), ("with the plan", design.coherence):
        assert sum(float(row[f"Drift {when} (variance)"]) for row in sheets["Nodes"]) == approx(
            total
        )
    assert not re.search(r"\b(nan|inf|None)\b", sheets["Summary"])

    (plan,) = write_page(design)[1]["plans"]
    assert set(zip(plan["i"], plan["j"], strict=True)) == set(design.edges)
    features = write_features(design, np.array([(10 + k, 50 + k % 2) for k in range(8)]))
    changed = [x["properties"] for x in features if x["properties"].get("change", "u")[:2] != "un"]
    assert {(x["from"], x["to"]) for x in changed if x["kind"] == "edge"} == set(design.edges)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("release", ["format_1", "format_2", "format_3"])
def test_stored_designs_can_be_reported(release):
    stored = [pickle.loads(path.read_bytes()) for path in (RELEASED / release).glob("*.pickle")]
    designs = [each for each in stored if isinstance(each, td.Design) and not each.estimates]
    assert len(designs) > 5
    for design in designs:
        assert len(write_workbook(design)["Changes"]) == len(design.edges)
    assert write_page(designs[0])[1]["plans"][0]["sentences"]


def test_the_summary_gives_the_task_the_cost_the_improvement_and_the_proof():
    G = nx.karate_club_graph()
    design = td.design_network(G, budget=25, cost=lambda u, v: 4, edge_weight=1)
    sheets, percent = write_workbook(design), 100 * (1 - design.value / design.initial_value)
    assert (
        "within a budget of 25. The plan builds 6 new links, at a cost of 24." in sheets["Summary"]
    )
    assert f"falls by {percent:.3g}%" in sheets["Summary"]
    proven = float(re.search(r"at least ([\d.]+)% of the best", sheets["Summary"])[1])
    assert 0 <= 100 * design.bound().share - proven < 0.1
    assert [row["Step"] for row in sheets["Changes"]] == [1, 2, 3, 4, 5, 6]
    assert sheets["Changes"][-1]["Better so far (%)"] == approx(percent)
    assert f"nx-topodesign {td.__version__}: td.design_network(G, budget=25" in sheets["Summary"]
    assert "not proven" in write_workbook(design, bound=False)["Summary"]


def test_the_call_names_an_edge_weight_only_if_one_was_given_for_all():
    assert "edge_weight=2.5" in write_workbook(whole(PATH, edge_weight=2.5))["Summary"]
    own = whole(PATH, k=1, edge_weight=lambda u, v: u + v)
    assert "edge_weight" not in write_workbook(own)["Summary"]


def test_a_reweighted_design_claims_no_proof():
    plain, reweighted = (td.design_network(PATH, gamma=1, reweight=x) for x in (False, True))
    assert plain.certified and "proven best" in write_workbook(plain)["Summary"]
    assert reweighted.certified and "proven" not in write_workbook(reweighted)["Summary"]


def test_more_spanning_trees_are_given_as_a_percentage_of_their_number():
    design = td.design_network(PATH, k=1, edge_weight=1, aim="spanning_trees")
    assert "redundancy rises by 700%" in write_workbook(design)["Summary"]


@pytest.mark.parametrize(
    "sizes",
    [
        {"ks": [3, 1, 2], "edge_weight": 1},
        {"ks": [1, 2, 3]},
        {"budgets": [0.1, 0.4, 0.2]},
        {"gammas": [1, 20, 5]},
        {"ks": [1, 2, 3], "edge_weight": 1, "aim": "algebraic_connectivity"},
    ],
)
def test_a_curve_lists_the_edges_of_every_plan(sizes):
    designs = td.tradeoff(PATH, **sizes)
    sheets = write_workbook(designs)
    assert [row["Plan"] for row in sheets["Curve"]] == [1, 2, 3]
    for number, design in enumerate(sorted(designs, key=lambda design: design.spent), start=1):
        listed = {(row["From"], row["To"]) for row in sheets["Plans"] if row["Plan"] == number}
        assert listed == set(design.edges)
    assert len(write_page(designs)[1]["plans"]) == 3


@pytest.mark.parametrize("convert", [nx.Graph, nx.MultiGraph, nx.to_scipy_sparse_array])
def test_a_pruned_graph_is_compared_with_the_one_before(convert):
    wheel = nx.wheel_graph(7)
    G, lean = convert(wheel), td.prune_network(wheel, 2)
    sheets = write_workbook(convert(lean), before=G)
    gone = {(row["From"], row["To"]) for row in sheets["Changes"] if row["Change"] == "removed"}
    assert gone == wheel.edges - lean.edges and len(sheets["Changes"]) == 2
    assert f"rises by {100 * (td.coherence(lean) / td.coherence(G) - 1):.3g}%" in sheets["Summary"]


def test_an_edit_is_measured_by_the_aim_that_is_named():
    summary = write_workbook(nx.cycle_graph(8), before=PATH, aim="spanning_trees")["Summary"]
    assert "builds 1 new link" in summary and "redundancy rises by 700%" in summary


def test_a_workbook_has_names_as_typed():
    names = ["</script><img src=x onerror=alert(1)>", "<b>", "=1+1", "$x$", "'=b", "007", "#N/A"]
    sheets = write_workbook(whole(nx.path_graph(names), k=1))
    assert [row["Node"] for row in sheets["Nodes"]] == names
    assert (sheets["Changes"][0]["From"], sheets["Changes"][0]["To"]) == (names[0], names[-1])


def test_an_independent_library_reads_geojson_with_longitude_first():
    pyogrio = pytest.importorskip("pyogrio")
    G = make_towns()
    before = pickle.dumps(dict(G.nodes(data=True))), pickle.dumps(list(G.edges(data=True)))
    features = write_features(whole(G, [("Oslo", "Perth")], k=1))
    assert (
        pickle.dumps(dict(G.nodes(data=True))),
        pickle.dumps(list(G.edges(data=True))),
    ) == before
    info = pyogrio.read_info("report.geojson")
    assert info["crs"] == "EPSG:4326" and info["features"] == 5 + 4 + 1
    assert {"kind", "change", "variance_before", "variance_after", "alone"} <= set(info["fields"])
    for where, box in (
        ("node = 'Bergen'", [5.3, 60.4] * 2),
        ("change = 'new'", [11, -32, 116, 60]),
    ):
        assert pyogrio.read_bounds("report.geojson", where=where)[1].ravel() == approx(box)
    (cut,) = (x["geometry"] for x in features if x["geometry"]["type"] == "MultiLineString")
    expected = [[[178, -18], [180, -17.2]], [[-180, -17.2], [-172, -14]]]
    assert np.array(cut["coordinates"]) == approx(np.array(expected))
    assert write_features(G, ("Latitude", "lon"))[0]["geometry"]["coordinates"] == [11, 60]


@pytest.mark.parametrize(
    "attributes, pos, words",
    [
        ({}, None, "has no positions"),
        ({"x": 10, "y": 20}, None, "nothing says that the positions under"),
        ({"pos": (10, 20)}, None, "nothing says that the positions under"),
        ({"x": 530_000, "y": 180_000}, ("x", "y"), "Convert projected coordinates"),
        ({"lon": 50, "lat": 120}, None, "in that order"),
        ({}, nx.circular_layout(PATH), "look like a drawing's layout"),
    ],
)
def test_positions_that_are_not_degrees_are_refused(attributes, pos, words):
    G = PATH.copy()
    G.add_nodes_from(PATH, **attributes)
    with pytest.raises(ValueError, match=f"longitude and latitude in degrees.*{words}"):
        td.write_report(G, "report.geojson", pos)
    assert not list(Path().iterdir())


def test_a_large_map_is_thinned_but_keeps_every_change():
    G = nx.to_scipy_sparse_array(nx.path_graph(16_000), format="lil")
    H, new = G.copy(), [(k, k + 700) for k in range(0, 15_000, 500)]
    for u, v in new:
        H[u, v] = H[v, u] = 1
    pos = np.column_stack(np.divmod(np.arange(16_000), 100))
    text, data = write_page(H.tocsr(), before=G.tocsr(), pos=pos)
    (plan,), names = data["plans"], data["names"]
    assert (
        sorted((int(names[i]), int(names[j])) for i, j in zip(plan["i"], plan["j"], strict=True))
        == new
    )
    assert len(data["today"]) < 16_000
    assert f"thinned to {len(data['today']):,} of the 16,000 nodes" in text


def test_the_page_and_the_picture_share_their_positions():
    pytest.importorskip("matplotlib")
    design = whole(nx.florentine_families_graph())
    text, data = write_page(design)
    drawn = np.asarray(td.draw_design(design).collections[1].get_offsets())
    drawn = drawn - drawn.min(axis=0)
    assert np.column_stack([data["x"], data["y"]]) == approx(drawn / drawn.max(), abs=1e-5)
    assert "came without positions" in text


def test_a_warning_reaches_both_the_caller_and_the_reader():
    G = nx.path_graph(3)
    G[0][1]["weight"] = -1
    with pytest.warns(UserWarning, match="negative") as warned:
        text, data = write_page(G)
    assert str(warned[0].message) in text and data["today"] == [math.inf] * 3


@pytest.mark.parametrize(
    "result, path, options, error, words",
    [
        (PATH, "report.pdf", {}, ValueError, "must end in one of .html, .xlsx, .geojson"),
        (PATH, "no/report.xlsx", {}, FileNotFoundError, "report.xlsx"),
        (7, "report.xlsx", {}, TypeError, "Expected a Design"),
        ([], "report.xlsx", {}, ValueError, "one or more Designs"),
        (PATH, "report.xlsx", {"before": nx.path_graph(9)}, ValueError, "same nodes"),
        (PATH, "report.xlsx", {"before": [(0, 1)]}, TypeError, "before must be a graph"),
        (nx.path_graph(["a\0", "b"]), "report.xlsx", {}, ValueError, "cannot hold the character"),
    ],
)
def test_bad_input_writes_nothing(result, path, options, error, words):
    with pytest.raises(error, match=words):
        td.write_report(result, path, **options)
    assert not list(Path().iterdir())


def test_designs_must_belong_together():
    with pytest.raises(ValueError, match="same graph"):
        td.write_report([whole(PATH), whole(nx.cycle_graph(8), k=1)], "report.xlsx")
    with pytest.raises(ValueError, match="A design knows its own"):
        td.write_report(whole(PATH), "report.xlsx", leaders=[0])


@pytest.mark.parametrize("library", ["bokeh", "jinja2"])
def test_a_missing_library_names_the_extra(monkeypatch, library):
    monkeypatch.setitem(sys.modules, library, None)
    with pytest.raises(ImportError, match=rf"needs {library}: install nx-topodesign\[report\]"):
        td.write_report(PATH, "report.html")


def test_the_extra_is_imported_only_when_it_is_used():
    code = "import sys, nx_topodesign._cli.commands; print(*sys.modules)"
    modules = subprocess.run([sys.executable, "-c", code], capture_output=True, check=True).stdout
    assert not {b"bokeh", b"jinja2", b"openpyxl", b"matplotlib"} & set(modules.split())


@pytest.mark.parametrize(
    ("G", "arguments", "said", "unsaid"),
    [
        (
            nx.empty_graph(3),
            {"candidates": {(0, 1): 4, (1, 2): 1, (0, 2): 2}, "edge_weight": 1},
            "the cheapest links, so that the network holds together.",
            "budget|survives|connected=",
        ),
        (PATH, {"edge_weight": 1, "no_bridges": True}, "the fewest links, so that", "k="),
        (PATH, {"budget": 2, "R": 0}, "within a budget of 2.", "price|gamma|charge"),
        (PATH, {"gamma_ratio": 0.5}, "gamma_ratio=0.5", "budget"),
        (PATH, {"k": 1, "edge_weight": 1, "Q": td.flows((0, 7))}, "loads or flows", "Drift is how"),
        (
            nx.MultiGraph(PATH),
            {"candidates": PATH.edges, "edge_weight": 1, "no_bridges": True},
            "a separate, second link",
            "budget",
        ),
    ],
)
def test_the_summary_tells_the_task_that_was_given(G, arguments, said, unsaid):
    summary = write_workbook(td.design_network(G, **arguments))["Summary"]
    assert said in summary and not re.search(unsaid, summary)
