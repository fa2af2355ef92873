"""This module scores all nodes and links approximately, so that proposers can choose a few.

The scores follow from r = ξᵀPξ and d = ξᵀPQPξ, where P is the pseudoinverse of the Laplacian at the
incumbent. A `Rows` holds r as `inverse` and d as `squared`.
"""

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..._linalg.rows import Rows
from ..._model.gain import per_cost
from ..._support import work
from ..._support.arrays import Floats, Ints, blocks, marks
from ..._support.edges import Edges
from ..constraints.constraint import Constraints
from ..incumbent import Incumbent
from ..links import Links
from ..objectives.objective import Unbuilt
from ..pool.formulas import LowRank, build_change
from ..single.losses import LEAST_SLACK
from ..state import SearchState

# The values of this many pairs are corrected at a time, so that they stay in the cache.
_PAIRS = 4096
# Only this many listed links, the best at the base, are corrected for the incumbent's changes.
_CORRECTED = 200_000
# About this many candidates are sampled from a set that is too long to list.
_SCORED = 500_000
# A node that brings this many candidates has its priority in that sample halved.
_CROWD = 1_000


class Ranked(NamedTuple):
    """This record holds links with their scores, best first."""

    links: Links
    scores: Floats


class ApproximateScores:
    """This class corrects the engine's estimates of r and d for links that differ from its base."""

    def __init__(self, incumbent: Incumbent, state: SearchState) -> None:
        self.incumbent, self.task, self._state = incumbent, incumbent.task, state
        self.constraints = self.task.constraints.given(incumbent.built)

    @cached_property
    def _change(self) -> LowRank | None:
        """Return the change from the base, with a row for each node, or None if there is none."""
        incumbent = self.incumbent
        if not incumbent.changes:
            return None
        moved, x = incumbent.involved, incumbent.built.spread(incumbent.involved)
        U = self._solve_in_base(moved.currents(self.task.network.n))
        rows = U.T, self._solve_in_base(self.task.network.Q @ U).T
        grams = [M[:, moved.i] - M[:, moved.j] for M in rows]
        change = LowRank.of(build_change(grams, x - incumbent.base.spread(moved), x), *rows)
        return LowRank(*(M.T for M in change))

    def _solve_in_base(self, currents: Floats) -> Floats:
        """Return the potentials of these currents at the engine's base, and count the work."""
        self._state.spent += currents.shape[1] * self.incumbent.engine.tuning.solve_seconds
        return self.incumbent.engine.solve(currents)

    def potentials(self, currents: Floats) -> tuple[Floats, Floats]:
        """Return the products of P and of PQP with each column of `currents`, as rows."""

        def solve(B: Floats) -> Floats:
            """Return P·B, by a solve at the base and a correction for the change."""
            X = self._solve_in_base(B)
            if (change := self._change) is not None:
                X -= change.V @ (change.U.T @ B)
            return X

        U = solve(currents)
        return U.T.copy(), solve(self.task.network.Q @ U).T.copy()

    @cached_property
    def diagonals(self) -> Rows:
        """Return the diagonals of P and PQP."""
        base = self.incumbent.engine.diagonals
        return base if self._change is None else _correct(base, *self._change)

    def across(self, edges: Edges, in_base: Rows | None = None) -> Rows:
        """Return r and d of these edges, from their values `in_base` if those are known."""
        r, d = in_base or self._across_in_base(edges)
        self._state.spent += work.scoring(len(edges), self.incumbent.changes)
        for run in () if self._change is None else blocks(len(edges), _PAIRS):
            change = (M[edges.i[run]] - M[edges.j[run]] for M in self._change or ())
            r[run], d[run] = _correct(Rows(r[run], d[run]), *change)
        return Rows(r, d)

    def _across_in_base(self, edges: Edges) -> Rows:
        """Estimate r and d of these edges at the engine's base, and count the work."""
        if not len(edges):
            return Rows(np.empty(0), np.empty(0))
        self._state.spent += work.scoring(len(edges), 0)
        return self.incumbent.engine.estimate_across(edges)

    def gains(self, estimates: Rows, weight: Floats) -> Floats:
        """Return the gains of links with these r and d. A negative weight removes a link."""
        effort = np.full(len(weight), 2 * self.task.problem.R.diagonal.mean())
        links = Unbuilt(estimates.squared, estimates.inverse, weight, effort)
        return self.task.objective.gains(links)[0]

    def best_unbuilt(
        self, count: int, by_cost: bool, constraints: Constraints
    ) -> tuple[Links, Rows]:
        """Return up to `count` unselected listed links that fit, best first, with their r and d.

        Changes seldom raise a gain by much, so only the best links at the base are corrected. With
        `by_cost`, links are ranked by their gain per cost.
        """

        def keep_best(links: Links, estimates: Rows, count: int) -> tuple[Links, Rows]:
            """Return the `count` links that gain most, with their r and d."""
            gains = self.gains(estimates, links.weight)
            order = find_highest_scores(per_cost(gains, links.cost) if by_cost else gains, count)
            return links[order], Rows(estimates.inverse[order], estimates.squared[order])

        (links, (r, d)), built = self._listed_in_base(), self.incumbent.built
        is_open = constraints.can_add(links) & ~links.are_in(built[built.are_new])
        links, estimates = links[is_open], Rows(r[is_open], d[is_open])
        if len(links) > _CORRECTED:
            links, estimates = keep_best(links, estimates, _CORRECTED)
        removed = self.task.existing.without(built)
        removed = removed[constraints.can_add(removed)]
        both = zip(self.across(links, estimates), self.across(removed), strict=True)
        return keep_best(Links.chain(links, removed), Rows(*map(np.concatenate, both)), count)

    def _listed_in_base(self) -> tuple[Links, Rows]:
        """Return the listed candidates with their r and d at the base, which later rounds reuse."""
        engine, known = self.incumbent.engine, self._state.listed
        if known is None or known[0] is not engine:
            links = self._list_candidates()
            self._state.listed = known = engine, links, self._across_in_base(links)
        return known[1], known[2]

    def _list_candidates(self) -> Links:
        """Return the candidates of an explicit list, or a sample if it is very long.

        Candidates that follow a rule are proposed by their nodes, so none are returned.
        """
        task = self.task
        if not task.pairs.is_explicit_list:
            return Links.none()
        is_long = task.exceeds(work.LISTED_LINKS if self.incumbent.engine.is_exact else 2 * _SCORED)
        if task.pairs.is_counted or not is_long:
            return task.all_links[len(task.existing) :]
        return task.links(self._sample_near_strained_edges())

    def _sample_near_strained_edges(self) -> Edges:
        """Sample a very large set of short candidates, at the nodes where they may gain most.

        A short candidate gains much only beside an edge whose strengthening would gain much too.
        """
        task, W = self.task, self.task.network.W
        edges = Edges.of_matrix(W)
        gains = self.gains(self._across_in_base(edges), np.full(len(edges), task.objective.weight))
        worth = np.zeros(task.network.n)
        for end in (edges.i, edges.j):
            np.maximum.at(worth, end, gains)
        worth[task.query(Links.none()).closed] = 0
        paths = 1 + (W != 0) @ np.diff(W.indptr)  # about how many candidates each node brings
        order = np.argsort(-worth / (1 + paths / _CROWD), kind="stable")
        count = 1 + np.count_nonzero(np.cumsum(paths[order]) < _SCORED)
        return task.pairs.at(np.sort(order[:count]))

    def rank_losses(self, links: Links, by_cost: bool) -> Ranked:
        """Rank these built links by the gain of removing each, with the least useful first.

        With `by_cost`, that gain is divided by the link's cost.
        """
        if self.task.objective.has_free_weights or not len(links):
            return rank(links, -abs(links.weight))
        r, d = self.across(links)
        if not self.incumbent.engine.is_exact:
            r = np.minimum(r, (1 - LEAST_SLACK) / links.weight)
        gains = self.gains(Rows(r, d), -links.weight)
        return rank(links, per_cost(gains, links.cost) if by_cost else gains)


