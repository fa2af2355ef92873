"""This module proposes unselected links that would gain much.

The very best links are twins, which all mend the same weakness, so a pool of those would be
exhausted after one step. Instead the graph is cut into random cells, and each cell proposes its
best. Candidates come either as an explicit list, or as a rule such as "any pair of nodes".
"""

import numpy as np
import scipy.sparse as sp

from ..._linalg.rows import Rows
from ..._support.arrays import (
    NO_NODES,
    Floats,
    Ints,
    blocks,
    least_in_rows,
    marks,
    search_from,
    tile_height,
    unique_in_order,
)
from ..._support.edges import Edges
from ..links import Links
from ..state import SearchState
from .scores import ApproximateScores, keep_among_first_nodes

# There are this many cells for each node of a pool, when choosing nodes and when choosing links.
_NODE_CELLS, _LINK_CELLS = 2, 0.5
# The chosen nodes are split into groups of about this size, and a rule's pairs within each group
# join the pool.
_GROUP = 200
# With a rule, one round of the search explores at most this many new nodes.
_FRESH = 100
# This many well-connected nodes join every group.
_HUBS = 6
# Up to this many of the very best nodes or links join a pool, however alike they are.
_TWINS = 40
# The cells choose among this many of the best listed links.
_CONSIDERED = 100_000
# A link whose weight times resistance is above this gains far less than its slope promises.
_SATURATED = 10
# This many series are proposed, each with this many links on either side of its steepest one.
_ACROSS, _ONWARD = 16, 3


def propose_additions(scores: ApproximateScores, nodes: int, state: SearchState) -> Links:
    """Propose varied links at nodes that no pool has held yet, whether or not they fit."""
    known = state.explored(scores.incumbent.engine)
    known = known if 2 * len(known) < len(scores.task.ends) else NO_NODES
    by_cost = scores.constraints.charges_costs and state.rng.random() < 0.5
    return find_additions(
        scores,
        nodes if scores.task.pairs.is_explicit_list else min(nodes, _FRESH),
        state,
        by_cost,
        known,
        must_fit=False,
    )


def propose_shortlist(scores: ApproximateScores, nodes: int, state: SearchState) -> Links:
    """Propose those of the last pool's promising links that need no further solves."""
    built, explored = scores.incumbent.built, state.explored(scores.incumbent.engine)
    links = state.shortlist or built[built.are_new][:nodes]  # the first round has only the start
    links = links[np.isin(links.i, explored) & np.isin(links.j, explored)]
    return links[np.argsort(~links.are_in(built), kind="stable")]


