"""The cheapest links that leave no bridge, by integer programming.

Two edges must cross every cut. On a connected graph the cuts that matter are its bridges, and this
is a set cover. Otherwise the cuts that each solution leaves open are added, until one leaves none.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse.csgraph import depth_first_order

from .._model.network import roots_of
from .._model.start import Infeasible
from .._support.arrays import Floats, Ints, search_from, with_int32
from .._support.edges import Edges
from .connect import NotFound
from .limits.limit import Room
from .limits.no_bridges import Parts, Ways
from .links import Links
from .task import Task

UNLIMITED = 1e300  # a budget under which costs count, and limit nothing
_COLUMNS = 30_000  # links of a program, beyond which it gets a sample
_CHEAPEST = 8  # at each part, that are in the sample
_NODES = 500  # of the solver's search tree
_ROUNDS, _ROUNDS_FOR_ADVICE = 60, 15  # of adding cuts
_GOOD_START = 0.02  # the gap in cost that will do, where the search goes on anyway


class Cover(NamedTuple):
    links: Links
    is_cheapest: bool  # by a proof


def require_backups(task: Task) -> None:
    """Raises Infeasible if even all the links together leave a bridge."""
    assert task.ways is not None
    if not task.is_too_long_to_list:
        require_no_bridge(task.ways.parts_with(task.all_links))


def require_no_bridge(parts: Parts) -> None:
    if count := len(parts.bridges):
        more = f", and so are {count - 1:,} more" if count > 1 else ""
        raise Infeasible(
            f"The edge {{}} is a bridge that no candidate can back up{more}. Grow an edge across "
            "it, or leave no_bridges out.",
            parts.bridges[:1],
        )


def cheapest_cover(task: Task, exactly: bool = False) -> Cover:
    """Within the limits. Raises Infeasible with what it would take, or else NotFound."""
    assert task.ways is not None
    found, is_sure = _solved(task, task.ways.parts, task.room, exactly)
    if found is not None:
        return Cover(found, is_sure)
    need = _what_it_takes(task)
    if is_sure or _fewest(task.ways.parts) > task.most:
        raise Infeasible(f"It is proven that no edges within the limits leave no bridge. {need}")
    raise NotFound(
        f"The search found no edges within the limits that leave no bridge. Some may exist. {need}"
    )


def patched(task: Task, built: Links) -> Links | None:
    """With the cheapest links that back up its bridges, whatever the limits."""
    assert task.ways is not None
    more = _solved(task, task.ways.parts_with(built), task.room.after(built), False, built)[0]
    return None if more is None else Links.union(built, more)


def _what_it_takes(task: Task) -> str:
    """Without the limits on the number and the cost."""
    assert task.ways is not None
    limits = replace(task.limits, k=math.inf if task.limits.k or task.total is None else 0)
    if task.limits.budget < math.inf:
        limits = replace(limits, budget=UNLIMITED)
    total = None if task.total is None else task.total if limits.k else math.inf
    free = replace(task, limits=limits, total=total)
    found, is_sure = _solved(free, task.ways.parts, free.room, True, rounds=_ROUNDS_FOR_ADVICE)
    if found is None:
        if limits.caps is not None:
            return "Raise max_per_node, or add candidates."
        has_too_few = is_sure and task.total is not None
        return "That takes more edges than the graph has." if has_too_few else ""
    about, new = "It takes" if is_sure else "It can be done with", found[found.are_new]
    if not limits.k:
        most = "At most" if is_sure else "It can be done where"
        return f"{most} k={len(task.existing) - len(found):,} of the removable edges go."
    cost = f" for a budget of {new.cost.sum():g}" if task.limits.budget < math.inf else ""
    return f"{about} k={len(new):,} new edges{cost}."


def _fewest(parts: Parts) -> int:
    """Each part needs two ways out, and a link gives one to two of them."""
    return math.ceil(np.maximum(2 - parts.degree, 0).sum() / 2) if parts.count > 1 else 0


def _solved(
    task: Task,
    parts: Parts,
    room: Room,
    exactly: bool,
    built: Links | None = None,
    rounds: int = _ROUNDS,
) -> tuple[Links | None, bool]:
    """The links beside any that are `built`, or None, and whether that answer is proven."""
    ways = task.ways
    assert ways is not None
    if parts.count == 1:
        return Links.none(), True
    links, is_complete = _columns(task, ways, parts, built or Links.none())
    if not len(links):
        return None, is_complete
    cost = links.cost if task.room.charges_costs else np.ones(len(links))
    cost = cost * (links.are_new | (not task.limits.k))
    A, b = room.rows(links)
    limits = [_constraint(A, -np.inf, b)] if built is None and len(b) else []
    found, cuts, needs = parts, [], []
    for _ in range(rounds):
        sides = _sides(found)
        cuts.append(_crossing(sides, found.between(links)))
        needs.append(2 - _crossing(sides, found.between(parts.bridges)).sum(axis=1))
        result = milp(
            cost / (cost.max() or 1),
            constraints=[_constraint(sp.vstack(cuts), np.concatenate(needs), np.inf), *limits],
            integrality=np.ones(len(links)),
            bounds=Bounds(0, 1),
            options={"node_limit": _NODES, "mip_rel_gap": 0 if exactly else _GOOD_START},
        )
        if result.x is None:
            return None, is_complete and result.status == 2
        chosen = links[result.x > 0.5]
        if (found := Parts(Edges.join(parts.bridges, chosen), parts.of)).count == 1:
            if built is None and room.after(chosen).is_exceeded:  # by the solver's tolerance
                limits.append(_constraint(1.0 * (result.x > 0.5)[None], 0, len(chosen) - 1))
                found = parts
                continue
            is_fewest = not room.charges_costs and len(chosen) == _fewest(parts)
            return chosen, is_fewest or (is_complete and exactly and result.status == 0)
    return None, False


def _constraint(
    A: sp.sparray | Floats, low: Floats | float, high: Floats | float
) -> LinearConstraint:
    return LinearConstraint(with_int32(sp.csc_array(A)), low, high)


def _sides(parts: Parts) -> sp.csr_array:
    """A row for each part, and a column for each cut that it lies beyond.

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
    """A row for each cut, which marks the edges that cross it."""
    return sp.csr_array(abs(sides[between.i] - sides[between.j]).T)


