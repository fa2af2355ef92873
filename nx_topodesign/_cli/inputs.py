"""From the files and names on the command line to the arguments of the public functions."""

import math
import re
import statistics
from argparse import Namespace
from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import networkx as nx

from .._files.cells import is_number, numbers_of, unescaped
from .._files.edge_table import graph_of, is_identifier
from .._files.ends import find_ends, find_ends_among_nodes
from .._files.graph_files import GRAPH_FORMATS, holds_numbers, read_graph_file
from .._files.reading import Layout, choose_sheet, names_ends, read_graph, read_rows
from .._files.rows import Rows
from .._files.table import Table, table_of
from .._input.positions import LATITUDES, LONGITUDES
from .._input.who.pinned import pinned
from .._support.warning import warn

_AXES = ("x", *LONGITUDES, "easting"), ("y", *LATITUDES, "northing")


class Inputs:
    """The graph `G`, and what the other files and options say about it."""

    def __init__(self, asked: Namespace) -> None:
        self._asked = asked
        self.assumed: list[str] = []  # what the user did not say, to be told with the answer
        self._layout = Layout(*(getattr(asked, name) for name in Layout._fields))
        for name in "candidates", "removable", "nodes":
            for detail in "sheet", "ends":
                if getattr(asked, f"{name}_{detail}", None) and getattr(asked, name) is None:
                    raise ValueError(f"--{name}-{detail} describes a file. Give --{name} too.")
        self.G, self.titles, self._sheet = read_graph(
            asked.file, asked.source, asked.target, asked.weight, asked.repeats, self._layout
        )
        if asked.repeats == "parallel" and not self.G.is_multigraph():
            self.G = nx.MultiGraph(self.G)
        for *_, data in self.G.edges(data=True):  # those of an earlier run are now the graph's own
            data.pop("added_weight", None)
        for option, title in zip(("source", "target", "weight"), self.titles, strict=True):
            if (place := getattr(asked, option)) and place.isdigit() and title != option:
                self.assumed.append(f"--{option} {place} is the column {title!r}.")
        self._by_name = {str(node): node for node in self.G}

    def node(self, name: Any) -> Hashable:
        if str(name) not in self._by_name:
            twins = [each for each in self._by_name if each.casefold() == str(name).casefold()]
            hint = f" It has {twins[0]!r}." if twins else ""
            raise ValueError(f"{self._asked.file.name} has no node {str(name)!r}.{hint}")
        return self._by_name[str(name)]

    @property
    def who(self) -> dict[str, Any]:
        """The arguments that every function takes."""
        asked = self._asked
        leaders: Any = asked.leaders and [self.node(name) for name in asked.leaders]
        if asked.strength is not None and leaders:
            leaders = pinned(leaders, asked.strength)
        elif asked.strength is not None and asked.command != "leaders":
            raise ValueError("--strength is that of --leaders. Name some.")
        by_component = {"by_component": asked.by_component} if "by_component" in asked else {}
        return {"leaders": leaders, "seed": asked.seed, **by_component}

    def new_edges(self) -> dict[str, Any]:
        """The arguments that say what may be built."""
        asked = self._asked
        offers = None if asked.candidates is None else self.edges_in(asked.candidates, "candidates")
        columns = {key for *_, data in offers.edges(data=True) for key in data} if offers else set()

        def column(option: str, name: str | None, *defaults: str | None) -> str | None:
            by_name = {str(key).casefold(): key for key in columns}
            if name is not None and name.casefold() not in by_name:
                there = f"They have {sorted(columns)}." if offers else "Give --candidates."
                raise ValueError(f"{option} {name!r} is no column of the candidates. {there}")
            wanted = (each.casefold() for each in (name, *defaults) if each)
            return next((by_name[each] for each in wanted if each in by_name), None)

        weight: Any = _number(asked.edge_weight)
        if weight is None and is_number(asked.edge_weight or ""):
            raise ValueError(f"Write --edge-weight {asked.edge_weight} with a decimal point.")
        if weight is None:
            weight = column("--edge-weight", asked.edge_weight, self.titles[2], "weight")
            if weight is not None:
                self.assumed.append(f"New edges are built whole, at their {weight!r}.")
        if weight is None:
            weights = [float(x) for *_, x in self.G.edges(data="weight", default=1)]
            weight = statistics.median([x for x in weights if x > 0] or [1.0])
            self.assumed.append(f"New edges have the graph's median weight, {weight:g}.")
            if offers and nx.get_edge_attributes(self.G, "weight"):
                self._warn_of_unused_numbers(offers, columns)
        arguments = {
            "candidates": offers,
            "edge_weight": weight,
            "max_per_node": asked.max_per_node,
        }
        if "cost" in asked:
            cost = column("--cost", asked.cost, "cost")
            has_requirement = asked.no_bridges or asked.no_cut_nodes
            is_priced = asked.budget is not None or (has_requirement and asked.k is None)
            if not (is_priced or asked.cost or (asked.k and _has_costs(offers, cost))):
                cost = None
            arguments["cost"] = cost
            if cost is None and asked.budget is not None:
                self.assumed.append("Each costs 1. --cost names a column of the candidates.")
            for u, v, x in offers.edges(data=cost) if offers and cost else ():
                if x is None:
                    raise ValueError(f"The candidate {(u, v)!r} has nothing under {cost!r}.")
        return arguments

    def _warn_of_unused_numbers(self, offers: nx.Graph, columns: set[str]) -> None:
        """Warn that the candidates may have their weights under another name than the graph."""
        costs = {"cost", (getattr(self._asked, "cost", None) or "").casefold()}
        unused = [
            name
            for name in sorted(columns)
            if name.casefold() not in costs and not is_identifier(name)
            if holds_numbers(offers, name)
        ]
        if unused:
            warn(
                f"The candidates have no column {self.titles[2]!r}, so they all get the graph's "
                f"median weight, though they have numbers under {', '.join(map(repr, unused))}. "
                "If one of these holds their weights, name it with --edge-weight."
            )

    def edges_in(self, path: Path, option: str = "removable") -> nx.MultiGraph:
        """Return the edges in the file of --candidates or --removable, between the nodes of G."""
        with self._naming(path, option):
            if path.suffix.lower() in GRAPH_FORMATS:
                H = read_graph_file(path, None, None, may_be_unweighted=True)
            else:
                given = getattr(self._asked, f"{option}_ends")
                table = self._read_table(path, option, names_ends, given or ())
                ends = find_ends(table, *given) if given else self._find_ends(table, option)
                H = graph_of(
                    table, ends, None, "parallel", self._layout.decimal, may_be_unweighted=True
                )
            return nx.relabel_nodes(H, {name: self.node(name) for name in H})

    def _find_ends(self, table: Table, option: str) -> tuple[int, int]:
        """Find the ends in another file, by the graph's own columns where they fit it."""
        asked, given = self._asked, (self._asked.source, self._asked.target)
        for names in self.titles[:2], given:
            if all(name and not name.isdigit() and _has_title(table, name) for name in names):
                return find_ends(table, *names)
        titles: list[str | None] = ["weight", "cost", self.titles[2]]
        if option == "candidates":
            titles += [getattr(asked, "cost", None), asked.edge_weight]
        places = (table.find(title) for title in titles if title and not is_number(title))
        values = {place for place in places if place is not None}
        ends = find_ends_among_nodes(table, self._by_name, given, values)
        if any(given) and ends != (0, 1):
            first, second = (table.names[end] for end in ends)
            self.assumed.append(f"The ends in --{option} are {first!r} and {second!r}.")
        return ends

    def positions(self) -> Any:
        """Store the positions from --nodes on the nodes of G, and return their attribute names."""
        if (path := self._asked.nodes) is None:
            return None
        with self._naming(path, "nodes"):
            table = self._read_table(path, "nodes", _names_axes, header=True)
            x, y = (
                next((p for p in map(table.find, names) if p is not None), None) for names in _AXES
            )
            if x is None or y is None:
                raise ValueError(
                    f"It needs x and y, or longitude and latitude. It has {table.listing}."
                )
            # The column that names most of the graph's nodes.
            names = max(
                (list(map(unescaped, c)) for p, c in enumerate(table.columns) if p not in (x, y)),
                key=lambda cells: len(self._by_name.keys() & cells),
                default=[],
            )
            if not self._by_name.keys() & names:
                raise ValueError("No column has the names of the graph's nodes.")
            is_globe = table.names[y].casefold().startswith("lat")
            axes = ("longitude", "latitude") if is_globe else ("x", "y")
            for axis, place in zip(axes, (x, y), strict=True):
                cells, title = table.columns[place], table.names[place]
                where = partial("A {!r}".format, title)
                numbers = numbers_of(cells, self._layout.decimal, table.separator, where)
                if numbers is None:
                    raise ValueError(f"Not every {title!r} is a number.")
                placed = zip(names, cells, strict=True)
                found = {self.node(n): numbers[c] for n, c in placed if c and n in self._by_name}
                nx.set_node_attributes(self.G, found, axis)
        return axes

    def _read_table(
        self,
        path: Path,
        option: str,
        is_header: Callable[[Sequence[str]], bool],
        named: Sequence[str] = (),
        header: bool | None = None,
    ) -> Table:
        """Read the table of another file, which may have been saved in another way than G's.

        The options for G's file are used only where this one cannot be read without them.
        """
        main, sheet = self._layout, getattr(self._asked, f"{option}_sheet")

        def read(layout: Layout) -> Table:
            sheets = read_rows(path, layout, bool(named), related=main)
            if not path.samefile(self._asked.file):
                title = choose_sheet(path, sheets, is_header, default=self._asked.sheet)
                if title and len(sheets) > 1:
                    self.assumed.append(f"--{option} is read from the sheet {title!r}.")
            elif (title := choose_sheet(path, sheets, is_header)) == self._sheet:
                self._refuse_own_sheet(sheets)
            return table_of(sheets[title], layout.header, named)

        own = Layout(sheet=sheet, header=header, decimal=main.decimal)
        try:
            return read(own)
        except ValueError:
            if (shared := main._replace(sheet=sheet, header=header or main.header)) == own:
                raise
            return read(shared)

    def _refuse_own_sheet(self, sheets: dict[str, Rows]) -> None:
        """Refuse to read the graph's own sheet again, if another sheet also pairs its nodes."""
        for title, rows in sheets.items():
            pairs_nodes = (len(self._by_name.keys() & row) > 1 for row in rows.cells)
            if title != self._sheet and any(pairs_nodes):
                raise ValueError(
                    f"The sheet {self._sheet!r} has the graph itself, and {title!r} may have "
                    "edges too. Give sheet=."
                )

    @staticmethod
    @contextmanager
    def _naming(path: Path, option: str) -> Iterator[None]:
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


def _names_axes(row: Sequence[str]) -> bool:
    names = {cell.casefold() for cell in row}
    return not any(names.isdisjoint(axis) for axis in _AXES)


def _has_costs(offers: Any, column: str | None) -> bool:
    """Whether a column that nobody named can be shown as the costs."""
    values = [x for *_, x in offers.edges(data=column)] if column else [None]
    return all(isinstance(x, int | float) and 0 <= x < math.inf for x in values)


def _number(text: str | None) -> float | None:
    try:
        return None if text is None or math.isnan(float(text)) else float(text)
    except ValueError:
        return None
