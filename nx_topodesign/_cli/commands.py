"""Run the commands, each of which calls a public function and turns its result into an answer."""

import math
import sys
from argparse import Namespace
from collections import defaultdict
from collections.abc import Callable, Sized
from dataclasses import replace
from functools import partial
from typing import Any

import networkx as nx

import nx_topodesign as td

from .._discrete.objectives.registry import COHERENCE
from .._files.graph_writing import name_other_columns
from .._input.positions import Position
from .._reports import of_designs, of_graphs, sentences
from .._reports.description import NEW, REMOVED
from .._reports.of_graphs import Yardstick
from .._reports.outcome import Outcome
from .._reports.wording import count, format_amount, join
from .._support.log import logger
from .inputs import Inputs
from .outputs import Answer, check_outputs, check_positions, show, write_reports

_STEPS = 10  # A curve up to one budget has this many sizes.
_MOST_STEPS = 25  # A curve up to one k has at most this many sizes.
_MOST_NAMED = 15  # By default, a picture has names if it marks at most this many edges or nodes.
_FIGURES = "u", "v", "weight", "cost", "alone", "without"  # These are the first columns of a plan.
_ORDER = "step", "after"  # These are the last columns of a plan.
_PERCENT_RTOL = 0.01  # A coherence that only serves to give a percentage may be this far off.


def run(asked: Namespace, call: str, warned: list[str]) -> None:
    """Run a command. A report repeats its `call`, and the warnings that gather in `warned`."""
    check_outputs(asked)
    given = Inputs(asked)
    if asked.verbose:  # Counting the edges takes time, since networkx visits every node.
        logger.info("%s has %d nodes and %d edges.", asked.file.name, len(given.G), given.G.size())
    pos = given.positions()
    check_positions(asked, given.G, pos)
    answer = _COMMANDS[asked.command](given, asked, pos)
    if asked.report:
        report = answer.describe()
        notes = list(dict.fromkeys([*warned, *answer.notes, *given.assumed, *report.notes]))
        write_reports(replace(report, call=call, notes=notes), asked, pos)
    show(answer, asked, given.titles)
    print(*given.assumed, *answer.sentences, *answer.notes, sep="\n", file=sys.stderr)


def _grow(given: Inputs, asked: Namespace, pos: Position | None) -> Answer:
    """Answer the command `grow`, with a table of the edges to add."""
    if (
        asked.k is None
        and asked.budget is None
        and not (asked.no_bridges or asked.no_cut_nodes)
        and nx.is_connected(given.G)
    ):
        raise ValueError("Say how much to add: -k, --budget, --no-bridges or --no-cut-nodes.")
    arguments = (
        given.shared_arguments | given.describe_new_edges() | _collect_search_arguments(asked)
    )
    design = td.design_network(given.G, k=asked.k, budget=asked.budget, **arguments)
    rows = design.table()
    keys = list(dict.fromkeys(key for row in rows for key in row if key != "key"))
    keys = [*([key for key in keys if key not in _ORDER] or _FIGURES), *_ORDER]
    table: list[list[Any]] = [[*given.titles[:2], *keys[2:]]]
    table += [[row.get(key) for key in keys] for row in rows]
    return Answer(
        table,
        sentences.tell_design(design, wants_bound=asked.bound or bool(asked.report)),
        partial(of_designs.describe_design, design, wants_bound=True, rows=rows),
        partial(td.draw_design, design, pos, labels=_wants_labels(asked, design.edges)),
        design.graph,
    )


def _measure(given: Inputs, asked: Namespace, pos: Position | None) -> Answer:
    """Answer the command `measure`, with one row for the whole graph."""
    G, value = given.G, td.coherence(given.G, rtol=asked.rtol, **given.shared_arguments)
    parts = nx.number_connected_components(G)
    table = ["nodes", "edges", "components", "coherence"], [len(G), G.size(), parts, value]
    findings = sentences.tell_measure(value, asked.rtol)
    hints = ["--by-component measures each part by itself."] * (math.isinf(value) and parts > 1)
    describe = partial(of_graphs.describe_measure, G, Yardstick(**given.shared_arguments), findings)
    return Answer(table, findings, describe, notes=hints)


