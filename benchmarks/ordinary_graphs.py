"""This script times the plainest calls on ordinary graphs."""

import multiprocessing
import time
import warnings
from functools import partial

import datasets
import networkx as nx
import numpy as np
from timing import median_inverse, run_experiments, timed, verdict

import nx_topodesign as td

TEXTBOOK = {
    "balanced_tree(3, 5)": lambda: nx.balanced_tree(3, 5),
    "star_graph(500)": lambda: nx.star_graph(500),
    "path_graph(2000)": lambda: nx.path_graph(2000),
    "cycle_graph(1000)": lambda: nx.cycle_graph(1000),
    "grid_2d_graph(50, 50)": lambda: nx.grid_2d_graph(50, 50),
    "barabasi_albert(2000, 1)": lambda: nx.barabasi_albert_graph(2000, 1, seed=1),
    "barabasi_albert(2000, 3)": lambda: nx.barabasi_albert_graph(2000, 3, seed=1),
    "watts_strogatz(2000, 6, 0.05)": lambda: nx.connected_watts_strogatz_graph(
        2000, 6, 0.05, seed=1
    ),
    "random_regular(3, 1000)": lambda: nx.random_regular_graph(3, 1000, seed=1),
    "connected_caveman(30, 20)": lambda: nx.connected_caveman_graph(30, 20),
    "barbell_graph(200, 10)": lambda: nx.barbell_graph(200, 10),
    "planted_partition(5, 200)": lambda: nx.planted_partition_graph(5, 200, 0.1, 0.001, seed=1),
    "hypercube_graph(10)": lambda: nx.hypercube_graph(10),
    "geometric(2000, 0.04)": lambda: nx.random_geometric_graph(2000, 0.04, seed=1),
    "geometric(2000, 0.02)": lambda: nx.random_geometric_graph(2000, 0.02, seed=1),
}


def textbook() -> None:
    """Time the call with no size, and the call with a budget, on networkx's generated graphs."""
    warnings.filterwarnings("ignore", "With no size given")
    print(
        "graph                          size     edges  seconds  inverse  inverses  gap/gain  "
        "certified  target"
    )
    least = 80 * median_inverse(1000)
    for name, make in TEXTBOOK.items():
        G = make()
        inverse = median_inverse(len(G))
        for label, size in (("none", {}), ("budget", {"budget": 5, "R": 1})):
            seconds, d = timed(partial(td.design_network, G, **size))
            gap = "" if d.gap is None else f"{d.gap / _gain(d, label):.0e}"
            print(
                f"{name:<31}{label:<7}{len(d.edges):>7}{seconds:>9.2f}{inverse:>9.3f}"
                f"{seconds / inverse:>10.1f}{gap:>10}{'yes' if d.certified else 'no':>11}  "
                f"{verdict(seconds / inverse, round(max(150, least / inverse)))}",
                flush=True,
            )


def _gain(design: td.Design, size: str) -> float:
    """Return the decrease of the objective, or the objective itself on a disconnected graph."""
    start = 2 * design.initial_coherence
    return design.objective if start == np.inf else start - design.objective


def small_graphs(count: int = 40) -> list[nx.Graph]:
    kinds = [
        lambda n, seed: nx.connected_watts_strogatz_graph(n, 4, 0.2, seed=seed),
        lambda n, seed: nx.barabasi_albert_graph(n, 2, seed=seed),
        lambda n, seed: nx.random_labeled_tree(n, seed=seed),
        lambda n, seed: datasets.erdos_renyi(n),
    ]
    return [kinds[seed % 4](20 + 80 * seed // (count - 1), seed) for seed in range(count)]


def numpy_greedy(A: np.ndarray, k: int) -> float:
    """Add k unit edges to an adjacency matrix as anyone would, and return the coherence."""
    n = len(A)
    P = np.linalg.inv(np.diag(A.sum(axis=1)) - A + 1 / n) - 1 / n
    for _ in range(k):
        q, r = (M.diagonal()[:, None] + M.diagonal() - 2 * M for M in (P @ P, P))
        i, j = divmod(np.where(A == 0, q / (1 + r), 0).argmax(), n)
        u = P[i] - P[j]
        P -= np.outer(u, u) / (1 + r[i, j])
        A[i, j] = A[j, i] = 1
    return P.trace() / 2


def small() -> None:
    """Time five edges on small graphs, against a greedy in plain numpy."""
    graphs = small_graphs()
    runs = {
        "numpy greedy": lambda: [numpy_greedy(nx.to_numpy_array(G), 5) for G in graphs],
        "greedy": lambda: [td.grow_network(G, k=5, edge_weight=1, method="greedy") for G in graphs],
        "default": lambda: [td.grow_network(G, k=5, edge_weight=1) for G in graphs],
    }
    print("40 graphs of 20 to 100 nodes, k = 5    ms each   ratio  mean coherence  target")
    for (name, run), target in zip(runs.items(), (None, 3, 25), strict=True):
        seconds, results = min((timed(run) for _ in range(5)), key=lambda each: each[0])
        if target is None:
            baseline, mean = seconds, np.mean(results)
        else:
            mean = np.mean([td.coherence(H) for H in results])
        ratio = seconds / baseline
        outcome = verdict(ratio, target) if target else ""
        print(
            f"{name:<38}{1000 * seconds / 40:>8.2f}{ratio:>8.1f}{mean:>16.6f}  {outcome}".rstrip()
        )


def power_grid() -> None:
    """Time twenty edges among all pairs of the power grid, and among listed ones."""
    G, rng = datasets.power_grid(), np.random.default_rng(0)
    listed = [e for e in rng.integers(len(G), size=(10_050, 2)).tolist() if not G.has_edge(*e)]
    inverse = median_inverse(len(G))
    print("power grid, 20 unit edges   decrease in trace  seconds  inverses  target")
    for name, pairs, target in (
        ("every non-edge", None, 1),
        ("10,000 listed", listed[:10_000], 0.5),
    ):
        seconds, d = timed(partial(td.design_network, G, pairs, k=20, edge_weight=1))
        decrease, cost = 2 * (d.initial_coherence - d.coherence), seconds / inverse
        print(f"{name:<28}{decrease:>17.1f}{seconds:>9.2f}{cost:>10.2f}  {verdict(cost, target)}")


def components() -> None:
    """Time the joining of 1,332 components."""
    G = datasets.metis("hep-th.graph")
    seconds, design = timed(partial(td.design_network, G))
    cost = seconds / median_inverse(len(G), repeats=1)
    print(f"hep-th: {design}\n  {seconds:.1f} s, {cost:.2f} inverses, target {verdict(cost, 3)}")


def _spin() -> None:
    while True:
        time.perf_counter()


def busy() -> None:
    """Time a trade-off curve alone, and beside two processes that keep the cores busy."""
    G, gammas = datasets.three_components(), np.geomspace(1e-3, 2.5, 200)
    run = partial(td.tradeoff, G, None, gammas, signed=True, reweight=True)
    idle, others = timed(run)[0], [multiprocessing.Process(target=_spin) for _ in range(2)]
    try:
        for other in others:
            other.start()
        beside = timed(run)[0]
    finally:
        for other in others:
            other.kill()
    print(
        f"the paper's disconnected path: {idle:.1f} s idle, {beside:.1f} s beside two busy "
        f"processes, ratio {beside / idle:.2f}, target {verdict(beside / idle, 2)}"
    )


if __name__ == "__main__":
    run_experiments(__doc__, [textbook, small, power_grid, components, busy])
