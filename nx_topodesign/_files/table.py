"""Arrange rows of cells as a table with named columns, after finding its header."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import islice, zip_longest
from typing import NamedTuple

from .cells import is_number, unescape_formula
from .rows import SPACES, TextRows

Column = str | int | None  # A column is given by its name in any case, or by its place from 0.

_TOP = 30  # A header is sought in this many rows.
_SAMPLE = 200  # This many rows are examined to tell what a column holds.
# These words in a header mark the column of the first end of an edge, and that of the second.
_ENDS = (
    {"from", "source", "src", "origin", "start", "tail", "sender", "von", "fbus"},
    {"to", "target", "dst", "dest", "destination", "end", "head", "receiver", "nach", "tbus"},
)
# The two columns of ends may also be named by these letters, or differ only by these suffixes.
_LETTERS = ("u", "v"), ("i", "j")
_SUFFIXES = ("1", "2"), ("0", "1"), ("a", "b")
# One of these words with a suffix, as in "node1", is enough to show that a row is a header.
_STEMS = {"node", "vertex", "id", "end", "name"}


class Table(NamedTuple):
    """A table holds text cells, and stores them by column.

    Each of the `columns` has a cell for each row, and `numbers` has each row's number in the file.
    `ends` has the places of the two columns of nodes, if the file's format fixes them. `nodes` has
    the names that the file lists apart from its edges.
    """

    names: list[str]
    columns: list[Sequence[str]]
    numbers: Sequence[int]
    separator: str
    has_header: bool
    is_header_a_comment: bool
    ends: tuple[int, int] | None
    nodes: Sequence[str] = ()

    def find(self, column: Column) -> int | None:
        """Return the place of a column that is given by name or number, or None if it is absent."""
        if isinstance(column, int):
            return column if 0 <= column < len(self.names) else None
        exact = [k for k, name in enumerate(self.names) if name == column]
        loose = [
            k
            for k, name in enumerate(self.names)
            if _normalize_name(name) == _normalize_name(str(column))
        ]
        by_number = re.fullmatch(r"(?:column )?([1-9][0-9]*)", str(column))
        return next(iter(exact or loose), by_number and self.find(int(by_number[1]) - 1))

    def require(self, argument: str, column: Column) -> int:
        """Return the place of a column, or raise an error that names the `argument`."""
        if (place := self.find(column)) is None:
            raise ValueError(f"{argument}={column!r} is no column. There are {self.listing}.")
        return place

    @property
    def listing(self) -> str:
        """Return the first names of the columns, for use in a message."""
        return ", ".join(map(repr, self.names[:20]))

    def locate(self, place: int, cell: str) -> str:
        """Say where a cell first occurs in the column at this `place`, for an error message."""
        return f"{self.names[place]!r} in row {self.numbers[self.columns[place].index(cell)]}"

    def is_numeric(self, place: int) -> bool:
        """Return whether the filled cells near the top of a column are all numbers."""
        cells = [cell for cell in self.columns[place][:_SAMPLE] if cell]
        return bool(cells) and all(map(is_number, cells))


def build_table(rows: TextRows, header: bool | None, named: Sequence[Column] = ()) -> Table:
    """Find the header and split the rows into columns. The caller expects the `named` ones."""
    expected = [name for name in named if isinstance(name, str) and not is_number(name)]
    commented = None if header is False else _find_header_in_comments(rows, header, expected)
    if commented:
        rows = rows._replace(cells=[commented, *rows.cells], numbers=[0, *rows.numbers])
    cells, numbers = rows.cells, rows.numbers
    first, has_header = (0, True) if commented else _find_start(rows, header, named)
    if has_header is None and rows.ends is None:
        raise ValueError(
            f"Row {numbers[first]}, {cells[first][:4]}, may be a header or an edge. Give "
            "header=True or header=False."
        )
    has_header = bool(has_header)
    top, cells, numbers = cells[first], cells[first + has_header :], numbers[first + has_header :]
    if has_header and top in cells:  # The header recurs where files were concatenated.
        kept = [k for k, row in enumerate(cells) if row != top]
        cells, numbers = [cells[k] for k in kept], [numbers[k] for k in kept]
    # No row may be wider than the table, and shorter rows are padded with blanks.
    width = _measure_width(top) if has_header else _find_usual_width(cells)
    if max(map(len, cells), default=0) > width:
        for row, number in zip(cells, numbers, strict=True):
            if any(row[width:]):
                raise ValueError(
                    f"Row {number} has {_measure_width(row)} cells, where the table has {width}: "
                    f"{row[:8]}. Quote a cell that holds the separator, or give separator=."
                )
    columns: list[Sequence[str]] = [*islice(zip_longest(*cells, fillvalue=""), width)]
    columns += [[""] * len(cells)] * (width - len(columns))
    titles = [unescape_formula(cell) if has_header else "" for cell in (top + [""] * width)[:width]]
    # A column with neither a title nor a filled cell is left out.
    used = [place for place in range(width) if titles[place] or any(columns[place])]
    names = [titles[place] or f"column {place + 1}" for place in used]
    if twice := [name for name, count in Counter(names).items() if count > 1]:
        raise ValueError(f"Two columns are called {twice[0]!r}. Rename one.")
    columns = [columns[place] for place in used]
    return Table(
        names, columns, numbers, rows.separator, has_header, bool(commented), rows.ends, rows.nodes
    )


def make_edge_table(
    titles: list[str], columns: list[Sequence[str]], numbers: Sequence[int], nodes: Sequence[str]
) -> Table:
    """Return the table of a format that fixes the ends. `titles` head the columns after those."""
    return Table(
        ["source", "target", *titles], columns, numbers, SPACES, True, False, (0, 1), nodes
    )


def _find_header_in_comments(
    rows: TextRows, header: bool | None, expected: list[str]
) -> list[str] | None:
    """Return the comment that names the columns of a table that has no other header, if any.

    Such a comment has a different name for each column, and some sign that it is not just a
    sentence. `header` is what the user said about a header, and `expected` holds the columns that
    the user named.
    """
    if not rows.comments or rows.ends is not None:
        return None
    first, has_header = _find_start(rows, None, expected)
    width = _find_usual_width(rows.cells)
    is_needless = width == 2 and has_header is False and not header and not expected
    if has_header or first or is_needless:
        return None
    cells = {cell for row in rows.cells[:_SAMPLE] for cell in row if cell}
    wanted = {*map(_normalize_name, expected)}
    for names in reversed(rows.comments):
        if not len({*names[:width]}) == _measure_width(names) == width:
            continue
        if any(name in cells or is_number(name) or name.endswith(":") for name in names):
            continue
        ends = find_named_ends(names, surely=False)
        is_expected = bool(wanted) and wanted <= {*map(_normalize_name, names)}
        is_list = rows.separator != SPACES and (ends or not any(" " in name for name in names))
        are_ends_adjacent = ends and abs(ends[0] - ends[1]) == 1
        if is_expected or (is_list and (ends or not header)) or are_ends_adjacent:
            return names
    return None


def find_named_ends(header: Sequence[str], surely: bool) -> tuple[int, int] | None:
    """Return the places of the two columns that a header names as the ends, or None.

    If `surely` is true, titles that could also be names of nodes, such as "a" and "b", do not
    count.
    """
    words = [_split_words(name) for name in header]
    # First look for titles that are a word for an end, such as "from", and then for titles that
    # contain one, such as "from bus".
    for is_named in (
        lambda own, end: len(own) == 1 and own[0] in end,
        lambda own, end: end & {*own},
    ):
        found = [[k for k, own in enumerate(words) if is_named(own, end)] for end in _ENDS]
        if [len(places) for places in found] == [1, 1] and found[0] != found[1]:
            return found[0][0], found[1][0]
    # Otherwise look for two titles that differ only in their last word, such as "node 1" and
    # "node 2".
    pairs = [
        (first, words.index(other))
        for first, own in enumerate(words)
        for one, two in (_SUFFIXES if len(own) > 1 else _LETTERS + _SUFFIXES[2:] * (not surely))
        if own[-1:] == [one] and (other := [*own[:-1], two]) in words
        if not surely or len(own) == 1 or own[-2] in _STEMS
    ]
    return pairs[0] if len(pairs) == 1 else None


def _find_start(
    rows: TextRows, header: bool | None, columns: Sequence[Column]
) -> tuple[int, bool | None]:
    """Return the place of the first row after any title, and whether that row is a header.

    The second result is None if the file does not show it. `columns` are those that the caller
    named, which help to recognize the header.
    """
    named = [name for name in columns if isinstance(name, str)]
    cells = rows.cells
    if not cells or _find_usual_width(cells) < 2:
        raise ValueError("There are no two columns, for the ends of the edges. Give separator=.")
    width = _find_usual_width(cells)

    def recurs(place: int, ends: Sequence[int]) -> bool:
        """Return whether a row's cell in one of the columns `ends` is also in a later row."""
        own = cells[place]
        names = {own[end] for end in ends if end < len(own)} - {""}
        return any(not names.isdisjoint(row) and row != own for row in cells[place + 1 :])

    # First look near the top for a row that is surely a header, because it has the titles that the
    # caller named or titles for the ends. Stop at the first row of data.
    for place, row in enumerate(cells[:_TOP] if header is not False else ()):
        is_asked = bool(named) and {*map(_normalize_name, named)} <= {*map(_normalize_name, row)}
        is_asked &= not any(map(is_number, named))
        ends = find_named_ends(row, surely=True)
        is_wide = _measure_width(row) >= width and (
            _measure_width(row) == width or not _is_title(cells, place)
        )
        if is_wide and (
            is_asked or (ends and (_heads_numbers(cells, place) or not recurs(place, ends)))
        ):
            return place, True
        if sum(map(is_number, row)) >= 2 or place and _is_edge(cells, place, width):
            break

    # Otherwise skip any titles and notes, but no short row whose names recur as nodes.
    first = 0
    while first < min(_TOP, len(cells) - 1) and _is_above_table(cells, first, width):
        if (
            sum(map(bool, cells[first])) > 1
            and recurs(first, (0, 1))
            and not any(" " in c for c in cells[first][:2])
            and rows.separator != " "
        ):
            break
        if not cells[first][0] and any(map(is_number, cells[first])) and recurs(first, (1,)):
            break  # This row is an edge that lacks an end.
        first += 1
    if header is not None:
        return first, header
    # The first full row is a header if it has text above numbers, and an edge if it has a number or
    # a name that recurs.
    if _heads_numbers(cells, first):
        return first, True
    if any(map(is_number, cells[first])) or recurs(first, range(width)) or len(cells) == first + 1:
        return first, False
    return first, None


