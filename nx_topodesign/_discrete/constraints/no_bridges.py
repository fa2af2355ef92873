"""This module defines the requirement that the graph survives the loss of any one edge.

Every node must keep a path to every other node, or to a leader. That holds if two edges cross every
cut. On a connected graph the cuts that matter are its bridges. See "No bridges, and no cut nodes"
in docs/method.md.
"""

import math
from typing import TYPE_CHECKING

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import depth_first_order

from ..._model.bridges import Cycles, mark_ancestors
from ..._model.network import find_roots, merge_components
from ..._model.start import Infeasible
from ..._support import work
from ..._support.arrays import Bools, Floats, Ints, find, marks, search_from, with_int32
from ..._support.edges import Edges
from ..integer_program import ROUNDED_AT, Inequalities
from ..links import Links
from .constraint import Requirement

if TYPE_CHECKING:
    from ..task import Task


class BridgeForest:
    """A bridge forest is a graph with each of its 2-edge-connected parts contracted to one node.

    `part_of` gives each node's part, `count` is the number of parts, and `bridges` are the edges
    between them. Nodes that have the same `group` are in one part from the start.
    """

    def __init__(self, edges: Edges, group: Ints) -> None:
        between, groups = edges.relabelled(group), int(group.max()) + 1
        is_bridge = Cycles.of(between, groups, find_roots(between, groups)).is_bridge
        # Merge the groups across all edges that are no bridges, and number the parts from 0.
        merged = merge_components(np.arange(groups), between[~is_bridge])
        self.part_of = np.unique(merged[group], return_inverse=True)[1]
        self.count, self.bridges = int(self.part_of.max()) + 1, edges[is_bridge]

    def between(self, edges: Edges) -> Edges:
        """Return the edges with each end replaced by the number of its part."""
        return edges.relabelled(self.part_of)

    @property
    def forest(self) -> Edges:
        """Return the bridges, as edges between the parts."""
        return self.between(self.bridges)

    @property
    def degree(self) -> Ints:
        """Return the number of bridges at each part."""
        return np.bincount(
            self.part_of[np.append(self.bridges.i, self.bridges.j)], minlength=self.count
        )


