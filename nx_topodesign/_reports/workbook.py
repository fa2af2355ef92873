"""Write a report as an Excel workbook."""

from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

from .._files.cells import escape_for_workbook
from .._files.workbook import require_openpyxl
from .._files.workbook_limits import MOST_ROWS
from .._files.writing import CannotWrite, to_workbook_cell
from .description import Column, Report

_NARROWEST, _WIDEST, _PROSE = 12, 40, 110  # These are widths of columns, in characters.
_SAMPLED_ROWS = 200  # A column's width is set from this many rows.


def write_workbook_report(report: Report, path: Path) -> None:
    """Write the sheets Summary, Changes and Nodes, and for a curve also Curve and Plans."""
    tables = {"Changes": report.plans[-1].listing.columns, "Nodes": report.list_node_columns()}
    if report.curve is not None:
        tables |= {"Curve": list(report.curve.columns.values()), "Plans": _stack_plans(report)}
    sheets = {"Summary": ([_PROSE], [[line] for line in _summarize(report)])}
    for title, columns in tables.items():
        if len(columns[0].values) >= MOST_ROWS:
            raise CannotWrite(f"The sheet {title} would pass Excel's {MOST_ROWS:,} rows.")
        rows = [list(row) for row in zip(*(column.values for column in columns), strict=True)]
        sheets[title] = [*map(_choose_width, columns)], [[each.title for each in columns], *rows]
    # Every cell is checked first, since openpyxl cannot abandon a sheet that it has begun.
    checked = {title: [[*map(_to_cell, row)] for row in sheets[title][1]] for title in sheets}
    book = require_openpyxl().Workbook(write_only=True)
    for title, rows in checked.items():
        _write_sheet(book.create_sheet(title), sheets[title][0], rows)
    book.save(path)


def _summarize(report: Report) -> Iterator[str]:
    """Yield the lines of the summary sheet: the findings, what the columns mean, and the call."""
    yield from (report.title, *report.opening)
    if report.curve is not None:
        yield "Changes and Nodes are for the largest plan. Curve and Plans have every plan."
    yield ""
    for column in report.plans[-1].listing.columns:
        if column.meaning:
            yield f"{column.title}: {column.meaning}"
    yield from ("", *report.notes, f"Made by {report.origin}: {report.call}")


def _stack_plans(report: Report) -> list[Column]:
    """Return the rows of all the plans as one table, each with the number of its plan."""
    listings = [plan.listing for plan in report.plans]
    numbers = [k for k, listing in enumerate(listings, start=1) for _ in listing.kinds]
    titles = {each.key: each.title for listing in reversed(listings) for each in listing.columns}
    stacked: dict[str, list[Any]] = {key: [] for key in titles}
    for listing in listings:
        own = {column.key: column.values for column in listing.columns}
        for key, values in stacked.items():
            values += own.get(key, [None] * len(listing.kinds))
    return [Column("plan", "Plan", numbers), *(Column(k, titles[k], stacked[k]) for k in titles)]


def _choose_width(column: Column) -> int:
    """Return a width for the column that fits its title and its first texts."""
    texts = [x for x in column.values[:_SAMPLED_ROWS] if isinstance(x, str)]
    return min(max(_NARROWEST, *(len(text) + 3 for text in [column.title, *texts])), _WIDEST)


def _to_cell(value: Any) -> Any:
    """Return what a cell can hold. A text stays as it was typed, since its cell says it is text."""
    if value != value:  # NaN stands for a figure that is not known.
        return None
    return to_workbook_cell(value) if isinstance(value, str) else escape_for_workbook(value)


def _write_sheet(sheet: Any, widths: Sequence[int], rows: Iterable[Sequence[Any]]) -> None:
    """Write the rows to a sheet with these column widths, and keep the first row in view."""
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.styles import Alignment, Font
    from openpyxl.utils import get_column_letter

    def make_text(text: str, is_title: bool) -> Any:
        """Return a cell of text, which is bold in a title and wraps on a sheet of prose."""
        cell = WriteOnlyCell(sheet, text)
        cell.data_type = "s"  # This keeps a text from being taken for a formula.
        if is_title:
            cell.font = Font(bold=True)
        if widths == [_PROSE]:
            cell.alignment = Alignment(wrap_text=True, vertical="top")
        return cell

    for place, width in enumerate(widths, start=1):
        sheet.column_dimensions[get_column_letter(place)].width = width
    sheet.freeze_panes = "A2"
    for number, row in enumerate(rows):
        sheet.append([make_text(x, number == 0) if isinstance(x, str) else x for x in row])
