"""This module records the structure of the user's graph, edge by edge, for the requirements."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from ..._support.arrays import Bools, Floats, Ints, find, marks
from ..._support.edges import Edges
from ..links import Links


@dataclass(frozen=True)
class Topology:
    """A topology has a graph's own `edges`, of which the `fixed` ones stay in every solution.

    The `anchors` are the leaders and the pinned nodes. A node must reach one of them, if any exist.
    """

    edges: Edges
    weights: Floats
    fixed: Bools
    n: int
    anchors: Ints
    is_multigraph: bool
    # This numbers the components that are judged separately, and is −1 at the other nodes.
    group: Ints | None = None

    @classmethod
    def of_matrix(cls, W: sp.csr_array, anchors: Ints) -> "Topology":
        """Return the topology of the plain graph with the adjacency matrix W, all of it fixed."""
        edges = Edges.of_matrix(W)
        return cls(edges, edges.cost, np.ones(len(edges), dtype=bool), W.shape[0], anchors, False)

    def without(self, places: Ints) -> "Topology":
        """Return the topology in which the edges at these indices are not fixed."""
        return replace(self, fixed=self.fixed & ~marks(places, len(self.fixed)))

    @cached_property
    def fixed_edges(self) -> Edges:
        """Return the edges that stay in every solution, except for those of weight zero."""
        return self.edges[self.fixed & (self.weights > 0)]

    @cached_property
    def _merging_pairs(self) -> NDArray[np.int64]:
        """Return the sorted keys of edges that would absorb a new link. A multigraph has none."""
        return np.sort(self.edges[(self.weights > 0) & (not self.is_multigraph)].keys())

    @cached_property
    def _fixed_merging_pairs(self) -> NDArray[np.int64]:
        """Return the keys of the edges that would absorb a new link and cannot be removed."""
        return np.setdiff1d(self._merging_pairs, self.edges[~self.fixed].keys())

    def are_on_edges(self, links: Links) -> Bools:
        """Mark the new links that would merge into an edge of the graph, if that edge stayed."""
        return links.are_new & find(self._merging_pairs, links.keys())[1]

    def are_separate(self, links: Links, built: Links) -> Bools:
        """Mark the links that are edges of their own, beside the fixed edges and those `built`.

        In a plain graph, a new link on a pair that still has an edge only strengthens that edge.
        """
        merges = self.are_on_edges(links)
        if merges.any():
            present = np.append(self._fixed_merging_pairs, built[~built.are_new].keys())
            merges[merges] = np.isin(links[merges].keys(), present)
        return ~merges
