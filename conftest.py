import os
import sys

import networkx as nx
import pytest

import nx_topodesign as td

os.environ["MPLBACKEND"] = "agg"
if "PYTEST_XDIST_WORKER" in os.environ:  # the workers have the cores between them
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


@pytest.fixture(autouse=True)
def _doctest_setting(request, doctest_namespace, monkeypatch):
    doctest_namespace.update(nx=nx, td=td)
    if isinstance(request.node, pytest.DoctestItem):  # some write files
        monkeypatch.chdir(request.getfixturevalue("tmp_path"))
    yield
    if pyplot := sys.modules.get("matplotlib.pyplot"):
        pyplot.close("all")


@pytest.fixture(params=["proxN", "proxBB"])
def method(request):
    return request.param
