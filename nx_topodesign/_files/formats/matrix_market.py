"""Read a Matrix Market file through scipy, after checking what scipy would misread in silence.

scipy stops at the first character that is no part of a number, so it takes 2,5 for 2. It also
allocates whatever the line of sizes asks for.
"""

import io
import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import scipy.io

from .matrices import Matrix
from .recognition import MATRIX_MARKET_BANNER, check_node_count

_INDEX = r"0*[1-9][0-9]{0,17}"
_VALUE = r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?"
_REAL_FIELDS = "real", "double", "integer", "unsigned-integer"
_ENTRIES = {  # The layout, and whether there are values, determine what each row holds.
    ("coordinate", False): (f"{_INDEX} {_INDEX}", "two indices from 1"),
    ("coordinate", True): (f"{_INDEX} {_INDEX} {_VALUE}", "two indices from 1 and a number"),
    ("array", True): (_VALUE, "one number"),
}


def read_matrix_market(lines: list[str]) -> Matrix:
    """Return the entries that the lines list. The nodes are numbered from 0, as in scipy."""
    filled = [(k, " ".join(line.split())) for k, line in enumerate(lines, 1) if line.strip()]
    layout, has_values, is_symmetric = _read_banner(filled[0][1])
    content = [(number, line) for number, line in filled if not line.startswith("%")]
    if not content:
        raise ValueError("The Matrix Market file ends before the row that gives its size.")
    n = _read_size(*content[0], layout, is_symmetric, len(content) - 1)
    pattern, expected = _ENTRIES[layout, has_values]
    is_entry = re.compile(pattern).fullmatch
    for number, line in content[1:]:
        if not is_entry(line):
            raise ValueError(
                f"Row {number} is {line[:60]!r}, but each entry of this Matrix Market file must be "
                f"{expected}, with spaces between the columns and a point as the decimal mark."
            )
        if layout == "coordinate" and max(map(int, line.split()[:2])) > n:
            raise ValueError(f"Row {number} is {line!r}, but the matrix has only {n:,} rows.")
    numbers = np.array([number for number, _ in content[1:]], dtype=np.intp)
    entries = [line.replace("+", "") for _, line in content[1:]]  # Some scipy versions refuse it.
    nodes = list(map(str, range(n)))
    if layout == "coordinate":
        field = "real" if has_values else "pattern"
        listed = _parse(f"coordinate {field}", f"{n} {n} {len(entries)}", entries)
        tails, heads, values = listed.row, listed.col, listed.data
    else:  # The values run down the columns, which begin at the diagonal in a symmetric matrix.
        values = _parse("array real", f"{len(entries)} 1", entries).ravel()
        places = np.triu_indices(n) if is_symmetric else np.divmod(np.arange(n * n), n)
        heads, tails, values, numbers = (each[values != 0] for each in (*places, values, numbers))
    if not (is_finite := np.isfinite(values)).all():
        raise ValueError(f"The number in row {numbers[is_finite.argmin()]} is out of range.")
    return Matrix(nodes, tails, heads, values if has_values else None, numbers)


def _parse(kind: str, size: str, entries: Sequence[str]) -> Any:
    """Parse the entries as those of a general matrix, so that scipy adds no mirror images."""
    text = "\n".join([f"%%MatrixMarket matrix {kind} general", size, *entries, ""])
    try:
        return scipy.io.mmread(io.BytesIO(text.encode()))
    except (ValueError, OverflowError) as error:
        raise ValueError(f"The Matrix Market file cannot be read: {error}") from None


def _read_banner(banner: str) -> tuple[str, bool, bool]:
    """Return the layout, whether the entries have values, and whether one triangle is listed."""
    words = MATRIX_MARKET_BANNER.sub("", banner).lower().split()
    layout, field, symmetry = [*words, "", "", ""][:3]
    has_values = field in _REAL_FIELDS
    is_known = (layout, has_values) in _ENTRIES and (has_values or field == "pattern")
    if not is_known or symmetry not in ("general", "symmetric"):
        raise ValueError(
            f"A Matrix Market file of the kind {' '.join(words)[:60]!r} cannot be read as a graph. "
            "It must be coordinate or array, then real, integer or pattern, and then general or "
            "symmetric, with spaces between these words."
        )
    return layout, has_values, symmetry == "symmetric"


def _read_size(number: int, line: str, layout: str, is_symmetric: bool, listed: int) -> int:
    """Return the number of nodes, if the line of sizes agrees with the `listed` entries.

    `number` is the line's row in the file. A dense matrix that `is_symmetric` lists only one
    triangle.
    """
    words = line.split()
    is_size = all(re.fullmatch("[0-9]{1,18}", word) for word in words)
    if not is_size or len(words) != (3 if layout == "coordinate" else 2):
        raise ValueError(
            f"Row {number} should give the size of the Matrix Market matrix, as whole numbers with "
            f"spaces between them, but is {line[:60]!r}."
        )
    n, columns, *stated = map(int, words)
    if n != columns or not n:
        raise ValueError(
            f"The Matrix Market matrix has {n:,} rows and {columns:,} columns, but that of a graph "
            "is square and not empty."
        )
    check_node_count(n, listed)
    promised = stated[0] if stated else n * (n + 1) // 2 if is_symmetric else n * n
    if promised != listed:
        raise ValueError(
            f"Row {number} of the Matrix Market file promises {promised:,} entries, but "
            f"{listed:,} follow."
        )
    return n
