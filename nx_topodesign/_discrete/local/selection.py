"""A set of a pool's edges, and what every single change of it would gain."""

import contextlib
import math
from functools import cached_property

import numpy as np

from ..._convex.methods import NEWTON_STEPS, descend
from ..._model.gain import per_cost
from ..._model.iterate import Iterate
from ..._model.objective.low_rank import LowRankSpace, has_drifted
from ..._support.arrays import EPS, Floats, Ints
from ..._support.edges import Edges
from .formulas import PoolSlopes, changed_by, slopes_beside, swap_gains
from .pool import Pool

_POLISHED = 1e-7  # the residual to which weights are polished during a search
_POLISHING_STEPS = 100
_REBASES = 8  # each may follow the weights over a factor of 100
NEAR_BRIDGE = 1e6  # an entry of T this large has cost as many digits

_BETTER = 1e-9  # the share of the gain so far by which a move must improve on it


class Selection:
    """The `members` of `pool` at the weights `x`. `value` is the aim, less the base's trace."""

    def __init__(self, pool: Pool, members: Ints, x: Floats) -> None:
        self.pool, self.members, self.x = pool, members, x
        self._moved, self._x = members, x
        if len(pool.in_base):
            gone = np.setdiff1d(pool.in_base, members, assume_unique=True)
            self._moved, self._x = np.append(members, gone), np.append(x, np.zeros(len(gone)))
        self._delta = self._x - pool.base[self._moved]
        self._potentials = pool.potentials(self._moved)
        self._grams = [pool.differences(each, self._moved) for each in self._potentials]
        self._T, fall, effort = changed_by(self._grams, self._delta, self._x)
        self.trace, self.value = float(pool.trace - fall), float(effort - fall)

    @classmethod
    def of(cls, pool: Pool, members: Ints, x: Floats | None = None) -> "Selection | None":
        """Polished if the weights are free, and rebased if need be. None without consensus."""
        x = pool.weights[members] if x is None else x
        may_split = pool.removes or pool.network.components > 1
        if may_split and not pool.network.joined_with(pool.edges[members], x):
            return None
        try:
            for _ in range(_REBASES):
                members, x, sound = _polished(pool, members, x)
                with contextlib.suppress(np.linalg.LinAlgError):
                    if sound and not (selection := cls(pool, members, x))._drifted:
                        return selection
                pool = pool.rebased(members, x)
        except np.linalg.LinAlgError:
            return None
        return cls(pool, members, x)

    @classmethod
    def at(cls, pool: Pool, state: Iterate) -> "Selection":
        """`state`, which reaches consensus and has its edges in the pool."""
        used = state.x != 0
        selection = cls.of(pool, pool.places(state.edges[used])[0], state.x[used])
        assert selection is not None
        return selection

    def __len__(self) -> int:
        return len(self.members)

    def __bool__(self) -> bool:
        return True

    @cached_property
    def edges(self) -> Edges:
        return self.pool.edges[self.members]

    @cached_property
    def added(self) -> Edges:
        """The members that the limits count: all but those that are taken out."""
        return self.edges[self.x > 0] if self.pool.removes else self.edges

    def iterate(self) -> Iterate:
        return as_iterate(self.pool, self.members, self.x)

    @property
    def aim(self) -> float:
        return self.pool.trace + self.value

    @property
    def margin(self) -> float:
        """The least gain that is more than rounding."""
        return _BETTER * abs(self.value) + (EPS * 1e3 * self.trace if len(self.pool.in_base) else 0)

    def beats(self, other: "Selection") -> bool:
        if self.pool.engine is not other.pool.engine:
            return self.aim < other.aim * (1 - _BETTER)
        return self.value < other.value - other.margin

    @property
    def _drifted(self) -> bool:
        near_bridge = self._delta.min(initial=0) < 0 and abs(self._T.diagonal()).max() > NEAR_BRIDGE
        return bool(near_bridge) or has_drifted(self.trace, self.pool.trace)

    @cached_property
    def _slopes(self) -> PoolSlopes:
        rows = [self.pool.differences(each) for each in self._potentials]
        return slopes_beside(self.pool, rows, self._grams, self._T, self._delta, self._x)

    def coupling(self) -> Floats:
        """EᵀPE among the members."""
        return (self._T @ self._grams[0])[: len(self), : len(self)]

    @cached_property
    def additions(self) -> tuple[Floats, Floats]:
        """What each edge of the pool would gain, and at what weight. Limits play no part."""
        pool, d, r = self.pool, self._slopes.d[0], self._slopes.r[0]
        if pool.task.weight is None:
            gains, weights = pool.task.gain(d, r, pool.c), pool.task.gain.step(d, r, pool.c)
        else:
            weights, spanning = pool.weights, 1 + pool.weights * np.maximum(r, 0)
            gains = weights * np.maximum(d, 0) / np.maximum(spanning, EPS)
        gains[self.members] = -np.inf
        return gains, weights

    def swaps(self) -> tuple[Floats, Floats]:
        """The same with a row for each member that might leave. The others keep their weights."""
        # This form of 1 − x r keeps its digits for a heavy edge.
        slack = self._T.diagonal()[: len(self)]
        if len(self.pool.in_base):
            slack = slack - self.pool.base[self.members] * self.coupling().diagonal()
        gains, weights = swap_gains(self.pool, self._slopes, self.members, self.x, slack)
        return gains, np.broadcast_to(weights, gains.shape)


