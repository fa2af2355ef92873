"""Write a graph as a table of edges, or as GraphML, GEXF or GML."""

import numbers
import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import chain, count
from pathlib import Path
from typing import Any

import networkx as nx

from .._support.warning import warn
from .read_back import require_same_graph, spell_as_cell
from .reading import read_edges
from .weights import WEIGHT_COLUMN, WeightColumn
from .writing import SEPARATORS, CannotWrite, require_xml_text, write_table

Attributes = dict[Any, Any]

# networkx takes attributes with these names for parts of GEXF's own structure.
_GEXF_STRUCTURE = {"start", "end", "spells", "slices", "viz", "pid", "parents"}
_GML_INTEGER_LIMIT = 2**31  # networkx writes a larger integer as text.


def write_graph(path: Path, G: nx.Graph, titles: tuple[str, str, str]) -> None:
    """Write a graph in the format that the extension names, and check it by reading it back.

    `path` should come from `replacing`. In a table, `titles` head the two ends and the weight.
    Weights that were read from resistances or standard errors are written as those again.
    """
    if isinstance(column := G.graph.get(WEIGHT_COLUMN), WeightColumn):
        G = _restore_column(G, column, keeps_weight=path.suffix.lower() in GRAPH_WRITERS)
        titles = *titles[:2], str(column.column)
    if path.suffix.lower() not in GRAPH_WRITERS:
        _write_edge_table(path, G, titles)
        return
    try:
        GRAPH_WRITERS[path.suffix.lower()](path, _copy_for_writing(G))
    except CannotWrite:
        raise
    except (nx.NetworkXError, AttributeError, TypeError, ValueError) as error:
        raise CannotWrite(
            f"The graph has an attribute that this format cannot hold ({str(error).rstrip('.')}). "
            "Write the format of the input instead."
        ) from None


def _restore_column(G: nx.Graph, column: WeightColumn, keeps_weight: bool) -> nx.Graph:
    """Return a copy of G in which every edge has the resistance or standard error of its weight.

    That value replaces the weight, unless `keeps_weight` is true and the column has a name of its
    own.
    """
    H = G.copy()
    del H.graph[WEIGHT_COLUMN]
    key = column.attribute if keeps_weight and column.attribute == column.column else "weight"
    for *_, data in H.edges(data=True):
        data[key] = column.from_weight(data["weight"], data.pop(column.attribute, None))
    return H


def name_other_columns(
    edges: Iterable[Attributes], header: Sequence[str], weight_title: str
) -> dict[Any, str]:
    """Return a column title for each attribute of these edges, to follow the columns in `header`.

    The weight is left out, and so is a copy of it that a new edge brings from its offer. An
    attribute whose name is already in `header` comes last and gets a number, with a warning.
    """
    names = dict.fromkeys(
        name
        for data in edges
        for name, value in data.items()
        if name != "weight"
        and (name != weight_title or value not in (data.get("weight"), data.get("added_weight")))
    )
    titles = {name: str(name) for name in names if name not in header}
    for name in [name for name in names if name in header]:
        taken = {*header, *titles.values()}
        titles[name] = next(title for k in count(2) if (title := f"{name}_{k}") not in taken)
        warn(f"The table already has a column {name!r}, so the edges' own is {titles[name]!r}.")
    return titles


def _write_edge_table(path: Path, G: nx.Graph, titles: tuple[str, str, str]) -> None:
    """Write a row for each edge, and check that the file reads back as those edges.

    `titles` head the columns of the two ends and of the weight.
    """
    for name in map(str, G):
        if not name or name != name.strip():
            raise CannotWrite(f"A table cannot keep the spaces of node {name!r}. Write GraphML.")
    if isolated := nx.number_of_isolates(G):
        warn(f"{path.name} lists edges, and so lacks {isolated:,} nodes that have none.")
    others = name_other_columns((data for *_, data in G.edges(data=True)), titles, titles[2])
    rows = [
        [u, v, data.get("weight", 1), *map(data.get, others)] for u, v, data in G.edges(data=True)
    ]
    write_table(path, [[*titles, *others.values()], *rows])
    if rows:
        names = "weight", *others.values()
        listed = nx.MultiGraph() if G.is_multigraph() else nx.Graph()
        listed.add_edges_from((u, v, dict(zip(names, row, strict=True))) for u, v, *row in rows)
        separator = SEPARATORS.get(path.suffix.lower())
        layout: dict[str, Any] = {"separator": separator, "decimal": ".", "header": True}
        read = partial(read_edges, path, *titles, repeats="parallel", **layout)
        require_same_graph(listed, read, spell_as_cell)


