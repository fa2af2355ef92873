"""This module implements "proxBB", proximal gradient with non-monotone Barzilai-Borwein steps.

The method is from Hassan-Moghaddam and Jovanović, "Topology design for stochastically-forced
consensus networks", with two additions. Steps are scaled by the Hessian's diagonal, which makes
them independent of the units of the weights. A step must also improve on the worst recent value of
the objective, which ensures convergence.
"""

from collections import deque
from collections.abc import Iterator

import numpy as np

from ..._model.objective.point import Point
from .line_search import backtrack

_MEMORY = 20  # the number of recent values of the objective that a step is compared with
_RESCALE = 50  # the number of steps after which the Hessian's diagonal is recomputed


def prox_bb(point: Point) -> Iterator[Point]:
    """Yield proximal gradient iterates from `point`, until no step is left."""
    recent = deque([point.value], maxlen=_MEMORY)
    step = 1 / len(point.x)  # this is safe, since the trace of the scaled Hessian is len(x)
    while True:
        metric = point.curvature()
        for count in range(_RESCALE):
            target = point.space.penalty.prox(point.x - step * point.slope / metric, step / metric)
            new = backtrack(point, target, max(recent))
            if new is None:
                return
            s, y = new.x - point.x, new.slope - point.slope
            if (bend := s @ y) > 0:
                # On nearly identical edges, alternating the long and the short step does far better
                # than either alone.
                short, long = bend / np.sum(y**2 / metric, where=s != 0), s**2 @ metric / bend
                step = float(short if count % 2 else long)
            point = new
            recent.append(point.value)
            yield point
