"""The backend beside networkx itself: python benchmarks/backend.py [experiment ...]"""

import statistics
import subprocess
import sys
from functools import partial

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


def facebook() -> None:
    G = datasets.facebook()
    nx.config.cache_converted_graphs = False  # so that every run pays for its conversion
    print("function                            networkx  backend  speed-up  target  difference")
    for function, arguments, target in [
        (nx.effective_graph_resistance, (), 3),
        (nx.kemeny_constant, (), 3),
        (nx.current_flow_closeness_centrality, (), 8),
        (nx.resistance_distance, (0, 4038), 20),
        (nx.algebraic_connectivity, (), 20),
    ]:
        call = partial(function, G, *arguments)
        slow, expected = timed(partial(call, backend="networkx"))
        runs = [timed(partial(call, backend="topodesign")) for _ in range(3)]
        fast, result = statistics.median(seconds for seconds, _ in runs), runs[0][1]
        if isinstance(result, dict):
            result, expected = ([values[node] for node in G] for values in (result, expected))
        difference = np.max(abs(np.divide(result, expected) - 1))
        print(
            f"{function.__name__:<35}{slow:>9.2f}{fast:>9.2f}{slow / fast:>10.1f}{target:>4} "
            f"{'met' if slow >= target * fast else 'MISSED'}{difference:>12.0e}",
            flush=True,
        )


def importing() -> None:
    runs = [subprocess.check_output([sys.executable, "-c", IMPORT]).split() for _ in range(9)]
    cost = statistics.median(float(run[0]) for run in runs)
    print(f"import networkx: {cost:.1f} ms more (target 10), scipy loaded: {runs[0][1].decode()}")


if __name__ == "__main__":
    run_experiments(__doc__, [facebook, importing])
