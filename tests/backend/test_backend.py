"""These tests check that the backend behaves as networkx does, and that dispatching reaches it."""

import copy
import inspect
import os
import pickle
import re
import subprocess
import sys
from decimal import Decimal

import networkx as nx
import numpy as np
import pytest
from oracle import random_plant
from pytest import approx

import nx_topodesign as td
from nx_topodesign._backend import circuit, info, interface

pytestmark = pytest.mark.filterwarnings("ignore:.*cache:UserWarning")


def varied(n, kind=nx.Graph):
    G = kind(nx.relabel_nodes(random_plant(n, n), lambda v: v if v % 2 else str(v)))
    G.add_edge(1, 1, weight=2.5)
    G.add_edge(1, "0", weight=3)
    return G


GRAPHS = {
    "none": nx.Graph(),
    "one": nx.empty_graph(1),
    "two": nx.Graph([(1, "0", {"weight": 4})]),
    "apart": nx.Graph([(1, "0"), (2, 3)]),
    "no weights": nx.Graph([(1, "0"), (1, 2)]),
    "small": varied(9),
    "multi": varied(12, nx.MultiGraph),
    "larger": varied(130),
    "zero": nx.Graph([(1, "0", {"weight": 0}), (1, 2, {"weight": 1}), (2, "0", {"weight": 1})]),
    "negative": nx.Graph(
        [(1, "0", {"weight": -9}), (1, 2, {"weight": 1}), (2, "0", {"weight": 1})]
    ),
    "directed": nx.DiGraph([(1, "0")]),
}
WEIGHTS = [{}, {"weight": "weight"}]
INVERSES = [*WEIGHTS, {"weight": "weight", "invert_weight": False}]
ENDS = [{}, {"nodeA": 1}, {"nodeB": 1}, {"nodeA": 1, "nodeB": "0"}, {"nodeA": 1, "nodeB": 1}]
CALLS = [
    *(("effective_graph_resistance", options) for options in INVERSES),
    *(("resistance_distance", ends | options) for ends in ENDS for options in INVERSES),
    ("resistance_distance", {"nodeA": 1, "nodeB": "nobody"}),
    *(("kemeny_constant", options) for options in WEIGHTS),
    *(("information_centrality", options) for options in WEIGHTS),
    *(
        ("algebraic_connectivity", {"method": "tracemin_lu", **options})
        for options in [{}, {"weight": None}, {"normalized": True}, {"method": "unknown"}]
    ),
]


def assert_same(ours, theirs):
    assert type(ours) is type(theirs)
    if isinstance(theirs, dict):
        assert list(ours) == list(theirs)
        for key, value in theirs.items():
            assert_same(ours[key], value)
    else:
        assert abs(ours - theirs) <= 1e-7 * abs(theirs) or ours == theirs


@pytest.mark.parametrize("label", GRAPHS)
def test_the_meaning_is_networkxs(label):
    G, served = GRAPHS[label], 0
    for name, options in CALLS:
        function = getattr(nx, name)
        if interface.can_run(function.name, (G,), options) is not True and not G.is_directed():
            assert label in ("zero", "negative")
            continue
        served += 1
        try:
            expected = function(G, **options, backend="networkx")
        except Exception as error:
            with pytest.raises(type(error)):
                function(G, **options, backend="topodesign")
        else:
            assert_same(function(G, **options, backend="topodesign"), expected)
    assert served > len(CALLS) / 2


def without_loops(G):
    return nx.Graph([edge for edge in G.edges(data=True) if edge[0] != edge[1]])


def assert_close(function, G, *arguments, **options):
    ours, theirs = (
        function(G, *arguments, **options, backend=b) for b in ("topodesign", "networkx")
    )
    assert list(ours) == list(theirs) and {type(value) for value in ours.values()} == {float}
    assert ours == approx(theirs, rel=1e-8, abs=1e-10)


