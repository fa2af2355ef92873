import os

import networkx as nx
import pytest

import nx_topodesign as td

os.environ["MPLBACKEND"] = "agg"


@pytest.fixture(autouse=True)
def _doctest_setting(request, doctest_namespace, monkeypatch):
    doctest_namespace.update(nx=nx, td=td)
    if isinstance(request.node, pytest.DoctestItem):  # some write files
        monkeypatch.chdir(request.getfixturevalue("tmp_path"))


@pytest.fixture(params=["proxN", "proxBB"])
def method(request):
    return request.param
