"""Interpret the text of a cell as a number, with either decimal mark, or as a name."""

import math
import re
from collections.abc import Callable, Sequence
from typing import Any
from unicodedata import normalize

_PLAIN_INT = re.compile(r"(0|-?[1-9][0-9]{0,17})\Z")
_PADDED = re.compile(r"0[0-9]+\Z")  # Leading zeros mark a code, such as 007.
_GAPS = " \u00a0\u202f\u2009'\u2019"  # These may separate the thousands.
_MARKS = {".": ".\uff0e", ",": ",\uff0c"}  # Each mark also has a full-width form.
_BY_MARK = {
    key: re.compile(
        rf"[-+\u2212]?((?!0)\d{{1,3}}([{other}{_GAPS}]\d{{3}})+|\d+|(?=[{mark}]\d))"
        rf"([{mark}]\d*)?([eE][-+]?\d+)?\Z"
    )
    for key, mark, other in zip(_MARKS, _MARKS.values(), reversed(_MARKS.values()), strict=True)
}
_FORMULA = re.compile(r"'*[=+\-@]")
_TEXT_FORMULA = re.compile(r'="([^"]*)"\Z')  # Exports use this to keep leading zeros.
_TOTAL = re.compile(r"((grand|sub) ?-?)?(totals?|sum|summe|gesamt|average|mean)\b.{0,40}\Z", re.I)


class Number(str):
    """This cell holds a number from a workbook or a matrix, so its decimal mark is a point."""


def spell_number(value: float) -> Number:
    """Return the cell for a number, which has no decimal point if the number is whole."""
    return Number(int(value) if abs(value) < 2**53 and value == int(value) else value)


def is_number(cell: str) -> bool:
    """Return whether a cell is a number with either a decimal point or a decimal comma."""
    return any(pattern.match(cell) for pattern in _BY_MARK.values())


def is_total_label(cell: str) -> bool:
    """Return whether a cell labels a summary row, as "Total" and "Average" do."""
    return bool(_TOTAL.match(cell))


def are_plain_ints(names: Sequence[str]) -> bool:
    """Return whether every name is an integer that `str(int(name))` would spell the same way."""
    return all(map(_PLAIN_INT.match, names))


def parse_numbers(
    cells: Sequence[str], decimal: str | None, separator: str, place: Callable[[str], str]
) -> dict[str, float] | None:
    """Return the number of each distinct cell, or None if a filled cell is not a number.

    All cells must use the same decimal mark. If both marks fit and give different numbers, an error
    is raised, and `place` turns the doubtful cell into a description of where it is.
    """
    texts = {cell for cell in cells if cell and not isinstance(cell, Number)}
    readings = [mark for mark in decimal or ".," if all(map(_BY_MARK[mark].match, texts))]
    if not readings or any(map(_PADDED.match, texts)):
        return None
    if len(readings) > 1:
        # A point is taken as the decimal mark, unless semicolons separate the columns, which
        # suggests a language that writes decimal commas.
        marks = _MARKS[","] + _MARKS["."] * (separator == ";")
        if doubtful := next((c for c in cells if c in texts and any(m in c for m in marks)), None):
            raise ValueError(
                f"{place(doubtful)} is {doubtful!r}, which may be "
                f"{_parse_number(doubtful, '.'):g} or {_parse_number(doubtful, ','):g}. "
                "Give decimal='.' or decimal=','."
            )
    found: dict[str, float]
    found = {cell: _parse_number(cell, ".") for cell in cells if isinstance(cell, Number)}
    found |= {cell: _parse_number(cell, readings[0]) for cell in texts}
    if not all(map(math.isfinite, found.values())):
        return None
    return {cell: int(cell) for cell in found} if are_plain_ints(list(found)) else found


def find_first_non_number(cells: Sequence[str], decimal: str | None) -> str:
    """Return the first cell that is not a number, under the decimal mark that fits most cells."""

    def find_misfits(mark: str) -> list[str]:
        """Return the cells that are not finite numbers if `mark` is the decimal mark."""
        fits = (
            cell for cell in set(cells) if _BY_MARK[mark].match(cell) and not _PADDED.match(cell)
        )
        good = {cell for cell in fits if math.isfinite(_parse_number(cell, mark))}
        return [cell for cell in cells if cell not in good and not isinstance(cell, Number)]

    return min(map(find_misfits, decimal or ".,"), key=len)[0]


def _parse_number(cell: str, mark: str) -> float:
    """Convert a cell with this decimal `mark` to a float, ignoring separators of thousands."""
    try:
        if mark == ".":
            return float(cell)
    except ValueError:
        pass
    digits = re.sub(f"[{_GAPS}{',' if mark == '.' else '.'}]", "", normalize("NFKC", cell))
    return float(digits.replace(",", ".").replace("\u2212", "-"))


def escape_formula(value: Any) -> Any:
    """Put an apostrophe before a text that a spreadsheet would otherwise run as a formula."""
    return f"'{value}" if isinstance(value, str) and _FORMULA.match(value) else value


def escape_for_workbook(value: Any) -> Any:
    """Return a value in the form in which a workbook keeps it unchanged.

    A workbook's cells have types, so a text needs an apostrophe only if `unescape_formula` would
    alter it. A number that Excel cannot hold becomes text.
    """
    if isinstance(value, float) and not math.isfinite(value):
        return str(value)
    if isinstance(value, int) and abs(value) >= 10**15:  # Excel keeps only 15 digits.
        return str(value)
    return (
        escape_formula(value)
        if isinstance(value, str) and unescape_formula(value) != value
        else value
    )


def unescape_formula(cell: str) -> str:
    """Return the text of a cell without the apostrophe or the ="..." that marks it as text."""
    if cell[:1] == "'" and _FORMULA.match(cell):
        return cell[1:]
    return found[1] if cell[:1] == "=" and (found := _TEXT_FORMULA.match(cell)) else str(cell)
