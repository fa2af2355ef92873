"""From the files and names on the command line to the arguments of the public functions."""

import math
import statistics
from argparse import Namespace
from collections.abc import Hashable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import networkx as nx

from .._files.cells import is_number, numbers_of, unescaped
from .._files.edge_table import graph_of
from .._files.reading import GRAPH_FORMATS, Layout, read_graph, read_table
from .._files.table import Table
from .._input.positions import LATITUDES, LONGITUDES
from .._input.who.pinned import pinned

_AXES = ("x", *LONGITUDES, "easting"), ("y", *LATITUDES, "northing")


class Inputs:
    """The graph `G`, and what the other files and options say about it."""

    def __init__(self, asked: Namespace) -> None:
        self._asked = asked
        self.assumed: list[str] = []  # what the user did not say, to be told with the answer
        self._layout = Layout(*(getattr(asked, name) for name in Layout._fields))
        self.G, self.titles = read_graph(
            asked.file, asked.source, asked.target, asked.weight, asked.repeats, self._layout
        )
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
        offers = None if asked.candidates is None else self.edges_in(asked.candidates)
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
        arguments = {
            "candidates": offers,
            "edge_weight": weight,
            "max_per_node": asked.max_per_node,
        }
        if "cost" in asked:
            cost = column("--cost", asked.cost, "cost")
            is_priced = asked.budget is not None or (asked.no_bridges and asked.k is None)
            if not (is_priced or asked.cost or (asked.k and _has_costs(offers, cost))):
                cost = None
            arguments["cost"] = cost
            if cost is None and asked.budget is not None:
                self.assumed.append("Each costs 1. --cost names a column of the candidates.")
            for u, v, x in offers.edges(data=cost) if offers and cost else ():
                if x is None:
                    raise ValueError(f"The candidate {(u, v)!r} has nothing under {cost!r}.")
        return arguments

    def edges_in(self, path: Path) -> nx.MultiGraph:
        """Another file's, among the nodes of G."""
        with self._naming(path):
            if path.suffix.lower() in GRAPH_FORMATS:
                H = read_graph(path, None, None, None, None, Layout()).graph
            else:
                table = self._table(path)
                has_same = all(table.find(title) is not None for title in self.titles[:2])
                ends = table.ends(*(self.titles[:2] if has_same else (None, None)))
                H = graph_of(
                    table, ends, None, "parallel", self._layout.decimal, may_be_unweighted=True
                )
            return nx.relabel_nodes(H, {name: self.node(name) for name in H})

    def positions(self) -> Any:
        """As `draw_design` takes them. The table's are stored on the nodes of G."""
        if (path := self._asked.nodes) is None:
            return None
        with self._naming(path):
            table = self._table(path, header=True)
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

    def _table(self, path: Path, header: bool | None = None) -> Table:
        """It may have been saved in another way than the graph's own file."""
        layout = Layout(header=header, decimal=self._layout.decimal)
        try:
            return read_table(path, layout)
        except ValueError:
            return read_table(path, self._layout._replace(header=header or self._layout.header))

    @staticmethod
    @contextmanager
    def _naming(path: Path) -> Iterator[None]:
        try:
            yield
        except ValueError as error:
            raise ValueError(f"In {path.name}: {error}") from None


def _has_costs(offers: Any, column: str | None) -> bool:
    """Whether a column that nobody named can be shown as the costs."""
    values = [x for *_, x in offers.edges(data=column)] if column else [None]
    return all(isinstance(x, int | float) and 0 <= x < math.inf for x in values)


def _number(text: str | None) -> float | None:
    try:
        return None if text is None or math.isnan(float(text)) else float(text)
    except ValueError:
        return None
