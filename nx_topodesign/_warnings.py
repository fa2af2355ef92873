"""Warnings, reported at the line of the user's own call."""

import inspect
import warnings


class ConvergenceWarning(UserWarning):
    """A solve stopped short of its tolerance, and its best point was returned."""


def warn(message: str, category: type[Warning] = UserWarning) -> None:
    frame, level = inspect.currentframe(), 1
    inside = f"{__package__}.", "networkx.utils."  # the dispatcher stands between
    while frame and frame.f_globals.get("__name__", "").startswith(inside):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)
