"""This module defines links, the edges that a search either builds at a weight or leaves out."""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from numpy.typing import NDArray

from .._support.arrays import Bools, Floats, Ints, find
from .._support.edges import Edges


@dataclass(frozen=True)
class Links(Edges):
    """Links are edges that each have a `weight`, and a `serial` number to tell parallel ones apart.

    The graph's own removable edges have negative serial numbers. A list of links is called a union
    if it has each link once, in the order of the serial numbers.
    """

    weight: Floats
    serial: NDArray[np.int64]

    @classmethod
    @cache
    def none(cls) -> "Links":
        return cls.new(Edges.empty(), np.empty(0))

    @classmethod
    def new(cls, edges: Edges, weights: Floats) -> "Links":
        """Make links from candidate edges, of which no two may join the same pair."""
        return cls(edges.i, edges.j, edges.cost, weights, edges.keys())

    @classmethod
    def existing(cls, edges: Edges, weights: Floats) -> "Links":
        """Make links from the graph's own edges, numbered by their negative indices in `edges`."""
        serial = np.arange(-len(edges), 0, dtype=np.int64)
        return cls(edges.i, edges.j, edges.cost, weights, serial)

    @classmethod
    def chain(cls, *parts: "Links") -> "Links":
        """Concatenate these lists of links."""
        parts = tuple(filter(len, parts))
        if len(parts) <= 1:
            return parts[0] if parts else cls.none()
        columns = zip(*(vars(links).values() for links in parts), strict=True)
        return cls(*map(np.concatenate, columns))

    @classmethod
    def union(cls, *parts: "Links") -> "Links":
        """Merge lists of links, keeping the first copy of each, in the order of serial numbers."""
        links = cls.chain(*parts)
        if (links.serial[:-1] < links.serial[1:]).all():
            return links
        return links[np.unique(links.serial, return_index=True)[1]]

    def __getitem__(self, which: Ints | Bools | slice) -> "Links":
        i, j, cost = self.i[which], self.j[which], self.cost[which]
        return Links(i, j, cost, self.weight[which], self.serial[which])

    @property
    def are_new(self) -> Bools:
        """Mark the links that are candidates, and not the graph's own edges."""
        return self.serial >= 0

    def are_in(self, other: "Links") -> Bools:
        """Mark the links that are also in `other`, going by their serial numbers."""
        return find(np.sort(other.serial, kind="stable"), self.serial)[1]

    def without(self, other: "Links") -> "Links":
        return self[~self.are_in(other)] if len(self) and len(other) else self

    def including(self, other: "Links") -> "Links":
        """Return the union of these links and the `other` ones. These must be a union already."""
        is_inside = other is self or not len(other) or find(self.serial, other.serial)[1].all()
        return self if is_inside else Links.union(self, other)

    def at(self, weights: Floats) -> "Links":
        """Return the same links with other weights."""
        return replace(self, weight=weights)

    def spread(self, over: "Links") -> Floats:
        """Return the weight that each link of the union `over` has here, or 0 if it is absent."""
        x = np.zeros(len(over))
        if len(self):
            places, found = find(over.serial, self.serial)
            x[places[found]] = self.weight[found]
        return x
