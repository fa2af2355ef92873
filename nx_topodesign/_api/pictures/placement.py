"""Measure lines on the page, and bend those that would hide something."""

from typing import TYPE_CHECKING, NamedTuple, Self

import numpy as np

from ..._support.arrays import Floats
from ..._support.edges import Edges

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# These bends are tried in turn. Each is a share of the edge's length.
_BENDS = 0, 0.06, -0.06, 0.12, -0.12, 0.2, -0.2
_CLEAR = 0.018  # A line keeps this share of the picture's size away from other nodes.
_MOST_WORK = 200_000  # If edges times nodes is more than this, all lines stay straight.


class Page(NamedTuple):
    """A page holds the nodes' coordinates, and the approximate scale at which they are drawn."""

    points: Floats
    aspect: float
    scale: float  # A unit along x takes this many points of the page.

    @classmethod
    def of(cls, ax: "Axes", points: Floats, aspect: float) -> Self:
        """Return the page on which these points just fill the axes."""
        room = np.array(ax.bbox.size) * 72 / ax.figure.dpi
        extent = np.ptp(points, axis=0) * [1, aspect]
        return cls(points, aspect, 1 / ((extent / room).max() or 1))

    def measure_lengths(self, edges: Edges) -> Floats:
        """Return the length of each edge, in points of the page."""
        chords = (self.points[edges.i] - self.points[edges.j]) * [1, self.aspect]
        return self.scale * np.linalg.norm(chords, axis=1)


def trace_paths(points: Floats, edges: Edges, bends: Floats) -> Floats:
    """Return points along each edge, whose middle lies aside by its bend times its length."""
    t = np.linspace(0, 1, 33)[:, None]
    start, chord = points[edges.i][:, None], (points[edges.j] - points[edges.i])[:, None]
    # The path is a parabola. Reversing the chord's coordinates and negating one turns it by a right
    # angle.
    return start + t * chord + bends[:, None, None] * 4 * t * (1 - t) * chord[..., ::-1] * [-1, 1]


def choose_bends(points: Floats, edges: Edges, existing: Edges) -> Floats:
    """Choose how far to bend each edge.

    An edge is straight, unless it would seem to run through another node, or would cover the only
    existing edge of one of its ends.
    """
    bends = np.zeros(len(edges))
    if len(edges) * len(points) > _MOST_WORK:
        return bends
    enough = _CLEAR * np.ptp(points, axis=0).max()
    neighbours = existing.adjacency(np.ones(len(existing)), len(points))
    is_leaf, halfway = neighbours.sum(axis=1) == 1, (points + neighbours @ points) / 2
    for k, ends in enumerate(np.column_stack([edges.i, edges.j])):
        obstacles = np.delete(points, ends, axis=0), halfway[ends[is_leaf[ends]]]
        paths = trace_paths(points, edges[np.full(len(_BENDS), k)], np.array(_BENDS))
        room = [
            sum(min(_measure_distance(path, each), enough) for each in obstacles) for path in paths
        ]
        bends[k] = _BENDS[int(np.argmax(room))]
    return bends


def _measure_distance(path: Floats, points: Floats) -> float:
    """Return the least distance between any of the points and the path."""
    along, offset = np.diff(path, axis=0), points[:, None] - path[:-1]
    share = np.clip((offset * along).sum(axis=2) / np.maximum((along**2).sum(axis=1), 1e-300), 0, 1)
    return float(np.linalg.norm(offset - share[..., None] * along, axis=2).min(initial=np.inf))
