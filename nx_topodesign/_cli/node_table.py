"""Read the table of --nodes: its positions, loads and importances, and the new sites in it."""

from argparse import Namespace
from collections.abc import Collection, Sequence
from functools import partial

from .._files.cells import (
    find_first_non_number,
    is_number,
    is_total_label,
    parse_numbers,
    unescape_formula,
)
from .._files.edge_table import warn_of_twins
from .._files.reading import ColumnRequest, Layout
from .._files.rows import SPACES, TextRows
from .._files.table import Table, build_table
from .._input.positions import LATITUDES, LONGITUDES
from .._support.warning import warn
from .other_files import OtherFiles

_AXES = ("x", *LONGITUDES, "easting"), ("y", *LATITUDES, "northing")
_NAME_TITLES = {"name", "node", "bus", "site", "station", "substation", "vertex"}


class NodeTable:
    """This class reads the table of --nodes, for a graph whose nodes have the `known` names.

    `names` has the name in each row. Whatever is assumed is appended to `assumed`. `asked` holds
    the command's parsed options.
    """

    def __init__(
        self, asked: Namespace, files: OtherFiles, known: Collection[str], assumed: list[str]
    ) -> None:
        self._asked, self._known = asked, known
        self._values = [*(asked.load or ()), *filter(None, [asked.importance])]
        self._named = [*self._values, *filter(None, [asked.nodes_column])]
        self._adds_nodes = getattr(asked, "new_nodes", False)
        self._is_only_for_positions = not self._values and not self._adds_nodes
        self._table = files.read_table(
            asked.nodes, "nodes", ColumnRequest(), self._is_header, self._tabulate
        )
        self._axes = [
            next((place for place in map(self._table.find, titles) if place is not None), None)
            for titles in _AXES
        ]
        if None in self._axes and self._is_only_for_positions:
            raise ValueError(
                f"It needs x and y, or longitude and latitude. It has {self._table.listing}. To "
                "use other columns, name them with --load or --importance."
            )
        self.names = list(map(unescape_formula, self._table.columns[self._find_names(assumed)]))
        if not self._is_only_for_positions:
            self._leave_out_totals()
            self._refuse_repeated_names()

    def _is_header(self, row: Sequence[str]) -> bool:
        """Tell whether a row holds the titles that the options name, or else well-known titles."""
        titles = {cell.casefold() for cell in row}
        if named := [name.casefold() for name in self._named if not is_number(name)]:
            return titles.issuperset(named)
        has_axes = not any(titles.isdisjoint(axis) for axis in _AXES)
        return has_axes or (self._adds_nodes and not titles.isdisjoint(_NAME_TITLES))

    def _tabulate(self, rows: TextRows, _: Layout) -> Table:
        """Return the table in the rows, which may be a bare list of names for --new-nodes."""
        lines = [" ".join(filter(None, row)) for row in rows.cells]
        has_header = lines[0].casefold() in _NAME_TITLES or lines[0] == self._asked.nodes_column
        is_narrow = all(sum(map(bool, row)) == 1 for row in rows.cells)
        has_spaces_in_names = rows.separator == SPACES and (has_header or lines[0] in self._known)
        if is_narrow and (self._values or not self._adds_nodes):
            raise ValueError(
                "It has only one column, but needs one of names and others of numbers."
            )
        if self._values or not self._adds_nodes or not (is_narrow or has_spaces_in_names):
            return build_table(rows, True, self._named)
        if not has_header and lines[0] not in self._known:
            raise ValueError(
                f"Its first row, {lines[0]!r}, may be a header or a new site. Give the list the "
                "header 'name'."
            )
        title, first = lines[0] if has_header else "name", int(has_header)
        return Table([title], [lines[first:]], rows.numbers[first:], SPACES, True, False, None)

    def _find_names(self, assumed: list[str]) -> int:
        """Return the place of the column of names, which usually has the most nodes of the graph.

        Row numbers may look like numbered nodes, so a title such as "bus" counts for more.
        """
        table = self._table
        if self._asked.nodes_column is not None:
            return self._require("--nodes-column", self._asked.nodes_column)
        options = "--load" if self._asked.load else "--importance"
        used = {*self._axes, *(self._require(options, name) for name in self._values)}
        counts = {
            place: sum(name in self._known for name in set(map(unescape_formula, column)))
            for place, column in enumerate(table.columns)
            if place not in used
        }
        most = max(counts.values(), default=0)
        best = [place for place, count in counts.items() if count == most]
        if not most and not (self._adds_nodes and counts):
            raise ValueError("No column has the names of the graph's nodes.")
        if self._is_only_for_positions:
            return best[0]
        titled = [place for place in counts if table.names[place].casefold() in _NAME_TITLES]
        if len(fitting := [place for place in titled if counts[place] or not most]) == 1:
            return fitting[0]
        if self._adds_nodes and table.is_numeric(best[0]):  # the titled one may have only new sites
            best += [place for place in titled if not counts[place] and table.is_numeric(place)]
        if len({tuple(table.columns[place]) for place in best}) > 1:
            titles = " or ".join(repr(table.names[place]) for place in best)
            raise ValueError(f"The nodes' names may be under {titles}. Give --nodes-column.")
        if sum(map(bool, counts.values())) > 1:
            assumed.append(f"The names in --nodes are those under {table.names[best[0]]!r}.")
        return best[0]

    def _require(self, option: str, name: str) -> int:
        """Return the place of the column that an `option` names, or raise ValueError."""
        if (place := self._table.find(name)) is None:
            raise ValueError(f"{option} {name!r} is no column. There are {self._table.listing}.")
        return place

    def _leave_out_totals(self) -> None:
        """Leave out the rows at the bottom that have no name, or a name such as "Total"."""
        while self.names and self.names[-1] not in self._known:
            if self.names[-1] and not is_total_label(self.names[-1]):
                break
            self.names.pop()
            warn(
                f"Row {self._table.numbers[len(self.names)]} of {self._asked.nodes.name} looks "
                "like a row of totals or a note, and was left out."
            )

    def _refuse_repeated_names(self) -> None:
        """Raise an error if a row has no node, or if a node would get values from two rows."""
        first: dict[str, int] = {}
        for name, number in zip(self.names, self._table.numbers, strict=False):
            if not name:
                raise ValueError(f"Row {number} has no name of a node.")
            if first.setdefault(name, number) != number and self._values:
                raise ValueError(
                    f"Rows {first[name]} and {number} both list the node {name!r}. Keep one row "
                    "for each node."
                )

    def read_positions(self) -> dict[str, dict[str, float]]:
        """Return each coordinate by node name, under the axis's name. There may be no axes."""
        x, y = self._axes
        if x is None or y is None:
            return {}
        is_globe = self._table.names[y].casefold().startswith("lat")
        first, second = ("longitude", "latitude") if is_globe else ("x", "y")
        return {first: self._read_numbers(x), second: self._read_numbers(y)}

    def read_column(self, option: str, title: str) -> dict[str, float]:
        """Return the numbers of a column by the names of the graph's nodes, without the blanks."""
        numbers = self._read_numbers(self._require(option, title))
        if strays := [name for name, x in numbers.items() if x and name not in self._known]:
            advice = " --new-nodes makes them new sites." if "new_nodes" in self._asked else ""
            warn(
                f"{title!r} is left out for the nodes that the graph lacks: {len(strays):,} in "
                f"all, beginning with {strays[0]!r}.{advice}"
            )
            warn_of_twins([*self._known, *strays])
        return {name: x for name, x in numbers.items() if name in self._known}

    def _read_numbers(self, place: int) -> dict[str, float]:
        """Return each node's number in the column at this `place`, leaving out blank cells."""
        table, decimal = self._table, self._asked.decimal
        cells = table.columns[place][: len(self.names)]
        locate = partial(table.locate, place)
        if (numbers := parse_numbers(cells, decimal, table.separator, locate)) is None:
            cell = find_first_non_number(list(filter(None, cells)), decimal)
            raise ValueError(f"{locate(cell)} is {cell!r}, which is not a number.")
        return {name: numbers[cell] for name, cell in zip(self.names, cells, strict=True) if cell}
