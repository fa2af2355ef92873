"""Open a file that may be compressed with gzip, unless it would be too large once unpacked."""

import gzip
import zlib
from pathlib import Path
from typing import IO, cast

LARGEST = 300_000_000  # A compressed file or a workbook may unpack to this many bytes.
# Real lists of edges grow about tenfold at most, whereas one repeated row grows a thousandfold.
_MOST_GROWTH = 100
_ALWAYS_ALLOWED = 10_000_000  # A file may always unpack to this many bytes.
_CHUNK = 2**20  # This many bytes are unpacked at a time.


def find_extension(path: Path) -> str:
    """Return the extension that names a file's format, in lower case and without a final .gz."""
    return Path(path.name.lower().removesuffix(".gz")).suffix


def open_unpacked(path: Path) -> IO[bytes]:
    """Open a file for reading its bytes, which are unpacked if it begins as gzip files do."""
    with path.open("rb") as file:
        is_compressed = file.read(2) == b"\x1f\x8b"
    if not is_compressed:
        return path.open("rb")
    _check_unpacked_size(path)
    return cast(IO[bytes], gzip.open(path))


def _check_unpacked_size(path: Path) -> None:
    """Raise an error if a gzip file is damaged or unpacks to more than the limit.

    The bytes are counted and not kept, because the size that the file states may be false.
    """
    limit, size = min(LARGEST, _ALWAYS_ALLOWED + _MOST_GROWTH * path.stat().st_size), 0
    try:
        with gzip.open(path) as file:
            while size <= limit and (chunk := file.read(_CHUNK)):
                size += len(chunk)
    except (EOFError, gzip.BadGzipFile, zlib.error) as error:
        raise ValueError(
            f"{path.name} is compressed with gzip, but is damaged or cut short: {error}."
        ) from None
    if size > limit:
        raise ValueError(
            f"{path.name} is too large: it unpacks to more than {limit / 1e6:,.0f} MB, which is "
            "the limit for a gzip file of its size. Unpack it first."
        )
