"""Warnings, reported at the line of the user's own call."""

import inspect
import warnings


class ConvergenceWarning(UserWarning):
    """A solve stopped short of its tolerance, and its best point was returned."""


def warn(message: str, category: type[Warning] = UserWarning) -> None:
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").startswith(f"{__package__}."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)
