"""Recognize a square table whose row labels equal its column labels, and read its entries."""

from collections import Counter
from collections.abc import Sequence
from unicodedata import normalize

import numpy as np

from ..._support.warning import warn
from ..cells import find_first_non_number, is_number, is_total_label, parse_numbers
from ..rows import TextRows
from .matrices import Matrix

_TOP = 30  # The column labels are sought in this many rows.
_FEWEST = 3  # Fewer labels than this may be the same on both sides by chance.
_ROUNDED_TOTAL = 0.01  # A total may differ from its sum by this share, if the cells are rounded.


def read_square_table(rows: TextRows, decimal: str | None) -> Matrix | None:
    """Return the matrix that the rows hold, or None if they are no square table."""
    if rows.ends is not None or len(rows.cells) > 2 * max(map(len, rows.cells[:_TOP])) + _TOP:
        return None
    margin = min(next(k for k, cell in enumerate(row) if cell) for row in rows.cells[-2:])
    cells = [_trim(row[margin:]) for row in rows.cells]
    for place, top in enumerate(cells[:_TOP]):
        body = cells[place + 1 :]
        if any(_could_be_header(above, top) for above in cells[:place]):
            break  # The rows below a header are edges, even if they happen to look like a matrix.
        if top and all(body) and (labels := _find_labels(top, body)):
            numbers = rows.numbers[place + 1 :]
            return _drop_totals(_read_entries(labels, body, numbers, decimal, rows.separator))
    _refuse_unlabelled_matrix(cells)
    return None


def _trim(row: list[str]) -> list[str]:
    """Return the row without the blank cells at its end."""
    return row[: max((place + 1 for place, cell in enumerate(row) if cell), default=0)]


def _could_be_header(row: list[str], below: list[str]) -> bool:
    """Tell whether a row has a name for each cell of a row of data `below`, as a title has not."""
    return len(row) >= len(below) > 1 and all(row) and any(map(is_number, below))


def _drop_totals(matrix: Matrix) -> Matrix:
    """Leave out a last row and column that are labelled as totals and add up, with a warning."""
    nodes, tails, heads, values, numbers = matrix
    last = len(nodes) - 1
    if values is None or not is_total_label(nodes[last]):
        return matrix
    is_kept, is_total = (tails < last) & (heads < last), (tails < last) & (heads == last)
    sums, totals = (np.bincount(tails[each], values[each], last) for each in (is_kept, is_total))
    where = f"The row and the column {nodes[last]!r} look like totals"
    if not np.allclose(sums, totals, rtol=_ROUNDED_TOTAL, atol=0):
        warn(f"{where}, but they do not add up, and were read as a node.")
        return matrix
    warn(f"{where}, and were left out.")
    return Matrix(nodes[:last], tails[is_kept], heads[is_kept], values[is_kept], numbers[is_kept])


def _find_labels(top: list[str], body: list[list[str]]) -> list[str] | None:
    """Return the column labels in `top`, if the rows of the `body` begin with the same ones."""
    names = [row[0] for row in body]
    if len(top) >= _FEWEST and Counter(top) == Counter(names) and len(body[0]) > len(top):
        labels = top  # R writes no cell for the corner, and spaces cannot show an empty one.
    elif len(top) > 2 and not is_number(top[0]) and Counter(top[1:]) == Counter(names):
        labels = top[1:]
    else:
        _refuse_unequal_labels(top, names)
        return None
    values = [cell for row in body for cell in row[1:] if cell]
    # A short list of edges may also repeat its first row down its first column.
    are_values = all if len(labels) < _FEWEST else any
    return labels if not values or are_values(map(is_number, values)) else None


