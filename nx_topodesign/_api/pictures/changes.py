"""Find the edges that stay, come and go in a picture."""

import numbers
from collections import Counter
from collections.abc import Hashable, Iterable, Mapping
from typing import Any, NamedTuple

import networkx as nx
import numpy as np
import scipy.sparse as sp

from ..._input.checks import to_finite_floats
from ..._input.graphs.front_ends import index_graph
from ..._input.graphs.graph import Graph, IndexedGraph, Pair, labels_of
from ..._input.graphs.matrices import Matrix
from ..._input.who.pinned import Leaders, read_leaders
from ..._model.pairs import entries
from ..._support.arrays import Bools, Floats
from ..._support.edges import Edges
from ..design import Design
from .networks import Anchoring, recover_anchoring


class Changes(NamedTuple):
    """The changes are the edges that stay, come and go, with their ends as node numbers."""

    graph: IndexedGraph  # This has all the nodes, and the edges that were there before.
    kept: Edges
    strengths: Floats  # These are the weights of the kept edges.
    added: Edges
    weights: Floats  # These are the weights of the added edges.
    is_upgrade: Bools  # An added edge is an upgrade if its ends are joined already.
    removed: Edges
    highlighted: Edges
    anchoring: Anchoring

    @property
    def marked(self) -> Edges:
        """Return the edges that stand out."""
        return Edges.join(self.added, self.removed, self.highlighted)


def read_changes(
    source: Design | Graph,
    before: Graph | None,
    leaders: Leaders,
    highlight: Iterable[Any],
    weight: Hashable,
) -> Changes:
    """Read the changes from a design, from a graph's `added_weight`, or by comparing graphs."""
    if not isinstance(source, Design | nx.Graph) and not sp.issparse(source):
        raise TypeError(
            f"Expected a Design, a networkx graph or a sparse matrix, not {type(source).__name__}."
        )
    removed: list[Pair] = []
    if before is not None:
        after = source.graph if isinstance(source, Design) else source
        name = source._name if isinstance(source, Design) else weight
        if sp.issparse(after) and sp.issparse(before):
            G, added, removed = before, *_compare_matrices(after, before)
        elif isinstance(after, nx.Graph) and isinstance(before, nx.Graph):
            G, added, removed = _compare(after, before, name)
        else:
            kind = "sparse matrix" if sp.issparse(after) else "networkx graph"
            raise TypeError(f"before must be a {kind}, not {type(before).__name__}.")
    elif isinstance(source, Design):
        G, added = source._plant, [(u, v, x) for (u, v), x in source.edges.items()]
    elif sp.issparse(source):  # A matrix has no marks on its new edges.
        G, added = source, []
    else:
        added = [edge for edge in source.edges(data="added_weight") if edge[2] is not None]
        G = nx.Graph(source)
        G.remove_edges_from(edge for edge in added if _is_all_new(source, edge[0], edge[1], weight))

    graph = index_graph(G)
    weights = to_finite_floats(
        [edge[2] for edge in added], lambda k: f"added_weight of {added[k][:2]!r}"
    )
    gone, kept = graph.numbered(removed), graph.edges.distinct()
    anchoring = recover_anchoring(source) if isinstance(source, Design) else None
    if anchoring is None or leaders is not None:
        by_component = anchoring is not None and anchoring.by_component
        anchoring = Anchoring(read_leaders(graph, leaders), by_component)
    kept = kept[~np.isin(kept.keys(), gone.keys())]
    strengths = _read_strengths(graph, kept, source if before is None else before, weight)
    new, highlighted = graph.numbered(added), _read_highlighted(graph, highlight)
    is_upgrade = np.isin(new.keys(), kept.keys())
    return Changes(graph, kept, strengths, new, weights, is_upgrade, gone, highlighted, anchoring)


def _is_all_new(G: nx.Graph, u: Hashable, v: Hashable, weight: Hashable) -> bool:
    """Tell whether all the weight between two nodes is marked as added."""
    for mark in _count_marks(G, u, v, weight):
        if mark is None:
            return False
        are_numbers = all(isinstance(x, numbers.Real) for x in mark)
        if are_numbers and mark[0] != mark[1]:
            return False
    return True


