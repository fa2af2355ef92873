"""Read a file into a graph, by way of its lines or sheets, its rows, and a table."""

import os
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

import networkx as nx

from .._support.collection import without_collection
from .edge_table import graph_of
from .ends import find_ends
from .formats import apply_conventions, refuse_other_formats
from .graph_files import GRAPH_FORMATS, read_graph_file
from .rows import Rows, split_rows
from .table import Column, Table, named_ends, table_of
from .text import read_lines
from .workbook import is_workbook, read_sheets


class Layout(NamedTuple):
    """How a table was saved, as far as the caller says."""

    sheet: str | int | None = None
    separator: str | None = None
    decimal: str | None = None
    header: bool | None = None
    comments: str | None = None
    encoding: str | None = None


class Read(NamedTuple):
    """A graph, with what its file called the two ends and the weight, and the sheet it was on."""

    graph: nx.Graph
    titles: tuple[str, str, str]
    sheet: str = ""


def read_edges(
    path: str | os.PathLike[str],
    source: str | int | None = None,
    target: str | int | None = None,
    weight: str | int | None = None,
    *,
    sheet: str | int | None = None,
    repeats: str | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    header: bool | None = None,
    comments: str | None = None,
    encoding: str | None = None,
) -> nx.Graph:
    """Read a graph from a table with a row for each edge, as people save it.

    The encoding, the separator, the header and the columns of the ends are found from the file.
    Where the file does not settle one of them, the error names the argument that does. Names of
    nodes stay as typed, and are ints only where all of them are plain ints.

    Parameters
    ----------
    path : str or path
        The file is CSV or one of its relatives, a list separated by spaces, or an Excel workbook,
        which needs the ``excel`` extra. GraphML, GEXF and GML are known by their extensions.
    source, target : str or int, optional
        These are the columns of the two ends, each by its name in any letter case or by its place
        from 0. The Notes say how they are found by default.
    weight : str or int, optional
        This column, or attribute of a graph file, becomes the attribute ``"weight"``. The default
        is the one that has that name in any letter case. The other columns become edge attributes
        under their own names.
    sheet : str or int, optional
        This is the sheet to read, in a workbook that has several with edges.
    repeats : {"parallel", "once"}, optional
        This says whether rows that repeat a pair are parallel edges, or only the first counts. By
        default, a file that lists every edge once in each direction gives each edge once, and any
        other repeat is parallel, with a warning. The edges of a directed graph file count as rows.
    separator : str, optional
        This character separates the columns. A space stands for any run of spaces and tabs.
    decimal : {".", ","}, optional
        This is the decimal mark.
    header : bool, optional
        This says whether the table has a header. A header may follow a title, and may begin with
        a comment mark, as in ``#node1 node2 score``.
    comments : str, optional
        Lines that begin with this mark are skipped. The default marks are ``#``, ``%`` and ``//``.
        With ``""``, no line is a comment.
    encoding : str, optional
        The default is UTF-8 or UTF-16, and failing those Windows-1252, with a warning.

    Returns
    -------
    networkx.Graph or networkx.MultiGraph
        The graph is undirected. It is a multigraph if the file has parallel edges.

    Raises
    ------
    ValueError
        If the file is not a table of edges, can be read in two ways, or is past a limit on its
        size. The message names the limit, or the format if it is one such as Matrix Market, Pajek
        or METIS.
    OSError
        If the file cannot be opened.

    Warns
    -----
    UserWarning
        If names differ only in case, Unicode form, spacing or a final full stop, if a row has
        totals, if pairs repeat, or if there are numbers and none was named as the weight.

    See Also
    --------
    grow_network : Adds the best edges to the graph.

    Notes
    -----
    The ends are the columns that the header names, such as ``from`` and ``to``. Otherwise they are
    the two columns of text that clearly share the most names, or else the first two columns. The
    first two are not assumed if another pair fits clearly better, or if the first column may just
    number the rows. The error then asks for `source` and `target`.

    A bipartite KONECT file numbers each of its sides from 1, so its nodes get names such as
    ``"left 1"`` and ``"right 1"``.

    Examples
    --------
    >>> from pathlib import Path
    >>> _ = Path("lines.csv").write_text("From;To;MVA\\nBath;Wells;2,5\\nWells;Street;4\\n")
    >>> list(td.read_edges("lines.csv", weight="MVA").edges(data="weight"))
    [('Bath', 'Wells', 2.5), ('Wells', 'Street', 4.0)]
    """
    layout = Layout(sheet, separator, decimal, header, comments, encoding)
    return read_graph(Path(path), source, target, weight, repeats, layout).graph


