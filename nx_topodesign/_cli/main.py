"""The command's start and its end: a mistake gets one line, and never a traceback."""

import logging
import os
import re
import sys
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext
from typing import Any

from .._support.log import logger
from .arguments import parser

_MISTAKE, _INTERRUPTED, _CLOSED_PIPE = 2, 130, 141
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
    """Run the command, and return its exit status."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("default", UserWarning)
            warnings.showwarning = _show_warning
            asked = parser().parse_args(arguments)
            from .commands import run

            with _show_log() if asked.verbose else nullcontext():
                run(asked)
            sys.stdout.flush()
    except KeyboardInterrupt:
        return _INTERRUPTED
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # for the flush at exit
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


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    _say(f"warning: {message}")


def _say(message: str) -> None:
    """In one line, with the options in the place of Python's arguments."""
    for pattern, option in _REWORDED:
        message = re.sub(pattern, option, message)
    message = re.sub(r"--\w+", lambda found: found[0].replace("_", "-"), message)
    print("topodesign:", " ".join(message.splitlines()), file=sys.stderr)