@pytest.mark.slow
@pytest.mark.parametrize("options", [{}, {"weight": "weight", "normalized": False}])
@pytest.mark.parametrize("n, dense", [(3, True), (9, True), (90, True), (140, False)])
@pytest.mark.parametrize("prefix", ["", "edge_"])
def test_current_flow_betweenness(monkeypatch, prefix, n, dense, options):
    if not dense:
        monkeypatch.setattr(circuit, "fits_dense", lambda *_: False)
    G, name = without_loops(varied(n)), f"{prefix}current_flow_betweenness_centrality"
    assert_close(getattr(nx, name), G, **options)
    for ends in ([1, "0", 1], ["2", 1]), (list(G)[:70], {1, "2"}), ([], []):
        assert_close(getattr(nx, f"{name}_subset"), G, *ends, **options)
    with pytest.raises(KeyError, match="nobody"):
        getattr(nx, f"{name}_subset")(G, [1], ["nobody"], backend="topodesign")
    with pytest.raises(nx.NetworkXError, match="not connected"):
        getattr(nx, name)(GRAPHS["apart"], backend="topodesign")


@pytest.mark.parametrize("options", WEIGHTS)
@pytest.mark.parametrize("looped", [[], [3, "4"], None], ids=["one", "three", "all"])
@pytest.mark.parametrize("prefix", ["", "edge_"])
def test_betweenness_with_self_loops(prefix, looped, options):
    G, name = varied(20), f"{prefix}current_flow_betweenness_centrality"
    G.add_edges_from((node, node) for node in (list(G) if looped is None else looped))
    assert_close(getattr(nx, name), G, **options)
    assert_close(getattr(nx, f"{name}_subset"), G, [1, "0"], ["2", 5], **options)


# networkx keeps a node's self-loop only if its degree is the largest, and integer degrees tie.
@pytest.mark.parametrize(
    "weight", ["weight", *(pytest.param(w, marks=pytest.mark.exact_ties) for w in ("other", None))]
)
@pytest.mark.parametrize("label", ["two", "no weights", "small", "larger"])
def test_second_order_centrality(label, weight):
    G = GRAPHS[label].copy()
    nx.set_edge_attributes(G, {edge: 1 + k % 3 for k, edge in enumerate(G.edges)}, "other")
    assert_close(nx.second_order_centrality, G, weight)


@pytest.mark.parametrize("normalized", [False, True])
@pytest.mark.parametrize("label", ["two", "small", "multi", "larger"])
def test_fiedler_vector(label, normalized):
    ours, theirs = (
        nx.fiedler_vector(GRAPHS[label], "weight", normalized, 1e-10, "tracemin_lu", backend=name)
        for name in ("topodesign", "networkx")
    )
    assert ours == approx(np.sign(ours @ theirs) * theirs, abs=1e-6)


def test_graphs_beyond_the_dense_inverse(monkeypatch):
    monkeypatch.setattr(circuit, "fits_dense", lambda *_: False)
    G = varied(80)
    for function in (nx.kemeny_constant, nx.information_centrality):
        assert_same(function(G, backend="topodesign"), function(G, backend="networkx"))


@pytest.mark.parametrize(
    "name, G, options",
    [
        ("pagerank", nx.path_graph(3), {}),
        ("kemeny_constant", nx.path_graph(3), {"weight": lambda u, v, d: 1}),
        ("kemeny_constant", nx.Graph([(0, 1, {"w": Decimal(1)})]), {"weight": "w"}),
        ("kemeny_constant", nx.Graph([(0, 1, {"w": np.nan})]), {"weight": "w"}),
        ("current_flow_betweenness_centrality", nx.path_graph(2), {}),
        ("edge_current_flow_betweenness_centrality", nx.path_graph(4, nx.MultiGraph), {}),
        ("second_order_centrality", nx.path_graph(4, nx.MultiGraph), {}),
        ("current_flow_closeness_centrality", nx.path_graph(3), {"dtype": np.float32}),
    ],
)
def test_what_is_declined(name, G, options):
    with pytest.raises(NotImplementedError):
        getattr(nx, name)(G, **options, backend="topodesign")


