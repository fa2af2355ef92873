"""This module limits BLAS to one thread for small matrices.

More threads gain little there, and on a busy machine every call waits for the slowest of them.

In some libraries a limit applies to the whole process, and in others only to the calling thread. So
each call restores, in its own thread, exactly the limits that it changed. A call that finds a
library already at one thread leaves it alone.
"""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

from threadpoolctl import LibController, ThreadpoolController

from . import work

_lock = threading.Lock()


@contextmanager
def one_thread_if_small(size: float) -> Iterator[None]:
    """Run the block with one BLAS thread, if its matrices of about this `size` are small."""
    taken = _take_threads() if size <= work.ONE_THREAD_SIZE else []
    try:
        yield
    finally:
        if taken:
            _give_back(taken)


def _take_threads() -> list[tuple[LibController, int]]:
    """Limit the BLAS libraries to one thread, and return those changed with their former counts."""
    with _lock_limits():
        before = [(library, library.num_threads) for library in _blas().lib_controllers]
        several = [(library, count) for library, count in before if count not in (1, None)]
        for library, _ in several:
            library.set_num_threads(1)
        # threadpoolctl ignores the change while a user's limit is in force in another thread.
        return [(library, count) for library, count in several if library.num_threads == 1]


def _give_back(taken: list[tuple[LibController, int]]) -> None:
    """Restore the thread counts that `_take_threads` returned."""
    with _lock_limits():
        for library, count in taken:
            if library.num_threads == 1:  # otherwise the user has set a limit in the meantime
                library.set_num_threads(count)


@contextmanager
def _lock_limits() -> Iterator[None]:
    """Guard a change of the thread limits, so that any thread may make the next change.

    threadpoolctl 3.8 obeys only the first thread to set a limit, until that thread leaves a
    limiter. The limiter used here covers no library, so leaving it restores nothing.
    """
    with _lock, _empty_controller().limit():
        yield


@cache
def _blas() -> ThreadpoolController:
    """Return a controller of the threads of every BLAS library that is loaded."""
    return ThreadpoolController().select(user_api="blas")


@cache
def _empty_controller() -> ThreadpoolController:
    """Return a controller of no library at all."""
    return _blas().select(user_api=[])
