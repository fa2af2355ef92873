"""Decide which two columns of a table hold the ends of its edges.

The rule is to take a pair of columns only where the file gives evidence for it, and otherwise to
ask. The evidence is a header that names the ends, or else the overlap of the columns' values:
a node that ends one edge usually starts another.
"""

import operator
import re
from collections.abc import Collection, Container, Sequence
from itertools import combinations, pairwise

from .cells import is_number, is_total_label, unescape_formula
from .table import Column, Table, find_named_ends

Pair = tuple[int, int]  # A pair holds the places of two columns.

_FIRST = 0, 1  # These are the places of the first two columns.
_SOME_OVERLAP = 0.1  # A smaller share of common values is put down to chance.
_CLEARLY_MORE = 3  # One overlap must exceed another by this factor to settle the choice.
_MOST_LOOPS = 0.25  # At most this share of the rows may join a node to itself.
_MOST_COLUMNS = 50  # Only this many columns are compared with each other.
_SAMPLE = 200  # This many rows are examined to tell what kind of values a column holds.
_WHOLE = re.compile(r"[-+]?\d+(\.0*)?\Z")


def find_ends(table: Table, source: Column, target: Column, values: Collection[int] = ()) -> Pair:
    """Return the places of the ends. `values` are columns with another use, such as the weight."""
    first = None if source is None else table.require("source", source)
    second = None if target is None else table.require("target", target)
    if first is None or second is None:
        inferred = _infer_ends(table, values)
        first = inferred[0] if first is None else first
        second = inferred[1] if second is None else second
    if first == second:
        raise ValueError(f"source= and target= are both the column {table.names[first]!r}.")
    return first, second


def find_ends_among_nodes(
    table: Table, nodes: Container[str], given: Sequence[Column], values: Collection[int]
) -> Pair:
    """Return the places of the ends, in a table of edges between the `nodes` of another file.

    `given` are the source and the target that were given for that other file. They are used if
    they fit this table. If they were given and do not fit, the files differ in their layout, and
    so the order of the columns is no evidence.
    """
    if stated := _find_stated_ends(table):
        return stated
    columns = _drop_footer(table)
    is_node = {
        place: [unescape_formula(cell) in nodes for cell in column if cell]
        for place, column in enumerate(columns)
        if place not in values
    }
    source, target = (None if column is None else table.find(column) for column in given)
    is_complete = {place for place, found in is_node.items() if found and all(found)}
    if source is not None and target is not None and len({source, target} & is_complete) == 2:
        return source, target
    is_given = any(column is not None for column in given)
    possible = [place for place, found in is_node.items() if any(found) or len(is_node) == 2]
    if len(possible) == 2:
        may_number_rows = len(is_node) > 2 and _numbers_rows(columns[possible[0]])
        if not (is_given and may_number_rows):
            return possible[0], possible[1]
    if is_given:
        raise _ask_for_ends(table)
    return _infer_ends(table, values)


def _ask_for_ends(table: Table) -> ValueError:
    """Return the error that asks the caller to name the columns of the ends."""
    return ValueError(
        f"It is not clear which columns have the ends of an edge: there are {table.listing}. "
        "Give source= and target=. If one column is the weight, naming it may be enough."
    )


def _find_stated_ends(table: Table) -> Pair | None:
    """Return the ends that the table's format or its header states, if there are any."""
    if table.ends is not None:
        return table.ends
    if not table.has_header:
        return None
    if len(table.names) > 3 and {*table.names[1:]} == {*table.columns[0][: len(table.names)]}:
        raise ValueError(
            "This looks like an adjacency matrix, but it has rows or entries that do not belong to "
            "one. Keep only a row of numbers for each column."
        )
    named = find_named_ends(table.names, surely=False)
    text_titles = [
        "" if table.is_numeric(place) else name for place, name in enumerate(table.names)
    ]
    if named and find_named_ends(text_titles, surely=False) not in (None, named):
        raise _ask_for_ends(table)  # The numbers under "from" and "to" may be years.
    return named


def _infer_ends(table: Table, values: Collection[int]) -> Pair:
    """Find the two columns of ends among those that hold no `values`, or ask for them."""
    places = [place for place in range(len(table.names)) if place not in values]
    if len(places) < 2:
        raise ValueError(
            f"An edge needs two ends, but a column for one of them is missing: there are only "
            f"{table.listing}."
        )
    if stated := _find_stated_ends(table):
        return stated
    if len(table.names) == 2:
        return _FIRST
    if not table.numbers:
        raise ValueError("The table has no edges.")
    evidence = _Evidence(table, places[:_MOST_COLUMNS])
    if ends := evidence.choose_by_names() or evidence.choose_by_order():
        return ends
    raise _ask_for_ends(table)


