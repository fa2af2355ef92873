"""Every node keeps a way to every other, or to a leader, after the loss of any one edge."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from ..._model.bridges import Cycles
from ..._model.network import merged, roots_of
from ..._support.arrays import Bools, Floats, Ints, find, marks
from ..._support.edges import Edges
from ..links import Links
from .limit import Limit


class Parts:
    """What is left of a graph once each piece with no bridge has become one node: a forest.

    `of` is each node's part. The nodes that have one `label` are in one from the start.
    """

    def __init__(self, edges: Edges, label: Ints) -> None:
        between = edges.relabelled(label)
        everyone = np.arange(label.max() + 1)
        is_bridge = Cycles.of(between, len(everyone), roots_of(between, len(everyone))).labels == 0
        self.of = np.unique(merged(everyone, between[~is_bridge])[label], return_inverse=True)[1]
        self.count, self.bridges = int(self.of.max()) + 1, edges[is_bridge]

    def between(self, edges: Edges) -> Edges:
        return edges.relabelled(self.of)

    @property
    def forest(self) -> Edges:
        return self.between(self.bridges)

    @property
    def degree(self) -> Ints:
        """How many bridges each part has."""
        return np.bincount(self.of[np.append(self.bridges.i, self.bridges.j)], minlength=self.count)


@dataclass(frozen=True)
class Ways:
    """A graph's own `edges`, of which the `fixed` ones stay. The `anchors` count as one node."""

    edges: Edges
    weights: Floats
    fixed: Bools
    n: int
    anchors: Ints
    is_multigraph: bool
    heaviest: float  # of the new links

    def without(self, places: Ints) -> "Ways":
        return replace(self, fixed=self.fixed & ~marks(places, len(self.fixed)))

    @cached_property
    def parts(self) -> Parts:
        label = np.arange(self.n)
        label[self.anchors] = self.anchors[:1]
        return Parts(self.edges[self.fixed & (self.weights > 0)], label)

    @cached_property
    def _merging_pairs(self) -> NDArray[np.int64]:
        """The sorted keys of the edges into which a new link would merge. A multigraph has none."""
        return np.sort(self.edges[(self.weights > 0) & (not self.is_multigraph)].keys())

    @cached_property
    def _fixed_merging_pairs(self) -> NDArray[np.int64]:
        return np.setdiff1d(self._merging_pairs, self.edges[~self.fixed].keys())

    def are_on_edges(self, links: Links) -> Bools:
        """Mark the new links that would merge into an edge of the graph, if that edge stayed."""
        return links.are_new & find(self._merging_pairs, links.keys())[1]

    def are_ways(self, links: Links, built: Links) -> Bools:
        """Mark the links that are edges of their own, beside the fixed edges and those `built`.

        In a plain graph, a new link on a pair that still has an edge only strengthens that edge.
        """
        merges = self.are_on_edges(links)
        if merges.any():
            present = np.append(self._fixed_merging_pairs, built[~built.are_new].keys())
            merges[merges] = np.isin(links[merges].keys(), present)
        return ~merges

    def parts_with(self, links: Links) -> Parts:
        """Return the parts once these links are built. Several offers for a pair count as one."""
        links = links[self.are_ways(links, links)]
        edges = Edges.join(
            self.parts.bridges, links[~links.are_new], links[links.are_new].distinct()
        )
        return Parts(edges, self.parts.of)

    @cached_property
    def strongest(self) -> float:
        """No one way conducts more."""
        return float(self.weights.max(initial=0) + self.heaviest)

    def are_met_by(self, links: Links, is_built: Bools) -> Bools:
        """For each row of `is_built`, which marks some of these links."""
        count, forest = self.parts.count, self.parts.forest
        edges = Edges.join(forest, self.parts.between(links))
        is_way = is_built & self.are_ways(links, Links.none())
        for place in np.flatnonzero(self.are_on_edges(links)):  # its edge may be one of the links
            is_its_edge = ~links.are_new & (links.keys() == links.keys()[place])
            is_way[:, place] &= ~is_built[:, is_its_edge].any(axis=1)
        is_way = np.hstack([np.ones((len(is_built), len(forest)), bool), is_way])
        is_way &= edges.i != edges.j
        is_met = (is_way @ abs(edges.incidence(count)).T >= 2).all(axis=1) | (count == 1)

        # The graphs that may do, side by side as one.
        rows, columns = np.nonzero(is_way[is_met])
        roots = count * np.arange(np.count_nonzero(is_met))
        if len(rows):
            ends = roots[rows] + edges.i[columns], roots[rows] + edges.j[columns]
            cycles = Cycles.of(Edges(*ends, np.ones(len(rows))), count * len(roots), roots)
            has_bridge = marks(rows[cycles.labels == 0], len(roots))
            is_met[is_met] = cycles.is_reached.reshape(-1, count).all(axis=1) & ~has_bridge
        return is_met


