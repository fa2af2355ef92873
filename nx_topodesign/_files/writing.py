"""Graphs and tables to files, each whole or not at all."""

import csv
import os
import shutil
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TextIO

import networkx as nx

from .._support.warning import warn
from .cells import escaped
from .reading import GRAPH_FORMATS
from .rows import COMMENT_MARKS
from .workbook import write_workbook

_SEPARATORS = {".csv": ",", ".tsv": "\t", ".txt": "\t"}
TABLE_FORMATS = *_SEPARATORS, ".xlsx"


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A scratch file, which takes the place of `path` if the block ends well."""
    path = path.resolve()
    with tempfile.TemporaryDirectory(prefix=".topodesign-", dir=path.parent) as folder:
        yield (scratch := Path(folder, path.name))
        if path.exists():
            shutil.copymode(path, scratch)
        os.replace(scratch, path)


def write_csv(file: TextIO, rows: Iterable[Sequence[Any]], separator: str = ",") -> None:
    plain = csv.writer(file, delimiter=separator, lineterminator="\n")
    quoted = csv.writer(
        file, delimiter=separator, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC
    )
    for row in rows:
        looks_like_comment = str(row[0]).startswith(COMMENT_MARKS)
        (quoted if looks_like_comment else plain).writerow(map(escaped, row))


def write_table(path: Path, rows: Iterable[Sequence[Any]]) -> None:
    with replacing(path) as scratch:
        if path.suffix.lower() == ".xlsx":
            write_workbook(scratch, rows)
            return
        # With a byte-order mark, by which Excel knows UTF-8.
        with scratch.open("w", encoding="utf-8-sig", newline="") as file:
            write_csv(file, rows, _SEPARATORS[path.suffix.lower()])


def write_graph(path: Path, G: nx.Graph, titles: tuple[str, str, str]) -> None:
    """In a table, the two ends and the weight stand under these `titles`."""
    if path.suffix.lower() in GRAPH_FORMATS:
        with replacing(path) as scratch:
            GRAPH_FORMATS[path.suffix.lower()][1](
                _for_gml(G) if path.suffix.lower() == ".gml" else G, scratch
            )
        return
    for name in map(str, G):
        if not name or name != name.strip():
            raise ValueError(f"A table cannot keep the spaces of node {name!r}. Write GraphML.")
    if lonely := nx.number_of_isolates(G):
        warn(f"{path.name} lists edges, and so lacks {lonely:,} nodes that have none.")
    keys = dict.fromkeys(key for *_, data in G.edges(data=True) for key in data)
    others = [key for key in keys if key not in ("weight", *titles)]
    rows = (
        [u, v, data.get("weight", 1), *(data.get(key) for key in others)]
        for u, v, data in G.edges(data=True)
    )
    write_table(path, [[*titles, *others], *rows])


def _for_gml(G: nx.Graph) -> nx.Graph:
    """Its keys are plain words."""
    H = G.copy()
    for *_, data in H.edges(data=True):
        for key in list(data):
            word = "".join(c if c.isascii() and c.isalnum() else "_" for c in str(key))
            data[word if word[:1].isalpha() else f"x{word}"] = data.pop(key)
    return H
