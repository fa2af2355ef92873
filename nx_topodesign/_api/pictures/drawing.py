"""Pictures of designs. matplotlib is imported only when one is drawn."""

from collections.abc import Hashable, Iterable, Mapping
from typing import TYPE_CHECKING, Any

import networkx as nx
import numpy as np

from ..._input.plant import Leaders
from ..._input.positions import Position
from ..._support.arrays import Floats
from ..._support.edges import Edges
from ..design import Design
from .changes import Changes, read_changes, read_labels
from .layout import in_the_plane
from .placement import clear_paths, write_labels

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_PLANT, _NODE, ADDED, _NEGATIVE = "#b4bcc6", "#66717e", "#d6452b", "#1f6fb5"
_END, _REMOVED, _LEADER = "#22272e", "#6b3fa0", "#e09b00"
_WIDEST = 3.2  # points
_MOST_DOTS = 10_000  # nodes: more would only blot out the edges


def draw_design(
    design_or_graph: Design | nx.Graph,
    pos: Position | None = None,
    ax: "Axes | None" = None,
    *,
    labels: bool | Hashable | Mapping[Any, Any] = None,
    before: nx.Graph | None = None,
    leaders: Leaders = None,
    highlight: Iterable[Any] = (),
    heaviest: float | None = None,
) -> "Axes":
    """Draw a network in grey, and the edges added to it in colour, wider where they are heavier.

    Parameters
    ----------
    design_or_graph : Design or networkx.Graph
        A design, or a graph whose new edges carry ``added_weight``, as `grow_network` returns it.
    pos : dict, str or tuple of str, optional
        The nodes' coordinates, the node attribute that holds them, or an attribute for each axis.
        By default ``"pos"``, x and y, or longitude and latitude. Failing those, the nodes
        themselves if they are pairs of numbers, or else a layout. A node that lacks an axis is
        drawn among its neighbours.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default a new figure.
    labels : bool, str or dict, optional
        True names the leaders and the ends of the changed edges, and a node attribute gives their
        names. A dict labels just its own nodes.
    before : networkx.Graph, optional
        Draw what differs from this graph, removed edges too.
    leaders : iterable of nodes, optional
        The nodes to mark as leaders. By default those of the design.
    highlight : iterable of edges
        Edges to mark, such as those of `critical_edges`. Only the first two items of each count.
    heaviest : float, optional
        The weight from which lines are widest. Give the same to panels that are to be compared.

    Returns
    -------
    matplotlib.axes.Axes

    Raises
    ------
    ImportError
        If matplotlib, the ``plot`` extra, is not installed.

    See Also
    --------
    design_network : Makes a design.
    plot_tradeoff : Draws a range of designs.

    Examples
    --------
    >>> ax = td.draw_design(td.design_network(nx.karate_club_graph(), k=3))
    """
    plt = pyplot()
    changes = read_changes(design_or_graph, before, leaders, highlight)
    names, n, added = read_labels(changes, labels), changes.graph.n, changes.added
    points, aspect = in_the_plane(changes.graph, pos, added.adjacency(np.ones(len(added)), n))
    ax = ax or plt.subplots(figsize=(7, 6), layout="constrained")[1]

    thin = float(np.clip(15 / np.sqrt(len(changes.kept) + 1), 0.35, 1))
    keys = [_lines(ax, _straight(points, changes.kept), "existing", thin, color=_PLANT, zorder=1)]
    if n <= _MOST_DOTS:
        _dots(ax, points, np.clip(1500 / n, 0.6, 30), c=_NODE, zorder=2)
    keys += _changed_edges(ax, changes, points, aspect, heaviest)
    _dots(ax, points[changes.ends], np.clip(1800 / n, 14, 34), c=_END, zorder=4)
    if len(changes.leaders):
        label = f"leaders: {len(changes.leaders):,}"
        keys.append(
            _dots(ax, points[changes.leaders], 190, c=_LEADER, marker="*", zorder=5, label=label)
        )

    _legend(ax, keys)
    ax.set_aspect(aspect, adjustable="datalim")
    if names:
        ax.margins(0.1)
    ax.autoscale_view()
    ax.set_axis_off()
    write_labels(ax, names, points)
    return ax


def _changed_edges(
    ax: "Axes", changes: Changes, points: Floats, aspect: float, heaviest: float | None
) -> list[Any]:
    """Draws them, and returns their keys for the legend."""
    x, keys = changes.weights, []
    widest = _WIDEST if heaviest else float(np.clip(18 / np.sqrt(len(x) + 1), 1.2, _WIDEST))
    shares = np.minimum(abs(x) / (heaviest or abs(x).max(initial=0) or 1), 1)
    widths = widest * (0.12 + 0.88 * shares)
    for kind, name, colour, style in (
        (x > 0, "added", ADDED, "-"),
        (x < 0, "negative", _NEGATIVE, "--"),
    ):
        if kind.any():
            paths = clear_paths(points * [1, aspect], changes.added[kind], changes.kept)
            paths /= [1, aspect]
            label = f"{name}: {kind.sum():,}, {_range(x[kind])}"
            keys.append(
                _lines(ax, paths, label, widths[kind], color=colour, linestyle=style, alpha=0.85)
            )
    if count := len(changes.removed):
        paths = _straight(points, changes.removed)
        keys.append(_lines(ax, paths, f"removed: {count:,}", 2.0, color=_REMOVED, linestyle=":"))
    if count := len(changes.highlighted):
        paths = _straight(points, changes.highlighted)
        keys.append(_lines(ax, paths, f"highlighted: {count:,}", _WIDEST, color=_REMOVED))
    return keys


def _legend(ax: "Axes", keys: list[Any]) -> None:
    """Below the picture: in a row if that fits, and else in a column."""
    look: dict[str, Any] = {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "frameon": False}
    look |= {"handlelength": 1.5, "columnspacing": 1, "fontsize": 9}
    row = ax.legend(handles=keys, ncols=len(keys), **look)
    if row.get_window_extent().width > 1.2 * ax.bbox.width:  # a layout will widen the axes
        ax.legend(handles=keys, **look)


def _lines(ax: "Axes", paths: Floats, label: str, widths: Any, zorder: int = 3, **look: Any) -> Any:
    """Draws the paths, and returns their key."""
    from matplotlib.collections import LineCollection
    from matplotlib.lines import Line2D

    ax.add_collection(LineCollection(list(paths), linewidths=widths, zorder=zorder, **look))
    return Line2D([], [], linewidth=np.max(widths), label=label, **look)


def _dots(ax: "Axes", points: Floats, size: float, **look: Any) -> Any:
    return ax.scatter(points[:, 0], points[:, 1], s=size, linewidths=0, **look)


def _straight(points: Floats, edges: Edges) -> Floats:
    return np.stack([points[edges.i], points[edges.j]], axis=1)


def pyplot() -> Any:
    try:
        import matplotlib.pyplot as plt
    except ImportError as error:
        raise ImportError(
            "Drawing needs matplotlib. Install it, or this package's extra: nx-topodesign[plot]."
        ) from error
    return plt


def _range(x: Floats) -> str:
    least, most = f"{x.min():.2g}", f"{x.max():.2g}"
    return f"weight {most}" if least == most else f"weights {least} to {most}"
