"""Pictures of designs. matplotlib is imported only when one is drawn."""

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

import networkx as nx
import numpy as np

from .._input.checks import finite_floats
from .._input.graph import IndexedGraph
from .._input.positions import Position
from .._support.arrays import Floats
from .._support.edges import Edges
from .design import Design
from .layout import in_the_plane

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_PLANT, _NODE, _ADDED, _NEGATIVE = "#b4bcc6", "#66717e", "#d6452b", "#1f6fb5"
_BEND = 0.12  # of an added edge, so that it hides neither the plant nor its twins


def draw_design(
    design_or_graph: Design | nx.Graph,
    pos: Position | None = None,
    ax: "Axes | None" = None,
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

    Returns
    -------
    matplotlib.axes.Axes

    Raises
    ------
    ImportError
        If matplotlib, the ``plot`` extra, is not installed.

    Examples
    --------
    >>> ax = td.draw_design(td.design_network(nx.karate_club_graph(), k=3))
    """
    plt = _pyplot()
    from matplotlib.collections import LineCollection

    graph, plant, added = _split(design_or_graph)
    x, n = added.cost, graph.n
    points, aspect = in_the_plane(graph, pos, added.adjacency(np.ones(len(x)), n))
    ax = ax or plt.subplots(figsize=(7, 6), layout="constrained")[1]

    thin = float(np.clip(15 / np.sqrt(len(plant) + 1), 0.35, 1))
    lines = np.stack([points[plant.i], points[plant.j]], axis=1)
    ax.add_collection(LineCollection(list(lines), colors=_PLANT, linewidths=thin, zorder=1))
    keys = [plt.Line2D([], [], color=_PLANT, label="existing")]
    if n <= 10_000:  # more would only blot out the edges
        ax.scatter(
            points[:, 0],
            points[:, 1],
            s=np.clip(1500 / n, 0.6, 30),
            c=_NODE,
            linewidths=0,
            zorder=2,
        )

    widest = float(np.clip(18 / np.sqrt(len(x) + 1), 1.2, 3.2))
    widths = widest * (0.12 + 0.88 * abs(x) / (abs(x).max(initial=0) or 1))
    for kind, name, colour, style in (
        (x > 0, "added", _ADDED, "-"),
        (x < 0, "negative", _NEGATIVE, "--"),
    ):
        if kind.any():
            arcs = _arcs(points[added.i[kind]], points[added.j[kind]])
            look: dict[str, Any] = {"color": colour, "linestyle": style}
            ax.add_collection(
                LineCollection(list(arcs), lw=widths[kind], alpha=0.85, zorder=3, **look)
            )
            label = f"{name}: {kind.sum():,}, {_range(x[kind])}"
            keys.append(plt.Line2D([], [], lw=widths[kind].max(), label=label, **look))
    ends = points[added.compact()[0]]
    ax.scatter(
        ends[:, 0], ends[:, 1], s=np.clip(1800 / n, 14, 34), c="#22272e", linewidths=0, zorder=4
    )

    below: dict[str, Any] = {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "frameon": False}
    ax.legend(handles=keys, ncols=2, handlelength=1.5, columnspacing=1, fontsize=9, **below)
    ax.set_aspect(aspect, adjustable="datalim")
    ax.autoscale_view()
    ax.set_axis_off()
    return ax


def plot_tradeoff(
    designs: Iterable[Design], reference: Design | None = None, ax: Sequence["Axes"] | None = None
) -> Sequence["Axes"]:
    """Plot edges against the price, loss against the price, and loss against edges.

    Parameters
    ----------
    designs : iterable of Design
        At a range of prices, as `tradeoff` returns them.
    reference : Design, optional
        What the loss is measured against, such as the centralized design at ``gamma=0``. By
        default the best of `designs`.
    ax : sequence of three matplotlib.axes.Axes, optional
        Where to draw. By default a new figure.

    Returns
    -------
    sequence of three matplotlib.axes.Axes

    Raises
    ------
    ImportError
        If matplotlib, the ``plot`` extra, is not installed.

    Examples
    --------
    >>> axes = td.plot_tradeoff(td.tradeoff(nx.path_graph(10)))
    """
    plt, designs = _pyplot(), list(designs)
    if not designs or any(not isinstance(d, Design) or d.gamma is None for d in designs):
        raise ValueError("designs must be one or more Designs with a price, as tradeoff returns.")
    if ax is not None and np.size(np.array(ax, dtype=object)) != 3:
        raise ValueError("ax must be three Axes, one for each panel.")
    designs.sort(key=lambda design: design.gamma or 0)
    best = reference or min(designs, key=lambda design: design.J)
    gammas = np.array([design.gamma for design in designs])
    edges = [len(design.edges) for design in designs]
    losses = [100 * design.loss(best) for design in designs]
    loss = f"loss to the {'reference' if reference else 'best shown'} (%)"

    axes = plt.subplots(1, 3, figsize=(11, 3.4), layout="constrained")[1] if ax is None else ax
    panels = [
        (gammas, edges, "price γ", "edges added"),
        (gammas, losses, "price γ", loss),
        (edges, losses, "edges added", loss),
    ]
    for axis, (x, y, across, up) in zip(np.array(axes, dtype=object).flat, panels, strict=True):
        axis.plot(x, y, "o-", color=_ADDED, markersize=3, linewidth=1)
        axis.set(xlabel=across, ylabel=up)
        axis.grid(alpha=0.25)
        _fit_scale(axis.set_xscale, np.asarray(x))
        if y is edges:
            _fit_scale(axis.set_yscale, np.asarray(y))
    return axes


def _pyplot() -> Any:
    try:
        import matplotlib.pyplot as plt
    except ImportError as error:
        raise ImportError(
            "Drawing needs matplotlib. Install it, or this package's extra: nx-topodesign[plot]."
        ) from error
    return plt


def _split(source: Design | nx.Graph) -> tuple[IndexedGraph, Edges, Edges]:
    """The plant, its edges, and the added ones with their weights in the place of costs."""
    if isinstance(source, Design):
        G, added = source._plant, [(u, v, x) for (u, v), x in source.edges.items()]
    elif isinstance(source, nx.Graph):
        added = [edge for edge in source.edges(data="added_weight") if edge[2] is not None]
        G = nx.Graph(source)
        G.remove_edges_from(added)
    else:
        raise TypeError(f"Expected a Design or a networkx graph, not {type(source).__name__}.")
    graph = IndexedGraph(G)
    x = finite_floats([edge[2] for edge in added], lambda k: f"added_weight of {added[k][:2]!r}")
    ends = (graph.indices(edge[side] for edge in added) for side in (0, 1))
    return graph, graph.edges.distinct(), Edges(next(ends), next(ends), x)


def _arcs(start: Floats, end: Floats) -> Floats:
    t, chord = np.linspace(0, 1, 17)[:, None], (end - start)[:, None]
    return start[:, None] + t * chord + 2 * _BEND * t * (1 - t) * chord[..., ::-1] * [-1, 1]


def _range(x: Floats) -> str:
    least, most = f"{x.min():.2g}", f"{x.max():.2g}"
    return f"weight {most}" if least == most else f"weights {least} to {most}"


def _fit_scale(set_scale: Any, values: Floats) -> None:
    """Logarithmic where the values span a wide range, and with room for 0 if that is among them."""
    positive = values[values > 0]
    if len(positive) and positive.max() > 30 * positive.min():
        if len(positive) == len(values):
            set_scale("log")
        else:
            set_scale("symlog", linthresh=10 ** np.floor(np.log10(positive.min())))
