"""Describe a design, or a curve of designs, for a report.

A function that is given `wants_bound` also proves a bound on the best possible plan, where the
package has such a bound.
"""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
import scipy.sparse as sp

from .._api.design import Design
from .._api.pictures.curve import (
    BUDGET,
    COUNT,
    PRICE,
    get_limits,
    get_size,
    get_values,
    has_whole_edges,
    prove_bounds,
    read_curve,
)
from .._api.pictures.networks import recover_adjacency, recover_anchoring
from .._discrete.constraints.connected import Connected
from .._discrete.objectives.registry import COHERENCE
from .._input.graphs.front_ends import index_graph
from .._input.graphs.graph import IndexedGraph
from .._linalg.forms import Demands
from .._support.edges import Edges
from . import sentences
from .description import Column, Curve, Listing, Plan, Report, name_ends
from .of_graphs import OTHER_WEIGHING, list_existing
from .outcome import AIMS, TREES, Outcome, is_apart

Rows = list[dict[str, Any]]

_MOST_EXPLAINED = 5_000  # For more edges, `Design.table` takes too much time and memory.
_OWN_KEYS = {"u", "v", "weight", "cost", "alone", "without", "step", "after"}


def describe_design(design: Design, wants_bound: bool, rows: Rows | None = None) -> Report:
    """Describe one design. Pass the `rows` of its table if they are known."""
    graph = index_graph(design._plant)
    W = recover_adjacency(design, graph)
    plan = _describe_plan(design, graph, W, wants_bound, rows)
    return Report(
        title=sentences.write_title(plan.listing.kinds, Outcome.of(design)),
        sentences=sentences.tell_design(design, wants_bound),
        plans=[plan],
        call=_write_call(design, "design_network", _list_sizes(design)),
        **_describe_setting([design], graph, W),
    )


def describe_curve(designs: Iterable[Design], wants_bound: bool) -> Report:
    """Describe the designs of a trade-off, from the smallest plan to the largest."""
    designs = read_curve(designs)
    first, kind = designs[0], get_size(designs[0])[0]
    graph = index_graph(first._plant)
    W = recover_adjacency(first, graph)
    for design in designs:
        if design._plant is not first._plant and not _has_graph(design, graph, W):
            raise ValueError("The designs of a curve must all be for the same graph.")
    if kind == PRICE:
        designs.reverse()
    name = {PRICE: "gammas", BUDGET: "budgets", COUNT: "ks"}[kind]
    sizes = ", ".join(f"{get_size(design)[1]:.6g}" for design in designs)
    return Report(
        title=f"What more {'money' if kind == BUDGET else 'links'} would buy",
        sentences=sentences.tell_curve(designs, wants_bound),
        plans=[_describe_plan(design, graph, W, wants_bound) for design in designs],
        curve=_tabulate_curve(designs, wants_bound),
        call=_write_call(first, "tradeoff", [f"{name}=[{sizes}]"]),
        **_describe_setting(designs, graph, W),
    )


def _has_graph(design: Design, graph: IndexedGraph, W: sp.csr_array) -> bool:
    """Tell whether a design was made for this graph, with the adjacency matrix W."""
    has_nodes = graph.has_nodes(index_graph(design._plant).nodes)
    return has_nodes and not (recover_adjacency(design, graph) != W).nnz


def _describe_setting(
    designs: list[Design], graph: IndexedGraph, W: sp.csr_array
) -> dict[str, Any]:
    """Return the fields of a report that are about the network before any plan."""
    anchoring, record, notes = recover_anchoring(designs[0]), designs[0]._record, []
    if _weighs_nodes_unevenly(designs[0]):
        notes.append(OTHER_WEIGHING)
    if any(design._record is None for design in designs):
        notes.append("This plan was stored by an early release, so single links have no figures.")
    return {
        "graph": graph,
        "existing": list_existing(graph, W),
        "variances": anchoring.find_variances(W),
        "leaders": anchoring.leaders,
        "added": graph.numbered(list(designs[-1].edges)),
        "notes": notes,
        "counts_flows": record is not None and isinstance(record.Q, Demands),
    }


