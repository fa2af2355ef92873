"""Where an answer goes: standard output, and the files that were asked for."""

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

_PICTURES = ".png", ".svg", ".pdf", ".jpg"
_FILES = "file", "candidates", "removable", "nodes", "out", "plot"


class Answer(NamedTuple):
    """A `table` whose first row is its header, and what else a command has to show."""

    table: Sequence[Sequence[Any]]
    summary: str
    draw: Callable[[], Any] | None = None  # returns the axes
    graph: nx.Graph | None = None


def check_outputs(asked: Namespace) -> None:
    """Refuse output files that cannot be written, before any work is done."""
    files = {name: path for name in _FILES if (path := getattr(asked, name, None)) is not None}
    for (_, one), (name, other) in combinations(files.items(), 2):
        if name in ("out", "plot") and _are_the_same(one, other):
            raise ValueError(f"--{name} would overwrite {one}. Give another name.")
    makes_graph = asked.command in ("grow", "prune", "rewire")
    formats = {"out": (*TABLE_FORMATS, *(GRAPH_WRITERS if makes_graph else ())), "plot": _PICTURES}
    for name in files.keys() & formats:
        path = files[name]
        if path.suffix.lower() not in formats[name]:
            raise ValueError(f"--{name} {path} must end in one of {', '.join(formats[name])}.")
        if not path.resolve().parent.is_dir() or (path.exists() and not path.is_file()):
            raise ValueError(f"--{name} {path} is not a plain file in a folder that exists.")
    if "plot" in files:
        _draw_to_files()
    elif "nodes" in files and not (asked.load or asked.importance or vars(asked).get("new_nodes")):
        raise ValueError("--nodes is unused. Give --plot, --load, --importance or --new-nodes.")
    if "out" in files and files["out"].suffix.lower() == ".xlsx":
        require_openpyxl()


def _are_the_same(one: Path, other: Path) -> bool:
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
    """Write the files that were asked for, and then print the table and the summary.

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
        write_csv(sys.stdout, ([_rounded(x, 12) for x in row] for row in answer.table))
    sys.stdout.flush()
    print(answer.summary, file=sys.stderr)


def _rounded(value: Any, digits: int) -> Any:
    return float(f"{value:.{digits}g}") if isinstance(value, float) else value


def _print_aligned(table: Sequence[Sequence[Any]]) -> None:
    def text(value: Any) -> str:
        plain = f"{value:.5g}" if isinstance(value, float) else "" if value is None else str(value)
        return plain if plain.isprintable() else repr(plain)

    rows = [[text(value) for value in row] for row in table]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    pads = [str.ljust if isinstance(value, str) else str.rjust for value in table[-1]]
    for row in rows:
        cells = (pad(cell, width) for pad, cell, width in zip(pads, row, widths, strict=True))
        print("  ".join(cells).rstrip())
