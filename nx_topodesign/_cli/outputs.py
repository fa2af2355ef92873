"""Send an answer to standard output, and to the files that were asked for."""

import io
import sys
from argparse import Namespace
from collections.abc import Callable, Sequence
from itertools import combinations
from pathlib import Path
from typing import Any, NamedTuple

import networkx as nx

from .._files.graph_writing import GRAPH_WRITERS, write_graph
from .._files.workbook import require_openpyxl
from .._files.writing import TABLE_FORMATS, replacing, write_csv, write_picture, write_table
from .._input.graphs.front_ends import index_graph
from .._input.positions import Position, names_degrees
from .._reports.description import Report
from .._reports.geojson import read_degrees
from .._reports.writing import REPORT_FORMATS, check_format, save_report

_PICTURES = ".png", ".svg", ".pdf", ".jpg"
_FILES = "file", "candidates", "removable", "nodes", "out", "plot"
_USES_OF_NODES = "plot", "report", "load", "importance", "new_nodes"


class Answer(NamedTuple):
    """An answer holds all that a command can show. A report or picture is made only on request."""

    table: Sequence[Sequence[Any]]  # The first row is the header.
    sentences: list[str]
    describe: Callable[[], Report]
    draw: Callable[[], Any] | None = None  # This returns the axes.
    graph: nx.Graph | None = None
    notes: Sequence[str] = ()  # These follow the sentences, and are a report's notes.


def check_outputs(asked: Namespace) -> None:
    """Refuse output files that cannot be written, before any work is done."""
    files = [(name, path) for name in _FILES if (path := getattr(asked, name, None)) is not None]
    files += [("report", path) for path in asked.report]
    makes_graph = asked.command in ("grow", "prune", "rewire")
    formats = {
        "out": (*TABLE_FORMATS, *(GRAPH_WRITERS if makes_graph else ())),
        "plot": _PICTURES,
        "report": REPORT_FORMATS,
    }
    for (_, one), (name, other) in combinations(files, 2):
        if name in formats and _are_the_same(one, other):
            raise ValueError(f"--{name} would overwrite {one}. Give another name.")
    for name, path in files:
        if name not in formats:
            continue
        if path.suffix.lower() not in formats[name]:
            raise ValueError(f"--{name} {path} must end in one of {', '.join(formats[name])}.")
        if not path.resolve().parent.is_dir() or (path.exists() and not path.is_file()):
            raise ValueError(f"--{name} {path} is not a plain file in a folder that exists.")
        if name == "plot":
            _draw_to_files()
        elif name == "report":
            check_format(path)
        elif path.suffix.lower() == ".xlsx":
            require_openpyxl()
    if asked.nodes is not None and not any(getattr(asked, use, None) for use in _USES_OF_NODES):
        raise ValueError(
            "--nodes is unused. Give --plot, --report, --load, --importance or --new-nodes."
        )
    if getattr(asked, "labels", None) is not None and asked.plot is None:
        raise ValueError("--labels and --no-labels are for a picture. Give --plot too.")


def check_positions(asked: Namespace, G: nx.Graph, pos: Position | None) -> None:
    """Refuse to write GeoJSON without longitudes and latitudes, before any work is done."""
    if any(path.suffix.lower() == ".geojson" for path in asked.report):
        # Columns that are called x and y are not taken for degrees.
        read_degrees(index_graph(G), pos if names_degrees(pos) else None)


def write_reports(report: Report, asked: Namespace, pos: Position | None) -> None:
    """Write the report to each file of --report."""
    for path in asked.report:
        is_usable = names_degrees(pos) or path.suffix.lower() != ".geojson"
        save_report(report, path, pos if is_usable else None)


def _are_the_same(one: Path, other: Path) -> bool:
    """Tell whether two paths lead to one file, which need not exist yet."""
    return one.resolve() == other.resolve() or (
        one.exists() and other.exists() and one.samefile(other)
    )


def _draw_to_files() -> None:
    try:
        import matplotlib
    except ImportError:
        raise ImportError("--plot needs matplotlib: install nx-topodesign[plot].") from None
    matplotlib.use("agg")


def show(answer: Answer, asked: Namespace, titles: tuple[str, str, str]) -> None:
    """Write the files of --out and --plot, and then print the table.

    The files come first, since whoever reads the table may not read it to its end.
    """
    if asked.out is not None:
        with replacing(asked.out) as scratch:
            if answer.graph is not None:
                write_graph(scratch, answer.graph, titles)
            else:
                write_table(scratch, answer.table)
    if answer.draw is not None and asked.plot is not None:
        with replacing(asked.plot) as scratch:
            write_picture(scratch, answer.draw().figure)
    if sys.stdout.isatty():
        _print_aligned(answer.table)
    else:
        if isinstance(sys.stdout, io.TextIOWrapper):
            sys.stdout.reconfigure(encoding="utf-8")
        write_csv(sys.stdout, ([_round(x, 12) for x in row] for row in answer.table))
    sys.stdout.flush()


def _round(value: Any, digits: int) -> Any:
    """Round a float to this many significant digits, and leave any other value as it is."""
    return float(f"{value:.{digits}g}") if isinstance(value, float) else value


def _print_aligned(table: Sequence[Sequence[Any]]) -> None:
    """Print a table in columns, with texts aligned to the left and numbers to the right."""

    def text(value: Any) -> str:
        """Return a cell as text, in which any character that cannot be printed is escaped."""
        plain = f"{value:.5g}" if isinstance(value, float) else "" if value is None else str(value)
        return plain if plain.isprintable() else repr(plain)

    rows = [[text(value) for value in row] for row in table]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    pads = [str.ljust if isinstance(value, str) else str.rjust for value in table[-1]]
    for row in rows:
        cells = (pad(cell, width) for pad, cell, width in zip(pads, row, widths, strict=True))
        print("  ".join(cells).rstrip())
