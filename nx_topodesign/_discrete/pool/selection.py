"""This module defines a selection of a pool's links, and prices every single change of it.

A selection is evaluated as a change of low rank from its pool's base, by the formulas in
`formulas`. P is the pseudoinverse of the Laplacian at the selection, Y = PQP, and ξ and η are the
incidence vectors of links. A link has moved if that change involves it.
"""

from functools import cached_property

import numpy as np

from ..._model.gain import per_cost
from ..._model.objective.low_rank import has_drifted
from ..._support import work
from ..._support.arrays import Bools, Floats, Ints
from ..._support.edges import Edges
from ..constraints.constraint import Constraints
from ..incumbent import Incumbent
from ..links import Links
from ..objectives.objective import Built, Change
from ..task import Task
from .formulas import (
    NEAR_BRIDGE,
    ChangeError,
    LowRank,
    UpdatedSlopes,
    bound_rounding_error,
    build_change,
    update_slopes,
)
from .pool import Pool

# A move counts only if it gains more than this fraction of the decrease so far.
_BETTER = 1e-9
# A change whose relative error is above this is not folded into the base.
_FOLDING_ERROR = 1e-4
# An approximate engine needs a new base once the value is below this fraction of the base's.
_LEFT_OF_APPROXIMATE = 0.1
# The promising part of a pool aims for at least this many alternatives, and this many for each link
# that they may replace.
_ALTERNATIVES, _ALTERNATIVES_FOR_EACH = 250, 40
# Polishing takes at most this many new bases, and from each the weights can move by a factor of
# 100.
_REBASES = 8
# A value whose relative error may be above this is computed again from a new base.
_ACCURATE = 1e-7


