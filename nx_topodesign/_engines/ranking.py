"""This module finds the candidates that would gain most if they were added.

A quick search starts from a few promising nodes. A complete search then evaluates every pair that a
bound cannot rule out. The argument D supplies each pair's slope d = −∇J and effective resistance r,
from which `_model.gain` computes its gain. A *tile* is a block of pairs, from some nodes to some
others.
"""

import numpy as np

from .._linalg.forms import QuadraticForm
from .._linalg.rows import Part, Rows
from .._model.engine import Query, Scope
from .._model.gain import Ranking, per_cost
from .._model.pairs import Pairs
from .._support.arrays import NO_NODES, Bools, Floats, Ints
from .._support.edges import Edges
from .slopes import Slopes, Tile

_HOPS = 3  # how often a quick search moves on from some nodes to their best partners
_SLACK = 1 - 1e-8  # loosens a bound, so that neither a tie nor rounding rules a pair out
# If a bound leaves more than this fraction of the nodes, it is quicker to scan them all than to
# pick out columns.
_MOST_SUSPECTS = 0.8
_RUN_LENGTH = 64  # a first filter represents each run of this many columns by its best gain
_STARTS = 12  # the number of disjoint pairs of the shortlist that a quick search starts from
_STARTS_SEEN = 600  # the number of the shortlist's best pairs from which the starts are taken

_ONE_TILE = 40_000  # this many pairs are quicker to evaluate than to search
_FEW_ROWS = 64  # this many rows are quicker to evaluate than to search, however long they are


def rank(D: Slopes, query: Query, missing: Bools | None = None) -> Ranking:
    """Return the pairs that gain most, as `Engine.rank` does, among the nodes that D covers.

    `missing`, if given, is an n x n mask of the pairs that are not candidates.
    """
    if (cover := _find_small_cover(query.pairs)) is not None:
        return _rank_tile(D, D.tile(cover), query)[0]
    # The quick search comes first. It sets the threshold for the complete search, if there is one.
    rows, seen = np.union1d(query.near, D.probes(query.pairs)), NO_NODES
    best = Ranking.best(query.wanted)
    for _ in range(_HOPS):
        found, partners = _rank_tile(D, D.tile(rows), query)
        best, seen = Ranking.best(query.wanted, best, found), np.union1d(seen, rows)
        if not len(rows := np.setdiff1d(partners, seen)):
            break
    return complete(D, best, query, missing) if query.scope is Scope.ALL else best


def _find_small_cover(pairs: Pairs) -> Ints | None:
    """Return nodes that include an end of every pair, or None if there are too many.

    The rows of a small cover are quicker to evaluate in full than to search.
    """
    cover = pairs.hubs if len(pairs.hubs) else pairs.ends
    return cover if len(cover) <= max(_FEW_ROWS, _ONE_TILE / len(pairs.floor)) else None


def start_from_shortlist(D: Slopes, query: Query, shortlist: Edges, base: Rows) -> Query:
    """Return the query with more starting nodes: the ends of the shortlist's best pairs.

    `base` holds ξᵀKξ and ξᵀKQKξ of the shortlist, whose pairs are ranked at D's design.
    """
    gains = compute_scores(query, shortlist, *D.at(shortlist, base), D.R)
    best = shortlist[np.argsort(-gains, kind="stable")[:_STARTS_SEEN]]
    starts = best[best.disjoint(_STARTS)].compact()[0]
    return query._replace(near=np.union1d(query.near, starts))


def compute_scores(
    query: Query, edges: Edges, d: Floats, r: Floats, R: QuadraticForm | None
) -> Floats:
    """Return the gain of each of these candidates, per cost if the query asks for that.

    A candidate that is too expensive or that ends at a closed node scores 0.
    """
    c = R.across(edges) if R else np.zeros(len(edges))
    gains = query.gain(d, r, c, query.pairs.weights_of(edges))
    gains[edges.cost > query.most_cost] = 0
    if len(query.closed):
        gains[np.isin(edges.i, query.closed) | np.isin(edges.j, query.closed)] = 0
    return per_cost(gains, edges.cost) if query.per_cost else gains