def test_priority_takes_large_graphs_and_leaves_small_ones(monkeypatch):
    sizes, served = [], interface.kemeny_constant
    monkeypatch.setattr(
        interface, "kemeny_constant", lambda G, **kw: sizes.append(len(G)) or served(G, **kw)
    )
    monkeypatch.setattr(nx.config.backend_priority, "algos", ["topodesign"])
    for n in (5, 300):
        assert nx.kemeny_constant(nx.complete_graph(n)) == approx((n - 1) ** 2 / n)
    assert sizes == [300]
    assert type(td.grow_network(nx.path_graph(5))) is nx.Graph


def test_the_cache_keeps_a_factor_until_the_graph_changes(monkeypatch):
    made, solver = [], circuit.LaplacianSolver
    monkeypatch.setattr(circuit, "LaplacianSolver", lambda *a: made.append(a) or solver(*a))
    G = nx.path_graph(200)
    for end in (5, 9, 199):
        assert nx.resistance_distance(G, 0, end, backend="topodesign") == approx(end)
    assert len(made) == 1
    assert pickle.loads(pickle.dumps(G)).size() == copy.deepcopy(G).size() == 199
    G.add_edge(0, 199)
    assert nx.resistance_distance(G, 0, 199, backend="topodesign") == approx(199 / 200)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("backend", [None, "topodesign", "networkx"])
def test_a_direct_call_is_never_stale(backend):
    G = nx.Graph([(0, 1, {"weight": 1.0})])
    nx.effective_graph_resistance(G, "weight", backend="topodesign")
    assert td.coherence(G, backend=backend) == approx(0.25)
    G[0][1]["weight"] = 2.0
    assert td.coherence(G=G, backend=backend) == approx(0.125)


SECOND = {"polish": [[]], "choose_leaders": [1], "prune_network": [0], "rewire_network": [1]}


@pytest.mark.parametrize("name", info.OWN)
def test_our_functions_are_registered(name):
    assert "topodesign" in nx.utils.backends._registered_algorithms[getattr(td, name).name].backends
    assert list(inspect.signature(getattr(td, name)).parameters)[-1] == "backend"
    with pytest.raises(ImportError, match="nowhere"):
        getattr(td, name)(nx.path_graph(3), *SECOND.get(name, []), backend="nowhere")


def test_the_dispatcher_can_call_our_functions():
    registered = nx.utils.backends._registered_algorithms[td.grow_network.name]
    assert registered(nx.path_graph(10), k=1, backend="topodesign").size() == 10


@pytest.mark.parametrize("name", info.SERVED)
def test_served_functions_have_networkxs_signature(name):
    ours, theirs = (
        [(p.name, p.default, p.kind) for p in inspect.signature(function).parameters.values()]
        for function in (getattr(interface, name), getattr(nx, name))
    )
    assert ours == [entry for entry in theirs if not entry[0].startswith("backend")]


def test_warnings_point_at_the_callers_line():
    with pytest.warns(UserWarning, match="typo") as caught:
        td.coherence(nx.path_graph(3), weight="wieght")
    assert caught[0].filename == __file__


