"""What the command takes. This imports next to nothing, so that --help answers at once."""

import argparse
from pathlib import Path
from typing import Any, NoReturn

_EXAMPLES = {
    "grow": (
        "add the edges that help most",
        "grow lines.csv -k 10 --weight MVA --edge-weight 400 --out grown.csv --plot plan.png",
        "grow lines.csv --candidates offers.csv --budget 2000 --cost price --no-bridges",
    ),
    "measure": ("say how well the graph holds together", "measure lines.csv --weight MVA"),
    "critical": ("list the edges that would be missed most", "critical lines.csv --top 20"),
    "prune": ("take out the edges that are missed least", "prune lines.csv -k 2 --out lean.csv"),
    "rewire": ("move edges to where they help more", "rewire lines.csv -k 3 --out moved.csv"),
    "leaders": ("choose the best nodes to anchor", "leaders lines.csv -k 3 --plot anchors.png"),
    "curve": (
        "show what more edges or more money would buy",
        "curve lines.csv -k 20 --plot curve.png",
        "curve lines.csv --candidates offers.csv --cost price --budget 500 1000 2000 --bound",
    ),
}
_AIMS = "coherence", "spanning_trees", "algebraic_connectivity"
_COMMANDS_WITH = {  # the options that name another file, and the commands that take them
    "candidates": ("grow", "curve", "rewire"),
    "removable": ("prune", "rewire"),
    "nodes": tuple(_EXAMPLES),
}


class Mistake(Exception):
    """In the command line."""


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise Mistake(f"{message}. See {self.prog} --help.")


def parser() -> argparse.ArgumentParser:
    whole = _Parser(
        prog="topodesign",
        description="Which edges hold a network together best under noise? The table goes to\n"
        "standard output, as CSV where that is no terminal, and the rest to standard error.",
        **_showing(_EXAMPLES["grow"][1:2]),
    )
    commands = whole.add_subparsers(dest="command", required=True, metavar="command")
    for name, (summary, *examples) in _EXAMPLES.items():
        description = f"{summary.capitalize()}."
        each = commands.add_parser(
            name, help=summary, description=description, **_showing(examples)
        )
        each.usage = "%(prog)s FILE [options]"
        each.add_argument(
            "file",
            type=Path,
            metavar="FILE",
            help="a table of edges or a square table (CSV, text or Excel), Matrix Market, Pajek, "
            "SIF, GraphML, GEXF or GML, or any of these but Excel compressed with gzip",
        )
        _add_weights(each.add_argument_group("how strong the edges are"), name)
        _question(each.add_argument_group("what to ask").add_argument, name)
        _add_node_table(each.add_argument_group("what is known about the nodes"), name)
        _outputs(each.add_argument_group("what to write").add_argument, name)
        reading = each.add_argument_group("how to read the files, where that is not plain")
        _layout(reading.add_argument)
        _other_layouts(reading.add_argument, name)
    return whole


def _showing(examples: Any) -> dict[str, Any]:
    lines = "".join(f"\n  topodesign {example}" for example in examples)
    return {
        "epilog": f"example:{lines}",
        "formatter_class": argparse.RawDescriptionHelpFormatter,
        "allow_abbrev": False,
    }


def _add_weights(group: Any, command: str) -> None:
    """Add the three ways to give the weights of the graph's edges, and the same for new edges."""
    add = group.add_mutually_exclusive_group().add_argument
    add("--weight", metavar="COLUMN", help="each edge's strength, which is not its length")
    add("--resistance", metavar="COLUMN", help="its length, reactance or variance x, for 1/x")
    add("--std-error", metavar="COLUMN", help="its standard error x, for a weight of 1/x^2")
    if command in _COMMANDS_WITH["candidates"]:
        add = group.add_mutually_exclusive_group().add_argument
        add(
            "--edge-weight",
            metavar="WEIGHT",
            help="a new edge's strength: a number, or a column of the candidates "
            "(default: from the same column as for the graph, or else the graph's median)",
        )
        add("--edge-resistance", metavar="X", help="the same, given as a resistance")
        add("--edge-std-error", metavar="X", help="the same, given as a standard error")


def _add_node_table(group: Any, command: str) -> None:
    """Add the table of nodes, and the options that say what to take from it."""
    group.add_argument(
        "--nodes",
        type=Path,
        metavar="FILE",
        help="a table of nodes, whose x and y or longitude and latitude place them in pictures",
    )
    add = group.add_mutually_exclusive_group().add_argument
    add(
        "--load",
        nargs="+",
        action="extend",
        metavar="COLUMN",
        help="columns of --nodes with what each node draws, so that the aim is the energy lost",
    )
    add("--importance", metavar="COLUMN", help="a column of --nodes with how much each one counts")
    if command in ("grow", "curve"):
        group.add_argument(
            "--new-nodes",
            action="store_true",
            help="the nodes in --nodes that have no edge yet are new sites, to be connected",
        )


