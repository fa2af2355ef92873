"""This script holds the search to known optima, and times it as its size and effort grow."""

import math
import warnings
from collections.abc import Callable
from functools import partial
from itertools import pairwise

import datasets
import networkx as nx
import numpy as np
from timing import print_figure, run_experiments, timed, verdict

import nx_topodesign as td

KS = [2**power for power in range(2, 10)]
SIZES = [500 * 2**power for power in range(7)]
JOBS: dict[str, Callable[[nx.Graph, int], object]] = {
    "growing": lambda G, k: td.grow_network(G, k=k, edge_weight=1),
    "pruning": td.prune_network,
    "rewiring": td.rewire_network,
    "leaders": td.choose_leaders,
}
NEGLIGIBLE = 0.5  # seconds, below which a job may take longer than a larger one


def feeders() -> None:
    """Find the radial network of least loss, in kW, by opening switches and by closing them."""
    for buses, best in {33: 127.363, 84: 438.213, 118: 779.265, 136: 265.019, 415: 545.686}.items():
        G, substation, loads = datasets.feeder(buses)
        terms = {"leaders": [substation], "Q": td.flows(*loads)}
        prune = partial(td.prune_network, G, G.size() - len(G) + 1, **terms)
        grow = partial(td.grow_network, nx.empty_graph(G), G, edge_weight="weight", **terms)
        for name, job in ("pruned", prune), ("grown", grow):
            seconds, H = timed(job)
            print_figure(f"{buses} buses, {name}", 2 * td.coherence(H, **terms), best, seconds)


def known_optima() -> None:
    trees, connectivity = "spanning_trees", "algebraic_connectivity"
    for n, k, aim, cap, best in [
        (12, 36, "coherence", None, 0.875),
        (12, 36, trees, None, 17.9176),
        (20, 100, trees, None, 41.4465),
        (30, 56, connectivity, None, 2.0),
        (100, 196, connectivity, None, 2.0),
        (18, 27, connectivity, 3, 1.26795),
    ]:
        job = partial(td.design_network, nx.empty_graph(n), k=k, edge_weight=1, max_per_node=cap)
        seconds, design = timed(partial(job, aim=aim))
        sign = 1 if aim == "coherence" else -1
        print_figure(f"{k} edges on {n}, {aim}", design.value, best, seconds, sign)
    G, restoring = datasets.landscape(36)
    job = partial(td.design_network, G, list(restoring), k=12, edge_weight=restoring)
    seconds, design = timed(job)
    print_figure("a barrier, 12 edges restored", design.coherence, 10_335.0, seconds)
    for n, by_two_opt in (40, 649.0), (150, 4899.0):
        ring = partial(td.design_network, nx.empty_graph(n), datasets.ligands(n), no_bridges=True)
        seconds, design = timed(partial(ring, edge_weight="weight"))
        print_figure(f"a ring of {n} ligands", design.coherence, by_two_opt, seconds)


def coherence_after(G: nx.Graph, result: object) -> float:
    return td.coherence(result) if isinstance(result, nx.Graph) else td.coherence(G, leaders=result)


def worst_ratio(seconds: list[float]) -> float:
    """Return the most that a job takes longer than the next larger one, unless it is quick."""
    return max((a / b for a, b in pairwise(seconds) if a > NEGLIGIBLE), default=0.0)


def thresholds() -> None:
    """Time pairs of jobs that differ by one edge or one node."""
    field, hubs = datasets.geometric(2500, 12), nx.barabasi_albert_graph(2500, 2, seed=0)
    sized = [datasets.geometric(n, 12, exactly=True) for n in (8000, 8001, 20_000, 20_001)]
    pairs = {
        f"{name}, 64 or 65, {shape}": [partial(JOBS[name], G, k) for k in (64, 65)]
        for name in ("growing", "pruning", "rewiring")
        for shape, G in (("geometric", field), ("power law", hubs))
    }
    for name in "growing", "pruning":
        pairs[f"{name} 10, 8,000 or 8,001 nodes"] = [partial(JOBS[name], G, 10) for G in sized[:2]]
    pairs["gamma_max, 20,000 or 20,001 nodes"] = [partial(td.gamma_max, G) for G in sized[2:]]
    for name, jobs in pairs.items():
        below, above = (timed(job)[0] for job in jobs)
        print(f"{name:<40}{below:>7.2f}{above:>7.2f}  {verdict(worst_ratio([below, above]), 2)}")


