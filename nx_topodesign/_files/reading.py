"""Read a graph from a file, by turning its lines or sheets into rows and those into a table."""

import os
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

import networkx as nx

from .._support.collection import without_collection
from .compression import find_extension
from .edge_table import build_graph
from .ends import find_ends
from .formats.graph_files import GRAPH_FORMATS, read_graph_file
from .formats.matrices import tabulate_matrix
from .formats.matrix_market import read_matrix_market
from .formats.pajek import read_pajek
from .formats.recognition import apply_conventions, is_matrix_market, is_pajek, refuse_other_formats
from .formats.sif import split_sif
from .formats.square_table import read_square_table
from .rows import TextRows, split_rows
from .table import Column, Table, build_table, find_named_ends
from .text import read_lines
from .weights import WeightColumn, choose_weight_column
from .workbook import is_workbook, read_sheets


class Layout(NamedTuple):
    """A layout holds what the caller said about how a table was saved.

    A field that is None is detected from the file.
    """

    sheet: str | int | None = None
    separator: str | None = None
    decimal: str | None = None
    header: bool | None = None
    comments: str | None = None
    encoding: str | None = None


class ColumnRequest(NamedTuple):
    """This tuple holds the columns that the caller named, and the rule for a repeated pair."""

    source: Column = None
    target: Column = None
    weight: WeightColumn = WeightColumn()
    repeats: str | None = None

    @property
    def has_ends(self) -> bool:
        return self.source is not None and self.target is not None


class LoadedGraph(NamedTuple):
    """This tuple holds a graph from a file, with its sheet and the titles of its ends and weight.

    `weight` is the column that gave the weights, under the name that the file has for it.
    """

    graph: nx.Graph
    titles: tuple[str, str, str]
    weight: WeightColumn
    sheet: str = ""


def read_edges(
    path: str | os.PathLike[str],
    source: str | int | None = None,
    target: str | int | None = None,
    weight: str | int | None = None,
    *,
    resistance: str | int | None = None,
    std_error: str | int | None = None,
    sheet: str | int | None = None,
    repeats: str | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    header: bool | None = None,
    comments: str | None = None,
    encoding: str | None = None,
) -> nx.Graph:
    """Read a graph from a table of edges, an adjacency matrix, or a common graph format.

    The encoding, the separator, the header and the columns of the ends are found from the file.
    Where the file does not settle one of them, the error names the argument that does. Names of
    nodes stay as typed, and are ints only where all of them are plain ints.

    Parameters
    ----------
    path : str or path
        The file is CSV or one of its relatives, a list separated by spaces, or an Excel workbook,
        which needs the ``excel`` extra. GraphML, GEXF and GML are known by their extensions,
        and so is Cytoscape's SIF. Matrix Market, Pajek and a square table whose row labels equal
        its column labels are known by their contents. Any but a workbook may be compressed with
        gzip.
    source, target : str or int, optional
        These are the columns of the two ends, each by its name in any letter case or by its place
        from 0. The Notes say how they are found by default.
    weight : str or int, optional
        This column, or attribute of a graph file, becomes the attribute ``"weight"``. The default
        is the one that has that name in any letter case. The other columns become edge attributes
        under their own names.
    resistance : str or int, optional
        This column holds a length, a reactance or a variance x, and the weight becomes 1/x. The
        column also stays as an attribute. The values of a matrix or a Pajek file have no name, so
        any name selects them.
    std_error : str or int, optional
        This column holds a standard error x, and the weight becomes 1/x². At most one of `weight`,
        `resistance` and `std_error` may be given.
    sheet : str or int, optional
        This is the sheet to read, in a workbook that has several with edges.
    repeats : {"parallel", "once"}, optional
        This says whether rows that repeat a pair are parallel edges, or only the first counts. By
        default, a file that lists every edge once in each direction gives each edge once, and any
        other repeat is parallel, with a warning. The edges of a directed graph file count as rows.
        A matrix that is neither symmetric nor triangular is read only if this is given.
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
        size. The message names the limit, or the format if it is one such as METIS. It names the
        row of a resistance or a standard error that is zero.
    OSError
        If the file cannot be opened.

    Warns
    -----
    UserWarning
        If names differ only in case, Unicode form, spacing or a final full stop, if a row has
        totals, if pairs repeat, or if there are numbers and none was named as the weight.

    See Also
    --------
    grow_network : Add the best edges to the graph.

    Notes
    -----
    The ends are the columns that the header names, such as ``from`` and ``to``. Otherwise they are
    the two columns of text that clearly share the most names, or else the first two columns. The
    first two are not assumed if another pair fits clearly better, or if the first column may just
    number the rows. The error then asks for `source` and `target`.

    A bipartite KONECT file numbers each of its sides from 1, so its nodes get names such as
    ``"left 1"`` and ``"right 1"``.

    The nodes of a Matrix Market file are 0 to n - 1, as for ``scipy.io.mmread``. The diagonal and
    the zeros of a matrix are no edges, and a Laplacian is refused.

    Examples
    --------
    >>> from pathlib import Path
    >>> _ = Path("lines.csv").write_text("From;To;MVA\\nBath;Wells;2,5\\nWells;Street;4\\n")
    >>> list(td.read_edges("lines.csv", weight="MVA").edges(data="weight"))
    [('Bath', 'Wells', 2.5), ('Wells', 'Street', 4.0)]
    """
    layout = Layout(sheet, separator, decimal, header, comments, encoding)
    request = ColumnRequest(
        source, target, choose_weight_column(weight, resistance, std_error), repeats
    )
    return read_graph(Path(path), request, layout).graph


