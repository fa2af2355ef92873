"""This module reads the positions of the nodes, in every form in which users give them."""

import contextlib
import math
from collections.abc import Hashable, Mapping, Sequence
from typing import Any, Literal

import numpy as np

from .._support.arrays import Floats
from .._support.warning import warn
from .checks import is_blank
from .graphs.graph import IndexedGraph

MetricName = Literal["euclidean", "haversine"]
Position = Hashable | Sequence[Hashable] | Mapping[Any, Any] | Floats

_EARTH_RADIUS = 6371.0088  # the mean radius in kilometres
_LAYOUT = 4  # Coordinates up to this size are taken for a drawing's layout, and not for degrees.
_QUARTER_TURN = 90  # A radius of this many degrees or more was surely meant in other units.
LONGITUDES, LATITUDES = ("longitude", "lon", "lng", "long"), ("latitude", "lat")


def read_positions(graph: IndexedGraph, pos: Position, may_lack: bool = False) -> Floats:
    """Return a row of coordinates for each node, from an array, a dict or node attributes.

    Graphs from files often have a few nodes without such attributes. With `may_lack`, those nodes
    get NaN instead of causing an error.
    """
    if isinstance(pos, np.ndarray):
        return _read_array(graph, pos)
    by_axis = _is_by_axis(graph, pos)
    places = _collect_positions(graph, pos, by_axis)
    if may_lack and not isinstance(pos, Mapping):
        places = {node: place for node, place in places.items() if not is_blank(place)}
    if not (may_lack and places) or isinstance(pos, Mapping):
        _require_all(graph, places, pos)
    rows = {}
    size = 0
    for node, place in places.items():
        try:
            point = np.asarray(place, dtype=float).ravel()
        except (TypeError, ValueError):
            point = np.empty(0)
        size = size or point.size
        if not point.size or point.size != size or not np.isfinite(point).all():
            raise ValueError(
                f"Node {node!r} is at {place!r}. Positions must be finite numbers, equally many "
                "for every node."
            )
        rows[node] = point
    nowhere = np.full(size, np.nan)
    return np.array([rows.get(node, nowhere) for node in graph.nodes])


def _read_array(graph: IndexedGraph, pos: Floats) -> Floats:
    """Check an array with a position for each node, and return it with a row for each."""
    if pos.ndim not in (1, 2) or len(pos) != graph.n or pos.dtype.kind not in "iuf" or not pos.size:
        raise ValueError(
            f"An array of positions needs a row of numbers for each of the {graph.n:,} nodes. This "
            f"one has the shape {pos.shape} and the type {pos.dtype}."
        )
    points = pos.astype(float).reshape(graph.n, -1)
    if not (is_finite := np.isfinite(points).all(axis=1)).all():
        k = int(is_finite.argmin())
        raise ValueError(f"Node {graph.nodes[k]!r} is at {pos[k].tolist()}, which is not finite.")
    return points


def find_positions(graph: IndexedGraph) -> Position | None:
    """Return the name or names of the node attributes that hold positions, or None.

    The customary names are tried: "pos", and in any letter case x and y, or longitude and latitude.
    At least half of the nodes must have a position.
    """
    names = {
        name for data in graph.node_attributes.values() for name in data if isinstance(name, str)
    }
    spelling = {name.lower(): name for name in sorted(names)}
    customary = [("x", "y"), *((lon, lat) for lon in LONGITUDES for lat in LATITUDES)]
    present = [(spelling[x], spelling[y]) for x, y in customary if x in spelling and y in spelling]
    guesses: list[Position] = [*names & {"pos"}, *present]
    for pos in guesses:
        with contextlib.suppress(ValueError):
            if np.isfinite(read_positions(graph, pos, may_lack=True)[:, 0]).mean() >= 0.5:
                return pos
    return None


def names_degrees(pos: Position | None) -> bool:
    """Tell whether `pos` is the names of a longitude and a latitude, in that order."""
    if not isinstance(pos, tuple | list) or len(pos) != 2:
        return False
    return str(pos[0]).lower() in LONGITUDES and str(pos[1]).lower() in LATITUDES


