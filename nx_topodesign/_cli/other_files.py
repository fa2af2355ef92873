"""Read the files of --candidates, --removable and --nodes, which go with the graph's own file."""

import re
from argparse import Namespace
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import networkx as nx

from .._files.cells import is_number
from .._files.compression import find_extension
from .._files.edge_table import build_graph
from .._files.ends import find_ends, find_ends_among_nodes
from .._files.formats.graph_files import GRAPH_FORMATS, read_graph_file
from .._files.reading import (
    ColumnRequest,
    Layout,
    LoadedGraph,
    choose_sheet,
    names_ends,
    read_rows,
    tabulate_edges,
)
from .._files.rows import TextRows
from .._files.table import Table
from .._files.weights import WeightColumn


class OtherFiles:
    """This class reads the files that go with the graph `main`, whose file had the `layout`.

    `names` are the names of the graph's nodes. Whatever is assumed is appended to `assumed`.
    `asked` holds the command's parsed options.
    """

    def __init__(
        self,
        asked: Namespace,
        main: LoadedGraph,
        layout: Layout,
        names: Collection[str],
        assumed: list[str],
    ) -> None:
        self._asked, self._main, self._layout = asked, main, layout
        self._names, self._assumed = names, assumed

    def read_edges(
        self, path: Path, option: str, weight: WeightColumn
    ) -> tuple[nx.Graph, WeightColumn]:
        """Return the edges in a file, and the column that was inverted to give their weights.

        `option` is the command's option that gave the file, such as "candidates". `weight` may name
        a column of resistances or standard errors. If it names none, or the file lacks that column,
        nothing is inverted and the second result names no column.
        """
        if find_extension(path) in GRAPH_FORMATS:
            return read_graph_file(path, weight, None, may_be_unweighted=True)
        given = getattr(self._asked, f"{option}_ends")
        source, target = given or (None, None)
        request = ColumnRequest(source, target, weight, "parallel")

        def tabulate(rows: TextRows, layout: Layout) -> Table:
            return tabulate_edges(rows, layout, request)

        table = self.read_table(path, option, request, names_ends, tabulate)
        titles = [name.casefold() for name in table.names]
        is_there = weight.is_inverse and str(weight.column).casefold() in titles
        place = table.find(weight.column) if is_there else None
        ends = find_ends(table, *given) if given else self._find_ends(table, option, place)
        if place is None or place in ends:
            place, weight = None, WeightColumn()
        else:
            weight = weight._replace(column=table.names[place])
        decimal = self._layout.decimal
        G = build_graph(
            table, ends, place, "parallel", decimal, may_be_unweighted=True, meaning=weight
        )
        return G, weight

    def _find_ends(self, table: Table, option: str, weight: int | None) -> tuple[int, int]:
        """Find the ends in another file, by the graph's own columns where they fit it."""
        asked, given = self._asked, (self._asked.source, self._asked.target)
        for names in self._main.titles[:2], given:
            if all(name and not name.isdigit() and _has_title(table, name) for name in names):
                return find_ends(table, *names)
        titles: list[str | None] = ["weight", "cost", self._main.titles[2]]
        if option == "candidates":
            titles += [getattr(asked, "cost", None), asked.edge_weight]
        places = [table.find(title) for title in titles if title and not is_number(title)]
        places += [weight] if table.has_header else []
        values = {place for place in places if place is not None}
        ends = find_ends_among_nodes(table, self._names, given, values)
        if any(given) and ends != (0, 1):
            first, second = (table.names[end] for end in ends)
            self._assumed.append(f"The ends in --{option} are {first!r} and {second!r}.")
        return ends

    def read_table(
        self,
        path: Path,
        option: str,
        request: ColumnRequest,
        is_header: Callable[[Sequence[str]], bool],
        tabulate: Callable[[TextRows, Layout], Table],
    ) -> Table:
        """Read the table of a file, which may have been saved in another way than the graph's.

        The options for the graph's file are used only where this one cannot be read without them.
        `is_header` recognizes the right sheet, and `tabulate` turns its rows into a table.
        """
        main, sheet = self._layout, getattr(self._asked, f"{option}_sheet")

        def read(layout: Layout) -> Table:
            """Read the file with this layout, and choose the right sheet if it has several."""
            if isinstance(sheets := read_rows(path, layout, request, related=main), Table):
                return sheets
            if not path.samefile(self._asked.file):
                title = choose_sheet(path, sheets, is_header, default=self._asked.sheet)
                if title and len(sheets) > 1:
                    self._assumed.append(f"--{option} is read from the sheet {title!r}.")
            elif (title := choose_sheet(path, sheets, is_header)) == self._main.sheet:
                self._refuse_own_sheet(sheets)
            return tabulate(sheets[title], layout)

        own = Layout(sheet=sheet, decimal=main.decimal)
        try:
            return read(own)
        except ValueError:
            if (shared := main._replace(sheet=sheet)) == own:
                raise
            return read(shared)

    def _refuse_own_sheet(self, sheets: dict[str, TextRows]) -> None:
        """Refuse to read the graph's own sheet again, if another sheet may hold edges too.

        That is so if some row of it names two of the graph's nodes.
        """
        for title, rows in sheets.items():
            pairs_nodes = (sum(cell in self._names for cell in {*row}) > 1 for row in rows.cells)
            if title != self._main.sheet and any(pairs_nodes):
                raise ValueError(
                    f"The sheet {self._main.sheet!r} has the graph itself, and {title!r} may have "
                    "edges too. Give sheet=."
                )


@contextmanager
def name_file_in_errors(path: Path, option: str) -> Iterator[None]:
    """Make the errors about another file name that file, and the options that apply to it."""
    try:
        yield
    except ValueError as error:
        message = str(error).replace("source= and target=", f"--{option}-ends")
        message = re.sub(r"\b(source|target)=", f"--{option}-ends ", message)
        message = re.sub(r"\bsheet=(?=\.)", f"--{option}-sheet", message)
        message = re.sub(r"\bsheet=", f"--{option}-sheet ", message)
        raise ValueError(f"In {path.name}: {message}") from None


def _has_title(table: Table, name: str) -> bool:
    return table.has_header and table.find(name) is not None
