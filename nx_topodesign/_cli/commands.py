"""Each command: one call of a public function, and its answer as a table."""

from argparse import Namespace
from collections import defaultdict
from collections.abc import Callable
from functools import partial
from typing import Any

import networkx as nx

import nx_topodesign as td

from .._files.graph_writing import name_other_columns
from .._support.log import logger
from .inputs import Inputs
from .outputs import Answer, check_outputs, show

_STEPS, _MOST_STEPS = 10, 25  # of a curve up to one budget, and up to one k
_ORDER = "step", "after"  # the last columns of a plan


def run(asked: Namespace) -> None:
    check_outputs(asked)
    given = Inputs(asked)
    if asked.verbose:  # networkx counts the edges one node at a time
        logger.info("%s has %d nodes and %d edges.", asked.file.name, len(given.G), given.G.size())
    answer = _COMMANDS[asked.command](given, asked)
    show(answer._replace(summary="\n".join([*given.assumed, answer.summary])), asked, given.titles)


def _grow(given: Inputs, asked: Namespace) -> Answer:
    if (
        asked.k is None
        and asked.budget is None
        and not (asked.no_bridges or asked.no_cut_nodes)
        and nx.is_connected(given.G)
    ):
        raise ValueError("Say how much to add: -k, --budget, --no-bridges or --no-cut-nodes.")
    pos, arguments = given.positions(), given.who | given.new_edges() | _search_arguments(asked)
    design = td.design_network(given.G, k=asked.k, budget=asked.budget, **arguments)
    rows = design.table()
    keys = list(dict.fromkeys(key for row in rows for key in row if key != "key"))
    keys = [key for key in keys if key not in _ORDER] or [
        "u",
        "v",
        "weight",
        "cost",
        "alone",
        "without",
    ]
    keys += _ORDER
    table: list[list[Any]] = [[*given.titles[:2], *keys[2:]]]
    table += [[row.get(key) for key in keys] for row in rows]
    summary = repr(design).removeprefix("<Design: ").removesuffix(">")
    if asked.budget is not None or arguments["cost"]:
        summary += f", at a cost of {design.spent:g}"
    if asked.budget is not None:
        summary += f" from a budget of {asked.budget:g}"
    if asked.bound:
        bound, share = design.bound()
        summary += f". No design can pass {bound:.4g}, so this has a share of {share:.1%} at least"
    draw = partial(td.draw_design, design, pos, labels=_are_few(design.edges))
    return Answer(table, f"Added {summary}.", draw, design.graph)


def _measure(given: Inputs, asked: Namespace) -> Answer:
    G, value = given.G, td.coherence(given.G, rtol=asked.rtol, **given.who)
    parts = nx.number_connected_components(G)
    table = ["nodes", "edges", "components", "coherence"], [len(G), G.size(), parts, value]
    about = f", to within {asked.rtol:g} of itself" if asked.rtol else ""
    hint = " --by-component measures each part by itself." * (value == float("inf") and parts > 1)
    return Answer(table, f"The coherence is {value:.6g}{about}. Lower is better.{hint}")


def _critical(given: Inputs, asked: Namespace) -> Answer:
    pos, G = given.positions(), given.G
    rows = td.critical_edges(G, asked.top, bridges=not asked.skip_bridges, **given.who)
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
    summary = (
        "The rise is that of the coherence, if this edge alone is lost. At a bridge it is inf."
    )
    shown = {"highlight": rows, "labels": _are_few(rows), "leaders": given.who["leaders"]}
    return Answer(table, summary, partial(td.draw_design, G, pos, **shown))