def _weighs_nodes_unevenly(design: Design) -> bool:
    """Tell whether the design was made with a Q other than 1 at every follower."""
    if (record := design._record) is None:
        return False
    is_plain = not isinstance(record.Q, Demands) and not record.Q.is_stored_whole
    return not is_plain or bool((np.delete(record.Q.diagonal, record.leaders) != 1).any())


def _describe_plan(
    design: Design,
    graph: IndexedGraph,
    W: sp.csr_array,
    wants_bound: bool,
    rows: Rows | None = None,
) -> Plan:
    """Return a design's sentences, its changes in order of building, and the nodes' variances.

    W is the graph's adjacency matrix without the design. Pass the `rows` of the design's table if
    they are known.
    """
    findings = sentences.tell_plan(design, wants_bound)
    if rows is None and design._record is not None and len(design.edges) <= _MOST_EXPLAINED:
        rows = design.table()
    elif rows is None:
        rows = [{"u": u, "v": v, "weight": x} for (u, v), x in design.edges.items()]
    is_ordered = has_whole_edges(design) and bool(rows) and "step" in rows[0]
    if not is_ordered:  # An offer may bring attributes that have these names.
        rows = [{key: row[key] for key in row if key not in ("step", "after")} for row in rows]
    order = np.argsort([row.get("step", 0) for row in rows], kind="stable")
    kinds = sentences.classify_edges(design)
    rows, kinds = [rows[k] for k in order], [kinds[k] for k in order]
    edges = graph.numbered([(row["u"], row["v"]) for row in rows])
    x = np.array([row["weight"] for row in rows], float)
    title = "What to build, in a good order" if is_ordered else "What to build"
    if len(rows) > _MOST_EXPLAINED and "alone" not in rows[0]:
        title += " (the links are too many to work out the effect of each)"
    listing = Listing(title, edges, kinds, _tabulate_edges(design, graph, edges, kinds, rows))
    variances = recover_anchoring(design).find_variances(W + edges.adjacency(x, graph.n))
    return Plan(findings, listing, variances)


def _tabulate_edges(
    design: Design, graph: IndexedGraph, edges: Edges, kinds: list[str], rows: Rows
) -> list[Column]:
    """Turn the rows of `Design.table` into columns that explain themselves."""
    keys, word = dict.fromkeys(key for row in rows for key in row), AIMS[design.aim].word

    def read(key: str, title: str, meaning: str = "") -> list[Column]:
        """Return a list with the column for this key of the rows, or an empty list if absent."""
        values = [row.get(key) for row in rows]
        return [Column(key, title, values, meaning)] if key in keys else []

    columns = read("step", "Step", "A good order of building: each link helps most for its cost.")
    columns += name_ends(graph, edges)
    if "cost" in keys and sentences.has_costs(design):
        is_whole = has_whole_edges(design)  # Otherwise the cost is for a unit of weight.
        costs = [row["cost"] * (1 if is_whole else abs(row["weight"])) for row in rows]
        columns.append(Column("cost", "Cost", costs))
    so_far = "once this link and all earlier ones are built."
    if "after" in keys:
        outcomes = (Outcome(design.aim, design.initial_value, row["after"]) for row in rows)
        if None not in (percents := [outcome.improvement for outcome in outcomes]):
            meaning = f"How much better than today the {word} is, {so_far}"
            if design.aim == TREES:
                meaning += " It compares the numbers of ways, and not their logarithms."
            columns.append(Column("improvement", "Better so far (%)", percents, meaning))
    columns.append(Column("change", "Change", kinds))
    columns += read("weight", "Strength added", "It has the same unit as the existing links.")
    columns += read("after", f"{word.capitalize()} after", f"The {word} {so_far}")
    columns += read(
        "alone",
        "Gain alone",
        f"How much the {word} improves if only this link is built."
        + " It is infinite for a link that joins two separate parts."
        * is_apart(design.aim, design.initial_value),
    )
    columns += read(
        "without",
        "Loss if left out",
        f"How much worse the {word} is if all the other links are built, and not this one.",
    )
    return _add_offered_columns(columns, [key for key in keys if key not in _OWN_KEYS], rows)


