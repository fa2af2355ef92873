"""Refuse, before allocating, what this machine cannot hold."""

import contextlib
import math
import os
import sys
from pathlib import Path

_TRIVIAL = 2**27  # bytes that are not worth asking the system about
_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def memory_limit() -> float:
    """The most bytes that this process could have, or inf where the system does not say."""
    limits = [math.inf]
    if sys.platform != "win32":
        import resource

        limits.append(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
        limits.append(resource.getrlimit(resource.RLIMIT_AS)[0])
        for path in _CONTAINER_LIMITS:
            with contextlib.suppress(OSError, ValueError):
                limits.append(int(Path(path).read_text()))
    return min(limit for limit in limits if limit > 0)


def memory_available() -> float:
    """The bytes that can be had now without swapping, where the system says."""
    with contextlib.suppress(OSError, IndexError, ValueError):
        kilobytes = Path("/proc/meminfo").read_text().split("MemAvailable:")[1].split()[0]
        return min(memory_limit(), 1024 * int(kilobytes))
    return memory_limit()


def require_memory(numbers: float, task: str, advice: str) -> None:
    """Raise ValueError unless that many double-precision numbers fit."""
    needed = 8 * numbers
    if needed > _TRIVIAL and needed > (limit := memory_limit()):
        raise ValueError(
            f"{task} needs about {needed / 1e9:,.1f} GB of memory, and this process can have "
            f"{limit / 1e9:,.1f} GB. {advice}"
        )
