"""These tests check that the second release's pickles still open, and its answers still hold."""

from ast import literal_eval
from collections import Counter
from pathlib import Path

import pytest
from pytest import approx
from released_calls import G, plain
from released_calls_2 import CALLS, DESIGNS, LEADERS, SETS, figures, has_bound, members
from stored_files import read_pickle, read_results
from test_released import assert_same

import nx_topodesign as td

FOLDER = Path(__file__).parent / "format_2"
RESULTS = read_results(FOLDER)
# An edge to either of two leaders has the same effect, so these optima are not unique.
INTERCHANGEABLE = "polish", "tradeoff", "price with leaders"

pytestmark = pytest.mark.filterwarnings("ignore:.*cache:UserWarning")


def merge_leaders(edges):
    """Return the total weight between each two nodes, with the leaders taken as one node."""
    totals = Counter()
    for ends, weight in edges:
        totals[tuple(sorted("leader" if end in LEADERS else end for end in ends))] += weight
    return dict(sorted(totals.items()))


def keep_unique(result):
    """Return the part of a design's figures that is the same for every optimum."""
    if isinstance(result, list):
        return [keep_unique(each) for each in result]
    unique = dict(result)
    for name in ("edges", "unpolished"):
        unique[name] = merge_leaders((literal_eval(ends), x) for ends, x in result[name].items())
    kind, nodes, edges = result["graph"]
    unique["graph"] = [kind, nodes]
    for name in ("weight", "added_weight", "km"):
        unique["graph"].append(merge_leaders(((u, v), d[name]) for u, v, d in edges if name in d))
    if "table" in result:  # an edge's own effect depends on its part of the total weight
        rows = (((row["u"], row["v"]), row["weight"] * row["cost"]) for row in result["table"])
        unique["table"] = merge_leaders(rows)
    return unique


def assert_same_answer(name, now, then):
    if name in INTERCHANGEABLE:
        now, then = keep_unique(now), keep_unique(then)
    assert_same(now, then, rel=1e-5)


def assert_bound_as_tight(design, name):
    assert has_bound(design) == (name in RESULTS["bounds"])
    if has_bound(design):
        (lowest, share), (old_lowest, old_share) = design.bound(), RESULTS["bounds"][name]
        aim = design.J if name in ("auto", "free", "caps") else design.coherence
        assert old_lowest * (1 - 1e-3) <= lowest <= aim * (1 + 1e-9)
        assert old_share * (1 - 1e-3) <= share <= 1


@pytest.mark.parametrize("name", CALLS)
def test_a_call_gives_its_stored_result(name):
    assert_same_answer(name, plain(CALLS[name]()), RESULTS["calls"][name])


@pytest.mark.parametrize("name", DESIGNS)
def test_a_design_is_made_as_it_was(name):
    design, then = DESIGNS[name](), RESULTS["designs"][name]
    assert design.certified >= then["certified"]  # a better search may prove more
    assert_same_answer(name, figures(design), {**then, "certified": design.certified})
    assert_bound_as_tight(design, name)


@pytest.mark.parametrize("name", DESIGNS)
def test_a_stored_design_opens_whole(name):
    for design in read_pickle(FOLDER, name):
        assert type(design) is td.Design
        assert_same(figures(design), RESULTS["designs"][name], rel=1e-9)
        assert_bound_as_tight(design, name)
        td.draw_design(design)


def test_a_stored_design_keeps_its_bound_and_its_graph():
    for design in read_pickle(FOLDER, "asked"):
        assert list(design.bound()) == RESULTS["bounds"]["greedy"]
        assert "note" in design.graph.graph


@pytest.mark.parametrize("name", SETS)
def test_a_set_has_its_members_whether_made_or_stored(name):
    made, then = SETS[name](), RESULTS["sets"][name]
    for pairs in (made, *read_pickle(FOLDER, name)):
        assert_same(members(pairs), then, rel=1e-10)
        assert len(pairs) == len(then[0]) and all(pair in pairs for pair in then[0])
        assert repr(pairs) == RESULTS["names"][name]
        design, anew = (td.design_network(G, C, gamma=0.5) for C in (pairs, made))
        assert design.edges == approx(anew.edges, rel=1e-5)
