"""Test how the command reads the files of candidates, of removable edges and of nodes."""

import csv
import io
from pathlib import Path

import pytest

from nx_topodesign._cli.main import main

GROW = "grow lines.txt --source 2 --target 3 --weight 4 -k 1 --candidates offers.txt"
LINES = [["from", "to", "MVA"], ["a", "b", 5], ["b", "c", 5], ["c", "d", 5]]
OFFERS = [["from", "to", "MVA"], ["a", "d", 7]]
NODES = [["name", "x", "y"], ["a", 0, 0], ["b", 1, 0], ["c", 1, 1], ["d", 0, 1]]


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write("lines.txt", "1 1 2 5/2 2 3 4/3 3 4 2/4 2 5 3/5 5 6 1")


@pytest.fixture
def run(capsys):
    """Run a command, and return the ends in its table and what it said."""

    def ends(line, status=0):
        found = main(line.split())
        out, err = capsys.readouterr()
        assert found == status, err
        return [set(row[:2]) for row in csv.reader(io.StringIO(out))][1:], err

    return ends


def write(name, rows, encoding="utf-8"):
    Path(name).write_text(rows.replace("/", "\n") + "\n", encoding=encoding)


def write_book(name, **sheets):
    book = pytest.importorskip("openpyxl").Workbook(write_only=True)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(name)


@pytest.mark.parametrize(
    "offers",
    [
        "1 4 6 2/2 6 3 2",
        "line,ref,sec,cost/1,4,6,2/2,6,3,2",
        "ref,sec,cost/4,6,2/6,3,2",
        "from,to,km/4,6,2/6,3,2",
        "4 6/6 3",
        "4 6 20/6 3 20",
    ],
)
def test_source_and_target_are_used_where_they_fit(run, offers):
    write("offers.txt", offers)
    ends, said = run(f"{GROW} --edge-weight 2")
    assert ends == [{"4", "6"}] and "0.625" in said


@pytest.mark.parametrize("offers", ["4 6 2/6 3 20", "1 4 66/2 6 33", "1 4 6 2/2 6 33 2"])
def test_ends_are_not_guessed_where_they_do_not_fit(run, offers):
    write("offers.txt", offers)
    assert "Give --candidates-ends." in run(f"{GROW} --edge-weight 2", status=2)[1]


def test_the_ends_of_each_file_can_be_named(run):
    write("offers.txt", "p,q,r/1,6,4/2,3,6")
    assert run(f"{GROW} --edge-weight 2 --candidates-ends R q")[0] == [{"4", "6"}]
    assert "--candidates-ends 's' is no column" in run(f"{GROW} --candidates-ends r s", 2)[1]
    write("ring.txt", "1 2/2 3/3 1")
    write("old.txt", "1 2 3")
    assert run("prune ring.txt -k 1 --removable old.txt --removable-ends 2 3")[0] == [{"2", "3"}]
    assert "Give --candidates" in run("grow ring.txt -k 1 --candidates-ends 1 2", status=2)[1]


def test_one_workbook_can_hold_all_three_tables(run):
    write_book("grid.xlsx", Lines=LINES, Offers=OFFERS, Sites=NODES)
    grow = "grow grid.xlsx --sheet Lines --weight MVA -k 1 --candidates grid.xlsx"
    assert "Give --candidates-sheet." in run(grow, status=2)[1]
    grow += " --candidates-sheet Offers --plot plan.png --nodes grid.xlsx"
    assert run(grow)[0] == run(f"{grow} --nodes-sheet Sites")[0] == [{"a", "d"}]
    assert "no --nodes-sheet 'Towns'" in run(f"{grow} --nodes-sheet Towns", status=2)[1]


def test_the_sheet_of_the_graph_is_not_taken_for_offers_with_a_plainer_header(run):
    write_book("grid.xlsx", Lines=LINES, Offers=[["ref", "sec", "MVA"], *OFFERS[1:]])
    said = run("grow grid.xlsx --weight MVA -k 1 --candidates grid.xlsx", status=2)[1]
    assert "'Offers'" in said and "--candidates-sheet" in said


def test_sheets_that_are_plain_need_no_option(run):
    write_book("grid.xlsx", Old=LINES[:2], New=LINES)
    write_book("offers.xlsx", Old=LINES[:2], New=OFFERS)
    grow = "grow grid.xlsx --sheet New --weight MVA -k 1 --candidates offers.xlsx"
    assert run(grow)[0] == [{"a", "d"}]
    write_book("upgrades.xlsx", Lines=LINES, Sites=NODES)
    assert run("grow upgrades.xlsx --weight MVA -k 1 --candidates upgrades.xlsx")[0] == [{"b", "c"}]


def test_a_rating_under_another_name_gets_a_warning(run):
    write("lines.csv", "from,to,MVA/a,b,5/b,c,5")
    write("offers.csv", "from,to,rating,price/a,c,70,3")
    grow = "grow lines.csv --weight MVA -k 1 --candidates offers.csv --cost price"
    warning = run(grow)[1].splitlines()[0]
    assert all(word in warning for word in ("warning", "'MVA'", "under 'rating'.", "--edge-weight"))
    assert "warning" not in run(f"{grow} --edge-weight rating")[1]


@pytest.mark.parametrize("encoding", ["cp1250", "utf-8"])
def test_the_encoding_and_the_comment_mark_reach_a_file_that_needs_them(run, encoding):
    write("lines.csv", "from,to/Łódź,b/b,c", "cp1250")
    write("offers.csv", "from,to/Łódź,c/!b,c", encoding)
    ends, said = run("grow lines.csv --encoding cp1250 --comments ! -k 1 --candidates offers.csv")
    assert ends == [{"Łódź", "c"}] and "warning" not in said


@pytest.mark.parametrize("repeated", ["", "/A,B"])
def test_repeats_parallel_lets_a_second_circuit_back_up_a_bridge(run, repeated):
    write("lines.csv", f"from,to/A,B/B,C/C,A/C,D{repeated}")
    write("offers.csv", "from,to/C,D")
    grow = "grow lines.csv --candidates offers.csv --no-bridges --repeats parallel"
    assert run(grow)[0] == [{"C", "D"}]
