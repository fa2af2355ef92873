"""Define the command's options. This module imports little, so that --help answers at once."""

import argparse
from pathlib import Path
from typing import Any, NoReturn

_EXAMPLES = {
    "grow": (
        "add the edges that help most",
        "grow lines.csv -k 10 --weight MVA --edge-weight 400 --out grown.csv --plot plan.png",
        "grow lines.csv --candidates offers.csv --budget 2000 --cost price --no-bridges",
    ),
    "measure": ("measure how well the graph holds together", "measure lines.csv --weight MVA"),
    "critical": ("list the edges whose loss would do the most harm", "critical lines.csv --top 20"),
    "prune": (
        "remove the edges whose loss does the least harm",
        "prune lines.csv -k 2 --out lean.csv",
    ),
    "rewire": ("move edges to where they help more", "rewire lines.csv -k 3 --out moved.csv"),
    "leaders": (
        "choose the best nodes to tie to the true value",
        "leaders lines.csv -k 3 --plot anchors.png",
    ),
    "curve": (
        "show what more edges or more money would buy",
        "curve lines.csv -k 20 --plot curve.png",
        "curve lines.csv --candidates offers.csv --cost price --budget 500 1000 2000 --bound",
    ),
}
_AIMS = "coherence", "spanning_trees", "algebraic_connectivity"
_COMMANDS_WITH = {  # Each option that names another file maps to the commands that take it.
    "candidates": ("grow", "curve", "rewire"),
    "removable": ("prune", "rewire"),
    "nodes": tuple(_EXAMPLES),
}


class UsageError(Exception):
    """The command line has a mistake, such as an unknown option."""


class _Parser(argparse.ArgumentParser):
    """This parser raises UsageError at a mistake, where argparse would print its usage and exit."""

    def error(self, message: str) -> NoReturn:
        raise UsageError(f"{message}. See {self.prog} --help.")


def build_parser() -> argparse.ArgumentParser:
    """Build the parser of the whole command line, with a subparser for each command."""
    whole = _Parser(
        prog="topodesign",
        description="Choose the edges that hold a network together best under noise.\n"
        "Each command prints a table to standard output, as CSV unless that is a terminal.\n"
        "The summary and any warnings go to standard error.",
        **_make_help_settings(_EXAMPLES["grow"][1:2]),
    )
    commands = whole.add_subparsers(dest="command", required=True, metavar="command")
    for name, (summary, *examples) in _EXAMPLES.items():
        description = f"{summary.capitalize()}."
        each = commands.add_parser(
            name, help=summary, description=description, **_make_help_settings(examples)
        )
        each.usage = "%(prog)s FILE [options]"
        each.add_argument(
            "file",
            type=Path,
            metavar="FILE",
            help="read the graph from this table of edges or square table (CSV, text or Excel), "
            "or from Matrix Market, Pajek, SIF, GraphML, GEXF or GML; any format but Excel may be "
            "compressed with gzip",
        )
        _add_weights(each.add_argument_group("weights of the edges"), name)
        _add_question(each.add_argument_group("the problem").add_argument, name)
        _add_node_table(each.add_argument_group("table of nodes"), name)
        _add_outputs(each.add_argument_group("output").add_argument, name)
        reading = each.add_argument_group("layout of the files (detected by default)")
        _add_layout(reading.add_argument)
        _add_other_layouts(reading.add_argument, name)
    return whole


def _make_help_settings(examples: Any) -> dict[str, Any]:
    """Return the settings of a parser whose help ends with these example commands."""
    lines = "".join(f"\n  topodesign {example}" for example in examples)
    return {
        "epilog": f"example:{lines}",
        "formatter_class": argparse.RawDescriptionHelpFormatter,
        "allow_abbrev": False,
    }


def _add_weights(group: Any, command: str) -> None:
    """Add the three ways to give the weights of the graph's edges, and the same for new edges."""
    add = group.add_mutually_exclusive_group().add_argument
    add(
        "--weight",
        metavar="COLUMN",
        help="take the weights from this column of strengths, such as ratings",
    )
    add(
        "--resistance",
        metavar="COLUMN",
        help="take the weights as 1/x of this column of lengths, reactances or variances",
    )
    add(
        "--std-error",
        metavar="COLUMN",
        help="take the weights as 1/x^2 of this column of standard errors",
    )
    if command in _COMMANDS_WITH["candidates"]:
        add = group.add_mutually_exclusive_group().add_argument
        add(
            "--edge-weight",
            metavar="WEIGHT",
            help="give new edges this strength, which is a number or a column of the candidates "
            "(default: the same column as for the graph, or else the graph's median weight)",
        )
        add(
            "--edge-resistance",
            metavar="X",
            help="give new edges the weight 1/X, for a number or a column of the candidates",
        )
        add(
            "--edge-std-error",
            metavar="X",
            help="give new edges the weight 1/X^2, for a number or a column of the candidates",
        )


def _add_node_table(group: Any, command: str) -> None:
    """Add the table of nodes, and the options that say what to take from it."""
    group.add_argument(
        "--nodes",
        type=Path,
        metavar="FILE",
        help="read this table of nodes; its columns x and y, or longitude and latitude, place "
        "the nodes in pictures",
    )
    add = group.add_mutually_exclusive_group().add_argument
    add(
        "--load",
        nargs="+",
        action="extend",
        metavar="COLUMN",
        help="take each node's load from these columns of --nodes, so that the coherence "
        "measures the energy lost in supplying the loads",
    )
    add(
        "--importance",
        metavar="COLUMN",
        help="take how much each node counts from this column of --nodes",
    )
    if command in ("grow", "curve"):
        group.add_argument(
            "--new-nodes",
            action="store_true",
            help="connect the nodes in --nodes that have no edge yet, as new sites",
        )


