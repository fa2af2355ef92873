"""The reader takes two columns for the ends only where the file gives evidence for them."""

import random

import networkx as nx
import pytest
from pytest import approx

import nx_topodesign as td

pytestmark = pytest.mark.filterwarnings("ignore:The graph is unweighted")

NUMBERED = "1 1 2 5/2 2 3 4/3 3 4 2/4 2 5 3/5 5 6 1"


@pytest.fixture
def read(tmp_path):
    def run(rows, name="edges.txt", **arguments):
        (tmp_path / name).write_text(rows.replace("/", "\n") + "\n")
        return td.read_edges(tmp_path / name, **arguments)

    return run


def pairs(G):
    return {frozenset(map(str, edge)) for edge in G.edges()}


def test_row_numbers_are_not_taken_for_an_end(read):
    with pytest.raises(ValueError, match="which columns.*source= and target="):
        read(NUMBERED, weight=3)
    assert td.coherence(read(NUMBERED, source=1, target=2, weight=3)) == approx(1.0972, abs=1e-4)


@pytest.mark.parametrize(
    "rows",
    [
        NUMBERED,
        "1 1 2/2 2 3/3 3 4/4 2 5/5 5 6",
        "0 1 2/1 2 3/2 3 4",  # Row numbers from 0 stand beside a path.
        "1 2 1/2 3 1/3 4 2/4 5 2",  # Row numbers precede each node and its parent.
        "5 1 2/4 2 3/3 3 4/2 2 5/1 5 6",
        "10 1 2/20 2 3/30 3 4/40 2 5",
        "1 1 101/2 1 102/3 2 101",
        "L1 1 2/L2 2 3/L3 3 1",
        "e 1 2/e 2 3/e 3 1",
        "100 1 2/100 2 3/120 3 1/120 3 4",  # The first column has the times of contacts.
        "site x y/1 2 0.5/2 1.5 7.5/3 4 2.5/4 6 0.5",  # This is a table of nodes.
        "A pp B/C pp D/A pd D",
        "material,state,up,down/pvc,good,1,2/iron,poor,2,3/pvc,poor,3,4",
    ],
)
def test_unclear_ends_get_a_question(read, rows):
    with pytest.raises(ValueError, match="source= and target="):
        read(rows)


@pytest.mark.parametrize(
    "rows, ends",
    [
        ("A pp B/B pp C/C pp D/D pp E", (0, 2)),
        ("A pp B 0.5/B pd C 0.7/C pp D 0.1", (0, 2)),
        ("L1 A B/L2 B C/L3 C A", (1, 2)),
        ("up,down,material,state,weight/1,2,pvc,good,3/2,3,iron,poor,1/2,4,pvc,poor,2", (0, 1)),
        ("up,down,lined,seen,weight/1,2,yes,no,3/2,3,no,yes,1/2,4,no,yes,2", (0, 1)),
        ("pipe,up,down,weight/P1,a,b,3/P2,b,c,1/P3,b,d,2", (1, 2)),
    ],
)
def test_the_overlap_of_values_finds_the_ends(read, rows, ends):
    cells = [row.replace(",", " ").split() for row in rows.split("/")]["weight" in rows :]
    assert pairs(read(rows)) == {frozenset(row[end] for end in ends) for row in cells}


@pytest.mark.parametrize(
    "rows",
    [
        "1 2 5",
        "1 2 5/2 3 4/3 4 2",
        "0 1 5/1 2 3/2 3 4/3 0 2",
        "1 2 3/1 3 2/2 3 1",
        "0 1 7/0 2 9/0 3 8",
        "1 2 5/1 3 4/1 4 2",
        "1 0 0.5/2 0 1.5/3 1 0.5",
        "1 2 0.5 0.7/1 3 0.7 0.9/1 4 0.9 0.5",
        "1.1 1.2 5 7/1.2 1.3 4 9",
        "1 101 5/1 102 3/2 101 4",
        "ann 101 5/ann 102 3/bo 101 4",
        "ann chess 5/ann golf 3/bo chess 4",
        "A B cable/B C line/B D line",
        "1 2 pvc good/2 3 iron poor/2 4 pvc poor",
    ],
)
def test_a_plain_list_has_its_ends_first(read, rows):
    assert pairs(read(rows)) == {frozenset(row.split()[:2]) for row in rows.split("/")}


@pytest.mark.parametrize("seed", range(10))
def test_random_lists_are_read_and_their_numbered_copies_are_not_misread(read, seed):
    rng = random.Random(seed)
    for G in nx.gnm_random_graph(30, 70, seed=seed), nx.barabasi_albert_graph(40, 1, seed=seed):
        rows = [f"{u} {v} {rng.randint(1, 9)}" for u, v in G.edges]
        assert pairs(read("/".join(rows))) == pairs(read("/".join(rows), weight=2)) == pairs(G)
        with pytest.raises(ValueError, match="source= and target="):
            read("/".join(f"{k} {row}" for k, row in enumerate(rows, start=1)), weight=3)


def test_a_missing_end_column_is_named_as_the_cause(read):
    with pytest.raises(ValueError, match="column for one of them is missing.*'from', 'MVA'"):
        read("from,MVA/A,250/B,400", weight="MVA")


@pytest.mark.parametrize(
    "rows",
    [
        "#node1 node2 score/A B 2/B C 4",
        "# made on Monday/# source target score/# -----/A B 2/B C 4",
        "% from to score/A B 2/B C 4",
        "# ref,sec,score/A,B,2/B,C,4",
        "#,score,from,to/1,2,A,B/2,4,B,C",
    ],
)
def test_a_header_may_begin_with_a_comment_mark(read, rows):
    assert list(read(rows).edges(data="score")) == [("A", "B", 2), ("B", "C", 4)]
    assert list(read(rows, weight="score").edges(data="weight")) == [("A", "B", 2), ("B", "C", 4)]


@pytest.mark.parametrize("comment", ["# my small graph", "# columns: from to", "# from A to"])
def test_a_sentence_in_a_comment_is_not_a_header(read, comment):
    G = read(f"{comment}/1 2 7/1 3 9")
    assert list(G.edges(data="column 3")) == [(1, 2, 7), (1, 3, 9)]


def test_mirrored_rows_may_swap_the_columns_that_describe_their_ends(read):
    rows = "#node1 node2 node1_id node2_id score/A B p1 p2 2/B A p2 p1 2/B C p2 p3 4/C B p3 p2 4"
    G = read(rows, weight="score")
    assert list(G.edges(data="weight")) == [("A", "B", 2), ("B", "C", 4)]
    with pytest.warns(UserWarning, match="parallel"):
        assert read("from,to,weight,back/A,B,9,1/B,A,1,9").size("weight") == 10
