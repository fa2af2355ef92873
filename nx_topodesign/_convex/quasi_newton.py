"""proxN's stand-in on a large, dense design, where a Hessian product costs an inverse.

It is L-BFGS on the weights that can move, projected on their orthant, and started at each step from
the Hessian's exact diagonal.
"""

from collections import deque
from collections.abc import Iterator, Sequence

import numpy as np

from .._model.point import Point
from .._support.arrays import Floats, Ints
from .line_search import STEPS, SUFFICIENT, predicted_change

_MEMORY = 8


def quasi_newton(point: Point) -> Iterator[Point]:
    """Yield the iterates from `point`, until no step is left."""
    pairs = deque[tuple[Floats, Floats]](maxlen=_MEMORY)
    while True:
        g, metric = point.subgradient, point.curvature()
        free = np.flatnonzero((point.x != 0) | (g != 0))
        if not g.any():
            return
        direction = np.zeros(len(g))
        if pairs:
            direction[free] = -_two_loop(g[free], metric[free], pairs, free)
        else:  # the exact step along the scaled gradient
            d = -g[free] / metric[free]
            bend = d @ point.hessian_product(point.space.local[free])(d)
            direction[free] = d * (-g[free] @ d / bend if bend > 0 else 1)
        new = _projected_search(point, direction)
        if new is None:
            if not pairs:
                return
            pairs.clear()
            continue
        pairs.append((new.x - point.x, new.slope - point.slope))
        point = new
        yield point


def _two_loop(
    g: Floats, metric: Floats, pairs: Sequence[tuple[Floats, Floats]], free: Ints
) -> Floats:
    """The estimate of the inverse Hessian on the free weights, times g."""
    kept = [(s, y, bend) for s, y in ((s[free], y[free]) for s, y in pairs) if (bend := s @ y) > 0]
    shares = []
    for s, y, bend in reversed(kept):
        shares.append(s @ g / bend)
        g = g - shares[-1] * y
    g = g / metric
    if kept:
        _, y, bend = kept[-1]
        g *= bend / (y**2 @ (1 / metric))
    for (s, y, bend), share in zip(kept, reversed(shares), strict=True):
        g += (share - y @ g / bend) * s
    return g


def _projected_search(point: Point, direction: Floats) -> Point | None:
    penalty = point.space.penalty
    sign = penalty.orthant(point.x, point.slope) * penalty.kinked
    for step in STEPS:
        x = point.x + step * direction
        x[x * sign < 0] = 0
        if (change := predicted_change(point, x)) < 0:
            trial = point.space.at(x)
            if trial and trial.value <= point.value + SUFFICIENT * change + point.rounding:
                return trial
    return None
