"""Define the colours that the pictures and the page of a report share."""

import numpy as np

from ..._support.arrays import Floats

EXISTING, WEAK, STRONG = "#b4bcc6", "#19a58c", "#39424d"
ADDED, UPGRADED, NEGATIVE, REMOVED = "#d6452b", "#b5179e", "#1f6fb5", "#6b3fa0"
NODE, END, LEADER = "#66717e", "#22272e", "#e09b00"
LOW_TO_HIGH = "#f3efb0", "#a9d9a4", "#4db6b8", "#2a78b5", "#1c2c7c"
INFINITE = "#000000"

_OUTLIERS = 1  # This percentage of the values may lie beyond each end of the scale.


def find_colour_range(values: Floats) -> tuple[float, float]:
    """Return the values at the two ends of a scale of colours, which a few outliers do not set."""
    finite = values[np.isfinite(values)]
    if not len(finite):
        return 0.0, 1.0
    low, high = np.percentile(finite, [_OUTLIERS, 100 - _OUTLIERS], method="nearest")
    if np.isclose(low, high, atol=0):
        low, high = finite.min(), finite.max()
    margin = (abs(high) or 1) / 2 if np.isclose(low, high, atol=0) else 0
    return float(low - margin), float(high + margin)
