"""Gather the nodes, edges and tables that the page shows, and thin them where they are many."""

from typing import Any, NamedTuple

import numpy as np
from scipy.spatial import KDTree

from ..._api.pictures.layout import place_nodes
from ..._api.pictures.placement import choose_bends
from ..._input.positions import Position
from ..._support.arrays import Floats, Ints, unique_in_order
from ..._support.edges import Edges
from ..description import NEW, Column, Plan, Report

# A browser redraws this many in a fraction of a second.
MOST_DOTS, MOST_LINES = 15_000, 60_000
_NEAR_SHARE = 0.25  # This share of a thinned map goes to the surroundings of the changes.
_MOST_BENT_NODES = 500  # In a larger graph, a bent line would only run through other nodes.
_THINNEST = 0.12  # The weakest link is still drawn with this share of the greatest width.
_PLACES = 6  # A position has this many decimal places, where the whole map is 1 across.
_DIGITS = 4  # A figure that is only read, and never sorted, has this many digits.


class Content(NamedTuple):
    """A page has data for its script, and a sentence on what the map leaves out, if anything."""

    data: dict[str, Any]
    thinning: str


def gather_content(report: Report, pos: Position | None) -> Content:
    """Choose what the map shows, and renumber the nodes so that those with a dot come first."""
    graph, existing = report.graph, report.existing
    joining = report.added.adjacency(np.ones(len(report.added)), graph.n)
    points, aspect = place_nodes(graph, pos, joining)
    points = (points - points.min(axis=0)) * [1, aspect]
    points /= points.max() or 1

    # On a large graph, prefer the nodes and edges that lie near the rows of the tables.
    listed = Edges.join(*(plan.listing.places for plan in report.plans)).compact()[0]
    distances = KDTree(points[listed]).query(points)[0] if len(listed) else np.zeros(graph.n)
    leaders = report.leaders[_thin(distances[report.leaders], MOST_DOTS)]
    dots = np.union1d(_thin(distances, MOST_DOTS), np.union1d(listed, leaders))
    lines = existing[_thin(np.minimum(distances[existing.i], distances[existing.j]), MOST_LINES)]
    shown = unique_in_order(np.concatenate([dots, lines.i, lines.j]))
    number = np.zeros(graph.n, np.intp)
    number[shown] = np.arange(len(shown))

    x, y = points[shown].round(_PLACES).T.tolist()
    data = {
        "names": [str(graph.nodes[k]) for k in shown.tolist()],
        "x": x,
        "y": y,
        "today": _shorten(report.variances[dots]),
        "leaders": number[leaders].tolist(),
        "existing": {
            "i": number[lines.i].tolist(),
            "j": number[lines.j].tolist(),
            "weights": _shorten(lines.cost),
        },
        "plans": [_pack_plan(plan, existing, points, number, dots) for plan in report.plans],
        "curve": report.curve and [*map(_pack_column, report.curve.columns.values())],
    }
    is_thinned = len(dots) < graph.n or len(lines) < len(existing)
    thinning = (
        f"To stay quick, the map is thinned to {len(dots):,} of the {graph.n:,} nodes and "
        f"{len(lines):,} of the {len(existing):,} existing links: those nearest to the table's "
        "rows, and a random sample of the rest. Every row of the table is on the map."
    )
    return Content(data, thinning * is_thinned)


def _thin(distances: Floats, most: int) -> Ints:
    """Return the indices of at most `most` items: the nearest ones, and a sample of the others."""
    if len(distances) <= most:
        return np.arange(len(distances))
    shuffled = np.random.default_rng(0).permutation(len(distances))
    nearest = shuffled[np.argsort(distances[shuffled], kind="stable")[: int(_NEAR_SHARE * most)]]
    return np.sort(unique_in_order(np.append(nearest, shuffled))[:most])


def _pack_plan(
    plan: Plan, existing: Edges, points: Floats, number: Ints, dots: Ints
) -> dict[str, Any]:
    """Return what the page's script needs of one plan.

    `number` gives each node's number on the page, and `dots` lists the nodes that are drawn.
    """
    listing = plan.listing
    bends, is_new = np.zeros(len(listing.kinds)), np.array(listing.kinds, str) == NEW
    shares = np.ones(len(bends))  # These are the widths of the lines, as parts of the widest.
    for column in listing.columns:
        if column.key == "weight" and (sizes := np.abs(column.values)).any():
            shares = _THINNEST + (1 - _THINNEST) * sizes / sizes.max()
    if len(points) <= _MOST_BENT_NODES:
        bends[is_new] = choose_bends(points, listing.places[is_new], existing)
    return {
        "sentences": plan.sentences,
        "title": listing.title,
        "i": number[listing.places.i].tolist(),
        "j": number[listing.places.j].tolist(),
        "kinds": listing.kinds,
        "bends": bends.tolist(),
        "shares": _shorten(shares),
        "columns": [*map(_pack_column, listing.columns)],
        "after": None if plan.variances is None else _shorten(plan.variances[dots]),
    }


def _pack_column(column: Column) -> dict[str, Any]:
    """Convert a column to data for the page's script, with its numbers cut to ten digits."""
    is_name = column.key in ("from", "to", "node")  # A name gets no separators of thousands.
    values = [
        str(x) if is_name else float(f"{x:.10g}") if isinstance(x, float) else x
        for x in column.values
    ]
    return column._replace(values=values)._asdict()


def _shorten(values: Floats) -> list[float]:
    """Round the values to a few significant digits, which keeps the page small."""
    return [float(f"{value:.{_DIGITS}g}") for value in values.tolist()]