class Selection:
    """A selection gives the links of a `pool` the weights x, which are 0 for unselected links.

    Its `value` is below the objective at the engine's base by `decrease`, give or take `error`.
    """

    # As a `Solution`, a selection needs no further stage.
    is_final = True

    def __init__(self, pool: Pool, x: Floats) -> None:
        self.pool, self.x = pool, x
        self.moved = moved = pool.objective.involved(x, pool.base).nonzero()[0]
        self._potentials = pool.potentials(moved)
        grams = [pool.differences(each, moved) for each in self._potentials]
        self._change = build_change(grams, x[moved] - pool.base[moved], x[moved])
        self.decrease = pool.decrease + float(pool.objective.decrease(self._change))
        self.value = pool.trace - self.decrease

    @classmethod
    def of(cls, incumbent: Incumbent, links: Links | None = None) -> "Selection":
        """Return the incumbent as a selection, in a pool that also has this union of links."""
        links = incumbent.involved if links is None else links.including(incumbent.involved)
        return cls(Pool(incumbent, links), incumbent.built.spread(links))

    def changed(self, x: Floats) -> "Selection | None":
        """Return the selection with the weights x, or None if they make the coherence infinite.

        If the task leaves the weights free, they are first optimized, which overwrites x.
        """
        pool = self.pool
        try:
            if pool.objective.has_free_weights:
                moved = pool.objective.involved(x, pool.base).nonzero()[0]
                links, base = pool.links[moved], pool.base[moved]
                x[moved] = pool.objective.polish(pool.engine, links, x[moved], base)
            new = Selection(pool, x)
        except np.linalg.LinAlgError:
            return None
        if _loses_definiteness(pool, new._change):
            return None
        # A cut that rounding hides from this test leaves an error so large that it beats nothing.
        may_be_cut = not abs(new._change.T).max(initial=0) < NEAR_BRIDGE
        return None if may_be_cut and not pool.connects(x) else new

    def only(self, kept: Ints) -> "Selection":
        """Return the selection in a pool of only the `kept` links and those that have moved."""
        kept = np.union1d(kept, self.moved)
        return (
            self if len(kept) == len(self.pool) else Selection(self.pool.only(kept), self.x[kept])
        )

    @property
    def task(self) -> Task:
        return self.pool.task

    @property
    def scale(self) -> float:
        """Estimate the gain of all the task's changes, if each is like a typical selected link."""
        if self.pool.objective.has_free_weights or not len(self.selected):
            return abs(self.decrease)
        typical = np.quantile(self.losses(self.selected), 0.5, method="lower")
        return min(self.value, float(typical) * self.task.changes)

    def incumbent(self) -> Incumbent:
        return self.pool.incumbent(self.x)

    @cached_property
    def selected(self) -> Ints:
        """Return the indices in the pool of the links that are built."""
        return self.x.nonzero()[0]

    @cached_property
    def unselected(self) -> Ints:
        """Return the indices in the pool of the links that are left out."""
        return (self.x == 0).nonzero()[0]

    @cached_property
    def constraints(self) -> Constraints:
        """Return the constraints, given every link that is built."""
        return self.pool.constraints.given_places(self.pool.links, self.selected)

    @cached_property
    def _rounding(self) -> ChangeError:
        """Return what rounding leaves uncertain about the change from the pool's base."""
        return bound_rounding_error(self.pool.objective, self._change, self.pool.noise(self.moved))

    @property
    def error(self) -> float:
        """Bound the rounding error of `value`. A negative value has lost all its digits."""
        return self.pool.error + float(self._rounding.error) if self.value >= 0 else np.inf

    @property
    def margin(self) -> float:
        """Return the least gain that counts as an improvement."""
        return _BETTER * (abs(self.decrease) or self.value / max(len(self.pool), 1))

    def beats(self, other: "Selection") -> bool:
        """Tell whether this selection is better than the other by more than rounding."""
        shared = self.pool.error if self.pool is other.pool else 0.0
        if self.pool.engine is other.pool.engine:
            gain = self.decrease - other.decrease - other.margin
        else:
            gain = other.value * (1 - _BETTER) - self.value
        return gain > 0 and gain > self.error + other.error - 2 * shared

    @property
    def needs_new_base(self) -> bool:
        """Tell whether the base is so far away that the value has lost too many digits."""
        if self.pool.engine.is_approximate and self.value < _LEFT_OF_APPROXIMATE * self.pool.trace:
            return True
        return has_drifted(self.value, self.pool.trace) or self.error > _ACCURATE * self.value

    @property
    def has_lasting_pool(self) -> bool:
        """Tell whether the pool can serve another round: it has every link and a near base."""
        return self.pool.is_complete and not self.needs_new_base

    @property
    def can_fold(self) -> bool:
        """Tell whether `fold` would stay accurate, which it does not with a very heavy link."""
        if self.pool.objective.has_free_weights or not len(self.moved):
            return False
        if has_drifted(self.value, self.pool.trace) or self.error > _FOLDING_ERROR * self.value:
            return False
        return bool((self._change.delta * self.pool.r[self.moved]).max() < NEAR_BRIDGE)

    def fold(self) -> "Selection":
        """Make the selection the base of its pool, so that no changes need to be carried."""
        pool = self.pool.moved_to(self.x, self.low_rank(), self.decrease, self.error)
        return Selection(pool, self.x)

    @cached_property
    def _rows(self) -> list[Floats]:
        """Return ξᵀMη between the moved links and all links, for each of the pool's forms M."""
        return [self.pool.differences(each) for each in self._potentials]

    @cached_property
    def slopes(self) -> UpdatedSlopes:
        """Return d and r of the pool's links, and their products with the moved links."""
        if not len(self.moved):
            return UpdatedSlopes(self.pool.d, self.pool.r, *np.empty((2, 0, len(self.pool))))
        return update_slopes(self._change, self.pool.d, self.pool.r, self._rows)

    def low_rank(self) -> LowRank:
        """Return the change from the pool's base, as factors of low rank on the pool's nodes."""
        return LowRank.of(self._change, *self._potentials[:2])

    def additions(self) -> tuple[Floats, Floats]:
        """Return the gain of adding each link, and its weight, whatever the constraints allow."""
        gains, weights = self.pool.objective.gains(self.pool.unbuilt(self.slopes.d, self.slopes.r))
        gains[self.selected] = -np.inf
        return gains, weights

    def between(self, rows: Ints, columns: Ints) -> tuple[Floats, Floats]:
        """Return ξᵀPη and ξᵀYη between two sets of links."""
        if not len(self.moved):
            A, B, *_ = self.pool.between(rows, columns)
            return A, B
        G, Y = self.slopes.G.take(columns, axis=1), self.slopes.Y.take(columns, axis=1)
        places, has_moved = self._find_among_moved(rows)
        if len(places) == len(rows):  # these rows keep their digits, however heavy a link is
            return G[places], Y[places]
        # Correct the base's products for the links that have moved, by Woodbury's identity.
        g, h = (each[:, rows].T * self._change.delta for each in self._rows[:2])
        A, B = self.pool.between(rows, columns)[:2]
        A -= g @ G
        B -= np.hstack([h, g]) @ np.vstack([G, Y])
        A[has_moved], B[has_moved] = G[places], Y[places]
        return A, B

    def coupling(self, links: Ints) -> Floats:
        """Return ξᵀPη among these links."""
        places, has_moved = self._find_among_moved(links)
        if not has_moved.all():
            return self.between(links, links)[0]
        return (self._change.T @ self._change.grams[0])[places[:, None], places]

    def losses(self, leaving: Ints) -> Floats:
        """Return what the loss of each built link would add to the objective."""
        links = self.pool.unbuilt(self.slopes.d[leaving], self.slopes.r[leaving], leaving)
        return -self.pool.objective.gains(links._replace(weight=-self.x[leaving]))[0]

    def _find_among_moved(self, links: Ints) -> tuple[Ints, Bools]:
        """Return the indices in `moved` of those `links` that have moved, and a mask of them."""
        has_moved = self.pool.objective.involved(self.x[links], self.pool.base[links])
        return self.moved.searchsorted(links[has_moved]), has_moved

    def swaps(self, leaving: Ints, entering: Ints) -> tuple[Floats, Floats]:
        """Return the gain of swapping each leaving link (rows) for each entering one (columns).

        The weights of the entering links are returned as well.
        """
        new = self.pool.unbuilt(self.slopes.d[entering], self.slopes.r[entering], entering)
        G, Y = self.between(leaving, entering)
        return self.pool.objective.swap_gains(self._describe_built(leaving), new, G, Y)

    def _describe_built(self, leaving: Ints) -> Built:
        """Return q and the slack 1 − x·r of selected links, each at its worst within rounding.

        That way no swap looks good because of rounding errors alone.
        """
        pool, slopes, x, base = self.pool, self.slopes, self.x[leaving], self.pool.base[leaving]
        q, slack, T = slopes.d[leaving], 1 - x * slopes.r[leaving], np.ones(len(leaving))
        places, has_moved = self._find_among_moved(leaving)
        if len(places):  # these forms keep their digits, however heavy a link is
            moved = leaving[has_moved]
            T[has_moved] = own = self._change.T.diagonal()[places]
            q[has_moved] = slopes.Y[places, moved]
            slack[has_moved] = own - base[has_moved] * slopes.G[places, moved]
        r_noise, q_noise = pool.noise(leaving)
        slack = np.maximum(slack - abs(base * T) * r_noise**2, pool.objective.least_slack)
        return Built(
            (q + (T * q_noise) ** 2)[:, None], slack[:, None], x[:, None], pool.c[leaving, None]
        )


