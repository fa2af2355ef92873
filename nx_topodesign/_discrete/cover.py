"""The cheapest links that leave no bridge, as an integer program.

A graph has no bridge if two edges cross every cut. On a connected graph the cuts that matter are
its bridges, and the program is a set cover. Otherwise cuts are added as solutions leave them open.
"""

import math
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import depth_first_order

from .._model.network import merged, roots_of
from .._model.start import Infeasible, joining_forest
from .._support.arrays import Floats, Ints, search_from, with_int32
from .._support.edges import Edges
from .._support.highs import RESOLUTION
from .._support.wording import format_rounded_up
from .connect import NotFound
from .integer_program import Rows, choose_cheapest
from .limits.no_bridges import Parts, Ways
from .links import Links
from .task import Task

UNLIMITED = 1e300  # a budget under which costs count, and limit nothing
_MOST_COLUMNS = 30_000  # links of a program, beyond which it gets a sample of them
_CHEAPEST = 8  # links at each part that are in the sample
_PAIRINGS = 5  # of the leaves that are in the sample too
_GOOD_START = 0.02  # the relative gap in cost that will do, where a search goes on from the cover
_THRESHOLDS = 1e-6, 0.6  # at which a fractional solution is rounded, to look for its open cuts


class Cover(NamedTuple):
    """Links that leave no bridge, or None if none were found."""

    links: Links | None
    is_proven: bool  # no cover is cheaper, or none exists


def require_backups(task: Task) -> None:
    """Raise Infeasible if even all the links together leave a bridge, or leave the graph apart."""
    assert task.ways is not None
    if task.is_too_long_to_list:
        return
    links = task.all_links
    parts = task.ways.parts_with(links)
    if task.total is None and len(parts.bridges) < parts.count - 1:
        joining_forest(task.problem)  # for its error
    require_no_bridge(task.ways, parts, links[links.are_new])


def require_no_bridge(ways: Ways, parts: Parts, candidates: Edges) -> None:
    """Raise Infeasible if `parts`, which holds all the `candidates`, has a bridge, and name one."""
    if not (count := len(parts.bridges)):
        return
    is_edge = np.isin(parts.bridges.keys(), ways.edges[ways.weights > 0].keys())
    bridge = (parts.bridges[is_edge] if is_edge.any() else parts.bridges)[:1]
    if is_edge.any() and not len(candidates):
        cause = "The edge {} is a bridge already, and no new edge is on offer to back it up."
    elif is_edge.any():
        cause = "The edge {} is a bridge that no candidate can back up."
    else:
        cause = "The candidate {} would be a bridge, even if every other candidate were built."
    if count > 1:
        cause += f" The same goes for {count - 1:,} more."
    advice = "That takes a new edge that bypasses it. Otherwise, leave no_bridges out."
    if is_edge.any() and not ways.is_multigraph and np.isin(bridge.keys(), candidates.keys())[0]:
        advice += (
            " The candidate on the same pair only strengthens the edge. To count it as a second "
            "edge, pass a MultiGraph."
        )
    raise Infeasible(f"{cause} {advice}", bridge)


def cheapest_cover(task: Task, exactly: bool = False) -> tuple[Links, bool]:
    """Return the cheapest links within the limits, and whether they are proven the cheapest.

    Raises Infeasible if there are none, or NotFound if that is not proven. Either says what a cover
    would take.
    """
    assert task.ways is not None
    links, is_proven = _cover_within_limits(task, 0.0 if exactly else _GOOD_START)
    if links is not None:
        return links, is_proven
    advice = _describe_what_it_takes(task)
    if is_proven or _fewest_links(task.ways.parts) > task.most:
        raise Infeasible(f"It is proven that every plan within the limits has a bridge. {advice}")
    raise NotFound(
        f"The search found no plan within the limits that has no bridge. One may exist. {advice}"
    )


def back_up_bridges(task: Task, built: Links) -> Links | None:
    """Return `built` with cheap links that back up its bridges, whatever the limits."""
    more = _solve(task, built, _GOOD_START, is_limited=False).links
    return None if more is None else Links.union(built, more)


def _cover_within_limits(task: Task, gap: float) -> Cover:
    """Solve under the limits that count links, and then hold the result against the budget.

    The budget is no row of the program, where costs that are far apart would defeat the solver.
    It need not be one, since the cheapest cover is within the budget if any is.
    """
    links, is_proven = _solve(task, Links.none(), gap, is_limited=True)
    if links is None or task.allows(links):
        return Cover(links, is_proven)
    if gap and not is_proven:
        return _cover_within_limits(task, gap=0.0)
    return Cover(None, is_proven and (1 - RESOLUTION) * math.fsum(links.cost) > task.limits.money)


