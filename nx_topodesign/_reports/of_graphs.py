"""Describe an edited graph, a measure, leaders or critical edges for a report."""

from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from .._api.measures import coherence
from .._api.pictures.changes import Changes, read_changes
from .._api.pictures.networks import Anchoring, read_adjacency
from .._api.request import read_aim
from .._discrete.objectives.registry import COHERENCE, OBJECTIVES
from .._engines.choice import adapt_to_weights, choose_engine
from .._input.graphs.front_ends import index_graph
from .._input.graphs.graph import Graph, IndexedGraph
from .._input.graphs.result_graph import count_nodes
from .._input.options import read_options
from .._input.plant import Plant
from .._input.ranked_edge import CriticalEdge
from .._input.who.flows import Flows
from .._input.who.pinned import Leaders, read_leaders
from .._model.pairs import entries
from .._support.arrays import Floats, Ints
from .._support.edges import Edges
from . import sentences
from .description import (
    CRITICAL,
    EXPOSED,
    LEADER,
    NEW,
    REMOVED,
    UPGRADED,
    WEAKENED,
    Column,
    Listing,
    Plan,
    Report,
    name_ends,
    name_node,
)
from .outcome import Outcome
from .wording import count

OTHER_WEIGHING = (
    "The network's drift counts some nodes or flows more than others. The colours on the map show "
    "each node's own drift, without that emphasis, so they need not add up to the network's."
)
_MOST_EXPOSED = 20  # The report of a measure lists this many nodes.


class Yardstick(NamedTuple):
    """A yardstick holds the arguments by which a graph is measured."""

    leaders: Leaders = None
    by_component: bool = False
    weight: Hashable = "weight"
    Q: Any = None
    seed: Any = None

    def measure_coherence(self, G: Graph) -> float:
        return coherence(G, **self._asdict())

    def measure_change(self, before: Graph, after: Graph, aim: str) -> Outcome:
        """Measure the aim on two graphs."""
        if aim == COHERENCE:
            return Outcome(aim, self.measure_coherence(before), self.measure_coherence(after))
        found = []
        for G in before, after:
            plant = Plant(
                G, self.weight, self.Q, False, leaders=self.leaders, by_component=self.by_component
            )
            aim = read_aim(plant, aim)
            options = adapt_to_weights(
                read_options(plant.n, seed=self.seed), plant.n, plant.couplings
            )
            network = plant.network(choose_engine(plant.n, options, k=1))
            found.append(OBJECTIVES[aim].on(network, 1.0).measure(network, network.engine))
        is_estimate = not all(each.is_exact for each in found)
        return Outcome(aim, float(found[0].value), float(found[1].value), is_estimate)

    def anchor(self, graph: IndexedGraph) -> Anchoring:
        """Return the leaders and the treatment of components, by which variances are measured."""
        return Anchoring(read_leaders(graph, self.leaders), self.by_component)


def list_existing(graph: IndexedGraph, W: sp.csr_array) -> Edges:
    """Return each linked pair once, with its entry of W in the place of a cost."""
    pairs = graph.edges.distinct()
    return Edges(pairs.i, pairs.j, entries(W, pairs))


def _describe_setting(graph: IndexedGraph, W: sp.csr_array, yardstick: Yardstick) -> dict[str, Any]:
    """Return the fields of a report that are about the network as it is today."""
    anchoring = yardstick.anchor(graph)
    return {
        "graph": graph,
        "existing": list_existing(graph, W),
        "variances": anchoring.find_variances(W),
        "leaders": anchoring.leaders,
        "added": Edges.empty(),
        "notes": [] if yardstick.Q is None else [OTHER_WEIGHING],
        "counts_flows": isinstance(yardstick.Q, Flows),
    }


def describe_edit(
    after: Graph, before: Graph, yardstick: Yardstick, outcome: Outcome, task: str
) -> Report:
    """Describe how a pruned, rewired or grown graph differs from the one before."""
    changes = read_changes(after, before, None, (), yardstick.weight)
    graph = changes.graph
    if not graph.n == count_nodes(after) == count_nodes(before) or any(
        node not in graph for node in index_graph(before).nodes
    ):
        raise ValueError("before must have the same nodes as the graph that it is compared with.")
    old, new = (read_adjacency(G, yardstick.weight, graph) for G in (before, after))
    edges = Edges.join(changes.removed, changes.added, _find_unmarked(changes, old, new))
    was, now = entries(old, edges), entries(new, edges)
    is_old = np.isin(edges.keys(), graph.edges.keys())
    kinds = np.where(is_old, np.where(now < was, WEAKENED, UPGRADED), NEW).tolist()
    kinds[: len(changes.removed)] = [REMOVED] * len(changes.removed)
    meaning = "The total of all the links between these two nodes."
    columns = [
        *name_ends(graph, edges),
        Column("change", "Change", kinds),
        Column("weight_before", "Strength today", was.tolist(), meaning),
        Column("weight_after", "Strength after", now.tolist()),
    ]
    findings = sentences.tell_edit(task, kinds, outcome)
    listing = Listing("What to change", edges, kinds, columns)
    setting = _describe_setting(graph, old, yardstick)
    setting["added"] = changes.added
    return Report(
        title=sentences.write_title(kinds, outcome),
        sentences=findings,
        plans=[Plan(findings, listing, yardstick.anchor(graph).find_variances(new))],
        **setting,
    )