def _loses_definiteness(pool: Pool, change: Change) -> bool:
    """Tell whether the Laplacian is no longer positive definite after a change.

    In a connected graph, that can only come from negative weights or from a shift of the Laplacian.
    It stays definite if and only if −δT is positive definite among the links that lose weight.
    """
    if not pool.may_be_indefinite or not len(goes := (change.delta < 0).nonzero()[0]):
        return False
    M = -change.delta[goes, None] * change.T[goes[:, None], goes]
    return not np.isfinite(M).all() or bool(np.linalg.eigvalsh(M)[0] <= 0)


def select(incumbent: Incumbent, links: Links | None = None) -> Selection:
    """Put the incumbent in a pool with these links, on a new base if the old is too far away."""
    if incumbent.changes > work.CARRIED_LINKS:
        incumbent = incumbent.rebased()
    selection = Selection.of(incumbent, links)
    if incumbent.changes and selection.needs_new_base:
        return Selection.of(incumbent.rebased(), links)
    return selection


def select_and_polish(incumbent: Incumbent, links: Links | None = None) -> Selection:
    """Put the incumbent in a pool with these links, and optimize its weights if they are free.

    A new base is taken each time that the weights move too far from the last one.
    """
    selection = select(incumbent, links)
    for _ in range(_REBASES if incumbent.task.objective.has_free_weights else 0):
        if (better := selection.changed(selection.x.copy())) is None:
            break
        if not better.needs_new_base:
            return better
        selection = Selection.of(better.incumbent().rebased(), links)
    return selection


