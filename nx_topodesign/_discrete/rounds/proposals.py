"""Varied pools for a round that changes many links, or in which each node is dear.

The best links of all are twins that mend the same weakness, so a pool of those would be spent after
one step. Instead the graph is cut into random cells, and each cell puts its best forward.
"""

from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from ..._linalg.rows import Rows
from ..._model.gain import per_cost
from ..._support.arrays import (
    NO_NODES,
    Floats,
    Ints,
    blocks,
    each_once,
    least_in_rows,
    marks,
    search_from,
    tile_height,
)
from ..._support.edges import Edges
from ..aims.aim import Unbuilt
from ..draft import Draft
from ..limits.limit import Room
from ..links import Links
from ..single.losses import LEAST_SLACK
from .outlook import Outlook

_LINKS_FOR_EACH = 6  # node of a pool, at most, from a list
_NODE_CELLS, _LINK_CELLS = 2, 0.5  # for each node of a pool: to choose nodes, and to choose links
_GROUP = 200  # nodes among which every pair of a rule joins the pool
_HUBS = 6  # nodes of a group that are there for being well connected
_TWINS = 5  # nodes of a pool for each of the very best that joins it, however alike those are
_SCORED = 500_000  # candidates, of a set that is too long to list
_CROWD = 1_000  # of them at one node, which halve its chance
_SATURATED = 10  # w·r, from which a link gains far less than its slope promises
_ACROSS, _ONWARD = 16, 3  # series that are proposed, and their links on either side of the steepest
_FIRST = 1e30  # times its score puts the best of a cell before all that are not


class Ranked(NamedTuple):
    """Links with their scores, best first."""

    links: Links
    scores: Floats


def to_add(
    draft: Draft,
    room: Room,
    nodes: int,
    by_cost: bool,
    rng: np.random.Generator,
    known: Ints = NO_NODES,
) -> Links:
    """Unbuilt links that fit, among about so many nodes that are not `known` already.

    The draft may be a few links from its base.
    """
    task, W = draft.task, draft.task.network.adjacency_with(draft.base, draft.base.weight)
    outlook, listed = Outlook(draft), Links.none()
    if task.pairs.scattered or len(task.existing):
        cell = _cells(W, np.arange(W.shape[0]), int(_LINK_CELLS * nodes), rng)

        def varied(links: Links) -> Floats:
            scores = _scores(draft, links, links.weight, by_cost, outlook.across(links))
            order = np.argsort(-scores, kind="stable")
            between = links.relabelled(cell)[order]
            firsts = order[np.unique(between.keys(), return_index=True)[1]]
            scores[np.append(firsts, order[: _twins(draft, nodes)])] *= _FIRST
            return scores

        is_known, unbuilt = marks(known, len(cell)), _listed_and_unbuilt(draft, outlook)
        fitting = (e[room.fits(e) & ~(is_known[e.i] & is_known[e.j])] for e in unbuilt)
        listed = within(_highest(fitting, varied, _LINKS_FOR_EACH * nodes).links, nodes)
    if task.pairs.scattered:
        return Links.union(listed)
    by_rule = task.links(_among_best_nodes(draft, outlook, W, room, nodes, rng, known))
    return Links.union(listed, by_rule.without(draft.built))


def most_gaining(draft: Draft, count: int) -> Links:
    """So many unbuilt links of a list, best first."""
    unbuilt, by_cost = _listed_and_unbuilt(draft, Outlook(draft)), draft.task.room.charges_costs
    return _highest(unbuilt, lambda some: _scores(draft, some, some.weight, by_cost), count).links


def least_missed(draft: Draft, links: Links, by_cost: bool) -> Ranked:
    """These links of the base, with minus the rise that the loss of each would bring there."""
    return _highest([links], lambda some: _scores(draft, some, -some.weight, by_cost), len(links))


def across_barriers(draft: Draft) -> Links:
    """Listed links in series, which gain little one by one, but have steep slopes."""
    task = draft.task
    is_listed = task.pairs.scattered and task.pairs.is_counted and not task.is_too_long_to_list
    lightest = task.network.W.data.min(initial=np.inf)
    if not is_listed or (task.aim.gain.weight or 0) < _SATURATED * lightest:
        return Links.none()
    links = task.all_links[task.all_links.are_new]
    r, d = draft.engine.roughly_across(links)
    order = np.argsort(-links.weight * d, kind="stable")
    links, is_held_back = links[order], (links.weight * r > _SATURATED)[order]
    steepest = np.flatnonzero(is_held_back)[: _ACROSS**2]
    seeds = steepest[links[steepest].disjoint(_ACROSS)]

    # Each goes on at both ends, by the steepest link there that it did not come by.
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


def within(links: Links, nodes: int) -> Links:
    """The first links, until they touch so many nodes, and then later ones among those nodes."""
    ends = np.sort(links.ends_in_order()[:nodes])
    return links[np.isin(links.i, ends) & np.isin(links.j, ends)][: _LINKS_FOR_EACH * nodes]


def _twins(draft: Draft, nodes: int) -> int:
    """The finer points matter only where the links are few."""
    return nodes // _TWINS if draft.task.has_few_changes else 0


def _listed_and_unbuilt(draft: Draft, outlook: Outlook) -> Iterable[Links]:
    task = draft.task
    chunks: Iterable[Links] = task.chunks() if task.pairs.scattered else [task.existing]
    is_long = task.is_too_long_to_list if draft.engine.is_exact else task.exceeds(2 * _SCORED)
    if task.pairs.scattered and not task.pairs.is_counted and is_long:
        chunks = [task.existing, task.links(_near_strained_edges(draft, outlook))]
    return (links.without(draft.built) for links in chunks)


