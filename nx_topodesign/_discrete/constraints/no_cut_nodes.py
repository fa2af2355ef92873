"""This module defines the requirement that the graph survives the loss of any one node.

For each node v and each component S of the graph without v, some link that avoids v must leave S.
Any leaders are joined to a root that cannot fail, and every node must keep a path to that root. See
"No bridges, and no cut nodes" in docs/method.md.
"""

from typing import TYPE_CHECKING

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import depth_first_order

from ..._model.bridges import mark_ancestors
from ..._model.network import merge_components
from ..._model.start import Infeasible
from ..._support import work
from ..._support.arrays import (
    NO_NODES,
    Bools,
    Floats,
    Ints,
    blocks,
    find,
    least_in_rows,
    marks,
    with_int32,
)
from ..._support.edges import Edges
from ..integer_program import ROUNDED_AT, Inequalities
from ..links import Links
from .constraint import Requirement
from .no_bridges import NoBridges

if TYPE_CHECKING:
    from ..task import Task

# A guess has at most this many further rounds of pairing, each of which halves the ends that still
# need a link.
_PAIRINGS = 20
# The graphs of this many sets of links are searched side by side.
_SETS_AT_ONCE = 500


class Separations:
    """This class finds the sets of nodes that are cut off, or that one node's loss would cut off.

    Each set is a subtree of a depth-first search (Hopcroft and Tarjan). `heads` has the highest
    node of each set. `pivot` has the cut node above it, or −1 if the set is cut off already. `tops`
    has the node at which the search entered each component that has no leader.

    Nodes with the same `group` must stay connected. Those of the group −1 must reach a leader. The
    search enters each component without a leader at one of the nodes `starts`, if it has any.
    """

    def __init__(self, edges: Edges, leaders: Ints, group: Ints, starts: Ints = NO_NODES) -> None:
        # One extra node is the root of the search, and is joined to every leader.
        n = root = len(group)
        edges = Edges.join(edges, _make_star(root, leaders))
        component = merge_components(np.arange(n + 1), edges)
        # The root also gets an edge to one node of each other component, one of `starts` if it can.
        nodes = np.append(starts, np.arange(n))
        tops = nodes[np.unique(component[nodes], return_index=True)[1]]
        tops = tops[component[tops] != component[root]]
        edges = Edges.join(edges, _make_star(root, tops))
        graph = with_int32(edges.adjacency(np.ones(len(edges)), n + 1))
        order, parent = depth_first_order(graph, root)
        # Number the nodes in the order of the search. The low point of a node is the lowest number
        # that an edge from its subtree reaches.
        number = np.argsort(order)
        lowest, parents = least_in_rows(graph, number.astype(float)).tolist(), parent.tolist()
        for node in order[:0:-1].tolist():
            lowest[parents[node]] = min(lowest[parents[node]], lowest[node])

        self.order = order[1:]
        self.parent = parent[:n].astype(np.intp)
        self.component = component[:n]
        # A subtree depends on its parent if it has no edge to any earlier node. The first node of a
        # component is a cut node only if it has several children.
        is_cut = (np.array(lowest[:n]) >= number[self.parent]) & (self.parent != root)
        has_one_child = marks(tops, n + 1) & (np.bincount(self.parent, minlength=n + 1) == 1)
        is_cut &= ~has_one_child[self.parent]
        # A component is cut off already if it holds only a part of its group.
        self.group_size = np.where(group >= 0, np.bincount(group + 1)[group + 1], n + 1)
        apart = tops[np.bincount(component)[component[tops]] < self.group_size[tops]]
        self.tops = tops
        self.heads = np.append(np.flatnonzero(is_cut), apart)
        self.pivot = np.append(self.parent[is_cut], np.full(len(apart), -1))

    def innermost(self) -> Ints:
        """Return, for each node, the index in `heads` of the smallest set that holds it, or −1."""
        places, parents = [-1] * (len(self.parent) + 1), self.parent.tolist()
        for place, head in enumerate(self.heads.tolist()):
            places[head] = place
        for node in self.order.tolist():
            if places[node] < 0:
                places[node] = places[parents[node]]
        return np.array(places)

    def members(self) -> sp.csr_array:
        """Return a matrix that marks the sets (columns) in which each node (rows) lies."""
        innermost, count = self.innermost(), len(self.heads)
        above = innermost[self.parent[self.heads]]
        above = np.append(np.where(above < 0, np.arange(count), above), count)
        return mark_ancestors(above)[innermost[:-1]][:, :count]