def read_graph(path: Path, request: ColumnRequest, layout: Layout) -> LoadedGraph:
    """Read a graph as `read_edges` does, and also return what the file calls its columns."""
    source, target, weight, repeats = request
    if repeats not in (None, "parallel", "once"):
        raise ValueError(f"repeats={repeats!r} must be 'parallel' or 'once'.")
    if find_extension(path) in GRAPH_FORMATS:
        G, weight = read_graph_file(path, weight, repeats)
        title = "weight" if weight.is_inverse else str(weight.column or "weight")
        return LoadedGraph(G, ("source", "target", title), weight)
    with without_collection():
        if isinstance(contents := read_rows(path, layout, request), Table):
            table, sheet = contents, ""
        else:
            sheet = choose_sheet(path, contents, names_ends)
            table = tabulate_edges(contents.pop(sheet), layout, request)
        place = _find_weight(table, weight)
        ends = find_ends(table, source, target, [] if place is None else [place])
        if place in ends:
            raise ValueError(
                f"The column {table.names[place]!r} cannot be both an end and the weight."
            )
        weight = weight if place is None else weight._replace(column=table.names[place])
        G = build_graph(table, ends, place, repeats, layout.decimal, meaning=weight)
    first, second = (table.names[end] for end in ends) if table.has_header else ("source", "target")
    has_title = table.has_header and place is not None and not weight.is_inverse
    return LoadedGraph(
        G, (first, second, str(weight.column) if has_title else "weight"), weight, sheet
    )


def _find_weight(table: Table, weight: WeightColumn) -> int | None:
    """Return the place of the column that was named, or else of any that is called weight."""
    if weight.column is None:
        return table.find("weight")
    return table.require(weight.argument, weight.column)


def tabulate_edges(rows: TextRows, layout: Layout, request: ColumnRequest) -> Table:
    """Return the table of edges in the rows, which may also be a square table."""
    may_be_square = not request.has_ends and layout.header is not False
    if may_be_square and (matrix := read_square_table(rows, layout.decimal)):
        return tabulate_matrix(matrix, request.weight, request.repeats)
    return build_table(rows, layout.header, [request.source, request.target, request.weight.column])


def read_rows(
    path: Path, layout: Layout, request: ColumnRequest, related: Layout | None = None
) -> dict[str, TextRows] | Table:
    """Return the rows of each sheet by its title. A text file has one sheet, whose title is "".

    Matrix Market and Pajek have a fixed layout, so for them the result is the table of edges.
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
        if is_matrix_market(lines):
            return tabulate_matrix(read_matrix_market(lines), request.weight, request.repeats)
        if is_pajek(lines):
            return read_pajek(path.name, lines, request.weight)
        refuse_other_formats(path, lines, request.has_ends)
        if related.comments and any(line.startswith(related.comments) for line in lines):
            comments = related.comments
        is_sif = find_extension(path) == ".sif" and not request.has_ends
        rows = (split_sif if is_sif else split_rows)(lines, layout.separator, comments)
        sheets = {"": apply_conventions(lines, rows)} if rows.cells else {}
    if not sheets:
        raise ValueError(f"{path.name} is empty.")
    return sheets


def choose_sheet(
    path: Path,
    sheets: dict[str, TextRows],
    is_header: Callable[[Sequence[str]], bool],
    default: str | None = None,
) -> str:
    """Return the title of the only sheet, or of the only one with a fitting header near its top.

    If there is no such sheet, return the title that matches `default`, or else raise an error that
    lists the sheets.
    """
    fitting = [title for title, rows in sheets.items() if any(map(is_header, rows.cells[:10]))]
    named = [t for t in sheets if default and t.strip().casefold() == default.strip().casefold()]
    for titles in list(sheets), fitting, named:
        if len(titles) == 1:
            return titles[0]
    raise ValueError(f"{path.name} has the sheets {', '.join(map(repr, sheets))}. Give sheet=.")


def names_ends(row: Sequence[str]) -> bool:
    """Return whether a row clearly names the two ends of an edge, as "from" and "to" do."""
    return find_named_ends(row, surely=True) is not None
