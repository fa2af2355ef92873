"""What the text of a cell means: a number by either convention, or a name."""

import math
import re
from collections.abc import Callable, Sequence
from typing import Any
from unicodedata import normalize

_PLAIN_INT = re.compile(r"(0|-?[1-9][0-9]{0,17})\Z")
_PADDED = re.compile(r"0[0-9]+\Z")  # a code, such as 007
_GAPS = " \u00a0\u202f\u2009'\u2019"  # between thousands
_MARKS = {".": ".\uff0e", ",": ",\uff0c"}  # each with its full-width form
_BY_MARK = {
    key: re.compile(
        rf"[-+\u2212]?((?!0)\d{{1,3}}([{other}{_GAPS}]\d{{3}})+|\d+|(?=[{mark}]\d))"
        rf"([{mark}]\d*)?([eE][-+]?\d+)?\Z"
    )
    for key, mark, other in zip(_MARKS, _MARKS.values(), reversed(_MARKS.values()), strict=True)
}
_FORMULA = re.compile(r"'*[=+\-@]")
_TEXT_FORMULA = re.compile(r'="([^"]*)"\Z')  # by which exports keep leading zeros
_TOTAL = re.compile(r"((grand|sub) ?-?)?(totals?|sum|summe|gesamt|average|mean)\b.{0,40}\Z", re.I)


class Number(str):
    """The text of a number from a workbook or a matrix, which no convention can misread."""


def spell_number(value: float) -> Number:
    """Return the cell for a number, which has no decimal point if the number is whole."""
    return Number(int(value) if abs(value) < 2**53 and value == int(value) else value)


def is_number(cell: str) -> bool:
    return any(pattern.match(cell) for pattern in _BY_MARK.values())


def is_total_label(cell: str) -> bool:
    return bool(_TOTAL.match(cell))


def are_plain_ints(names: Sequence[str]) -> bool:
    return all(map(_PLAIN_INT.match, names))


def numbers_of(
    cells: Sequence[str], decimal: str | None, separator: str, place: Callable[[str], str]
) -> dict[str, float] | None:
    """Each distinct cell's number, or None unless all that are filled have one.

    `place` says where a cell is, for an error.
    """
    texts = {cell for cell in cells if cell and not isinstance(cell, Number)}
    readings = [mark for mark in decimal or ".," if all(map(_BY_MARK[mark].match, texts))]
    if not readings or any(map(_PADDED.match, texts)):
        return None
    if len(readings) > 1:
        # A point is a decimal point, but where semicolons show that commas may be.
        marks = _MARKS[","] + _MARKS["."] * (separator == ";")
        if doubtful := next((c for c in cells if c in texts and any(m in c for m in marks)), None):
            raise ValueError(
                f"{place(doubtful)} is {doubtful!r}, which may be {_number(doubtful, '.'):g} or "
                f"{_number(doubtful, ','):g}. Give decimal='.' or decimal=','."
            )
    found: dict[str, float]
    found = {cell: _number(cell, ".") for cell in cells if isinstance(cell, Number)}
    found |= {cell: _number(cell, readings[0]) for cell in texts}
    if not all(map(math.isfinite, found.values())):
        return None
    return {cell: int(cell) for cell in found} if are_plain_ints(list(found)) else found


def first_that_is_no_number(cells: Sequence[str], decimal: str | None) -> str:
    """By the convention that most of them keep."""

    def misfits(mark: str) -> list[str]:
        fits = (
            cell for cell in set(cells) if _BY_MARK[mark].match(cell) and not _PADDED.match(cell)
        )
        good = {cell for cell in fits if math.isfinite(_number(cell, mark))}
        return [cell for cell in cells if cell not in good and not isinstance(cell, Number)]

    return min(map(misfits, decimal or ".,"), key=len)[0]


def _number(cell: str, mark: str) -> float:
    try:
        if mark == ".":
            return float(cell)
    except ValueError:
        pass
    digits = re.sub(f"[{_GAPS}{',' if mark == '.' else '.'}]", "", normalize("NFKC", cell))
    return float(digits.replace(",", ".").replace("\u2212", "-"))


def escaped(value: Any) -> Any:
    """What a spreadsheet would run as a formula gets an apostrophe, which marks it as text."""
    return f"'{value}" if isinstance(value, str) and _FORMULA.match(value) else value


def escaped_in_workbook(value: Any) -> Any:
    """There a cell has a type, so only what `unescaped` would change needs an apostrophe."""
    if isinstance(value, float) and not math.isfinite(value):
        return str(value)
    if isinstance(value, int) and abs(value) >= 10**15:  # of which Excel would lose digits
        return str(value)
    return escaped(value) if isinstance(value, str) and unescaped(value) != value else value


def unescaped(cell: str) -> str:
    if cell[:1] == "'" and _FORMULA.match(cell):
        return cell[1:]
    return found[1] if cell[:1] == "=" and (found := _TEXT_FORMULA.match(cell)) else str(cell)
