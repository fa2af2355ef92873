"""Keeping lines and labels off what they would hide."""

from typing import TYPE_CHECKING, Any, NamedTuple, Self

import numpy as np

from ..._support.arrays import Floats
from ..._support.edges import Edges

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_BENDS = 0, 0.06, -0.06, 0.12, -0.12, 0.2, -0.2  # of an edge's length: the first that is clear
_CLEAR = 0.018  # of the picture's size, that a line keeps from other nodes
_MOST_WORK = 200_000  # edges times nodes, beyond which all lines stay straight
_OFFSET = 7  # points from a node to its label
_FONT = 10  # points


class Page(NamedTuple):
    """The nodes' coordinates, and about how large they will come out."""

    points: Floats
    aspect: float
    scale: float  # in points of the page, for a unit along x

    @classmethod
    def of(cls, ax: "Axes", points: Floats, aspect: float) -> Self:
        room = np.array(ax.bbox.size) * 72 / ax.figure.dpi
        extent = np.ptp(points, axis=0) * [1, aspect]
        return cls(points, aspect, 1 / ((extent / room).max() or 1))

    def lengths(self, edges: Edges) -> Floats:
        """In points of the page."""
        chords = (self.points[edges.i] - self.points[edges.j]) * [1, self.aspect]
        return self.scale * np.linalg.norm(chords, axis=1)


def clear_paths(points: Floats, edges: Edges, existing: Edges) -> Floats:
    """Points along each edge.

    It is straight, unless it would seem to run through another node, or would cover the only
    existing edge of one of its ends.
    """
    t = np.linspace(0, 1, 33)[:, None]
    start, chord = points[edges.i][:, None], (points[edges.j] - points[edges.i])[:, None]
    straight, aside = start + t * chord, 4 * t * (1 - t) * chord[..., ::-1] * [-1, 1]
    if len(edges) * len(points) > _MOST_WORK:
        return straight
    enough = _CLEAR * np.ptp(points, axis=0).max()
    neighbours = existing.adjacency(np.ones(len(existing)), len(points))
    is_leaf, halfway = neighbours.sum(axis=1) == 1, (points + neighbours @ points) / 2
    for k, ends in enumerate(np.column_stack([edges.i, edges.j])):
        obstacles = np.delete(points, ends, axis=0), halfway[ends[is_leaf[ends]]]
        paths = [straight[k] + bend * aside[k] for bend in _BENDS]
        room = [sum(min(_distance(path, each), enough) for each in obstacles) for path in paths]
        straight[k] = paths[int(np.argmax(room))]
    return straight


def _distance(path: Floats, points: Floats) -> float:
    """From the nearest of `points` to any segment of the path."""
    along, offset = np.diff(path, axis=0), points[:, None] - path[:-1]
    share = np.clip((offset * along).sum(axis=2) / np.maximum((along**2).sum(axis=1), 1e-300), 0, 1)
    return float(np.linalg.norm(offset - share[..., None] * along, axis=2).min(initial=np.inf))


def write_labels(ax: "Axes", names: dict[int, str], points: Floats) -> None:
    """Each on the side of its node where it covers least. Text is drawn as it is written."""
    if not names:
        return
    from matplotlib.patheffects import withStroke

    figure: Any = ax.figure.figure  # the whole one, if the axes are in a subfigure
    figure.draw_without_rendering()  # which settles where the data lie on the page
    scale = 72 / figure.dpi
    nodes = ax.transData.transform(points) * scale
    drawn = [each for each in ax.collections if each.zorder == 3]
    paths = [path.interpolated(3).vertices for each in drawn for path in each.get_paths()]
    lines = ax.transData.transform(np.vstack([points[:0], *paths])) * scale
    low, high = ax.bbox.get_points() * scale
    boxes: list[tuple[Floats, Floats]] = []  # the centre and the half size of each label so far
    sides = np.array([(1, 0), (-1, 0), (0, 1), (0, -1), (1, 1), (-1, 1), (1, -1), (-1, -1)])
    for node, text in names.items():
        half = np.array([0.3 * len(text), 0.55]) * _FONT
        offsets = sides * (half + _OFFSET / np.linalg.norm(sides, axis=1)[:, None])
        covered = [
            10 * (abs(nodes - centre) < half + 3).all(axis=1).sum()
            + min((abs(lines - centre) < half).all(axis=1).sum(), 8)
            + 30 * sum((abs(other - centre) < half + size).all() for other, size in boxes)
            + 100 * ((centre - half < low) | (centre + half > high)).any()
            for centre in nodes[node] + offsets
        ]
        offset = offsets[np.argmin(covered)]
        boxes.append((nodes[node] + offset, half))
        look: dict[str, Any] = {"ha": "center", "va": "center", "fontsize": _FONT, "zorder": 6}
        look |= {
            "parse_math": False,
            "usetex": False,
            "path_effects": [withStroke(linewidth=3, foreground="white")],
        }
        ax.annotate(text, tuple(points[node]), tuple(offset), textcoords="offset points", **look)
