"""Colour the nodes of a picture by a number."""

from collections.abc import Hashable
from typing import TYPE_CHECKING, Any

import numpy as np

from ..._input.checks import is_blank
from ..._input.graphs.graph import Graph
from ..._input.who.node_values import as_dict, read_node_attribute
from ..._support.arrays import Floats
from ..design import Design
from . import colours
from .changes import Changes
from .networks import read_adjacency, recover_adjacency

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def read_node_values(
    node_color: Any, source: Design | Graph, changes: Changes, weight: Hashable
) -> Floats:
    """Return the number that colours each node, or NaN for a node that has none."""
    graph = changes.graph
    if isinstance(node_color, str) and node_color == "variance":
        if not isinstance(source, Design):
            return changes.anchoring.find_variances(read_adjacency(source, weight, graph))
        x = np.fromiter(source.edges.values(), float)
        added = graph.numbered(list(source.edges)).adjacency(x, graph.n)
        return changes.anchoring.find_variances(recover_adjacency(source, graph) + added)
    if (given := as_dict(node_color)) is None:
        if not isinstance(node_color, Hashable):
            raise TypeError(
                "node_color must be a dict of numbers by node, the name of a node attribute, or "
                f"'variance', not {type(node_color).__name__}."
            )
        given = read_node_attribute(graph, node_color, "node_color")
    values = np.full(graph.n, np.nan)
    for place, (node, value) in zip(graph.indices(given), given.items(), strict=True):
        try:
            values[place] = np.nan if is_blank(value) else float(value)
        except (TypeError, ValueError):
            raise ValueError(f"node_color needs numbers, and {node!r} has {value!r}.") from None
    return values


def draw_coloured_nodes(ax: "Axes", points: Floats, values: Floats, name: str) -> list[Any]:
    """Draw the nodes with a colour bar, and return legend keys for those beyond its scale."""
    from matplotlib.colors import LinearSegmentedColormap

    x, y = points.T
    size = float(np.clip(5000 / len(points), 1.5, 70))
    look: dict[str, Any] = {"s": size, "linewidths": 0.5 * (size > 10), "edgecolors": colours.NODE}
    look["zorder"] = 4 if size > 10 else 2  # A crowd of nodes would hide the changed edges.
    if (is_finite := np.isfinite(values)).any():
        low, high = colours.find_colour_range(values)
        scale = LinearSegmentedColormap.from_list("", colours.LOW_TO_HIGH)
        dots = ax.scatter(
            x[is_finite], y[is_finite], c=values[is_finite], cmap=scale, vmin=low, vmax=high, **look
        )
        is_clipped = values[is_finite].min() < low or values[is_finite].max() > high
        bar = ax.figure.colorbar(dots, ax=ax, shrink=0.7, extend="both" if is_clipped else None)
        bar.set_label(name, parse_math=False)
    others = (
        (np.isinf(values), colours.INFINITE, "infinite"),
        (np.isnan(values), "white", "no value"),
    )
    look["linewidths"] = 0.5
    return [
        ax.scatter(x[which], y[which], c=colour, label=f"{label}: {which.sum():,}", **look)
        for which, colour, label in others
        if which.any()
    ]
