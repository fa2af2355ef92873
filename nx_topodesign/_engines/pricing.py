"""This module prices candidates, which means comparing the slope d = −∇J of each with its price.

A candidate whose slope exceeds its price γ·cost is a *violator*, because a weight of zero is not
optimal for it. In a signed problem |d| is compared. The violation is the excess divided by the
price, or by `scale` if the price is zero. The argument D supplies the slopes, and a bound that
rules out most nodes without forming their rows.
"""

from collections.abc import Callable, Iterator

import numpy as np

from .._model.engine import Prices, Pricing
from .._model.pairs import Pairs
from .._support.arrays import Floats, Ints
from .._support.edges import Edges, apply_price
from .slopes import Slopes


def find_largest_slope(D: Slopes, pairs: Pairs, per_cost: bool) -> float:
    """Return the largest slope over all pairs, or with `per_cost` the largest slope per cost.

    The rows of a few likely nodes give a lower bound, which then rules out most other rows.
    """
    floor = pairs.floor if per_cost else np.where(np.isfinite(pairs.floor), 1.0, np.inf)

    def search(rows: Ints, threshold: Floats) -> float:
        """Return the largest value at `rows`, skipping pairs that cannot reach `threshold`."""
        best = 0.0
        for tile in D.scan(rows, threshold):
            d, cost = D.d(tile), pairs.costs(tile.rows).take(tile.columns, axis=1)
            best = max(best, (d / cost if per_cost else d[np.isfinite(cost)]).max(initial=0))
        return float(best)

    bound = search(D.probes(pairs), np.zeros(len(floor)))
    threshold = apply_price(floor, bound)
    return max(bound, search(D.suspects(threshold), threshold))


def price(
    D: Slopes, prices: Prices, scale: float, held: Edges, wanted: int, at: Ints | None = None
) -> Pricing:
    """Price the pairs that are not `held`, and return at most `wanted` of the worst violators.

    If `at` is given, only the pairs with an end among those nodes are priced.
    """
    nodes = D.suspects(apply_price(prices.pairs.floor, prices.gamma)) if at is None else at

    def select(violation: Floats) -> tuple[Ints, Ints]:
        """Pick the worst violators of each row, about twice as many in all as are wanted."""
        # Among a few chosen rows, a single one may hold every violator, as that of a hub does.
        rows = len(nodes) * (1.0 if at is None else violation.any(axis=1).mean())
        return _find_best_in_each_row(violation, max(1, int(2 * wanted / rows)))

    return _price_rows(D, nodes, prices, scale, held, wanted, select)._replace(exact=at is None)


def price_nodes(D: Slopes, prices: Prices, scale: float, first: Ints) -> Iterator[Pricing]:
    """Yield two pricings that list the worst violator at each node.

    The first covers the pairs with an end among the nodes `first`, and the second covers all pairs.
    """

    def select_best_at_each_end(violation: Floats) -> tuple[Ints, Ints]:
        """Return the indices of the largest violation in each row and in each column."""
        rows, best_columns = _find_best_in_each_row(violation, 1)
        columns, best_rows = _find_best_in_each_row(violation.T, 1)
        return np.append(rows, best_rows), np.append(best_columns, columns)

    def price_at(nodes: Ints) -> Pricing:
        """Price the pairs that have an end among these nodes."""
        return _price_rows(D, nodes, prices, scale, Edges.empty(), None, select_best_at_each_end)

    near = price_at(first)
    yield near._replace(exact=False)
    suspects = D.suspects(apply_price(prices.pairs.floor, prices.gamma))
    yield near.joined_with(price_at(suspects[~np.isin(suspects, first)]))


def _price_rows(
    D: Slopes,
    nodes: Ints,
    prices: Prices,
    scale: float,
    held: Edges,
    wanted: int | None,
    select: Callable[[Floats], tuple[Ints, Ints]],
) -> Pricing:
    """Price the pairs at these nodes. `select` picks the violators to keep from each tile."""
    pairs, gamma = prices.pairs, prices.gamma
    found, violations, beta = [], [np.empty(0)], 1.0
    for tile in D.scan(nodes, apply_price(pairs.floor, gamma)):
        rows, columns, d = tile.rows, tile.columns, D.d(tile)
        cost = pairs.open_costs(rows, held).take(columns, axis=1)
        price = apply_price(cost, gamma)
        violates = (abs(d) if prices.signed else d) > price
        if not violates.any():
            continue
        a, b = np.nonzero(violates)
        d, price = abs(d[a, b]), price[a, b]
        c = prices.R.across(Edges(rows[a], columns[b], price))
        # Scaling the dual variable by β makes it feasible at these violators.
        beta = min(beta, ((price + c) / (d + c)).min())
        violation = np.zeros(violates.shape)
        violation[violates] = (d - price) / np.where(price > 0, price, scale)
        a, b = select(violation)
        found.append(Edges(rows[a], columns[b], cost[a, b]))
        violations.append(violation[a, b])

    # A pair can be found from both of its ends. Keep it once, and put the worst first.
    edges, violation = Edges.join(*found), np.concatenate(violations)
    distinct = np.unique(edges.keys(), return_index=True)[1]
    worst = distinct[np.argsort(-violation[distinct], kind="stable")[:wanted]]
    return Pricing(edges[worst], float(violation.max(initial=0)), float(beta))


def _find_best_in_each_row(scores: Floats, count: int) -> tuple[Ints, Ints]:
    """Return the row and column indices of the `count` highest positive scores in each row.

    Callers take only a few from each row, because further pairs at one node are mostly nearly
    alike.
    """
    if count == 1:
        best = scores.argmax(axis=1)[:, None]
    else:
        best = np.argpartition(-scores, min(count, scores.shape[1]) - 1)[:, :count]
    a, rank = np.nonzero(np.take_along_axis(scores, best, axis=1) > 0)
    return a, best[a, rank]
