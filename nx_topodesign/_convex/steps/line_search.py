"""This module holds the backtracking line search: Armijo's rule, in the form of Tseng and Yun."""

import numpy as np

from ..._model.objective.point import Point
from ..._support.arrays import Floats

SUFFICIENT = 1e-4  # the fraction of the predicted decrease that a step must deliver
STEPS = 0.5 ** np.arange(50)  # the lengths that are tried, as fractions of a full step


def predict_change(point: Point, target: Floats) -> float:
    """Return the change in the objective from `point` to the weights `target`, if J were linear."""
    price, x = point.space.penalty.price, point.x
    return float(np.sum(point.slope * (target - x) + price * (abs(target) - abs(x))))


def backtrack(point: Point, target: Floats, reference: float) -> Point | None:
    """Backtrack from `target` towards `point`, and return the first acceptable point, or None.

    The step is halved until the objective is finite and sufficiently far below `reference`.
    """
    change = predict_change(point, target)
    if not change < 0:
        return None
    for step in STEPS:
        trial = point.space.at(point.x + step * (target - point.x))
        if trial and trial.value <= reference + SUFFICIENT * step * change + point.rounding:
            return trial
    return None
