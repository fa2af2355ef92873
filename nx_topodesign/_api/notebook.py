"""Render a design as HTML for a notebook."""

from html import escape
from typing import Any

SHOWN_ROWS = 10  # the most edges that a notebook lists for a design


def render_html(summary: str, rows: list[dict[str, Any]], count: int) -> str:
    """Render a summary, and the first rows of a table that has `count` in all."""
    page = f"<p><strong>Design:</strong> {escape(summary)}</p>"
    if not rows:
        return page
    keys = list(dict.fromkeys(key for row in rows for key in row))
    lines = [_render_row("th", keys)]
    lines += [_render_row("td", [row.get(key, "") for key in keys]) for row in rows]
    page += f"<table><thead>{lines[0]}</thead><tbody>{''.join(lines[1:])}</tbody></table>"
    if count > len(rows):
        page += f"<p>These are {len(rows)} of {count:,} edges. <code>table()</code> has all.</p>"
    return page


def _render_row(tag: str, cells: list[Any]) -> str:
    """Return one row of an HTML table, whose cells have this `tag`."""
    texts = (f"{cell:.4g}" if isinstance(cell, float) else str(cell) for cell in cells)
    return "<tr>" + "".join(f"<{tag}>{escape(text)}</{tag}>" for text in texts) + "</tr>"
