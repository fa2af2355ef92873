"""Draw a design or a graph. matplotlib is imported only when a picture is drawn."""

from collections.abc import Hashable, Iterable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from ..._input.graphs.graph import Graph
from ..._input.positions import Position
from ..._input.ranked_edge import RankedEdge
from ..._input.who.pinned import Leaders
from ..._support.arrays import Floats
from ..._support.edges import Edges
from ..design import Design
from . import colours
from .changes import Changes, read_changes, read_labels
from .labels import Labeller
from .layout import place_nodes
from .node_colours import draw_coloured_nodes, read_node_values
from .placement import Page, choose_bends, trace_paths

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_FAR_OFF = 100  # An existing edge is fully tinted at this many times more or less than the median.
_NAMED_TINT = 0.2  # The legend explains a tint from here on, at about eight times the median.
_WIDEST = 3.2  # No line is wider than this many points.
_INCHES = 7  # A new figure is this wide.
_SHORT = 12  # Dots at its ends would hide most of a line of fewer points than this.
_MOST_RANKS = 50  # Later ranks would only hide the edges.
_MOST_DOTS = 10_000  # Dots for more nodes would only blot out the edges.


def draw_design(
    design_or_graph: Design | Graph,
    pos: Position | None = None,
    ax: "Axes | None" = None,
    *,
    labels: bool | Hashable | Mapping[Any, Any] = None,
    before: Graph | None = None,
    leaders: Leaders = None,
    highlight: Iterable[Any] = (),
    heaviest: float | None = None,
    weight: Hashable = "weight",
    node_color: Hashable | Mapping[Any, float] = None,
) -> "Axes":
    """Draw a network in grey, with its new edges in colour.

    Parameters
    ----------
    design_or_graph : Design, networkx.Graph or scipy sparse matrix
        This is a design, or a graph whose new edges have the attribute ``added_weight``, as those
        from `grow_network` do.
    pos : dict, array, str or tuple of str, optional
        This gives the nodes' coordinates, the node attribute that holds them, or one attribute for
        each axis. By default, the function looks for the attributes ``"pos"``, x and y, or
        longitude and latitude. If there are none, nodes that are pairs of numbers serve as their
        own coordinates, and other graphs get a computed layout. A node that lacks the attribute is
        drawn among its neighbours.
    ax : matplotlib.axes.Axes, optional
        The picture is drawn on these axes. By default it gets a new figure.
    labels : bool, str or dict, optional
        If True, the leaders and the ends of the changed edges are labelled. A string names a node
        attribute from which those labels are taken. A dict labels exactly the nodes in it.
    before : networkx.Graph or scipy sparse matrix, optional
        If this graph is given, the picture shows what differs from it, including removed edges.
    leaders : iterable of nodes or `pinned`, optional
        These nodes are marked as leaders. The default is the design's own leaders. If every node is
        pinned, only those with an infinite strength are marked.
    highlight : iterable of edges
        These edges are marked in a colour of their own. Each item must begin with the two ends of
        an edge. If the items are rows of `critical_edges` or `rank_edges`, the first 50 are also
        numbered.
    heaviest : float, optional
        New edges of this weight or more get the widest line. Pass the same value for pictures that
        are to be compared.
    weight : str or None
        The existing edges of a graph are tinted by this attribute. If None, they are all drawn
        alike. A design uses the weights that it was made with.
    node_color : dict or str, optional
        The nodes are coloured by the numbers in this dict, or in the node attribute of this name.
        ``"variance"`` colours them by their `node_variances` after the changes.

    Returns
    -------
    matplotlib.axes.Axes
        The axes hold the picture and its legend.

    Raises
    ------
    ImportError
        If matplotlib, which the extra ``plot`` installs, is missing.

    See Also
    --------
    design_network : Compute a design.
    plot_tradeoff : Plot a range of designs.
    write_report : Write a page on which the same picture can be zoomed.

    Notes
    -----
    A heavier new edge gets a wider line. An existing edge that is strengthened gets a double line,
    and a removed edge is dashed and crossed out. Any other change that is too short to catch the
    eye gets a ring. Existing edges are green if they are far weaker than the median, and dark if
    they are far stronger.

    A label that could be mistaken for another node's gets a line to its own node. If there is no
    room for some labels, a note says how many are left out.

    Examples
    --------
    >>> ax = td.draw_design(td.design_network(nx.karate_club_graph(), k=3))
    """
    plt, highlight = import_pyplot(), list(highlight)
    changes = read_changes(design_or_graph, before, leaders, highlight, weight)
    names, n, added = read_labels(changes, labels), changes.graph.n, changes.added
    if node_color is not None:
        values = read_node_values(node_color, design_or_graph, changes, weight)
    points, aspect = place_nodes(changes.graph, pos, added.adjacency(np.ones(len(added)), n))
    if ax is None:
        across, up = np.ptp(points, axis=0) * [1, aspect]
        height = np.clip(_INCHES * up / (across or 1) + 0.5, 3, 6)  # This leaves room for a legend.
        ax = plt.subplots(figsize=(_INCHES, height), layout="constrained")[1]

    page = Page.of(ax, points, aspect)
    keys = _draw_existing_edges(ax, changes, points)
    if node_color is None and n <= _MOST_DOTS:
        _draw_dots(ax, points, np.clip(1500 / n, 0.6, 30), c=colours.NODE, zorder=2)
    keys += _draw_changed_edges(ax, changes, page, heaviest)
    if node_color is None:
        marked, is_short = changes.marked, page.measure_lengths(changes.marked) < _SHORT
        # Dots at the ends of a short edge would cover it.
        ends = np.setdiff1d(marked.compact()[0], marked[is_short].compact()[0])
        _draw_dots(ax, points[ends], np.clip(1800 / n, 14, 34), c=colours.END, zorder=4)
    else:
        name = node_color if isinstance(node_color, str) else ""
        keys += draw_coloured_nodes(ax, points, values, name)
    if count := len(stars := points[changes.anchoring.leaders]):
        size, label = np.clip(4000 / count, 20, 190), f"leaders: {count:,}"
        keys.append(
            _draw_dots(ax, stars, size, c=colours.LEADER, marker="*", zorder=5, label=label)
        )

    if keys:
        _add_legend(ax, keys)
    ax.set_aspect(aspect, adjustable="datalim")
    if names:
        ax.margins(0.1)
    ax.autoscale_view()
    ax.set_axis_off()
    is_ranking = all(isinstance(row, RankedEdge) for row in highlight)
    ranked = changes.highlighted[: _MOST_RANKS if is_ranking else 0]
    if names or len(ranked):
        _write_labels(ax, page, names, ranked)
    return ax