class NoBridges(Requirement):
    """The graph must be 2-edge-connected, where all leaders and pinned nodes count as one node."""

    argument, flaw = "no_bridges", "bridge"

    def __init__(self, task: "Task") -> None:
        super().__init__(task)
        label = np.arange(self.topology.n)
        label[self.topology.anchors] = self.topology.anchors[:1]
        self._fixed = BridgeForest(self.topology.fixed_edges, label)
        self._strongest_edge = self.topology.weights.max(initial=0) + task.objective.weight
        self._analysed: tuple[Links, tuple[Links, Edges, Cycles]] | None = None

    def _find_forest(self) -> BridgeForest:
        """Return the bridge forest with the built links. Offers for one pair count as one edge."""
        if not len(self.built):
            return self._fixed
        links = self.built[self.topology.are_separate(self.built, self.built)]
        own, new = links[~links.are_new], links[links.are_new].distinct()
        return BridgeForest(Edges.join(self._fixed.bridges, own, new), self._fixed.part_of)

    def _find_cycles(self) -> tuple[Links, Edges, Cycles]:
        """Analyse the cycles of the graph with the built links, and cache the result.

        Return the built links that are edges of their own, those links followed by the fixed
        bridges as edges between parts, and the `Cycles` of these edges.
        """
        if self._analysed is None or self._analysed[0] is not self.built:
            links = self.built[self.topology.are_separate(self.built, self.built)]
            edges = self._fixed.between(Edges.join(links, self._fixed.bridges))
            cycles = Cycles.of(edges, self._fixed.count, np.array([0]))
            self._analysed = self.built, (links, edges, cycles)
        return self._analysed[1]

    @property
    def is_met(self) -> bool:
        """Tell whether the graph is connected and every one of its edges lies on a cycle."""
        cycles = self._find_cycles()[2]
        return bool(cycles.is_reached.all() and cycles.labels.all())

    def are_met_by(self, links: Links, is_built: Bools) -> Bools:
        """Tell for each choice of links, a row of `is_built`, whether it leaves no bridge."""
        count, forest = self._fixed.count, self._fixed.forest
        edges = Edges.join(forest, self._fixed.between(links))
        is_separate_edge = is_built & self.topology.are_separate(links, Links.none())
        for place in np.flatnonzero(self.topology.are_on_edges(links)):
            # A new link is no separate edge if the graph's own edge on its pair is built too.
            is_its_edge = ~links.are_new & (links.keys() == links.keys()[place])
            is_separate_edge[:, place] &= ~is_built[:, is_its_edge].any(axis=1)
        is_separate_edge = np.hstack(
            [np.ones((len(is_built), len(forest)), bool), is_separate_edge]
        )
        is_separate_edge &= edges.i != edges.j
        # With no bridge, every part has at least two edges to other parts.
        is_met = (is_separate_edge @ abs(edges.incidence(count)).T >= 2).all(axis=1) | (count == 1)

        # The graphs that pass this test of degrees are analysed side by side, as one graph.
        rows, columns = np.nonzero(is_separate_edge[is_met])
        roots = count * np.arange(np.count_nonzero(is_met))
        if len(rows):
            ends = roots[rows] + edges.i[columns], roots[rows] + edges.j[columns]
            cycles = Cycles.of(Edges(*ends, np.ones(len(rows))), count * len(roots), roots)
            has_bridge = marks(rows[cycles.is_bridge], len(roots))
            is_met[is_met] = cycles.is_reached.reshape(-1, count).all(axis=1) & ~has_bridge
        return is_met

    def seconds_for_each_set(self, links: int) -> float:
        """Estimate the time that `are_met_by` takes for each set of this many `links`."""
        return work.connecting(1, links + self._fixed.count) * 0.6

    @property
    def seconds(self) -> float:
        """Estimate the time of one test of the requirement."""
        return work.traversal(self._fixed.count, len(self.built))

    def can_remove(self, link: Links, resistance: float) -> bool:
        """Tell whether removing this built link leaves no bridge.

        That is so unless the link forms a cut with one other edge. `resistance` is an upper bound
        on the effective resistance between its ends, which often settles that at once.
        """
        if resistance * (link.weight[0] + self._strongest_edge) < 0.99:
            # A cut of only two edges would give a higher resistance than this.
            return True
        links, _, cycles = self._find_cycles()
        own = cycles.labels[: len(links)][links.serial == link.serial[0]]
        is_spare = not len(own) or np.count_nonzero(cycles.labels == own[0]) == 1
        return is_spare or bool(self._are_strengthened(link)[0])

    def _are_strengthened(self, links: Links) -> Bools:
        """Mark the graph's own edges that share their pair with a new link that is built."""
        merged_in = self.built[self.topology.are_on_edges(self.built)]
        return ~links.are_new & np.isin(links.keys(), merged_in.keys())

    def can_swap(self, leaving: Links, new: Links) -> Bools:
        """Mark the new links (columns) that may replace each built link (rows) and leave no bridge.

        The edges that share a link's label in `Cycles` lie in a ring, which the new link must close
        again. Any two edges of a ring are a cut. A new link crosses that cut if exactly one of the
        two is on its path through a spanning tree.
        """
        links, _, cycles = self._find_cycles()
        fits = np.ones((len(leaving), len(new)), dtype=bool)
        places, is_separate = find(links.serial, leaving.serial)
        rows = np.flatnonzero(is_separate & ~self._are_strengthened(leaving))
        if not len(rows):
            return fits
        labels, ring = np.unique(cycles.labels[places[rows]], return_inverse=True)
        ring_of_edge, is_in_ring = find(labels, cycles.labels)
        edges = np.flatnonzero(is_in_ring)
        edges = edges[np.argsort(ring_of_edge[edges], kind="stable")]
        sizes = np.bincount(ring_of_edge[edges])
        on_path = cycles.are_on_paths(np.append(edges, places[rows]), self._fixed.between(new))
        starts = np.cumsum(sizes) - sizes
        crossed = np.add.reduceat(on_path[: len(edges)], starts, axis=0, dtype=np.int32)[ring]
        closes = crossed == np.where(on_path[len(edges) :], 1, sizes[ring, None] - 1)
        counts = self.topology.are_separate(new, self.built) & ~self._are_strengthened(new)
        closes &= counts | (leaving.keys()[rows, None] == new.keys())
        fits[rows] = closes | (sizes[ring, None] == 1)
        return fits

    def find_violated_cuts(self, links: Links, x: Floats) -> Inequalities:
        """Return inequalities Ax ≥ b for cuts that x crosses with fewer than two edges.

        x holds the fraction of each link that is built. The cuts are found among the bridges and
        the components of the graph with the links whose fractions exceed a threshold.
        """
        rows, parts = Inequalities.none(len(links)), self._find_forest()
        used, is_whole = x > 0, np.array_equal(x, np.round(x))
        for threshold in ROUNDED_AT[: 1 if is_whole else None]:
            rounded = BridgeForest(Edges.join(parts.bridges, links[x > threshold]), parts.part_of)
            sides = _mark_sides(rounded)
            needed = 2 - _mark_crossing(sides, rounded.between(parts.bridges)).sum(axis=1)
            is_open = _mark_crossing(sides, rounded.between(links[used])) @ x[used] < needed - 1e-6
            rows = Inequalities(
                _mark_crossing(sides[:, is_open], rounded.between(links)), needed[is_open]
            )
            if len(rows.b):
                break
        return rows

    def require_met(self) -> None:
        """Raise Infeasible, and name a bridge, if the built links leave one."""
        topology, bridges = self.topology, self._find_forest().bridges
        if not len(bridges):
            return
        candidates = self.built[self.built.are_new]
        is_edge = np.isin(bridges.keys(), topology.edges[topology.weights > 0].keys())
        bridge = (bridges[is_edge] if is_edge.any() else bridges)[:1]
        if is_edge.any() and not len(candidates):
            cause = "The edge {} is a bridge already, and no new edge is on offer to back it up."
        elif is_edge.any():
            cause = "The edge {} is a bridge that no candidate can back up."
        else:
            cause = "The candidate {} would be a bridge, even if every other candidate were built."
        if len(bridges) > 1:
            cause += f" The same goes for {len(bridges) - 1:,} more."
        advice = "That takes a new edge that bypasses it. Otherwise, leave no_bridges out."
        if np.isin(bridge.keys(), candidates[topology.are_on_edges(candidates)].keys())[0]:
            advice += (
                " The candidate on the same pair only strengthens the edge. To count it as a "
                "second edge, pass a MultiGraph."
            )
        raise Infeasible(f"{cause} {advice}", bridge)

    def fewest_links(self) -> int:
        """Return a lower bound on the number of further links that leave no bridge.

        Each part of the bridge forest needs two edges, and a link has two ends.
        """
        parts = self._find_forest()
        return math.ceil(np.maximum(2 - parts.degree, 0).sum() / 2) if parts.count > 1 else 0

    def guess_links(self, task: "Task", seed: int) -> Links:
        """Return candidates that pair off the leaves of the bridge forest."""
        return _pair_leaves(task, self._find_forest(), seed)

    def groups(self) -> Ints:
        """Label each node with its 2-edge-connected part."""
        return self._find_forest().part_of


