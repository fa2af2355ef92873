"""Build a graph from a table that has a row for each edge."""

import re
import unicodedata
from collections.abc import Hashable, Sequence
from decimal import Decimal
from functools import partial
from itertools import chain
from typing import Any

import networkx as nx

from .._support.warning import warn
from .cells import (
    are_plain_ints,
    find_first_non_number,
    is_number,
    is_total_label,
    parse_numbers,
    unescape_formula,
)
from .repeats import resolve_repeats
from .table import Table
from .weights import WeightColumn

_FAILED = {"#N/A", "#REF!", "#VALUE!", "#NAME?", "#DIV/0!", "#NULL!", "#NUM!"}
_NUMERAL = re.compile(r"[0-9]+(\.[0-9]*)?(e[-+]?[0-9]{1,3})?\Z")
_UNSEEN = re.compile(r"[\s\u200b-\u200d\u2060\u00ad]")
_COUNTER = re.compile(r"(id|index|key|no\.?|#|unnamed: \d+|added_weight)\Z", re.I)
_STRENGTH = re.compile(
    r"(?<![a-z])(weight|strength|capacity|rating|mva|conductance|susceptance|bandwidth)(?![a-z])",
    re.I,
)


def build_graph(
    table: Table,
    ends: tuple[int, int],
    weight: int | None,
    repeats: str | None,
    decimal: str | None,
    may_be_unweighted: bool = False,
    meaning: WeightColumn | None = None,
) -> nx.Graph:
    """Return the graph of a table, where `ends` and `weight` are the places of those columns.

    `meaning` says whether the column at `weight` holds the weights themselves or their inverses.
    `repeats` and `decimal` are as in `read_edges`. If no column of weights is given, there is a
    warning of any other numeric columns, unless the table `may_be_unweighted`.
    """
    if not table.nodes:  # A format that lists its nodes has no totals, and may have no edges.
        table = _drop_totals_and_notes(table, ends)
        if not table.numbers:
            raise ValueError("The table has no edges.")
        _warn_of_doubtful_rows(table, ends, weight)
    _refuse_failed_formulas(table, ends)
    listed, tails, heads = _parse_nodes(table.nodes, *(table.columns[end] for end in ends))
    others = [place for place in range(len(table.names)) if place not in ends]
    values = {place: _parse_column(table, place, decimal, place == weight) for place in others}
    telling = [place for place in others if not _counts_rows(table, place)]
    if weight is None and not may_be_unweighted:
        warn_of_unweighted([table.names[place] for place in telling if table.is_numeric(place)])

    keys = ["weight" if place == weight else table.names[place] for place in others]
    if keys.count("weight") > 1:  # Another column is called "weight" too.
        keys = [
            f"column {p + 1}" if p != weight and key == "weight" else key
            for p, key in zip(others, keys, strict=True)
        ]
    rows = zip(*values.values(), strict=True) if others else [()] * len(tails)
    data = [{key: x for key, x in zip(keys, row, strict=True) if x != ""} for row in rows]
    if weight is not None and meaning is not None and meaning.is_inverse:
        title, attribute = table.names[weight], meaning.attribute
        for each, number in zip(data, table.numbers, strict=True):
            each[attribute] = each["weight"]
            each["weight"] = meaning.to_weight(each["weight"], f"{title!r} in row {number}")
    G = nx.Graph()
    G.add_nodes_from(listed)
    G.add_edges_from(zip(tails, heads, data, strict=True))
    if G.number_of_edges() == len(tails):
        return G
    return resolve_repeats(
        G,
        list(zip(tails, heads, data, strict=True)),
        [
            key
            for place, key in zip(others, keys, strict=True)
            if place in telling or place == weight
        ],
        repeats,
        lambda one, other: f"Rows {table.numbers[one]} and {table.numbers[other]}",
    )


