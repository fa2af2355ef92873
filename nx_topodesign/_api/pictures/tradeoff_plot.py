"""The picture of a trade-off."""

import math
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ..._discrete.objectives.registry import OBJECTIVES
from ..._support.arrays import Floats
from ..design import Design
from .drawing import ADDED, pyplot

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_PRICE = "price γ"


def plot_tradeoff(
    designs: Iterable[Design],
    reference: Design | None = None,
    ax: Any = None,
    *,
    bound: bool = False,
) -> Sequence["Axes"]:
    """Plot the aim against the size, or for prices the edges and the loss.

    Sizes take one panel. Prices take three: edges against the price, loss against the price, and
    loss against edges.

    Parameters
    ----------
    designs : iterable of Design
        At a range of sizes or prices, as `tradeoff` returns them.
    reference : Design, optional
        What the loss is measured against, such as the centralized design at ``gamma=0``. By
        default the best of `designs`. Among sizes it is a level line.
    ax : matplotlib.axes.Axes or a sequence of them, optional
        Where to draw, with one for each panel. By default a new figure.
    bound : bool
        For sizes: shade the band between each design and its proven bound, in which the best one
        lies. That takes `Design.bound` for each.

    Returns
    -------
    sequence of matplotlib.axes.Axes
        One for each panel.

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
    if not designs or not all(isinstance(design, Design) for design in designs):
        raise ValueError("designs must be one or more Designs, as tradeoff returns.")
    if len({(_size(design)[0], design.aim) for design in designs}) > 1:
        raise ValueError("designs must have one aim, and all a price or all the same kind of size.")
    if reference is not None and reference.aim != designs[0].aim:
        raise ValueError(f"reference must have the aim of the designs, {designs[0].aim!r}.")
    if _size(designs[0])[0] != _PRICE:
        if ax is not None and np.size(np.array(ax, dtype=object)) != 1:
            raise ValueError("ax must be one Axes, since sizes take one panel.")
        ax = plt.subplots(figsize=(6, 3.8), layout="constrained")[1] if ax is None else ax
        return [_by_size(designs, reference, np.array(ax, dtype=object).flat[0], bound)]
    if bound:
        raise ValueError("bound=True is for sizes. A design at a price has its proof in gap.")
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
        (gammas, edges, _PRICE, "edges added"),
        (gammas, losses, _PRICE, loss),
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


def _size(design: Design) -> tuple[str, float]:
    """What limited it, and to how much."""
    if design.gamma is not None:
        return (_PRICE, design.gamma) if design._budget is None else ("budget", design._budget)
    limits = design._record and design._record.chosen and design._record.chosen.limits
    if limits and limits.budget < math.inf:
        return "budget", limits.budget
    return "edges added", limits.k if limits else len(design.edges)


def _by_size(designs: list[Design], reference: Design | None, ax: "Axes", bound: bool) -> "Axes":
    designs.sort(key=_size)
    record = designs[0]._record
    is_whole = designs[0]._was_whole if record is None else record.chosen and record.chosen.weight

    def value(design: Design) -> float:
        return design.value if is_whole else design.J

    sizes, values = [_size(design)[1] for design in designs], [value(each) for each in designs]
    ax.plot(sizes, values, "o-", color=ADDED, markersize=3, linewidth=1, label="design")
    if bound:
        proven = [d.bound()[0] if d.gamma is None else d.J - (d.gap or 0) for d in designs]
        # What no design of some size can reach, no smaller one can.
        tightest = np.minimum if OBJECTIVES[designs[0].aim].is_maximized else np.maximum
        proven = tightest.accumulate(proven[::-1])[::-1].tolist()
        ax.fill_between(
            sizes, values, proven, color=ADDED, alpha=0.15, lw=0, label="the best is in here"
        )
    if reference is not None:
        ax.axhline(value(reference), color="grey", linestyle="--", linewidth=1, label="reference")
    if bound or reference is not None:
        ax.legend(frameon=False)
    ax.set(
        xlabel=_size(designs[0])[0], ylabel=OBJECTIVES[designs[0].aim].label if is_whole else "J"
    )
    ax.locator_params(axis="x", integer=all(float(size).is_integer() for size in sizes))
    ax.grid(alpha=0.25)
    return ax


def _fit_scale(set_scale: Any, values: Floats) -> None:
    """Logarithmic where the values span a wide range, and with room for 0 if that is among them."""
    positive = values[values > 0]
    if len(positive) and positive.max() > 30 * positive.min():
        if len(positive) == len(values):
            set_scale("log")
        else:
            set_scale("symlog", linthresh=10 ** np.floor(np.log10(positive.min())))
