"""A choice of a pool's links, and what every single change of it would gain."""

from functools import cached_property
from typing import Any

import numpy as np

from ..._model.gain import per_cost
from ..._model.objective.low_rank import has_drifted
from ..._support import work
from ..._support.arrays import Bools, Floats, Ints
from ..._support.edges import Edges
from ..aims.aim import Built, Change
from ..draft import Draft
from ..limits.limit import Room
from ..links import Links
from .formulas import LowRank, Rounding, Slopes, change_of, rounding, slopes_after
from .pool import Pool

_BETTER = 1e-9  # the share of the gain so far by which a move must improve on it
_REBASES = 8  # each may follow free weights over a factor of 100
_ACCURATE = 1e-7  # the bound on a relative error beyond which a figure is taken from a new base


class Selection:
    """The links of `pool` at the weights x, which are 0 for those that are not built.

    The aim there is below the base's trace by `fall`, give or take `error`.
    """

    def __init__(self, pool: Pool, x: Floats) -> None:
        self.pool, self.x = pool, x
        self.moved = moved = np.flatnonzero(pool.aim.involved(x, pool.base))
        self._potentials = pool.potentials(moved)
        grams = [pool.differences(each, moved) for each in self._potentials]
        self._change = change_of(grams, x[moved] - pool.base[moved], x[moved])
        self.fall = pool.fall + float(pool.aim.fall(self._change))
        self.value = pool.trace - self.fall

    @classmethod
    def of(cls, draft: Draft, links: Links | None = None) -> "Selection":
        """The draft, in a pool that has this `union` of links too."""
        links = draft.involved if links is None else links.including(draft.involved)
        return cls(Pool(draft, links), draft.built.spread(links))

    def changed(self, x: Floats) -> "Selection | None":
        """At these weights, as the aim polishes them. None where there is no consensus."""
        pool = self.pool
        moved = np.flatnonzero(pool.aim.involved(x, pool.base))
        try:
            x[moved] = pool.aim.polished(pool.engine, pool.links[moved], x[moved], pool.base[moved])
            new = Selection(pool, x)
        except np.linalg.LinAlgError:
            return None
        if loses_consensus(pool, new._change):
            return None
        return None if new._rounding.may_be_cut and not pool.connects(x) else new

    def only(self, kept: Ints) -> "Selection":
        """In a pool of these links, and those that have moved."""
        kept = np.union1d(kept, self.moved)
        return (
            self if len(kept) == len(self.pool) else Selection(self.pool.only(kept), self.x[kept])
        )

    def draft(self) -> Draft:
        return self.pool.draft(self.x)

    @cached_property
    def members(self) -> Ints:
        return np.flatnonzero(self.x)

    @cached_property
    def rivals(self) -> Ints:
        return np.flatnonzero(self.x == 0)

    @cached_property
    def room(self) -> Room:
        """What the limits leave."""
        pool, moved = self.pool, self.moved
        come, gone = moved[pool.base[moved] == 0], moved[self.x[moved] == 0]
        return pool.room.after(pool.links[come]).after(pool.links[gone], sign=-1)

    @cached_property
    def _rounding(self) -> Rounding:
        return rounding(self.pool.aim, self._change, self.pool.noise(self.moved))

    @property
    def error(self) -> float:
        return self.pool.error + float(self._rounding.error) if self.value >= 0 else np.inf

    @property
    def margin(self) -> float:
        """The least gain that counts."""
        return _BETTER * (abs(self.fall) or self.value / max(len(self.pool), 1))

    def beats(self, other: "Selection") -> bool:
        """By more than rounding."""
        shared = self.pool.error if self.pool is other.pool else 0.0
        if self.pool.engine is other.pool.engine:
            gain = self.fall - other.fall - other.margin
        else:
            gain = other.value * (1 - _BETTER) - self.value
        return gain > 0 and gain > self.error + other.error - 2 * shared

    @property
    def needs_new_base(self) -> bool:
        """For the sake of its digits."""
        return has_drifted(self.value, self.pool.trace) or self.error > _ACCURATE * self.value

    def folded(self) -> "Selection":
        """As the base of its pool, so that the links that have moved need not be carried."""
        pool = self.pool
        if self.needs_new_base:
            return self
        return Selection(pool.moved_to(self.x, self.low_rank(), self.fall, self.error), self.x)

    @cached_property
    def _rows(self) -> list[Floats]:
        return [self.pool.differences(each) for each in self._potentials]

    @cached_property
    def slopes(self) -> Slopes:
        if not len(self.moved):
            return Slopes(self.pool.d, self.pool.r, *np.empty((2, 0, len(self.pool))))
        return slopes_after(self._change, self.pool.d, self.pool.r, self._rows)

    def low_rank(self) -> LowRank:
        return LowRank.of(self._change, *self._potentials[:2])

    def additions(self) -> tuple[Floats, Floats]:
        """What each link would gain, and at what weight. Limits play no part."""
        gains, weights = self.pool.aim.gains(self.pool.unbuilt(self.slopes.d, self.slopes.r))
        gains[self.members] = -np.inf
        return gains, weights

    def between(self, rows: Ints, columns: Ints) -> tuple[Floats, Floats]:
        """ξᵀPη and ξᵀYη."""
        if not len(self.moved):
            A, B, *_ = self.pool.between(rows, columns)
            return A, B
        G, Y = self.slopes.G.take(columns, axis=1), self.slopes.Y.take(columns, axis=1)
        places, has_moved = self._among_moved(rows)
        if has_moved.all():  # these rows keep their digits, however heavy a link is
            return (G, Y) if np.array_equal(rows, self.moved) else (G[places], Y[places])
        g, h = (each[:, rows].T * self._change.delta for each in self._rows[:2])
        A, B = self.pool.between(rows, columns)[:2]
        A -= g @ G
        B -= np.hstack([h, g]) @ np.vstack([G, Y])
        A[has_moved], B[has_moved] = G[places], Y[places]
        return A, B

    def coupling(self, links: Ints) -> Floats:
        """ξᵀPη among these."""
        places, has_moved = self._among_moved(links)
        if not has_moved.all():
            return self.between(links, links)[0]
        return (self._change.T @ self._change.grams[0])[places[:, None], places]

    def losses(self, members: Ints) -> Floats:
        """What the loss of each whole link would add to the aim."""
        links = self.pool.unbuilt(self.slopes.d[members], self.slopes.r[members], members)
        return -self.pool.aim.gains(links._replace(weight=-self.x[members]))[0]

    def _among_moved(self, links: Ints) -> tuple[Ints, Bools]:
        """The places in `moved` of those of these links that have moved, and which they are."""
        has_moved = self.pool.aim.involved(self.x[links], self.pool.base[links])
        return np.searchsorted(self.moved, links[has_moved]), has_moved

    def swaps(self, leaving: Ints) -> tuple[Floats, Floats]:
        """What each of the `rivals` would gain in the place of these members, at what weight."""
        pool, slopes, rivals = self.pool, self.slopes, self.rivals
        new = pool.unbuilt(slopes.d[rivals], slopes.r[rivals], rivals)
        G, Y = self.between(leaving, rivals)
        gains, weights = pool.aim.swap_gains(self._leaving(leaving), new, G, Y)
        return gains, np.broadcast_to(weights, gains.shape)

    def _leaving(self, members: Ints) -> Built:
        """At their worst within rounding, so that noise never makes a swap look good."""
        pool, slopes, x = self.pool, self.slopes, self.x[members]
        q, slack, T = slopes.d[members], 1 - x * slopes.r[members], np.ones(len(members))
        places, has_moved = self._among_moved(members)
        moved = members[has_moved]
        T[has_moved] = self._change.T.diagonal()[places]
        q[has_moved] = slopes.Y[places, moved]
        slack[has_moved] = T[has_moved] - pool.base[moved] * slopes.G[places, moved]
        of_r, of_q = pool.noise(members)
        slack = np.maximum(slack - abs(pool.base[members] * T) * of_r**2, pool.aim.least_slack)
        columns = q + (T * of_q) ** 2, slack, x, pool.c[members]
        return Built(*(column[:, None] for column in columns))


