"""Define the description of a result, from which every format of report is written."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from .. import __version__
from .._input.graphs.graph import IndexedGraph
from .._support.arrays import Floats, Ints
from .._support.edges import Edges

NEW, UPGRADED, WEAKENED, REMOVED = "new", "upgraded", "weakened", "removed"
CRITICAL, LEADER, EXPOSED = "critical", "new leader", "drifts most"

_FOR_FLOWS = (
    "Drift here measures how hard it is for the given loads or flows to pass through the network "
    "(their coherence). If a link's strength is one over its resistance, the drift is half of the "
    "power that the links lose. Lower is better."
)


class Column(NamedTuple):
    """A column has a value for each row, a `key` for programs, and a `title` for people."""

    key: str
    title: str
    values: Sequence[Any]
    meaning: str = ""


class Listing(NamedTuple):
    """A listing is a table of the edges or the nodes that a result is about."""

    title: str
    places: Edges  # Each row has an edge, and a row about a node has a loop.
    kinds: list[str]  # Each row has a kind, such as NEW or REMOVED.
    columns: list[Column]


class Plan(NamedTuple):
    """A plan is one answer of a result. If it changes nothing, it has no `variances`."""

    sentences: list[str]
    listing: Listing
    variances: Floats | None = None


class Curve(NamedTuple):
    """A curve has a row for each plan. Its columns size, value and bound are plotted."""

    columns: dict[str, Column]
    today: float


@dataclass(frozen=True, kw_only=True)
class Report:
    """A report holds all that is said of a result. Nodes are known by their numbers in `graph`."""

    title: str
    sentences: list[str]
    graph: IndexedGraph
    existing: Edges  # Each pair comes once, with its weight in the place of a cost.
    variances: Floats  # These and the leaders are those before any change.
    leaders: Ints
    added: Edges  # A layout may join components by these edges.
    plans: list[Plan]  # The plans of a curve rise in size.
    curve: Curve | None = None
    call: str = ""
    notes: list[str] = field(default_factory=list)  # These are warnings and assumptions.
    counts_flows: bool = False  # It is True if only some given flows or loads count.

    @property
    def opening(self) -> list[str]:
        """Return the sentences, of which the last explains the aim as it was measured."""
        return [*self.sentences[:-1], _FOR_FLOWS] if self.counts_flows else self.sentences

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