def _columns(task: Task, ways: Ways, parts: Parts, built: Links) -> tuple[Links, bool]:
    """The links to choose among, and whether none that could matter is left out."""
    if task.is_too_long_to_list:
        links = Links.union(task.existing, _between_far_leaves(task, parts))
    else:
        links = task.all_links
    links = links[ways.are_ways(links) & (parts.of[links.i] != parts.of[links.j])].without(built)
    if task.offers is not None:
        links = links[~np.isin(links.keys(), built.keys())]
    links = links[np.lexsort((-links.weight, links.cost, links.are_new))]
    is_complete = not task.is_too_long_to_list
    if task.limits.caps is None and task.offers is None:  # more than two between two parts are idle
        links = links[_ranks(parts.between(links).keys()) < 2]
    if len(links) > _COLUMNS and is_complete:
        ranks = _ranks(np.column_stack([parts.of[links.i], parts.of[links.j]]).ravel())
        is_kept = ranks.reshape(-1, 2).min(axis=1) < _CHEAPEST
        if task.pairs.scattered:  # so that every bridge keeps a backup
            crossing = _crossing(_sides(parts), parts.between(links))
            crossing.sort_indices()
            is_kept[crossing.indices[crossing.indptr[:-1][np.diff(crossing.indptr) > 0]]] = True
        links = links[is_kept | links.are_in(_between_far_leaves(task, parts))]
        is_complete = False
    return links, is_complete


def _ranks(labels: Ints) -> Ints:
    """How many with the same label come before each."""
    order, ranks = np.argsort(labels, kind="stable"), np.empty(len(labels), np.intp)
    ranks[order] = np.arange(len(labels)) - np.searchsorted(labels[order], labels[order])
    return ranks


def _between_far_leaves(task: Task, parts: Parts) -> Links:
    """Leaves that are half way round the forest from one another, as Eswaran and Tarjan pair them.

    Those next to one another can join its trees.
    """
    roots = roots_of(parts.forest, parts.count)
    tree = Edges.join(parts.forest, Edges(roots[:-1], roots[1:], np.ones(len(roots) - 1)))
    order = depth_first_order(with_int32(tree.adjacency(np.ones(len(tree)), parts.count)), 0)[0]
    leaves, rng = order[parts.degree[order] < 2], np.random.default_rng(0)

    def a_node_of_each() -> Ints:
        nodes = rng.permutation(task.network.n)
        nodes = nodes[np.argsort(np.isinf(task.pairs.floor[nodes]), kind="stable")]
        return nodes[np.unique(parts.of[nodes], return_index=True)[1]][leaves]

    half = len(leaves) // 2
    pairs = [
        (a_node_of_each(), np.roll(a_node_of_each(), step)) for step in (1, 2, half, half, half + 1)
    ]
    i, j = (np.concatenate(ends) for ends in zip(*pairs, strict=True))
    edges = Edges(i, j, np.ones(len(i)))[i != j].distinct()
    edges = Edges(edges.i, edges.j, task.pairs.costs_of(edges))
    return task.links(edges[np.isfinite(edges.cost)])
