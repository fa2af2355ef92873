import os
import shutil
import sys
from collections import defaultdict

import networkx as nx
import pytest

import nx_topodesign as td

os.environ["MPLBACKEND"] = "agg"
if "PYTEST_XDIST_WORKER" in os.environ:  # the workers have the cores between them
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

FIRST_SEEDS = 2
PERTURBATION = 1e-14  # the largest relative change of a weight under TOPODESIGN_PERTURB


def pytest_collection_modifyitems(config, items):
    """Leave out slow tests, and each test's later seeds, unless TOPODESIGN_ALL_TESTS is set."""
    if os.environ.get("TOPODESIGN_ALL_TESTS"):
        return
    seeds, kept, later = defaultdict(list), [], []
    for item in items:
        seed = item.callspec.params.get("seed") if hasattr(item, "callspec") else None
        seen = seeds[item.nodeid.partition("[")[0]]
        if seed not in seen:
            seen.append(seed)
        quick = seen.index(seed) < FIRST_SEEDS and not item.get_closest_marker("slow")
        (kept if quick else later).append(item)
    config.hook.pytest_deselected(items=later)
    items[:] = kept


@pytest.fixture(autouse=True)
def _doctest_setting(request, doctest_namespace, monkeypatch):
    doctest_namespace.clear()
    if request.path.suffix != ".md":  # a page must import what it uses, so that it can be pasted
        doctest_namespace.update(nx=nx, td=td)
    if isinstance(request.node, pytest.DoctestItem):  # some write files
        monkeypatch.chdir(request.getfixturevalue("tmp_path"))
        shutil.copytree(request.config.rootpath / "examples", "examples")
    yield
    if pyplot := sys.modules.get("matplotlib.pyplot"):
        pyplot.close("all")


@pytest.fixture(autouse=True)
def _perturb_weights(request):
    """Perturb the weights that the package reads, if TOPODESIGN_PERTURB gives a seed.

    This imitates another processor's rounding, and so exposes tests that rounding decides. The same
    graph always gets the same weights. Only the computation sees them: the graph is not changed,
    and a candidate that is built whole is reported at the weight that it was offered at.
    """
    seed = os.environ.get("TOPODESIGN_PERTURB")
    if not seed or request.node.get_closest_marker("exact_ties"):
        yield
        return

    # numpy must not be imported before OPENBLAS_NUM_THREADS is set above.
    import numpy as np
    import scipy.sparse as sp

    from nx_topodesign._backend import graph as backend
    from nx_topodesign._input.graphs.graph import IndexedGraph
    from nx_topodesign._input.offers import Offers
    from nx_topodesign._support import warning

    read_weights, make_offers, make_circuit = IndexedGraph.weights, Offers.__init__, backend.Circuit
    label_edges, offered_weights = IndexedGraph.labelled, {}

    def perturb(weights):
        noise = np.random.default_rng(int(seed)).uniform(-1, 1, len(weights))
        return weights * (1 + PERTURBATION * noise)

    def read_perturbed_weights(*args, **options):
        return perturb(read_weights(*args, **options))

    def make_perturbed_offers(self, rows, n, keys, weights=None, *args, **options):
        perturbed = None if weights is None else perturb(weights)
        if weights is not None:
            offered_weights.update(zip(perturbed.tolist(), weights.tolist(), strict=True))
        make_offers(self, rows, n, keys, perturbed, *args, **options)

    def label_with_offered_weights(*args):
        return {edge: offered_weights.get(x, x) for edge, x in label_edges(*args).items()}

    def make_perturbed_circuit(adjacency):
        upper = sp.triu(adjacency, format="csr")
        upper.data = perturb(upper.data)
        return make_circuit(sp.csr_array(upper + upper.T))

    # A test that undoes its own monkeypatch must not undo these.
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(IndexedGraph, "weights", read_perturbed_weights)
        patch.setattr(Offers, "__init__", make_perturbed_offers)
        patch.setattr(backend, "Circuit", make_perturbed_circuit)
        patch.setattr(IndexedGraph, "labelled", label_with_offered_weights)
        # Warnings must still point at the test's line, and not at the wrappers above.
        patch.setattr(warning, "_INSIDE", (*warning._INSIDE, __name__))
        yield


@pytest.fixture(params=["proxN", "proxBB"])
def method(request):
    return request.param
