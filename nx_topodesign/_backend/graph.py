"""A networkx graph as the backend holds it, which networkx caches on the original.

networkx clears that cache only when the graph's own methods change it. It misses an edited weight,
and any change that reaches a view from its graph or a graph from its view. So whatever may have
changed unseen is read again at each call, and a factor is kept only while its matrix is the same.
"""

from collections.abc import Callable, Hashable
from typing import Any

import networkx as nx
import numpy as np

from .._input.graph import IndexedGraph
from .._input.networkx_graph import NetworkxGraph
from .._support.arrays import Floats
from .._support.edges import Edges
from .circuit import Circuit
from .info import NAME

Reading = Callable[[dict[Any, Any], Hashable], Any]  # of an edge's conductance from its attributes


class BackendGraph:
    """Arrays and factors of `original`, each made when it is first needed."""

    __networkx_backend__ = NAME

    def __init__(self, original: nx.Graph) -> None:
        self.original = original
        self._indexed: IndexedGraph | None = None
        self._circuits: dict[Hashable, tuple[Edges, Floats, Circuit]] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        # None is a miss to networkx's cache, and lets the graph load without this package.
        return type(None), ()

    def __len__(self) -> int:
        return len(self.original)

    def is_directed(self) -> bool:
        return self.original.is_directed()

    def is_multigraph(self) -> bool:
        return self.original.is_multigraph()

    def indexed(self) -> IndexedGraph:
        """The nodes and edges as they are now. Every view is frozen."""
        if self._indexed is None or nx.is_frozen(self.original):
            self._indexed = NetworkxGraph(self.original)
        return self._indexed

    def connected(self) -> IndexedGraph:
        """`indexed`, with the error of networkx's centralities for a graph that is not."""
        graph = self.indexed()
        if not graph.is_connected:
            raise nx.NetworkXError("Graph not connected.")
        return graph

    def circuit(self, graph: IndexedGraph, weight: Hashable, read: Reading) -> Circuit:
        """`graph`, which is this one `indexed`, with `read(data, weight)` on each edge."""
        if weight is None:
            x = graph.weights(None)
        else:
            for _, _, data in nx.selfloop_edges(self.original, data=True):
                read(data, weight)  # a loop couples nothing, but networkx still fails on a bad one
            x = np.array([read(data, weight) for data in graph.attributes], dtype=float)
        if (weight, read) in self._circuits:
            edges, old, circuit = self._circuits[weight, read]
            pairs = (edges.i, graph.edges.i), (edges.j, graph.edges.j), (old, x)
            if circuit.n == graph.n and all(np.array_equal(*pair) for pair in pairs):
                return circuit
        circuit = Circuit(graph.adjacency(x))
        self._circuits[weight, read] = graph.edges, x, circuit
        return circuit


def as_given(data: dict[Any, Any], weight: Hashable) -> Any:
    return data.get(weight, 1)


def inverted(data: dict[Any, Any], weight: Hashable) -> Any:
    return 1 / data[weight]


def magnitude(data: dict[Any, Any], weight: Hashable) -> Any:
    return abs(data.get(weight, 1))


def by_node(graph: IndexedGraph, values: Floats) -> dict[Hashable, float]:
    return dict(zip(graph.nodes, values.tolist(), strict=True))
