"""Write tables and pictures, so that each file is written completely or not at all."""

import csv
import io
import numbers
import os
import re
import reprlib
import shutil
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TextIO

from .cells import escape_formula
from .rows import COMMENT_MARKS
from .workbook import write_workbook

SEPARATORS = {".csv": ",", ".tsv": "\t", ".txt": "\t"}
TABLE_FORMATS = *SEPARATORS, ".xlsx"

# Some readers end a row at these characters, but Python's csv module does not quote them.
_OTHER_LINE_BREAK = re.compile("[\r\v\f\x1c-\x1e\x85\u2028\u2029]")
_NOT_IN_XML = re.compile("[\x00-\x08\v\f\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_LONGEST_CELL = 32_767  # openpyxl silently cuts a text at this many characters, Excel's limit.


class CannotWrite(ValueError):
    """The format cannot hold some of the data. `replacing` adds the file's name to the message."""


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a scratch file, which takes the place of `path` if the block raises no error."""
    target = path.resolve()
    try:
        with tempfile.TemporaryDirectory(prefix=".topodesign-", dir=target.parent) as folder:
            yield (scratch := Path(folder, path.name))
            with scratch.open("rb+") as file:
                os.fsync(file.fileno())  # Some file systems report a full disk only now.
            if target.exists():
                shutil.copymode(target, scratch)
            os.replace(scratch, target)
    except CannotWrite as error:
        raise ValueError(f"{path.name} was not written. {error}") from None
    except OSError as error:
        raise OSError(error.errno, error.strerror or str(error), str(path)) from error


def write_csv(file: TextIO, rows: Iterable[Sequence[Any]], separator: str = ",") -> None:
    """Write rows so that no cell is taken for a formula, a comment or the end of a row."""
    plain = csv.writer(file, delimiter=separator, lineterminator="\n")
    quoted = csv.writer(
        file, delimiter=separator, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC
    )
    for row in rows:
        looks_like_comment = str(row[0]).lstrip().startswith(COMMENT_MARKS)
        has_line_break = any(isinstance(x, str) and _OTHER_LINE_BREAK.search(x) for x in row)
        (quoted if looks_like_comment or has_line_break else plain).writerow(
            map(escape_formula, row)
        )


def write_table(path: Path, rows: Iterable[Sequence[Any]]) -> None:
    """Write rows in the format that the extension names. `path` should come from `replacing`."""
    if path.suffix.lower() == ".xlsx":
        write_workbook(path, ([to_workbook_cell(value) for value in row] for row in rows))
        return
    # Excel recognizes UTF-8 only by its byte-order mark.
    with path.open("w", encoding="utf-8-sig", newline="") as file:
        write_csv(file, rows, SEPARATORS[path.suffix.lower()])


def to_workbook_cell(value: Any) -> Any:
    """Return a number or a text for a workbook's cell, or raise CannotWrite if it cannot fit."""
    if value is None or isinstance(value, numbers.Real):
        return value
    text = str(value)
    require_xml_text(text, "A workbook", "another format")
    if len(text) >= _LONGEST_CELL:  # One character is kept free for an apostrophe.
        raise CannotWrite(
            f"The text {reprlib.repr(text)} has {len(text):,} characters, which is too long for "
            "a cell of a workbook. Shorten it, or write another format instead."
        )
    return text


def write_picture(path: Path, figure: Any) -> None:
    """Save a matplotlib figure in the format that the extension names."""
    # Given a real file, the JPEG encoder does not notice that the disk took only part of its data.
    picture = io.BytesIO()
    figure.savefig(picture, format=path.suffix[1:].lower(), dpi=150)
    path.write_bytes(picture.getvalue())


def require_xml_text(text: str, format_name: str, alternative: str) -> None:
    """Refuse a text with a character that XML forbids, and recommend the `alternative` format."""
    if found := _NOT_IN_XML.search(text):
        raise CannotWrite(
            f"{format_name} cannot hold the character {found[0]!r} in {reprlib.repr(text)}. "
            f"Remove it, or write {alternative} instead."
        )