def as_iterate(pool: Pool, members: Ints, x: Floats) -> Iterate:
    """With the members first, and then the edges of the base that have left."""
    moved = (
        np.append(members, np.setdiff1d(pool.in_base, members)) if len(pool.in_base) else members
    )
    x = np.append(x, np.zeros(len(moved) - len(x)))
    return Iterate(pool.edges[moved], x, pool.base[moved], pool.engine)


def _polished(pool: Pool, members: Ints, x: Floats) -> tuple[Ints, Floats, bool]:
    """The members that keep a weight, their best weights, and whether the base was near enough.

    Whole edges keep theirs. Raises LinAlgError where negative weights prevent consensus.
    """
    problem, free = pool.task.problem, pool.task.weight is None
    if not len(members) or not (free or problem.network.has_negative_weights):
        return members, x, True
    state = as_iterate(pool, members, x)
    gone = np.arange(len(state.x)) >= len(members)
    point = LowRankSpace(problem, pool.engine, state.edges, state.base, gone).at(state.x)
    if point is None and not problem.network.is_resistive_with(state.edges, state.x):
        raise np.linalg.LinAlgError("there is no consensus")
    if point is None or point.drifted:
        return members, x, False
    if free:
        for better in descend(NEWTON_STEPS, point, _POLISHED, lambda p: p.pull, _POLISHING_STEPS):
            point = better
    x = point.x[: len(members)]
    return members[x != 0], x[x != 0], not point.drifted


def promising(current: Selection, count: int) -> Ints:
    """About so many of the pool's edges: all among the nodes that do best in some role."""
    pool, edges = current.pool, current.pool.edges
    if len(pool) <= count:
        return np.arange(len(pool))
    gains = current.additions[0]
    roles = [gains, *current.swaps()[0]]
    if pool.task.limits.budget < math.inf:
        roles.append(per_cost(gains, edges.cost))
    standing = np.full(len(pool), np.inf)
    for kind in (pool.weights > 0, pool.weights < 0):
        if kind.any():
            among = standing[kind] = _standing(edges[kind], [role[kind] for role in roles])
            standing[kind] = np.argsort(np.argsort(among, kind="stable"))
    standing[current.members] = standing[pool.in_base] = -1
    return np.sort(np.argsort(standing, kind="stable")[: count + len(current) + len(pool.in_base)])


def _standing(edges: Edges, roles: list[Floats]) -> Ints:
    """For each edge, the rank of its lesser end. A node has its best rank in any role."""
    nodes, local = edges.compact()
    best = np.full((len(roles), len(nodes)), -np.inf)
    for row, scores in zip(best, roles, strict=True):
        np.maximum.at(row, local.i, scores)
        np.maximum.at(row, local.j, scores)
    rank = np.argsort(np.argsort(-best, axis=1, kind="stable"), axis=1).min(axis=0)
    return np.maximum(rank[local.i], rank[local.j])
