"""A search among some of the nodes: the problem renumbered within them, and the answer back."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from .._arrays import Bools, Edges, Floats, Ints
from .._pairs import Pairs
from .._solvers.problem import Problem, Request
from .slopes import Part, Rows


class Subset:
    def __init__(self, nodes: Ints) -> None:
        self.nodes = nodes  # sorted

    def has(self, nodes: Ints) -> Bools:
        return self.nodes.take(self.places(nodes), mode="clip") == nodes

    def places(self, nodes: Ints) -> Ints:
        return np.searchsorted(self.nodes, nodes)

    def inward(self, edges: Edges) -> Edges:
        edges = edges[self.has(edges.i) & self.has(edges.j)]
        return Edges(self.places(edges.i), self.places(edges.j), edges.cost)

    def outward(self, edges: Edges) -> Edges:
        return Edges(self.nodes[edges.i], self.nodes[edges.j], edges.cost)

    def pairs(self, pairs: Pairs) -> Pairs:
        return pairs if len(self.nodes) == len(pairs.floor) else _Among(pairs, self.nodes)

    def problem(self, problem: Problem) -> Problem:
        return replace(problem, pairs=self.pairs(problem.pairs), R=problem.R.on(self.nodes))

    def request(self, request: Request) -> Request:
        near = self.places(request.near[self.has(request.near)])
        return request._replace(
            pairs=self.pairs(request.pairs), held=self.inward(request.held), near=near
        )


class _Among(Pairs):
    def __init__(self, pairs: Pairs, nodes: Ints) -> None:
        self._pairs, self._nodes, self.floor = pairs, nodes, pairs.floor[nodes]

    def costs(self, rows: Ints, columns: Ints | None = None) -> Floats:
        nodes = self._nodes
        return self._pairs.costs(nodes[rows], nodes if columns is None else nodes[columns])


class Table:
    """A `Source` that holds K and KQK on a few nodes in full."""

    def __init__(self, whole: Rows) -> None:
        self._whole = whole

    @cached_property
    def diagonals(self) -> Rows:
        return Rows(*(M.diagonal() for M in self._whole))

    def rows(self, tiles: list[Ints], part: Part = Part.WHOLE) -> Iterator[Rows]:
        return (Rows(*(M[tile, part.start(tile) :] for M in self._whole)) for tile in tiles)