def convert_to_euclidean(
    points: Floats, radius: float, pos: Position, metric: Any
) -> tuple[Floats, float]:
    """Return points and a Euclidean radius that select the same pairs as `radius` in `metric`.

    Warn if a Euclidean radius seems to be meant in kilometres while the positions are in degrees.
    """
    if metric == "haversine":
        angle = radius / _EARTH_RADIUS
        chord = 2 * _EARTH_RADIUS * math.sin(angle / 2) if angle < math.pi else math.inf
        return _place_on_globe(points, pos), chord
    if metric != "euclidean":
        raise ValueError(f"Unknown metric {metric!r}. Choose 'euclidean' or 'haversine'.")
    # A layout fills the unit square, and few maps lie that close to the origin.
    suspect = names_degrees(pos) or (_could_be_degrees(points) and abs(points).max() > _LAYOUT)
    extent = float(np.linalg.norm(np.ptp(points, axis=0)))
    if suspect and radius >= (min(extent, _QUARTER_TURN) if names_degrees(pos) else extent):
        warn(
            f"radius={radius:g} admits nearly every pair, since the positions span only "
            f"{extent:.3g}. If they are longitudes and latitudes, pass metric='haversine' for a "
            "radius in kilometres."
        )
    return points, radius


def _could_be_degrees(points: Floats) -> bool:
    """Tell whether all the points lie within the range of longitudes and latitudes."""
    return points.shape[1] == 2 and bool((abs(points) <= [360, 90]).all())


def _place_on_globe(points: Floats, pos: Position) -> Floats:
    """Convert longitudes and latitudes to points in three dimensions, in kilometres."""
    backwards = isinstance(pos, tuple | list) and names_degrees(pos[::-1])
    if backwards or not _could_be_degrees(points):
        raise ValueError(
            "metric='haversine' needs positions (longitude, latitude) in that order and in "
            "degrees, with the latitude from -90 to 90."
        )
    longitude, latitude = np.radians(points.T)
    ring = np.cos(latitude)
    axes = ring * np.cos(longitude), ring * np.sin(longitude), np.sin(latitude)
    return _EARTH_RADIUS * np.column_stack(axes)


def _is_by_axis(graph: IndexedGraph, pos: Position) -> bool:
    """Tell whether `pos` names one attribute for each axis.

    A tuple does not if it is itself the name of an attribute.
    """
    if isinstance(pos, tuple) and any(pos in data for data in graph.node_attributes.values()):
        return False
    return isinstance(pos, tuple | list)


def _collect_positions(graph: IndexedGraph, pos: Any, by_axis: bool) -> Mapping[Any, Any]:
    """Return the positions of the nodes that have one, in node order.

    `pos` is a dict or the name of a node attribute. With `by_axis`, it holds the name of one
    attribute for each axis.
    """
    if isinstance(pos, Mapping):
        return {node: pos[node] for node in graph.nodes if node in pos}
    if not by_axis:
        return graph.node_attribute(pos)
    attributes = graph.node_attributes.items()
    places = {node: [data.get(name) for name in pos] for node, data in attributes}
    return {node: place for node, place in places.items() if not any(map(is_blank, place))}


def _require_all(graph: IndexedGraph, places: Mapping[Any, Any], pos: Position) -> None:
    """Raise ValueError, with advice on how to give positions, unless every node has one."""
    if not (lacking := [node for node in graph.nodes if node not in places]):
        return
    if places:
        advice = f"{len(lacking):,} of {graph.n:,} nodes lack one. Place them, or remove them."
    elif (found := find_positions(graph)) and not isinstance(pos, Mapping):
        metric = ", metric='haversine' for distances" if names_degrees(found) else ""
        advice = f"Pass pos={found!r}{metric}."
    else:
        advice = (
            "pos must name an attribute, or one for each axis, or be a dict or an array of all "
            "positions."
        )
    raise ValueError(f"Node {lacking[0]!r} has no position. {advice}")