def _copy_for_writing(G: nx.Graph) -> nx.Graph:
    """Return a copy without values of None, in which the keys of parallel edges have one type."""
    H = G.copy()
    if G.is_multigraph() and len({type(key) for *_, key in G.edges(keys=True)}) > 1:
        H.clear_edges()
        for u, v, key, data in G.edges(keys=True, data=True):
            # A new edge's key 1 and an old edge's key "1" would be one key in a file.
            keys = map(str, chain([key], count()))
            H.add_edges_from([(u, v, next(k for k in keys if not H.has_edge(u, v, k)), data)])
    for data in chain(*_list_attributes(H)):
        for name in [name for name, value in data.items() if value is None]:
            del data[name]
    return H


def _list_attributes(G: nx.Graph) -> tuple[list[Attributes], list[Attributes]]:
    """Return the attribute dicts of the nodes, and those of the edges."""
    return list(G.nodes.values()), [data for *_, data in G.edges(data=True)]


def _require_xml_texts(G: nx.Graph, format_name: str) -> None:
    """Raise CannotWrite if a node or an attribute has a character that XML does not allow."""
    items = (chain(data, data.values()) for data in chain([G.graph], *_list_attributes(G)))
    for text in chain(G, chain.from_iterable(items)):
        if isinstance(text, str):
            require_xml_text(text, format_name, "GML")


def _write_graphml(path: Path, G: nx.Graph) -> None:
    """Write the graph as GraphML, and check that it reads back the same."""
    _require_xml_texts(G, "GraphML")
    nx.write_graphml(G, path)
    if b"\r" in (content := path.read_bytes()):  # XML parsers would turn it into a line feed.
        path.write_bytes(content.replace(b"\r", b"&#13;"))
    require_same_graph(G, partial(nx.read_graphml, path))


@dataclass(frozen=True)
class _OrdinaryName:
    """This wraps an attribute's name, so that networkx's GEXF writer sees nothing special in it."""

    name: str

    def __str__(self) -> str:
        return self.name


def _write_gexf(path: Path, G: nx.Graph) -> None:
    """Write the graph as GEXF, and check that it reads back the same.

    Attributes whose names mean something special in GEXF are written as ordinary ones.
    """
    _require_xml_texts(G, "GEXF")
    H = G.copy()
    came_from_gexf = "mode" in G.graph
    structure = set() if came_from_gexf else _GEXF_STRUCTURE
    for dicts, special in zip(_list_attributes(H), ({"id"}, {"type"}), strict=True):
        _unify_types(dicts)
        for data in dicts:
            for name in [name for name in data if name in special or name in structure]:
                data[_OrdinaryName(name)] = data.pop(name)
    nx.write_gexf(H, path)
    require_same_graph(G, partial(nx.read_gexf, path))


def _unify_types(dicts: list[Attributes]) -> None:
    """Give each attribute one type, since GEXF declares the type of its first value for all."""
    types = defaultdict(set)
    for data in dicts:
        for name, value in data.items():
            types[name].add(type(value))
    for name in (name for name in types if len(types[name]) > 1):
        convert = float if all(issubclass(kind, numbers.Real) for kind in types[name]) else str
        for data in dicts:
            if name in data:
                data[name] = convert(data[name])


def _write_gml(path: Path, G: nx.Graph) -> None:
    """Write the graph as GML, and check that it reads back the same.

    The attributes of G are first changed in place to suit the format, so G must be a copy.
    """
    for node, data in G.nodes(data=True):
        if data.get("label") == str(node):  # GML's label is the node's name, so nothing is lost.
            del data["label"]
    nodes, edges = _list_attributes(G)
    for data in edges:
        if isinstance(weight := data.get("weight"), int) and weight >= _GML_INTEGER_LIMIT:
            data["weight"] = float(weight)
    renamed = _rename_for_gml([G.graph]) | _rename_for_gml(nodes) | _rename_for_gml(edges)
    nx.write_gml(G, path)
    require_same_graph(G, partial(nx.read_gml, path))
    if renamed:
        changes = ", ".join(f"{name!r} as {word!r}" for name, word in renamed.items())
        warn(f"GML allows only plain words as names, so {path.name} has {changes}.")


def _rename_for_gml(dicts: list[Attributes]) -> dict[Any, str]:
    """Turn the attribute names into plain words, and return the word for each changed name."""
    name_of: dict[str, Any] = {}
    for name in dict.fromkeys(chain.from_iterable(dicts)):
        word = re.sub("[^A-Za-z0-9]", "_", str(name))
        word = word if word[:1].isalpha() else f"x{word}"
        if name_of.setdefault(word, name) != name:
            raise CannotWrite(
                f"GML allows only plain words as names, so {name_of[word]!r} and {name!r} would "
                f"both become {word!r}. Rename one, or write GraphML instead."
            )
    word_of = {name: word for word, name in name_of.items()}
    for data in dicts:
        renamed = {word_of[name]: value for name, value in data.items()}
        data.clear()
        data.update(renamed)
    return {name: word for name, word in word_of.items() if word != name}


GRAPH_WRITERS: Mapping[str, Callable[[Path, nx.Graph], None]] = {
    ".graphml": _write_graphml,
    ".gexf": _write_gexf,
    ".gml": _write_gml,
}
