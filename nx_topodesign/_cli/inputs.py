"""Turn the files and names on the command line into the arguments of the public functions."""

import math
import statistics
from argparse import Namespace
from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import networkx as nx

from .._files.cells import are_plain_ints, is_number
from .._files.compression import find_extension
from .._files.edge_table import is_identifier, warn_of_twins
from .._files.formats.graph_files import holds_numbers
from .._files.reading import ColumnRequest, Layout, read_graph
from .._files.weights import WEIGHT_COLUMN, WeightColumn, choose_weight_column
from .._input.who.flows import flows
from .._input.who.pinned import pinned
from .._support.warning import warn
from .node_table import NodeTable
from .other_files import OtherFiles, name_file_in_errors

_NEEDED_FILES = {  # Each option that names a file maps to the options that need that file.
    "candidates": ("candidates_sheet", "candidates_ends"),
    "removable": ("removable_sheet", "removable_ends"),
    "nodes": ("nodes_sheet", "nodes_column", "load", "importance", "new_nodes"),
}


@dataclass(frozen=True)
class _OfferFile:
    """This class holds the `graph` in the file of --candidates, which is None without that option.

    `inverse` is the column of resistances or standard errors that gave its weights, if any did.
    """

    graph: nx.Graph | None
    inverse: WeightColumn

    @cached_property
    def columns(self) -> set[str]:
        """Return the names of the attributes that the candidates have."""
        edges = self.graph.edges(data=True) if self.graph else ()
        return {key for *_, data in edges for key in data}

    def find_column(self, option: str, name: str | None, *defaults: str | None) -> str | None:
        """Return the candidates' column called `name`, or else the first of the `defaults`.

        Case is ignored. A `name` that is not found is an error of the command's `option`.
        """
        by_name = {str(key).casefold(): key for key in self.columns}
        if self.inverse.is_inverse:
            by_name[str(self.inverse.column).casefold()] = self.inverse.attribute
        if name is not None and name.casefold() not in by_name:
            there = f"They have {sorted(self.columns)}." if self.graph else "Give --candidates."
            raise ValueError(f"{option} {name!r} is no column of the candidates. {there}")
        wanted = (each.casefold() for each in (name, *defaults) if each)
        return next((by_name[each] for each in wanted if each in by_name), None)


