"""This module numbers the nodes of a user's graph, and reads and checks its edges and weights.

`IndexedGraph` holds what is common to all kinds of graph. Its two subclasses, the *front ends*, are
`NetworkxGraph` and `MatrixGraph`. A *label* is a node as the user knows it, and a *place* is an
index into `IndexedGraph.edges`.
"""

import contextlib
import numbers
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Hashable, Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from operator import eq
from typing import Any, TypeAlias, cast

import networkx as nx
import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from ..._support.arrays import Bools, Floats, Ints, find
from ..._support.edges import Edges
from ..._support.warning import warn
from ..checks import as_python, call_on_pairs, to_finite_floats
from ..ranked_edge import RankedEdge
from .matrices import Matrix, read_pairs_of_matrix

Graph: TypeAlias = nx.Graph | Matrix
Pair = tuple[Hashable, Hashable]
Weight = Hashable | Callable[[Any, Any, dict[str, Any]], Any] | None


class _RangeIndex:
    """This index maps each of the nodes 0 to n − 1 to itself, without the memory of a dict."""

    def __init__(self, n: int) -> None:
        self._n = n

    def __contains__(self, node: Any) -> bool:
        return isinstance(node, numbers.Real) and 0 <= float(node) < self._n and node % 1 == 0

    def __getitem__(self, node: Any) -> int:
        if node not in self:
            raise KeyError(node)
        return int(node)


class Numbering:
    """A numbering maps node labels to the numbers 0 to n − 1, in the order given.

    For a multigraph, `keyed_edges` holds its edges as (u, v, key).
    """

    def __init__(self, nodes: Sequence[Hashable], keyed_edges: Collection[Any] = ()) -> None:
        self.nodes, self.n, self.keyed_edges = nodes, len(nodes), keyed_edges
        self._index = (
            _RangeIndex(self.n)
            if isinstance(nodes, range)
            else {node: k for k, node in enumerate(nodes)}
        )

    def __contains__(self, node: Any) -> bool:
        with contextlib.suppress(TypeError):  # an unhashable value raises this
            return node in self._index
        return False

    def has_nodes(self, nodes: Sequence[Hashable]) -> bool:
        """Tell whether `nodes` are exactly the numbered nodes, in the same order."""
        if type(nodes) is type(self.nodes):
            return nodes == self.nodes
        return len(nodes) == self.n and all(map(eq, nodes, self.nodes))

    def indices(self, nodes: Iterable[Hashable]) -> Ints:
        """Return the number of each node, or raise NodeNotFound."""
        try:
            return np.fromiter(map(self._index.__getitem__, nodes), np.intp)
        except KeyError as error:
            raise nx.NodeNotFound(f"Node {error.args[0]!r} is not in the graph.") from None

    def marked(self, nodes: Hashable | Iterable[Hashable]) -> Bools:
        """Return a mask over all nodes that is True at the given node or nodes.

        A string counts as one node, and so does a tuple that is a node of the graph.
        """
        single = isinstance(nodes, str) or not isinstance(nodes, Iterable) or nodes in self
        marks = np.zeros(self.n, dtype=bool)
        listed: list[Any] = [nodes] if single else list(cast(Iterable[Hashable], nodes))
        if len(listed) > 2 and all(isinstance(node, bool | np.bool_) for node in listed):
            raise TypeError("Give the nodes themselves, and not True or False for each node.")
        marks[self.indices(listed)] = True
        return marks

    def rows_of(self, listing: Any) -> Any:
        """Return an array or a tensor of pairs as a list of rows, and anything else unchanged."""
        if not hasattr(listing, "tolist") or not (shape := tuple(getattr(listing, "shape", ()))):
            return listing
        if len(shape) == 2 and shape[0] in (2, 3) and shape[1] > 3:
            raise ValueError(
                f"The pairs have the shape {shape}, as an edge index has, and each should be a "
                "row. Pass the transpose, as in candidates.T."
            )
        rows = listing.tolist()
        if shape == (2, 3) and all(row[2] in self for row in rows):
            warn(
                "An array of the shape (2, 3) is read as two rows that each begin (u, v). If it is "
                "an edge index of three pairs, pass its transpose .T, and otherwise its .tolist()."
            )
        return rows

    def numbered(self, rows: Sequence[Sequence[Any]]) -> Edges:
        """Return the first two items of each row as a pair of node numbers, with a cost of 1."""
        i, j = (self.indices(row[side] for row in rows) for side in (0, 1))
        return Edges(i, j, np.ones(len(rows)))

    def pair(self, edges: Edges, k: int) -> Pair:
        """Return the labels of the k-th of `edges`."""
        return self.nodes[edges.i[k]], self.nodes[edges.j[k]]