def read_graph(
    path: Path, source: Column, target: Column, weight: Column, repeats: str | None, layout: Layout
) -> Read:
    """Read a graph as `read_edges` does, and also return what the file calls its columns."""
    if repeats not in (None, "parallel", "once"):
        raise ValueError(f"repeats={repeats!r} must be 'parallel' or 'once'.")
    if path.suffix.lower() in GRAPH_FORMATS:
        G = read_graph_file(path, weight, repeats)
        return Read(G, ("source", "target", str(weight or "weight")))
    with without_collection():
        sheets = read_rows(path, layout, are_ends_given=source is not None and target is not None)
        sheet = choose_sheet(path, sheets, names_ends)
        table = table_of(sheets.pop(sheet), layout.header, [source, target, weight])
        place = _find_weight(table, weight)
        ends = find_ends(table, source, target, [] if place is None else [place])
        if place in ends:
            raise ValueError(
                f"The column {table.names[place]!r} cannot be both an end and the weight."
            )
        G = graph_of(table, ends, place, repeats, layout.decimal)
    first, second = (table.names[end] for end in ends) if table.has_header else ("source", "target")
    title = table.names[place] if table.has_header and place is not None else "weight"
    return Read(G, (first, second, title), sheet)


def _find_weight(table: Table, weight: Column) -> int | None:
    return table.find("weight") if weight is None else table.require("weight", weight)


def read_rows(
    path: Path, layout: Layout, are_ends_given: bool = False, related: Layout | None = None
) -> dict[str, Rows]:
    """Return the rows of each sheet by its title. A text file has one sheet, whose title is "".

    `related` is the layout of a file that goes with this one. Its encoding is used if this file is
    not Unicode, and its comment mark is used if a line of this file begins with it.
    """
    related = related or Layout()
    if layout.decimal not in (None, ".", ","):
        raise ValueError(f"decimal={layout.decimal!r} must be '.' or ','.")
    if path.exists() and not path.is_file():
        raise ValueError(f"{path} is not a plain file.")
    if is_workbook(path):
        sheets = read_sheets(path, layout.sheet)
    elif layout.sheet is not None:
        raise ValueError(f"{path.name} is no workbook, and so has no sheet={layout.sheet!r}.")
    else:
        lines, comments = read_lines(path, layout.encoding, related.encoding), layout.comments
        refuse_other_formats(path, lines, are_ends_given)
        if related.comments and any(line.startswith(related.comments) for line in lines):
            comments = related.comments
        rows = split_rows(lines, layout.separator, comments)
        rows = apply_conventions(path, lines, rows, are_ends_given)
        sheets = {"": rows} if rows.cells else {}
    if not sheets:
        raise ValueError(f"{path.name} is empty.")
    return sheets


def choose_sheet(
    path: Path,
    sheets: dict[str, Rows],
    is_header: Callable[[Sequence[str]], bool],
    default: str | None = None,
) -> str:
    """Return the title of the only sheet, or of the only one with a fitting header near its top.

    Failing those, return the title that matches `default`, or else ask.
    """
    fitting = [title for title, rows in sheets.items() if any(map(is_header, rows.cells[:10]))]
    named = [t for t in sheets if default and t.strip().casefold() == default.strip().casefold()]
    for titles in list(sheets), fitting, named:
        if len(titles) == 1:
            return titles[0]
    raise ValueError(f"{path.name} has the sheets {', '.join(map(repr, sheets))}. Give sheet=.")


def names_ends(row: Sequence[str]) -> bool:
    return named_ends(row, surely=True) is not None