def _add_question(add: Any, command: str) -> None:
    """Add the options that state the problem, such as its size, its constraints and its aim."""
    flag = {"action": "store_true"}
    if command == "curve":
        add(
            "-k",
            type=int,
            nargs="+",
            metavar="K",
            help="try these numbers of edges; a single number stands for a range up to it",
        )
        add(
            "--budget",
            type=float,
            nargs="+",
            help="try these budgets; a single budget stands for ten steps up to it",
        )
    elif command == "grow":
        add("-k", type=int, help="add this many edges")
        add("--budget", type=float, help="spend at most this much on the new edges")
    elif command in ("prune", "rewire", "leaders"):
        actions = {
            "prune": "remove this many edges",
            "rewire": "move at most this many edges",
            "leaders": "choose this many leaders",
        }
        add("-k", type=int, required=True, help=actions[command])
    if command in _COMMANDS_WITH["candidates"]:
        add(
            "--candidates",
            type=Path,
            metavar="FILE",
            help="choose new edges from this file (default: any pair of nodes)",
        )
        add("--max-per-node", type=int, metavar="N", help="add at most N edges at any node")
    if command in ("grow", "curve"):
        add(
            "--cost",
            metavar="COLUMN",
            help="take the costs from this column of the candidates (default: 'cost', or 1 each)",
        )
        add("--bound", **flag, help="also prove how close the answer is to the best possible one")
    if command in _COMMANDS_WITH["removable"]:
        add(
            "--removable",
            type=Path,
            metavar="FILE",
            help="remove only edges that this file lists (default: any edge)",
        )
    if command in ("grow", "curve", "prune", "rewire"):
        add("--no-bridges", **flag, help="require the result to survive the loss of any one edge")
        add("--no-cut-nodes", **flag, help="require the result to survive the loss of any one node")
        add(
            "--aim",
            choices=_AIMS,
            default=_AIMS[0],
            metavar="AIM",
            help=f"optimize one of {', '.join(_AIMS)} (default: {_AIMS[0]})",
        )
    if command == "critical":
        add("--top", type=int, default=10, metavar="N", help="list this many edges (default: 10)")
        add("--skip-bridges", **flag, help="leave out the edges whose loss splits the graph")
    if command == "measure":
        add("--rtol", type=float, help="allow an estimate with this relative error")
    add(
        "--leaders",
        nargs="+",
        metavar="NODE",
        help="treat these nodes as leaders, which know the true value or supply the loads",
    )
    add(
        "--strength",
        type=float,
        help="tie the leaders to the true value with this weight (default: fix them exactly)",
    )
    if command != "leaders":
        add(
            "--by-component",
            **flag,
            help="treat each connected component separately, and do not join them",
        )
    if command not in ("measure", "critical"):
        add(
            "--effort",
            type=float,
            default=1.0,
            help="scale the length of the search; 0 gives the greedy answer, and 10 searches "
            "about ten times as long as the default of 1",
        )
    add("--seed", type=int, help="seed the random choices with this number")


def _add_outputs(add: Any, command: str) -> None:
    """Add the options that choose what the command writes."""
    result = "the new graph" if command in ("grow", "prune", "rewire") else "the table"
    add(
        "--out",
        type=Path,
        metavar="FILE",
        help=f"write {result} to this file, in the format of its extension",
    )
    add(
        "--report",
        type=Path,
        action="append",
        default=[],
        metavar="FILE",
        help="write a report to this .html, .xlsx or .geojson file (may be repeated)",
    )
    add("--verbose", action="store_true", help="say on standard error what is being done, and why")
    if command != "measure":
        add(
            "--plot",
            type=Path,
            metavar="FILE",
            help="draw a picture in this .png, .svg or .pdf file",
        )
    if command not in ("measure", "curve"):
        add(
            "--labels",
            action=argparse.BooleanOptionalAction,
            help="name the highlighted nodes in the picture (default: only if they are few)",
        )


def _add_layout(add: Any) -> None:
    """Add the options that say how the graph's file is laid out."""
    add(
        "--source",
        metavar="COLUMN",
        help="take one end of each edge from this column, given by name or by number from 1",
    )
    add("--target", metavar="COLUMN", help="take the other end of each edge from this column")
    add("--sheet", help="read this sheet of FILE, if FILE is a workbook")
    add(
        "--repeats",
        choices=("parallel", "once"),
        help="read a repeated pair of nodes as parallel edges, or only once; with parallel, a new "
        "edge may also run beside an old one",
    )
    add("--separator", metavar="CHAR", help="split the columns at this character, or at 'tab'")
    add("--decimal", choices=(".", ","), metavar="CHAR", help="read numbers with this decimal mark")
    add(
        "--header",
        action=argparse.BooleanOptionalAction,
        help="say whether the table has a row that names its columns",
    )
    add(
        "--comments",
        metavar="MARK",
        help="skip the lines that begin with this mark; with '', skip none",
    )
    add("--encoding", help="decode the text with this encoding, such as cp1250")


def _add_other_layouts(add: Any, command: str) -> None:
    """Add the options that choose the sheet and the ends in each of the command's other files."""
    for option, commands in _COMMANDS_WITH.items():
        if command not in commands:
            continue
        add(f"--{option}-sheet", metavar="SHEET", help=f"read this sheet of --{option}")
        if option == "nodes":
            add(
                "--nodes-column",
                metavar="COLUMN",
                help="take the nodes' names from this column of --nodes",
            )
        else:
            add(
                f"--{option}-ends",
                nargs=2,
                metavar=("SOURCE", "TARGET"),
                help=f"take the ends from these two columns of --{option} "
                "(default: --source and --target, where they fit it)",
            )