class IndexedGraph(Numbering, ABC):
    """An indexed graph is the user's graph `G` with its nodes numbered.

    Each front end implements the abstract members for one type of graph.
    """

    is_multigraph = False

    def __init__(
        self, G: Graph, nodes: Sequence[Hashable], keyed_edges: Collection[Any] = ()
    ) -> None:
        if not nodes:
            raise nx.NetworkXPointlessConcept("The graph has no nodes.")
        super().__init__(nodes, keyed_edges)
        self.G = G

    @cached_property
    @abstractmethod
    def edges(self) -> Edges:
        """Return each edge once, with i < j. Parallel edges repeat, and self-loops are left out."""

    @cached_property
    @abstractmethod
    def attributes(self) -> list[dict[Any, Any]]:
        """Return the attribute dict of each of `edges`."""

    @property
    @abstractmethod
    def node_attributes(self) -> Mapping[Hashable, Mapping[Any, Any]]:
        """Return the attribute dict of each node. The nodes of a matrix have none."""

    @abstractmethod
    def linked(self) -> sp.csr_array:
        """Return the boolean adjacency matrix, which counts an edge whatever its weight."""

    @abstractmethod
    def has_edge(self, edge: tuple[Any, ...]) -> bool:
        """Tell whether the graph has the edge (u, v) or (u, v, key)."""

    @abstractmethod
    def _read_attribute(self, name: Hashable) -> list[Any] | Floats:
        """Return the weight that each of `edges` has under this name."""

    def node_attribute(self, name: Hashable) -> dict[Hashable, Any]:
        """Return the value of an attribute at each node that has it."""
        return {node: data[name] for node, data in self.node_attributes.items() if name in data}

    def edge_names(self, places: Ints) -> list[tuple[Hashable, ...]]:
        """Name the `edges` at these places as (u, v), or in a multigraph as (u, v, key)."""
        return list(labels_of(self.edges[places], self.nodes))

    def edge_places(self, listing: Any) -> Ints:
        """Return the indices in `edges` of the listed edges, or all indices if given None."""
        if listing is None:
            return np.arange(len(self.edges))
        if sp.issparse(listing):
            pairs, keyed = read_pairs_of_matrix(listing, self.n, "The matrix of edges"), set()
            if (is_absent := ~np.isin(pairs.keys(), self.edges.keys())).any():
                edge = self.pair(pairs, int(is_absent.argmax()))
                raise nx.NetworkXError(f"The edge {edge!r} is not in the graph.")
        else:
            items = listing.edges if isinstance(listing, nx.Graph) else self.rows_of(listing)
            named = [self._read_edge(item) for item in items]
            pairs = self.numbered([edge for edge in named if len(edge) == 2])
            keyed = {edge for edge in named if len(edge) == 3}
        is_listed = find(np.sort(pairs.keys()), self.edges.keys())[1]
        if keyed:
            keyed |= {(v, u, key) for u, v, key in keyed}
            is_listed |= [name in keyed for name in self.edge_names(np.arange(len(self.edges)))]
        return np.flatnonzero(is_listed)

    def _read_edge(self, item: Any) -> tuple[Any, ...]:
        """Return a listed item as (u, v) or (u, v, key), or raise an error if it is no edge."""
        item = item.edge if isinstance(item, RankedEdge) else item
        edge = tuple(item) if isinstance(item, Iterable) and not isinstance(item, str) else ()
        if len(edge) not in (2, 3):
            raise ValueError(f"An edge must be (u, v) or (u, v, key), not {item!r}.")
        if not self.is_multigraph or isinstance(edge[-1], dict):
            edge = edge[:2]
        if not self.has_edge(edge):
            raise nx.NetworkXError(f"The edge {edge!r} is not in the graph.")
        return edge

    @cached_property
    def is_connected(self) -> bool:
        """Tell whether the edges connect the graph, whatever their weights."""
        return connected_components(self.linked(), directed=False)[0] == 1

    def weights(self, weight: Weight, allow_negative: bool = False) -> Floats:
        """Return the weight of each of `edges`.

        A negative weight is an error, unless `allow_negative` is set.
        """
        if weight is None:
            return np.ones(len(self.edges))
        values = self._read_values(weight)

        def describe(k: int) -> str:
            return f"The weight of edge {self.pair(self.edges, k)!r}"

        x = to_finite_floats(values, describe)
        if not allow_negative and (x < 0).any():
            k = int((x < 0).argmax())
            value = as_python(values[k])
            raise ValueError(f"{describe(k)} is {value!r}. Negative weights need signed=True.")
        return x

    def _read_values(self, weight: Weight) -> list[Any] | Floats:
        """Return each edge's unchecked weight, from a function or the name of an attribute."""
        if callable(weight):
            pairs = zip(labels_of(self.edges, self.nodes), self.attributes, strict=True)
            return call_on_pairs("weight", weight, ((u, v, d) for (u, v), d in pairs))
        if not isinstance(weight, Hashable):
            raise TypeError("weight must be an attribute name, a function (u, v, data) or None.")
        return self._read_attribute(weight)

    def adjacency(self, weights: Floats) -> sp.csr_array:
        """Return the matrix of these `weights`, with parallel edges summed and zeros left out."""
        W = self.edges.adjacency(weights, self.n)
        W.eliminate_zeros()
        return W

    def note_on_zeros(self, W: sp.csr_array) -> str:
        """Return a message that names an edge whose weight of 0 splits the graph, or "".

        W is the weighted adjacency matrix.
        """
        component = connected_components(W, directed=False)[1]
        apart = np.flatnonzero(component[self.edges.i] != component[self.edges.j])
        if not len(apart):
            return ""
        others = f", as do {len(apart) - 1:,} more" if len(apart) > 1 else ""
        return (
            f"Edge {self.pair(self.edges, apart[0])!r} has a weight of 0 and so couples nothing"
            f"{others}, which splits the graph. If the weights are lengths, or do not matter, "
            "pass weight=None."
        )

    def labelled(self, edges: Edges, x: Floats) -> dict[Pair, float]:
        """Return {(u, v): x} without zeros, heaviest first, and in node order among equals."""
        # Round the weights, because those that are equal by symmetry differ in their last digits.
        size = np.round(abs(x) / (abs(x).max(initial=0) or 1), 12)
        order = np.lexsort((edges.keys(), -size))
        order = order[x[order] != 0]
        pairs = labels_of(edges[order].ascending(), self.nodes)
        return dict(zip(pairs, x[order].tolist(), strict=True))


def labels_of(edges: Edges, nodes: Sequence[Hashable]) -> Iterator[Pair]:
    """Return an iterator over the edges as pairs of node labels."""
    name = nodes.__getitem__
    return zip(map(name, edges.i.tolist()), map(name, edges.j.tolist()), strict=True)
