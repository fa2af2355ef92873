"""Excel's workbooks, by the extra `excel`."""

import warnings
import zipfile
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from .cells import Number, escaped_in_workbook
from .rows import Rows

LARGEST = 300_000_000  # bytes, once it is unpacked
MOST_CELLS = 20_000_000  # of a sheet, with the blank ones between the others
MOST_ROWS = 1_048_576  # that Excel has


def is_workbook(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(4) == b"PK\x03\x04"


def read_sheets(path: Path, sheet: str | int | None) -> dict[str, Rows]:
    """That one, or else all that show and are not empty."""
    openpyxl = require_openpyxl()
    try:
        with zipfile.ZipFile(path) as archive:
            size = sum(part.file_size for part in archive.infolist())
        if size > LARGEST:
            raise OverflowError(
                f"it unpacks to {size / 1e6:,.0f} MB, of {LARGEST / 1e6:.0f} at most"
            )
        with path.open("rb") as file, warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which play no part
            book = openpyxl.load_workbook(file, read_only=True, data_only=True)
            titles = [each.title for each in book.worksheets]
            wanted = [each for each in book.worksheets if _is_wanted(each, sheet, titles)]
            found = {each.title: _rows(each) for each in wanted}
    except OverflowError as error:
        raise ValueError(f"{path.name} is too large: {error}. Save it as CSV.") from None
    except MemoryError:
        raise
    except Exception as error:  # openpyxl passes on whatever its parsers raise
        raise ValueError(f"{path.name} is no workbook that can be read: {error}.") from None
    if not found and sheet is not None:
        raise ValueError(
            f"{path.name} has no sheet={sheet!r}. It has {', '.join(map(repr, titles))}."
        )
    return {title: rows for title, rows in found.items() if rows.cells}


def _is_wanted(each: Any, sheet: str | int | None, titles: list[str]) -> bool:
    if sheet is None:
        return bool(each.sheet_state == "visible")
    names = [title.strip().casefold() for title in titles]
    if (name := str(sheet).strip().casefold()) in names:
        return titles.index(each.title) == names.index(name)
    return titles.index(each.title) == sheet


def _rows(sheet: Any) -> Rows:
    sheet.reset_dimensions()  # which some programs write wrongly
    cells, numbers, count = [], [], 0
    for number, values in enumerate(sheet.iter_rows(values_only=True), start=1):
        count += len(values)
        if count > MOST_CELLS or number > MOST_ROWS:
            raise OverflowError(f"sheet {sheet.title!r} has over {MOST_CELLS:,} cells")
        if any(row := [_text(value) for value in values]):
            cells.append(row)
            numbers.append(number)
    return Rows(cells, numbers)


def _text(value: Any) -> str:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return Number(int(value) if abs(value) < 2**53 and value == int(value) else value)
    return "" if value is None else str(value).strip()


def write_workbook(path: Path, rows: Iterable[Sequence[Any]]) -> None:
    book = require_openpyxl().Workbook()
    for number, row in enumerate(rows, start=1):
        if number > MOST_ROWS:
            raise ValueError(f"A workbook holds {MOST_ROWS:,} rows at most. Write a CSV file.")
        for column, value in enumerate(row, start=1):
            cell = book.active.cell(number, column, escaped_in_workbook(value))
            if isinstance(cell.value, str):
                cell.data_type = "s"  # and never a formula
    book.save(path)


def require_openpyxl() -> Any:
    try:
        import openpyxl
    except ImportError as error:
        raise ImportError("A workbook needs openpyxl: install nx-topodesign[excel].") from error
    return openpyxl