def python(*arguments, cwd=None, **environment):
    command, environment = [sys.executable, *arguments], os.environ | environment
    done = subprocess.run(command, env=environment, cwd=cwd, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.mark.parametrize("first", ["networkx", "nx_topodesign", "nx_topodesign._backend.info"])
def test_importing_is_light_in_any_order(first):
    python(
        "-Werror",
        "-c",
        f"import {first}, sys, networkx as nx, nx_topodesign as td;"
        "assert not {'scipy', 'numpy'} & set(sys.modules);"
        "assert 'kemeny_constant' in nx.utils.backends.backend_info['topodesign']['functions']",
    )


def test_the_environment_variable():
    code = (
        "import sys, networkx as nx; nx.effective_graph_resistance(nx.path_graph(300));"
        "assert 'nx_topodesign._backend.interface' in sys.modules;"
        "G = nx.path_graph(300); nx.kemeny_constant(G); print(G.__networkx_cache__['backends'])"
    )
    assert "BackendGraph" in python("-c", code, NETWORKX_BACKEND_PRIORITY="topodesign")


COUNTING_PLUGIN = """
import os
events = set()

def pytest_collection_finish():
    from nx_topodesign._backend import info, interface

    def can_run(name, args, kwargs, judge=interface.can_run):
        if (verdict := judge(name, args, kwargs)) is not True and name in info.SERVED:
            events.add("declined " + os.environ["PYTEST_CURRENT_TEST"].split("::")[-1])
        return verdict

    interface.can_run = can_run
    for name in info.SERVED:
        def counted(*args, name=name, served=getattr(interface, name), **kwargs):
            events.add("reached " + name)
            return served(*args, **kwargs)
        setattr(interface, name, counted)

def pytest_terminal_summary(terminalreporter):
    terminalreporter.write_line(" ".join(events))
"""
# These make calls that `can_run` declines, and so they test networkx's own code.
EXCUSED = {
    "test_effective_graph_resistance_neg_weight": "a negative resistance",
    "test_resistance_distance_neg_weight": "a negative resistance",
    "test_kemeny_constant_weight0": "a weight of 0",
}


@pytest.mark.slow
def test_networkxs_own_tests(tmp_path):
    (tmp_path / "counting.py").write_text(COUNTING_PLUGIN)
    output = python(
        *("-m", "pytest", "-q", "-p", "counting", "-p", "no:cacheprovider", "--pyargs"),
        "networkx.algorithms.tests.test_distance_measures",
        "networkx.algorithms.centrality.tests.test_current_flow_closeness",
        "networkx.algorithms.centrality.tests.test_current_flow_betweenness_centrality",
        "networkx.algorithms.centrality.tests.test_current_flow_betweenness_centrality_subset",
        "networkx.algorithms.centrality.tests.test_second_order_centrality",
        "networkx.linalg.tests.test_algebraic_connectivity",
        cwd=tmp_path,
        NETWORKX_TEST_BACKEND="topodesign",
        NETWORKX_FALLBACK_TO_NX="True",
    )
    assert set(re.findall(r"reached (\w+)", output)) == set(info.SERVED)
    assert set(re.findall(r"declined (\w+)", output)) <= set(EXCUSED)
    assert "xfailed" not in output


def test_a_view_and_its_graph_see_each_others_changes():
    G = nx.path_graph(200)
    nx.set_edge_attributes(G, 1, "weight")
    view = G.subgraph(range(200))

    def total(graph):
        return nx.effective_graph_resistance(graph, "weight", backend="topodesign")

    assert total(view) == approx(1333300)
    G.add_edge(0, 199, weight=1)
    assert total(view) == total(G) == approx(666650)
    nx.set_edge_attributes(view, 2, "weight")
    assert total(G) == approx(2 * 666650)
    G[0][199]["weight"] = 1e15
    assert total(G) == total(view) == approx(2 * 1333300)
    G.remove_node(199)
    assert nx.effective_graph_resistance(view, backend="topodesign") == approx((199**3 - 199) / 6)


def test_a_graph_that_was_served_pickles_without_this_package():
    G = nx.path_graph(5)
    nx.kemeny_constant(G, backend="topodesign")
    assert b"nx_topodesign" not in pickle.dumps(G)
    for twin in (pickle.loads(pickle.dumps(G)), copy.deepcopy(G)):
        assert nx.resistance_distance(twin, 0, 4, backend="topodesign") == approx(4)


def test_zero_weights_that_disconnect_are_named():
    G = nx.Graph([(0, 1), (1, 2, {"weight": 0})])
    with pytest.warns(UserWarning, match=r"\(1, 2\).*weight=None"):
        assert nx.algebraic_connectivity(G, backend="topodesign") == 0
    with pytest.raises(nx.NetworkXError, match=r"not connected.*\(1, 2\)"):
        nx.fiedler_vector(G, backend="topodesign")
