"""This module issues warnings, and attributes them to the line of the user's own call."""

import inspect
import warnings

from . import work

TRUSTED = 1e-6  # the relative error beyond which a result comes with a warning
# A warning skips the frames of this package, and those of the wrappers that it uses.
_INTERNAL_MODULES = "nx_topodesign.", "networkx.utils.", "contextlib", "functools"


class ConvergenceWarning(UserWarning):
    """A solve stopped short of its tolerance, and its best point was returned."""


def warn(message: str, category: type[Warning] = UserWarning) -> None:
    """Issue a warning that points at the first calling line outside this package."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").startswith(_INTERNAL_MODULES):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


def warn_of_wait(job: str, seconds: float, advice: str) -> None:
    """Warn that `job` will take a long time, if its estimated `seconds` are worth a warning.

    The estimates of `work` are good to a factor of two or three, so the time is rounded.
    """
    if seconds > work.WORTH_A_WARNING:
        units = ("day", 86_400), ("hour", 3_600), ("minute", 60)
        unit, size = next((each for each in units if seconds >= 2 * each[1]), units[-1])
        count = max(1, round(seconds / size))
        warn(f"{job} will take about {count:,} {unit}{'s' * (count > 1)}. {advice}")