def _rank_critical(given: Inputs, asked: Namespace, pos: Position | None) -> Answer:
    """Answer the command `critical`, with a table of the edges whose loss would harm most."""
    G = given.G
    rows = td.critical_edges(G, asked.top, bridges=not asked.skip_bridges, **given.shared_arguments)
    header, edges = [*given.titles[:2], "rise", "cut_off"], list(G.edges.values())
    columns = {}
    if any("weight" in data for data in edges):
        # The weight's column may itself be called "rise" or "cut_off".
        columns["weight"] = "weight" if given.titles[2] in header else given.titles[2]
    columns |= name_other_columns(edges, [*header, *columns.values()], given.titles[2])
    table: list[list[Any]] = [[*header, *columns.values()]]
    table += [
        [*row[:2], row[-1], row.cut_off, *map(G.edges[row.edge].get, columns)] for row in rows
    ]
    today = td.coherence(G, rtol=_PERCENT_RTOL, **given.shared_arguments)
    labels = _wants_labels(asked, rows)
    return Answer(
        table,
        sentences.tell_critical(rows, today),
        partial(of_graphs.describe_critical, G, rows, today, Yardstick(**given.shared_arguments)),
        partial(
            td.draw_design,
            G,
            pos,
            highlight=rows,
            labels=labels,
            leaders=given.shared_arguments["leaders"],
        ),
    )


def _edit(given: Inputs, asked: Namespace, pos: Position | None) -> Answer:
    """Answer the command `prune` or `rewire`, with a table of the edges to remove and to add."""
    G, arguments = given.G, given.shared_arguments | _collect_search_arguments(asked)
    if asked.removable is not None:
        arguments["removable"] = list(given.edges_in(asked.removable).edges())
    if asked.command == "prune":
        H = td.prune_network(G, asked.k, **arguments)
        task = f"The task was to remove {count(asked.k, 'link')} and do the least harm."
    else:
        H = td.rewire_network(G, asked.k, **arguments, **given.describe_new_edges())
        task = f"The task was to move up to {count(asked.k, 'link')} to where they help more."
    changes = {"removed": _list_edges_only_in(G, H), "added": _list_edges_only_in(H, G)}
    header = [*given.titles, "change"]
    columns = name_other_columns([*G.edges.values(), *H.edges.values()], header, given.titles[2])
    rows = [
        [u, v, data.get("weight", 1), change, *map(data.get, columns)]
        for change, edges in changes.items()
        for u, v, data in edges
    ]
    yardstick, labels = Yardstick(**given.shared_arguments), _wants_labels(asked, rows)
    outcome = yardstick.measure_change(G, H, asked.aim)
    kinds = [REMOVED] * len(changes["removed"]) + [NEW] * len(changes["added"])
    return Answer(
        [[*header, *columns.values()], *rows],
        sentences.tell_edit(task, kinds, outcome),
        partial(of_graphs.describe_edit, H, G, yardstick, outcome, task),
        partial(td.draw_design, H, pos, before=G, labels=labels, leaders=yardstick.leaders),
        H,
    )


def _list_edges_only_in(G: nx.Graph, other: nx.Graph) -> list[tuple[Any, Any, dict[Any, Any]]]:
    """Return the edges of G that the other graph lacks, or has with another weight or as new."""

    def state(data: dict[Any, Any] | None) -> tuple[float, Any] | None:
        """Return the two weights by which an edge is compared, or None if there is no edge."""
        return None if data is None else (float(data.get("weight", 1)), data.get("added_weight"))

    return [
        (edge[0], edge[1], data)
        for edge, data in G.edges.items()
        if state(data) != state(other.get_edge_data(*edge))
    ]


