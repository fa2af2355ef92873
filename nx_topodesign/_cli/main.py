"""Start the command, and report any mistake in one line and never as a traceback."""

import logging
import os
import re
import shlex
import sys
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext
from functools import partial
from typing import Any

from .. import __version__
from .._support.log import logger
from .arguments import build_parser

_MISTAKE, _INTERRUPTED, _CLOSED_PIPE = 2, 130, 141  # the usual exit statuses of a Unix command
_OPTIONS = (
    "source|target|weight|sheet|repeats|separator|decimal|comments|encoding|budget|edge_weight|"
    "max_per_node|no_bridges|no_cut_nodes|by_component|aim|rtol|resistance|std_error"
)
_REWORDED = [
    (r"\bheader=True or header=False", "--header or --no-header"),
    (rf"\b({_OPTIONS})=(?:True|(?=[.\s]))", r"--\1"),
    (rf"\b({_OPTIONS})=", r"--\1 "),
    (r"(?<![-\w'])(edge_weight|max_per_node|no_bridges|no_cut_nodes)\b", r"--\1"),
    (r"\bk=", "-k "),
    (r"^effort\b", "--effort"),
    (r"\bgrow_network\b", "topodesign grow"),
    (r"pass an rtol", "pass an --rtol"),
    (r"pass a MultiGraph", "give --repeats parallel"),
]


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command on these `arguments`, or on the process's own, and return its exit status."""
    arguments = sys.argv[1:] if arguments is None else arguments
    warned: list[str] = []
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("default", UserWarning)
            warnings.showwarning = partial(_show_warning, warned)
            whole = build_parser()
            whole.add_argument("--version", action="version", version=f"%(prog)s {__version__}")
            asked = whole.parse_args(arguments)
            from .commands import run

            with _show_log() if asked.verbose else nullcontext():
                run(asked, shlex.join(["topodesign", *arguments]), warned)
            sys.stdout.flush()
    except KeyboardInterrupt:
        return _INTERRUPTED
    except BrokenPipeError:
        # Python flushes standard output at exit, which must not fail again.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return _CLOSED_PIPE
    except OSError as error:
        _say(f"{error.filename}: {error.strerror}." if error.filename else str(error))
        return _MISTAKE
    except Exception as error:
        _say(str(error) or type(error).__name__)
        return _MISTAKE
    return 0


@contextmanager
def _show_log() -> Iterator[None]:
    """Show the package's INFO messages on standard error, and then leave its logger as it was."""
    handler, level = logging.StreamHandler(sys.stderr), logger.level
    handler.setLevel(logging.INFO)
    handler.setFormatter(logging.Formatter("topodesign: %(message)s"))
    logger.addHandler(handler)
    logger.setLevel(min(logger.getEffectiveLevel(), logging.INFO))
    try:
        yield
    finally:
        logger.removeHandler(handler)
        logger.setLevel(level)


def _show_warning(warned: list[str], message: Warning | str, *_: Any, **__: Any) -> None:
    """Print a warning, and add it to the list that a report repeats."""
    warned.append(_reword(str(message)))
    _say(f"warning: {message}")


def _say(message: str) -> None:
    print("topodesign:", _reword(message), file=sys.stderr)


def _reword(message: str) -> str:
    """Put a message on one line, with the command's options in place of Python's arguments."""
    for pattern, option in _REWORDED:
        message = re.sub(pattern, option, message)
    message = re.sub(r"--\w+", lambda found: found[0].replace("_", "-"), message)
    return " ".join(message.splitlines())
