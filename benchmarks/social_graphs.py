"""This script measures designs on graphs that are too well connected to factor."""

import warnings
from collections.abc import Callable
from functools import partial
from typing import Any
from unittest.mock import patch

import datasets
import networkx as nx
from datasets import power_law
from timing import (
    cg_seconds,
    in_new_process,
    peak_megabytes,
    run_experiments,
    timed,
    timed_with_longest_wait,
    verdict,
)

import nx_topodesign as td
from nx_topodesign._support import work

HEADER = f"{'':<38}    result    GB  wait  seconds     CG   ratio  target"
twenty = partial(td.design_network, k=20, edge_weight=1)


def decrease_of(design: td.Design) -> float:
    return design.initial_coherence - design.coherence


def print_row(
    name: str, G: nx.Graph, job: Callable[[], Any], target: float, least: float = 0
) -> Any:
    """Time the job against conjugate gradients, print its row, and return its result.

    A design should lower the coherence by `least` or more, and no call should keep Ctrl-C waiting
    for over five seconds.
    """
    seconds, wait, result = timed_with_longest_wait(job)
    peak, unit = peak_megabytes() / 1000, cg_seconds(G)
    figure = decrease_of(result) if isinstance(result, td.Design) else result
    cells = f"{figure:>10.3f}" if isinstance(figure, float) else f"{'':>10}"
    cells += f"{peak:>6.1f}{wait:>6.1f}{seconds:>9.1f}{unit:>7.3f}{seconds / unit:>8.0f}"
    faults = " SLOW TO INTERRUPT" * (wait > 5) + " TOO LITTLE" * bool(least and figure < least)
    print(f"{name:<38}{cells}  {verdict(seconds / unit, target)}{faults}", flush=True)
    return result


def designs() -> None:
    print(HEADER)
    G = power_law(100_000)
    print_row("Barabási-Albert, 20 edges", G, partial(twenty, G), 200, least=2.78)
    G = datasets.social(120_000)
    print_row("social, 20 edges", G, partial(twenty, G), 150, least=51.4)
    near = td.candidates.friends_of_friends(G)
    print_row("social, 20 friends of friends", G, partial(twenty, G, near, max_per_node=1), 300)
    print_row("social, 10 leaders", G, partial(td.choose_leaders, G, 10), 300)
    print_row("social, 500 edges", G, lambda: twenty(G, k=500).edges, 2000)


def figures() -> None:
    """Time the estimated and the exact coherence, and measure the estimate's error."""
    warnings.filterwarnings("ignore", "The exact coherence will take")
    G = datasets.social(120_000)
    print_row("social, coherence to 0.001", G, partial(td.coherence, G, rtol=1e-3), 60)
    exact = print_row("social, exact coherence", G, partial(td.coherence, G), 3000)
    runs = [timed(partial(td.coherence, G, rtol=1e-3, seed=seed)) for seed in range(10)]
    worst = max(abs(value / exact - 1) for _, value in runs)
    slowest = max(seconds for seconds, _ in runs) / cg_seconds(G)
    print(f"  ten seeds: off by {worst:.1e} {verdict(worst, 1e-3)}, in {slowest:.0f} CG at most")


def time_twenty_edges(make: Callable[[int], nx.Graph], n: int) -> None:
    G = make(n)
    print_row(f"{make.__name__}, {len(G):,} nodes", G, partial(twenty, G), 200)


def million() -> None:
    for make, n in (datasets.social, 1_120_000), (power_law, 1_000_000):
        in_new_process(partial(time_twenty_edges, make, n))


def quality() -> None:
    """Compare the sparse engine's gain with the dense engine's, with a factor and without."""
    print("k = 20, three seeds: the least share of the dense engine's gain  factored  by CG")
    planted = nx.planted_partition_graph(10, 300, 0.03, 0.0001, seed=1)
    for name, G in ("Facebook", datasets.facebook()), ("planted communities", planted):
        G = datasets.largest_component(G)
        dense, shares = decrease_of(twenty(G, engine="dense")), []
        for limit in work.HOPELESS_FACTORING, 0:
            with patch.object(work, "HOPELESS_FACTORING", limit):
                sparse = partial(twenty, G, engine="sparse", certify=False)
                shares.append(min(decrease_of(sparse(seed=seed)) for seed in range(3)) / dense)
        outcome = "met" if shares[0] >= 0.995 else "MISSED"
        print(f"{name:<64}{shares[0]:>9.2%}{shares[1]:>8.2%}  99.5% {outcome}", flush=True)


if __name__ == "__main__":
    run_experiments(__doc__, [designs, figures, million, quality])
