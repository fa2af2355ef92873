"""Plot the designs of a trade-off."""

import math
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ..._discrete.objectives.registry import OBJECTIVES
from ..._support.arrays import Floats
from ..design import Design
from .colours import ADDED, END
from .curve import PRICE, get_size, get_values, has_whole_edges, prove_bounds, read_curve
from .drawing import import_pyplot

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot_tradeoff(
    designs: Iterable[Design],
    reference: Design | None = None,
    ax: Any = None,
    *,
    bound: bool = False,
) -> Sequence["Axes"]:
    """Plot what the designs from `tradeoff` achieve, against their size or their price.

    Parameters
    ----------
    designs : iterable of Design
        These are the designs at a range of sizes or prices, as `tradeoff` returns them.
    reference : Design, optional
        The other designs are compared with this one, such as the centralized design at ``gamma=0``.
        For prices, their loss is measured against it, and the default is the best of `designs`. For
        sizes, it is drawn as a horizontal line.
    ax : matplotlib.axes.Axes or a sequence of them, optional
        The plot is drawn on these axes, of which there must be one for each panel. By default it
        gets a new figure.
    bound : bool
        If True, a shaded band shows how much better the best design of each size may be. That calls
        `Design.bound` for each design. A range of prices has no such band.

    Returns
    -------
    sequence of matplotlib.axes.Axes
        The sequence has the axes of each panel.

    Raises
    ------
    ImportError
        If matplotlib, which the extra ``plot`` installs, is missing.

    See Also
    --------
    tradeoff : Compute the designs.
    draw_design : Draw one of them.

    Notes
    -----
    A range of sizes, which are numbers of edges or budgets, gets one panel. It shows the objective
    against the size, starting from the graph with nothing added if that has a finite value.

    A range of prices gets three panels. They show the number of edges against the price, the loss
    against the price, and the loss against the number of edges. The loss is how far a design's J
    lies above that of `reference`, in percent.

    Examples
    --------
    >>> axes = td.plot_tradeoff(td.tradeoff(nx.path_graph(10)))
    """
    plt, designs = import_pyplot(), read_curve(designs)
    if reference is not None and reference.aim != designs[0].aim:
        raise ValueError(f"reference must have the aim of the designs, {designs[0].aim!r}.")
    if get_size(designs[0])[0] != PRICE:
        if ax is not None and np.size(np.array(ax, dtype=object)) != 1:
            raise ValueError("ax must be one Axes, since sizes take one panel.")
        ax = plt.subplots(figsize=(6, 3.8), layout="constrained")[1] if ax is None else ax
        return [_plot_by_size(designs, reference, np.array(ax, dtype=object).flat[0], bound)]
    if bound:
        raise ValueError("bound=True is for sizes. A design at a price has its proof in gap.")
    if ax is not None and np.size(np.array(ax, dtype=object)) != 3:
        raise ValueError("ax must be three Axes, one for each panel.")
    best = reference or min(designs, key=lambda design: design.J)
    gammas = np.array([design.gamma for design in designs])
    edges = [len(design.edges) for design in designs]
    losses = [100 * design.loss(best) for design in designs]
    loss = f"loss to the {'reference' if reference else 'best shown'} (%)"

    axes = plt.subplots(1, 3, figsize=(11, 3.4), layout="constrained")[1] if ax is None else ax
    panels = [
        (gammas, edges, PRICE, "edges added"),
        (gammas, losses, PRICE, loss),
        (edges, losses, "edges added", loss),
    ]
    for axis, (x, y, across, up) in zip(np.array(axes, dtype=object).flat, panels, strict=True):
        axis.plot(x, y, "o-", color=ADDED, markersize=3, linewidth=1)
        axis.set(xlabel=across, ylabel=up)
        axis.grid(alpha=0.25)
        _fit_scale(axis.set_xscale, np.asarray(x))
        if y is edges:
            _fit_scale(axis.set_yscale, np.asarray(y))
            axis.set_ylim(bottom=max(axis.get_ylim()[0], -0.2))
    return axes


def _plot_by_size(
    designs: list[Design], reference: Design | None, ax: "Axes", bound: bool
) -> "Axes":
    """Plot each design's value against its budget or its number of edges.

    A `reference` design is drawn as a level line. With `bound`, a band shows how much better the
    best design of each size may be.
    """
    is_whole = has_whole_edges(designs[0])
    sizes = [get_size(design)[1] for design in designs]
    values = [get_values(design, is_whole)[1] for design in designs]
    ax.plot(sizes, values, "o-", color=ADDED, markersize=3, linewidth=1, label="design")
    if sizes[0] > 0 and math.isfinite(today := get_values(designs[0], is_whole)[0]):
        ax.plot([0, sizes[0]], [today, values[0]], ":", color=ADDED, linewidth=1)
        ax.plot([0], [today], "s", color=END, markersize=4, label="today")
    if bound:
        proven = prove_bounds(designs)
        ax.fill_between(
            sizes, values, proven, color=ADDED, alpha=0.15, lw=0, label="the best is in here"
        )
    if reference is not None:
        level = get_values(reference, is_whole)[1]
        ax.axhline(level, color="grey", linestyle="--", linewidth=1, label="reference")
    if len(ax.get_legend_handles_labels()[1]) > 1:
        ax.legend(frameon=False)
    ax.set_xlabel(get_size(designs[0])[0])
    ax.set_ylabel(OBJECTIVES[designs[0].aim].label if is_whole else "J")
    ax.locator_params(axis="x", integer=all(float(size).is_integer() for size in sizes))
    ax.grid(alpha=0.25)
    return ax


def _fit_scale(set_scale: Any, values: Floats) -> None:
    """Make an axis logarithmic if the values span a wide range, with room for 0 if need be."""
    positive = values[values > 0]
    if len(positive) and positive.max() > 30 * positive.min():
        if len(positive) == len(values):
            set_scale("log")
        else:
            set_scale("symlog", linthresh=10 ** np.floor(np.log10(positive.min())))