def _refuse_unequal_labels(top: list[str], names: list[str]) -> None:
    """Raise an error if a table with an empty corner has nearly the same labels on both sides."""
    if top[0] or len(top) <= _FEWEST:
        return
    alike = Counter(map(_normalize_label, top[1:])) & Counter(map(_normalize_label, names))
    if 2 * alike.total() <= max(len(names), len(top) - 1):
        return
    columns, rows = Counter(top[1:]), Counter(names)
    sides = (rows - columns, "row", "column"), (columns - rows, "column", "row")
    extras = [(next(iter(extra)), side, other) for extra, side, other in sides if extra]
    look_the_same = len({normalize("NFKC", label) for label, *_ in extras}) < len(extras)
    show = ascii if look_the_same else repr
    faults = [f"the {side} {show(label)} has no {other}" for label, side, other in extras]
    raise ValueError(
        f"This looks like an adjacency matrix, but {' and '.join(faults)}. Its rows and columns "
        "need the same labels. If it is a table of edges, give source= and target=."
    )


def _normalize_label(label: str) -> str:
    return normalize("NFKC", label).casefold()


def _refuse_unlabelled_matrix(cells: list[list[str]]) -> None:
    """Raise an error if the cells are a matrix whose labels are missing or in its last column."""
    top, *body = cells
    last = Counter(row[-1] for row in body if len(row) == len(top) + 1)
    has_labels_last = len(top) > _FEWEST and last == Counter(top)
    if has_labels_last or _is_adjacency_matrix(cells) or _is_adjacency_matrix(body):
        raise ValueError(
            "This looks like an adjacency matrix, but it needs the same labels in its first row "
            "and its first column. If it is a table of edges, give source= and target=."
        )


def _is_adjacency_matrix(cells: list[list[str]]) -> bool:
    """Return whether the numbers in the cells form a symmetric matrix with a diagonal of zeros."""
    n = len(cells)
    if n <= _FEWEST or any(len(row) not in (n, n + 1) for row in cells):
        return False
    matrix = [tuple(filter(is_number, row)) for row in cells]
    if any(len(row) != n for row in matrix) or matrix != list(zip(*matrix, strict=True)):
        return False
    return not any(row[k].strip("-+0.,") for k, row in enumerate(matrix))


def _read_entries(
    labels: list[str],
    body: list[list[str]],
    numbers: Sequence[int],
    decimal: str | None,
    separator: str,
) -> Matrix:
    """Return the entries that are not zero. The diagonal may hold anything, such as a dash."""
    index = {label: place for place, label in enumerate(labels)}
    if len(index) < len(labels) or "" in index:
        label = "" if "" in index else Counter(labels).most_common(1)[0][0]
        raise ValueError(
            f"Each node of a square table needs its own label, which {label!r} is not."
        )
    tails, heads, cells, rows = [], [], [], []
    for (label, *row), number in zip(body, numbers, strict=True):
        if len(row) > len(labels):
            raise ValueError(
                f"Row {number} has {len(row)} values, but the square table has {len(labels)} "
                "columns. Quote a cell that holds the separator, or give separator=."
            )
        if separator == " " and len(row) not in (len(labels), index[label], index[label] + 1):
            raise ValueError(
                f"Row {number} has {len(row)} values for {len(labels)} columns, and spaces cannot "
                "show which are empty. Write 0 where there is no edge."
            )
        for head, cell in enumerate(row):
            if cell not in ("", "0") and (head != index[label] or is_number(cell)):
                tails.append(index[label])
                heads.append(head)
                cells.append(cell)
                rows.append(number)

    def locate(cell: str) -> str:
        """Say in which column and row a cell first occurs, for an error message."""
        place = cells.index(cell)
        return f"{labels[heads[place]]!r} in row {rows[place]}"

    if (found := parse_numbers(cells, decimal, separator, locate)) is None:
        cell = find_first_non_number(cells, decimal)
        raise ValueError(
            f"{locate(cell)} is {cell!r}. An entry of a square table must be a number, or empty."
        )
    values = np.array([found[cell] for cell in cells], dtype=float)
    tail, head, row_number = (np.array(x, dtype=np.intp)[values != 0] for x in (tails, heads, rows))
    return Matrix(labels, tail, head, values[values != 0], row_number)