def _describe_what_it_takes(task: Task) -> str:
    """Say how many links and how much money a cover needs, if neither is limited."""
    limits = replace(task.limits, k=math.inf if task.limits.k or task.total is None else 0)
    if task.limits.budget < math.inf:
        limits = replace(limits, budget=UNLIMITED)
    total = None if task.total is None else task.total if limits.k else math.inf
    links, is_proven = _cover_within_limits(replace(task, limits=limits, total=total), gap=0.0)
    if links is None:
        if limits.caps is not None:
            return "Raise max_per_node, or add candidates."
        has_too_few = is_proven and task.total is not None
        return "Removing every bridge takes more edges than the graph has." if has_too_few else ""
    if not limits.k:
        most = "At most" if is_proven else "A plan was found in which"
        return f"{most} k={len(task.existing) - len(links)} of the removable edges can go."
    new = links[links.are_new]
    needs = f"k={len(new)} new edge{'s' * (len(new) != 1)}"
    if task.limits.budget < math.inf:
        needs += f" and a budget of {format_rounded_up(math.fsum(new.cost))}"
    best = "cheapest" if task.limits.budget < math.inf else "smallest"
    return f"The {best} plan with no bridge {'' if is_proven else 'that was found '}takes {needs}."


def _fewest_links(parts: Parts) -> int:
    """Bound the size of a cover from below: each part needs two edges, and a link has two ends."""
    return math.ceil(np.maximum(2 - parts.degree, 0).sum() / 2) if parts.count > 1 else 0


def _solve(task: Task, built: Links, gap: float, is_limited: bool) -> Cover:
    """Find the cheapest links that leave no bridge beside those that are `built`.

    If it `is_limited`, they keep all the task's limits but the budget.
    """
    assert task.ways is not None
    parts = task.ways.parts_with(built)
    if parts.count == 1:
        return Cover(Links.none(), True)
    if not task.room.charges_costs and task.total is None:
        paired = _pair_leaves(task, parts, seed=0)
        is_cover = task.ways.parts_with(Links.union(built, paired)).count == 1
        if is_cover and (task.allows(paired) or not is_limited):
            return Cover(paired, True)
    links, is_complete = _useful_links(task, task.ways, parts, built)
    if not len(links):
        return Cover(None, is_complete)
    cost = links.cost if task.room.charges_costs else np.ones(len(links))
    cost = cost * (links.are_new | (not task.limits.k))  # rewiring keeps an edge for nothing
    rows = Rows(sp.csr_array((0, len(links))), np.empty(0))
    if is_limited:
        A, b = replace(task, limits=replace(task.limits, budget=math.inf)).room.rows(links)
        rows = Rows(-A, -b)
    chosen, is_proven = choose_cheapest(cost, rows, partial(_find_open_cuts, parts, links), gap)
    if chosen is None:
        return Cover(None, is_complete and is_proven)
    is_fewest = not task.room.charges_costs and np.count_nonzero(chosen) == _fewest_links(parts)
    return Cover(links[chosen], is_fewest or (is_complete and is_proven))


def _find_open_cuts(parts: Parts, links: Links, x: Floats) -> Rows:
    """Return a row for each cut found that fewer than two edges cross, if x of each link is built.

    The cuts that are tried are the bridges and components of the graph with x rounded.
    """
    rows = Rows(sp.csr_array((0, len(links))), np.empty(0))
    used, is_whole = x > 0, np.array_equal(x, np.round(x))
    for threshold in _THRESHOLDS[: 1 if is_whole else None]:
        rounded = Parts(Edges.join(parts.bridges, links[x > threshold]), parts.of)
        sides = _sides(rounded)
        needed = 2 - _crossing(sides, rounded.between(parts.bridges)).sum(axis=1)
        is_open = _crossing(sides, rounded.between(links[used])) @ x[used] < needed - 1e-6
        cuts = _crossing(sides[:, is_open], rounded.between(links))
        rows = rows.joined_with(Rows(cuts, needed[is_open]))
        if len(rows.b):
            break
    return rows