class NoCutNodes(Requirement):
    """The graph must be biconnected, or each node must have two disjoint paths to the leaders."""

    argument, flaw = "no_cut_nodes", "cut node"

    def __init__(self, task: "Task") -> None:
        super().__init__(task)
        anchors, group = self.topology.anchors, self.topology.group
        self._group = (
            np.full(self.topology.n, -1 if len(anchors) else 0) if group is None else group
        )
        self._leaders, self._bridges = anchors[self._group[anchors] < 0], NoBridges(task)

    def _separate(self, more: Edges | None = None, starts: Ints = NO_NODES) -> Separations:
        """Find the separations of the graph with the built links and any `more` edges.

        The depth-first search enters each component at one of the nodes `starts`, if it has any.
        """
        edges = Edges.join(self.topology.fixed_edges, self.built, more or Edges.empty())
        return Separations(edges, self._leaders, self._group, starts)

    @property
    def is_met(self) -> bool:
        """Tell whether the graph would stay connected after the loss of any one node."""
        return not len(self._separate().heads)

    @property
    def seconds(self) -> float:
        """Estimate the time of one test of the requirement."""
        return 2 * work.traversal(self.topology.n, len(self.built))

    def seconds_for_each_set(self, links: int) -> float:
        """Estimate the time that `are_met_by` takes for each set of this many `links`."""
        return work.connecting(1, links + len(self.topology.edges) + 4 * self.topology.n) / 2

    def are_met_by(self, links: Links, is_built: Bools) -> Bools:
        """Tell, for each row of `is_built`, whether the links that it marks leave no cut node.

        Many copies of the graph, each with one set of the links, are searched as one graph.
        """
        n, fixed = self.topology.n, Edges.join(self.topology.fixed_edges, self.built)
        edges, is_met = Edges.join(fixed, links), np.ones(len(is_built), dtype=bool)
        for block in blocks(len(is_built), _SETS_AT_ONCE):
            is_there = np.pad(is_built[block], ((0, 0), (len(fixed), 0)), constant_values=True)
            (rows, columns), offsets = np.nonzero(is_there), n * np.arange(len(is_there))[:, None]
            copies = Edges(
                n * rows + edges.i[columns], n * rows + edges.j[columns], np.ones(len(rows))
            )
            group = np.where(self._group < 0, -1, offsets + self._group).ravel()
            heads = Separations(copies, (offsets + self._leaders).ravel(), group).heads
            is_met[block.start + heads // n] = False
        return is_met

    def can_swap(self, leaving: Links, new: Links) -> Bools:
        """Mark the swaps that leave no bridge, which is much quicker to test than for cut nodes."""
        return self._bridges.with_built(self.built).can_swap(leaving, new)

    def find_violated_cuts(self, links: Links, x: Floats) -> Inequalities:
        """Return an inequality for each set of nodes that x lets the loss of one node cut off.

        x holds the fraction of each link that is built.
        """
        for threshold in ROUNDED_AT:
            found = self._separate(links[x > threshold])
            members = found.members()
            # A set that is cut off needs two links, unless its whole group has only two nodes.
            needed = 1.0 + ((found.pivot < 0) & (found.group_size[found.heads] > 2))
            is_open = _mark_crossing(members, found.pivot, links[x > 0]) @ x[x > 0] < needed - 1e-6
            if is_open.any():
                cuts = _mark_crossing(members[:, is_open], found.pivot[is_open], links)
                return Inequalities(cuts, needed[is_open]).joined_with(
                    _join_pieces(found, members, links, x)
                )
        return Inequalities.none(len(links))

    def require_met(self) -> None:
        """Raise Infeasible, and name a cut node, if the built links leave one."""
        pivots = np.unique((found := self._separate()).pivot[found.pivot >= 0])
        if not len(pivots):
            return super().require_met()
        if self.built.are_new.any():
            cause = "The node {} is a cut node that no candidate can back up."
        else:
            cause = "The node {} is a cut node already, and no new edge is on offer to back it up."
        if len(pivots) > 1:
            cause += f" The same goes for {len(pivots) - 1:,} more."
        advice = "That takes a new edge that bypasses it."
        if len(self._leaders) == 1 and pivots[0] == self._leaders[0]:
            cause = "The node {} is the only leader, and may be lost."
            advice = "Give a second leader."
        elif pivots[0] in self._leaders:
            advice = "It is a leader, so the nodes that rely on it need a way to a second leader."
        raise Infeasible(f"{cause} {advice} Otherwise, leave no_cut_nodes out.", node=pivots[0])

    def groups(self) -> Ints:
        """Label the nodes by their block, or biconnected component. Cut nodes get their own labels.

        If some set is cut off already, every node gets a label of its own.
        """
        found, n = self._separate(), self.topology.n
        if (found.pivot < 0).any():
            return np.arange(n)
        # The offsets keep the labels of cut nodes, of components and of sets apart.
        block = np.where((inner := found.innermost()[:-1]) < 0, n + found.component, 3 * n + inner)
        labels = np.where(marks(found.pivot, n), np.arange(n), block)
        return np.unique(labels, return_inverse=True)[1]

    def _find_ends(self, seed: int) -> tuple[Ints, Separations]:
        """Return a random node of each block that needs a new link, and the separations.

        A block is a biconnected component. One with a single cut node needs one end of a link, and
        one that is cut off and has none needs two. The nodes come in the order of the depth-first
        search.
        """
        pivots = self._separate().pivot
        found = self._separate(starts=pivots[pivots >= 0])
        innermost = found.innermost()
        is_leaf = ~np.isin(np.arange(len(found.heads)), innermost[found.parent[found.heads]])
        nodes = np.random.default_rng(seed).permutation(self.topology.n)
        nodes = nodes[np.append(is_leaf, False)[innermost[nodes]]]
        first, last = (
            each[np.unique(innermost[each], return_index=True)[1]] for each in (nodes, nodes[::-1])
        )
        ends = np.append(first, last[found.pivot[innermost[last]] < 0])
        return ends[np.argsort(np.argsort(found.order)[ends], kind="stable")], found

    def fewest_links(self) -> int:
        """Return a lower bound on the number of further links that leave no cut node.

        A link serves two of the ends that `_find_ends` asks for, and d pieces around a cut node
        need d − 1 links.
        """
        ends, found = self._find_ends(seed=0)
        if self.topology.n <= 2:
            return int(len(ends) > 0)
        by_ends = (np.bincount(self._group[ends] + 1) + 1) // 2
        return int(max(by_ends.sum(), np.bincount(found.pivot + 1)[1:].max(initial=0) - 1))

    def guess_links(self, task: "Task", seed: int) -> Links:
        """Join the nodes at which a link must end, and repeat while any such nodes are left."""
        links = self._link_ends(task, seed)
        for _ in range(_PAIRINGS):
            if not len(more := self.given(links)._link_ends(task, seed).without(links)):
                break
            links = Links.union(links, more)
        return links

    def _link_ends(self, task: "Task", seed: int) -> Links:
        """Join the needed ends in a ring, or for even seeds each to the one half way round it."""
        (ends, found), pairs = self._find_ends(seed), []
        for group in np.unique(self._group[ends]):
            own = ends[self._group[ends] == group]
            if group < 0:  # the ring passes through the root, by way of two leaders
                own = np.concatenate([self._leaders[:1], own, self._leaders[1:2]])
            if seed % 2 or group < 0 or (found.pivot < 0).any():
                pairs.append(Edges(own, np.roll(own, 1), np.ones(len(own))))
            else:
                half = len(own) // 2
                pairs.append(Edges(own[:-half], own[half:], np.ones(len(own) - half)))
        edges = Edges.join(*pairs).distinct()
        innermost = found.innermost()
        edges = edges[innermost[edges.i] != innermost[edges.j]]
        edges = Edges(edges.i, edges.j, task.pairs.costs_of(edges))
        return task.links(edges[np.isfinite(edges.cost)])


def _make_star(centre: int, nodes: Ints) -> Edges:
    """Return the edges from `centre` to each of the `nodes`."""
    return Edges(np.full(len(nodes), centre), nodes, np.ones(len(nodes)))


def _join_pieces(
    found: Separations, members: sp.csr_array, links: Edges, x: Floats
) -> Inequalities:
    """Return the violated rows that ask for d − 1 links between the d pieces around a cut node.

    These rows follow from the others if x has only zeros and ones, but they make the linear
    relaxation much tighter at a hub. x holds the fraction of each link that is built.
    """
    pivots, counts = np.unique(found.pivot, return_counts=True)
    pivots, counts = pivots[(pivots >= 0) & (counts > 1)], counts[(pivots >= 0) & (counts > 1)]
    places, is_kept = find(pivots, found.pivot)
    sums = sp.csr_array(
        (np.ones(is_kept.sum()), (places[is_kept], np.arange(is_kept.sum()))),
        (len(pivots), is_kept.sum()),
    )
    A = sp.csr_array(
        (sums @ _mark_crossing(members[:, is_kept], found.pivot[is_kept], links)) > 0, dtype=float
    )
    # Beside its sets there is one more piece, unless the cut node is where the search began.
    b = counts - 1.0 * np.isin(pivots, found.tops)
    return Inequalities(A[A @ x < b - 1e-6], b[A @ x < b - 1e-6])


def _mark_crossing(members: sp.csr_array, pivot: Ints, links: Edges) -> sp.csr_array:
    """Return a matrix whose row for each set marks the links that leave it and avoid its pivot."""
    leaves = sp.coo_array(abs(members[links.i] - members[links.j]).T)
    avoids = (links.i[leaves.col] != pivot[leaves.row]) & (links.j[leaves.col] != pivot[leaves.row])
    avoids &= leaves.data > 0
    return sp.csr_array(
        (leaves.data[avoids], (leaves.row[avoids], leaves.col[avoids])), leaves.shape
    )