def _write_labels(ax: "Axes", page: Page, names: dict[int, str], ranked: Edges) -> None:
    """Write the ranks of edges and the names of nodes, and say how many found no room."""
    labeller, middles = Labeller(ax, page.points), _trace_straight(page.points, ranked).mean(axis=1)
    for place, length in enumerate(page.measure_lengths(ranked)):
        labeller.write_rank(place + 1, middles[place], is_short=length < 2 * _SHORT)
    for node, text in names.items():
        labeller.write_name(text, page.points[node])
    if labeller.left_out:
        note = f"labels left out for lack of room: {labeller.left_out:,}"
        ax.text(1, 1, note, transform=ax.transAxes, ha="right", va="bottom", fontsize=8)


def _draw_existing_edges(ax: "Axes", changes: Changes, points: Floats) -> list[Any]:
    """Draw the existing edges, tinted where far from the median weight, and return legend keys."""
    from matplotlib.colors import LinearSegmentedColormap
    from matplotlib.lines import Line2D

    x, thin = changes.strengths, float(np.clip(15 / np.sqrt(len(changes.kept) + 1), 0.35, 1))
    ratios = x / (np.median(x[x > 0]) if x.any() else 1)
    offsets = np.log(np.clip(ratios, 1 / _FAR_OFF, _FAR_OFF)) / np.log(_FAR_OFF)
    tints = offsets**2  # Offsets lie between -1 and 1, so ordinary differences stay grey.
    shades = LinearSegmentedColormap.from_list(
        "", [colours.WEAK, colours.EXISTING, colours.STRONG], N=255
    )
    shaded = shades((1 + np.sign(offsets) * tints) / 2)
    keys = [
        _draw_lines(
            ax,
            _trace_straight(points, changes.kept),
            "existing",
            thin,
            color=colours.EXISTING,
            zorder=1,
        )
    ]
    if tints.any():  # Tinted lines are wider too, since a tint would be lost on a hairline.
        ax.collections[-1].set(color=shaded, linewidth=thin + (1 - thin) * tints)
        for name, edge in (("weakest", x.argmin()), ("strongest", x.argmax())):
            if tints[edge] >= _NAMED_TINT:
                keys.append(Line2D([], [], color=shaded[edge], label=f"{name}: {x[edge]:.3g}"))
    return keys if len(x) else []


