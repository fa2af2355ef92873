"""Recognize the text formats that are more than a table with a row for each edge.

This is the one place that tells such formats apart. A format that we cannot read gets an error
that names it, because reading it as a table would give a wrong graph or useless advice.
"""

import re
from collections.abc import Callable, Iterator
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from ..cells import is_number
from ..rows import COMMENT_MARKS, TextRows
from ..table import find_named_ends

_SAMPLE = 200  # This many lines are examined to recognize a format.
MATRIX_MARKET_BANNER = re.compile(r'"?%+\s*MatrixMarket\W+matrix\b', re.IGNORECASE)
# A file may state this many nodes more than its rows could name, which limits the memory.
_MOST_UNLISTED_NODES = 1_000_000
_KONECT = re.compile(r"%\s*(sym|asym|bip)\s+[a-z]+\s*\Z")
_JOINED_DATES = re.compile(r"(\d{6}|\d{8})(T\d{4,6})?[_-](\d{6}|\d{8})(T\d{4,6})?\Z")
_SAVE_AS_TABLE = "Save it as a table with a row for each edge."


class _Format(NamedTuple):
    """This tuple describes an unreadable format, with a test for it and advice for the user."""

    name: str
    matches: Callable[[list[str]], bool]
    advice: str


def is_matrix_market(lines: list[str]) -> bool:
    return bool(MATRIX_MARKET_BANNER.match(next(_skip_blank_lines(lines), "")))


def is_pajek(lines: list[str]) -> bool:
    return _match_start(r"(\*network\b.*\n)?\*vertices[\s,;|]+\d")(lines)


def check_node_count(stated: int, rows: int) -> None:
    """Refuse a file that states far more nodes than its `rows` can mention, at two for each row."""
    if stated > 2 * rows + _MOST_UNLISTED_NODES:
        raise ValueError(
            f"The file is too large: it states {stated:,} nodes, but its number of entries is only "
            f"{rows:,}. The limit is {_MOST_UNLISTED_NODES:,} nodes more than twice that number."
        )


def refuse_other_formats(path: Path, lines: list[str], are_ends_given: bool) -> None:
    """Raise an error that names the format, if the lines are in one that we cannot read.

    Pairs of dates that share one cell are refused too, unless `are_ends_given` by the caller.
    """
    for each in _UNREADABLE:
        if each.matches(lines):
            raise ValueError(
                f"{path.name} is in the {each.name} format, which cannot be read as a table of "
                f"edges. {each.advice}"
            )
    if not are_ends_given and (pair := _find_joined_dates(lines)):
        raise ValueError(
            f"{path.name} joins the two dates of each pair in one cell, such as {pair!r}, as "
            "MintPy's lists of interferograms do. Split that column in two, so that each date has "
            "a column of its own."
        )


def apply_conventions(lines: list[str], rows: TextRows) -> TextRows:
    """Return the rows, with their ends marked if the file is in KONECT's format."""
    if konect := _KONECT.match(next(_skip_blank_lines(lines), "")):
        rows = rows._replace(ends=(0, 1))
        return _separate_sides(rows) if konect[1] == "bip" else rows
    return rows


def _separate_sides(rows: TextRows) -> TextRows:
    """Give the two sides of a bipartite graph their own names, if they use the same numbers."""
    pairs = [row for row in rows.cells if len(row) > 1]
    if {row[0] for row in pairs}.isdisjoint(row[1] for row in pairs):
        return rows
    for row in pairs:
        row[:2] = f"left {row[0]}", f"right {row[1]}"
    return rows


def _skip_blank_lines(lines: list[str]) -> Iterator[str]:
    return filter(None, map(str.strip, lines))


def _skip_comments(lines: list[str]) -> Iterator[str]:
    return (line for line in _skip_blank_lines(lines) if not line.startswith(COMMENT_MARKS))


def _match_start(pattern: str) -> Callable[[list[str]], bool]:
    """Return a test of whether the lines that are not comments begin with the pattern."""
    compiled = re.compile(pattern, re.IGNORECASE)
    return lambda lines: bool(compiled.match("\n".join(islice(_skip_comments(lines), _SAMPLE))))