def _choose_leaders(given: Inputs, asked: Namespace, pos: Position | None) -> Answer:
    """Answer the command `leaders`, with a table of the nodes to make leaders."""
    G = given.G
    chosen = td.choose_leaders(
        G, asked.k, strength=asked.strength, effort=asked.effort, **given.shared_arguments
    )
    strengths: defaultdict[Any, float] = defaultdict(float)
    for node in [*map(given.node, asked.leaders or ()), *chosen]:
        strengths[node] += asked.strength or float("inf")
    leaders, yardstick = td.pinned(strengths), Yardstick(**given.shared_arguments)
    before = yardstick.measure_coherence(G) if asked.leaders else math.nan
    after = yardstick._replace(leaders=leaders).measure_coherence(G)
    outcome = Outcome(COHERENCE, before, after)
    findings = sentences.tell_leaders(chosen, outcome, had_leaders=bool(asked.leaders))
    return Answer(
        [["leader"], *([node] for node in chosen)],
        findings,
        partial(of_graphs.describe_leaders, G, chosen, leaders, yardstick, findings),
        partial(td.draw_design, G, pos, leaders=leaders, labels=_wants_labels(asked, strengths)),
    )


def _compare_sizes(given: Inputs, asked: Namespace, pos: Position | None) -> Answer:
    """Answer the command `curve`, with a row for each size of plan.

    A single size stands for a range of sizes that ends at it.
    """
    if (asked.k is None) == (asked.budget is None):
        raise ValueError("Give the sizes by either -k or --budget.")
    name, sizes = ("k", asked.k) if asked.budget is None else ("budget", asked.budget)
    if len(sizes) == 1 and name == "k":
        sizes = sorted({*range(sizes[0], 0, -(sizes[0] // _MOST_STEPS + 1)), sizes[0]})
    elif len(sizes) == 1:
        sizes = [sizes[0] * step / _STEPS for step in range(1, _STEPS + 1)]
    arguments = (
        given.shared_arguments | given.describe_new_edges() | _collect_search_arguments(asked)
    )
    by_size = _design_feasible(partial(td.tradeoff, given.G, **arguments), f"{name}s", sizes)
    table = [[name, "edges", "spent", asked.aim, *["bound"] * asked.bound]]
    for size in filter(by_size.__contains__, sizes):
        design = by_size[size]
        bound = [design.bound()[0]] if asked.bound else []
        table.append([size, len(design.edges), design.spent, design.value, *bound])
    notes, designs = [], list(by_size.values())
    if left_out := sorted(set(sizes) - by_size.keys()):
        notes.append(
            f"These {'budgets' if name == 'budget' else 'numbers of links'} are left out, because "
            "no plan was found for them that connects the network and meets the conditions: "
            f"{join([format_amount(size) for size in left_out])}."
        )
    return Answer(
        table,
        sentences.tell_curve(designs, wants_bound=asked.bound or bool(asked.report)),
        partial(of_designs.describe_curve, designs, wants_bound=True),
        lambda: td.plot_tradeoff(designs, bound=asked.bound)[0],
        notes=notes,
    )


def _design_feasible(
    tradeoff: Callable[..., list[td.Design]], argument: str, sizes: list[float]
) -> dict[float, td.Design]:
    """Design at rising sizes, leaving out those that are too small to have a feasible plan.

    If even the largest has none, its error is raised, which says what a plan would take.
    """
    rising, is_suspect = sorted(set(sizes)), False
    while True:
        try:
            if is_suspect and len(rising) > 1:
                # A curve begins with its largest size, so a size alone fails much sooner.
                tradeoff(**{argument: rising[:1]})
            return dict(zip(rising, tradeoff(**{argument: rising}), strict=True))
        except nx.NetworkXUnfeasible:
            if len(rising) == 1:
                raise
            rising, is_suspect = rising[1:] if is_suspect else rising, True


def _collect_search_arguments(asked: Namespace) -> dict[str, Any]:
    """Return the options that steer a search for edges, as keyword arguments."""
    return {name: vars(asked)[name] for name in ("aim", "no_bridges", "no_cut_nodes", "effort")}


def _wants_labels(asked: Namespace, marked: Sized) -> bool:
    """Tell whether a picture should name its nodes, which by default it does if they are few."""
    return len(marked) <= _MOST_NAMED if asked.labels is None else asked.labels


_COMMANDS: dict[str, Callable[[Inputs, Namespace, Position | None], Answer]] = {
    "grow": _grow,
    "measure": _measure,
    "critical": _rank_critical,
    "prune": _edit,
    "rewire": _edit,
    "leaders": _choose_leaders,
    "curve": _compare_sizes,
}
