"""This module proposes selected links that might leave, with the best replacements for each.

The potentials Pξ and PQPξ of one link price its swap with every other link, so each leaving link
costs only a few solves.
"""

from collections.abc import Iterator

import numpy as np

from ..._support import work
from ..._support.arrays import Floats, Ints, blocks, thin_width, tile_height, unit_columns
from ..._support.edges import Edges
from ..links import Links
from ..objectives.coherence import Trace
from ..objectives.objective import Built, Objective, Unbuilt
from ..state import SearchState
from .scores import ApproximateScores, keep_among_first_nodes

# Each link gets this many replacements, since earlier swaps may take or spoil the best one.
_REPLACEMENTS = 2
# The potentials of at most this many links are solved for at a time.
_BLOCK = 32
# Replacements are sought among this many of the best unselected links of an explicit list.
_LISTED = 50_000

# This is the gain of a swap, with the leaving link followed by its replacements.
Found = tuple[float, Links]


def propose_replacements(scores: ApproximateScores, nodes: int, state: SearchState) -> Links:
    """Propose the best swaps for a sample of the built links.

    A replacement is a listed link, or a candidate of a rule that keeps one end of the old link.
    """
    # Without a factor, the solves for one link cost as much as four more nodes in the pool.
    count = nodes // (2 if scores.incumbent.engine.tuning.is_factored else 8)
    task, leaving = scores.task, _sample_leaving(scores, count, state)
    # Free weights are priced as whole links, at the weights that they have.
    objective = Trace(task.objective.weight) if task.objective.has_free_weights else task.objective
    by_cost = task.constraints.charges_costs
    listed, (r, d) = scores.best_unbuilt(_LISTED, by_cost, task.constraints)
    unbuilt, found = Unbuilt(d, r, listed.weight, np.zeros(len(listed))), list[Found]()
    n = task.network.n
    height = min(_BLOCK, max(thin_width(8 * n, 8), tile_height(2 * n)))
    for some in (leaving[block] for block in blocks(len(leaving), height)):
        if not task.pairs.is_explicit_list:
            state.spent += work.pool_pricing(3 * len(some), n, moved=0)
            found += _move_one_end(scores, objective, some)
        if len(listed):
            state.spent += work.pool_pricing(len(some), len(listed), moved=0)
            state.spent += scores.constraints.seconds
            U, Y = scores.potentials(some.currents(n))
            G, H = (M.take(listed.i, axis=1) - M.take(listed.j, axis=1) for M in (U, Y))
            gains = objective.swap_gains(_describe_built(some, U, Y, objective), unbuilt, G, H)[0]
            gains[~scores.constraints.can_swap(some, listed)] = -np.inf
            for gain, row, columns in _find_best_in_rows(gains):
                found.append((gain, Links.chain(some[row : row + 1], listed[columns])))
    found.sort(key=lambda each: -each[0])
    return keep_among_first_nodes(Links.chain(*(links for _, links in found)), 2 * nodes)


def _sample_leaving(scores: ApproximateScores, count: int, state: SearchState) -> Links:
    """Draw up to `count` built links at random, from those that are new or are least useful."""
    built, changes = scores.incumbent.built, scores.task.changes
    count = min(count, 2 * changes)
    if len(built) <= count:
        return built
    ranked = scores.rank_losses(built, scores.constraints.charges_costs).links
    likely = Links.union(ranked[: 2 * changes], built[built.are_new])
    return likely[state.rng.permutation(len(likely))[:count]]


def _describe_built(links: Links, U: Floats, Y: Floats, objective: Objective) -> Built:
    """Return q and the slack 1 − x·r of built links, from their rows U = ξᵀP and Y = ξᵀPQP."""
    each, x = np.arange(len(links)), links.weight
    r, q = (M[each, links.i] - M[each, links.j] for M in (U, Y))
    slack = np.maximum(1 - x * r, objective.least_slack)
    return Built(*(column[:, None] for column in (q, slack, x, 0 * x)))


def _move_one_end(scores: ApproximateScores, objective: Objective, links: Links) -> Iterator[Found]:
    """Yield the best swaps in which a link keeps one end, and moves the other to any node."""
    task, each = scores.task, np.arange(len(links))
    ends, local = links.compact()
    rows = scores.potentials(unit_columns(ends, task.network.n))
    # Row k of U and of Y holds Pξ and PQPξ for the k-th link.
    U, Y = (M[local.i] - M[local.j] for M in rows)
    old, query = _describe_built(links, U, Y, objective), task.query(scores.incumbent.built)
    costs = task.pairs.open_costs(ends, query.held)
    costs[:, query.closed] = np.inf
    weight = old.x if task.objective.has_free_weights else np.full((1, 1), objective.weight)

    for kept in (local.i, local.j):
        # For the new link η from the kept end to each node, find r = ηᵀPη and d = ηᵀPQPη, and then
        # its products G and H with the old link.
        r, d = (
            diagonal + M[kept, ends[kept], None] - 2 * M[kept]
            for diagonal, M in zip(scores.diagonals, rows, strict=True)
        )
        G, H = (M[each, ends[kept], None] - M for M in (U, Y))
        gains = objective.swap_gains(old, Unbuilt(d, np.maximum(r, 0), weight, old.c), G, H)[0]
        # Rule out what is no candidate, and what the rest of the budget cannot pay for.
        gains[~(costs[kept] - links.cost[:, None] <= min(query.most_cost, 1e300))] = -np.inf
        for gain, row, columns in _find_best_in_rows(gains):
            new = Edges(np.full(len(columns), ends[kept[row]]), columns, costs[kept[row], columns])
            yield gain, Links.chain(links[row : row + 1], task.links(new))


def _find_best_in_rows(gains: Floats) -> Iterator[tuple[float, int, Ints]]:
    """Yield the highest gain, the index and the best columns of each row with a positive gain."""
    count = min(_REPLACEMENTS, gains.shape[1])
    for row in np.flatnonzero(gains.max(axis=1) > 0).tolist():
        columns = np.argpartition(gains[row], -count)[-count:]
        yield gains[row].max(), row, columns[gains[row, columns] > 0]
