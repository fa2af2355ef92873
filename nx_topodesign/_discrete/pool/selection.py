"""A choice of a pool's links, and what every single change of it would gain."""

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
    change_of,
    rounding,
    slopes_after,
)
from .pool import Pool

_BETTER = 1e-9  # the share of the gain so far by which a move must improve on it
_APPROXIMATE = 1e-4  # the same, beyond which a change is not folded into the base
_LEFT_OF_APPROXIMATE = 0.1  # the share of the base's value below which rough figures say too little
_RIVALS, _RIVALS_FOR_EACH = 250, 40  # that are promising: at least, and for each selected link
_REBASES = 8  # each may follow free weights over a factor of 100
_ACCURATE = 1e-7  # the bound on a relative error beyond which a figure is taken from a new base


class Selection:
    """The links of `pool` at the weights x, which are 0 for those that are not built.

    The objective there is below the base's trace by `decrease`, give or take `error`.
    """

    is_final = True  # as a `Solution`, it needs no further stage

    def __init__(self, pool: Pool, x: Floats) -> None:
        self.pool, self.x = pool, x
        self.moved = moved = pool.objective.involved(x, pool.base).nonzero()[0]
        self._potentials = pool.potentials(moved)
        grams = [pool.differences(each, moved) for each in self._potentials]
        self._change = change_of(grams, x[moved] - pool.base[moved], x[moved])
        self.decrease = pool.decrease + float(pool.objective.decrease(self._change))
        self.value = pool.trace - self.decrease

    @classmethod
    def of(cls, incumbent: Incumbent, links: Links | None = None) -> "Selection":
        """Put the incumbent in a pool that has this `union` of links too."""
        links = incumbent.involved if links is None else links.including(incumbent.involved)
        return cls(Pool(incumbent, links), incumbent.built.spread(links))

    def changed(self, x: Floats) -> "Selection | None":
        """Evaluate other weights, polished if they are free. Return None without consensus."""
        pool = self.pool
        try:
            if pool.objective.has_free_weights:
                moved = pool.objective.involved(x, pool.base).nonzero()[0]
                links, base = pool.links[moved], pool.base[moved]
                x[moved] = pool.objective.polish(pool.engine, links, x[moved], base)
            new = Selection(pool, x)
        except np.linalg.LinAlgError:
            return None
        if _loses_consensus(pool, new._change):
            return None
        # A cut that rounding hides from this test leaves an error so large that it beats nothing.
        may_be_cut = not abs(new._change.T).max(initial=0) < NEAR_BRIDGE
        return None if may_be_cut and not pool.connects(x) else new

    def only(self, kept: Ints) -> "Selection":
        """Move to a pool of only these links, and those that have moved."""
        kept = np.union1d(kept, self.moved)
        return (
            self if len(kept) == len(self.pool) else Selection(self.pool.only(kept), self.x[kept])
        )

    @property
    def task(self) -> Task:
        return self.pool.task

    @property
    def scale(self) -> float:
        """About what all the task's changes are worth, if each is like a link of this pool."""
        if self.pool.objective.has_free_weights or not len(self.selected):
            return abs(self.decrease)
        typical = np.quantile(self.losses(self.selected), 0.5, method="lower")
        return min(self.value, float(typical) * self.task.changes)

    def incumbent(self) -> Incumbent:
        return self.pool.incumbent(self.x)

    @cached_property
    def selected(self) -> Ints:
        return self.x.nonzero()[0]

    @cached_property
    def unselected(self) -> Ints:
        return (self.x == 0).nonzero()[0]

    @cached_property
    def constraints(self) -> Constraints:
        """The constraints, given all that is built."""
        return self.pool.constraints.given_places(self.pool.links, self.selected)

    @cached_property
    def _rounding(self) -> ChangeError:
        return rounding(self.pool.objective, self._change, self.pool.noise(self.moved))

    @property
    def error(self) -> float:
        return self.pool.error + float(self._rounding.error) if self.value >= 0 else np.inf

    @property
    def margin(self) -> float:
        """The least gain that counts."""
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
        """Whether the base is so far away that the value has lost too many digits."""
        if self.pool.engine.is_approximate and self.value < _LEFT_OF_APPROXIMATE * self.pool.trace:
            return True
        return has_drifted(self.value, self.pool.trace) or self.error > _ACCURATE * self.value

    @property
    def has_lasting_pool(self) -> bool:
        """Whether a new pool would have no more links than this one, and no need of a new base."""
        return self.pool.is_complete and not self.needs_new_base

    @property
    def can_fold(self) -> bool:
        """Whether `fold` keeps the digits, which it does not for a very heavy link."""
        if self.pool.objective.has_free_weights or not len(self.moved):
            return False
        if has_drifted(self.value, self.pool.trace) or self.error > _APPROXIMATE * self.value:
            return False
        return bool((self._change.delta * self.pool.r[self.moved]).max() < NEAR_BRIDGE)

    def fold(self) -> "Selection":
        """Make the selection the base of its pool, so that no changes need to be carried."""
        pool = self.pool.moved_to(self.x, self.low_rank(), self.decrease, self.error)
        return Selection(pool, self.x)

    @cached_property
    def _rows(self) -> list[Floats]:
        return [self.pool.differences(each) for each in self._potentials]

    @cached_property
    def slopes(self) -> UpdatedSlopes:
        if not len(self.moved):
            return UpdatedSlopes(self.pool.d, self.pool.r, *np.empty((2, 0, len(self.pool))))
        return slopes_after(self._change, self.pool.d, self.pool.r, self._rows)

    def low_rank(self) -> LowRank:
        return LowRank.of(self._change, *self._potentials[:2])

    def additions(self) -> tuple[Floats, Floats]:
        """Return what each link would gain, and at what weight. Limits play no part."""
        gains, weights = self.pool.objective.gains(self.pool.unbuilt(self.slopes.d, self.slopes.r))
        gains[self.selected] = -np.inf
        return gains, weights

    def between(self, rows: Ints, columns: Ints) -> tuple[Floats, Floats]:
        """Return ξᵀPη and ξᵀYη between two sets of links."""
        if not len(self.moved):
            A, B, *_ = self.pool.between(rows, columns)
            return A, B
        G, Y = self.slopes.G.take(columns, axis=1), self.slopes.Y.take(columns, axis=1)
        places, has_moved = self._among_moved(rows)
        if len(places) == len(rows):  # these rows keep their digits, however heavy a link is
            return G[places], Y[places]
        g, h = (each[:, rows].T * self._change.delta for each in self._rows[:2])
        A, B = self.pool.between(rows, columns)[:2]
        A -= g @ G
        B -= np.hstack([h, g]) @ np.vstack([G, Y])
        A[has_moved], B[has_moved] = G[places], Y[places]
        return A, B

    def coupling(self, links: Ints) -> Floats:
        """Return ξᵀPη among these links."""
        places, has_moved = self._among_moved(links)
        if not has_moved.all():
            return self.between(links, links)[0]
        return (self._change.T @ self._change.grams[0])[places[:, None], places]

    def losses(self, leaving: Ints) -> Floats:
        """Return what the loss of each whole link would add to the objective."""
        links = self.pool.unbuilt(self.slopes.d[leaving], self.slopes.r[leaving], leaving)
        return -self.pool.objective.gains(links._replace(weight=-self.x[leaving]))[0]

    def _among_moved(self, links: Ints) -> tuple[Ints, Bools]:
        """The places in `moved` of those of these links that have moved, and which they are."""
        has_moved = self.pool.objective.involved(self.x[links], self.pool.base[links])
        return self.moved.searchsorted(links[has_moved]), has_moved

    def swaps(self, leaving: Ints, entering: Ints) -> tuple[Floats, Floats]:
        """Return what each entering link would gain in the place of each other, at what weight."""
        new = self.pool.unbuilt(self.slopes.d[entering], self.slopes.r[entering], entering)
        G, Y = self.between(leaving, entering)
        return self.pool.objective.swap_gains(self._figures_of(leaving), new, G, Y)

    def _figures_of(self, leaving: Ints) -> Built:
        """Take the figures at their worst within rounding, so that no swap looks good by noise."""
        pool, slopes, x, base = self.pool, self.slopes, self.x[leaving], self.pool.base[leaving]
        q, slack, T = slopes.d[leaving], 1 - x * slopes.r[leaving], np.ones(len(leaving))
        places, has_moved = self._among_moved(leaving)
        if len(places):  # these forms keep their digits, however heavy a link is
            moved = leaving[has_moved]
            T[has_moved] = own = self._change.T.diagonal()[places]
            q[has_moved] = slopes.Y[places, moved]
            slack[has_moved] = own - base[has_moved] * slopes.G[places, moved]
        of_r, of_q = pool.noise(leaving)
        slack = np.maximum(slack - abs(base * T) * of_r**2, pool.objective.least_slack)
        return Built(
            (q + (T * of_q) ** 2)[:, None], slack[:, None], x[:, None], pool.c[leaving, None]
        )


