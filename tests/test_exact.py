"""The exact oracle, against closed forms and against floating point on even weights."""

import math
from fractions import Fraction

import networkx as nx
import pytest
from exact import Exact, tiny_graph, tiny_options
from pytest import approx

import nx_topodesign as td


def test_closed_forms():
    path = Exact(nx.path_graph(10))
    assert path.coherence() == Fraction(33, 4)
    assert path.coherence(added={(0, 9): 1}) == Fraction(33, 8)
    assert path.coherence(removed=[(3, 4)]) == math.inf
    assert path.coherence(leaders=[0]) == Fraction(45, 2)
    assert path.slope(0, 9) == Fraction(165, 2)


@pytest.mark.parametrize("seed", range(4))
def test_even_weights_agree_with_floating_point(seed):
    for each in range(5 * seed, 5 * seed + 5):
        G = tiny_graph(each, 10)
        options = tiny_options(each, G)
        assert float(Exact(G, **options).coherence()) == approx(td.coherence(G, **options))