def complete(D: Slopes, best: Ranking, query: Query, missing: Bools | None = None) -> Ranking:
    """Return the best of all candidates, using the ranking `best` to rule most of them out.

    `missing`, if given, is an n x n mask of the pairs that are not candidates.
    """
    floor = query.pairs.floor.copy()
    floor[query.closed] = np.inf
    if np.isinf(cheapest := floor.min()) or cheapest > query.most_cost:
        return best

    def gain_to_beat() -> float:
        """Return the gain that a pair must exceed to enter the ranking."""
        last = best.gains[-1] if len(best.gains) == query.wanted else 0.0
        return _SLACK * last * (cheapest if query.per_cost else 1)

    closed = np.isinf(floor)
    threshold = np.where(closed, np.inf, max(query.gain.margin(gain_to_beat()), 0))
    suspects, nodes = D.suspects(threshold), np.arange(len(threshold))
    weak = len(suspects) > _MOST_SUSPECTS * len(nodes)
    for tile in (
        D.tiles(nodes, part=Part.UPPER) if weak else D.scan(suspects, threshold, Part.WHOLE)
    ):
        gain = gain_to_beat()
        over = D.compute_largest_excess(tile, gain, closed, missing) > query.gain.margin(gain)
        over &= ~closed[tile.rows]
        if over.any():
            base = Rows(tile.base.inverse[over], tile.base.squared[over])
            found, _ = _rank_tile(D, Tile(tile.rows[over], tile.columns, base), query)
            best = Ranking.best(query.wanted, best, found)
    return best


def _compute_gains(D: Slopes, tile: Tile, query: Query) -> tuple[Floats, Floats]:
    """Return the gains and the costs of a tile's pairs. The gain is 0 unless a pair is allowed."""
    d, r = D.d(tile), D.r(tile)
    cost = query.pairs.open_costs(tile.rows, query.held)
    if len(query.closed):
        cost[:, query.closed] = cost[np.isin(tile.rows, query.closed)] = np.inf
    cost = cost.take(tile.columns, axis=1)
    allowed = cost <= min(query.most_cost, np.finfo(float).max)
    if query.pairs.has_weights or 2 * np.count_nonzero(allowed) <= allowed.size:
        a, b = np.nonzero(allowed)
        edges, gains = Edges(tile.rows[a], tile.columns[b], cost[a, b]), np.zeros(d.shape)
        gains[a, b] = compute_scores(query, edges, d[a, b], r[a, b], D.R)
        return gains, cost
    c = D.R.between(tile.rows, tile.columns) if D.R else np.broadcast_to(0.0, d.shape)
    with np.errstate(divide="ignore", invalid="ignore"):  # c is 0 from a node to itself
        gains = np.where(allowed, query.gain(d, r, c), 0)
    return per_cost(gains, cost) if query.per_cost else gains, cost


def _rank_tile(D: Slopes, tile: Tile, query: Query) -> tuple[Ranking, Ints]:
    """Return the best candidates of a tile, and the best partner of each row that has one."""
    gains, cost = _compute_gains(D, tile, query)
    highest = gains.max(axis=1, initial=0)
    # If twice the wanted number of runs reach some gain, no pair below that gain is wanted.
    runs = np.maximum.reduceat(gains, np.arange(0, gains.shape[1], _RUN_LENGTH), axis=1)
    enough = np.sort(runs, axis=None)[::-1][2 * query.wanted - 1 :].max(initial=0)
    a, b = np.nonzero(gains > _SLACK * enough)
    found = Ranking(Edges(tile.rows[a], tile.columns[b], cost[a, b]), gains[a, b])
    return Ranking.best(query.wanted, found), tile.columns[gains[highest > 0].argmax(axis=1)]
