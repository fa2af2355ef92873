"""One BLAS thread for small matrices.

More gain little there, and on a busy machine every call waits for the slowest of them.

A limit is the whole process's in some libraries and the calling thread's in others. So each call
gives back, in its own thread, just what it took. One that finds a single thread takes nothing.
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
    """For work on matrices of about this size."""
    taken = _take_threads() if size <= work.ONE_THREAD_SIZE else []
    try:
        yield
    finally:
        if taken:
            _give_back(taken)


def _take_threads() -> list[tuple[LibController, int]]:
    """The libraries that this call has limited, each with the threads that it had."""
    with _in_control():
        before = [(library, library.num_threads) for library in _blas().lib_controllers]
        several = [(library, count) for library, count in before if count not in (1, None)]
        for library, _ in several:
            library.set_num_threads(1)
        # threadpoolctl ignores us while a user's limit is in force in another thread.
        return [(library, count) for library, count in several if library.num_threads == 1]


def _give_back(taken: list[tuple[LibController, int]]) -> None:
    with _in_control():
        for library, count in taken:
            if library.num_threads == 1:  # or else the user has set a limit meanwhile
                library.set_num_threads(count)


@contextmanager
def _in_control() -> Iterator[None]:
    """Around a change of limits, after which any thread may make the next.

    threadpoolctl 3.8 heeds only the first thread to set a limit, until that thread leaves a
    limiter. This one is over no library, so leaving it restores nothing.
    """
    with _lock, _no_library().limit():
        yield


@cache
def _blas() -> ThreadpoolController:
    return ThreadpoolController().select(user_api="blas")


@cache
def _no_library() -> ThreadpoolController:
    return _blas().select(user_api=[])
