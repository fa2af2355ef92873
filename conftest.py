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
    doctest_namespace.update(nx=nx, td=td)
    if isinstance(request.node, pytest.DoctestItem):  # some write files
        monkeypatch.chdir(request.getfixturevalue("tmp_path"))
        shutil.copytree(request.config.rootpath / "examples", "examples")
    yield
    if pyplot := sys.modules.get("matplotlib.pyplot"):
        pyplot.close("all")


@pytest.fixture(params=["proxN", "proxBB"])
def method(request):
    return request.param