def loses_consensus(pool: Pool, change: Change) -> Any:
    """To negative weights, or to a shift. Without either, only a cut can take it away.

    Consensus stays just if −δT is positive definite among the links that lose weight.
    """
    goes = change.delta < 0
    if (
        not (pool.task.network.has_negative_weights or pool.aim.may_lose_consensus)
        or not goes.any()
    ):
        return np.zeros(change.delta.shape[:-1], dtype=bool)
    among = goes[..., None] & goes[..., None, :]
    M = np.where(among, -change.delta[..., None] * change.T, np.eye(goes.shape[-1]))
    return np.linalg.eigvalsh(np.nan_to_num(M))[..., 0] <= 0


def settled(draft: Draft, links: Links | None = None) -> Selection:
    """`Selection.of`, from a new base if the old one is too far away."""
    if draft.changes > work.CARRIED_LINKS:
        draft = draft.rebased()
    selection = Selection.of(draft, links)
    if draft.changes and selection.needs_new_base:
        return Selection.of(draft.rebased(), links)
    return selection


def polished(draft: Draft, links: Links | None = None) -> Selection:
    """The same at the aim's best weights, with new bases for as long as those move far."""
    selection = settled(draft, links)
    for _ in range(_REBASES if draft.task.aim.reweighs else 0):
        if (better := selection.changed(selection.x.copy())) is None:
            break
        if not better.needs_new_base:
            return better
        selection = Selection.of(better.draft().rebased(), links)
    return selection


def promising(current: Selection, count: int) -> Ints:
    """About so many rivals and as many members: the links among nodes that do best in some role."""
    pool, members, rivals = current.pool, current.members, current.rivals
    if max(len(members), len(rivals)) <= count or not len(members) or not len(rivals):
        return np.arange(len(pool))
    swaps = current.swaps(members)[0]
    if len(members) > count:
        members = members[np.argsort(-swaps.max(axis=1), kind="stable")[:count]]
    if len(rivals) > count:
        gains = current.additions()[0][rivals]
        roles = [gains, *swaps[np.argsort(-swaps.max(axis=1), kind="stable")[:count]]]
        if current.room.charges_costs:
            roles.append(per_cost(gains, pool.links.cost[rivals]))
        rivals = rivals[np.argsort(_standing(pool.links[rivals], roles), kind="stable")[:count]]
    return np.union1d(members, rivals)


def _standing(edges: Edges, roles: list[Floats]) -> Ints:
    """For each edge, the rank of its lesser end. A node has its best rank in any role."""
    nodes, local = edges.compact()
    best = np.full((len(roles), len(nodes)), -np.inf)
    for row, scores in zip(best, roles, strict=True):
        np.maximum.at(row, local.i, scores)
        np.maximum.at(row, local.j, scores)
    rank = np.argsort(np.argsort(-best, axis=1, kind="stable"), axis=1).min(axis=0)
    return np.maximum(rank[local.i], rank[local.j])
