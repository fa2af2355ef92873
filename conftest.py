import networkx as nx
import pytest

import nx_topodesign as td


@pytest.fixture(autouse=True)
def _doctest_names(doctest_namespace):
    doctest_namespace.update(nx=nx, td=td)


@pytest.fixture(params=["proxN", "proxBB"])
def method(request):
    return request.param
