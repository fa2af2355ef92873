"""Read GraphML, GEXF and GML through networkx, with a table's rules for weights and repeats."""

import io
import re
from collections.abc import Callable
from pathlib import Path
from typing import IO
from xml.etree import ElementTree

import networkx as nx

from ..._support.warning import warn
from ..compression import find_extension, open_unpacked
from ..edge_table import is_identifier, warn_of_unweighted
from ..repeats import resolve_repeats
from ..text import detect_encoding
from ..weights import WeightColumn

_GEXF_NAMESPACE = re.compile(r"^\{https?://(www\.)?gexf\.net/(?!1\.1draft)[^/}]*")
_XML_DECLARATION = re.compile(r"\A<\?xml[^>]*>")
_OTHER_ENCODING = re.compile(rb"""<\?xml[^>]*encoding\s*=\s*["'](?!utf-?8)""", re.IGNORECASE)
_GRAPHML_NUMBERS = {"int": int, "integer": int, "long": int, "float": float, "double": float}


def _read_graphml(file: IO[bytes], name: str) -> nx.Graph:
    """Read GraphML, with the numeric defaults for all elements, which networkx drops."""
    G = nx.read_graphml(file)
    file.seek(0)
    for _, element in ElementTree.iterparse(file):
        tag = element.tag.rpartition("}")[2]
        if tag in ("node", "edge"):  # All keys are declared before the first node or edge.
            break
        convert = _GRAPHML_NUMBERS.get(element.get("attr.type", ""))
        default = element.findtext("{*}default")
        if tag == "key" and element.get("for", "all") == "all" and convert and default:
            G.graph["edge_default"].setdefault(element.get("attr.name"), convert(default))
    return G


def _read_gexf(file: IO[bytes], name: str) -> nx.Graph:
    """Read GEXF of any version from 1.1, however its namespace is spelt."""
    root = ElementTree.parse(file).getroot()
    for element in root.iter():
        element.tag = _GEXF_NAMESPACE.sub("{http://www.gexf.net/1.2draft", element.tag)
        if element.tag.endswith("}edge") and element.get("type") == "mutual":
            del element.attrib["type"]  # Otherwise networkx would make two edges of it.
    return nx.read_gexf(io.BytesIO(ElementTree.tostring(root)))


def _read_gml(file: IO[bytes], name: str) -> nx.Graph:
    """Read GML. Nodes are named by their labels if each has its own, and else by their ids."""
    G = nx.read_gml(file, label="id")
    labels = nx.get_node_attributes(G, "label")
    if len(set(labels.values())) < len(G):
        if labels:
            warn(f"Not every node of {name} has a label of its own, so their ids name them.")
        return G
    for _, data in G.nodes(data=True):
        del data["label"]
    return nx.relabel_nodes(G, labels)


GRAPH_FORMATS: dict[str, Callable[[IO[bytes], str], nx.Graph]] = {
    ".graphml": _read_graphml,
    ".gexf": _read_gexf,
    ".gml": _read_gml,
}


def read_graph_file(
    path: Path, weight: WeightColumn, repeats: str | None, may_be_unweighted: bool = False
) -> tuple[nx.Graph, WeightColumn]:
    """Return the undirected graph in a file that has one of the `GRAPH_FORMATS`.

    The second result is `weight` with the attribute's name as the file spells it. If the file
    `may_be_unweighted` and lacks that attribute, it is read as if none had been named.
    """
    extension = find_extension(path)
    with open_unpacked(path) as file:
        try:
            G = GRAPH_FORMATS[extension](_recode(file, extension), path.name)
        except (OSError, MemoryError, Warning):
            raise
        except Exception as error:  # The readers pass on whatever their parsers raise.
            raise ValueError(f"{path.name} cannot be read as {extension[1:]}: {error}") from None
    if isinstance(defaults := G.graph.get("edge_default"), dict):
        for *_, data in G.edges(data=True):
            data.update(defaults | data)
    weight = _set_weights(G, weight, may_be_unweighted)
    keys = dict.fromkeys(key for *_, data in G.edges(data=True) for key in data)
    describing = [key for key in keys if not is_identifier(key)]
    if "weight" not in keys and not may_be_unweighted:
        warn_of_unweighted([key for key in describing if holds_numbers(G, key)])
    if G.is_directed():
        warn(f"{path.name} is directed, and its edges were read without their directions.")
    elif repeats != "once":
        return G, weight
    edges, simple = list(G.edges(data=True)), nx.Graph()
    simple.graph.update(G.graph)
    simple.add_nodes_from(G.nodes(data=True))
    simple.add_edges_from(edges)
    return resolve_repeats(simple, edges, describing, repeats, lambda *_: "Two edges"), weight


def _recode(file: IO[bytes], extension: str) -> IO[bytes]:
    """Return the contents in an encoding that networkx reads, which is ASCII for GML.

    A byte-order mark overrules an XML declaration, which editors leave unchanged when they save.
    """
    content = file.read()
    encoding = detect_encoding(content[:4096])
    if encoding is None and _OTHER_ENCODING.match(content):
        return io.BytesIO(content)
    try:
        text = _XML_DECLARATION.sub("", content.decode(encoding or "utf-8"))
    except UnicodeError as error:
        raise ValueError(
            f"it is not in {encoding or 'UTF-8'} ({error}). Save it as UTF-8."
        ) from None
    return io.BytesIO(text.encode("ascii" if extension == ".gml" else "utf-8", "xmlcharrefreplace"))


def holds_numbers(G: nx.Graph, key: str) -> bool:
    """Return whether an edge attribute is a number on all the edges that have it."""
    return all(type(x) in (int, float) for *_, x in G.edges(data=key) if x is not None)


def _set_weights(G: nx.Graph, weight: WeightColumn, is_optional: bool) -> WeightColumn:
    """Set the weights from the attribute that is named, or else from one that is called weight.

    A named attribute that no edge has is an error, unless it `is_optional`.
    """
    keys = list(dict.fromkeys(key for *_, data in G.edges(data=True) for key in data))
    is_named = weight.column is not None
    wanted = str(weight.column) if is_named else "weight"
    alike = (key for key in keys if key.casefold() == wanted.casefold())
    key = wanted if wanted in keys else next(alike, wanted)
    if is_named and is_optional and key not in keys:
        return _set_weights(G, WeightColumn(), is_optional)
    found = weight._replace(column=key) if weight.is_inverse else weight
    for u, v, data in G.edges(data=True):
        if key in data and weight.is_inverse:
            value = data[found.attribute] = data.pop(key)
            data["weight"] = weight.to_weight(value, f"{key!r} of the edge {(u, v)!r}")
        elif key in data:
            data["weight"] = data.pop(key) if is_named else data[key]
        elif is_named:
            hint = " Its 'weight' is read without being named." if "weight" in data else ""
            raise ValueError(f"Edge {(u, v)!r} has no attribute {weight.column!r}.{hint}")
    return found