def _draw_changed_edges(
    ax: "Axes", changes: Changes, page: Page, heaviest: float | None
) -> list[Any]:
    """Draw the changed and the highlighted edges, and return their keys for the legend."""
    from matplotlib.lines import Line2D
    from matplotlib.patheffects import Normal, Stroke

    x, keys, points, stretch = changes.weights, [], page.points, [1, page.aspect]
    widest = _WIDEST if heaviest else float(np.clip(18 / np.sqrt(len(x) + 1), 1.2, _WIDEST))
    shares = np.minimum(abs(x) / (heaviest or abs(x).max(initial=0) or 1), 1)
    widths = widest * (0.12 + 0.88 * shares)
    is_upgrade, ringed = changes.is_upgrade, []
    for kind, name, colour, style in (
        ((x > 0) & ~is_upgrade, "added", colours.ADDED, "-"),
        ((x > 0) & is_upgrade, "upgraded", colours.UPGRADED, "-"),
        (x < 0, "negative", colours.NEGATIVE, "--"),
    ):
        if not kind.any():
            continue
        edges, label = changes.added[kind], f"{name}: {kind.sum():,}, {_format_range(x[kind])}"
        look: dict[str, Any] = {"color": colour, "linestyle": style, "alpha": 0.85}
        if name == "upgraded":  # An upgrade is a double line along the existing edge.
            core = Stroke(linewidth=1, foreground="white")
            paths, width = _trace_straight(points, edges), widths[kind] + 1.8
            look["path_effects"] = [Normal(), core]
        else:
            bends = choose_bends(points * stretch, edges, changes.kept)
            paths, width = trace_paths(points * stretch, edges, bends) / stretch, widths[kind]
        keys.append(_draw_lines(ax, paths, label, width, **look))
        ringed += _ring_short_edges(ax, page, edges, colour)
    if count := len(changes.removed):
        paths = _trace_straight(points, changes.removed)
        key = _draw_lines(
            ax, paths, f"removed: {count:,}", 1.6, color=colours.REMOVED, linestyle=(0, (2, 1))
        )
        size, middles = _choose_mark_size(count), paths.mean(axis=1)
        _draw_dots(
            ax, middles, size**2, c=colours.REMOVED, marker="x", linewidths=size / 5, zorder=5
        )
        key.set(marker="x", markeredgewidth=1.6)
        keys.append(key)
    if count := len(changes.highlighted):
        paths = _trace_straight(points, changes.highlighted)
        keys.append(
            _draw_lines(ax, paths, f"highlighted: {count:,}", _WIDEST, color=colours.REMOVED)
        )
        ringed += _ring_short_edges(ax, page, changes.highlighted, colours.REMOVED)
    if ringed:
        colour = ringed[0] if len(set(ringed)) == 1 else colours.END
        ring: dict[str, Any] = {"marker": "o", "markerfacecolor": "none", "linestyle": ""}
        keys.append(Line2D([], [], color=colour, label="around a short edge", **ring))
    return keys


def _ring_short_edges(ax: "Axes", page: Page, edges: Edges, colour: str) -> list[str]:
    """Ring each edge that is too short to catch the eye, and return the colour of each ring."""
    if count := len(short := edges[page.measure_lengths(edges) < _SHORT]):
        size, middles = _choose_mark_size(count), _trace_straight(page.points, short).mean(axis=1)
        diameters = page.measure_lengths(short) + size
        _draw_dots(
            ax, middles, diameters**2, size / 6, facecolors="none", edgecolors=colour, zorder=4
        )
    return [colour] * count


def _choose_mark_size(count: int) -> float:
    """Return the size in points of a ring or a cross, which is smaller where there are many."""
    return float(np.clip(45 / np.sqrt(count), 3, 9))


def _add_legend(ax: "Axes", keys: list[Any]) -> None:
    """Add a legend below the picture, in a row if that fits and otherwise in a column."""
    look: dict[str, Any] = {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "frameon": False}
    look |= {"handlelength": 1.5, "columnspacing": 1, "fontsize": 9}
    row = ax.legend(handles=keys, ncols=len(keys), **look)
    if row.get_window_extent().width > 1.2 * ax.bbox.width:  # The layout will widen the axes.
        ax.legend(handles=keys, **look)


def _draw_lines(
    ax: "Axes", paths: Floats, label: str, widths: Any, zorder: int = 3, **look: Any
) -> Any:
    """Draw the paths, and return their key for the legend."""
    from matplotlib.collections import LineCollection
    from matplotlib.lines import Line2D

    ax.add_collection(LineCollection(list(paths), linewidths=widths, zorder=zorder, **look))
    return Line2D([], [], linewidth=np.max(widths), label=label, **look)


def _draw_dots(ax: "Axes", points: Floats, size: Any, linewidths: float = 0, **look: Any) -> Any:
    return ax.scatter(points[:, 0], points[:, 1], s=size, linewidths=linewidths, **look)


def _trace_straight(points: Floats, edges: Edges) -> Floats:
    """Return a straight path for each edge, as the points of its two ends."""
    return np.stack([points[edges.i], points[edges.j]], axis=1)


def import_pyplot() -> Any:
    try:
        import matplotlib.pyplot as plt
    except ImportError as error:
        raise ImportError(
            "Drawing needs matplotlib. Install it, or this package's extra: nx-topodesign[plot]."
        ) from error
    return plt


def _format_range(x: Floats) -> str:
    """Describe the range of these weights for a legend, such as "weights 0.2 to 1.5"."""
    least, most = (f"{w:.0f}" if 100 <= abs(w) < 1e6 else f"{w:.2g}" for w in (x.min(), x.max()))
    return f"weight {most}" if least == most else f"weights {least} to {most}"
