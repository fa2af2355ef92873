"""proxBB: proximal gradient with non-monotone Barzilai-Borwein steps.

From Hassan-Moghaddam and Jovanović, "Topology design for stochastically-forced consensus
networks". Two things are added: steps are scaled by the Hessian's diagonal, which frees them of the
weights' units, and a step must improve on the worst recent value, which ensures convergence.
"""

from collections import deque
from collections.abc import Iterator

import numpy as np

from ..._model.objective.point import Point
from .line_search import armijo

_MEMORY = 20  # recent values that a step is compared with
_RESCALE = 50  # steps between two looks at the Hessian's diagonal


def prox_bb(point: Point) -> Iterator[Point]:
    """Yield the iterates from `point`, until no step is left."""
    recent = deque([point.value], maxlen=_MEMORY)
    step = 1 / len(point.x)  # safe, since the scaled Hessian has that trace
    while True:
        metric = point.curvature()
        for count in range(_RESCALE):
            target = point.space.penalty.prox(point.x - step * point.slope / metric, step / metric)
            new = armijo(point, target, max(recent))
            if new is None:
                return
            s, y = new.x - point.x, new.slope - point.slope
            if (bend := s @ y) > 0:
                # The long and the short step in turn do far better on near-twin edges than either.
                short, long = bend / np.sum(y**2 / metric, where=s != 0), s**2 @ metric / bend
                step = float(short if count % 2 else long)
            point = new
            recent.append(point.value)
            yield point
