"""Read the points of a trade-off, which its picture and its report share."""

import math
from collections.abc import Iterable

import numpy as np

from ..._discrete.objectives.registry import OBJECTIVES
from ..._model.limits import Limits
from ..design import Design

PRICE, BUDGET, COUNT = "price γ", "budget", "edges added"


def read_curve(designs: Iterable[Design]) -> list[Design]:
    """Check that the designs make one curve, and sort them by their size or their price."""
    designs = list(designs)
    if not designs or not all(isinstance(design, Design) for design in designs):
        raise ValueError("designs must be one or more Designs, as tradeoff returns.")
    if len({(get_size(design)[0], design.aim) for design in designs}) > 1:
        raise ValueError("designs must have one aim, and all a price or all the same kind of size.")
    return sorted(designs, key=get_size)


def get_limits(design: Design) -> Limits | None:
    """Return the limits of a design by count, or None if it is at a price or did not keep them."""
    record = design._record
    return None if record is None or record.chosen is None else record.chosen.limits


def get_size(design: Design) -> tuple[str, float]:
    """Return what limited a design, and to how much."""
    if design.gamma is not None:
        return (PRICE, design.gamma) if design._budget is None else (BUDGET, design._budget)
    limits = get_limits(design)
    if limits and limits.budget < math.inf:
        return BUDGET, limits.budget
    return COUNT, limits.k if limits else len(design.edges)


def has_whole_edges(design: Design) -> bool:
    """Tell whether the weights were given. Optimized ones are judged by J, not by the aim."""
    if (record := design._record) is None:
        return design.gamma is None and design._was_whole
    return record.chosen is not None and record.chosen.weight is not None


def get_values(design: Design, is_whole: bool) -> tuple[float, float]:
    """Return the value that a curve of sizes shows, without and with the design's edges.

    That is the design's aim if `is_whole`, and otherwise J, which includes the control effort.
    """
    if is_whole:
        return design.initial_value, design.value
    return 2 * design.initial_coherence, design.J


def prove_bounds(designs: list[Design]) -> list[float]:
    """Return a value that no design of each size can beat, or NaN. The sizes must be rising."""
    proven = [
        d.bound()[0] if d.gamma is None else math.nan if d.gap is None else d.J - d.gap
        for d in designs
    ]
    # What no design of some size can reach, no smaller one can.
    tightest = np.fmin if OBJECTIVES[designs[0].aim].is_maximized else np.fmax
    return tightest.accumulate(proven[::-1])[::-1].tolist()
