"""Warnings, reported at the line of the user's own call."""

import inspect
import warnings

from . import work

TRUSTED = 1e-6  # the relative error beyond which a result comes with a warning
_INSIDE = "nx_topodesign.", "networkx.utils.", "contextlib", "functools"  # ours, and what it uses


class ConvergenceWarning(UserWarning):
    """A solve stopped short of its tolerance, and its best point was returned."""


def warn(message: str, category: type[Warning] = UserWarning) -> None:
    """Warn, at the first line outside this package."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").startswith(_INSIDE):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


def warn_of_wait(job: str, seconds: float, advice: str) -> None:
    """Before work that is long, which `work` knows to a factor of two or three."""
    if seconds > work.WORTH_A_WARNING:
        units = ("day", 86_400), ("hour", 3_600), ("minute", 60)
        unit, size = next((each for each in units if seconds >= 2 * each[1]), units[-1])
        count = max(1, round(seconds / size))
        warn(f"{job} will take about {count:,} {unit}{'s' * (count > 1)}. {advice}")
