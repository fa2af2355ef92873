"""Proposals from a sketch, among the few thousand nodes where good edges can be expected to end."""

from collections.abc import Iterator

import numpy as np
import scipy.sparse as sp

from .._arrays import Edges, Floats, Ints
from .._solvers.gain import Nominees
from .._solvers.problem import Depth, Request
from .._solvers.update import Update
from . import nomination
from .known import Known
from .sketch import Sketch
from .slopes import Part, Rows, Slopes

SCOUTS = 16_000  # about the most nodes that are searched


def choose_scouts(
    sketch: Sketch, W: sp.csr_array, update: Update, request: Request, rng: np.random.Generator
) -> tuple[Ints, Edges]:
    """The nodes to search among, and for a scattered set the pairs to start from."""
    n, pairs, leads = W.shape[0], request.pairs, Edges.empty()

    def scores(edges: Edges) -> Floats:
        d, r = sketch.squared.across(edges), sketch.inverse.across(edges)
        return nomination.scores(request, edges, d, r, update.R)

    def top(values: Floats, share: float) -> Ints:
        return np.argsort(-values, kind="stable")[: int(share * SCOUTS)]

    if pairs.scattered:
        leads = nomination.best_at_each_node(((e, scores(e)) for e in pairs.chunks()), n)
    if len(served := np.flatnonzero(np.isfinite(pairs.floor))) <= SCOUTS:
        return served, leads
    if pairs.scattered:
        leads = leads[np.union1d(top(scores(leads), 0.3), top(rng.random(len(leads)), 0.2))]
        return leads.compact()[0], leads
    outlying, dangling = sketch.squared.diagonal(near=False), sketch.squared.own
    kinds = top(outlying, 0.1), top(dangling, 0.3), top(W.sum(axis=1), 0.1), top(rng.random(n), 0.5)
    return np.unique(np.concatenate([*kinds, pairs.hubs[:SCOUTS]])), leads


class Scout:
    """An approximate `Source` on the subset of `known`, and the search in it."""

    def __init__(self, sketch: Sketch, known: Known, leads: Edges, near: bool) -> None:
        # The pairs of a scattered set are near, and d is a small difference there. It survives
        # only if both ends have the same errors, so the rows that are known must not be mixed in.
        self._known, self._subset, self._near = known, known.subset, near
        self._sketch = sketch = sketch.on(known.subset.nodes)
        self._diagonals = Rows(*(gram.diagonal(near) for gram in sketch))
        self._leads = self._subset.inward(leads)
        self._base = Rows(*(gram.across(self._leads) for gram in sketch))

    @property
    def diagonals(self) -> Rows:
        if not self._near:
            nodes = self._known.nodes
            for guess, exact in zip(self._diagonals, self._known.diagonals(nodes), strict=True):
                guess[self._subset.places(nodes)] = exact
        return self._diagonals

    def rows(self, tiles: list[Ints], part: Part = Part.WHOLE) -> Iterator[Rows]:
        for tile in tiles:
            guesses, nodes = (
                [gram.rows(tile, self._near) for gram in self._sketch],
                self._subset.nodes[tile],
            )
            if not self._near:
                known = self._known.has(nodes)
                for guess, exact in zip(guesses, self._known.rows(nodes[known]), strict=True):
                    guess[known] = exact
            yield Rows(*(guess[:, part.start(tile) :] for guess in guesses))

    def propose(self, update: Update, request: Request) -> Nominees:
        """The pairs that seem best. The nodes of the update must be known."""
        D = Slopes(self, update.within(self._subset.nodes), self._known.rows(update.S))
        request = self._subset.request(request)._replace(depth=Depth.QUICK)
        found = nomination.nominate(D, nomination.led(D, request, self._leads, self._base))
        return found._replace(edges=self._subset.outward(found.edges))