def _add_offered_columns(columns: list[Column], keys: list[Any], rows: Rows) -> list[Column]:
    """Add the attributes that the edges bring from their offers.

    An attribute that only repeats the cost or the weight lends that column its name instead.
    """
    own = {column.key: column for column in columns}
    offered = []
    for key in keys:
        values = [_to_plain(row.get(key)) for row in rows]
        twins = [own[x] for x in ("cost", "weight") if x in own and own[x].values == values]
        if twins:
            own[twins[0].key] = twins[0]._replace(title=f"{twins[0].title} ({key})")
        else:
            name = f"offer_{key}" if str(key) in own else str(key)
            offered.append(Column(name, name, values, "This comes with the offer for the link."))
    return [*own.values(), *offered]


def _to_plain(value: Any) -> Any:
    """Convert a value to None, a Python number or a text, which every format can hold."""
    value = value.item() if isinstance(value, np.generic) else value
    return value if value is None or isinstance(value, int | float | str) else str(value)


def _tabulate_curve(designs: list[Design], wants_bound: bool) -> Curve:
    """Return a table with a row for each design of a curve, and the value with nothing built."""
    first, kind = designs[0], get_size(designs[0])[0]
    word, sizes = AIMS[first.aim].word.capitalize(), [get_size(design)[1] for design in designs]
    links = [len(design.edges) for design in designs]
    columns = [Column("plan", "Plan", range(1, len(designs) + 1))]
    if kind == PRICE:  # The size of such a plan is its number of links.
        columns += [
            Column("price", "Price", sizes),
            Column("size", "Links", links),
            Column("spent", "Spent on strength", [design.spent for design in designs]),
        ]
    else:
        columns += [
            Column("size", "Budget" if kind == BUDGET else "Links allowed", sizes),
            Column("links", "Links", links),
        ]
        if not has_whole_edges(first) or any(map(sentences.has_costs, designs)):
            columns.append(Column("spent", "Spent", [design.spent for design in designs]))
    shows_aim = kind == PRICE or has_whole_edges(first)
    today, values = zip(*(get_values(design, shows_aim) for design in designs), strict=True)
    columns.append(Column("value", word if shows_aim else "Drift and effort (J)", values))
    if not shows_aim:
        columns.append(Column("aim", word, [design.value for design in designs]))
    percents = [Outcome.of(design).improvement for design in designs]
    if any(percent is not None for percent in percents):
        columns.append(Column("improvement", "Better by (%)", percents))
    if kind != PRICE and wants_bound:
        by_count = (design for design in designs if design.gamma is None)
        if all(map(sentences.can_bound, by_count)):
            columns.append(Column("bound", "No plan can beat", prove_bounds(designs)))
    columns.append(
        Column("certified", "Proven to be the best", [*map(sentences.is_proven, designs)])
    )
    return Curve({column.key: column for column in columns}, today[0])


def _list_sizes(design: Design) -> list[str]:
    """Write the arguments that gave a design its size, or else some that would give the same."""
    if design._size is not None:
        return [f"{name}={size:.15g}" for name, size in design._size.items()]
    kind, size = get_size(design)
    if (limits := get_limits(design)) is None:
        return [f"{ {PRICE: 'gamma', BUDGET: 'budget', COUNT: 'k'}[kind] }={size:.6g}"]
    sizes = {"k": limits.k, "budget": limits.budget}
    return [f"{name}={size:.15g}" for name, size in sizes.items() if size < math.inf]


def _write_call(design: Design, function: str, sizes: list[str]) -> str:
    """Write the call that made a design, with those arguments that the design has kept."""
    arguments = ["G", *sizes]
    if design.aim != COHERENCE:
        arguments.append(f"aim={design.aim!r}")
    if (limits := get_limits(design)) is not None:
        arguments += [f"{name}=True" for name in limits.requirements if name != Connected.argument]
    chosen = None if design._record is None else design._record.chosen
    if chosen is not None and chosen.weight is not None and not chosen.pairs.has_weights:
        arguments.append(f"edge_weight={chosen.weight:.15g}")
    if design._name != "weight":
        arguments.append(f"weight={design._name!r}")
    if recover_anchoring(design).by_component:
        arguments.append("by_component=True")
    return f"td.{function}({', '.join(arguments)}, method={design.method!r}, ...)"
