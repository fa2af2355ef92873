"""One BLAS thread for small matrices.

More gain little there, and on a busy machine every call waits for the slowest of them.
"""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

from threadpoolctl import ThreadpoolController

from . import work

_lock = threading.Lock()
_holders = 0  # the limit is the whole process's, so the last caller to leave lifts it
_limit: Any = None


@contextmanager
def one_thread_if_small(size: float) -> Iterator[None]:
    """For work on matrices of about this size."""
    global _holders, _limit
    if size > work.ONE_THREAD_SIZE:
        yield
        return
    with _lock:
        _holders += 1
        if _holders == 1:
            _limit = _blas().limit(limits=1)
    try:
        yield
    finally:
        with _lock:
            _holders -= 1
            if _holders == 0:
                _limit.restore_original_limits()


@cache
def _blas() -> ThreadpoolController:
    return ThreadpoolController().select(user_api="blas")
