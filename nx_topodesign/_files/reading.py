"""The one way from a file to a graph."""

import os
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import networkx as nx

from .._support.collection import without_collection
from .._support.warning import warn
from .edge_table import graph_of
from .rows import split_rows
from .table import Column, Table, named_ends, table_of
from .text import read_lines
from .workbook import is_workbook, read_sheets

GRAPH_FORMATS: dict[str, tuple[Callable[..., Any], Callable[..., Any]]] = {
    ".graphml": (nx.read_graphml, nx.write_graphml),
    ".gexf": (nx.read_gexf, nx.write_gexf),
    ".gml": (nx.read_gml, nx.write_gml),
}


class Layout(NamedTuple):
    """How a table was saved, as far as the caller says."""

    sheet: str | int | None = None
    separator: str | None = None
    decimal: str | None = None
    header: bool | None = None
    comments: str | None = None
    encoding: str | None = None


class Read(NamedTuple):
    """A graph, with what its file called the two ends and the weight."""

    graph: nx.Graph
    titles: tuple[str, str, str]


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

    It finds the encoding, the separator, the header and the columns by itself. Where two readings
    would give different graphs, the error names the row and the argument that settles it. Names
    stay as typed, and are ints only where all are plain ints.

    Parameters
    ----------
    path : str or path
        CSV or one of its relatives, a list parted by spaces, or an Excel workbook, which needs the
        ``excel`` extra. GraphML, GEXF and GML are known by their extensions, and read by networkx.
    source, target : str or int, optional
        The columns of the two ends: a name in any letter case, or a place from 0.
    weight : str or int, optional
        The column that becomes the attribute ``"weight"``. By default one of that name, if any. The
        other columns become edge attributes under their own names.
    sheet : str or int, optional
        Of a workbook that has several with edges.
    repeats : {"parallel", "once"}, optional
        Whether rows that repeat a pair are parallel edges, or only the first counts. By default a
        table that lists every edge once in each direction gives each once, and any other repeat is
        parallel, with a warning.
    separator : str, optional
        One character. A space stands for any run of spaces and tabs.
    decimal : {".", ","}, optional
        The decimal mark.
    header : bool, optional
        Whether the first row after any title names the columns.
    comments : str, optional
        What a comment line begins with: by default ``#``, ``%`` or ``//``. ``""`` is nothing.
    encoding : str, optional
        By default UTF-8 or UTF-16, and failing those Windows-1252 with a warning.

    Returns
    -------
    networkx.Graph or networkx.MultiGraph

    Raises
    ------
    ValueError
        If the file is no table of edges, can be read in two ways, or is past a limit: a million
        characters in a line, or a workbook that unpacks to 300 MB.
    OSError
        If it cannot be opened.

    Warns
    -----
    UserWarning
        For names that differ only in case, Unicode form, spacing or a final full stop, for a row of
        totals, for repeated pairs, and for numbers that were not named as the weight.

    See Also
    --------
    grow_network : Adds the best edges to the graph.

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
    if repeats not in (None, "parallel", "once"):
        raise ValueError(f"repeats={repeats!r} must be 'parallel' or 'once'.")
    if path.suffix.lower() in GRAPH_FORMATS:
        return Read(
            _by_networkx(path, weight, repeats), ("source", "target", str(weight or "weight"))
        )
    with without_collection():
        table = read_table(path, layout, [source, target, weight])
        ends = table.ends(source, target)
        place = table.find("weight") if weight is None else table.require("weight", weight)
        if place in ends:
            raise ValueError(f"The weight cannot be {table.names[place]!r}, which has nodes.")
        G = graph_of(table, ends, place, repeats, layout.decimal)
    if not table.has_header:
        return Read(G, ("source", "target", "weight"))
    first, second = (table.names[end] for end in ends)
    return Read(G, (first, second, "weight" if place is None else table.names[place]))


def read_table(path: Path, layout: Layout, named: Sequence[Column] = ()) -> Table:
    """`named` are columns that it should have."""
    if layout.decimal not in (None, ".", ","):
        raise ValueError(f"decimal={layout.decimal!r} must be '.' or ','.")
    if path.exists() and not path.is_file():
        raise ValueError(f"{path} is not a plain file.")
    if not is_workbook(path):
        if layout.sheet is not None:
            raise ValueError(f"{path.name} is no workbook, and so has no sheet={layout.sheet!r}.")
        rows = split_rows(read_lines(path, layout.encoding), layout.separator, layout.comments)
    else:
        sheets = read_sheets(path, layout.sheet)
        if len(sheets) > 1:
            tops = {title: each.cells[:10] for title, each in sheets.items()}
            likely = [t for t in tops if any(named_ends(row, surely=True) for row in tops[t])]
            if len(likely) != 1:
                raise ValueError(
                    f"{path.name} has the sheets {', '.join(map(repr, sheets))}. Give sheet=."
                )
            sheets = {likely[0]: sheets[likely[0]]}
        rows = next(iter(sheets.values()), split_rows([""], ",", None))
    if not rows.cells:
        raise ValueError(f"{path.name} is empty.")
    return table_of(rows, layout.header, named)


def _by_networkx(path: Path, weight: Column, repeats: str | None) -> nx.Graph:
    try:
        G = GRAPH_FORMATS[path.suffix.lower()][0](path)
    except (OSError, MemoryError):
        raise
    except Exception as error:  # the readers pass on whatever their parsers raise
        raise ValueError(f"{path.name} cannot be read as {path.suffix[1:]}: {error}") from None
    if G.is_directed():
        warn(f"{path.name} is directed, and its edges were read without their directions.")
        G = G.to_undirected()
    if repeats == "once" and G.is_multigraph():
        M, G = G, nx.Graph(G)
        for u, v, data in G.edges(data=True):
            data.clear()
            data.update(next(iter(M[u][v].values())))
    for u, v, data in G.edges(data=True) if weight is not None else ():
        if weight not in data:
            hint = " Its 'weight' is read without being named." if "weight" in data else ""
            raise ValueError(f"Edge {(u, v)!r} has no attribute {weight!r}.{hint}")
        data["weight"] = data.pop(weight)
    return G
