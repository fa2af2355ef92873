"""The one name that pickles refer to. It must never move.

Each of our objects that users hold pickles as `restore(kind, version, data)`, where the
data are dicts, lists, numbers, numpy arrays and networkx graphs. A change to them raises
`_VERSION`, and `restore` goes on reading the versions before it. `_format_1` reads what came before
this scheme.
"""

from importlib import import_module
from typing import Any

_VERSION = 4  # its new entries all have defaults, so version 3 needs no step
# What the data of version 2 lack.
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
    """What `__reduce__` returns."""
    return restore, (kind, _VERSION, data)


def restore(kind: str, version: int, data: dict[str, Any]) -> Any:
    if version > _VERSION:
        raise ValueError(
            f"This {kind} was stored in format {version}, and this release of nx-topodesign reads "
            f"up to {_VERSION}. Upgrade it."
        )
    if version < 3:
        data = _NEW_IN_3[kind] | data
    module, name = _CLASSES[kind]
    return getattr(import_module(module, __package__), name)._from_data(data)