def _mark_sides(parts: BridgeForest) -> sp.csr_array:
    """Return a matrix with a row for each part, and a column for each cut that it lies beyond.

    The cuts are the forest's bridges, and its trees if there are several.
    """
    forest, everyone = parts.forest, np.arange(parts.count)
    roots = find_roots(forest, parts.count)
    parent = search_from(forest.adjacency(np.ones(len(forest)), parts.count), roots)[1]
    sides = mark_ancestors(parent)
    return sides if len(roots) > 1 else sides[:, everyone != roots[0]]


def _mark_crossing(sides: sp.csr_array, between: Edges) -> sp.csr_array:
    """Return a matrix with a row for each cut, which marks the edges that cross it."""
    return sp.csr_array(abs(sides[between.i] - sides[between.j]).T)


def _pair_leaves(task: "Task", parts: BridgeForest, seed: int) -> Links:
    """Return the fewest links that leave no bridge, by the method of Eswaran and Tarjan.

    The method chains the trees of the forest from leaf to leaf, and then joins each leaf to the one
    that is half way round the tree. Any of those pairs that is not a candidate is left out.
    """
    rng = np.random.default_rng(seed)
    leaves = rng.permutation(np.flatnonzero(parts.degree < 2))
    tree_of = merge_components(np.arange(parts.count), parts.forest)[leaves]
    # Join the last leaf of each tree to the first leaf of the next.
    first = np.unique(tree_of, return_index=True)[1]
    last = len(leaves) - 1 - np.unique(tree_of[::-1], return_index=True)[1]
    in_turn = np.argsort(first)
    chain = Edges(leaves[last[in_turn[:-1]]], leaves[first[in_turn[1:]]], np.ones(len(first) - 1))

    # List the leaves of the joined tree in depth-first order, and pair each with its opposite.
    tree = Edges.join(parts.forest, chain).adjacency(np.ones(parts.count - 1), parts.count)
    order = depth_first_order(with_int32(tree), leaves[0])[0]
    leaves = order[np.diff(tree.indptr)[order] < 2]
    half = len(leaves) // 2
    between = Edges.join(chain, Edges(leaves[:-half], leaves[half:], np.ones(len(leaves) - half)))

    # Represent each part by a random node of it, and prefer one that has candidates.
    nodes = rng.permutation(task.network.n)
    nodes = nodes[np.argsort(np.isinf(task.pairs.floor[nodes]), kind="stable")]
    edges = between.relabelled(
        nodes[np.unique(parts.part_of[nodes], return_index=True)[1]]
    ).distinct()
    edges = Edges(edges.i, edges.j, task.pairs.costs_of(edges))
    return task.links(edges[np.isfinite(edges.cost)])
