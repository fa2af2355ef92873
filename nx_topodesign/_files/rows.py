"""Split the lines of a text file into rows of cells, and find its separator and its comments."""

import ast
import csv
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

SPACES = " "  # As a separator, this stands for any run of spaces and tabs.
_SEPARATORS = "\t", ";", "|", ",", SPACES  # The rarest within a cell come first, and win ties.
_SAMPLE = 500  # This many lines are examined to find the separator.
COMMENT_MARKS = "#", "%", "//"
_DECLARED = re.compile(r'\s*"?sep=(\\t|.)"?[,;\t]*\s*$', re.IGNORECASE)
_OTHER_COMMA = re.compile(r"(?<!\d),|,(?!\d)")
_NUMBERS = re.compile(r"[-+\d.,eE\s]*$")
_QUOTED = re.compile(r'"((?:[^"]|"")*)"|(\S+)')


class TextRows(NamedTuple):
    """This class holds the cells of a file's rows that are not blank, and each row's number.

    `comments` has the cells of the comments above the first row, one of which may be the header.
    `ends` has the places of the two columns of nodes, if the file's format fixes them. `nodes` has
    the names that the file lists apart from its edges.
    """

    cells: list[list[str]]
    numbers: Sequence[int]
    separator: str = ""
    comments: Sequence[list[str]] = ()
    ends: tuple[int, int] | None = None
    nodes: Sequence[str] = ()


def split_rows(lines: list[str], separator: str | None, comments: str | None) -> TextRows:
    """Split lines into rows, and detect the separator and the comment marks if they are None."""
    first = next((k for k, line in enumerate(lines) if line.strip()), 0)
    if declared := _DECLARED.match(lines[first]):
        separator, lines[first] = separator or declared[1], ""
    marks = COMMENT_MARKS if comments is None else tuple(filter(None, [comments]))
    if separator is None:
        some = (line for line in lines[: first + 20 * _SAMPLE] if line.strip())
        separator = _detect_separator(
            [line for line in some if not line.lstrip().startswith(marks)][:_SAMPLE]
        )
    separator = "\t" if separator in ("tab", "\\t") else separator
    if len(separator) != 1:
        raise ValueError(f"separator={separator!r} must be one character.")

    marked = [k for k, line in enumerate(lines) if line.lstrip().startswith(marks)]
    rows = _split_lines(lines, separator, set(marked))
    if comments is None and marked and (names := _find_marked_names(lines, marked, rows)):
        rows = _split_lines(lines, separator, set(marked) - names)
    if comments is None and rows.cells:
        above = [lines[k] for k in marked if k + 1 < rows.numbers[0]][-_SAMPLE:]
        rows = rows._replace(comments=[_split_comment(line, separator) for line in above])
    return _expand_attribute_dicts(rows) if separator == SPACES else rows


def _split_comment(line: str, separator: str) -> list[str]:
    """Return the cells of a comment without its mark, unless the mark alone fills a cell."""
    bare = line.strip().lstrip("#%/").lstrip(" ")
    if separator != SPACES and bare.startswith(separator):
        bare = line
    return [cell.strip() for cell in _split_line(bare, separator)]


def _detect_separator(sample: list[str]) -> str:
    """Return the separator that gives the most lines of the sample the same number of cells."""
    # A line with an odd quotation mark may be a piece of a row.
    sample, fits = [line for line in sample if line.count('"') % 2 == 0] or sample, {}
    for separator in _SEPARATORS:
        widths = Counter(len(_split_line(line, separator)) for line in sample)
        fits[separator] = max((count for width, count in widths.items() if width > 1), default=0)
    marked = {each: sum(each in line for line in sample) for each in _SEPARATORS[:-1]}
    best = max(_SEPARATORS, key=fits.__getitem__)
    has_only_decimal_commas = not any(map(_OTHER_COMMA.search, sample))
    # If every comma lies between digits, it may be a decimal mark in a file with spaces.
    if best == "," and has_only_decimal_commas and fits[SPACES] == fits[","]:
        if all(_NUMBERS.match(line) for line in sample):
            return SPACES
        if len(sample[-1].split()) > 2:
            raise ValueError(
                f"In a row such as {sample[-1]!r}, either commas or spaces may part the columns. "
                "Give separator=',' or separator=' '."
            )
    if best == SPACES:  # Spaces also occur within names, and beside the real separator.
        rivals = [each for each in ";|," if each != "," or not has_only_decimal_commas]
        return next(
            (
                each
                for each in rivals
                if 2 * marked[each] > len(sample) and not sample[-1].endswith("}")
            ),
            SPACES,
        )
    return best


