"""Measure the parts of a workbook before they are parsed, and refuse those that are too large.

A workbook is a zip archive of XML parts. Parsing an element takes about a hundred times as long as
counting it in the bytes, so counting first lets us refuse within seconds.
"""

import re
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple
from zipfile import ZipFile, ZipInfo

MOST_ROWS = 1_048_576  # This is Excel's own limit.
MOST_TEXT = 300_000_000  # A shared string's characters count in every cell that uses it.
_MOST_PARTS = 10_000  # A workbook is a zip archive, with at most this many files.
_MOST_ELEMENTS = 30_000_000  # 300 MB of ordinary cells have about 22 million elements.
# Ordinary sheets pack about one element into a byte, and a repeated empty cell packs 250.
_MOST_ELEMENTS_PER_BYTE = 20
# The parser holds a whole row, a whole shared string or a whole part of settings in memory.
_MOST_ELEMENTS_AT_ONCE = 500_000
_MOST_BYTES_AT_ONCE = 30_000_000
_CHUNK = 2**18  # This many bytes are unpacked at a time.
_SHORT_STRING = 40  # A string of this many bytes, tags included, is harmless however often used.

_SETTINGS = re.compile(r"(styles|workbook|\[content_types\]|core|custom)\.xml$|\.rels$")
_ROOT = re.compile(rb"<(\w+:)?(worksheet|sst)[\s>]")
_STRING_START = re.compile(rb"<(?:\w+:)?si[\s>/]|\Z")
_STRING_USE = re.compile(rb"""t=["']s["'][^<]*<(?:\w+:)?v>(\d{1,9})<""")
_SHEET_ENTRY = re.compile(rb"<(?:\w+:)?sheet\s")
_TAG = re.compile(rb"<[^<>]*>")


class TooLarge(Exception):
    """A workbook is past a limit, which the message names."""


class _ArchivePart(NamedTuple):
    """This part of a workbook will be parsed. Its `kind` is "worksheet", "sst" or "settings"."""

    info: ZipInfo
    kind: str
    prefix: bytes  # This namespace prefix begins the names of the part's elements.


def check_parts(archive: ZipFile) -> None:
    """Raise `TooLarge` if parsing the workbook would take too much time or memory."""
    if len(archive.infolist()) > _MOST_PARTS:
        raise TooLarge(f"it has more than the limit of {_MOST_PARTS:,} parts")
    parts = list(_find_parsed_parts(archive))
    packed = sum(part.info.compress_size for part in parts)
    limit = min(_MOST_ELEMENTS, _MOST_ELEMENTS_AT_ONCE + _MOST_ELEMENTS_PER_BYTE * packed)
    elements = 0
    for part in parts:
        for count in _count_elements(archive, part):
            elements += count
            if elements > limit:
                raise TooLarge(
                    f"it has more than {limit:,} cells and other elements, which is the limit "
                    f"for {packed / 1000:,.0f} kB of packed data"
                )
        if part.info.filename.endswith("workbook.xml"):
            sheets = len(_SHEET_ENTRY.findall(archive.read(part.info)))
            if sheets > len(archive.infolist()):
                raise TooLarge(f"it lists {sheets:,} sheets, and the limit is one for each part")
    _check_shared_strings(archive, parts, elements)


def check_text(characters: int) -> None:
    """Raise TooLarge if the cells hold more characters than the limit."""
    if characters > MOST_TEXT:
        raise TooLarge(f"its cells hold more than the limit of {MOST_TEXT:,} characters")


def check_rows(rows: int) -> None:
    """Raise TooLarge if a sheet has more rows than the limit."""
    if rows > MOST_ROWS:
        raise TooLarge(f"a sheet has more than the limit of {MOST_ROWS:,} rows")


def _find_parsed_parts(archive: ZipFile) -> Iterator[_ArchivePart]:
    """Yield the parts that reading parses, which leaves out pictures, pivot tables and the like."""
    # A chart is parsed only if it has a sheet to itself.
    are_charts_parsed = any("chartsheets/" in name for name in archive.namelist())
    for info in archive.infolist():
        name = info.filename.lower()
        root = _ROOT.search(next(_read_chunks(archive, info), b""))
        if _SETTINGS.search(name) or (are_charts_parsed and "/chart" in name):
            yield _ArchivePart(info, "settings", b"")
        elif root:
            yield _ArchivePart(info, root[2].decode(), root[1] or b"")
        elif "worksheets/" in name and name.endswith(".xml"):
            yield _ArchivePart(info, "worksheet", b"")


def _read_chunks(archive: ZipFile, info: ZipInfo) -> Iterator[bytes]:
    """Yield the bytes of a part, without the zeros that UTF-16 puts into the names of its tags."""
    with archive.open(info) as file:
        while chunk := file.read(_CHUNK):
            yield chunk.replace(b"\0", b"")


def _count_elements(archive: ZipFile, part: _ArchivePart) -> Iterator[int]:
    """Yield the number of elements in each chunk of a part, and check the limits of one part."""
    tag, unit = {
        "worksheet": (b"row", "one row"),
        "sst": (b"si", "one shared string"),
        "settings": (None, f"the part {part.info.filename}"),
    }[part.kind]
    rows = held_elements = held_bytes = 0
    for chunk in _read_chunks(archive, part.info):
        if b"<!DOCTYPE" in chunk:
            raise ValueError("it declares XML entities, which can expand without limit")
        count = chunk.count(b"<") - chunk.count(b"</")
        starts = chunk.count(b"<" + part.prefix + tag) if tag else 0
        if part.kind == "worksheet":
            rows += starts - (b"rowBreaks" in chunk)  # That tag also begins with "row".
            check_rows(rows)
        held_elements, held_bytes = (
            (0, 0) if starts else (held_elements + count, held_bytes + len(chunk))
        )
        if held_elements > _MOST_ELEMENTS_AT_ONCE:
            raise TooLarge(
                f"{unit} has more than the limit of {_MOST_ELEMENTS_AT_ONCE:,} cells or other "
                "elements"
            )
        if held_bytes > _MOST_BYTES_AT_ONCE:
            raise TooLarge(f"{unit} is past the limit of {_MOST_BYTES_AT_ONCE / 1e6:.0f} MB")
        yield count


def _check_shared_strings(archive: ZipFile, parts: list[_ArchivePart], elements: int) -> None:
    """Add up the long shared strings over all the cells that use them."""
    lengths: dict[bytes, int] = {}
    for part in parts:
        if part.kind == "sst":
            lengths |= _measure_long_strings(archive.read(part.info))
    if max(lengths.values(), default=0) * elements <= MOST_TEXT:
        return
    characters = 0
    for part in parts:
        for chunk in _read_chunks(archive, part.info) if part.kind == "worksheet" else ():
            uses = Counter(_STRING_USE.findall(chunk))
            characters += sum(lengths.get(index, 0) * count for index, count in uses.items())
            check_text(characters)


def _measure_long_strings(xml: bytes) -> Iterator[tuple[bytes, int]]:
    """Yield the index of each long shared string, as a sheet spells it, with its length."""
    start = len(xml)
    for index, following in enumerate(_STRING_START.finditer(xml), start=-1):
        if following.start() - start > _SHORT_STRING:
            text = _TAG.sub(b"", xml[start : following.start()])
            yield b"%d" % index, len(text.decode(errors="ignore"))
        start = following.start()
