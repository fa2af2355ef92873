"""Write a report as GeoJSON (RFC 7946), for a geographic information system."""

import json
import math
from collections.abc import Iterator, Sequence
from functools import reduce
from pathlib import Path
from typing import Any

import numpy as np

from .._input.graphs.graph import IndexedGraph
from .._input.positions import (
    _LAYOUT,
    LATITUDES,
    LONGITUDES,
    Position,
    find_positions,
    names_degrees,
    read_positions,
)
from .._support.arrays import Floats
from .._support.edges import Edges
from .description import Column, Report, name_ends

_NEEDS = "GeoJSON needs each node's longitude and latitude in degrees"
_ADVICE = "Give the nodes the attributes longitude and latitude, or write .html or .xlsx instead."


def write_geojson(report: Report, path: Path, pos: Position | None) -> None:
    """Write the nodes as points and the edges as lines, each with its figures."""
    features = _list_features(report, read_degrees(report.graph, pos).tolist())
    about = {"title": report.title, "summary": report.opening, "notes": report.notes}
    about |= {"call": report.call, "software": report.origin}
    collection = {"type": "FeatureCollection", "report": about, "features": list(features)}
    path.write_text(json.dumps(collection, allow_nan=False), encoding="utf-8")


def read_degrees(graph: IndexedGraph, pos: Position | None) -> Floats:
    """Return each node's longitude and latitude, or NaN for a node that has no position."""
    if pos is None and (pos := _find_degrees(graph)) is None:
        if (other := find_positions(graph)) is None:
            raise ValueError(f"{_NEEDS}, and the graph has no positions. {_ADVICE}")
        raise ValueError(
            f"{_NEEDS}, and nothing says that the positions under {other!r} are degrees. {_ADVICE}"
        )
    if isinstance(pos, tuple | list) and names_degrees(pos[::-1]):
        pos = pos[::-1]
    is_named = names_degrees(pos)
    points = read_positions(graph, pos, may_lack=True)
    if points.shape[1] not in (2, 3):  # A third coordinate is an altitude.
        raise ValueError(f"{_NEEDS}, which are two numbers and not {points.shape[1]}. {_ADVICE}")
    points = points[:, :2]
    if (is_outside := (abs(points) > [360 if is_named else 180, 90]).any(axis=1)).any():
        k = int(is_outside.argmax())
        raise ValueError(
            f"{_NEEDS}, in that order, and node {graph.nodes[k]!r} is at {points[k].tolist()}. "
            "Convert projected coordinates to degrees (WGS 84) first."
        )
    if not is_named and np.nanmax(abs(points)) <= _LAYOUT:
        raise ValueError(f"{_NEEDS}, and these positions look like a drawing's layout. {_ADVICE}")
    # Longitudes may be given from 0 to 360, but GeoJSON needs them from −180 to 180.
    points[:, 0] -= 360 * np.sign(points[:, 0]) * (abs(points[:, 0]) > 180)
    return points


def _find_degrees(graph: IndexedGraph) -> Position | None:
    """Find attributes that are named as degrees, which go before any other positions here."""
    names = {name for data in graph.node_attributes.values() for name in data}
    spelling = {name.lower(): name for name in sorted(filter(lambda x: isinstance(x, str), names))}
    found = [next(filter(None, map(spelling.get, axis)), None) for axis in (LONGITUDES, LATITUDES)]
    return tuple(found) if all(found) else None


def _list_features(report: Report, points: list[list[float]]) -> Iterator[dict[str, Any]]:
    """Yield a GeoJSON feature for each node, each unchanged edge, and each change of each plan."""
    for point, figures in zip(points, _list_rows(report.list_node_columns()), strict=True):
        geometry = None if math.isnan(point[0]) else {"type": "Point", "coordinates": point}
        yield _make_feature(geometry, {"kind": "node", **figures})

    def list_lines(edges: Edges, columns: list[Column]) -> Iterator[dict[str, Any]]:
        """Yield a line for each of these edges, with its row of the `columns` as properties."""
        rows = zip(edges.i.tolist(), edges.j.tolist(), _list_rows(columns), strict=True)
        for i, j, figures in rows:
            if i != j:  # A row about a node has its point already.
                yield _make_feature(_make_line(points[i], points[j]), figures | {"kind": "edge"})

    always_listed = reduce(np.intersect1d, (plan.listing.places.keys() for plan in report.plans))
    others = report.existing[~np.isin(report.existing.keys(), always_listed)]
    unchanged = Column("change", "", ["unchanged"] * len(others))
    weights = Column("weight", "", others.cost.tolist())
    yield from list_lines(others, [*name_ends(report.graph, others), unchanged, weights])
    for place, plan in enumerate(report.plans):
        listing, count = plan.listing, len(plan.listing.kinds)
        columns = [*listing.columns, Column("change", "", listing.kinds)]
        if report.curve is not None:
            for key in "plan", "size":
                columns.append(Column(key, "", [report.curve.columns[key].values[place]] * count))
        yield from list_lines(listing.places, columns)


def _list_rows(columns: Sequence[Column]) -> Iterator[dict[str, Any]]:
    """Yield each row as a dict. JSON has no infinity, so such a figure becomes null."""
    keys = [column.key for column in columns]
    for row in zip(*(column.values for column in columns), strict=True):
        values = (None if isinstance(x, float) and not math.isfinite(x) else x for x in row)
        yield dict(zip(keys, values, strict=True))


def _make_feature(geometry: dict[str, Any] | None, properties: dict[str, Any]) -> dict[str, Any]:
    return {"type": "Feature", "geometry": geometry, "properties": properties}


def _make_line(start: list[float], end: list[float]) -> dict[str, Any] | None:
    """Return the geometry of an edge, which is cut in two where it crosses the antimeridian."""
    if math.isnan(start[0]) or math.isnan(end[0]):
        return None
    if (span := abs(end[0] - start[0])) <= 180:
        return {"type": "LineString", "coordinates": [start, end]}
    side = math.copysign(180, start[0])
    share = abs(side - start[0]) / (360 - span) if span < 360 else 0
    latitude = start[1] + share * (end[1] - start[1])
    parts = [[start, [side, latitude]], [[-side, latitude], end]]
    return {"type": "MultiLineString", "coordinates": parts}
