"""The picture of a trade-off."""

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ..._support.arrays import Floats
from ..design import Design
from .drawing import ADDED, pyplot

if TYPE_CHECKING:
    from matplotlib.axes import Axes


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

    See Also
    --------
    tradeoff : Makes the designs.
    draw_design : Draws one of them.

    Examples
    --------
    >>> axes = td.plot_tradeoff(td.tradeoff(nx.path_graph(10)))
    """
    plt, designs = pyplot(), list(designs)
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
        axis.plot(x, y, "o-", color=ADDED, markersize=3, linewidth=1)
        axis.set(xlabel=across, ylabel=up)
        axis.grid(alpha=0.25)
        _fit_scale(axis.set_xscale, np.asarray(x))
        if y is edges:
            _fit_scale(axis.set_yscale, np.asarray(y))
    return axes


def _fit_scale(set_scale: Any, values: Floats) -> None:
    """Logarithmic where the values span a wide range, and with room for 0 if that is among them."""
    positive = values[values > 0]
    if len(positive) and positive.max() > 30 * positive.min():
        if len(positive) == len(values):
            set_scale("log")
        else:
            set_scale("symlog", linthresh=10 ** np.floor(np.log10(positive.min())))