def _loses_consensus(pool: Pool, change: Change) -> bool:
    """Tell whether a change loses consensus to negative weights, or to a shift.

    Consensus stays just if −δT is positive definite among the links that lose weight.
    """
    if not pool.may_lose_consensus or not len(goes := (change.delta < 0).nonzero()[0]):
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
    """Do as `select`, and polish free weights, with new bases for as long as they move far."""
    selection = select(incumbent, links)
    for _ in range(_REBASES if incumbent.task.objective.has_free_weights else 0):
        if (better := selection.changed(selection.x.copy())) is None:
            break
        if not better.needs_new_base:
            return better
        selection = Selection.of(better.incumbent().rebased(), links)
    return selection


def promising(current: Selection, rng: np.random.Generator) -> Ints:
    """Choose a part of the pool that is quick to price, and in which better selections lie.

    It has the selected links that are best swapped, and the links among the nodes that do best as
    an addition or as the replacement of one of those.
    """
    pool, selected, unselected = current.pool, current.selected, current.unselected
    fewer = min(len(selected), len(unselected), work.TABU_SIDE, 4 * pool.task.changes)
    count = min(max(_RIVALS, _RIVALS_FOR_EACH * fewer), work.TABU_SWAPS // max(fewer, 1))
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
        standing = _standing(pool.links[unselected], roles)
        unselected = unselected[np.argsort(standing, kind="stable")[: counts[1]]]
    return np.union1d(selected[best_rows], unselected)


def _standing(edges: Edges, roles: list[Floats]) -> Ints:
    """Give each edge the rank of its lesser end. A node has its best rank in any role."""
    nodes, local = edges.compact()
    best = np.full((len(roles), len(nodes)), -np.inf)
    for row, scores in zip(best, roles, strict=True):
        np.maximum.at(row, local.i, scores)
        np.maximum.at(row, local.j, scores)
    rank = np.argsort(np.argsort(-best, axis=1, kind="stable"), axis=1).min(axis=0)
    return np.maximum(rank[local.i], rank[local.j])