def doubling(make: Callable[[int], nx.Graph], name: str) -> None:
    """Time one job for every k and size, and check that a larger k does no worse."""
    print(f"{name:<9}" + "".join(f"{k:>7}" for k in KS))
    table, is_monotone = [], True
    for G in map(make, SIZES):
        runs = [timed(partial(JOBS[name], G, k), pause=0) for k in KS if k < len(G)]
        values = [coherence_after(G, result) for _, result in runs]
        is_monotone &= name == "pruning" or all(a >= b for a, b in pairwise(values))
        table.append([seconds for seconds, _ in runs] + [math.inf] * (len(KS) - len(runs)))
        print(f"{len(G):>9,}" + "".join(f"{seconds:>7.2f}" for seconds, _ in runs), flush=True)
    worst = max(
        worst_ratio([x for x in line if x < math.inf])
        for line in [*table, *zip(*table, strict=True)]
    )
    print(
        f"  at most {worst:.2f} times the next larger {verdict(worst, 2)}",
        "" if is_monotone else "WORSE WITH A LARGER k",
    )


def growing() -> None:
    doubling(partial(datasets.geometric, degree=12), "growing")


def pruning() -> None:
    doubling(partial(datasets.geometric, degree=12), "pruning")


def rewiring() -> None:
    doubling(partial(datasets.geometric, degree=12), "rewiring")


def leaders() -> None:
    doubling(partial(datasets.geometric, degree=12), "leaders")


def numpy_rewiring(G: nx.Graph, k: int) -> float:
    """Add the k best unit edges and remove the k least missed, as anyone would write it."""
    A = nx.to_numpy_array(G)
    P = np.linalg.inv(np.diag(A.sum(axis=1)) - A + 1 / len(A)) - 1 / len(A)
    for sign in [1] * k + [-1] * k:
        q, r = (M.diagonal()[:, None] + M.diagonal() - 2 * M for M in (P @ P, P))
        is_open = ((sign < 0) == A) & (1 + sign * r > 1e-9) & (r > 0)
        gains = np.where(is_open, sign * q / np.maximum(1 + sign * r, 1e-9), -np.inf)
        i, j = divmod(gains.argmax(), len(A))
        P -= sign * np.outer(P[i] - P[j], P[i] - P[j]) / (1 + sign * r[i, j])
        A[i, j] = A[j, i] = sign > 0
    return P.trace() / 2


def effort() -> None:
    warnings.filterwarnings("ignore", "k=.* was asked for")
    graphs = [nx.connected_watts_strogatz_graph(30, 4, 0.2, seed=seed) for seed in range(40)]
    jobs = partial(td.rewire_network, k=3, effort=0), partial(numpy_rewiring, k=3)
    ours, plain = (
        min(timed(lambda job=job: [job(G) for G in graphs])[0] for _ in range(5)) for job in jobs
    )
    print(
        f"3 edges moved on 30 nodes at effort=0: {25 * ours:.2f} ms, "
        f"{ours / plain:.1f} times numpy's greedy {verdict(ours / plain, 10)}"
    )
    G = datasets.geometric(3000, 12)
    for level in 0, 0.1, 1, 10:
        seconds, design = timed(partial(td.design_network, G, k=20, edge_weight=1, effort=level))
        print(f"20 edges at effort={level}: {design.coherence:.3f} in {seconds:.2f} s")


if __name__ == "__main__":
    run_experiments(
        __doc__, [feeders, known_optima, thresholds, growing, pruning, rewiring, leaders, effort]
    )
