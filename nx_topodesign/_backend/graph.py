"""This module defines the backend's graph, which wraps a networkx graph and is cached on it.

networkx clears that cache only when the graph's own methods change the graph. It misses an edited
weight, and any change that reaches a view from its graph or a graph from its view. So whatever may
have changed unnoticed is read again at each call, and a factorization is kept only while its matrix
is unchanged.
"""

from collections.abc import Callable, Hashable
from typing import Any

import networkx as nx
import numpy as np

from .._input.graphs.graph import IndexedGraph
from .._input.graphs.networkx_graph import NetworkxGraph
from .._support.arrays import Floats
from .._support.edges import Edges
from .circuit import Circuit
from .info import NAME

# A reading returns an edge's conductance, given its attributes and the name of the weight.
Reading = Callable[[dict[Any, Any], Hashable], Any]


class BackendGraph:
    """A backend graph holds arrays and factorizations of `original`, each made on first use."""

    __networkx_backend__ = NAME

    def __init__(self, original: nx.Graph) -> None:
        self.original = original
        self._indexed: IndexedGraph | None = None
        self._circuits: dict[Hashable, tuple[Edges, Floats, Circuit]] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        # This is pickled as None, which networkx's cache treats as a miss. The original graph can
        # then be loaded without this package.
        return type(None), ()

    def __len__(self) -> int:
        return len(self.original)

    def is_directed(self) -> bool:
        return self.original.is_directed()

    def is_multigraph(self) -> bool:
        return self.original.is_multigraph()

    def indexed(self) -> IndexedGraph:
        """Return the graph's current nodes and edges, numbered as arrays.

        A frozen graph is read again at each call, because it may be a view of a graph that has
        changed.
        """
        if self._indexed is None or nx.is_frozen(self.original):
            self._indexed = NetworkxGraph(self.original)
        return self._indexed

    def connected(self) -> IndexedGraph:
        """Return the indexed graph, or raise networkx's error if it is disconnected."""
        graph = self.indexed()
        if not graph.is_connected:
            raise nx.NetworkXError("Graph not connected.")
        return graph

    def circuit(self, graph: IndexedGraph, weight: Hashable, read: Reading) -> Circuit:
        """Return the circuit that has the conductance `read(data, weight)` on each edge.

        `graph` must be the result of `indexed`. The last circuit is reused if nothing has changed.
        """
        if weight is None:
            x = graph.weights(None)
        else:
            for _, _, data in nx.selfloop_edges(self.original, data=True):
                read(data, weight)  # a loop has no effect, but networkx fails on its bad weight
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
    """Return an edge's weight as its conductance, or 1 if it has no weight."""
    return data.get(weight, 1)


def inverted(data: dict[Any, Any], weight: Hashable) -> Any:
    """Return the conductance of an edge whose weight is a resistance."""
    return 1 / data[weight]


def magnitude(data: dict[Any, Any], weight: Hashable) -> Any:
    """Return the absolute value of an edge's weight, or 1 if it has no weight."""
    return abs(data.get(weight, 1))


def by_node(graph: IndexedGraph, values: Floats) -> dict[Hashable, float]:
    """Return a dict from each node's label to its value."""
    return dict(zip(graph.nodes, values.tolist(), strict=True))
