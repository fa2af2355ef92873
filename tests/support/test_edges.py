import numpy as np
import pytest
from pytest import approx

from nx_topodesign._support.edges import Edges


@pytest.mark.parametrize("count", [900, 5000])
def test_parallel_edges_leave_the_matrix_exactly_symmetric(count):
    rng = np.random.default_rng(0)
    i = rng.integers(4, size=count)
    j = (i + rng.integers(1, 4, size=count)) % 4
    x, one_way = rng.random(count), np.zeros((4, 4))
    np.add.at(one_way, (i, j), x)
    W = Edges(i, j, np.ones(count)).adjacency(x, 4).toarray()
    assert (W == W.T).all() and approx(one_way + one_way.T) == W
