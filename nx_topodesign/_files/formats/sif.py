"""Read Cytoscape's SIF, in which a row has a node, a type of interaction, and its targets."""

from ..cells import is_number
from ..rows import TextRows, split_rows


def split_sif(lines: list[str], separator: str | None, comments: str | None) -> TextRows:
    """Return a row of source, type and target for each edge, and the nodes that stand alone."""
    # If tabs separate the columns, names may hold spaces, which must not pass for the separator.
    long = [line for line in lines if len(line.split()) > 2]
    with_tabs = sum(line.strip().count("\t") > 1 for line in long)
    if separator is None and 2 * with_tabs >= len(long) > 0:
        separator = "\t"
    rows = split_rows(lines, separator, comments)
    if not any(any(row[2:]) for row in rows.cells):
        return rows  # The file is a plain list of pairs.
    listed = [list(filter(None, row)) for row in rows.cells]
    if rows.separator == "\t":
        _split_rows_without_tabs(listed, [lines[number - 1] for number in rows.numbers])
    if all(map(_ends_in_value, listed[1:] or listed)):  # The first row may be a header.
        raise ValueError(
            f"Cytoscape's SIF format has no weights, so the number in {listed[-1]} would be a "
            "node. To read the file as a table, give source= and target=."
        )
    cells, numbers, alone = [], [], []
    for row, whole, number in zip(listed, rows.cells, rows.numbers, strict=True):
        if len(row) == 2 or not whole[0]:
            raise ValueError(
                f"In Cytoscape's SIF format, a row has a node alone, or else a node, a type and "
                f"its targets. Row {number} is {whole[:6]}."
            )
        alone += row if len(row) == 1 else []
        cells += [[*row[:2], target] for target in row[2:]]
        numbers += [number] * len(row[2:])
    return rows._replace(cells=cells, numbers=numbers, ends=(0, 2), nodes=alone)


def _split_rows_without_tabs(rows: list[list[str]], lines: list[str]) -> None:
    """Take a line without tabs for an edge if its second word is a type, and else for one name."""
    types = {row[1] for row, line in zip(rows, lines, strict=True) if "\t" in line and row[1:]}
    for row, line in zip(rows, lines, strict=True):
        if "\t" not in line and len(words := line.split()) > 2:
            row[:] = words if words[1] in types else [line.strip().strip('"')]


def _ends_in_value(row: list[str]) -> bool:
    """Tell whether a row is one edge followed by a number, and not a node with two targets."""
    return len(row) == 4 and is_number(row[3]) and not is_number(row[2])