def _drop_totals_and_notes(table: Table, ends: tuple[int, int]) -> Table:
    """Return the table without its rows of totals, units and closing notes.

    Each row that is left out gets a warning. Any other row that lacks an end raises an error.
    """
    (tails, heads), count = (table.columns[end] for end in ends), len(table.numbers)

    def is_labelled(k: int) -> bool:
        """Tell whether row k has a label such as "Total" where its ends or first cell would be."""
        row = [column[k] for column in table.columns]
        labels = [tails[k], heads[k], row[0]]
        if not tails[k] or not heads[k]:
            labels += [next(filter(None, row), "")] if tails[k] or heads[k] else row
        return any(map(is_total_label, labels))

    footer = count  # The rows from this one to the bottom are not clearly edges.
    while footer and (not tails[footer - 1] or not heads[footer - 1] or is_labelled(footer - 1)):
        footer -= 1
    # Examine the footer, and every earlier row that lacks an end.
    suspects = list(range(footer, count))
    if not all(tails) or not all(heads):
        suspects[:0] = [k for k in range(footer) if not tails[k] or not heads[k]]
    left_out: set[int] = set()
    for k in suspects:
        row, has_both = [column[k] for column in table.columns], tails[k] and heads[k]
        where = f"Row {table.numbers[k]}, {[cell for cell in row if cell][:4]},"
        if has_both and not (_adds_up(table, k, footer) or _breaks_kind(table, k, ends, footer)):
            warn(f"{where} looks like a row of totals, and was read as an edge.")
            footer = k + 1
        elif is_labelled(k) or (k >= footer and _adds_up(table, k, footer)):
            warn(f"{where} looks like a row of totals, and was left out.")
            left_out.add(k)
        elif (k >= footer > 0 and sum(map(bool, row)) == 1) or (k == 0 and _are_units(row, ends)):
            warn(f"{where} has no edge, and was left out as a note.")
            left_out.add(k)
        else:
            name = table.names[ends[bool(tails[k])]]
            raise ValueError(f"{where} has nothing under {name!r}. An edge needs both its ends.")
    if not left_out:
        return table
    kept = [k for k in range(count) if k not in left_out]
    return table._replace(
        columns=[[column[k] for k in kept] for column in table.columns],
        numbers=[table.numbers[k] for k in kept],
    )


def _breaks_kind(table: Table, row: int, ends: tuple[int, int], edges: int) -> bool:
    """Return whether a row pairs a label with a number, unlike the first `edges` rows.

    For example, the row "Total P,38" does so if the nodes above it are all names or all numbers.
    """
    tails, heads = (table.columns[end] for end in ends)
    if is_number(tails[row]) == is_number(heads[row]):
        return False
    return len({is_number(cell) for cell in {*tails[:edges], *heads[:edges]} if cell}) == 1


def _refuse_failed_formulas(table: Table, ends: tuple[int, int]) -> None:
    """Raise an error if an end of an edge is a spreadsheet's error value, such as #N/A."""
    for end in ends:
        for cell in _FAILED.intersection(table.columns[end]):
            raise ValueError(
                f"{table.locate(end, cell)} is {cell}, from a formula that failed. An edge needs "
                "both its ends."
            )


def _warn_of_doubtful_rows(table: Table, ends: tuple[int, int], weight: int | None) -> None:
    """Warn of a first row that may hold counts, and of a weight that a comma may have split."""
    first, count = [column[0] for column in table.columns], len(table.numbers)
    if not table.has_header and count > 2 and str(count - 1) in first[1:3] and first[0].isdigit():
        nodes = {cell for end in ends for cell in table.columns[end][1:]}
        if int(first[0]) == len(nodes):
            warn(f"Row {table.numbers[0]} was read as an edge, and may count the nodes and edges.")
    if table.separator != "," or weight is None or weight + 1 in (*ends, len(table.names)):
        return
    if not table.is_numeric(weight + 1):
        for number, own, after in zip(table.numbers, *table.columns[weight:][:2], strict=True):
            if len(after) == 3 and after.isdigit() and len(own) <= 3:
                warn(f"Row {number} has the weight {own}, and may mean {own},{after}.")
                return


def _are_units(row: list[str], ends: tuple[int, int]) -> bool:
    """Return whether a row has neither ends nor numbers, as a row of units under a header does."""
    return not any(row[end] for end in ends) and not any(map(is_number, row))


