"""Approximate figures of all nodes and links, by which proposers choose a few of them."""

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
from ..pool.formulas import LowRank, change_of
from ..single.losses import LEAST_SLACK
from ..state import SearchState

_PAIRS = 4096  # whose figures are corrected at a time, so that they stay in the cache
_CORRECTED = 200_000  # of the listed links that are best in the base
_SCORED = 500_000  # candidates, of a set that is too long to list
_CROWD = 1_000  # of them at one node, which halve its chance


class Ranked(NamedTuple):
    """Links with their scores, best first."""

    links: Links
    scores: Floats


class ApproximateScores:
    """The figures of the incumbent's engine, corrected for the links that differ from its base."""

    def __init__(self, incumbent: Incumbent, state: SearchState) -> None:
        self.incumbent, self.task, self._state = incumbent, incumbent.task, state
        self.constraints = self.task.constraints.given(incumbent.built)

    @cached_property
    def _change(self) -> LowRank | None:
        """The change on all nodes. It is stored with a row for each node."""
        incumbent = self.incumbent
        if not incumbent.changes:
            return None
        moved, x = incumbent.involved, incumbent.built.spread(incumbent.involved)
        U = self._solve_in_base(moved.currents(self.task.network.n))
        rows = U.T, self._solve_in_base(self.task.network.Q @ U).T
        grams = [M[:, moved.i] - M[:, moved.j] for M in rows]
        change = LowRank.of(change_of(grams, x - incumbent.base.spread(moved), x), *rows)
        return LowRank(*(M.T for M in change))

    def _solve_in_base(self, currents: Floats) -> Floats:
        self._state.spent += currents.shape[1] * self.incumbent.engine.tuning.solve_seconds
        return self.incumbent.engine.solve(currents)

    def potentials(self, currents: Floats) -> tuple[Floats, Floats]:
        """Return P and PQP times each column, as rows."""

        def solve(B: Floats) -> Floats:
            X = self._solve_in_base(B)
            if (change := self._change) is not None:
                X -= change.V @ (change.U.T @ B)
            return X

        U = solve(currents)
        return U.T.copy(), solve(self.task.network.Q @ U).T.copy()

    @cached_property
    def diagonals(self) -> Rows:
        """The diagonals of P and PQP."""
        base = self.incumbent.engine.diagonals
        return base if self._change is None else _correct(base, *self._change)

    def across(self, edges: Edges, in_base: Rows | None = None) -> Rows:
        """Return r and d of these edges, from their figures `in_base` if those are known."""
        r, d = in_base or self._across_in_base(edges)
        self._state.spent += work.scoring(len(edges), self.incumbent.changes)
        for run in () if self._change is None else blocks(len(edges), _PAIRS):
            change = (M[edges.i[run]] - M[edges.j[run]] for M in self._change or ())
            r[run], d[run] = _correct(Rows(r[run], d[run]), *change)
        return Rows(r, d)

    def _across_in_base(self, edges: Edges) -> Rows:
        if not len(edges):
            return Rows(np.empty(0), np.empty(0))
        self._state.spent += work.scoring(len(edges), 0)
        return self.incumbent.engine.estimate_across(edges)

    def gains(self, figures: Rows, weight: Floats) -> Floats:
        """Return what links with these figures would gain. A negative weight removes a link."""
        effort = np.full(len(weight), 2 * self.task.problem.R.diagonal.mean())
        return self.task.objective.gains(Unbuilt(figures.squared, figures.inverse, weight, effort))[
            0
        ]

    def best_unbuilt(
        self, count: int, by_cost: bool, constraints: Constraints
    ) -> tuple[Links, Rows]:
        """Return the listed links that fit and gain most, best first, with their figures.

        Changes seldom raise a gain by much, so only the best in the base are corrected for them.
        """

        def best(links: Links, figures: Rows, count: int) -> tuple[Links, Rows]:
            gains = self.gains(figures, links.weight)
            order = highest(per_cost(gains, links.cost) if by_cost else gains, count)
            return links[order], Rows(figures.inverse[order], figures.squared[order])

        (links, (r, d)), built = self._listed_in_base(), self.incumbent.built
        is_open = constraints.can_add(links) & ~links.are_in(built[built.are_new])
        links, figures = links[is_open], Rows(r[is_open], d[is_open])
        if len(links) > _CORRECTED:
            links, figures = best(links, figures, _CORRECTED)
        removed = self.task.existing.without(built)
        removed = removed[constraints.can_add(removed)]
        both = zip(self.across(links, figures), self.across(removed), strict=True)
        return best(Links.chain(links, removed), Rows(*map(np.concatenate, both)), count)

    def _listed_in_base(self) -> tuple[Links, Rows]:
        """Return the listed candidates and their figures in the base, which later rounds reuse."""
        engine, known = self.incumbent.engine, self._state.listed
        if known is None or known[0] is not engine:
            links = self._list_candidates()
            self._state.listed = known = engine, links, self._across_in_base(links)
        return known[1], known[2]

    def _list_candidates(self) -> Links:
        task = self.task
        if not task.pairs.is_explicit_list:
            return Links.none()
        is_long = task.exceeds(work.LISTED_LINKS if self.incumbent.engine.is_exact else 2 * _SCORED)
        if task.pairs.is_counted or not is_long:
            return task.all_links[len(task.existing) :]
        return task.links(self._near_strained_edges())

    def _near_strained_edges(self) -> Edges:
        """Sample very many short candidates: one gains much only beside an edge that would too."""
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
        """Rank these built links by minus what the loss of each would cost."""
        if self.task.objective.has_free_weights or not len(links):
            return rank(links, -abs(links.weight))
        r, d = self.across(links)
        if not self.incumbent.engine.is_exact:
            r = np.minimum(r, (1 - LEAST_SLACK) / links.weight)
        gains = self.gains(Rows(r, d), -links.weight)
        return rank(links, per_cost(gains, links.cost) if by_cost else gains)


def highest(scores: Floats, count: int) -> Ints:
    """Return the places of so many of the highest scores, from the top."""
    places = np.arange(len(scores))
    if len(scores) > count:
        places = np.sort(np.argpartition(-scores, count)[:count])
    return places[np.argsort(-scores[places], kind="stable")]


def rank(links: Links, scores: Floats) -> Ranked:
    order = np.argsort(-scores, kind="stable")
    return Ranked(links[order], scores[order])


def within(links: Links, nodes: int) -> Links:
    """Keep the first links until they touch so many nodes, and later ones among those nodes."""
    if not len(links):
        return links
    ends: Ints = links[: 8 * nodes].ends_in_order()[:nodes]
    is_inside = marks(ends, max(links.i.max(), links.j.max()) + 1)
    return links[is_inside[links.i] & is_inside[links.j]][: 6 * nodes]


def _correct(base: Rows, U: Floats, V: Floats, Z: Floats) -> Rows:
    """Subtract a change. The base's figures are rough, so the result is kept at 0 or above."""
    of_r, of_d = np.einsum("ns,ns->n", V, U), 2 * np.einsum("ns,ns->n", V, Z)
    return Rows(np.maximum(base.inverse - of_r, 0), np.maximum(base.squared - of_d, 0))


# A proposer returns links for the next pool, the best first, that touch about so many new nodes.
Proposer = Callable[[ApproximateScores, int, SearchState], Links]
