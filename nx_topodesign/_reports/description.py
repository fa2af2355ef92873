"""The description of a result, from which every format of report is written."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from .. import __version__
from .._input.graph import IndexedGraph
from .._support.arrays import Floats, Ints
from .._support.edges import Edges

NEW, UPGRADED, WEAKENED, REMOVED = "new", "upgraded", "weakened", "removed"
CRITICAL, LEADER, EXPOSED = "critical", "new leader", "drifts most"


class Column(NamedTuple):
    """A column of a table. Programs know it by its `key`, and people by its `title`."""

    key: str
    title: str
    values: Sequence[Any]
    meaning: str = ""


class Listing(NamedTuple):
    """The edges or the nodes that a result is about, as a table."""

    title: str
    places: Edges  # of the rows, where a node is an edge from itself to itself
    kinds: list[str]  # of the rows, such as NEW or REMOVED
    columns: list[Column]


class Plan(NamedTuple):
    """One answer, of which a curve has several. If it changes nothing, it has no `variances`."""

    sentences: list[str]
    listing: Listing
    variances: Floats | None = None


class Curve(NamedTuple):
    """A row for each plan. The columns that are plotted have the keys size, value and bound."""

    columns: dict[str, Column]
    today: float


@dataclass(frozen=True, kw_only=True)
class Report:
    """All that a report says. Nodes are known by their numbers in `graph`."""

    title: str
    sentences: list[str]
    graph: IndexedGraph
    existing: Edges  # each pair once, with its weight in the place of a cost
    variances: Floats  # before any change
    leaders: Ints  # before any change
    added: Edges  # the edges by which a layout may join components
    plans: list[Plan]  # a curve's are in rising size
    curve: Curve | None = None
    call: str = ""
    notes: list[str] = field(default_factory=list)  # warnings, and what was assumed

    @property
    def origin(self) -> str:
        """Return the name and the version of this package."""
        return f"nx-topodesign {__version__}"

    def list_node_columns(self) -> list[Column]:
        """Return a table of the nodes, with their variances before and after the last plan."""
        is_leader, last = [False] * self.graph.n, self.plans[-1]
        chosen = (k for k, kind in enumerate(last.listing.kinds) if kind == LEADER)
        for node in [*self.leaders, *last.listing.places.i[list(chosen)]]:
            is_leader[node] = True
        columns = [
            Column("node", "Node", [name_node(node) for node in self.graph.nodes]),
            Column("leader", "Leader", is_leader),
            Column("variance_before", "Drift today (variance)", self.variances.tolist()),
        ]
        if last.variances is not None:
            title = f"Drift with the {'largest plan' if self.curve else 'plan'} (variance)"
            columns.append(Column("variance_after", title, last.variances.tolist()))
        return columns


def name_node(node: Hashable) -> int | str:
    """Return a node's name as a text, or as an integer that a spreadsheet can hold exactly."""
    return node if type(node) is int and abs(node) < 10**15 else str(node)


def name_ends(graph: IndexedGraph, edges: Edges) -> list[Column]:
    """Return the two columns that name the ends of these edges."""
    return [
        Column(key, key.capitalize(), [name_node(graph.nodes[k]) for k in ends.tolist()])
        for key, ends in (("from", edges.i), ("to", edges.j))
    ]