def _parse_whole_numbers(line: str) -> list[int]:
    """Return the numbers of a line, or an empty list unless it holds whole numbers only."""
    words = line.split()
    return list(map(int, words)) if all(w.isdecimal() and len(w) < 19 for w in words) else []


def _lacks_matrix_market_banner(lines: list[str]) -> bool:
    """Return whether the lines are a Matrix Market file that has lost its first line.

    Such a file begins with a line of sizes that fits the entries of a square matrix below it.
    """
    content = _skip_comments(lines)
    size = _parse_whole_numbers(next(content, ""))
    if len(size) != 3 or size[0] != size[1]:
        return False
    entries = [line.split()[:2] for line in content]
    return 0 < len(entries) == size[2] and all(
        index.isdecimal() and 0 < float(index) <= size[0] for entry in entries for index in entry
    )


def _is_metis(lines: list[str]) -> bool:
    """Return whether the lines count the nodes and edges, and then list each node's neighbours."""
    counts = _parse_whole_numbers(next(_skip_comments(lines), ""))
    if not 2 <= len(counts) <= 4 or not counts[1]:
        return False
    nodes, edges, code, node_weights = counts + [0, 0, 0, 1][len(counts) :]
    body = [line for line in lines if not line.startswith("%")]
    body = body[next(place for place, line in enumerate(body) if line.strip()) + 1 :]
    if len(body) < nodes or any(map(str.strip, body[nodes:])):
        return False
    # The digits of the code say whether there are sizes of nodes, their weights, and edge weights.
    skipped, step = code // 100 + code // 10 % 10 * node_weights, 1 + code % 10
    arcs = {
        (str(node), neighbour)
        for node, line in enumerate(body, start=1)
        for neighbour in line.split()[skipped::step]
    }
    return len(arcs) == 2 * edges and all(u != v and (v, u) in arcs for u, v in arcs)


def _find_joined_dates(lines: list[str]) -> str | None:
    """Return the first cell that joins two dates, if every row has such a cell and then numbers."""
    rows = [
        re.split(r'[\s,;|"]+', line.strip('"')) for line in islice(_skip_comments(lines), _SAMPLE)
    ]
    if rows and not _JOINED_DATES.match(rows[0][0]):
        header = rows.pop(0)
        if find_named_ends(header, surely=False):
            return None
    for pair, *others in rows:
        are_measurements = all(is_number(cell) or cell.lower() in ("", "nan") for cell in others)
        if not _JOINED_DATES.match(pair) or not are_measurements:
            return None
    return rows[0][0] if rows else None


_UNREADABLE = (
    _Format(
        "Matrix Market",
        _lacks_matrix_market_banner,
        "It lacks its first line, such as '%%MatrixMarket matrix coordinate real symmetric'.",
    ),
    _Format("METIS", _is_metis, f"Each line lists the neighbours of one node. {_SAVE_AS_TABLE}"),
    _Format(
        "DIMACS", _match_start(r"(c( .*)?\n)*p (edge|col|sp|max|min) +\d+ +\d"), _SAVE_AS_TABLE
    ),
    _Format("UCINET DL", _match_start(r"dl[\s,]+n[rc]? *= *\d"), _SAVE_AS_TABLE),
    _Format("g2o", _match_start(r"VERTEX_(SE2|SE3:QUAT|XY) +\d"), _SAVE_AS_TABLE),
    _Format("Graphviz DOT", _match_start(r'(strict )?(di)?graph\s*[\w"]*\s*\{\s'), _SAVE_AS_TABLE),
    _Format("JSON", _match_start(r'(\[\s*)?\{\s*"[^"\n]*"\s*:|\[\s*\['), _SAVE_AS_TABLE),
    _Format(
        "GML",
        _match_start(r"((creator|version) .*\n)*graph\s*\[\s"),
        "Give it the extension .gml.",
    ),
    _Format(
        "XML",
        _match_start(r"<(\?xml|graphml|gexf)\b"),
        "If it is GraphML or GEXF, give it the extension .graphml or .gexf.",
    ),
)