def _read_strengths(
    graph: IndexedGraph, kept: Edges, source: Design | Graph, weight: Hashable
) -> Floats:
    """Return each edge's absolute weight, summed over parallel edges. A non-number counts as 1."""
    if weight is None or not len(kept):
        return np.ones(len(kept))
    if isinstance(source, Design) and source._record is not None:
        return abs(entries(source._record.W, kept))
    G = source._plant if isinstance(source, Design) else source
    if sp.issparse(G):
        return abs(entries(graph.adjacency(graph.weights("weight", allow_negative=True)), kept))
    tails, heads, values = zip(*G.edges(data=weight), strict=True)
    x = np.array([value if isinstance(value, numbers.Real) else 1 for value in values], float)
    x[~np.isfinite(x)] = 1
    W = Edges(graph.indices(tails), graph.indices(heads), x).adjacency(x, graph.n)
    return abs(entries(W, kept))


def _read_highlighted(graph: IndexedGraph, edges: Iterable[Any]) -> Edges:
    """Check the argument `highlight`, and return its edges with their ends numbered."""
    rows = list(edges)
    for row in rows:
        if not isinstance(row, tuple | list) or len(row) < 2:
            raise ValueError(f"Each item of highlight must begin (u, v), and one is {row!r}.")
    return graph.numbered(rows)


def _compare(
    after: nx.Graph, before: nx.Graph, weight: Hashable
) -> tuple[nx.Graph, list[Any], list[Pair]]:
    """Return the old graph on all nodes, the edges that are new or stronger, and those gone."""
    G = nx.Graph()
    G.add_nodes_from(after.nodes(data=True))
    G.add_edges_from(before.edges())
    added: list[Any] = []
    removed: list[Pair] = []
    for u, v in nx.compose(G, nx.Graph(after.edges())).edges:
        now, then = _count_marks(after, u, v, weight), _count_marks(before, u, v, weight)
        added += [(u, v, 1.0 if mark is None else mark[0]) for mark in (now - then).elements()]
        removed += [(u, v)] * (then.total() - now.total())
    return G, added, removed


def _compare_matrices(after: Matrix, before: Matrix) -> tuple[list[Any], list[Pair]]:
    """Return the edges that are new or have another weight, and those that are gone."""
    if after.shape != before.shape:
        raise ValueError(f"before has the shape {before.shape}, and the result {after.shape}.")
    new, old = (
        graph.adjacency(graph.weights("weight", allow_negative=True))
        for graph in map(index_graph, (after, before))
    )
    changed, nodes = Edges.of_matrix(new - old), range(after.shape[0])
    is_gone = entries(new, changed) == 0
    added = zip(labels_of(changed[~is_gone], nodes), changed.cost[~is_gone].tolist(), strict=True)
    return [(*pair, x) for pair, x in added], list(labels_of(changed[is_gone], nodes))


def _count_marks(G: nx.Graph, u: Hashable, v: Hashable, weight: Hashable) -> Counter[Any]:
    """Count the edges between two nodes by their `added_weight` and total, or None without one.

    The total tells an edge that was strengthened again, by the same amount, from an unchanged one.
    """
    if not G.has_edge(u, v):
        return Counter()
    parallel = G[u][v].values() if G.is_multigraph() else [G[u][v]]
    return Counter(
        None if data.get("added_weight") is None else (data["added_weight"], data.get(weight))
        for data in parallel
    )


def read_labels(changes: Changes, labels: Any) -> dict[int, str]:
    """Return the labels by node number. True names the leaders and the ends of changed edges."""
    graph = changes.graph
    if labels is None or labels is False:
        return {}
    if isinstance(labels, Mapping):
        return dict(zip(graph.indices(labels).tolist(), map(str, labels.values()), strict=True))
    ends = np.union1d(changes.marked.compact()[0], changes.anchoring.leaders)
    names = {} if labels is True else graph.node_attribute(labels)
    if labels is not True and not names:
        raise ValueError(f"No node has the attribute {labels!r}, so it cannot give the labels.")
    return {k: str(names.get(graph.nodes[k], graph.nodes[k])) for k in ends.tolist()}