def _sides(parts: Parts) -> sp.csr_array:
    """Return a matrix with a row for each part, and a column for each cut that it lies beyond.

    The cuts are the forest's bridges, and its trees if there are several.
    """
    forest, everyone = parts.forest, np.arange(parts.count)
    roots = roots_of(forest, parts.count)
    parent = search_from(forest.adjacency(np.ones(len(forest)), parts.count), roots)[1]
    rows, above = [everyone], [everyone]
    while (goes_on := parent[above[-1]] != above[-1]).any():
        rows.append(rows[-1][goes_on])
        above.append(parent[above[-1][goes_on]])
    places = np.concatenate(rows), np.concatenate(above)
    sides = sp.csr_array((np.ones(len(places[0])), places), (parts.count,) * 2)
    return sides if len(roots) > 1 else sides[:, everyone != roots[0]]


def _crossing(sides: sp.csr_array, between: Edges) -> sp.csr_array:
    """Return a matrix with a row for each cut, which marks the edges that cross it."""
    return sp.csr_array(abs(sides[between.i] - sides[between.j]).T)


def _useful_links(task: Task, ways: Ways, parts: Parts, built: Links) -> tuple[Links, bool]:
    """Return the links to choose among, and whether they include all that could matter."""
    if task.is_too_long_to_list:
        links = Links.union(task.existing, _sample_pairings(task, parts))
    else:
        links = task.all_links
    # A new link on the pair of an edge backs up nothing that the edge itself would not.
    links = links[~ways.are_on_edges(links) & (parts.of[links.i] != parts.of[links.j])]
    links = links.without(built)
    if task.offers is not None or not ways.is_multigraph:
        links = links[~np.isin(links.keys(), built.keys())]
    links = links[np.lexsort((-links.weight, links.cost, links.are_new))]
    is_complete = not task.is_too_long_to_list
    if task.limits.caps is None and task.offers is None:  # more than two between two parts are idle
        links = links[_ranks(parts.between(links).keys()) < 2]
    if len(links) > _MOST_COLUMNS and is_complete:
        ranks = _ranks(np.column_stack([parts.of[links.i], parts.of[links.j]]).ravel())
        is_kept = ranks.reshape(-1, 2).min(axis=1) < _CHEAPEST
        if task.pairs.scattered:  # so that every bridge keeps a backup
            crossing = _crossing(_sides(parts), parts.between(links))
            crossing.sort_indices()
            is_kept[crossing.indices[crossing.indptr[:-1][np.diff(crossing.indptr) > 0]]] = True
        links = links[is_kept | links.are_in(_sample_pairings(task, parts))]
        is_complete = False
    return links, is_complete


def _ranks(labels: Ints) -> Ints:
    """Count, for each item, the earlier items that have the same label."""
    order, ranks = np.argsort(labels, kind="stable"), np.empty(len(labels), np.intp)
    ranks[order] = np.arange(len(labels)) - np.searchsorted(labels[order], labels[order])
    return ranks


def _sample_pairings(task: Task, parts: Parts) -> Links:
    """Return the links of several pairings of the leaves, so that a sample can cover every cut."""
    return Links.union(*(_pair_leaves(task, parts, seed) for seed in range(_PAIRINGS)))


def _pair_leaves(task: Task, parts: Parts, seed: int) -> Links:
    """Return the fewest links that leave no bridge, by the method of Eswaran and Tarjan.

    It chains the trees of the forest from leaf to leaf, and then joins each leaf to the one that is
    half way round the tree. Any of those pairs that is no candidate is left out.
    """
    rng = np.random.default_rng(seed)
    leaves = rng.permutation(np.flatnonzero(parts.degree < 2))
    tree_of = merged(np.arange(parts.count), parts.forest)[leaves]
    first = np.unique(tree_of, return_index=True)[1]
    last = len(leaves) - 1 - np.unique(tree_of[::-1], return_index=True)[1]
    in_turn = np.argsort(first)
    chain = Edges(leaves[last[in_turn[:-1]]], leaves[first[in_turn[1:]]], np.ones(len(first) - 1))

    tree = Edges.join(parts.forest, chain).adjacency(np.ones(parts.count - 1), parts.count)
    order = depth_first_order(with_int32(tree), leaves[0])[0]
    leaves = order[np.diff(tree.indptr)[order] < 2]
    half = len(leaves) // 2
    between = Edges.join(chain, Edges(leaves[:-half], leaves[half:], np.ones(len(leaves) - half)))

    nodes = rng.permutation(task.network.n)
    nodes = nodes[np.argsort(np.isinf(task.pairs.floor[nodes]), kind="stable")]
    edges = between.relabelled(nodes[np.unique(parts.of[nodes], return_index=True)[1]]).distinct()
    edges = Edges(edges.i, edges.j, task.pairs.costs_of(edges))
    return task.links(edges[np.isfinite(edges.cost)])
