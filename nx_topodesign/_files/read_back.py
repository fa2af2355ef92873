"""Check that a file which was just written gives back the graph that it should hold."""

import math
import numbers
import re
import reprlib
import warnings
from collections.abc import Callable, Hashable, Mapping
from typing import Any

import networkx as nx

from .._support.collection import without_collection
from .cells import is_number
from .writing import CannotWrite

_LAST_DIGIT = 1e-15  # A workbook keeps 16 significant digits, and a float has up to 17.
_ADVICE = "Change that in the input, or write another format."

Spelling = Callable[[Any], str]


def require_same_graph(G: nx.Graph, read: Callable[[], nx.Graph], spell: Spelling = str) -> None:
    """Raise `CannotWrite` unless `read()` returns the nodes, edges and attributes of G.

    The file may add attributes, as GEXF adds an id to each edge. Names and values are the same if
    `spell` gives them the same text, since most formats do not record every Python type.
    """
    try:
        with warnings.catch_warnings(), without_collection():
            warnings.simplefilter("ignore")  # Advice on the data is irrelevant to this check.
            copy = read()
    except (OSError, MemoryError):
        raise
    except Exception as error:  # The readers pass on whatever their parsers raise.
        reason = str(error).rstrip(".")
        raise CannotWrite(f"It could not be read back: {reason}. {_ADVICE}") from None

    unmatched, twin = {spell(node): node for node in copy}, {}
    for node, data in G.nodes(data=True):
        if spell(node) not in unmatched:
            raise CannotWrite(f"The node {node!r} would be lost or get another name. {_ADVICE}")
        twin[node] = unmatched.pop(spell(node))
        _require_same_attributes("node", node, data, copy.nodes[twin[node]], spell)
    for u, v in dict.fromkeys(G.edges()):
        written, found = _list_edges_between(G, u, v), _list_edges_between(copy, twin[u], twin[v])
        if len(written) != len(found):
            raise CannotWrite(
                f"The number of edges between {u!r} and {v!r} would be read back as {len(found)} "
                f"instead of {len(written)}. {_ADVICE}"
            )
        for data, found_data in zip(written, found, strict=True):
            _require_same_attributes("edge", (u, v), data, found_data, spell)
    if unmatched or copy.number_of_edges() != G.number_of_edges():
        raise CannotWrite(f"It would be read back with nodes or edges too many. {_ADVICE}")


def spell_as_cell(value: Any) -> str:
    """Return a value's text as `read_edges` reads a cell: trimmed, with one kind of line break."""
    return "" if value is None else re.sub("\r\n?", "\n", str(value)).strip()


def _list_edges_between(G: nx.Graph, u: Hashable, v: Hashable) -> list[Mapping[Any, Any]]:
    """Return the attributes of each edge between u and v, of which there may be none."""
    if (data := G.get_edge_data(u, v)) is None:
        return []
    return list(data.values()) if G.is_multigraph() else [data]


def _require_same_attributes(
    kind: str, owner: Any, written: Mapping[Any, Any], found: Mapping[Any, Any], spell: Spelling
) -> None:
    """Raise CannotWrite unless every attribute that was `written` is `found` with its value.

    The attributes belong to `owner`, and `kind` says whether that is a node or an edge.
    """
    for name, value in written.items():
        if not _is_same_value(value, found.get(name), spell):
            fate = f"read back as {reprlib.repr(found[name])}" if name in found else "lost"
            raise CannotWrite(
                f"The attribute {name!r} of the {kind} {owner!r} is {reprlib.repr(value)}, and "
                f"would be {fate}. {_ADVICE}"
            )


def _is_same_value(written: Any, found: Any, spell: Spelling) -> bool:
    """Tell whether a value came back from a file unchanged, apart from its type or last digit.

    `spell` gives the text that the file's format has for a value.
    """
    if written == found or spell(written) == spell(found):
        return True
    if isinstance(written, str):  # A table has no types, so the text 1.50 is read as a number.
        return isinstance(found, numbers.Real) and is_number(spell(written))
    try:
        return math.isclose(written, float(found), rel_tol=_LAST_DIGIT)
    except (TypeError, ValueError, OverflowError):
        return False
