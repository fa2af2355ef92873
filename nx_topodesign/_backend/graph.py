"""A networkx graph as the backend holds it, which networkx caches on the original."""

from collections.abc import Callable, Hashable
from functools import cached_property
from typing import Any

import networkx as nx
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from .._convert import IndexedGraph
from .._engines.linear import LaplacianSolver, Plan
from .info import NAME

_MANY = 200  # solves to plan for, once a graph has been asked about twice


class BackendGraph:
    """Arrays and factors of `original`, each made when it is first needed."""

    __networkx_backend__ = NAME

    def __init__(self, original: nx.Graph) -> None:
        self.original = original
        self._couplings: dict[Hashable, sp.csr_array] = {}
        self._solvers: dict[int, tuple[LaplacianSolver, Plan]] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        # A factor cannot be pickled, and must not stop the graph that caches it from being so.
        return BackendGraph, (self.original,)

    def __len__(self) -> int:
        return len(self.original)

    def is_directed(self) -> bool:
        return self.original.is_directed()

    def is_multigraph(self) -> bool:
        return self.original.is_multigraph()

    @cached_property
    def indexed(self) -> IndexedGraph:
        return IndexedGraph(self.original)

    @cached_property
    def is_connected(self) -> bool:
        """By its edges, whatever their weights."""
        return connected_components(self.indexed.linked(), directed=False)[0] == 1

    def couplings(self, weight: Hashable, read: Callable[[Any, Hashable], Any]) -> sp.csr_array:
        """The adjacency matrix, with `read(data, weight)` for each edge."""
        if (weight, read) not in self._couplings:
            for _, _, data in nx.selfloop_edges(self.original, data=True):
                read(data, weight)  # a loop couples nothing, but networkx still fails on a bad one
            function = None if weight is None else lambda u, v, data: read(data, weight)
            self._couplings[weight, read] = self.indexed.couplings(function)
        return self._couplings[weight, read]

    def solver(self, W: sp.csr_array, solves: int) -> LaplacianSolver:
        """For one of the `couplings`. A user's loop over many pairs gets a factor if that pays."""
        known = self._solvers.get(id(W))
        if known is None or not known[1].direct:
            plan = Plan.of(W, _MANY if known else solves)
            if known is None or plan.direct:
                known = self._solvers[id(W)] = LaplacianSolver(W, plan), plan
        return known[0]


def as_given(data: dict[Any, Any], weight: Hashable) -> Any:
    return data.get(weight, 1)


def inverted(data: dict[Any, Any], weight: Hashable) -> Any:
    return 1 if weight is None else 1 / data[weight]


def magnitude(data: dict[Any, Any], weight: Hashable) -> Any:
    return abs(data.get(weight, 1))
