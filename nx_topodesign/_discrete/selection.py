"""A set of edges at their best weights, or at one fixed weight, and the moves that change it."""

from dataclasses import dataclass, replace

import numpy as np

from .._convex.methods import NEWTON_STEPS, descend
from .._model.engine import Query, Scope
from .._model.gain import Gain, Ranking
from .._model.iterate import Iterate
from .._model.low_rank import LowRankPoint, LowRankSpace
from .._model.point import Point
from .._model.problem import Problem
from .._support.arrays import Floats, Ints
from .._support.edges import Edges

_POLISHED = 1e-7  # the residual to which weights are polished during a search
_REBASES = 8  # each may follow the weights over a factor of 100
_WEAK = 1e-3  # what is left of an edge's effect, where the network cannot do without it
_BETTER = 1e-9  # the share of the gain so far by which a move must improve on it


@dataclass(frozen=True)
class Selection:
    """The edges of `state` that have a weight. Those that have none are only in its base."""

    problem: Problem  # without a price, and with R = 0 where the weight is fixed
    gain: Gain
    state: Iterate
    point: Point

    @classmethod
    def of(cls, problem: Problem, gain: Gain, state: Iterate) -> "Selection | None":
        """`state`, polished if the weights are free. None if it reaches no consensus."""
        for _ in range(_REBASES):
            state = state.pruned()
            left = state.x == 0  # edges of the base that have left the set
            point = LowRankSpace(problem, state.engine, state.edges, state.base, left).at(state.x)
            if point is None and not problem.network.is_resistive_with(state.edges, state.x):
                return None
            if point and not point.drifted and gain.weight is None and state.support:
                for better in descend(NEWTON_STEPS, point, _POLISHED, lambda p: p.pull, 100):
                    point = better
                state = replace(state, x=point.x)
            if point and not point.drifted:
                break
            state = state.rebased(problem)
        state = state.pruned()
        return cls(problem, gain, state, point or state.point(problem))

    @property
    def size(self) -> int:
        return self.state.support

    @property
    def members(self) -> Ints:
        return np.flatnonzero(self.state.x)

    def beats(self, other: "Selection") -> bool:
        mine, theirs = self.point, other.point
        if self.state.engine is not other.state.engine:
            return mine.J < theirs.J * (1 - _BETTER)
        return mine.value < theirs.value - _BETTER * abs(theirs.value) - theirs.rounding

    def additions(self, wanted: int, scope: Scope) -> Ranking:
        """The best edges to add."""
        held = self.state.edges[self.members]
        query = Query(self.problem.pairs, self.gain, held, wanted, held[-2:].compact()[0], scope)
        return self.state.engine.rank(self.state.point(self.problem).update(), query)

    def replacements(self, member: int, wanted: int, at: Ints | None = None) -> Ranking:
        """Good edges for the place of `member`, itself among them. `at` fixes one of their ends."""
        whole, x = self.state.point(self.problem), self.state.x.copy()
        # A bridge cannot go, but if it is very weak then whatever best replaces it gains most.
        x[member] = max(0, x[member] - (1 - _WEAK) / whole.resistance[member])
        held = self.state.edges[self.members[self.members != member]]
        near, scope = self.state.edges[member : member + 1].compact()[0], Scope.QUICK
        if at is not None:
            near, scope = at, Scope.AT_NODES
        point = LowRankPoint(whole.space, x)
        if self.gain.weight is None and x[member] == 0:  # the others make up for it, in part
            rest = self.changed(Edges.empty(), x[:0], member)
            if rest and rest.state.engine is self.state.engine:
                point = rest.state.point(self.problem)
        query = Query(self.problem.pairs, self.gain, held, wanted, near, scope)
        return self.state.engine.rank(point.update(), query)

    def crossings(self, wanted: int) -> list[tuple[Ints, Edges]]:
        """Two members that run most nearly in parallel, and the same with their far ends traded."""
        point, members = self.state.point(self.problem), self.members
        edges, P = self.state.edges[members], point.coupling(point.space.local[members])
        a, b = np.triu_indices(len(members), 1)
        alike = P[a, b] / np.sqrt(P[a, a] * P[b, b])
        order = np.argsort(-abs(alike), kind="stable")[: 4 * wanted]
        a, b, along = a[order], b[order], alike[order] > 0
        start, end = np.where(along, [edges.i[b], edges.j[b]], [edges.j[b], edges.i[b]])
        cost = np.ones(2 * len(a))
        new = Edges(np.ravel([edges.i[a], start], "F"), np.ravel([end, edges.j[a]], "F"), cost)
        free = np.isfinite(self.problem.pairs.costs_of(new)) & ~np.isin(new.keys(), edges.keys())
        places = np.flatnonzero(free.reshape(-1, 2).all(axis=1))[:wanted]
        return [(members[[a[p], b[p]]], new[2 * p : 2 * p + 2]) for p in places]

    def changed(
        self, edges: Edges, weights: Floats, leaving: Ints | int | None = None
    ) -> "Selection | None":
        """With these edges, in the place of the members `leaving`."""
        state = self.state.extended(edges[~np.isin(edges.keys(), self.state.edges.keys())])
        x, keys = state.x.copy(), state.edges.keys()
        if leaving is not None:
            x[leaving] = 0
        for key, weight in zip(edges.keys(), weights, strict=True):
            x[keys == key] = weight
        return self.of(self.problem, self.gain, replace(state, x=x))