class _Evidence:
    """This class judges from a table's values which of the columns at `places` are the ends."""

    def __init__(self, table: Table, places: list[int]) -> None:
        self.table, self.places, self.columns = table, places, _drop_footer(table)
        self.is_plain_list = not table.has_header or table.is_header_a_comment
        samples = {place: [c for c in self.columns[place][:_SAMPLE] if c] for place in places}
        self.texts = [place for place in places if not all(map(is_number, samples[place]))]
        whole = [p for p in places if samples[p] and all(map(_WHOLE.match, samples[p]))]
        # Numbers overlap by chance, so only neighbouring columns of them count as a pair.
        self.number_pairs = [(a, b) for a, b in pairwise(whole) if b == a + 1]
        self.text_pairs = list(combinations(self.texts, 2))
        self.values = {place: set(self.columns[place]) - {""} for place in {0, 1, *places}}

    def choose_by_names(self) -> Pair | None:
        """Return the pair of text columns that clearly shares the most names, if there is one."""
        overlaps = {pair: self._measure_node_overlap(pair) for pair in self.text_pairs}
        if not overlaps:
            return None
        best = max(overlaps, key=overlaps.__getitem__)
        others = [overlap for pair, overlap in overlaps.items() if pair != best]
        if overlaps[best] > _CLEARLY_MORE * max(others, default=0):
            return best
        # Two columns of names need not overlap, as in a bipartite graph, if nothing competes.
        rivals = [pair for pair in self.number_pairs if pair == _FIRST or self._is_rival(pair)]
        return best if not others and not rivals else None

    def choose_by_order(self) -> Pair | None:
        """Return the first two columns, where the ends usually are, unless the values disagree."""
        if self.places[:2] != [0, 1]:
            is_only_pair = len(self.places) == 2 and len(self.number_pairs) == 1
            return self.number_pairs[0] if is_only_pair else None
        if len(self.table.names) == len(self.table.numbers) > 3 and not self.texts:
            return None  # The table may be an adjacency matrix.
        return _FIRST if self._first_two_fit() and not self._first_may_label_rows() else None

    def _first_two_fit(self) -> bool:
        """Return whether the first two columns fit the ends well enough, beside the other pairs.

        In a plain list they lose only to a pair that overlaps clearly more. Under a header, where
        columns come in any order, they must hold the same kind of values, and overlap clearly more
        than any other pair.
        """
        overlap = self._measure_overlap(_FIRST)
        if len(self.places) == 2:
            is_same_kind = (0 in self.texts) == (1 in self.texts)
            return self.is_plain_list or is_same_kind or overlap > 0
        pairs = (pair for pair in self.number_pairs + self.text_pairs if pair != _FIRST)
        rival = max(
            (self._measure_overlap(pair) for pair in pairs if self._is_rival(pair)), default=0
        )
        if not self.is_plain_list:
            is_same_kind = _FIRST in self.number_pairs + self.text_pairs
            return is_same_kind and overlap > _CLEARLY_MORE * rival
        if not overlap and 1 in self.texts:
            return False  # The second column may hold a type, as in "A pp B".
        is_star = not self.texts and len(self.values[0]) == 1 and _numbers_rows(self.columns[1])
        return is_star or rival <= _CLEARLY_MORE * overlap

    def _first_may_label_rows(self) -> bool:
        """Return whether the first column may label the rows, while two others hold the ends."""
        others = [pair for pair in self.number_pairs + self.text_pairs if 0 not in pair]
        if not others:
            return False
        if 0 in self.texts:
            return 1 not in self.texts and len(self.values[0]) in (1, len(self.columns[0]))
        if not _numbers_rows(self.columns[0]):
            return False
        if len(self.table.names) == 3 and self._is_path(_FIRST) and not self._is_tree((1, 2)):
            return not self.is_plain_list  # A plain list is then a weighted path or ring.
        # Row numbers overlap with any numbered nodes, so the other pairs must be no rivals at all.
        has_rival = any(
            map(self._is_rival if self.is_plain_list else self._measure_overlap, others)
        )
        return has_rival or not self._measure_overlap(_FIRST) or self._count_loops(_FIRST) > 0

    def _measure_overlap(self, pair: Pair) -> float:
        """Return the Jaccard index of two columns: the share of their values that both hold."""
        one, other = (self.values[place] for place in pair)
        common = len(one & other)
        return common / (len(one) + len(other) - common) if common else 0.0

    def _measure_node_overlap(self, pair: Pair) -> float:
        """Return the overlap of two columns, or 0 if they hold categories such as yes and no.

        Columns of categories have very few values, or often have the same value in the same row.
        """
        overlap = self._measure_overlap(pair)
        if not overlap or len(self.values[pair[0]] | self.values[pair[1]]) < 3:
            return 0.0
        return overlap if self._count_loops(pair) <= _MOST_LOOPS * len(self.columns[0]) else 0.0

    def _is_rival(self, pair: Pair) -> bool:
        """Tell whether two columns share enough values that they too could be the ends."""
        return self._measure_node_overlap(pair) >= _SOME_OVERLAP

    def _count_loops(self, pair: Pair) -> int:
        """Count the rows that have the same value in both columns of this pair."""
        return sum(map(operator.eq, *(self.columns[place] for place in pair)))

    def _is_path(self, pair: Pair) -> bool:
        """Return whether every edge starts where the one above it ends."""
        return self.columns[pair[0]][1:] == self.columns[pair[1]][:-1]

    def _is_tree(self, pair: Pair) -> bool:
        """Return whether every edge after the first joins one new node to those above it."""
        edges = zip(*(self.columns[place] for place in pair), strict=True)
        seen = set(next(edges))
        for edge in edges:
            if len(seen.intersection(edge)) != 1 or edge[0] == edge[1]:
                return False
            seen.update(edge)
        return self._is_rival(pair)


def _numbers_rows(column: Sequence[str]) -> bool:
    """Return whether a column counts the rows, in any order, or in order with some gaps."""
    if len(column) < 2 or len(set(column)) < len(column) or not all(map(_WHOLE.match, column)):
        return False
    numbers = list(map(float, column))
    is_complete = max(numbers) - min(numbers) + 1 == len(numbers)
    return is_complete or (len(numbers) >= 5 and numbers == sorted(numbers))


def _drop_footer(table: Table) -> list[Sequence[str]]:
    """Return the columns without the totals and notes at the bottom, which hold no nodes."""
    count = len(table.numbers)
    while count > 1:
        cells = [column[count - 1] for column in table.columns if column[count - 1]]
        if len(cells) > 1 and not is_total_label(cells[0]):
            break
        count -= 1
    return [column[:count] for column in table.columns]