def _near_strained_edges(draft: Draft, outlook: Outlook) -> Edges:
    """Of very many short candidates. One gains much only beside an edge that would, if doubled."""
    task, edges = draft.task, Edges.of_matrix(draft.task.network.W)
    r, d = outlook.across(edges)
    gains = task.aim.gains(Unbuilt(d, r, np.full(len(r), task.aim.gain.weight), 0 * r))[0]
    worth, degree = np.zeros(task.network.n), np.diff(task.network.W.indptr)
    for end in (edges.i, edges.j):
        np.maximum.at(worth, end, gains)
    worth[task.room.after(draft.built).narrowed(task.query(Links.none())).closed] = 0
    paths = 1 + (task.network.W != 0) @ degree  # about how many candidates each node brings
    order = np.argsort(-worth / (1 + paths / _CROWD), kind="stable")
    return task.pairs.at(np.sort(order[: 1 + np.count_nonzero(np.cumsum(paths[order]) < _SCORED)]))


def _scores(
    draft: Draft, links: Links, change: Floats, by_cost: bool, across: Rows | None = None
) -> Floats:
    r, d = across or draft.engine.roughly_across(links)
    if not draft.engine.is_exact:
        r = np.where(change < 0, np.minimum(r, (1 - LEAST_SLACK) / abs(change)), r)
    gains = draft.task.aim.gains(Unbuilt(d, r, change, np.zeros(len(links))))[0]
    return per_cost(gains, links.cost) if by_cost else gains


def _highest(chunks: Iterable[Links], score: Callable[[Links], Floats], count: int) -> Ranked:
    best = Ranked(Links.none(), np.empty(0))
    for links in filter(len, chunks):
        scores = np.append(best.scores, score(links))
        order = np.argsort(-scores, kind="stable")[:count]
        best = Ranked(Links.chain(best.links, links)[order], scores[order])
    return best


def _cells(W: sp.csr_array, among: Ints, count: int, rng: np.random.Generator) -> Ints:
    """For each node, the nearest of so many random ones."""
    nearest = search_from(W, rng.choice(among, min(count, len(among)), replace=False))[1]
    while not np.array_equal(farther := nearest[nearest], nearest):
        nearest = farther
    return nearest


def _among_best_nodes(
    draft: Draft,
    outlook: Outlook,
    W: sp.csr_array,
    room: Room,
    count: int,
    rng: np.random.Generator,
    known: Ints,
) -> Edges:
    """The candidates of a rule among nodes that promise much, and are not near one another."""
    task, (r, d) = draft.task, outlook.diagonals
    pairs, n = task.pairs, task.network.n
    is_open = marks(pairs.ends, n)
    is_open[room.narrowed(task.query(Links.none())).closed] = False
    # A pair of like nodes, far apart, has twice the d and the r of either.
    promise = task.aim.gains(Unbuilt(2 * d, 2 * r, np.full(n, task.aim.gain.weight), 0 * d))[0]
    promise[~is_open] = promise[known] = -np.inf

    if 0 < len(hubs := pairs.hubs) <= _GROUP // 2:  # every pair has one of them
        promise[hubs] = -np.inf
    else:
        wanted = _HUBS if task.limits.caps is None else max(_HUBS, _twins(draft, count))
        hubs = np.argsort(np.where(is_open, r, np.inf), kind="stable")[:wanted]
    hubs, nodes = hubs[is_open[hubs]], _apart(W, promise, count, _twins(draft, count), rng)
    groups = np.array_split(nodes, max(1, round(len(nodes) / _GROUP)))
    edges = Edges.join(*(pairs.among(np.union1d(group, hubs)) for group in groups))
    edges = edges[~np.isin(edges.keys(), draft.built[draft.built.are_new].keys())]
    lonely = np.setdiff1d(np.append(nodes, hubs), np.append(edges.i, edges.j))
    return Edges.join(edges, _with_best_partners(draft, lonely, np.where(is_open, d, -np.inf)))


def _apart(
    W: sp.csr_array, promise: Floats, count: int, twins: int, rng: np.random.Generator
) -> Ints:
    """The best of the nodes that beat their neighbours, and of those that are best in a cell."""
    ranked = np.argsort(-promise, kind="stable")[: np.count_nonzero(promise > -np.inf)]
    if len(ranked) <= count:
        return ranked
    is_peak, cell = (
        -promise <= least_in_rows(W, -promise),
        _cells(W, ranked, _NODE_CELLS * count, rng),
    )
    peaks = np.flatnonzero(is_peak[ranked])[: count // 2]
    best_in_cells = np.sort(np.unique(cell[ranked], return_index=True)[1])
    in_turn = np.concatenate([np.arange(twins), peaks, best_in_cells, np.arange(count)])
    return ranked[np.sort(each_once(in_turn)[:count])]


def _with_best_partners(draft: Draft, nodes: Ints, promise: Floats) -> Edges:
    """For each of these nodes, its candidate whose other end promises most."""
    found = []
    for block in blocks(len(nodes), tile_height(4 * len(promise))):
        cost = draft.task.pairs.open_costs(nodes[block], draft.built[draft.built.are_new])
        scores = np.where(np.isfinite(cost), promise, -np.inf)
        rows = np.flatnonzero(scores.max(axis=1) > -np.inf)
        partners = scores[rows].argmax(axis=1)
        found.append(Edges(nodes[block][rows], partners, cost[rows, partners]))
    return Edges.join(*found)
