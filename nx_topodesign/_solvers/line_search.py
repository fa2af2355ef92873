"""The backtracking that both proximal methods share."""

import numpy as np

from .._arrays import Floats
from .subproblem import Point

_SUFFICIENT = 1e-4  # the share of the predicted decrease that a step must deliver
_HALVINGS = 50


def armijo(point: Point, target: Floats, reference: float) -> Point | None:
    """The first point, halving back from `target`, whose value is enough below `reference`."""
    direction = target - point.x
    slope = point.gradient @ direction
    if not slope < 0:
        return None
    for step in 0.5 ** np.arange(_HALVINGS):
        trial = point.sub.at(point.x + step * direction)
        bar = reference + _SUFFICIENT * step * slope + point.rounding
        if trial is not None and trial.trace > 0 and trial.value <= bar:
            return trial
    return None