def _split_line(line: str, separator: str) -> list[str]:
    """Return the cells of a single line, without looking for a quoted cell's later lines."""
    if separator == SPACES:
        if '"' in line and "{" not in line:
            return [bare or quoted.replace('""', '"') for quoted, bare in _QUOTED.findall(line)]
        if "{" in line and line.rstrip().endswith("}"):
            return line.split(maxsplit=2)
        return line.partition(" # ")[0].split()
    if '"' not in line:
        return line.split(separator)
    try:
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    except csv.Error:
        return [line]


def _split_lines(lines: list[str], separator: str, comments: set[int]) -> TextRows:
    """Split the lines into rows, and skip blank rows and the lines at the places in `comments`."""
    cells: list[list[str]] = []
    numbers = []
    numbered = enumerate(lines)
    for place, line in numbered:
        if place in comments:
            continue
        if separator == SPACES:
            row = _split_line(line, separator)
        elif '"' in line:
            row = [cell.strip() for cell in _split_quoted_row(line, numbered, separator, place + 1)]
        else:
            row = [cell.strip() for cell in line.split(separator)]
            if (
                separator == "\t"
                and len(row) == 1
                and cells
                and len(line.split()) == len(cells[-1])
            ):
                row = line.split()  # Spaces were typed in place of the tabs.
        if any(row):
            cells.append(row)
            numbers.append(place + 1)
    return TextRows(cells, numbers, separator)


def _split_quoted_row(
    line: str, later: Iterator[tuple[int, str]], separator: str, number: int
) -> list[str]:
    """Return the cells of a row with quotation marks, which may continue on the `later` lines."""

    def yield_lines() -> Iterator[str]:
        """Yield this line, and as many later ones as the csv reader needs to close the quote."""
        yield line + "\n"
        for _, more in later:
            yield more + "\n"
        raise csv.Error("a quotation mark is never closed")

    try:
        row = next(csv.reader(yield_lines(), delimiter=separator, skipinitialspace=True))
    except csv.Error as error:
        raise ValueError(f"Row {number} cannot be read: {error}.") from None
    if any(cell.startswith(separator) and "\n" in cell for cell in row):
        raise ValueError(f"Row {number} has a lone quotation mark. If it means ditto, fill it in.")
    return row


def _find_marked_names(lines: list[str], marked: list[int], rows: TextRows) -> set[int]:
    """Return the lines that look like comments, but begin with a node's name, such as #7."""
    if not rows.cells:
        return set()
    width, names = len(rows.cells[-1]), set()
    # A marked line is an edge if it has a row's shape, and its first cell is a node elsewhere. If
    # only its second cell looks like a node, the user must decide.
    seen = {cell for row in rows.cells for cell in row[:2] if cell.startswith(COMMENT_MARKS)}
    candidates = {
        k: [cell.strip() for cell in _split_line(lines[k], rows.separator)] for k in marked
    }
    candidates = {k: row for k, row in candidates.items() if len(row) == width > 1}
    known = {cell for row in rows.cells for cell in row[:2]} if candidates else set()
    for place, row in candidates.items():
        bare = row[0].lstrip("#%/")
        if row[0] in seen:
            names.add(place)
        elif bare and not bare[0].isspace() and (row[1] in known or _is_tag(row[1], row[0][0])):
            raise ValueError(
                f"Row {place + 1} may be a comment, or an edge from a node called {row[0]!r}. Give "
                f"comments={row[0].removesuffix(bare)[0]!r}, or comments='' if it is an edge."
            )
    return names


def _is_tag(cell: str, mark: str) -> bool:
    """Return whether a cell is a word that follows the mark, as a hashtag is."""
    return cell[:1] == mark and cell[1:2].isalnum()


def _expand_attribute_dicts(rows: TextRows) -> TextRows:
    """Turn the dict that networkx writes after each pair into columns, headed by its keys."""
    if not rows.cells or not all(len(row) == 3 and row[2][:1] == "{" for row in rows.cells):
        return rows
    dicts = []
    for row, number in zip(rows.cells, rows.numbers, strict=True):
        try:
            dicts.append({str(key): str(x) for key, x in ast.literal_eval(row[2]).items()})
        except (ValueError, SyntaxError, AttributeError, TypeError, RecursionError, MemoryError):
            raise ValueError(f"Row {number} ends in {row[2][:60]!r}, which is no dict.") from None
    keys = list(dict.fromkeys(key for data in dicts for key in data))
    both = zip(rows.cells, dicts, strict=True)
    cells = [[*row[:2], *(data.get(key, "") for key in keys)] for row, data in both]
    return TextRows([["source", "target", *keys], *cells], [0, *rows.numbers], SPACES)
