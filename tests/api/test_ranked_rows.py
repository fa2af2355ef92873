"""These tests cover the rows that `rank_edges` and `critical_edges` return."""

import copy
import pickle
import sys

import networkx as nx
import pandas as pd
import pytest

import nx_topodesign as td

BARBELL = nx.barbell_graph(4, 1)
RANKINGS = {
    "additions": lambda: td.rank_edges(BARBELL),
    "losses": lambda: td.critical_edges(BARBELL),
    "keyed losses": lambda: td.critical_edges(nx.MultiGraph(BARBELL)),
}


@pytest.mark.parametrize("ranking", RANKINGS.values(), ids=RANKINGS)
class TestRows:
    def test_they_pass_for_tuples(self, ranking):
        rows = ranking()
        plain = [tuple(row) for row in rows]
        assert rows == plain and repr(rows) == repr(plain) and set(rows) == set(plain)
        assert [row.edge for row in rows] == [row[:-1] for row in plain]
        assert pd.DataFrame(rows).equals(pd.DataFrame(plain))

    def test_copies_keep_what_they_know(self, ranking):
        rows = ranking()
        for again in (pickle.loads(pickle.dumps(rows)), copy.deepcopy(rows)):
            assert again == rows and list(map(type, again)) == list(map(type, rows))
            for old, new in zip(rows, again, strict=True):
                assert getattr(new, "cut_off", None) == getattr(old, "cut_off", None)
        assert b"_input" not in pickle.dumps(rows)

    def test_they_are_as_small_as_tuples(self, ranking):
        row = ranking()[-1]
        assert sys.getsizeof(row) == sys.getsizeof(tuple(row)) and not hasattr(row, "__dict__")


def test_cut_off_counts_the_nodes_lost():
    G = nx.lollipop_graph(5, 2)
    assert [row.cut_off for row in td.critical_edges(G, 4)] == [2, 1, 0, 0]
    assert [row.cut_off for row in td.critical_edges(G, 3, leaders=[6])] == [6, 5, 0]


@pytest.mark.parametrize("engine", ["dense", "sparse"])
@pytest.mark.parametrize("top", [0, 3, None])
def test_bridges_can_be_left_out(top, engine):
    others = [row for row in td.critical_edges(BARBELL, None) if not row.cut_off][:top]
    rows = td.critical_edges(BARBELL, top, bridges=False, engine=engine)
    assert [row.edge for row in rows] == [row.edge for row in others]
    assert td.critical_edges(nx.path_graph(5), top, bridges=False, engine=engine) == []
