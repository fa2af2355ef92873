"""Write names and ranks into a picture, so that none covers another or seems to be another's."""

from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.spatial import KDTree

from ..._support.arrays import Floats
from . import colours

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_FONT, _RANK_FONT = 10, 8  # All the lengths in this module are in points.
_GAPS = 6, 16, 28, 44, 64  # A label that is farther from its node than the first gets a line.
_ANGLES = np.radians([0, 180, 90, 270, 45, 135, 315, 225, 22, 158, 338, 202, 68, 112, 292, 248])
_SIDES = np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)])
_CLEARLY_FARTHER = 1.4  # Other nodes must be this many times as far from a label as its own.


class Labeller:
    """A labeller finds room for one label after another. Make it once all else is drawn.

    `points` are the positions of the nodes on the axes `ax`.
    """

    def __init__(self, ax: "Axes", points: Floats) -> None:
        figure: Any = ax.figure.figure  # This is the whole figure, even for axes in a subfigure.
        figure.draw_without_rendering()  # This settles where the data lie on the page.
        self._ax, self._scale = ax, 72 / figure.dpi
        drawn = [each for each in ax.collections if each.zorder == 3]
        paths = [path.interpolated(3).vertices for each in drawn for path in each.get_paths()]
        self._nodes = KDTree(self._to_page(points))
        self._lines = KDTree(self._to_page(np.vstack([points[:0], *paths])))
        self._taken = np.empty((0, 2, 2))  # Each label so far has a centre and a half size.
        self.left_out = 0

    def write_name(self, text: str, point: Floats) -> None:
        """Write a name beside a node, exactly as it is spelt."""
        from matplotlib.patheffects import withStroke
        from matplotlib.textpath import text_to_path

        look: dict[str, Any] = {"ha": "center", "va": "center", "fontsize": _FONT, "zorder": 6}
        look |= {"parse_math": False, "usetex": False, "textcoords": "offset points"}
        look["path_effects"] = [withStroke(linewidth=3, foreground="white")]
        font, lines = self._make_font(), text.split("\n")
        widths = (text_to_path.get_text_width_height_descent(x, font, False)[0] for x in lines)
        half = np.array([max(widths) / 2 + 1, 0.6 * _FONT * len(lines)])
        if (found := self._find_room(point, half)) is not None:
            offset, pointer = found[0], _style_pointer(colours.END) if found[1] else None
            label = self._ax.annotate(text, tuple(point), tuple(offset), arrowprops=pointer, **look)
            label.set_in_layout(False)

    def write_rank(self, rank: int, point: Floats, is_short: bool) -> None:
        """Write a rank in a badge on the middle of an edge, or beside it if there is no room.

        If the edge `is_short`, the badge would hide it, so it always goes beside it.
        """
        from matplotlib.offsetbox import AnnotationBbox, TextArea

        half = np.array([0.32 * len(str(rank)) + 0.4, 0.85]) * _RANK_FONT
        found: tuple[Floats, bool] | None = np.zeros(2), False
        if is_short or not self._are_free(self._to_page(point)[None], half)[0]:
            found = self._find_room(point, half)
        else:
            self._take(self._to_page(point), half)
        if found is not None:
            badge = AnnotationBbox(
                TextArea(str(rank), textprops={"color": "white", "size": _RANK_FONT}),
                tuple(point),
                tuple(found[0]),
                boxcoords="offset points",
                pad=0.2,
                bboxprops={"boxstyle": "round", "color": colours.REMOVED},
                arrowprops=_style_pointer(colours.REMOVED) if found[0].any() else None,
                zorder=6,
            )
            self._ax.add_artist(badge).set_in_layout(False)

    @staticmethod
    def _make_font() -> Any:
        from matplotlib.font_manager import FontProperties

        return FontProperties(size=_FONT)

    def _find_room(self, point: Floats, half: Floats) -> tuple[Floats, bool] | None:
        """Reserve a box near a point. Return its offset, and whether it needs a line to the point.

        It needs one unless it is clearly nearer to that point than to any other node.
        """
        here = self._to_page(point)
        reach = _SIDES / abs(_SIDES).max(axis=1, keepdims=True) * half
        options = []
        for gap in _GAPS:
            centres = here + reach + gap * _SIDES
            for centre in centres[self._are_free(centres, half)]:
                own = _measure_distances(here[None], centre, half)[0]
                nodes = _find_near(self._nodes, centre, half + _CLEARLY_FARTHER * own)
                others = _measure_distances(nodes[(nodes != here).any(axis=1)], centre, half)
                lines = _measure_distances(_find_near(self._lines, centre, half), centre, half)
                needs_line = gap > _GAPS[0] or bool((others < _CLEARLY_FARTHER * own).any())
                if needs_line and gap == _GAPS[0]:
                    continue  # The line would be too short to see.
                covered = 20 * min(int(np.sum(others < 3)), 3) + 2 * min(int(np.sum(lines == 0)), 8)
                options.append((covered + gap, needs_line, centre))
            if options and min(option[0] for option in options) <= gap + _GAPS[0]:
                break  # No place farther off can be better.
        if not options:
            self.left_out += 1
            return None
        _, needs_line, centre = min(options, key=lambda option: option[0])
        self._take(centre, half)
        return centre - here, needs_line

    def _are_free(self, centres: Floats, half: Floats) -> Any:
        """Tell which of these boxes lie inside the axes and clear of every label so far."""
        low, high = self._ax.bbox.get_points() * self._scale
        overlaps = abs(centres[:, None] - self._taken[:, 0]) < half + self._taken[:, 1]
        is_inside = ((centres - half >= low) & (centres + half <= high)).all(axis=1)
        return is_inside & ~np.any(np.all(overlaps, axis=2), axis=1)

    def _take(self, centre: Floats, half: Floats) -> None:
        """Reserve a box on the page, given by its centre and by half its width and height."""
        self._taken = np.concatenate([self._taken, [[centre, half]]])

    def _to_page(self, points: Floats) -> Floats:
        return self._ax.transData.transform(points) * self._scale


def _find_near(tree: KDTree, centre: Floats, half: Floats) -> Floats:
    """Return the points that may lie in a box, given by its centre and half its size."""
    return tree.data[tree.query_ball_point(centre, np.linalg.norm(half))]


def _measure_distances(points: Floats, centre: Floats, half: Floats) -> Floats:
    """Return the distance from each point to a box, which is 0 inside it."""
    return np.linalg.norm(np.maximum(abs(points - centre) - half, 0), axis=1)


def _style_pointer(colour: str) -> dict[str, Any]:
    """Return matplotlib's style for the thin line from a label to its node."""
    return {"arrowstyle": "-", "linewidth": 0.6, "color": colour, "shrinkA": 0, "shrinkB": 1}
