"""Decode the bytes of a text file into its lines."""

import codecs
import io
import re
from pathlib import Path

from .._support.warning import warn
from .compression import open_unpacked

LONGEST_LINE = 1_000_000  # A line may have at most this many characters.
_CHUNK = 2**20  # This many bytes are read at a time.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_NOT_TEXT = {
    b"\x1f\x8b": "is compressed twice. Unpack it first",
    b"PK\x03\x04": "is a compressed workbook or archive. Unpack it first",
    b"BZh91AY&SY": "is compressed with bzip2. Unpack it first, or use gzip",
    b"\xfd7zXZ": "is compressed with xz. Unpack it first, or use gzip",
    b"\x28\xb5\x2f\xfd": "is compressed with Zstandard. Unpack it first, or use gzip",
    b"\xd0\xcf\x11\xe0": "is an old or a locked workbook. Save it as .xlsx or as CSV",
}
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19\x1b-\x1f]")
_END_OF_FILE = "\x1a"  # DOS programs end a file with this character.


def read_lines(path: Path, encoding: str | None, code_page: str | None = None) -> list[str]:
    """Return the lines of a file without their ends, and refuse binary data early.

    Unless `encoding` is given, a file that is not Unicode is read in the `code_page`.
    """
    with open_unpacked(path) as file:
        start = file.read(4096)
    for mark, cause in _NOT_TEXT.items():
        if start.startswith(mark):
            raise ValueError(f"{path.name} {cause}.")
    if encoding is not None:
        try:
            codecs.lookup(encoding)
        except LookupError:
            raise ValueError(f"Unknown encoding={encoding!r}.") from None
    known = encoding or detect_encoding(start)
    try:
        return _decode_lines(path, known or "utf-8")
    except UnicodeError as error:
        if known:
            raise ValueError(f"{path.name} is not in {known}: {error}. Give encoding=.") from None

    if code_page is not None:
        return read_lines(path, code_page)

    # A code page changes how names are spelt, and not which of them are the same.
    lines = _decode_lines(path, "latin-1")
    western = {
        code: bytes([code]).decode("cp1252", "ignore") or chr(code) for code in range(128, 160)
    }
    lines = [line.translate(western) for line in lines]
    number, line = next((k, line) for k, line in enumerate(lines, 1) if not line.isascii())
    warn(
        f"{path.name} is not UTF-8, and was read as Windows-1252. If row {number} should not be "
        f"{line[:60]!r}, give encoding=."
    )
    return lines


def detect_encoding(start: bytes) -> str | None:
    """Return the Unicode encoding that the first bytes of a file show, or None.

    The evidence is a byte-order mark, or else the zeros that UTF-16 puts beside ASCII letters.
    """
    for mark, name in _MARKS.items():
        if start.startswith(mark):
            return name
    zeros = start[::2].count(0), start[1::2].count(0)
    if max(zeros) > len(start) / 4 and min(zeros) < len(start) / 50:
        return "utf-16-be" if zeros[0] > zeros[1] else "utf-16-le"
    return None


def _decode_lines(path: Path, encoding: str) -> list[str]:
    """Decode the file into lines, and refuse control characters and overlong lines."""
    lines: list[str] = []
    rest = ""
    with io.TextIOWrapper(open_unpacked(path), encoding) as file:  # Every line end becomes \n.
        while chunk := file.read(_CHUNK):
            if _CONTROL.search(chunk):
                raise ValueError(f"{path.name} {_describe_controls(chunk, len(lines))}.")
            *whole, rest = (rest + chunk.replace("\ufeff", "")).split("\n")
            if max(map(len, [rest, *whole[:1]])) > LONGEST_LINE:
                raise ValueError(
                    f"{path.name} has a line of over {LONGEST_LINE:,} characters, and so is no "
                    "table of edges."
                )
            lines += whole
    return [*lines, rest.rstrip(_END_OF_FILE)]


def _describe_controls(chunk: str, lines_before: int) -> str:
    """Say whether a chunk with control characters is binary data, or else where the first is."""
    controls = _CONTROL.findall(chunk)
    if len(controls) > max(5, len(chunk) / 20):  # About a tenth of random bytes are controls.
        return "is a binary file, and no table of edges"
    row = lines_before + chunk.count("\n", 0, chunk.index(controls[0])) + 1
    return f"has the control character U+{ord(controls[0]):04X} in row {row}. Delete it"
