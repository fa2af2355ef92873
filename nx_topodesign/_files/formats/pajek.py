"""Read a Pajek network as a table of edges, with networkx to parse each edge's attributes.

networkx reads only a file that lists every vertex and then has one section of edges. It also merges
vertices that share a label, and drops a value that is no number. So the sections and the labels
are read here, and networkx gets one checked list of the edges that have attributes.
"""

import re
import shlex
from collections.abc import Iterator, Sequence

import networkx as nx

from ..._support.warning import warn
from ..cells import is_number
from ..rows import COMMENT_MARKS
from ..table import Table, make_edge_table
from ..weights import WeightColumn
from .recognition import check_node_count

_VERTICES = re.compile(r"\*vertices\s+([0-9]{1,18})(\s+[0-9]+)?\Z", re.IGNORECASE)
_QUOTED = r'"((?:\\"|[^"])*)"(?!\S)'
_VERTEX = re.compile(rf"(\S+)\s*(?:{_QUOTED}|(\S*))")
_WORD = re.compile(rf"{_QUOTED}|(\S+)")
_EDGE_SECTIONS = "*edges", "*arcs", "*edgeslist", "*arcslist", "*matrix"

Line = tuple[int, str]  # A line has its number in the file, and its text.
# An edge has the number of its row, its two ends, its value, and the rest of its row.
Edge = tuple[int, int, int, str, str]


def read_pajek(name: str, lines: list[str], weight: WeightColumn) -> Table:
    """Return the table of the edges in the lines of the Pajek file that is called `name`."""
    (heading, vertices), *sections = _split_sections(lines)
    if not (size := _VERTICES.match(heading[1])):
        raise ValueError(
            f"Row {heading[0]} of the Pajek file should be *Vertices and their number, with "
            "spaces between them."
        )
    n = int(size[1])
    edges: list[Edge] = []
    is_directed = False
    for (number, text), body in sections:
        if (kind := text.split()[0].lower()) not in _EDGE_SECTIONS:
            raise ValueError(
                f"Row {number} begins the Pajek section {text[:40]!r}, which cannot be read. Keep "
                "only the vertices and the edges or arcs of one network."
            )
        edges += _list_edges(kind, body, n)
        is_directed |= bool(body) and kind.startswith("*arcs")
    check_node_count(n, len(edges) + len(vertices))
    labels = _read_labels(name, vertices, n)
    if is_directed:
        warn(f"{name} is directed, and its edges were read without their directions.")

    others = _parse_attributes(edges)
    titles = list(dict.fromkeys(key for data in others.values() for key in data))
    columns: list[Sequence[str]] = [
        [labels[tail - 1] for _, tail, *_ in edges],
        [labels[head - 1] for _, _, head, *_ in edges],
    ]
    columns += [[others.get(edge[0], {}).get(key, "") for edge in edges] for key in titles]
    if any(edge[3] for edge in edges):
        is_taken = weight.title.casefold() in map(str.casefold, titles)
        titles.insert(0, "weight" if is_taken else weight.title)
        columns.insert(2, [edge[3] or "1" for edge in edges])
    return make_edge_table(titles, columns, [edge[0] for edge in edges], labels)


def _split_sections(lines: list[str]) -> list[tuple[Line, list[Line]]]:
    """Return the heading and the rows of each section, from that of the vertices on."""
    sections: list[tuple[Line, list[Line]]] = []
    for number, line in enumerate(map(str.strip, lines), start=1):
        if line.startswith("*") and (sections or not line.lower().startswith("*network")):
            sections.append(((number, line), []))
        elif sections and line and not line.startswith(COMMENT_MARKS):
            sections[-1][1].append((number, line))
    return sections


def _read_vertex(word: str, number: int, n: int) -> int:
    """Return the vertex, from 1 to n, that a word names. `number` is its row in the file."""
    if not re.fullmatch("[0-9]{1,18}", word) or not 1 <= int(word) <= n:
        raise ValueError(
            f"Row {number} has {word[:40]!r} where the Pajek format needs the number of a vertex, "
            f"from 1 to {n:,}, with spaces around it."
        )
    return int(word)


def _read_labels(name: str, vertices: list[Line], n: int) -> list[str]:
    """Return the name of each vertex, which is its label or else its number."""
    given: dict[int, str] = {}
    for number, line in vertices:
        word, quoted, bare = _VERTEX.findall(line)[0]
        if (vertex := _read_vertex(word, number, n)) in given:
            raise ValueError(f"Row {number} lists the Pajek vertex {vertex} a second time.")
        if bare.startswith('"'):
            raise ValueError(f"Row {number} has a quotation mark that is never closed.")
        given[vertex] = quoted.replace('\\"', '"').strip() or bare
    labels = [given.get(vertex) or str(vertex) for vertex in range(1, n + 1)]
    if len(set(labels)) == n:
        return labels
    warn(f"Not every node of {name} has a label of its own, so their numbers name them.")
    return list(map(str, range(1, n + 1)))


def _list_edges(kind: str, body: list[Line], n: int) -> Iterator[Edge]:
    """Yield the edges of a section, which has a row for each edge or a row for each vertex."""
    if kind == "*matrix":
        yield from _list_matrix_edges(body, n)
        return
    for number, line in body:
        if kind.endswith("list"):
            tail, *heads = (_read_vertex(word, number, n) for word in line.split())
            yield from ((number, tail, head, "", "") for head in heads)
            continue
        first, second, value, rest = [*line.split(maxsplit=3), "", "", ""][:4]
        if value.isalpha() and rest:  # The value is left out, and this word names an attribute.
            value, rest = "", f"{value} {rest}"
        yield number, _read_vertex(first, number, n), _read_vertex(second, number, n), value, rest


def _list_matrix_edges(body: list[Line], n: int) -> Iterator[Edge]:
    """Yield the entries that are not zero. Those of a symmetric matrix are yielded once."""
    rows = [line.split() for _, line in body]
    if len(rows) != n or any(len(row) != n for row in rows):
        raise ValueError(f"The Pajek *Matrix must have {n:,} rows of {n:,} numbers.")
    is_symmetric = rows == list(map(list, zip(*rows, strict=True)))
    for i, ((number, _), row) in enumerate(zip(body, rows, strict=True)):
        for j, value in enumerate(row):
            is_zero = is_number(value) and not value.strip("-+0.,")
            if not is_zero and (i < j if is_symmetric else i != j):
                yield number, i + 1, j + 1, value, ""


def _parse_attributes(edges: list[Edge]) -> dict[int, dict[str, str]]:
    """Return the attributes that follow the value of an edge, by the number of the edge's row.

    Each edge is given to networkx as a loop at that number, so that it can be found again.
    """
    lines = ["*Vertices 0", "*Edges"]
    for number, *_, rest in edges:
        if rest.replace('\\"', "").count('"') % 2:
            raise ValueError(f"Row {number} has a quotation mark that is never closed.")
        if rest:  # networkx splits a row as a shell does, where an apostrophe would open a quote
            words = (shlex.quote(quoted or bare) for quoted, bare in _WORD.findall(rest))
            lines.append(f"{number} {number} 1 {' '.join(words)}")
    try:
        parsed = nx.parse_pajek(lines)
    except TypeError as error:
        raise ValueError(f"An edge of the Pajek file has a reserved attribute: {error}.") from None
    return {
        int(number): {
            key: text.replace('\\"', '"') for key, text in data.items() if key != "weight"
        }
        for number, _, data in parsed.edges(data=True)
    }
