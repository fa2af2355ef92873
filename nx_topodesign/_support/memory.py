"""This module finds how much memory the process can have, to refuse early what would not fit."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import psutil

_ALWAYS_WITHIN_LIMIT = 2**27  # this many bytes are not worth checking against the limit
_ALWAYS_AVAILABLE = 2**20  # allocating this many bytes costs less than asking whether they are free
_RESERVE = 2**28  # the address space kept for the buffers that BLAS and malloc map on first use
# An edge of a result takes the memory of this many doubles, mostly in Python objects.
_NUMBERS_PER_EDGE = 60
_CGROUPS = Path("/sys/fs/cgroup")
_OWN_CGROUPS = Path("/proc/self/cgroup")


class OutOfMemory(MemoryError, ValueError):
    """The problem is too large for the memory."""


def memory_limit() -> float:
    """Return the most bytes that this process could take, if no other process needed any."""
    limits = [limit for limit, _ in _read_cgroup_limits()]
    return min([psutil.virtual_memory().total, *limits, *_read_ulimits()])


def memory_available() -> float:
    """Return the number of bytes that this process can take at present without swapping."""
    left = [limit - used for limit, used in _read_cgroup_limits()]
    return min([psutil.virtual_memory().available, *left, *_read_ulimits()])


def fits_now(numbers: float) -> bool:
    """Tell whether there is room at present for that many double-precision numbers."""
    return 8 * numbers <= _ALWAYS_AVAILABLE or 8 * numbers <= memory_available()


def could_fit(numbers: float) -> bool:
    """Tell whether that many double-precision numbers could fit, if other processes gave way."""
    return 8 * numbers <= _ALWAYS_WITHIN_LIMIT or 8 * numbers <= memory_limit()


def require_memory(numbers: float, task: str, advice: str) -> None:
    """Raise OutOfMemory unless that many double-precision numbers could fit."""
    if not could_fit(numbers):
        raise OutOfMemory(
            f"{task} needs about {8 * numbers / 1e9:,.1f} GB of memory, and this process can have "
            f"{memory_limit() / 1e9:,.1f} GB. {advice}"
        )


def require_memory_for_edges(count: int, advice: str) -> None:
    """Raise OutOfMemory unless a result with that many edges could fit."""
    require_memory(_NUMBERS_PER_EDGE * count, f"A result of {count:,} edges", advice)


@contextmanager
def report_out_of_memory(purpose: str) -> Iterator[None]:
    """Turn a failed allocation in SuperLU into OutOfMemory, with a message that names `purpose`.

    scipy reports such failures by several different classes of error.
    """
    try:
        yield
    except (RuntimeError, MemoryError, SystemError) as error:
        raise OutOfMemory(f"There is not enough memory {purpose}.") from error


def _read_ulimits() -> Iterator[float]:
    """Yield the bytes that are left under `ulimit -v` and `ulimit -d`, where those are set.

    Both limits count all the memory that is mapped already.
    """
    if sys.platform == "win32":
        return
    import resource

    in_use = psutil.Process().memory_info()
    data = getattr(in_use, "data", in_use.rss)
    for kind, used in ((resource.RLIMIT_AS, in_use.vms), (resource.RLIMIT_DATA, data)):
        limit = resource.getrlimit(kind)[0]
        if limit != resource.RLIM_INFINITY:
            yield max(limit - used - _RESERVE, 0)


def _read_cgroup_limits() -> Iterator[tuple[int, int]]:
    """Yield the memory limit and usage of this process's control group and of each ancestor."""
    for line in _read(_OWN_CGROUPS).splitlines():
        _, controllers, group = line.split(":", 2)
        if not controllers:  # version 2
            root, limit_file, used_field = _CGROUPS, "memory.max", "anon"
        elif "memory" in controllers.split(","):
            root, limit_file, used_field = _CGROUPS / "memory", "memory.limit_in_bytes", "total_rss"
        else:
            continue
        own = Path(group.lstrip("/"))
        for folder in (root / part for part in (own, *own.parents)):
            if (limit := _read(folder / limit_file).strip()).isdigit():
                # The page cache is left out, since the kernel gives it up on demand.
                usage = dict(map(str.split, _read(folder / "memory.stat").splitlines()))
                yield int(limit), int(usage.get(used_field, 0))


def _read(path: Path) -> str:
    """Return the text of a file, or an empty string if it cannot be read."""
    try:
        return path.read_text()
    except OSError:
        return ""
