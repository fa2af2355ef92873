"""This module uses a sketch of K and KQK to propose pairs that are likely to gain much.

The search is limited to a few thousand nodes, at which good edges can be expected to end.
"""

from collections.abc import Iterator

import numpy as np
import scipy.sparse as sp

from .._linalg.rows import Part, Rows
from .._model.engine import Query, Scope
from .._model.gain import Ranking
from .._model.update import Update
from .._support import work
from .._support.arrays import NO_NODES, Floats, Ints
from .._support.edges import Edges, find_best_at_each_node
from . import ranking
from .row_cache import RowCache
from .sketch import Sketch
from .slopes import Slopes


def choose_nodes(
    sketch: Sketch, W: sp.csr_array, update: Update, query: Query, rng: np.random.Generator
) -> tuple[Ints, Edges]:
    """Return the nodes to search among, and a shortlist of pairs to start from.

    For an explicit list, the shortlist comes from the best pair at each node. For a rule it is
    empty, and the nodes are a mix of outlying nodes, loosely attached nodes, hubs and random nodes.
    """
    n, pairs, shortlist = W.shape[0], query.pairs, Edges.empty()
    # The result also serves later queries, so this query's constraints are ignored.
    unlimited = query._replace(closed=NO_NODES, most_cost=np.inf)

    def estimate_gains(edges: Edges) -> Floats:
        """Estimate the gain of each of these edges from the sketch."""
        d, r = sketch.squared.across(edges), sketch.inverse.across(edges)
        return ranking.compute_scores(unlimited, edges, d, r, update.R)

    def find_top(values: Floats, fraction: float) -> Ints:
        """Return the indices of the highest values, enough for this fraction of the search."""
        return np.argsort(-values, kind="stable")[: int(fraction * work.SEARCHED_NODES)]

    def find_top_nodes(values: Floats, fraction: float) -> Ints:
        """Return the ends of candidates that have the highest of the nodes' `values`."""
        return pairs.ends[find_top(values[pairs.ends], fraction)]

    if pairs.is_explicit_list:
        scored = ((edges, estimate_gains(edges)) for edges in pairs.chunks())
        shortlist = find_best_at_each_node(scored, n)
    if len(pairs.ends) <= work.SEARCHED_NODES:
        return pairs.ends, shortlist
    if pairs.is_explicit_list:  # a pair has two ends, so these fractions add up to a half
        best = find_top(estimate_gains(shortlist), 0.3)
        drawn = find_top(rng.random(len(shortlist)), 0.2)
        shortlist = shortlist[np.union1d(best, drawn)]
        return shortlist.compact()[0], shortlist
    outlying = find_top_nodes(sketch.squared.diagonal(near=False), 0.1)
    dangling = find_top_nodes(sketch.squared.own, 0.3)
    hubs, drawn = find_top_nodes(W.sum(axis=1), 0.1), find_top_nodes(rng.random(n), 0.5)
    kinds = outlying, dangling, hubs, drawn, pairs.hubs[: work.SEARCHED_NODES]
    return np.unique(np.concatenate(kinds)), shortlist


class SketchSearch:
    """This class searches the cache's subset of the nodes for pairs that the sketch rates highly.

    It is also the approximate `Source` of rows for that search. `near` says whether the ends of a
    pair are taken to be close together. If they are not, exact rows from the cache replace the
    sketch's wherever they are known. The search starts from the best pairs of the `shortlist`.
    """

    def __init__(self, sketch: Sketch, cache: RowCache, shortlist: Edges, near: bool) -> None:
        # The ends of a pair in an explicit list are near, so its slope is a small difference. That
        # is accurate only if both ends have the same errors, so exact rows must not be mixed in.
        self._cache, self._subset, self._near = cache, cache.subset, near
        self._sketch = sketch = sketch.on(cache.subset.nodes)
        self._diagonals = Rows(*(gram.diagonal(near) for gram in sketch))
        self._shortlist = self._subset.inward(shortlist)
        self._base = Rows(*(gram.across(self._shortlist) for gram in sketch))

    @property
    def diagonals(self) -> Rows:
        """Return the sketch's diagonals, with exact entries where known unless pairs are near."""
        if not self._near:
            nodes = self._cache.nodes
            for guess, exact in zip(self._diagonals, self._cache.diagonals(nodes), strict=True):
                guess[self._subset.places(nodes)] = exact
        return self._diagonals

    def rows(self, tiles: list[Ints], part: Part = Part.WHOLE) -> Iterator[Rows]:
        """Yield the sketch's rows for each tile, or known exact ones unless pairs are near."""
        for tile in tiles:
            guesses = [gram.rows(tile, self._near) for gram in self._sketch]
            if not self._near:
                nodes = self._subset.nodes[tile]
                solved = self._cache.has(nodes)
                for guess, exact in zip(guesses, self._cache.rows(nodes[solved]), strict=True):
                    guess[solved] = exact
            yield Rows(*(guess[:, part.start(tile) :] for guess in guesses))

    def propose(self, update: Update, query: Query) -> Ranking:
        """Return the pairs with the highest estimated gains.

        The rows of the update's nodes must be in the cache.
        """
        D = Slopes(self, update.within(self._subset.nodes), self._cache.rows(update.S))
        query = self._subset.query(query)._replace(scope=Scope.QUICK)
        found = ranking.rank(D, ranking.start_from_shortlist(D, query, self._shortlist, self._base))
        return found._replace(edges=self._subset.outward(found.edges))
