"""This script times the backend beside networkx itself."""

import statistics
import subprocess
import sys
from collections.abc import Callable
from functools import partial
from typing import Any

import datasets
import networkx as nx
import numpy as np
from timing import run_experiments, timed

IMPORT = """
import sys, time
import networkx
for name in [name for name in sys.modules if name.startswith("nx_topodesign")]:
    del sys.modules[name]
start = time.perf_counter()
from nx_topodesign._backend.info import get_info
get_info()
print(1000 * (time.perf_counter() - start), "scipy" in sys.modules)
"""


def compare(G: nx.Graph, calls: list[tuple[Callable[..., Any], tuple[Any, ...], int]]) -> None:
    """Time each call with and without the backend.

    A call is a function, its arguments after the graph, and the speed-up that it should reach.
    """
    nx.config.cache_converted_graphs = False  # so that every run pays for its conversion
    print(f"{len(G):,} nodes".ljust(48) + "networkx  backend  speed-up  difference  target")
    for function, arguments, target in calls:
        call = partial(function, G, *arguments)
        slow, expected = timed(partial(call, backend="networkx"))
        runs = [timed(partial(call, backend="topodesign")) for _ in range(3)]
        fast, result = statistics.median(seconds for seconds, _ in runs), runs[0][1]
        if isinstance(result, dict):
            result, expected = ([values[key] for key in expected] for values in (result, expected))
        difference = np.max(abs(np.divide(result, expected) - 1))
        print(
            f"{function.__name__:<48}{slow:>8.2f}{fast:>9.3f}{slow / fast:>10.0f}"
            f"{difference:>12.0e}  {target:>6}  {'met' if slow >= target * fast else 'MISSED'}",
            flush=True,
        )


def facebook() -> None:
    calls = [
        (nx.effective_graph_resistance, (), 3),
        (nx.kemeny_constant, (), 3),
        (nx.current_flow_closeness_centrality, (), 8),
        (nx.resistance_distance, (0, 4038), 20),
        (nx.algebraic_connectivity, (), 20),
    ]
    compare(datasets.facebook(), calls)


def centralities() -> None:
    ends = list(range(0, 1000, 100)), list(range(50, 1000, 100))
    calls = [
        (nx.current_flow_betweenness_centrality, (), 15),
        (nx.edge_current_flow_betweenness_centrality, (), 15),
        (nx.current_flow_betweenness_centrality_subset, ends, 15),
        (nx.edge_current_flow_betweenness_centrality_subset, ends, 15),
        (nx.second_order_centrality, (), 15),
    ]
    compare(nx.connected_watts_strogatz_graph(1000, 6, 0.1, seed=1), calls)


def importing() -> None:
    runs = [subprocess.check_output([sys.executable, "-c", IMPORT]).split() for _ in range(9)]
    cost = statistics.median(float(run[0]) for run in runs)
    print(f"import networkx: {cost:.1f} ms more (target 10), scipy loaded: {runs[0][1].decode()}")


if __name__ == "__main__":
    run_experiments(__doc__, [facebook, centralities, importing])
