"""This module holds the timers, baselines and printing that the benchmarks share."""

import argparse
import multiprocessing
import resource
import signal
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
from scipy.sparse.linalg import cg, splu

T = TypeVar("T")
PAUSE = 0.3  # seconds for the BLAS threads of the last run to go idle


def timed(job: Callable[[], T], pause: float = PAUSE) -> tuple[float, T]:
    """Run the job, and return its seconds and its result."""
    time.sleep(pause)
    start = time.perf_counter()
    result = job()
    return time.perf_counter() - start, result


def inverse_seconds(n: int) -> float:
    """Time the baseline for dense work: one numpy.linalg.inv of an n x n matrix."""
    return timed(partial(np.linalg.inv, np.random.default_rng(0).random((n, n))))[0]


def median_inverse(n: int, repeats: int = 3) -> float:
    return statistics.median(inverse_seconds(n) for _ in range(repeats))


def factorization_seconds(G: nx.Graph) -> float:
    """Time the baseline for large graphs: scipy's splu of the grounded Laplacian."""
    A = sp.csc_matrix(nx.laplacian_matrix(G)[1:, 1:], dtype=float)
    options = {"diag_pivot_thresh": 0, "options": {"SymmetricMode": True}}
    return timed(partial(splu, A, "MMD_AT_PLUS_A", **options))[0]


def cg_seconds(G: nx.Graph | sp.csr_array) -> float:
    """Time the baseline for social graphs: scipy's cg between two nodes, to 1e-8."""
    A = G if sp.issparse(G) else nx.to_scipy_sparse_array(G, dtype=float)
    L, b = sp.csr_array(sp.diags_array(A.sum(axis=1)) - A), np.zeros(A.shape[0])
    b[0], b[-1] = 1, -1
    solve = partial(cg, L, b, rtol=1e-8, M=sp.diags_array(1 / L.diagonal()))
    return statistics.median(timed(solve)[0] for _ in range(3))


def timed_with_longest_wait(job: Callable[[], T]) -> tuple[float, float, T]:
    """Return the job's seconds, the longest that Ctrl-C would have waited, and its result."""
    heard = [time.perf_counter()]
    signal.signal(signal.SIGALRM, lambda *_: heard.append(time.perf_counter()))
    signal.setitimer(signal.ITIMER_REAL, 0.05, 0.05)
    try:
        seconds, result = timed(job)
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
    return seconds, float(np.diff([*heard, time.perf_counter()]).max()), result


def in_new_process(job: Callable[[], T]) -> T:
    """Run the job in a new process, so that its peak memory is its own."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(job).result()


def peak_megabytes() -> float:
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak / 1e6 if sys.platform == "darwin" else peak * 1024 / 1e6


def verdict(value: float, target: float) -> str:
    """Return the target, and whether the value stays within it, as text."""
    return f"{target:>6g}  {'met' if value <= target else 'MISSED'}"


def print_figure(name: str, value: float, target: float, seconds: float, sign: int = 1) -> None:
    """Print a figure that should be at most the `target`, or at least that if `sign` is −1.

    The figure is rounded as the target is, since some targets are the rounded optimum.
    """
    digits = len(repr(float(target)).partition(".")[2])
    is_met = sign * round(value, digits) <= sign * target
    cells = f"{value:>16.9g}{target:>14.9g}  {'met' if is_met else 'MISSED':<7}{seconds:>7.2f}"
    print(f"{name:<40}{cells}", flush=True)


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
