"""Write a report in the format that its file's extension names."""

import os
import warnings
from collections.abc import Hashable, Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

import networkx as nx
import scipy.sparse as sp

from .._api.design import Design
from .._discrete.objectives.registry import COHERENCE
from .._files.workbook import require_openpyxl
from .._files.writing import replacing
from .._input.graphs.graph import Graph
from .._input.positions import Position
from .._input.who.pinned import Leaders
from .._support.warning import warn
from .description import Report
from .geojson import write_geojson
from .of_designs import describe_curve, describe_design
from .of_graphs import Yardstick, describe_edit, describe_measure
from .page.html import require_page_libraries, write_page
from .sentences import tell_measure
from .workbook import write_workbook_report

REPORT_FORMATS = ".html", ".xlsx", ".geojson"


def write_report(
    result: Design | Iterable[Design] | Graph,
    path: str | os.PathLike[str],
    pos: Position | None = None,
    *,
    before: Graph | None = None,
    title: str | None = None,
    bound: bool = True,
    aim: str = COHERENCE,
    leaders: Leaders = None,
    by_component: bool = False,
    weight: Hashable = "weight",
    Q: Any = None,
) -> None:
    """Write a report that explains a plan to people who will never run Python.

    Parameters
    ----------
    result : Design, list of Design, networkx.Graph or scipy sparse matrix
        The subject of the report is one design, the list of designs from `tradeoff`, or a graph. A
        graph is compared with `before` if that is given, and is otherwise described as it stands.
    path : str or path
        The extension of this file gives the format. ``.html`` is one page with a map and a table,
        which works offline. ``.xlsx`` is a workbook. ``.geojson`` is for a geographic information
        system, and needs longitudes and latitudes.
    pos : dict, array, str or tuple of str, optional
        This gives the positions of the nodes, as in `draw_design`. For GeoJSON, only node
        attributes that are called longitude and latitude are used by default.
    before : networkx.Graph or scipy sparse matrix, optional
        This is the graph from which `result` was pruned, rewired or grown.
    title : str, optional
        This is the heading of the report. By default it says what to do and what that achieves.
    bound : bool
        If True, the report says how near the best a design of ``k`` edges or whole edges is proven
        to be. That calls `Design.bound`, which on a large graph may take a minute for each design.
    aim, leaders, by_component, weight, Q
        These parameters say how a graph is measured, as in `prune_network`. Leave them out for a
        design, which remembers the ones that it was made with.

    Raises
    ------
    ImportError
        If the format needs the extra ``report``, and that is not installed.
    ValueError
        If the extension is none of the three, or GeoJSON gets positions that are not degrees.

    See Also
    --------
    draw_design : Draw a static picture with the same positions and colours.

    Notes
    -----
    A report uses plain words. It calls an edge a link, a weight a strength, and the coherence the
    drift. The map of a very large graph shows every change, but only a sample of the rest.

    Examples
    --------
    >>> G = nx.florentine_families_graph()
    >>> td.write_report(td.design_network(G, k=3, edge_weight=1), "plan.html")
    >>> td.write_report(td.prune_network(G, 2), "lean.xlsx", before=G)
    """
    path = Path(path)
    check_format(path)
    yardstick = Yardstick(leaders, by_component, weight, Q)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")  # The reader must learn of them, whatever the filters are.
        if isinstance(result, nx.Graph) or sp.issparse(result):
            report = _describe_graph(result, before, yardstick, aim)
        else:
            is_default = leaders is None and Q is None and not by_component and weight == "weight"
            if before is not None or aim != COHERENCE or not is_default:
                raise ValueError(
                    "before, aim, leaders, by_component, weight and Q are for a graph. A design "
                    "knows its own. To compare it with another graph, pass design.graph."
                )
            report = _describe_designs(result, bound)
    warned = {str(each.message): each.category for each in caught}
    notes = [message for message, category in warned.items() if issubclass(category, UserWarning)]
    for message, category in warned.items():
        warn(message, category)
    report = replace(report, title=title or report.title, notes=[*notes, *report.notes])
    save_report(report, path, pos)


def _describe_graph(G: Graph, before: Graph | None, yardstick: Yardstick, aim: str) -> Report:
    """Describe how well G holds together, or how it differs from the graph `before`."""
    if before is not None:
        if not isinstance(before, nx.Graph) and not sp.issparse(before):
            raise TypeError(f"before must be a graph or a matrix, not {type(before).__name__}.")
        outcome = yardstick.measure_change(before, G, aim)
        task = "This report compares a planned network with the network as it is today."
        report = describe_edit(G, before, yardstick, outcome, task)
    elif aim != COHERENCE:
        raise ValueError("aim says how to compare a graph with an earlier one. Give before too.")
    else:
        report = describe_measure(G, yardstick, tell_measure(yardstick.measure_coherence(G), 0))
    given = {"aim": aim, "weight": yardstick.weight, "by_component": yardstick.by_component}
    arguments = ["G, ..." if before is None else "H, ..., before=G"]
    arguments += [f"{name}={value!r}" for name, value in given.items()]
    return replace(report, call=f"td.write_report({', '.join(arguments)})")


def _describe_designs(result: Any, bound: bool) -> Report:
    """Describe one design, or a list of them as a curve. With `bound`, prove how good they are."""
    if isinstance(result, Design):
        return describe_design(result, bound)
    if isinstance(result, str) or not isinstance(result, Iterable):
        raise TypeError(
            "Expected a Design, a list of them, a networkx graph or a sparse matrix, not "
            f"{type(result).__name__}."
        )
    return describe_curve(result, bound)


def check_format(path: Path) -> None:
    """Raise an error unless the extension names a format whose libraries are installed."""
    if (suffix := path.suffix.lower()) not in REPORT_FORMATS:
        raise ValueError(f"The report {path} must end in one of {', '.join(REPORT_FORMATS)}.")
    if suffix == ".html":
        require_page_libraries()
    elif suffix == ".xlsx":
        require_openpyxl()


def save_report(report: Report, path: Path, pos: Position | None) -> None:
    """Write a report in the format of the path's extension, whole or not at all."""
    with replacing(path) as scratch:
        match path.suffix.lower():
            case ".html":
                write_page(report, scratch, pos)
            case ".xlsx":
                write_workbook_report(report, scratch)
            case _:
                write_geojson(report, scratch, pos)
