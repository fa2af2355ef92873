"""These tests check that the first release's pickles still open, and its answers still hold."""

import json
import pickle
import subprocess
import sys
from pathlib import Path

import networkx as nx
import pytest
from pytest import approx
from released_calls import CALLS, DESIGNS, SETS, G, plain

import nx_topodesign as td

FOLDER = Path(__file__).parent / "format_1"
RESULTS = json.loads((FOLDER / "results.json").read_text())

pytestmark = pytest.mark.filterwarnings("ignore:.*cache:UserWarning")


def assert_same(now, then, rel):
    if isinstance(then, dict):
        assert list(now) == list(then)
        now, then = list(now.values()), list(then.values())
    if isinstance(then, list):
        for new, old in zip(now, then, strict=True):
            assert_same(new, old, rel)
    elif isinstance(then, float):
        assert now == approx(then, rel=rel, abs=rel / 10)
    else:
        assert now == then


def load(name):
    return pickle.loads((FOLDER / f"{name}.pickle").read_bytes())


@pytest.mark.parametrize("name", CALLS)
def test_a_call_gives_its_stored_result(name):
    # Weights are found to a residual of 1e-6, and by cvxpy to about half the digits of that.
    assert_same(plain(CALLS[name]()), RESULTS[name], rel=1e-3 if name == "sdp" else 1e-5)


@pytest.mark.parametrize("name", DESIGNS)
def test_a_stored_design_opens_whole(name):
    for design in (load(name), pickle.loads(pickle.dumps(load(name)))):
        assert type(design) is td.Design
        assert_same(plain(design), RESULTS[name], rel=1e-14)
        assert ("note" in design.graph.graph) == (name == "k")
        if design.gamma is not None:
            assert design.history[-1].objective == design.objective
            assert design.history[-1].residual == design.residual
        if name in RESULTS["duals"]:
            assert_same(plain(design.dual()), RESULTS["duals"][name], rel=1e-10)
        td.draw_design(design)
        if name == "budget":
            assert (
                design.spent == approx(0.7) == sum(r["cost"] * r["weight"] for r in design.table())
            )
        if name == "whole":
            assert design.spent == 3


@pytest.mark.parametrize("name", SETS)
def test_a_stored_set_opens_whole(name):
    for pairs in (load(name), pickle.loads(pickle.dumps(load(name)))):
        assert plain(pairs) == RESULTS[name] and len(pairs) == len(RESULTS[name])
        assert repr(pairs) == f"<candidates.{name} on 9 nodes>"
        edges = td.design_network(G, pairs, k=2).edges
        assert edges == td.design_network(G, SETS[name](), k=2).edges
        assert edges == approx(td.design_network(G, list(pairs), k=2).edges, rel=1e-12)


@pytest.mark.parametrize("folder", sorted(FOLDER.parent.glob("format_*")), ids=lambda f: f.name)
def test_stored_files_open_before_the_package_is_imported(folder):
    code = "import pickle, sys; [pickle.load(open(name, 'rb')) for name in sys.argv[1:]]"
    subprocess.run([sys.executable, "-c", code, *folder.glob("*.pickle")], check=True)


def test_a_graph_that_was_stored_with_the_backends_cache():
    kemeny = nx.kemeny_constant(load("asked"), weight="weight", backend="topodesign")
    assert kemeny == approx(RESULTS["kemeny"])


def test_a_grown_graphml_file():
    H = nx.read_graphml(FOLDER / "grown.graphml")
    added = {str(edge): x for edge, x in nx.get_edge_attributes(H, "added_weight").items()}
    assert td.coherence(H) == approx(RESULTS["k"]["coherence"])
    assert sorted(added.values()) == approx(sorted(RESULTS["k"]["edges"].values()))
    assert td.grow_network(H, k=1).size() == H.size() + 1
    td.draw_design(H)