def _find_unmarked(changes: Changes, old: sp.csr_array, new: sp.csr_array) -> Edges:
    """Find the edges whose weight was changed by other means than this package's functions."""
    differing = Edges.of_matrix(new - old)
    differing = differing[~np.isin(differing.keys(), changes.marked.keys())]
    # Parallel edges may have been summed in another order.
    return differing[abs(differing.cost) > 1e-12 * abs(entries(old, differing))]


def describe_measure(G: Graph, yardstick: Yardstick, findings: list[str]) -> Report:
    """Describe a graph as it is, with the nodes that it serves worst."""
    graph = index_graph(G)
    setting = _describe_setting(graph, read_adjacency(G, yardstick.weight, graph), yardstick)
    worst = np.argsort(-setting["variances"], kind="stable")[:_MOST_EXPOSED]
    drift = Column("variance", "Drift (variance)", setting["variances"][worst].tolist())
    listing = _list_nodes("The nodes that drift most", graph, worst, EXPOSED, drift)
    title = "How well the network holds together"
    return Report(title=title, sentences=findings, plans=[Plan(findings, listing)], **setting)


def describe_leaders(
    G: Graph,
    chosen: Sequence[Hashable],
    leaders: Leaders,
    yardstick: Yardstick,
    findings: list[str],
) -> Report:
    """Describe the `chosen` leaders, and what they achieve.

    `leaders` holds them together with any leaders that the graph had before.
    """
    graph = index_graph(G)
    W, places = read_adjacency(G, yardstick.weight, graph), graph.indices(chosen)
    setting = _describe_setting(graph, W, yardstick)
    after: Floats = yardstick._replace(leaders=leaders).anchor(graph).find_variances(W)
    drift = Column("variance_before", "Drift today", setting["variances"][places].tolist())
    listing = _list_nodes("The new leaders", graph, places, LEADER, drift)
    if yardstick.leaders is None:
        setting["notes"].append(
            "With no leaders, today's drift is measured from the network's own average. Afterwards "
            "it is measured from the true value, so the two cannot be compared."
        )
    title = f"Make {count(len(chosen), 'node')} {'a leader' if len(chosen) == 1 else 'leaders'}"
    return Report(
        title=title, sentences=findings, plans=[Plan(findings, listing, after)], **setting
    )


def _list_nodes(title: str, graph: IndexedGraph, nodes: Ints, kind: str, figure: Column) -> Listing:
    """Return a listing of these nodes, each with one figure. A node's place is a loop at it."""
    names = Column("node", "Node", [name_node(graph.nodes[k]) for k in nodes.tolist()])
    places = Edges(nodes, nodes, np.ones(len(nodes)))
    return Listing(title, places, [kind] * len(nodes), [names, figure])


def describe_critical(
    G: Graph, rows: Sequence[CriticalEdge], today: float, yardstick: Yardstick
) -> Report:
    """Describe the edges that would be missed most from a graph whose coherence is `today`."""
    graph = index_graph(G)
    edges, rises = graph.numbered(rows), [row[-1] for row in rows]
    percents = [100 * rise / today if 0 < today < np.inf else None for rise in rises]
    columns = [
        Column("rank", "Rank", range(1, len(rows) + 1)),
        *name_ends(graph, edges),
        Column("cut_off", "Nodes cut off", [row.cut_off for row in rows]),
        Column(
            "rise",
            "Rise in drift",
            rises,
            "How much the drift rises if this link alone is lost. It is infinite if the network "
            "then splits.",
        ),
        Column("rise_percent", "Rise (%)", percents),
    ]
    findings = sentences.tell_critical(rows, today)
    listing = Listing("The links, from the most missed", edges, [CRITICAL] * len(rows), columns)
    return Report(
        title="The links that would be missed most",
        sentences=findings,
        plans=[Plan(findings, listing)],
        **_describe_setting(graph, read_adjacency(G, yardstick.weight, graph), yardstick),
    )
