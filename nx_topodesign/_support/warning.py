"""Warnings, reported at the line of the user's own call."""

import inspect
import warnings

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
