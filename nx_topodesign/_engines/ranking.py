"""The candidates that gain most: from a short list, or from all that a bound cannot rule out."""

import numpy as np

from .._linalg.forms import QuadraticForm
from .._linalg.rows import Part, Rows
from .._model.engine import Query, Scope
from .._model.gain import Ranking, per_cost
from .._model.pairs import Pairs
from .._support.arrays import NO_NODES, Bools, Floats, Ints
from .._support.edges import Edges
from .slopes import Slopes, Tile

_HOPS = 3  # from one end of a pair to its best partner, and on to that one's
_SLACK = 1 - 1e-8  # keeps ties, and rounding, on the right side of a bound
_MOST = 0.8  # of the nodes: a bound that leaves more saves less than picking columns costs
_RUN = 64  # columns whose best gain stands for them all, in a first cut
_STARTS = 12  # pairs of the shortlist, with no end in common, that a quick search starts from
_STARTS_SEEN = 600  # the best of the shortlist, which those are taken from

_ONE_TILE = 40_000  # pairs that cost less than a search among them
_FEW_ROWS = 64  # that cost less than a search, however long they are


def rank(D: Slopes, query: Query, missing: Bools | None = None) -> Ranking:
    """`Engine.rank`, on the rows that D has. `missing` may mark what is no candidate."""
    if (cover := small_cover(query.pairs)) is not None:
        return _weigh(D, D.tile(cover), query)[0]
    # A short list first: it is all that a quick query gets, and it sets the bar for the rest.
    rows, seen = np.union1d(query.near, D.probes(query.pairs)), NO_NODES
    best = Ranking.best(query.wanted)
    for _ in range(_HOPS):
        found, partners = _weigh(D, D.tile(rows), query)
        best, seen = Ranking.best(query.wanted, best, found), np.union1d(seen, rows)
        if not len(rows := np.setdiff1d(partners, seen)):
            break
    return complete(D, best, query, missing) if query.scope is Scope.ALL else best


def small_cover(pairs: Pairs) -> Ints | None:
    """Nodes that include an end of every pair, if they are so few that no search is needed."""
    cover = pairs.hubs if len(pairs.hubs) else pairs.ends
    return cover if len(cover) <= max(_FEW_ROWS, _ONE_TILE / len(pairs.floor)) else None


def with_shortlist(D: Slopes, query: Query, shortlist: Edges, base: Rows) -> Query:
    """`query`, starting also from those of the `shortlist` that now gain most."""
    gains = scores(query, shortlist, *D.at(shortlist, base), D.R)
    best = shortlist[np.argsort(-gains, kind="stable")[:_STARTS_SEEN]]
    starts = best[best.disjoint(_STARTS)].compact()[0]
    return query._replace(near=np.union1d(query.near, starts))


def scores(query: Query, edges: Edges, d: Floats, r: Floats, R: QuadraticForm | None) -> Floats:
    """What each of the candidates `edges` is worth to the query."""
    c = R.across(edges) if R else np.zeros(len(edges))
    gains = query.gain(d, r, c, query.pairs.weights_of(edges))
    gains[edges.cost > query.most_cost] = 0
    if len(query.closed):
        gains[np.isin(edges.i, query.closed) | np.isin(edges.j, query.closed)] = 0
    return per_cost(gains, edges.cost) if query.per_cost else gains


def complete(D: Slopes, best: Ranking, query: Query, missing: Bools | None = None) -> Ranking:
    """The best of all candidates, given some good ones."""
    floor = query.pairs.floor.copy()
    floor[query.closed] = np.inf
    if np.isinf(cheapest := floor.min()) or cheapest > query.most_cost:
        return best

    def to_beat() -> float:
        """The gain that a better pair must have."""
        last = best.gains[-1] if len(best.gains) == query.wanted else 0.0
        return _SLACK * last * (cheapest if query.per_cost else 1)

    closed = np.isinf(floor)
    bar = np.where(closed, np.inf, max(query.gain.margin(to_beat()), 0))
    suspects, nodes = D.suspects(bar), np.arange(len(bar))
    weak = len(suspects) > _MOST * len(nodes)
    for tile in D.tiles(nodes, part=Part.UPPER) if weak else D.scan(suspects, bar, Part.WHOLE):
        gain = to_beat()
        over = D.most_excess(tile, gain, closed, missing) > query.gain.margin(gain)
        over &= ~closed[tile.rows]
        if over.any():
            base = Rows(tile.base.inverse[over], tile.base.squared[over])
            found, _ = _weigh(D, Tile(tile.rows[over], tile.columns, base), query)
            best = Ranking.best(query.wanted, best, found)
    return best


def _gains(D: Slopes, tile: Tile, query: Query) -> tuple[Floats, Floats]:
    """The gains on a tile, 0 where there is no candidate, and the costs."""
    d, r = D.d(tile), D.r(tile)
    cost = query.pairs.open_costs(tile.rows, query.held)
    if len(query.closed):
        cost[:, query.closed] = cost[np.isin(tile.rows, query.closed)] = np.inf
    cost = cost.take(tile.columns, axis=1)
    allowed = cost <= min(query.most_cost, np.finfo(float).max)
    if query.pairs.has_weights or 2 * np.count_nonzero(allowed) <= allowed.size:
        a, b = np.nonzero(allowed)
        edges, gains = Edges(tile.rows[a], tile.columns[b], cost[a, b]), np.zeros(d.shape)
        gains[a, b] = scores(query, edges, d[a, b], r[a, b], D.R)
        return gains, cost
    c = D.R.between(tile.rows, tile.columns) if D.R else np.broadcast_to(0.0, d.shape)
    with np.errstate(divide="ignore", invalid="ignore"):  # c is 0 from a node to itself
        gains = np.where(allowed, query.gain(d, r, c), 0)
    return per_cost(gains, cost) if query.per_cost else gains, cost


def _weigh(D: Slopes, tile: Tile, query: Query) -> tuple[Ranking, Ints]:
    """The best candidates of a tile, and the best partner of each row that has one."""
    gains, cost = _gains(D, tile, query)
    highest = gains.max(axis=1, initial=0)
    # If so many runs of the tile reach some gain, no pair below it is wanted.
    runs = np.maximum.reduceat(gains, np.arange(0, gains.shape[1], _RUN), axis=1)
    enough = np.sort(runs, axis=None)[::-1][2 * query.wanted - 1 :].max(initial=0)
    a, b = np.nonzero(gains > _SLACK * enough)
    found = Ranking(Edges(tile.rows[a], tile.columns[b], cost[a, b]), gains[a, b])
    return Ranking.best(query.wanted, found), tile.columns[gains[highest > 0].argmax(axis=1)]
