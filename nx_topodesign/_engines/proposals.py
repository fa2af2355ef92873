"""Proposals from a sketch, among the few thousand nodes where good edges can be expected to end."""

from collections.abc import Iterator

import numpy as np
import scipy.sparse as sp

from .._linalg.rows import Part, Rows
from .._model.engine import Query, Scope
from .._model.gain import Ranking
from .._model.update import Update
from .._support import work
from .._support.arrays import NO_NODES, Floats, Ints
from .._support.edges import Edges, best_at_each_node
from . import ranking
from .row_cache import RowCache
from .sketch import Sketch
from .slopes import Slopes


def choose_nodes(
    sketch: Sketch, W: sp.csr_array, update: Update, query: Query, rng: np.random.Generator
) -> tuple[Ints, Edges]:
    """The nodes to search among, and for a scattered set the pairs to start from."""
    n, pairs, shortlist = W.shape[0], query.pairs, Edges.empty()
    unlimited = query._replace(closed=NO_NODES, most_cost=np.inf)  # it serves later ones too

    def scores(edges: Edges) -> Floats:
        d, r = sketch.squared.across(edges), sketch.inverse.across(edges)
        return ranking.scores(unlimited, edges, d, r, update.R)

    def top(values: Floats, share: float) -> Ints:
        """Where the highest are: enough for this share of the nodes that are searched."""
        return np.argsort(-values, kind="stable")[: int(share * work.SEARCHED_NODES)]

    def top_nodes(values: Floats, share: float) -> Ints:
        return pairs.ends[top(values[pairs.ends], share)]

    if pairs.is_explicit_list:
        scored = ((edges, scores(edges)) for edges in pairs.chunks())
        shortlist = best_at_each_node(scored, n)
    if len(pairs.ends) <= work.SEARCHED_NODES:
        return pairs.ends, shortlist
    if pairs.is_explicit_list:  # a pair brings two nodes, so these shares come to a half
        best, drawn = top(scores(shortlist), 0.3), top(rng.random(len(shortlist)), 0.2)
        shortlist = shortlist[np.union1d(best, drawn)]
        return shortlist.compact()[0], shortlist
    outlying = top_nodes(sketch.squared.diagonal(near=False), 0.1)
    dangling = top_nodes(sketch.squared.own, 0.3)
    hubs, drawn = top_nodes(W.sum(axis=1), 0.1), top_nodes(rng.random(n), 0.5)
    kinds = outlying, dangling, hubs, drawn, pairs.hubs[: work.SEARCHED_NODES]
    return np.unique(np.concatenate(kinds)), shortlist


class SketchSearch:
    """An approximate `Source` on the cache's subset of the nodes, and the search in it."""

    def __init__(self, sketch: Sketch, cache: RowCache, shortlist: Edges, near: bool) -> None:
        # The pairs of a scattered set are near, and d is a small difference there. It survives
        # only if both ends have the same errors, so the rows that are known must not be mixed in.
        self._cache, self._subset, self._near = cache, cache.subset, near
        self._sketch = sketch = sketch.on(cache.subset.nodes)
        self._diagonals = Rows(*(gram.diagonal(near) for gram in sketch))
        self._shortlist = self._subset.inward(shortlist)
        self._base = Rows(*(gram.across(self._shortlist) for gram in sketch))

    @property
    def diagonals(self) -> Rows:
        if not self._near:
            nodes = self._cache.nodes
            for guess, exact in zip(self._diagonals, self._cache.diagonals(nodes), strict=True):
                guess[self._subset.places(nodes)] = exact
        return self._diagonals

    def rows(self, tiles: list[Ints], part: Part = Part.WHOLE) -> Iterator[Rows]:
        for tile in tiles:
            guesses = [gram.rows(tile, self._near) for gram in self._sketch]
            if not self._near:
                nodes = self._subset.nodes[tile]
                solved = self._cache.has(nodes)
                for guess, exact in zip(guesses, self._cache.rows(nodes[solved]), strict=True):
                    guess[solved] = exact
            yield Rows(*(guess[:, part.start(tile) :] for guess in guesses))

    def propose(self, update: Update, query: Query) -> Ranking:
        """The pairs that seem best. The nodes of the update must be in the cache."""
        D = Slopes(self, update.within(self._subset.nodes), self._cache.rows(update.S))
        query = self._subset.query(query)._replace(scope=Scope.QUICK)
        found = ranking.rank(D, ranking.with_shortlist(D, query, self._shortlist, self._base))
        return found._replace(edges=self._subset.outward(found.edges))
