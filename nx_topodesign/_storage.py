"""This module defines `restore`, the only name that our pickles refer to. It must never move.

Every object of this package that a user may hold pickles as `restore(kind, version, data)`. The
data consist of dicts, lists, numbers, numpy arrays and networkx graphs. Whenever their layout
changes, `_VERSION` must be increased, and `restore` must go on reading all earlier versions.
`_format_1` reads the pickles that predate this scheme.
"""

from importlib import import_module
from typing import Any

_VERSION = 4  # The entries that are new in version 4 have defaults, so 3 needs no conversion.
# These are the defaults of the entries that version 2 lacks.
_NEW_IN_3: dict[str, dict[str, Any]] = {
    "design": {"_keys": {}, "_shares_estimate": False},
    "candidates": {"keyed_edges": []},
}
_CLASSES = {
    "design": ("._api.design", "Design"),
    "candidates": ("._input.candidate_set", "CandidateSet"),
    "flows": ("._input.who.flows", "Flows"),
    "pinned": ("._input.who.pinned", "Pinned"),
    "ranked edge": ("._input.ranked_edge", "RankedEdge"),
    "critical edge": ("._input.ranked_edge", "CriticalEdge"),
}


def stored(kind: str, data: dict[str, Any]) -> tuple[Any, ...]:
    """Return the value of `__reduce__` for an object of this kind with these plain data."""
    return restore, (kind, _VERSION, data)


def restore(kind: str, version: int, data: dict[str, Any]) -> Any:
    """Rebuild a pickled object from its plain data, which may be in an earlier format."""
    if version > _VERSION:
        raise ValueError(
            f"This {kind} was stored in format {version}, and this release of nx-topodesign reads "
            f"up to {_VERSION}. Upgrade it."
        )
    if version < 3:
        data = _NEW_IN_3[kind] | data
    module, name = _CLASSES[kind]
    return getattr(import_module(module, __package__), name)._from_data(data)