def find_promising(current: Selection, rng: np.random.Generator) -> Ints:
    """Return the indices of a part of the pool that is quick to price and likely to hold gains.

    That part has the selected links with the best swaps. It also has the unselected links among the
    nodes that do best in an addition, or in a replacement for one of those selected links.
    """
    pool, selected, unselected = current.pool, current.selected, current.unselected
    fewer = min(len(selected), len(unselected), work.TABU_SIDE, 4 * pool.task.changes)
    count = min(
        max(_ALTERNATIVES, _ALTERNATIVES_FOR_EACH * fewer), work.TABU_SWAPS // max(fewer, 1)
    )
    counts = (fewer, count) if len(selected) <= len(unselected) else (count, fewer)
    if not fewer or (len(selected) <= counts[0] and len(unselected) <= counts[1]):
        return np.arange(len(pool))
    if len(selected) > (priced := max(counts[0], work.POOL_SWAPS // len(unselected))):
        selected = np.sort(rng.choice(selected, priced, replace=False))
    swaps = current.swaps(selected, unselected)[0]
    # Where only a few of the links are new, those hold most of the gain.
    is_new = pool.links.are_new[selected]
    best_rows = np.lexsort((-swaps.max(axis=1), ~is_new))[: counts[0]]
    if len(unselected) > counts[1]:
        gains = current.additions()[0][unselected]
        roles = [gains, *swaps[best_rows[is_new[best_rows]] if is_new.any() else best_rows]]
        if current.constraints.charges_costs:
            roles.append(per_cost(gains, pool.links.cost[unselected]))
        standing = _rank_by_ends(pool.links[unselected], roles)
        unselected = unselected[np.argsort(standing, kind="stable")[: counts[1]]]
    return np.union1d(selected[best_rows], unselected)


def _rank_by_ends(edges: Edges, roles: list[Floats]) -> Ints:
    """Give each edge the rank of its worse end, where 0 is the best.

    Each of the `roles` is an array of scores for the edges. In each role the nodes are ranked by
    their best edge, and a node keeps its best rank over all roles.
    """
    nodes, local = edges.compact()
    best = np.full((len(roles), len(nodes)), -np.inf)
    for row, scores in zip(best, roles, strict=True):
        np.maximum.at(row, local.i, scores)
        np.maximum.at(row, local.j, scores)
    rank = np.argsort(np.argsort(-best, axis=1, kind="stable"), axis=1).min(axis=0)
    return np.maximum(rank[local.i], rank[local.j])
