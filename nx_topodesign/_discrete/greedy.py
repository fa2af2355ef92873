"""Greedy selection at a fixed weight, by rank-one gains.

From Summers, Shames, Lygeros and Dörfler, "Topology design for optimal network coherence".
"""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from .._model.engine import Query
from .._model.gain import Gain
from .._model.iterate import Iterate
from .._model.problem import Problem
from .._support.edges import Edges

_RANK = 64  # edges after which a new base costs less than carrying them in the update


def greedy(problem: Problem, start: Iterate, weight: float, steps: Iterable[int]) -> Iterate:
    """Add at each step the edge that lowers tr(QP) most. `problem` has R = 0."""
    whole = recent = start
    near = np.empty(0, np.intp)
    for _ in steps:
        point = recent.point(problem)
        if point.drifted or len(recent.edges) >= _RANK:
            # Without control effort, a base may forget which of its edges were added.
            engine = whole.rebased(problem).engine
            recent = Iterate(Edges.empty(), np.empty(0), np.empty(0), engine)
            point = recent.point(problem)
        query = Query(problem.pairs, Gain(weight), whole.edges[whole.x != 0], 1, near)
        best = recent.engine.rank(point.update(), query).edges
        if not len(best):
            break
        whole, recent = (_with(state, best, weight) for state in (whole, recent))
    return whole


def _with(state: Iterate, edge: Edges, weight: float) -> Iterate:
    return replace(state.extended(edge), x=np.append(state.x, weight))