def find_additions(
    scores: ApproximateScores,
    nodes: int,
    state: SearchState,
    by_cost: bool,
    known: Ints = NO_NODES,
    must_fit: bool = True,
) -> Links:
    """Find varied unselected links among about `nodes` nodes that are not `known` already.

    With `must_fit`, the links should fit in the capacity that the incumbent leaves. With `by_cost`,
    links are ranked by their gain per cost.
    """
    task, incumbent, rng = scores.task, scores.incumbent, state.rng
    constraints = scores.constraints if must_fit else task.constraints
    W = task.network.adjacency_with(incumbent.base, incumbent.base.weight)
    twins = _count_twins(nodes)
    is_known = marks(known, task.network.n)
    links = scores.best_unbuilt(_CONSIDERED, by_cost, constraints)[0]
    if len(links := links[~(is_known[links.i] & is_known[links.j])]):
        cell = _draw_cells(W, np.arange(task.network.n), int(_LINK_CELLS * nodes), rng)
        is_first = marks(np.unique(links.relabelled(cell).keys(), return_index=True)[1], len(links))
        is_first[: twins if must_fit else nodes // 4] = True
        links = keep_among_first_nodes(links[np.argsort(~is_first, kind="stable")], nodes)
    if task.pairs.is_explicit_list:
        return links
    closed = constraints.narrow(task.query(Links.none())).closed
    edges = _find_among_best_nodes(scores, W, closed, known, nodes, rng)
    return Links.chain(links, task.links(edges).without(incumbent.built))


def _count_twins(nodes: int) -> int:
    """Return how many of the very best nodes or links join a pool of this many nodes."""
    return min(_TWINS, nodes // 5)


def propose_series(scores: ApproximateScores, nodes: int, state: SearchState) -> Links:
    """Propose listed links in series, which gain little one by one, but have steep slopes."""
    task = scores.task
    is_listed = (
        task.pairs.is_explicit_list and task.pairs.is_counted and not task.is_too_long_to_list
    )
    lightest = task.network.W.data.min(initial=np.inf)
    if not is_listed or task.objective.weight < _SATURATED * lightest:
        return Links.none()
    links = task.all_links[task.all_links.are_new]
    r, d = scores.across(links)
    # A link with a large weight times resistance gains far less than its slope promises. The
    # steepest such links that share no node each begin a series.
    order = np.argsort(-links.weight * d, kind="stable")
    links, is_held_back = links[order], (links.weight * r > _SATURATED)[order]
    steepest = np.flatnonzero(is_held_back)[: _ACROSS**2]
    seeds = steepest[links[steepest].disjoint(_ACROSS)]

    # Each series goes on at both ends, by the steepest link there other than the one it came by.
    ends, both = np.append(links.i, links.j), np.tile(np.arange(len(links)), 2)
    by_node = np.lexsort((both, ends))
    found, last = [seeds], np.tile(seeds, 2)
    node = np.append(links.i[seeds], links.j[seeds])
    for _ in range(_ONWARD):
        first = np.searchsorted(ends[by_node], node)
        best, second = (both[by_node.take(first + step, mode="clip")] for step in (0, 1))
        has_second = (links.i[second] == node) | (links.j[second] == node)
        last = np.where((best == last) & has_second, second, best)
        node = links.i[last] + links.j[last] - node
        found.append(last)
    return Links.union(links[np.concatenate(found)])


def _draw_cells(W: sp.csr_array, among: Ints, count: int, rng: np.random.Generator) -> Ints:
    """Label each node with the nearest of `count` centres, drawn at random from `among`."""
    nearest = search_from(W, rng.choice(among, min(count, len(among)), replace=False))[1]
    while not np.array_equal(farther := nearest[nearest], nearest):
        nearest = farther
    return nearest


def _find_among_best_nodes(
    scores: ApproximateScores,
    W: sp.csr_array,
    closed: Ints,
    known: Ints,
    count: int,
    rng: np.random.Generator,
) -> Edges:
    """Find a rule's candidates among about `count` promising nodes that are not near one another.

    The `closed` nodes can take no more links, and the `known` ones have been in a pool already.
    """
    task, built, (r, d) = scores.task, scores.incumbent.built, scores.diagonals
    pairs, n = task.pairs, task.network.n
    is_open = marks(pairs.ends, n)
    is_open[closed] = False
    # Two similar nodes that are far apart have, as a pair, twice the d and the r of either.
    promise = scores.gains(Rows(2 * r, 2 * d), np.full(n, task.objective.weight))
    promise[~is_open] = promise[known] = -np.inf

    if 0 < len(hubs := pairs.hubs) <= _GROUP // 2:  # every pair has one of them
        promise[hubs] = -np.inf
    else:  # a capacity may let each hub take only one link
        wanted = max(_HUBS, _count_twins(count) * (not task.constraints.only_count))
        hubs = np.argsort(np.where(is_open, r, np.inf), kind="stable")[:wanted]
    hubs = hubs[is_open[hubs]]
    nodes = _choose_spread_nodes(W, promise, count, _count_twins(count), rng)
    groups = np.array_split(nodes, max(1, round(len(nodes) / _GROUP)))
    edges = Edges.join(*(pairs.among(np.union1d(group, hubs)) for group in groups))
    edges = edges[~np.isin(edges.keys(), built[built.are_new].keys())]
    lonely = np.setdiff1d(np.append(nodes, hubs), np.append(edges.i, edges.j))
    return Edges.join(edges, _find_best_partners(scores, lonely, np.where(is_open, d, -np.inf)))


def _choose_spread_nodes(
    W: sp.csr_array, promise: Floats, count: int, twins: int, rng: np.random.Generator
) -> Ints:
    """Choose up to `count` nodes with a high `promise` that are spread over the graph.

    The very best `twins` come first, then the nodes that beat all their neighbours, and then those
    that are best in a random cell.
    """
    ranked = np.argsort(-promise, kind="stable")[: np.count_nonzero(promise > -np.inf)]
    if len(ranked) <= count:
        return ranked
    is_peak = -promise <= least_in_rows(W, -promise)
    cell = _draw_cells(W, ranked, _NODE_CELLS * count, rng)
    peaks = np.flatnonzero(is_peak[ranked])[: count // 2]
    best_in_cells = np.sort(np.unique(cell[ranked], return_index=True)[1])
    in_turn = np.concatenate([np.arange(twins), peaks, best_in_cells, np.arange(count)])
    return ranked[np.sort(unique_in_order(in_turn)[:count])]


def _find_best_partners(scores: ApproximateScores, nodes: Ints, promise: Floats) -> Edges:
    """Find, for each of these nodes, its candidate whose other end promises most."""
    found, built = [], scores.incumbent.built
    for block in blocks(len(nodes), tile_height(4 * len(promise))):
        cost = scores.task.pairs.open_costs(nodes[block], built[built.are_new])
        worth = np.where(np.isfinite(cost), promise, -np.inf)
        rows = np.flatnonzero(worth.max(axis=1) > -np.inf)
        partners = worth[rows].argmax(axis=1)
        found.append(Edges(nodes[block][rows], partners, cost[rows, partners]))
    return Edges.join(*found)