def find_highest_scores(scores: Floats, count: int) -> Ints:
    """Return the indices of the `count` highest scores, highest first."""
    places = np.arange(len(scores))
    if len(scores) > count:
        places = np.sort(np.argpartition(-scores, count)[:count])
    return places[np.argsort(-scores[places], kind="stable")]


def rank(links: Links, scores: Floats) -> Ranked:
    """Sort the links by their scores, highest first."""
    order = np.argsort(-scores, kind="stable")
    return Ranked(links[order], scores[order])


def keep_among_first_nodes(links: Links, nodes: int) -> Links:
    """Keep the first links until they touch `nodes` nodes, and later links among those nodes."""
    if not len(links):
        return links
    ends: Ints = links[: 8 * nodes].ends_in_order()[:nodes]
    is_inside = marks(ends, max(links.i.max(), links.j.max()) + 1)
    return links[is_inside[links.i] & is_inside[links.j]][: 6 * nodes]


def _correct(base: Rows, U: Floats, V: Floats, Z: Floats) -> Rows:
    """Subtract a change from r and d. They are approximate, so the results are clipped at 0."""
    r_decrease, d_decrease = np.einsum("ns,ns->n", V, U), 2 * np.einsum("ns,ns->n", V, Z)
    return Rows(np.maximum(base.inverse - r_decrease, 0), np.maximum(base.squared - d_decrease, 0))


# A proposer returns links for the next pool, best first, that touch about the given number of new
# nodes.
Proposer = Callable[[ApproximateScores, int, SearchState], Links]
