"""Measurements that the benchmarks share."""

import argparse
import multiprocessing
import resource
import statistics
import sys
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from typing import TypeVar

import networkx as nx
import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import splu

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


def median_inverse(n: int, repeats: int = 3) -> float:
    return statistics.median(inverse_seconds(n) for _ in range(repeats))


def factorization_seconds(G: nx.Graph) -> float:
    """The unit on large graphs: scipy's splu of the grounded Laplacian, at its best settings."""
    A = sp.csc_matrix(nx.laplacian_matrix(G)[1:, 1:], dtype=float)
    options = {"diag_pivot_thresh": 0, "options": {"SymmetricMode": True}}
    return timed(partial(splu, A, "MMD_AT_PLUS_A", **options))[0]


def in_new_process(job: Callable[[], T]) -> T:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(job).result()


def peak_megabytes() -> float:
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak / 1e6 if sys.platform == "darwin" else peak * 1024 / 1e6


def verdict(value: float, target: float) -> str:
    return f"{target:>6g}  {'met' if value <= target else 'MISSED'}"


def run_experiments(description: str, jobs: list[Callable[[], None]]) -> None:
    """Run the jobs that the command line names, or all, each in a process of its own."""
    experiments = {job.__name__: job for job in jobs}
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("names", nargs="*", help=f"some of {', '.join(experiments)}")
    names = parser.parse_args().names or list(experiments)
    if unknown := set(names) - set(experiments):
        parser.error(f"unknown experiment {unknown.pop()!r}")
    for name in names:
        try:
            in_new_process(experiments[name])
        except FileNotFoundError as error:
            print(f"{name} skipped. {error}")
