"""The backtracking that the descent methods share: Tseng and Yun's form of Armijo's rule."""

import numpy as np

from ..._model.objective.point import Point
from ..._support.arrays import Floats

SUFFICIENT = 1e-4  # the share of the predicted decrease that a step must deliver
STEPS = 0.5 ** np.arange(50)


def predicted_change(point: Point, target: Floats) -> float:
    """The change of the objective on the way to `target`, were J linear."""
    price, x = point.space.penalty.price, point.x
    return float(np.sum(point.slope * (target - x) + price * (abs(target) - abs(x))))


def armijo(point: Point, target: Floats, reference: float) -> Point | None:
    """The first point, halving back from `target`, that is stable and enough below `reference`."""
    change = predicted_change(point, target)
    if not change < 0:
        return None
    for step in STEPS:
        trial = point.space.at(point.x + step * (target - point.x))
        if trial and trial.value <= reference + SUFFICIENT * step * change + point.rounding:
            return trial
    return None