class Inputs:
    """This class holds a command's graph `G`, and what the other files and options say about it.

    `assumed` has a sentence for each choice that the user left open, to be shown with the answer.
    `asked` holds the command's parsed options.
    """

    def __init__(self, asked: Namespace) -> None:
        self._asked = asked
        self.assumed: list[str] = []
        for file, options in _NEEDED_FILES.items():
            for option in options:
                if getattr(asked, option, None) and getattr(asked, file) is None:
                    raise ValueError(f"{_spell(option)} describes a file. Give --{file} too.")
        layout = Layout(*(getattr(asked, name) for name in Layout._fields))
        weight = choose_weight_column(asked.weight, asked.resistance, asked.std_error)
        request = ColumnRequest(asked.source, asked.target, weight, asked.repeats)
        main = read_graph(asked.file, request, layout)
        self.G, self.titles, self._weight = main.graph, main.titles, main.weight
        if asked.repeats == "parallel" and not self.G.is_multigraph():
            self.G = nx.MultiGraph(self.G)
        for *_, data in self.G.edges(data=True):  # The edges that an earlier run added are now old.
            data.pop("added_weight", None)
        weight_title = str(main.weight.column) if weight.is_inverse else self.titles[2]
        titles = *self.titles[:2], weight_title
        for option, title in zip(("source", "target", weight.argument), titles, strict=True):
            if (place := getattr(asked, option)) and place.isdigit() and title != option:
                self.assumed.append(f"{_spell(option)} {place} is the column {title!r}.")
        if weight.is_inverse:
            self.G.graph[WEIGHT_COLUMN] = main.weight
            self.assumed.append(f"An edge's weight is {weight.formula} of its {weight_title!r}.")
        if find_extension(asked.file) == ".mtx" and 0 in self.G:
            self.assumed.append("The nodes are numbered from 0: the matrix's first row is node 0.")
        self._by_name = {str(node): node for node in self.G}
        self._files = OtherFiles(asked, main, layout, self._by_name, self.assumed)
        self._nodes: NodeTable | None = None
        self._importance: dict[str, Any] = {}  # This holds the argument Q, if there is one.
        if asked.nodes is not None:
            with name_file_in_errors(asked.nodes, "nodes"):
                self._nodes = NodeTable(asked, self._files, self._by_name, self.assumed)
                if getattr(asked, "new_nodes", False):
                    self._add_new_sites(self._nodes.names)
                if asked.load:
                    self._importance["Q"] = self._read_loads(self._nodes)
                elif asked.importance:
                    self._importance["Q"] = self._read_importance(self._nodes)

    def _add_new_sites(self, names: list[str]) -> None:
        """Add the listed nodes that G lacks, without edges."""
        if self._asked.by_component:
            raise ValueError("--new-nodes must be connected, but --by-component joins nothing.")
        new = [name for name in dict.fromkeys(names) if name not in self._by_name]
        if all(isinstance(node, int) for node in self.G) and are_plain_ints(new):
            self._by_name.update({name: int(name) for name in new})
        else:
            self._by_name.update({name: name for name in new})
            if new:
                warn_of_twins(list(self._by_name))
        self.G.add_nodes_from(map(self.node, new))
        listed = ", ".join(new[:10]) + f" and {len(new) - 10:,} more" * (len(new) > 10)
        self.assumed.append(f"The new sites are {listed}." if new else "There is no new site.")

    def _read_loads(self, table: NodeTable) -> Any:
        """Return a flow for each column of --load. A node without a number has no load."""
        demands = []
        for title in self._asked.load:
            if not any((loads := table.read_column("--load", title)).values()):
                raise ValueError(f"--load {title!r} is 0 or empty at every node of the graph.")
            demands.append({self.node(name): load for name, load in loads.items()})
        if not self._asked.leaders and self._asked.command != "leaders":
            self.assumed.append("No --leaders supply the loads, so all nodes share any imbalance.")
        return flows(*demands)

    def _read_importance(self, table: NodeTable) -> dict[Hashable, float]:
        """Return the column of --importance, which needs a number for every node."""
        title = self._asked.importance
        values = table.read_column("--importance", title)
        for name in self._by_name:
            if values.get(name, -1) < 0:
                raise ValueError(
                    f"The node {name!r} has {values.get(name, 'nothing')} under {title!r}. Every "
                    "node needs an importance of 0 or more, and 0 means that it does not count."
                )
        return {self.node(name): value for name, value in values.items()}

    def node(self, name: Any) -> Hashable:
        """Return the node of G that has this name, or raise an error that names the file."""
        if str(name) not in self._by_name:
            twins = [each for each in self._by_name if each.casefold() == str(name).casefold()]
            hint = f" It has {twins[0]!r}." if twins else ""
            raise ValueError(f"{self._asked.file.name} has no node {str(name)!r}.{hint}")
        return self._by_name[str(name)]

    @property
    def shared_arguments(self) -> dict[str, Any]:
        """Return the arguments that every public function takes, such as `leaders` and `Q`."""
        asked = self._asked
        leaders: Any = asked.leaders and [self.node(name) for name in asked.leaders]
        if asked.strength is not None and leaders:
            leaders = pinned(leaders, asked.strength)
        elif asked.strength is not None and asked.command != "leaders":
            raise ValueError("--strength is that of --leaders. Name some.")
        by_component = {"by_component": asked.by_component} if "by_component" in asked else {}
        return {"leaders": leaders, "seed": asked.seed, **by_component, **self._importance}

    def describe_new_edges(self) -> dict[str, Any]:
        """Return the arguments that describe the candidates, their weights and their costs."""
        asked = self._asked
        named = choose_weight_column(asked.edge_weight, asked.edge_resistance, asked.edge_std_error)
        number = _parse_float(named.column)
        if number is None and is_number(str(named.column)):
            raise ValueError(
                f"Write {_spell_for_edges(named)} {named.column} with a decimal point."
            )
        offers = _OfferFile(None, WeightColumn())
        if asked.candidates is not None:
            wanted = self._choose_inverse_column(named) if number is None else WeightColumn()
            offers = _OfferFile(*self._read_edges(asked.candidates, "candidates", wanted))
        arguments = {
            "candidates": offers.graph,
            "edge_weight": self._choose_edge_weight(offers, named, number),
            "max_per_node": asked.max_per_node,
        }
        if "cost" in asked:
            arguments["cost"] = self._choose_cost(offers)
        return arguments

    def _choose_edge_weight(
        self, offers: _OfferFile, named: WeightColumn, number: float | None
    ) -> float | str:
        """Return the weight of all new edges, or the candidates' attribute that holds each one's.

        `named` is what an option such as --edge-weight gave, and `number` is its value if it is no
        column's name. With no such option or column, the weight is the graph's median weight.
        """
        option, inverse = _spell_for_edges(named), offers.inverse
        weight: float | str | None = number
        if number is not None and named.is_inverse:
            weight = named.to_weight(number, option)
        elif inverse.is_inverse:
            weight = "weight"
            self.assumed.append(
                f"A new edge's weight is {inverse.formula}, where x is its {inverse.column!r}."
            )
        elif number is None:
            name = str(named.column) if named.column else None
            weight = offers.find_column(option, name, self.titles[2], "weight")
            if named.is_inverse:
                raise ValueError(f"{option} {named.column!r} is not a column that can be used.")
            if weight is not None:
                self.assumed.append(f"A new edge's weight comes from its column {weight!r}.")
        if self._weight.is_inverse and self._asked.edge_weight and not inverse.is_inverse:
            other = _spell_for_edges(self._weight)
            self.assumed.append(f"--edge-weight is a strength, which is not inverted. {other} is.")
        if weight is None:
            weights = [float(x) for *_, x in self.G.edges(data="weight", default=1)]
            weight = statistics.median([x for x in weights if x > 0] or [1.0])
            self.assumed.append(f"New edges have the graph's median weight, {weight:g}.")
            if offers.graph and nx.get_edge_attributes(self.G, "weight"):
                self._warn_of_unused_numbers(offers.graph, offers.columns)
        return weight

    def _choose_cost(self, offers: _OfferFile) -> str | None:
        """Return the candidates' attribute that holds their costs, or None if each costs 1."""
        asked = self._asked
        cost = offers.find_column("--cost", asked.cost, "cost")
        has_requirement = asked.no_bridges or asked.no_cut_nodes
        is_priced = asked.budget is not None or (has_requirement and asked.k is None)
        # Where costs do not decide the plan, a column of them is used only if it is sound.
        if not (is_priced or asked.cost or (asked.k and _has_costs(offers.graph, cost))):
            cost = None
        if cost is None and asked.budget is not None:
            self.assumed.append("Each costs 1. --cost names a column of the candidates.")
        for u, v, x in offers.graph.edges(data=cost) if offers.graph and cost else ():
            if x is None:
                raise ValueError(f"The candidate {(u, v)!r} has nothing under {cost!r}.")
        return cost

    def _choose_inverse_column(self, named: WeightColumn) -> WeightColumn:
        """Return the column of resistances or standard errors to look for in the candidates.

        It is the graph's own column, unless an option for the new edges has `named` another.
        """
        if named.is_inverse:
            return named
        is_own = str(named.column).casefold() == str(self._weight.column).casefold()
        if self._weight.is_inverse and (named.column is None or is_own):
            return self._weight
        return WeightColumn()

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
            own, option = self._weight, _spell_for_edges(self._weight)
            title = own.column if own.is_inverse else self.titles[2]
            warn(
                f"The candidates have no column {title!r}, so they all get the graph's "
                f"median weight, though they have numbers under {', '.join(map(repr, unused))}. "
                f"If one of these gives their weights, name it with {option}."
            )

    def edges_in(self, path: Path) -> nx.Graph:
        """Return the edges in the file of --removable, between the nodes of G."""
        return self._read_edges(path, "removable", WeightColumn())[0]

    def _read_edges(
        self, path: Path, option: str, weight: WeightColumn
    ) -> tuple[nx.Graph, WeightColumn]:
        """Read the edges in the file that an `option` names, with their ends as the graph's nodes.

        The second result is the column that was inverted to give their weights, if any.
        """
        with name_file_in_errors(path, option):
            H, weight = self._files.read_edges(path, option, weight)
            H.remove_nodes_from([node for node in nx.isolates(H) if str(node) not in self._by_name])
            return nx.relabel_nodes(H, {name: self.node(name) for name in H}), weight

    def positions(self) -> Any:
        """Store the positions from --nodes on the nodes of G, and return their attribute names.

        The result is None if there is no table of nodes, or if it has no positions.
        """
        if self._nodes is None:
            return None
        with name_file_in_errors(self._asked.nodes, "nodes"):
            axes = self._nodes.read_positions()
        for axis, values in axes.items():
            placed = {node: values[name] for name, node in self._by_name.items() if name in values}
            nx.set_node_attributes(self.G, placed, axis)
        return tuple(axes) or None


def _spell(argument: str) -> str:
    """Return the option that has an argument's name, such as --std-error for std_error."""
    return f"--{argument.replace('_', '-')}"


def _spell_for_edges(column: WeightColumn) -> str:
    """Return the option that gives new edges this kind of column, such as --edge-resistance."""
    return _spell(f"edge_{column.argument}")


def _has_costs(offers: Any, column: str | None) -> bool:
    """Return whether a column has a valid cost for every candidate."""
    values = [x for *_, x in offers.edges(data=column)] if column else [None]
    return all(isinstance(x, int | float) and 0 <= x < math.inf for x in values)


def _parse_float(text: Any) -> float | None:
    """Return the number that a text stands for, or None if it is no number."""
    try:
        return None if text is None or math.isnan(float(text)) else float(text)
    except ValueError:
        return None