def _adds_up(table: Table, row: int, edges: int) -> bool:
    """Return whether a row has the sum of some column over the first `edges` rows."""
    numeric = (column for column in table.columns if edges > 1 and is_number(column[row]))
    for cells in ([*column[:edges], column[row]] for column in numeric):
        for decimal in ".,":
            if numbers := parse_numbers(cells, decimal, "", str):
                above = sum(numbers.get(cell, 0) for cell in cells[:-1])
                if abs(above - numbers[cells[-1]]) <= 1e-3 * abs(above):
                    return True
    return False


def _parse_nodes(*columns: Sequence[str]) -> list[list[Hashable]]:
    """Return the nodes of each column. Names stay as typed, and are ints only if all are."""
    names = {cell: unescape_formula(cell) for cell in dict.fromkeys(chain(*columns))}
    nodes: dict[str, Hashable] = dict(names)
    if are_plain_ints(list(names.values())):
        nodes = {cell: int(name) for cell, name in names.items()}
    else:
        warn_of_twins(list(dict.fromkeys(names.values())))
    return [list(map(nodes.__getitem__, column)) for column in columns]


def warn_of_twins(names: list[str]) -> None:
    """Warn of names that differ only in case, spacing, Unicode form or how a number is spelt."""
    first: dict[str | Decimal, str] = {}
    twins = []
    for name in names:
        key = _UNSEEN.sub("", unicodedata.normalize("NFKC", name).casefold()).removesuffix(".0")
        meant = Decimal(key) if _NUMERAL.match(key) else key.rstrip(".")
        if (twin := first.setdefault(meant, name)) != name:
            twins.append((twin, name))
    if twins:
        shown = (ascii if _look_the_same(*pair) else repr for pair in twins)
        pairs = [f"{show(a)} and {show(b)}" for show, (a, b) in zip(shown, twins[:5], strict=False)]
        more = f", and {len(twins) - 5:,} more pairs" if len(twins) > 5 else ""
        warn(f"These are different nodes, and may be meant as one: {'; '.join(pairs)}{more}.")


def _look_the_same(one: str, other: str) -> bool:
    return unicodedata.normalize("NFKC", one) == unicodedata.normalize("NFKC", other)


def _parse_column(table: Table, place: int, decimal: str | None, is_weight: bool) -> list[Any]:
    """Return the cells of a column as numbers if all are numbers, and otherwise as text.

    A blank cell stays "". If the column `is_weight`, it must have a number in every row.
    """
    cells = table.columns[place]
    locate = partial(table.locate, place)
    numbers = parse_numbers(cells, decimal, table.separator, locate)
    if is_weight and (numbers is None or not all(cells)):
        cell = find_first_non_number(cells, decimal)
        raise ValueError(
            f"{locate(cell)} is {repr(cell) if cell else 'empty'}. A weight must be a number."
            + " A formula has one only once Excel has saved it." * (not cell + table.separator)
        )
    if numbers is None:
        return list(map(unescape_formula, cells))
    return [numbers.get(cell, "") for cell in cells]


def is_identifier(name: str) -> bool:
    """Return whether the name of a column or an attribute shows that it describes no edge."""
    return bool(_COUNTER.match(name))


def _counts_rows(table: Table, place: int) -> bool:
    """Return whether a column says nothing about the edges themselves."""
    is_index = table.has_header and place == 0 and table.names[0] == "column 1"
    return is_index or is_identifier(table.names[place])


def warn_of_unweighted(numeric: list[str]) -> None:
    """Warn that none of the `numeric` columns or attributes was taken as the weight.

    The warning suggests one only if its name says that it is a strength, or if it is the third
    column of a plain edge list.
    """
    if not numeric:
        return
    likely = numeric if numeric == ["column 3"] else list(filter(_STRENGTH.search, numeric))
    advice = (
        f"If {likely[0]!r} holds strengths, give weight={likely[0]!r}."
        if len(likely) == 1
        else "If one of these holds strengths, name it with weight=."
    )
    listed = ", ".join(map(repr, numeric[:20]))
    warn(
        f"The graph is unweighted, though there are numbers under {listed}. {advice} A larger "
        "strength is a firmer tie, so a cost or a line number is not one. Name a column of lengths "
        "with resistance=."
    )
