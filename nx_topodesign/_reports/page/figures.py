"""Make the page's map and curve with Bokeh. The script fills the map's sources by their names."""

import math
from typing import Any

import numpy as np
from bokeh import models
from bokeh.palettes import interp_palette
from bokeh.plotting import figure

from ..._api.pictures import colours
from ..description import Curve, Report

_HALO = "#ffd84d"


def make_map(report: Report) -> Any:
    """Make the map, with empty layers from the existing edges at the bottom to the names on top."""
    wheel = models.WheelZoomTool(maintain_focus=False)
    plot: Any = figure(
        name="map",
        x_range=models.Range1d(start=0, end=1),
        y_range=models.Range1d(start=0, end=1),
        tools=[models.PanTool(), wheel],
        active_scroll=wheel,
        toolbar_location=None,
        sizing_mode="stretch_both",
        min_border=0,
        outline_line_color=None,
        lod_threshold=10_000,
    )
    plot.axis.visible = plot.grid.visible = False

    def source(name: str, *columns: str) -> Any:
        return models.ColumnDataSource({column: [] for column in columns}, name=name)

    n = report.graph.n
    size, thin = np.clip(250 / math.sqrt(n), 3.5, 14), np.clip(40 / math.sqrt(n), 0.7, 1.6)
    existing = source("existing", "x0", "y0", "x1", "y1")
    plot.segment(*existing.data, source=existing, color=colours.EXISTING, line_width=thin)
    low, high = find_scale(report)
    scale = models.LinearColorMapper(
        palette=interp_palette(colours.LOW_TO_HIGH, 64),
        low=low,
        high=high,
        nan_color=colours.INFINITE,
    )
    nodes = source("nodes", "x", "y", "value")
    look: dict[str, Any] = {"fill_color": {"field": "value", "transform": scale}, "size": size}
    look["line_color"] = colours.NODE if size > 6 else None
    dots = plot.scatter("x", "y", source=nodes, name="dots", **look)

    halo = {"color": _HALO, "line_width": 18, "line_cap": "round"}
    plot.multi_line("xs", "ys", source=source("chosen", "xs", "ys"), **halo)
    lines = source("lines", "xs", "ys", "colour", "width", "dash")
    plot.multi_line("xs", "ys", source=lines, color="colour", line_width="width", line_dash="dash")
    plot.multi_line("xs", "ys", source=source("cores", "xs", "ys"), color="white", line_width=2)
    if size > 6:  # a few large dots look better on the lines, and a crowd would hide them
        plot.renderers.append(plot.renderers.pop(plot.renderers.index(dots)))
    marks = source("marks", "x", "y", "marker", "size", "colour", "fill")
    look = {"marker": "marker", "size": "size", "line_color": "colour", "fill_color": "fill"}
    plot.scatter("x", "y", source=marks, line_width=2, **look)
    look = {"text_font_size": "12px", "text_baseline": "middle", "text_align": "center"}
    look |= {"text_font": {"value": "sans-serif"}, "padding": 2, "border_radius": 4}
    labels = source("labels", "x", "y", "text", "dx", "dy", "colour", "fill")
    look |= {"x_offset": "dx", "y_offset": "dy", "text_color": "colour"}
    plot.text("x", "y", "text", source=labels, background_fill_color="fill", **look)
    return plot


def find_scale(report: Report) -> tuple[float, float]:
    """Return the ends of one scale of colours for the variances before and after every plan."""
    after = [plan.variances for plan in report.plans if plan.variances is not None]
    return colours.find_colour_range(np.concatenate([report.variances, *after[-1:]]))


def make_curve(curve: Curve) -> Any:
    """Plot the aim against the size, from today's value on, with the bound where there is one."""
    size, value = curve.columns["size"], curve.columns["value"]
    plot: Any = figure(
        name="curve",
        x_axis_label=size.title,
        y_axis_label=value.title,
        tools="",
        toolbar_location=None,
        sizing_mode="stretch_both",
    )
    plot.axis.axis_label_text_font_style = "normal"
    x, y = list(size.values), list(value.values)
    if all(isinstance(each, int) for each in x):
        plot.xaxis.ticker = models.AdaptiveTicker(min_interval=1, num_minor_ticks=0)
    if "bound" in curve.columns:
        bounds = np.array(curve.columns["bound"].values)
        band = np.array([x, y, bounds])[:, np.isfinite(bounds)].tolist()
        plot.varea(*band, color=colours.ADDED, alpha=0.15)
    if math.isfinite(curve.today):
        plot.line([0, x[0]], [curve.today, y[0]], color=colours.ADDED, line_dash="dotted")
        plot.scatter([0], [curve.today], marker="square", size=10, color=colours.END)
    plot.line(x, y, color=colours.ADDED, line_width=2)
    chosen = models.ColumnDataSource({"x": [], "y": []}, name="point")
    plot.scatter("x", "y", source=chosen, size=22, color=_HALO)
    plot.scatter(x, y, size=9, color=colours.ADDED)
    return plot
