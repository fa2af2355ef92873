"""Read and write Excel workbooks through openpyxl, which the `excel` extra installs."""

import operator
import sys
import warnings
import zipfile
from collections.abc import Iterable, Sequence
from itertools import compress, count, repeat
from pathlib import Path
from typing import Any

from .cells import escape_for_workbook, spell_number
from .compression import LARGEST
from .rows import TextRows
from .workbook_limits import MOST_ROWS, TooLarge, check_parts, check_rows, check_text

MOST_CELLS = 20_000_000  # This counts the blank cells between the filled ones too.


def is_workbook(path: Path) -> bool:
    """Return whether a file begins as a zip archive does, which every .xlsx workbook is."""
    with path.open("rb") as file:
        return file.read(4) == b"PK\x03\x04"


def read_sheets(path: Path, sheet: str | int | None) -> dict[str, TextRows]:
    """Return the rows of the given sheet, or else of every visible sheet that is not empty."""
    openpyxl = require_openpyxl()
    try:
        with zipfile.ZipFile(path) as archive:
            size = sum(part.file_size for part in archive.infolist())
            if size > LARGEST:
                raise TooLarge(
                    f"it unpacks to {size / 1e6:,.0f} MB, and the limit is {LARGEST / 1e6:.0f} MB"
                )
            check_parts(archive)
        with path.open("rb") as file, warnings.catch_warnings():
            warnings.simplefilter("ignore")  # openpyxl warns of styles, which do not matter here.
            book = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
            titles = [each.title for each in book.worksheets]
            found = _read_rows(each for each in book.worksheets if _is_wanted(each, sheet, titles))
    except TooLarge as error:
        raise ValueError(f"{path.name} is too large: {error}. Save it as CSV.") from None
    except MemoryError:
        raise
    except Exception as error:  # openpyxl passes on whatever its parsers raise.
        raise ValueError(f"{path.name} is no workbook that can be read: {error}.") from None
    if not found and sheet is not None:
        raise ValueError(
            f"{path.name} has no sheet={sheet!r}. It has {', '.join(map(repr, titles))}."
        )
    return {title: rows for title, rows in found.items() if rows.cells}


def _is_wanted(each: Any, sheet: str | int | None, titles: list[str]) -> bool:
    """Tell whether `each` is the `sheet` of that name or number, or with None a visible one."""
    if sheet is None:
        return bool(each.sheet_state == "visible")
    names = [title.strip().casefold() for title in titles]
    if (name := str(sheet).strip().casefold()) in names:
        return titles.index(each.title) == names.index(name)
    return titles.index(each.title) == sheet


def _read_rows(sheets: Iterable[Any]) -> dict[str, TextRows]:
    """Return the rows that are not blank, by the titles of their sheets."""
    found = {}
    visited = characters = 0
    for sheet in sheets:
        sheet.reset_dimensions()  # Some programs state the dimensions wrongly.
        cells, numbers, width = [], [], 0
        for number, values in enumerate(sheet.iter_rows(values_only=True), start=1):
            check_rows(number)
            if not values:
                continue
            visited += len(values)
            row, filled = [""] * len(values), 0
            # This skips the blanks quickly, of which a row may have thousands.
            for place in compress(count(), map(operator.is_not, values, repeat(None))):
                if text := _spell_cell(values[place]):
                    row[place], filled = text, place + 1
                    characters += len(text)
            if filled:
                check_text(characters)
                width = max(width, filled)
                cells.append(row)
                numbers.append(number)
            if max(visited, width * len(cells)) > MOST_CELLS:  # A table pads its short rows.
                raise TooLarge(f"it spans more than the limit of {MOST_CELLS:,} cells")
        found[sheet.title] = TextRows(cells, numbers)
    return found


def _spell_cell(value: Any) -> str:
    """Return the value of a workbook's cell as the text that a CSV file would have for it."""
    if isinstance(value, int | float) and not isinstance(value, bool):
        return spell_number(value)
    text = str(value).strip()
    return text if text is value else sys.intern(text)  # Equal cells then share one string.


def write_workbook(path: Path, rows: Iterable[Sequence[Any]]) -> None:
    """Write the rows to the only sheet of a new workbook, with no text read as a formula."""
    book = require_openpyxl().Workbook()
    for number, row in enumerate(rows, start=1):
        if number > MOST_ROWS:
            raise ValueError(f"A workbook holds {MOST_ROWS:,} rows at most. Write a CSV file.")
        for column, value in enumerate(row, start=1):
            cell = book.active.cell(number, column, escape_for_workbook(value))
            if isinstance(cell.value, str):
                cell.data_type = "s"  # The cell is text, and never a formula.
    book.save(path)


def require_openpyxl() -> Any:
    """Return the module openpyxl, or raise an error that says how to install it."""
    try:
        import openpyxl
    except ImportError as error:
        raise ImportError("A workbook needs openpyxl: install nx-topodesign[excel].") from error
    return openpyxl
