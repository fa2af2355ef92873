"""Measurements that the benchmarks share."""

import multiprocessing
import resource
import sys
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from typing import TypeVar

import numpy as np

T = TypeVar("T")
PAUSE = 0.3  # seconds for the BLAS threads of the last run to go idle


def timed(job: Callable[[], T]) -> tuple[float, T]:
    time.sleep(PAUSE)
    start = time.perf_counter()
    result = job()
    return time.perf_counter() - start, result


def inverse_seconds(n: int) -> float:
    """The unit of time: one numpy.linalg.inv of an n x n matrix."""
    return timed(partial(np.linalg.inv, np.random.default_rng(0).random((n, n))))[0]


def in_new_process(job: Callable[[], T]) -> T:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(job).result()


def peak_megabytes() -> float:
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak / 1e6 if sys.platform == "darwin" else peak * 1024 / 1e6


def verdict(value: float, target: float) -> str:
    return f"{target:>6g}  {'met' if value <= target else 'MISSED'}"