def _heads_numbers(cells: list[list[str]], place: int) -> bool:
    """Return whether a row has text, and no number, above the columns that hold only numbers."""
    below = zip_longest(*cells[place + 1 : place + _SAMPLE], fillvalue="")
    numeric = [any(column) and all(map(is_number, filter(None, column))) for column in below]
    own = [cell for cell, is_numeric in zip(cells[place], numeric, strict=False) if is_numeric]
    return any(own) and not any(map(is_number, own))


def _is_above_table(cells: list[list[str]], place: int, width: int) -> bool:
    """Return whether a row has the shape of a title or a note, and not that of the table."""
    row = cells[place]
    if sum(map(bool, row)) < 2:
        return True
    if sum(map(is_number, row[:2])) == 2:
        return False
    return _measure_width(row) < width or _is_title(cells, place)


def _is_title(cells: list[list[str]], place: int) -> bool:
    """Return whether a row stands above a header, and is therefore a title."""
    below = cells[place + 1 : place + _SAMPLE]
    is_wider = (
        bool(below)
        and len(cells[place]) > max(map(len, below))
        and _heads_numbers(cells, place + 1)
    )
    return is_wider or (
        len(below) > 1 and _heads_numbers(cells, place + 1) and _measure_width(below[0]) >= 2
    )


def _is_edge(cells: list[list[str]], place: int, width: int) -> bool:
    """Tell whether the row at this `place` is a full row of data directly below a header."""
    return _measure_width(cells[place]) == width and _heads_numbers(cells, place - 1)


def _measure_width(row: list[str]) -> int:
    """Return the number of cells in a row, up to the last one that is filled."""
    return max((place + 1 for place, cell in enumerate(row) if cell), default=0)


def _find_usual_width(cells: list[list[str]]) -> int:
    """Return the most common number of cells in the first rows, not counting single cells."""
    widths = Counter(map(_measure_width, cells[:_SAMPLE]))
    return max(widths, key=lambda width: (widths[width] * (width > 1), width), default=0)


def _normalize_name(name: str) -> str:
    return " ".join(name.casefold().split())


def _split_words(name: str) -> list[str]:
    """Split a title into words in lower case, so that "FromNode_1" gives "from", "node" and "1"."""
    return [word.lower() for word in re.findall(r"[A-Z]+(?![a-z])|[^\W\d_][^\W\d_A-Z]*|\d+", name)]