def _question(add: Any, command: str) -> None:
    flag = {"action": "store_true"}
    if command == "curve":
        add(
            "-k", type=int, nargs="+", metavar="K", help="numbers of edges, or one for all up to it"
        )
        add("--budget", type=float, nargs="+", help="budgets, or one for ten steps up to it")
    elif command == "grow":
        add("-k", type=int, help="how many edges to add")
        add("--budget", type=float, help="the most that their costs may add up to")
    elif command in ("prune", "rewire", "leaders"):
        add("-k", type=int, required=True, help="how many")
    if command in _COMMANDS_WITH["candidates"]:
        add(
            "--candidates", type=Path, metavar="FILE", help="the edges on offer (default: any pair)"
        )
        add("--max-per-node", type=int, metavar="N", help="the most new edges at a node")
    if command in ("grow", "curve"):
        add("--cost", metavar="COLUMN", help="of the candidates (default: 'cost', or 1 each)")
        add("--bound", **flag, help="also prove how near the best the answer is")
    if command in _COMMANDS_WITH["removable"]:
        add("--removable", type=Path, metavar="FILE", help="the edges that may go (default: all)")
    if command in ("grow", "curve", "prune", "rewire"):
        add("--no-bridges", **flag, help="the result must survive the loss of any one edge")
        add("--no-cut-nodes", **flag, help="the result must survive the loss of any one node")
        add("--aim", choices=_AIMS, default=_AIMS[0], metavar="AIM", help=" | ".join(_AIMS))
    if command == "critical":
        add("--top", type=int, default=10, metavar="N", help="how many to list (default: 10)")
        add("--skip-bridges", **flag, help="leave out the edges whose loss splits the graph")
    if command == "measure":
        add("--rtol", type=float, help="allow an estimate with this relative error")
    add("--leaders", nargs="+", metavar="NODE", help="nodes that know the true value")
    add("--strength", type=float, help="how firmly leaders are tied to it (default: exactly)")
    if command != "leaders":
        add("--by-component", **flag, help="take each component by itself, and join none")
    if command not in ("measure", "critical"):
        add(
            "--effort",
            type=float,
            default=1.0,
            help="how long to search: 0 is greedy, and 10 about ten times as long (default: 1)",
        )
    add("--seed", type=int, help="for another run of the search")


def _outputs(add: Any, command: str) -> None:
    result = "the new graph" if command in ("grow", "prune", "rewire") else "the table"
    add("--out", type=Path, metavar="FILE", help=f"{result}, in the format of its extension")
    add(
        "--report",
        type=Path,
        action="append",
        default=[],
        metavar="FILE",
        help="a report to hand on: .html, .xlsx or .geojson (may be repeated)",
    )
    add("--verbose", action="store_true", help="say on standard error what is being done, and why")
    if command != "measure":
        add("--plot", type=Path, metavar="FILE", help="a picture: .png, .svg or .pdf")
    if command not in ("measure", "curve"):
        add(
            "--labels",
            action=argparse.BooleanOptionalAction,
            help="whether the picture names the nodes that matter (default: if they are few)",
        )


def _layout(add: Any) -> None:
    add("--source", metavar="COLUMN", help="one end of each edge: a name, or a number from 1")
    add("--target", metavar="COLUMN", help="the other end")
    add("--sheet", help="the sheet of FILE, if that is a workbook")
    add(
        "--repeats",
        choices=("parallel", "once"),
        help="what a repeated pair means; with parallel, a new edge may also run beside an old one",
    )
    add("--separator", metavar="CHAR", help="between the columns, or 'tab'")
    add("--decimal", choices=(".", ","), metavar="CHAR", help="the decimal mark")
    add("--header", action=argparse.BooleanOptionalAction, help="whether the columns have names")
    add("--comments", metavar="MARK", help="what a comment begins with, or '' for nothing")
    add("--encoding", help="such as cp1250")


def _other_layouts(add: Any, command: str) -> None:
    """Add the options that choose the sheet and the ends in each of the command's other files."""
    for option, commands in _COMMANDS_WITH.items():
        if command not in commands:
            continue
        add(f"--{option}-sheet", metavar="SHEET", help=f"the sheet of --{option}")
        if option == "nodes":
            add("--nodes-column", metavar="COLUMN", help="the column of the names in --nodes")
        else:
            add(
                f"--{option}-ends",
                nargs=2,
                metavar=("SOURCE", "TARGET"),
                help=f"the columns of the ends in --{option} "
                "(default: --source and --target, where they fit it)",
            )
