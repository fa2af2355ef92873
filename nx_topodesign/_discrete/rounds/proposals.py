"""Varied pools for a round that changes many links. Each is for a draft that is its own base.

The best links of all are twins that mend the same weakness, so a pool of those would be spent after
one step. Instead the graph is cut into random cells, and each cell puts its best forward.
"""

from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import dijkstra

from ..._model.gain import per_cost
from ..._support.arrays import Floats, Ints, blocks, least_in_rows, marks, tile_height, with_int32
from ..._support.edges import Edges
from ..aims.aim import Unbuilt
from ..draft import Draft
from ..limits.limit import Room
from ..links import Links
from ..single.losses import LEAST_SLACK

_LINKS_FOR_EACH = 6  # node of a pool, at most, from a list
_NODE_CELLS, _LINK_CELLS = 2, 0.5  # for each node of a pool: to choose nodes, and to choose links
_GROUP = 200  # nodes among which every pair of a rule joins the pool
_HUBS = 6  # nodes of a group that are there for being well connected
_FIRST = 1e30  # times its score puts the best of a cell before all that are not


class Ranked(NamedTuple):
    """Links with their scores, best first."""

    links: Links
    scores: Floats


def to_add(draft: Draft, room: Room, nodes: int, by_cost: bool, rng: np.random.Generator) -> Links:
    """Unbuilt links that fit, among about so many nodes."""
    task, W = draft.task, draft.task.network.adjacency_with(draft.base, draft.base.weight)
    cell = _cells(W, np.arange(W.shape[0]), int(_LINK_CELLS * nodes), rng)

    def varied(links: Links) -> Floats:
        scores = _scores(draft, links, links.weight, by_cost)
        order = np.argsort(-scores, kind="stable")
        between = Edges(cell[links.i], cell[links.j], links.cost)[order]
        scores[order[np.unique(between.keys(), return_index=True)[1]]] *= _FIRST
        return scores

    fitting = (links[room.fits(links)] for links in _listed_and_unbuilt(draft))
    listed = within(_highest(fitting, varied, _LINKS_FOR_EACH * nodes).links, nodes)
    if task.pairs.scattered:
        return Links.union(listed)
    by_rule = task.links(_among_best_nodes(draft, W, room, nodes, rng))
    return Links.union(listed, by_rule.without(draft.built))


def most_gaining(draft: Draft, count: int) -> Links:
    """So many unbuilt links of a list, best first."""
    unbuilt, by_cost = _listed_and_unbuilt(draft), draft.task.room.charges_costs
    return _highest(unbuilt, lambda some: _scores(draft, some, some.weight, by_cost), count).links


def least_missed(draft: Draft, links: Links, by_cost: bool) -> Ranked:
    """These links of the base, with minus the rise that the loss of each would bring."""
    return _highest([links], lambda some: _scores(draft, some, -some.weight, by_cost), len(links))


def within(links: Links, nodes: int) -> Links:
    """The first links, until they touch so many nodes, and then later ones among those nodes."""
    ends = np.sort(links.ends_in_order()[:nodes])
    return links[np.isin(links.i, ends) & np.isin(links.j, ends)][: _LINKS_FOR_EACH * nodes]


def _listed_and_unbuilt(draft: Draft) -> Iterable[Links]:
    task = draft.task
    chunks = task.chunks() if task.pairs.scattered else [task.existing]
    return (links.without(draft.built) for links in chunks)


def _scores(draft: Draft, links: Links, change: Floats, by_cost: bool) -> Floats:
    r, d = draft.engine.roughly_across(links)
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
    seeds = rng.choice(among, min(count, len(among)), replace=False)
    hops = {"unweighted": True, "min_only": True, "return_predecessors": True}
    nearest = dijkstra(with_int32(abs(W)), indices=seeds, **hops)[2]
    return np.where(nearest < 0, np.arange(len(nearest)), nearest)


def _among_best_nodes(
    draft: Draft, W: sp.csr_array, room: Room, count: int, rng: np.random.Generator
) -> Edges:
    """The candidates of a rule among nodes that promise much, and are not near one another."""
    task, (r, d) = draft.task, draft.engine.diagonals
    pairs, n = task.pairs, task.network.n
    is_open = marks(pairs.ends, n)
    is_open[room.narrowed(task.query(Links.none())).closed] = False
    # A pair of like nodes, far apart, has twice the d and the r of either.
    promise = task.aim.gains(Unbuilt(2 * d, 2 * r, np.full(n, task.aim.gain.weight), 0 * d))[0]
    promise[~is_open] = -np.inf

    if 0 < len(hubs := pairs.hubs) <= _GROUP // 2:  # every pair has one of them
        promise[hubs] = -np.inf
    else:
        hubs = np.argsort(np.where(is_open, r, np.inf), kind="stable")[:_HUBS]
    hubs, nodes = hubs[is_open[hubs]], _apart(W, promise, count, rng)
    groups = np.array_split(nodes, max(1, round(len(nodes) / _GROUP)))
    edges = Edges.join(*(pairs.among(np.union1d(group, hubs)) for group in groups))
    edges = edges[~np.isin(edges.keys(), draft.built[draft.built.are_new].keys())]
    lonely = np.setdiff1d(np.append(nodes, hubs), np.append(edges.i, edges.j))
    return Edges.join(edges, _with_best_partners(draft, lonely, np.where(is_open, d, -np.inf)))


def _apart(W: sp.csr_array, promise: Floats, count: int, rng: np.random.Generator) -> Ints:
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
    in_turn = np.concatenate([peaks, best_in_cells, np.arange(count)])
    return ranked[np.sort(in_turn[np.sort(np.unique(in_turn, return_index=True)[1])[:count]])]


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