def _edit(given: Inputs, asked: Namespace) -> Answer:
    pos, G, arguments = given.positions(), given.G, given.who | _search_arguments(asked)
    if asked.removable is not None:
        arguments["removable"] = list(given.edges_in(asked.removable).edges())
    if asked.command == "prune":
        H = td.prune_network(G, asked.k, **arguments)
    else:
        H = td.rewire_network(G, asked.k, **arguments, **given.new_edges())
    changes = {"removed": _edges_only_in(G, H), "added": _edges_only_in(H, G)}
    header = [*given.titles, "change"]
    columns = name_other_columns([*G.edges.values(), *H.edges.values()], header, given.titles[2])
    rows = [
        [u, v, data.get("weight", 1), change, *map(data.get, columns)]
        for change, edges in changes.items()
        for u, v, data in edges
    ]
    start, end = (td.coherence(each, **given.who) for each in (G, H))
    counts = f"Removed {len(changes['removed']):,} and added {len(changes['added']):,} edges"
    shown = {"before": G, "labels": _are_few(rows), "leaders": given.who["leaders"]}
    return Answer(
        [[*header, *columns.values()], *rows],
        f"{counts}, coherence {start:.4g} -> {end:.4g}.",
        partial(td.draw_design, H, pos, **shown),
        H,
    )


def _edges_only_in(G: nx.Graph, other: nx.Graph) -> list[tuple[Any, Any, dict[Any, Any]]]:
    """Return the edges of G that the other graph lacks, or has with another weight or as new."""

    def state(data: dict[Any, Any] | None) -> tuple[float, Any] | None:
        return None if data is None else (float(data.get("weight", 1)), data.get("added_weight"))

    return [
        (edge[0], edge[1], data)
        for edge, data in G.edges.items()
        if state(data) != state(other.get_edge_data(*edge))
    ]


def _leaders(given: Inputs, asked: Namespace) -> Answer:
    pos, G = given.positions(), given.G
    chosen = td.choose_leaders(
        G, asked.k, strength=asked.strength, effort=asked.effort, **given.who
    )
    strengths: defaultdict[Any, float] = defaultdict(float)
    for node in [*map(given.node, asked.leaders or ()), *chosen]:
        strengths[node] += asked.strength or float("inf")
    leaders = td.pinned(strengths)
    value = td.coherence(G, leaders=leaders, Q=given.who.get("Q"))
    summary = f"With these leaders the coherence is {value:.6g}."
    draw = partial(td.draw_design, G, pos, leaders=leaders, labels=_are_few(strengths))
    return Answer([["leader"], *([node] for node in chosen)], summary, draw)


def _curve(given: Inputs, asked: Namespace) -> Answer:
    if (asked.k is None) == (asked.budget is None):
        raise ValueError("Give the sizes by either -k or --budget.")
    name, sizes = ("k", asked.k) if asked.budget is None else ("budget", asked.budget)
    if len(sizes) == 1 and name == "k":
        sizes = sorted({*range(sizes[0], 0, -(sizes[0] // _MOST_STEPS + 1)), sizes[0]})
    elif len(sizes) == 1:
        sizes = [sizes[0] * step / _STEPS for step in range(1, _STEPS + 1)]
    arguments = given.who | given.new_edges() | _search_arguments(asked) | {f"{name}s": sizes}
    designs = td.tradeoff(given.G, **arguments)
    table = [[name, "edges", "spent", asked.aim, *["bound"] * asked.bound]]
    for size, design in zip(sizes, designs, strict=True):
        bound = [design.bound()[0]] if asked.bound else []
        table.append([size, len(design.edges), design.spent, design.value, *bound])
    summary = f"With nothing added, the {asked.aim} is {designs[0].initial_value:.6g}."
    return Answer(table, summary, lambda: td.plot_tradeoff(designs, bound=asked.bound)[0])


def _search_arguments(asked: Namespace) -> dict[str, Any]:
    return {name: vars(asked)[name] for name in ("aim", "no_bridges", "no_cut_nodes", "effort")}


def _are_few(marked: Any) -> bool:
    """Whether a picture has room for their names."""
    return len(marked) <= 15


_COMMANDS: dict[str, Callable[[Inputs, Namespace], Answer]] = {
    "grow": _grow,
    "measure": _measure,
    "critical": _critical,
    "prune": _edit,
    "rewire": _edit,
    "leaders": _leaders,
    "curve": _curve,
}
