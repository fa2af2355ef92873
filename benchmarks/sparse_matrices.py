"""This script measures designs on sparse matrices, from tiny ones to millions of nodes."""

from collections.abc import Callable
from functools import partial

import datasets
import networkx as nx
import numpy as np
import scipy.sparse as sp
from ordinary_graphs import numpy_greedy, small_graphs
from timing import cg_seconds, in_new_process, peak_megabytes, run_experiments, timed, verdict

import nx_topodesign as td

MOST_GB = 16


def add_twenty_edges(make: Callable[[int], sp.csr_array], size: int) -> tuple[float, float]:
    """Print the figures of one design, and return its seconds and gigabytes."""
    A = make(size)
    seconds, design = timed(partial(td.design_network, A, k=20, edge_weight=1))
    peak, decrease = peak_megabytes() / 1000, design.initial_coherence - design.coherence
    line = f"{A.shape[0]:>10,} nodes: {decrease:.5g} less in {seconds:.1f} s and {peak:.1f} GB"
    if make is datasets.social_matrix:
        ratio = seconds / cg_seconds(A)
        line += f", {ratio:.0f} CG {verdict(ratio, 150)}"
    print(line, verdict(peak, MOST_GB), flush=True)
    return seconds, peak


def social() -> None:
    for size in 550_000, 5_500_000:
        in_new_process(partial(add_twenty_edges, datasets.social_matrix, size))


def grids() -> None:
    jobs = (partial(add_twenty_edges, datasets.grid_matrix, side) for side in (632, 1000, 2000))
    _, (million, _), (four_million, _) = map(in_new_process, jobs)
    ratio = four_million / million
    print(f"Four million nodes take {ratio:.1f} times as long as one million {verdict(ratio, 7)}")


def tiny() -> None:
    matrices = [nx.to_scipy_sparse_array(G, dtype=float) for G in small_graphs(1000)]
    jobs = (
        lambda: [td.grow_network(A, k=5, edge_weight=1, effort=0) for A in matrices],
        lambda: [numpy_greedy(A.toarray(), 5) for A in matrices],
    )
    ours, plain = np.min([[timed(job)[0] for job in jobs] for _ in range(3)], axis=0)
    print(
        f"Five edges on each of 1,000 matrices take {ours:.2f} s, and {plain:.2f} s by a greedy in "
        f"numpy: {ours / plain:.2f} times {verdict(ours / plain, 2)}"
    )


if __name__ == "__main__":
    run_experiments(__doc__, [tiny, social, grids])
