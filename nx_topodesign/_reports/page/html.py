"""Put the page together from its template, its style, its script and Bokeh's."""

import math
from importlib import import_module
from importlib.resources import files
from pathlib import Path

import numpy as np

from ..._api.pictures import colours
from ..._api.pictures.layout import has_own_positions
from ..._input.positions import Position
from ..description import CRITICAL, EXPOSED, LEADER, NEW, REMOVED, UPGRADED, WEAKENED, Report
from ..wording import count, format_number
from .content import gather_content

_COLOURS = {
    NEW: colours.ADDED,
    UPGRADED: colours.UPGRADED,
    WEAKENED: colours.NEGATIVE,
    REMOVED: colours.REMOVED,
    CRITICAL: colours.REMOVED,
    LEADER: colours.LEADER,
    EXPOSED: colours.END,
}


def require_page_libraries() -> None:
    for name in "bokeh", "jinja2":
        try:
            import_module(name)
        except ImportError as error:
            raise ImportError(
                f"An HTML report needs {name}: install nx-topodesign[report]."
            ) from error


def write_page(report: Report, path: Path, pos: Position | None) -> None:
    """Write one HTML file that holds all that it needs."""
    import jinja2
    from bokeh.core.types import ID
    from bokeh.embed import json_item
    from bokeh.resources import Resources

    from .figures import find_scale, make_curve, make_map

    content, folder = gather_content(report, pos), files(__package__)
    figures = [json_item(make_map(report), ID("map"))]
    if report.curve is not None:
        figures.append(json_item(make_curve(report.curve), ID("curve")))
    kinds = {kind for plan in report.plans for kind in plan.listing.kinds}
    variances = [report.variances, *(x.variances for x in report.plans if x.variances is not None)]
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    template, style, script = (
        folder.joinpath(name).read_text(encoding="utf-8")
        for name in ("page.html.jinja", "page.css", "page.js")
    )
    page = environment.from_string(template).render(
        report=report,
        size=f"{count(report.graph.n, 'node')} and {count(len(report.existing), 'link')}",
        data=content.data | {"figures": figures, "colours": _COLOURS},
        has_positions=pos is not None or has_own_positions(report.graph),
        thinning=content.thinning,
        kinds={kind: colour for kind, colour in _COLOURS.items() if kind in kinds},
        colours=colours,
        scale=[format_number(end) for end in find_scale(report)],
        has_infinite=any(np.isinf(each).any() for each in variances),
        has_today=report.curve is not None and math.isfinite(report.curve.today),
        style=style,
        scripts=[*Resources("inline", components=["bokeh"], log_level="warn").js_raw, script],
    )
    path.write_text(page, encoding="utf-8", errors="backslashreplace")