class NoBridges(Limit):
    """It asks for links, and forbids none. What is built is worked out only when it is needed."""

    def __init__(self, ways: Ways) -> None:
        self._ways = ways
        self._state: Links | tuple[NoBridges, Links, int] = Links.none()

    def after(self, links: Links, sign: int = 1) -> "NoBridges":
        limit = NoBridges(self._ways)
        limit._state = self, links, sign
        return limit

    @property
    def _built(self) -> Links:
        changes, state = [], self._state
        while isinstance(state, tuple):
            changes.append(state[1:])
            state = state[0]._state
        if changes:
            links = Links.chain(state, *(links for links, _ in changes))
            signs = [np.ones(len(state)), *(np.full(len(links), s) for links, s in changes)]
            _, first, same = np.unique(links.serial, return_index=True, return_inverse=True)
            self._state = state = links[first[np.bincount(same, np.concatenate(signs)) > 0]]
        return state

    @cached_property
    def _graph(self) -> tuple[Links, Edges, Cycles]:
        """The links that are ways, and all edges between the fixed parts, beginning with those."""
        parts, links = self._ways.parts, self._built[self._ways.are_ways(self._built, self._built)]
        edges = parts.between(Edges.join(links, parts.bridges))
        return links, edges, Cycles.of(edges, parts.count, np.array([0]))

    @property
    def is_met(self) -> bool:
        cycles = self._graph[2]
        return bool(cycles.is_reached.all() and cycles.labels.all())

    def bears_loss(self, link: Links, resistance: float) -> bool:
        if resistance * (link.weight[0] + self._ways.strongest) < 0.99:
            return True  # too much gets across for a cut of two edges
        links, _, cycles = self._graph
        own = cycles.labels[: len(links)][links.serial == link.serial[0]]
        is_spare = not len(own) or np.count_nonzero(cycles.labels == own[0]) == 1
        return is_spare or bool(self._are_strengthened(link)[0])

    def _are_strengthened(self, links: Links) -> Bools:
        """Mark the graph's own edges that share their pair with a new link that is built."""
        merged_in = self._built[self._ways.are_on_edges(self._built)]
        return ~links.are_new & np.isin(links.keys(), merged_in.keys())

    def fits_in_place_of(self, leaving: Links, new: Links) -> Bools:
        """The edges that share a link's label lie in a ring, which the new one must close again."""
        (links, edges, cycles), parts = self._graph, self._ways.parts
        fits, rivals = np.ones((len(leaving), len(new)), bool), parts.between(new)
        _, label_of, counts = np.unique(cycles.labels, return_inverse=True, return_counts=True)
        places, is_way = find(links.serial, leaving.serial)
        rows = np.flatnonzero(is_way & ~self._are_strengthened(leaving))
        are_ways = self._ways.are_ways(new, self._built) & ~self._are_strengthened(new)
        rows = rows[counts[label_of[places[rows]]] > 1]
        for ring in np.unique(label_of[places[rows]]):
            piece = merged(np.arange(parts.count), edges[label_of != ring])
            keys = rivals.relabelled(piece).keys()
            among = rows[label_of[places[rows]] == ring]
            gaps = edges.relabelled(piece)[places[among]].keys()
            is_same_pair = leaving.keys()[among, None] == new.keys()
            fits[among] = (gaps[:, None] == keys) & (are_ways | is_same_pair)
        return fits

    is_exceeded = False

    def to_blame(self, built: Links) -> Bools:
        return np.zeros(len(built), dtype=bool)

    def fits(self, new: Links) -> Bools:
        return np.ones(len(new), dtype=bool)

    def fits_beside(self, sets: Ints, new: Links) -> Bools:
        return np.ones((len(sets), len(new)), dtype=bool)

    def rows(self, links: Links) -> tuple[sp.csr_array, Floats]:
        return sp.csr_array((0, len(links))), np.empty(0)
