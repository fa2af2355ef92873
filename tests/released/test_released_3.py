"""These tests check that the third release's pickles still open, and its answers still hold.

They cover both its functions and its command line.
"""

from pathlib import Path

import pytest
from pytest import approx
from released_calls import G, plain
from released_calls_2 import members
from released_calls_3 import (
    CALLS,
    DESIGNS,
    FLOWS,
    PINNED,
    RANKINGS,
    SETS,
    SURVEYED,
    describe_design,
    describe_estimates,
    describe_ranking,
)
from released_commands_3 import (
    COMMANDS,
    TABLE_SUFFIXES,
    find_file,
    in_folder_of_inputs,
    read_cells,
    read_output,
    run_command,
)
from stored_files import read_pickle, read_results
from test_released import assert_same

import nx_topodesign as td

FOLDER = Path(__file__).parent / "format_3"
RESULTS = read_results(FOLDER)
PICTURE_SIGNATURES = {".png": b"\x89PNG", ".svg": b"<?xml", ".pdf": b"%PDF", ".jpg": b"\xff\xd8"}

pytestmark = pytest.mark.filterwarnings("ignore:.*cache:UserWarning")


def make_and_load(calls, name):
    """Return the object as today's code makes it, and as it comes out of the stored pickle."""
    return calls[name](), *read_pickle(FOLDER, name)


def describe_as_released(design):
    """Describe a design, without the columns that its table has gained since."""
    described = describe_design(design)
    newer = "step", "after"
    table = [{key: row[key] for key in row if key not in newer} for row in described["table"]]
    return described | {"table": table}


def assert_same_columns(now, then):
    """Assert that a table begins with its released columns. New ones may follow them."""
    assert_same([row[: len(then[0])] for row in now], then, rel=1e-6)


@pytest.mark.parametrize("name", CALLS)
def test_a_call_gives_its_stored_result(name):
    assert_same(plain(CALLS[name]()), RESULTS["calls"][name], rel=1e-6)


@pytest.mark.parametrize("name", DESIGNS)
def test_a_design_is_made_as_it_was(name):
    design, then = DESIGNS[name](), RESULTS["designs"][name]
    assert design.certified >= then["certified"]  # a better search may prove more
    assert_same(describe_as_released(design), {**then, "certified": design.certified}, rel=1e-5)


@pytest.mark.parametrize("name", DESIGNS)
def test_a_stored_design_opens_whole(name):
    for design in read_pickle(FOLDER, name):
        assert type(design) is td.Design
        assert_same(describe_as_released(design), RESULTS["designs"][name], rel=1e-9)
        if design.gamma is not None:
            assert design.history[-1].objective == design.objective
        elif design.certified:
            assert design.bound() == (design.J if name.startswith("free") else design.value, 1)
        else:
            assert design.value <= design.bound().highest < float("inf")
        td.draw_design(design)


def test_a_stored_design_keeps_its_bound_and_its_graph():
    for design in read_pickle(FOLDER, "asked"):
        assert design.bound()._asdict() == RESULTS["kept"]["bound"]
        assert "note" in design.graph.graph


def test_a_stored_design_keeps_its_estimates_and_its_exact_change():
    for design in read_pickle(FOLDER, "estimated"):
        assert describe_estimates(design) == RESULTS["kept"]["estimated"]
        assert f"{design.value - design.initial_value:+.4g}" in repr(design)


def test_a_stored_point_of_a_curve_is_plotted_at_its_budget():
    (ax,) = td.plot_tradeoff(read_pickle(FOLDER, "point of a curve"))
    assert max(ax.lines[0].get_xdata()) == 0.6


@pytest.mark.parametrize("name", SETS)
def test_a_set_has_its_members_whether_made_or_stored(name):
    for pairs in make_and_load(SETS, name):
        assert_same(members(pairs), RESULTS["sets"][name], rel=1e-10)


def test_a_stored_set_knows_the_keys_of_its_multigraph():
    for pairs in read_pickle(FOLDER, "set of a multigraph"):
        assert ("b", "c") not in pairs and ("b", "c") in pairs | [("b", "c", "spare")]


@pytest.mark.parametrize("name", FLOWS)
def test_flows_give_their_coherence_whether_made_or_stored(name):
    for flows in make_and_load(FLOWS, name):
        assert td.coherence(SURVEYED, Q=flows) == approx(RESULTS["flows"][name], rel=1e-10)


@pytest.mark.parametrize("name", PINNED)
def test_pinned_nodes_give_their_coherence_whether_made_or_stored(name):
    for pinned in make_and_load(PINNED, name):
        assert td.coherence(SURVEYED, leaders=pinned) == approx(RESULTS["pinned"][name], rel=1e-10)


@pytest.mark.parametrize("name", RANKINGS)
def test_a_ranking_has_its_rows_whether_made_or_stored(name):
    for rows in make_and_load(RANKINGS, name):
        assert_same(describe_ranking(rows), RESULTS["rankings"][name], rel=1e-9)


def test_stored_rows_still_count_as_edges_without_a_cost():
    for rows in read_pickle(FOLDER, "ranked"):
        assert td.gamma_max(G, rows) == approx(td.gamma_max(G, [row[:2] for row in rows]))


@pytest.mark.parametrize("name", COMMANDS)
def test_a_command_prints_and_writes_what_it_did(name):
    with in_folder_of_inputs():
        assert_same_columns(run_command(name), RESULTS["printed"][name])
        if path := find_file(name, "--out"):
            assert_same_columns(read_output(name, path), RESULTS["written"][name])
            if path.suffix in TABLE_SUFFIXES:
                assert_same_columns(read_cells(path)[:1], read_cells(FOLDER / "written" / path)[:1])
        if path := find_file(name, "--plot"):
            assert path.read_bytes().startswith(PICTURE_SIGNATURES[path.suffix])


@pytest.mark.parametrize("name", RESULTS["written"])
def test_a_file_that_the_command_wrote_opens_whole(name):
    path = FOLDER / "written" / find_file(name, "--out")
    assert read_output(name, path) == RESULTS["written"][name]
