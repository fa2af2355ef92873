"""Name the aims in a planner's words, and say what a change does to them."""

import math
from typing import NamedTuple

from .._api.design import Design
from .._discrete.objectives.registry import COHERENCE, OBJECTIVES
from .wording import format_number, format_percent

TREES = "spanning_trees"
_LARGEST_LOGARITHM = 700  # The exponential of a larger number is near the limit of a float.


class Aim(NamedTuple):
    """An aim has a plain word in a report, and a sentence that explains it."""

    word: str
    explanation: str


AIMS = {
    COHERENCE: Aim(
        "drift",
        "Drift is how far random disturbances push the nodes out of step with one another (the "
        "coherence). Links pull them back together, and lower is better.",
    ),
    TREES: Aim(
        "redundancy",
        "Redundancy counts the different ways in which the links can hold the network together "
        "(its spanning trees, shown as a logarithm). Higher is better.",
    ),
    "algebraic_connectivity": Aim(
        "recovery speed",
        "Recovery speed is how fast the network settles after the worst kind of disturbance (the "
        "algebraic connectivity). Higher is better.",
    ),
}


class Outcome(NamedTuple):
    """An outcome holds the value of an aim before and after a change."""

    aim: str
    before: float
    after: float
    is_estimate: bool = False

    @classmethod
    def of(cls, design: Design) -> "Outcome":
        """Return the value of a design's aim without and with its edges."""
        return cls(design.aim, design.initial_value, design.value, any(design._estimated))

    @property
    def improvement(self) -> float | None:
        """Return the improvement in percent, or None where that has no finite value."""
        if not (math.isfinite(self.before) and math.isfinite(self.after)):
            return None
        rise = self.after - self.before
        if self.aim == TREES:
            return 100 * math.expm1(rise) if rise < _LARGEST_LOGARITHM else None
        sign = 1 if OBJECTIVES[self.aim].is_maximized else -1
        return sign * 100 * rise / self.before + 0.0 if self.before else None

    def name_change(self) -> str:
        """Name the change for a title, as in "43% less drift", or return "" if it has no size."""
        if not self.improvement or abs(self.improvement) >= 10_000:
            return ""
        direction = "more" if self.after > self.before else "less"
        size = f"{'about ' * self.is_estimate}{format_percent(abs(self.improvement))}"
        return f"{size} {direction} {AIMS[self.aim].word}"

    def tell(self) -> str:
        """Say in one sentence how the aim changes."""
        word, about = AIMS[self.aim].word, "about " * self.is_estimate
        before, after = format_number(self.before), format_number(self.after)
        if self.before == self.after:
            return f"The {word} stays {'' if after == 'infinite' else f'at {about}'}{after}."
        if is_apart(self.aim, self.before):
            return (
                "Today the network does not hold together, so no percentage can be given. "
                f"Afterwards it does, and its {word} is {about}{after}."
            )
        if is_apart(self.aim, self.after):
            return f"The {word} is {about}{before} today. Afterwards the network falls apart."
        verb = "rises" if self.after > self.before else "falls"
        if self.aim == TREES and self.after - self.before > math.log(100):
            size = f" by a factor of about 10^{(self.after - self.before) / math.log(10):.0f}"
        elif self.improvement is not None:
            size = f" by {about}{format_percent(abs(self.improvement))}"
        else:
            size = ""
        scale = " on its logarithmic scale" * (self.aim == TREES)
        return f"The {word} {verb}{size}, from {before} to {after}{scale}."


def is_apart(aim: str, value: float) -> bool:
    """Tell whether this value of an aim means that the network does not hold together."""
    return value == {COHERENCE: math.inf, TREES: -math.inf}.get(aim, 0)
